"""Whether a record is the same throughout."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from loadspec.channel import Channel, finite_channel
from loadspec.checks import Floats
from loadspec.counting.rainflow import rainflow_positions
from loadspec.errors import SignalError
from loadspec.fatigue.damage import damage_shares


@dataclass(frozen=True, eq=False)
class Stretches:
    """Statistics of equal stretches of a record, in order."""

    mean: Floats
    deviation: Floats
    damage_share: Floats


def stretch_statistics(channel: Channel, stretches: int = 10, slope: float = 5) -> Stretches:
    """Mean, standard deviation and share of the damage; a cycle is split between its two ends."""
    stretches = min(stretches, len(channel))
    bounds = np.arange(1, stretches) * len(channel) // stretches
    parts = np.split(channel.values, bounds)
    cycles, first, second = rainflow_positions(channel, "repeat")
    half = damage_shares(cycles, slope) / 2
    share = np.zeros(stretches)
    for ends in (first, second):
        share += np.bincount(np.searchsorted(bounds, ends, side="right"), half, stretches)
    return Stretches(np.array([p.mean() for p in parts]), np.array([p.std() for p in parts]), share)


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
