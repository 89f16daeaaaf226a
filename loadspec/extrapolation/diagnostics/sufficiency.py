"""Have I measured enough?"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from loadspec import draw
from loadspec.base import checks
from loadspec.base.checks import Floats
from loadspec.base.words import number, percent, span
from loadspec.counting.cycles import Cycles
from loadspec.counting.spectrum import damage_above
from loadspec.extrapolation.result import Extrapolation
from loadspec.fatigue.damage import damage_shares
from loadspec.signal.result import Result


@dataclass(frozen=True, eq=False, repr=False)
class Sufficiency(Result):
    """A real life's damage lies within `damage_range` times the estimate.

    The `uncertainty` is half that interval's width, as a factor; the interval seldom lies evenly about the estimate.
    `largest_shares` gives the part of the measured damage done by the 1, 3 and 10 largest cycles.
    """

    uncertainty: float
    largest_shares: dict[int, float]
    damage_range: tuple[float, float]

    def length_needed(self, precision: float = 0.2) -> float:
        """How many times the measured length would bring the damage within ± `precision`.

        This takes the error to fall with the root of the length. Rare events make it fall more slowly.
        """
        return (math.log(self.uncertainty) / math.log1p(checks.positive("precision", precision))) ** 2

    def _facts(self) -> dict[str, str]:
        return {
            "Damage": f"{span(self.damage_range, 2)} times the estimate",
            "For ±20%, record": f"{number(self.length_needed(), 2)} times as much",
            "Largest cycle does": f"{percent(self.largest_shares[1])} of the damage",
        }

    def _columns(self) -> dict[str, Any]:
        precisions = [0.05, 0.1, 0.2, 0.3, 0.5, 1.0]
        return {"precision": precisions, "length_needed": [self.length_needed(own) for own in precisions]}

    def _draw(self, axes: draw.Axes, **style: Any) -> None:
        precisions = np.geomspace(0.05, 1, 40)
        axes.loglog([self.length_needed(precision) for precision in precisions], 100 * precisions, **style)
        axes.set(xlabel="Length to record, over that measured", ylabel="Damage known within ± [%]")


def sufficiency(life: Extrapolation) -> Sufficiency:
    """How well the record pins down the life's damage, whatever the method, and how much more to measure.

    Parameters
    ----------
    life : Extrapolation
        Its `confidence` applies.

    Returns
    -------
    Sufficiency
        Its `length_needed` is in measured lengths.

    References
    ----------
    :doc:`/notebooks/chain/validate`

    Examples
    --------
    >>> import loadspec as ls
    >>> from loadspec.examples import simulated
    >>> found = sufficiency(ls.extrapolate(simulated("road", minutes=5), factor=100))
    >>> found.length_needed(precision=0.1) > found.length_needed(precision=0.2)
    True
    """
    low, high = np.quantile(life.uncertainty.damage, [0.5 - life.confidence / 2, 0.5 + life.confidence / 2])
    spectrum = life._measured_spectrum
    above, share = spectrum.cycles, damage_above(spectrum, life.slope)
    shares = {
        number: float(np.interp(number, np.append(0, above), np.append(0, share))) for number in (1, 3, 10)
    }
    least, most = (end / life.damage for end in life.damage_interval)
    return Sufficiency(math.sqrt(high / low), shares, (least, most))


def running_rate(
    cycles: Cycles, positions: Floats, slope: float = 5, points: int = 200
) -> tuple[Floats, Floats]:
    """Shares of the record, and the damage rate up to each over that of the whole. A cycle counts once both ends are seen."""
    share = np.arange(1, points + 1, dtype=float) / points
    part = np.minimum(positions.max(1) * points, points - 1).astype(np.intp)
    return share, np.cumsum(np.bincount(part, damage_shares(cycles, slope), points)) / share
