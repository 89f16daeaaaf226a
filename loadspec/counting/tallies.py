"""The pseudo-damage of a multi-channel history in hundreds of directions at once, and at several S-N slopes.

A `DirectionTally` keeps only the damage and the residue of each direction. That is enough to work out the exact damage of any
sequence of histories, however often each is repeated.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from loadspec.base.checks import Floats, Ints
from loadspec.base.kernels import heavy_kernel, in_parallel
from loadspec.counting.sweeps import located_turns, moving_part, pile_up
from loadspec.signal.excerpts import Samples, blocks

# So many samples are counted in so many directions at a time. The samples then stay in the processor's cache.
_SAMPLES, _DIRECTIONS = 2**13, 32


class Closed(NamedTuple):
    """Some closed cycles. Each has the number of its direction, its amplitude, and the sample numbers of its two ends."""

    direction: Ints
    amplitude: Floats
    first: Ints
    second: Ints


# A listener is called with all cycles, a batch at a time. Two threads never call it for the same direction.
Listener = Callable[[Closed], None]


@heavy_kernel
def _count_sums(
    block: Floats, start: int, weights: Floats, before: Floats, before_at: Ints
) -> tuple[Ints, Floats, Ints, Ints, Floats, Ints]:
    """Count weighted sums of a block of samples. In each direction, the open points `before` come first.

    Return the number of cycles in each direction, their amplitudes, the sample numbers of their two ends, and the new open
    points with their sample numbers. A short row of open points is filled up with its last point.
    """
    rows, carried = before.shape
    size = carried + block.shape[1]
    values, heights, at = np.empty(size), np.empty(size + 1), np.empty(size + 1, np.int64)
    left, left_at, depths = np.empty((rows, size)), np.empty((rows, size), np.int64), np.ones(rows, np.int64)
    most, found, counts = rows * (size // 2 + 1), 0, np.zeros(rows, np.int64)
    amplitude, firsts, seconds = np.empty(most), np.empty(most, np.int64), np.empty(most, np.int64)
    peaks, valleys, new = np.empty(size), np.empty(size), values[carried:]
    for row in range(rows):
        values[:carried], new[:] = before[row], 0.0
        for channel in range(block.shape[0]):
            weight, samples = weights[row, channel], block[channel]
            for i in range(new.size if weight else 0):
                new[i] += weight * samples[i]
        stack, stack_at, origin, closed = left[row], left_at[row], 1.0, 0
        first, last = moving_part(values)
        stack[0], stack_at[0] = values[0], 0
        if first <= last:
            origin = -1.0 if values[first] > values[0] else 1.0
            stack[0] *= origin
            turns = located_turns(values[first : last + 1], first, values, heights, at)
            heights[turns] = values[last] if values[last] > values[last - 1] else -values[last]
            at[turns] = last
            ends = firsts[found:], seconds[found:]
            depths[row], closed = pile_up(
                heights[: turns + 1], at, stack, stack_at, 1, origin, (peaks, valleys), ends, 0, 1
            )
        for i in range(closed):
            amplitude[found + i] = abs(peaks[i] - valleys[i]) / 2
        for places in (
            firsts[found : found + closed],
            seconds[found : found + closed],
            stack_at[: depths[row]],
        ):
            for i in range(places.size):
                place = places[i]
                places[i] = before_at[row, place] if place < carried else start + place - carried
        for i in range(depths[row]):
            stack[i] *= origin - 2 * origin * (i & 1)
        counts[row], found = closed, found + closed
    width = depths.max()
    for row in range(rows):
        depth = depths[row]
        left[row, depth:width], left_at[row, depth:width] = left[row, depth - 1], left_at[row, depth - 1]
    cycles = amplitude[:found], firsts[:found], seconds[:found]
    return counts, *cycles, left[:, :width].copy(), left_at[:, :width].copy()


@dataclass(frozen=True, eq=False)
class DirectionTally:
    """The count of a history in many directions.

    `closed` is the pseudo-damage of the closed cycles, with a row for each direction and a column for each of the `slopes`.
    `residue` has a row of open turning points for each direction, and `residue_at` holds their sample numbers.
    """

    slopes: Floats
    closed: Floats
    residue: Floats
    residue_at: Ints

    def _counted(
        self, block: Floats, start: int, weights: Floats, listener: Listener | None = None, offset: int = 0
    ) -> "DirectionTally":
        """Return the tally after a further block of samples. A listener gets the directions' numbers plus `offset`."""
        counts, amplitude, first, second, left, left_at = _count_sums(
            block, start, weights, self.residue, self.residue_at
        )
        closed, has_cycles = self.closed.copy(), counts > 0
        for column, slope in enumerate(self.slopes if amplitude.size else ()):
            closed[has_cycles, column] += np.add.reduceat(
                amplitude**slope, (counts.cumsum() - counts)[has_cycles]
            )
        if listener and amplitude.size:
            listener(Closed(offset + np.repeat(np.arange(counts.size), counts), amplitude, first, second))
        return DirectionTally(self.slopes, closed, left, left_at)

    def closure(self, listener: Listener | None = None) -> Floats:
        """Return the damage of the cycles that the residue forms in each further repeat of the history."""
        alone = replace(self, closed=0 * self.closed)
        return in_sequence([(alone, 1), (alone, 1)], listener).closed

    @cached_property
    def repeated(self) -> Floats:
        """The damage of one repeat, if the history is played again and again."""
        return self.closed + self.closure()

    @property
    def once(self) -> Floats:
        """The damage if the history is played once, with the residue as half cycles."""
        amplitude = np.abs(np.diff(self.residue, axis=1)) / 2
        return self.closed + (amplitude[..., None] ** self.slopes).sum(axis=1) / 2

    @property
    def max_amplitude(self) -> Floats:
        """Half the range from the lowest to the highest load, in each direction."""
        return np.ptp(self.residue, axis=1) / 2


def tally(
    samples: Samples, weights: Floats, slopes: Floats, listener: Listener | None = None
) -> DirectionTally:
    """Count the weighted sums of the channels. `weights` has one row for each direction.

    A `listener` gets the closed cycles. To get those of the residue too, give it to `DirectionTally.closure`.

    >>> tally(np.array([[0.0, 4, 1, 3, 0]]), np.array([[1.0], [2.0]]), np.array([3.0])).repeated.tolist()
    [[9.0], [72.0]]
    """
    weights, firsts = np.ascontiguousarray(weights, float), range(0, len(weights), _DIRECTIONS)
    parts = {}
    for first in firsts:
        rows = len(weights[first : first + _DIRECTIONS])
        parts[first] = DirectionTally(
            slopes, np.zeros((rows, len(slopes))), np.empty((rows, 0)), np.empty((rows, 0), np.int64)
        )
    for start, block in blocks(samples):
        pieces = [(start + at, np.ascontiguousarray(piece, float)) for at, piece in blocks(block, _SAMPLES)]

        def count(first: int, pieces: list[tuple[int, Floats]] = pieces) -> None:
            for at, piece in pieces:
                parts[first] = parts[first]._counted(
                    piece, at, weights[first : first + _DIRECTIONS], listener, first
                )

        in_parallel(count, firsts)
    width = max(part.residue.shape[1] for part in parts.values())

    def filled(rows: np.ndarray) -> np.ndarray:
        return rows[:, np.minimum(np.arange(width), rows.shape[1] - 1)]

    columns = [(part.closed, filled(part.residue), filled(part.residue_at)) for part in parts.values()]
    return DirectionTally(slopes, *map(np.vstack, zip(*columns, strict=True)))


def largest_cycles(samples: Samples, weights: Floats, most: int) -> list[Closed]:
    """Return the `most` largest cycles of a repeated history in each direction, the largest first.

    >>> largest_cycles(np.array([[0.0, 4, 1, 3, 0, 2, 1]]), np.array([[1.0]]), 2)[0].amplitude.tolist()
    [2.0, 1.0]
    """
    nowhere = np.empty(0, np.int64)
    found, least = [Closed(nowhere, np.empty(0), nowhere, nowhere)] * len(weights), np.zeros(len(weights))

    def keep_largest(cycles: Closed) -> None:
        is_large = cycles.amplitude > least[cycles.direction]
        for row in np.unique(cycles.direction[is_large]):
            is_new = is_large & (cycles.direction == row)
            both = Closed._make(
                np.append(old, new[is_new]) for old, new in zip(found[row], cycles, strict=True)
            )
            order = np.argsort(-both.amplitude, kind="stable")[:most]
            found[row] = Closed._make(column[order] for column in both)
            if order.size == most:
                least[row] = found[row].amplitude[-1]

    tally(samples, weights, np.empty(0), keep_largest).closure(keep_largest)
    return found


def in_sequence(
    played: Sequence[tuple[DirectionTally, int]], listener: Listener | None = None
) -> DirectionTally:
    """Return the tally of histories that are played one after another, each a number of times in a row.

    Every repeat after the first closes the residue once, and leaves the same residue open.
    """
    closed = sum(
        part.closed + (repeats - 1) * part.repeated if repeats > 1 else part.closed
        for part, repeats in played
    )
    residue, residue_at = (
        np.hstack([getattr(part, key) for part, _ in played]) for key in ("residue", "residue_at")
    )
    joined = DirectionTally(
        played[0][0].slopes,
        np.asarray(closed),
        np.ascontiguousarray(residue),
        np.ascontiguousarray(residue_at),
    )
    return joined._counted(np.empty((0, 0)), 0, np.empty((len(residue), 0)), listener)
