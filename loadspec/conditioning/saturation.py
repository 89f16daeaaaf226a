"""Detect whether a load saturates, which means that it often reaches one level and never goes beyond it.

The same test gives the warning about a clipping sensor, and finds the physical limits of a load from its record.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from loadspec.base.checks import Floats
from loadspec.base.kernels import kernel
from loadspec.conditioning.reach import Reach
from loadspec.counting.cycles import Cycles
from loadspec.counting.large_cycles import LARGE, working_counts, working_positions

_BAND = 0.002  # A sample is near an extreme if it lies within this share of the range.
_SOFT = 0.01  # Maxima within this share of the range have met the same limit.
_FLICKER = 0.02  # A cycle below this share of the largest amplitude is sensor flicker.
# A load that idles at zero may pass zero by this share of its range. That is six standard deviations of a noise
# of 1% of the largest amplitude.
NOISE = 0.03
_IDLING = 20  # So many cycles near zero, or samples on it, show a rest. The tail of a free load has only a few there.
Stops = tuple[float, float]  # These are the lower and upper limit, infinite where the load has none.
FREE = (-np.inf, np.inf)


@kernel
def _tally(
    values: Floats, sign: float, level: float, floor: float
) -> tuple[int, int, int, float, int, int, int, int]:
    """Count the samples at and near the signal's highest value `level`. A sample is near if it is at least `floor`.

    The counts are returned in the order of the fields of `Extreme`, which describes them.
    """
    samples = visits = near = at_next = first_visit = last_visit = longest_visit = 0
    next_level, notable, last = -np.inf, -np.inf, -2
    for i in range(values.size):
        value = sign * values[i]
        if value < notable:
            continue
        if value == level:
            last_visit = 1 if i > last + 1 else last_visit + 1
            samples, visits, last = samples + 1, visits + (i > last + 1), i
            first_visit = last_visit if visits == 1 else first_visit
            longest_visit = max(longest_visit, last_visit)
            continue
        near += 1 if value >= floor else 0
        if value > next_level:
            next_level, at_next, notable = value, 0, min(value, floor)
        at_next += 1 if value == next_level else 0
    return samples, visits, near, next_level, at_next, first_visit, last_visit, longest_visit


@dataclass(frozen=True)
class Extreme:
    """The highest value of a signal (`level`), with counts of the samples at it and near it.

    `samples` lie exactly on the level. A visit is an unbroken run of such samples, and `visits` counts these runs. `near`
    counts the samples in a narrow band below the level. `at_next` counts the samples on `next_level`, the next lower value.
    The last three fields are the numbers of samples in the first, the last and the longest visit.
    """

    level: float
    samples: int
    visits: int
    near: int
    next_level: float
    at_next: int
    first_visit: int = 0
    last_visit: int = 0
    longest_visit: int = 0

    @classmethod
    def of(cls, values: Floats, level: float, span: float, sign: float) -> "Extreme":
        """Count the samples at the top of `sign * values`, whose highest value is `level` and whose range is `span`."""
        samples, visits, near, next_level, *counts = _tally(values, sign, level, level - _BAND * span)
        return cls(level, samples, visits, near, float(next_level), *counts)

    def merged(self, other: "Extreme", span: float, shared_visit: bool) -> "Extreme":
        """Return the highest level of both sets of samples together, with its counts.

        `shared_visit` is True if one run of samples at that level continues from the first set into the second.
        """
        top, rest = (self, other) if self.level >= other.level else (other, self)
        lower = [(side.next_level, side.at_next) for side in (top, rest)]
        samples, visits, near = top.samples, top.visits, top.near
        first, last, longest = top.first_visit, top.last_visit, top.longest_visit
        if rest.level == top.level:
            joint = self.last_visit + other.first_visit if shared_visit else 0
            first = joint if shared_visit and self.visits == 1 else self.first_visit
            last = joint if shared_visit and other.visits == 1 else other.last_visit
            longest = max(self.longest_visit, other.longest_visit, joint)
            samples += rest.samples
            visits += rest.visits - shared_visit
            near += rest.near
        else:
            lower.append((rest.level, rest.samples))
            near += (rest.samples + rest.near) * (rest.level >= top.level - _BAND * span)
        next_level = max(level for level, _ in lower)
        at_next = sum(count for level, count in lower if level == next_level)
        return Extreme(top.level, samples, visits, near, next_level, at_next, first, last, longest)

    @property
    def piled_up(self) -> bool:
        """Whether unusually many samples equal the extreme, as they do when a sensor clips or a load meets an end stop.

        A signal without a limit has fewer and fewer samples towards its extreme.
        """
        return self.samples >= 5 and self.samples > 4 * max(self.near, self.at_next) > 0

    @property
    def is_limit(self) -> bool:
        """Whether the load returns to its extreme value so often that this value seems to be a physical limit.

        The longest stay at that value is ignored, because it may only be a pause of the machine.
        """
        return replace(self, samples=self.samples - self.longest_visit).piled_up and self.visits > 1


@dataclass(frozen=True)
class Extremes:
    """Both extremes of a signal, and its `first` and `last` value. `bottom` is the top extreme of the negated signal."""

    bottom: Extreme
    top: Extreme
    first: float
    last: float

    @classmethod
    def of(cls, values: Floats, reach: Reach | None = None) -> "Extremes":
        """Return both extremes of the samples. To save time, give the result of `Reach.of` for them as `reach`."""
        reach = reach or Reach.of(values)
        bottom = Extreme.of(values, -reach.low, reach.span, -1.0)
        top = Extreme.of(values, reach.high, reach.span, 1.0)
        return cls(bottom, top, float(values[0]), float(values[-1]))

    @property
    def levels(self) -> tuple[float, float]:
        """The lowest and the highest value of the signal."""
        return -self.bottom.level + 0.0, self.top.level

    def then(self, later: "Extremes", unbroken: bool = True) -> "Extremes":
        """Return the extremes of these and the `later` samples together.

        The later samples are the next chunk if `unbroken` is True, and another recording otherwise.
        """
        span = float(np.ptp([*self.levels, *later.levels]))
        joint = self.last if unbroken and self.last == later.first else np.nan
        bottom = self.bottom.merged(later.bottom, span, -joint == self.bottom.level)
        top = self.top.merged(later.top, span, joint == self.top.level)
        return Extremes(bottom, top, self.first, later.last)


def stretch_maxima(cycles: Cycles, positions: Floats, sign: int, stretches: int) -> Floats:
    """Return the highest turning point in each of `stretches` equal parts of the record. A `sign` of -1 negates the load."""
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
    """Return the load at which the signal saturates gradually, without a flat top at one exact value, or else infinity.

    Such a limit shows as nearly the same maximum in many parts of the record. `maxima` holds the highest load in each of 32
    stretches of the record, and `span` is the range of the load.
    """
    falling = np.sort(maxima)[::-1]
    if np.isinf(falling[7]):  # A few cycles fill only a few stretches.
        return np.inf
    at_top = maxima >= falling[0] - _SOFT * span
    # One long cluster of like cycles also reaches the same height many times, but in neighbouring stretches.
    visits = np.count_nonzero(np.diff(at_top.astype(int), prepend=0) == 1)
    if at_top.sum() >= 8 and (visits >= 4 or at_top.sum() >= 24):
        stop = float(2 * falling[0] - falling[7])
        return min(stop, 0.0) if falling[0] <= 0 else stop  # The margin must not let the load change sign.
    # Three stretches may overshoot a level at which most others stop. If they lie far beyond it, they are single events on a
    # quiet load.
    levels_off = falling[19] >= falling[3] - _SOFT * span > -np.inf
    return float(falling[0]) if levels_off and falling[0] - falling[3] <= span / 4 else np.inf


def end_stops(
    cycles: Cycles, recordings: Iterable[Extremes] = (), positions: Floats | None = None, given: Stops = FREE
) -> Stops:
    """Return the lower and upper limit of a load, as far as the record shows them. A side without a limit is infinite.

    A limit is a level of one of four kinds:

    - Many large cycles end exactly on it.
    - The `recordings` return to it and stay there.
    - It is zero. The load rests there, and its large cycles reach it, but it never passes zero by more than noise.
    - The load levels off at it in many parts of the record. This test needs the `positions` of the cycles.

    A load in per cent that stays between 0 and 100, and spans at least 10, has those two limits. This is assumed only
    on a side where no limit is `given`.

    >>> end_stops(Cycles(start=[0, 1, 2, 3], end=[9, 9, 9, 9], count=[2, 2, 2, 2]))
    (-inf, 9.0)
    """
    pooled, stops, (low, high) = None, [], cycles.extremes
    for extremes in sorted(recordings, key=lambda extremes: extremes.levels):
        pooled = pooled.then(extremes, unbroken=False) if pooled else extremes
    # A sensor that flickers on top of one peak makes many tiny cycles, which all end on one level.
    sizeable = cycles.count * (cycles.amplitude >= _FLICKER * cycles.max_amplitude)
    large = cycles.count * (cycles.amplitude > LARGE[0] * cycles.max_amplitude)
    if positions is not None and len(cycles):
        positions = working_positions(positions, working_counts(cycles))
    for sign in (-1, 1):
        stop, ends = np.inf, np.maximum(sign * cycles.start, sign * cycles.end)
        extreme, noise = max(sign * low, sign * high), NOISE * (high - low)
        if positions is not None:
            stop = _soft_stop(stretch_maxima(cycles, positions, sign, 32), high - low)
        if ends.size:
            at_top = ends == ends.max()
            on_next_level = large[ends == ends.max(where=~at_top, initial=-np.inf)].sum()
            if large[at_top].sum() >= max(8, 2 * on_next_level):
                stop = float(ends.max())
        # Small cycles near zero say nothing about how far the large ones go, so a large cycle must come near zero too.
        works_to_zero = large[ends > -noise].any()
        side = pooled and (pooled.top if sign > 0 else pooled.bottom)
        # A flicker may cut one pause into several visits, so a second cycle must reach the level too.
        if side and side.is_limit and sizeable[ends >= side.level].sum() >= 2:
            stop = max(side.level, extreme)  # A filter may overshoot the level.
        # A load that rests at zero, exactly or with noise, and never goes further, cannot change sign.
        elif works_to_zero and side and side.level == 0 and side.longest_visit > 1:
            stop = max(0.0, extreme)
        elif works_to_zero and 0 <= extreme < noise:
            at_zero = side.at_next if side and side.next_level == 0 else 0
            if max(at_zero, cycles.count[ends > -noise].sum()) >= _IDLING:
                stop = extreme
        stops.append(sign * stop + 0.0)
    if cycles.unit == "%" and 0 <= low <= high - 10 <= 90:
        assumed = np.where(np.isfinite(given), FREE, (0.0, 100.0)).tolist()
        return tighter((stops[0], stops[1]), assumed)
    return stops[0], stops[1]


def is_natural(stop: float, unit: str) -> bool:
    """Return whether a physical limit of the load is zero or 100%. The user need not confirm such a limit."""
    return stop == 0 or (stop == 100 and unit == "%")


def spans(cycles: Cycles, stops: Stops) -> bool:
    """Return whether the largest cycle runs from the load's lower physical limit to its upper one, within 1%."""
    return bool(stops[1] - stops[0] <= 2.02 * cycles.max_amplitude)


def tighter(one: Stops, other: Stops) -> Stops:
    """Combine two pairs of limits, taking the narrower limit on each side."""
    return max(one[0], other[0]), min(one[1], other[1])
