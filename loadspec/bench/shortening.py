"""Shortening a test by omitting the cycles that do almost no damage."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from loadspec import draw
from loadspec.base import checks
from loadspec.base.errors import SignalError
from loadspec.base.words import percent, quantity
from loadspec.counting.cycles import Cycles, require_cycles
from loadspec.counting.spectrum import damage_spectrum
from loadspec.fatigue.damage import damage_ratio
from loadspec.signal.channel import Finding
from loadspec.signal.result import Result


@dataclass(frozen=True, eq=False, repr=False)
class Shortened(Result):
    """A load spectrum without its smallest cycles.

    Attributes
    ----------
    cycles : Cycles
        The cycles that are kept.
    omitted_amplitude : float
        The largest amplitude that was omitted.
    damage_kept : float
        The share of the damage that is kept.
    time_saved : float
        The share of the test time that is saved, in a test at constant frequency.
    """

    cycles: Cycles
    omitted_amplitude: float
    damage_kept: float
    time_saved: float

    @property
    def finding(self) -> Finding:
        """The finding that says what was omitted. It is a warning if less than 95% of the damage is kept."""
        message = (
            f"Omitting amplitudes up to {quantity(self.omitted_amplitude, self.cycles.unit)} keeps "
            f"{percent(self.damage_kept)} of the damage and saves {percent(self.time_saved)} of the cycles."
        )
        severity: Any = "warning" if self.damage_kept < 0.95 else "note"
        return Finding("omission", message, severity, damage_ratio=self.damage_kept)

    @property
    def findings(self) -> tuple[Finding, ...]:
        """The note or warning that says what was omitted, in a tuple as for all other results."""
        return (self.finding,)

    def _facts(self) -> dict[str, str]:
        return {
            "Omitted up to": f"an amplitude of {quantity(self.omitted_amplitude, self.cycles.unit)}",
            "Damage kept": percent(self.damage_kept),
            "Time saved": percent(self.time_saved),
        }

    def _columns(self) -> dict[str, Any]:
        return self.cycles._columns()

    def _draw(self, axes: draw.Axes, **style: Any) -> None:
        self.cycles._draw(axes, **style)


def shorten(cycles: Cycles, keep: float = 0.99, slope: float = 5) -> Shortened:
    """Omit the smallest cycles, which take most of the time of a test and do almost no damage.

    Parameters
    ----------
    cycles : Cycles
        The load spectrum.
    keep : float
        Share of the damage that must be kept.
    slope : float
        Slope k of the S-N curve, N ∝ amplitude^-k.

    Returns
    -------
    Shortened
        The `cycles` that are kept, and the largest omitted amplitude in the unit of the cycles.

    References
    ----------
    :doc:`/book/manual/drive_files`

    Examples
    --------
    >>> shorten(Cycles.from_amplitudes([10, 1], count=[1, 99]), keep=0.99).time_saved
    0.99
    """
    if require_cycles(cycles).max_amplitude == 0:
        raise SignalError("There are no cycles to shorten.")
    amplitudes, share = damage_spectrum(cycles, checks.positive("slope", slope))
    enough = share >= checks.share("keep", checks.positive("keep", keep))
    kept = cycles.amplitude >= amplitudes[enough.argmax() if keep < 1 else -1]
    left = cycles[kept]
    omitted = float(np.max(cycles.amplitude, where=~kept, initial=0))
    return Shortened(left, omitted, damage_ratio(left, cycles, slope), 1 - left.total / cycles.total)
