"""Recover the complete rows of a workbook whose end is missing. The library calamine cannot open such a file."""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook

from loadspec.base.errors import ReadError
from loadspec.io import limits
from loadspec.io.cut_files import cut_short, nothing_whole
from loadspec.io.formats import cut_archives, sheet_records
from loadspec.io.formats.sheet_records import Cell
from loadspec.io.options import ReadOptions
from loadspec.signal.channel import Finding

_LAST_ROW, _LAST_COLUMN = 2**20, 2**14  # These are Excel's limits.
_ODS = b"application/vnd.oasis.opendocument.spreadsheet"


def column_number(letters: bytes) -> int:
    """Return 1 for the column A, and 27 for AA."""
    return sum((letter - 64) * 26**i for i, letter in enumerate(letters[::-1]))


def rows(path: Path, options: ReadOptions, findings: list[Finding]) -> list[list[Any]]:
    """Return the complete rows of the longest sheet of a workbook whose end is missing. Warnings are appended to `findings`."""
    zipped = cut_archives.is_cut(path)
    evidence = cut_archives.EVIDENCE if zipped else "some of its data blocks are missing"
    findings.append(cut_short(options, evidence))
    if options.sheet is not None:
        raise ReadError(
            "the end of the file is missing, so its sheets cannot be found by name. Leave out --sheet to read the longest sheet."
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
    """Arrange (row, column, value) cells as a list of rows. The last row is left out, because it may be incomplete."""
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
        message = "The column names and units were in the missing end of the workbook. Check the unit of the time column."
        findings.append(Finding("lost-names", message, "warning"))
    note = "In a workbook that is cut short, dates and times of day are read as plain numbers."
    findings.append(Finding("time-unit", note))
    return found[:-1]


def _zipped_cells(parts: dict[str, bytes]) -> Iterator[Cell]:
    """Yield (row, column, value) for each cell of the largest sheet. `parts` are the files inside an .xlsx or .xlsb archive."""
    sheets = [name for name in parts if re.fullmatch(r"xl/worksheets/[^/]+\.(xml|bin)", name)]
    if not sheets:
        return
    longest = max(sheets, key=lambda name: len(parts[name]))
    if longest.endswith(".bin"):
        yield from sheet_records.xlsb_cells(parts[longest], parts.get("xl/sharedStrings.bin", b""))
        return
    strings = [_text(item) for item in _closed_elements(parts.get("xl/sharedStrings.xml", b""), "si")]
    number = -1
    for row in _closed_elements(parts[longest], "row"):
        number, column = int(row.get("r", number + 2)) - 1, -1
        for cell in row:
            letters = re.sub(r"\d", "", cell.get("r", ""))[:3]
            column = (column_number(letters.encode()) or column + 2) - 1
            text = _text(cell)
            if cell.get("t") == "s":
                yield number, column, strings[int(text)] if int(text) < len(strings) else None
            elif text:
                yield number, column, float(text) if cell.get("t", "n") == "n" else text


def _ods_rows(content: bytes) -> list[list[Any]]:
    """Return the rows of the longest sheet of an OpenDocument file.

    The end of the file is missing, but a sheet stores its texts together with its numbers. The library calamine can
    therefore read it, once the missing closing XML tags are added.
    """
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


def _closed_elements(xml: bytes, tag: str) -> Iterator[ElementTree.Element]:
    """Yield the XML elements with this tag whose closing tag is still in the file."""
    with suppress(ElementTree.ParseError):
        for _, element in ElementTree.iterparse(io.BytesIO(xml)):
            if element.tag.rpartition("}")[2] == tag:
                yield element
                element.clear()


def _text(element: ElementTree.Element) -> str:
    return "".join(child.text or "" for child in element.iter() if child.tag.rpartition("}")[2] in ("v", "t"))
