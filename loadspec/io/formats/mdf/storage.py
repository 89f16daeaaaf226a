"""Locate the data of an MDF file, and fetch them piece by piece.

The file is not mapped into memory, because mapped pages would count as memory of the process until it ends.
"""

import tempfile
import weakref
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np
import pyarrow as pa

from loadspec.base.errors import ReadError

PIECE = 4 * 2**20  # Data are fetched in pieces of this many bytes.
# The index is the zip type of a DZ block, divided by two. An odd zip type means that the data are also transposed.
CODECS = ("deflate", "zstd", "lz4")


def damaged(cause: str) -> ReadError:
    """Return the error for a fault inside an MDF file. The option --partial does not help with such a fault."""
    return ReadError(f"the MDF file is damaged: {cause}. Export it again.")


class Store:
    """A file that can be read at any byte position.

    It is open only during each read, because the operating system limits the number of open files and a study can have
    many.
    """

    def __init__(self, path: Path) -> None:
        self.path, self.size = path.absolute(), path.stat().st_size

    def read(self, address: int, length: int) -> bytes:
        """Return exactly `length` bytes from this address."""
        with open(self.path, "rb") as file:
            file.seek(address)
            content = file.read(length)
        if len(content) < length:
            raise ReadError("the file has changed since it was opened. Read it again.")
        return content

    def written_end(self, start: int, end: int) -> int:
        """Return the address just after the last non-zero byte between `start` and `end`."""
        while end > start:
            length = min(end - start, 2**16)
            if kept := len(self.read(end - length, length).rstrip(b"\0")):
                return end - length + kept
            end -= length
        return start


class Scratch(Store):
    """A temporary file for rows of samples that were sorted by channel group.

    It is deleted when nothing refers to it any more.
    """

    def __init__(self) -> None:
        self.file: IO[bytes] = tempfile.NamedTemporaryFile(prefix="loadspec-", delete=False)  # noqa: SIM115
        super().__init__(Path(self.file.name))
        weakref.finalize(self, _remove, self.file, self.path)

    def add(self, content: bytes | bytearray) -> "Extent":
        """Append bytes to the file, and return their position and length as an `Extent`."""
        self.size += self.file.write(content)
        return Extent(self, self.size - len(content), len(content))


def _remove(file: IO[bytes], path: Path) -> None:
    file.close()
    path.unlink(missing_ok=True)


@dataclass(frozen=True)
class Extent:
    """A range of bytes in a file: `length` bytes of data, starting at the byte `address` of the file `store`.

    If `codec` names a compression method, the data occupy only `packed` bytes in the file. If `store` is None, the data are
    all zeros.
    """

    store: Store | None
    address: int
    length: int
    codec: str = ""
    packed: int = 0
    columns: int = 0  # If the data were transposed before compression, their matrix had this many columns.


def length_of(extents: Iterable[Extent]) -> int:
    """Return the total number of bytes in these byte ranges of a file, after unpacking."""
    return sum(extent.length for extent in extents)


def pieces(extents: Iterable[Extent]) -> Iterator[bytes]:
    """Yield the unpacked data of these byte ranges of a file in order, a few MB at a time."""
    for extent in extents:
        if extent.store and extent.codec:
            yield from _unpacked(extent.store, extent)
            continue
        for start in range(0, extent.length, PIECE):
            length = min(PIECE, extent.length - start)
            yield extent.store.read(extent.address + start, length) if extent.store else bytes(length)


def _unpacked(store: Store, extent: Extent) -> Iterator[bytes]:
    fault = damaged(f"the compressed data at byte {extent.address:,} cannot be unpacked")
    try:
        if extent.codec == "deflate":
            parts: Iterable[bytes] = _inflated(store, extent)
        else:
            packed = store.read(extent.address, extent.packed)
            with pa.CompressedInputStream(pa.BufferReader(packed), extent.codec) as stream:
                parts = [stream.read(extent.length + 1)]
        # Each part is held back until the next arrives, so that the last one is yielded only after the checksum is
        # verified.
        held, total = list[bytes](), 0
        for part in parts:
            total += len(part)
            if total > extent.length:
                raise fault
            if part and held and not extent.columns:
                yield held.pop()
            held += [part] if part else []
    except (zlib.error, OSError, pa.ArrowException):
        raise fault from None
    if total < extent.length:
        raise fault
    content = b"".join(held)
    if extent.columns:
        whole = len(content) // extent.columns * extent.columns
        matrix = np.frombuffer(content, np.uint8, whole).reshape(extent.columns, -1)
        content = matrix.T.tobytes() + content[whole:]
    yield content


def _inflated(store: Store, extent: Extent) -> Iterator[bytes]:
    inflater = zlib.decompressobj()
    for packed in pieces([Extent(store, extent.address, extent.packed)]):
        while packed and not inflater.eof:
            yield inflater.decompress(packed, PIECE)
            packed = inflater.unconsumed_tail
    yield inflater.flush()
    if not inflater.eof:
        raise zlib.error
