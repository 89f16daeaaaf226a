"""Readers for CAN logs in the BLF, ASC and candump formats."""

import io
import logging
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

from loadspec.base.errors import ReadError
from loadspec.base.words import counted
from loadspec.io import limits
from loadspec.io.cut_files import cut_findings, damaged, nothing_whole
from loadspec.io.formats import can_lines
from loadspec.io.formats.can_bus import CanSignals
from loadspec.io.formats.can_frames import FrameCollector, Frames
from loadspec.io.formats.text.decoding import whole_blocks
from loadspec.io.options import ReadOptions
from loadspec.signal.channel import Finding

_FILE_HEADER = struct.Struct("<4xI8xQ48x")  # The fields are the sizes of the header and of the file.
_OBJECT = struct.Struct("<4s4xII")  # The fields are the signature, the size and the type.
_CONTAINER = struct.Struct("<H14x")  # The field is the compression method.
_CONTAINER_TYPE, _STORED, _DEFLATED = 10, 0, 2
_PIECE = 2**16  # The size limit is checked after each piece of this many bytes.
_LONGEST_FRAME = 128  # The object of a CAN FD frame has at most this many bytes.
_HEADERS_SIZE = _OBJECT.size + _CONTAINER.size


def log_format(head: str) -> str | None:
    """Return "asc" or "candump" if `head` is the beginning of such a CAN log, and None otherwise."""
    if can_lines.CANDUMP_FRAME.search(head):
        return "candump"
    if can_lines.ASC_BASE.search(head) or can_lines.ASC_FRAME.search(head):
        return "asc"
    return None


def open_blf(path: Path, options: ReadOptions) -> CanSignals:
    """Open a CAN log in Vector's binary format BLF."""
    return CanSignals(lambda: _blf_frames(path, options), options)


def open_asc(path: Path, options: ReadOptions) -> CanSignals:
    """Open a CAN log in Vector's text format ASC."""
    return CanSignals(lambda: _text_frames(path, options, can_lines.AscParser()), options)


def open_candump(path: Path, options: ReadOptions) -> CanSignals:
    """Open a log written by `candump -l`, or the saved screen output of `candump -ta`."""
    return CanSignals(lambda: _text_frames(path, options, can_lines.CandumpParser()), options)


def _blf_frames(path: Path, options: ReadOptions) -> Frames:
    """Read the data frames of a BLF log with python-can."""
    from can.io.blf import BLFParseError, BLFReader

    logging.getLogger("can").setLevel(logging.ERROR)
    content, collected = path.read_bytes(), FrameCollector()
    length, cut = _intact_length(content)
    reader = BLFReader(io.BytesIO(content[:length]))
    try:
        for frame in reader:
            if not (frame.is_error_frame or frame.is_remote_frame):
                bus = int(frame.channel) + 1  # type: ignore[arg-type]
                collected.add(frame.timestamp, bus, frame.arbitration_id, frame.is_extended_id, frame.data)
    except (BLFParseError, zlib.error, struct.error):
        raise damaged(f"the log cannot be read after CAN frame {len(collected):,}") from None
    # python-can holds back an object that continues in the next container, and reports nothing if that container is
    # missing.
    if not cut and b"LOBJ" in getattr(reader, "_tail", b""):
        cut = "it ends in the middle of a CAN frame"
    return _finished(collected, options, cut, [])


def _text_frames(
    path: Path, options: ReadOptions, parser: can_lines.AscParser | can_lines.CandumpParser
) -> Frames:
    """Read the data frames of a text log.

    An incomplete frame in the last line means that the log is cut short. In any other line it means that the log is
    damaged.
    """
    cut, findings = "", list[Finding]()
    for number, line, unterminated in _numbered_lines(whole_blocks(path, options, findings)):
        if cut:
            raise ReadError(f"{cut}: the log is damaged there. Repair or delete that line.")
        if unterminated and options.partial:
            cut = f"line {number:,} has no line ending"
            continue
        try:
            parser.parse(line, unterminated)
        except can_lines.BrokenFrame:
            cut = f"line {number:,} is not a complete CAN frame"
    if parser.dropped:
        message = (
            f"The logger candump reported that it failed to record {counted(parser.dropped, 'CAN frame')}."
        )
        findings.append(Finding("dropped-frames", message, count=parser.dropped))
    return _finished(parser.collected, options, cut, findings)


def _numbered_lines(blocks: Iterator[str]) -> Iterator[tuple[int, str, bool]]:
    """Yield each line that is not empty as its number, its text and whether its line ending is missing."""
    number = 0
    for block in blocks:
        *closed, last = block.split("\n")
        for line in closed:
            number += 1
            if line := line.strip():
                yield number, line, False
        # A logger that lost power leaves zeros where it had not written yet. DOS programs end a text file with 0x1A.
        if line := last.rstrip("\0\x1a").strip():
            yield number + 1, line, True
        if last.endswith("\0") and not line:
            yield number + 1, "\0", True


def _finished(collected: FrameCollector, options: ReadOptions, cut: str, findings: list[Finding]) -> Frames:
    """Return the collected CAN frames with the notes and warnings about the log. Raise an error if the log has no frames."""
    if not (len(collected) or cut):
        raise ReadError("it holds no CAN frame. Check that the logger recorded any data.")
    return collected.frames([*cut_findings(options, cut, len(collected)), *findings])


def _intact_length(content: bytes) -> tuple[int, str]:
    """Return how many bytes of a BLF log are intact, and a text that says why its end seems to be missing (or "").

    A BLF log stores its frames in blocks called containers. They are checked here, because the library python-can silently
    skips one that is incomplete or damaged.
    """
    size, written = len(content), len(content.rstrip(b"\0"))
    if size < _FILE_HEADER.size or size < _FILE_HEADER.unpack_from(content)[0]:
        raise nothing_whole("it ends within its header")
    start, claimed = _FILE_HEADER.unpack_from(content)
    cut = f"its header claims {claimed:,} bytes, but there are {size:,}" if claimed > size else ""
    # The header is filled in when the log is closed. If it states the true size, only zeros at the end can show a cut.
    may_be_cut = claimed != size or size - written >= _OBJECT.size
    unpacked = 0
    while start < written:
        length, unpacked_size, is_corrupt = _check_container(content, start, written)
        unpacked += unpacked_size or 0
        limits.check_packing(size, unpacked)
        if unpacked_size is None:
            if is_corrupt or start + length <= written or not may_be_cut:
                raise damaged(f"the block of CAN frames at byte {start:,} cannot be read")
            # The remaining part of the last container still unpacks to its first frames.
            intact = written if written > start + _HEADERS_SIZE else start
            return intact, cut or "its last block of frames is incomplete"
        start += length + length % 4
    if not cut and start + _OBJECT.size <= claimed:
        cut = f"all its bytes after byte {written:,} are zero"
    return min(start, size), cut


def _check_container(content: bytes, start: int, written: int) -> tuple[int, int | None, bool]:
    """Check the block of frames (the "container") at byte `start` of a BLF log. Only zeros follow the byte `written`.

    Return its length in the file and its unpacked size, both in bytes, and whether it is corrupt.

    The unpacked size is None if the container is incomplete. It is corrupt if the bytes that are present are wrong.
    """
    if start + _HEADERS_SIZE > len(content):
        return _HEADERS_SIZE, None, False
    signature, length, kind = _OBJECT.unpack_from(content, start)
    if signature != b"LOBJ" or length < _HEADERS_SIZE:
        return _HEADERS_SIZE, None, False
    (method,) = _CONTAINER.unpack_from(content, start + _OBJECT.size)
    body = content[start + _HEADERS_SIZE : start + length]
    if method == _STORED and start + length > written and len(content) - written > _LONGEST_FRAME:
        # An uncompressed container has no checksum, but no frame ends in so many zeros.
        return length, None, False
    if kind != _CONTAINER_TYPE or method == _STORED:
        return length, length if start + length <= len(content) else None, False
    if method != _DEFLATED:
        return length, None, True
    inflater = zlib.decompressobj()
    try:
        unpacked_size = 0
        for offset in range(0, len(body), _PIECE):
            unpacked_size += len(inflater.decompress(body[offset : offset + _PIECE]))
            limits.check_packing(len(content), unpacked_size)
    except zlib.error:
        return length, None, not body.endswith(b"\0")
    if inflater.eof and start + length <= len(content):
        return length, unpacked_size, False
    return length, None, inflater.eof
