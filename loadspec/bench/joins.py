"""Smooth transitions (joins) that lead from one sample of a multi-channel history to another.

All channels follow the same half cosine, so a join is a straight line in the space of the loads. It therefore has no
turning point in any direction, and it adds no cycle.
"""

import numpy as np

from loadspec.base.checks import Floats, Ints
from loadspec.signal.excerpts import Excerpt, Samples, blocks, end_places, picked

# Joins are limited by this quantile of the record's steps. The very steepest step may be a glitch, or the seam between
# two recordings.
_STEP_QUANTILE = 0.999
_FEWEST_STEPS = 3  # With this many steps, a join still starts and ends gently.


def steepest_steps(samples: Samples) -> Floats:
    """Return, for each channel, the largest change per sample that a transition between two stretches may make.

    A constant channel sets no limit.
    """
    most = int((1 - _STEP_QUANTILE) * samples.shape[1]) + 1
    largest, counts = [np.empty(0)] * samples.shape[0], np.zeros(samples.shape[0])
    for _, block in blocks(samples):
        for row, steps in enumerate(np.abs(np.diff(block))):
            counts[row] += np.count_nonzero(steps)
            steps = np.append(largest[row], steps[steps > 0])
            largest[row] = np.partition(steps, -most)[-most:] if steps.size > most else steps
    ranks = ((1 - _STEP_QUANTILE) * counts).astype(int) + 1
    return np.array(
        [np.sort(steps)[-rank] if steps.size else np.inf for steps, rank in zip(largest, ranks, strict=True)]
    )


def join_steps(starts: Floats, ends: Floats, steepest: Floats) -> Ints:
    """Return the number of time steps in each smooth transition (join) between two stretches of a history.

    `starts` and `ends` have one row for each channel and one column for each join.
    """
    needed = np.pi / 2 * np.abs(ends - starts) / steepest[:, None]
    return np.maximum(np.ceil(needed.max(axis=0, initial=0)), _FEWEST_STEPS).astype(np.int64)


class Joined:
    """Ranges of samples with smooth transitions between them. The new samples are made only when they are read.

    `placed` holds the sample at which each range begins. If loads `before` are given, the result starts with them, and a join
    leads to the first range. Loads `after` are added at the end in the same way.
    """

    def __init__(
        self,
        samples: Samples,
        ranges: Ints,
        steepest: Floats,
        before: Floats | None = None,
        after: Floats | None = None,
    ) -> None:
        self._kept = Excerpt(samples, ranges)
        # `before` and `after` count as stretches of one sample.
        head, tail = ([] if loads is None else [loads] for loads in (before, after))
        self._ends = np.column_stack([*head, *head, picked(samples, end_places(ranges)), *tail, *tail])
        lengths = np.pad(np.diff(self._kept.starts), (len(head), len(tail)), constant_values=1)
        self._steps = join_steps(self._ends[:, 1:-1:2], self._ends[:, 2::2], steepest)
        firsts = np.append(0, np.cumsum(lengths[:-1] + self._steps - 1))
        self._lasts = firsts + lengths - 1
        self.placed = firsts[len(head) : len(head) + len(ranges)]
        self.shape = samples.shape[0], int(self._lasts[-1]) + 1

    def __getitem__(self, where: tuple[slice, slice]) -> Floats:
        start, stop, _ = where[1].indices(self.shape[1])
        places, kept = np.arange(start, stop), self._kept
        values = np.empty((self.shape[0], places.size))
        stretch = np.maximum(np.searchsorted(self.placed, places, "right") - 1, 0)
        in_kept = kept.starts[stretch] + places - self.placed[stretch]
        is_kept = (in_kept >= 0) & (in_kept < kept.starts[stretch + 1])
        if is_kept.any():
            values[:, is_kept] = kept[:, in_kept[is_kept][0] : in_kept[is_kept][-1] + 1]
        if not is_kept.all():
            values[:, ~is_kept] = self._between(places[~is_kept])
        return values

    def _between(self, places: Ints) -> Floats:
        """Return the loads at these samples of the joins."""
        join = np.minimum(np.searchsorted(self._lasts, places, "right"), self._steps.size) - 1
        start, stop = self._ends[:, 2 * join + 1], self._ends[:, 2 * join + 2]
        shares = np.sin(np.pi / 2 * (places - self._lasts[join]) / self._steps[join]) ** 2
        return np.where(shares == 1, stop, start + (stop - start) * shares)
