"""Rows that hold only numbers of up to 15 digits, as most loggers write them, parsed twice as fast as by Arrow.

Such digits are exact in a double, and so is a power of ten up to 22. One division or product then rounds just as a
full parser does (Clinger's fast path). Anything else in the text gives None, and is left to Arrow.
"""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from loadspec.base.checks import Floats, Ints
from loadspec.base.kernels import each_in_parallel, heavy_kernel, in_parallel
from loadspec.io import limits
from loadspec.io.formats.text.slabs import Slab, mapped

_MOST_DIGITS = 18  # that fit into an integer
_EXACT = 2**53  # a double holds every whole number up to this
_POWERS = np.array([float(10**n) for n in range(23)])
_NEWLINE, _RETURN, _PLUS, _MINUS, _ZERO, _NINE, _E = b"\n\r+-09e"
_SHORT = re.compile(r"[-+]?[\d.,]{1,16}(?:[eE][-+]?\d+)?")


def are_short(cells: Iterable[str]) -> bool:
    """Whether a file with these cells is worth a try."""
    return all(map(_SHORT.fullmatch, cells))


def read(
    path: Path, slabs: Sequence[Slab], columns: Sequence[int], width: int, marks: str, spare: int
) -> tuple[Floats, int] | None:
    """A row for each of `columns`, with `spare` room at its end; and the number of lines.

    `marks` are the separator and the decimal mark.
    """
    lines = in_parallel(lambda slab: np.count_nonzero(_bytes(path, slab) == _NEWLINE), slabs)
    firsts = np.cumsum([0, *lines]).tolist()
    limits.check_size(values=firsts[-1] * len(columns))
    table, places = np.empty((len(columns), firsts[-1] + spare)), np.full(width, -1)
    table[:, ::512] = 0  # its pages are fetched while numba is still loading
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
    """The number with the digits from `at` on appended; how many they are; and where they end."""
    count = 0
    while _ZERO <= text[at] <= _NINE:
        number, count, at = 10 * number + text[at] - _ZERO, count + 1, at + np.uint64(1)
    return number, count, at


@heavy_kernel
def _parse(
    text: np.ndarray, separator: int, mark: int, places: Ints, table: Floats, first: int, last: int
) -> bool:
    """Fill the table's columns `first` to `last`. The text ends with a newline, at which every loop stops."""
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
            if text[at] | 0x20 == _E:  # in either case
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
