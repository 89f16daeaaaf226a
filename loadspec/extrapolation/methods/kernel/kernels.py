"""The model behind all kernel methods, which puts a kernel (a small Gaussian distribution) around every measured cycle."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from loadspec import draw
from loadspec.base.checks import Floats
from loadspec.base.words import number, span
from loadspec.counting.cycles import Cycles
from loadspec.extrapolation.sampling import invert
from loadspec.signal.result import Result

_REACH = 9.0  # Less than 1e-18 of a kernel lies beyond so many standard deviations.
_GRID = 1024
_BANDS = 256
_AT_ONCE = 100_000  # A table with so many values stays in the processor's cache.


@dataclass(frozen=True, eq=False, repr=False)
class Kernels(Result):
    """A kernel density estimate of cycles in the amplitude-mean plane.

    Each row of `cycles` is the centre of one Gaussian kernel, which has its own `amplitude_bandwidth` and
    `mean_bandwidth`. `correlation` is the correlation between amplitude and mean in the kernel of a rising cycle. The
    part of a kernel below zero amplitude is mirrored to positive amplitudes, and gives cycles in the other direction.
    """

    cycles: Cycles
    amplitude_bandwidth: Floats
    mean_bandwidth: Floats
    correlation: float = 0.0

    @property
    def _weight(self) -> Floats:
        return self.cycles.count / self.cycles.total

    @property
    def _direction(self) -> Floats:
        return np.where(self.cycles.end >= self.cycles.start, 1.0, -1.0)

    def density(self, amplitude: Any, mean: Any) -> Floats:
        """Return the estimated probability density at points (amplitude, mean), before negative amplitudes are made positive."""
        return self._sum(self.cycles.amplitude, self.correlation * self._direction, amplitude, mean)

    def from_to_density(self, start: Any, end: Any) -> Floats:
        """Return the estimated density at points of the from-to plane."""
        start, end = np.asarray(start, float), np.asarray(end, float)
        signed = self._direction * self.cycles.amplitude
        return self._sum(signed, self.correlation, (end - start) / 2, (start + end) / 2) / 2

    def _sum(self, centre: Floats, rho: Any, amplitude: Any, mean: Any) -> Floats:
        amplitude, mean = np.broadcast_arrays(np.asarray(amplitude, float), np.asarray(mean, float))
        narrowing = 1 - self.correlation**2
        area = 2 * np.pi * self.amplitude_bandwidth * self.mean_bandwidth * np.sqrt(narrowing)
        height = self._weight / area
        means, density = self.cycles.mean, np.empty(amplitude.size)
        step = max(200_000 // centre.size, 1)
        for i in range(0, amplitude.size, step):
            u = (amplitude.flat[i : i + step][:, None] - centre) / self.amplitude_bandwidth
            v = (mean.flat[i : i + step][:, None] - means) / self.mean_bandwidth
            exponent = (2 * rho * u * v - u * u - v * v) / (2 * narrowing)
            density[i : i + step] = (np.exp(exponent) * height).sum(1)
        return density.reshape(amplitude.shape)

    def _above(self, levels: Floats) -> Iterator[Floats]:
        """Yield, for the distribution around each measured cycle, the probability that abs(amplitude) exceeds each level.

        Each array has one column for each cycle, and one row for each of several levels.
        """
        from scipy.special import ndtr

        centre = self.cycles.amplitude
        fold, rows = 2 * centre / self.amplitude_bandwidth, max(_AT_ONCE // centre.size, 1)
        for first in range(0, levels.size, rows):
            z = (centre - levels[first : first + rows, None]) / self.amplitude_bandwidth
            mass, near = (z > 0).astype(float), np.abs(z) < _REACH
            mass[near] = ndtr(z[near])
            z -= fold
            near &= z > -_REACH
            mass[near] += ndtr(z[near])
            yield mass

    def survival(self, amplitudes: Any) -> Floats:
        """Return the share of the cycles whose amplitude is above each of these amplitudes."""
        weight, levels = self._weight, np.atleast_1d(np.asarray(amplitudes, float))
        return np.concatenate([np.empty(0), *((weight * mass).sum(1) for mass in self._above(levels))])

    def amplitude_at(self, exceedance: Floats) -> Floats:
        """Return the amplitudes that are exceeded by these shares of all cycles."""
        centre, reach = self.cycles.amplitude, _REACH * self.amplitude_bandwidth
        grid = np.linspace(max((centre - reach).min(), 0), (centre + reach).max(), _GRID)
        # A few wide kernels must not leave the crowded amplitudes with a coarse grid.
        grid = np.union1d(grid, np.quantile(centre, np.linspace(0, 1, _BANDS)))
        return invert(grid, self.survival(grid), exceedance)

    def complete(self, amplitude: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return a random mean load and a direction (1 for rising, -1 for falling) for each amplitude."""
        centre, weight = self.cycles.amplitude, self._weight
        margin = 1e-3 * float(self.amplitude_bandwidth.min())
        edges = np.linspace(max(amplitude.min() - margin, 0), amplitude.max() + margin, _BANDS + 1)
        band = np.clip(np.searchsorted(edges, amplitude) - 1, 0, _BANDS - 1)
        parent = np.empty(amplitude.size, int)
        above = (row for rows in self._above(edges) for row in rows)
        for b, (lower, upper) in enumerate(pairwise(above)):
            if not (rows := np.flatnonzero(band == b)).size:
                continue
            mass = np.cumsum(weight * np.abs(lower - upper))
            picked = np.searchsorted(mass, rng.random(rows.size) * mass[-1], side="right")
            parent[rows] = picked if mass[-1] > 0 else np.abs(centre - edges[b]).argmin()
        width = self.amplitude_bandwidth[parent]
        odds = np.exp(-2 * amplitude * centre[parent] / width**2)
        side = np.where(rng.random(amplitude.size) < odds / (1 + odds), -1.0, 1.0)
        rho = self.correlation * self._direction[parent]
        along = np.clip((side * amplitude - centre[parent]) / width, -_REACH, _REACH)
        shift = rho * along + np.sqrt(1 - rho**2) * rng.standard_normal(amplitude.size)
        return self.cycles.mean[parent] + self.mean_bandwidth[parent] * shift, side * self._direction[parent]

    def _facts(self) -> dict[str, str]:
        def spread(widths: Floats) -> str:
            return f"{span(widths)} {self.cycles.unit}".rstrip()

        return {
            "Cycles": number(self.cycles.total),
            "Amplitude bandwidth": spread(self.amplitude_bandwidth),
            "Mean bandwidth": spread(self.mean_bandwidth),
        }

    def _columns(self) -> dict[str, Any]:
        return self.cycles._columns() | {
            "amplitude_bandwidth": self.amplitude_bandwidth,
            "mean_bandwidth": self.mean_bandwidth,
        }

    @property
    def least_bandwidth(self) -> float:
        """The smallest bandwidth that makes sense for the quantisation step of the signal."""
        return least_bandwidth(self.cycles)

    def _draw(self, axes: draw.Axes, **style: Any) -> None:
        self.cycles._draw(axes, "points", **draw.unless_given(style, color=draw.GREY))
        draw.curves.contours(
            axes, *draw.curves.log_density(self.density, self.cycles.mean, self.cycles.max_amplitude)
        )


def deviation(values: Floats, count: Floats) -> float:
    """Return the sample standard deviation of values that each occur `count` times."""
    centred = values - np.average(values, weights=count)
    return float(np.sqrt(np.sum(count * centred**2) / max(count.sum() - 1, 1)))


def resolution(cycles: Cycles) -> float:
    """Return the step between the levels of a quantised signal. For any other signal, the result is almost zero."""
    steps = np.diff(np.unique(np.append(cycles.start, cycles.end)))
    least = 1e-6 * cycles.max_amplitude
    steps = steps[steps > least]
    # A few levels, such as the two of a square wave, are no sign of quantisation.
    return float(steps.min()) if steps.size >= 8 else least


def least_bandwidth(cycles: Cycles) -> float:
    """Return the standard deviation that quantising both ends of a cycle causes in its amplitude and its mean."""
    return resolution(cycles) / np.sqrt(24)
