"""The method "parametric": Weibull amplitudes and normal means, independent of each other. Either may be a mixture."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from loadspec import draw
from loadspec.base import checks
from loadspec.base.checks import Floats
from loadspec.counting.cycles import Cycles
from loadspec.extrapolation.job import Job, Outcome
from loadspec.extrapolation.methods.kernel.kernels import resolution
from loadspec.extrapolation.sampling import GATE, fit_and_draw, invert
from loadspec.signal.result import Result, columns_of

MOST_COMPONENTS = 3
_BINS = 300
Parameters = tuple[Floats, Floats]  # Each of the two arrays holds one parameter of every component.


@dataclass(frozen=True, eq=False, repr=False)
class Parametric(Result):
    """A distribution of cycles in which the amplitude and the mean are independent.

    The amplitude is `location` plus a mixture of Weibull distributions, with `amplitude_weights`, `shapes` and
    `scales`. The mean is a mixture of normal distributions, with `mean_weights`, `centres` and `deviations`.
    """

    location: float
    amplitude_weights: Floats
    shapes: Floats
    scales: Floats
    mean_weights: Floats
    centres: Floats
    deviations: Floats

    def survival(self, amplitudes: Any) -> Floats:
        """Return the share of the cycles whose amplitude is above each of these amplitudes."""
        excess = np.maximum(np.asarray(amplitudes, float)[..., None] - self.location, 0)
        with np.errstate(over="ignore"):
            return np.sum(self.amplitude_weights * np.exp(-((excess / self.scales) ** self.shapes)), axis=-1)

    def density(self, amplitude: Any, mean: Any) -> Floats:
        """Return the joint probability density of amplitude and mean."""
        excess = np.asarray(amplitude, float)[..., None] - self.location
        mean = np.asarray(mean, float)[..., None]
        across = np.exp(_log_weibull(np.maximum(excess, 1e-300), (self.shapes, self.scales))) * (excess > 0)
        along = np.exp(_log_normal(mean, (self.centres, self.deviations)))
        return np.sum(self.amplitude_weights * across, axis=-1) * np.sum(self.mean_weights * along, axis=-1)

    def amplitude_at(self, exceedance: Floats) -> Floats:
        """Return the amplitudes that are exceeded by these shares of all cycles."""
        depth = np.append(0, np.geomspace(1e-6, 60, 4000))[:, None]
        grid = np.unique(self.location + self.scales * depth ** (1 / self.shapes))
        return invert(grid, self.survival(grid), exceedance)

    def complete(self, amplitude: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return a random mean load and a direction (1 for rising, -1 for falling) for each amplitude."""
        part = rng.choice(self.centres.size, amplitude.size, p=self.mean_weights)
        return rng.normal(self.centres[part], self.deviations[part]), rng.choice([-1.0, 1.0], amplitude.size)

    def _facts(self) -> dict[str, str]:
        return {"Weibull components": str(self.shapes.size), "Normal components": str(self.centres.size)}

    def _listing(self) -> list[dict[str, Any]]:
        weibull = zip(self.amplitude_weights, self.shapes, self.scales, strict=True)
        normal = zip(self.mean_weights, self.centres, self.deviations, strict=True)
        rows: list[tuple] = [
            ("amplitude", weight, self.location, scale, shape) for weight, shape, scale in weibull
        ]
        rows += [("mean", *component, None) for component in normal]
        return [dict(zip(("of", "weight", "location", "scale", "shape"), row, strict=True)) for row in rows]

    def _columns(self) -> dict[str, Any]:
        return columns_of(self._listing())

    def _draw(self, axes: draw.Axes, **style: Any) -> None:
        shares = np.geomspace(1e-6, 1, 200)
        axes.semilogx(shares, self.amplitude_at(shares), **style)
        axes.set(xlabel="Share of the cycles at or above the amplitude", ylabel="Amplitude")


def _log_weibull(x: Floats, parameters: Parameters) -> Floats:
    shape, scale = parameters
    z = shape * np.log(x / scale)
    return np.log(shape / x) + z - np.exp(np.minimum(z, 50))


def _log_normal(x: Floats, parameters: Parameters) -> Floats:
    centre, deviation = parameters
    return -0.5 * ((x - centre) / deviation) ** 2 - np.log(deviation * np.sqrt(2 * np.pi))


def _fit_weibull(x: Floats, weight: Floats, last: Parameters | None) -> Parameters:
    """Fit each Weibull component by weighted maximum likelihood, with Newton's method for the shape."""
    log = np.log(x / x.max())
    shape = np.ones(weight.shape[1]) if last is None else last[0]
    for _ in range(30 if last is None else 2):
        tilted = weight * np.exp(shape * log) + 1e-300
        first, second = (np.sum(tilted * log**power, 0) / tilted.sum(0) for power in (1, 2))
        gradient = 1 / shape + np.sum(weight * log, 0) / weight.sum(0) - first
        newton = shape + gradient / (shape**-2 + second - first**2)
        shape = np.clip(newton, shape / 2, shape * 2).clip(0.3, 50)
    return shape, x.max() * (np.sum(weight * np.exp(shape * log), 0) / weight.sum(0)) ** (1 / shape)


def _fit_normal(x: Floats, weight: Floats, last: Parameters | None) -> Parameters:
    centre = np.sum(weight * x, 0) / weight.sum(0)
    spread = np.sqrt(np.sum(weight * (x - centre) ** 2, 0) / weight.sum(0))
    return centre, np.maximum(spread, np.ptp(x) / _BINS)


def _binned(values: Floats, count: Floats, step: float, edges: Floats) -> tuple[Floats, Floats]:
    """Return the centres and the counts of the bins that are not empty.

    Each value is spread over its quantisation step, so that no component can collapse onto a single value.
    """
    order = np.argsort(values)
    values, upto = values[order] - edges[0], np.append(0, np.cumsum(count[order]))
    moment = np.append(0, np.cumsum(count[order] * values))

    def integral(at: Floats) -> Floats:
        below = np.searchsorted(values, at)
        return at * upto[below] - moment[below]

    held = np.diff(integral(edges - edges[0] + step / 2) - integral(edges - edges[0] - step / 2)) / step
    used = held > 1e-4
    return ((edges[:-1] + edges[1:]) / 2)[used, None], held[used, None]


def _mixture(
    x: Floats, count: Floats, sizes: range, fit: Callable[..., Parameters], log_density: Callable[..., Floats]
) -> tuple[Floats, Parameters]:
    """Fit a mixture of each size by expectation-maximisation, and return the best by the Bayesian information criterion."""
    fits = []
    for size in sizes:
        rank = (np.cumsum(count) - count[:, 0] / 2)[:, None] / count.sum()
        weight = count * (0.01 + (np.floor(rank * size) == np.arange(size)))
        parameters, likelihood = None, -np.inf
        for _ in range(150):
            parameters = fit(x, weight, parameters)
            shares = weight.sum(0) / weight.sum()
            joint = shares * np.exp(np.maximum(log_density(x, parameters), -600)) + 1e-290
            weight = count * joint / joint.sum(1, keepdims=True)
            before, likelihood = likelihood, float(np.sum(count[:, 0] * np.log(joint.sum(1))))
            if abs(likelihood - before) < 1e-3:
                break
        assert parameters is not None
        fits.append(((3 * size - 1) * np.log(count.sum()) - 2 * likelihood, shares, parameters))
    return min(fits, key=lambda found: found[0])[1:]


def fit(cycles: Cycles, components: int | str = "auto") -> Parametric:
    """Fit Weibull amplitudes and normal means by maximum likelihood.

    `components` is the number of components in both mixtures, from 1 to 3. "auto" chooses a number for each mixture.
    """
    exactly = None if components == "auto" else checks.whole("components", components, most=MOST_COMPONENTS)
    sizes = range(exactly or 1, (exactly or MOST_COMPONENTS) + 1)
    amplitude, mean, step = cycles.amplitude, cycles.mean, resolution(cycles) / 2
    location = max(float(amplitude.min()) - step / 2, 0.0)
    # The bins are finer near zero, where a Weibull density changes fastest.
    edges = (amplitude.max() + step / 2 - location) * np.linspace(0, 1, _BINS + 1) ** 2
    binned = _binned(amplitude - location, cycles.count, step, edges)
    amplitude_weights, weibull = _mixture(*binned, sizes, _fit_weibull, _log_weibull)
    edges = np.linspace(mean.min() - step / 2, mean.max() + step / 2, _BINS + 1)
    mean_weights, normal = _mixture(
        *_binned(mean, cycles.count, step, edges), sizes, _fit_normal, _log_normal
    )
    return Parametric(location, amplitude_weights, *weibull, mean_weights, *normal)


def extrapolate(job: Job, gate: float = GATE, components: int | str = "auto") -> Outcome:
    """Fit the distributions of amplitude and mean to the large cycles, and sample the lifetime spectrum from them.

    Cycles below `gate` times the largest amplitude are only repeated.
    """
    return fit_and_draw(job, gate, lambda cycles: fit(cycles, components))
