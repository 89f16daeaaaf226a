"""A text file with a heading before each block of rows, as MTS test machines write it.

Blocks under the same heading are one table. Each table is read as the file with all other lines left empty, so
that messages give the file's own line numbers.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

from loadspec.io import limits
from loadspec.io.formats.text import header
from loadspec.io.formats.text.cells import kind_of
from loadspec.io.formats.text.rows import split_rows, used_width
from loadspec.io.names import fold

Blocks = Callable[[], Iterator[str]]
_STARTS_ROW = r"[\t ;,|\"]*[-+−]?[.,]?\d"
_WORDED_LINES = re.compile(rf"\n(?:(?!{_STARTS_ROW})[^\n]*\n)+")
_MTS = re.compile(r"MTS[^|\n]*(?:\|[^|\n]*){4}\|([^|\n]*)\|")  # the sixth field is the decimal mark
_MOST_TABLES = 100
_LONGEST_HEADING = 2**20  # characters


@dataclass(frozen=True)
class _Heading:
    """It starts at character `start`, has its names at `names`, on line `line`, and ends at `end`."""

    start: int
    names: int
    end: int
    line: int
    title: str
    columns: tuple[str, ...]
    separator: str


@dataclass
class Section:
    """One table. `spans` are the characters that belong to it."""

    title: str
    separator: str
    header_line: int
    blocks: int = 0
    spans: list[tuple[int, float]] = field(default_factory=list)

    def alone(self, blocks: Iterable[str]) -> Iterator[str]:
        """The file with every other line emptied."""
        offset, at, waiting = 0, 0, ""
        for block in blocks:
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
            if parts:  # the first block that is given must show the table
                yield waiting
                waiting = ""


def decimal_mark(head: str) -> str | None:
    """The one that MTS's first line declares."""
    declared = _MTS.match(head)
    return declared[1] if declared and declared[1] in (".", ",") else None


def find_sections(head: str, blocks: Blocks) -> list[Section]:
    """The file's tables; none if it is an ordinary file."""
    if not _MTS.match(head):
        first = list(_headings([head[: 2**20]]))
        recurs = max(Counter(own.columns for own in first).values(), default=0) > 1
        # A header that only repeats itself, as in files that were joined, needs none of this.
        if not recurs or all(own.columns == first[0].columns and not own.title for own in first[1:]):
            return []
    headings = list(_headings(blocks()))
    sections: dict[tuple[str, tuple[str, ...]], Section] = {}
    for heading, end in zip(headings, [*(own.start for own in headings[1:]), float("inf")], strict=False):
        # Only MTS's titles tell kinds of acquisition apart; others may name each block.
        title = heading.title if _MTS.match(head) else ""
        section = sections.setdefault(
            (title, heading.columns), Section(title, heading.separator, heading.line)
        )
        section.spans.append((heading.end if section.blocks else heading.names, end))
        section.blocks += 1
    limits.check_size(channels=sum(len(columns) for _, columns in sections))
    return list(sections.values()) if len(sections) <= _MOST_TABLES else []


def _headings(blocks: Iterable[str]) -> Iterator[_Heading]:
    # `text` starts with the newline before character `offset`, which starts line `line`.
    text, offset, line = "\n", 0, 1
    for block in blocks:
        text, done, rest = text + block, 0, None
        for run in _WORDED_LINES.finditer(text):
            if run.end() == len(text) and len(run[0]) < _LONGEST_HEADING:
                rest = run.start()  # it may go on in the next block
                break
            line, done = line + text.count("\n", done, run.start()), run.start()
            row = text[run.end() : text.find("\n", run.end())]
            if heading := _heading(run[0][1:], row, offset + run.start(), line):
                yield heading
        rest = len(text) - 1 if rest is None else rest
        text, offset, line = text[rest:], offset + rest, line + text.count("\n", done, rest)


def _heading(text: str, row: str, start: int, line: int) -> _Heading | None:
    """These lines as a heading, if they end in names, or in names and units, for the `row` below."""
    separator = next((own for own in "\t;|," if own in row), "\t")
    width = used_width([own.strip() for own in row.split(separator)])
    rows = list(split_rows(text.replace('"', ""), separator, 0))
    fitting = [
        len(cells) >= width - 1 and all(kind_of(own) != "number" for own in cells) for _, cells in rows[-2:]
    ]
    if fitting == [False, True] and header.are_only_units(
        rows[-1][1]
    ):  # Above units, a name may be a serial number.
        fitting[0] = used_width(rows[-2][1]) == width and not any(":" in own for own in rows[-2][1])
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
    before = sum(len(own) + 1 for own in text.split("\n")[: rows[first][0]])
    columns = tuple(fold(own) for _, cells in rows[first:] for own in cells[: used_width(cells)])
    title = titles[0] if titles else "heading" * (first > 0)
    return _Heading(
        start, start + before, start + len(text), line + rows[first][0], title, columns, separator
    )
