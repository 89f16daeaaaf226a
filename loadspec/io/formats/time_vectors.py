"""Recognise a series of numbers that holds times, and compare it with the time step in the header. See also `clock_rules`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from loadspec.base.checks import Floats
from loadspec.io import names
from loadspec.io.clock_rules import AGREEMENT, SINCE_A_DATE, disagreement, guess_time_unit, is_no_clock
from loadspec.io.formats.histories import History, seconds_per
from loadspec.io.names import Entry
from loadspec.io.tables.seconds import TimeBase
from loadspec.signal.channel import Finding

_HEAD = 300  # This many samples are read to see whether a vector increases.


@dataclass(frozen=True, eq=False)
class TimeVector:
    """A vector that can give the times of other vectors. Call it with a range of samples to get their times in seconds.

    `factor` converts its values to seconds, after `zero` is subtracted. `step` is its median step in seconds.
    `has_time_name` is true if it is named like a time, has no name, or was chosen by the user.
    """

    history: History
    factor: float
    zero: Any
    step: float
    has_time_name: bool
    findings: tuple[Finding, ...]

    def __call__(self, first: int, last: int) -> Floats:
        # The epoch is subtracted in the vector's original type, so that no digit is lost.
        return (self.history.values(first, last) - self.zero).astype(float) * self.factor

    @property
    def epoch(self) -> float:
        """The date of time zero in seconds since 1970, or 0 if the vector does not count from a date."""
        return float(self.zero) * self.factor

    @cached_property
    def ends(self) -> tuple[float, float]:
        """The first and the last time, in seconds."""
        size = self.history.size
        return float(self(0, 1)[0]), float(self(size - 1, size)[0])


def time_vector(history: History, given: bool = False) -> TimeVector | None:
    """Return a series of values as a `TimeVector`, or None if it does not look like the times of samples.

    It must have a unit of time or a name like "time", and its values must increase. If `given` is true, the user has chosen
    it as the time, and neither is required.
    """
    # netCDF writes a unit of time as 'seconds since 2020-01-01'.
    factor = seconds_per(history.unit.partition(" since ")[0])
    has_time_name = given or not history.title or names.is_time_name(Entry(history.title, "", history.title))
    if not history.size or not (given or factor or (has_time_name and history.title and not history.unit)):
        return None
    if not given and is_no_clock(Entry(history.title, history.unit)):
        return None
    with np.errstate(invalid="ignore", over="ignore"):
        head = history.values(0, min(history.size, _HEAD))
        steps = np.diff(head.astype(float))
    rising = steps.size > 0 and np.mean(steps > 0) > 0.9
    coarse = has_time_name and bool(np.all(steps >= 0))
    coarse = coarse and (history.size == 1 or history.values(history.size - 1, history.size)[0] > head[0])
    if not (given or rising or coarse) or not np.isfinite(steps).all():
        return None
    findings: tuple[Finding, ...] = ()
    factor = factor or names.time_unit(Entry(history.title, "", history.title))
    if not factor:
        factor, note = guess_time_unit(history.title, head.astype(float))
        findings = (note,)
    zero = head[0] if abs(float(head[0])) * factor > SINCE_A_DATE else 0
    step = float(np.median(steps)) * factor if steps.size else 0.0
    return TimeVector(history, factor, zero, step, has_time_name, findings)


def with_clock(history: History, stated: TimeBase | None, vectors: Sequence[TimeVector]) -> History:
    """Return the history with its times. They come from the time step that the file has `stated`, or from the first time vector.

    A time vector that agrees with the stated step is preferred, because only a vector shows the pauses in a recording.
    If a vector that is named like a time disagrees, the stated step is used and the user is warned.
    """
    if stated is None:
        if not vectors:
            return history
        vector = vectors[0]
        size = min(history.size, vector.history.size)
        return replace(history, size=size, clock=vector, findings=history.findings + vector.findings)
    for vector in vectors:
        start, end = vector.ends
        even_duration = (vector.history.size - 1) * stated.step
        # The vector has no pauses. The stated step is then more precise than a vector in single precision.
        if abs(end - start - even_duration) <= 1e-6 * even_duration + 1e-3 * stated.step:
            return replace(history, clock=replace(stated, origin=start, epoch=vector.epoch))
        if abs(vector.step - stated.step) <= AGREEMENT * stated.step:
            return replace(history, size=min(history.size, vector.history.size), clock=vector)
    history = replace(history, clock=stated)
    if rival := next((vector for vector in vectors if vector.has_time_name), None):
        warning = disagreement(
            f"the file's time step ({stated.step:g} s)", f"{rival.history.title!r} ({rival.step:g} s)"
        )
        return replace(history, findings=(*history.findings, warning))
    return history
