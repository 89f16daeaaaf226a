"""Choose the separator of a text file.

Each possible separator, such as a comma or a tab, gets penalty points (its "cost"). For example, it gets points if a cell
still contains several numbers after splitting. The separator with the lowest cost is chosen.
"""

import re
from statistics import median

from loadspec.base.errors import ReadError
from loadspec.io import names
from loadspec.io.formats.text import header
from loadspec.io.formats.text.cells import decimal_marks, has_numbers, kind_of, settle_decimal, used_width
from loadspec.io.formats.text.layout import NO_NUMBERS, SAMPLE, Layout, NoData, layout_of, leading_rows
from loadspec.io.options import ReadOptions
from loadspec.signal.channel import Finding

# Each separator has a name, a base cost, and a discount for a line of names that fits. A comma or a space costs more,
# because it may be part of a number, and because any sentence splits into words. A tie goes to the earlier separator.
_SEPARATORS = {
    "\t": ("tab", 0, 1.5),
    ";": (";", 0, 1.5),
    "|": ("|", 0, 1.5),
    ",": ("comma", 0.6, 1.5),
    " ": ("space", 0.6, 0.9),
    "": ("none", 0.6, 0.3),
}
_CLOSE = 0.25
_GAP = re.compile(r"[\s,;|]+")
# This pattern finds a number next to a separator, or a text without any word.
_UNSPLIT = re.compile(r"\d[\t,;|]|[\t,;|][-+]?\d|^[\W\deE]*$")
_TITLE_WORDS = {"history", "series", "data", "log", "export", "signal", "record"}


def sniff(head: str, options: ReadOptions) -> Layout:
    """Return the separator, header, column types and decimal marks of a file that begins with the text `head`."""
    lines = head.split("\n")[: options.last_line]
    if len(lines) > 10 and options.last_line is None:
        lines[-1] = ""  # A last line without a line ending may be cut short.
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0])
    given = declared[1] if declared and options.separator is None else options.separator
    layout = layout_of(lines, given, options) if given is not None else _cheapest(lines, options)
    marks = decimal_marks(cell for cells in layout.sample for cell in cells)
    for i, kind in enumerate(layout.kinds):
        is_open = kind == "number" and not options.decimal
        mark = settle_decimal(layout.column(i), marks, layout.separator) if is_open else options.decimal
        layout.decimals.append(mark)
    return layout


def _cheapest(lines: list[str], options: ReadOptions) -> Layout:
    """Return the table layout for the separator that fits the lines best.

    Warn or raise an error if another fits almost as well.
    """
    tried: list[tuple[float, Layout | ReadError]] = []
    for separator, cost in _costs_of_data(lines, options).items():
        if tried and cost - _SEPARATORS[separator][2] > tried[0][0] + _CLOSE:
            continue
        try:
            layout = layout_of(lines, separator, options)
            tried.append((cost + _cost_of_header(layout, lines), layout))
        except ReadError as error:
            tried.append((cost + _CLOSE, error))
        tried.sort(key=lambda pair: pair[0])
    (least, best), *others = tried
    if isinstance(best, ReadError):
        raise best
    rivals = (other for cost, other in others if cost < least + _CLOSE and isinstance(other, Layout))
    if rival := next((other for other in rivals if other.sample != best.sample), None):
        taken, second = _SEPARATORS[best.separator][0], _SEPARATORS[rival.separator][0]
        row = lines[best.first_line - 1][:40]
        message = f"The row {row!r} can be split in more than one way"
        if not best.lines and (best.separator == "," or rival.separator == ""):
            raise ReadError(f"{message}, and no header says which. Give --separator (comma, space or none).")
        message += f". The separator {taken} was used, but {second} fits almost as well. Choose one with --separator."
        best.doubts.append(Finding("layout-unsure", message, "warning"))
    return best


def _costs_of_data(lines: list[str], options: ReadOptions) -> dict[str, float]:
    """Return a dict from each possible separator to its penalty points, where fewer is better.

    A separator is possible if it splits most of the last lines into cells that include a number.
    """
    busy = [line for line in lines if re.search(r'[\d"]', line)] or [""]
    body = "\n".join(busy[-max(min(SAMPLE, 10**6 // max(len(busy[-1]), 1)), 3) :])
    found = {}
    for separator in _SEPARATORS:
        if separator not in body or (separator == options.decimal == "," and '"' not in body):
            continue
        try:
            rows = [cells for _, cells in leading_rows(body.split("\n"), separator)]
        except ReadError:
            continue
        numeric = [cells for cells in rows if has_numbers(cells)]
        if numeric and (not separator or 2 * sum(len(cells) > 1 for cells in numeric) > len(numeric)):
            found[separator] = numeric
    if not found:
        raise NoData(NO_NUMBERS)
    most = max(map(len, found.values()))
    found = {separator: rows for separator, rows in found.items() if len(rows) >= 0.7 * most}
    return {mark: _SEPARATORS[mark][1] + _cost_of_texts(rows, mark, options) for mark, rows in found.items()}


def _cost_of_texts(rows: list[list[str]], separator: str, options: ReadOptions) -> float:
    """Return a separator's penalty points for the text cells in these rows.

    A text cell that contains numbers gives points, because it was probably not split correctly. A label such as 'Track 1'
    gives none, unless it changes in many rows.
    """
    costs, labels = [], set()
    for cells in rows:
        unquoted = (cell for cell in cells if not separator or separator not in cell)
        texts = [cell for cell in unquoted if kind_of(cell, options.missing) == "text"]
        mixed = [text for text in texts if {"number", "stamp"} & set(map(kind_of, _GAP.split(text)))]
        unsplit = [text for text in mixed if _UNSPLIT.search(text)]
        labels.update(set(mixed) - set(unsplit))
        costs.append(bool(unsplit) + sum(map(len, unsplit)) / sum(map(len, cells)))
    is_ragged = separator == " " and len({len(cells) for cells in rows[len(rows) // 2 : -3]}) > 1
    return median(costs) + 0.7 * (len(labels) > max(len(rows) / 3, 3)) + 0.7 * is_ragged


def _cost_of_header(layout: Layout, lines: list[str]) -> float:
    """Return a separator's penalty points for the header that it produces, where fewer is better.

    Names that fit the columns lower the points, and skipped lines of numbers raise them.
    """
    left_out = (line.split() for line in lines[max([0, *layout.lines.values()]) : layout.first_line - 1])
    is_lost = [[kind_of(word) for word in words] == layout.kinds for words in left_out][-1:] == [True]
    cost = (0.7 + 0.8 * bool(layout.lines)) * (is_lost and not layout.skipped_numbers)
    titles = [entry.title for entry in layout.entries]
    if not layout.lines or used_width(layout.header_rows[0]) > max(map(len, layout.sample)) + 1:
        return cost
    cost -= _SEPARATORS[layout.separator][2]
    is_file_title = not _TITLE_WORDS.isdisjoint(map(names.fold, titles))
    if layout.separator == " " and (is_file_title or not header.are_titles(titles)):
        cost += 0.55
    # In 'Force [kN]' over '1 000', or in '1,05', the separator has cut a title or a number in two.
    is_cut = layout.separator == "," and any(re.fullmatch(r"0\d+", cell) for cell in layout.column(1)[:50])
    is_cut |= bool(re.fullmatch(r"[\[(].*[\])]", titles[-1])) and not layout.entries[0].unit
    return cost + 1.5 * (is_cut and len(titles) == 2)
