"""What a cell of text holds, and numbers however they are spelled."""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from functools import lru_cache
from typing import Literal

import numpy as np

from loadspec.base.checks import Floats
from loadspec.base.errors import ReadError
from loadspec.io.formats.text.stamps import is_stamp

CellKind = Literal["number", "stamp", "text", "empty", "missing"]

MISSING = {
    *("nan", "+nan", "-nan", "na", "n/a", "n.a.", "#n/a", "#nv", "null", "none", "-", "--", "---", "?"),
    *("#value!", "#div/0!", "#num!", "#wert!", "1.#qnan", "-1.#ind", "<na>"),
    *("∞", "+∞", "-∞", "−∞", "1.#inf", "-1.#inf"),
}
_INFINITE = {"inf": np.inf, "+inf": np.inf, "-inf": -np.inf, "infinity": np.inf, "-infinity": -np.inf}
_SPACES = "'’ \u00a0\u202f\u2009"
_MINUS = "−–"


def _pattern(decimal: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{other}{_SPACES}]\d{{3}})+"
    body = rf"(?:(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+)"
    return re.compile(rf"(?:[-+{_MINUS}] *)?{body}(?:[eEdD][-+{_MINUS}]?\d+)?", re.ASCII)


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAIN = {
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
    """What a trimmed cell holds. `missing` lists the user's own words for "no value"."""
    return "missing" if cell in missing else _kind(cell)


def has_numbers(cells: Iterable[str]) -> bool:
    """Whether any of the cells is a number."""
    return any(_kind(cell) == "number" for cell in cells)


def is_mode(cells: list[str], missing: Collection[str] = ()) -> bool:
    """Whether cells are mostly words, or gears such as N, 1 and 2."""
    seen = Counter(kind_of(cell, missing) for cell in cells)
    gears = len(cells) > 20 and all(re.fullmatch(r"[PRND]?\d?", cell) for cell in cells)
    return seen["text"] + seen["stamp"] > seen["number"] or (gears and seen["text"] > 0)


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that these cells prove. '1,234' proves neither."""
    marks = set()
    for cell in cells:
        fits = [mark for mark in ".," if _NUMBER[mark].fullmatch(cell)]
        if len(fits) == 1:
            marks.add(fits[0])
    return marks


def settle_decimal(cells: list[str], file_marks: set[str], separator: str) -> str | None:
    """The decimal mark of a column, or None while its cells are all whole numbers."""
    numbers = [cell for cell in cells if _kind(cell) == "number"]
    own = decimal_marks(numbers)
    if len(own) == 2:
        # The first one counts; the cell that breaks with it is then refused by line.
        return next(marks for cell in numbers if (marks := decimal_marks([cell]))).pop()
    if own or len(file_marks) == 1:
        return min(own or file_marks)
    doubtful = [cell for cell in numbers if "." in cell or "," in cell]
    if not doubtful:
        return None
    everywhere = len(doubtful) == len(numbers)
    if "." in doubtful[0] and (separator == "," or (everywhere and separator != ";")):
        return "."
    raise ReadError(
        f"{doubtful[0]!r} may be a fraction or a number of thousands, and nothing in the file says which. "
        "Give the decimal mark: --decimal . or --decimal ,"
    )


class BadCell(Exception):
    """The cell at `row` is no number."""

    def __init__(self, row: int) -> None:
        self.row = row


def to_numbers(cells: list[str], decimal: str, missing: Collection[str] = ()) -> Floats:
    """The cells' values; NaN where a cell is empty or says "no value"."""
    values = np.empty(len(cells))
    fits, plain = _NUMBER[decimal].fullmatch, _PLAIN[decimal]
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
    """Among decimal commas, '1.234' is a number of thousands only if the other cells of its column bear that out."""
    other = "," if decimal == "." else "."
    marked = [row for row, cell in enumerate(cells) if other in cell and np.isfinite(values[row])]
    if not marked or decimal_marks(cells[row] for row in marked):
        return
    rest = np.setdiff1d(np.flatnonzero(np.isfinite(values)), marked)
    if rest.size >= 3 * len(marked):
        has_fractions = all(decimal in cells[row] for row in rest)
        if has_fractions or not 100 <= np.abs(values[rest]).max() < 1000:
            raise BadCell(marked[0])
