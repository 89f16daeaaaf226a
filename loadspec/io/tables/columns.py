"""The interface of a table and its columns, which is the same for every format."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal, Protocol

import numpy as np
import pyarrow as pa

from loadspec.base.checks import Flags, Floats
from loadspec.io import names
from loadspec.io.arrow import compute as pc
from loadspec.io.names import Entry
from loadspec.signal.channel import Finding

# A "stamp" is a date or a clock time. A "name" is text in which case matters.
Kind = Literal["number", "stamp", "text", "name", "empty"]


@dataclass
class ColumnData:
    """The values of one column of a table, converted to numbers.

    Dates and times of day become seconds since the first one. Each text becomes its index in the list `labels`. `empty` is
    True for each row in which the column has no value.
    """

    values: Floats
    empty: Flags | None = None
    labels: tuple[str, ...] = ()
    findings: list[Finding] = field(default_factory=list)


def column_from_arrow(array: pa.ChunkedArray, kind: Kind = "text", fresh: bool = False) -> ColumnData:
    """Convert an array of the library Arrow to a column of numbers.

    Each text becomes an index into a list of labels, and a missing value (null) becomes an empty cell.

    Set `fresh` if no other code uses the array. Its memory is then reused where possible, and not copied.
    """
    labels: tuple[str, ...] = ()
    if pa.types.is_string(array.type) or pa.types.is_large_string(array.type):
        spellings = [text for text in pc.unique(array).to_pylist() if text and text.strip()]
        # 'EV' and 'ev ' are one mode.
        normalise = names.tidy if kind == "name" else names.fold
        first = {normalise(text): text.strip() for text in reversed(spellings)}
        labels = tuple(dict.fromkeys(first[normalise(text)] for text in spellings))
        code = {label: position for position, label in enumerate(labels)}
        codes = pa.array([code[first[normalise(text)]] for text in spellings], pa.int64())
        array = pc.take(codes, pc.index_in(array, pa.array(spellings, array.type)))
    if (pa.types.is_floating(array.type) or pa.types.is_integer(array.type)) and not array.null_count:
        views = _views(array)
        if fresh and len(views) == 1 and views[0].dtype == float and views[0].flags.writeable:
            return ColumnData(views[0], None, labels)
        return ColumnData(np.concatenate([np.empty(0), *views]), None, labels)
    empty = pc.is_null(array).to_numpy() if array.null_count else None
    values = pc.cast(array, pa.float64(), safe=False).to_numpy()
    return ColumnData(np.require(values, requirements="W"), empty, labels)


def _views(array: pa.ChunkedArray) -> list[Floats]:
    """Return the pieces of an Arrow array of numbers as NumPy arrays that use the same memory.

    Arrow's own conversion would import pandas, which takes longer than reading most files.
    """
    kind = np.dtype(array.type.to_pandas_dtype())  # Despite its name, this method does not import pandas.
    return [
        np.frombuffer(c.buffers()[1], kind, len(c), kind.itemsize * c.offset) for c in array.chunks if len(c)
    ]


class Gathered:
    """A long column that is collected piece by piece while a file is read.

    Plain numbers are copied into the large array `room`, so that the library Arrow can reuse the memory of each piece.
    `filled` is the number of values that `room` already holds.
    """

    def __init__(self, room: Floats, filled: int = 0) -> None:
        self._numbers, self._size, self._rest = room, filled, list[pa.ChunkedArray]()

    def __len__(self) -> int:
        return self._size + sum(map(len, self._rest))

    def add(self, part: pa.ChunkedArray) -> None:
        """Append the next part to the column."""
        end = self._size + len(part)
        if self._rest or part.type != pa.float64() or part.null_count or end > self._numbers.size:
            self._rest.append(part)
        elif len(part):
            np.concatenate(_views(part), out=self._numbers[self._size : end])
            self._size = end

    def whole(self) -> pa.ChunkedArray:
        """Return all parts as one Arrow array."""
        numbers = pa.Array.from_buffers(pa.float64(), self._size, [None, pa.py_buffer(self._numbers)])
        chunks = [numbers] * (self._size > 0) + [chunk for part in self._rest for chunk in part.chunks]
        return pa.chunked_array(chunks, self._rest[0].type if self._rest else pa.float64())


class Stamps:
    """A converter from dates or times of day to seconds, for a column that is read in several batches of rows.

    Each batch is converted together with the last time stamp of the batch before it, so that the seconds do not restart.
    """

    def __init__(self, convert: Callable[[pa.ChunkedArray], Floats], origin: float = 0.0) -> None:
        self._convert, self._before, self._seconds = convert, list[pa.Array](), origin

    def __call__(self, cells: pa.ChunkedArray) -> ColumnData:
        joined = pa.chunked_array([*self._before, *cells.chunks], cells.type)
        seconds = self._convert(joined) + self._seconds
        if (known := np.flatnonzero(np.isfinite(seconds))).size:
            self._before, self._seconds = [joined.take(known[-1:]).combine_chunks()], seconds[known[-1]]
        return ColumnData(seconds[len(joined) - len(cells) :])


class Table(Protocol):
    """The interface of a table, which holds columns of equal length."""

    entries: list[Entry]
    kinds: list[Kind]

    def preview(self, column: int) -> Floats:
        """Return the first few hundred values of a column.

        Text gives one number for each distinct word. A cell without a value gives NaN.
        """

    def first_stamps(self, columns: Sequence[int]) -> Floats:
        """Return the first time stamp of each of these columns, in seconds from a common instant."""

    def epoch(self, column: int) -> float:
        """Return the first time stamp of a column, in seconds since 1970. A time without a date counts from midnight."""

    @property
    def rows(self) -> float:
        """The number of rows in the table. It may be an estimate."""

    def batches(self, wanted: Sequence[int], size: float) -> Iterator[list[ColumnData]]:
        """Yield the wanted columns in batches of about `size` rows. An infinite `size` gives a single batch."""
