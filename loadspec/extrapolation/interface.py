"""The one way into every method."""

import inspect
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from loadspec import checks
from loadspec.channel import Finding, finite_channel
from loadspec.counting.cycles import Cycles
from loadspec.counting.rainflow import rainflow
from loadspec.errors import LoadspecWarning, SettingError, SignalError
from loadspec.extrapolation.job import Job, Outcome, bounds
from loadspec.extrapolation.names import METHODS
from loadspec.extrapolation.sampling import FEW, split_at_gate
from loadspec.fatigue.damage import damage_ratio, pseudo_damage
from loadspec.words import number, percent, quantity

MAX_FACTOR = 1e12


@dataclass(frozen=True, eq=False)
class Extrapolation:
    """The cycles of a whole life, and how they came about.

    `method` is the one that ran, `model` what it fitted, and `measured` the cycles it was given.
    """

    cycles: Cycles
    measured: Cycles
    method: str
    factor: float
    slope: float
    model: Any = None
    findings: tuple[Finding, ...] = ()
    _again: Callable[[float], Cycles] | None = field(default=None, repr=False)

    def redrawn(self, factor: float) -> Cycles:
        """The cycles of a life of another length, from the same fit."""
        if self._again is None:
            raise SettingError("A superposed life has no single fit to draw from. Redraw its parts.")
        return self._again(checks.positive("factor", factor))

    @property
    def damage(self) -> float:
        """The life's pseudo-damage."""
        return pseudo_damage(self.cycles, self.slope)

    @property
    def max_amplitude(self) -> float:
        """The largest amplitude to expect in the life."""
        return self.cycles.max_amplitude


def extrapolate(
    signal: Any,
    factor: float,
    method: str = "auto",
    slope: float = 5,
    seed: int = 0,
    limits: tuple[float | None, float | None] | None = None,
    **options: Any,
) -> Extrapolation:
    """The cycles of a life `factor` times as long as the record.

    `signal` is a time history, which is counted as a repeated record and not cleaned, or counted
    cycles. `limits` are the lowest and highest load that is physically possible; a cycle that
    would pass one stops at it. `options` go to the method.

    >>> life = extrapolate([0, 4, 1, 3, 0], factor=100, method="linear", slope=3)
    >>> life.cycles.total, life.damage
    (200.0, 900.0)
    """
    checks.one_of("method", method, METHODS)
    if checks.positive("factor", factor) > MAX_FACTOR:
        raise SettingError(f"factor must be at most {MAX_FACTOR:g}, not {factor:g}.")
    channel = None if isinstance(signal, Cycles) else finite_channel(signal)
    measured = signal if channel is None else rainflow(channel, "repeat")
    if measured.max_amplitude == 0:
        raise SignalError("The signal has no cycles to extrapolate: it is empty or constant.")
    rng = np.random.default_rng(checks.whole("seed", seed, 0))
    job = Job(measured, float(factor), checks.positive("slope", slope), rng, bounds(limits), channel)
    findings = _check_limits(job)
    if method == "auto":
        method = "adaptive-kde" if split_at_gate(measured)[1].total >= FEW else "linear"
    outcome = _within_limits(_method(method, options)(job, **options), job)
    again = partial(_draw_again, replace(job, model=outcome.model), method, options, seed)
    findings += outcome.findings
    return Extrapolation(
        outcome.cycles, measured, method, job.factor, job.slope, outcome.model, tuple(findings), again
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
    return Outcome(held, outcome.model, (*outcome.findings, Finding("limits", message, damage_ratio=ratio)))
