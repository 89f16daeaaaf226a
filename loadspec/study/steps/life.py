"""The last step: what the extrapolated spectrum means for a part."""

from collections.abc import Iterator
from dataclasses import dataclass

from loadspec.base.words import number
from loadspec.counting.cycles import Cycles
from loadspec.extrapolation.result import Extrapolation
from loadspec.fatigue.damage import equivalent_amplitude
from loadspec.fatigue.life import REFERENCE_CYCLES, FatigueLife, fatigue_life
from loadspec.fatigue.sn_curve import SNCurve
from loadspec.signal.channel import Finding
from loadspec.study.steps.compile import Compiled
from loadspec.study.steps.measure import Measured, carried


@dataclass(frozen=True, eq=False, repr=False)
class Assessed(Compiled):
    """A load after every step. `life` is that of the part which carries it."""

    life: FatigueLife

    def equivalent_of(self, cycles: Cycles) -> float:
        """The equivalent amplitude of other cycles, on the same terms.

        At a frequency, that of the record `repeated` is the record's own, as other programs give it.
        """
        corrected = self.mean_stress.apply(cycles) if self.mean_stress else cycles
        return equivalent_amplitude(corrected, slope=self.slope, cycles=self.life.equivalent_cycles)

    def equivalent_interval(self, life: Extrapolation) -> tuple[float, float]:
        """What the interval of a life's damage makes of its equivalent amplitude."""
        expected = self.equivalent_of(life.cycles)
        low, high = (expected * (end / life.damage) ** (1 / self.slope) for end in life.damage_interval)
        return low, high


def equivalent_cycles(load: Measured) -> float:
    """How many the study asks for."""
    asked = load.study.equivalent
    return asked.frequency * load.life_seconds if asked.frequency else asked.cycles or REFERENCE_CYCLES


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
            equivalent_cycles=equivalent_cycles(load),
        )
    findings = [*load.findings, *life.findings, *_overstated(load, life)]
    return Assessed(**carried(load, Compiled, findings), life=life)
