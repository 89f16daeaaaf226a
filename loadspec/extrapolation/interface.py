"""The one way into every method."""

import inspect
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from loadspec import checks
from loadspec.channel import Channel, Finding, finite_channel
from loadspec.checks import Floats
from loadspec.counting.cycles import Cycles
from loadspec.counting.rainflow import rainflow_positions
from loadspec.errors import LoadspecWarning, SettingError, SignalError
from loadspec.extrapolation.job import Job, Outcome, bounds
from loadspec.extrapolation.names import METHODS
from loadspec.extrapolation.result import Extrapolation
from loadspec.extrapolation.tail import Tail
from loadspec.extrapolation.uncertainty import assess
from loadspec.fatigue.damage import damage_ratio
from loadspec.words import number, percent, quantity

MAX_FACTOR = 1e12


class Counted(NamedTuple):
    """Cycles that are counted already, where their ends lie as shares of the record, and the record if there is one."""

    cycles: Cycles
    places: Floats | None = None
    channel: Channel | None = None


def count(signal: Any) -> Counted:
    """A history counted as repeated, or cycles as they are."""
    if isinstance(signal, Counted | Cycles):
        return signal if isinstance(signal, Counted) else Counted(signal)
    channel = finite_channel(signal)
    cycles, first, second = rainflow_positions(channel, "repeat")
    return Counted(cycles, np.column_stack([first, second]) / max(len(channel), 1), channel)


def extrapolate(
    signal: Any,
    factor: float,
    method: str = "auto",
    slope: float = 5,
    seed: int = 0,
    limits: tuple[float | None, float | None] | None = None,
    confidence: float = 0.9,
    **options: Any,
) -> Extrapolation:
    """The cycles of a life `factor` times as long as the record, with intervals at `confidence`.

    `signal` is a time history, which is counted as a repeated record and not cleaned, or counted
    cycles, whose intervals cannot allow for dependence in time. `limits` are the lowest and highest
    load that is physically possible; a cycle that would pass one stops at it. `options` go to the method.

    >>> life = extrapolate([0, 4, 1, 3, 0], factor=100, method="linear", slope=3)
    >>> life.cycles.total, life.damage
    (200.0, 900.0)
    """
    checks.one_of("method", method, METHODS)
    if checks.positive("factor", factor) > MAX_FACTOR:
        raise SettingError(f"factor must be at most {MAX_FACTOR:g}, not {factor:g}.")
    measured, places, channel = count(signal)
    if measured.max_amplitude == 0:
        raise SignalError("The signal has no cycles to extrapolate: it is empty or constant.")
    rng = np.random.default_rng(checks.whole("seed", seed, 0))
    job = Job(measured, float(factor), checks.positive("slope", slope), rng, bounds(limits), channel, places)
    findings = _check_limits(job)
    outcome = _within_limits(_method(method, options)(job, **options), job)
    return Extrapolation(
        outcome.cycles,
        measured,
        outcome.method or method,
        job.factor,
        job.slope,
        checks.probability("confidence", confidence),
        partial(assess, job, outcome.model if isinstance(outcome.model, Tail) else None),
        outcome.model,
        (*findings, *outcome.findings),
        partial(_draw_again, replace(job, model=outcome.model), method, options, seed),
    )


def _draw_again(job: Job, method: str, options: dict[str, Any], seed: int, factor: float) -> Cycles:
    job = replace(job, factor=factor, rng=np.random.default_rng(seed))
    return _within_limits(_method(method, options)(job, **options), job).cycles


def _method(name: str, options: dict[str, Any]) -> Callable[..., Outcome]:
    run = import_module(f"loadspec.extrapolation.{name.replace('-', '_')}").extrapolate
    known = list(inspect.signature(run).parameters)[1:]
    for option in options:
        if not known:
            raise SettingError(f"The method {name!r} takes no options, but {option!r} was given.")
        checks.one_of(f"option of the method {name!r}:", option, known)
    return run


def _check_limits(job: Job) -> list[Finding]:
    (low, high), (lowest, highest) = job.limits, job.cycles.extremes
    if low <= lowest and highest <= high:
        return []
    conflict = (
        f"The measured load runs from {number(lowest)} to {quantity(highest, job.cycles.unit)}, "
        f"beyond the limits {low:g} and {high:g}."
    )
    if min(high, highest) - max(low, lowest) < 0.1 * (highest - lowest):
        raise SettingError(f"{conflict} Give the limits in the channel's unit.")
    message = f"{conflict} Measured cycles were cut off there too: check the limits."
    warnings.warn(message, LoadspecWarning, stacklevel=3)
    return [Finding("limits-exceeded", message, "warning")]


def _within_limits(outcome: Outcome, job: Job) -> Outcome:
    free, (low, high) = outcome.cycles, job.limits
    start, end = np.clip(free.start, low, high), np.clip(free.end, low, high)
    cut = (start != free.start) | (end != free.end)
    if not cut.any():
        return outcome
    held = replace(free, start=start, end=end)
    ratio = damage_ratio(held, free, job.slope)
    message = (
        f"Of the life's cycles, {percent(free.count[cut].sum() / free.total)} would pass a limit and stop "
        f"at it. This lowered the damage by {percent(1 - ratio)}."
    )
    return replace(
        outcome, cycles=held, findings=(*outcome.findings, Finding("limits", message, damage_ratio=ratio))
    )
