"""The third step: what the bench is to run."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from loadspec.alignment import align
from loadspec.bench.drive import Drive, drive_signal
from loadspec.bench.gearbox import gearbox_programme
from loadspec.bench.programme import Programme, block_programme
from loadspec.bench.reconstruction import random_drive
from loadspec.bench.shortening import shorten
from loadspec.bench.stages import BETWEEN_STAGES, Stage, StagedSpectrum
from loadspec.conditioning.segments import sample_seconds
from loadspec.counting.cycles import Cycles, superpose
from loadspec.counting.revolutions import Revolutions, join, revolution_histogram
from loadspec.errors import SignalError
from loadspec.extrapolation.diagnostics.warnings import supported_amplitude
from loadspec.extrapolation.result import Extrapolation
from loadspec.study.division import BETWEEN_SEGMENTS, Division
from loadspec.study.mission import Group, Run
from loadspec.study.settings.study import StagedSettings
from loadspec.study.steps.extrapolate import Extrapolated, lives_of
from loadspec.study.steps.measure import Measured, carried
from loadspec.study.strata import Stratum
from loadspec.study.summary import STAGES
from loadspec.words import duration, number, percent, quantity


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


def compile_load(load: Extrapolated) -> Compiled:
    """Every test for one load."""
    settings, asked = load.settings, load.settings.programme

    culprit = max(load.parts, key=lambda pair: pair[1].max_amplitude)[0]
    _check_supported(load, load.extrapolation, repr(culprit.name) if load.study.conditions else "")
    if load.customer_life:
        _check_supported(load, load.customer_life[1], f"the customer {load.customer_life[0].name!r}")

    def harshened(life: Extrapolation) -> Cycles:
        if asked.confidence is None:
            return life.cycles
        cycles = life.at_confidence(asked.confidence)
        _check_supported(load, life, f"the programme at {percent(asked.confidence)} confidence", cycles)
        return cycles

    def programme_for(cycles: Cycles) -> Programme:
        options = asked.model_dump(exclude={"keep_damage", "confidence"})
        return block_programme(cycles, slope=load.slope, mean_stress=load.mean_stress, **options)

    design = harshened(load.extrapolation)
    shortened = None if asked.keep_damage is None else shorten(design, asked.keep_damage, load.slope)
    programme = programme_for(tested := shortened.cycles if shortened else design)
    if shortened:
        saved = duration(3600 * max((programme_for(design).hours or 0) - (programme.hours or 0), 0))
        message = f"{shortened.finding} The block programme, which gathers them anyway, is {saved} shorter."
        programme = replace(
            programme, findings=(replace(shortened.finding, message=message), *programme.findings)
        )
    staged = _staged(load, settings.staged) if settings.staged else None
    drives, rate = {}, settings.drive.rate
    if settings.drive.formats and settings.drive.order == "random":
        drives["drive"] = random_drive(tested, asked.frequency, rate, load.study.seed, load.slope, load.name)
    elif settings.drive.formats:
        drives["drive"] = drive_signal(programme, asked.frequency, rate, load.name)
    if drives and staged:
        drives["staged_drive"] = drive_signal(staged.programme(), asked.frequency, rate, load.name)
    turning, customer = _revolutions(load, settings.speed) if settings.speed else None, load.customer_life
    findings = [*load.findings, *programme.findings, *(staged.findings if staged else ())]
    return Compiled(
        **carried(
            load, Extrapolated, findings + [f for drive in drives.values() for f in drive.channel.findings]
        ),
        design_spectrum=design,
        programme=programme,
        customer=Customer(*customer, programme_for(harshened(customer[1]))) if customer else None,
        staged=staged,
        drives=drives,
        revolutions=turning,
        gearbox_steps=gearbox_programme(turning, asked.levels, settings.gear_slope) if turning else [],
    )


def _check_supported(load: Measured, life: Extrapolation, part: str, harsher: Cycles | None = None) -> None:
    """No bench files for a load that the record gives no ground for: the life's, or a `harsher` one made from it."""
    largest = life.max_amplitude if harsher is None else harsher.max_amplitude
    if load.settings.insist or largest <= (supported := supported_amplitude(life)):
        return
    other = "use the method auto" if harsher is None else "measure for longer, ask for less confidence"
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
    life, parts = lives_of(load, [strata], runs, factor)
    _check_supported(load, life, "the staged spectrum")
    lives = {stratum.segment: part.cycles for stratum, part in zip(strata, parts, strict=True)}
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
