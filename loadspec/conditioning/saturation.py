"""Whether a load saturates: the one test behind the warning of clipping, and behind every physical limit that is taken."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from loadspec.base.checks import Floats
from loadspec.base.kernels import kernel
from loadspec.conditioning.reach import Reach
from loadspec.counting.cycles import Cycles
from loadspec.counting.large_cycles import working_counts, working_positions

_BAND = 0.002  # of the range; samples this near an extreme are beside it
_SOFT = 0.01  # of the range; maxima this near one another have met the same limit
_FLICKER = 0.02  # of the largest amplitude
Stops = tuple[float, float]  # the lowest and highest load; infinite where the load is free
FREE = (-np.inf, np.inf)


@kernel
def _beside(values: Floats, sign: float, level: float, floor: float) -> tuple[int, int, int, float, int]:
    """The fields of `Extreme` after its level. The band of near samples goes down to `floor`."""
    samples = visits = near = at_next = 0
    next_level, notable, last = -np.inf, -np.inf, -2
    for i in range(values.size):
        value = sign * values[i]
        if value < notable:
            continue
        if value == level:
            samples, visits, last = samples + 1, visits + (i > last + 1), i
            continue
        near += 1 if value >= floor else 0
        if value > next_level:
            next_level, at_next, notable = value, 0, min(value, floor)
        at_next += 1 if value == next_level else 0
    return samples, visits, near, next_level, at_next


@dataclass(frozen=True)
class Extreme:
    """The highest `level` of some samples: how many lie on it, in how many `visits`, and how many close by.

    `near` counts those within a narrow band below it, and `at_next` those on the `next_level` down.
    """

    level: float
    samples: int
    visits: int
    near: int
    next_level: float
    at_next: int

    @classmethod
    def of(cls, values: Floats, level: float, span: float, sign: float) -> "Extreme":
        """Of values times `sign`, whose highest is `level` and whose range is `span`."""
        samples, visits, near, next_level, at_next = _beside(values, sign, level, level - _BAND * span)
        return cls(level, samples, visits, near, float(next_level), at_next)

    def merged(self, other: "Extreme", span: float, shared_visit: bool) -> "Extreme":
        """Of both sets of samples. With `shared_visit`, the last visit of one goes on in the other."""
        top, rest = (self, other) if self.level >= other.level else (other, self)
        lower = [(side.next_level, side.at_next) for side in (top, rest)]
        samples, visits, near = top.samples, top.visits, top.near
        if rest.level == top.level:
            samples, visits, near = (
                samples + rest.samples,
                visits + rest.visits - shared_visit,
                near + rest.near,
            )
        else:
            lower.append((rest.level, rest.samples))
            near += (rest.samples + rest.near) * (rest.level >= top.level - _BAND * span)
        next_level = max(level for level, _ in lower)
        at_next = sum(count for level, count in lower if level == next_level)
        return Extreme(top.level, samples, visits, near, next_level, at_next)

    @property
    def piled_up(self) -> bool:
        """A free signal thins out toward its extreme. One that is clipped, or meets an end stop, does not."""
        return self.samples >= 5 and self.samples > 4 * max(self.near, self.at_next) > 0


@dataclass(frozen=True)
class Extremes:
    """Both extremes of a signal, the `bottom` being that of its negative, and its `first` and `last` value."""

    bottom: Extreme
    top: Extreme
    first: float
    last: float

    @classmethod
    def of(cls, values: Floats, reach: Reach | None = None) -> "Extremes":
        """Of some samples, whose `reach` may be known."""
        reach = reach or Reach.of(values)
        bottom, top = (
            Extreme.of(values, -reach.low, reach.span, -1.0),
            Extreme.of(values, reach.high, reach.span, 1.0),
        )
        return cls(bottom, top, float(values[0]), float(values[-1]))

    @property
    def levels(self) -> tuple[float, float]:
        """The lowest and the highest value."""
        return -self.bottom.level + 0.0, self.top.level

    def then(self, later: "Extremes", unbroken: bool = True) -> "Extremes":
        """With the samples that follow: the next chunk if `unbroken`, or else another recording."""
        span = float(np.ptp([*self.levels, *later.levels]))
        joint = self.last if unbroken and self.last == later.first else np.nan
        bottom = self.bottom.merged(later.bottom, span, -joint == self.bottom.level)
        return Extremes(
            bottom, self.top.merged(later.top, span, joint == self.top.level), self.first, later.last
        )


def stretch_maxima(cycles: Cycles, positions: Floats, sign: int, stretches: int) -> Floats:
    """The highest turning point in each of so many equal stretches of the record; of its negative if `sign` is -1."""
    return _highest(cycles.start, cycles.end, positions, sign, stretches)


@kernel
def _highest(starts: Floats, ends: Floats, positions: Floats, sign: int, stretches: int) -> Floats:
    maxima = np.full(stretches, -np.inf)
    for i in range(starts.size):
        for side, load in ((0, sign * starts[i]), (1, sign * ends[i])):
            stretch = int(min(positions[i, side] * stretches, stretches - 1))
            if load > maxima[stretch]:
                maxima[stretch] = load
    return maxima


def _soft_stop(maxima: Floats, span: float) -> float:
    """From 32 stretch maxima: where the load levels off again and again, though at no one exact value; or infinity."""
    falling = np.sort(maxima)[::-1]
    if np.isinf(falling[7]):  # A few cycles fill only a few stretches.
        return np.inf
    there = maxima >= falling[0] - _SOFT * span
    # One long cluster of like cycles also reaches the same height many times, but in neighbouring stretches.
    visits = np.count_nonzero(np.diff(there.astype(int), prepend=0) == 1)
    if there.sum() >= 8 and (visits >= 4 or there.sum() >= 24):
        return float(2 * falling[0] - falling[7])
    # Two stretches may overshoot a level at which most of the others stop. Far beyond it, they are events on a quiet load.
    levels_off = falling[22] >= falling[2] - _SOFT * span > -np.inf
    return float(falling[0]) if levels_off and falling[0] - falling[2] <= span / 4 else np.inf


def end_stops(
    cycles: Cycles, recordings: Iterable[Extremes] = (), positions: Floats | None = None, given: Stops = FREE
) -> Stops:
    """The load's own lower and upper limit, as far as a record shows them.

    That is a level on which many cycles end, one to which the `recordings` come back and stay, or one at which
    the load levels off in many `positions`. A percentage that keeps between 0 and 100 has those limits, on a side
    where none is `given`.

    >>> end_stops(Cycles(start=[0, 1, 2, 3], end=[9, 9, 9, 9], count=[1, 1, 1, 1]))
    (-inf, 9.0)
    """
    pooled, stops, (low, high) = None, [], cycles.extremes
    for extremes in sorted(recordings, key=lambda extremes: extremes.levels):
        pooled = pooled.then(extremes, unbroken=False) if pooled else extremes
    # A sensor that flickers on top of one peak makes many tiny cycles, which all end on one level.
    sizeable = cycles.count * (cycles.amplitude >= _FLICKER * cycles.max_amplitude)
    if positions is not None and len(cycles):
        positions = working_positions(positions, working_counts(cycles))
    for sign in (-1, 1):
        stop, ends = np.inf, np.maximum(sign * cycles.start, sign * cycles.end)
        if positions is not None:
            stop = _soft_stop(stretch_maxima(cycles, positions, sign, 32), high - low)
        if ends.size:
            there = ends == ends.max()
            short = sizeable[ends == ends.max(where=~there, initial=-np.inf)].sum()
            if sizeable[there].sum() >= max(4, 2 * short):
                stop = float(ends.max())
        if pooled and (side := pooled.top if sign > 0 else pooled.bottom).piled_up and side.visits > 1:
            stop = max(side.level, high if sign > 0 else -low)  # a filter may overshoot it
        stops.append(sign * stop + 0.0)
    if cycles.unit == "%" and 0 <= low <= high - 10 <= 90:
        assumed = np.where(np.isfinite(given), FREE, (0.0, 100.0)).tolist()
        return tighter((stops[0], stops[1]), assumed)
    return stops[0], stops[1]


def is_natural(stop: float, unit: str) -> bool:
    """Whether a limit needs no confirming: zero, or 100%."""
    return stop == 0 or (stop == 100 and unit == "%")


def spans(cycles: Cycles, stops: Stops) -> bool:
    """Whether the load has been seen to run from one of these limits to the other."""
    return bool(stops[1] - stops[0] <= 2.02 * cycles.max_amplitude)


def tighter(one: Stops, other: Stops) -> Stops:
    """The narrower bound on each side."""
    return max(one[0], other[0]), min(one[1], other[1])
