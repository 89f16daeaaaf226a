"""CAN logs in BLF, ASC and candump form."""

import io
import logging
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

from loadspec.base.errors import ReadError
from loadspec.io.cut_files import cut_findings
from loadspec.io.formats import can_blf, can_lines
from loadspec.io.formats.can_bus import CanSignals
from loadspec.io.formats.can_frames import Collector, Frames
from loadspec.io.formats.text.decoding import whole_blocks
from loadspec.io.options import ReadOptions
from loadspec.signal.channel import Finding


def log_format(head: str) -> str | None:
    """The format's key, if a text that begins like this is a CAN log."""
    if can_lines.CANDUMP_FRAME.search(head):
        return "candump"
    if can_lines.ASC_BASE.search(head) or can_lines.ASC_FRAME.search(head):
        return "asc"
    return None


def open_blf(path: Path, options: ReadOptions) -> CanSignals:
    """Vector's binary log."""
    return CanSignals(lambda: _binary_frames(path, options), options)


def open_asc(path: Path, options: ReadOptions) -> CanSignals:
    """Vector's text log."""
    return CanSignals(lambda: _text_frames(path, options, can_lines.AscLines()), options)


def open_candump(path: Path, options: ReadOptions) -> CanSignals:
    """The log of `candump -l`, or the screen output of `candump -ta`."""
    return CanSignals(lambda: _text_frames(path, options, can_lines.CandumpLines()), options)


def _binary_frames(path: Path, options: ReadOptions) -> Frames:
    from can.io.blf import BLFParseError, BLFReader

    logging.getLogger("can").setLevel(logging.ERROR)
    content, collected = path.read_bytes(), Collector()
    length, cut = can_blf.sound_length(content)
    reader = BLFReader(io.BytesIO(content[:length]))
    try:
        for frame in reader:
            if not (frame.is_error_frame or frame.is_remote_frame):
                bus = int(frame.channel) + 1  # type: ignore[arg-type]
                collected.add(frame.timestamp, bus, frame.arbitration_id, frame.is_extended_id, frame.data)
    except (BLFParseError, zlib.error, struct.error):
        raise can_blf.damaged(f"after frame {len(collected):,}") from None
    # python-can keeps an object that goes on in the next container, and says nothing if there is none.
    if not cut and b"LOBJ" in getattr(reader, "_tail", b""):
        cut = "it ends within a frame"
    return _finished(collected, options, cut, [])


def _text_frames(path: Path, options: ReadOptions, lines: can_lines.Lines) -> Frames:
    """A line that is no whole frame is a cut if it is the last, and damage if anything follows it."""
    cut, findings = "", list[Finding]()
    for number, line, is_open in _numbered(whole_blocks(path, options, findings)):
        if cut:
            raise ReadError(f"{cut}: the log is damaged there. Mend or delete that line.")
        if is_open and options.partial:
            cut = f"line {number:,} has no end"
            continue
        try:
            lines.take(line, is_open)
        except can_lines.NoWholeFrame:
            cut = f"line {number:,} is no whole CAN frame"
    return _finished(lines.collected, options, cut, [*findings, *lines.findings()])


def _numbered(blocks: Iterator[str]) -> Iterator[tuple[int, str, bool]]:
    """The lines that are not empty, each with whether its line end is missing."""
    number = 0
    for block in blocks:
        *closed, last = block.split("\n")
        for line in closed:
            number += 1
            if line := line.strip():
                yield number, line, False
        # A logger that lost power leaves zeros where it had not written yet. DOS ended a text with 0x1A.
        if line := last.rstrip("\0\x1a").strip():
            yield number + 1, line, True
        if last.endswith("\0") and not line:
            yield number + 1, "\0", True


def _finished(collected: Collector, options: ReadOptions, cut: str, findings: list[Finding]) -> Frames:
    if not (len(collected) or cut):
        raise ReadError("it holds no CAN frame.")
    return collected.frames([*cut_findings(options, cut, len(collected)), *findings])
