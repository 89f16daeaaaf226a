"""MTS RPC III time histories: reading and writing."""

import datetime
import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from loadspec.base.checks import Floats
from loadspec.base.errors import ReadError
from loadspec.base.words import counted
from loadspec.io import limits, names
from loadspec.io.cut_files import cut_findings, nothing_whole
from loadspec.io.formats.histories import History, HistorySource, LeftOut
from loadspec.io.formats.text.decoding import decode_field, encode_field
from loadspec.io.options import ReadOptions
from loadspec.io.tables.seconds import TimeBase
from loadspec.signal.channel import Channel, Finding

_ORDERS = {"BINARY": "<", "BINARY_IEEE_LITTLE_END": "<", "BINARY_IEEE_BIG_END": ">"}
_TYPES = {"SHORT_INTEGER": "i2", "FLOATING_POINT": "f4"}
FULL_SCALE = 32752
MOST_CHANNELS = 128  # in MTS's table of keys
_AT_REST = 0.01  # of a channel's range: a last sample this near to zero has come down by itself
_GROUP = 2048  # points, as written
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


class Rpc3:
    """An RPC III file. The data are (groups, channels, points), the last group padded."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self._path, size = path, path.stat().st_size
        self.findings: list[Finding] = []
        with open(path, "rb") as file:
            self._header = _records(file.read(3 * 128))
            self._start = 512 * self._whole("NUM_HEADER_BLOCKS")
            if self._start > size:
                raise nothing_whole("it ends within its header")
            self._header |= _records(
                file.read(min(self._start - 384, 128 * self._whole("NUM_PARAMS"), 2**27))
            )
        self._type = np.dtype(
            self._choice("FORMAT", _ORDERS) + self._choice("DATA_TYPE", _TYPES, "SHORT_INTEGER")
        )
        self._choice("FILE_TYPE", {"TIME_HISTORY": ""}, "TIME_HISTORY")
        self._channels, self._group = self._whole("CHANNELS"), self._whole("PTS_PER_GROUP")
        limits.check_size(channels=self._channels)
        frame = self._whole("PTS_PER_FRAME")
        padded = self._whole("FRAMES", 0) * frame
        self._skipped = frame // 2 if self._header.get("HALF_FRAMES") == "1" else 0  # before the data
        self.size = self._whole("SAMPLES") if "SAMPLES" in self._header else padded
        if not 0 < self.size <= padded + 2 * self._skipped:
            raise ReadError(f"its header claims {self.size:,} samples in frames that hold {padded:,}.")
        self.size, self._stride = min(self.size, padded), self._group * self._type.itemsize
        self._whole_channels = self._channels
        self._check_length(size - self._start, options)
        self.step = self._real("DELTA_T")
        if not 1e-12 < self.step < 1e9:
            raise ReadError(f"its DELTA_T is {self.step:g}, which is no time step.")
        numbers = range(1, self._whole_channels + 1)
        titles, units = (
            [self._header.get(f"{key}.CHAN_{n}", "") for n in numbers] for key in ("DESC", "UNITS")
        )
        self.entries = names.entries(titles, units, split=False)
        if "SAMPLES" not in self._header and not self.findings and (zeros := self._zero_fill(frame)):
            self.size -= zeros
            note = f"The last {counted(zeros, 'sample')} of every channel are zeros that fill the frame, and were left out."
            self.findings.append(Finding("padding", note, count=zeros))
        if (repeats := self._header.get("REPEATS", "")).isdecimal() and repeats.lstrip("0") not in ("", "1"):
            note = f"The file's key REPEATS is {repeats}. Its samples were read once, as stored."
            self.findings.append(Finding("repeats", note))

    def _check_length(self, held: int, options: ReadOptions) -> None:
        """Of a cut file, keep the samples that every channel has."""
        claimed = -(-(self._skipped + self.size) // self._group) * self._channels * self._stride
        if claimed > held:
            groups, rest = divmod(held, self._channels * self._stride)
            if not groups:  # within the first group, the first channels are all there is
                self._whole_channels = max(rest // self._stride, 1)
            last = max(rest - (self._whole_channels - 1) * self._stride, 0) // self._type.itemsize
            self.size = min(self.size, groups * self._group + min(last, self._group) - self._skipped)
            evidence = f"its header claims {claimed:,} bytes of data, but there are {held:,}"
            self.findings += cut_findings(options, evidence, self.size > 0)

    def _zero_fill(self, frame: int) -> int:
        """How many zeros follow the end of the recording. A load that comes to rest at zero keeps its own."""
        most = max(frame, self._group)
        first = max(self.size - 2 * most, 0)
        limits.check_size(values=self.size - first)
        zeros, drops = most, False
        for position in range(self._channels):
            tail = self._stored(position, first, self.size)
            zeros = min(zeros, tail.size - np.trim_zeros(tail, "b").size)
        for position in range(self._channels if 0 < zeros < min(most, self.size - 1) else 0):
            load = self._stored(position, first, self.size - zeros)
            if np.isfinite(load).all():
                beyond = not load.min() <= 0 <= load.max()
                # Zeros in a row are out of character, unless the channel has rested there before.
                sudden = zeros > 2 and not np.any((load[1:] == 0) & (load[:-1] == 0))
                drops |= bool((beyond or sudden) and abs(load[-1]) > _AT_REST * np.ptp(load))
        return zeros if drops else 0

    def _real(self, key: str) -> float:
        if key not in self._header:
            raise ReadError(f"its header lacks {key}: the file is damaged or cut short.")
        try:
            if math.isfinite(value := float(self._header[key])):
                return value
        except ValueError:
            pass
        raise ReadError(f"its header gives {key} as {self._header[key]!r}, which is no number.")

    def _whole(self, key: str, least: int = 1) -> int:
        if (value := self._real(key)) < least or value % 1:
            raise ReadError(f"its header gives {key} as {self._header[key]!r}, which is no count.")
        return int(value)

    def _choice(self, key: str, known: dict[str, str], default: str = "") -> str:
        if (value := self._header.get(key, default)) not in known:
            raise ReadError(f"its {key} is {value!r}; loadspec reads {', '.join(known)}.")
        return known[value]

    def values(self, position: int, first: int, last: int) -> Floats:
        """Samples `first` to `last` of one channel."""
        values = self._stored(position, first, last)
        with np.errstate(over="ignore"):
            return values * self._real(f"SCALE.CHAN_{position + 1}") if self._type.kind == "i" else values

    def _stored(self, position: int, first: int, last: int) -> Floats:
        first, last = first + self._skipped, last + self._skipped
        raw, filled = np.empty(last - first, self._type), 0
        with open(self._path, "rb") as file:
            while filled < raw.size:
                group, within = divmod(first + filled, self._group)
                part = raw[filled : filled + self._group - within]
                file.seek(
                    self._start + (group * self._channels + position) * self._stride + within * raw.itemsize
                )
                file.readinto(part.view(np.uint8).data)
                filled += part.size
        with np.errstate(invalid="ignore"):
            return raw.astype(float)


def open_source(path: Path, options: ReadOptions) -> HistorySource:
    """The channels, all on one clock."""
    file = Rpc3(path, options)
    clock = TimeBase(file.step)
    columns = [(entry, partial(file.values, i)) for i, entry in enumerate(file.entries)]
    histories = [History(entry.name, entry.unit, file.size, values, clock) for entry, values in columns]
    source = HistorySource(histories, file.findings, LeftOut())
    source.entries = file.entries
    return source


def _records(block: bytes) -> dict[str, str]:
    fields = ((block[i : i + 32], block[i + 32 : i + 128]) for i in range(0, len(block) - 127, 128))
    return {decode_field(key): decode_field(value) for key, value in fields}


def _date() -> str:
    """In the form that nCode writes, in any locale. The hour is left at zero, so that a rerun gives the same bytes."""
    today = datetime.date.today()
    return f"00:00:00 {today.day:02}-{_MONTHS[today.month - 1]}-{today.year % 100:02}"


def write(
    file: IO[bytes], channels: Sequence[Channel], step: float, repeats: int, integers: bool, frame: int
) -> None:
    """Channels of one length. The last group is padded with each channel's last value."""
    size = len(channels[0])
    groups = -(-size // _GROUP)
    scales = [float(f"{np.abs(c.values).max() / FULL_SCALE or 1:.9E}") for c in channels]
    header: dict[str, object] = {
        "FORMAT": "BINARY_IEEE_LITTLE_END",
        "NUM_HEADER_BLOCKS": 0,
        "NUM_PARAMS": 0,
        "FILE_TYPE": "TIME_HISTORY",
        "TIME_TYPE": "DRIVE",
        "DATA_TYPE": "SHORT_INTEGER" if integers else "FLOATING_POINT",
        "DELTA_T": f"{step:.12E}",
        "CHANNELS": len(channels),
        "PTS_PER_FRAME": frame,
        "PTS_PER_GROUP": _GROUP,
        "FRAMES": -(-size // frame),
        "HALF_FRAMES": 0,
        "SAMPLES": size,
        "REPEATS": repeats,
        "BYPASS_FILTER": 0,
        "INT_FULL_SCALE": FULL_SCALE,
        "DATE": _date(),
        "OPERATION": "loadspec",
        "PARTITIONS": 1,
        "PART.CHAN_1": 1,
        "PART.NCHAN_1": len(channels),
    }
    for n, (channel, scale) in enumerate(zip(channels, scales, strict=True), 1):
        about = {"DESC": channel.name, "UNITS": channel.unit, "SCALE": f"{scale:.9E}" if integers else "1.0"}
        about |= {"UPPER_LIMIT": "1.0", "LOWER_LIMIT": "-1.0", "MAP": str(n)}
        header |= {f"{key}.CHAN_{n}": value for key, value in about.items()}
    blocks = -(-len(header) // 4)
    header |= {"NUM_HEADER_BLOCKS": blocks, "NUM_PARAMS": len(header)}
    records = (
        key.encode().ljust(32, b"\0") + encode_field(str(v), 95).ljust(96, b"\0") for key, v in header.items()
    )
    file.write(b"".join(records).ljust(512 * blocks, b"\0"))
    for start in range(0, groups * _GROUP, _GROUP):
        for channel, scale in zip(channels, scales, strict=True):
            part = channel.values[start : start + _GROUP]
            part = part if part.size == _GROUP else np.pad(part, (0, _GROUP - part.size), "edge")
            file.write((np.round(part / scale).astype("<i2") if integers else part.astype("<f4")).tobytes())
