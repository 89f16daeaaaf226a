"""Turn the columns of any table into channels."""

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
from loadspec.io.recording import replaced_time
from loadspec.io.tables import clocks
from loadspec.io.tables.columns import ColumnData, Table
from loadspec.io.tables.seconds import Clock, TimeBase, spread_ticks, without_rounding
from loadspec.signal.channel import Channel, Finding, altered

# This cache maps the id of a clock column to its corrected times and their findings.
_Checked = dict[int, tuple[Floats | None, list[Finding]]]


class TableSource:
    """A reader that offers the columns of one table as channels.

    `bases` contains the time step and start time that the file states for each column, if any. The user's sample rate
    applies to the rows, so the time also advances by one step at an empty cell.
    """

    def __init__(self, table: Table, options: ReadOptions, bases: Mapping[int, TimeBase]) -> None:
        limits.check_size(channels=len(table.entries))
        self.table, self._rate = table, options.rate
        self.findings: list[Finding] = []
        self.timing = clocks.find_timing(table, bases, options.time)
        if options.time and table.kinds[self.timing.clocks[0]] not in ("number", "stamp"):
            raise ReadError(
                f"the time column {options.time!r} holds neither numbers nor dates. Name another one."
            )
        timing = {*self.timing.clocks, *(i for i, kind in enumerate(table.kinds) if kind == "stamp")}
        filled = (i for i, entry in enumerate(table.entries) if entry.title or table.kinds[i] != "empty")
        self.columns = [i for i in filled if i not in timing and not clocks.is_counter(table, i)]
        self.entries = [table.entries[i] for i in self.columns]

    def load(self, positions: Sequence[int]) -> list[Channel]:
        return next(self.chunks(positions, math.inf))

    def epoch(self, position: int) -> float:
        """Return the date at which a channel's time is zero, in seconds since 1970, or 0 if it is unknown."""
        table, clock = self.table, self.timing.clock_of.get(self.columns[position])
        if not isinstance(clock, int):
            return 0.0
        if table.kinds[clock] == "stamp":
            return table.epoch(clock) - self._lag(clock)
        start = self._start(clock)
        return start - self._lag(clock) if start else 0.0

    def _start(self, clock: int) -> float | None:
        """Return the first value of a numeric time column in seconds if it counts from a date, such as 1970, or else None."""
        timer = Clock(self.table.entries[clock], "number")
        timer.in_seconds(ColumnData(self.table.preview(clock)))
        return timer.start

    def chunks(self, positions: Sequence[int], size: float) -> Iterator[list[Channel]]:
        """Yield the channels at these positions, in chunks of about `size` rows."""
        wanted, entries = [self.columns[p] for p in positions], [self.entries[p] for p in positions]
        for batch in self.timed(wanted, size):
            checked: _Checked = {}
            columns = zip(entries, batch, strict=True)
            yield [channel_of(entry, column, clock, checked) for entry, (column, clock) in columns]

    def timed(
        self, wanted: Sequence[int], size: float
    ) -> Iterator[list[tuple[ColumnData, ColumnData | None]]]:
        """Yield the wanted columns in batches. Each column comes with its times in seconds, or with None."""
        table, clock_of = self.table, {i: self.timing.clock_of.get(i) for i in wanted}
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
            times: dict[int | TimeBase | None, ColumnData] = {
                i: timer.in_seconds(columns[i]) for i, timer in timers.items()
            }
            for i, scale in fractions.items():
                times[i] = replace(times[i], values=times[i].values + scale * columns[i + 1].values)
            for base in bases:
                seconds = np.arange(done, done + rows) / self._rate if self._rate else base(done, done + rows)
                times[base] = ColumnData(seconds)
            done += rows
            yield [
                (replace(columns[i], findings=[*columns[i].findings, *notes[i]]), times.get(clock_of[i]))
                for i in wanted
            ]

    def _replaced(self, clock: int | TimeBase | None, rate: float) -> list[Finding]:
        """Return the notes or warnings that the user's sample rate replaces the file's time column or time step.

        A time column gets a warning only if it disagrees with the rate. A column without a unit cannot disagree.
        """
        if clock is None:
            return []
        step = clock.step if isinstance(clock, TimeBase) else clocks.stated_step(self.table, clock)
        finding = replaced_time(rate, step)
        return [finding] if isinstance(clock, TimeBase) or finding.severity == "warning" else []

    def _lag(self, clock: int) -> float:
        """Return how many seconds this time column starts after the earliest one, if several time columns count from a date."""
        table = self.table
        alike = [i for i in self.timing.clocks if table.kinds[i] == table.kinds[clock]]
        if len(alike) < 2:
            return 0.0
        if table.kinds[clock] == "stamp":
            starts = dict(zip(alike, table.first_stamps(alike), strict=True))
        else:
            starts = {i: start for i in alike if (start := self._start(i)) is not None}
        starts = {i: start for i, start in starts.items() if np.isfinite(start)}
        return starts[clock] - min(starts.values()) if clock in starts else 0.0


def channel_of(entry: Entry, column: ColumnData, clock: ColumnData | None, checked: _Checked) -> Channel:
    """Make a channel from a column of a table and its time column `clock`. Rows without a value are left out.

    `checked` caches the corrected times, so that a time column that several columns share is checked only once.
    """
    is_full = column.empty is None or not column.empty.any()
    if is_full and id(clock) in checked:
        values, (time, findings) = column.values, checked[id(clock)]
    else:
        values, time, findings = _values_and_times(column, clock)
        if values is column.values:
            checked[id(clock)] = time, findings
    every = tuple(dict.fromkeys([*column.findings, *(clock.findings if clock else []), *findings]))
    untimed = Channel(entry.name, entry.unit, values, None, every, bool(column.labels), column.labels)
    return altered(untimed, time=time)


def _values_and_times(
    column: ColumnData, clock: ColumnData | None
) -> tuple[Floats, Floats | None, list[Finding]]:
    """Return the values of the cells that are not empty, their corrected times in seconds, and a note for each correction."""
    values, time = column.values, None if clock is None else clock.values
    findings = []
    if column.empty is not None and column.empty.any():
        filled = ~column.empty
        gaps = int(np.trim_zeros(filled, "b").size - filled.sum())
        values, time = values[filled], None if time is None else time[filled]
        if gaps:
            note = f"Skipped {counted(gaps, 'empty cell')} ({percent(gaps / filled.size)} of the rows)."
            findings.append(Finding("empty-cells", note, count=gaps))
    if time is not None and not checks.all_finite(time):
        timeless = ~np.isfinite(time)
        if timeless.all():
            time = None
        elif trailing := int(timeless[::-1].argmin()):
            note = f"Skipped the last {counted(trailing, 'row')} with a value but no time. Such rows are often totals."
            findings.append(Finding("skipped-lines", note, "warning", trailing))
            values, time, timeless = values[:-trailing], time[:-trailing], timeless[:-trailing]
        if time is not None and timeless.any():
            rows = np.arange(time.size)
            time = np.interp(rows, rows[~timeless], time[~timeless])
            count = int(timeless.sum())
            note = f"{counted(count, 'row')} had a value but no time. The time was interpolated."
            findings.append(Finding("no-time", note, "warning", count))
    if time is not None and time.size > 1 and time[0] > time[-1] and not np.any(np.diff(time) > 0):
        values, time = values[::-1], time[::-1] - min(time[-1], 0)
        note = "The file lists the newest row first, and was read backwards."
        findings.append(Finding("newest-first", note))
    spread = None if time is None else spread_ticks(time)
    is_even = spread is not None and np.ptp(np.diff(spread)) < 1e-7
    if time is not None and not is_even and (even := without_rounding(time)) is not None:
        time = even
        findings.append(Finding("rounded-clock", "The file's rounded times were made evenly spaced."))
    elif spread is not None:
        time = spread
        findings.append(Finding("coarse-clock", "Samples that share a time stamp were spread evenly."))
    return values, time, findings
