"""Excel and OpenDocument workbooks, through calamine. A sheet is then read like a text table."""

import datetime
import re
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook

from loadspec.channel import Finding
from loadspec.errors import ReadError, suggest
from loadspec.io import limits
from loadspec.io.formats import cut_workbooks, sheet_records
from loadspec.io.formats.text.delimited import open_text
from loadspec.io.names import fold
from loadspec.io.options import ReadOptions
from loadspec.io.tables.groups import Tables

MAX_CELLS = 50_000_000
_DAY_ZERO, _DAY_ZERO_1904 = datetime.datetime(1899, 12, 31), datetime.datetime(1904, 1, 1)
_NOTES = 30  # a sheet with fewer rows than this, beside a far longer one, holds notes


def open_source(path: Path, options: ReadOptions) -> Tables:
    """Lines in messages and options are the sheet's rows."""
    findings: list[Finding] = []
    if (book := _opened(path)) is None:
        rows = cut_workbooks.rows(path, options, findings)
    else:
        rows = book.get_sheet_by_name(_choose_sheet(book, options.sheet)).to_python(skip_empty_area=False)
    blocks = [
        "".join("\t".join(map(_spell, row)) + "\n" for row in rows[i : i + 200_000])
        for i in range(0, len(rows), 200_000)
    ]
    head = "".join(blocks[:1])
    return open_text(
        lambda: iter(blocks), head, replace(options, separator="\t"), findings, sum(map(len, blocks))
    )


def _opened(path: Path) -> CalamineWorkbook | None:
    """None if it is cut short."""
    if cut_workbooks.is_cut(path):
        return None
    if zipfile.is_zipfile(path):
        _check_extent(path)
    try:
        with open(path, "rb") as file:
            return CalamineWorkbook.from_filelike(file)
    except CalamineError:
        if sheet_records.ends_within_a_sector(path):
            return None
        raise


def _check_extent(path: Path) -> None:
    """Calamine allocates the whole rectangle up to the furthest cell."""
    with zipfile.ZipFile(path) as archive:
        for name in limits.checked_archive(path):
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                rows = columns = 0
                with archive.open(name) as file:
                    while chunk := file.read(2**24):
                        used = set(re.findall(rb'<c r="([A-Z]+)\d+"[^>]*[^/]>', chunk))
                        rows = max([rows, *map(int, re.findall(rb'<row r="(\d+)"', chunk))])
                        columns = max(
                            [columns, *(sum((c - 64) * 26**i for i, c in enumerate(u[::-1])) for u in used)]
                        )
                if rows * columns > MAX_CELLS:
                    raise ReadError(
                        f"a sheet spans {rows * columns:,} cells; the limit is {MAX_CELLS:,}. Save it as CSV."
                    )


def _choose_sheet(book: Any, wanted: str | None) -> str:
    if wanted is not None:
        for name in book.sheet_names:
            if fold(name) == fold(wanted):
                return name
        raise ReadError(f"there is no sheet {wanted!r}. {suggest(wanted, book.sheet_names)}")
    if len(book.sheet_names) == 1:
        return book.sheet_names[0]
    heights = {name: book.get_sheet_by_name(name).height for name in book.sheet_names}
    tallest = max(heights.values())
    filled = [name for name, height in heights.items() if height >= min(_NOTES, tallest / 4)]
    if len(filled) > 1:
        raise ReadError(f"several sheets hold data; choose one with --sheet. {suggest('', filled)}")
    return filled[0]


def _spell(value: Any) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        # A number is never in doubt, so it must not look like one with a thousands separator.
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(value, datetime.date) and value.year <= 1904:
        # A time past 24 hours is stored as a date in the workbook's first days.
        moment = (
            value
            if isinstance(value, datetime.datetime)
            else datetime.datetime.combine(value, datetime.time())
        )
        value = moment - (_DAY_ZERO_1904 if value.year == 1904 else _DAY_ZERO)
    if isinstance(value, datetime.timedelta):
        return f"{value.days} days {value - datetime.timedelta(value.days)}"
    return " ".join(str(value).replace('"', "''").split())
