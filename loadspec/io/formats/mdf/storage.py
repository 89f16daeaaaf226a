"""Where an MDF file's bytes lie, and fetching them a piece at a time.

Nothing is mapped into memory: the pages of a map would count towards the process until it ends.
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

PIECE = 4 * 2**20  # bytes
# By half of a DZ block's zip type. An odd type is also transposed.
CODECS = ("deflate", "zstd", "lz4")


def damaged(cause: str) -> ReadError:
    """The error for a fault within the file, which --partial does not pass over."""
    return ReadError(f"the MDF file is damaged: {cause}. Export it again.")


class Store:
    """A file that is read at any address. It is open only meanwhile, so that a fleet's files use up no handles."""

    def __init__(self, path: Path) -> None:
        self.path, self.size = path.absolute(), path.stat().st_size

    def read(self, address: int, length: int) -> bytes:
        """Exactly these bytes."""
        with open(self.path, "rb") as file:
            file.seek(address)
            content = file.read(length)
        if len(content) < length:
            raise ReadError("the file has changed since it was opened. Read it again.")
        return content

    def written_end(self, start: int, end: int) -> int:
        """The address after the last byte from `start` to `end` that is not zero."""
        while end > start:
            length = min(end - start, 2**16)
            if kept := len(self.read(end - length, length).rstrip(b"\0")):
                return end - length + kept
            end -= length
        return start


class Scratch(Store):
    """A temporary file for sorted records. It goes with the last extent that lies in it."""

    def __init__(self) -> None:
        self.file: IO[bytes] = tempfile.NamedTemporaryFile(prefix="loadspec-", delete=False)  # noqa: SIM115
        super().__init__(Path(self.file.name))
        weakref.finalize(self, _remove, self.file, self.path)

    def add(self, content: bytes | bytearray) -> "Extent":
        """Append bytes, and say where they lie."""
        self.size += self.file.write(content)
        return Extent(self, self.size - len(content), len(content))


def _remove(file: IO[bytes], path: Path) -> None:
    file.close()
    path.unlink(missing_ok=True)


@dataclass(frozen=True)
class Extent:
    """`length` bytes of data. Where there is a `codec`, they are stored in `packed` bytes. Without a store, zeros."""

    store: Store | None
    address: int
    length: int
    codec: str = ""
    packed: int = 0
    columns: int = 0  # of the matrix that was transposed before packing


def length_of(extents: Iterable[Extent]) -> int:
    """The bytes that they hold, unpacked."""
    return sum(extent.length for extent in extents)


def pieces(extents: Iterable[Extent]) -> Iterator[bytes]:
    """The data in order, a few MB at a time."""
    for extent in extents:
        if extent.store and extent.codec:
            yield from _unpacked(extent.store, extent)
            continue
        for start in range(0, extent.length, PIECE):
            length = min(PIECE, extent.length - start)
            yield extent.store.read(extent.address + start, length) if extent.store else bytes(length)


def _unpacked(store: Store, extent: Extent) -> Iterator[bytes]:
    fault = damaged(f"the compressed data at byte {extent.address:,} do not unpack")
    try:
        if extent.codec == "deflate":
            parts: Iterable[bytes] = _inflated(store, extent)
        else:
            packed = store.read(extent.address, extent.packed)
            with pa.CompressedInputStream(pa.BufferReader(packed), extent.codec) as stream:
                parts = [stream.read(extent.length + 1)]
        # Each part is held back until the next has come, so that the last is given only after its checksum.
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
