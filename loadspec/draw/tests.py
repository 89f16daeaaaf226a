"""Diagrams of bench tests: the steps of a block, stages, and damage ratios by direction."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from loadspec.base.checks import Floats
from loadspec.base.words import number
from loadspec.draw.style import GREY, VERMILION, Axes, label, line_style, plain, unless_given


def block(axes: Axes, amplitude: Floats, mean: Floats, cycles: Floats, unit: str, **style: Any) -> None:
    """Draw each step of a block as a bar from its lowest to its highest load, with its cycles above it."""
    steps = np.arange(1, amplitude.size + 1)
    bars = axes.bar(steps, 2 * amplitude, 0.85, mean - amplitude, **unless_given(style, alpha=0.55))
    axes.hlines(mean, steps - 0.425, steps + 0.425, VERMILION)
    if steps.size <= 19:
        axes.bar_label(bars, [number(count) for count in cycles], fontsize=7, padding=2)
        axes.set_xticks(steps)
    axes.use_sticky_edges = False
    axes.set(xlabel="Step of the block", ylabel=label("Load", unit), ymargin=0.1, xmargin=0.02)


def stages(
    axes: Axes, names: Sequence[str], seconds: Sequence[Any], loads: Sequence[Floats], **style: Any
) -> None:
    """Draw stages one after the other. `loads` holds their lowest, highest and equivalent loads.

    The stages are drawn against time if each has its `seconds`, and equally wide otherwise.
    """
    timed, (low, high, equivalent) = all(seconds), loads
    edges = np.cumsum([0.0, *(seconds if timed else [1.0] * len(names))])
    style = {"color": line_style(len(axes.patches) // 2)["color"], "linewidth": 2} | style
    axes.stairs(high, edges, baseline=low, fill=True, color=style["color"], alpha=0.2)
    axes.stairs(equivalent, edges, baseline=None, **style)
    middles = (edges[1:] + edges[:-1]) / 2
    titles = [plain(name, 120 // edges.size).replace(" ", "\n", 1) for name in names]
    if not timed:
        axes.set_xticks(middles, titles)
    elif not axes.child_axes:
        axes.secondary_xaxis("top").set_xticks(middles, titles)
    axes.use_sticky_edges = False
    axes.set(xlabel="Time [s]" if timed else "Stage", xmargin=0.01)
    axes.grid(False, axis="x")


def ratios(
    axes: Axes, channels: int, series: Mapping[str, Floats], bounds: Sequence[float], **style: Any
) -> None:
    """Draw a damage ratio for each direction. The first `channels` directions are the single channels, and are shaded."""
    for order, (title, values) in enumerate(series.items()):
        marks: dict[str, Any] = {"marker": "osD^v"[order % 5], "markersize": 3.5}
        marks |= {"color": line_style(order)["color"], "label": plain(title)}
        axes.plot(np.arange(1, len(values) + 1), values, linestyle="none", **marks | style)
    for bound in bounds:
        axes.axhline(bound, color=GREY, linestyle="--", linewidth=1)
    axes.axvspan(0.5, channels + 0.5, color=GREY, alpha=0.15, linewidth=0)
    axes.set_xlabel("Number of the direction; those of the channels themselves are shaded")
    axes.set(ylabel="Damage ratio", xmargin=0.01)
    axes.locator_params(axis="x", integer=True)


def plane(axes: Axes, angles: Floats, damage: Floats, **style: Any) -> None:
    """Plot the damage against the direction in the plane of two channels: on polar axes, or over 0° to 180° on other axes."""
    style = {"marker": "."} | style
    if axes.name == "polar":
        axes.plot(np.r_[angles, angles + np.pi, angles[0]], np.r_[damage, damage, damage[0]], **style)
        axes.set(ylim=(0, 1.12), xlabel="Damage ÷ damage of the worst direction")
        axes.set_yticks([0.5, 1], ["0.5", "1"], bbox={"color": "white", "pad": 0.5})
        axes.grid(axis="y", color=GREY)
        axes.spines["polar"].set_visible(False)  # It would be taken for the ring at 1.
        axes.set(rlabel_position=_free_angle(axes))
        axes.legend(loc="upper left", bbox_to_anchor=(1.1, 1))
    else:
        axes.plot(np.degrees(np.append(angles, np.pi)), np.append(damage, damage[0]), **style)
        axes.set(xlabel="Direction [°]", ylabel="Damage ÷ worst damage", xticks=range(0, 181, 45))


def _free_angle(axes: Axes) -> float:
    """Return the angle between two spokes, in degrees, at which the polar curves keep furthest from the rings' labels."""
    angles, labels = np.array([22.5, 67.5, 112.5, 157.5]), np.array([[0.57], [1.07]])
    curves = [np.asarray(line.get_xydata()).T for line in axes.lines]
    radii = [np.interp(np.radians(angles), angle, radius, period=2 * np.pi) for angle, radius in curves]
    return float(angles[np.min([np.abs(radius - labels) for radius in radii], axis=(0, 1)).argmax()])
