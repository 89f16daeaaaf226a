"""The methods of extrapolation. Each module has an `extrapolate` that takes a `Job` and its own options."""

import inspect
from dataclasses import replace
from importlib import import_module
from typing import get_args

from loadspec.base import checks
from loadspec.base.errors import SettingError
from loadspec.base.words import percent
from loadspec.extrapolation.job import Job, Outcome
from loadspec.extrapolation.names import POOLING, Sampling
from loadspec.fatigue.damage import damage_ratio
from loadspec.signal.channel import Finding


def run_method(job: Job) -> Outcome:
    """The job's method, with every cycle kept within the limits."""
    name = job.method
    family = "kernel." if name.endswith("kde") else "peaks." if name == "pot" else ""
    run = import_module(f"{__name__}.{family}{name.replace('-', '_')}").extrapolate
    known = list(inspect.signature(run).parameters)[1:]
    options = dict(job.options)
    if checks.one_of("sampling", options.pop("sampling", "rank"), get_args(Sampling)) == "random":
        if name == "linear":
            raise SettingError("The method 'linear' draws nothing, so it has no random sampling.")
        job = replace(job, random=True)
    for option in options:
        if not known:
            raise SettingError(f"The method {name!r} takes no options, but {option!r} was given.")
        checks.one_of(f"option of the method {name!r}:", option, known)
    if job.weights is not None and name not in POOLING:
        job = replace(job, cycles=replace(job.cycles, count=job.cycles.count * job.weights), weights=None)
    return _within_limits(run(job, **options), job)


def _within_limits(outcome: Outcome, job: Job) -> Outcome:
    free, held = outcome.cycles, outcome.cycles.clipped(*job.limits)
    cut = (held.start != free.start) | (held.end != free.end)
    if not cut.any():
        return outcome
    ratio = damage_ratio(held, free, job.slope)
    message = (
        f"Of the life's cycles, {percent(free.count[cut].sum() / free.total)} would pass a limit and stop "
        f"at it. This lowered the damage by {percent(1 - ratio)}."
    )
    return replace(
        outcome, cycles=held, findings=(*outcome.findings, Finding("limits", message, damage_ratio=ratio))
    )
