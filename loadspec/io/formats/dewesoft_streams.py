"""The index of a Dewesoft file's streams, which shows a cut before the library crashes on it.

Dewesoft publishes no layout; this one was read off a .d7d file. An index that does not fit it is left to the library.
"""

import re
import struct
import zipfile
from dataclasses import dataclass
from pathlib import Path

MARK = b"MULTI_STREAM_FILE_VER"
_INDEX_NAME, _PAGE_MARK = b"___INDEX", b"PAG1"
_PAGE = struct.Struct("<4siqqii")  # mark, number, previous and next page, stream, unused
_INDEX_START = struct.Struct("<iq")  # number of streams, place of the first entry
# Name, first and last page, bytes in the last, its number, bytes a page, and two more.
_ENTRY = struct.Struct("<8sqqiiiBq")
_MOST_ENTRIES = 44  # in the index's first page


@dataclass(frozen=True)
class Stream:
    """A chain of pages. All but the last hold `page_size` bytes."""

    name: str
    first_page: int
    last_page: int
    last_size: int
    last_number: int
    page_size: int

    @property
    def end(self) -> int:
        return self.last_page + _PAGE.size + self.last_size if self.last_page > 0 else 0


def streams(path: Path) -> list[Stream]:
    """The streams in the index; none if it is not understood."""
    with open(path, "rb") as file:
        start = file.read(512).ljust(520, b"\0")
        if not start.startswith(MARK) or not 0 < (named := start.find(_INDEX_NAME)) < 500:
            return []
        file.seek(min(struct.unpack_from("<Q", start, named + len(_INDEX_NAME))[0], path.stat().st_size))
        page = file.read(_PAGE.size + _INDEX_START.size + _MOST_ENTRIES * _ENTRY.size)
    first = _PAGE.size + _INDEX_START.size
    if not page.startswith(_PAGE_MARK) or len(page) < first:
        return []
    count = _INDEX_START.unpack_from(page, _PAGE.size)[0]
    if not 0 < count <= (len(page) - first) // _ENTRY.size:
        return []
    found = []
    for name, *numbers, _, _ in _ENTRY.iter_unpack(page[first : first + count * _ENTRY.size]):
        stream = Stream(name.rstrip(b"\0").decode("latin-1"), *numbers)
        if not re.fullmatch(r"\w+", stream.name, re.ASCII) or not 0 <= stream.last_size <= stream.page_size:
            return []
        found.append(stream)
    return found


def repack(path: Path, whole: list[Stream], target: Path) -> bool:
    """Write streams as a zip archive with a member each, which the library reads as .dxz. False if a chain is broken."""
    size = path.stat().st_size
    with (
        open(path, "rb") as file,
        zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        for stream in whole:
            with archive.open(stream.name, "w", force_zip64=size > 2**31) as member:
                place = stream.first_page
                for number in range(stream.last_number + 1):
                    length = stream.last_size if number == stream.last_number else stream.page_size
                    if not 0 < place <= size - _PAGE.size - length:
                        return False
                    file.seek(place)
                    mark, own_number, _, place, _, _ = _PAGE.unpack(file.read(_PAGE.size))
                    if (mark, own_number) != (_PAGE_MARK, number):
                        return False
                    member.write(file.read(length))
    return True
