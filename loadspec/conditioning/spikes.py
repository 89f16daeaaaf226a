"""Finding samples that cannot be real load: invalid-value markers and isolated spikes.

A large value alone proves nothing, because real loads have heavy tails. A sample is false only if the rest of the
record never jumps so far, and its neighbours are undisturbed. In this module a step is the change of load from one
sample to the next. A lone peak is a run of one to three samples that stands clear of its neighbours.
"""

from typing import NamedTuple

import numpy as np

from loadspec.base.checks import ROUNDING, Flags, Floats, Ints
from loadspec.base.kernels import kernel
from loadspec.conditioning.reach import Reach

# Loggers write these values for "no value". Zero is never a marker, because an open clutch reads zero.
_CODES = (999, 9999, 99999, 999999, 1e6, 9999999, 999.25, 999.9, 9999.9, 999.99, 9999.99)
_INTEGER_LIMITS = (2**15 - 1, 2**15, 2**16 - 1, 2**31 - 1, 2**31, 2**32 - 1)
ABSURD = 1e30

_WIDEST = 3  # A spike has at most this many samples.
_NEAR = 3  # A real event would disturb this many neighbours on each side.
_AROUND = 60  # This many samples on each side show the undisturbed level.
_SHORTEST = 20  # A record with fewer samples does not show what is ordinary.


def find_markers(values: Floats, counts: Floats | None = None) -> Flags:
    """Return True for each invalid-value marker: a code such as -9999, far from all other values.

    NaN is ignored. If `counts` is given, it says how often each value occurs.
    """
    if _is_compact(values):
        return np.zeros(values.size, bool)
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
    """Return True if a quick check shows that these finite samples have no invalid-value markers, spikes or outliers."""
    reach = Reach.of(values)
    return _fills_range(values, reach.low, reach.high) and not _lone_peaks(values, reach.step / 3)[0].size


def _thinned(values: Floats) -> Floats:
    """Return at most 100,000 evenly spaced values, which are enough for a rough statistic."""
    return values[:: values.size // 10**5 + 1]


def _is_compact(values: Floats) -> bool:
    return _fills_range(values, values.min(initial=np.inf), values.max(initial=-np.inf))


def _fills_range(values: Floats, low: float, high: float) -> bool:
    """Return whether samples lie in every fifth of the range. If so, no value lies far apart from all the others."""
    if not -ABSURD < low < high < ABSURD or high - low < ROUNDING * abs(high):
        return False
    thinned = _thinned(values)
    return any(np.histogram(sample, 5, (low, high))[0].all() for sample in (thinned[::16], thinned))


def is_code(value: float) -> bool:
    """Return whether loggers are known to write this value for "no value"."""
    return bool(abs(value) in _CODES + _INTEGER_LIMITS or abs(value) >= ABSURD)


def _is_marker(value: float, times: float, size: float, inner: Floats, opposite: float) -> bool:
    """Return whether the extreme `value`, which occurs `times` times in `size` samples, is a logger's code for "no value".

    `opposite` is the other extreme, and `inner` holds the values between the two.
    """
    if value == 0 or inner.size == 0 or inner.min() == inner.max():
        # A steady signal, such as a rig's speed, has no range to measure the gap by.
        is_rare_code = is_code(value) and times <= 0.01 * size
        return is_rare_code and abs(value) > 10 * np.abs([opposite, *inner[:1]]).max()
    low, high = inner.min(), inner.max()
    gap = max(low - value, value - high) / (high - low)
    if is_code(value):
        return bool(gap > 1)
    if gap <= 3:
        return False
    # An unknown code must recur and be rare, in a signal that otherwise varies freely.
    return bool(2 <= times <= 0.05 * size) and np.unique(_thinned(inner)).size >= 10


@kernel
def _is_pulse(run: Floats) -> bool:
    """Return whether three samples rise, peak and fall, as the samples of a real, smooth pulse do."""
    return run[1] != 0 and 0 < run[0] / run[1] < 0.8 and 0 < run[2] / run[1] < 0.8


@kernel
def _next_jump(values: Floats, i: int, least: float) -> int:
    """Return the first index from `i` on where a spike could begin.

    There the change to the next sample is larger than `least`, and more than twice the change before it.
    """
    if i < 2:
        return i
    before, last, current = values[i - 2 :], values[i - 1 :], values[i:]
    for k in range(current.size):
        if abs(current[k] - last[k]) > max(least, 2 * abs(last[k] - before[k])):
            return i + k
    return values.size


@kernel
def _lone_peaks(values: Floats, least: float) -> tuple[Ints, Ints, Floats]:
    """Return the start, width and height of each peak of one to three samples that stands out by more than `least`."""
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


def _shaking(steps: Floats, start: int, width: int, usual: float) -> float:
    """Return the largest sample-to-sample change beside a short peak if the signal vibrates there, or else 0.

    A real impact makes the signal vibrate, and an electrical spike does not.
    """
    before = steps[max(start - _AROUND, 0) : max(start - 1, 0)][::-1]
    after = steps[start + width : start + width + _AROUND]
    near, far = np.append(before[:_NEAR], after[:_NEAR]), np.append(before[_NEAR:], after[_NEAR:])
    if not far.size or not near.any():
        return 0.0
    quiet = min(float(np.median(side)) for side in (before, after) if side.size)
    shakes = near.max() > 1.5 * far.max() or np.median(near) > 8 * max(quiet, usual)
    return float(near.max()) if shakes else 0.0


def _tallest_real(heights: Floats, reach: float, margin: float) -> float:
    """Return the height above which a short, isolated peak is a spike and not real load. Infinity means that none is.

    Some real loads consist of such peaks, and their sorted heights then rise in small steps. So the limit is set at the
    first gap in the sorted heights that is very unlikely, given the heights below it, even for a heavy (Pareto) tail.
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
    """The heights that decide which lone peaks (one to three samples that stand out) are spikes.

    A lone peak may be a spike if it is higher than `reach`, the largest sample-to-sample change of the real load. It is
    certainly a spike if it is higher than `limit`. Where spikes hide one another, a sample is a spike if it lies more than
    `lowest` from a running median.
    """

    reach: float = np.inf
    limit: float = np.inf
    lowest: float = np.inf


class Evidence(NamedTuple):
    """The statistics of a record from which its spikes are found.

    `heights` holds the heights of the lone peaks, which are one to three samples that stand out. `shaking` holds the size
    of the vibration beside each. `steps` holds the largest sample-to-sample changes of the rest, in falling order.
    """

    heights: Floats
    shaking: Floats
    steps: Floats
    typical_step: float
    size: int

    def reach(self) -> float:
        """Return the largest sample-to-sample change of the real load, without spikes.

        If there are many spikes, some lie side by side by chance, and look like changes of the real load. As many of the
        largest changes as chance explains are then ignored.
        """
        many = np.count_nonzero(self.heights > 4 * self.typical_step)
        if many >= 20:
            explained = min(int(8 + 40 * many**2 / self.size), self.size // 50, self.steps.size - 1)
            lower = float(self.steps[explained])
            if lower > 0 and np.count_nonzero(self.heights > 3 * lower) > max(0.8 * many, 19):
                return lower
        return float(self.steps[0])

    def verdict(self) -> Verdict:
        """Return the heights above which a short, isolated peak is possibly a spike, and certainly a spike."""
        heights, reach = self.heights, self.reach()
        if reach == 0:
            return Verdict(reach)
        real = reach
        if reach == self.steps[0]:  # Otherwise the shaking beside a spike may be another spike.
            real = float(heights.max(where=self.shaking >= reach / 3, initial=reach))
        limit = _tallest_real(heights, real, 1.5 if self.size + 1 >= 500 else 2)
        smallest_false = float(heights.min(where=heights > limit, initial=np.inf))
        return Verdict(reach, limit, max(limit, 0.7 * smallest_false))


class LonePeaks:
    """The lone peaks of a signal (one to three samples that stand out), and the `steps` between all its other samples."""

    def __init__(self, values: Floats) -> None:
        self.values, self.steps, self.usual = values, np.array([Reach.of(values).step]), 0.0
        self.starts, self.widths, self.heights = _lone_peaks(values[:0], 0.0)
        # A false spike makes one of the largest steps, so most records need no closer look.
        if values.size < _SHORTEST or not _lone_peaks(values, self.steps[0] / 3)[0].size:
            return
        self.steps = np.abs(np.diff(values))
        moving = _thinned(self.steps)
        moving = moving[moving > 0]
        self.usual = float(np.quantile(moving, 0.25)) if moving.size >= _SHORTEST / 2 else 0.0
        self.starts, self.widths, self.heights = _lone_peaks(values, 4 * self.usual)
        for offset in range(-1, _WIDEST):
            touched = (self.starts + offset)[offset < self.widths]
            self.steps[touched[(touched >= 0) & (touched < self.steps.size)]] = 0

    def keep_to(self, core: slice) -> None:
        """Discard the peaks and sample-to-sample changes in the overlapping ends of a chunk, outside the slice `core`.

        They cannot be judged there, because their neighbouring samples are missing.
        """
        inside = (core.start <= self.starts) & (self.starts < core.stop)
        self.starts, self.widths = self.starts[inside], self.widths[inside]
        self.heights = self.heights[inside]
        if self.steps.size > 1:
            self.steps[: core.start] = self.steps[core.stop :] = 0

    def evidence(self) -> Evidence:
        """Return the statistics of these samples from which spikes are found: the heights of peaks, and the largest changes."""
        steps, heights, shaking = self.steps, self.heights, np.zeros(self.heights.size)
        tall = np.flatnonzero(heights > steps.max())
        for i in tall[np.argsort(-heights[tall])][:2000]:
            shaking[i] = _shaking(steps, self.starts[i], self.widths[i], self.usual)
        largest = -np.sort(np.partition(-steps, steps.size // 50)[: steps.size // 50 + 1])
        typical = float(np.quantile(_thinned(steps), 0.99)) if steps.size > 1 else 0.0
        return Evidence(heights, shaking, largest, typical, self.values.size - 1)

    def judged(self, verdict: Verdict) -> tuple[Flags, Flags]:
        """Return two boolean arrays: the samples that are certainly spikes, and the samples that may be spikes.

        `verdict` gives the heights from which a peak belongs to each group.
        """
        values, tall = self.values, np.flatnonzero(self.heights > verdict.reach)
        false, doubtful = np.zeros(values.size, bool), np.zeros(values.size, bool)
        for offset in range(_WIDEST):
            runs = tall[self.widths[tall] > offset]
            false[self.starts[runs] + offset] = self.heights[runs] > verdict.limit
            doubtful[self.starts[runs] + offset] = self.heights[runs] <= verdict.limit
        if false.any():
            # Spikes that hid each other stand out from a running median, as a real step does not.
            for i in np.unique(np.flatnonzero(self.steps > verdict.reach)[:, None] + [0, 1]):
                false[i] |= abs(values[i] - np.median(values[max(i - 6, 0) : i + 7])) > verdict.lowest
        return false, doubtful & ~false


def find_spikes(values: Floats) -> tuple[Flags, Flags]:
    """Return two boolean arrays: the samples that are certainly spikes, and the samples that may be spikes or real load.

    A spike is one to three samples that leave their neighbours undisturbed. It is certain under two conditions. First, it
    jumps 1.5 times as far as any sample-to-sample change of the real load, or twice as far in a record of under 500
    samples. Second, it is not just the largest in a series of similar short peaks.
    """
    peaks = LonePeaks(values)
    return peaks.judged(peaks.evidence().verdict() if peaks.heights.size else Verdict())


def find_outlying(values: Floats) -> Flags:
    """Return True for the few highest or lowest samples if they lie far from all others.

    Far means that the gap to the other samples is wider than the range of those samples.
    """
    found = np.zeros(values.size, bool)
    few = min(values.size // 20, 100)
    if few and not _is_compact(values) and np.unique(_thinned(values)).size > 2 * _SHORTEST:
        ends = np.partition(values, [few, values.size - few - 1])
        low, high = np.sort(ends[: few + 1]), np.sort(ends[-few - 1 :])
        for sign, tail, other in ((1, high, low[-1]), (-1, -low[::-1], -high[0])):
            gaps = np.flatnonzero((np.diff(tail) > tail[:-1] - other) & (tail[:-1] > other))
            if gaps.size:
                found |= sign * values > tail[gaps[0]]
    return found


def find_plateaus(values: Floats) -> Flags:
    """Return True for samples at one exact value that lies far from a signal that otherwise varies.

    Such a plateau may be a sensor dropout, or a load that was switched off.
    """
    found = np.zeros(values.size, bool)
    for extreme in () if _is_compact(values) else (values.min(), values.max()):
        at = values == extreme
        if 3 < np.count_nonzero(at) < values.size / 2:
            rest = values[~at]
            if 0 < np.ptp(rest) < np.abs(rest - extreme).min():
                found |= at
    return found


def beyond_sigma(values: Floats, sigmas: float) -> Flags:
    """Return True for each sample more than `sigmas` standard deviations from the mean. Real peaks are among them."""
    return np.abs(values - values.mean()) > sigmas * values.std()


def local_outliers(values: Floats, sigmas: float, reach: int = 10) -> Flags:
    """Return True for each sample more than `sigmas` robust deviations from a running median (Hampel's rule).

    The median is taken over `reach` samples on each side.
    """
    from scipy.ndimage import median_filter

    away = np.abs(values - median_filter(values, 2 * reach + 1, mode="nearest"))
    # A quiet or quantised stretch has no local deviation, so the record's mean deviation is the lower bound.
    usual = np.maximum(median_filter(away, 2 * reach + 1, mode="nearest"), away.mean())
    return away > sigmas * 1.4826 * usual


def bridge(values: Floats, false: Flags) -> Floats:
    """Return `values` with the `false` samples replaced by a straight line between their neighbours.

    A line adds no turning point, so the rainflow count is the same as if these samples had been deleted.
    """
    bridged = values.copy()
    bad = np.flatnonzero(false)
    beside = np.unique(np.clip(np.concatenate([bad - 1, bad + 1]), 0, values.size - 1))
    beside = beside[~false[beside]]
    if bad.size:
        bridged[bad] = np.interp(bad, beside, values[beside])
    return bridged
