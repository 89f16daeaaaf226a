"""The record repeated: every cycle more often, and none larger."""

from loadspec.extrapolation.job import Job, Outcome


def extrapolate(job: Job) -> Outcome:
    """Multiply every count by the factor."""
    return Outcome(job.cycles.scaled(job.factor))
