"""Helpers that read header fields and arrays of numbers from known positions in a binary file."""

import os
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from loadspec.base.checks import Floats
from loadspec.io.cut_files import damaged, nothing_whole


class HeaderReader:
    """A reader for the numbers and texts in a binary file header, one after the other. Numbers have their lowest byte first.

    Every length is checked against the size of the file before anything is read.
    """

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self.file_size = file, os.fstat(file.fileno()).st_size

    @property
    def position(self) -> int:
        """The position of the next value to read, in bytes from the start of the file."""
        return self._file.tell()

    def take(self, size: int) -> bytes:
        """Read the next `size` bytes."""
        if size < 0:
            raise damaged(f"its header states a negative length just before byte {self.position:,}")
        if self.position + size > self.file_size:
            raise nothing_whole(f"it ends within its header, after {self.file_size:,} bytes")
        return self._file.read(size)

    def number(self, code: str) -> Any:
        """Read one number. `code` is its format character in the module `struct`."""
        return struct.unpack("<" + code, self.take(struct.calcsize("<" + code)))[0]

    def prefixed_bytes(self, code: str) -> bytes:
        """Read a number that states a length, and then return that many bytes.

        `code` is the number's format in the module `struct`.
        """
        return self.take(self.number(code))


@dataclass(frozen=True)
class Stored:
    """A reader for numbers of one type in a file. The first is at byte `start`, and they are `stride` bytes apart.

    Call the object with `first` and `last` to read the numbers in that range. `last` is excluded.
    """

    path: Path
    start: int
    dtype: str
    stride: int

    def __call__(self, first: int, last: int) -> Any:
        if last <= first:
            return np.empty(0, self.dtype)
        span = (last - first - 1) * self.stride + np.dtype(self.dtype).itemsize
        mapped = np.memmap(self.path, np.uint8, "r", self.start + first * self.stride, span)
        return np.ndarray(last - first, self.dtype, mapped, strides=self.stride).copy()

    def count_in_file(self, claimed: int, file_size: int) -> int:
        """Return how many of the numbers lie completely inside the file. `claimed` is their count according to the header."""
        room = file_size - self.start - np.dtype(self.dtype).itemsize
        return max(0, min(claimed, room // self.stride + 1))


@dataclass(frozen=True)
class Scaled:
    """A reader that multiplies the numbers from another reader, `raw`, by a factor and then adds an offset."""

    raw: Any
    factor: float
    offset: float = 0.0

    def __call__(self, first: int, last: int) -> Floats:
        return self.raw(first, last).astype(float) * self.factor + self.offset
