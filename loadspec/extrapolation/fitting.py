"""Check the settings of one extrapolation job, and run it."""

import warnings
from dataclasses import replace

from loadspec.base import checks
from loadspec.base.errors import LoadspecWarning, SettingError, SignalError
from loadspec.base.names import METHODS
from loadspec.base.words import number, quantity
from loadspec.extrapolation.job import Job
from loadspec.extrapolation.methods import run_method
from loadspec.extrapolation.result import Extrapolation
from loadspec.fatigue.damage import pseudo_damage
from loadspec.signal.channel import Finding

MAX_FACTOR = 1e12


def fit_life(job: Job, confidence: float = 0.9) -> Extrapolation:
    """Extrapolate the cycles of one `Job`, which holds the measured cycles and the settings, and return the result.

    Unlike `extrapolate`, this adds no final warnings, because those apply to a whole life and not to a part of one.
    """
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
        _fitted_damage=pseudo_damage(outcome.cycles, job.slope),
    )


def _check_limits(job: Job) -> list[Finding]:
    """Warn if the measured load exceeds the user's limits. Refuse limits that cover under a tenth of its range."""
    (low, high), (lowest, highest) = job.limits, job.cycles.extremes
    if low <= lowest and highest <= high:
        return []
    conflict = (
        f"The measured load runs from {number(lowest)} to {quantity(highest, job.cycles.unit)}, "
        f"beyond the limits {low:g} and {high:g}."
    )
    if min(high, highest) - max(low, lowest) < 0.1 * (highest - lowest):
        raise SettingError(f"{conflict} Give the limits in the channel's unit.")
    message = f"{conflict} So even measured cycles were cut off at a limit. Check the limits."
    warnings.warn(message, LoadspecWarning, stacklevel=4)
    return [Finding("limits-exceeded", message, "warning")]
