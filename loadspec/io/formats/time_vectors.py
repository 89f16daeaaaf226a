"""Which of a file's vectors are time, and how one is held against a step that the file states; see `clock_rules`."""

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

_HEAD = 300  # samples that show whether a vector runs forwards


@dataclass(frozen=True, eq=False)
class TimeVector:
    """A vector as a clock. `named` says that its name is one of time; `step` is its usual one, in seconds."""

    history: History
    factor: float
    zero: Any
    step: float
    named: bool
    findings: tuple[Finding, ...]

    def __call__(self, first: int, last: int) -> Floats:
        # The epoch is taken off in the vector's own type, where no digit is lost.
        return (self.history.values(first, last) - self.zero).astype(float) * self.factor

    @property
    def epoch(self) -> float:
        return float(self.zero) * self.factor

    @cached_property
    def ends(self) -> tuple[float, float]:
        size = self.history.size
        return float(self(0, 1)[0]), float(self(size - 1, size)[0])


def time_vector(history: History, given: bool = False) -> TimeVector | None:
    """The clock in a vector that has a unit or name of time and runs forwards, or that the user has `given`."""
    # 'seconds since 2020-01-01' is how netCDF writes a unit of time.
    factor = seconds_per(history.unit.partition(" since ")[0])
    named = given or not history.title or names.is_time_name(Entry(history.title, "", history.title))
    if not history.size or not (given or factor or (named and history.title and not history.unit)):
        return None
    if not given and is_no_clock(Entry(history.title, history.unit)):
        return None
    with np.errstate(invalid="ignore", over="ignore"):
        head = history.values(0, min(history.size, _HEAD))
        steps = np.diff(head.astype(float))
    rising = steps.size > 0 and np.mean(steps > 0) > 0.9
    coarse = named and bool(np.all(steps >= 0))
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
    return TimeVector(history, factor, zero, step, named, findings)


def timed(history: History, stated: TimeBase | None, vectors: Sequence[TimeVector]) -> History:
    """The history with a clock: the `stated` one, or else the first of the time vectors that could be its own.

    A vector that runs at the stated step is preferred to it, since only a vector shows the pauses in a recording.
    """
    if stated is None:
        if not vectors:
            return history
        vector = vectors[0]
        size = min(history.size, vector.history.size)
        return replace(history, size=size, clock=vector, findings=history.findings + vector.findings)
    for vector in vectors:
        start, end = vector.ends
        even = (vector.history.size - 1) * stated.step
        # The stated step has all its digits, which a vector in single precision has not.
        if abs(end - start - even) <= 1e-6 * even + 1e-3 * stated.step:
            return replace(history, clock=replace(stated, origin=start, epoch=vector.epoch))
        if abs(vector.step - stated.step) <= AGREEMENT * stated.step:
            return replace(history, size=min(history.size, vector.history.size), clock=vector)
    history = replace(history, clock=stated)
    if rival := next((vector for vector in vectors if vector.named), None):
        warning = disagreement(
            f"the file's time step ({stated.step:g} s)", f"{rival.history.title!r} ({rival.step:g} s)"
        )
        return replace(history, findings=(*history.findings, warning))
    return history
