"""Cycles with an exposure and a weight: a condition, a segment, a stage or a vehicle."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from loadspec.base.checks import Floats
from loadspec.counting.cycles import Cycles, superpose
from loadspec.fatigue.damage import pseudo_damage


@dataclass(frozen=True, eq=False)
class Stratum:
    """`cycles` as they were counted, over an `exposure` in the study's measure. The `weight` never enters them.

    The weight is how often the stratum recurs in the life; a vehicle's is how many customers it stands for.
    Where cycles recur unequally, `mix` holds each one's weight over that. `positions` are the two ends of
    each cycle, as shares of the `samples` of its `recordings`.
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
        """The condition and any segment, or a vehicle's name."""
        return f"{self.condition}: {self.segment}" if self.segment else self.condition

    @property
    def weighted(self) -> Cycles:
        """The cycles in their `mix`. Times the weight, they are the life's."""
        return replace(self.cycles, count=self.cycles.count * self.mix) if np.ndim(self.mix) else self.cycles

    @property
    def damage_rate(self) -> float:
        """Pseudo-damage for each unit of exposure."""
        return pseudo_damage(self.weighted, self.slope) / self.exposure

    def weighing(self, each: Floats, weight: float | None = None) -> "Stratum":
        """With a weight for each row of cycles. The stratum's own is their mean, unless it is given."""
        if not each.size:
            return replace(self, weight=weight or self.weight, mix=1.0)
        weight = weight or float(np.average(each, weights=self.cycles.count) if np.ptp(each) else each[0])
        return replace(self, weight=weight, mix=each / weight if np.any(each != weight) else 1.0)


def pooled(strata: Sequence[Stratum], weight: float | None = None) -> Stratum:
    """The same stratum of several recordings, laid end to end."""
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
    """The different strata of the same recordings, together again."""
    if len(strata) == 1:
        return strata[0]
    cycles, positions = superpose([s.cycles for s in strata]), np.concatenate([s.positions for s in strata])
    each = np.concatenate([np.full(len(s.cycles), s.weight * s.mix) for s in strata])
    return replace(strata[0], cycles=cycles, positions=positions).weighing(each, weight)


def at_percentile(vehicles: Sequence[Stratum], percentile: float) -> Stratum:
    """Of vehicles, mildest first, the mildest that is at least as harsh as this per cent of them, by weight."""
    share = np.cumsum([vehicle.weight for vehicle in vehicles])
    return vehicles[int(np.searchsorted(share, percentile / 100 * share[-1] * (1 - 1e-12)))]
