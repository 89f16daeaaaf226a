"""The last step: what the extrapolated spectrum means for a part."""

from dataclasses import dataclass, field, replace

from loadspec.bench.programme import Programme
from loadspec.channel import Finding
from loadspec.counting.cycles import Cycles
from loadspec.fatigue.damage import damage_ratio, equivalent_amplitude
from loadspec.fatigue.mean_stress import MeanStress
from loadspec.fatigue.sn_curve import MINER_RULES, SNCurve
from loadspec.study.settings.study import CurveSettings
from loadspec.study.steps.compile import Compiled
from loadspec.study.steps.measure import carried
from loadspec.words import number

REFERENCE_CYCLES = 1e6


@dataclass(frozen=True, eq=False)
class Life:
    """`cycles` are the life's, at zero mean if a correction was asked for.

    `miner` and `programme_miner` hold Miner's sum by each rule, if there is a `curve`.
    """

    cycles: Cycles
    equivalent_amplitude: float
    curve: SNCurve | None = None
    allowed_damage: float = 1.0
    miner: dict[str, float] = field(default_factory=dict)
    programme_miner: dict[str, float] = field(default_factory=dict)
    findings: tuple[Finding, ...] = ()

    @property
    def lives(self) -> float | None:
        """How many required lives the part is expected to last."""
        return None if self.curve is None else self.curve.life(self.cycles, self.allowed_damage)


@dataclass(frozen=True, eq=False, repr=False)
class Assessed(Compiled):
    """A load after every step."""

    life: Life


def assess_load(load: Compiled) -> Assessed:
    """The life of the part that carries one load."""
    life = assess_life(load.design_spectrum, load.programme, load.settings.sn_curve, load.mean_stress)
    return Assessed(**carried(load, Compiled, [*load.findings, *life.findings]), life=life)


def assess_life(
    spectrum: Cycles, programme: Programme, settings: CurveSettings | None, correction: MeanStress | None
) -> Life:
    """The equivalent amplitude, and Miner's sums of the spectrum and of its programme."""
    slope, findings = programme.slope, []
    cycles, test = (correction.apply(c) if correction else c for c in (spectrum, programme.cycles))
    if correction:
        ratio = damage_ratio(cycles, spectrum, slope)
        message = (
            f"The {correction.rule} mean-stress correction makes the damage {number(ratio, 3)} times as large. "
            "The programme, the equivalent amplitude and the life use it; the pseudo-damage does not."
        )
        findings.append(Finding("mean-stress", message, damage_ratio=ratio))
    equivalent = equivalent_amplitude(cycles, slope=slope, cycles=REFERENCE_CYCLES)
    if settings is None:
        return Life(cycles, equivalent, findings=tuple(findings))

    curve = SNCurve(slope, settings.knee_amplitude, settings.knee_cycles, settings.rule)
    field_sums, test_sums = (
        {rule: replace(curve, rule=rule).damage(c) for rule in MINER_RULES} for c in (cycles, test)
    )
    in_field, on_bench = field_sums[curve.rule], test_sums[curve.rule]
    if in_field > settings.allowed_damage:
        message = (
            f"The part is expected to fail before the end of the life: Miner's sum is {number(in_field, 3)}, "
            f"and {settings.allowed_damage:g} is allowed."
        )
        findings.append(Finding("life-short", message, "warning"))
    if in_field and not 0.8 < on_bench / in_field < 1.25:
        message = (
            f"By Miner's rule ({curve.rule}) the programme does {number(on_bench / in_field, 3)} times the damage "
            "of the life, because its levels are matched on a straight S-N line. More levels narrow this."
        )
        findings.append(Finding("programme-knee", message, "warning", damage_ratio=on_bench / in_field))
    return Life(cycles, equivalent, curve, settings.allowed_damage, field_sums, test_sums, tuple(findings))
