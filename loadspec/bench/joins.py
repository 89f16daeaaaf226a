"""Smooth ways from one multi-channel sample to another.

All channels follow the same half cosine, so a join is a straight line in the space of the loads. It therefore
has no turning point in any direction, and adds no cycle.
"""

from collections.abc import Sequence

import numpy as np

from loadspec.base.checks import Floats, Ints

# Of the record's steps. Its very steepest may be a glitch, or the seam between two recordings.
_STEEPEST = 0.999
_FEWEST = 3  # steps, with which a join still eases in and out


def steepest_steps(columns: Floats) -> Floats:
    """The step from sample to sample that no join of each channel exceeds. A dead channel sets no limit."""
    moves = (steps[steps > 0] for steps in (np.abs(np.diff(channel)) for channel in columns))
    return np.array([np.quantile(steps, _STEEPEST) if steps.size else np.inf for steps in moves])


def join_steps(starts: Floats, ends: Floats, steepest: Floats) -> Ints:
    """How many steps each join takes. `starts` and `ends` have a row a channel, and a column a join."""
    needed = np.pi / 2 * np.abs(ends - starts) / steepest[:, None]
    return np.maximum(np.ceil(needed.max(axis=0, initial=0)), _FEWEST).astype(np.int64)


def between(start: Floats, end: Floats, steepest: Floats) -> Floats:
    """The new samples that lead from one to the other."""
    (steps,) = join_steps(start[:, None], end[:, None], steepest)
    eased = np.sin(np.pi / 2 * np.arange(1, steps) / steps) ** 2
    return start[:, None] + np.outer(end - start, eased)


def joined(pieces: Sequence[Floats], steepest: Floats) -> tuple[Floats, list[int]]:
    """The pieces one after another with joins between them, and where each begins."""
    parts, starts = [pieces[0]], [0]
    for piece in pieces[1:]:
        join = between(parts[-1][:, -1], piece[:, 0], steepest)
        starts.append(starts[-1] + parts[-1].shape[1] + join.shape[1])
        parts += [join, piece]
    return np.concatenate(parts, axis=1), starts
