"""One-dimensional views of a load: the cumulative spectrum and level crossings."""

from typing import Any

import numpy as np

from loadspec import checks
from loadspec.checks import Floats
from loadspec.counting.cycles import Cycles, require_cycles
from loadspec.counting.matrices import bin_edges, centres
from loadspec.counting.turning import turning_points


def cumulative_spectrum(cycles: Cycles) -> tuple[Floats, Floats]:
    """Each amplitude, largest first, and the number of cycles that reach or exceed it.

    >>> [a.tolist() for a in cumulative_spectrum(Cycles.from_amplitudes([1, 3, 1]))]
    [[3.0, 1.0], [1.0, 3.0]]
    """
    cycles = require_cycles(cycles)[cycles.count > 0]
    amplitudes, row = np.unique(cycles.amplitude, return_inverse=True)
    return amplitudes[::-1], np.cumsum(np.bincount(row, cycles.count, amplitudes.size)[::-1], dtype=float)


def damage_spectrum(cycles: Cycles, slope: float = 5) -> tuple[Floats, Floats]:
    """Each amplitude, largest first, and the share of the pseudo-damage done at or above it."""
    amplitudes, above = cumulative_spectrum(cycles)
    damage = np.cumsum(np.diff(above, prepend=0) * (amplitudes / (cycles.max_amplitude or 1)) ** slope)
    return amplitudes, damage / (damage.max(initial=0) or 1)


def exceedances(cycles: Cycles, amplitudes: Floats) -> Floats:
    """The number of cycles that reach or exceed each of `amplitudes`."""
    levels, above = cumulative_spectrum(cycles)
    return np.append(0.0, above)[np.searchsorted(-levels, -np.asarray(amplitudes), side="right")]


def level_crossings(signal: Any, levels: Any = 64) -> tuple[Floats, Floats]:
    """Levels, and how often the load rises from below each to it or beyond.

    `signal` is a time history or counted cycles; `levels` is a number of levels or their values.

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
        levels = centres(bin_edges(np.append(low, high), levels))
    levels = checks.finite_vector("levels", levels)

    def below(ends: Floats) -> Floats:
        order = np.argsort(ends)
        return np.append(0.0, np.cumsum(weight[order]))[np.searchsorted(ends[order], levels)]

    return levels, np.maximum(below(low) - below(high), 0.0)
