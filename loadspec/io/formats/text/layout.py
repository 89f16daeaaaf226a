"""Find the layout of a text file for a given separator: where its data start, and what its columns hold."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from loadspec.base.checks import Floats
from loadspec.base.errors import ReadError
from loadspec.io import limits, names
from loadspec.io.clock_rules import rises
from loadspec.io.formats.text import header
from loadspec.io.formats.text.cells import (
    BadCell,
    Row,
    has_numbers,
    is_comment,
    is_mode,
    kind_of,
    split_rows,
    to_numbers,
    used_width,
)
from loadspec.io.options import ReadOptions
from loadspec.io.tables.columns import Kind
from loadspec.signal.channel import Finding

SAMPLE = 300  # This many rows are examined to learn what the data look like.
# If the two best candidates for the header differ by fewer points than this, the user is told about the second.
_CLOSE = 0.75
NO_NUMBERS = "no rows of numbers were found. If the file is a table, give --separator or --first-line."


class NoData(ReadError):
    """No table was found in the lines that have been examined so far."""


@dataclass
class Layout:
    """The structure of a text file: its separator, its first line of data, and the name and type of each column.

    `sample` holds the first rows of data, split into cells. `doubts` holds the notes and warnings about uncertain guesses.
    """

    separator: str
    first_line: int
    entries: list[names.Entry]
    kinds: list[Kind]
    sample: list[list[str]]
    decimals: list[str | None] = field(default_factory=list)
    header_rows: list[list[str]] = field(default_factory=list)
    skipped_numbers: list[int] = field(default_factory=list)
    # This maps "names" and "units" to their line numbers.
    lines: dict[str, int] = field(default_factory=dict)
    doubts: list[Finding] = field(default_factory=list)

    def column(self, position: int) -> list[str]:
        """Return the cells of one column in the first rows of data, as texts."""
        return [cells[position] if position < len(cells) else "" for cells in self.sample]

    def numbers(self, position: int) -> Floats:
        """Return one column of the first rows of data as numbers, up to the first malformed number. Other cells give NaN."""
        cells = [text if kind_of(text) == "number" else "" for text in self.column(position)]
        try:
            return to_numbers(cells, self.decimals[position] or ".")
        except BadCell as bad:
            return to_numbers(cells[: bad.row], self.decimals[position] or ".")


def layout_of(lines: list[str], separator: str, options: ReadOptions) -> Layout:
    """Return the layout of a file that starts with these lines, assuming that `separator` separates its cells."""
    rows = leading_rows(lines, separator)
    first = rows[0][1] if rows and options.header_line is None else []
    if first[1:] and first == ["", *map(str, range(len(first) - 1))]:
        options = replace(options, header_line=rows[0][0])  # pandas writes 0, 1, 2 above unnamed columns.
    earliest = options.first_line or (options.header_line or 0) + 1
    numeric = [row for row in rows if row[0] >= earliest and has_numbers(row[1]) and not is_comment(row[1])]
    if not numeric:
        raise NoData(NO_NUMBERS)
    # A preamble of settings may be longer than the data.
    worded = {line for line, _ in rows} - {line for line, _ in numeric}
    top = max((line for line in worded if line < numeric[-min(20, len(numeric))][0]), default=0)
    last_rows = [cells for line, cells in numeric[-SAMPLE:] if line > top]
    width = Counter(map(used_width, last_rows)).most_common(1)[0][0]
    limits.check_size(channels=width)
    kinds = _kinds(last_rows, width, options)
    fitting = [line for line, cells in numeric if _fits(cells, kinds, options)]
    # Where the data leave the first column empty, it may hold the labels of the header's rows.
    if not last_rows[-1][0] and any(names.role(cells[0]) for _, cells in rows if cells[0]):
        labelled = {line for line, cells in numeric if cells[0] and not re.search("(?i)value|data", cells[0])}
        first_row = next(line for line, _ in numeric if line not in labelled)
        fitting = [line for line in fitting if line >= first_row]
    if not fitting:
        raise NoData("the rows of numbers do not have the same columns. Give --separator or --first-line.")
    start, skipped = options.first_line or fitting[0], []
    if options.first_line is None and options.header_line is None and width > 1:
        # A few rows of numbers above a header are settings, not data.
        for row in (row for row in rows if start < row[0] < fitting[: min(20, len(fitting) // 4) + 1][-1]):
            if _is_names(row, rows, width):
                skipped = [line for line in fitting[:20] if line < row[0]]
                start = fitting[len(skipped)]
    # The last of the skipped rows may still hold the names, if units follow it.
    above = [row for row in rows if max(skipped, default=0) <= row[0] < start]
    above = [(line, header.titles(cells, lines[line - 1], separator, width)) for line, cells in above]
    comments = {line for line, cells in rows if is_comment(cells) and not options.header_line}
    clocks = {i for i in range(width) if kinds[i] == "stamp" or _is_monotonic(_values(last_rows, i))}
    columns = header.Columns(width, max(map(len, last_rows)), clocks if last_rows[-1][0] else clocks | {0})
    found = _headers(above, comments, columns, separator, options)
    head = found[0].lines if found else {}
    if found and options.first_line is None and not names.role(found[0].label):
        # A first row with a bad cell still counts as data, so that it is refused and not silently skipped.
        below = (line for line, cells in above if _looks_like_data(cells, kinds))
        start = next((line for line in below if line > max(head.values())), start)
    data = [row for row in numeric if row[0] >= start][:SAMPLE]
    numbering = options.first_line is None and _numbering([cells for _, cells in data], kinds, 0 in clocks)
    if found and numbering == "sure":
        skipped, start, data = [*skipped, data[0][0]], data[1][0], data[1:]
    if not (sample := [cells for _, cells in data]):
        raise NoData("no rows of numbers were found below the header.")
    titles, longest = found[0].titles if found else [], max(map(used_width, sample))
    if separator == " " and found and len(titles) != longest:
        raise ReadError(
            f"line {head['names']} has {len(titles)} words for {longest} columns, so the names are "
            "unclear. Save the file with separators, or give --header-line 0 to number the columns."
        )
    width = max(width, used_width(titles), min(len(titles), longest) if found else longest)
    limits.check_size(channels=width)
    entries = header.entries(found[0], found[1:], width) if found else names.entries([""] * width)
    layout = Layout(separator, start, entries, _kinds(sample + last_rows, width, options), sample, lines=head)
    layout.header_rows = [dict(rows)[line] for line in head.values()]
    layout.skipped_numbers = [line for line in skipped if line not in head.values()]
    if found:
        layout.doubts += _doubts(found, comments)
    elif numbering and len(sample[0]) > 1:
        message = f"Line {start} holds only whole numbers, unlike the rest, and was read as data."
        advice = f"If these are the numbers of the channels, give --header-line {start}."
        layout.doubts.append(Finding("first-row", f"{message} {advice}", "warning"))
    return layout


def _headers(
    above: list[Row], comments: set[int], columns: header.Columns, separator: str, options: ReadOptions
) -> list[header.HeaderCandidate]:
    """Return the possible interpretations of the lines above the data as column names and units, the likeliest first."""
    if (given := options.header_line) == 0:
        return []
    if given and given not in dict(above):
        raise ReadError(f"line {given} is empty or among the data, so it cannot be the header.")
    has_keys = any(names.role(re.split("[:=]", cells[0])[0]) for _, cells in above)
    above = above if given else header.without_remarks(above, comments, columns.width)
    found = sorted(header.candidates(above, columns, given), key=lambda candidate: -candidate.points)
    # Names that do not match the data's width mean that the columns are not what they seem.
    if not (found or has_keys) and above and used_width(above[-1][1]) > 1 and separator != " ":
        raise ReadError(
            f"line {above[-1][0]} has {used_width(above[-1][1])} names, but the rows below have {columns.width} cells. "
            "If a comma is both separator and decimal mark, export the file with semicolons. If that line is not a "
            "header, give --header-line 0."
        )
    return found


def _doubts(found: list[header.HeaderCandidate], comments: set[int]) -> Iterator[Finding]:
    """Yield a note or warning if the column names come from a comment, or if another header is almost as likely."""
    best = found[0]
    if (line := best.lines["names"]) in comments and not (best.units or header.are_titles(best.titles)):
        message = (
            f"The names were taken from the comment on line {line}. If they are wrong, give --header-line 0."
        )
        yield Finding("names", message)
    if len(found) > 1 and best.points - (rival := found[1]).points < _CLOSE:
        if (other := rival.lines["names"]) == line:
            message = (
                f"Line {line} has one name too many, so either its first cell is a label or its last column is empty. "
                f"The first column was named {best.titles[0]!r}. If it is {rival.titles[0]!r}, correct that line."
            )
            yield Finding("layout-unsure", message, "warning")
        elif rival.titles[1:] != best.titles[1:] and not header.is_numbered(rival.titles):
            message = f"The names were taken from line {line}. If they are on line {other}, give --header-line {other}."
            yield Finding("layout-unsure", message)


def _values(rows: list[list[str]], column: int) -> list[float]:
    """Return the plain numbers in a column, from rows 2 to 50.

    The decimal mark is not known yet. That does no harm, because either mark keeps the order of the numbers.
    """
    cells = (cells[column].replace(",", ".") for cells in rows[1:50] if column < len(cells))
    return [float(cell) for cell in cells if re.fullmatch(r"[-+]?\d*\.?\d+([eE][-+]?\d+)?", cell)]


def _is_monotonic(values: list[float]) -> bool:
    return rises(np.array(values)) or rises(np.array(values[::-1]))


def _numbering(rows: list[list[str]], kinds: list[Kind], is_timed: bool) -> str:
    """Return whether the first row holds channel numbers instead of samples: "sure", "maybe", or "" for no."""
    first, *rest = rows or [[]]
    filled = [i for i, cell in enumerate(first) if cell]
    if len(rest) < 2 or not all(first[i].isdecimal() for i in filled) or len(set(first) - {""}) < len(filled):
        return ""
    decimals = [{len(re.sub(r"^[^.,]*", "", "".join(cells[i : i + 1]))) for cells in rest} for i in filled]
    is_consecutive = all(int(first[b]) == int(first[a]) + 1 for a, b in pairwise(filled))
    times, is_unlike = _values(rows, 0), 0 not in decimals[-1]
    step = times[1] - times[0] if times[1:] else 0
    if is_timed and kind_of(first[0]) != kinds[0]:  # The row has no time.
        is_sure = (is_consecutive or is_unlike) and all(cells[0] for cells in rest)
    elif is_timed and step > 0 and not 0 < times[0] - int(first[0]) < 3 * step:
        # The row does not fit the clock.
        is_sure = is_consecutive and len(filled) > 1 + (int(first[0]) < times[0])
    else:  # A sample would be written with as many decimals as the others.
        is_fixed = not is_timed or (len(rest) > 10 and all(len(lengths) == 1 for lengths in decimals))
        has_decimals = all(0 not in lengths for lengths in decimals)
        is_sure = is_consecutive and len(filled) > 2 and is_fixed and has_decimals
    return "sure" if is_sure else "maybe" * (is_unlike and len(filled) == len(first))


def leading_rows(lines: list[str], separator: str) -> list[Row]:
    """Split the first lines of a file into cells."""
    try:
        return list(split_rows("\n".join(lines), separator))
    except ReadError:
        # A stray quote in a title is harmless. One in the data is refused later, when the data are read.
        lines = [line.replace('"', "") if line.count('"') % 2 else line for line in lines]
        return list(split_rows("\n".join(lines), separator))


def _kinds(rows: list[list[str]], width: int, options: ReadOptions) -> list[Kind]:
    """Return what each column of these rows mostly holds: "stamp" (dates or times), "text", "number" or "empty"."""
    kinds: list[Kind] = []
    for column in range(width):
        texts = [cells[column] for cells in rows if column < len(cells)]
        seen = Counter(kind_of(text, options.missing) for text in texts)
        if seen["stamp"] > max(seen["number"], seen["text"]):
            kinds.append("stamp")
        elif seen["text"] > seen["number"] or (seen["text"] and column and is_mode(texts, options.missing)):
            kinds.append("text")
        else:
            kinds.append("number" if seen["number"] or seen["missing"] else "empty")
    return kinds


def _fits(cells: list[str], kinds: list[Kind], options: ReadOptions) -> bool:
    """Return whether a row has numbers and time stamps in the same columns as the rest of the data."""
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
    """Return whether a row that follows some rows of numbers is a header, with a name or a unit for each column."""
    line, cells = row
    distinct = len(set(cells[:width])) == width and all(kind_of(cell) == "text" for cell in cells[:width])
    is_new = not any(cells == earlier for number, earlier in rows if number < line)
    return is_new and (distinct or (header.are_only_units(cells) and line == rows[1][0]))
