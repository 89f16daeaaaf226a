"""Mean-stress corrections: the fully reversed amplitude that does the same damage."""

from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from loadspec.base import checks
from loadspec.base.checks import Floats
from loadspec.base.errors import SettingError
from loadspec.counting.cycles import Cycles, require_cycles

Rule = Literal["goodman", "gerber", "swt", "fkm"]
RULES = get_args(Rule)


@dataclass(frozen=True)
class MeanStress:
    """A mean-stress correction with its material data.

    Parameters
    ----------
    rule : {"goodman", "gerber", "swt", "fkm"}
        The correction to use. Goodman and Gerber give no credit for a compressive mean. "swt" is Smith-Watson-Topper.
    ultimate : float, optional
        The load that breaks the part at once, in the load's unit. Goodman and Gerber need it.
    sensitivity : float, optional
        The mean-stress sensitivity M, from 0 to 1. FKM needs it.
    symmetric : bool
        If True, a negative mean does as much harm as a positive one, as in torsion.

    References
    ----------
    :doc:`/notebooks/primer/mean_stress`

    Examples
    --------
    >>> rule = MeanStress("goodman", ultimate=400)
    >>> rule.amplitude(np.array([100.0]), np.array([200.0])).tolist()
    [200.0]
    """

    rule: Rule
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

    def amplitude(self, amplitude: ArrayLike, mean: ArrayLike) -> Floats:
        """Return the amplitudes at zero mean that do the same damage as these amplitudes at these means."""
        amplitude, mean = np.asarray(amplitude, float), np.asarray(mean, float)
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
        """Return the cycles at zero mean that do the same damage as the given cycles."""
        amplitude = self.amplitude(require_cycles(cycles).amplitude, cycles.mean)
        corrected = Cycles.from_amplitudes(amplitude, 0.0, cycles.count, cycles.unit)
        return replace(corrected, _measured=cycles._measured)


def _fkm(amplitude: Floats, mean: Floats, m: float) -> Floats:
    """Return the FKM equivalent amplitudes. The Haigh diagram has four regions: R > 1, R <= 0, 0 < R < 0.5 and R >= 0.5."""
    third = (1 + m) / (1 + m / 3)
    return np.select(
        [mean < -amplitude, mean <= amplitude, mean < 3 * amplitude],
        [amplitude * (1 - m), amplitude + m * mean, third * (amplitude + m / 3 * mean)],
        third * (1 + m) * amplitude,
    )
