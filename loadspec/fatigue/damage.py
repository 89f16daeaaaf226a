"""Pseudo-damage and the damage-equivalent amplitude: what needs a slope but no S-N curve."""

import math
from typing import Any

import numpy as np

from loadspec import checks
from loadspec.checks import Floats
from loadspec.counting.cycles import Cycles, require_cycles
from loadspec.errors import SignalError


def pseudo_damage(cycles: Cycles, slope: float = 5) -> float:
    """The sum of count × amplitude**slope. It compares loads; it is not a life.

    >>> pseudo_damage(Cycles.from_amplitudes([1, 2], count=[10, 1]), slope=5)
    42.0
    """
    slope = checks.positive("slope", slope)
    with np.errstate(over="ignore", invalid="ignore"):
        damage = float(np.sum(require_cycles(cycles).count * cycles.amplitude**slope))
    if not math.isfinite(damage):
        raise SignalError(
            f"An amplitude of {cycles.max_amplitude:g} to the power {slope:g} overflows. "
            "Clean the signal, or express it in a larger unit."
        )
    return damage


def damage_shares(cycles: Cycles, slope: float = 5) -> Floats:
    """Each row's share of the pseudo-damage."""
    if cycles.max_amplitude == 0:
        return np.zeros(len(cycles))
    damage = cycles.count * (cycles.amplitude / cycles.max_amplitude) ** slope
    return damage / damage.sum()


def damage_ratio(cycles: Cycles, reference: Cycles, slope: float = 5) -> float:
    """The pseudo-damage of `cycles` over that of `reference`, safe from overflow."""
    scale = max(cycles.max_amplitude, reference.max_amplitude)
    if scale == 0:
        return 1.0
    ours, theirs = (float(np.sum(c.count * (c.amplitude / scale) ** slope)) for c in (cycles, reference))
    return ours / theirs if theirs else math.inf


def equivalent_amplitude(
    amplitudes: Any, counts: Any = None, slope: float = 5, cycles: float | None = None
) -> float:
    """The constant amplitude that does the same damage in `cycles` cycles.

    `cycles` defaults to the sum of `counts`. Counted cycles can stand for both arrays.

    >>> round(equivalent_amplitude([1, 2], [31, 1], slope=5, cycles=63), 12)
    1.0
    """
    slope = checks.positive("slope", slope)
    if not isinstance(amplitudes, Cycles):
        amplitudes = Cycles.from_amplitudes(amplitudes, count=1.0 if counts is None else counts)
    top = amplitudes.max_amplitude
    number = amplitudes.total if cycles is None else checks.positive("cycles", cycles)
    if number == 0:
        raise SignalError("There are no cycles, so there is no equivalent amplitude.")
    if top == 0:
        return 0.0
    return top * float(np.sum(amplitudes.count * (amplitudes.amplitude / top) ** slope) / number) ** (
        1 / slope
    )
