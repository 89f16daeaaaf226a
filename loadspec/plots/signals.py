"""Figures of time histories."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from loadspec.base.checks import Floats, Ints
from loadspec.conditioning.stationarity import Stretches
from loadspec.draw.style import COLOURS, SKY, VERMILION, label, legend, panels, plain, styled
from loadspec.signal.channel import Channel


@styled
def histories(
    channels: Mapping[str, Channel], window: slice = slice(None), same_scale: bool = False
) -> Figure:
    """Draw the time history of each channel in a separate panel, with its key as the title."""
    figure, axes = panels(len(channels), height=2.5 if len(channels) == 1 else 1.7, sharey=same_scale)
    for panel, (title, channel) in zip(axes, channels.items(), strict=True):
        channel._draw_line(panel, window)
        panel.set_title(plain(title, 80), loc="left")
        if len(channels) > 1:
            panel.set(ylabel=plain(channel.unit, 16) if len(channel.name) > 14 else panel.get_ylabel())
    for panel in axes[:-1]:
        panel.set_xlabel("")
    return figure


@styled
def overlaid(channels: Mapping[str, Channel], window: slice = slice(None)) -> Figure:
    """Draw several versions of a channel in one panel."""
    figure, (axes,) = panels(height=2.8)
    for i, (title, channel) in enumerate(channels.items()):
        channel._draw_line(axes, window, color=COLOURS[i % len(COLOURS)], label=plain(title))
    legend(figure)
    return figure


@styled
def cleaning(raw: Channel, cleaned: Channel) -> Figure:
    """Draw a channel before and after cleaning. The changed samples are circled if there are at most 500."""
    figure = histories({"As read": raw, "Cleaned": cleaned})
    figure.axes[0].plot(*changed_samples(raw, cleaned), "o", color=VERMILION, fillstyle="none")
    return figure


def changed_samples(raw: Channel, cleaned: Channel) -> tuple[Floats, Floats]:
    """Return the times (or sample numbers) and the raw values of the samples that cleaning changed.

    Both arrays are empty if the time base changed, or if more than 500 samples changed, which is too many to mark.
    """
    changed = np.empty(0, int)
    if len(raw) == len(cleaned) and np.array_equal(raw.time, cleaned.time):  # type: ignore[arg-type]
        changed = np.flatnonzero((raw.values != cleaned.values) & np.isfinite(raw.values))
    changed = changed if changed.size <= 500 else changed[:0]
    return changed.astype(float) if raw.time is None else raw.time[changed], raw.values[changed]


@styled
def stretches(statistics: Stretches, unit: str) -> Figure:
    """Draw the mean, the standard deviation and the share of the damage in successive stretches of a record."""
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
    """Draw a time history on a background that is coloured by mode. `modes` holds each sample's index into `names`."""
    figure, (axes,) = panels(height=3.0)
    channel._draw_line(axes, window, color="black")
    place = (np.arange(len(channel)) if channel.time is None else channel.time)[window]
    codes = modes[window]
    starts = np.flatnonzero(np.diff(codes, prepend=-2))
    spans = np.column_stack([place[starts], np.diff(place[starts], append=place[-1])])
    colours = [colour for colour in COLOURS if colour != SKY]  # When pale, it looks like the first colour.
    for code, name in enumerate(names):
        style: dict[str, Any] = {"color": colours[code % len(colours)], "alpha": 0.3, "linewidth": 0}
        shaded = spans[codes[starts] == code].tolist()
        axes.broken_barh(shaded, (0, 1), transform=axes.get_xaxis_transform(), label=plain(name), **style)
    legend(figure, 6)
    return figure
