"""Choosing a method from the record alone."""

from dataclasses import replace

from loadspec.channel import Finding
from loadspec.extrapolation.job import Job, Outcome
from loadspec.extrapolation.methods import tail
from loadspec.extrapolation.tail_model.fit import fit
from loadspec.words import counted


def extrapolate(job: Job) -> Outcome:
    """`tail`, unless there is nothing larger to find or too little to find it from; then `linear`."""
    model = job.model or fit(job)
    outcome = replace(Outcome(job.cycles.scaled(job.factor), model), method="linear")
    doubtful = False
    if job.factor <= 1:
        reason = "the life is no longer than the record"
    elif model.bounded:
        reason = (
            "the load keeps running from one exact level to another, so its largest cycle has been measured"
        )
    elif model.law is None:
        reason = f"there are too few cycles to fit a tail ({counted(model.events, 'large event')}); none is larger than measured"
        doubtful = True
    else:
        outcome = replace(tail.extrapolate(replace(job, model=model)), method="tail")
        reason = "the load is not seen to run between two stops, and its large cycles are many enough to show how they thin out"
    kind = "few-cycles" if doubtful else "method-choice"
    choice = Finding(
        kind, f"The method {outcome.method} was chosen, because {reason}.", "warning" if doubtful else "note"
    )
    return replace(outcome, findings=(choice, *outcome.findings))
