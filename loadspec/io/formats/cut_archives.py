"""Recover the files inside a zip archive whose end is missing. Such an archive has lost its table of contents."""

import struct
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from loadspec.io import limits

EVIDENCE = "its zip archive has no table of contents at its end"
# This is a member's local header (PKWARE's APPNOTE 4.3.7): signature, flags, method, packed size, and the lengths of the
# name and the extra field.
_HEADER = struct.Struct("<4s2xHH8xI4xHH")
_SIGNATURE = b"PK\x03\x04"
_SIZE_FOLLOWS = 8  # This flag means that the member's size is stored after its data.


def is_cut(path: Path) -> bool:
    """Return whether a file begins like a zip archive but lacks the table of contents that belongs at its end."""
    with open(path, "rb") as file:
        return file.read(4) == _SIGNATURE and not zipfile.is_zipfile(path)


def members(path: Path) -> Iterator[tuple[str, bytes]]:
    """Yield the name and the bytes of each file inside a zip archive. The last file may be incomplete."""
    limits.check_size(values=path.stat().st_size / 8)
    content, offset, unpacked = path.read_bytes(), 0, 0
    limit = limits.most_unpacked(len(content))
    while offset + _HEADER.size <= len(content) and content.startswith(_SIGNATURE, offset):
        _, flags, method, size, name_size, extra_size = _HEADER.unpack_from(content, offset)
        name = content[offset + _HEADER.size :][:name_size]
        start = offset + _HEADER.size + name_size + extra_size
        if size == 2**32 - 1 and extra_size >= 20:  # The extra field holds the sizes in 64 bits.
            size = int.from_bytes(content[start - extra_size + 12 : start - extra_size + 20], "little")
        if method == zipfile.ZIP_DEFLATED:
            inflater = zlib.decompressobj(-15)
            try:
                data = inflater.decompress(memoryview(content)[start:], limit + 1)
            except zlib.error:
                return
            offset = len(content) - len(inflater.unused_data)
        elif method == zipfile.ZIP_STORED and not flags & _SIZE_FOLLOWS:
            # A writer that never finished a member has not filled in its size.
            offset = start + size if size or content.startswith(_SIGNATURE, start) else len(content)
            data = content[start:offset]
        else:
            return
        unpacked += len(data)
        limits.check_packing(len(content), unpacked)
        yield name.decode(errors="replace"), data
        if flags & _SIZE_FOLLOWS and (offset := content.find(_SIGNATURE, offset, offset + 28)) < 0:
            return
