"""Figures of revolutions and of torsional modes."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from loadspec.counting.matrices import bin_edges
from loadspec.counting.revolutions import Revolutions
from loadspec.draw import curves
from loadspec.draw.style import GREY, legend, line_style, panels, plain, styled
from loadspec.driveline.torsion import critical_speeds


@styled
def revolutions(counted: Revolutions) -> Figure:
    """Revolutions at torque, and at torque and speed."""
    figure, axes = panels(2, columns=2, height=3.0, sharey=True)
    edges = counted.torque_edges(), bin_edges(counted.speed, 32)
    turns = np.histogram2d(counted.torque, counted.speed, edges, weights=counted.turns)[0]
    curves.revolutions(axes, *edges, turns, counted.unit)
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
