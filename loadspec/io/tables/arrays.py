"""Treat named arrays as a table. DataFrames and Parquet, NumPy, MATLAB and TDMS files are all read this way."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from loadspec.base.checks import Floats
from loadspec.base.errors import ReadError, TableError
from loadspec.base.kernels import in_parallel
from loadspec.io import limits, names
from loadspec.io.arrow import compute as pc
from loadspec.io.formats.text import stamps
from loadspec.io.formats.text.cells import BadCell, kind_of, settle_decimal, to_numbers
from loadspec.io.options import ReadOptions
from loadspec.io.tables.columns import ColumnData, Kind, Stamps, column_from_arrow
from loadspec.io.tables.groups import Tables
from loadspec.io.tables.seconds import TimeBase
from loadspec.signal.channel import Finding

_PREVIEW = 300


@dataclass(frozen=True)
class Array:
    """One named column of a file, whose values are read only when they are needed.

    `fetch(n)` returns its first n values, as a NumPy or an Arrow array. `step` and `origin` are the time step and the start
    time that the file stores, in seconds. For an array of dates, `origin` is the time of the first date.

    If `refusal` is set, the array is listed, but loading it raises an error with that message. `read_anew` says that
    `fetch` reads from the file again on every call, except for the first few values. Such an array can be fetched in any
    thread, and need not be copied.
    """

    title: str
    size: int
    fetch: Callable[[int], Any]
    unit: str = ""
    step: float | None = None
    origin: float = 0.0
    # `stream(n)` yields successive chunks of exactly n values.
    stream: Callable[[int], Iterator[Any]] | None = None
    findings: tuple[Finding, ...] = ()
    refusal: str = ""
    read_anew: bool = False

    def whole(self) -> Any:
        """Fetch all values of the array."""
        return self.fetch(self.size)

    @classmethod
    def of(cls, title: str, data: Any) -> "Array":
        """Make an Array from any vector that can be sliced."""
        return cls(title, len(data), lambda size: data[:size])


def vectors(title: str, data: Any) -> list[Array]:
    """Split an array into one vector for each column. In a matrix, time is assumed to run along the longer axis."""
    if data.dtype.names:
        return [vector for name in data.dtype.names for vector in vectors(name, data[name])]
    shape = [size for size in data.shape if size != 1]
    if data.dtype.kind not in "biufUSMm" or len(shape) not in (1, 2) or 0 in shape:
        return []
    axis = int(np.argmax(data.shape))
    limits.check_size(channels=data.size // data.shape[axis])

    def column(k: int) -> Array:
        index = [k if size > 1 else 0 for size in data.shape]
        name = title if len(shape) == 1 or not title else f"{title} {k + 1}"
        return Array(name, data.shape[axis], lambda n: data[(*index[:axis], slice(n), *index[axis + 1 :])])

    return [column(k) for k in range(data.size // data.shape[axis])]


def _arrow(data: Any) -> pa.ChunkedArray:
    """Convert a vector to a `ChunkedArray` of the library Arrow.

    Category codes are replaced by their values, and masked values become missing values (nulls).
    """
    if isinstance(data, np.ndarray):
        if data.dtype.kind == "S":
            data = np.char.decode(data, "utf-8", "replace")
        mask = np.ma.getmaskarray(data) if np.ma.isMaskedArray(data) else None
        data = pa.array(np.asarray(data, data.dtype.newbyteorder("=")), mask=mask)
    data = data if isinstance(data, pa.ChunkedArray) else pa.chunked_array([data])
    data = pc.cast(data, data.type.value_type) if pa.types.is_dictionary(data.type) else data
    return pc.cast(data, pa.large_string()) if pa.types.is_string_view(data.type) else data


def _kind(sample: pa.ChunkedArray) -> Kind:
    """Return whether the first values of a column are dates or times ("stamp"), numbers or text."""
    if pa.types.is_temporal(sample.type):
        return "stamp"
    if pa.types.is_string(sample.type) or pa.types.is_large_string(sample.type):
        seen = Counter(kind_of(text.strip()) for text in sample.to_pylist() if text and text.strip())
        return "stamp" if set(seen) == {"stamp"} else "number" if seen["number"] > seen["text"] else "text"
    return "number"


class ArrayTable:
    """A table whose columns are arrays of the same length. `Table` describes its methods."""

    def __init__(self, arrays: Sequence[Array]) -> None:
        self._arrays, self.rows = arrays, arrays[0].size
        self._samples = [_arrow(np.empty(0) if a.refusal else a.fetch(min(_PREVIEW, a.size))) for a in arrays]
        self.entries = names.entries([a.title for a in arrays], [a.unit for a in arrays])
        self.kinds = [_kind(sample) for sample in self._samples]
        self.bases = {i: TimeBase(array.step, array.origin) for i, array in enumerate(arrays) if array.step}

    def preview(self, column: int) -> Floats:
        try:
            if self.kinds[column] == "stamp":
                return self._seconds(column, self._samples[column])
            return self._column(column, self._samples[column]).values
        except ReadError:  # The error is raised again if the column is loaded.
            return np.empty(0)

    def first_stamps(self, columns: Sequence[int]) -> Floats:
        firsts = [self._samples[i].drop_null()[:1] for i in columns]
        if any(self._arrays[i].origin for i in columns) or any(len(first) != 1 for first in firsts):
            return np.zeros(len(columns))
        kind = firsts[0].type
        joined = pa.chunked_array([pc.cast(first, kind, safe=False).combine_chunks() for first in firsts])
        return self._seconds(columns[0], joined)

    def epoch(self, column: int) -> float:
        first = self._samples[column].drop_null()[:1]
        return float(self._seconds(column, first, absolute=True)[0]) if len(first) else 0.0

    def batches(self, wanted: Sequence[int], size: float) -> Iterator[list[ColumnData]]:
        arrays = [self._arrays[i] for i in wanted]
        if refused := [i for i in wanted if self._arrays[i].refusal]:
            raise TableError(self._arrays[refused[0]].refusal, (self.entries[i].name for i in refused))
        if size < self.rows and all(array.stream for array in arrays):
            batches: Any = zip(*(array.stream(int(size)) for array in arrays if array.stream), strict=True)
        else:
            limits.check_size(values=self.rows * len(arrays))
            is_parallel = all(array.read_anew for array in arrays)
            batches = [in_parallel(Array.whole, arrays) if is_parallel else map(Array.whole, arrays)]
        converters = [
            Stamps(partial(self._seconds, i), self._arrays[i].origin)
            if self.kinds[i] == "stamp"
            else partial(self._column, i)
            for i in wanted
        ]
        for batch in batches:
            columns = [convert(_arrow(data)) for convert, data in zip(converters, batch, strict=True)]
            for column, array in zip(columns, arrays, strict=True):
                column.findings += array.findings
            yield columns

    def _column(self, position: int, data: pa.ChunkedArray) -> ColumnData:
        if self.kinds[position] == "number" and data.type in (pa.string(), pa.large_string()):
            cells = [(text or "").strip() for text in data.to_pylist()]
            try:
                return ColumnData(to_numbers(cells, settle_decimal(cells[:1000], set(), ",") or "."))
            except BadCell as bad:
                name = self.entries[position].name
                raise TableError(
                    f"row {bad.row + 1:,} of {name!r}: {cells[bad.row][:40]!r} is not a number.", [name]
                ) from None
        fresh = self._arrays[position].read_anew and len(data) > _PREVIEW
        return column_from_arrow(data, self.kinds[position], fresh)

    def _seconds(self, position: int, data: pa.ChunkedArray, absolute: bool = False) -> Floats:
        if not pa.types.is_temporal(data.type) or pa.types.is_time(data.type) or pa.types.is_date(data.type):
            return stamps.to_seconds(data, self.entries[position].name, absolute)
        ticks = pc.cast(data, pa.int64())
        # The first stamp is subtracted in integers, so that no digit is lost.
        elapsed = column_from_arrow(ticks if absolute else pc.subtract(ticks, pc.first(ticks))).values
        return elapsed * names.SECONDS[data.type.unit]


def tables_of(arrays: Sequence[Array]) -> list[ArrayTable]:
    """Group the arrays by their length, and return a table for each length."""
    by_length: dict[int, list[Array]] = {}
    for array in arrays:
        by_length.setdefault(array.size, []).append(array)
    return [ArrayTable(columns) for columns in by_length.values()]


class ArraySource(Tables):
    """A reader that offers groups of arrays as channels. Arrays in one group share a time column if they have the same length."""

    def __init__(
        self, groups: dict[str, list[Array]], options: ReadOptions, findings: Sequence[Finding] = ()
    ) -> None:
        limits.check_size(channels=sum(map(len, groups.values())))
        members = [(table, group, "", table.bases) for group in groups for table in tables_of(groups[group])]
        super().__init__(members, options, list(findings))
