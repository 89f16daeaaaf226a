"""Reader for the Universal File Format (UFF). It reads the time responses in data sets 58 (text) and 58b (binary).

The layout is based on the description by the University of Cincinnati, which comes with pyuff. pyuff itself is not used,
because it does not check the number of values against the header, and it reads the whole file at once.
"""

import mmap
import re
from bisect import bisect_right
from collections import Counter
from dataclasses import replace
from functools import cached_property, partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from loadspec.base.checks import Floats
from loadspec.base.errors import ReadError
from loadspec.io import limits
from loadspec.io.cut_files import cut_findings, damaged
from loadspec.io.formats.binary import Scaled, Stored
from loadspec.io.formats.histories import History, HistorySource, LeftOut, Samples, even_clock, seconds_per
from loadspec.io.formats.text.decoding import decode_field
from loadspec.io.options import ReadOptions

# A line with -1 opens and closes each data set. At the end of the file it must have its full width, because otherwise it
# could be part of a cut number.
_DELIMITER = rb"(?: *-1[ \t]*\r?\n|    -1[ \t\r\x1a]*\Z)"
_OPENING = re.compile(rb"(?:\xef\xbb\xbf)?\s*-1[ \t]*\r?\n *(\d{1,5})([bB]?)([^\n]{0,200})\n")
_CLOSING = re.compile(rb"\n" + _DELIMITER)
_CLOSING_BINARY = re.compile(rb"\s{0,4}?" + _DELIMITER)
_NOTHING_MORE = re.compile(rb"[\s\0\x1a]*\Z")
_CUT_OPENING = re.compile(rb"\s*(?:-1?\s*(?:\d[^\n]{0,200})?)?\Z")
_ONLY_OPENING = re.compile(rb"    -1 *\r?\n    58(?:b[ \d]*)?\s*")
_FUNCTION = 58
_RECORDS = 11  # This many lines come before a function's values.
_GENERAL, _TIME_RESPONSE = 0, 1  # These are function types.
_UNSPECIFIC, _TIME = (0, 1), 17  # These are data types of an axis.
# The ordinate type sets the bytes per value: real single, real double, complex single, complex double.
_WIDTHS = {2: 4, 4: 8, 5: 8, 6: 16}
_REAL = (2, 4)
_BYTE_ORDERS, _IEEE = {1: "<", 2: ">"}, 2
_DIRECTIONS = ("", "X", "Y", "Z", "RX", "RY", "RZ")
_LABEL_COLUMN, _UNIT_COLUMN = 26, 47  # These are columns of the records 8 to 11, counted from 0.

_BLOCK = 2**20  # Text is read in blocks of this many bytes.
_TOUCHING = re.compile(rb"-(?<=\d-)")  # This matches a minus sign that directly follows the previous number.
_FORTRAN_EXPONENTS = bytes.maketrans(b"Dd", b"EE")
_PER_LINE = 6


def is_uff(start: bytes) -> bool:
    """Return whether a file begins with a UFF data set. A column of numbers that begins with -1 does not count."""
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


class _Function:
    """The header of a UFF data set of type 58, which stores one curve, such as a time history.

    UFF calls the curve a function. `location` is its measuring point (node) and direction, such as '12+Z'.
    """

    def __init__(self, records: list[bytes], start: int) -> None:
        """Parse the 11 header lines of the data set that begins at byte `start`."""
        record_6, form = records[5], _split_numbers(records[6])
        try:
            self.kind, self.x_type = int(record_6[:5].split()[0]), int(records[7].split()[0])
            self.ordinate, self.size, spacing = map(int, form[:3])
            self.origin, self.step = map(float, form[3:5])
        except (ValueError, IndexError):
            raise _damaged(start) from None
        if self.ordinate not in _WIDTHS or spacing not in (0, 1) or not 0 <= self.size < 10**10:
            raise _damaged(start)
        self.even = bool(spacing)
        node = ""
        if found := re.fullmatch(rb" *(\d+) +(-?)([0-6])", record_6[41:55]):
            direction = _DIRECTIONS[int(found[3])]
            node = found[1].decode() + (direction and (found[2].decode() or "+") + direction)
        entity = _label(decode_field(record_6[31:41]))
        self.location = f"{entity} {node}".strip()
        self.title = _label(decode_field(records[0])) or self.location
        self.unit = _unit(records[8])
        if self.unit and (denominator := _unit(records[9])) and records[9].split()[0] != b"0":
            self.unit = f"({self.unit})/({denominator})"
        self.x_unit = _unit(records[7])


def _column(numbers: Samples, index: int, per_sample: int, first: int, last: int) -> Floats:
    """Read one column of numbers that are stored row by row, as in x, y, x, y.

    Each row has `per_sample` numbers, and `index` selects one of them.
    """
    return numbers(first * per_sample, last * per_sample)[index::per_sample]


class _DataSetScan:
    """A reader that goes through a UFF file once, reads the header of each data set, and finds where the data set ends."""

    def __init__(self, path: Path, content: mmap.mmap) -> None:
        self._path, self._content, self._size = path, content, len(content)
        self.found: list[tuple[_Function, History]] = []
        self.left_out, self.cut = LeftOut(), ""
        offset = 0
        while not self.cut and not _NOTHING_MORE.match(content, offset):
            limits.check_size(channels=len(self.found))
            offset = self._data_set(offset)

    def _data_set(self, start: int) -> int:
        """Read the data set that begins at byte `start`, and return the byte position of its end."""
        if not (opening := _OPENING.match(self._content, start)):
            if _CUT_OPENING.match(self._content, start):
                return self._cut_in(start)
            raise damaged(f"a data set should start at byte {start:,}, but none does")
        number, binary = int(opening[1]), bool(opening[2])
        if binary and not re.fullmatch(rb"(\s+\d{1,12}){4}(\s.*)?", opening[3]):
            raise _damaged(start)
        order, floats, lines, length = map(int, opening[3].split()[:4]) if binary else (0, 0, 0, 0)
        records, offset = [], opening.end()
        for _ in range(_RECORDS if number == _FUNCTION else lines):
            if (end := self._content.find(b"\n", offset)) < 0:
                return self._cut_in(start)
            records.append(self._content[offset : min(end, offset + 200)])
            offset = end + 1
        if number != _FUNCTION:
            self.left_out.skip(f"data set {number}", "not of type 58, the UFF type for measured curves")
            if binary:
                return self._after_binary(start, offset + length)
            closing = _CLOSING.search(self._content, offset - 1)
            return closing.end() if closing else self._cut_in(start)
        function = _Function(records, start)
        if binary:
            byte_order = _BYTE_ORDERS.get(order) if floats == _IEEE else None
            return self._binary(function, start, offset, length, byte_order)
        return self._text(function, start, offset)

    def _cut_in(self, start: int) -> int:
        """Record that the file ends inside the data set at byte `start`, and return the size of the file."""
        self.cut = f"the data set at byte {start:,} is incomplete"
        return self._size

    def _after_binary(self, start: int, end: int) -> int:
        """Return the byte position after the line '-1' that closes a data set. This line must come directly after byte `end`."""
        if closing := _CLOSING_BINARY.match(self._content, end):
            return closing.end()
        if end + len("\r\n    -1") > self._size:
            return self._cut_in(start)
        raise _damaged(start)

    def _text(self, function: _Function, start: int, data: int) -> int:
        """Add a curve whose values are stored as text from byte `data` on to `found`. Return the byte position of its end."""
        closing = _CLOSING.search(self._content, data - 1)
        # The last line of a cut file may end within a number.
        end = closing.start() + 1 if closing else self._content.rfind(b"\n", data - 1) + 1
        if self._is_history(function):
            per_sample = 1 if function.even else 2
            claimed = function.size * per_sample
            if closing and claimed > end - data:
                raise _damaged(start)
            numbers = _TextNumbers(self._path, data, end, claimed, function.title, cut=not closing)
            size = function.size if closing else numbers.count // per_sample
            values = partial(_column, numbers, per_sample - 1, per_sample)
            self._add(function, size, values, x=partial(_column, numbers, 0, per_sample))
        return closing.end() if closing else self._cut_in(start)

    def _binary(self, function: _Function, start: int, data: int, length: int, order: str | None) -> int:
        """Add a curve whose values are stored in binary from byte `data` on to `found`. Return the byte position of its end."""
        width = _WIDTHS[function.ordinate]
        # The description gives x values single precision, but some programs write doubles beside double y values.
        # Some also state a wrong byte count, so the position of the closing line decides.
        x_widths = [0] if function.even else [4] if function.ordinate in (2, 5) else [4, 8]
        ends = {x_width: data + function.size * (width + x_width) for x_width in x_widths}
        fitting = [x for x, end in ends.items() if _CLOSING_BINARY.match(self._content, end)]
        fitting = fitting or [x for x, end in ends.items() if end == data + length or len(ends) == 1]
        if not fitting:
            return self._after_binary(start, max(ends.values()))
        x_width = fitting[0]
        is_history = self._is_history(function)
        if is_history and order is None:
            self.left_out.refuse(function.title, "stored in an unknown binary form. Export it as text UFF")
        elif is_history:
            values = Stored(self._path, data + x_width, f"{order}f{width}", width + x_width)
            x = Stored(self._path, data, f"{order}f{x_width or 4}", width + x_width)
            self._add(function, values.count_in_file(function.size, self._size), values, x)
        return self._after_binary(start, ends[x_width])

    def _is_history(self, function: _Function) -> bool:
        """Return whether a curve in a UFF file is a time history. If it is not, store the reason in `left_out`."""
        if function.kind not in (_GENERAL, _TIME_RESPONSE):
            reason = f"its UFF function type is {function.kind}, but a time history has type {_TIME_RESPONSE}"
        elif function.ordinate not in _REAL:
            reason = "complex values"
        elif function.x_type not in (*_UNSPECIFIC, _TIME):
            reason = f"its x axis has the UFF type {function.x_type}, but time has type {_TIME}"
        elif function.x_unit and seconds_per(function.x_unit) is None:
            if function.kind == _TIME_RESPONSE or function.x_type == _TIME:
                self.left_out.refuse(function.title, f"its unit of time, {function.x_unit!r}, is unknown")
                return False
            reason = f"its x axis is not time, but has the unit {function.x_unit}"
        else:
            return True
        self.left_out.skip(function.title, reason)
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
    return damaged(f"the data set at byte {start:,} does not match its header")


def _label(text: str) -> str:
    return "" if text.strip().upper() == "NONE" else text.strip()


def _unit(record: bytes) -> str:
    """Return the unit from one of the header lines 8 to 11 of a UFF data set. These lines describe the axes."""
    fields = re.split(rb" {2,}", record[_LABEL_COLUMN:].strip())
    # Programs count a letter such as µ as one column or as two, so blanks are a safer guide than columns.
    if len(fields) == 2:
        return _label(decode_field(fields[1]))
    label = decode_field(b"." + record[_LABEL_COLUMN:] + b".")[1:-1]
    width = _UNIT_COLUMN - _LABEL_COLUMN
    if label[width - 1 : width] == " ":
        return _label(label[width:])
    return _label(decode_field(record[_UNIT_COLUMN - 1 :]))


def open_source(path: Path, options: ReadOptions) -> HistorySource:
    """Open the time responses of a UFF file. Each is named by the first line of its header.

    If the same name is used at several locations, the node and direction are added to it.
    """
    with open(path, "rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        scan = _DataSetScan(path, content)
    findings = cut_findings(options, scan.cut, scan.found)
    distinct = {(function.title, function.location) for function, _ in scan.found}
    locations = Counter(title for title, _ in distinct)
    histories = []
    for function, history in scan.found:
        suffix = f" {function.location}" if locations[function.title] > 1 else ""
        histories.append(replace(history, title=history.title + suffix))
    return HistorySource(histories, findings, scan.left_out)


def _split_numbers(text: bytes) -> list[bytes]:
    """Split lines of numbers in Fortran's format into the text of each number.

    The fixed column widths of the format are not used, because many programs write other widths.
    """
    return _TOUCHING.sub(b" -", text).translate(_FORTRAN_EXPONENTS).split()


class _TextNumbers:
    """A reader for the numbers of a text data set, which lie in complete lines from byte `start` to byte `end`.

    The lines must hold `claimed` numbers. They may hold fewer if the file is `cut` short.
    """

    def __init__(self, path: Path, start: int, end: int, claimed: int, title: str, cut: bool) -> None:
        self._path, self._start, self._end = path, start, end
        self._claimed, self._title, self._cut = claimed, title, cut

    @cached_property
    def _index(self) -> tuple[list[int], list[int]]:
        """Two lists: the byte position of each block of text (about 1 MB), and the count of numbers before that block.

        The last item of each list describes the end of the data.
        """
        offsets, counts, last = [self._start], [0], list[bytes]()
        with open(self._path, "rb") as file:
            file.seek(self._start)
            while (left := self._end - offsets[-1]) > 0:
                block = file.read(min(left, _BLOCK))
                block += file.readline(min(left - len(block), limits.MAX_LINE))
                found = _split_numbers(block)
                last = (last + found[-_PER_LINE:])[-_PER_LINE:]
                offsets.append(offsets[-1] + (len(block) or left))
                counts.append(counts[-1] + len(found))
        extra = counts[-1] - self._claimed
        # Some programs fill the last line with zeros.
        padded = 0 < extra < _PER_LINE and not self._numbers(last[-extra:]).any()
        if extra and not padded and not (self._cut and extra < 0):
            evidence = f"{self._title!r} has {counts[-1]:,} numbers where its header claims {self._claimed:,}"
            raise damaged(evidence)
        return offsets, counts

    @property
    def count(self) -> int:
        return min(self._index[1][-1], self._claimed)

    def __call__(self, first: int, last: int) -> Floats:
        offsets, counts = self._index
        low, high = bisect_right(counts, first) - 1, bisect_right(counts, last - 1)
        with open(self._path, "rb") as file:
            file.seek(offsets[low])
            blocks = (file.read(end - start) for start, end in pairwise(offsets[low : high + 1]))
            parts = [self._numbers(_split_numbers(block)) for block in blocks]
        return np.concatenate(parts)[first - counts[low] : last - counts[low]]

    def _numbers(self, found: list[bytes]) -> Floats:
        numbers = np.empty(len(found))
        try:
            for index, cell in enumerate(found):
                numbers[index] = float(cell)
        except ValueError:
            text = cell[:40].decode("latin-1")
            raise ReadError(f"in {self._title!r}, {text!r} is not a number. Export the file again.") from None
        return numbers
