"""Pseudo-damage and the damage-equivalent amplitude: what needs a slope but no S-N curve."""

import math

import numpy as np
from numpy.typing import ArrayLike

from loadspec.base import checks
from loadspec.base.checks import Floats
from loadspec.base.errors import SignalError
from loadspec.counting.cycles import Cycles, powered, require_cycles


def pseudo_damage(cycles: Cycles, slope: float = 5) -> float:
    """The sum of count × amplitude**slope. It compares loads; it is not a life.

    Parameters
    ----------
    cycles : Cycles
        As counted or extrapolated.
    slope : float
        Of the S-N curve.

    Returns
    -------
    float
        In the load's unit to the power of the slope.

    References
    ----------
    :doc:`/notebooks/primer/damage`

    Examples
    --------
    >>> pseudo_damage(Cycles.from_amplitudes([1, 2], count=[10, 1]), slope=5)
    42.0
    """
    slope = checks.positive("slope", slope)
    with np.errstate(over="ignore", invalid="ignore"):
        damage = float(np.sum(require_cycles(cycles).count * powered(cycles.amplitude, slope)))
    if not math.isfinite(damage):
        raise SignalError(
            f"An amplitude of {cycles.max_amplitude:g} to the power {slope:g} overflows. "
            "Clean the signal, or express it in a larger unit."
        )
    return damage


def damage_shares(cycles: Cycles, slope: float = 5) -> Floats:
    """Each row's share of the pseudo-damage."""
    if (top := cycles.max_amplitude) == 0:
        return np.zeros(len(cycles))
    damage = cycles.count * powered(cycles.amplitude / top, slope)
    return damage / damage.sum()


def damage_ratio(cycles: Cycles, reference: Cycles, slope: float = 5) -> float:
    """The pseudo-damage of some cycles over that of others, safe from overflow.

    Parameters
    ----------
    cycles, reference : Cycles
        If their units differ, they are converted.
    slope : float
        Of the S-N curve.

    Returns
    -------
    float
        Infinite if only the reference does no damage.

    References
    ----------
    :doc:`/notebooks/primer/damage`

    Examples
    --------
    >>> damage_ratio(Cycles.from_amplitudes([2]), Cycles.from_amplitudes([1]), slope=5)
    32.0
    """
    slope = checks.positive("slope", slope)
    cycles, reference = require_cycles(cycles).like(reference), require_cycles(reference)
    scale = max(cycles.max_amplitude, reference.max_amplitude)
    if scale == 0:
        return 1.0
    ours, theirs = (float(np.sum(c.count * powered(c.amplitude / scale, slope))) for c in (cycles, reference))
    return ours / theirs if theirs else math.inf


def equivalent_amplitude(
    amplitudes: Cycles | ArrayLike,
    counts: ArrayLike | None = None,
    slope: float = 5,
    cycles: float | None = None,
) -> float:
    """The constant amplitude that does the same damage in a given number of cycles.

    Parameters
    ----------
    amplitudes : Cycles or array_like
        Counted cycles stand for both arrays.
    counts : array_like, optional
        Of each amplitude; one each unless given.
    slope : float
        Of the S-N curve.
    cycles : float, optional
        The number of equivalent cycles. By default, the sum of the counts.

    Returns
    -------
    float
        An amplitude, half a range, in the load's unit.

    References
    ----------
    Yang et al. (2023), Eq. 17; :doc:`/notebooks/primer/damage`

    Examples
    --------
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
    return top * float(np.sum(amplitudes.count * powered(amplitudes.amplitude / top, slope)) / number) ** (
        1 / slope
    )
