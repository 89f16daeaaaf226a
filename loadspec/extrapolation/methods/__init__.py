"""The methods of extrapolation.

Each method except "linear" has a module with a function `extrapolate`, which takes a `Job` and the options of the method.
"""

import inspect
from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from typing import get_args

from loadspec.base import checks
from loadspec.base.errors import SettingError
from loadspec.base.names import POOLING, Sampling
from loadspec.base.words import percent
from loadspec.extrapolation.job import Job, Outcome
from loadspec.fatigue.damage import damage_ratio
from loadspec.signal.channel import Finding


def _repeat(job: Job) -> Outcome:
    """Multiply every count by the factor (life length over record length), and add no larger cycle: the method "linear"."""
    return Outcome(job.cycles.scaled(job.factor))


def _function(name: str) -> Callable[..., Outcome]:
    """Return the function of a method. Its module is imported only now, because some methods are slow to import."""
    if name == "linear":
        return _repeat
    family = "kernel." if name.endswith("kde") else "peaks." if name == "pot" else ""
    return import_module(f"{__name__}.{family}{name.replace('-', '_')}").extrapolate


def run_method(job: Job) -> Outcome:
    """Run the method of the job, and keep every cycle within the user's limits."""
    name, run = job.method, _function(job.method)
    known = list(inspect.signature(run).parameters)[1:]
    options = dict(job.options)
    if checks.one_of("sampling", options.pop("sampling", "rank"), get_args(Sampling)) == "random":
        if name == "linear":
            raise SettingError(
                "The method 'linear' only repeats cycles and draws nothing at random. Leave out `sampling`."
            )
        job = replace(job, random=True)
    for option in options:
        if not known:
            raise SettingError(f"The method {name!r} takes no options, but {option!r} was given.")
        checks.one_of(f"option of the method {name!r}:", option, known)
    if job.weights is not None and name not in POOLING:
        job = replace(job, cycles=replace(job.cycles, count=job.cycles.count * job.weights), weights=None)
    return _within_limits(run(job, **options), job)


def _within_limits(outcome: Outcome, job: Job) -> Outcome:
    """Cut the cycles off at the user's limits, and report how much damage that removed."""
    free, clipped = outcome.cycles, outcome.cycles.clipped(*job.limits)
    cut = (clipped.start != free.start) | (clipped.end != free.end)
    if not cut.any():
        return outcome
    ratio = damage_ratio(clipped, free, job.slope)
    message = (
        f"Of the life's cycles, {percent(free.count[cut].sum() / free.total)} would exceed a limit and are cut off "
        f"at it. This lowered the damage by {percent(1 - ratio)}."
    )
    finding = Finding("limits", message, damage_ratio=ratio)
    return replace(outcome, cycles=clipped, findings=(*outcome.findings, finding))
