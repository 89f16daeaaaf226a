"""Recover the cells of a binary Excel workbook (.xls or .xlsb) whose end is missing.

Such a workbook is a sequence of "records", each with a type, a length and some content, such as one cell.
The library calamine is not given a repaired copy, because a few wrong bytes in an .xlsb sheet can make it end the process.
"""

import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from loadspec.io import limits

# A cell is its row, column and value. The value None means a text that was in the missing end of the file.
Cell = tuple[int, int, float | str | None]

_COMPOUND = b"\xd0\xcf\x11\xe0"  # An .xls file is a compound file, which has this signature.
_GLOBALS = b"\x09\x08\x10\x00\x00\x06\x05\x00"  # This record opens a BIFF8 workbook.
_LONGEST_RECORD = 8224  # A BIFF8 record has at most this many bytes.
# These are record types. The names that begin with _B_ belong to .xlsb, and the others to .xls.
_BEGIN, _STRINGS, _CONTINUE, _PASSWORD = 0x809, 0xFC, 0x3C, 0x2F
_NUMBER, _RK, _MULTIPLE_RK, _STRING, _FORMULA = 0x203, 0x27E, 0xBD, 0xFD, 0x6
_B_ROW, _B_RK, _B_NUMBER, _B_TEXT, _B_STRING, _B_FORMULA, _B_SHARED = 0, 2, 5, 6, 7, 9, 19


def _rk_number(bits: int) -> float:
    """Return the float for a number in Excel's compact 32-bit form, called RK.

    It stores an integer or the upper bits of a 64-bit float. One bit says whether to divide the result by 100.
    """
    value = float(bits >> 2) if bits & 2 else struct.unpack("<d", struct.pack("<ii", 0, bits & ~3))[0]
    return value / 100 if bits & 1 else value


def _allocation(header: bytes) -> tuple[int, list[int]]:
    """Return the size in bytes of the blocks ("sectors") of an .xls file, and where its table of used blocks is stored.

    That table itself fills one or more blocks. The result lists the numbers of these blocks.
    """
    sectors = struct.unpack_from("<109i", header, 76)
    return 1 << min(header[30], 12), [sector for sector in sectors if sector >= 0]


def is_cut_xls(path: Path) -> bool:
    """Return whether the file is an .xls file that ends before the last block ("sector") that it lists as used."""
    with open(path, "rb") as file:
        if len(header := file.read(512)) < 512 or not header.startswith(_COMPOUND):
            return False
        size, table = _allocation(header)
        file.seek((max(table, default=0) + 1) * size)
        if len(file.read(size)) < size or not table:
            return True
        file.seek((table[-1] + 1) * size)
        # The entry -1 marks a free sector, and 0 is padding.
        used = np.flatnonzero(~np.isin(np.frombuffer(file.read(size), "<i4"), (-1, 0)))
    last = (len(table) - 1) * size // 4 + int(used.max(initial=0))
    return path.stat().st_size <= (last + 1) * size


def ends_within_a_sector(path: Path) -> bool:
    """Return whether the file is an .xls file that ends in the middle of one of its 512-byte blocks ("sectors").

    This is only a weak sign that its end is missing, because some programs do not fill the last sector.
    """
    with open(path, "rb") as file:
        return file.read(len(_COMPOUND)) == _COMPOUND and path.stat().st_size % 512 > 0


def xls_sheets(path: Path) -> list[list[Cell]]:
    """Return the cells that remain of each sheet in an .xls file.

    This assumes that the content is stored in order, interrupted only by the file's list of used blocks.
    """
    limits.check_size(values=path.stat().st_size)
    content = path.read_bytes()
    size, table = _allocation(content)
    if struct.unpack_from("<I", content, 44)[0] > len(table):
        # The header lists the table's sectors for only the first 7 MB. After that, they can be anywhere.
        content = content[: (len(table) * size // 4 + 1) * size]
    sectors = (
        content[(i + 1) * size : (i + 2) * size] for i in range(len(content) // size) if i not in table
    )
    stream = b"".join(sectors)
    offset, sheets = stream.find(_GLOBALS), list[list[Cell]]()
    string_records, strings, continued_kind = list[bytes](), dict[int, str](), 0
    with suppress(struct.error):
        while offset >= 0:
            kind, length = struct.unpack_from("<HH", stream, offset)
            body, offset = stream[offset + 4 : offset + 4 + length], offset + 4 + length
            if kind in (0, _PASSWORD) or length > _LONGEST_RECORD or len(body) < length:
                break
            continued_kind = continued_kind if kind == _CONTINUE else kind
            if continued_kind == _STRINGS:
                string_records.append(body)
            elif kind == _BEGIN:
                sheets.append([])
                strings = strings or dict(enumerate(_xls_strings(string_records)))
            else:
                sheets[-1] += _xls_cells(kind, body, strings)
    return sheets


def _xls_cells(kind: int, body: bytes, strings: dict[int, str]) -> Iterator[Cell]:
    """Yield (row, column, value) for each cell in one entry of an .xls file. `strings` has the workbook's texts by number."""
    if kind in (_RK, _MULTIPLE_RK):
        row, first = struct.unpack_from("<HH", body)
        for i in range((len(body) - 4) // 6):
            yield row, first + i, _rk_number(struct.unpack_from("<i", body, 6 + 6 * i)[0])
    elif kind == _NUMBER or (kind == _FORMULA and body[12:14] != b"\xff\xff"):
        yield struct.unpack_from("<HH2xd", body)
    elif kind == _STRING:
        row, column, number = struct.unpack_from("<HH2xI", body)
        yield row, column, strings.get(number)


def _xls_strings(records: list[bytes]) -> list[str]:
    """Return the list of texts that the cells of an .xls file refer to by number.

    A text can continue in the next piece (record) of the file. That piece then starts with a byte that gives the encoding
    again.
    """
    strings, rest = [], iter(records)
    body = memoryview(next(rest, b""))[8:]
    with suppress(StopIteration, struct.error, IndexError):
        while True:
            body = body or memoryview(next(rest))
            length, flags = struct.unpack_from("<HB", body)
            extras = struct.Struct("<" + "H" * bool(flags & 8) + "I" * bool(flags & 4))
            sizes = extras.unpack_from(body, 3)
            skipped = (4 * sizes[0] if flags & 8 else 0) + (sizes[-1] if flags & 4 else 0)
            body, text = body[3 + extras.size :], b""
            while True:
                wide, missing = flags & 1, length - len(text) // 2
                part, body = bytes(body[: missing << wide]), body[missing << wide :]
                text += part if wide else part.decode("latin-1").encode("utf-16-le")
                if len(text) >= 2 * length:
                    break
                body = memoryview(next(rest))
                flags, body = body[0], body[1:]
            strings.append(text.decode("utf-16-le", "replace"))
            while skipped > len(body):
                skipped, body = skipped - len(body), memoryview(next(rest))
            body = body[skipped:]
    return strings


def _xlsb_records(content: bytes) -> Iterator[tuple[int, bytes]]:
    """Yield the type number and the content of each complete entry (record) in a part of an .xlsb file.

    The type and the length are stored with seven bits per byte.
    """
    offset = 0

    def number() -> int:
        nonlocal offset
        value = 0
        for shift in (0, 7, 14, 21):
            byte, offset = content[offset], offset + 1
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                break
        return value

    with suppress(IndexError):
        while True:
            kind, length = number(), number()
            if (offset := offset + length) > len(content):
                return
            yield kind, content[offset - length : offset]


def _xlsb_text(body: bytes) -> str:
    return body[4 : 4 + 2 * int.from_bytes(body[:4], "little")].decode("utf-16-le", "replace")


def xlsb_cells(sheet: bytes, shared: bytes) -> Iterator[Cell]:
    """Yield (row, column, value) for each cell of an .xlsb sheet.

    `sheet` is the sheet's file inside the zip archive. `shared` is the file with the texts that the cells refer to by
    number.
    """
    strings = dict(
        enumerate(_xlsb_text(body[1:]) for kind, body in _xlsb_records(shared) if kind == _B_SHARED)
    )
    row = 0
    with suppress(struct.error):
        for kind, body in _xlsb_records(sheet):
            if kind == _B_ROW:
                (row,) = struct.unpack_from("<I", body)
            elif kind in (_B_NUMBER, _B_FORMULA):
                column, value = struct.unpack_from("<I4xd", body)
                yield row, column, value
            elif kind == _B_RK:
                column, bits = struct.unpack_from("<I4xi", body)
                yield row, column, _rk_number(bits)
            elif kind == _B_STRING:
                column, index = struct.unpack_from("<I4xI", body)
                yield row, column, strings.get(index)
            elif kind == _B_TEXT:
                yield row, struct.unpack_from("<I", body)[0], _xlsb_text(body[8:])
