"""What every method is given, and what it gives back."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from loadspec.channel import Channel, Finding
from loadspec.checks import Floats
from loadspec.counting.cycles import Cycles
from loadspec.errors import SettingError, SignalError


class TooFewCycles(SignalError):
    """The record has too few cycles for the method to fit anything."""


@dataclass(frozen=True, eq=False)
class Job:
    """Measured cycles to be made `factor` times as many. `channel` is their history, if known.

    `places` are where each cycle's ends lie, as shares of the record. `model` is a fit to these cycles that was made before.
    """

    cycles: Cycles
    factor: float
    slope: float
    rng: np.random.Generator
    limits: tuple[float, float] = (-np.inf, np.inf)
    channel: Channel | None = None
    places: Floats | None = None
    model: Any = None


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
