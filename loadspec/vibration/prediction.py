"""Guessing samples that were not recorded, by linear prediction: those beyond the end of a record, and those that it dropped.

A signal that is cut off, or filled with a straight line, has a corner. A corner makes oscillators ring that the real
signal would have left at rest.
"""

import numpy as np

from loadspec.base.checks import Floats, Ints
from loadspec.base.kernels import heavy_kernel

EDGE = 8192  # The model of an end is fitted to this many samples, and continues them for at most as many.
_ORDER = 32
# The model assumes white noise with this share of the power. Without any, it would amplify the least error in a smooth signal.
_NOISE = 1e-6
# After a missing sample, the squared error of prediction is at least this many times the usual one.
_SURPRISING = 2
# If a PSD spans less than this factor, the signal excites every oscillator more than a cut does. Nothing is predicted then.
_BROAD = 300
_PARTS = 16  # The usual size of the vibration is the median over so many parts of the samples.
# An end that is this many times larger than usual is a shock, and the signal beyond it is at rest.
_UNUSUAL = 30
_QUIET = 0.02  # A signal is at rest if its vibration is below this share of its whole range.


def _error_filter(values: Floats) -> Floats:
    """Return the weights that turn samples about zero into their errors of prediction, by Burg's method. They are stable."""
    weights, forward, backward = np.ones(1), values[1:], values[:-1]
    noise = _NOISE * np.square(values).sum()
    for _ in range(min(_ORDER, values.size // 3)):
        power = np.square(forward).sum() + np.square(backward).sum() + 2 * noise * np.square(weights).sum()
        if not power:
            break
        reflection = -2 * ((forward * backward).sum() + noise * (weights[1:] * weights[:0:-1]).sum()) / power
        weights = np.append(weights, 0) + reflection * np.append(0, weights[::-1])
        forward, backward = (forward + reflection * backward)[1:], (backward + reflection * forward)[:-1]
    return weights


@heavy_kernel
def _predicted(values: Floats, weights: Floats, size: int) -> Floats:
    order = weights.size - 1
    line = np.zeros(order + size)
    line[:order] = values[values.size - order :]
    for i in range(order, order + size):
        guess = 0.0
        for k in range(order, 0, -1):
            guess -= weights[k] * line[i - k]
        line[i] = guess
    return line[order:]


def _parts(values: Floats) -> tuple[Floats, float]:
    """Return the last of `_PARTS` parts of the samples, and the median of the parts' standard deviations."""
    length = max(values.size // _PARTS, min(values.size, 2))
    parts = values[values.size % length :].reshape(-1, length)
    return parts[-1], float(np.median(parts.std(1)))


def continued(values: Floats, size: int) -> tuple[Floats, float]:
    """Return the `size` samples that most likely follow, and the level into which they fade."""
    values = values[-EDGE:]
    last, usual = _parts(values)
    if last.std() > _UNUSUAL * usual:
        return np.full(size, level := float(np.median(values))), level
    if last.std() <= _QUIET * np.ptp(values):  # An earlier shock says nothing about a quiet end.
        values = last
    centred = values - (level := float(values.mean()))
    weights = _error_filter(centred)
    gains = np.abs(np.fft.rfft(weights, 2048)) ** 2
    if gains.max() < _BROAD * gains.min():
        return np.full(size, level), level
    # Rounding can make the prediction of a pure tone grow.
    guess = np.nan_to_num(_predicted(centred, weights, size))
    most = 2 * np.abs(centred).max()
    fade = np.sin(np.pi / 2 * np.linspace(2, 0, size).clip(max=1)) ** 2
    return level + guess.clip(-most, most) * fade, level


def resting_level(values: Floats, span: float) -> float | None:
    """Return the level at which a signal with this range comes to rest after its last samples, or None if it runs on."""
    last, usual = _parts(values := values[-EDGE:])
    if last.std() <= _QUIET * span:
        return float(np.median(last[-_PARTS:]))
    return float(np.median(values)) if last.std() > _UNUSUAL * usual else None


def is_interrupted(values: Floats, after: Ints) -> bool:
    """Return whether the samples with these numbers follow less well from their past than the others do."""
    centred = values - values.mean()
    errors = np.square(np.convolve(centred, _error_filter(centred))[: values.size])
    return bool(np.median(errors[after]) > _SURPRISING * np.median(errors))


def filled(values: Floats, places: Ints) -> Floats:
    """Return the signal at every whole number up to the last of the `places`, which are those of the `values`.

    The missing samples get the values that make the errors of prediction smallest.
    """
    from scipy.linalg import solveh_banded

    whole = np.interp(np.arange(places[-1] + 1), places, values)
    missing = np.setdiff1d(np.arange(whole.size), places, assume_unique=True)
    mean = values.mean()
    for _ in range(
        3
    ):  # The first model is fitted to straight lines in the holes, and the later ones to better guesses.
        weights = _error_filter(whole - mean)
        order, products = weights.size - 1, np.correlate(weights, weights, "full")
        if not (inner := missing[(missing >= order) & (missing < whole.size - order)]).size:
            break
        bands = np.zeros((min(order + 1, inner.size), inner.size))
        for offset, band in enumerate(bands):
            apart = inner[offset:] - inner[: inner.size - offset]
            band[: apart.size] = np.append(products[order:], 0)[np.minimum(apart, order + 1)]
        bands[0] *= 1 + 1e-9
        whole[inner] -= solveh_banded(bands, np.convolve(whole - mean, products, "same")[inner], lower=True)
    return whole
