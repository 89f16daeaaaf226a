"""Which columns of a table are time, which time is whose, and what it is in seconds."""

import numpy as np

from loadspec.channel import Finding
from loadspec.checks import Floats
from loadspec.io import names
from loadspec.io.names import Entry
from loadspec.io.tables.columns import Column, Kind, Table


def _steps(table: Table, column: int) -> Floats:
    values = table.preview(column)
    return np.diff(values[np.isfinite(values)])


def is_counter(table: Table, column: int) -> bool:
    """Whether a column only numbers the rows."""
    if table.kinds[column] != "number" or column or len(table.entries) < 2:
        return False
    steps = _steps(table, column)
    return names.is_counter_name(table.entries[column]) and steps.size > 1 and bool(np.all(steps == 1))


def find_clocks(table: Table) -> list[int]:
    """The time columns."""

    def runs_on(column: int) -> bool:
        steps = _steps(table, column)
        return not steps.size or bool(np.mean(steps >= 0) > 0.8 or np.mean(steps < 0) > 0.9)

    numbers = [i for i, kind in enumerate(table.kinds) if kind == "number"]
    stamps = [i for i, kind in enumerate(table.kinds) if kind == "stamp"]
    named = [i for i in numbers if names.is_time_name(table.entries[i])]
    rising = [i for i in named if runs_on(i)]
    if len(rising) > 1 and _by_name(table, rising, [i for i in numbers if i not in rising]):
        return rising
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
    if numbers[:1] == [0] and len(table.entries) > 1 and not is_counter(table, 0):
        entry, steps = table.entries[0], _steps(table, 0)
        unnamed = not entry.title or names.fold(entry.unit or entry.name) in names.SECONDS
        if unnamed and steps.size > 1 and np.all(steps >= 0) and np.mean(steps > 0) > 0.9:
            return [0]
    return []


def _by_name(table: Table, clocks: list[int], channels: list[int]) -> dict[int, int]:
    """Pairs such as Force and Force_time, or F2 and t2, if every column is in one."""
    own = [names.own_words(entry.name) for entry in table.entries]
    fitting = {i: [clock for clock in clocks if own[clock] and own[clock] <= own[i]] for i in channels}
    paired = {i: found[0] for i, found in fitting.items() if len(found) == 1}
    return paired if len(paired) == len(channels) and set(paired.values()) == set(clocks) else {}


def assign_clocks(table: Table, clocks: list[int], channels: list[int]) -> dict[int, int]:
    """Each channel's time column: by name, or else the nearest on the side where the times stand."""
    if not clocks or not channels:
        return {}
    if clocks[0] > channels[0] and clocks[-1] > channels[-1]:
        by_place = {i: min(clock for clock in clocks if clock > i) for i in channels}
    else:
        by_place = {i: max((clock for clock in clocks if clock < i), default=clocks[0]) for i in channels}
    return by_place | _by_name(table, clocks, [i for i in channels if table.kinds[i] == "number"])


def _plainly_time(entry: Entry) -> bool:
    parts = [word for word in names.words(entry.name) if word not in names.SECONDS]
    return parts in (["time"], ["zeit"], ["timestamp"], ["时间"])


def _may_be_time(table: Table, column: int, stamps: list[int]) -> bool:
    steps = _steps(table, column)
    if names.words(table.entries[column].name) == ["t"]:
        return column <= 1 and len(table.entries) > 1 and bool(np.all(steps >= 0))
    return column <= 1 + len(stamps) or bool(steps.size and np.mean(steps > 0) > 0.9)


class Clock:
    """A time column. Its unit and its origin are settled by the first batch of rows, and hold for all."""

    def __init__(self, entry: Entry, kind: Kind) -> None:
        self._entry, self._scale = entry, 1.0 if kind == "stamp" else names.time_unit(entry)
        self._origin: float | None = None
        self._findings: list[Finding] = []

    def in_seconds(self, column: Column) -> Column:
        """The next batch, in seconds."""
        time = column.values
        known = (
            time if np.isfinite(time[:1]).all() and np.isfinite(time[-1:]).all() else time[np.isfinite(time)]
        )
        if not known.size:
            return column
        if self._scale is None:
            self._scale, unit = _guess_time_unit(known)
            note = f"{self._entry.name!r} has no unit and was read as time in {unit}; --rate replaces it."
            self._findings.append(Finding("time-unit", note))
        if self._origin is None:
            self._origin = min(known[0], known[-1]) if abs(known[0]) * self._scale > 1e8 else 0.0
        if self._origin or self._scale != 1:
            time = (time - self._origin) * self._scale
        return Column(time, column.empty, findings=[*column.findings, *self._findings])


def _guess_time_unit(time: Floats) -> tuple[float, str]:
    """Seconds, unless the size shows a count since 1970 or a date of Excel or MATLAB."""
    for scale, unit in ((1e-3, "milliseconds"), (1e-6, "microseconds"), (1e-9, "nanoseconds")):
        if 9e8 < time[0] * scale < 5e9:
            return scale, unit
    microseconds = 1e6 * (time[-1] - time[0]) / max(time.size - 1, 1)
    if (
        (36_000 < time[0] < 60_000 or 730_000 < time[0] < 750_000)
        and microseconds < 120
        and abs(microseconds - round(microseconds)) > 0.005
    ):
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
