"""The whole rows of an .xlsx workbook that is cut short, which calamine does not open."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from loadspec.channel import Finding
from loadspec.errors import ReadError
from loadspec.io import limits
from loadspec.io.cut_files import cut_short, nothing_whole
from loadspec.io.formats import cut_archives
from loadspec.io.options import ReadOptions

_LAST_ROW = 2**20  # Excel's


def rows(path: Path, options: ReadOptions, findings: list[Finding]) -> list[list[Any]]:
    """Those of the longest sheet. Dates come as serial numbers, since their formats may be lost."""
    findings.append(cut_short(options, cut_archives.EVIDENCE))
    parts = dict(cut_archives.members(path))
    sheets = {name: data for name, data in parts.items() if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name)}
    if not sheets:
        raise nothing_whole(cut_archives.EVIDENCE)
    if options.sheet is not None:
        raise ReadError(
            "the names of its sheets may be lost with its end. Leave out --sheet to read the longest."
        )
    words = [_text(item) for item in _whole(parts.get("xl/sharedStrings.xml", b""), "si")]
    found: list[list[Any]] = []
    lost = values = 0
    for row in _whole(max(sheets.values(), key=len), "row"):
        found += [[] for _ in range(min(int(row.get("r", 0)), _LAST_ROW) - 1 - len(found))]
        cells: list[Any] = []
        for cell in row:
            letters = re.sub(r"\d", "", cell.get("r", ""))[:3]
            cells += [""] * (sum((ord(c) - 64) * 26**i for i, c in enumerate(letters[::-1])) - 1 - len(cells))
            value: Any = _text(cell)
            if cell.get("t") == "s":
                lost += int(value) >= len(words)
                value = words[int(value)] if int(value) < len(words) else ""
            cells.append(float(value) if value and cell.get("t", "n") == "n" else value)
        found.append(cells)
        values += len(cells)
        limits.check_size(values=10 * values)
    if lost:
        message = "The workbook's words were lost with its end, so columns have no names or units. Check the time's unit."
        findings.append(Finding("lost-names", message, "warning"))
    if not any(isinstance(value, float) for cells in found for value in cells):
        raise nothing_whole(cut_archives.EVIDENCE)
    return found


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
