"""Figures of kernel estimates and of cycles as points."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from loadspec.base.checks import Floats
from loadspec.counting.cycles import Cycles
from loadspec.draw import curves
from loadspec.draw.style import BLUE, COLOURS, GREY, legend, panels, plain, styled
from loadspec.extrapolation.methods.kernel.cluster_kde import ClusterKernels


@styled
def points(counts: Mapping[str, Cycles], columns: int = 2) -> Figure:
    """Draw each set of cycles as points of amplitude against mean, in panels with shared scales."""
    figure, axes = panels(len(counts), columns, height=2.7, sharex=True, sharey=True)
    for panel, (title, cycles) in zip(axes, counts.items(), strict=True):
        cycles._draw(panel, "points", alpha=0.6)
        panel.set_title(plain(title, 100 // columns - 4))
        panel.label_outer()
    return figure


@styled
def densities(models: Mapping[str, Any], cycles: Cycles) -> Figure:
    """Draw the contours of each model's density, a factor of ten apart, over the cycles that it was fitted to."""
    figure, axes = panels(len(models), columns=3, height=3.0, sharey=True)
    means, largest = cycles.mean, cycles.max_amplitude
    grids = [curves.log_density(model.density, means, largest) for model in models.values()]
    for panel, title, grid in zip(axes, models, grids, strict=True):
        cycles._draw(panel, "points", color=GREY)
        curves.contours(panel, *grid, max(height.max() for *_, height in grids))
        panel.set_title(plain(title, 34))
        panel.label_outer()
    return figure


@styled
def clusters(models: Mapping[str, ClusterKernels]) -> Figure:
    """Draw each model's cycles as points, coloured by the round of clustering in which their cluster was found."""
    figure, axes = panels(len(models), columns=2, height=2.9)
    for panel, (title, model) in zip(axes, models.items(), strict=True):
        rounds = list(dict.fromkeys(model.clustering.rounds))
        round_of_cluster = np.array([rounds.index(found) for found in model.clustering.rounds])
        round_of = round_of_cluster[model.clustering.labels]
        for order in range(min(len(rounds), 7)):
            members = model.cycles[np.minimum(round_of, 6) == order]
            name = f"Round {order + 1}" + " on" * (order == 6)
            size, marker = 5 + 2 * order, "osD^vPX"[order]
            members._draw(panel, "points", color=COLOURS[order], label=name, s=size, marker=marker)
        panel.set_title(plain(title))
    legend(figure, 7)
    return figure


@styled
def shapes(covariances: Mapping[str, Floats]) -> Figure:
    """Plot Gaussian kernels as ellipses at one and two standard deviations, on axes of a cycle's start and end load."""
    figure, axes = panels(len(covariances), columns=4, height=2.2, sharex=True, sharey=True)
    angle = np.linspace(0, 2 * np.pi, 100)
    for panel, (title, covariance) in zip(axes, covariances.items(), strict=True):
        start, end = np.linalg.cholesky(covariance) @ [np.cos(angle), np.sin(angle)]
        for size in (1, 2):
            panel.fill(size * end, size * start, color=BLUE, alpha=0.3)
        panel.axline((0, 0), slope=1, color=GREY, linestyle="--", linewidth=1)
        panel.set(title=title, xlabel="To [bandwidths]", ylabel="From [bandwidths]")
        panel.set(aspect="equal", xlim=(-4, 4), ylim=(-4, 4))
        panel.label_outer()
    return figure
