"""Turning points: the peaks and valleys that counting starts from."""

import numpy as np

from loadspec.base import checks
from loadspec.base.checks import Floats, Ints
from loadspec.base.kernels import kernel
from loadspec.signal.channel import Signal, finite_channel


@kernel
def _turns(values: Floats, gate: float) -> Ints:
    found = np.empty(values.size, np.int64)
    if values.size == 0:
        return found
    # Until the signal has moved by more than the gate, either extreme may be the first turn.
    low = high = 0
    i = 1
    while i < values.size and values[high] - values[low] <= gate:
        if values[i] > values[high]:
            high = i
        elif values[i] < values[low]:
            low = i
        i += 1
    found[0] = min(low, high)
    if values[high] - values[low] <= gate:
        return found[:1]
    size, extreme = 1, max(low, high)
    sign = 1.0 if high > low else -1.0
    for j in range(i, values.size):
        onward = sign * (values[j] - values[extreme])
        if onward > 0:
            extreme = j
        elif -onward > gate:
            found[size] = extreme
            size += 1
            extreme, sign = j, -sign
    found[size] = extreme
    return found[: size + 1].copy()


def turning_positions(signal: Signal, gate: float = 0.0) -> Ints:
    """Return the sample numbers of the peaks and valleys. Both ends are included, and a plateau counts at its start.

    Parameters
    ----------
    signal : Channel, Series or array_like
        A history without missing samples.
    gate : float
        A reversal is ignored if its range does not exceed this value, in the load's unit.

    Returns
    -------
    ndarray of int
        The sample numbers, in rising order.

    References
    ----------
    :doc:`/notebooks/primer/counting`

    Examples
    --------
    >>> turning_positions([0, 1, 3, 3, 2.5, 4, 0], gate=1).tolist()
    [0, 5, 6]
    """
    return _turns(finite_channel(signal).values, checks.positive("gate", gate) if gate else 0.0)


def turning_points(signal: Signal, gate: float = 0.0) -> Floats:
    """Return the peaks and valleys of a history, both ends included.

    Parameters
    ----------
    signal : Channel, Series or array_like
        A history without missing samples.
    gate : float
        A reversal is ignored if its range does not exceed this value, in the load's unit.

    Returns
    -------
    ndarray
        The loads at `turning_positions`, in order.

    References
    ----------
    :doc:`/notebooks/primer/counting`

    Examples
    --------
    >>> turning_points([0, 1, 3, 3, 2, 4]).tolist()
    [0.0, 3.0, 2.0, 4.0]
    """
    channel = finite_channel(signal)
    return channel.values[turning_positions(channel, gate)]


@kernel
def hold_between(values: Floats, turns: Ints) -> Floats:
    """Return `values` made monotonic between the turning points `turns`. The load stays constant during each small reversal."""
    held = np.full(values.size, values[turns[0]])
    for k in range(turns.size - 1):
        rising = values[turns[k + 1]] > values[turns[k]]
        for i in range(turns[k] + 1, turns[k + 1] + 1):
            held[i] = max(held[i - 1], values[i]) if rising else min(held[i - 1], values[i])
    held[turns[-1] :] = values[turns[-1]]
    return held
