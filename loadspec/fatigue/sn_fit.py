"""Fitting an S-N curve to tests at constant amplitude, of which some were stopped before the specimen failed."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from loadspec import draw
from loadspec.base import checks
from loadspec.base.checks import Flags, Floats
from loadspec.base.errors import SettingError, SignalError
from loadspec.base.words import counted, number, percent, quantity, with_interval
from loadspec.fatigue.censored_line import CensoredLine
from loadspec.fatigue.sn_curve import SNCurve
from loadspec.signal.channel import Finding
from loadspec.signal.result import Result

_FEWEST_FAILURES = 4  # The line takes two, and a scatter from only one more would mean nothing.
# A run-out must last this many times the expected life before it counts against a straight line.
_FAR_LONGER = 5
_ONE_LEVEL = 1.02  # Amplitudes within this ratio differ by no more than a test machine's tolerance.


@dataclass(frozen=True, eq=False, repr=False)
class SNFit(Result):
    """A straight S-N line that was fitted to specimens, with confidence intervals at the level `confidence`.

    The line has the `slope` k. Its `position` is the median life, in cycles, at the `reference_amplitude`. That is the
    geometric mean of the amplitudes of the failed specimens. The `scatter` is the standard deviation of log10 N.
    """

    amplitudes: Floats
    cycles: Floats
    runouts: Flags
    confidence: float
    unit: str
    reference_amplitude: float
    _line: CensoredLine = field(repr=False)

    @property
    def slope(self) -> float:
        """The slope k of the line, N ∝ amplitude^-k."""
        return -self._line.gradient

    @property
    def position(self) -> float:
        """The median number of cycles to failure at the `reference_amplitude`."""
        return float(10**self._line.intercept)

    @property
    def scatter(self) -> float:
        """The standard deviation of log10 N, by maximum likelihood. Without run-outs, it divides by n and not by n − 2."""
        return self._line.scatter

    @cached_property
    def slope_interval(self) -> tuple[float, float]:
        """The confidence interval of the slope. `block_programme` takes it as its `slopes`."""
        return self._line.interval(0, -1, self.confidence)

    @cached_property
    def position_interval(self) -> tuple[float, float]:
        """The confidence interval of the `position`, in cycles."""
        _, low, high = self.band([self.reference_amplitude])
        return low.item(), high.item()

    @cached_property
    def scatter_interval(self) -> tuple[float, float]:
        """The confidence interval of the `scatter`."""
        return self._line.scatter_interval(self.confidence)

    def band(self, amplitudes: ArrayLike | None = None) -> tuple[Floats, Floats, Floats]:
        """Return amplitudes, and the lower and the upper confidence bound of the median life at each of them.

        The band says how well the line is known. Single specimens scatter more widely. By default it covers the tests.
        """
        if amplitudes is None:
            amplitudes = np.geomspace(self.amplitudes.min() / 1.05, self.amplitudes.max() * 1.05, 15)
        amplitudes = _above_zero("amplitudes", np.atleast_1d(amplitudes))
        distances = np.log10(amplitudes / self.reference_amplitude)
        low, high = 10 ** np.array([self._line.interval(1, x, self.confidence) for x in distances]).T
        return amplitudes, low, high

    def curve(self, survival: float = 0.5, **options: Any) -> SNCurve:
        """Return the estimate of the S-N curve that this share of all parts outlasts.

        The tests show no knee, so the curve is straight. The `options` of `SNCurve.from_point` can add one, as in
        `curve(0.9, knee_cycles=2e6, rule="haibach")`.
        """
        known: dict[str, Any] = {"amplitude": self.reference_amplitude, "unit": self.unit}
        median = SNCurve.from_point(self.slope, cycles=self.position, scatter=self.scatter or None, **known)
        moved = median.at_survival(survival)
        known |= {"cycles": moved.knee_cycles, "scatter": moved.scatter, "survival": moved.survival}
        return SNCurve.from_point(self.slope, **known, **{"knee_cycles": SNCurve.knee_cycles} | options)

    def _outlasting(self) -> int:
        """Return the number of run-outs that have lasted far longer than a line through the failures alone allows."""
        x, y, failed = np.log10(self.amplitudes), np.log10(self.cycles), ~self.runouts
        beyond = y - np.polyval(np.polyfit(x[failed], y[failed], 1), x)
        limit = max(4 * beyond[failed].std(ddof=2), np.log10(_FAR_LONGER))
        return int(np.sum(beyond[self.runouts] > limit))

    @property
    def findings(self) -> tuple[Finding, ...]:
        """The notes and warnings about what the tests cannot show."""
        found = []
        if not self.scatter:
            message = "The failures lie exactly on one line, so there is no scatter and no interval. Give measured lives."
            found.append(Finding("no-scatter", message, "warning"))
        if self.slope_interval[0] < 1:
            message = (
                f"The slope is hardly known, because its interval reaches down to {number(self.slope_interval[0], 2)}. "
                "Test more specimens, at amplitudes that lie further apart."
            )
            found.append(Finding("slope-unknown", message, "warning"))
        if outliers := self._outlasting():
            message = (
                f"The failures cannot explain the long {'life' if outliers == 1 else 'lives'} of {counted(outliers, 'run-out')}, "
                "so the tests probably reach below the knee of the curve. The fitted slope is then too large. Leave out "
                "the tests on those load levels."
            )
            found.append(Finding("runouts-beyond", message, "warning"))
        elif lower := int(np.sum(_ONE_LEVEL * self.amplitudes < self.amplitudes[~self.runouts].min())):
            message = (
                f"The line is fitted through {counted(lower, 'run-out')} below the lowest amplitude of any failure. If "
                "that is below the knee of the curve, the fitted slope is too large. Then leave those tests out."
            )
            found.append(Finding("runouts-below", message))
        return tuple(found)

    def _facts(self) -> dict[str, str]:
        life = with_interval(self.position, self.position_interval, self.confidence, "cycles")
        return {
            "Specimens": f"{np.sum(~self.runouts)} failed, {np.sum(self.runouts)} ran out",
            "Slope": with_interval(self.slope, self.slope_interval, self.confidence),
            "Median life": f"{life} at an amplitude of {quantity(self.reference_amplitude, self.unit)}",
            "Scatter": with_interval(self.scatter, self.scatter_interval, self.confidence),
        }

    def _columns(self) -> dict[str, Any]:
        fitted = self.curve().cycles_to_failure(self.amplitudes)
        return {"amplitude": self.amplitudes, "cycles": self.cycles, "runout": self.runouts, "fitted": fitted}

    def _draw(self, axes: draw.Axes, **style: Any) -> None:
        """Draw the specimens, the median line with its band, and the lines for 90% and 10% survival."""
        failed, (amplitudes, low, high) = ~self.runouts, self.band()
        style = draw.unless_given(style, markersize=4, label="Failures")
        colour = axes.plot(self.cycles[failed], self.amplitudes[failed], "o", **style)[0].get_color()
        stopped = self.cycles[self.runouts], self.amplitudes[self.runouts]
        if self.runouts.any():
            axes.plot(*stopped, "o", color=colour, markerfacecolor="white", zorder=3, label="Run-outs")
        points, repeats = np.unique(np.column_stack(stopped), axis=0, return_counts=True)
        for point, count in zip(points, repeats, strict=True):
            arrow = {"arrowstyle": "<-", "color": colour}
            text = f"{count}×" if count > 1 else " "
            axes.annotate(text, point, (20, 0), textcoords="offset points", va="center", arrowprops=arrow)
        axes.plot(self.curve().cycles_to_failure(amplitudes), amplitudes, color=colour, label="Median")
        label = f"{percent(self.confidence)} band"
        axes.fill_betweenx(amplitudes, low, high, color=colour, alpha=0.15, linewidth=0, label=label)
        for survival, label in {0.9: "90% and 10% survive", 0.1: ""}.items() if self.scatter else ():
            lives = self.curve(survival).cycles_to_failure(amplitudes)
            axes.plot(lives, amplitudes, "--", color=colour, linewidth=1, label=label)
        axes.set(xscale="log", yscale="log", xlabel="Cycles", ylabel=draw.label("Amplitude", self.unit))
        draw.curves.plain_log_ticks(axes.yaxis)


def _above_zero(name: str, values: ArrayLike) -> Floats:
    vector = checks.finite_vector(name, values)
    if np.any(vector <= 0):
        raise SignalError(f"All {name} must be above zero, but one is {vector.min():g}.")
    return vector.copy()


def fit_sn(
    amplitudes: ArrayLike,
    cycles: ArrayLike,
    runouts: ArrayLike | None = None,
    *,
    confidence: float = 0.9,
    unit: str | None = None,
) -> SNFit:
    """Fit a straight S-N line to tests at constant amplitude, by maximum likelihood and taking run-outs into account.

    At each amplitude, log10 N is taken to be normal with the same scatter. The intervals come from the likelihood ratio,
    with a correction for few specimens. Without run-outs they are exactly those of a least-squares line.

    Parameters
    ----------
    amplitudes : array_like
        The amplitude (half the range) at which each specimen was tested.
    cycles : array_like
        The number of cycles at which each specimen failed, or at which its test was stopped.
    runouts : array_like of bool, optional
        True for each specimen that had not failed when its test was stopped. At least four must have failed.
    confidence : float
        The confidence level of the intervals and the band.
    unit : str, optional
        The unit of the amplitudes. With it, the fitted curve converts loads that are in another unit.

    Returns
    -------
    SNFit
        The slope, the position and the scatter with their intervals. Its `curve` gives an `SNCurve`.

    References
    ----------
    :doc:`/notebooks/primer/fitting`

    Examples
    --------
    >>> fit = fit_sn([200, 200, 100, 100, 100], [2e4, 4e4, 6e5, 9e5, 2e6], [False, False, False, False, True])
    >>> round(fit.slope, 1), round(fit.scatter, 2)
    (5.3, 0.24)
    """
    confidence, unit = checks.probability("confidence", confidence), unit or ""
    amplitudes, cycles = _above_zero("amplitudes", amplitudes), _above_zero("cycles", cycles)
    marks = np.zeros(cycles.size) if runouts is None else checks.finite_vector("runouts", runouts)
    checks.same_length(amplitudes=amplitudes, cycles=cycles, runouts=marks)
    if not np.isin(marks, (0, 1)).all():
        raise SettingError(
            "runouts must be True or False for each specimen. True means that it did not fail."
        )
    failed = amplitudes[marks == 0]
    if failed.size < _FEWEST_FAILURES:
        raise SignalError(
            f"There are too few specimens for an S-N curve and its scatter: {failed.size} failed, and at least "
            f"{_FEWEST_FAILURES} failures are needed. Test more specimens until they fail."
        )
    if failed.max() < _ONE_LEVEL * failed.min():
        raise SignalError(
            f"All failures are on one load level, {quantity(failed.mean(), unit)}, so they show no slope. Test specimens "
            "to failure on a second level. For the lives on one level, use loadspec.field_life."
        )
    reference = float(np.exp(np.log(failed).mean()))
    line = CensoredLine(np.log10(amplitudes / reference), np.log10(cycles), marks == 1)
    if line.gradient > -1e-6:
        raise SignalError(
            "In these tests the life does not fall as the amplitude rises, so they give no S-N curve. Check the order of "
            "the values, or test at amplitudes that lie further apart."
        )
    return SNFit(amplitudes, cycles, marks == 1, confidence, unit, reference, line)
