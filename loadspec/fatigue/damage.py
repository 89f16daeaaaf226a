"""Pseudo-damage and the damage-equivalent amplitude. Both need only the slope of an S-N curve, and not its strength."""

import math

import numpy as np
from numpy.typing import ArrayLike

from loadspec.base import checks
from loadspec.base.checks import Floats
from loadspec.base.errors import SignalError
from loadspec.counting.cycles import Cycles, powered, require_cycles


def pseudo_damage(cycles: Cycles, slope: float = 5) -> float:
    """Return the pseudo-damage, the sum of count × amplitude**slope. It compares loads, but does not predict a life.

    Parameters
    ----------
    cycles : Cycles
        The counted or extrapolated cycles.
    slope : float
        Slope k of the S-N curve, N ∝ amplitude^-k.

    Returns
    -------
    float
        The pseudo-damage, in the load's unit to the power of the slope.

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
            f"An amplitude of {cycles.max_amplitude:g} to the power {slope:g} overflows: it is too large to store. "
            "Clean the signal, or express it in a larger unit."
        )
    return damage


def damage_shares(cycles: Cycles, slope: float = 5) -> Floats:
    """Return each row's share of the total pseudo-damage."""
    if (top := cycles.max_amplitude) == 0:
        return np.zeros(len(cycles))
    damage = cycles.count * powered(cycles.amplitude / top, slope)
    return damage / damage.sum()


def damage_ratio(cycles: Cycles, reference: Cycles, slope: float = 5) -> float:
    """Return the pseudo-damage of `cycles` divided by that of `reference`. Large amplitudes cannot make it overflow.

    Parameters
    ----------
    cycles, reference : Cycles
        The two sets of cycles to compare. If their units differ, `cycles` is converted.
    slope : float
        Slope k of the S-N curve, N ∝ amplitude^-k.

    Returns
    -------
    float
        The ratio of the damages. It is infinite if only the reference does no damage, and 1 if neither does any.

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
    """Return the constant amplitude that does the same damage as a spectrum in a given number of cycles.

    Parameters
    ----------
    amplitudes : Cycles or array_like
        The amplitudes of the spectrum. Counted cycles give both the amplitudes and the counts.
    counts : array_like, optional
        The number of cycles at each amplitude. The default is one cycle each.
    slope : float
        Slope k of the S-N curve, N ∝ amplitude^-k.
    cycles : float, optional
        The number of cycles at the equivalent amplitude. The default is the sum of the counts.

    Returns
    -------
    float
        The equivalent amplitude (half a range), in the load's unit.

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
    damage = np.sum(amplitudes.count * powered(amplitudes.amplitude / top, slope))
    return top * float(damage / number) ** (1 / slope)
