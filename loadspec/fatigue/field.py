"""Estimating the life of a part from field data: the parts that failed, and the parts that are still running."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from loadspec import draw
from loadspec.base import checks
from loadspec.base.checks import Floats
from loadspec.base.errors import SignalError
from loadspec.base.words import number, with_interval
from loadspec.signal.result import Result


@dataclass(frozen=True, eq=False, repr=False)
class FieldLife(Result):
    """A Weibull fit to field data, with the mean life and the B10 life, by which a tenth of the parts have failed.

    Both have an interval at the level `confidence`.
    """

    failures: Floats
    survivors: Floats
    confidence: float
    shape: float
    scale: float
    mean: float
    mean_interval: tuple[float, float]
    b10: float
    b10_interval: tuple[float, float]

    def failed_by(self, life: Any) -> Floats:
        """Return the share of parts that the fit expects to have failed by this `life`."""
        return -np.expm1(-((np.asarray(life, float) / self.scale) ** self.shape))

    def ranks(self) -> tuple[Floats, Floats]:
        """Return the sorted lives of the failed parts, and their median ranks.

        A median rank estimates the share of all parts that have failed by that life. Johnson's rule adjusts it for the
        parts that are still running.
        """
        failures, total = np.sort(self.failures), self.failures.size + self.survivors.size
        at_risk = total - np.arange(failures.size) - np.searchsorted(np.sort(self.survivors), failures)
        rank = (total + 1) * (1 - np.cumprod(at_risk / (at_risk + 1)))
        return failures, (rank - 0.3) / (total + 0.4)

    def _facts(self) -> dict[str, str]:
        return {
            "Parts": f"{self.failures.size} failed, {self.survivors.size} running",
            "Weibull shape": number(self.shape, 3),
            "Mean life": with_interval(self.mean, self.mean_interval, self.confidence),
            "B10": with_interval(self.b10, self.b10_interval, self.confidence),
        }

    def _columns(self) -> dict[str, Any]:
        lives, ranks = self.ranks()
        return {"life": lives, "median_rank": ranks, "fitted": self.failed_by(lives)}

    def _draw(self, axes: draw.Axes, predicted: float = np.inf, unit: str = "", **style: Any) -> None:
        """Plot the failures on Weibull probability axes, with the fitted line and any `predicted` life."""
        lives, shares = self.ranks()
        style = draw.unless_given(style, markersize=4, label="Failures")
        axes.plot(lives, np.log(-np.log1p(-shares)), "o", **style)
        ends = -np.log1p(-np.array([0.01, 0.99]))
        axes.plot(self.scale * ends ** (1 / self.shape), np.log(ends), label="Weibull fit")
        if np.isfinite(predicted):
            axes.axvline(predicted, color="black", linestyle="--", label="Predicted life")
        ticks = np.array([0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 0.9, 0.99])
        axes.set_yticks(np.log(-np.log1p(-ticks)), [number(100 * tick) for tick in ticks])
        axes.set(xscale="log", xlabel=draw.label("Life", unit), ylabel="Failed [%]")


def field_life(failures: ArrayLike, survivors: ArrayLike = (), confidence: float = 0.9) -> FieldLife:
    """Fit a Weibull distribution to the lives of failed parts, taking the surviving parts into account.

    Without survivors, the mean life is the sample mean, with Student's interval. With survivors the sample mean would
    be too short, so the mean and its interval come from the fit. The B10 life always comes from the fit.

    Parameters
    ----------
    failures : array_like
        The lives of the failed parts, in any unit, such as km. At least three must be different.
    survivors : array_like
        The running lengths of parts that had not failed, in the same unit.
    confidence : float
        The confidence level of the intervals.

    Returns
    -------
    FieldLife
        The fit, with its lives in the unit of `failures`.

    References
    ----------
    :doc:`/book/manual/gears`

    Examples
    --------
    >>> field_life([80, 100, 120]).mean
    100.0
    """
    from scipy import special, stats

    failed, running = checks.finite_vector("failures", failures), checks.finite_vector("survivors", survivors)
    lives = np.append(failed, running)
    if np.unique(failed).size < 3 or lives.min() <= 0:
        raise SignalError("A fit needs at least three different failures, and every life must be above zero.")
    checks.probability("confidence", confidence)
    # The logarithm of a Weibull variable has a Gumbel distribution, which the optimiser fits well at any scale.
    centre, spread = np.log(failed).mean(), np.log(lives).std()
    data = stats.CensoredData((np.log(failed) - centre) / spread, right=(np.log(running) - centre) / spread)
    location, width = np.array(stats.gumbel_l.fit(data)) * spread + (centre, 0)
    z = (np.log(lives) - location) / width
    cross = np.sum(z * np.exp(z))
    curvature = failed.size + np.sum(z * z * np.exp(z))
    information = np.array([[failed.size, cross], [cross, curvature]]) / width**2
    student = float(stats.t.ppf(0.5 + confidence / 2, failed.size - 1))

    def estimate(offset: float, lever: float) -> tuple[float, tuple[float, float]]:
        gradient = np.array([1, lever])
        margin = student * math.sqrt(gradient @ np.linalg.solve(information, gradient))
        log_life = location + offset
        return math.exp(log_life), (math.exp(log_life - margin), math.exp(log_life + margin))

    mean, interval = estimate(special.gammaln(1 + width), special.digamma(1 + width))
    if not running.size:
        mean, margin = float(failed.mean()), student * float(stats.sem(failed))
        interval = mean - margin, mean + margin
    tenth = math.log(-math.log(0.9))
    b10, b10_interval = estimate(width * tenth, tenth)
    shape, scale = 1 / width, math.exp(location)
    return FieldLife(failed, running, confidence, shape, scale, mean, interval, b10, b10_interval)
