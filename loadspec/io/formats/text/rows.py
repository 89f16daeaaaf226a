"""Splitting lines into cells."""

import csv
import io
import re
from collections.abc import Iterator

from loadspec.base.errors import ReadError

Row = tuple[int, list[str]]  # the line's number, from 1, and its cells
COMMENTS = ("#", "//", "%")
_WORD = re.compile(r'"([^"]*)"|([^ \t]+)')


def split_rows(text: str, separator: str, first_line: int = 1) -> Iterator[Row]:
    """The rows that hold anything, their cells trimmed. A space stands for any run of blanks."""
    text = text.rstrip("\0\x1a")
    if separator in ("", " "):
        for number, line in enumerate(text.split("\n"), first_line):
            cells = (
                [a or b for a, b in _WORD.findall(line)] if separator else [line.strip().strip('"').strip()]
            )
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
    return bool(re.search(rf"\n[-+]?\d[^\n]*{re.escape(separator)}", cell))


def used_width(cells: list[str]) -> int:
    """The number of cells up to the last that holds anything."""
    return next((len(cells) - i for i, cell in enumerate(reversed(cells)) if cell), 0)


def is_comment(cells: list[str]) -> bool:
    """Whether a row is a comment. '#N/A' is not."""
    return cells[0].startswith(COMMENTS) and not re.fullmatch(r"#[A-Z/0]+[!?]?", cells[0])
