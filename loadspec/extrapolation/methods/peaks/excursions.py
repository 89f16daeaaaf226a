"""Excursions of a load beyond a threshold, and how their Pareto fit changes with the threshold.

An excursion lasts from a crossing of the threshold until the load returns. Its excess is the distance from the threshold to
its extreme. Each excursion counts once. Excursions are assumed to be independent, even if they come close together (their
extremal index is 1).
"""

from dataclasses import dataclass

import numpy as np

from loadspec.base.checks import Floats, Ints
from loadspec.conditioning.saturation import Extremes, Stops, end_stops
from loadspec.counting.rainflow import rainflow
from loadspec.counting.spectrum import level_crossings
from loadspec.counting.turning import turning_points
from loadspec.extrapolation.job import TooFewCycles
from loadspec.extrapolation.methods.peaks import pareto

FLOOR = 30  # With fewer excursions than this, a high grey relational grade is only chance.
_MOST_EXCURSIONS = 1500


def label(values: Floats, level: float) -> tuple[Ints, Ints, Floats]:
    """Find the excursions above `level`, which are the unbroken runs of samples that exceed it.

    Return the indices of the samples above it, the excursion that each of them belongs to, and the largest excess of
    each excursion.
    """
    above = np.flatnonzero(values > level)
    starts = np.diff(above, prepend=-2) > 1
    excess = np.maximum.reduceat(values[above], np.flatnonzero(starts)) - level if above.size else np.empty(0)
    return above, np.cumsum(starts) - 1, excess


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """The number of excursions, their mean excess and their Pareto fit, at each of several thresholds.

    The fields that end in `_error` are standard errors. Where the Pareto distribution fits, the mean excess is a
    straight line over the threshold, and the shape and the modified scale are constant.
    """

    thresholds: Floats
    count: Floats
    mean_excess: Floats
    mean_excess_error: Floats
    shape: Floats
    shape_error: Floats
    modified_scale: Floats


class Side:
    """The upper side (`sign` 1) or the lower side (`sign` -1) of a load history.

    Thresholds are given as loads, and excesses are positive on both sides. `floor` is the smallest number of excursions
    that a threshold search accepts.
    """

    def __init__(self, values: Floats, sign: int, floor: int = FLOOR, stops: Stops | None = None) -> None:
        self._values, self._stops = np.asarray(values, float), stops
        self.sign, self.floor, self.name = sign, floor, "upper" if sign > 0 else "lower"
        self._all = points = sign * turning_points(values)
        self._middle = float(np.median(points))
        self.extreme = sign * float(points.max())
        # Only the outer half matters, with a point between excursions to keep them apart.
        outer = points > self._middle
        self._points = points[outer | np.append(True, outer[:-1])]
        self._levels = np.unique(points[outer])

    def excesses(self, threshold: float) -> Floats:
        """Return how far the load goes beyond the threshold each time that it crosses it, in the load's unit."""
        level = self.sign * threshold
        return label(self._points if level >= self._middle else self._all, level)[2]

    @property
    def saturated(self) -> bool:
        """Whether the load keeps returning to one exact extreme, as at an end stop."""
        stops = self._stops or end_stops(rainflow(self._values, "repeat"), [Extremes.of(self._values)])
        gap = min(abs(self.extreme - stop) for stop in stops)
        return bool(self._levels.size < 2 or gap <= 0.02 * np.ptp(self._all))

    def snap(self, threshold: float) -> float:
        """Move a threshold to the nearest point midway between two measured values, if the data are coarsely quantised."""
        if not 2 <= self._levels.size <= self._points.size / 20:
            return threshold
        between = (self._levels[1:] + self._levels[:-1]) / 2
        return self.sign * float(between[np.abs(between - self.sign * threshold).argmin()])

    def span(self, share: float = 1 / 3) -> tuple[float, float]:
        """Return the range of thresholds to try: the one nearest to the middle of the load, and the one nearest to its extreme.

        The load crosses the first threshold `share` times as often as its most crossed level. Where the data allow, that is
        at least twice `floor` and at most about 1,500 times. It still crosses the second threshold `floor` times.
        """
        levels = (self._levels[1:] + self._levels[:-1]) / 2
        count = level_crossings(self._points, levels)[1] if levels.size else np.empty(0)
        enough = np.flatnonzero(count >= self.floor)
        if not enough.size:
            raise TooFewCycles(
                f"The load has too few {self.name} excursions: a fit needs it to cross a threshold {self.floor} times. "
                "Measure for longer, or use the method 'linear'."
            )
        many = np.flatnonzero(
            count >= min(max(share * count.max(), 2 * self.floor), _MOST_EXCURSIONS, count.max())
        )
        return self.sign * float(levels[min(many[-1], enough[-1])]), self.sign * float(levels[enough[-1]])

    def diagnose(self, thresholds: Floats | None = None) -> Diagnostics:
        """Fit a Pareto distribution to the peaks beyond each threshold, and return the `Diagnostics`.

        By default, the thresholds run from the first result of `span` to the last one that the load crosses five times.
        """
        if thresholds is None:
            thresholds = np.linspace(self.span()[0], self.extreme, 60)
        rows = []
        for threshold in dict.fromkeys(self.snap(float(candidate)) for candidate in thresholds):
            if (excesses := self.excesses(threshold)).size >= 5:
                law, root = pareto.fit(excesses), np.sqrt(excesses.size)
                shape_error = (1 + max(law.shape, pareto.IRREGULAR)) / root
                modified = law.scale - law.shape * self.sign * threshold
                mean_excess = excesses.mean(), excesses.std() / root
                rows.append((threshold, excesses.size, *mean_excess, law.shape, shape_error, modified))
        return Diagnostics(*np.array(rows).reshape(-1, 7).T)

    def candidate_interval(self) -> tuple[float, float]:
        """Return the range of thresholds over which the Pareto shape is stable, as (low, high).

        The range starts at the first threshold whose shape is within two standard errors of the shape at every
        threshold further out. It ends at the last threshold that the load still crosses `floor` times.
        """
        inner, outer = self.span()
        found = self.diagnose(np.linspace(inner, outer, 12))
        agrees = [
            np.all(np.abs(found.shape[i:] - found.shape[i]) <= 2 * found.shape_error[i:])
            for i in range(found.shape.size)
        ]
        start = float(found.thresholds[min(int(np.argmax(agrees)), 2 * found.shape.size // 3)])
        return min(start, outer), max(start, outer)

    def linear_interval(self) -> tuple[float, float]:
        """Return the range of thresholds that Yang et al. would search, as (low, high).

        This is the outermost straight part of the mean-excess plot. It ends where too few excursions are left. It
        reaches inward as far as one straight line stays within one standard error of the plot.
        """
        found = self.diagnose(np.linspace(*self.span(share=1), 30))
        levels, excess, error = found.thresholds, found.mean_excess, found.mean_excess_error
        start = 0
        while levels.size - start > 5 and error[start:].all():
            line = np.polynomial.Polynomial.fit(levels[start:], excess[start:], 1, w=1 / error[start:])
            if np.all(np.abs(line(levels[start:]) - excess[start:]) <= error[start:]):
                break
            start += 1
        return float(levels[start:].min()), float(levels[start:].max())
