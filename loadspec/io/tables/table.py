"""From the columns of any table to channels."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from loadspec.base import checks
from loadspec.base.checks import Floats
from loadspec.base.errors import ReadError
from loadspec.base.words import counted, percent
from loadspec.io import limits
from loadspec.io.names import Entry
from loadspec.io.options import ReadOptions
from loadspec.io.recording import Stream, replaced_time
from loadspec.io.tables import clocks
from loadspec.io.tables.columns import Column, Table
from loadspec.io.tables.seconds import Clock, TimeBase, spread_ticks, without_rounding
from loadspec.signal.channel import Channel, Finding, altered

_Checked = dict[int, tuple[Floats | None, list[Finding]]]  # the times that each clock gave, by its id


class TableSource:
    """A table as a recording's source. `bases` are the time bases that its format gives to columns.

    A given rate is that of the rows, so that an empty cell keeps its place.
    """

    def __init__(
        self, table: Table, options: ReadOptions, bases: Mapping[int, TimeBase] | None = None
    ) -> None:
        limits.check_size(channels=len(table.entries))
        self.table, self._rate = table, options.rate
        self.findings: list[Finding] = []
        self.timing = clocks.find_timing(table, bases or {}, options.time)
        if options.time and table.kinds[self.timing.clocks[0]] not in ("number", "stamp"):
            raise ReadError(f"the time column {options.time!r} holds neither numbers nor dates.")
        timing = {*self.timing.clocks, *(i for i, kind in enumerate(table.kinds) if kind == "stamp")}
        filled = (i for i, entry in enumerate(table.entries) if entry.title or table.kinds[i] != "empty")
        self.columns = [i for i in filled if i not in timing and not clocks.is_counter(table, i)]
        self.entries = [table.entries[i] for i in self.columns]

    def load(self, positions: Sequence[int]) -> list[Channel]:
        return next(self._channels(positions, math.inf))

    def size(self, position: int) -> float:
        return self.table.rows

    def epoch(self, position: int) -> float:
        table, clock = self.table, self.timing.of.get(self.columns[position])
        if not isinstance(clock, int):
            return 0.0
        if table.kinds[clock] == "stamp":
            return table.epoch(clock) - self._lag(clock)
        timer = Clock(table.entries[clock], "number")
        timer.in_seconds(Column(table.preview(clock)))
        return timer.start - self._lag(clock) if timer.start else 0.0

    def streams(self, positions: Sequence[int], size: int) -> list[Stream]:
        return [(dict(zip(positions, batch, strict=True)) for batch in self._channels(positions, size))]

    def _channels(self, positions: Sequence[int], size: float) -> Iterator[list[Channel]]:
        wanted = [self.columns[p] for p in positions]
        for batch in self.timed(wanted, size):
            channels: list[Channel] = []
            checked: _Checked = {}
            for i, (column, clock) in zip(wanted, batch, strict=True):
                channels.append(channel_of(self.table.entries[i], column, clock, checked))
            yield channels

    def timed(self, wanted: Sequence[int], size: float) -> Iterator[list[tuple[Column, Column | None]]]:
        """Batches of these columns, each with its clock in seconds."""
        table, clock_of = self.table, {i: self.timing.of.get(i) for i in wanted}
        notes = {i: self.timing.findings.get(i, []) for i in wanted}
        if self._rate:
            replaced = {clock: self._replaced(clock, self._rate) for clock in set(clock_of.values())}
            notes = {i: replaced[clock_of[i]] for i in wanted}
            clock_of = dict.fromkeys(wanted, TimeBase(1 / self._rate))
        bases = {clock for clock in clock_of.values() if isinstance(clock, TimeBase)}
        in_columns = {clock for clock in clock_of.values() if isinstance(clock, int)}
        timers = {i: Clock(table.entries[i], table.kinds[i], self._lag(i)) for i in in_columns}
        fractions = {i: scale for i, scale in self.timing.fractions.items() if i in timers}
        needed, done = sorted({*wanted, *timers, *(i + 1 for i in fractions)}), 0
        for batch in table.batches(needed, size):
            columns, rows = dict(zip(needed, batch, strict=True)), batch[0].values.size
            times: dict[int | TimeBase | None, Column] = {
                i: timer.in_seconds(columns[i]) for i, timer in timers.items()
            }
            for i, scale in fractions.items():
                times[i] = replace(times[i], values=times[i].values + scale * columns[i + 1].values)
            for base in bases:
                times[base] = Column(
                    np.arange(done, done + rows) / self._rate if self._rate else base(done, done + rows)
                )
            done += rows
            yield [
                (replace(columns[i], findings=[*columns[i].findings, *notes[i]]), times.get(clock_of[i]))
                for i in wanted
            ]

    def _replaced(self, clock: int | TimeBase | None, rate: float) -> list[Finding]:
        """What to say of a clock that gives way to the rate. A column without a unit cannot disagree with it."""
        if clock is None:
            return []
        finding = replaced_time(
            rate, clock.step if isinstance(clock, TimeBase) else clocks.stated_step(self.table, clock)
        )
        return [finding] if isinstance(clock, TimeBase) or finding.severity == "warning" else []

    def _lag(self, clock: int) -> float:
        """How long after the earliest of several clocks with dates this one starts."""
        table = self.table
        alike = [i for i in self.timing.clocks if table.kinds[i] == table.kinds[clock]]
        if len(alike) < 2:
            return 0.0
        if table.kinds[clock] == "stamp":
            starts = dict(zip(alike, table.first_stamps(alike), strict=True))
        else:
            timers = {i: Clock(table.entries[i], "number") for i in alike}
            for i, timer in timers.items():
                timer.in_seconds(Column(table.preview(i)))
            starts = {i: timer.start for i, timer in timers.items() if timer.start is not None}
        starts = {i: start for i, start in starts.items() if np.isfinite(start)}
        return starts[clock] - min(starts.values()) if clock in starts else 0.0


def channel_of(
    entry: Entry, column: Column, clock: Column | None, checked: _Checked | None = None
) -> Channel:
    """Return a column's filled cells, at the times of their rows. Clocks that were `checked` are not checked again."""
    checked, is_full = {} if checked is None else checked, column.empty is None or not column.empty.any()
    values, (time, findings) = column.values, checked.get(id(clock) * is_full, (None, []))
    if time is None:
        values, time, findings = _timed(column, clock)
        if values is column.values:
            checked[id(clock)] = time, findings
    every = tuple(dict.fromkeys([*column.findings, *(clock.findings if clock else []), *findings]))
    untimed = Channel(entry.name, entry.unit, values, None, every, bool(column.labels), column.labels)
    return altered(untimed, time=time)


def _timed(column: Column, clock: Column | None) -> tuple[Floats, Floats | None, list[Finding]]:
    values, time = column.values, None if clock is None else clock.values
    findings = []
    if column.empty is not None and column.empty.any():
        filled = ~column.empty
        inner = int(np.trim_zeros(filled, "b").size - filled.sum())
        values, time = values[filled], None if time is None else time[filled]
        if inner:
            note = f"Passed over {counted(inner, 'empty cell')} ({percent(inner / filled.size)} of the rows)."
            findings.append(Finding("empty-cells", note, count=inner))
    if time is not None and not checks.all_finite(time):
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
    spread = None if time is None else spread_ticks(time)
    is_even = spread is not None and np.ptp(np.diff(spread)) < 1e-7
    if time is not None and not is_even and (even := without_rounding(time)) is not None:
        time = even
        findings.append(Finding("rounded-clock", "The time stamps were rounded, and have been made even."))
    elif spread is not None:
        time = spread
        findings.append(Finding("coarse-clock", "Samples that share a time stamp were spread evenly."))
    return values, time, findings
