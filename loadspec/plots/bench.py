"""Figures of test programmes and S-N curves."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from loadspec import released
from loadspec.bench.programme import Programme
from loadspec.bench.stages import StagedSpectrum
from loadspec.counting.cycles import Cycles
from loadspec.counting.matrices import centres
from loadspec.fatigue.sn_curve import MINER_RULES, SNCurve
from loadspec.plots.cycles import draw_spectrum, line_style
from loadspec.plots.style import VERMILION, label, legend, panels, plain, styled, unless_given
from loadspec.words import number


def draw_block(axes: Axes, programme: Programme, **style: Any) -> None:
    """One block in running order: each step's span and mean, with its cycles above it."""
    rows, cycles = np.array(programme.steps()).T
    steps = np.arange(1, rows.size + 1)
    amplitude, mean = programme.amplitude[rows], programme.mean[rows]
    bars = axes.bar(
        steps,
        2 * amplitude,
        0.85,
        mean - amplitude,
        **unless_given(style, alpha=0.55),
    )
    axes.hlines(mean, steps - 0.425, steps + 0.425, VERMILION)
    if steps.size <= 19:
        axes.bar_label(bars, [number(count) for count in cycles], fontsize=7, padding=2)
        axes.set_xticks(steps)
    axes.use_sticky_edges = False
    axes.set(xlabel="Step of the block", ylabel=label("Load", programme.unit), ymargin=0.1, xmargin=0.02)


def draw_sn_diagram(axes: Axes, curve: SNCurve, cycles: Cycles, **style: Any) -> None:
    """The S-N curve under each of Miner's rules, with the life's spectrum."""
    draw_spectrum(axes, cycles, **unless_given(style, color="black", label="Spectrum of the life"))
    lowest, highest = sorted((cycles.max_amplitude, curve.knee_amplitude))
    amplitudes = np.union1d(
        np.geomspace(lowest / 10, highest * 2, 50), [curve.knee_amplitude * (1 - 1e-9), curve.knee_amplitude]
    )
    end = 30 * max(cycles.total, curve.knee_cycles)
    for order, rule in enumerate(MINER_RULES):
        lives = np.minimum(replace(curve, rule=rule).cycles_to_failure(amplitudes), end * 1e6)
        axes.plot(lives, amplitudes, label=f"S-N, {rule}", **line_style(order))
    axes.set(yscale="log", xlabel="Cycles", xlim=(0.7, end), ylim=(lowest / 10, highest * 2))
    axes.set_yticks(
        ticks := [
            m * 10.0**p
            for p in range(-30, 30)
            for m in (1, 2, 5)
            if lowest / 10 <= m * 10.0**p <= highest * 2
        ],
        map(number, ticks),
    )
    axes.tick_params(axis="y", which="minor", labelleft=False)


def draw_stages(axes: Axes, spectrum: StagedSpectrum, **style: Any) -> None:
    """Each stage's equivalent load as a step, over the band that it sweeps; against time, if every stage has its own."""
    timed = all(stage.seconds for stage in spectrum.stages)
    widths = [stage.seconds or 0.0 if timed else 1.0 for stage in spectrum.stages]
    edges = np.cumsum([0.0, *widths])
    style = {"color": line_style(len(axes.patches) // 2)["color"], "linewidth": 2} | style
    low, high = spectrum.mean - spectrum.amplitude, spectrum.mean + spectrum.amplitude
    axes.stairs(high, edges, baseline=low, fill=True, color=style["color"], alpha=0.2)
    axes.stairs(spectrum.load, edges, baseline=None, **style)
    names = [plain(stage.name, 120 // edges.size) for stage in spectrum.stages]
    if timed and not axes.child_axes:
        above = axes.secondary_xaxis("top")
        above.set_xticks(centres(edges), [name.replace(" ", "\n", 1) for name in names])
    elif not timed:
        axes.set_xticks(centres(edges), [name.replace(" ", "\n", 1) for name in names])
    axes.use_sticky_edges = False
    axes.set(
        xlabel="Time [s]" if timed else "Stage",
        ylabel=label("Load", spectrum.stages[0].cycles.unit),
        xmargin=0.01,
    )
    axes.grid(False, axis="x")


@styled
def stages(spectra: Mapping[str, StagedSpectrum], measured: tuple[float, float]) -> Figure:
    """Staged spectra in one panel, against the `measured` extremes."""
    figure, (axes,) = panels()
    for order, (title, spectrum) in enumerate(spectra.items()):
        draw_stages(axes, spectrum, label=title, **line_style(order))
    for level in measured:
        axes.axhline(level, color="black", linestyle=":", label="Measured extremes")
    legend(figure)
    return figure


__getattr__ = released.names_in(__name__)
