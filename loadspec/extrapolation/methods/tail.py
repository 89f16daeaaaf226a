"""The method "tail": repeat the measured cycles, and scale the largest ones by a new random factor each time."""

from collections.abc import Iterator

import numpy as np

from loadspec.base.words import counted, number, quantity
from loadspec.conditioning.saturation import is_natural, spans
from loadspec.counting.cycles import Cycles
from loadspec.extrapolation.job import Job, Outcome, TooFewCycles
from loadspec.extrapolation.tail_model import growth, spectrum
from loadspec.extrapolation.tail_model.spectrum import Tail
from loadspec.signal.channel import Finding


def limits_taken(job: Job) -> Iterator[Finding]:
    """Yield a finding for each limit of the load that was detected in the record, unless the user's limit is as narrow."""
    for name, sign, stop, given in zip(("lower", "upper"), (-1, 1), job.stops, job.limits, strict=True):
        if sign * stop < sign * given:
            message = f"Took {quantity(stop, job.cycles.unit)} as the load's {name} limit"
            if is_natural(stop, job.cycles.unit):
                yield Finding("limit-taken", f"{message}.")
                continue
            remedy = "If the load cannot go further, confirm it with --limits."
            if np.isfinite(given):
                message += f", not the {given:g} that was given"
                remedy = "No setting can restore those loads: measure again with a wider range."
            message += (
                ", because the record levels off there. If it was the sensor that saturated, it hides larger "
                f"loads, and the life and its intervals are too mild. {remedy}"
            )
            yield Finding("limit-taken", message, "warning")


def _fit_note(job: Job, tail: Tail, life: Cycles) -> Finding:
    given = " before it meets the limits that were given" if np.isfinite(job.limits).any() else ""
    ratio = life.max_amplitude / job.cycles.max_amplitude
    change = (
        f"grows {number(ratio, 3)} times"
        if ratio > 1.005
        else f"is {number(ratio, 3)} times the measured one"
    )
    message = (
        f"The model of the largest cycles (the tail) was fitted to {counted(round(tail.features.events), 'large cycle')}. The "
        f"largest amplitude {change}{given}."
    )
    if growth.freedom(tail.features).max() < 0.5:
        message += " It grows little, because many cycles end at almost the same peak and valley, as they do near a limit."
    return Finding("tail-fit", message)


def extrapolate(job: Job) -> Outcome:
    """Return the lifetime spectrum: the largest measured cycles recur with random scale factors, and the others unchanged."""
    tail = spectrum.fit(job)
    if tail.features.events <= growth.FEWEST and not spans(job.cycles, job.stops):
        raise TooFewCycles(
            f"The record has {counted(round(tail.features.events), 'large cycle')}: too few to fit a tail, which is the model "
            "of the largest cycles. Measure for longer, or use the method 'linear'."
        )
    cycles, sources = spectrum.life_cycles(job, tail)
    return Outcome(cycles, tail, (*limits_taken(job), _fit_note(job, tail, cycles)), sources=sources)
