"""Sets of measured cycles, such as those of one type of road, each with how often it recurs in the life.

Such a set is called a stratum (plural: strata). The lifetime spectrum is built from all strata of a load.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from loadspec.base.checks import Floats
from loadspec.counting.cycles import Cycles, superpose
from loadspec.fatigue.damage import pseudo_damage


@dataclass(frozen=True, eq=False)
class Stratum:
    """The counted cycles of one condition, segment, stage or vehicle, with how often they recur in the life.

    The word comes from stratified sampling. For example, if 2 km of rough road were measured and the life has 2,000 km of
    it, the stratum has an exposure of 2 and a weight of 1,000.

    Attributes
    ----------
    cycles
        The cycles as they were counted. The weight is never multiplied into them.
    positions
        The two ends of each cycle, as fractions of the `samples` of the stratum's `recordings`.
    exposure
        How much was recorded, in km, hours, cycles or samples.
    weight
        How often the stratum recurs in the life. For a vehicle, this is the number of customers who drive like it.
    mix
        The weight of each cycle divided by `weight`. It is 1 if all cycles recur equally often.
    """

    condition: str
    segment: str
    cycles: Cycles
    positions: Floats
    samples: int
    exposure: float
    slope: float
    weight: float = 1.0
    mix: Floats | float = 1.0
    recordings: int = 1

    @property
    def name(self) -> str:
        """The name of the condition and of any segment, or the name of the vehicle."""
        return f"{self.condition}: {self.segment}" if self.segment else self.condition

    @property
    def weighted(self) -> Cycles:
        """The cycles with their counts multiplied by their relative weights, `mix`.

        Multiplying the counts by `weight` as well gives the number of each cycle in the life.
        """
        return replace(self.cycles, count=self.cycles.count * self.mix) if np.ndim(self.mix) else self.cycles

    @property
    def damage_rate(self) -> float:
        """The pseudo-damage divided by `exposure`, the recorded length. It is, for example, the damage per km or per hour."""
        return pseudo_damage(self.weighted, self.slope) / self.exposure

    def weighing(self, each: Floats, weight: float | None = None) -> "Stratum":
        """Return a copy in which each row of cycles recurs in the life as often as its entry in `each` says.

        The overall `weight` becomes the mean of those entries, unless another is given.
        """
        if not each.size:
            return replace(self, weight=weight or self.weight, mix=1.0)
        weight = weight or float(np.average(each, weights=self.cycles.count) if np.ptp(each) else each[0])
        return replace(self, weight=weight, mix=each / weight if np.any(each != weight) else 1.0)


def pooled(strata: Sequence[Stratum], weight: float | None = None) -> Stratum:
    """Join the cycles of one condition or segment from several recordings, as if the recordings were laid end to end."""
    if len(strata) == 1:
        return strata[0]
    offsets = np.cumsum([0, *(stratum.samples for stratum in strata)])
    positions = [
        (s.positions * s.samples + offset) / offsets[-1] for s, offset in zip(strata, offsets, strict=False)
    ]
    return replace(
        overlaid(strata, weight),
        positions=np.concatenate(positions),
        samples=int(offsets[-1]),
        exposure=sum(stratum.exposure for stratum in strata),
        recordings=sum(stratum.recordings for stratum in strata),
    )


def overlaid(strata: Sequence[Stratum], weight: float | None = None) -> Stratum:
    """Merge the cycles of different conditions or segments of the same recordings into one set. Each cycle keeps its weight."""
    if len(strata) == 1:
        return strata[0]
    cycles, positions = superpose([s.cycles for s in strata]), np.concatenate([s.positions for s in strata])
    weights = np.concatenate([np.full(len(s.cycles), s.weight * s.mix) for s in strata])
    return replace(strata[0], cycles=cycles, positions=positions).weighing(weights, weight)


def place_of_percentile(weights: Floats, percentile: float) -> Any:
    """Return the index of this weighted percentile along the first axis of `weights`, which are those of sorted values."""
    share = np.cumsum(weights, axis=0)
    return np.sum(share < percentile / 100 * share[-1] * (1 - 1e-12), axis=0)


def at_percentile(vehicles: Sequence[Stratum], percentile: float) -> Stratum:
    """Return the vehicle at this weighted percentile of damage rate. The input must be sorted, mildest first."""
    return vehicles[int(place_of_percentile(np.array([vehicle.weight for vehicle in vehicles]), percentile))]
