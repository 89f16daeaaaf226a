"""What is left of a zip archive that has lost its end, and with it its directory."""

import struct
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from loadspec.io import limits

EVIDENCE = "its zip archive has no directory at its end"
# A member's local header, as in PKWARE's APPNOTE 4.3.7: flags, method, packed size, and lengths of name and extras.
_HEADER = struct.Struct("<4s2xHH8xI4xHH")
_MARK = b"PK\x03\x04"
_SIZE_FOLLOWS = 8  # a flag


def is_cut(path: Path) -> bool:
    """Whether a file starts as a zip archive, and does not end as one."""
    with open(path, "rb") as file:
        return file.read(4) == _MARK and not zipfile.is_zipfile(path)


def members(path: Path) -> Iterator[tuple[str, bytes]]:
    """Each member's name and content. The last may lack its end."""
    limits.check_size(values=path.stat().st_size / 8)
    content, place, unpacked = path.read_bytes(), 0, 0
    while place + _HEADER.size <= len(content) and content.startswith(_MARK, place):
        _, flags, method, size, name_size, extra_size = _HEADER.unpack_from(content, place)
        name = content[place + _HEADER.size :][:name_size]
        start = place + _HEADER.size + name_size + extra_size
        if size == 2**32 - 1 and extra_size >= 20:  # the extras hold the sizes in 64 bits
            size = int.from_bytes(content[start - extra_size + 12 : start - extra_size + 20], "little")
        if method == zipfile.ZIP_DEFLATED:
            inflater = zlib.decompressobj(-15)
            try:
                data = inflater.decompress(
                    memoryview(content)[start:], limits.most_unpacked(len(content)) + 1
                )
            except zlib.error:
                return
            place = len(content) - len(inflater.unused_data)
        elif method == zipfile.ZIP_STORED and not flags & _SIZE_FOLLOWS:
            # A writer that never finished a member has not filled in its size.
            place = start + size if size or content.startswith(_MARK, start) else len(content)
            data = content[start:place]
        else:
            return
        unpacked += len(data)
        limits.check_packing(len(content), unpacked)
        yield name.decode(errors="replace"), data
        if flags & _SIZE_FOLLOWS and (place := content.find(_MARK, place, place + 28)) < 0:
            return
