"""Excursions of a load beyond a threshold, and how their fit changes with the threshold.

Each excursion counts once, by its extreme. That declusters the samples, but not the excursions of one
burst: their extremal index is taken to be 1.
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

FLOOR = 30  # excursions; with fewer, a high grade is chance
_MOST = 1500


def label(values: Floats, level: float) -> tuple[Ints, Ints, Floats]:
    """The samples above `level`, the excursion that each is in, and each excursion's largest excess."""
    above = np.flatnonzero(values > level)
    starts = np.diff(above, prepend=-2) > 1
    excess = np.maximum.reduceat(values[above], np.flatnonzero(starts)) - level if above.size else np.empty(0)
    return above, np.cumsum(starts) - 1, excess


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """At each threshold: the excursions, their mean excess, and the fit, each with its standard error.

    Where the Pareto law holds, the mean excess is a straight line and shape and modified scale are level.
    """

    thresholds: Floats
    count: Floats
    mean_excess: Floats
    mean_excess_error: Floats
    shape: Floats
    shape_error: Floats
    modified_scale: Floats


class Side:
    """The upper (`sign` 1) or lower (-1) side of a load. Thresholds are loads; excesses are positive."""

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
        """One excess for each excursion: that of its extreme."""
        level = self.sign * threshold
        return label(self._points if level >= self._middle else self._all, level)[2]

    @property
    def saturated(self) -> bool:
        """Whether the load keeps returning to one exact extreme, as at an end stop."""
        stops = self._stops or end_stops(rainflow(self._values, "repeat"), [Extremes.of(self._values)])
        gap = min(abs(self.extreme - stop) for stop in stops)
        return bool(self._levels.size < 2 or gap <= 0.02 * np.ptp(self._all))

    def snap(self, threshold: float) -> float:
        """On coarsely quantised data, the nearest threshold midway between two levels."""
        if not 2 <= self._levels.size <= self._points.size / 20:
            return threshold
        between = (self._levels[1:] + self._levels[:-1]) / 2
        return self.sign * float(between[np.abs(between - self.sign * threshold).argmin()])

    def span(self, share: float = 1 / 3) -> tuple[float, float]:
        """The innermost and outermost threshold worth trying: at this `share` of the most excursions, and at the floor.

        The innermost leaves no more than about 1,500 excursions.
        """
        levels = (self._levels[1:] + self._levels[:-1]) / 2
        count = level_crossings(self._points, levels)[1] if levels.size else np.empty(0)
        enough = np.flatnonzero(count >= self.floor)
        if not enough.size:
            raise TooFewCycles(
                f"The load has too few {self.name} excursions to fit, which takes {self.floor}. "
                "Measure for longer, or use the method 'linear'."
            )
        many = np.flatnonzero(count >= min(max(share * count.max(), 2 * self.floor), _MOST, count.max()))
        return self.sign * float(levels[min(many[-1], enough[-1])]), self.sign * float(levels[enough[-1]])

    def diagnose(self, thresholds: Floats | None = None) -> Diagnostics:
        """By default from the innermost threshold worth trying out to the last five excursions."""
        if thresholds is None:
            thresholds = np.linspace(self.span()[0], self.extreme, 60)
        rows = []
        for threshold in dict.fromkeys(self.snap(float(u)) for u in thresholds):
            if (z := self.excesses(threshold)).size >= 5:
                law, root = pareto.fit(z), np.sqrt(z.size)
                shape_error = (1 + max(law.shape, pareto.IRREGULAR)) / root
                modified = law.scale - law.shape * self.sign * threshold
                rows.append((threshold, z.size, z.mean(), z.std() / root, law.shape, shape_error, modified))
        return Diagnostics(*np.array(rows).reshape(-1, 7).T)

    def candidate_interval(self) -> tuple[float, float]:
        """From the first threshold whose shape all higher ones bear out, to the floor; in rising order."""
        inner, outer = self.span()
        found = self.diagnose(np.linspace(inner, outer, 12))
        agrees = [
            np.all(np.abs(found.shape[i:] - found.shape[i]) <= 2 * found.shape_error[i:])
            for i in range(found.shape.size)
        ]
        start = float(found.thresholds[min(int(np.argmax(agrees)), 2 * found.shape.size // 3)])
        return min(start, outer), max(start, outer)

    def linear_interval(self) -> tuple[float, float]:
        """Yang's candidates, in rising order: the straight part of the mean-excess plot that is nearest to its ragged end.

        It ends where too few excursions are left, and reaches in as far as one line stays within a standard error.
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
