"""The numbers of a text data set in a Universal File, read in parts."""

import re
from bisect import bisect_right
from functools import cached_property
from itertools import pairwise
from pathlib import Path

import numpy as np

from loadspec.base.checks import Floats
from loadspec.base.errors import ReadError
from loadspec.io import limits
from loadspec.io.cut_files import damaged

_BLOCK = 2**20  # bytes
_TOUCHING = re.compile(rb"-(?<=\d-)")  # a sign that leaves no blank after the number before it
_FORTRAN_EXPONENTS = bytes.maketrans(b"Dd", b"EE")
_PER_LINE = 6


def cells(text: bytes) -> list[bytes]:
    """The numbers in Fortran's fields. Writers keep to the widths too loosely for those to be used."""
    return _TOUCHING.sub(b" -", text).translate(_FORTRAN_EXPONENTS).split()


class TextNumbers:
    """The whole lines from byte `start` to `end`. They must hold `claimed` numbers, unless they are `cut`."""

    def __init__(self, path: Path, start: int, end: int, claimed: int, title: str, cut: bool) -> None:
        self._path, self._start, self._end = path, start, end
        self._claimed, self._title, self._cut = claimed, title, cut

    @cached_property
    def _index(self) -> tuple[list[int], list[int]]:
        """Where each block begins, and how many numbers precede it; the last of each is the end."""
        places, counts, last = [self._start], [0], list[bytes]()
        with open(self._path, "rb") as file:
            file.seek(self._start)
            while (left := self._end - places[-1]) > 0:
                block = file.read(min(left, _BLOCK))
                block += file.readline(min(left - len(block), limits.MAX_LINE))
                found = cells(block)
                last = (last + found[-_PER_LINE:])[-_PER_LINE:]
                places.append(places[-1] + (len(block) or left))
                counts.append(counts[-1] + len(found))
        extra = counts[-1] - self._claimed
        # Some writers fill the last line with zeros.
        padded = 0 < extra < _PER_LINE and not self._numbers(last[-extra:]).any()
        if extra and not padded and not (self._cut and extra < 0):
            raise damaged(
                f"{self._title!r} has {counts[-1]:,} numbers where its header claims {self._claimed:,}"
            )
        return places, counts

    @property
    def count(self) -> int:
        return min(self._index[1][-1], self._claimed)

    def __call__(self, first: int, last: int) -> Floats:
        places, counts = self._index
        low, high = bisect_right(counts, first) - 1, bisect_right(counts, last - 1)
        with open(self._path, "rb") as file:
            file.seek(places[low])
            parts = [self._numbers(cells(file.read(b - a))) for a, b in pairwise(places[low : high + 1])]
        return np.concatenate(parts)[first - counts[low] : last - counts[low]]

    def _numbers(self, found: list[bytes]) -> Floats:
        numbers = np.empty(len(found))
        try:
            for place, cell in enumerate(found):
                numbers[place] = float(cell)
        except ValueError:
            text = cell[:40].decode("latin-1")
            raise ReadError(f"in {self._title!r}, {text!r} is no number. Export it again.") from None
        return numbers
