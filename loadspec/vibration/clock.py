"""Cutting a recording into evenly sampled blocks, with a break at every gap of its clock.

The blocks are counted from the samples themselves, so they do not depend on the chunks in which the samples arrive.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from loadspec.base.checks import Floats, Ints
from loadspec.conditioning.filters import is_even, slots
from loadspec.signal.channel import GAP_STEPS, Channel
from loadspec.vibration.prediction import filled, is_interrupted

_BLOCK = 2**16
_SHORTEST = 8  # Fewer samples between two gaps show no vibration, and are left out.
# The time stamps are taken as true if they predict each sample from its neighbours with at most this share of the squared
# error that the order of the samples gives.
_BETTER = 0.9
_FEW = 0.02  # If more than this share of the steps skip a sample, the samples are missing for certain.
_STRAY = 3  # Late or rounded time stamps lie within so many steps of an even clock.


class Block(NamedTuple):
    """Samples that are `step` seconds apart, with their conditions. The `last` block comes before a gap or the end.

    `rate` is the rate at which they were recorded, and `uneven` says whether they had to be put on even steps.
    """

    values: Floats
    conditions: Ints
    step: float
    rate: float
    uneven: bool
    last: bool


class EvenBlocks:
    """A buffer that takes the chunks of a recording and gives evenly sampled blocks. `left_out` counts the samples in none."""

    def __init__(self) -> None:
        self._columns: list[Any] = [np.empty(0), np.empty(0), np.empty(0, np.int16)]
        self.left_out = 0

    def add(self, values: Floats, time: Floats, conditions: Ints) -> Iterator[Block]:
        """Take the next samples, and yield the blocks that are now complete."""
        new = [values, time, conditions]
        if self._columns[0].size:
            new = [np.concatenate(pair) for pair in zip(self._columns, new, strict=True)]
        self._columns = new
        while self._columns[0].size >= 2 * _BLOCK:
            yield from self._cut()

    def finish(self) -> Iterator[Block]:
        """Yield the remaining blocks of the recording."""
        while self._columns[0].size:
            yield from self._cut()

    def _cut(self) -> Iterator[Block]:
        """Yield the stretches that end at a gap near the start of the buffer, or else one block of a longer stretch."""
        time = self._columns[1][: 2 * _BLOCK]
        steps = np.diff(time)
        forwards = steps[::7] if steps.size > 1000 and np.any(steps[::7] > 0) else steps
        usual = np.median(forwards[forwards > 0]) if np.any(forwards > 0) else 0.0
        ends = (np.flatnonzero((steps > GAP_STEPS * usual) | (steps < 0)) + 1).tolist()
        if time.size < 2 * _BLOCK or not usual:
            ends.append(time.size)
        for start, end in zip([0, *ends], ends, strict=False):
            if end - start < _SHORTEST or time[end - 1] == time[start]:
                self.left_out += end - start
            else:
                yield _evened(*(column[start:end] for column in self._columns), last=True)
        if not ends:  # No gap follows soon, so the last block of this stretch will be a long one too.
            yield _evened(*(column[: _BLOCK + 1] for column in self._columns), last=False)
        self._columns = [column[ends[-1] if ends else _BLOCK :] for column in self._columns]


def _misfit(values: Floats, places: Any) -> float:
    """Return the squared error with which the cubic through four neighbours gives each sample, if they lie at `places`."""
    offsets = (0, 1, 3, 4)
    apart = [places[k : places.size - 4 + k] - places[2:-2] for k in offsets]
    guess = sum(
        values[k : values.size - 4 + k]
        * np.prod([other / (other - own) for other in apart if other is not own], 0)
        for k, own in zip(offsets, apart, strict=True)
    )
    return float(np.square(guess - values[2:-2]).sum())


def _places(values: Floats, time: Floats) -> Ints | None:
    """Return each sample's index on an even clock, or None if the rate itself varies.

    A clock may seem to skip a sample where it has only stamped one late. The samples show whether any is missing.
    """
    order, places = np.arange(values.size), slots(Channel("", "", values, time), "A response spectrum")
    is_near = np.abs((time - time[0]) * order[-1] / (time[-1] - time[0]) - order).max() < _STRAY
    if is_near and (places is None or _misfit(values, order) <= _misfit(values, places)):
        return order
    if places is None:
        return None
    steps = np.diff(places)
    if 0 < np.mean(steps == 2) < _FEW and not is_interrupted(values, np.flatnonzero(steps == 2) + 1):
        steps[steps == 2] = 1
    return np.append(0, np.cumsum(steps))


def _evened(values: Floats, time: Floats, conditions: Ints, *, last: bool) -> Block:
    """Return samples on even steps. Unless the block is the `last`, its final sample is the first of the next block."""
    seconds, size = float(time[-1] - time[0]), values.size
    rate, channel = (size - 1) / seconds, Channel("", "", values, time)
    if uneven := not (np.ptp(np.diff(time)) < 1e-6 / rate or is_even(channel)):
        from scipy.interpolate import make_interp_spline

        # Samples that share a time stamp were taken one after the other.
        stamps, first = np.unique(time, return_index=True)
        if stamps.size < size:
            time = np.interp(np.arange(size), np.append(first[:-1], size - 1), stamps)
        order, places = np.arange(size), _places(values, time)
        if places is None:  # The rate itself varies.
            spans = (time[_SHORTEST - 1 :] - time[: 1 - _SHORTEST]) / (_SHORTEST - 1)
            shortest, longest = np.quantile(spans, [0.05, 0.95])
            steps, rate = int(np.ceil(min(seconds / shortest, GAP_STEPS * size))), 1 / longest
        else:
            steps, rate = int(places[-1]), places[-1] / seconds
        grid = np.linspace(time[0], time[-1], steps + 1)
        # Most uneven clocks only stamp their samples late. The samples themselves show whether they were taken late too.
        if _misfit(values, time) < _BETTER * _misfit(values, order if places is None else places):
            values = make_interp_spline(time, values, 5)(grid)
        elif places is None:
            values = make_interp_spline(order, values, 5)(np.interp(grid, time, order))
        elif steps >= size:
            values = filled(values, places)
        conditions = conditions[np.rint(np.interp(grid, time, order)).astype(int)]
    kept = slice(None if last else -1)
    return Block(values[kept], conditions[kept], seconds / (values.size - 1), float(rate), uneven, last)
