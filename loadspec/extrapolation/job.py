"""What every method is given, and what it gives back."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from loadspec.base.checks import Floats, Ints
from loadspec.base.errors import SettingError, SignalError
from loadspec.conditioning.saturation import FREE, Stops
from loadspec.counting.cycles import Cycles
from loadspec.extrapolation.tail_model.features import Features
from loadspec.signal.channel import Finding


class TooFewCycles(SignalError):
    """The record has too few cycles for the method to fit anything."""


@dataclass(frozen=True, eq=False)
class Job:
    """Measured cycles to be made `factor` times as many, within the user's `limits` and the `stops` that were seen.

    `history` holds their samples or turning points, and `positions` where each cycle's ends lie, as shares
    of the record; either may be unknown. `weights` multiply the factor row by row, and are no evidence.
    `kindred` describes a larger body of like records. `sample` is the standard deviation of ln(damage) that
    comes from which recordings were made, and its degrees of freedom. `model` is a fit that was made before.
    With `random`, the life is one Monte Carlo draw, and not the typical one.
    With `stationary`, the life holds only the kind of use that was measured.
    """

    cycles: Cycles
    factor: float
    slope: float = 5
    seed: int = 0
    limits: Stops = FREE
    stops: Stops = FREE
    history: Floats | None = None
    positions: Floats | None = None
    weights: Floats | None = None
    kindred: Features | None = None
    sample: tuple[float, int] | None = None
    method: str = "auto"
    options: dict[str, Any] = field(default_factory=dict)
    model: Any = None
    random: bool = False
    stationary: bool = False

    @cached_property
    def rng(self) -> np.random.Generator:
        """The source of every random draw."""
        return np.random.default_rng(self.seed)

    @property
    def recurring(self) -> Floats:
        """How often each row recurs in the life."""
        return (
            np.broadcast_to(self.factor, len(self.cycles))
            if self.weights is None
            else self.factor * self.weights
        )

    @property
    def repeated(self) -> Cycles:
        """The measured cycles, each as often as it recurs in the life."""
        return replace(self.cycles, count=self.cycles.count * self.recurring)

    def of_rows(self, rows: Any) -> "Job":
        """The job for some of the cycles."""
        positions, weights = (None if own is None else own[rows] for own in (self.positions, self.weights))
        return replace(self, cycles=self.cycles[rows], history=None, positions=positions, weights=weights)


@dataclass(frozen=True, eq=False)
class Outcome:
    """The cycles of the life, the fitted model, and what the reader should know."""

    cycles: Cycles
    model: Any = None
    findings: tuple[Finding, ...] = ()
    method: str | None = None  # if another one than was asked for
    sources: Ints | None = None  # the measured row that each cycle stems from, if the method knows


def bounds(limits: Any) -> tuple[float, float]:
    """The lowest and highest possible load; infinite where None."""
    if limits is None:
        return -np.inf, np.inf
    try:
        low, high = (
            default if x is None else float(x) for x, default in zip(limits, (-np.inf, np.inf), strict=True)
        )
    except (TypeError, ValueError):
        low = high = np.nan
    if not low < high:
        raise SettingError(f"limits must be the lowest and the highest possible load, not {limits!r}.")
    return low, high
