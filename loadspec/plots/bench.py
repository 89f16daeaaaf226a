"""Figures of bench tests: staged spectra, damage ratios by direction, and what editing kept."""

from collections.abc import Mapping, Sequence

from matplotlib.figure import Figure

from loadspec.base.checks import Floats
from loadspec.bench.editing import EditedHistory
from loadspec.bench.stages import StagedSpectrum
from loadspec.draw import tests
from loadspec.draw.style import legend, line_style, panels, styled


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
