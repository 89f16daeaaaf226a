"""Figures of counted cycles."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from loadspec.counting.cycles import Cycles
from loadspec.counting.matrices import Matrix
from loadspec.counting.spectrum import damage_spectrum
from loadspec.draw.curves import thinned_damage
from loadspec.draw.style import BLUE, label, legend, line_style, panels, plain, styled
from loadspec.extrapolation.diagnostics.validation import Validation
from loadspec.extrapolation.result import Extrapolation
from loadspec.fatigue.damage import damage_ratio


@styled
def spectra(counts: Mapping[str, Cycles], height: float = 3.4, band: Extrapolation | None = None) -> Figure:
    """Draw cumulative spectra in one panel. If `band` is an extrapolation, its uncertainty band is drawn too."""
    figure, (axes,) = panels(height=height)
    for order, (title, cycles) in enumerate(counts.items()):
        cycles._draw(axes, label=plain(title), **line_style(order))
    if band is not None:
        band._draw_band(axes, max(cycles.max_amplitude for cycles in counts.values()), BLUE)
    axes.set_ylim(bottom=0)
    legend(figure)
    return figure


@styled
def matrices(binned: Mapping[str, Matrix], columns: int = 2) -> Figure:
    """Draw rainflow matrices as maps with a logarithmic colour scale, one in each panel."""
    columns = min(columns, len(binned))
    figure, axes = panels(len(binned), columns, height=2.9 if len(binned) <= 2 else 2.5)
    for panel, (title, matrix) in zip(axes, binned.items(), strict=True):
        matrix._draw(panel)
        panel.set_title(plain(title, 100 // columns - 8))
    return figure


@styled
def histograms(checks: Mapping[str, Validation], unit: str, reference: str = "Record") -> Figure:
    """Draw the amplitude and mean histograms of each prediction, together with those of their common reference."""
    figure, axes = panels(2, columns=2, height=2.9)
    for panel, name in zip(axes, ("amplitudes", "means"), strict=True):
        for order, (title, check) in enumerate(checks.items()):
            style = line_style(order) if len(checks) > 1 else {"color": BLUE}
            check._draw(panel, name, plain(reference), label=plain(title), **style)
        panel.set_xlabel(label(name[:-1].capitalize(), unit))
    legend(figure)
    return figure


@styled
def cumulative_damage(counts: Mapping[str, Cycles], slope: float) -> Figure:
    """Draw cumulative spectra and, beside them, the damage of the cycles up to each amplitude.

    The damage is in per cent of the total damage of the first spectrum.
    """
    figure, (spectrum, damage) = panels(2, columns=2, height=3.0, sharey=True)
    reference = next(iter(counts.values()))
    for order, (title, cycles) in enumerate(counts.items()):
        cycles._draw(spectrum, label=plain(title), **line_style(order))
        amplitude, share = thinned_damage(*damage_spectrum(cycles, slope))
        damage.plot((100 - share) * damage_ratio(cycles, reference, slope), amplitude, **line_style(order))
    damage.set(xlabel="Damage up to the amplitude [%]", ylim=(0, None))
    legend(figure)
    return figure
