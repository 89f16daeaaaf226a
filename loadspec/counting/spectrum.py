"""One-dimensional views of a load: the cumulative spectrum and level crossings."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from loadspec import draw
from loadspec.base import checks
from loadspec.base.checks import Floats
from loadspec.base.words import number, quantity
from loadspec.counting.cycles import Cycles, damage_above, require_cycles
from loadspec.counting.matrices import bin_edges, centres
from loadspec.counting.turning import turning_points
from loadspec.signal.channel import Signal
from loadspec.signal.result import Curve


@dataclass(frozen=True, eq=False, repr=False)
class CumulativeSpectrum(Curve):
    """A cumulative load spectrum: each `amplitude`, largest first, and the number of `cycles` that reach or exceed it."""

    amplitude: Floats
    cycles: Floats
    unit: str = ""

    def _facts(self) -> dict[str, str]:
        largest = quantity(self.amplitude.max(initial=0), self.unit)
        return {"Cycles": number(self.cycles.max(initial=0)), "Largest amplitude": largest}

    def _columns(self) -> dict[str, Any]:
        return {"amplitude": self.amplitude, "cycles": self.cycles}

    def _draw(self, axes: draw.Axes, **style: Any) -> None:
        counts = np.diff(self.cycles, prepend=0)
        Cycles.from_amplitudes(self.amplitude, 0, counts, self.unit)._draw(axes, **style)


@dataclass(frozen=True, eq=False, repr=False)
class LevelCrossings(Curve):
    """A level-crossing count: each load `level`, and the number of its upward `crossings`."""

    level: Floats
    crossings: Floats
    unit: str = ""

    def _facts(self) -> dict[str, str]:
        return {"Levels": f"{self.level.size:,}", "Most crossings": number(self.crossings.max(initial=0))}

    def _columns(self) -> dict[str, Any]:
        return {"level": self.level, "crossings": self.crossings}

    def _draw(self, axes: draw.Axes, **style: Any) -> None:
        crossings = np.where(self.crossings > 1e-6, self.crossings, np.nan)
        axes.plot(crossings, self.level, **draw.dashed(axes, style))
        axes.set(xscale="log", xlabel="Upward crossings", ylabel=draw.label("Load level", self.unit))


def cumulative_spectrum(cycles: Cycles) -> CumulativeSpectrum:
    """Return the load spectrum, or load collective: for each amplitude, the number of cycles that reach or exceed it.

    Parameters
    ----------
    cycles : Cycles
        The counted or extrapolated cycles.

    Returns
    -------
    CumulativeSpectrum
        The amplitudes in the load's unit, largest first, and the numbers of cycles. It unpacks into these two arrays.

    References
    ----------
    :doc:`/notebooks/primer/damage`

    Examples
    --------
    >>> [a.tolist() for a in cumulative_spectrum(Cycles.from_amplitudes([1, 3, 1]))]
    [[3.0, 1.0], [1.0, 3.0]]
    """
    return CumulativeSpectrum(*require_cycles(cycles)._cumulative(), cycles.unit)


def damage_spectrum(cycles: Cycles, slope: float = 5) -> tuple[Floats, Floats]:
    """Return the amplitudes, largest first, and the share of the pseudo-damage that is done at or above each."""
    spectrum = cumulative_spectrum(cycles)
    return spectrum.amplitude, damage_above(spectrum, slope)


def exceedances(cycles: Cycles, amplitudes: Floats) -> Floats:
    """Return the number of cycles that reach or exceed each of the `amplitudes`."""
    return reaching(cumulative_spectrum(cycles), amplitudes)


def reaching(spectrum: CumulativeSpectrum, amplitudes: Floats) -> Floats:
    """Return the number of cycles in a cumulative spectrum that reach or exceed each of the `amplitudes`."""
    levels, above = spectrum
    return np.append(0.0, above)[levels.size - np.searchsorted(levels[::-1], amplitudes)]


def level_crossings(signal: Signal | Cycles, levels: int | ArrayLike = 64) -> LevelCrossings:
    """Count how often the load rises from below each level to that level or beyond.

    Parameters
    ----------
    signal : Channel, Series, array_like or Cycles
        A time history, or counted cycles.
    levels : int or array_like
        The number of evenly spread levels, or the levels themselves in the load's unit.

    Returns
    -------
    LevelCrossings
        The levels and their numbers of upward crossings. It unpacks into these two arrays.

    References
    ----------
    :doc:`/notebooks/chain/count`

    Examples
    --------
    >>> level_crossings([0, 2, 1, 3, 0], levels=[0.5, 1.5, 2.5])[1].tolist()
    [1.0, 2.0, 1.0]
    """
    if isinstance(signal, Cycles):
        low, high = np.minimum(signal.start, signal.end), np.maximum(signal.start, signal.end)
        weight = signal.count
    else:
        points = turning_points(signal)
        rises = np.flatnonzero(np.diff(points) > 0)
        low, high, weight = points[rises], points[rises + 1], np.ones(rises.size)
    if np.ndim(levels) == 0:
        levels = centres(bin_edges(np.append(low, high), checks.whole("levels", levels)))
    crossed = checks.finite_vector("levels", levels)

    def below(ends: Floats) -> Floats:
        order = np.argsort(ends)
        return np.append(0.0, np.cumsum(weight[order]))[np.searchsorted(ends[order], crossed)]

    return LevelCrossings(crossed, np.maximum(below(low) - below(high), 0.0), getattr(signal, "unit", ""))
