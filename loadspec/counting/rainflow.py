"""Exact four-point rainflow counting."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Literal, NamedTuple, get_args

import numba
import numpy as np

from loadspec import checks
from loadspec.channel import Channel, Signal, as_channel, finite_channel
from loadspec.checks import Floats, Ints
from loadspec.counting.cycles import Cycles, superpose
from loadspec.counting.sweeps import count_stretch
from loadspec.counting.turning import turning_positions

Residue = Literal["half", "repeat", "discard"]
RESIDUES = get_args(Residue)
_SHORT, _THREADED = 16, 300_000  # samples


class Located(NamedTuple):
    """Cycles, with the sample numbers of each one's two ends and of the residue's points."""

    cycles: Cycles
    first: Ints
    second: Ints
    residue_at: Ints

    @classmethod
    def joined(cls, parts: Sequence["Located"]) -> "Located":
        """Successive counts of one record. The residue is the last one's."""
        cycles, last = superpose([part.cycles for part in parts]), parts[-1]
        return cls(
            Cycles.trusted(cycles.start, cycles.end, cycles.count, last.cycles.residue, cycles.unit),
            np.concatenate([part.first for part in parts]),
            np.concatenate([part.second for part in parts]),
            last.residue_at,
        )

    def rows(self, which: Any) -> "Located":
        """Some of the cycles."""
        return Located(self.cycles[which], self.first[which], self.second[which], self.residue_at[:0])

    def turning_points(self) -> Floats:
        """The record's turning points in order, which an exact count still holds."""
        order = np.unique(np.concatenate(self[1:]), return_index=True)[1]
        return np.concatenate([self.cycles.start, self.cycles.end, self.cycles.residue])[order]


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


def rainflow_positions(signal: Signal, residue: Residue = "half") -> tuple[Cycles, Ints, Ints]:
    """As `rainflow` but slower: in order of closing, with the sample numbers of each cycle's start and end."""
    return rainflow_with_residue(signal, residue)[:3]


def rainflow_with_residue(signal: Signal, residue: Residue) -> Located:
    """As `rainflow_positions`, with the sample numbers of the residue too."""
    checks.one_of("residue", residue, RESIDUES)
    channel = finite_channel(signal)
    values = channel.values
    first, second, left = _four_point(values, turning_positions(channel))
    more_first, more_second, weight = _close_residue(values[left], residue)
    count = np.ones(first.size + more_first.size)
    count[first.size :] = weight
    first, second = np.append(first, left[more_first]), np.append(second, left[more_second])
    cycles = Cycles.trusted(values[first], values[second], count, values[left], channel.unit)
    return Located(cycles, first, second, left)


def count_inner(channel: Channel) -> tuple[Floats, int, int, Floats]:
    """The cycles that close whatever comes before or after, and the points left.

    The cycles are the columns `low` to `high` of a buffer whose rows are start, end and count. The two
    halves of the signal write outwards from its middle, so they can run at once and their results need
    no joining. Pages that are never written take no memory.
    """
    values = channel.values
    middle = values.size // 2
    origin = middle // 2 + 2
    buffer = np.empty((3, origin + values.size + 2))

    def half(stretch: Floats, way: int) -> tuple[int, Floats]:
        place, left = count_stretch(stretch, buffer[0], buffer[1], origin, way)
        buffer[2, min(place, origin) : max(place, origin)] = 1
        return place, left

    if values.size >= _THREADED and numba.config.NUMBA_NUM_THREADS > 1:  # type: ignore[attr-defined]
        with ThreadPoolExecutor(1) as pool:
            waiting = pool.submit(half, values[: middle + 1], -1)
            (high, right), (low, left) = half(values[middle:], 1), waiting.result()
    else:
        (high, right), (low, left) = half(values[middle:], 1), half(values[: middle + 1], -1)
    if min(low, high) < 0:
        finite_channel(channel)
    return buffer, low, high, np.append(left, right)


def rainflow(signal: Signal, residue: Residue = "half") -> Cycles:
    """Count cycles by the four-point rainflow rule, exactly and without binning.

    Parameters
    ----------
    signal : Channel, Series or array_like
        A history without missing samples.
    residue : {"half", "repeat", "discard"}
        What becomes of the turning points left open. "half" counts each of their ranges as half a cycle, as
        ASTM E1049 does. "repeat" closes them as if the record were played again and again. "discard" leaves
        them out, and with them the largest range.

    Returns
    -------
    Cycles
        In the signal's unit.

    References
    ----------
    :doc:`/notebooks/primer/counting`

    Examples
    --------
    >>> cycles = rainflow([-2, 1, -3, 5, -1, 3, -4, 4, -2])
    >>> cycles.total, cycles.max_amplitude
    (4.0, 4.5)
    """
    checks.one_of("residue", residue, RESIDUES)
    channel = as_channel(signal)
    if len(channel) < _SHORT:
        return rainflow_positions(channel, residue)[0]
    buffer, low, high, left = count_inner(channel)
    rest = rainflow_positions(left, residue)[0]
    buffer[:, high : high + len(rest)] = rest.start, rest.end, rest.count
    start, end, count = buffer[:, low : high + len(rest)]
    return Cycles.trusted(start, end, count, rest.residue, channel.unit)
