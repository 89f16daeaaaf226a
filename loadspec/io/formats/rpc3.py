"""Reader and writer for time histories in the RPC III format of MTS."""

import datetime
import math
import struct
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from loadspec.base.checks import Floats
from loadspec.base.errors import ReadError
from loadspec.base.words import counted
from loadspec.io import limits, names
from loadspec.io.cut_files import cut_findings, damaged, nothing_whole
from loadspec.io.export.signals import Signals
from loadspec.io.formats.histories import History, HistorySource, LeftOut, is_step
from loadspec.io.formats.text.decoding import decode_field, encode_field
from loadspec.io.options import ReadOptions
from loadspec.io.tables.seconds import TimeBase
from loadspec.signal.channel import Finding
from loadspec.signal.excerpts import blocks

_ORDERS = {"BINARY": "<", "BINARY_IEEE_LITTLE_END": "<", "BINARY_IEEE_BIG_END": ">"}
_TYPES = {"SHORT_INTEGER": "i2", "FLOATING_POINT": "f4"}
FULL_SCALE = 32752
MOST_CHANNELS = 128  # This limit comes from MTS's table of header keys.
# A last sample within this fraction of the channel's range from zero has come to rest by itself.
_AT_REST = 0.01
_GROUP = 2048  # Files are written with this many points per group.
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


class Rpc3:
    """The header and the samples of one RPC III file.

    The data are stored in groups. Each group contains a fixed number of samples of every channel. The last group is filled
    up to that size with extra values.
    """

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self._path, size = path, path.stat().st_size
        self.findings: list[Finding] = []
        with open(path, "rb") as file:
            self._header = _records(file.read(3 * 128))
            self._start = 512 * self._integer("NUM_HEADER_BLOCKS")
            if self._start > size:
                raise nothing_whole("it ends within its header")
            remaining = min(self._start - 384, 128 * self._integer("NUM_PARAMS"), 2**27)
            self._header |= _records(file.read(remaining))
        order = self._choice("FORMAT", _ORDERS)
        self._type = np.dtype(order + self._choice("DATA_TYPE", _TYPES, "SHORT_INTEGER"))
        self._choice("FILE_TYPE", {"TIME_HISTORY": ""}, "TIME_HISTORY")
        self._channels, self._group = self._integer("CHANNELS"), self._integer("PTS_PER_GROUP")
        limits.check_size(channels=self._channels)
        frame = self._integer("PTS_PER_FRAME")
        padded = self._integer("FRAMES", 0) * frame
        # This many points come before the data.
        self._skipped = frame // 2 if self._header.get("HALF_FRAMES") == "1" else 0
        self.size = self._integer("SAMPLES") if "SAMPLES" in self._header else padded
        if not 0 < self.size <= padded + 2 * self._skipped:
            raise damaged(f"its header claims {self.size:,} samples, but its data blocks hold {padded:,}")
        self.size, self._stride = min(self.size, padded), self._group * self._type.itemsize
        self._kept_channels = self._channels
        self._check_length(size - self._start, options)
        self.step = self._real("DELTA_T")
        if not is_step(self.step):
            raise damaged(f"its header entry DELTA_T states an impossible time step of {self.step:g} s")
        numbers = range(1, self._kept_channels + 1)
        titles = [self._header.get(f"DESC.CHAN_{n}", "") for n in numbers]
        units = [self._header.get(f"UNITS.CHAN_{n}", "") for n in numbers]
        self.entries = names.entries(titles, units, split=False)
        if "SAMPLES" not in self._header and not self.findings and (zeros := self._padding_zeros(frame)):
            self.size -= zeros
            note = f"The last {counted(zeros, 'sample')} of every channel were left out. They are zeros that only fill the file."
            self.findings.append(Finding("padding", note, count=zeros))
        if (repeats := self._header.get("REPEATS", "")).isdecimal() and repeats.lstrip("0") not in ("", "1"):
            note = f"The header entry REPEATS asks a test rig for {repeats} repetitions. The samples were read only once."
            self.findings.append(Finding("repeats", note))

    def _check_length(self, available: int, options: ReadOptions) -> None:
        """Check the file's length against its header. If the file is cut short, keep the samples that every channel has."""
        claimed = -(-(self._skipped + self.size) // self._group) * self._channels * self._stride
        if claimed > available:
            groups, rest = divmod(available, self._channels * self._stride)
            if not groups:  # If the cut is in the first group, only the first channels remain.
                self._kept_channels = max(rest // self._stride, 1)
            last = max(rest - (self._kept_channels - 1) * self._stride, 0) // self._type.itemsize
            self.size = min(self.size, groups * self._group + min(last, self._group) - self._skipped)
            evidence = f"its header claims {claimed:,} bytes of data, but there are {available:,}"
            self.findings += cut_findings(options, evidence, self.size > 0)

    def _padding_zeros(self, frame: int) -> int:
        """Return how many zeros were added after the end of the recording to fill the last frame (a block of `frame` samples).

        The zeros count as added only if some channel jumps suddenly to zero. If the loads fall gradually to zero, the
        result is 0.
        """
        most = max(frame, self._group)
        first = max(self.size - 2 * most, 0)
        limits.check_size(values=self.size - first)
        zeros, jumps = most, False
        for position in range(self._channels):
            tail = self._stored(position, first, self.size)
            zeros = min(zeros, tail.size - np.trim_zeros(tail, "b").size)
        for position in range(self._channels if 0 < zeros < min(most, self.size - 1) else 0):
            load = self._stored(position, first, self.size - zeros)
            if np.isfinite(load).all():
                excludes_zero = not load.min() <= 0 <= load.max()
                # Several zeros in a row are suspicious, unless the channel has rested at zero before.
                sudden = zeros > 2 and not np.any((load[1:] == 0) & (load[:-1] == 0))
                jumps |= bool((excludes_zero or sudden) and abs(load[-1]) > _AT_REST * np.ptp(load))
        return zeros if jumps else 0

    def _real(self, key: str) -> float:
        if key not in self._header:
            raise ReadError(f"its header entry {key} is missing, so the file is damaged or cut short.")
        with suppress(ValueError):
            if math.isfinite(value := float(self._header[key])):
                return value
        raise damaged(f"its header entry {key} is {self._header[key]!r}, which is not a number")

    def _integer(self, key: str, least: int = 1) -> int:
        if (value := self._real(key)) < least or value % 1:
            raise damaged(f"its header entry {key} is {self._header[key]!r}, which is not a valid count")
        return int(value)

    def _choice(self, key: str, known: dict[str, str], default: str = "") -> str:
        if (value := self._header.get(key, default)) not in known:
            raise ReadError(
                f"its header entry {key} is {value!r}, but loadspec reads only {', '.join(known)}."
            )
        return known[value]

    def values(self, position: int, first: int, last: int) -> Floats:
        """Return the samples from `first` up to `last` of one channel, in physical units."""
        values = self._stored(position, first, last)
        return values * self._real(f"SCALE.CHAN_{position + 1}") if self._type.kind == "i" else values

    def _stored(self, position: int, first: int, last: int) -> Floats:
        """Return the samples from `first` up to `last` of one channel, without scaling."""
        first, last = first + self._skipped, last + self._skipped
        raw, filled = np.empty(last - first, self._type), 0
        with open(self._path, "rb") as file:
            while filled < raw.size:
                group, within = divmod(first + filled, self._group)
                part = raw[filled : filled + self._group - within]
                group_start = self._start + (group * self._channels + position) * self._stride
                file.seek(group_start + within * raw.itemsize)
                file.readinto(part.view(np.uint8).data)
                filled += part.size
        with np.errstate(invalid="ignore"):
            return raw.astype(float)


def open_source(path: Path, options: ReadOptions) -> HistorySource:
    """Open the channels of an RPC III file. They all share one time base."""
    file = Rpc3(path, options)
    clock = TimeBase(file.step)
    columns = [(entry, partial(file.values, i)) for i, entry in enumerate(file.entries)]
    histories = [History(entry.name, entry.unit, file.size, values, clock) for entry, values in columns]
    source = HistorySource(histories, file.findings, LeftOut())
    source.entries = file.entries
    return source


def _records(block: bytes) -> dict[str, str]:
    """Return the entries of an RPC III header as a dict. Each entry has a name of 32 bytes and a value of 96 bytes."""
    fields = ((block[i : i + 32], block[i + 32 : i + 128]) for i in range(0, len(block) - 127, 128))
    return {decode_field(key): decode_field(value) for key, value in fields}


def _date() -> str:
    """Return today's date in the form that nCode writes, independent of the locale.

    The time of day is always zero, so that a second run on the same day writes the same bytes.
    """
    today = datetime.date.today()
    return f"00:00:00 {today.day:02}-{_MONTHS[today.month - 1]}-{today.year % 100:02}"


def write(file: IO[bytes], signals: Signals, integers: bool) -> None:
    """Write some channels as an RPC III file.

    Samples are stored in groups of 2048. Each channel's last value is repeated to fill the last group.
    """
    channels, size = signals.samples.shape
    scales = np.array([float(f"{peak / FULL_SCALE or 1:.9E}") for peak in signals.peaks])
    header: dict[str, object] = {
        "FORMAT": "BINARY_IEEE_LITTLE_END",
        "NUM_HEADER_BLOCKS": 0,
        "NUM_PARAMS": 0,
        "FILE_TYPE": "TIME_HISTORY",
        "TIME_TYPE": "DRIVE",
        "DATA_TYPE": "SHORT_INTEGER" if integers else "FLOATING_POINT",
        "DELTA_T": f"{signals.step:.12E}",
        "CHANNELS": channels,
        "PTS_PER_FRAME": signals.frame,
        "PTS_PER_GROUP": _GROUP,
        "FRAMES": -(-size // signals.frame),
        "HALF_FRAMES": 0,
        "SAMPLES": size,
        "REPEATS": signals.repeats,
        "BYPASS_FILTER": 0,
        "INT_FULL_SCALE": FULL_SCALE,
        "DATE": _date(),
        "OPERATION": "loadspec",
        "PARTITIONS": 1,
        "PART.CHAN_1": 1,
        "PART.NCHAN_1": channels,
    }
    for n, (name, unit, scale) in enumerate(zip(signals.names, signals.units, scales, strict=True), 1):
        keys = {"DESC": name, "UNITS": unit, "SCALE": f"{scale:.9E}" if integers else "1.0"}
        keys |= {"UPPER_LIMIT": "1.0", "LOWER_LIMIT": "-1.0", "MAP": str(n)}
        header |= {f"{key}.CHAN_{n}": value for key, value in keys.items()}
    header_blocks = -(-len(header) // 4)
    header |= {"NUM_HEADER_BLOCKS": header_blocks, "NUM_PARAMS": len(header)}
    records = (struct.pack("32s96s", key.encode(), encode_field(str(v), 95)) for key, v in header.items())
    file.write(b"".join(records).ljust(512 * header_blocks, b"\0"))
    for _, block in blocks(signals.samples, 64 * _GROUP):
        filled = np.pad(block, ((0, 0), (0, -block.shape[1] % _GROUP)), "edge")
        numbers = np.round(filled / scales[:, None]).astype("<i2") if integers else filled.astype("<f4")
        file.write(numbers.reshape(channels, -1, _GROUP).swapaxes(0, 1).tobytes())
