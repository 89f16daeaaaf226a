"""Read the table of contents of a Dewesoft file, to notice a missing end before Dewesoft's library crashes on it.

The file consists of named parts, called streams, such as the set-up and the samples. Dewesoft does not publish the layout,
so it was inferred from a .d7d file. A file that does not fit this layout is given to the library unchecked.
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
    """One named part of a Dewesoft file, such as its set-up or its samples.

    It is stored in linked blocks, called pages. Every page except the last contains `page_size` bytes.
    """

    name: str
    first_page: int
    last_page: int
    last_size: int
    last_number: int
    page_size: int

    @property
    def end(self) -> int:
        """The position in bytes at which this part of the file ends, or 0 if the part is empty."""
        return self.last_page + _PAGE.size + self.last_size if self.last_page > 0 else 0


def streams(path: Path) -> list[Stream]:
    """Return the named parts that a Dewesoft file lists in its table of contents, or an empty list if the layout is unknown."""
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
    """Copy the `intact` parts of a Dewesoft file into a zip archive, which Dewesoft's library can read as a .dxz file.

    Return whether this succeeded. It fails if a block of any part is missing or out of order.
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
