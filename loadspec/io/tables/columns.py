"""What a table offers, whatever its format."""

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

Kind = Literal["number", "stamp", "text", "name", "empty"]  # a name is text in which case matters


@dataclass
class Column:
    """A column's cells. Stamps are seconds from the first; text is positions in `labels`."""

    values: Floats
    empty: Flags | None = None
    labels: tuple[str, ...] = ()
    findings: list[Finding] = field(default_factory=list)


def column_from_arrow(array: pa.ChunkedArray, kind: Kind = "text", fresh: bool = False) -> Column:
    """Numbers as they are, text as labels; a null is an empty cell. A `fresh` array is no one else's, and is not copied."""
    labels: tuple[str, ...] = ()
    if pa.types.is_string(array.type) or pa.types.is_large_string(array.type):
        spellings = [text for text in pc.unique(array).to_pylist() if text and text.strip()]
        # 'EV' and 'ev ' are one mode.
        same = names.tidy if kind == "name" else names.fold
        first = {same(text): text.strip() for text in reversed(spellings)}
        labels = tuple(dict.fromkeys(first[same(text)] for text in spellings))
        code = {label: position for position, label in enumerate(labels)}
        codes = pa.array([code[first[same(text)]] for text in spellings], pa.int64())
        array = pc.take(codes, pc.index_in(array, pa.array(spellings, array.type)))
    if (pa.types.is_floating(array.type) or pa.types.is_integer(array.type)) and not array.null_count:
        views = _views(array)
        if fresh and len(views) == 1 and views[0].dtype == float and views[0].flags.writeable:
            return Column(views[0], None, labels)
        own = np.concatenate([np.empty(0), *views])
        return Column(own, None, labels)
    empty = pc.is_null(array).to_numpy() if array.null_count else None
    return Column(
        np.require(pc.cast(array, pa.float64(), safe=False).to_numpy(), requirements="W"), empty, labels
    )


def _views(array: pa.ChunkedArray) -> list[Floats]:
    """Arrow's own conversion would import pandas, which takes longer than reading most files."""
    letter = (
        "f" if pa.types.is_floating(array.type) else "i" if pa.types.is_signed_integer(array.type) else "u"
    )
    kind = np.dtype(f"{letter}{array.type.bit_width // 8}")
    return [
        np.frombuffer(c.buffers()[1], kind, len(c), kind.itemsize * c.offset) for c in array.chunks if len(c)
    ]


class Gathered:
    """A long column, part by part. Plain numbers go into one array, so that Arrow can use a part's memory again."""

    def __init__(self, room: Floats, filled: int = 0) -> None:
        self._numbers, self._size, self._rest = room, filled, list[pa.ChunkedArray]()

    def __len__(self) -> int:
        return self._size + sum(map(len, self._rest))

    def add(self, part: pa.ChunkedArray) -> None:
        """The next part."""
        end = self._size + len(part)
        if self._rest or part.type != pa.float64() or part.null_count or end > self._numbers.size:
            self._rest.append(part)
        elif len(part):
            np.concatenate(_views(part), out=self._numbers[self._size : end])
            self._size = end

    def whole(self) -> pa.ChunkedArray:
        """All parts."""
        numbers = pa.Array.from_buffers(pa.float64(), self._size, [None, pa.py_buffer(self._numbers)])
        chunks = [numbers] * (self._size > 0) + [chunk for part in self._rest for chunk in part.chunks]
        return pa.chunked_array(chunks, self._rest[0].type if self._rest else pa.float64())


class Stamps:
    """A column of dates in batches. Each is converted behind the stamp before it, so that its seconds run on."""

    def __init__(self, convert: Callable[[pa.ChunkedArray], Floats], origin: float = 0.0) -> None:
        self._convert, self._before, self._seconds = convert, list[pa.Array](), origin

    def __call__(self, cells: pa.ChunkedArray) -> Column:
        joined = pa.chunked_array([*self._before, *cells.chunks], cells.type)
        seconds = self._convert(joined) + self._seconds
        if (known := np.flatnonzero(np.isfinite(seconds))).size:
            self._before, self._seconds = [joined.take(known[-1:]).combine_chunks()], seconds[known[-1]]
        return Column(seconds[len(joined) - len(cells) :])


class Table(Protocol):
    """Columns of equal length."""

    entries: list[Entry]
    kinds: list[Kind]

    def preview(self, column: int) -> Floats:
        """The first few hundred values of a column; for text, a code for each word; NaN where a cell has none."""

    def first_stamps(self, columns: Sequence[int]) -> Floats:
        """When these columns of dates start, in seconds from any one instant."""

    def epoch(self, column: int) -> float:
        """When a column of dates starts, in seconds since 1970. Clock times without a date count from midnight."""

    @property
    def rows(self) -> float:
        """How many rows there are, or about."""

    def batches(self, wanted: Sequence[int], size: float) -> Iterator[list[Column]]:
        """The columns, about `size` rows at a time; whole if `size` is infinite."""
