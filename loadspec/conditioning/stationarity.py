"""Whether a record is the same throughout."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from loadspec.channel import Channel, finite_channel
from loadspec.checks import Floats, Ints
from loadspec.counting.cycles import Cycles
from loadspec.counting.rainflow import rainflow_positions
from loadspec.errors import SignalError
from loadspec.fatigue.damage import damage_shares


@dataclass(frozen=True, eq=False)
class Stretches:
    """Statistics of equal stretches of a record, in order."""

    samples: Floats
    mean: Floats
    deviation: Floats
    damage_share: Floats

    def overall(self) -> tuple[float, float]:
        """The whole record's mean and standard deviation."""
        return _pooled(np.column_stack([self.samples, self.mean, self.deviation]))[1:]


def _pooled(parts: Floats) -> tuple[float, float, float]:
    size, mean, deviation = parts.T
    centre = float(np.average(mean, weights=size))
    return (
        float(size.sum()),
        centre,
        float(np.sqrt(np.average(deviation**2 + (mean - centre) ** 2, weights=size))),
    )


def stretches_of_parts(
    parts: Floats, counted: tuple[Cycles, Ints, Ints], slope: float, stretches: int = 10
) -> Stretches:
    """From rows of (samples, mean, deviation) of successive parts. A cycle is split between its two ends."""
    size, mean, deviation = np.array(
        [_pooled(own) for own in np.array_split(parts, min(stretches, len(parts)))]
    ).T
    bounds, half = np.cumsum(size[:-1]).astype(np.int64), damage_shares(counted[0], slope) / 2
    share = np.sum(
        [np.bincount(np.searchsorted(bounds, ends, side="right"), half, size.size) for ends in counted[1:]],
        axis=0,
    )
    return Stretches(size, mean, deviation, share)


def stretch_statistics(
    channel: Channel, stretches: int = 10, slope: float = 5, counted: tuple[Cycles, Ints, Ints] | None = None
) -> Stretches:
    """Mean, standard deviation and share of the damage of equal stretches. `counted` saves counting again."""
    parts = [
        (p.size, p.mean(), p.std()) for p in np.array_split(channel.values, min(stretches, len(channel)))
    ]
    return stretches_of_parts(
        np.array(parts), counted or rainflow_positions(channel, "repeat"), slope, stretches
    )


@dataclass(frozen=True)
class UnitRoot:
    """An augmented Dickey-Fuller test. A small `p_value` rejects a wandering mean; it says nothing of the variance."""

    statistic: float
    p_value: float
    lags: int
    samples: int


def adf_test(signal: Any, most: int = 20_000) -> UnitRoot:
    """The test with a constant, on at most `most` evenly taken samples; the lags are chosen by Akaike's criterion."""
    from statsmodels.tsa.stattools import adfuller

    values = finite_channel(signal).values
    values = values[:: -(-values.size // most) or 1]
    if values.size < 20 or np.ptp(values) == 0:
        raise SignalError("The ADF test needs at least 20 samples that are not all equal.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        statistic, p_value, lags = adfuller((values - values.mean()) / values.std())[:3]
    return UnitRoot(float(statistic), float(p_value), int(lags), values.size)
