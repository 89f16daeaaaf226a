"""Figures of shaker tests."""

from collections.abc import Mapping, Sequence

from matplotlib.figure import Figure

from loadspec.draw.curves import over_frequency
from loadspec.draw.style import legend, line_style, panels, plain, styled
from loadspec.vibration.shaker import ShakerTest
from loadspec.vibration.spectra import ResponseSpectra


@styled
def profiles(tests: Sequence[ShakerTest]) -> Figure:
    """Draw the PSDs of several shaker tests in one panel, in the unit of the first."""
    figure, (axes,) = panels(height=2.3)
    for order, test in enumerate(tests):
        test.profile_in(tests[0].unit)._draw(axes, label=plain(test.name), **line_style(order))
    legend(figure)
    return figure


@styled
def against_life(test: ShakerTest) -> Figure:
    """Draw a shaker test's equivalent response amplitude and its extreme response beside the life's, in two panels."""
    figure, axes = panels(2, 2, height=3)
    for panel, kind in zip(axes, ("damage", "extreme"), strict=True):
        test._draw(panel, kind)
    legend(figure)
    return figure


@styled
def damage_shares(parts: Mapping[str, ResponseSpectra]) -> Figure:
    """Draw the share of a life's damage that each of its parts, such as a road or an event, does at each frequency."""
    figure, (axes,) = panels(height=2.5)
    total = sum(part.damage for part in parts.values())
    for order, (name, part) in enumerate(parts.items()):
        shares, style = 100 * part.damage / total, line_style(order) | {"label": plain(name)}
        over_frequency(axes, part.frequency, shares, "Share of the damage [%]", log=False, **style)
    legend(figure)
    return figure
