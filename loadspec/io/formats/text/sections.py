"""Read a text file that has a heading before each block of rows, as MTS test machines write it.

Blocks with the same heading form one table. Each table is read from a copy of the text in which all other lines are
empty. Messages then give the true line numbers of the file.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

from loadspec.io import limits
from loadspec.io.formats.text import header
from loadspec.io.formats.text.cells import kind_of, split_rows, used_width
from loadspec.io.names import fold

Blocks = Callable[[], Iterator[str]]
_STARTS_ROW = r"[\t ;,|\"]*[-+−]?[.,]?\d"
_WORDED_LINES = re.compile(rf"\n(?:(?!{_STARTS_ROW})[^\n]*\n)+")
_MTS = re.compile(r"MTS[^|\n]*(?:\|[^|\n]*){4}\|([^|\n]*)\|")  # The sixth field is the decimal mark.
_MOST_TABLES = 100
_LONGEST_HEADING = 2**20  # A heading has at most this many characters.


@dataclass(frozen=True)
class _Heading:
    """The heading above one block of rows.

    `start` and `end` are character positions in the file. `names` is the position of the column names, and `line` is
    their line number.
    """

    start: int
    names: int
    end: int
    line: int
    title: str
    columns: tuple[str, ...]
    separator: str


@dataclass
class TextSection:
    """One table of the file. `spans` lists the start and end of each of its parts, as character positions in the file."""

    title: str
    separator: str
    header_line: int
    spans: list[tuple[int, float]] = field(default_factory=list)

    def alone(self, blocks: Blocks) -> Iterator[str]:
        """Yield the text of the file, with all lines emptied that do not belong to this table."""
        offset, at, waiting = 0, 0, ""
        for block in blocks():
            parts, done = [], 0
            while at < len(self.spans) and self.spans[at][0] < offset + len(block):
                start = max(self.spans[at][0] - offset, 0)
                end = int(min(self.spans[at][1] - offset, len(block)))
                parts += ["\n" * block.count("\n", done, start), block[start:end]]
                done = end
                if self.spans[at][1] > offset + len(block):
                    break
                at += 1
            offset += len(block)
            waiting += "".join(parts) + "\n" * block.count("\n", done)
            if parts:  # The first block that is yielded must contain the start of the table.
                yield waiting
                waiting = ""


def decimal_mark(head: str) -> str | None:
    """Return the decimal mark that the first line of an MTS file declares, or None."""
    declared = _MTS.match(head)
    return declared[1] if declared and declared[1] in (".", ",") else None


def find_sections(head: str, blocks: Blocks) -> list[TextSection]:
    """Return the tables of a file with several headings. Return an empty list for an ordinary file."""
    if not _MTS.match(head):
        first = list(_headings([head[: 2**20]]))
        recurs = max(Counter(other.columns for other in first).values(), default=0) > 1
        # A header that is merely repeated, as in files that were joined, needs no sections.
        if not recurs or all(other.columns == first[0].columns and not other.title for other in first[1:]):
            return []
    headings = list(_headings(blocks()))
    sections: dict[tuple[str, tuple[str, ...]], TextSection] = {}
    for heading, end in zip(headings, [*(other.start for other in headings[1:]), float("inf")], strict=False):
        # Only in MTS files does the title name a kind of acquisition. Other files may give each block its own title.
        title = heading.title if _MTS.match(head) else ""
        key = title, heading.columns
        section = sections.setdefault(key, TextSection(title, heading.separator, heading.line))
        section.spans.append((heading.end if section.spans else heading.names, end))
    limits.check_size(channels=sum(len(columns) for _, columns in sections))
    return list(sections.values()) if len(sections) <= _MOST_TABLES else []


def _headings(blocks: Iterable[str]) -> Iterator[_Heading]:
    """Yield each heading in a text. A heading is a group of lines with column names, above rows of numbers."""
    # `text` starts with the newline before character `offset`, which starts line `line`.
    text, offset, line = "\n", 0, 1
    for block in blocks:
        text, done, rest = text + block, 0, None
        for run in _WORDED_LINES.finditer(text):
            if run.end() == len(text) and len(run[0]) < _LONGEST_HEADING:
                rest = run.start()  # The heading may continue in the next block.
                break
            line, done = line + text.count("\n", done, run.start()), run.start()
            row = text[run.end() : text.find("\n", run.end())]
            if heading := _heading(run[0][1:], row, offset + run.start(), line):
                yield heading
        rest = len(text) - 1 if rest is None else rest
        text, offset, line = text[rest:], offset + rest, line + text.count("\n", done, rest)


def _heading(text: str, row: str, start: int, line: int) -> _Heading | None:
    """Return a description of the lines `text` if they are the heading above a block of rows, or else None.

    A heading ends in a line of names, or in lines of names and units, with enough cells for the `row` of data below it.
    """
    separator = next((mark for mark in "\t;|," if mark in row), "\t")
    width = used_width([cell.strip() for cell in row.split(separator)])
    rows = list(split_rows(text.replace('"', ""), separator, 0))
    fitting = [
        len(cells) >= width - 1 and all(kind_of(cell) != "number" for cell in cells) for _, cells in rows[-2:]
    ]
    # Above a row of units, a name may be a serial number.
    if fitting == [False, True] and header.are_only_units(rows[-1][1]):
        fitting[0] = used_width(rows[-2][1]) == width and not any(":" in cell for cell in rows[-2][1])
    if not fitting or not fitting[-1]:
        return None
    has_units = fitting == [True, True] and header.is_units(rows[-1][1]) and used_width(rows[-2][1]) >= width
    first = len(rows) - 1 - has_units
    if used_width(rows[first][1]) < width:
        return None
    # The title is the first line after the last empty one, without the user's own label.
    paragraph = next((i for i in range(first, 0, -1) if rows[i][0] > rows[i - 1][0] + 1), 0)
    titles = [
        cells[0] for _, cells in rows[paragraph:first] if not _MTS.match(cells[0]) and ":" not in cells[0]
    ]
    before = sum(len(earlier) + 1 for earlier in text.split("\n")[: rows[first][0]])
    columns = tuple(fold(cell) for _, cells in rows[first:] for cell in cells[: used_width(cells)])
    title = titles[0] if titles else "heading" * (first > 0)
    names_line = line + rows[first][0]
    return _Heading(start, start + before, start + len(text), names_line, title, columns, separator)
