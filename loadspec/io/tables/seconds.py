"""Convert the values of a time column to seconds."""

from dataclasses import dataclass

import numpy as np

from loadspec.base.checks import Floats
from loadspec.io import names
from loadspec.io.clock_rules import DAY, SINCE_A_DATE, guess_time_unit
from loadspec.io.names import Entry
from loadspec.io.tables.columns import ColumnData, Kind
from loadspec.signal.channel import Finding


@dataclass(frozen=True)
class TimeBase:
    """Evenly spaced times, with `step` seconds between rows and the first row at `origin` seconds.

    `firm` is true if the file format has a fixed place for the step, and false if it was found in free text or by a
    variable's name. `source` describes that place for messages.
    """

    step: float
    origin: float = 0.0
    source: str = "the file's time step"
    firm: bool = True
    epoch: float = 0.0  # This is the date at time zero, in seconds since 1970.

    def __call__(self, first: int, last: int) -> Floats:
        """Return the times of the rows from `first` up to `last`."""
        time = np.arange(first, last, dtype=float)
        time *= self.step
        time += self.origin
        return time


class Clock:
    """A converter from a time column to seconds.

    The first batch of rows determines the unit and the zero of time for all later batches. A column of dates, or of times
    since a date such as 1970, is shifted to start at `lag` seconds.
    """

    def __init__(self, entry: Entry, kind: Kind, lag: float = 0.0) -> None:
        self._entry, self._stamp, self._lag = entry, kind == "stamp", lag
        self._scale = 1.0 if self._stamp else names.time_unit(entry)
        self._digits = None if self._scale else _ClockDigits(names.says_clock_digits(entry))
        self._origin: float | None = None
        self._only_days = False
        self._findings: list[Finding] = []

    @property
    def start(self) -> float | None:
        """The first time in seconds if the column counts from a date, such as 1970, or else None."""
        return self._origin * self._scale if self._origin and self._scale else None

    def in_seconds(self, column: ColumnData) -> ColumnData:
        """Convert the next rows of the time column to seconds."""
        time = column.values if self._digits is None else self._digits.to_seconds(column.values)
        has_ends = np.isfinite(time[:1]).all() and np.isfinite(time[-1:]).all()
        known = time if has_ends else time[np.isfinite(time)]
        if not known.size:
            return column
        if self._origin is None:
            self._find_unit_and_origin(known)
        assert self._origin is not None and self._scale is not None
        findings = [*column.findings, *self._findings]
        if self._digits is not None and self._digits.found:
            name = self._entry.name
            note = f"The column {name!r} was read as hours, minutes and seconds (HHMMSS). If that is wrong, give --rate."
            findings = [*column.findings, Finding("time-unit", note)]
        if self._only_days:
            time = np.full(time.size, np.nan)
        elif self._origin or self._scale != 1:
            time = (time - self._origin) * self._scale
        if self._lag and (self._stamp or self._origin):
            time = time + self._lag
        return ColumnData(time, column.empty, findings=findings)

    def _find_unit_and_origin(self, known: Floats) -> None:
        """Find the unit of the time column, and the value that becomes time zero, from its first valid values."""
        if self._digits is not None and self._digits.found:
            self._scale = 1.0
            self._origin = known[0] if self._digits.declared or known[0] > SINCE_A_DATE else 0.0
            return
        if self._scale is None:
            self._scale, guessed = guess_time_unit(self._entry.name, known)
            self._findings.append(guessed)
        self._origin = min(known[0], known[-1]) if abs(known[0]) * self._scale > SINCE_A_DATE else 0.0
        if self._stamp and known.size > 1 and not np.any(known % DAY) and not np.all(np.diff(known)):
            self._only_days = True
            note = f"{self._entry.name!r} repeats dates without a time of day, so there is no time base. Give --rate."
            self._findings.append(Finding("no-clock", note))


class _ClockDigits:
    """A converter for a time column that writes the time of day 09:14:59.9 as the number 91459.9 (HHMMSS).

    `declared` is true if the column's title states this form. Otherwise the form is recognised by the jump at the end of a
    minute, as from 91459 to 91500.
    """

    def __init__(self, declared: bool) -> None:
        self.declared = self.found = declared
        self._possible = True
        # This is the previous reading, and its time in seconds.
        self._last: tuple[float, float] | None = None

    def to_seconds(self, readings: Floats) -> Floats:
        """Convert times of day written as HHMMSS to seconds. Values that are not in that form are returned unchanged.

        The first value stays as it is, and each later one is that value plus the elapsed seconds.
        """
        some = readings[:: max(readings.size // 1000, 1)]
        if not self.found and (not self._possible or np.any(some < 0) or np.any(some % 100 >= 60)):
            self._possible = False
            return readings
        given = np.isfinite(readings)
        if not given.any():
            return readings
        first, start = self._last or (readings[given][0],) * 2
        known = np.r_[first, readings[given]]
        digits = known % 1e6  # The digits of a date may precede those of the time.
        hours, minutes, seconds = digits // 1e4, digits // 100 % 100, digits % 100
        steps = np.diff(3600 * hours + 60 * minutes + seconds)
        steps[steps < -0.9 * DAY] += DAY
        if not self.found:
            ends = np.diff(known // 100) != 0
            self._possible = bool(np.all((hours < 24) & (minutes < 60) & (seconds < 60)))
            # At the end of a minute, the decoded step of such a clock is like any other step.
            usual = steps[~ends].max(initial=0)
            steady = np.all((steps[ends] > 0) & (steps[ends] <= 2 * usual))
            # Plain seconds that start at zero may show one such jump by chance, if the recording pauses.
            self.found = bool(self._possible and steady and ends.sum() > (0 if hours[0] else 1))
        time = readings
        if self.found:
            time = np.full(readings.size, np.nan)
            time[given] = start + np.cumsum(steps)
        self._last = known[-1], time[given][-1]
        return time


def without_rounding(time: Floats) -> Floats | None:
    """Return evenly spaced times if the time steps are uneven only because the times were rounded. Otherwise return None.

    For example, at 60 Hz, stamps in milliseconds are 17, 16, 17, 17, 16 ms apart. A pause in the recording stays a
    pause.
    """
    last = np.diff(time[-30:])  # With a fixed number of digits, the last stamps are the coarsest.
    fitting = (10.0**-n for n in range(2, 7) if np.all(np.abs(last * 10**n - np.round(last * 10**n)) < 0.01))
    if last.size < 10 or not (tick := next(fitting, 0)) or np.ptp(np.diff(time[-2000:])) < tick / 2:
        return None
    ticks = np.round(np.diff(time) / tick)
    is_usual = np.abs(ticks - (middle := np.median(ticks))) < 1.5
    # A few longer steps are lost samples. A step that is almost exact needs no correction.
    if np.sum(ticks[is_usual] != middle) < 4 or abs(ticks[is_usual].mean() - middle) < 0.001 * middle:
        return None
    starts, rows = np.r_[0, np.flatnonzero(~is_usual) + 1], np.arange(time.size)
    sizes = np.diff(starts, append=time.size)
    longest = slice(starts[sizes.argmax()], starts[sizes.argmax()] + sizes.max())
    fitted = np.polyfit(rows[longest], time[longest] - time[longest.start], 1)[0] if sizes.mean() > 10 else 0
    for digits in range(12) if fitted > 0 else ():  # The simplest rate or step that explains all stamps wins.
        for step in (1 / float(f"{1 / fitted:.{digits}e}"), float(f"{fitted:.{digits}e}")):
            low, high = (extreme.reduceat(time - step * rows, starts) for extreme in (np.minimum, np.maximum))
            if np.all(high - low < 1.01 * tick):
                on_grid = step * np.round((low + high) / 2 / step)
                is_near = (np.abs(on_grid - (low + high) / 2) < 0.6 * tick) & (step > tick)
                return step * rows + np.repeat(np.where(is_near, on_grid, low), sizes)
    return None


def spread_ticks(time: Floats) -> Floats | None:
    """Give each sample its own time if the clock is so coarse that several samples share one time stamp.

    These samples are spread evenly up to the next time stamp. Return None if under 45% of the samples repeat the previous
    time stamp, if the time runs backwards, or if there are under four different time stamps.
    """
    steps = np.diff(time[:100_000])
    if np.count_nonzero(steps == 0) < max(0.45 * steps.size, 1):
        return None
    ticks = np.flatnonzero(np.diff(time, prepend=-np.inf))
    if ticks.size < 4 or np.any(np.diff(time) < 0):
        return None
    # The first and the last tick are incomplete, so they do not count for the step.
    step = float(np.median(np.diff(time[ticks[1:]]) / np.diff(ticks[1:])))
    places = np.r_[0, ticks[1:], time.size]
    times = np.r_[
        time[ticks[1]] - ticks[1] * step, time[ticks[1:]], time[-1] + (time.size - ticks[-1]) * step
    ]
    return np.interp(np.arange(time.size), places, times)
