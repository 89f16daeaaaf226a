"""CAN logs in BLF, ASC and candump form, through python-can."""

import io
import logging
import re
import struct
from array import array
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from loadspec.errors import ReadError
from loadspec.io import limits
from loadspec.io.formats.can_bus import CanSignals, Frames
from loadspec.io.formats.text.decoding import text_blocks
from loadspec.io.options import ReadOptions

_CANDUMP = re.compile(
    r"\(\d+\.\d+\)\s+\S+\s+[0-9A-Fa-f]{3,8}#(?:#[0-9A-Fa-f])?(?:[Rr]\d?|(?:[0-9A-Fa-f]{2})*)(?:\s+[RTrt])?"
)
_ASC_FRAME = re.compile(r"\d+\.\d+\s+\d+\s+[0-9A-Fa-f]+x?\s+[RT]x\s+d\s+([0-8])((?:\s+[0-9A-Fa-f]{1,3}\b)*)")
_ON_SCREEN = re.compile(
    r"(\(\d+\.\d+\))\s+(\S+)\s+([0-9A-Fa-f]+)\s+\[(\d+)\]((?:\s+[0-9A-Fa-f]{2}\b)*)(?:\s+'.*')?"
)


def log_format(head: str) -> str | None:
    """The format's key, if a text that begins like this is a CAN log."""
    if re.match(r"\(\d+\.\d+\)\s+\S+\s+[0-9A-Fa-f]+(#|\s+\[\d+\])", head):
        return "candump"
    if re.search(r"(?im)^base\s+(hex|dec)\s+timestamps", head):
        return "asc"
    return None


def open_blf(path: Path, options: ReadOptions) -> CanSignals:
    """Vector's binary log."""
    import can

    with open(path, "rb") as file:
        claimed, unpacked = struct.unpack("<QQ", file.read(32)[16:])
    limits.check_claim(claimed, path.stat().st_size)
    limits.check_packing(path.stat().st_size, unpacked)
    return CanSignals(lambda: _collect(can.BLFReader(path)), options)


def open_asc(path: Path, options: ReadOptions) -> CanSignals:
    """Vector's text log."""
    import can

    head = next(text_blocks(path, options.encoding, 2**12))
    in_hex, gaps = bool(re.search(r"base\s+hex", head)), bool(re.search(r"timestamps\s+relative", head))

    def whole(line: str) -> str | None:
        frame = _ASC_FRAME.match(line)
        data = frame[2].split()[: int(frame[1])] if frame else []
        cut = frame and (len(data) < int(frame[1]) or (in_hex and any(len(byte) < 2 for byte in data)))
        return None if cut else line

    lines: Any = _Lines(path, options, whole)
    return CanSignals(lambda: _collect(can.ASCReader(lines), gaps), options)


def open_candump(path: Path, options: ReadOptions) -> CanSignals:
    """The log of `candump -l`, or the screen output of `candump -ta`."""
    import can

    def whole(line: str) -> str | None:
        if (shown := _ON_SCREEN.fullmatch(line)) and len(shown[5].split()) == int(shown[4]):
            line = f"{shown[1]} {shown[2]} {shown[3]}#{'#0' * (int(shown[4]) > 8)}{''.join(shown[5].split())}"
        return line if _CANDUMP.fullmatch(line) else None

    lines: Any = _Lines(path, options, whole)
    return CanSignals(lambda: _collect(can.CanutilsLogReader(lines)), options)


class _Lines(io.TextIOBase):
    """A text log for python-can, which would pass over or misread a damaged line."""

    def __init__(self, path: Path, options: ReadOptions, whole: Callable[[str], str | None]) -> None:
        self._lines = self._checked(text_blocks(path, options.encoding), whole)

    def __next__(self) -> str:  # type: ignore[override]
        return next(self._lines)

    @staticmethod
    def _checked(blocks: Iterator[str], whole: Callable[[str], str | None]) -> Iterator[str]:
        lines = (line.strip() for block in blocks for line in block.removesuffix("\n").split("\n"))
        for number, line in enumerate(lines, 1):
            if (checked := line and whole(line)) is None:
                raise ReadError(
                    f"line {number:,} is no whole CAN frame: the log is damaged or cut short there."
                )
            yield checked


def _collect(reader: Iterable[Any], stamps_are_gaps: bool = False) -> Frames:
    logging.getLogger("can").setLevel(logging.ERROR)
    times, facts, payloads = array("d"), array("q"), bytearray()
    buses: dict[Any, int] = {}
    for frame in reader:
        usable = not (frame.is_error_frame or frame.is_remote_frame)
        bus = (
            frame.channel + 1
            if isinstance(frame.channel, int)
            else buses.setdefault(frame.channel, len(buses) + 1)
        )
        times.append(frame.timestamp)
        facts.extend((bus, frame.arbitration_id, frame.is_extended_id, len(frame.data) if usable else -1))
        payloads += frame.data if usable else b""
        if not len(times) % 2**16:
            limits.check_size(values=8 * len(times))
    limits.check_size(values=8 * len(times))
    if not times:
        raise ReadError("it holds no CAN frame.")
    table = np.array(facts).reshape(-1, 4)
    time = (np.cumsum(times) if stamps_are_gaps else np.array(times))[table[:, 3] >= 0]
    bus, identifier, extended, length = table[table[:, 3] >= 0].T
    data = np.zeros((length.size, int(length.max(initial=1))), np.uint8)
    data[np.arange(data.shape[1]) < length[:, None]] = np.frombuffer(payloads, np.uint8)
    return Frames.joined([Frames(time, bus, identifier, extended > 0, length, data)])
