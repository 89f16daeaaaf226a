"""The generalised Pareto distribution of excesses over a threshold."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from loadspec.base import checks
from loadspec.base.checks import Floats
from loadspec.base.errors import SignalError

IRREGULAR = -0.5  # Below this shape, the maximum-likelihood estimate loses its usual properties.


@dataclass(frozen=True)
class Pareto:
    """The generalised Pareto distribution, G(z) = 1 − (1 + shape z / scale)^(−1 / shape).

    >>> Pareto(shape=-0.5, scale=2).end_point
    4.0
    """

    shape: float
    scale: float

    @property
    def end_point(self) -> float:
        """The largest possible excess. It is infinite unless the shape is negative."""
        return -self.scale / self.shape if self.shape < 0 else np.inf

    def survival(self, excess: Any) -> Floats:
        """Return the probability of an excess that is larger than this one."""
        z = np.maximum(np.asarray(excess, float), 0) / self.scale
        if self.shape == 0:
            return np.exp(-z)
        with np.errstate(divide="ignore"):
            return np.exp(-np.log1p(np.maximum(self.shape * z, -1)) / self.shape)

    def excess_at(self, exceedance: Any) -> Floats:
        """Return the excess that is exceeded with this probability."""
        depth = -np.log(exceedance)
        return self.scale * (np.expm1(self.shape * depth) / self.shape if self.shape else depth)

    def quantiles(self, size: int) -> Floats:
        """Return the quantiles at the plotting positions i / (size + 1), where `size` sorted excesses are expected."""
        return self.excess_at(np.arange(size, 0, -1) / (size + 1))


def fit(excesses: Any, heavy: bool = True) -> Pareto:
    """Fit a generalised Pareto distribution to the excesses by maximum likelihood.

    The shape is kept at −1 or above, because the likelihood has no maximum below that. With `heavy=False`, the shape is
    also kept at 0 or below.

    For a given θ = shape / scale, the best shape is the mean of ln(1 + θ z). So the search has only one dimension. It
    refines a grid step by step, because a local search may miss the global maximum.
    """
    z = checks.finite_vector("excesses", excesses)
    if z.size < 3 or z.min() < 0 or z.max() == 0:
        raise SignalError("A Pareto fit needs at least three excesses, and none may be negative.")
    top = float(z.max())
    z, count = np.unique(z / top, return_counts=True)
    weight = count / count.sum()
    # The grid is even in s, with θ = e^s − 1. That puts many points near θ = −1, where the likelihood is steep.
    steps = np.linspace(-14, 14, 40)
    for _ in range(6):
        theta = np.expm1(np.where(steps == 0, 1e-9, steps))
        shape = np.maximum(np.log1p(theta[:, None] * z) @ weight, -1)
        best = int(np.argmin(np.log(shape / theta) + shape))
        found = float(shape[best]), float(shape[best] / theta[best])
        steps = np.linspace(steps[max(best - 1, 0)], steps[min(best + 1, steps.size - 1)], 11)
    if found[0] > 0 and not heavy:
        return Pareto(0.0, top * float(z @ weight))
    return Pareto(found[0], found[1] * top)
