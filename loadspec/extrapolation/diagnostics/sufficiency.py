"""Estimate whether a record is long enough, and how much more to measure."""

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
    """How precisely a record determines the lifetime damage.

    Attributes
    ----------
    uncertainty : float
        Half the width of the damage interval, as a factor. The estimate is seldom in the middle of that interval.
    largest_shares : dict
        The share of the measured damage that the 1, 3 and 10 largest cycles do.
    damage_range : (float, float)
        The ends of the damage interval, as multiples of the estimated damage.
    """

    uncertainty: float
    largest_shares: dict[int, float]
    damage_range: tuple[float, float]

    def length_needed(self, precision: float = 0.2) -> float:
        """Return how many times longer the record must be to give the damage within ± `precision`.

        This assumes that the error falls with the square root of the length. Rare events make it fall more slowly.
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
        return {"precision": precisions, "length_needed": list(map(self.length_needed, precisions))}

    def _draw(self, axes: draw.Axes, **style: Any) -> None:
        precisions = np.geomspace(0.05, 1, 40)
        axes.loglog([self.length_needed(precision) for precision in precisions], 100 * precisions, **style)
        axes.set(xlabel="Length to record, over that measured", ylabel="Damage known within ± [%]")


def sufficiency(life: Extrapolation) -> Sufficiency:
    """Estimate how precisely the record determines the lifetime damage, and how much more to measure.

    The uncertainty comes from the record, so it does not depend on the method of extrapolation.

    Parameters
    ----------
    life : Extrapolation
        The extrapolated life. The result uses its `confidence`.

    Returns
    -------
    Sufficiency
        The precision of the damage. Its `length_needed` is a multiple of the measured length.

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
    above, share = np.append(0, spectrum.cycles), np.append(0, damage_above(spectrum, life.slope))
    shares = {count: float(np.interp(count, above, share)) for count in (1, 3, 10)}
    least, most = (end / life.damage for end in life.damage_interval)
    return Sufficiency(math.sqrt(high / low), shares, (least, most))


def running_rate(
    cycles: Cycles, positions: Floats, slope: float = 5, points: int = 200
) -> tuple[Floats, Floats]:
    """Show how the damage rate settles as the record gets longer.

    Return rising shares of the record's length, and the damage rate up to each share divided by the rate of the whole
    record. A cycle counts as soon as both of its ends have occurred.
    """
    share = np.arange(1, points + 1, dtype=float) / points
    part = np.minimum(positions.max(1) * points, points - 1).astype(np.intp)
    return share, np.cumsum(np.bincount(part, damage_shares(cycles, slope), points)) / share
