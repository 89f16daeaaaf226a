"""Fields and numbers at known places in a binary file."""

import os
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from loadspec.base.checks import Floats
from loadspec.base.errors import ReadError
from loadspec.io.cut_files import nothing_whole


class Header:
    """Little-endian fields, one after the other. No length is believed beyond the file's end."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self.file_size = file, os.fstat(file.fileno()).st_size

    @property
    def place(self) -> int:
        return self._file.tell()

    def take(self, size: int) -> bytes:
        if size < 0:
            raise ReadError(f"its header has a negative length before byte {self.place:,}. Export it again.")
        if self.place + size > self.file_size:
            raise nothing_whole(f"its header runs beyond its {self.file_size:,} bytes")
        return self._file.read(size)

    def number(self, code: str) -> Any:
        """One number, by its code in `struct`."""
        return struct.unpack("<" + code, self.take(struct.calcsize("<" + code)))[0]

    def counted(self, code: str) -> bytes:
        """Bytes that follow their number."""
        return self.take(self.number(code))


@dataclass(frozen=True)
class Stored:
    """Numbers of one type that lie `stride` bytes apart, from byte `start`."""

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

    def whole(self, claimed: int, file_size: int) -> int:
        """How many of the claimed numbers lie within the file."""
        room = file_size - self.start - np.dtype(self.dtype).itemsize
        return max(0, min(claimed, room // self.stride + 1))


@dataclass(frozen=True)
class Scaled:
    """Raw numbers times a factor, plus an offset."""

    raw: Any
    factor: float
    offset: float = 0.0

    def __call__(self, first: int, last: int) -> Floats:
        return self.raw(first, last).astype(float) * self.factor + self.offset
