"""The extremes and the largest step of a signal, found in one pass over its samples."""

from typing import NamedTuple

import numpy as np

from loadspec.base.checks import Floats
from loadspec.base.kernels import kernel


class Reach(NamedTuple):
    """The minimum and maximum of a signal, the index at which each first occurs, and the largest change between samples."""

    low: float
    high: float
    low_at: int
    high_at: int
    step: float

    @classmethod
    def of(cls, values: Floats) -> "Reach":
        """Scan the samples, and return their extremes and their largest step from one sample to the next."""
        if not values.size:
            return cls(np.inf, -np.inf, 0, 0, 0.0)
        low_at, high_at, step = _scan(values)
        return cls(float(values[low_at]), float(values[high_at]), low_at, high_at, float(step))

    @property
    def span(self) -> float:
        """The range of the samples, from the lowest to the highest."""
        return self.high - self.low


@kernel
def _scan(values: Floats) -> tuple[int, int, float]:
    low = high = before = values[0]
    low_at, high_at, largest = 0, 0, 0.0
    for i in range(values.size):
        value = values[i]
        step, before = abs(value - before), value
        # Few samples set a new extreme, so one branch serves all three tests.
        if (value < low) | (value > high) | (step > largest):
            if value < low:
                low, low_at = value, i
            if value > high:
                high, high_at = value, i
            largest = max(largest, step)
    return low_at, high_at, largest
