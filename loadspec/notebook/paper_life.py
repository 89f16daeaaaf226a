"""Checking a paper's lifetime spectrum and programme against the record, and against loadspec's own method."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from loadspec.base.words import number, percent, quantity
from loadspec.bench.programme import Programme
from loadspec.counting.cycles import Cycles
from loadspec.extrapolation.diagnostics.sufficiency import sufficiency
from loadspec.extrapolation.diagnostics.validation import validate
from loadspec.extrapolation.diagnostics.warnings import beyond_support, diagnosed
from loadspec.extrapolation.job import bounds
from loadspec.extrapolation.result import Extrapolation
from loadspec.extrapolation.sampling import GATE
from loadspec.fatigue.damage import damage_ratio, pseudo_damage
from loadspec.notebook.paper_settings import Paper
from loadspec.signal.channel import Finding
from loadspec.study.steps.extrapolate import EXTRAPOLATE, Extrapolated
from loadspec.study.steps.measure import Measured
from loadspec.study.strata import Stratum

Parts = Mapping[tuple[str, str], Extrapolation]  # A key is a condition and a segment.

# One step may lose this share of the damage without a warning, because binning alone changes it by a few per cent.
_LOST = 0.05
# Draws may differ in damage by this factor without a warning. The check against the record repeated uses the same factor.
_SCATTER = 1.5


def by_default(load: Measured) -> Extrapolated:
    """Return the load, extrapolated to its life by loadspec's own method."""
    return EXTRAPOLATE.run(replace(load, settings=load.settings.model_copy(update={"method": "auto"})))


def one_run(load: Measured) -> Iterator[Finding]:
    """Yield a warning if the paper's method uses only one of several recordings. It says if another has a higher damage rate."""
    if len(load.kept) == len(load.records):
        return
    rates = {run.record.label: run.damage_rate(load.measure) for run in load.groups[0].runs}
    used, harshest = load.kept[0].label, max(rates, key=lambda label: rates[label])
    message = f"Of {len(load.records)} recordings, the paper's method uses only {used}"
    if rates[used] == rates[harshest]:
        message += ", the most damaging for its length."
    else:
        share = percent(rates[used] / rates[harshest])
        message += f". For its length, and counted whole, it does {share} of the damage that {harshest} does to this load."
    if load.study.factor:
        message += " The life is the factor times the length of this one recording."
    yield Finding("one-run", message, "warning")


def by_chance(lives: Sequence[Cycles], slope: float) -> Iterator[Finding]:
    """Yield a warning if randomly sampled lifetime spectra differ so much in damage that the programme depends on the seed."""
    damages = np.array([pseudo_damage(life, slope) for life in lives])
    if damages.max() > _SCATTER * damages.min() > 0:
        message = (
            f"The lifetime spectrum is one random sample, and {len(lives)} samples differ in damage by a factor of "
            f"{number(damages.max() / damages.min(), 2)}. This one does {number(damages[0] / np.median(damages), 3)} "
            "times their median. Another --seed gives another programme."
        )
        yield Finding("scatter", message, "warning")


def past_limits(load: Measured, programme: Programme) -> Iterator[Finding]:
    """Yield a warning if the programme goes beyond the load's limits, or changes sign although the record never does.

    That can happen because Goodman's rule and acceleration change the loads after the spectrum was clipped at the limits.
    """
    (low, high), (lowest, highest) = bounds(load.settings.limits), programme.cycles.extremes
    margin, reach = 1e-3 * (highest - lowest), f"{number(lowest)} to {quantity(highest, load.unit)}"
    least, most = load.measured.extremes
    if lowest < low - margin or highest > high + margin:
        message = f"The paper's programme exceeds the load's limits: it runs from {reach}. Check that it is safe to run."
        yield Finding("beyond-limit", message, "warning")
    elif (least >= 0 and lowest < -margin) or (most <= 0 and highest > margin):
        message = f"The record never changes sign, but the paper's programme runs from {reach}."
        yield Finding("changes-sign", message, "warning")


def _outside_interval(life: Extrapolation) -> Iterator[Finding]:
    """Yield a warning if the damage interval had to be widened to include the damage by the paper's method."""
    if beyond := beyond_support(life):
        fault = "harsh" if life.damage == life.damage_interval[1] else "mild"
        message = (
            f"The damage by the paper's method is {beyond} at {percent(life.confidence)} confidence, so the programme "
            f"is probably too {fault}. Compare it with loadspec's own method, which a report without --paper uses."
        )
        yield Finding("outside-interval", message, "warning")


def _of_the_route(finding: Finding) -> Finding:
    """Return a warning about the lifetime spectrum, reworded for a spectrum that a paper's method has produced.

    The usual words would blame the extrapolation, but any step of the method may be the cause.
    """
    if finding.kind != "damage-shift" or not finding.damage_ratio:
        return finding
    message = (
        f"The paper's method gives {number(finding.damage_ratio, 3)} times the damage of the record repeated. "
        "The paper's notebook shows at which steps the damage changes."
    )
    return replace(finding, message=message)


def _of_the_record(load: Measured, paper: Paper) -> list[Finding]:
    """Return the notes and warnings about the record, adjusted for a paper whose method has its own cleaning.

    If the method removes spikes, those about spikes are marked as coming from loadspec's cleaning. If it removes trends,
    those about drift are left out.
    """
    found = []
    for finding in load.findings:
        if paper.despikes_itself and finding.kind in ("spikes", "markers"):
            found.append(replace(finding, message=f"In loadspec's own cleaning: {finding}"))
        elif not (paper.detrends and finding.kind == "drift"):
            found.append(finding)
    return found


def _part(load: Measured, condition: str, segment: str, life: Extrapolation) -> tuple[Stratum, Extrapolation]:
    """Return the measured cycles of one condition or segment as a `Stratum`, together with their extrapolation `life`.

    The cycles come from a rainflow matrix, so their positions in the record are unknown and are set to zero.
    """
    nowhere = np.zeros((len(life.measured), 2))
    segment = "" if segment == condition else segment
    return Stratum(condition, segment, life.measured, nowhere, 1, 1, load.slope, life.factor), life


def with_paper_life(
    load: Measured, cycles: Cycles, findings: list[Finding], paper: Paper, parts: Parts
) -> Extrapolated:
    """Return the load with `cycles`, the lifetime spectrum by the paper's method, as its extrapolation.

    The spectrum is compared with the repeated record. Its confidence intervals come from loadspec's own method.
    """
    usual = by_default(load)
    ours, repeated = usual.extrapolation, usual.repeated
    life = Extrapolation(
        cycles, ours.measured, load.settings.method, ours.factor, ours.slope, ours.confidence, ours._job
    )
    shared = [finding for finding in ours.findings if finding.kind in ("one-recording", "limits-exceeded")]
    life = diagnosed(life.noting(*findings), shared)
    life = replace(life, findings=(*map(_of_the_route, life.findings), *_outside_interval(life)))
    samples, positions = sum(record.length for record in load.kept), ours._job.positions
    assert positions is not None  # A study always knows where in the record its cycles lie.
    whole = Stratum(
        "whole record",
        "",
        ours.measured,
        positions,
        samples,
        load.measured_length,
        load.slope,
        ours.factor,
    )
    # The paper's route may have lost the largest cycles, so the gate shrinks with its largest amplitude.
    gate = GATE * min(cycles.max_amplitude / repeated.max_amplitude, 1)
    return replace(
        usual,
        settings=load.settings,
        parts=[_part(load, *key, part) for key, part in parts.items()] or [(whole, life)],
        extrapolation=life,
        validation=validate(cycles, repeated, load.slope, gate),
        sufficiency=sufficiency(life),
        findings=list(dict.fromkeys([*life.findings, *_of_the_record(load, paper)])),
    )


def losses(
    steps: Mapping[str, Cycles], reference: Cycles, slope: float, asked: Sequence[str]
) -> Iterator[Finding]:
    """Yield a warning for each step of the paper's method that loses damage, because that can make the programme too mild."""
    before, consequence = reference, ", so the programme may be too mild."
    if steps and damage_ratio(list(steps.values())[-1], reference, slope) >= 1:
        consequence = ". Other steps add damage, which hides this loss in the total."
    for name, after in steps.items():
        if (kept := damage_ratio(after, before, slope)) < 1 - _LOST:
            step = f"The paper's step “{name}”"
            if name in asked:
                step = f"The step “{name}”, which the settings ask for,"
            message = f"{step} keeps only {percent(kept)} of the damage{consequence}"
            yield Finding("paper-loses-damage", message, "warning", damage_ratio=kept)
        before = after
