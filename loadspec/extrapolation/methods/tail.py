"""The measured cycles repeated, with their few largest blended with a regularised tail."""

from dataclasses import replace

import numpy as np

from loadspec.channel import Finding
from loadspec.checks import Floats
from loadspec.counting.cycles import Cycles, superpose
from loadspec.extrapolation.job import Job, Outcome, TooFewCycles
from loadspec.extrapolation.sampling import ranks
from loadspec.extrapolation.tail_model.fit import BLEND, REPLACED, fit, place_within
from loadspec.words import counted, quantity

# The record repeated is an unbiased measure of damage, so the tail may add this much and take nothing away.
MOST_ADDED = 0.05


def _body(job: Job, taken: Floats, drawn: Cycles) -> Cycles:
    """The record repeated, less the share of its `taken` cycles that the `drawn` ones stand for."""
    cycles, amplitude = job.cycles, job.cycles.amplitude
    scale = drawn.max_amplitude
    each = (amplitude / scale) ** job.slope
    added = float(np.sum(drawn.count * (drawn.amplitude / scale) ** job.slope)) / job.factor
    whole, largest = float(np.sum(cycles.count * each)), float(np.sum(taken * each))
    removed = np.clip(BLEND * largest, added - MOST_ADDED * whole, added)
    share = min(removed / largest, 1) if largest else 1
    left = cycles.count - share * taken
    # The smaller half makes up the number of cycles.
    small = left * (amplitude <= np.median(amplitude))
    if small.any():
        left -= small * min((BLEND - share) * taken.sum() / small.sum(), 1)
    return replace(cycles, count=left * job.factor)


def extrapolate(job: Job) -> Outcome:
    """Repeat the body, and draw the tail."""
    tail, cycles = job.model or fit(job), job.cycles
    if tail.bounded:
        message = "The load keeps running from one exact level to another, so nothing larger is added."
        return Outcome(cycles.scaled(job.factor), tail, (Finding("bounded", message),))
    if tail.law is None:
        raise TooFewCycles(
            f"The record has {counted(tail.events, 'separate large event')}: too few to fit a tail. "
            "Measure for longer, or use the method 'linear'."
        )
    taken = np.minimum(np.bincount(tail.rows[:REPLACED], minlength=len(cycles)), cycles.count)
    exceedance, count = ranks(BLEND * taken.sum() * job.factor, job.rng)
    amplitude = tail.curve(exceedance * taken.sum(), job.factor)
    parents = cycles[tail.rows[:10]]
    mean = parents.mean[job.rng.integers(len(parents), size=count.size)]
    mean[:20] = np.median(parents.mean)
    low, high = place_within(amplitude, mean, tail.within(job.limits))
    rising = job.rng.random(count.size) < 0.5
    drawn = Cycles(np.where(rising, low, high), np.where(rising, high, low), count, unit=cycles.unit)
    message = (
        f"The tail rests on about {np.median(tail.law.events):.0f} separate events above "
        f"{quantity(float(np.median(tail.law.threshold)), cycles.unit, 3)}, and is blended with the {REPLACED} largest cycles."
    )
    body = _body(job, taken, drawn)
    return Outcome(superpose([drawn, body]), tail, (Finding("tail-fit", message),))
