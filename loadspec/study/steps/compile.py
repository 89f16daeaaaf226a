"""The third step: what the bench is to run."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from loadspec.base.errors import SignalError
from loadspec.base.words import duration, number, percent, quantity
from loadspec.bench.drive import Drive
from loadspec.bench.gearbox import gearbox_programme
from loadspec.bench.programme import Programme, block_programme
from loadspec.bench.shortening import shorten
from loadspec.bench.stages import BETWEEN_STAGES, Stage, StagedSpectrum
from loadspec.counting.cycles import Cycles, superpose
from loadspec.counting.revolutions import Revolutions, join, revolution_histogram
from loadspec.extrapolation.diagnostics.warnings import FAR_REACH, supported_amplitude
from loadspec.extrapolation.job import bounds
from loadspec.extrapolation.result import Extrapolation
from loadspec.fatigue.damage import damage_ratio
from loadspec.signal.alignment import align
from loadspec.signal.channel import Finding
from loadspec.signal.segments import sample_seconds
from loadspec.study.division import BETWEEN_SEGMENTS, Division
from loadspec.study.mission import Group, Run
from loadspec.study.settings.study import StagedSettings
from loadspec.study.steps.extrapolate import Extrapolated, life_of, lives_of_parts
from loadspec.study.steps.measure import Measured, carried
from loadspec.study.steps.rig import block_drive, for_rig, shuffled_drive
from loadspec.study.strata import Stratum
from loadspec.study.summary import STAGES

_SAME_DAMAGE = 0.01  # twice what rounding to whole cycles may move


class Customer(NamedTuple):
    """A vehicle of a fleet, a life spent like its recordings, and the programme for that."""

    vehicle: Stratum
    life: Extrapolation
    programme: Programme


@dataclass(frozen=True, eq=False, repr=False)
class Compiled(Extrapolated):
    """The block `programme` for the `design_spectrum`: the life's cycles, or harsher ones if a confidence is asked for.

    The rest is there if the study asks for it. `drives` go by their key in the results.
    """

    design_spectrum: Cycles
    programme: Programme
    customer: Customer | None
    staged: StagedSpectrum | None
    drives: dict[str, Drive]
    revolutions: Revolutions | None
    gearbox_steps: list[dict[str, Any]]

    @property
    def staged_programme(self) -> Programme | None:
        """Any stages in whole cycles, as the rig runs them."""
        return for_rig(self, self.staged.programme(self.programme.frequency)) if self.staged else None

    def _listing(self) -> list[dict[str, Any]]:
        return self.programme._listing()


def _design(load: Extrapolated, life: Extrapolation, part: str) -> Cycles:
    """The cycles that a test must stand for, if the record supports them."""
    _check_supported(load, life, part)
    if (confidence := load.settings.programme.confidence) is None:
        return life.cycles
    cycles = life.at_confidence(confidence)
    _check_supported(load, life, f"the programme at {percent(confidence)} confidence", cycles)
    return cycles


def programme_for(load: Measured, cycles: Cycles, **options: Any) -> Programme:
    """`block_programme` with the load's settings, unless the `options` say otherwise."""
    settings = load.settings.programme.model_dump(exclude={"keep_damage", "confidence"})
    settings |= {"slope": load.slope, "mean_stress": load.mean_stress}
    return block_programme(cycles, **(settings | options))


def _harshness(load: Extrapolated, programme: Programme, cycles: Cycles) -> float:
    """The programme's damage over that of some cycles, after any mean-stress correction."""
    if rule := load.mean_stress:
        return damage_ratio(rule.apply(programme.cycles), rule.apply(cycles), load.slope)
    return damage_ratio(programme.cycles, cycles, load.slope)


def _held_against(load: Extrapolated, programme: Programme, due: Cycles) -> Programme:
    """A notebook's programme, with a warning if it is milder or harsher than what the settings make `due`."""
    test, ratio = programme.cycles, _harshness(load, programme, due)
    if abs(ratio - 1) <= _SAME_DAMAGE:
        return programme
    message = (
        f"This programme does {number(ratio, 3)} times the damage that the life calls for. Its largest "
        f"amplitude is {quantity(test.max_amplitude, load.unit, 3)}, and the life's {number(due.max_amplitude, 3)}."
    )
    finding = Finding("edited-programme", message, "warning", damage_ratio=ratio)
    return replace(programme, damage_ratio=ratio, findings=(finding, *programme.findings))


def _behind(load: Extrapolated, programme: Programme) -> Cycles:
    """The cycles that a programme stands for: its spectrum, unless its levels were changed since."""
    spectrum = programme.spectrum
    if spectrum is None or abs(_harshness(load, programme, spectrum) - 1) > _SAME_DAMAGE:
        return programme.cycles
    return spectrum


def compile_load(
    load: Extrapolated, programme: Programme | None = None, customers: Programme | None = None
) -> Compiled:
    """Every test for one load: around the programmes that a notebook made, or else those of the settings."""
    settings, asked = load.settings, load.settings.programme
    culprit = max(load.parts, key=lambda pair: pair[1].max_amplitude)[0]
    design = _design(load, load.extrapolation, repr(culprit.name) if load.study.conditions else "")
    customer = None
    if load.customer_life:
        vehicle, life = load.customer_life
        due = _design(load, life, f"the customer {vehicle.name!r}")
        own = _held_against(load, customers, due) if customers else programme_for(load, due)
        customer = Customer(vehicle, life, for_rig(load, own))

    shortened = None if asked.keep_damage is None else shorten(design, asked.keep_damage, load.slope)
    due = shortened.cycles if shortened else design
    programme = _held_against(load, programme, due) if programme else programme_for(load, due)
    programme, tested = for_rig(load, programme), _behind(load, programme)
    if shortened and tested.total == due.total:
        unshortened = for_rig(load, programme_for(load, design))
        saved = duration(3600 * max((unshortened.hours or 0) - (programme.hours or 0), 0))
        message = f"{shortened.finding} The block programme, which gathers them anyway, is {saved} shorter."
        programme = replace(
            programme, findings=(replace(shortened.finding, message=message), *programme.findings)
        )
    staged = _staged(load, settings.staged) if settings.staged else None
    in_stages = for_rig(load, staged.programme(programme.frequency)) if staged else None
    drives = {}
    if settings.drive.formats and settings.drive.order == "random":
        drives["drive"] = shuffled_drive(load, programme, tested)
    elif settings.drive.formats:
        drives["drive"] = block_drive(load, programme)
    if drives and in_stages:
        drives["staged_drive"] = block_drive(load, in_stages)
    turning = _revolutions(load, settings.speed) if settings.speed else None
    findings = [
        *load.findings,
        *_far_reach(load, design),
        *programme.findings,
        *(staged.findings if staged else ()),
    ]
    if in_stages:
        findings += [
            f.about("In the staged test") for f in (*in_stages.findings, *_past_limits(load, in_stages))
        ]
    if customer:
        warnings = (f for f in customer.programme.findings if f.severity == "warning")
        findings += [f.about("For the customer") for f in warnings]
    return Compiled(
        **carried(
            load, Extrapolated, findings + [f for drive in drives.values() for f in drive.channel.findings]
        ),
        design_spectrum=design,
        programme=programme,
        customer=customer,
        staged=staged,
        drives=drives,
        revolutions=turning,
        gearbox_steps=gearbox_programme(turning, asked.levels, settings.gear_slope) if turning else [],
    )


def _far_reach(load: Extrapolated, design: Cycles) -> Iterator[Finding]:
    """The life's own warning does not know of a programme at a confidence."""
    reach, confidence = design.max_amplitude / load.measured.max_amplitude, load.settings.programme.confidence
    if confidence and reach > FAR_REACH:
        message = (
            f"At {percent(confidence)} confidence, the programme's largest amplitude is {number(reach, 2)} times the largest "
            f"measured: {quantity(design.max_amplitude, load.unit, 3)}. Make sure that the load can get there."
        )
        yield Finding("far-reach", message, "warning")


def _past_limits(load: Measured, programme: Programme) -> Iterator[Finding]:
    """A stage swings about its own mean, and acceleration raises it, whatever the limits."""
    (low, high), (lowest, highest) = bounds(load.settings.limits), programme.cycles.extremes
    if lowest < low or highest > high:
        message = (
            f"It passes the load's limits: it runs from {number(lowest)} to {quantity(highest, load.unit)}."
        )
        yield Finding("beyond-limit", message, "warning")


def _check_supported(load: Measured, life: Extrapolation, part: str, harsher: Cycles | None = None) -> None:
    """No bench files for a load that the record gives no ground for: the life's, or a `harsher` one made from it."""
    largest = life.max_amplitude if harsher is None else harsher.max_amplitude
    if load.settings.insist or largest <= (supported := supported_amplitude(life)):
        return
    other = "use loadspec's own method (auto)"
    if harsher is not None:
        other = "measure for longer, ask for less confidence"
    raise SignalError(
        f"Channel {load.name!r}{f', in {part}' if part else ''}: the method {life.method!r} gives a largest amplitude of "
        f"{quantity(largest, load.unit, 3)}. The largest measured is {number(life.measured.max_amplitude, 3)}, "
        f"which supports at most {number(supported, 3)}, so nothing was written. Give the load's physical limits "
        f"(--limits LOW HIGH), {other}, or --insist."
    )


def _staged(load: Extrapolated, asked: StagedSettings) -> StagedSpectrum:
    """Each stage taken to the life by the study's method, and accelerated."""
    division = Division([asked.condition])
    runs = [
        Run(record, division, record.shares[STAGES], np.array([np.nan]), load.slope) for record in load.kept
    ]
    whole = superpose([run.cycles for run in runs])
    factor = asked.cycles / whole.total if asked.cycles else load.extrapolation.factor
    strata = Group(runs, runs, "samples").strata(np.array([factor]))
    life = life_of(load, strata, runs, factor)
    _check_supported(load, life, "the staged spectrum")
    lives = {stratum.segment: part.cycles for stratum, part in zip(strata, lives_of_parts(life), strict=True)}
    sums = {key: sum(run.share.sums.get(key, 0) for run in runs) for key in ("samples", "seconds", "load")}
    stages = [
        Stage(name, lives.get(name, whole[:0]), float(level / samples), float(seconds) or None)
        for (_, name), samples, seconds, level in zip(
            division.cells, *np.broadcast_arrays(*sums.values()), strict=True
        )
        if samples
    ]
    for between in (s.cycles for s in strata if s.segment == BETWEEN_SEGMENTS):
        stages.append(
            Stage(
                BETWEEN_STAGES,
                lives[BETWEEN_SEGMENTS],
                float(np.average(between.mean, weights=between.count)),
            )
        )
    return StagedSpectrum(stages, load.slope).accelerated(asked.acceleration, whole.extremes, asked.permitted)


def _revolutions(load: Measured, speed: str) -> Revolutions:
    """The life's revolutions at torque: each condition's, times its factor."""
    parts, gear = [], load.settings.gear
    for group, factors in zip(load.groups, load.factors, strict=True):
        for run in group.kept:
            record, codes = run.record, run.codes
            assert record.others and record.modes
            gears = align(record.modes[gear], record.cleaned, hold=True) if gear else None
            counted = revolution_histogram(record.cleaned, record.others[speed], gear=gears)
            parts.append(
                replace(counted, seconds=sample_seconds(record.cleaned) * factors[codes])[codes >= 0]
            )
    return join(parts)
