"""Parse a long text file of numbers quickly. The file is divided into "slabs" of complete lines, which are parsed in parallel.

Most loggers write "short" numbers of up to 15 digits. Rows of such numbers are parsed here twice as fast as by the library
Arrow. A 64-bit float stores 15 digits exactly, and also each power of ten up to 10^22. One division or multiplication then
rounds exactly as a full parser does (Clinger's fast path). A text with any other content is left to Arrow.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from loadspec.base.checks import Floats, Ints
from loadspec.base.kernels import each_in_parallel, heavy_kernel, in_parallel
from loadspec.io import limits

Slab = tuple[int, int]  # A slab is given by the byte positions of its start and its end.

_MOST_DIGITS = 18  # This many digits always fit into a 64-bit integer.
_EXACT = 2**53  # A double holds every whole number up to this one.
_POWERS = np.array([float(10**n) for n in range(23)])
_NEWLINE, _RETURN, _PLUS, _MINUS, _ZERO, _NINE, _E = b"\n\r+-09e"
_SHORT = re.compile(r"[-+]?[\d.,]{1,16}(?:[eE][-+]?\d+)?")


def slabs_of(path: Path, start: int, end: int, size: int) -> Iterator[Slab]:
    """Divide the bytes from `start` to `end` of a file into pieces of complete lines, of about `size` bytes each.

    Yield the byte positions of the start and the end of each piece.
    """
    with open(path, "rb") as file:
        while start < end:
            file.seek(min(start + size, end - 1))
            stop = min(file.tell() + len(file.readline(limits.MAX_LINE)), end)
            yield start, stop
            start = stop


def mapped(path: Path, slab: Slab) -> pa.Buffer:
    """Return the bytes of a file between the two positions in `slab`. They are mapped into memory, and not copied."""
    with pa.memory_map(str(path)) as file:
        file.seek(slab[0])
        return file.read_buffer(slab[1] - slab[0])


def are_short(cells: Iterable[str]) -> bool:
    """Return whether all these cells look like numbers of up to about 15 digits, so that the fast parser is worth trying."""
    return all(map(_SHORT.fullmatch, cells))


def read(
    path: Path, slabs: Sequence[Slab], columns: Sequence[int], width: int, marks: str, spare: int
) -> tuple[Floats, int] | None:
    """Parse the byte ranges `slabs` of a file, and return an array of the values and the number of lines.

    Return None if any cell is not a plain number of up to about 15 digits.

    The array has one row for each of `columns`, with room for `spare` more values at its end. `marks` holds the
    separator and the decimal mark.
    """
    lines = in_parallel(lambda slab: np.count_nonzero(_bytes(path, slab) == _NEWLINE), slabs)
    firsts = np.cumsum([0, *lines]).tolist()
    limits.check_size(values=firsts[-1] * len(columns))
    table, places = np.empty((len(columns), firsts[-1] + spare)), np.full(width, -1)
    table[:, ::512] = 0  # This allocates the memory pages while numba is still loading.
    places[list(columns)] = np.arange(len(columns))

    def parse(n: int) -> bool:
        text = _bytes(path, slabs[n])
        return text[-1] == _NEWLINE and _parse(
            text, ord(marks[0]), ord(marks[1]), places, table, firsts[n], firsts[n + 1]
        )

    return (table, firsts[-1]) if all(each_in_parallel(parse, range(len(slabs)))) else None


def _bytes(path: Path, slab: Slab) -> np.ndarray:
    return np.frombuffer(mapped(path, slab), np.uint8)


@heavy_kernel
def _with_digits(number: int, text: np.ndarray, at: np.uint64) -> tuple[int, int, np.uint64]:
    """Append the digits at position `at` to `number`. Return the new number, the count of digits and their end position."""
    count = 0
    while _ZERO <= text[at] <= _NINE:
        number, count, at = 10 * number + text[at] - _ZERO, count + 1, at + np.uint64(1)
    return number, count, at


@heavy_kernel
def _parse(
    text: np.ndarray, separator: int, mark: int, places: Ints, table: Floats, first: int, last: int
) -> bool:
    """Parse the lines `first` up to `last` into `table`, and return whether that succeeded.

    The text must end with a newline, because that stops every loop.
    """
    at, one = np.uint64(0), np.uint64(1)
    for row in range(first, last):
        if at >= text.size:
            return False
        for column in range(places.size):
            negative = text[at] == _MINUS
            at += np.uint64(negative | (text[at] == _PLUS))
            whole, digits, at = _with_digits(0, text, at)
            power = 0
            if text[at] == mark:
                whole, decimals, at = _with_digits(whole, text, at + one)
                digits, power = digits + decimals, -decimals
            if text[at] | 0x20 == _E:  # This matches both 'e' and 'E'.
                sign = -1 if text[at + one] == _MINUS else 1
                at += one + np.uint64(sign < 0 or text[at + one] == _PLUS)
                exponent, size, at = _with_digits(0, text, at)
                if not 0 < size <= 3:
                    return False
                power += sign * exponent
            is_last = column == places.size - 1
            at += np.uint64(is_last and text[at] == _RETURN)
            if text[at] != (_NEWLINE if is_last else separator) or not digits:
                return False
            at += one
            if places[column] >= 0:
                if digits > _MOST_DIGITS or whole > _EXACT or abs(power) >= _POWERS.size:
                    return False
                value = whole / _POWERS[-power] if power < 0 else whole * _POWERS[power]
                table[places[column], row] = -value if negative else value
    return at == text.size
