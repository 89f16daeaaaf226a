"""The few samples of a long signal that a drawing of it shows."""

import numpy as np

from loadspec.channel import Channel
from loadspec.checks import Floats, Ints


def peaks(values: Floats, columns: int = 1500) -> Ints:
    """Positions of the lowest and highest sample in each of `columns` stretches: all that a screen shows."""
    width = values.size // columns
    if width < 3:
        return np.arange(values.size)
    found = [0, values.size - 1]
    for start in range(0, values.size, width):
        part = values[start : start + width]
        low, high = part.argmin(), part.argmax()
        if np.isnan(part[low]) and not np.isnan(part).all():
            low, high = np.nanargmin(part), np.nanargmax(part)
        found += [start + int(low), start + int(high)]
    return np.unique(found)


def outline(channel: Channel, columns: int) -> Channel:
    """Only those samples."""
    at = peaks(channel.values, columns)
    return Channel(
        channel.name, channel.unit, channel.values[at], None if channel.time is None else channel.time[at]
    )
