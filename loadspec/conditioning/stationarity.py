"""Checking whether a record is stationary, which means that its statistics do not change over time."""

import warnings
from dataclasses import dataclass

import numpy as np

from loadspec.base.checks import Floats, Ints
from loadspec.base.errors import SignalError
from loadspec.counting.cycles import Cycles
from loadspec.counting.rainflow import rainflow_positions
from loadspec.fatigue.damage import damage_shares
from loadspec.signal.channel import Channel, Signal, finite_channel

_STRETCHES = 10  # A record is divided into this many equal stretches.
_BLOCK = 2**15  # This many samples fit into the processor's cache.


@dataclass(frozen=True, eq=False)
class Stretches:
    """The statistics of successive equal stretches of a record: samples, mean, standard deviation and share of the damage."""

    samples: Floats
    mean: Floats
    deviation: Floats
    damage_share: Floats

    def overall(self) -> tuple[float, float]:
        """Return the mean and the standard deviation of the whole record."""
        return _pooled(np.column_stack([self.samples, self.mean, self.deviation]))[1:]


def _pooled(parts: Floats) -> tuple[float, float, float]:
    """Combine the number of samples, the mean and the standard deviation of several pieces into those of the whole."""
    size, mean, deviation = parts.T
    centre = float(np.average(mean, weights=size))
    variance = np.average(deviation**2 + (mean - centre) ** 2, weights=size)
    return float(size.sum()), centre, float(np.sqrt(variance))


def parts_of(values: Floats, each: int = 1) -> Floats:
    """Split the values into ten equal stretches, and each stretch into `each` parts, and return their statistics.

    Each row holds the number of samples, the mean and the standard deviation of one part.
    """
    parts = (part for stretch in np.array_split(values, _STRETCHES) for part in np.array_split(stretch, each))
    return np.array([_moments(part) for part in parts if part.size])


def _moments(values: Floats) -> tuple[int, float, float]:
    mean, squares = values.mean(), 0.0
    for first in range(0, values.size, _BLOCK):
        deviations = values[first : first + _BLOCK] - mean
        squares += np.einsum("i,i->", deviations, deviations)
    return values.size, float(mean), float(np.sqrt(squares / values.size))


def stretches_of_parts(parts: Floats, counted: tuple[Cycles, Ints, Ints], slope: float) -> Stretches:
    """Return the mean, the standard deviation and the share of the damage in each tenth of a record.

    `parts` holds the statistics of shorter pieces of the record, from `parts_of`. `counted` holds the record's cycles and
    the sample numbers of their two ends. Each end gets half of its cycle's damage.
    """
    which = np.arange(len(parts))
    if len(parts) > _STRETCHES:
        which = (np.cumsum(parts[:, 0]) - parts[:, 0] / 2) * _STRETCHES // parts[:, 0].sum()
    size, mean, deviation = np.array([_pooled(parts[which == stretch]) for stretch in np.unique(which)]).T
    bounds, half = np.cumsum(size[:-1]).astype(np.int64), damage_shares(counted[0], slope) / 2
    stretch_of_ends = (np.searchsorted(bounds, ends, side="right") for ends in counted[1:])
    share = np.sum([np.bincount(index, half, size.size) for index in stretch_of_ends], axis=0)
    return Stretches(size, mean, deviation, share)


def stretch_statistics(
    channel: Channel, slope: float = 5, counted: tuple[Cycles, Ints, Ints] | None = None
) -> Stretches:
    """Return the mean, the standard deviation and the share of the damage in each tenth of a channel.

    If the channel is already counted, pass the result of `rainflow_positions` as `counted` to save time.
    """
    count = counted or rainflow_positions(channel, "repeat")
    return stretches_of_parts(parts_of(channel.values), count, slope)


@dataclass(frozen=True)
class UnitRoot:
    """The result of an augmented Dickey-Fuller test.

    A small `p_value` rejects the hypothesis that the mean wanders. The test says nothing about the variance.
    """

    statistic: float
    p_value: float
    lags: int
    samples: int


def adf_test(signal: Signal, most: int = 20_000) -> UnitRoot:
    """Run the augmented Dickey-Fuller test, with a constant, on at most `most` evenly spaced samples of the signal.

    The number of lags is chosen by Akaike's criterion.
    """
    from statsmodels.tsa.stattools import adfuller

    values = finite_channel(signal).values
    values = values[:: -(-values.size // most) or 1]
    if values.size < 20 or np.ptp(values) == 0:
        raise SignalError("The ADF test needs at least 20 samples that are not all equal.")
    with warnings.catch_warnings(action="ignore"):
        statistic, p_value, lags = adfuller((values - values.mean()) / values.std())[:3]
    return UnitRoot(float(statistic), float(p_value), int(lags), values.size)
