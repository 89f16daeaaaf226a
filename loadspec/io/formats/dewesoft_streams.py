"""The index of the streams in a Dewesoft file. It shows that a file is cut short before the library crashes on it.

Dewesoft does not publish the layout, so it was inferred from a .d7d file. A file whose index does not fit this layout
is passed to the library unchecked.
"""

import re
import struct
import zipfile
from dataclasses import dataclass
from pathlib import Path

_SIGNATURE = b"MULTI_STREAM_FILE_VER"
_INDEX_NAME, _PAGE_SIGNATURE = b"___INDEX", b"PAG1"
# A page header holds a signature, the page number, the previous and next page, the stream and an unused field.
_PAGE = struct.Struct("<4siqqii")
_INDEX_START = struct.Struct("<iq")  # The fields are the number of streams and the offset of the first entry.
# An entry holds the name, the first and last page, the size and number of the last page, the page size and two more
# fields.
_ENTRY = struct.Struct("<8sqqiiiBq")
_MOST_ENTRIES = 44  # The first page of the index has room for this many entries.


@dataclass(frozen=True)
class Stream:
    """One stream of a Dewesoft file, stored as a chain of pages. Every page except the last holds `page_size` bytes."""

    name: str
    first_page: int
    last_page: int
    last_size: int
    last_number: int
    page_size: int

    @property
    def end(self) -> int:
        """The byte offset at which the stream ends, or 0 if it has no pages."""
        return self.last_page + _PAGE.size + self.last_size if self.last_page > 0 else 0


def streams(path: Path) -> list[Stream]:
    """Return the streams in the file's index. The list is empty if the index does not have the expected layout."""
    with open(path, "rb") as file:
        start = file.read(512).ljust(520, b"\0")
        if not start.startswith(_SIGNATURE) or not 0 < (name_at := start.find(_INDEX_NAME)) < 500:
            return []
        file.seek(min(struct.unpack_from("<Q", start, name_at + len(_INDEX_NAME))[0], path.stat().st_size))
        page = file.read(_PAGE.size + _INDEX_START.size + _MOST_ENTRIES * _ENTRY.size)
    first = _PAGE.size + _INDEX_START.size
    if not page.startswith(_PAGE_SIGNATURE) or len(page) < first:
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


def repack(path: Path, intact: list[Stream], target: Path) -> bool:
    """Write the streams as the members of a zip archive, which the library can read as a .dxz file.

    Return False if the chain of pages of any stream is broken.
    """
    size = path.stat().st_size
    with (
        open(path, "rb") as file,
        zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        for stream in intact:
            with archive.open(stream.name, "w", force_zip64=size > 2**31) as member:
                offset = stream.first_page
                for number in range(stream.last_number + 1):
                    length = stream.last_size if number == stream.last_number else stream.page_size
                    if not 0 < offset <= size - _PAGE.size - length:
                        return False
                    file.seek(offset)
                    signature, page_number, _, offset, _, _ = _PAGE.unpack(file.read(_PAGE.size))
                    if (signature, page_number) != (_PAGE_SIGNATURE, number):
                        return False
                    member.write(file.read(length))
    return True
