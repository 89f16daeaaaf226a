"""Figures of several results together, and sliders. A single result draws itself with `plot`.

Each figure function returns a matplotlib Figure, which `loadspec.show.figure` puts on a page.
"""

from loadspec.draw.style import use_style
from loadspec.plots.bench import kept, ratios, stages
from loadspec.plots.campaigns import compared, compared_directions
from loadspec.plots.charts import bars, lines
from loadspec.plots.cycles import cumulative_damage, histograms, matrices, spectra
from loadspec.plots.driveline import campbell, revolutions
from loadspec.plots.kernels import clusters, densities, points, shapes
from loadspec.plots.signals import cleaning, histories, overlaid, stretches, with_modes
from loadspec.plots.sliders import slider
from loadspec.plots.tails import diagnostics, quantiles
from loadspec.plots.vibration import against_life, damage_shares, profiles

__all__ = [
    "against_life",
    "bars",
    "campbell",
    "cleaning",
    "clusters",
    "compared",
    "compared_directions",
    "cumulative_damage",
    "damage_shares",
    "densities",
    "diagnostics",
    "histograms",
    "histories",
    "kept",
    "lines",
    "matrices",
    "overlaid",
    "points",
    "profiles",
    "quantiles",
    "ratios",
    "revolutions",
    "shapes",
    "slider",
    "spectra",
    "stages",
    "stretches",
    "use_style",
    "with_modes",
]
