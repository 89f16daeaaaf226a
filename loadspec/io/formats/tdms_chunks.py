"""Part of a TDMS channel that was written in one piece.

npTDMS reads the whole chunk around any sample that it is asked for. Streaming a channel of one chunk would thus
hold it in memory, and read it again for every part. So large chunks are read here, at the places in npTDMS's index.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from nptdms.base_segment import RawChannelDataChunk
from nptdms.tdms_segment import TdmsSegmentObject

LARGE = 2**19  # values in a chunk
_INTERLEAVED, _BIG_ENDIAN = 1 << 5, 1 << 6  # flags of a segment
_Run = tuple[int, int, np.dtype]  # the first byte, the number of values, and their type


def slicer(file: Any, channel: Any) -> Callable[[int, int], Any]:
    """A function of the first sample and the number of samples."""
    runs = _runs(file, channel) if len(channel) > LARGE and channel.dtype.kind in "iuf" else []
    if not runs:
        return channel.read_data
    ends = np.cumsum([size for _, size, _ in runs])

    def read(first: int, size: int) -> Any:
        parts, last = [], min(first + size, ends[-1])
        while first < last:
            run = int(np.searchsorted(ends, first, "right"))
            (place, length, kind), count = runs[run], min(last, ends[run]) - first
            file._reader._file.seek(place + int(first - ends[run] + length) * kind.itemsize)
            parts.append(np.frombuffer(file._reader._file.read(int(count) * kind.itemsize), kind))
            first += count
        return channel._scale_data(RawChannelDataChunk.channel_data(np.concatenate(parts)))

    return read


def _runs(file: Any, channel: Any) -> list[_Run]:
    """Where the channel's values lie, if they are plain and some chunk is large; else nothing."""
    every = ((segment, segment.get_segment_object(channel.path)) for segment in file._reader._segments)
    segments = [(segment, own) for segment, own in every if own and own.has_data]
    if not any(own.number_values > LARGE for _, own in segments):
        return []
    runs: list[_Run] = []
    for segment, own in segments:
        objects = [other for other in segment.ordered_objects if other.has_data]
        if segment.toc_mask & _INTERLEAVED or any(type(other) is not TdmsSegmentObject for other in objects):
            return []
        kind = own.data_type.nptype.newbyteorder(">" if segment.toc_mask & _BIG_ENDIAN else "<")
        start = segment.data_position + sum(other.data_size for other in objects[: objects.index(own)])
        stride = sum(other.data_size for other in objects)
        runs += [(start + k * stride, own.number_values, kind) for k in range(segment.num_chunks)]
    # A last chunk that is not full is laid out otherwise.
    return runs if sum(size for _, size, _ in runs) == len(channel) else []
