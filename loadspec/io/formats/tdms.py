"""Reader for NI TDMS files, based on npTDMS."""

import io
import logging
from collections.abc import Callable, Iterator
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from nptdms import TdmsFile, scaling
from nptdms.base_segment import RawChannelDataChunk
from nptdms.log import log_manager
from nptdms.tdms_segment import TdmsSegmentObject

from loadspec.io import names
from loadspec.io.cut_files import cut_findings, damaged, nothing_whole
from loadspec.io.options import ReadOptions
from loadspec.io.tables.arrays import Array, ArraySource

_LEAD_IN = 28  # Each segment begins with a lead-in of this many bytes.
_CUT = "its last block of data is incomplete, perhaps because the logger never closed the file"
# LabVIEW counts time from 1904, so a start before 1905 is relative to the start of the recording.
_RELATIVE = np.datetime64("1905")

_LARGE_CHUNK = 2**19  # A chunk with more values than this is read in parts.
_INTERLEAVED, _BIG_ENDIAN = 1 << 5, 1 << 6  # These are flags of a segment.
_Run = tuple[int, int, np.dtype]  # A run of values is its first byte, its number of values and their type.


def open_source(path: Path, options: ReadOptions) -> ArraySource:
    """Open the channels of a TDMS file.

    A channel's times come from its stored start time and time step, or from a time channel in its group.
    """
    log_manager.set_level(logging.ERROR)
    readable, cut = _check_segments(path)
    findings = cut_findings(options, _CUT if cut else "", readable)
    # Given an open file, npTDMS ignores an index file beside it, which may be stale.
    file = TdmsFile.open(io.BufferedReader(_TruncatedFile(path, readable)) if cut else open(path, "rb"))  # noqa: SIM115
    pairs = ((group, channel) for group in file.groups() for channel in group.channels() if len(channel))
    found = [(group.name, channel, a) for group, channel in pairs if (a := _array(file, group, channel))]
    if cut and not found:
        raise nothing_whole(_CUT)
    groups: dict[str, list[Array]] = {}
    starts = [_start_time(channel, array) for _, channel, array in found]
    for (group, _, array), lag in zip(found, _lags(starts), strict=True):
        groups.setdefault(group, []).append(replace(array, origin=array.origin + lag))
    source = ArraySource(
        {name: _fit_to_clock(arrays, cut) for name, arrays in groups.items()}, options, findings
    )
    if dates := [start for start in starts if start is not None and start >= _RELATIVE]:
        source.header_epoch = float((min(dates) - np.datetime64("1970-01-01")) / np.timedelta64(1, "s"))
    return source


def _array(file: Any, group: Any, channel: Any) -> Array | None:
    """Return a TDMS channel as an array, or None if its data type is not supported."""
    props = channel.properties
    unit = str(props.get("unit_string") or props.get("NI_UnitDescription") or "")
    if unknown := _unknown_scale(props, group.properties, file.properties):
        refusal = (
            f"{channel.name!r} holds unscaled values, and loadspec cannot apply its scaling of type {unknown!r}. "
            "Export it in physical units from LabVIEW or DIAdem."
        )
        return Array(channel.name, len(channel), np.zeros, unit, refusal=refusal)
    if channel.dtype.kind not in "biufMO":
        return None
    scale = names.SECONDS.get(names.fold(str(props.get("wf_xunit_string") or "s")), 0.0)
    step, origin = (scale * float(props.get(key, 0)) for key in ("wf_increment", "wf_start_offset"))
    read = _part_reader(file, channel)
    stream = partial(_stream, read, len(channel))
    array = Array(channel.name, len(channel), partial(read, 0), unit, stream=stream)
    return replace(array, step=step, origin=origin) if step > 0 and channel.dtype.kind != "M" else array


def _unknown_scale(*levels: dict[str, Any]) -> str | None:
    """Return the type of a channel's scaling to physical units if the library npTDMS cannot apply it, or else None.

    npTDMS would only log the problem and return the unscaled integers. `levels` are the properties of the channel, its
    group and the file, in order of priority.
    """
    for props in levels:
        kinds = [str(kind) for key, kind in props.items() if fnmatchcase(key, "NI_Scale[[]*]_Scale_Type")]
        if scaling.get_scaling(props, {}, {}) is not None:
            break
        if kinds and props.get("NI_Scaling_Status") != "scaled" and props.get("NI_Number_Of_Scales") != 0:
            return " + ".join(kinds)
    return None


def _stream(read: Callable[[int, int], Any], total: int, size: int) -> Iterator[Any]:
    return (read(first, size) for first in range(0, total, size))


def _start_time(channel: Any, array: Array) -> np.datetime64 | None:
    """Return the date and time of a channel's first sample, or None if it is not known."""
    if array.refusal:
        return None
    start = channel.properties.get("wf_start_time") if array.step else None
    start = channel.read_data(0, 1)[0] if channel.dtype.kind == "M" else start
    return start if isinstance(start, np.datetime64) else None


def _lags(starts: list[np.datetime64 | None]) -> list[float]:
    """Return how many seconds each channel starts after the earliest one.

    Start times that are dates are compared only with each other, and so are those that count from the start of the
    recording.
    """
    earliest: dict[bool, np.datetime64] = {}
    for start in sorted(start for start in starts if start is not None):
        earliest.setdefault(bool(start < _RELATIVE), start)
    second = np.timedelta64(1, "s")
    return [0.0 if t is None else float((t - earliest[bool(t < _RELATIVE)]) / second) for t in starts]


def _fit_to_clock(arrays: list[Array], cut: bool) -> list[Array]:
    """Return the arrays of one group, adjusted so that they can use the group's time channel, if it has one.

    LabVIEW's default time step of 1 is removed. If the file's end is missing (`cut`), the arrays are shortened to equal
    length.
    """
    clocks = [a for a in arrays if names.is_time_title(a.title, plain=True)]
    clocks += [a for a in arrays if not a.refusal and not a.step and a.fetch(1).dtype.kind == "M"]
    if not clocks:
        return arrays
    # LabVIEW writes an increment of 1 for an array that has no time step.
    arrays = [replace(a, step=None, origin=0.0) if a.step == 1 else a for a in arrays]
    if not cut or clocks[0].step:
        return arrays
    # The cut leaves the first channels of the last segment longer than the others.
    size = min(a.size for a in arrays if not a.step and 2 * a.size >= clocks[0].size)
    return [a if a.step or not 0 < size < a.size else replace(a, size=size, stream=None) for a in arrays]


class _TruncatedFile(io.FileIO):
    """A view of a file that ends after its first `size` bytes."""

    def __init__(self, path: Path, size: int) -> None:
        super().__init__(path)
        self._size = size

    def readinto(self, buffer: Any) -> int | None:
        return super().readinto(memoryview(buffer).cast("B")[: max(self._size - self.tell(), 0)])

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return super().seek(self._size + offset) if whence == io.SEEK_END else super().seek(offset, whence)


def _check_segments(path: Path) -> tuple[int, bool]:
    """Return how many bytes the library npTDMS may read, and whether the end of the file is missing.

    npTDMS itself would only write a log message about a missing end.
    """
    size, offset = path.stat().st_size, 0
    with open(path, "rb") as file:
        while offset < size:
            file.seek(offset)
            lead = file.read(_LEAD_IN)
            # Space that was reserved but never written holds zeros.
            if len(lead) < _LEAD_IN or not any(lead):
                return offset, True
            if not lead.startswith(b"TDSm"):
                raise damaged(f"a block of data should start at byte {offset:,}, but none does")
            order: Any = "big" if lead[4] & _BIG_ENDIAN else "little"
            end, data = (offset + _LEAD_IN + int.from_bytes(lead[at : at + 8], order) for at in (12, 20))
            if end > size:
                return (size if data < size else offset), True
            offset = end
    return size, False


def _part_reader(file: Any, channel: Any) -> Callable[[int, int], Any]:
    """Return a function that reads part of a channel, given the first sample and the number of samples.

    A TDMS file stores samples in blocks, called chunks. The library npTDMS always reads a whole chunk, even for one sample.
    A channel that is one large chunk would so be read completely for every part. Large chunks are therefore read directly,
    at the byte positions that npTDMS has found.
    """
    runs = _runs(file, channel) if len(channel) > _LARGE_CHUNK and channel.dtype.kind in "iuf" else []
    if not runs:
        return channel.read_data
    ends = np.cumsum([size for _, size, _ in runs])

    def read(first: int, size: int) -> Any:
        parts, last = [], min(first + size, ends[-1])
        while first < last:
            run = int(np.searchsorted(ends, first, "right"))
            (offset, length, dtype), count = runs[run], min(last, ends[run]) - first
            file._reader._file.seek(offset + int(first - ends[run] + length) * dtype.itemsize)
            parts.append(np.frombuffer(file._reader._file.read(int(count) * dtype.itemsize), dtype))
            first += count
        return channel._scale_data(RawChannelDataChunk.channel_data(np.concatenate(parts)))

    return read


def _runs(file: Any, channel: Any) -> list[_Run]:
    """Return the first byte, the number of values and the data type of each block of a channel's values in the file.

    The list is empty if no block is large, or if the values are not stored as plain consecutive numbers.
    """
    pairs = ((segment, segment.get_segment_object(channel.path)) for segment in file._reader._segments)
    segments = [(segment, stored) for segment, stored in pairs if stored and stored.has_data]
    if not any(stored.number_values > _LARGE_CHUNK for _, stored in segments):
        return []
    runs: list[_Run] = []
    for segment, stored in segments:
        objects = [other for other in segment.ordered_objects if other.has_data]
        if segment.toc_mask & _INTERLEAVED or any(type(other) is not TdmsSegmentObject for other in objects):
            return []
        dtype = stored.data_type.nptype.newbyteorder(">" if segment.toc_mask & _BIG_ENDIAN else "<")
        start = segment.data_position + sum(other.data_size for other in objects[: objects.index(stored)])
        stride = sum(other.data_size for other in objects)
        runs += [(start + k * stride, stored.number_values, dtype) for k in range(segment.num_chunks)]
    # A last chunk that is not full has a different layout, so npTDMS must read it.
    return runs if sum(size for _, size, _ in runs) == len(channel) else []
