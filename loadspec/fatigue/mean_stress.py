"""Mean-stress corrections: the fully reversed amplitude that does the same damage."""

from dataclasses import dataclass

import numpy as np

from loadspec import checks
from loadspec.checks import Floats
from loadspec.counting.cycles import Cycles
from loadspec.errors import SettingError

RULES = ("goodman", "gerber", "swt", "fkm")


@dataclass(frozen=True)
class MeanStress:
    """A correction rule with its material data, in the unit of the load.

    Goodman and Gerber need the `ultimate` load and give no credit for a compressive mean.
    FKM needs the mean-stress `sensitivity` M. Smith-Watson-Topper ("swt") needs nothing.
    With `symmetric`, a negative mean harms as a positive one does, as in torsion.

    >>> MeanStress("goodman", ultimate=400).amplitude(np.array([100.0]), np.array([200.0])).tolist()
    [200.0]
    """

    rule: str
    ultimate: float | None = None
    sensitivity: float | None = None
    symmetric: bool = False

    def __post_init__(self) -> None:
        checks.one_of("mean-stress rule", self.rule, RULES)
        if self.rule in ("goodman", "gerber"):
            if self.ultimate is None:
                raise SettingError(f"The {self.rule} correction needs the ultimate load (--ultimate).")
            checks.positive("ultimate", self.ultimate)
        if self.rule == "fkm":
            if self.sensitivity is None:
                raise SettingError("The fkm correction needs the mean-stress sensitivity (--sensitivity).")
            checks.share("sensitivity", self.sensitivity)

    def amplitude(self, amplitude: Floats, mean: Floats) -> Floats:
        """Equivalent amplitudes at zero mean."""
        mean = np.abs(mean) if self.symmetric else mean
        if self.rule == "swt":
            return np.sqrt(np.maximum(mean + amplitude, 0) * amplitude)
        if self.rule == "fkm":
            return _fkm(amplitude, mean, self.sensitivity or 0.0)
        used = np.maximum(mean, 0) / (self.ultimate or 1.0)
        if used.max(initial=0) >= 1:
            raise SettingError(
                f"A mean of {mean.max():g} reaches the ultimate load {self.ultimate:g}, so the part would "
                "break at once. Give the ultimate load in the channel's unit."
            )
        return amplitude / (1 - (used if self.rule == "goodman" else used**2))

    def apply(self, cycles: Cycles) -> Cycles:
        """The equivalent cycles at zero mean."""
        amplitude = self.amplitude(cycles.amplitude, cycles.mean)
        return Cycles.from_amplitudes(amplitude, 0.0, cycles.count, cycles.unit)


def _fkm(amplitude: Floats, mean: Floats, m: float) -> Floats:
    """The Haigh diagram's four regions: R > 1, R <= 0, 0 < R < 0.5 and R >= 0.5."""
    third = (1 + m) / (1 + m / 3)
    return np.select(
        [mean < -amplitude, mean <= amplitude, mean < 3 * amplitude],
        [amplitude * (1 - m), amplitude + m * mean, third * (amplitude + m / 3 * mean)],
        third * (1 + m) * amplitude,
    )
