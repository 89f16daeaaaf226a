"""MTS RPC III time histories: reading and writing."""

import datetime
import math
from collections.abc import Sequence
from pathlib import Path
from typing import IO

import numpy as np

from loadspec.channel import Channel, Finding
from loadspec.checks import Floats
from loadspec.errors import ReadError
from loadspec.io import limits, names
from loadspec.io.formats.text.decoding import decode_field, encode_field
from loadspec.io.options import ReadOptions
from loadspec.io.recording import Stream

_ORDERS = {"BINARY": "<", "BINARY_IEEE_LITTLE_END": "<", "BINARY_IEEE_BIG_END": ">"}
_TYPES = {"SHORT_INTEGER": "i2", "FLOATING_POINT": "f4"}
FULL_SCALE = 32752
MOST_CHANNELS = 128  # in MTS's table of keys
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
            limits.check_claim(self._start, size)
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
        padded = self._whole("FRAMES", 0) * frame + (
            frame // 2 if self._header.get("HALF_FRAMES") == "1" else 0
        )
        self._size = self._whole("SAMPLES") if "SAMPLES" in self._header else padded
        if not 0 < self._size <= padded:
            raise ReadError(f"its header claims {self._size:,} samples in frames that hold {padded:,}.")
        self._stride = self._group * self._type.itemsize
        limits.check_claim(self._start + -(-self._size // self._group) * self._channels * self._stride, size)
        self.step = self._real("DELTA_T")
        if not 1e-12 < self.step < 1e9:
            raise ReadError(f"its DELTA_T is {self.step:g}, which is no time step.")
        numbers = range(1, self._channels + 1)
        titles, units = (
            [self._header.get(f"{key}.CHAN_{n}", "") for n in numbers] for key in ("DESC", "UNITS")
        )
        self.entries = names.entries(titles, units, split=False)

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
        groups = range(first // self._group, -(-last // self._group))
        raw = np.empty((len(groups), self._group), self._type)
        with open(self._path, "rb") as file:
            for row, group in zip(raw, groups, strict=True):
                file.seek(self._start + (group * self._channels + position) * self._stride)
                file.readinto(row.view(np.uint8).data)
        skipped = groups[0] * self._group
        with np.errstate(invalid="ignore", over="ignore"):
            values = raw.ravel()[first - skipped : last - skipped].astype(float)
            return values * self._real(f"SCALE.CHAN_{position + 1}") if self._type.kind == "i" else values

    def size(self, position: int) -> float:
        return self._size

    def streams(self, positions: Sequence[int], size: int) -> list[Stream]:
        parts = (self._part(positions, i, min(i + size, self._size)) for i in range(0, self._size, size))
        return [(dict(zip(positions, part, strict=True)) for part in parts)]

    def load(self, positions: Sequence[int]) -> list[Channel]:
        limits.check_size(values=self._size * (len(positions) + 1))
        return self._part(positions, 0, self._size)

    def _part(self, positions: Sequence[int], first: int, last: int) -> list[Channel]:
        time: Floats = self.step * np.arange(first, last, dtype=float)
        repeats = self._header.get("REPEATS", "")
        note = Finding("repeats", f"The file asks to be played {repeats} times; it is read once.")
        notes = (note,) if repeats.isdecimal() and repeats.strip("0") and repeats != "1" else ()
        entries = [(self.entries[p], self.values(p, first, last)) for p in positions]
        return [Channel(entry.name, entry.unit, values, time, notes) for entry, values in entries]


open_source = Rpc3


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
