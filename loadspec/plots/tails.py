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
    """Mean excess, shape and modified scale against the threshold, with the candidate interval shaded."""
    figure, axes = panels(3 * len(sides), len(sides), height=1.9, sharex="col")
    for column, (name, found) in enumerate(sides.items()):
        excess, shape, scale = axes[column :: len(sides)]
        for panel, values, error, title in (
            (excess, found.mean_excess, found.mean_excess_error, label("Mean excess", unit)),
            (shape, found.shape, found.shape_error, "Shape"),
            (scale, found.modified_scale, np.zeros(1), label("Modified scale", unit)),
        ):
            panel.axvspan(*intervals[name], color=ORANGE, alpha=0.2, linewidth=0)
            panel.fill_between(
                found.thresholds, values - 2 * error, values + 2 * error, color=BLUE, alpha=0.2, linewidth=0
            )
            panel.plot(found.thresholds, values, marker=".", markersize=3)
            panel.set_ylabel(title)
        low, high = intervals[name]
        inside = (found.thresholds >= low) & (found.thresholds <= high) & (found.mean_excess_error > 0)
        if inside.sum() > 1:
            points, weights = (
                (found.thresholds[inside], found.mean_excess[inside]),
                1 / found.mean_excess_error[inside],
            )
            excess.plot(
                points[0], np.polynomial.Polynomial.fit(*points, 1, w=weights)(points[0]), "k--", linewidth=1
            )
        excess.set_title(f"{name.capitalize()} tail")
        scale.set_xlabel(label("Threshold", unit))
    return figure


@styled
def quantiles(tails: Tails, unit: str) -> Figure:
    """Measured excesses against the fitted law's quantiles."""
    fitted = list(tails)
    figure, axes = panels(len(fitted), 2, height=2.9)
    for panel, tail in zip(axes, fitted, strict=True):
        panel.axline((0, 0), slope=1, color=GREY, linestyle="--", linewidth=1)
        panel.plot(tail.law.quantiles(tail.excesses.size), np.sort(tail.excesses), "+")
        title = "Upper tail" if tail.sign > 0 else "Lower tail"
        panel.set(xlabel=label("Fitted excess", unit), ylabel=label("Measured excess", unit), title=title)
    return figure
