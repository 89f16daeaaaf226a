"""The tail model as a method: the measured cycles repeated, the largest of them scaled by a random factor each time."""

from collections.abc import Iterator

import numpy as np

from loadspec.channel import Finding
from loadspec.extrapolation.job import Job, Outcome, TooFewCycles
from loadspec.extrapolation.tail_model import growth, spectrum
from loadspec.extrapolation.tail_model.spectrum import Tail
from loadspec.words import counted, number, quantity


def is_bounded(job: Job) -> bool:
    """Whether the load has been seen to run from one of its own limits to the other."""
    return bool(np.ptp(job.stops) <= 2.02 * job.cycles.max_amplitude)


def limits_taken(job: Job) -> Iterator[Finding]:
    """Each limit that was read from the record, unless the user gave one as tight."""
    for name, sign, stop, given in zip(("lower", "upper"), (-1, 1), job.stops, job.limits, strict=True):
        if sign * stop < sign * given:
            message = f"Took {quantity(stop, job.cycles.unit)} as the load's {name} limit"
            if stop == 0 or (stop == 100 and job.cycles.unit == "%"):
                yield Finding("limit-taken", f"{message}.")
            else:
                message += (
                    ", because the record levels off there. If it was the sensor that saturated, it hides larger "
                    "loads, and the life is too mild. If the load cannot go further, confirm it with --limits."
                )
                yield Finding("limit-taken", message, "warning")


def _remarks(job: Job, tail: Tail) -> Iterator[Finding]:
    record = tail.descriptors
    stretches = (
        "in unknown order"
        if job.places is None
        else f"in about {128 / record.persistence:.0f} independent stretches"
    )
    message = (
        f"Tail fitted to {counted(round(record.events), 'cycle')} {stretches}. Without limits, the largest "
        f"amplitude would grow {number(np.exp(tail.growth), 3)} times."
    )
    yield Finding("tail-fit", message)
    if tail.growth >= np.log(growth.MOST):
        message = f"The estimate is held at {growth.MOST} times the largest measured amplitude; only the interval goes further."
        yield Finding("growth-held", message, "warning")


def extrapolate(job: Job) -> Outcome:
    """Repeat the body, and draw the tail."""
    tail = spectrum.fit(job)
    if tail.descriptors.events <= growth.FEWEST and not is_bounded(job):
        raise TooFewCycles(
            f"The record has {counted(round(tail.descriptors.events), 'large cycle')}: too few to fit a tail. "
            "Measure for longer, or use the method 'linear'."
        )
    cycles, sources = spectrum.draw(job, tail)
    return Outcome(cycles, tail, (*limits_taken(job), *_remarks(job, tail)), sources=sources)
