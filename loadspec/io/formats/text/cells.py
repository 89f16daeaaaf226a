"""Split lines of text into cells, classify the cells, and convert numbers in any common notation.

A cell is the text between two separators, such as '1.5' in the line '0.01,1.5,EV'.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from functools import lru_cache
from typing import Literal

import numpy as np

from loadspec.base.checks import Floats
from loadspec.base.errors import ReadError
from loadspec.io.formats.text.stamps import is_stamp

Row = tuple[int, list[str]]  # A row is its line number, counted from 1, and its cells.
_COMMENT_STARTS = ("#", "//", "%")
_WORD = re.compile(r'"([^"]*)"|([^ \t]+)')

CellKind = Literal["number", "stamp", "text", "empty", "missing"]

MISSING = {
    *("nan", "+nan", "-nan", "na", "n/a", "n.a.", "#n/a", "#nv", "null", "none", "-", "--", "---", "?"),
    *("#value!", "#div/0!", "#num!", "#wert!", "1.#qnan", "-1.#ind", "<na>"),
    *("∞", "+∞", "-∞", "−∞", "1.#inf", "-1.#inf"),
}
_INFINITE = {"inf": np.inf, "+inf": np.inf, "-inf": -np.inf, "infinity": np.inf, "-infinity": -np.inf}
_SPACES = "'’ \u00a0\u202f\u2009"
_MINUS = "−–"


def split_rows(text: str, separator: str, first_line: int = 1) -> Iterator[Row]:
    """Yield the rows that are not empty, with their cells trimmed. The separator " " means any run of spaces and tabs."""
    text = text.rstrip("\0\x1a")
    if separator in ("", " "):
        for number, line in enumerate(text.split("\n"), first_line):
            if separator:
                cells = [quoted or bare for quoted, bare in _WORD.findall(line)]
            else:
                cells = [line.strip().strip('"').strip()]
            if any(cells):
                yield number, cells
        return
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    number = first_line
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            # A stray quote would swallow the lines after it.
            if first_line + reader.line_num - number > 1 and any(_swallowed(c, separator) for c in cells):
                raise csv.Error("a quote is not closed")
            if any(cells):
                yield number, cells
            number = first_line + reader.line_num
    except csv.Error as error:
        raise ReadError(f"line {number:,} cannot be split into cells: {error}.") from None


def _swallowed(cell: str, separator: str) -> bool:
    """Return whether a text in quotes seems to contain further rows of data, because its closing quote is missing."""
    return bool(re.search(rf"\n[-+]?\d[^\n]*{re.escape(separator)}", cell))


def used_width(cells: list[str]) -> int:
    """Return the number of cells in a row, without the empty cells at its end."""
    return next((len(cells) - i for i, cell in enumerate(reversed(cells)) if cell), 0)


def is_comment(cells: list[str]) -> bool:
    """Return whether a row is a comment. A spreadsheet error such as '#N/A' is not a comment."""
    return cells[0].startswith(_COMMENT_STARTS) and not re.fullmatch(r"#[A-Z/0]+[!?]?", cells[0])


def _pattern(decimal: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{other}{_SPACES}]\d{{3}})+"
    body = rf"(?:(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+)"
    return re.compile(rf"(?:[-+{_MINUS}] *)?{body}(?:[eEdD][-+{_MINUS}]?\d+)?", re.ASCII)


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PYTHON = {
    decimal: str.maketrans(
        {**dict.fromkeys(other + _SPACES), **dict.fromkeys(_MINUS, "-"), decimal: ".", "d": "e", "D": "e"}
    )
    for decimal, other in (".,", ",.")
}


@lru_cache(maxsize=2**16)
def _kind(cell: str) -> CellKind:
    if not cell:
        return "empty"
    if _NUMBER["."].fullmatch(cell) or _NUMBER[","].fullmatch(cell):
        return "number"
    if cell.lower() in MISSING or cell.lower() in _INFINITE:
        return "missing"
    return "stamp" if is_stamp(cell) else "text"


def kind_of(cell: str, missing: Collection[str] = ()) -> CellKind:
    """Return what a cell contains: "number", "stamp" (a date or time), "text", "empty" or "missing" (a word such as NaN).

    The cell must have no spaces at its ends. `missing` lists the user's own words for "no value".
    """
    return "missing" if cell in missing else _kind(cell)


def has_numbers(cells: Iterable[str]) -> bool:
    """Return whether any of the cells is a number."""
    return any(_kind(cell) == "number" for cell in cells)


def is_mode(cells: list[str], missing: Collection[str] = ()) -> bool:
    """Return whether the cells look like an operating mode: they are mostly words, or they are gears such as N, 1 and 2."""
    seen = Counter(kind_of(cell, missing) for cell in cells)
    gears = len(cells) > 20 and all(re.fullmatch(r"[PRND]?\d?", cell) for cell in cells)
    return seen["text"] + seen["stamp"] > seen["number"] or (gears and seen["text"] > 0)


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Return the decimal marks that these cells certainly use. An ambiguous cell such as '1,234' proves no mark."""
    marks = set()
    for cell in cells:
        fits = [mark for mark in ".," if _NUMBER[mark].fullmatch(cell)]
        if len(fits) == 1:
            marks.add(fits[0])
    return marks


def settle_decimal(cells: list[str], file_marks: set[str], separator: str) -> str | None:
    """Return the decimal mark of a column, or None if it is still unknown because all cells are whole numbers.

    `file_marks` holds the marks that the file's other cells use. Refuse the column if its mark is ambiguous.
    """
    numbers = [cell for cell in cells if _kind(cell) == "number"]
    column_marks = decimal_marks(numbers)
    if len(column_marks) == 2:
        # The first mark wins. A cell with the other mark is refused later, with its line number.
        return next(marks for cell in numbers if (marks := decimal_marks([cell]))).pop()
    if column_marks or len(file_marks) == 1:
        return min(column_marks or file_marks)
    doubtful = [cell for cell in numbers if "." in cell or "," in cell]
    if not doubtful:
        return None
    everywhere = len(doubtful) == len(numbers)
    if "." in doubtful[0] and (separator == "," or (everywhere and separator != ";")):
        return "."
    raise ReadError(
        f"{doubtful[0]!r} may have a decimal mark or a thousands separator, and nothing in the file says which. "
        "Give the decimal mark: --decimal . or --decimal ,"
    )


class BadCell(Exception):
    """The error for a cell that is not a number. `row` is the index of that cell in its column."""

    def __init__(self, row: int) -> None:
        self.row = row


def to_numbers(cells: list[str], decimal: str, missing: Collection[str] = ()) -> Floats:
    """Convert cells to numbers. A cell that is empty or means "no value" gives NaN."""
    values = np.empty(len(cells))
    fits, plain = _NUMBER[decimal].fullmatch, _TO_PYTHON[decimal]
    for row, cell in enumerate(cells):
        if cell not in missing and fits(cell):
            values[row] = float(cell.translate(plain))
        elif kind_of(cell, missing) in ("empty", "missing"):
            values[row] = _INFINITE.get(cell.lower(), np.nan)
        else:
            raise BadCell(row)
    _refuse_stray_mark(cells, values, decimal)
    return values


def _refuse_stray_mark(cells: list[str], values: Floats, decimal: str) -> None:
    """Refuse a cell that seems to use the wrong decimal mark.

    Among decimal commas, '1.234' could mean 1234. It is accepted only if the other cells of its column make that
    plausible.
    """
    other = "," if decimal == "." else "."
    marked = [row for row, cell in enumerate(cells) if other in cell and np.isfinite(values[row])]
    if not marked or decimal_marks(cells[row] for row in marked):
        return
    rest = np.setdiff1d(np.flatnonzero(np.isfinite(values)), marked)
    if rest.size >= 3 * len(marked):
        has_fractions = all(decimal in cells[row] for row in rest)
        if has_fractions or not 100 <= np.abs(values[rest]).max() < 1000:
            raise BadCell(marked[0])
