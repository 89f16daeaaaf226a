"""The last step: what the extrapolated spectrum means for a part."""

from collections.abc import Iterator
from dataclasses import dataclass

from loadspec.channel import Finding
from loadspec.fatigue.life import FatigueLife, fatigue_life
from loadspec.fatigue.sn_curve import SNCurve
from loadspec.study.steps.compile import Compiled
from loadspec.study.steps.measure import carried
from loadspec.words import number


@dataclass(frozen=True, eq=False, repr=False)
class Assessed(Compiled):
    """A load after every step. `life` is that of the part which carries it."""

    life: FatigueLife


def _overstated(load: Compiled, life: FatigueLife) -> Iterator[Finding]:
    """A paper's route, a limit or an edit may have lost damage that was measured."""
    if life.curve is None or life.lives is None:
        return
    record = load.mean_stress.apply(load.repeated) if load.mean_stress else load.repeated
    if (repeated := life.curve.life(record, life.allowed_damage)) < 0.9 * life.lives:
        message = f"Under the record merely repeated, the part would last only {number(repeated, 3)} times the required life."
        yield Finding("life-overstated", message, "warning")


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
    findings = [*load.findings, *life.findings, *_overstated(load, life)]
    return Assessed(**carried(load, Compiled, findings), life=life)
