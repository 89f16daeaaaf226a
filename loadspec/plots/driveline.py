"""Figures of revolutions, torsional modes and field failures."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from loadspec import released
from loadspec.counting.matrices import bin_edges
from loadspec.counting.revolutions import Revolutions
from loadspec.driveline.torsion import critical_speeds
from loadspec.fatigue.field import FieldLife
from loadspec.plots.cycles import line_style
from loadspec.plots.style import BLUE, GREY, VERMILION, label, legend, panels, plain, styled, unless_given
from loadspec.words import number


@styled
def revolutions(counted: Revolutions) -> Figure:
    """Revolutions at torque, and at torque and speed."""
    figure, (bars, cells) = panels(2, columns=2, height=3.0, sharey=True)
    edges, bands = counted.torque_edges(), bin_edges(counted.speed, 32)
    grid = np.histogram2d(counted.torque, counted.speed, (edges, bands), weights=counted.turns)[0]
    bars.barh(
        edges[:-1],
        grid.sum(1),
        np.diff(edges),
        align="edge",
        color=np.where(edges[:-1] < 0, VERMILION, BLUE),
        log=bool(grid.any()),
    )
    bars.set(xlabel="Revolutions", ylabel=label("Torque", counted.unit))
    top = float(grid.max()) or 1.0
    mesh = cells.pcolormesh(bands, edges, np.ma.masked_less_equal(grid, 0), norm=LogNorm(top / 1e4, top))
    cells.set_xlabel("Speed [rpm]")
    cells.locator_params(axis="x", nbins=4)
    figure.colorbar(mesh, label="Revolutions")
    return figure


@styled
def campbell(
    frequencies: Mapping[str, Sequence[float]], orders: Sequence[float], speeds: tuple[float, float]
) -> Figure:
    """Natural frequencies against engine orders, with their crossings circled."""
    figure, (axes,) = panels()
    for order in orders:
        # On a logarithmic axis an order is a curve.
        along = np.linspace(*speeds, 200)
        axes.plot(along, along * order / 60, color=GREY)
        axes.annotate(
            f" order {order:g}", (speeds[1], speeds[1] * order / 60), va="center", annotation_clip=False
        )
    for i, (title, own) in enumerate(frequencies.items()):
        axes.hlines(own, *speeds, label=plain(title), **line_style(i))
        for crossing in critical_speeds(own, orders, speeds):
            axes.plot(
                crossing["speed_rpm"],
                crossing["frequency"],
                "o",
                color=line_style(i)["color"],
                fillstyle="none",
            )
    axes.set(xlabel="Engine speed [rpm]", ylabel="Frequency [Hz]", yscale="log", xlim=speeds)
    axes.yaxis.set_major_formatter("{x:g}")
    legend(figure)
    return figure


def draw_weibull(axes: Axes, fit: FieldLife, predicted: float = np.inf, unit: str = "", **style: Any) -> None:
    """Failures on Weibull paper, with the fit and any predicted life."""
    lives, shares = fit.ranks()
    axes.plot(lives, np.log(-np.log1p(-shares)), "o", **unless_given(style, markersize=4, label="Failures"))
    ends = -np.log1p(-np.array([0.01, 0.99]))
    axes.plot(fit.scale * ends ** (1 / fit.shape), np.log(ends), label="Weibull fit")
    if np.isfinite(predicted):
        axes.axvline(predicted, color="black", linestyle="--", label="Predicted life")
    ticks = np.array([0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 0.9, 0.99])
    axes.set_yticks(np.log(-np.log1p(-ticks)), [number(100 * tick) for tick in ticks])
    axes.set(xscale="log", xlabel=label("Life", unit), ylabel="Failed [%]")


__getattr__ = released.names_in(__name__)
