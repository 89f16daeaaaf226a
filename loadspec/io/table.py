"""From the columns of any table to channels: which columns are time, and which time is whose."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from loadspec.channel import Channel, Finding
from loadspec.checks import Flags, Floats
from loadspec.errors import ReadError
from loadspec.io import limits, names
from loadspec.io.names import Entry
from loadspec.io.options import ReadOptions
from loadspec.words import counted, percent

Kind = Literal["number", "stamp", "text", "empty"]


@dataclass
class Column:
    """A column's cells. Stamps are seconds from the first; text is positions in `labels`."""

    values: Floats
    empty: Flags | None = None
    labels: tuple[str, ...] = ()
    findings: list[Finding] = field(default_factory=list)


def column_from_arrow(array: pa.ChunkedArray) -> Column:
    """Numbers as they are, text as labels; a null is an empty cell."""
    labels: tuple[str, ...] = ()
    if pa.types.is_string(array.type) or pa.types.is_large_string(array.type):
        spellings = [text for text in pc.unique(array).to_pylist() if text and text.strip()]
        # 'EV' and 'ev ' are one mode.
        first = {names.fold(text): text.strip() for text in reversed(spellings)}
        labels = tuple(dict.fromkeys(first[names.fold(text)] for text in spellings))
        code = {label: position for position, label in enumerate(labels)}
        codes = pa.array([code[first[names.fold(text)]] for text in spellings], pa.int64())
        array = pc.take(codes, pc.index_in(array, pa.array(spellings, array.type)))
    empty = pc.is_null(array).to_numpy() if array.null_count else None
    return Column(
        np.require(pc.cast(array, pa.float64(), safe=False).to_numpy(), requirements="W"), empty, labels
    )


class Table(Protocol):
    """Columns of equal length."""

    entries: list[Entry]
    kinds: list[Kind]

    def preview(self, column: int) -> Floats:
        """The first few hundred values of a column of numbers."""

    def columns(self, wanted: Sequence[int]) -> list[Column]:
        """Whole columns."""


class TableSource:
    """A table as a recording's source. A time column serves the columns to its right."""

    def __init__(self, table: Table, options: ReadOptions, allow_empty: bool = False) -> None:
        limits.check_size(channels=len(table.entries))
        self._table, self._use_time = table, options.rate is None
        self._clocks = [names.find(options.time, table.entries)] if options.time else _find_clocks(table)
        if self._clocks and table.kinds[self._clocks[0]] not in ("number", "stamp"):
            raise ReadError(f"the time column {options.time!r} holds neither numbers nor dates.")
        self._columns = [
            i
            for i, entry in enumerate(table.entries)
            if i not in self._clocks
            and table.kinds[i] != "stamp"
            and (entry.title or table.kinds[i] != "empty")
            and not _is_counter(table, i)
        ]
        self.entries = [table.entries[i] for i in self._columns]
        if not self.entries and not allow_empty:
            raise ReadError("it has a time column but no channel.")

    def load(self, positions: Sequence[int]) -> list[Channel]:
        wanted = [self._columns[p] for p in positions]
        clock_of = {}
        if self._clocks and self._use_time:
            clock_of = {i: max((c for c in self._clocks if c < i), default=self._clocks[0]) for i in wanted}
        needed = sorted({*wanted, *clock_of.values()})
        columns = dict(zip(needed, self._table.columns(needed), strict=True))
        for clock in set(clock_of.values()):
            columns[clock] = _in_seconds(columns[clock], self._table.entries[clock], self._table.kinds[clock])
        return [
            _channel(self._table.entries[i], columns[i], columns.get(clock_of.get(i, -1))) for i in wanted
        ]


def _steps(table: Table, column: int) -> Floats:
    values = table.preview(column)
    return np.diff(values[np.isfinite(values)])


def _is_counter(table: Table, column: int) -> bool:
    if table.kinds[column] != "number" or column or len(table.entries) < 2:
        return False
    steps = _steps(table, column)
    return names.is_counter_name(table.entries[column]) and steps.size > 1 and bool(np.all(steps == 1))


def _find_clocks(table: Table) -> list[int]:
    def runs_on(column: int) -> bool:
        steps = _steps(table, column)
        return not steps.size or bool(np.mean(steps >= 0) > 0.8 or np.mean(steps < 0) > 0.9)

    numbers = [i for i, kind in enumerate(table.kinds) if kind == "number"]
    stamps = [i for i, kind in enumerate(table.kinds) if kind == "stamp"]
    named = [i for i in numbers if names.is_time_name(table.entries[i])]
    # 'Injection time' is a channel, and so is a torque called T that happens to start with a ramp.
    named = [
        i for i in named if _plainly_time(table.entries[i]) or (runs_on(i) and _may_be_time(table, i, stamps))
    ]
    if named:
        first = next((i for i in named if _plainly_time(table.entries[i])), named[0])
        stem = names.words(table.entries[first].name)[:1]
        twins = [i for i in named if i > first and names.words(table.entries[i].name)[:1] == stem]
        return [first, *(i for i in twins if i - 1 not in (first, *twins) and runs_on(i))]
    if stamps:
        return stamps[-1:] if stamps[:2] == [stamps[0], stamps[0] + 1] and len(stamps) == 2 else stamps[:1]
    if numbers[:1] == [0] and len(table.entries) > 1 and not _is_counter(table, 0):
        entry, steps = table.entries[0], _steps(table, 0)
        unnamed = not entry.title or names.fold(entry.unit or entry.name) in names.SECONDS
        if unnamed and steps.size > 1 and np.all(steps >= 0) and np.mean(steps > 0) > 0.9:
            return [0]
    return []


def _plainly_time(entry: Entry) -> bool:
    parts = [word for word in names.words(entry.name) if word not in names.SECONDS]
    return parts in (["time"], ["zeit"], ["timestamp"], ["时间"])


def _may_be_time(table: Table, column: int, stamps: list[int]) -> bool:
    steps = _steps(table, column)
    if names.words(table.entries[column].name) == ["t"]:
        return column <= 1 and len(table.entries) > 1 and bool(np.all(steps >= 0))
    return column <= 1 + len(stamps) or bool(steps.size and np.mean(steps > 0) > 0.9)


def _in_seconds(column: Column, entry: Entry, kind: Kind) -> Column:
    time, findings = column.values, list(column.findings)
    known = time[np.isfinite(time)]
    if not known.size:
        return column
    scale = 1.0 if kind == "stamp" else names.time_unit(entry)
    if scale is None:
        scale, unit = _guess_time_unit(known)
        note = f"{entry.name!r} has no unit and was read as time in {unit}; --rate replaces it."
        findings.append(Finding("time-unit", note))
    if abs(known[0]) * scale > 1e8:
        time = time - known[0]
    return Column(time if scale == 1 else time * scale, column.empty, findings=findings)


def _guess_time_unit(time: Floats) -> tuple[float, str]:
    """Seconds, unless the size shows a count since 1970 or a spreadsheet's date."""
    for scale, unit in ((1e-3, "milliseconds"), (1e-6, "microseconds"), (1e-9, "nanoseconds")):
        if 9e8 < time[0] * scale < 5e9:
            return scale, unit
    microseconds = 1e6 * (time[-1] - time[0]) / max(time.size - 1, 1)
    if 36_000 < time[0] < 60_000 and microseconds < 120 and abs(microseconds - round(microseconds)) > 0.005:
        return 86400.0, "days"
    return 1.0, "seconds"


def spread_ticks(time: Floats) -> Floats | None:
    """Even times within each tick of a clock much coarser than the samples, or None if it is not."""
    some = np.diff(time[:100_000])
    if np.count_nonzero(some == 0) < max(0.45 * some.size, 1):
        return None
    ticks = np.flatnonzero(np.diff(time, prepend=-np.inf))
    if ticks.size < 4 or np.any(np.diff(time) < 0):
        return None
    # The first and last ticks are seen only in part.
    step = float(np.median(np.diff(time[ticks[1:]]) / np.diff(ticks[1:])))
    places = np.r_[0, ticks[1:], time.size]
    times = np.r_[
        time[ticks[1]] - ticks[1] * step, time[ticks[1:]], time[-1] + (time.size - ticks[-1]) * step
    ]
    return np.interp(np.arange(time.size), places, times)


def _channel(entry: Entry, column: Column, clock: Column | None) -> Channel:
    values, time = column.values, None if clock is None else clock.values
    findings = list(dict.fromkeys([*column.findings, *(clock.findings if clock else [])]))
    if column.empty is not None and column.empty.any():
        filled = ~column.empty
        inner = int(np.trim_zeros(filled, "b").size - filled.sum())
        values, time = values[filled], None if time is None else time[filled]
        if inner:
            note = f"Passed over {counted(inner, 'empty cell')} ({percent(inner / filled.size)} of the rows)."
            findings.append(Finding("empty-cells", note, count=inner))
    if time is not None:
        timeless = ~np.isfinite(time)
        if timeless.all() and time.size:
            time = None
        elif timeless.any():
            rows = np.arange(time.size)
            time = np.interp(rows, rows[~timeless], time[~timeless])
            note = f"{counted(int(timeless.sum()), 'row')} had a value but no time, and got one by position."
            findings.append(Finding("no-time", note, "warning", int(timeless.sum())))
    if time is not None and (spread := spread_ticks(time)) is not None:
        time = spread
        findings.append(Finding("coarse-clock", "Samples that share a time stamp were spread evenly."))
    return Channel(entry.name, entry.unit, values, time, tuple(findings), bool(column.labels), column.labels)
