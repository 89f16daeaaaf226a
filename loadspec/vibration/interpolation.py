"""The band-limited signal between its samples, in two stages: a long filter doubles the rate, and a short one does the rest."""

import numpy as np

from loadspec.base.checks import Floats
from loadspec.base.kernels import heavy_kernel

# The long filter uses this many samples on each side. It is exact to 0.1% up to 98% of half the sample rate.
_REACH = 128
TAPS = 8  # The short filter uses this many samples. It is exact to 0.1% on a signal whose rate was doubled.
BEFORE = TAPS // 2 - 1  # So many of these lie before the step that the short filter fills.
CONTEXT = _REACH + TAPS // 2  # A stretch of samples needs this many neighbours on each side.
_WEIGHTS = np.sinc(np.arange(_REACH) + 0.5) * np.kaiser(2 * _REACH, 7)[_REACH:]
_WEIGHTS /= 2 * _WEIGHTS.sum()
_AT_ONCE = 1024  # This many samples fit into the processor's fastest cache.


@heavy_kernel
def _doubled(values: Floats, weights: Floats) -> Floats:
    size = values.size - 2 * _REACH + 1
    fine, sums = np.empty(2 * size), np.empty(_AT_ONCE)
    for start in range(0, size, _AT_ONCE):
        count, centre = min(_AT_ONCE, size - start), start + _REACH - 1
        sums[:] = 0
        for k in range(_REACH):
            earlier, later, weight = values[centre - k :], values[centre + 1 + k :], weights[k]
            for i in range(count):
                sums[i] += weight * (earlier[i] + later[i])
        for i in range(count):
            fine[2 * (start + i)], fine[2 * (start + i) + 1] = values[centre + i], sums[i]
    return fine


def doubled(values: Floats) -> Floats:
    """Return a stretch at twice its rate. `values` holds the stretch with `CONTEXT` neighbours on each side.

    The result has `BEFORE` further samples at its start, and `TAPS - BEFORE` at its end, as the short filter needs them.
    """
    first = 2 * (CONTEXT - _REACH + 1) - BEFORE
    return _doubled(values, _WEIGHTS)[first : first + 2 * (values.size - 2 * CONTEXT) + TAPS]


def short_filter(fractions: Floats) -> Floats:
    """Return the weights of `TAPS` samples that give the signal at these fractions of a step, with a row for each fraction.

    The weights have the least squared error up to a quarter of the rate, which is all that a doubled signal holds.
    """
    places = np.arange(TAPS) - BEFORE
    weights = np.linalg.solve(
        np.sinc((places[:, None] - places) / 2), np.sinc((places[:, None] - fractions) / 2)
    )
    return (weights / weights.sum(0)).T
