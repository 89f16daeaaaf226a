"""The few samples of a long signal that a drawing of it shows."""

import numpy as np

from loadspec.channel import Channel
from loadspec.checks import Floats, Ints


def peaks(values: Floats, columns: int = 1500) -> Ints:
    """Positions of the lowest and highest sample in each of `columns` stretches: all that a screen shows."""
    width = -(-values.size // columns)
    if width < 3:
        return np.arange(values.size)
    whole = values.size // width * width
    found = [np.array([0, values.size - 1])]
    for start, parts in ((0, values[:whole].reshape(-1, width)), (whole, values[None, whole:])):
        if parts.size:
            starts = start + width * np.arange(len(parts))
            low, high = parts.argmin(1), parts.argmax(1)
            # A missing sample wins both, and would hide the peaks beside it.
            rows = np.flatnonzero(np.isnan(values[starts + low]))
            low[rows] = np.nan_to_num(parts[rows], nan=np.inf).argmin(1)
            high[rows] = np.nan_to_num(parts[rows], nan=-np.inf).argmax(1)
            found += [starts + low, starts + high]
    return np.unique(np.concatenate(found))


def outline(channel: Channel, columns: int) -> Channel:
    """Only those samples."""
    at = peaks(channel.values, columns)
    return Channel(
        channel.name, channel.unit, channel.values[at], None if channel.time is None else channel.time[at]
    )
