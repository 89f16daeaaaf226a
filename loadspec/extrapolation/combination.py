"""Extrapolate a life that consists of parts, such as operating conditions, segments or stages."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from loadspec.base.checks import Ints
from loadspec.base.names import POOLING
from loadspec.counting.cycles import superpose
from loadspec.extrapolation.fitting import fit_life
from loadspec.extrapolation.job import Job, TooFewCycles
from loadspec.extrapolation.result import Extrapolation
from loadspec.signal.channel import Finding

# If a part does at most this share of the damage, its warning about few cycles may become a note.
MINOR = 0.02


def fit_or_repeat(job: Job, confidence: float) -> Extrapolation:
    """Extrapolate the cycles of a job. If they are too few for its method, only repeat them, and add a warning."""
    try:
        return fit_life(job, confidence)
    except TooFewCycles:
        fallback = "auto" if job.method in POOLING else "linear"
        life = fit_life(replace(job, method=fallback, options={}), confidence)
    message = f"There are too few cycles to fit the method {job.method}. They are only repeated, so none is larger than measured."
    return life.noting(Finding("few-cycles", message, "warning"))


def life_and_parts(
    whole: Job, parts: Sequence[tuple[str, Job]], confidence: float
) -> tuple[Extrapolation, list[Extrapolation]]:
    """Return the extrapolation of the whole life, and the extrapolation of each of its named `parts`.

    `whole` holds the cycles of all parts, one part after another. The model of the largest cycles (the method "tail") is
    fitted once, to all cycles, and its lifetime spectrum is then divided among the parts. The other methods fit each part
    separately.
    """
    if whole.method in POOLING or len(parts) == 1:
        life = fit_or_repeat(whole, confidence)
        if len(parts) == 1:
            return life, [life]
        owner: Ints = np.repeat(np.arange(len(parts)), [len(job.cycles) for _, job in parts])[life._sources]
        shares = [(life.cycles[owner == n], job) for n, (_, job) in enumerate(parts)]
        return life, [
            Extrapolation(cycles, job.cycles, life.method, job.factor, life.slope, confidence, job)
            for cycles, job in shares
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
