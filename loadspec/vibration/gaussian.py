"""The pseudo-damage of a stationary Gaussian load, from the moments of its power spectral density (PSD)."""

import math
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from loadspec.base import checks
from loadspec.base.checks import Floats
from loadspec.base.errors import SignalError

Method = Literal["narrow-band", "dirlik", "tovo-benasciutti"]
ORDERS = (
    0,
    1,
    2,
    4,
)  # These moments are needed. Moment n is the integral of the PSD times the frequency in Hz to the power n.
_ONE_LINE = 1e-6  # If the irregularity factor is this near to 1, the wide-band formulas divide zero by zero.


def _bandwidths(moments: Floats) -> tuple[Floats, Floats]:
    """Return the bandwidth parameters α1 and α2. The second is the irregularity factor, and both are 1 for one frequency."""
    m0, m1, m2, m4 = moments
    second = np.minimum(m2 / np.sqrt(m0) / np.sqrt(m4), 1 - _ONE_LINE)
    return np.clip(m1 / np.sqrt(m0) / np.sqrt(m2), second, 1 - _ONE_LINE / 4), second


def _dirlik(moments: Floats, slope: float) -> Floats:
    """Return Dirlik's damage divided by the narrow-band damage. His amplitudes mix an exponential and two Rayleigh laws."""
    first, second = _bandwidths(moments)
    d1 = 2 * second * (first - second) / (1 + second**2)
    rest = 1 - second - d1 + d1**2
    r = (second - first * second - d1**2) / rest
    d2 = rest / (1 - r)
    # Dirlik's Q is 1.25 (α2 - D3 - D2 R) / D1, which simplifies to 1.25 D1.
    exponential = (
        d1 * (1.25 * d1) ** slope * math.gamma(1 + slope) / 2 ** (slope / 2) / math.gamma(1 + slope / 2)
    )
    return (exponential + d2 * np.abs(r) ** slope + 1 - d1 - d2) / second


def _tovo_benasciutti(moments: Floats, slope: float) -> Floats:
    """Return the damage by Tovo and Benasciutti's weight of 2005, divided by the narrow-band damage."""
    first, second = _bandwidths(moments)
    apart = first - second
    weight = apart * (1.112 * (1 - first) * np.exp(2.11 * second) * (1 - second) + apart) / (1 - second) ** 2
    return weight + (1 - weight) * second ** (slope - 1)


_CORRECTIONS: dict[Method, Callable[[Floats, float], Any]] = {
    "narrow-band": lambda moments, slope: 1.0,
    "dirlik": _dirlik,
    "tovo-benasciutti": _tovo_benasciutti,
}


def damage_rate(moments: Floats, slope: float, method: Method) -> Floats:
    """Return the pseudo-damage per second of Gaussian loads. The first axis of `moments` runs through `ORDERS`."""
    narrow_band = (
        np.sqrt(moments[2] / moments[0]) * (2 * moments[0]) ** (slope / 2) * math.gamma(1 + slope / 2)
    )
    return narrow_band * _CORRECTIONS[method](moments, slope)


def largest_peak(variance: Any, crossings: Any) -> Any:
    """Return the expected largest magnitude of a Gaussian signal that crosses zero upwards so many times."""
    root = np.sqrt(2 * np.log(np.maximum(2 * crossings, math.e)))
    return np.sqrt(variance) * (root + np.euler_gamma / root)


def spectral_damage(
    frequency: ArrayLike, psd: ArrayLike, seconds: float, slope: float = 5, method: Method = "dirlik"
) -> float:
    """Return the pseudo-damage, Σ count × amplitude^slope, of a stationary Gaussian load with this power spectral density.

    A load with bumps or shocks is not Gaussian, and does far more damage than its PSD shows. Count such a load with
    `rainflow`, or with `response_spectra` if it is an acceleration.

    Parameters
    ----------
    frequency : array_like
        The frequencies in Hz, in rising order.
    psd : array_like
        The one-sided power spectral density (PSD) at these frequencies, in the load's unit squared per Hz. It is integrated
        by the trapezoidal rule, so it needs closely spaced frequencies. For a shaker test, use the test's `density`.
    seconds : float
        How long the load acts.
    slope : float
        Slope k of the S-N curve, N ∝ amplitude^-k.
    method : {"dirlik", "tovo-benasciutti", "narrow-band"}
        "narrow-band" takes one cycle with a Rayleigh amplitude for each upward crossing of the mean, which is an upper
        bound. The other two are fits to the rainflow counts of simulated wide-band loads.

    Returns
    -------
    float
        The expected pseudo-damage, in the load's unit to the power of the slope. It compares with `pseudo_damage`.

    References
    ----------
    :doc:`/book/manual/response_spectra`

    Examples
    --------
    A variance of 1 near 10 Hz gives 10 cycles a second, whose amplitudes have a mean square of 2.

    >>> frequency = np.linspace(9.5, 10.5, 101)
    >>> round(spectral_damage(frequency, np.ones(101), seconds=100, slope=2, method="narrow-band"))
    2001
    """
    frequency, psd = checks.finite_vector("frequency", frequency), checks.finite_vector("psd", psd)
    checks.same_length(frequency=frequency, psd=psd)
    checks.one_of("method", method, _CORRECTIONS)
    seconds, slope = checks.positive("seconds", seconds), checks.positive("slope", slope)
    if frequency.size < 2 or frequency[0] < 0 or np.any(np.diff(frequency) < 0):
        raise SignalError(
            "frequency must hold at least two frequencies in rising order, and none below zero."
        )
    if psd.min() < 0:
        raise SignalError(
            f"psd must not be negative, but it reaches {psd.min():g}. If it is in dB, convert it first."
        )
    moments = np.array([np.trapezoid(psd * frequency**order, frequency) for order in ORDERS])
    return float(seconds * damage_rate(moments, slope, method)) if moments.all() else 0.0
