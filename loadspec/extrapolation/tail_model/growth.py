"""How much larger a life's largest cycle is than a record's, and how uncertain that is.

Every fitted constant is in `CONSTANTS`, which tests/benchmarks/fit_tail.py prints. The functions
also take arrays, for that script.
"""

from typing import Any, NamedTuple

import numpy as np

from loadspec.extrapolation.tail_model.descriptors import Descriptors

TESTED = 100  # the largest factor at which real records can be held against their rest
MOST = 4  # times the largest measured amplitude; the estimate goes no further, though its interval may
FEWEST, ENOUGH = 8, 24  # events; between these the growth is phased in


class Constants(NamedTuple):
    """Of the growth, the kernels and the intervals, in the order in which they are fitted."""

    residual_rate: float = 0.518
    severity_rate: float = 0.00485
    active_power: float = 0.536
    kernel_rank: float = 1.0
    below: tuple[float, float] = (0.389, 0.222)
    above: float = 0.687
    damage_below: tuple[float, float] = (1.03, 0.621)
    damage_above: tuple[float, float] = (1.95, 1.06)


CONSTANTS = Constants()


def growth_rate(record: Descriptors, factor: Any, constants: Constants) -> Any:
    """The power of the length by which the largest amplitude grows: a residual tail, and harsher stretches to come.

    The second part counts where the severity varies slowly and much, so that the record has seen few of its
    states, and where the load swings about one level, so that a harsher state scales its cycles.
    """
    length = np.log(np.clip(factor, 1, TESTED))
    residual = constants.residual_rate * record.spacing
    unseen = (
        np.log(record.persistence) * np.sqrt(length * (record.unevenness + 0.03)) / (record.wander + 0.05)
    )
    return (residual + constants.severity_rate * unseen) * record.active**constants.active_power


def growth(record: Descriptors, factor: Any, constants: Constants) -> Any:
    """The median of ln(the life's largest amplitude / the record's), before limits and before `trusted`.

    Beyond the `TESTED` factor it goes on as a Gaussian load's would: ever more slowly.
    """
    rate, length = growth_rate(record, factor, constants), np.log(np.maximum(factor, 1))
    beyond = np.maximum(length - np.log(TESTED), 0)
    return rate * (length - beyond) + np.log1p(2 * rate * beyond) / 2


def trusted(record: Descriptors, grown: Any) -> Any:
    """The part of that growth which enters the estimate."""
    return np.minimum(grown * np.clip((record.events - FEWEST) / (ENOUGH - FEWEST), 0, 1), np.log(MOST))


def amplitude_spread(record: Descriptors, factor: Any, constants: Constants) -> tuple[Any, Any]:
    """The standard deviations of the logarithm of the life's largest amplitude, below and above the estimate.

    A record with one outstanding event may have seen more than the life will. Above, even a record that promises
    little growth may have missed a kind of event; hence the root. Another record's length has its luck, too.
    """
    grown, luck = (growth(record, length, constants) for length in (factor, np.maximum(factor, 2)))
    share, outstanding = constants.below
    below = share * luck + outstanding * record.lead
    above = constants.above * np.sqrt(luck) * record.active
    return below, above + (grown - trusted(record, grown)) / 1.645


def damage_spread(
    scatter: Any, in_tail: Any, amplitude: tuple[Any, Any], constants: Constants
) -> tuple[Any, Any]:
    """The same of its damage: from the `scatter` between stretches, and from the spread of the largest `amplitude`.

    `in_tail` is the slope times the share of the damage that the largest cycles do.
    """
    below, above = (
        np.hypot(body * scatter, tail * in_tail * spread)
        for (body, tail), spread in zip(
            (constants.damage_below, constants.damage_above), amplitude, strict=True
        )
    )
    return below, above
