"""A long text as stretches of whole lines, which are parsed side by side."""

from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa

from loadspec.io import limits

Slab = tuple[int, int]  # the bytes at which it begins and ends


def slabs_of(path: Path, start: int, end: int, size: int) -> Iterator[Slab]:
    """Of about `size` bytes each."""
    with open(path, "rb") as file:
        while start < end:
            file.seek(min(start + size, end - 1))
            stop = min(file.tell() + len(file.readline(limits.MAX_LINE)), end)
            yield start, stop
            start = stop


def mapped(path: Path, slab: Slab) -> pa.Buffer:
    """Its bytes, without a copy."""
    with pa.memory_map(str(path)) as file:
        file.seek(slab[0])
        return file.read_buffer(slab[1] - slab[0])
