"""Find the names and the units of the columns among the lines above the data.

Each line with enough cells is a candidate for the names. It gets points for every indication that it contains the names,
such as a line of units below it, and the candidate with the most points wins.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from loadspec.io import names
from loadspec.io.formats.text.cells import Row, has_numbers, kind_of, used_width

_NUMBERED = re.compile(r"(?i)(?:ch|chan|channel|kanal|ai)?[ _#-]*\d[\d_-]*")
_QUANTITY = re.compile(r"(?i)rate|freq|sampl|point|count|length|range|gain|^fs$")
# This pattern recognises a setting, a date or a sentence.
_PROSE = re.compile(
    r"(?i)[:=] |[:=]$|^\d+[-/.]\d+[-/.]\d|^(by|the|with|from|of|was|is|on|at|for|and)$|\b(by|the|was|is) "
)


class Columns(NamedTuple):
    """The number of columns in the data below the header, and which of them may be the time.

    `width` is the usual number of cells in a row, and `widest` is the largest number, counting empty cells too. `clocks`
    contains the indices of the columns that may be the time, such as those with dates or monotonic values.
    """

    width: int
    widest: int
    clocks: set[int]


class HeaderCandidate(NamedTuple):
    """One guess at which lines above the data hold the names and the units of the columns.

    `points` is its score, and a higher score is better. `lines` maps "names" and "units" to their line numbers.
    """

    points: float
    lines: dict[str, int]
    titles: list[str]
    units: list[str]
    label: str  # This is the first cell in the line of names, if that cell is a label and not a name.


def titles(cells: list[str], line: str, separator: str, width: int) -> list[str]:
    """Return the titles in a header row, without a label such as 'Columns:'.

    If the separator is a space, a title may contain spaces too. Several ways to split the line are then tried.
    """
    cells = [re.sub(r"^(#|//|%)+\s*(?=\S)", "", cells[0]), *cells[1:]]
    line = re.sub(r"^\s*(#|//|%)+", "", line).strip()
    label, colon, rest = line.partition(":")
    if colon and width > 1 and ":" not in rest and names.role(label, certain=True) in ("names", "units"):
        line, first = rest.strip(), cells[0].partition(":")[2].strip()
        cells = line.split() or [""] if separator == " " else [first or cells[0], *cells[1:]]
    if separator != " ":
        return cells
    attempts = (
        cells[1:] if cells[0] in ("#", "//", "%") else cells,
        re.split(r"\t| {2,}", line),
        re.findall(r"[\[(][^\])]*[\])]|\S+", line) if line[:1] in "[(" else [],
        re.findall(r"[^\s\[(]+(?: ?[\[(][^\])]*[\])])?", line),
        [title.strip() for title in re.findall(r"[^\[(]+[\[(][^\])]*[\])]|.+", line)],
    )
    if len(cells) == width - 1 and line.startswith('"') and line.endswith('"'):
        return ["", *cells]  # R writes no title above its column of row names.
    return next((attempt for attempt in attempts if len(attempt) == width), attempts[0] or [""])


def is_units(cells: list[str]) -> bool:
    """Return whether a row looks like a row of units."""
    filled = [cell for cell in cells if cell not in ("", "#")]
    timed = names.fold(cells[0]) in ("s", "ms", "sec", "second", "seconds", "ts", "sequence")
    graphtec = [names.fold(cell) for cell in cells[:3]] in (["no.", "time", "ms"], ["no.", "time", "us"])
    has_label = names.role(cells[0]) == "units"
    labelled = has_label and any(map(names.is_unit, cells[1:])) and not has_numbers(cells)
    return 2 * sum(map(names.is_unit, filled)) > len(filled) or timed or graphtec or labelled


def are_only_units(cells: list[str]) -> bool:
    """Return whether a row looks like a row of units and holds no number."""
    return is_units(cells) and not has_numbers(cells)


def are_titles(cells: list[str]) -> bool:
    """Return whether a row clearly holds titles, because it names a time column or has units in brackets."""
    return any(map(names.is_time_title, cells[:2])) or any(map(_has_unit, cells))


def is_numbered(cells: list[str]) -> bool:
    """Return whether a row only numbers the channels, as in 'CH1' or '0001'. Its first cell may hold anything."""
    return all(map(_NUMBERED.fullmatch, cells[1 : used_width(cells)] or cells))


def _has_unit(title: str) -> bool:
    return names.is_unit(names.split_unit(title)[1])


def _has_words(cells: list[str]) -> bool:
    return any(kind_of(cell) == "text" and re.search(r"[^-=_*#+ ]", cell) for cell in cells)


def _is_setting(cells: list[str]) -> bool:
    """Return whether a row is a setting made of a word and a number, such as 'Rate, 100'.

    A column name beside the serial number of a gauge is not a setting.
    """
    is_pair = used_width(cells) == 2 and _has_words(cells[:1]) and has_numbers(cells)
    is_pair = is_pair and not names.is_time_title(cells[0], plain=True)
    return is_pair and not (re.fullmatch(r"\d{3,}", cells[1]) and not _QUANTITY.search(cells[0]))


def without_remarks(above: list[Row], comments: set[int], width: int) -> list[Row]:
    """Return the rows above the data, without the settings and comments that hold neither names nor units."""
    plain = [c for line, c in above if line not in comments and used_width(c) >= width and _has_words(c)]
    has_names = any(not (is_units(c) or _is_setting(c) or names.role(c[0]) == "units") for c in plain)
    keys = [cells[0].partition("=")[0] for _, cells in above if "=" in cells[0]]
    has_keys = len(keys) > 1 and (width == 1 or any(map(names.role, keys)))

    def may_count(cells: list[str]) -> bool:
        cells = cells[1:] if used_width(cells) > width and names.role(cells[0], certain=True) else cells
        is_titled = are_titles(cells) and not any(map(are_titles, plain))
        fits = is_titled or (used_width(cells) <= width and (is_units(cells) or not has_names))
        return fits and len(cells) >= width and not any(map(_PROSE.search, cells))

    above = [row for row in above if not (has_keys and "=" in row[1][0])]
    return [(line, cells) for line, cells in above if line not in comments or may_count(cells)]


def candidates(above: list[Row], columns: Columns, given: int | None) -> Iterator[HeaderCandidate]:
    """Yield each guess at which of the rows `above` the data hold the column names and units, with a score.

    `given` is the number of the line of names, if the user gave it.
    """
    lines, rows, width = [line for line, _ in above], [*(cells for _, cells in above), [""]], columns.width
    wide = [i for i in range(len(above)) if len(rows[i]) >= width and used_width(rows[i]) >= min(width, 2)]
    wide = [i for i in wide if _has_words(rows[i]) or (is_numbered(rows[i]) and are_only_units(rows[i + 1]))]
    last = max((i for i in wide if used_width(rows[i]) >= width), default=max(wide, default=0))
    # Some loggers say in the first cell of each row what it holds. The units are then not always below the names.
    roles = {names.role(cells[0]): i for i, cells in enumerate(rows) if len(cells) >= width > 1}
    stated = roles.get("units", -1)
    if not (are_only_units([*rows[stated][1:], ""]) or stated == last > min(wide, default=0)):
        stated = -1
    is_labelled = stated >= 0 or ("names" in roles and is_numbered(rows[roles.get("numbers", -1)]))
    for i in [lines.index(given)] if given else wide:
        cells, role = rows[i], names.role(rows[i][0]) if is_labelled else ""
        unit_row = i + 1 if is_units(rows[i + 1]) and used_width(rows[i + 1]) <= len(cells) else stated
        are_units = is_units(cells) and i - 1 in wide and not _is_setting(rows[i - 1])
        may_be_names = given or not (are_units or (_is_setting(cells) and not role))
        has_units = may_be_names and unit_row not in (-1, i)
        signs = [
            (has_units, 4),
            (role == "names" and _has_words(cells[1:]), 2.5),
            (role == "numbers", 1.5),
            (i == last and not is_labelled, 1),
            (is_labelled and role != "numbers" and is_numbered(cells), -0.8),
            # Repeated cells, such as 'Max' for each channel, are seldom names.
            (is_labelled and not role and len(set(cells[:width])) < width, -0.8),
            (used_width(cells) < width and role != "names", -3),
            (not role and 2 * sum(kind_of(cell) == "number" for cell in cells[:width]) >= width, -3.5),
            (are_units or role == "units", -4),
            (any(len(between) < width for between in rows[i:last]), -6),
        ]
        points = i / 1000 + sum(worth for holds, worth in signs if holds)
        places = {"names": lines[i]} | ({"units": lines[unit_row]} if has_units else {})
        candidate = HeaderCandidate(points, places, cells, rows[unit_row] if has_units else [], "")
        yield from _aligned(candidate, columns, bool(role) or unit_row == stated > i)


def _aligned(header: HeaderCandidate, columns: Columns, has_label: bool) -> Iterator[HeaderCandidate]:
    """Yield a possible header with its final score, which says how well its titles fit the columns of the data.

    If it has one title too many, also yield it without its first cell, which may be a label such as 'Names:'.
    """
    (first, *_), (width, widest, clocks) = header.titles, columns
    for shift in range(1 + (used_width(header.titles) in (width + 1, widest + 1))):
        row, units, points = header.titles[shift:], header.units, header.points
        timed = {n for n, cell in enumerate(row) if width > 1 and names.is_time_title(cell, has_numbers(row))}
        timed = set() if any(kind_of(cell) == "stamp" for cell in row) else timed
        points += 3 if timed & clocks else 1.5 * bool(timed & {0, 1})
        points += 1.8 * (2 * sum(map(_has_unit, row)) > width)
        starts_with_label = bool(units) and not is_units(units[:1])
        if shift:
            is_label = names.role(first) or re.search(r"^[;#*!]|[:=]$", first) or starts_with_label
            # If the rows end in an empty cell, the last title may belong to that empty column.
            points += 1.5 * bool(is_label) - 3 * are_titles([first]) - (0.5 if len(row) >= widest else 1.4)
        elif has_label and 0 in clocks and not are_titles([first]):  # The labels stand above the clock.
            row = ["", *row[1:]]
        if starts_with_label and len(units) > width and (shift or used_width(units) > len(row)):
            units = units[1:]
        elif units and names.role(units[0]) == "units":
            units = ["", *units[1:]]
        yield HeaderCandidate(points, header.lines, row, units, first if row[0] != first else "")


def entries(best: HeaderCandidate, rivals: list[HeaderCandidate], width: int) -> list[names.Entry]:
    """Return the name and unit of each column. If the header has both names and channel numbers, a user can select by either."""
    aliases = [""] * width
    for rival in reversed(rivals):
        is_near = abs(rival.lines["names"] - best.lines["names"]) == 1 and width > 2
        is_partner = is_numbered(rival.titles) != is_numbered(best.titles) and not is_units(rival.titles)
        if is_partner and (names.role(rival.label) if best.label else is_near):
            aliases = [*rival.titles, *[""] * width][:width]
    best_titles, units = ([*row, *[""] * width][:width] for row in (best.titles, best.units))
    aliases[0] = aliases[0] if is_numbered(aliases[:1]) or is_numbered(best_titles[:1]) else ""
    found = names.entries([title or alias for title, alias in zip(best_titles, aliases, strict=True)], units)
    return [replace(entry, title=alias or entry.title) for entry, alias in zip(found, aliases, strict=True)]
