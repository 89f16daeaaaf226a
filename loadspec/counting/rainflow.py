"""Exact four-point rainflow counting."""

from typing import Any

import numba
import numpy as np

from loadspec import checks
from loadspec.channel import finite_channel
from loadspec.checks import Floats, Ints
from loadspec.counting.cycles import Cycles
from loadspec.counting.turning import turning_positions

RESIDUES = ("half", "repeat", "discard")


@numba.njit(cache=True, nogil=True)
def _four_point(values: Floats, turns: Ints) -> tuple[Ints, Ints, Ints]:
    """Positions of each closed cycle's two ends, and of the turns left open."""
    first = np.empty(turns.size // 2, np.int64)
    second = np.empty(turns.size // 2, np.int64)
    stack = np.empty(turns.size, np.int64)
    closed = depth = 0
    for turn in turns:
        d = values[turn]
        while depth >= 3:
            a, b, c = values[stack[depth - 3]], values[stack[depth - 2]], values[stack[depth - 1]]
            # Levels are compared, not ranges: a subtraction could round a tie either way.
            if not ((a <= c and b <= d) if b > c else (a >= c and b >= d)):
                break
            first[closed], second[closed] = stack[depth - 2], stack[depth - 1]
            closed += 1
            depth -= 2
        stack[depth] = turn
        depth += 1
    return first[:closed], second[:closed], stack[:depth].copy()


def _close_residue(points: Floats, rule: str) -> tuple[Ints, Ints, float]:
    """The cycles that `rule` makes of a residue: their ends within it, and the count of each."""
    if rule == "discard" or points.size < 2:
        return np.empty(0, np.int64), np.empty(0, np.int64), 1.0
    if rule == "half":
        return np.arange(points.size - 1), np.arange(1, points.size), 0.5
    # A lap from the highest peak round to itself closes everything but the largest cycle.
    lap = (points.argmax() + np.arange(points.size + 1)) % points.size
    first, second, left = _four_point(points[lap], turning_positions(points[lap]))
    return lap[np.append(first, left[0])], lap[np.append(second, left[1])], 1.0


def rainflow_positions(signal: Any, residue: str = "half") -> tuple[Cycles, Ints, Ints]:
    """As `rainflow`, in order of closing, with the sample numbers of each cycle's start and end."""
    checks.one_of("residue", residue, RESIDUES)
    channel = finite_channel(signal)
    values = channel.values
    first, second, left = _four_point(values, turning_positions(channel))
    more_first, more_second, weight = _close_residue(values[left], residue)
    count = np.ones(first.size + more_first.size)
    count[first.size :] = weight
    first, second = np.append(first, left[more_first]), np.append(second, left[more_second])
    return Cycles(values[first], values[second], count, values[left], channel.unit), first, second


def rainflow(signal: Any, residue: str = "half") -> Cycles:
    """Count the cycles of a Channel, Series, array or list, without binning.

    `residue` says what becomes of the turning points left open: "half" counts each of their
    ranges as half a cycle, as ASTM E1049 does; "repeat" closes them as if the record were
    played again and again; "discard" leaves them out, and with them the largest range.

    >>> cycles = rainflow([-2, 1, -3, 5, -1, 3, -4, 4, -2])
    >>> cycles.total, cycles.max_amplitude
    (4.0, 4.5)
    """
    return rainflow_positions(signal, residue)[0]
