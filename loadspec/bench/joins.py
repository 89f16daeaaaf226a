"""Smooth transitions (joins) that lead from one sample of a multi-channel history to another.

All channels follow the same half cosine, so a join is a straight line in the space of the loads. It therefore has no
turning point in any direction, and it adds no cycle.
"""

from collections.abc import Sequence

import numpy as np

from loadspec.base.checks import Floats, Ints

# Joins are limited by this quantile of the record's steps. The very steepest step may be a glitch, or the seam between
# two recordings.
_STEP_QUANTILE = 0.999
_FEWEST_STEPS = 3  # With this many steps, a join still starts and ends gently.


def steepest_steps(columns: Floats) -> Floats:
    """Return, for each channel, the largest change per sample that a transition between two stretches may make.

    A constant channel sets no limit.
    """
    moves = (steps[steps > 0] for steps in (np.abs(np.diff(channel)) for channel in columns))
    return np.array([np.quantile(steps, _STEP_QUANTILE) if steps.size else np.inf for steps in moves])


def join_steps(starts: Floats, ends: Floats, steepest: Floats) -> Ints:
    """Return the number of time steps in each smooth transition (join) between two stretches of a history.

    `starts` and `ends` have one row for each channel and one column for each join.
    """
    needed = np.pi / 2 * np.abs(ends - starts) / steepest[:, None]
    return np.maximum(np.ceil(needed.max(axis=0, initial=0)), _FEWEST_STEPS).astype(np.int64)


def joined(pieces: Sequence[Floats], steepest: Floats) -> tuple[Floats, list[int]]:
    """Join pieces of a history with smooth transitions. Return the samples, and the index at which each piece begins."""
    parts, starts = [pieces[0]], [0]
    for piece in pieces[1:]:
        # The new samples of the join lead from the sample `start` to the sample `end`.
        start, end = parts[-1][:, -1:], piece[:, :1]
        (steps,) = join_steps(start, end, steepest)
        join = start + (end - start) * np.sin(np.pi / 2 * np.arange(1, steps) / steps) ** 2
        starts.append(starts[-1] + parts[-1].shape[1] + join.shape[1])
        parts += [join, piece]
    return np.concatenate(parts, axis=1), starts
