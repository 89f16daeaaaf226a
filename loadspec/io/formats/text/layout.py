"""Working out a text file's layout from its first lines."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace

from loadspec.checks import Floats
from loadspec.errors import ReadError
from loadspec.io import limits, names
from loadspec.io.formats.text import header
from loadspec.io.formats.text.cells import (
    BadCell,
    decimal_marks,
    is_mode,
    kind_of,
    settle_decimal,
    to_numbers,
)
from loadspec.io.formats.text.rows import Row, is_comment, split_rows, used_width
from loadspec.io.options import ReadOptions
from loadspec.io.tables.columns import Kind

SEPARATORS = ("\t", ";", "|", ",", " ", "")  # a tie goes to the earlier one
_SAMPLE = 300  # rows that show what the data look like


class NoData(ReadError):
    """The lines seen so far hold no table."""


@dataclass
class Layout:
    """How to read the rows of data."""

    separator: str
    first_line: int
    entries: list[names.Entry]
    kinds: list[Kind]
    sample: list[list[str]]
    decimals: list[str | None] = field(default_factory=list)
    header_rows: list[list[str]] = field(default_factory=list)
    skipped_numbers: list[int] = field(default_factory=list)
    # The line of a comment that gave the names, though nothing shows that it holds any.
    doubtful_names: int | None = None

    @property
    def doubtful_first_row(self) -> bool:
        """Whether a file without a header starts with what could be channel numbers."""
        first, *rest = self.sample
        whole = len(set(first)) == len(first) > 1 and all(cell.isdecimal() for cell in first)
        return (
            whole
            and not self.header_rows
            and len(rest) > 1
            and not any(cells[-1].lstrip("-").isdecimal() for cells in rest)
        )

    def column(self, position: int) -> list[str]:
        """The sampled cells of a column."""
        return [cells[position] if position < len(cells) else "" for cells in self.sample]

    def numbers(self, position: int) -> Floats:
        """The same as numbers, up to the first that is spelled wrongly; NaN where a cell has none."""
        cells = [text if kind_of(text) == "number" else "" for text in self.column(position)]
        try:
            return to_numbers(cells, self.decimals[position] or ".")
        except BadCell as bad:
            return to_numbers(cells[: bad.row], self.decimals[position] or ".")


def sniff(head: str, options: ReadOptions) -> Layout:
    """The layout of a file that begins with `head`."""
    lines = head.split("\n")[: options.last_line]
    if len(lines) > 10 and options.last_line is None:
        lines[-1] = ""  # a last line without its end may be cut
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0])
    given = declared[1] if declared and options.separator is None else options.separator
    layout = _layout(lines, given, options) if given is not None else _best_layout(lines, options)
    marks = decimal_marks(cell for cells in layout.sample for cell in cells)
    layout.decimals = [
        options.decimal
        or (settle_decimal(layout.column(i), marks, layout.separator) if kind == "number" else None)
        for i, kind in enumerate(layout.kinds)
    ]
    return layout


def _best_layout(lines: list[str], options: ReadOptions) -> Layout:
    """The right separator leaves the fewest characters that are neither number nor date."""
    busy = [line for line in lines if re.search(r'[\d"]', line)] or [""]
    body = "\n".join(busy[-max(min(_SAMPLE, 10**6 // max(len(busy[-1]), 1)), 3) :])
    unexplained = {}
    for separator in SEPARATORS:
        if separator not in body or (separator == options.decimal == "," and '"' not in body):
            continue
        try:
            rows = [cells for _, cells in _leading_rows(body.split("\n"), separator)]
        except ReadError:
            continue
        numeric = [cells for cells in rows if any(kind_of(cell) == "number" for cell in cells)]
        if numeric and (not separator or 2 * sum(len(cells) > 1 for cells in numeric) > len(numeric)):
            texts = (sum(len(c) for c in cells if kind_of(c, options.missing) == "text") for cells in numeric)
            # Whole lines left as words weigh most, but a title or a footer must not decide.
            unexplained[separator] = (-len(numeric), sorted(texts)[len(numeric) // 2])
    if not unexplained:
        raise NoData("no rows of numbers were found. If it is a table, give --separator or --first-line.")
    most = min(rows for rows, _ in unexplained.values())
    left = {s: texts for s, (rows, texts) in unexplained.items() if rows <= 0.7 * most}
    tied = [s for s in left if left[s] == min(left.values())]
    if (tied[0] != "," and tied != [" ", ""]) or len(tied) == 1:
        return _layout(lines, tied[0], options)

    # '1,5' is two cells or one number, and '1 000' likewise. Only a header can tell.
    layouts = []
    for separator in tied:
        try:
            layouts.append(_layout(lines, separator, options))
        except ReadError:
            continue
    named = [x for x in layouts if x.header_rows and used_width(x.header_rows[0]) == len(x.kinds)]
    if (
        len(named) > 1
        and named[-1].separator == ""
        and named[-1].entries[0].unit
        and not named[0].entries[0].unit
    ):
        named = named[-1:] if named[0].separator == " " or names.is_unit(named[0].entries[-1].name) else named
    if named and named[0].separator == "," and any(re.fullmatch(r"0\d+", c) for c in named[0].column(1)[:50]):
        named = named[1:] or named
    if named or len(layouts) == 1:
        return (named or layouts)[0]
    raise ReadError(
        f"{body.splitlines()[0][:40]!r} can be split in more than one way, and no header says which. "
        "Give --separator (comma, space or none)."
    )


def _layout(lines: list[str], separator: str, options: ReadOptions) -> Layout:
    rows = _leading_rows(lines, separator)
    if (
        options.header_line is None
        and rows
        and len(rows[0][1]) > 1
        and rows[0][1] == ["", *map(str, range(len(rows[0][1]) - 1))]
    ):
        options = replace(options, header_line=rows[0][0])  # pandas' names for unnamed columns
    floor = options.first_line or (options.header_line or 0) + 1
    numeric = [
        (line, cells)
        for line, cells in rows
        if line >= floor and not is_comment(cells) and any(kind_of(cell) == "number" for cell in cells)
    ]
    if not numeric:
        raise NoData("no rows of numbers were found. If it is a table, give --separator or --first-line.")
    # A preamble of settings may be longer than the data.
    worded = {line for line, _ in rows} - {line for line, _ in numeric}
    top = max((line for line in worded if line < numeric[-min(20, len(numeric))][0]), default=0)
    late = [cells for line, cells in numeric[-_SAMPLE:] if line > top]
    width = Counter(map(used_width, late)).most_common(1)[0][0]
    limits.check_size(channels=width)
    kinds = _kinds(late, width, options)
    fitting = [line for line, cells in numeric if _fits(cells, kinds, options)]
    if not fitting:
        raise NoData("no row of numbers matches the others. Give --separator or --first-line.")

    def titled(row: Row) -> Row:
        return row[0], header.titles(row[1], lines[row[0] - 1], separator, width)

    start, skipped = options.first_line or fitting[0], []
    if options.first_line is None and options.header_line is None and width > 1:
        # A few rows of numbers above a header are settings, not data.
        for row in rows:
            before = [line for line in fitting[:21] if line < row[0]]
            if (
                start < row[0] < fitting[-1]
                and len(before) <= min(20, len(fitting) // 4)
                and _is_names(row, rows, width)
            ):
                start, skipped = next(line for line in fitting if line > row[0]), before
            if len(before) > 20:
                break
    above = [titled(row) for row in rows if max(skipped, default=0) < row[0] < start]
    comments = {line for line, cells in rows if line < start and is_comment(cells)}
    if options.header_line is None:
        above = header.without_remarks(above, comments, width)
    name_row, unit_row = _header(above, width, separator, options, kinds)
    if name_row and options.first_line is None:
        # A first row with a bad cell is still data, so that it is refused and not passed over.
        after = (unit_row or name_row)[0]
        start = next(
            (line for line, cells in above if line > after and _looks_like_data(cells, kinds)), start
        )

    sample = [cells for line, cells in numeric if line >= start][:_SAMPLE]
    if not sample:
        raise NoData("no rows of numbers were found below the header.")
    if separator == " " and name_row and len(name_row[1]) != max(map(len, sample)):
        raise ReadError(
            f"line {name_row[0]} has {len(name_row[1])} words for {max(map(len, sample))} columns, so the names are "
            "unclear. Save the file with separators, or give --header-line 0 to number the columns."
        )
    width = max(width, used_width(name_row[1]) if name_row else max(map(used_width, sample)))
    if name_row:
        width = max(width, min(len(name_row[1]), max(map(used_width, sample))))
    limits.check_size(channels=width)
    doubtful = (
        name_row
        and name_row[0] in comments
        and not (unit_row or options.header_line or header.are_titles(name_row[1]))
    )
    titles, units = ((row[1] + [""] * width)[:width] if row else None for row in (name_row, unit_row))
    if titles and units and kinds[0] != "text" and header.is_labelled_units(units):
        titles[0] = units[0] = ""
    return Layout(
        separator,
        start,
        names.entries(titles or [""] * width, units),
        _kinds(sample + late, width, options),
        sample,
        header_rows=[row[1] for row in (name_row, unit_row) if row],
        skipped_numbers=skipped,
        doubtful_names=name_row[0] if name_row and doubtful else None,
    )


def _leading_rows(lines: list[str], separator: str) -> list[Row]:
    try:
        return list(split_rows("\n".join(lines), separator))
    except ReadError:
        # A stray quote in a title is harmless; one in the data is refused when they are read.
        return list(
            split_rows("\n".join(x.replace('"', "") if x.count('"') % 2 else x for x in lines), separator)
        )


def _kinds(rows: list[list[str]], width: int, options: ReadOptions) -> list[Kind]:
    kinds: list[Kind] = []
    for column in range(width):
        own = [cells[column] for cells in rows if column < len(cells)]
        seen = Counter(kind_of(text, options.missing) for text in own)
        if seen["stamp"] > max(seen["number"], seen["text"]):
            kinds.append("stamp")
        elif seen["text"] > seen["number"] or (seen["text"] and column and is_mode(own, options.missing)):
            kinds.append("text")
        else:
            kinds.append("number" if seen["number"] or seen["missing"] else "empty")
    return kinds


def _fits(cells: list[str], kinds: list[Kind], options: ReadOptions) -> bool:
    if len(cells) < min(len(kinds), 2):
        return False
    return all(
        kind in ("text", "empty") or kind_of(cell, options.missing) in (kind, "empty", "missing")
        for cell, kind in zip(cells, kinds, strict=False)
    )


def _looks_like_data(cells: list[str], kinds: list[Kind]) -> bool:
    if len(kinds) == 1:
        return bool(re.fullmatch(r"[-+]?\d\S*", cells[0])) and kind_of(cells[0]) == "text"
    numbers = [
        kind_of(cell) == "number" for cell, kind in zip(cells, kinds, strict=False) if kind == "number"
    ]
    return len(cells) >= len(kinds) and any(numbers) and 2 * sum(numbers) >= len(numbers)


def _is_names(row: Row, rows: list[Row], width: int) -> bool:
    line, cells = row
    distinct = len(set(cells[:width])) == width and all(kind_of(cell) == "text" for cell in cells[:width])
    return distinct and not any(cells == earlier for number, earlier in rows if number < line)


def _header(
    above: list[Row], width: int, separator: str, options: ReadOptions, kinds: list[Kind]
) -> tuple[Row | None, Row | None]:
    if options.header_line == 0:
        return None, None
    if options.header_line is not None:
        below = [row for row in above if row[0] >= options.header_line]
        if not below or below[0][0] != options.header_line:
            raise ReadError(
                f"line {options.header_line} is empty or among the data, so it cannot be the header."
            )
        return below[0], below[1] if len(below) > 1 and header.is_units(below[1][1]) else None
    found = header.find_header([row for row in above if not _looks_like_data(row[1], kinds)], width)
    if found[0] is None and width > 1:
        # Names may be numbers, as in 'time,1,2', but the first one is a word.
        found = header.find_header([row for row in above if not re.match(r"[-+]?\d", row[1][0])], width)
    if found[0] is None:
        header.refuse_misfit(above, width, separator)
    return found
