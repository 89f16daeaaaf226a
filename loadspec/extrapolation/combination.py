"""One life and its parts: those of its conditions, segments or stages."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from loadspec.base.checks import Ints
from loadspec.counting.cycles import superpose
from loadspec.extrapolation.fitting import fit_life
from loadspec.extrapolation.job import Job, TooFewCycles
from loadspec.extrapolation.names import POOLING
from loadspec.extrapolation.result import Extrapolation
from loadspec.signal.channel import Finding

MINOR = 0.02  # of the damage; that a smaller part has few cycles is only a note


def fit_or_repeat(job: Job, confidence: float) -> Extrapolation:
    """The job's life. Cycles that are too few for its method are only repeated."""
    try:
        return fit_life(job, confidence)
    except TooFewCycles:
        life = fit_life(
            replace(job, method="auto" if job.method in POOLING else "linear", options={}), confidence
        )
    message = f"There are too few cycles to fit by {job.method}, so they are only repeated: none is larger than measured."
    return life.noting(Finding("few-cycles", message, "warning"))


def life_and_parts(
    whole: Job, parts: Sequence[tuple[str, Job]], confidence: float
) -> tuple[Extrapolation, list[Extrapolation]]:
    """`whole` holds the rows of the named `parts`, one after another.

    The tail model is fitted once, to all of them, and its life is shared out. The papers' methods fit each by itself.
    """
    if whole.method in POOLING or len(parts) == 1:
        life = fit_or_repeat(whole, confidence)
        if len(parts) == 1:
            return life, [life]
        owner: Ints = np.repeat(np.arange(len(parts)), [len(job.cycles) for _, job in parts])[life._sources]
        return life, [
            Extrapolation(
                life.cycles[owner == n], job.cycles, life.method, job.factor, life.slope, confidence, job
            )
            for n, (_, job) in enumerate(parts)
        ]
    lives, findings = [fit_or_repeat(job, confidence) for _, job in parts], []
    cycles, total = superpose([part.cycles for part in lives]), sum(part.damage for part in lives)
    for (name, _), part in zip(parts, lives, strict=True):
        minor = part.damage <= MINOR * total and part.max_amplitude < cycles.max_amplitude
        for finding in part.findings:
            if finding.severity == "warning" or finding.kind == "limits":
                severity = "note" if minor and finding.kind == "few-cycles" else finding.severity
                findings.append(replace(finding, message=f"{name}: {finding}", severity=severity))
    method = whole.method if any(part.method == whole.method for part in lives) else "linear"
    life = Extrapolation(cycles, whole.cycles, method, whole.factor, whole.slope, confidence, whole)
    return life.noting(*findings), lives
