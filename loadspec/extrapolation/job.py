"""What every method is given, and what it gives back."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from loadspec.channel import Finding
from loadspec.checks import Floats
from loadspec.conditioning.saturation import FREE, Stops
from loadspec.counting.cycles import Cycles
from loadspec.errors import SettingError, SignalError


class TooFewCycles(SignalError):
    """The record has too few cycles for the method to fit anything."""


@dataclass(frozen=True, eq=False)
class Job:
    """Measured cycles to be made `factor` times as many, within the user's `limits` and the `stops` that were seen.

    `history` holds their samples or turning points, and `places` where each cycle's ends lie, as shares
    of the record; either may be unknown. `model` is a fit to these cycles that was made before.
    """

    cycles: Cycles
    factor: float
    slope: float
    seed: int
    limits: Stops = FREE
    stops: Stops = FREE
    history: Floats | None = None
    places: Floats | None = None
    method: str = "auto"
    options: dict[str, Any] = field(default_factory=dict)
    model: Any = None

    @cached_property
    def rng(self) -> np.random.Generator:
        """The source of every random draw."""
        return np.random.default_rng(self.seed)


@dataclass(frozen=True, eq=False)
class Outcome:
    """The cycles of the life, the fitted model, and what the reader should know."""

    cycles: Cycles
    model: Any = None
    findings: tuple[Finding, ...] = ()
    method: str | None = None  # if another one than was asked for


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
