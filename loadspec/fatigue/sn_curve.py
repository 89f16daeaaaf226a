"""S-N curves and Miner's sum."""

from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from loadspec import checks
from loadspec.checks import Floats
from loadspec.counting.cycles import Cycles, require_cycles
from loadspec.display import Result
from loadspec.errors import SettingError
from loadspec.words import number

MinerRule = Literal["original", "elementary", "haibach"]
MINER_RULES: tuple[MinerRule, ...] = get_args(MinerRule)


@dataclass(frozen=True)
class SNCurve(Result):
    """An S-N curve, or Wöhler curve, by Basquin's law: N = knee_cycles × (amplitude / knee_amplitude)**-slope.

    Parameters
    ----------
    slope : float
        The Basquin slope k.
    knee_amplitude : float
        In the unit of the load.
    knee_cycles : float
        The cycles to failure there.
    rule : {"original", "elementary", "haibach"}
        Below the knee, Miner's original rule counts no damage, the elementary one keeps the slope, and
        Haibach's goes on with 2k − 1.

    References
    ----------
    :doc:`/notebooks/primer/damage`

    Examples
    --------
    >>> curve = SNCurve(slope=5, knee_amplitude=100, knee_cycles=1e6)
    >>> curve.cycles_to_failure(200).item()
    31250.0
    """

    slope: float
    knee_amplitude: float
    knee_cycles: float = 1e6
    rule: MinerRule = "elementary"

    def __post_init__(self) -> None:
        for name in ("slope", "knee_amplitude", "knee_cycles"):
            checks.positive(name, getattr(self, name))
        checks.one_of("Miner rule", self.rule, MINER_RULES)
        if self.rule == "haibach" and self.slope < 1:
            raise SettingError(f"Haibach's rule needs a slope of at least 1, not {self.slope:g}.")

    def cycles_to_failure(self, amplitude: ArrayLike) -> Floats:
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

    def _facts(self) -> dict[str, str]:
        knee = f"{number(self.knee_amplitude)} at {number(self.knee_cycles)} cycles"
        return {"Slope": f"{self.slope:g}", "Knee": knee, "Miner's rule": self.rule}

    def _columns(self) -> dict[str, Any]:
        amplitude = self.knee_amplitude * 2 ** np.linspace(2, -2, 17)
        return {"amplitude": amplitude, "cycles_to_failure": self.cycles_to_failure(amplitude)}
