"""Which cycles matter. Idling and gentle use add many small cycles, and no estimate may depend on those."""

from typing import Any

import numpy as np

from loadspec.base.checks import Floats
from loadspec.counting.cycles import Cycles, powered

# Shares of the largest amplitude. A cycle starts to count as large at the first, and counts fully from the second.
# The chapter "The tail model" says how the two were chosen.
LARGE = (0.15, 0.35)
# The tail of a load must not depend on the part's S-N curve, so its damage is judged at this slope.
USUAL_SLOPE = 5
_HARMLESS = (0.0003, 0.001)  # The smallest cycles, up to this share of the damage, are idling.
_SIZES, _MOMENTS = 1000, 2**16  # bins of amplitude and of time, which spare a long record any sorting


def smooth_step(values: Any, low: float, high: float) -> Any:
    """Return 0 up to `low` and 1 from `high` on, with a smooth rise between them.

    >>> smooth_step(np.array([0, 2, 3, 4]), 1, 3).tolist()
    [0.0, 0.5, 1.0, 1.0]
    """
    share = np.clip((values - low) / (high - low), 0, 1)
    return share * share * (3 - 2 * share)


def working_counts(cycles: Cycles, recurring: Floats | float = 1.0) -> Floats:
    """Return each row's count, faded to zero for the small cycles that together do almost no damage."""
    size = cycles.amplitude / (cycles.max_amplitude or 1)
    band = (np.minimum(size, 1) * _SIZES).astype(np.intp)
    damage_up_to = np.cumsum(np.bincount(band, recurring * cycles.count * powered(size, USUAL_SLOPE)))
    return cycles.count * smooth_step(damage_up_to / (damage_up_to[-1] or 1), *_HARMLESS)[band]


def working_positions(positions: Floats, counts: Floats) -> Floats:
    """Return the positions on a clock that advances only with the `working_counts`, and so stops during idling.

    Both the given and the returned positions are shares of the record, one for each end of each cycle.
    """
    moment = np.minimum(positions * _MOMENTS, _MOMENTS - 1).astype(np.intp)
    ticks = sum(np.bincount(moment[:, end], counts, _MOMENTS) for end in (0, 1))
    elapsed = np.cumsum(ticks)
    return ((elapsed - ticks / 2) / (elapsed[-1] or 1))[moment]
