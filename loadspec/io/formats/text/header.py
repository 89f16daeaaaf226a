"""Finding the names and units among the lines above the data."""

import re

from loadspec.errors import ReadError
from loadspec.io import names
from loadspec.io.formats.text.cells import kind_of
from loadspec.io.formats.text.rows import Row, used_width

# A setting, a date or a sentence.
_PROSE = re.compile(
    r"(?i)[:=] |[:=]$|^\d+[-/.]\d+[-/.]\d|^(by|the|with|from|of|was|is|on|at|for|and)$|\b(by|the|was|is) "
)


def titles(cells: list[str], line: str, separator: str, width: int) -> list[str]:
    """A header row's titles. Where blanks separate columns, a title may hold blanks too."""
    cells = [re.sub(r"^(#|//|%)+\s*(?=\S)", "", cells[0]), *cells[1:]] if cells else cells
    if separator != " ":
        return cells
    line = re.sub(r"^\s*(#|//|%)+", "", line).strip()
    attempts = (
        cells[1:] if cells[0] in ("#", "//", "%") else cells,
        re.split(r"\t| {2,}", line),
        re.findall(r"[^\s\[(]+(?: ?[\[(][^\])]*[\])])?", line),
        [title.strip() for title in re.findall(r"[^\[(]+[\[(][^\])]*[\])]|.+", line)],
    )
    if len(cells) == width - 1 and line.startswith('"') and line.endswith('"'):
        return ["", *cells]  # R writes no name above its row names
    return next((attempt for attempt in attempts if len(attempt) == width), attempts[0])


def is_units(cells: list[str]) -> bool:
    """Whether a row reads as units."""
    filled = [cell for cell in cells if cell]
    timed = names.fold(cells[0]) in ("s", "ms", "sec", "second", "seconds", "ts", "sequence")
    graphtec = [names.fold(cell) for cell in cells[:3]] in (["no.", "time", "ms"], ["no.", "time", "us"])
    return 2 * sum(map(names.is_unit, filled)) > len(filled) or timed or graphtec or is_labelled_units(cells)


def is_labelled_units(cells: list[str]) -> bool:
    """Whether the first column, which is the time in the data, says what each row of the header holds."""
    return names.fold(cells[0]).rstrip(":") in ("unit", "units", "einheit", "単位", "单位")


def are_titles(cells: list[str]) -> bool:
    """Whether a row shows itself to be names: by a time column, or by units in brackets."""
    entries = [names.Entry(*names.split_unit(cell)) for cell in cells]
    return any(map(names.is_time_name, entries[:2])) or any(e.unit and names.is_unit(e.unit) for e in entries)


def without_remarks(above: list[Row], comments: set[int], width: int) -> list[Row]:
    """The rows above the data, but for comments that hold neither their names nor their units."""

    def fits(cells: list[str]) -> bool:
        return (
            len(cells) >= width
            and (used_width(cells) <= width or are_titles(cells))
            and not any(map(_PROSE.search, cells))
        )

    plain = [
        c
        for line, c in above
        if line not in comments and used_width(c) >= width and _wordy(c) and not is_units(c)
    ]
    named = any(map(are_titles, plain))
    fitting = [(line, cells) for line, cells in above if line in comments and fits(cells)]
    titled = {line for line, cells in fitting if are_titles(cells) and not named}
    kept = titled | {line for line, cells in fitting if is_units(cells) or not (plain or titled)}
    return [row for row in above if row[0] not in comments - kept]


def find_header(above: list[Row], width: int) -> tuple[Row | None, Row | None]:
    """The rows of names and of units, if any, among the rows `above` data that are `width` wide."""
    # The header is in the run of rows, as wide as the data, that ends nearest to it.
    wide = [i for i, (_, cells) in enumerate(above) if used_width(cells) >= width and _wordy(cells)]
    wide = wide or [
        i for i, (_, c) in enumerate(above) if len(c) >= width and used_width(c) > 1 and _wordy(c)
    ]
    if not wide:
        return None, None
    last = first = wide[-1]
    while first - 1 in wide or (first and len(above[first - 1][1]) >= width > 2):
        first -= 1
    run = [i for i in wide if first <= i <= last]

    def has_units(i: int) -> bool:
        return (
            i + 1 < len(above)
            and is_units(above[i + 1][1])
            and used_width(above[i + 1][1]) <= len(above[i][1])
        )

    def has_time(i: int) -> bool:
        cells = above[i][1]
        timed = any(names.is_time_name(names.Entry(*names.split_unit(cell))) for cell in cells[:2])
        return timed and all(kind_of(cell) in ("text", "empty") for cell in cells)

    if (
        is_labelled_units(above[last][1]) and run[1:]
    ):  # settings in numbers may stand between the names and these
        return above[next((i for i in reversed(run[:-1]) if _wordy(above[i][1][1:])), run[-2])], above[last]
    with_units = [i for i in run if has_units(i) and not (is_units(above[i][1]) and i - 1 in run)]
    chosen = next(reversed(with_units or [i for i in run if has_time(i) and width > 1] or run))
    return above[chosen], above[chosen + 1] if has_units(chosen) else None


def _wordy(cells: list[str]) -> bool:
    return any(kind_of(cell) == "text" and re.search(r"[^-=_*#+ ]", cell) for cell in cells)


def refuse_misfit(above: list[Row], width: int, separator: str) -> None:
    """Names that do not match the data's width mean that the columns are not what they seem."""
    if above and used_width(above[-1][1]) > 1 and separator != " ":
        line, cells = above[-1]
        raise ReadError(
            f"line {line} has {used_width(cells)} names, but the rows below have {width} cells. If a comma is "
            "both separator and decimal mark, export the file with semicolons; if that line is no header, "
            "give --header-line 0."
        )
