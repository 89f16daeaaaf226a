"""The time in which a rig has played its test, as a log shows it, and the pauses in between."""

import numpy as np

from loadspec.base.checks import Floats
from loadspec.bench.verification.played import PlayedHistory
from loadspec.counting.rainflow import rainflow

_STILL = 0.04  # The rig stands still while every channel moves back and forth by less than this share of its range.


class RigClock:
    """A clock that counts the time in which the rig moves, in short intervals, and notes its pauses.

    A standstill is a pause only if it lasts longer than any that the history itself has.
    """

    def __init__(self, history: PlayedHistory, step: float) -> None:
        cycles = rainflow(history.main[0], "repeat")
        large = max(cycles.count[cycles.amplitude > 0.1 * cycles.max_amplitude].sum(), 1)
        self.interval = history.main.shape[1] * history.step * min(2 / large, 1 / 20)
        self._least = _STILL * np.ptp(history.main, axis=1)
        own = max(round(self.interval / history.step), 4)
        self.samples = max(round(own * history.step / step), 4)
        self.interval = self.samples * step
        # Noise and the place of the intervals can turn a slight movement into a standstill, so twice the movement is allowed.
        self._longest = int(self._runs(np.tile(self._stills(history, own, 2), 2), 0).max(initial=0) * 1.2) + 3
        # The log cannot show for how long the test stands still before its first movement and after its last.
        still = self._stills(history, own, 1)
        self.start, self._after = (self.interval * int(side.argmin()) for side in (still, still[::-1]))
        self._own_rest = self.interval * int(self._runs(np.tile(still, 2), 0).max(initial=0))
        self._run, self.seconds, self.pauses, self._whole = (
            self._longest + 1,
            self.start,
            [[0.0, 0.0]],
            history.seconds,
        )
        self._held_back = np.empty(0), np.empty((len(history.main), 0))

    def _stills(self, history: PlayedHistory, samples: int, allowed: float) -> np.ndarray:
        """Return whether the rig stands still in each interval of the test. Of a file that moves, two repeats are enough."""
        stills = [self._is_still(values, samples, allowed) for values in history.signals]
        rows = [
            np.ones(-(-repeats * history.signals[signal].shape[1] // samples), bool)
            if stills[signal].all()
            else np.tile(stills[signal], min(repeats, 2))
            for signal, repeats in history.order
        ]
        return np.concatenate(rows)

    def _is_still(self, values: Floats, samples: int, allowed: float = 1) -> np.ndarray:
        intervals = values[:, : values.shape[1] // samples * samples].reshape(
            len(values), values.shape[1] // samples, samples
        )
        # A ramp moves one way only, so it is no part of the history.
        back_and_forth = np.ptp(intervals, axis=2) - np.abs(intervals[..., -1] - intervals[..., 0])
        return np.all(back_and_forth <= allowed * self._least[:, None], axis=0)

    @staticmethod
    def _runs(still: np.ndarray, before: int) -> np.ndarray:
        """Return for how many intervals the rig has stood still at each interval. `before` is that number at the start."""
        places = np.arange(still.size)
        return places - np.maximum.accumulate(np.where(still, -before - 1, places))

    def advance(self, values: Floats) -> tuple[Floats, Floats]:
        """Take further samples, which fill whole intervals. Return the time and the samples of each interval of the test.

        Pauses are left out, with their ramps from and to zero load. A standstill is held back until it is known to be no pause.
        """
        runs = self._runs(self._is_still(values, self.samples), self._run)
        begins = runs == self._longest + 1
        times = self.seconds + self.interval * np.cumsum((runs <= self._longest) - self._longest * begins)
        for place in np.flatnonzero(runs > self._longest):
            if begins[place]:
                self.pauses.append([times[place], self._longest * self.interval])
            self.pauses[-1][1] += self.interval
        self._run, self.seconds = runs[-1], times[-1]
        times, values = np.append(self._held_back[0], times), np.hstack([self._held_back[1], values])
        runs = np.append(np.arange(1, times.size - runs.size + 1), runs)
        # This is the number of the interval at which each standstill ends.
        ends = np.flatnonzero(np.append(runs[1:] == 0, True))
        ends = ends[np.searchsorted(ends, np.arange(runs.size))]
        is_pause = (runs > 0) & (runs[ends] > self._longest)
        is_open = (runs > 0) & (ends == runs.size - 1) & ~is_pause
        self._held_back = times[is_open], values[:, np.repeat(is_open, self.samples)]
        is_test = ~is_pause & ~is_open
        return times[is_test], values[:, np.repeat(is_test, self.samples)]

    @property
    def interruptions(self) -> list[list[float]]:
        """The time and the length of each pause, without those before the first movement and after the last."""
        return [pause for pause in self.pauses if self.start < pause[0] < self.seconds - self.interval / 2]

    def lag(self, seconds: float) -> float:
        """Return how far the clock may lag at this time. A pause cannot be told from a standstill of the test next to it."""
        return self._own_rest * sum(at < seconds for at, _ in self.interruptions)

    @property
    def moved(self) -> float:
        """The seconds of the test that the log holds. A standstill at the end counts only if the test itself ends so."""
        moved = self.seconds - (self._run * self.interval if self._run <= self._longest else 0)
        return max(moved, self._whole) if moved + self._after + self.interval >= self._whole else moved
