"""Compare a log with a history by the clock alone. This serves for a log that resembles its drive too little to be followed.

The log is cut into stretches of whole repeats. Each stretch must do the damage of its repeats in every direction.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from loadspec.base.checks import Floats
from loadspec.bench.verification.achieved import COMPLETE
from loadspec.bench.verification.clock import RigClock
from loadspec.bench.verification.comparison import HistoryComparison, Overloads, StretchCounts
from loadspec.bench.verification.played import PlayedHistory
from loadspec.bench.verification.repeats import stopped_early
from loadspec.bench.verification.result import NotThisTest
from loadspec.bench.verification.tape import Tape
from loadspec.signal.channel import Finding

_NOTE = (
    "The log resembles the drive too little to find each repeat in it. So the repeats were counted from the time in which "
    "the rig moved. A skipped file, a reversed sign or an offset may not be seen."
)


def compare_by_time(history: PlayedHistory, tape: Tape, overloads: Overloads) -> HistoryComparison:
    """Return the comparison of a log with the part of the test that fits into the time in which the rig moved."""
    stretches, clock, waiting = StretchCounts(history), None, np.empty((len(history.channels), 0))
    for values in tape.pieces:
        clock = clock or RigClock(history, tape.step)
        overloads.add(values)
        waiting = np.hstack([waiting, values])
        values, waiting = np.hsplit(waiting, [waiting.shape[1] // clock.samples * clock.samples])
        if not values.size:
            continue
        times, values = clock.advance(values)
        numbers = np.maximum.accumulate(np.maximum(history.stretch_at(times), len(stretches.counts) - 1))
        for number in np.unique(numbers):
            stretches.add(number, values[:, np.repeat(numbers == number, clock.samples)])
    if clock is None or not stretches.counts:
        raise NotThisTest("the log is too short, or its loads lie far beyond those of the test.")
    judge = _Judge(history, stretches.damage, clock)
    due = history.due(0, max(int(judge.done + 0.1), 1))[1]
    return HistoryComparison(
        history,
        done=judge.done,
        ratios=stretches.damage.sum(0) / judge.due(0, history.repeats),
        errors=judge.errors,
        by_stretch=judge.by_stretch,
        middles=[(history.edge(n) + history.edge(n + 1)) / 2 for n in range(len(judge.by_stretch))],
        largest=stretches.whole.max_amplitude,
        tops=stretches.largest / np.where((due > 0) & (judge.done >= 1), due, np.nan) - 1,
        pauses=[
            {"blocks": history.repeats_after(at), "seconds": length} for at, length in clock.interruptions
        ],
        missing=list(judge.missing_repeats()),
        notes=[Finding("not-followed", _NOTE, "warning")],
    )


@dataclass(frozen=True, eq=False)
class _Judge:
    """The errors that explain the `damage` of a log, which has a row for each stretch of the test."""

    history: PlayedHistory
    damage: Floats
    clock: RigClock

    @property
    def done(self) -> float:
        """The number of repeats that the log holds."""
        return self.history.repeats_after(self.clock.moved)

    def due(self, start: int, stop: int) -> Floats:
        """Return the damage of the repeats from `start` to just before `stop`. It is NaN where it is not judged."""
        damage = self.history.due(start, stop)[0]
        return np.where(self.history.is_judged & (damage > 0), damage, np.nan)

    def _error(self, damage: Floats, start: int, stop: float) -> Floats:
        """Return the error of the amplitudes that explains this damage, from the repeat `start` until `stop` are done.

        A part of a repeat may hold none of its damage or all of it. After a pause, the rig may also be further on than the
        clock says. The error is the least one that this allows.
        """
        history, root = self.history, 1 / self.history.slope

        def at_latest(repeats: float) -> int:
            seconds = history.seconds_after(repeats)
            return math.ceil(history.repeats_after(seconds + self.clock.lag(seconds)) - 0.1)

        first, last = at_latest(start), math.floor(stop + 0.1)
        too_high = (damage / self.due(start, max(at_latest(stop), start + 1))) ** root - 1
        too_low = (damage / self.due(first, last)) ** root - 1 if first < last else 0 * too_high
        return np.clip(0, too_high, np.maximum(too_low, too_high))

    @cached_property
    def errors(self) -> Floats:
        return self._error(self.damage.sum(0), 0, self.done)

    @cached_property
    def by_stretch(self) -> Floats:
        """The error in each direction (columns) for each whole stretch (rows)."""
        edges = [self.history.edge(number) for number in range(len(self.damage) + 1)]
        errors = [
            self._error(damage, start, stop)
            for damage, start, stop in zip(self.damage, edges, edges[1:], strict=False)
            if self.done >= stop - 0.02 * (stop - start)
        ]
        return np.array(errors).reshape(-1, len(self.history.directions))

    def missing_repeats(self) -> Iterator[Finding]:
        """Yield the reason that the log ends before the test does. The clock may be off by a few intervals at each pause."""
        history, clock = self.history, self.clock
        doubt = min((1 + len(clock.pauses)) * 2 * clock.interval, 0.4 * history.main.shape[1] * history.step)
        if clock.moved + doubt < COMPLETE * history.seconds:
            # A file that ends at rest is complete if the log holds that rest too.
            whole = min(int(history.repeats_after(clock.seconds + 2 * clock.interval)), int(self.done) + 1)
            yield stopped_early(history, self.done, clock.moved / history.seconds, whole)
