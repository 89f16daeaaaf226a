"""Figures of several channels at once: damage by direction, and what editing kept."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from loadspec import checks
from loadspec.bench.editing import EditedHistory
from loadspec.checks import Floats
from loadspec.counting.projections import Projections
from loadspec.errors import SettingError
from loadspec.plots.cycles import line_style
from loadspec.plots.signals import draw_history
from loadspec.plots.style import BLUE, GREY, legend, panels, plain, styled, unless_given

_PLANES = 3  # that one polar plot shows


def _plane(found: Projections, pair: Sequence[int]) -> tuple[Floats, Floats]:
    """The rising angles of the directions between two channels, and their damage over the worst of all."""
    rows = np.flatnonzero(np.isclose(np.hypot(*found.directions[:, pair].T), 1, rtol=0, atol=1e-12))
    angles = np.arctan2(*found.directions[rows][:, pair].T[::-1]) % np.pi
    order = angles.argsort()
    return angles[order], found.damage[rows[order]] / found.damage.max()


def draw_directions(
    axes: Axes, found: Projections, pairs: Sequence[Sequence[str]] | None = None, **style: Any
) -> None:
    """The damage in the planes of some pairs of channels; by default, the three with the most. On plain axes it is unrolled."""
    if len(found.names) < 2:
        raise SettingError("One channel has only one direction, so there is nothing to draw.")
    planes: list[Sequence[int]] = list(itertools.combinations(range(len(found.names)), 2))
    planes = sorted(sorted(planes, key=lambda pair: -_plane(found, pair)[1].max())[:_PLANES], key=tuple)
    if pairs is not None:
        planes = [
            [found.names.index(checks.one_of("channel", name, found.names)) for name in pair]
            for pair in pairs
        ]
    for pair in planes:
        angles, damage = _plane(found, pair)
        first, second = (plain(found.names[n], 20) for n in pair)
        own = unless_given(style, marker=".", label=f"{first} at 0°, {second} at 90°")
        if axes.name == "polar":
            axes.plot(np.r_[angles, angles + np.pi, angles[0]], np.r_[damage, damage, damage[0]], **own)
        else:
            axes.plot(np.degrees(np.append(angles, np.pi)), np.append(damage, damage[0]), **own)
    if axes.name == "polar":
        axes.set(ylim=(0, None), xlabel="Damage over that of the worst direction")
        axes.yaxis.set_major_locator(MaxNLocator(2))
        axes.legend(loc="upper left", bbox_to_anchor=(1.1, 1))
    else:
        axes.set(xlabel="Direction [°]", ylabel="Damage over the worst direction's", xticks=range(0, 181, 45))


def draw_kept(axes: Axes, edited: EditedHistory, channel: str | None = None, **style: Any) -> None:
    """One channel as it was, with the samples that were kept in colour."""
    names = [own.name for own in edited.original]
    original = edited.original[
        0 if channel is None else names.index(checks.one_of("channel", channel, names))
    ]
    kept = np.full(len(original), np.nan)
    for start, stop in edited.kept:
        kept[start:stop] = original.values[start:stop]
    draw_history(axes, original, color="#c4c4c4", label="Removed")
    draw_history(axes, replace(original, values=kept), **unless_given(style, color=BLUE, label="Kept"))


def draw_ratios(
    axes: Axes, names: Sequence[str], series: Mapping[str, Floats], bounds: Sequence[float], **style: Any
) -> None:
    """A damage ratio for each direction, those of the channels themselves first."""
    for order, (title, ratios) in enumerate(series.items()):
        own = unless_given(
            style,
            color=line_style(order)["color"],
            marker="osD^v"[order % 5],
            markersize=3.5,
            label=plain(title),
        )
        axes.plot(np.arange(1, len(ratios) + 1), ratios, linestyle="none", **own)
    for bound in bounds:
        axes.axhline(bound, color=GREY, linestyle="--", linewidth=1)
    axes.axvspan(0.5, len(names) + 0.5, color=GREY, alpha=0.15, linewidth=0)
    axes.set(
        xlabel="Number of the direction; those of the channels themselves are shaded",
        ylabel="Damage ratio",
        xmargin=0.01,
    )
    axes.locator_params(axis="x", integer=True)


@styled
def ratios(names: Sequence[str], series: Mapping[str, Floats], bounds: Sequence[float] = (1,)) -> Figure:
    """Damage ratios by direction, for the channels `names`, with dashed lines at the `bounds`."""
    figure, (axes,) = panels(height=2.7)
    draw_ratios(axes, names, series, bounds)
    legend(figure, 5)
    return figure


@styled
def kept(edited: EditedHistory) -> Figure:
    """A panel for each channel, with what editing kept of it."""
    figure, axes = panels(len(edited.original), height=1.5, sharex=True)
    for panel, channel in zip(axes, edited.original, strict=True):
        draw_kept(panel, edited, channel.name)
        panel.set_xlabel(panel.get_xlabel() if panel is axes[-1] else "")
    legend(figure)
    return figure
