"""Whether a record is the same throughout."""

import warnings
from dataclasses import dataclass

import numpy as np

from loadspec.base.checks import Floats, Ints
from loadspec.base.errors import SignalError
from loadspec.counting.cycles import Cycles
from loadspec.counting.rainflow import rainflow_positions
from loadspec.fatigue.damage import damage_shares
from loadspec.signal.channel import Channel, Signal, finite_channel

_BLOCK = 2**15  # samples, which stay in the cache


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


def parts_of(values: Floats, stretches: int = 10, each: int = 1) -> Floats:
    """Rows of (samples, mean, deviation): so many for `each` of the equal stretches."""
    parts = (part for stretch in np.array_split(values, stretches) for part in np.array_split(stretch, each))
    return np.array([_moments(part) for part in parts if part.size])


def _moments(values: Floats) -> tuple[int, float, float]:
    mean, squares = values.mean(), 0.0
    for first in range(0, values.size, _BLOCK):
        off = values[first : first + _BLOCK] - mean
        squares += np.einsum("i,i->", off, off)
    return values.size, float(mean), float(np.sqrt(squares / values.size))


def stretches_of_parts(
    parts: Floats, counted: tuple[Cycles, Ints, Ints], slope: float, stretches: int = 10
) -> Stretches:
    """From the `parts_of` successive chunks. A cycle is split between its two ends."""
    which = np.arange(len(parts))
    if len(parts) > stretches:
        which = (np.cumsum(parts[:, 0]) - parts[:, 0] / 2) * stretches // parts[:, 0].sum()
    size, mean, deviation = np.array([_pooled(parts[which == own]) for own in np.unique(which)]).T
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
    count = counted or rainflow_positions(channel, "repeat")
    return stretches_of_parts(parts_of(channel.values, stretches), count, slope, stretches)


@dataclass(frozen=True)
class UnitRoot:
    """An augmented Dickey-Fuller test. A small `p_value` rejects a wandering mean; it says nothing of the variance."""

    statistic: float
    p_value: float
    lags: int
    samples: int


def adf_test(signal: Signal, most: int = 20_000) -> UnitRoot:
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
