"""What is whole in a workbook that is cut short, which calamine does not open."""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from loadspec.base.errors import ReadError
from loadspec.io import limits
from loadspec.io.cut_files import cut_short, nothing_whole
from loadspec.io.formats import cut_archives, sheet_records
from loadspec.io.formats.sheet_records import Cell
from loadspec.io.options import ReadOptions
from loadspec.signal.channel import Finding

_LAST_ROW, _LAST_COLUMN = 2**20, 2**14  # Excel's
_ODS = b"application/vnd.oasis.opendocument.spreadsheet"


def is_cut(path: Path) -> bool:
    """Whether a workbook of any kind lacks its end."""
    return cut_archives.is_cut(path) or sheet_records.is_cut_xls(path)


def column_number(letters: bytes) -> int:
    """Return 1 for the column A, and 27 for AA."""
    return sum((letter - 64) * 26**i for i, letter in enumerate(letters[::-1]))


def rows(path: Path, options: ReadOptions, findings: list[Finding]) -> list[list[Any]]:
    """Those of the longest sheet."""
    zipped = cut_archives.is_cut(path)
    evidence = cut_archives.EVIDENCE if zipped else "some of its sectors are missing"
    findings.append(cut_short(options, evidence))
    if options.sheet is not None:
        raise ReadError(
            "the names of its sheets may be lost with its end. Leave out --sheet to read the longest."
        )
    parts = dict(cut_archives.members(path)) if zipped else {}
    if parts.get("mimetype") == _ODS:
        found = _ods_rows(parts.get("content.xml", b""))
    else:
        cells = _zipped_cells(parts) if zipped else max(sheet_records.xls_sheets(path), key=len, default=[])
        found = _as_rows(cells, findings)
    if not any(isinstance(value, float | int) for cells in found for value in cells):
        raise nothing_whole(evidence)
    return found


def _as_rows(cells: Iterable[Cell], findings: list[Finding]) -> list[list[Any]]:
    """All but the last, which may lack cells."""
    found: list[list[Any]] = []
    lost, values = False, 0
    for row, column, value in cells:
        if not (0 <= row < _LAST_ROW and 0 <= column < _LAST_COLUMN):
            break
        found += [[] for _ in range(row + 1 - len(found))]
        values += (added := max(column + 1 - len(found[row]), 0))
        limits.check_size(values=10 * values)
        found[row] += [""] * added
        found[row][column] = "" if value is None else value
        lost = lost or value is None
    if lost:
        message = "The workbook's words were lost with its end, so columns have no names or units. Check the time's unit."
        findings.append(Finding("lost-names", message, "warning"))
    findings.append(
        Finding("time-unit", "In a cut workbook, dates and clock times are read as plain numbers.")
    )
    return found[:-1]


def _zipped_cells(parts: dict[str, bytes]) -> Iterator[Cell]:
    sheets = [name for name in parts if re.fullmatch(r"xl/worksheets/[^/]+\.(xml|bin)", name)]
    if not sheets:
        return
    longest = max(sheets, key=lambda name: len(parts[name]))
    if longest.endswith(".bin"):
        yield from sheet_records.xlsb_cells(parts[longest], parts.get("xl/sharedStrings.bin", b""))
        return
    words = [_text(item) for item in _whole(parts.get("xl/sharedStrings.xml", b""), "si")]
    number = -1
    for row in _whole(parts[longest], "row"):
        number, column = int(row.get("r", number + 2)) - 1, -1
        for cell in row:
            letters = re.sub(r"\d", "", cell.get("r", ""))[:3]
            column = (column_number(letters.encode()) or column + 2) - 1
            text = _text(cell)
            if cell.get("t") == "s":
                yield number, column, words[int(text)] if int(text) < len(words) else None
            elif text:
                yield number, column, float(text) if cell.get("t", "n") == "n" else text


def _ods_rows(content: bytes) -> list[list[Any]]:
    """An OpenDocument sheet holds its own words, so calamine reads it once its tags are closed."""
    from python_calamine import CalamineWorkbook

    whole, row_end, _ = content.rpartition(b"</table:table-row>")
    if not whole:
        return []
    closing = b"</table:table></office:spreadsheet></office:body></office:document-content>"
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", _ODS)
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", whole + row_end + closing)
    book = CalamineWorkbook.from_filelike(io.BytesIO(file.getvalue()))
    longest = max(map(book.get_sheet_by_name, book.sheet_names), key=lambda sheet: sheet.height)
    return longest.to_python(skip_empty_area=False)


def _whole(xml: bytes, tag: str) -> Iterator[ElementTree.Element]:
    """The elements of that name which are closed."""
    parser: Any = ElementTree.XMLPullParser()
    with suppress(ElementTree.ParseError):
        for start in range(0, len(xml), 2**20):
            parser.feed(xml[start : start + 2**20])
            for _, element in parser.read_events():
                if element.tag.rpartition("}")[2] == tag:
                    yield element
                    element.clear()


def _text(element: ElementTree.Element) -> str:
    return "".join(own.text or "" for own in element.iter() if own.tag.rpartition("}")[2] in ("v", "t"))
