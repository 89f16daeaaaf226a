"""`loadspec.study.life`, whose work `loadspec.fatigue_life` does."""

from typing import Any

from loadspec.fatigue.life import REFERENCE_CYCLES, fatigue_life
from loadspec.fatigue.life import FatigueLife as Life
from loadspec.fatigue.sn_curve import SNCurve

__all__ = ["REFERENCE_CYCLES", "Life", "assess_life"]


def assess_life(spectrum: Any, programme: Any, settings: Any, correction: Any) -> Life:
    """The equivalent amplitude, and Miner's sums of the spectrum and of its programme."""
    slope, allowed = programme.slope, settings.allowed_damage if settings else 1.0
    curve = settings and SNCurve(slope, settings.knee_amplitude, settings.knee_cycles, settings.rule)
    return fatigue_life(
        spectrum, curve, slope=slope, mean_stress=correction, test=programme.cycles, allowed_damage=allowed
    )
