"""The one way into every method."""

import warnings
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from loadspec import checks
from loadspec.channel import Finding, finite_channel
from loadspec.checks import Floats
from loadspec.conditioning.inspection import inspect
from loadspec.conditioning.saturation import Extremes, Stops, end_stops
from loadspec.conditioning.stationarity import stretch_statistics
from loadspec.counting.cycles import Cycles
from loadspec.counting.rainflow import rainflow_positions
from loadspec.errors import LoadspecWarning, SettingError, SignalError
from loadspec.extrapolation.diagnostics.warnings import ONE_RECORDING, diagnosed
from loadspec.extrapolation.job import Job, bounds
from loadspec.extrapolation.methods import run_method
from loadspec.extrapolation.names import METHODS
from loadspec.extrapolation.result import Extrapolation
from loadspec.words import number, quantity

MAX_FACTOR = 1e12


class Counted(NamedTuple):
    """Counted cycles, with what else is known of their record: as in `Job`, and its `findings`."""

    cycles: Cycles
    stops: Stops
    positions: Floats | None = None
    history: Floats | None = None
    findings: tuple[Finding, ...] = ()


def count(signal: Any, slope: float = 5, limits: Any = None) -> Counted:
    """A history inspected and counted as repeated, or cycles as they are."""
    if isinstance(signal, Counted):
        return signal
    if isinstance(signal, Cycles):
        return Counted(signal, end_stops(signal, given=bounds(limits)))
    channel = finite_channel(signal)
    cycles, first, second = rainflow_positions(channel, "repeat")
    if not len(cycles):
        return count(cycles)
    stretches = stretch_statistics(channel, slope=slope, counted=(cycles, first, second))
    findings = (*channel.findings, *inspect(channel, slope, bounds(limits), stretches))
    positions = np.column_stack([first, second]) / len(channel)
    findings += (ONE_RECORDING,)
    stops = end_stops(cycles, [Extremes.of(channel.values)], positions, bounds(limits))
    return Counted(cycles, stops, positions, channel.values, findings)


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
    counted = count(signal, checks.positive("slope", slope), limits)
    cycles, stops, positions, history, findings = counted
    job = Job(
        cycles,
        factor,
        float(slope),
        seed,
        bounds(limits),
        stops,
        history,
        positions,
        method=method,
        options=options,
    )
    return diagnosed(fit_life(job, confidence), findings)


def fit_life(job: Job, confidence: float = 0.9) -> Extrapolation:
    """`extrapolate` without its closing diagnostics, which are for a whole life and not for a part of one."""
    checks.one_of("method", job.method, METHODS)
    if checks.positive("factor", job.factor) > MAX_FACTOR:
        raise SettingError(f"factor must be at most {MAX_FACTOR:g}, not {job.factor:g}.")
    if job.cycles.max_amplitude == 0:
        raise SignalError("The signal has no cycles to extrapolate: it is empty or constant.")
    job = replace(job, factor=float(job.factor), seed=checks.whole("seed", job.seed, 0))
    confidence = checks.probability("confidence", confidence)
    findings, outcome = _check_limits(job), run_method(job)
    return Extrapolation(
        outcome.cycles,
        job.cycles,
        outcome.method or job.method,
        job.factor,
        job.slope,
        confidence,
        job,
        outcome.model,
        (*findings, *outcome.findings),
        outcome.sources,
    )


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
    warnings.warn(message, LoadspecWarning, stacklevel=4)
    return [Finding("limits-exceeded", message, "warning")]
