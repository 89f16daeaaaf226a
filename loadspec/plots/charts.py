"""Line and bar charts in loadspec's style, for figures that need no function of their own."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from loadspec.base.words import number
from loadspec.draw.curves import plain_log_ticks
from loadspec.draw.style import COLOURS, GREY, legend, line_style, panels, plain, styled

Curves = Mapping[str, tuple[Any, Any]]


@styled
def lines(
    charts: Mapping[str, Curves],
    x: str,
    y: str,
    log: str = "",
    points: Sequence[str] = (),
    marks: Mapping[str, Sequence[float]] | None = None,
    columns: int = 2,
) -> Figure:
    """Draw one panel for each title in `charts`, with its named (x, y) curves.

    `x` and `y` are the axis titles. `log` names the logarithmic axes: "x", "y" or "xy". Curves that are named in
    `points` get markers and no line. `marks` gives the positions of vertical lines, by the title of their panel.
    """
    figure, axes = panels(len(charts), columns, height=2.9 if len(charts) <= columns else 2.4)
    names = list(dict.fromkeys(name for curves in charts.values() for name in curves))
    for panel, (title, curves) in zip(axes, charts.items(), strict=True):
        for name, (across, up) in curves.items():
            style = line_style(names.index(name))
            if name in points:
                marker, size = "osD^v"[names.index(name) % 5], 2.5 if np.size(across) > 40 else 5
                style |= {"linestyle": "none", "marker": marker, "markersize": size}
            panel.plot(across, up, label=plain(name), **style)
        for place in (marks or {}).get(title, ()):
            panel.axvline(place, color=GREY, linestyle=":", linewidth=1)
        panel.set(xlabel=plain(x, 60), ylabel=plain(y, 44), title=plain(title))
        panel.set(xscale="log" if "x" in log else "linear", yscale="log" if "y" in log else "linear")
        if all(np.asarray(across).dtype.kind == "i" for across, _ in curves.values()) and "x" not in log:
            panel.locator_params(axis="x", integer=True)
        plain_log_ticks(panel.xaxis, 100)
        plain_log_ticks(panel.yaxis, 100)
        if "x" not in log and len(axes) > 1:
            panel.locator_params(axis="x", nbins=6)
    legend(figure)
    return figure


@styled
def bars(series: Mapping[str, Mapping[str, float]], title: str, log: bool = False) -> Figure:
    """Draw horizontal bars, with one colour for each outer key of `series` and one row for each inner key."""
    rows = list(dict.fromkeys(row for values in series.values() for row in values))
    figure, (axes,) = panels(height=0.8 + 0.3 * (len(series) > 1) + (0.1 + 0.16 * len(series)) * len(rows))
    height = 0.8 / len(series)
    for order, (name, values) in enumerate(series.items()):
        places = [rows.index(row) - 0.4 + (order + 0.5) * height for row in values]
        lengths = list(values.values())
        drawn = axes.barh(places, lengths, height, color=COLOURS[order], label=plain(name), log=log)
        axes.bar_label(drawn, [number(value, 3) for value in lengths], padding=3, fontsize=8)
    axes.set_yticks(range(len(rows)), [plain(row, 40) for row in rows])
    axes.set(xlabel=plain(title, 70), xmargin=0.12, ylim=(len(rows) - 0.5, -0.5))
    axes.grid(False, axis="y")
    legend(figure)
    return figure
