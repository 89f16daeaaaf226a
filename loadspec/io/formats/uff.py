"""The Universal File Format: the time responses among its data sets 58 (text) and 58b (binary).

The records are those of the University of Cincinnati's description, as pyuff ships it. pyuff itself is not used:
it does not hold the values against their claimed number, and reads a file whole.
"""

import mmap
import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

from loadspec.base.checks import Floats
from loadspec.base.errors import ReadError
from loadspec.io import limits
from loadspec.io.cut_files import cut_findings, damaged
from loadspec.io.formats.binary import Scaled, Stored
from loadspec.io.formats.histories import History, HistorySource, LeftOut, Samples, even_clock, seconds_per
from loadspec.io.formats.text.decoding import decode_field
from loadspec.io.formats.uff_text import TextNumbers, cells
from loadspec.io.options import ReadOptions

# A line of -1 opens and closes each data set. At the file's end it must have its full width, or it may be a cut number.
_DELIMITER = rb"(?: *-1[ \t]*\r?\n|    -1[ \t\r\x1a]*\Z)"
_OPENING = re.compile(rb"(?:\xef\xbb\xbf)?\s*-1[ \t]*\r?\n *(\d{1,5})([bB]?)([^\n]{0,200})\n")
_CLOSING = re.compile(rb"\n" + _DELIMITER)
_CLOSING_BINARY = re.compile(rb"\s{0,4}?" + _DELIMITER)
_NOTHING_MORE = re.compile(rb"[\s\0\x1a]*\Z")
_CUT_OPENING = re.compile(rb"\s*(?:-1?\s*(?:\d[^\n]{0,200})?)?\Z")
_ONLY_OPENING = re.compile(rb"    -1 *\r?\n    58(?:b[ \d]*)?\s*")
_FUNCTION = 58
_RECORDS = 11  # lines before a function's values
_GENERAL, _TIME_RESPONSE = 0, 1  # function types
_UNSPECIFIC, _TIME = (0, 1), 17  # data types of an axis
_WIDTHS = {2: 4, 4: 8, 5: 8, 6: 16}  # bytes by ordinate type: real single and double, then complex
_REAL = (2, 4)
_BYTE_ORDERS, _IEEE = {1: "<", 2: ">"}, 2
_DIRECTIONS = ("", "X", "Y", "Z", "RX", "RY", "RZ")
_LABEL_COLUMN, _UNIT_COLUMN = 26, 47  # from 0, in the records 8 to 11


def is_uff(start: bytes) -> bool:
    """Whether a file opens a data set. A column of numbers that begins with -1 must not pass for one."""
    if _ONLY_OPENING.fullmatch(start):
        return True
    if not (opening := _OPENING.match(start)):
        return False
    if opening[2]:
        return True
    records = start[opening.end() :].splitlines()[:4]
    only_numbers = all(re.fullmatch(rb"\s*[-+.,\deE]*\s*", record) for record in records)
    indented = b" -1" in start[: opening.start(1)]
    return (indented or int(opening[1]) == _FUNCTION) and not opening[3].strip() and not only_numbers


@dataclass(frozen=True)
class _Function:
    """The header of a data set 58. `place` is its node and direction, as in '12+Z'."""

    title: str
    place: str
    kind: int
    ordinate: int
    size: int
    even: bool
    origin: float
    step: float
    x_type: int
    x_unit: str
    unit: str


@dataclass(frozen=True)
class _Column:
    """One of the numbers of each sample."""

    numbers: Samples
    place: int
    per_sample: int

    def __call__(self, first: int, last: int) -> Floats:
        return self.numbers(first * self.per_sample, last * self.per_sample)[self.place :: self.per_sample]


class _Walk:
    """One pass over the data sets, which reads their headers and finds their ends."""

    def __init__(self, path: Path, content: mmap.mmap) -> None:
        self._path, self._content, self._size = path, content, len(content)
        self.found: list[tuple[_Function, History]] = []
        self.left_out, self.cut = LeftOut(), ""
        place = 0
        while not self.cut and not _NOTHING_MORE.match(content, place):
            limits.check_size(channels=len(self.found))
            place = self._data_set(place)

    def _data_set(self, start: int) -> int:
        """Where the data set at `start` ends."""
        if not (opening := _OPENING.match(self._content, start)):
            if _CUT_OPENING.match(self._content, start):
                return self._end_in(start)
            raise damaged(f"no data set begins at byte {start:,}")
        number, binary = int(opening[1]), bool(opening[2])
        if binary and not re.fullmatch(rb"(\s+\d{1,12}){4}(\s.*)?", opening[3]):
            raise _damaged(start)
        order, floats, lines, length = map(int, opening[3].split()[:4]) if binary else (0, 0, 0, 0)
        records, place = [], opening.end()
        for _ in range(_RECORDS if number == _FUNCTION else lines):
            if (end := self._content.find(b"\n", place)) < 0:
                return self._end_in(start)
            records.append(self._content[place : min(end, place + 200)])
            place = end + 1
        if number != _FUNCTION:
            self.left_out.pass_over(f"data set {number}", "not a function")
            if binary:
                return self._after_binary(start, place + length)
            closing = _CLOSING.search(self._content, place - 1)
            return closing.end() if closing else self._end_in(start)
        function = _function(records, start)
        if binary:
            return self._binary(
                function, start, place, length, _BYTE_ORDERS.get(order) if floats == _IEEE else None
            )
        return self._text(function, start, place)

    def _end_in(self, start: int) -> int:
        self.cut = f"the data set at byte {start:,} has no end"
        return self._size

    def _after_binary(self, start: int, end: int) -> int:
        if closing := _CLOSING_BINARY.match(self._content, end):
            return closing.end()
        if end + len("\r\n    -1") > self._size:
            return self._end_in(start)
        raise _damaged(start)

    def _text(self, function: _Function, start: int, data: int) -> int:
        closing = _CLOSING.search(self._content, data - 1)
        # The last line of a cut file may end within a number.
        end = closing.start() + 1 if closing else self._content.rfind(b"\n", data - 1) + 1
        if self._is_history(function):
            per_sample = 1 if function.even else 2
            claimed = function.size * per_sample
            if closing and claimed > end - data:
                raise _damaged(start)
            numbers = TextNumbers(self._path, data, end, claimed, function.title, cut=not closing)
            size = function.size if closing else numbers.count // per_sample
            self._add(
                function, size, _Column(numbers, per_sample - 1, per_sample), _Column(numbers, 0, per_sample)
            )
        return closing.end() if closing else self._end_in(start)

    def _binary(self, function: _Function, start: int, data: int, length: int, order: str | None) -> int:
        width = _WIDTHS[function.ordinate]
        # An abscissa is single by the description, but double beside double values from some writers. Some also
        # miscount the bytes, so the closing line decides.
        x_widths = [0] if function.even else [4] if function.ordinate in (2, 5) else [4, 8]
        ends = {x_width: data + function.size * (width + x_width) for x_width in x_widths}
        fitting = [x for x, end in ends.items() if _CLOSING_BINARY.match(self._content, end)]
        fitting = fitting or [x for x, end in ends.items() if end == data + length or len(ends) == 1]
        if not fitting:
            return self._after_binary(start, max(ends.values()))
        x_width = fitting[0]
        if not self._is_history(function):
            return self._after_binary(start, ends[x_width])
        if order is None:
            self.left_out.refuse(function.title, "its numbers are not IEEE 754: export the file as text UFF")
        else:
            values = Stored(self._path, data + x_width, f"{order}f{width}", width + x_width)
            x = Stored(self._path, data, f"{order}f{x_width or 4}", width + x_width)
            self._add(function, values.whole(function.size, self._size), values, x)
        return self._after_binary(start, ends[x_width])

    def _is_history(self, function: _Function) -> bool:
        if function.kind not in (_GENERAL, _TIME_RESPONSE):
            reason = f"function type {function.kind}, where a time response has {_TIME_RESPONSE}"
        elif function.ordinate not in _REAL:
            reason = "complex values"
        elif function.x_type not in (*_UNSPECIFIC, _TIME):
            reason = f"abscissa type {function.x_type}, where time has {_TIME}"
        elif function.x_unit and seconds_per(function.x_unit) is None:
            if function.kind == _TIME_RESPONSE or function.x_type == _TIME:
                self.left_out.refuse(function.title, f"{function.x_unit!r} is no known unit of time")
                return False
            reason = f"values against {function.x_unit}, not time"
        else:
            return True
        self.left_out.pass_over(function.title, reason)
        return False

    def _add(self, function: _Function, size: int, values: Samples, x: Samples) -> None:
        clock: Samples | None = None
        if function.kind == _TIME_RESPONSE or function.x_type == _TIME or function.x_unit:
            seconds = seconds_per(function.x_unit) or 1.0
            if function.even:
                clock = even_clock(function.title, function.step * seconds, function.origin * seconds)
            else:
                clock = Scaled(x, seconds)
        if size:
            self.found.append((function, History(function.title, function.unit, size, values, clock)))


def _damaged(start: int) -> ReadError:
    return damaged(f"the data set at byte {start:,} does not fit its header")


def _label(text: str) -> str:
    return "" if text.strip().upper() == "NONE" else text.strip()


def _unit(record: bytes) -> str:
    """The unit in one of the records 8 to 11."""
    fields = re.split(rb" {2,}", record[_LABEL_COLUMN:].strip())
    # Writers count a letter such as µ as one column or as two, so blanks are a surer guide than columns.
    if len(fields) == 2:
        return _label(decode_field(fields[1]))
    label = decode_field(b"." + record[_LABEL_COLUMN:] + b".")[1:-1]
    width = _UNIT_COLUMN - _LABEL_COLUMN
    if label[width - 1 : width] == " ":
        return _label(label[width:])
    return _label(decode_field(record[_UNIT_COLUMN - 1 :]))


def _function(records: list[bytes], start: int) -> _Function:
    """From the records 1 to 11."""
    place, form = records[5], cells(records[6])
    try:
        kind, x_type = int(place[:5].split()[0]), int(records[7].split()[0])
        ordinate, size, spacing = map(int, form[:3])
        origin, step = map(float, form[3:5])
    except (ValueError, IndexError):
        raise _damaged(start) from None
    if ordinate not in _WIDTHS or spacing not in (0, 1) or not 0 <= size < 10**10:
        raise _damaged(start)
    node = ""
    if found := re.fullmatch(rb" *(\d+) +(-?)([0-6])", place[41:55]):
        direction = _DIRECTIONS[int(found[3])]
        node = found[1].decode() + (direction and (found[2].decode() or "+") + direction)
    entity = _label(decode_field(place[31:41]))
    where = f"{entity} {node}".strip()
    title = _label(decode_field(records[0])) or where
    unit = _unit(records[8])
    if unit and (per := _unit(records[9])) and records[9].split()[0] != b"0":
        unit = f"({unit})/({per})"
    return _Function(
        title, where, kind, ordinate, size, bool(spacing), origin, step, x_type, _unit(records[7]), unit
    )


def open_source(path: Path, options: ReadOptions) -> HistorySource:
    """The time responses, named by their first line. A repeated name gets its node and direction."""
    with open(path, "rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        walk = _Walk(path, content)
    findings = cut_findings(options, walk.cut, walk.found)
    places = Counter(title for title, _ in {(function.title, function.place) for function, _ in walk.found})
    histories = [
        replace(history, title=f"{history.title} {function.place}") if places[function.title] > 1 else history
        for function, history in walk.found
    ]
    return HistorySource(histories, findings, walk.left_out)
