"""Named arrays as a table: what DataFrames, Parquet, NumPy, MATLAB and TDMS files come down to."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from loadspec.channel import Channel, Finding
from loadspec.checks import Floats
from loadspec.errors import ReadError
from loadspec.io import limits, names
from loadspec.io.formats.text import stamps
from loadspec.io.formats.text.cells import BadCell, kind_of, settle_decimal, to_numbers
from loadspec.io.options import ReadOptions
from loadspec.io.recording import Stream
from loadspec.io.tables.columns import Column, Kind, Stamps, column_from_arrow
from loadspec.io.tables.table import TableSource

_PREVIEW = 300
_RATE_NAMES = ("fs", "rate", "samplerate", "samplingrate", "samplefrequency", "samplingfrequency")


@dataclass(frozen=True)
class Array:
    """A vector that is read on demand. `fetch(n)` gives its first n values, as numpy or Arrow."""

    title: str
    size: int
    fetch: Callable[[int], Any]
    unit: str = ""
    step: float | None = None
    origin: float = 0.0
    stream: Callable[[int], Iterator[Any]] | None = None  # successive parts of exactly that size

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
        data = pa.array(np.asarray(data, data.dtype.newbyteorder("=")))
    data = data if isinstance(data, pa.ChunkedArray) else pa.chunked_array([data])
    return pc.cast(data, data.type.value_type) if pa.types.is_dictionary(data.type) else data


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
        self._samples = [_arrow(array.fetch(min(_PREVIEW, array.size))) for array in arrays]
        self.entries = names.entries([a.title for a in arrays], [a.unit for a in arrays])
        self.kinds = [_kind(sample) for sample in self._samples]

    def preview(self, column: int) -> Floats:
        return (
            np.empty(0)
            if self.kinds[column] == "stamp"
            else self._column(column, self._samples[column]).values
        )

    def batches(self, wanted: Sequence[int], size: float) -> Iterator[list[Column]]:
        arrays = [self._arrays[i] for i in wanted]
        if size < self.rows and all(array.stream for array in arrays):
            batches: Any = zip(*(array.stream(int(size)) for array in arrays if array.stream), strict=True)
        else:
            limits.check_size(values=self.rows * len(arrays))
            batches = [[array.fetch(array.size) for array in arrays]]
        converters = [
            Stamps(partial(self._seconds, i)) if self.kinds[i] == "stamp" else partial(self._column, i)
            for i in wanted
        ]
        for batch in batches:
            yield [convert(_arrow(data)) for convert, data in zip(converters, batch, strict=True)]

    def _column(self, position: int, data: pa.ChunkedArray) -> Column:
        if self.kinds[position] == "number" and data.type in (pa.string(), pa.large_string()):
            cells = [(text or "").strip() for text in data.to_pylist()]
            try:
                return Column(to_numbers(cells, settle_decimal(cells[:1000], set(), ",") or "."))
            except BadCell as bad:
                name = self.entries[position].name
                raise ReadError(
                    f"row {bad.row + 1:,} of {name!r}: {cells[bad.row][:40]!r} is no number."
                ) from None
        return column_from_arrow(data)

    def _seconds(self, position: int, data: pa.ChunkedArray) -> Floats:
        if not pa.types.is_temporal(data.type):
            return stamps.to_seconds(data, self.entries[position].name)
        if pa.types.is_time(data.type) or pa.types.is_date(data.type):
            return stamps.to_seconds(pc.cast(data, pa.string()), self.entries[position].name)
        ticks = pc.cast(data, pa.int64())
        # The first stamp is taken off in integers, where no digit is lost.
        elapsed = column_from_arrow(pc.subtract(ticks, pc.first(ticks))).values
        return elapsed * names.SECONDS[data.type.unit]


class ArraySource:
    """Groups of arrays as a recording's source. Arrays of a group share a time column if their lengths agree."""

    def __init__(
        self, groups: dict[str, list[Array]], options: ReadOptions, findings: Sequence[Finding] = ()
    ) -> None:
        self.findings = list(findings)
        limits.check_size(channels=sum(map(len, groups.values())))
        self._places: list[tuple[TableSource, int, Array]] = []
        offered, timed = [], False
        for group, arrays in groups.items():
            for size in dict.fromkeys(array.size for array in arrays):
                alike = [array for array in arrays if array.size == size]
                table = ArrayTable(alike)
                here = any(
                    names.fold(options.time or "\0") in (names.fold(e.name), names.fold(e.title))
                    for e in table.entries
                )
                source = TableSource(
                    table, options if here else replace(options, time=None), allow_empty=True
                )
                timed |= here
                offered += [(group, entry) for entry in source.entries]
                self._places += [
                    (source, i, alike[table.entries.index(e)]) for i, e in enumerate(source.entries)
                ]
        if options.time and not timed:
            raise ReadError(f"there is no time column {options.time!r}.")
        if not offered:
            raise ReadError("it holds no column of numbers.")
        self.entries = names.qualified(offered)

    def load(self, positions: Sequence[int]) -> list[Channel]:
        channels: dict[int, Channel] = {}
        for source in dict.fromkeys(self._places[p][0] for p in positions):
            own = [p for p in positions if self._places[p][0] is source]
            channels.update(zip(own, source.load([self._places[p][1] for p in own]), strict=True))
        return [self._timed(channels[p], p) for p in positions]

    def size(self, position: int) -> float:
        return self._places[position][2].size

    def streams(self, positions: Sequence[int], size: int) -> list[Stream]:
        def parts(source: TableSource) -> Stream:
            own, done = (
                {self._places[p][1]: p for p in positions if self._places[p][0] is source},
                Counter[int](),
            )
            for batch in source.streams(list(own), size)[0]:
                yield {own[i]: self._timed(chunk, own[i], done[i]) for i, chunk in batch.items()}
                done.update({i: len(chunk) for i, chunk in batch.items()})

        return [parts(source) for source in dict.fromkeys(self._places[p][0] for p in positions)]

    def _timed(self, channel: Channel, position: int, first: int = 0) -> Channel:
        channel, array = replace(channel, name=self.entries[position].name), self._places[position][2]
        if channel.time is not None or array.step is None:
            return channel
        return replace(
            channel, time=array.origin + array.step * np.arange(first, first + len(channel), dtype=float)
        )


def variables_source(variables: dict[str, Any], options: ReadOptions) -> ArraySource:
    """A file's variables. A scalar named like a sample rate, or `dt`, gives the time base."""
    steps: dict[str, set[float]] = {}
    for name, data in variables.items():
        if data.size == 1 and data.dtype.kind in "iuf" and (value := float(np.ravel(data)[0])) > 0:
            owner, _, last = name.rpartition(".")
            if (word := "".join(names.words(last))) in (*_RATE_NAMES, "dt"):
                steps.setdefault(owner, set()).add(value if word == "dt" else 1 / value)
    groups: dict[str, list[Array]] = {}
    for name, data in variables.items():
        # The rate of the innermost struct that has one; two different ones settle nothing.
        owner = max((o for o in steps if not o or name.startswith(o + ".")), key=len, default="")
        own = steps.get(owner, set())
        step = min(own) if own and np.isclose(min(own), max(own)) else None
        groups.setdefault(owner, []).extend(replace(vector, step=step) for vector in vectors(name, data))
    return ArraySource(groups, options)
