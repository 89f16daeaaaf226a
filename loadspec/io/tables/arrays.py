"""Named arrays as a table: what DataFrames, Parquet, NumPy, MATLAB and TDMS files come down to."""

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
from loadspec.io.tables.columns import Column, Kind, Stamps, column_from_arrow
from loadspec.io.tables.groups import Member, Tables
from loadspec.io.tables.seconds import TimeBase
from loadspec.signal.channel import Finding

_PREVIEW = 300


@dataclass(frozen=True)
class Array:
    """A vector that is read on demand. `fetch(n)` gives its first n values, as numpy or Arrow.

    `step` and `origin` are the format's own time base, in seconds. An array of dates starts at its `origin`.
    One with a `refusal` is listed, and gives that error when it is loaded. One that is `read_anew` from its file by
    each long fetch may be fetched on any thread, and need not be copied.
    """

    title: str
    size: int
    fetch: Callable[[int], Any]
    unit: str = ""
    step: float | None = None
    origin: float = 0.0
    stream: Callable[[int], Iterator[Any]] | None = None  # successive parts of exactly that size
    findings: tuple[Finding, ...] = ()
    refusal: str = ""
    read_anew: bool = False

    def whole(self) -> Any:
        """All its values."""
        return self.fetch(self.size)

    @classmethod
    def of(cls, title: str, data: Any) -> "Array":
        """A vector that can be sliced."""
        return cls(title, len(data), lambda size: data[:size])


def vectors(title: str, data: Any) -> list[Array]:
    """The vectors in an array: its fields, or its columns, the longer axis being time."""
    if data.dtype.names:
        return [vector for name in data.dtype.names for vector in vectors(name, data[name])]
    shape = [size for size in data.shape if size != 1]
    if data.dtype.kind not in "biufUSMm" or len(shape) not in (1, 2) or 0 in shape:
        return []
    long = int(np.argmax(data.shape))
    limits.check_size(channels=data.size // data.shape[long])

    def column(k: int) -> Array:
        across = [k if size > 1 else 0 for size in data.shape]
        name = title if len(shape) == 1 or not title else f"{title} {k + 1}"
        return Array(name, data.shape[long], lambda n: data[(*across[:long], slice(n), *across[long + 1 :])])

    return [column(k) for k in range(data.size // data.shape[long])]


def _arrow(data: Any) -> pa.ChunkedArray:
    if isinstance(data, np.ndarray):
        if data.dtype.kind == "S":
            data = np.char.decode(data, "utf-8", "replace")
        lost = np.ma.getmaskarray(data) if np.ma.isMaskedArray(data) else None
        data = pa.array(np.asarray(data, data.dtype.newbyteorder("=")), mask=lost)
    data = data if isinstance(data, pa.ChunkedArray) else pa.chunked_array([data])
    data = pc.cast(data, data.type.value_type) if pa.types.is_dictionary(data.type) else data
    return pc.cast(data, pa.large_string()) if pa.types.is_string_view(data.type) else data


def _kind(sample: pa.ChunkedArray) -> Kind:
    if pa.types.is_temporal(sample.type):
        return "stamp"
    if pa.types.is_string(sample.type) or pa.types.is_large_string(sample.type):
        seen = Counter(kind_of(text.strip()) for text in sample.to_pylist() if text and text.strip())
        return "stamp" if set(seen) == {"stamp"} else "number" if seen["number"] > seen["text"] else "text"
    return "number"


class ArrayTable:
    """Arrays of one length."""

    def __init__(self, arrays: Sequence[Array]) -> None:
        self._arrays, self.rows = arrays, arrays[0].size
        self._samples = [_arrow(np.empty(0) if a.refusal else a.fetch(min(_PREVIEW, a.size))) for a in arrays]
        self.entries = names.entries([a.title for a in arrays], [a.unit for a in arrays])
        self.kinds = [_kind(sample) for sample in self._samples]

    def preview(self, column: int) -> Floats:
        try:
            if self.kinds[column] == "stamp":
                return self._seconds(column, self._samples[column])
            return self._column(column, self._samples[column]).values
        except ReadError:  # it is raised again if the column is loaded
            return np.empty(0)

    def first_stamps(self, columns: Sequence[int]) -> Floats:
        firsts = [self._samples[i].drop_null()[:1] for i in columns]
        if any(self._arrays[i].origin for i in columns) or any(len(first) != 1 for first in firsts):
            return np.zeros(len(columns))
        kind = firsts[0].type
        return self._seconds(
            columns[0], pa.chunked_array([pc.cast(f, kind, safe=False).combine_chunks() for f in firsts])
        )

    def epoch(self, column: int) -> float:
        first = self._samples[column].drop_null()[:1]
        return float(self._seconds(column, first, absolute=True)[0]) if len(first) else 0.0

    def batches(self, wanted: Sequence[int], size: float) -> Iterator[list[Column]]:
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

    def _column(self, position: int, data: pa.ChunkedArray) -> Column:
        if self.kinds[position] == "number" and data.type in (pa.string(), pa.large_string()):
            cells = [(text or "").strip() for text in data.to_pylist()]
            try:
                return Column(to_numbers(cells, settle_decimal(cells[:1000], set(), ",") or "."))
            except BadCell as bad:
                name = self.entries[position].name
                raise TableError(
                    f"row {bad.row + 1:,} of {name!r}: {cells[bad.row][:40]!r} is no number.", [name]
                ) from None
        fresh = self._arrays[position].read_anew and len(data) > _PREVIEW
        return column_from_arrow(data, self.kinds[position], fresh)

    def _seconds(self, position: int, data: pa.ChunkedArray, absolute: bool = False) -> Floats:
        if not pa.types.is_temporal(data.type):
            return stamps.to_seconds(data, self.entries[position].name, absolute)
        if pa.types.is_time(data.type) or pa.types.is_date(data.type):
            return stamps.to_seconds(pc.cast(data, pa.string()), self.entries[position].name, absolute)
        ticks = pc.cast(data, pa.int64())
        # The first stamp is taken off in integers, where no digit is lost.
        elapsed = column_from_arrow(ticks if absolute else pc.subtract(ticks, pc.first(ticks))).values
        return elapsed * names.SECONDS[data.type.unit]


def members(arrays: Sequence[Array], group: str = "", prefix: str = "") -> list[Member]:
    """A table for each length among the arrays."""
    alike: dict[int, list[Array]] = {}
    for array in arrays:
        alike.setdefault(array.size, []).append(array)
    return [
        (ArrayTable(own), group, prefix, {i: TimeBase(a.step, a.origin) for i, a in enumerate(own) if a.step})
        for own in alike.values()
    ]


class ArraySource(Tables):
    """Groups of arrays as a recording's source. Arrays of a group share a time column if their lengths agree."""

    def __init__(
        self, groups: dict[str, list[Array]], options: ReadOptions, findings: Sequence[Finding] = ()
    ) -> None:
        limits.check_size(channels=sum(map(len, groups.values())))
        super().__init__(
            [m for group, arrays in groups.items() for m in members(arrays, group)], options, list(findings)
        )
