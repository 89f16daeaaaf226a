"""The method "auto", which chooses between "tail" and "linear"."""

from dataclasses import replace

import numpy as np

from loadspec.conditioning.saturation import spans
from loadspec.extrapolation.job import Job, Outcome, TooFewCycles
from loadspec.extrapolation.methods import tail
from loadspec.signal.channel import Finding


def extrapolate(job: Job) -> Outcome:
    """Use the method "tail" if possible, and say why.

    Use "linear" if the life can hold no larger cycles than the record, or if the record has too few large cycles for a
    fit.
    """
    repeated = job.repeated
    outcome = Outcome(repeated, None, tuple(tail.limits_taken(job)), "linear", np.arange(len(repeated)))
    kind, severity = "method-choice", "note"
    if job.recurring.max() <= 1:
        reason = "the life is no longer than the record"
    elif spans(job.cycles, job.stops):
        reason = "the load runs from one limit to the other, so its largest cycle has been measured"
    else:
        try:
            outcome = replace(tail.extrapolate(job), method="tail")
            reason = "the load does not run between two limits, so a longer life can hold larger cycles"
        except TooFewCycles:
            reason = "there are too few large cycles to fit a tail; none is larger than measured"
            kind, severity = "few-cycles", "warning"
    choice = Finding(kind, f"The method {outcome.method} was chosen, because {reason}.", severity)  # type: ignore[arg-type]
    return replace(outcome, findings=(choice, *outcome.findings))
