"""The containers of a BLF log, checked before python-can reads them: it passes over a cut or damaged one."""

import struct
import zlib

from loadspec.base.errors import ReadError
from loadspec.io import limits
from loadspec.io.cut_files import nothing_whole

_FILE = struct.Struct("<4xI8xQ48x")  # the sizes of the header and of the file
_OBJECT = struct.Struct("<4s4xII")  # mark, size, type
_CONTAINER = struct.Struct("<H14x")  # compression
_CONTAINER_TYPE, _STORED, _DEFLATED = 10, 0, 2
_PIECE = 2**16  # bytes unpacked between two checks of the limit
_LONGEST_FRAME = 128  # bytes of a CAN FD frame's object
_HEADS = _OBJECT.size + _CONTAINER.size


def damaged(place: str) -> ReadError:
    """The error for a fault within the log, which --partial does not pass over."""
    return ReadError(f"the BLF log is damaged {place}. Export it again.")


def sound_length(content: bytes) -> tuple[int, str]:
    """How many of the log's bytes can be trusted, and the evidence of a cut if there is one."""
    size, written = len(content), len(content.rstrip(b"\0"))
    if size < _FILE.size or size < _FILE.unpack_from(content)[0]:
        raise nothing_whole("it ends within its header")
    start, claimed = _FILE.unpack_from(content)
    cut = f"its header claims {claimed:,} bytes, but there are {size:,}" if claimed > size else ""
    # The header is filled in when the log is closed. If it tells the true size, only zeros can show a cut.
    may_be_cut = claimed != size or size - written >= _OBJECT.size
    unpacked = 0
    while start < written:
        length, held, ended = _container(content, start)
        if start + length > written and size - written > _LONGEST_FRAME and _is_stored(content, start):
            held = None  # it has no checksum, but no frame ends in so many zeros
        unpacked += held or 0
        limits.check_packing(size, unpacked)
        if held is None:
            if ended or start + length <= written or not may_be_cut:
                raise damaged(f"at byte {start:,}")
            # What is left of the last container still unpacks to its first frames.
            return written if written > start + _HEADS else start, cut or "its last container is not whole"
        start += length + length % 4
    if not cut and start + _OBJECT.size <= claimed:
        cut = f"it holds only zeros from byte {written:,} on"
    return min(start, size), cut


def _is_stored(content: bytes, start: int) -> bool:
    return start + _HEADS <= len(content) and _CONTAINER.unpack_from(content, start + _OBJECT.size) == (
        _STORED,
    )


def _container(content: bytes, start: int) -> tuple[int, int | None, bool]:
    """The object's length; the bytes it holds, or None if it is not whole; and whether what it has is wrong."""
    if start + _HEADS > len(content):
        return _HEADS, None, False
    mark, length, kind = _OBJECT.unpack_from(content, start)
    if mark != b"LOBJ" or length < _HEADS:
        return _HEADS, None, False
    (method,) = _CONTAINER.unpack_from(content, start + _OBJECT.size)
    body = content[start + _HEADS : start + length]
    if kind != _CONTAINER_TYPE or method == _STORED:
        return length, length if start + length <= len(content) else None, False
    if method != _DEFLATED:
        return length, None, True
    inflater = zlib.decompressobj()
    try:
        held = 0
        for offset in range(0, len(body), _PIECE):
            held += len(inflater.decompress(body[offset : offset + _PIECE]))
            limits.check_packing(len(content), held)
    except zlib.error:
        return length, None, not body.endswith(b"\0")
    if inflater.eof and start + length <= len(content):
        return length, held, False
    return length, None, inflater.eof
