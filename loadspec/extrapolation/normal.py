"""The standard normal distribution. Importing it from scipy would take a third of the run time for a short record."""

import math

import numpy as np

from loadspec.base.checks import Floats
from loadspec.base.kernels import heavy_kernel, is_compiling

_SHAPE = 0.147  # With this constant, Winitzki's approximation to the inverse error function is within 0.2%.
_CERTAIN, _IMPOSSIBLE = -6.0, 28.0  # Beyond these arguments, erfc is 2 or 0 to the last bit.


@heavy_kernel
def _erfc(values: Floats) -> Floats:
    found = np.empty(values.size)
    for i in range(values.size):
        found[i] = math.erfc(values[i])
    return found


def cdf(z: Floats) -> Floats:
    """Return the probability that a standard normal variable is below each `z`."""
    x = np.ravel(z) * -math.sqrt(0.5)
    if is_compiling():
        twice = _erfc(x)
    else:
        twice, between = np.where(x < 0, 2.0, 0.0), ~((x < _CERTAIN) | (x > _IMPOSSIBLE))
        twice[between] = np.fromiter(map(math.erfc, x[between].tolist()), float)
    twice *= 0.5
    return twice.reshape(np.shape(z))


def quantile(share: Floats | float) -> Floats:
    """Return the inverse of `cdf`, for probabilities between 0 and 1."""
    tail = np.minimum(share, 1 - share)
    depth = -np.log(4 * tail * (1 - tail))
    half = 2 / (np.pi * _SHAPE) - depth / 2
    z = -np.sqrt(2 * np.abs(np.sqrt(half**2 + depth / _SHAPE) - half))
    for _ in range(2):  # Each step of Halley's method on the logarithm triples the correct digits.
        below = cdf(z)
        slope, miss = np.exp(-z * z / 2) / (math.sqrt(2 * math.pi) * below), np.log(below / tail)
        z = z - miss / (slope + miss * (z + slope) / 2)
    return np.where(share > 0.5, -z, z)
