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

    residual_rate: float = 0.464
    severity_rate: float = 0.0691
    kernel_rank: float = 1.0
    below: tuple[float, float, float] = (0.373, 0.222, 0.00925)
    above: tuple[float, float] = (0.116, 0.174)
    damage_below: tuple[float, float] = (0.999, 0.624)
    damage_above: tuple[float, float] = (2.02, 0.98)


CONSTANTS = Constants()
# The medians of the real records, which that script prints too. They stand in for what a record cannot tell.
USUAL = Descriptors(
    spacing=0.18, lead=0.3, persistence=5.5, unevenness=0.29, wander=0.12, active=0.96, events=270
)


def growth_rate(record: Descriptors, factor: Any, constants: Constants) -> Any:
    """The power of the length by which the largest amplitude grows: a residual tail, and harsher stretches to come.

    The second part counts where the severity varies much. It counts less where the load wanders, so that its
    changes are of level and not of scale, and where one event stands out, which may be that harsher stretch.
    """
    residual = constants.residual_rate * record.spacing
    harsher = record.unevenness * (1 - record.lead / 2) / (record.wander + 0.2)
    unseen = constants.severity_rate * harsher * np.sqrt(np.log(np.clip(factor, 1, TESTED)))
    return (residual + unseen) * record.active


def accumulated(rate: Any, factor: Any) -> Any:
    """The `rate` times ln(factor). Beyond the `TESTED` factor it goes on as a Gaussian load grows: ever more slowly."""
    length = np.log(np.maximum(factor, 1))
    beyond = np.maximum(length - np.log(TESTED), 0)
    return rate * (length - beyond) + np.log1p(2 * rate * beyond) / 2


def growth(record: Descriptors, factor: Any, constants: Constants) -> Any:
    """The median of ln(the life's largest amplitude / the record's), before limits and before `trusted`."""
    return accumulated(growth_rate(record, factor, constants), factor)


def trust(record: Descriptors) -> Any:
    """How far the record's events suffice, from 0 to 1."""
    return np.clip((record.events - FEWEST) / (ENOUGH - FEWEST), 0, 1)


def trusted(record: Descriptors, grown: Any) -> Any:
    """The part of the growth which enters the estimate."""
    return np.minimum(grown * trust(record), np.log(MOST))


def amplitude_spread(record: Descriptors, factor: Any, constants: Constants) -> tuple[Any, Any]:
    """The standard deviations of the logarithm of the life's largest amplitude, below and above the estimate.

    A record with one outstanding event may have seen more than the life will. Above, even a steady record may
    have missed a kind of event; and one that changes slowly and never idles may itself be the quiet part of the life.
    """
    length = np.maximum(factor, 2)  # another record's length has its own sampling scatter
    (share, outstanding, least), (missed, quiet) = constants.below, constants.above
    grown = growth(record, length, constants)
    below = share * grown + outstanding * record.lead + least * np.sqrt(grown)
    # A record with few events may come from any real load, and the growth that was held back may yet come.
    like = Descriptors(
        *(usual + trust(record) * (own - usual) for own, usual in zip(record, USUAL, strict=True))
    )
    held_back = growth(like, factor, constants) - trusted(record, growth(record, factor, constants))
    above = accumulated(missed * like.spacing**0.25, length) + quiet * like.active**2 * np.sqrt(
        np.log(like.persistence)
    )
    return below, above + np.maximum(held_back, 0) / 1.645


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
