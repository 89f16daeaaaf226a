"""Figures of thresholds and tail fits."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from loadspec.draw.style import BLUE, GREY, ORANGE, label, panels, styled
from loadspec.extrapolation.methods.peaks.excursions import Diagnostics
from loadspec.extrapolation.methods.peaks.pot import Tails


@styled
def diagnostics(
    sides: Mapping[str, Diagnostics], intervals: Mapping[str, tuple[float, float]], unit: str
) -> Figure:
    """Plot the mean excess over the threshold, the Pareto shape and the modified scale against the threshold, for each tail.

    The interval of candidate thresholds is shaded.
    """
    figure, axes = panels(3 * len(sides), len(sides), height=1.9, sharex="col")
    for column, (name, found) in enumerate(sides.items()):
        excess, shape, scale = axes[column :: len(sides)]
        for panel, values, error, title in (
            (excess, found.mean_excess, found.mean_excess_error, label("Mean excess", unit)),
            (shape, found.shape, found.shape_error, "Shape"),
            (scale, found.modified_scale, np.zeros(1), label("Modified scale", unit)),
        ):
            panel.axvspan(*intervals[name], color=ORANGE, alpha=0.2, linewidth=0)
            lower, upper = values - 2 * error, values + 2 * error
            panel.fill_between(found.thresholds, lower, upper, color=BLUE, alpha=0.2, linewidth=0)
            panel.plot(found.thresholds, values, marker=".", markersize=3)
            panel.set_ylabel(title)
        low, high = intervals[name]
        inside = (found.thresholds >= low) & (found.thresholds <= high) & (found.mean_excess_error > 0)
        if inside.sum() > 1:
            thresholds, weights = found.thresholds[inside], 1 / found.mean_excess_error[inside]
            line = np.polynomial.Polynomial.fit(thresholds, found.mean_excess[inside], 1, w=weights)
            excess.plot(thresholds, line(thresholds), "k--", linewidth=1)
        excess.set_title(f"{name.capitalize()} tail")
        scale.set_xlabel(label("Threshold", unit))
    return figure


@styled
def quantiles(tails: Tails, unit: str) -> Figure:
    """Draw a Q-Q plot for each tail: the measured excesses against the quantiles of the fitted Pareto distribution."""
    fitted = list(tails)
    figure, axes = panels(len(fitted), 2, height=2.9)
    for panel, tail in zip(axes, fitted, strict=True):
        panel.axline((0, 0), slope=1, color=GREY, linestyle="--", linewidth=1)
        panel.plot(tail.law.quantiles(tail.excesses.size), np.sort(tail.excesses), "+")
        title = "Upper tail" if tail.sign > 0 else "Lower tail"
        panel.set(xlabel=label("Fitted excess", unit), ylabel=label("Measured excess", unit), title=title)
    return figure
