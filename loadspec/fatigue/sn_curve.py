"""S-N curves and Miner's sum."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from loadspec import checks
from loadspec.checks import Floats
from loadspec.counting.cycles import Cycles, require_cycles
from loadspec.errors import SettingError

MINER_RULES = ("original", "elementary", "haibach")


@dataclass(frozen=True)
class SNCurve:
    """N = knee_cycles × (amplitude / knee_amplitude)**-slope, in the unit of the load.

    Below the knee, Miner's `rule` "original" counts no damage, "elementary" keeps the slope,
    and "haibach" goes on with the slope 2k − 1.

    >>> SNCurve(slope=5, knee_amplitude=100, knee_cycles=1e6).cycles_to_failure(200).item()
    31250.0
    """

    slope: float
    knee_amplitude: float
    knee_cycles: float = 1e6
    rule: str = "elementary"

    def __post_init__(self) -> None:
        for name in ("slope", "knee_amplitude", "knee_cycles"):
            checks.positive(name, getattr(self, name))
        checks.one_of("Miner rule", self.rule, MINER_RULES)
        if self.rule == "haibach" and self.slope < 1:
            raise SettingError(f"Haibach's rule needs a slope of at least 1, not {self.slope:g}.")

    def cycles_to_failure(self, amplitude: Any) -> Floats:
        """The cycles that the part bears at each amplitude; infinite where it takes no damage."""
        ratio = np.asarray(amplitude, dtype=float) / self.knee_amplitude
        if not np.all(ratio >= 0):
            raise SettingError("An amplitude must be a number that is not negative.")
        below = {"original": np.inf, "elementary": self.slope, "haibach": 2 * self.slope - 1}[self.rule]
        with np.errstate(divide="ignore", over="ignore"):
            return self.knee_cycles * ratio ** -np.where(ratio >= 1, self.slope, below)

    def damage(self, cycles: Cycles) -> float:
        """Miner's sum: the part is expected to fail at 1."""
        return float(np.sum(require_cycles(cycles).count / self.cycles_to_failure(cycles.amplitude)))

    def life(self, cycles: Cycles, allowed: float = 1.0) -> float:
        """How many times the part bears `cycles` before Miner's sum reaches `allowed`."""
        damage = self.damage(cycles)
        return checks.positive("allowed", allowed) / damage if damage else float("inf")
