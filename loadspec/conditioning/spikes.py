"""Finding samples that cannot be load: invalid-value markers and isolated spikes.

Size alone proves nothing, because real loads have heavy tails. A sample is false only when
it is both out of reach of the rest of the record and without effect on its neighbours.
"""

from typing import NamedTuple

import numpy as np

from loadspec.base.checks import ROUNDING, Flags, Floats, Ints
from loadspec.base.kernels import kernel
from loadspec.conditioning.reach import Reach

# What loggers write for "no value". Zero is never a marker: an open clutch reads zero.
_CODES = (999, 9999, 99999, 999999, 1e6, 9999999, 999.25, 999.9, 9999.9, 999.99, 9999.99)
_INTEGER_LIMITS = (2**15 - 1, 2**15, 2**16 - 1, 2**31 - 1, 2**31, 2**32 - 1)
ABSURD = 1e30

_WIDEST = 3  # samples in a spike
_NEAR = 3  # neighbours on each side that a real event would disturb
_AROUND = 60  # samples on each side that show the undisturbed level
_SHORTEST = 20  # a shorter record does not show what is ordinary


def find_markers(values: Floats, counts: Floats | None = None) -> Flags:
    """Samples at one exact value far outside all the others. NaN is passed over. Each value occurs `counts` times."""
    found = np.zeros(values.size, bool)
    if _is_compact(values):
        return found
    found = np.abs(values) >= ABSURD
    for _ in range(4):
        kept = ~found & ~np.isnan(values)
        rest, weights = values[kept], np.broadcast_to(1.0, kept.sum()) if counts is None else counts[kept]
        if (size := weights.sum()) < _SHORTEST:
            break
        low, high = rest.min(), rest.max()
        inner = rest[(rest != low) & (rest != high)]
        markers = [
            v for v in (low, high) if _is_marker(v, weights[rest == v].sum(), size, inner, low + high - v)
        ]
        if not markers:
            break
        found |= np.isin(values, markers)
    return found


def is_sound(values: Floats) -> bool:
    """A quick look at finite samples, which rules out all that this module finds. Most records need no more."""
    reach = Reach.of(values)
    return _fills(values, reach.low, reach.high) and not _isolated(values, reach.step / 3)[0].size


def _is_compact(values: Floats) -> bool:
    return _fills(values, values.min(initial=np.inf), values.max(initial=-np.inf))


def _fills(values: Floats, low: float, high: float) -> bool:
    """This rules out any gap as wide as the rest's range: some samples lie in every fifth of it."""
    if not -ABSURD < low < high < ABSURD or high - low < ROUNDING * abs(high):
        return False
    some = values[:: values.size // 10**5 + 1]
    return any(np.histogram(own, 5, (low, high))[0].all() for own in (some[::16], some))


def is_code(value: float) -> bool:
    """Whether loggers are known to write this for "no value"."""
    return bool(abs(value) in _CODES + _INTEGER_LIMITS or abs(value) >= ABSURD)


def _is_marker(value: float, times: float, size: float, inner: Floats, opposite: float) -> bool:
    if value == 0 or inner.size == 0 or inner.min() == inner.max():
        # A steady signal, such as a rig's speed, has no range to measure the gap by.
        return (
            is_code(value) and times <= 0.01 * size and abs(value) > 10 * np.abs([opposite, *inner[:1]]).max()
        )
    low, high = inner.min(), inner.max()
    gap = max(low - value, value - high) / (high - low)
    if is_code(value):
        return bool(gap > 1)
    if gap <= 3:
        return False
    # An unknown code must recur and be rare, in a signal that otherwise varies freely.
    return bool(2 <= times <= 0.05 * size) and np.unique(inner[:: inner.size // 10**5 + 1]).size >= 10


@kernel
def _is_pulse(run: Floats) -> bool:
    """A rise, a peak and a fall: what sampling leaves of a real, smooth pulse."""
    return run[1] != 0 and 0 < run[0] / run[1] < 0.8 and 0 < run[2] / run[1] < 0.8


@kernel
def _next_jump(values: Floats, i: int, least: float) -> int:
    """The first sample from `i` on that could begin a lone peak: its step is large, and twice the one before."""
    if i < 2:
        return i
    before, last, own = values[i - 2 :], values[i - 1 :], values[i:]
    for k in range(own.size):
        if abs(own[k] - last[k]) > max(least, 2 * abs(last[k] - before[k])):
            return i + k
    return values.size


@kernel
def _isolated(values: Floats, least: float) -> tuple[Ints, Ints, Floats]:
    """Start, width and height of each short run that stands clear of its neighbours."""
    starts, widths, heights = [], [], []
    n = values.size
    i = 0
    while i < n:
        step = 1
        if i == 0 or abs(values[i] - values[i - 1]) > least:
            for width in range(1, min(_WIDEST, n - i) + 1):
                low, high = np.inf, -np.inf
                for j in range(max(i - _NEAR, 0), min(i + width + _NEAR, n)):
                    if j < i or j >= i + width:
                        low, high = min(low, values[j]), max(high, values[j])
                height = np.inf
                for j in range(i, i + width):
                    height = min(height, max(values[j] - high, low - values[j]))
                if height > max(2 * (high - low), least):
                    step = width
                    if width == 3 and _is_pulse(values[i : i + 3] - (low + high) / 2):
                        break
                    starts.append(i)
                    widths.append(width)
                    heights.append(height)
                    break
        i = _next_jump(values, i + step, least)
    return np.array(starts, np.int64), np.array(widths, np.int64), np.array(heights, np.float64)


def largest_step(values: Floats) -> float:
    """From one sample to the next."""
    return Reach.of(values).step


def _shaking(steps: Floats, start: int, width: int, usual: float) -> float:
    """The largest step beside a run if the signal shakes there, as it does around a real blow; or else 0."""
    before = steps[max(start - _AROUND, 0) : max(start - 1, 0)][::-1]
    after = steps[start + width : start + width + _AROUND]
    near, far = np.append(before[:_NEAR], after[:_NEAR]), np.append(before[_NEAR:], after[_NEAR:])
    if not far.size or not near.any():
        return 0.0
    quiet = min(float(np.median(side)) for side in (before, after) if side.size)
    return (
        float(near.max()) if near.max() > 1.5 * far.max() or np.median(near) > 8 * max(quiet, usual) else 0.0
    )


def _tallest_real(heights: Floats, reach: float, margin: float) -> float:
    """The height above which lone peaks are false.

    Some loads are made of lone peaks. Their heights climb like a ladder, so the cut goes at the
    first gap that the rungs below make very unlikely, even for a Pareto tail.
    """
    ladder = np.sort(heights[heights > reach / 4])
    for rung in range(int(np.searchsorted(ladder, margin * reach, side="right")), ladder.size):
        below = ladder[max(rung - 30, 0) : rung]
        if below.size < 3:
            return margin * reach
        spread = np.log(below / (below[0] if rung > 30 else reach / 4)).mean()
        gap = np.log(ladder[rung] / below[-1])
        if gap > np.log(margin) and (ladder.size - rung) * gap > 7 * spread:
            return float(below[-1])
    return np.inf


class Verdict(NamedTuple):
    """Lone peaks higher than the load's own `reach` are doubtful, and those over the `limit` false.

    `lowest` is the height from which a sample is false where spikes hid one another.
    """

    reach: float = np.inf
    limit: float = np.inf
    lowest: float = np.inf


class Evidence(NamedTuple):
    """The `heights` of a record's lone peaks, the `shaking` beside each, and the load's own largest `steps`, falling."""

    heights: Floats
    shaking: Floats
    steps: Floats
    typical_step: float
    size: int

    def reach(self) -> float:
        """The largest step of the load itself.

        Where spikes are many, chance puts some side by side, and those are not isolated. As many
        steps as chance explains are then passed over.
        """
        many = np.count_nonzero(self.heights > 4 * self.typical_step)
        if many >= 20:
            explained = min(int(8 + 40 * many**2 / self.size), self.size // 50, self.steps.size - 1)
            lower = float(self.steps[explained])
            if lower > 0 and np.count_nonzero(self.heights > 3 * lower) > max(0.8 * many, 19):
                return lower
        return float(self.steps[0])

    def verdict(self) -> Verdict:
        """Which lone peaks are false."""
        heights, reach = self.heights, self.reach()
        if reach == 0:
            return Verdict(reach)
        real = reach
        if reach == self.steps[0]:  # otherwise what shakes beside a spike is another spike
            real = float(heights.max(where=self.shaking >= reach / 3, initial=reach))
        limit = _tallest_real(heights, real, 1.5 if self.size + 1 >= 500 else 2)
        return Verdict(
            reach, limit, max(limit, 0.7 * float(heights.min(where=heights > limit, initial=np.inf)))
        )


class LonePeaks:
    """The runs of one to three samples that stand clear of their neighbours, and the steps of all the rest."""

    def __init__(self, values: Floats) -> None:
        self.values, self.own, self.usual = values, np.array([largest_step(values)]), 0.0
        self.starts, self.widths, self.heights = _isolated(values[:0], 0.0)
        # A false spike makes one of the largest steps, so most records need no closer look.
        if values.size < _SHORTEST or not _isolated(values, self.own[0] / 3)[0].size:
            return
        self.own = np.abs(np.diff(values))
        moving = self.own[:: self.own.size // 10**5 + 1]
        moving = moving[moving > 0]
        self.usual = float(np.quantile(moving, 0.25)) if moving.size >= _SHORTEST / 2 else 0.0
        self.starts, self.widths, self.heights = _isolated(values, 4 * self.usual)
        for offset in range(-1, _WIDEST):
            touched = (self.starts + offset)[offset < self.widths]
            self.own[touched[(touched >= 0) & (touched < self.own.size)]] = 0

    def keep_to(self, core: slice) -> None:
        """Forget what lies outside: there a chunk's peaks lack their neighbours."""
        inside = (core.start <= self.starts) & (self.starts < core.stop)
        self.starts, self.widths, self.heights = (
            self.starts[inside],
            self.widths[inside],
            self.heights[inside],
        )
        if self.own.size > 1:
            self.own[: core.start] = self.own[core.stop :] = 0

    def evidence(self) -> Evidence:
        """What these samples tell."""
        own, heights, shaking = self.own, self.heights, np.zeros(self.heights.size)
        tall = np.flatnonzero(heights > own.max())
        for i in tall[np.argsort(-heights[tall])][:2000]:
            shaking[i] = _shaking(own, self.starts[i], self.widths[i], self.usual)
        largest = -np.sort(np.partition(-own, own.size // 50)[: own.size // 50 + 1])
        typical = float(np.quantile(own[:: own.size // 10**5 + 1], 0.99)) if own.size > 1 else 0.0
        return Evidence(heights, shaking, largest, typical, self.values.size - 1)

    def judged(self, verdict: Verdict) -> tuple[Flags, Flags]:
        """The samples that are false, and those that only look it."""
        values, tall = self.values, np.flatnonzero(self.heights > verdict.reach)
        false, doubtful = np.zeros(values.size, bool), np.zeros(values.size, bool)
        for offset in range(_WIDEST):
            runs = tall[self.widths[tall] > offset]
            false[self.starts[runs] + offset] = self.heights[runs] > verdict.limit
            doubtful[self.starts[runs] + offset] = self.heights[runs] <= verdict.limit
        if false.any():
            # Spikes that hid each other stand out from a running median, as a real step does not.
            for i in np.unique(np.flatnonzero(self.own > verdict.reach)[:, None] + [0, 1]):
                false[i] |= abs(values[i] - np.median(values[max(i - 6, 0) : i + 7])) > verdict.lowest
        return false, doubtful & ~false


def find_spikes(values: Floats) -> tuple[Flags, Flags]:
    """Isolated spikes that are certainly false, and those that only look it.

    A spike is one to three samples that leave their neighbours untouched. It is certainly false
    when it jumps half as far again as any step that the load itself takes in the record, and
    does not continue a series of smaller lone peaks.
    """
    peaks = LonePeaks(values)
    return peaks.judged(peaks.evidence().verdict() if peaks.heights.size else Verdict())


def find_outlying(values: Floats) -> Flags:
    """The few highest or lowest samples, where a gap as wide as the rest's range sets them apart."""
    found = np.zeros(values.size, bool)
    few = min(values.size // 20, 100)
    if (
        few
        and not _is_compact(values)
        and np.unique(values[:: values.size // 10**5 + 1]).size > 2 * _SHORTEST
    ):
        ends = np.partition(values, [few, values.size - few - 1])
        low, high = np.sort(ends[: few + 1]), np.sort(ends[-few - 1 :])
        for sign, tail, other in ((1, high, low[-1]), (-1, -low[::-1], -high[0])):
            gaps = np.flatnonzero((np.diff(tail) > tail[:-1] - other) & (tail[:-1] > other))
            if gaps.size:
                found |= sign * values > tail[gaps[0]]
    return found


def find_plateaus(values: Floats) -> Flags:
    """Samples at one exact value, apart from a signal that otherwise varies: a dropout, or a load switched off."""
    found = np.zeros(values.size, bool)
    for extreme in () if _is_compact(values) else (values.min(), values.max()):
        at = values == extreme
        if 3 < np.count_nonzero(at) < values.size / 2:
            rest = values[~at]
            if 0 < np.ptp(rest) < np.abs(rest - extreme).min():
                found |= at
    return found


def beyond_sigma(values: Floats, sigmas: float) -> Flags:
    """Samples further than `sigmas` standard deviations from the mean. Real peaks are among them."""
    return np.abs(values - values.mean()) > sigmas * values.std()


def local_outliers(values: Floats, sigmas: float, reach: int = 10) -> Flags:
    """Hampel's rule: samples over `sigmas` robust deviations from the median of `reach` samples either side."""
    from scipy.ndimage import median_filter

    away = np.abs(values - median_filter(values, 2 * reach + 1, mode="nearest"))
    # A quiet or quantised stretch has no deviation of its own, so the record's is the least.
    usual = np.maximum(median_filter(away, 2 * reach + 1, mode="nearest"), away.mean())
    return away > sigmas * 1.4826 * usual


def bridge(values: Floats, false: Flags) -> Floats:
    """`values` with the false samples on a straight line between their neighbours.

    A line adds no turning point, so the count is that of the record without them.
    """
    bridged = values.copy()
    bad = np.flatnonzero(false)
    beside = np.unique(np.clip(np.concatenate([bad - 1, bad + 1]), 0, values.size - 1))
    beside = beside[~false[beside]]
    if bad.size:
        bridged[bad] = np.interp(bad, beside, values[beside])
    return bridged
