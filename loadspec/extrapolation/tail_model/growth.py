"""How much larger the largest cycle of a life is than that of its record, and how uncertain that is.

A growth is the logarithm of that ratio. The chapter "The tail model" derives each formula.
tests/benchmarks/fit_tail.py fits `CONSTANTS`, and for that script the functions also take arrays.
"""

from typing import Any, NamedTuple

import numpy as np

from loadspec.counting.large_cycles import smooth_step
from loadspec.extrapolation import normal
from loadspec.extrapolation.tail_model.features import Features

TESTED = 100  # The real records are long enough to test factors up to this one.
FEWEST, ENOUGH = 3, 15  # numbers of large cycles, between which the growth is phased in
# Narrow-band Gaussian records have a kurtosis of about 1.45. Between these values, a load ceases to count as such a one.
_GAUSSIAN = 1.5, 1.65
_ALONE = 0.06  # With so little company, the largest cycle keeps half of its growth.
# Between these numbers of cycles at one extreme, the growth of that side fades out.
_CROWDED = 3, 9


class Constants(NamedTuple):
    """The fitted constants of the tail model. They are the same for every record."""

    tail: float = -1.93
    tail_curvature: float = 1.22
    tail_wander: float = -3.17
    allowance: float = 0.4
    allowance_curvature: float = 2.74
    allowance_returns: float = -1.35
    allowance_clustering: float = 7.74
    allowance_burst: float = 1.96
    half_factor: float = 9.48
    spread: float = 2.16
    surprise: float = 1.16
    surprise_power: float = 0.124
    shortfall: float = 0.305
    damage_scatter: float = 1.39
    damage_harsher: float = 3.28
    damage_tail: float = 0.525


CONSTANTS = Constants()


def tail_index(record: Features, constants: Constants) -> Any:
    """Return the slope of ln(largest amplitude) over ln(length) at the length of the record.

    The index of a Gaussian load is known exactly. A load with the kurtosis of a Gaussian one gets no larger index.
    """
    fitted = (
        constants.tail + constants.tail_curvature * record.curvature + constants.tail_wander * record.wander
    )
    rayleigh = -np.log(2 * np.log(np.maximum(record.events, FEWEST)))
    gaussian = 1 - smooth_step(record.kurtosis, *_GAUSSIAN)
    return np.exp(fitted + gaussian * np.minimum(rayleigh - fitted, 0))


def full_allowance(record: Features, constants: Constants) -> Any:
    """Return ln of the factor by which harsher use than was measured would enlarge the largest cycle in an endless life.

    The result lies between 0 and 1.
    """
    score = (
        constants.allowance
        + constants.allowance_curvature * record.curvature
        + constants.allowance_returns * np.log(record.returns)
        + constants.allowance_clustering * record.clustering
        + constants.allowance_burst * np.log(record.burst)
    )
    return 1 / (1 + np.exp(-score))


def _share_met(factor: Any, constants: Constants) -> Any:
    """Return the share, from 0 to 1, of the unmeasured kinds of use that occur in a life `factor` times as long as the record.

    A machine is used in a limited number of ways, so the share approaches 1 in a long life.
    """
    further = np.maximum(factor - 1, 0)
    return further / (further + constants.half_factor)


def growth(record: Features, factor: Any, stationary: bool, constants: Constants) -> Any:
    """Return the median of ln(largest amplitude of the life / largest measured amplitude).

    This assumes a load without limits and with enough large cycles. The result has two independent parts, which add in
    squares. With more of the same use, the largest amplitude grows as the largest of many Rayleigh amplitudes does. Unless
    the load is `stationary`, there is also an allowance for harsher use than was measured.
    """
    tail_growth = np.log1p(2 * tail_index(record, constants) * np.log(np.maximum(factor, 1))) / 2
    if stationary:
        return tail_growth
    return np.hypot(tail_growth, full_allowance(record, constants) * _share_met(factor, constants))


def trust(record: Features) -> Any:
    """Return a factor from 0 to 1 that reduces the growth of the largest amplitude if the record has few large cycles.

    The factor is also small if the largest cycle does almost all of the damage, because that cycle may be an accident.
    """
    return smooth_step(record.events, FEWEST, ENOUGH) * record.company / (record.company + _ALONE)


def freedom(record: Features) -> Any:
    """Return two factors from 0 to 1 that reduce the growth of the lowest valley and of the highest peak.

    If many cycles end at almost the same extreme, the load probably has a limit there, and the factor is 0.
    """
    return 1 - smooth_step(np.array([record.crowding_low, record.crowding_high]), *_CROWDED)


def side_growths(record: Features, factor: Any, chance: Any, stationary: bool, constants: Constants) -> Any:
    """Return how much the lowest valley and the highest peak grow in a life at most, with the probability `chance`.

    Each growth is ln(extreme in the life / measured extreme). The life is `factor` times as long as the record. So the
    record contains the largest cycle of both with the probability 1 / (factor + 1). To reproduce this, the growth is
    computed for a length of factor × chance / (1 - chance).
    """
    score = normal.quantile(chance)
    length = factor * np.maximum(chance / (1 - chance), 1 / TESTED)
    index, allowance = tail_index(record, constants), full_allowance(record, constants)
    # Few large cycles, or a crowded extreme, keep the estimate near the record. They do not hold back the upper end.
    kept = [np.maximum(trust(record) * side, smooth_step(score, 0, 1.645)) for side in freedom(record)]
    grown = np.array(kept) * growth(record, length, stationary, constants)
    # A life may meet a kind of event that the record missed.
    surprise = constants.surprise * (index * allowance) ** constants.surprise_power
    surprise = surprise * _share_met(factor, constants) * np.maximum(score, 0)
    if stationary:
        # A largest cycle that is large by chance also raises the tail index, so the life errs more often upward.
        grown = grown * np.exp(constants.spread * index * np.minimum(score, score / 3))
        # The same use brings such an event only if it consists of rare events, as a Gaussian load does not.
        surprise = surprise * allowance**2 * smooth_step(record.kurtosis, *_GAUSSIAN)
    else:
        grown = grown * smooth_step(score, -2, 0)  # A real load may have a limit just beyond its record.
    shortfall = constants.shortfall * np.log(np.minimum(length, 1)) / (1 + record.returns)
    return np.hypot(grown, surprise) + shortfall


def scatter_multiples(record: Features, stationary: bool, constants: Constants) -> tuple[Any, Any]:
    """Return two factors that turn the scatter of the damage within the record into the uncertainty of the lifetime damage.

    The first applies below the estimate, and the second above it. Unless the load is `stationary`, the second is larger, to
    allow for harsher use than was measured.
    """
    harsher = 0 if stationary else constants.damage_harsher * full_allowance(record, constants)
    return constants.damage_scatter, constants.damage_scatter + harsher


def damage_spread(scatter: Any, multiples: Any, in_tail: Any, amplitude: Any, constants: Constants) -> Any:
    """Return the standard deviations of ln(damage) below and above the estimate.

    `scatter` is the scatter of the damage between stretches of the record. `amplitude` holds the same two standard
    deviations of ln(largest amplitude), and `in_tail` is the slope times the largest cycles' share of the damage.
    """
    return tuple(
        np.hypot(multiple * scatter, constants.damage_tail * in_tail * spread)
        for multiple, spread in zip(multiples, amplitude, strict=True)
    )
