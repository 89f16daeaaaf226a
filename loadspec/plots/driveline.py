"""Figures of revolutions and of torsional modes."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from loadspec.counting.matrices import bin_edges
from loadspec.counting.revolutions import Revolutions
from loadspec.draw.style import BLUE, GREY, VERMILION, label, legend, line_style, panels, plain, styled
from loadspec.driveline.torsion import critical_speeds


@styled
def revolutions(counted: Revolutions) -> Figure:
    """Draw the revolutions at each torque as bars, and at each torque and speed as a map."""
    figure, (bars, cells) = panels(2, columns=2, height=3.0, sharey=True)
    torques, speeds = counted.torque_edges(), bin_edges(counted.speed, 32)
    turns = np.histogram2d(counted.torque, counted.speed, (torques, speeds), weights=counted.turns)[0]
    colours = np.where(torques[:-1] < 0, VERMILION, BLUE)
    bars.barh(
        torques[:-1], turns.sum(1), np.diff(torques), align="edge", color=colours, log=bool(turns.any())
    )
    bars.set(xlabel="Revolutions", ylabel=label("Torque", counted.unit))
    top = float(turns.max()) or 1.0
    mesh = cells.pcolormesh(speeds, torques, np.ma.masked_less_equal(turns, 0), norm=LogNorm(top / 1e4, top))
    cells.set_xlabel("Speed [rpm]")
    cells.locator_params(axis="x", nbins=4)
    figure.colorbar(mesh, label="Revolutions")
    return figure


@styled
def campbell(
    frequencies: Mapping[str, Sequence[float]], orders: Sequence[float], speeds: tuple[float, float]
) -> Figure:
    """Draw a Campbell diagram: natural frequencies and engine orders against speed, with their crossings circled."""
    figure, (axes,) = panels()
    for order in orders:
        # On a logarithmic axis an order is a curve.
        along = np.linspace(*speeds, 200)
        axes.plot(along, along * order / 60, color=GREY)
        end = speeds[1], speeds[1] * order / 60
        axes.annotate(f" order {order:g}", end, va="center", annotation_clip=False)
    for index, (title, natural) in enumerate(frequencies.items()):
        style = line_style(index)
        axes.hlines(natural, *speeds, label=plain(title), **style)
        for crossing in critical_speeds(natural, orders, speeds):
            speed, frequency = crossing["speed_rpm"], crossing["frequency"]
            axes.plot(speed, frequency, "o", color=style["color"], fillstyle="none")
    axes.set(xlabel="Engine speed [rpm]", ylabel="Frequency [Hz]", yscale="log", xlim=speeds)
    axes.yaxis.set_major_formatter("{x:g}")
    legend(figure)
    return figure
