"""Separating the cycles that cause damage from the small cycles of idling.

Idling and gentle use add many small cycles, and no estimate may depend on them.
"""

from typing import Any

import numpy as np

from loadspec.base.checks import Flags, Floats, Ints
from loadspec.counting.cycles import Cycles, powered

# Shares of the largest amplitude. A cycle starts to count as large at the first, and counts fully from the second.
# The chapter "The tail model" says how the two were chosen.
LARGE = (0.15, 0.35)
# The tail of a load must not depend on the part's S-N curve, so its damage is judged at this slope.
USUAL_SLOPE = 5
# The smallest cycles are taken for idling. They get no weight up to the first share of the damage, and full weight from the
# second.
_HARMLESS = (0.0003, 0.001)
# Binning by amplitude and by time avoids sorting a long record.
_AMPLITUDE_BINS, _TIME_BINS = 1000, 2**16


def smooth_step(values: Any, low: float, high: float) -> Any:
    """Return 0 up to `low` and 1 from `high` on, with a smooth rise between them.

    >>> smooth_step(np.array([0, 2, 3, 4]), 1, 3).tolist()
    [0.0, 0.5, 1.0, 1.0]
    """
    share = np.clip((values - low) / (high - low), 0, 1)
    return share * share * (3 - 2 * share)


def working_counts(cycles: Cycles, recurring: Floats | float = 1.0) -> Floats:
    """Return the count of each row of `cycles`, reduced smoothly to zero for small cycles that do almost no damage in all."""
    size = cycles.amplitude / (cycles.max_amplitude or 1)
    band = (np.minimum(size, 1) * _AMPLITUDE_BINS).astype(np.intp)
    damage_up_to = np.cumsum(np.bincount(band, recurring * cycles.count * powered(size, USUAL_SLOPE)))
    return cycles.count * smooth_step(damage_up_to / (damage_up_to[-1] or 1), *_HARMLESS)[band]


def working_runs(cycles: Cycles, run: Ints, runs: int) -> Flags:
    """Return, for each of the `runs`, whether it does more than a harmless share of the harshest run's damage.

    `run` gives, for each row of `cycles`, the number of the run that it comes from.
    """
    size = cycles.amplitude / (cycles.max_amplitude or 1)
    damage = np.bincount(run, cycles.count * powered(size, USUAL_SLOPE), runs)
    return damage >= _HARMLESS[1] * damage.max()


def working_positions(positions: Floats, counts: Floats) -> Floats:
    """Return when each cycle starts and ends, on a time axis from which idling is left out.

    `positions` holds the start and the end of each cycle as shares of the record's length, from 0 to 1. The result has the
    same form, but it measures length in cycles. `counts` gives these cycles, and comes from `working_counts`.
    """
    time_bin = np.minimum(positions * _TIME_BINS, _TIME_BINS - 1).astype(np.intp)
    ticks = sum(np.bincount(time_bin[:, end], counts, _TIME_BINS) for end in (0, 1))
    elapsed = np.cumsum(ticks)
    return ((elapsed - ticks / 2) / (elapsed[-1] or 1))[time_bin]
