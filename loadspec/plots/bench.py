"""Figures of bench tests: staged spectra, damage ratios by direction, what editing kept, and the order of drive files."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from loadspec.base.checks import Floats
from loadspec.bench.editing import EditedHistory
from loadspec.bench.multichannel.playlist import Playlist
from loadspec.bench.multichannel.result import MultichannelTest
from loadspec.bench.stages import StagedSpectrum
from loadspec.draw import tests
from loadspec.draw.style import BLUE, GREY, label, legend, line_style, panels, plain, styled

_COLUMNS = 1500  # An outline with this many columns is enough for one picture.


@styled
def stages(spectra: Mapping[str, StagedSpectrum], measured: tuple[float, float]) -> Figure:
    """Draw staged spectra in one panel, with dotted lines at the `measured` extremes."""
    figure, (axes,) = panels()
    for order, (title, spectrum) in enumerate(spectra.items()):
        spectrum._draw(axes, label=title, **line_style(order))
    for level in measured:
        axes.axhline(level, color="black", linestyle=":", label="Measured extremes")
    legend(figure)
    return figure


@styled
def ratios(names: Sequence[str], series: Mapping[str, Floats], bounds: Sequence[float] = (1,)) -> Figure:
    """Draw the damage ratio of each direction of the channels `names`, with dashed lines at the `bounds`."""
    figure, (axes,) = panels(height=2.7)
    tests.ratios(axes, len(names), series, bounds)
    legend(figure, 5)
    return figure


@styled
def kept(edited: EditedHistory) -> Figure:
    """Draw one panel for each channel, which shows the stretches that damage editing kept."""
    figure, axes = panels(len(edited.original), height=1.5, sharex=True)
    for panel, channel in zip(axes, edited.original, strict=True):
        edited._draw(panel, channel.name)
        panel.set_xlabel(panel.get_xlabel() if panel is axes[-1] else "")
    legend(figure)
    return figure


@styled
def kept_of_life(test: MultichannelTest) -> Figure:
    """Draw one panel for each channel, which shows the recordings of a life and the stretches that its test has kept."""
    life, edits = test.life, test.conditions
    samples = -(-sum(edit.original.shape[1] for edit in edits) // _COLUMNS)
    outlines = [edit.outline(samples) for edit in edits]
    edges = samples * life.step * np.cumsum([0, *(outline.shape[-1] for outline in outlines)])
    outline = np.concatenate(outlines, axis=-1)
    time = samples * life.step * np.arange(outline.shape[-1])
    figure, axes = panels(len(life.names), height=1.5, sharex=True)
    starts = {edit.file.origin: start for edit, start in reversed(list(zip(edits, edges, strict=False)))}
    for row, panel in enumerate(axes):
        for (low, high), title, colour in zip(
            outline[:, :, row], ("Removed", "Kept"), ("#c4c4c4", BLUE), strict=True
        ):
            panel.fill_between(time, low, high, color=colour, linewidth=0.4, label=title)
        for start in sorted(starts.values())[1:]:
            panel.axvline(start, color=GREY, linestyle=":", linewidth=1)
        panel.set(ylabel=label(life.names[row], life.units[row]), xmargin=0.01)
    if len(starts) > 1:
        ends = np.sort([*starts.values(), edges[-1]])
        titles = [plain(name, 100 // len(starts)) for name in sorted(starts, key=starts.__getitem__)]
        axes[0].secondary_xaxis("top").set_xticks((ends[1:] + ends[:-1]) / 2, titles)
    axes[-1].set_xlabel("Measured time [s]")
    legend(figure)
    return figure


@styled
def sequence(playlist: Playlist) -> Figure:
    """Draw a row for each drive file, which shows when the rig plays it."""
    files, order = list(playlist.repeats), playlist.order
    hours = np.array([len(file) * repeats for file, repeats in order]) * playlist.step / 3600
    figure, (axes,) = panels(height=1.1 + 0.22 * len(files))
    for row, file in enumerate(files):
        bars = [
            (start, length)
            for (own, _), start, length in zip(order, hours.cumsum() - hours, hours, strict=True)
            if own is file
        ]
        axes.broken_barh(bars, (row - 0.35, 0.7), color=BLUE, linewidth=0.8)
    axes.set_yticks(range(len(files)), [plain(file.name, 30) for file in files])
    axes.set(xlabel="Time of the test [h]", ylim=(len(files) - 0.5, -0.5), xmargin=0.01)
    axes.grid(False)
    return figure
