"""The last step: what the extrapolated spectrum means for a part."""

from dataclasses import dataclass

from loadspec.fatigue.life import FatigueLife, fatigue_life
from loadspec.fatigue.sn_curve import SNCurve
from loadspec.study.steps.compile import Compiled
from loadspec.study.steps.measure import carried


@dataclass(frozen=True, eq=False, repr=False)
class Assessed(Compiled):
    """A load after every step. `life` is that of the part which carries it."""

    life: FatigueLife


def assess_load(load: Compiled, life: FatigueLife | None = None) -> Assessed:
    """With the `life` that a notebook worked out, or else with that of the settings."""
    if life is None:
        given = load.settings.sn_curve
        life = fatigue_life(
            load.design_spectrum,
            SNCurve(load.slope, given.knee_amplitude, given.knee_cycles, given.rule) if given else None,
            slope=load.slope,
            mean_stress=load.mean_stress,
            test=load.programme.cycles,
            allowed_damage=given.allowed_damage if given else 1.0,
        )
    return Assessed(**carried(load, Compiled, [*load.findings, *life.findings]), life=life)
