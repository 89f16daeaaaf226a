"""The second step: from each stratum to its part of the life."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from loadspec.channel import Finding
from loadspec.conditioning.saturation import Stops, end_stops, tighter
from loadspec.counting.cycles import Cycles, superpose
from loadspec.errors import SignalError
from loadspec.extrapolation.combination import combine
from loadspec.extrapolation.diagnostics.backtest import Trial, backtest
from loadspec.extrapolation.diagnostics.sufficiency import Sufficiency, sufficiency
from loadspec.extrapolation.diagnostics.validation import Validation, validate
from loadspec.extrapolation.diagnostics.warnings import diagnosed
from loadspec.extrapolation.interface import Counted, fit_life
from loadspec.extrapolation.job import TooFewCycles
from loadspec.extrapolation.result import Extrapolation
from loadspec.fatigue.damage import damage_ratio, pseudo_damage
from loadspec.study.mission import Run
from loadspec.study.steps.measure import Measured, carried
from loadspec.study.strata import Stratum, at_percentile

ZHANG_FACTORS = (10, 20, 30, 50, 100)


@dataclass(frozen=True, eq=False, repr=False)
class Extrapolated(Measured):
    """`parts` are the strata with their lives, and `extrapolation` the whole. `repeated` is the measurement
    repeated to the same length, which any method is held against. A fleet has its percentile customer's life too.
    """

    parts: list[tuple[Stratum, Extrapolation]]
    extrapolation: Extrapolation
    repeated: Cycles
    validation: Validation
    sufficiency: Sufficiency
    customer_life: tuple[Stratum, Extrapolation] | None

    @property
    def by_condition(self) -> dict[str, Cycles]:
        """The life's cycles by condition; by segment where there is only one condition."""
        single = len({stratum.condition for stratum, _ in self.parts}) == 1
        found: dict[str, list[Cycles]] = {}
        for stratum, part in self.parts:
            found.setdefault(stratum.name if single else stratum.condition, []).append(part.cycles)
        return {name: superpose(parts) for name, parts in found.items()}

    @property
    def worst(self) -> tuple[Stratum, Extrapolation]:
        """The stratum that does the most damage."""
        return max(self.parts, key=lambda pair: pair[1].damage)

    @property
    def damage_by_factor(self) -> dict[int, float]:
        """The damage over that of the record repeated, if the life were each of Zhang's factors."""
        ratios = {}
        for factor in ZHANG_FACTORS:
            scale = factor / self.extrapolation.factor
            life = superpose([part.redrawn(scale * part.factor) for _, part in self.parts])
            ratios[factor] = damage_ratio(life, self.repeated.scaled(scale), self.slope)
        return ratios

    @cached_property
    def backtest(self) -> list[Trial]:
        """Every method on the most damaging recording: each quarter predicts the rest. A fleet has none."""
        record = max(self.kept, key=lambda record: pseudo_damage(record.cycles, self.slope))
        return backtest(record.excerpt, self.slope, self.settings.limits)


def stops_of(runs: Sequence[Run]) -> Stops:
    """The end stops that these runs show together."""
    return end_stops(superpose([run.cycles for run in runs]), [run.record.extremes for run in runs])


def life_of(
    load: Measured, stratum: Stratum, stops: Stops, number: int = 0, placed: bool = True
) -> Extrapolation:
    """A stratum as often as its weight says. Each `number` draws differently. Too few cycles are only repeated."""
    settings, study, record = load.settings, load.study, load.kept[0]
    whole = len(load.kept) == 1 and stratum.cycles.total == record.cycles.total and not record.binned
    history = record.count.turning_points() if whole and settings.method == "pot" else None
    counted = Counted(
        stratum.weighted,
        tighter(stops, end_stops(stratum.cycles)),
        stratum.places if placed else None,
        history,
    )
    shared = (load.slope, study.seed + 7919 * number, settings.limits, study.confidence)
    try:
        return fit_life(counted, stratum.weight, settings.method, *shared, settings.method_options)
    except TooFewCycles:
        repeated = fit_life(counted, stratum.weight, "linear", *shared)
    message = f"There are too few cycles to fit by {settings.method}, so they are only repeated: none is larger than measured."
    return replace(repeated, findings=(*repeated.findings, Finding("few-cycles", message, "warning")))


def extrapolate_load(load: Measured) -> Extrapolated:
    """The life of one load. That of a fleet is its average vehicle's."""
    parts: list[tuple[Stratum, Extrapolation]] = []
    for group, factors in zip(load.groups, load.factors, strict=True):
        stops = stops_of(group.kept)
        for stratum in group.strata(factors, load.run_weights):
            parts.append((stratum, life_of(load, stratum, stops, len(parts))))
    if not parts:
        raise SignalError(f"Channel {load.name!r} has no cycles in any condition.")
    repeated = superpose([stratum.weighted.scaled(stratum.weight) for stratum, _ in parts])
    life = combine([(stratum.name, part) for stratum, part in parts], load.measured, load.factor or 1.0)
    life, customer = diagnosed(life, repeated, load.record_findings), None
    findings = list(dict.fromkeys([*load.findings, *life.findings]))
    if load.study.fleet:
        vehicle = at_percentile(load.vehicles, load.study.fleet.percentile)
        alone = replace(vehicle, weight=(load.factor or 1.0) * load.measured_length / vehicle.exposure)
        customer = vehicle, diagnosed(life_of(load, alone, stops), alone.weighted.scaled(alone.weight), ())
        warnings = [f for f in customer[1].findings if f.severity == "warning" and len(load.vehicles) > 1]
        findings += [replace(f, message=f"For the customer {vehicle.name!r}: {f}") for f in warnings]
    return Extrapolated(
        **carried(load, Measured, findings),
        parts=parts,
        extrapolation=life,
        repeated=repeated,
        validation=validate(life.cycles, repeated, load.slope),
        sufficiency=sufficiency(life),
        customer_life=customer,
    )
