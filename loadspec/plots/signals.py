"""Figures of time histories."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from loadspec.channel import Channel
from loadspec.checks import Floats, Ints
from loadspec.conditioning.inspection import GAP_STEPS
from loadspec.conditioning.outline import peaks
from loadspec.conditioning.stationarity import Stretches
from loadspec.plots.style import COLOURS, VERMILION, label, legend, panels, plain, styled


def _broken_at_gaps(channel: Channel, at: Ints) -> tuple[Any, Any]:
    """A line across a gap that is wide enough to see would show loads that were never measured."""
    if channel.time is None or channel.step is None:
        return at if channel.time is None else channel.time[at], channel.values[at]
    widest = np.inf if channel.held else max(GAP_STEPS * channel.step, 0.02 * np.ptp(channel.time))
    breaks = np.searchsorted(at, np.flatnonzero(np.diff(channel.time) > widest), "right")
    breaks = breaks[(breaks > 0) & (breaks < at.size)]
    return np.insert(channel.time[at], breaks, np.nan), np.insert(channel.values[at], breaks, np.nan)


def draw_history(axes: Axes, channel: Channel, window: slice = slice(None), **style: Any) -> None:
    """One channel against its time, with every peak kept."""
    first, last, _ = window.indices(len(channel))
    at = first + peaks(channel.values[first:last])
    style = {"linewidth": 0.6 if at.size > 600 else 1.1, **style}
    axes.plot(*_broken_at_gaps(channel, at), **style)
    axes.set(
        xlabel="Sample" if channel.time is None else "Time [s]", ylabel=label(channel.name, channel.unit)
    )
    axes.margins(x=0)


@styled
def histories(
    channels: Mapping[str, Channel], window: slice = slice(None), same_scale: bool = False
) -> Figure:
    """A panel for each channel, titled by its key."""
    figure, axes = panels(len(channels), height=2.5 if len(channels) == 1 else 1.7, sharey=same_scale)
    for panel, (title, channel) in zip(axes, channels.items(), strict=True):
        draw_history(panel, channel, window)
        panel.set_title(plain(title, 80), loc="left")
        if len(channels) > 1:
            panel.set(ylabel=plain(channel.unit, 16) if len(channel.name) > 14 else panel.get_ylabel())
    for panel in axes[:-1]:
        panel.set_xlabel("")
    return figure


@styled
def overlaid(channels: Mapping[str, Channel], window: slice = slice(None)) -> Figure:
    """Several versions of a channel in one panel."""
    figure, (axes,) = panels(height=2.8)
    for i, (title, channel) in enumerate(channels.items()):
        draw_history(axes, channel, window, color=COLOURS[i % len(COLOURS)], label=plain(title))
    legend(figure)
    return figure


@styled
def cleaning(raw: Channel, cleaned: Channel) -> Figure:
    """Before and after, with the changed samples marked if they are few."""
    figure = histories({"As read": raw, "Cleaned": cleaned})
    figure.axes[0].plot(*changed_samples(raw, cleaned), "o", color=VERMILION, fillstyle="none")
    return figure


def changed_samples(raw: Channel, cleaned: Channel) -> tuple[Floats, Floats]:
    """The places and the values as read of the samples that cleaning changed; none if they are too many to mark."""
    changed = np.empty(0, int)
    if len(raw) == len(cleaned) and np.array_equal(raw.time, cleaned.time):  # type: ignore[arg-type]
        changed = np.flatnonzero((raw.values != cleaned.values) & np.isfinite(raw.values))
    changed = changed if changed.size <= 500 else changed[:0]
    return changed.astype(float) if raw.time is None else raw.time[changed], raw.values[changed]


@styled
def stretches(statistics: Stretches, unit: str) -> Figure:
    """Mean, scatter and damage of successive stretches."""
    figure, (level, damage) = panels(2, columns=2, height=2.5)
    order = np.arange(1, statistics.mean.size + 1)
    level.errorbar(order, statistics.mean, statistics.deviation, fmt="o", capsize=3)
    level.set(xlabel="Stretch of the record", ylabel=label("Mean ± std. dev.", unit), xticks=order)
    damage.bar(order, 100 * statistics.damage_share)
    damage.axhline(100 / order.size, color=VERMILION, linestyle="--")
    damage.set(xlabel="Stretch of the record", ylabel="Share of the damage [%]", xticks=order)
    return figure


@styled
def with_modes(channel: Channel, modes: Ints, names: Sequence[str], window: slice = slice(None)) -> Figure:
    """A history over a background that shows each sample's position in `names`."""
    figure, (axes,) = panels(height=3.0)
    draw_history(axes, channel, window, color="black")
    place = (np.arange(len(channel)) if channel.time is None else channel.time)[window]
    codes = modes[window]
    starts = np.flatnonzero(np.diff(codes, prepend=-2))
    spans = np.column_stack([place[starts], np.diff(place[starts], append=place[-1])])
    for code, name in enumerate(names):
        style: dict[str, Any] = {
            "color": COLOURS[code % len(COLOURS)],
            "alpha": 0.3,
            "linewidth": 0,
            "label": plain(name),
        }
        axes.broken_barh(
            spans[codes[starts] == code].tolist(), (0, 1), transform=axes.get_xaxis_transform(), **style
        )
    legend(figure, 6)
    return figure
