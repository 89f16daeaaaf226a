"""Figures of counted cycles."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from loadspec import released
from loadspec.checks import Floats
from loadspec.counting.cycles import Cycles
from loadspec.counting.matrices import Matrix, centres
from loadspec.counting.spectrum import LevelCrossings, cumulative_spectrum, damage_spectrum
from loadspec.extrapolation.diagnostics.validation import Validation
from loadspec.extrapolation.result import Extrapolation
from loadspec.extrapolation.tail_model.spectrum import Tail
from loadspec.fatigue.damage import damage_ratio
from loadspec.plots.style import (
    BLUE,
    COLOURS,
    DASHES,
    GREEN,
    GREY,
    ORANGE,
    label,
    legend,
    panels,
    plain,
    styled,
    unless_given,
)
from loadspec.words import percent


def line_style(order: int) -> dict[str, Any]:
    """Colour and dashes, so that curves stay apart in black and white too."""
    return {"color": COLOURS[order % len(COLOURS)], "linestyle": DASHES[order % len(DASHES)]}


def draw_spectrum(axes: Axes, cycles: Cycles, **style: Any) -> None:
    """Amplitude against the cycles that reach it, on a logarithmic axis."""
    amplitude, above = cumulative_spectrum(cycles)
    if amplitude.size:
        shown = np.unique(
            np.searchsorted(above, np.geomspace(above[0], above[-1], 2000)).clip(0, above.size - 1)
        )
        x, y = (
            np.r_[min(above[0], 1) * 0.7, above[shown], above[-1]],
            np.r_[amplitude[0], amplitude[shown], 0],
        )
        (line,) = axes.step(x, y, where="pre", **style)
        line.sticky_edges.y.append(0)
    axes.set(xscale="log", xlabel="Cycles at or above the amplitude", ylabel=label("Amplitude", cycles.unit))


def draw_band(axes: Axes, life: Extrapolation, highest: float, colour: Any) -> None:
    """Where a real life's spectrum may lie. It runs off the axes where it would squash the `highest` curve into a strip."""
    amplitudes, low, high = life.band()
    shown, start, top = high > 0, axes.get_xlim()[0], max(axes.dataLim.y1, 2.5 * highest)
    style: dict[str, Any] = {
        "color": colour,
        "alpha": 0.15,
        "linewidth": 0,
        "label": f"{percent(life.confidence)} band",
    }
    axes.fill_betweenx(amplitudes[shown], np.maximum(low, start)[shown], high[shown], **style)
    axes.collections[-1].sticky_edges.x.append(start)
    axes.dataLim.y1 = min(axes.dataLim.y1, top)


def draw_growth(axes: Axes, life: Extrapolation) -> None:
    """Fill the areas between the record repeated, the record's own tail and the life."""
    if not isinstance(life.model, Tail):
        return
    counts = np.geomspace(0.7, life.cycles.total, 400)  # as far to the left as the lines go
    spectra = (cumulative_spectrum(cycles) for cycles in (life.repeated, life.own_tail, life.cycles))
    repeated, own, whole = (
        spectrum.amplitude[np.searchsorted(spectrum.cycles[:-1], counts)] for spectrum in spectra
    )
    axes.fill_between(
        counts, repeated, own, own > repeated, color=GREEN, alpha=0.5, lw=0, label="Record's own tail"
    )
    if not life.stationary:
        hatched: dict[str, Any] = {
            "facecolor": "none",
            "edgecolor": ORANGE,
            "hatch": "//////",
            "linewidth": 0,
        }
        axes.fill_between(counts, own, whole, whole > own, label="Allowance for harsher use", **hatched)


@styled
def spectra(counts: Mapping[str, Cycles], height: float = 3.4, band: Extrapolation | None = None) -> Figure:
    """Cumulative spectra in one panel, over the `band` of a life if one is given."""
    figure, (axes,) = panels(height=height)
    for order, (title, cycles) in enumerate(counts.items()):
        draw_spectrum(axes, cycles, label=plain(title), **line_style(order))
    if band is not None:
        draw_band(axes, band, max(cycles.max_amplitude for cycles in counts.values()), BLUE)
    axes.set_ylim(bottom=0)
    legend(figure)
    return figure


def _thinned_damage(cycles: Cycles, slope: float) -> tuple[Floats, Floats]:
    """Falling amplitudes, and the per cent of the damage done at or above each."""
    amplitude, share = damage_spectrum(cycles, slope)
    shown = np.unique(np.searchsorted(share, np.linspace(0, 1, 1500)).clip(0, share.size - 1))
    return np.r_[amplitude[0], amplitude[shown], 0], np.r_[0, 100 * share[shown], 100]


def draw_damage(axes: Axes, cycles: Cycles, slope: float = 5, **style: Any) -> None:
    """The share of the damage that cycles above each amplitude do."""
    if cycles.max_amplitude:
        axes.step(*_thinned_damage(cycles, slope), where="post", **style)
    axes.set(xlabel=label("Amplitude", cycles.unit), ylabel="Damage from larger cycles [%]")


def draw_matrix(axes: Axes, matrix: Matrix, **style: Any) -> None:
    """A map with a logarithmic colour scale."""
    counts = np.ma.masked_less_equal(matrix.counts, 0)
    scale = LogNorm(min(1, counts.min()), max(10, counts.max())) if counts.count() else LogNorm(1, 10)
    mesh = axes.pcolormesh(matrix.column_edges, matrix.row_edges, counts, **unless_given(style, norm=scale))
    rows, across = (word.capitalize() for word in matrix.kind.split("-"))
    axes.set(xlabel=label(across, matrix.unit), ylabel=label(rows, matrix.unit))
    axes.locator_params(nbins=5)
    axes.figure.colorbar(mesh, ax=axes, label="Cycles")


@styled
def matrices(binned: Mapping[str, Matrix], columns: int = 2) -> Figure:
    """Matrices as maps, with a logarithmic colour scale."""
    columns = min(columns, len(binned))
    figure, axes = panels(len(binned), columns, height=2.9 if len(binned) <= 2 else 2.5)
    for panel, (title, matrix) in zip(axes, binned.items(), strict=True):
        draw_matrix(panel, matrix)
        panel.set_title(plain(title, 100 // columns - 8))
    return figure


def draw_crossings(axes: Axes, found: LevelCrossings, **style: Any) -> None:
    """Each load level against how often it is crossed upwards."""
    axes.plot(np.where(found.crossings > 1e-6, found.crossings, np.nan), found.level, **style)
    axes.set(xscale="log", xlabel="Upward crossings", ylabel=label("Load level", found.unit))


@styled
def histograms(checks: Mapping[str, Validation], unit: str, reference: str = "Record") -> Figure:
    """Amplitude and mean histograms of each prediction over those of their common reference."""
    figure, axes = panels(2, columns=2, height=2.9)
    for panel, name in zip(axes, ("amplitudes", "means"), strict=True):
        for order, (title, check) in enumerate(checks.items()):
            pair = getattr(check, name)
            if order == 0:
                panel.stairs(
                    100 * pair.reference,
                    pair.edges,
                    fill=True,
                    color=GREY,
                    alpha=0.35,
                    label=plain(reference),
                )
            style = line_style(order) if len(checks) > 1 else {"color": BLUE}
            panel.plot(centres(pair.edges), 100 * pair.predicted, marker=".", label=plain(title), **style)
        panel.set(xlabel=label(name[:-1].capitalize(), unit), ylabel="Share of the cycles [%]")
    legend(figure)
    return figure


@styled
def cumulative_damage(counts: Mapping[str, Cycles], slope: float) -> Figure:
    """Cumulative spectra, and beside them the damage up to each amplitude, in per cent of the first's total."""
    figure, (spectrum, damage) = panels(2, columns=2, height=3.0, sharey=True)
    reference = next(iter(counts.values()))
    for order, (title, cycles) in enumerate(counts.items()):
        draw_spectrum(spectrum, cycles, label=plain(title), **line_style(order))
        amplitude, share = _thinned_damage(cycles, slope)
        damage.plot((100 - share) * damage_ratio(cycles, reference, slope), amplitude, **line_style(order))
    damage.set(xlabel="Damage up to the amplitude [%]", ylim=(0, None))
    legend(figure)
    return figure


__getattr__ = released.names_in(__name__)
