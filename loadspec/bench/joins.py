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
            steps, counts[row] = (
                np.append(largest[row], steps[steps > 0]),
                counts[row] + np.count_nonzero(steps),
            )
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


def joined(
    samples: Samples,
    ranges: Ints,
    steepest: Floats,
    before: Floats | None = None,
    after: Floats | None = None,
    spare: int = 0,
) -> tuple[Floats, Ints]:
    """Join ranges of samples with smooth transitions. Return the new samples, and the index at which each range begins.

    If loads `before` are given, the result starts with them, and a join leads to the first range. Loads `after` are added at
    the end in the same way. The last loads are then held for `spare` more samples.
    """
    kept = Excerpt(samples, ranges)
    ends, lengths = picked(samples, end_places(ranges)), np.diff(kept.starts)
    for loads, place in ((before, 0), (after, ends.shape[1] + 2 * (before is not None))):
        if loads is not None:  # These loads are a stretch of one sample.
            ends = np.insert(ends, [place] * 2, loads[:, None], axis=1)
            lengths = np.insert(lengths, place // 2, 1)
    starts, stops = ends[:, 1:-1:2], ends[:, 2::2]
    steps = join_steps(starts, stops, steepest)
    placed = np.append(0, np.cumsum(lengths[:-1] + steps - 1))
    size = placed[-1] + lengths[-1]
    values = np.empty((samples.shape[0], size + spare))
    values[:, :1], values[:, size - 1 :] = ends[:, :1], ends[:, -1:]
    join = np.repeat(np.arange(steps.size), steps - 1)
    step = np.arange(join.size) - np.append(0, np.cumsum(steps - 1))[join] + 1
    places, shares = (placed + lengths - 1)[join] + step, np.sin(np.pi / 2 * step / steps[join]) ** 2
    for row, start, stop in zip(values, starts, stops, strict=True):
        row[places] = start[join] + (stop - start)[join] * shares
    placed = placed[before is not None :][: len(ranges)]
    targets = Excerpt(values, np.column_stack([placed, placed + np.diff(kept.starts)]))
    for start, block in blocks(kept):
        values[:, targets.places(start, start + block.shape[1])] = block
    return values, placed
