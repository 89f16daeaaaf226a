"""From the columns of any table to channels: which columns are time, and which time is whose."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from loadspec.channel import Channel, Finding
from loadspec.errors import ReadError
from loadspec.io import limits, names
from loadspec.io.names import Entry
from loadspec.io.options import ReadOptions
from loadspec.io.recording import Stream
from loadspec.io.tables import clocks
from loadspec.io.tables.columns import Column, Table
from loadspec.words import counted, percent


class TableSource:
    """A table as a recording's source."""

    def __init__(self, table: Table, options: ReadOptions, allow_empty: bool = False) -> None:
        limits.check_size(channels=len(table.entries))
        self._table = table
        self.findings: list[Finding] = []
        self._clocks = (
            [names.find(options.time, table.entries)] if options.time else clocks.find_clocks(table)
        )
        if self._clocks and table.kinds[self._clocks[0]] not in ("number", "stamp"):
            raise ReadError(f"the time column {options.time!r} holds neither numbers nor dates.")
        self._columns = [
            i
            for i, entry in enumerate(table.entries)
            if i not in self._clocks
            and table.kinds[i] != "stamp"
            and (entry.title or table.kinds[i] != "empty")
            and not clocks.is_counter(table, i)
        ]
        self.entries = [table.entries[i] for i in self._columns]
        self._clock_of = {} if options.rate else clocks.assign_clocks(table, self._clocks, self._columns)
        if not self.entries and not allow_empty:
            raise ReadError("it has a time column but no channel.")

    def load(self, positions: Sequence[int]) -> list[Channel]:
        return next(self._batches(positions, math.inf))

    def size(self, position: int) -> float:
        return self._table.rows

    def streams(self, positions: Sequence[int], size: int) -> list[Stream]:
        return [(dict(zip(positions, batch, strict=True)) for batch in self._batches(positions, size))]

    def _batches(self, positions: Sequence[int], size: float) -> Iterator[list[Channel]]:
        table, wanted = self._table, [self._columns[p] for p in positions]
        clock_of = {i: self._clock_of[i] for i in wanted if i in self._clock_of}
        needed, mixed = sorted({*wanted, *clock_of.values()}), list(_interleaving(table))
        timers = {i: clocks.Clock(table.entries[i], table.kinds[i]) for i in clock_of.values()}
        for batch in table.batches(needed, size):
            columns = dict(zip(needed, batch, strict=True))
            for i in wanted:
                columns[i].findings += mixed
            columns |= {i: timer.in_seconds(columns[i]) for i, timer in timers.items()}
            yield [_channel(table.entries[i], columns[i], columns.get(clock_of.get(i, -1))) for i in wanted]


def _interleaving(table: Table) -> Iterator[Finding]:
    """A column of a few words that change from row to row may name the signal of each row."""
    for column in (i for i, kind in enumerate(table.kinds) if kind == "text"):
        codes = table.preview(column)
        if codes.size >= 3 * np.unique(codes).size >= 6 and np.mean(np.diff(codes) != 0) > 0.5:
            message = (
                f"The word in column {table.entries[column].name!r} changes from row to row. If it names the "
                "signal, several signals are mixed up here: export the file with a column for each."
            )
            yield Finding("interleaved", message, "warning")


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
        elif after := int(timeless[::-1].argmin()) if time.size else 0:
            note = f"Passed over the last {counted(after, 'row')}, with a value but no time, as a footer."
            findings.append(Finding("skipped-lines", note, "warning", after))
            values, time, timeless = values[:-after], time[:-after], timeless[:-after]
        if time is not None and timeless.any():
            rows = np.arange(time.size)
            time = np.interp(rows, rows[~timeless], time[~timeless])
            note = f"{counted(int(timeless.sum()), 'row')} had a value but no time, and got one by position."
            findings.append(Finding("no-time", note, "warning", int(timeless.sum())))
    if time is not None and time.size > 1 and time[0] > time[-1] and not np.any(np.diff(time) > 0):
        values, time = values[::-1], time[::-1] - min(time[-1], 0)
        findings.append(
            Finding("newest-first", "The file lists the newest row first, and was read backwards.")
        )
    if time is not None and (spread := clocks.spread_ticks(time)) is not None:
        time = spread
        findings.append(Finding("coarse-clock", "Samples that share a time stamp were spread evenly."))
    return Channel(entry.name, entry.unit, values, time, tuple(findings), bool(column.labels), column.labels)
