"""Figures of kernel estimates and of cycles as points."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from loadspec.checks import Floats
from loadspec.counting.cycles import Cycles
from loadspec.extrapolation.methods.kernel.cluster_kde import ClusterKernels
from loadspec.plots.style import BLUE, COLOURS, GREY, label, legend, panels, plain, styled, unless_given


def draw_points(axes: Axes, cycles: Cycles, **style: Any) -> None:
    """Cycles by mean and amplitude: the 2,000 largest, and an even choice of the others."""
    order = np.argsort(-cycles.amplitude)
    shown = cycles[np.append(order[:2000], order[2000 :: order.size // 6000 + 1])]
    axes.scatter(shown.mean, shown.amplitude, **{"s": 5, "linewidths": 0, **style})
    axes.set(xlabel=label("Mean", cycles.unit), ylabel=label("Amplitude", cycles.unit))


@styled
def points(counts: Mapping[str, Cycles], columns: int = 2) -> Figure:
    """A panel of points for each set of cycles, on shared scales."""
    figure, axes = panels(len(counts), columns, height=2.7, sharex=True, sharey=True)
    for panel, (title, cycles) in zip(axes, counts.items(), strict=True):
        draw_points(panel, cycles, alpha=0.6)
        panel.set_title(plain(title, 100 // columns - 4))
        panel.label_outer()
    return figure


def _log_density(model: Any, cycles: Cycles) -> tuple[Floats, Floats, Floats]:
    margin = 0.6 * max(float(np.ptp(cycles.mean)), cycles.max_amplitude / 2)
    means = np.linspace(cycles.mean.min() - margin, cycles.mean.max() + margin, 70)
    amplitudes = np.linspace(0, 1.7 * cycles.max_amplitude, 70)
    return means, amplitudes, np.log10(model.density(amplitudes[:, None], means) + 1e-300)


def draw_density(axes: Axes, model: Any, cycles: Cycles, top: float | None = None, **style: Any) -> None:
    """Contours a decade apart, from the logarithm `top` down, over the cycles that the model was fitted to."""
    means, amplitudes, height = _log_density(model, cycles)
    levels = np.floor(height.max() if top is None else top) - np.arange(5, -1, -1)
    draw_points(axes, cycles, **unless_given(style, color=GREY))
    axes.contour(means, amplitudes, height, levels, linewidths=1, linestyles="-", vmax=levels[-1] + 1.5)


@styled
def densities(models: Mapping[str, Any], cycles: Cycles) -> Figure:
    """Contours of each model's density, a decade apart, over the cycles that it was fitted to."""
    figure, axes = panels(len(models), columns=3, height=3.0, sharey=True)
    top = max(_log_density(model, cycles)[2].max() for model in models.values())
    for panel, (title, model) in zip(axes, models.items(), strict=True):
        draw_density(panel, model, cycles, top)
        panel.set_title(plain(title, 34))
        panel.label_outer()
    return figure


@styled
def clusters(models: Mapping[str, ClusterKernels]) -> Figure:
    """Each model's cycles, coloured by the round in which their cluster was found."""
    figure, axes = panels(len(models), columns=2, height=2.9)
    for panel, (title, model) in zip(axes, models.items(), strict=True):
        rounds = list(dict.fromkeys(model.clustering.rounds))
        round_of = np.array([rounds.index(found) for found in model.clustering.rounds])[
            model.clustering.labels
        ]
        for order in range(min(len(rounds), 7)):
            members = model.cycles[np.minimum(round_of, 6) == order]
            name = f"Round {order + 1}" + " on" * (order == 6)
            draw_points(
                panel, members, color=COLOURS[order], label=name, s=5 + 2 * order, marker="osD^vPX"[order]
            )
        panel.set_title(plain(title))
    legend(figure, 7)
    return figure


@styled
def shapes(covariances: Mapping[str, Floats]) -> Figure:
    """Kernels on the from-to plane, at one and two standard deviations, with the diagonal."""
    figure, axes = panels(len(covariances), columns=4, height=2.2, sharex=True, sharey=True)
    angle = np.linspace(0, 2 * np.pi, 100)
    for panel, (title, covariance) in zip(axes, covariances.items(), strict=True):
        start, end = np.linalg.cholesky(covariance) @ [np.cos(angle), np.sin(angle)]
        for size in (1, 2):
            panel.fill(size * end, size * start, color=BLUE, alpha=0.3)
        panel.axline((0, 0), slope=1, color=GREY, linestyle="--", linewidth=1)
        panel.set(
            title=title,
            xlabel="To [bandwidths]",
            ylabel="From [bandwidths]",
            aspect="equal",
            xlim=(-4, 4),
            ylim=(-4, 4),
        )
        panel.label_outer()
    return figure
