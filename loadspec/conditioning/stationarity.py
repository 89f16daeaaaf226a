"""Whether a record is the same throughout."""

from dataclasses import dataclass

import numpy as np

from loadspec.channel import Channel
from loadspec.checks import Floats
from loadspec.counting.rainflow import rainflow_positions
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
