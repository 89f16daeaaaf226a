"""The cells in the records of Excel's binary workbooks, .xls (BIFF8) and .xlsb, as far as a cut file has them."""

import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from loadspec.io import limits

Cell = tuple[int, int, float | str | None]  # row, column and value; None is a word that the cut has taken

_COMPOUND = b"\xd0\xcf\x11\xe0"  # the container of an .xls file
_GLOBALS = b"\x09\x08\x10\x00\x00\x06\x05\x00"  # the record that opens a workbook of BIFF8
_LONGEST = 8224  # bytes in one of its records
_BEGIN, _WORDS, _CONTINUE, _PASSWORD = 0x809, 0xFC, 0x3C, 0x2F
_NUMBER, _PACKED, _SEVERAL_PACKED, _WORD, _FORMULA = 0x203, 0x27E, 0xBD, 0xFD, 0x6
_B_ROW, _B_PACKED, _B_NUMBER, _B_TEXT, _B_WORD, _B_FORMULA, _B_LISTED_WORD = 0, 2, 5, 6, 7, 9, 19


def _unpacked(bits: int) -> float:
    """An RK number: a whole number or the top of a double, perhaps in hundredths."""
    value = float(bits >> 2) if bits & 2 else struct.unpack("<d", struct.pack("<ii", 0, bits & ~3))[0]
    return value / 100 if bits & 1 else value


def _word(words: list[str], number: int) -> str | None:
    return words[number] if number < len(words) else None


def _allocation(header: bytes) -> tuple[int, list[int]]:
    """The size of a compound file's sectors, and those that hold its allocation table."""
    return 1 << min(header[30], 12), [own for own in struct.unpack_from("<109i", header, 76) if own >= 0]


def is_cut_xls(path: Path) -> bool:
    """Whether a compound file lacks sectors that its allocation table has in use."""
    with open(path, "rb") as file:
        if len(header := file.read(512)) < 512 or not header.startswith(_COMPOUND):
            return False
        size, table = _allocation(header)
        file.seek((max(table, default=0) + 1) * size)
        if len(file.read(size)) < size or not table:
            return True
        file.seek((table[-1] + 1) * size)
        used = np.flatnonzero(~np.isin(np.frombuffer(file.read(size), "<i4"), (-1, 0)))  # free, or padding
    last = (len(table) - 1) * size // 4 + int(used.max(initial=0))
    return path.stat().st_size <= (last + 1) * size


def ends_within_a_sector(path: Path) -> bool:
    """A weaker sign of a cut, since some writers do not fill the last one."""
    with open(path, "rb") as file:
        return file.read(len(_COMPOUND)) == _COMPOUND and path.stat().st_size % 512 > 0


def xls_sheets(path: Path) -> list[list[Cell]]:
    """Writers store the records in one run of sectors, which only the allocation table interrupts."""
    limits.check_size(values=path.stat().st_size)
    content = path.read_bytes()
    size, table = _allocation(content)
    if struct.unpack_from("<I", content, 44)[0] > len(table):
        # The header lists the table for only the first 7 MB. Beyond them, its sectors may stand anywhere.
        content = content[: (len(table) * size // 4 + 1) * size]
    sectors = (
        content[(i + 1) * size : (i + 2) * size] for i in range(len(content) // size) if i not in table
    )
    stream = b"".join(sectors)
    place, sheets = stream.find(_GLOBALS), list[list[Cell]]()
    listed, words, before = list[bytes](), list[str](), 0
    with suppress(struct.error):
        while place >= 0:
            kind, length = struct.unpack_from("<HH", stream, place)
            body, place = stream[place + 4 : place + 4 + length], place + 4 + length
            if kind in (0, _PASSWORD) or length > _LONGEST or len(body) < length:
                break
            before = before if kind == _CONTINUE else kind
            if before == _WORDS:
                listed.append(body)
            elif kind == _BEGIN:
                sheets.append([])
                words = words or _xls_words(listed)
            else:
                sheets[-1] += _xls_cells(kind, body, words)
    return sheets


def _xls_cells(kind: int, body: bytes, words: list[str]) -> Iterator[Cell]:
    if kind in (_PACKED, _SEVERAL_PACKED):
        row, first = struct.unpack_from("<HH", body)
        for i in range((len(body) - 4) // 6):
            yield row, first + i, _unpacked(struct.unpack_from("<i", body, 6 + 6 * i)[0])
    elif kind == _NUMBER or (kind == _FORMULA and body[12:14] != b"\xff\xff"):
        yield struct.unpack_from("<HH2xd", body)
    elif kind == _WORD:
        row, column, number = struct.unpack_from("<HH2xI", body)
        yield row, column, _word(words, number)


def _xls_words(records: list[bytes]) -> list[str]:
    """The shared strings. One that runs over the end of a record starts the next with its flags again."""
    words, rest = [], iter(records)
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
            words.append(text.decode("utf-16-le", "replace"))
            while skipped > len(body):
                skipped, body = skipped - len(body), memoryview(next(rest))
            body = body[skipped:]
    return words


def _xlsb_records(content: bytes) -> Iterator[tuple[int, bytes]]:
    """Each record's type and length are written seven bits to a byte."""
    place = 0

    def number() -> int:
        nonlocal place
        value = 0
        for shift in (0, 7, 14, 21):
            byte, place = content[place], place + 1
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                break
        return value

    with suppress(IndexError):
        while True:
            kind, length = number(), number()
            if (place := place + length) > len(content):
                return
            yield kind, content[place - length : place]


def _xlsb_text(body: bytes) -> str:
    return body[4 : 4 + 2 * int.from_bytes(body[:4], "little")].decode("utf-16-le", "replace")


def xlsb_cells(sheet: bytes, shared: bytes) -> Iterator[Cell]:
    """From a sheet's part of the archive, and that of the shared strings."""
    words = [_xlsb_text(body[1:]) for kind, body in _xlsb_records(shared) if kind == _B_LISTED_WORD]
    row = 0
    with suppress(struct.error):
        for kind, body in _xlsb_records(sheet):
            if kind == _B_ROW:
                (row,) = struct.unpack_from("<I", body)
            elif kind in (_B_NUMBER, _B_FORMULA):
                column, value = struct.unpack_from("<I4xd", body)
                yield row, column, value
            elif kind == _B_PACKED:
                column, bits = struct.unpack_from("<I4xi", body)
                yield row, column, _unpacked(bits)
            elif kind == _B_WORD:
                column, listed = struct.unpack_from("<I4xI", body)
                yield row, column, _word(words, listed)
            elif kind == _B_TEXT:
                yield row, struct.unpack_from("<I", body)[0], _xlsb_text(body[8:])
