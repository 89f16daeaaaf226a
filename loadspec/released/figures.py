"""Figures that are now a result's own `plot`."""

from collections.abc import Callable, Mapping
from typing import Any

from matplotlib.figure import Figure

from loadspec.counting.spectrum import level_crossings
from loadspec.plots import bench, cycles, driveline
from loadspec.plots.style import legend, panels, plain, styled


def _alone(draw: Callable[..., None]) -> Callable[..., Figure]:
    @styled
    def figure(*arguments: Any, **options: Any) -> Figure:
        made, (axes,) = panels(height=3.0)
        draw(axes, *arguments, **options)
        legend(made)
        return made

    return figure


def _damage_curves(axes: Any, counts: Mapping[str, Any], slope: float) -> None:
    for order, (title, own) in enumerate(counts.items()):
        cycles.draw_damage(axes, own, slope, label=plain(title), **cycles.line_style(order))


def _crossings(axes: Any, counts: Mapping[str, Any]) -> None:
    for order, (title, own) in enumerate(counts.items()):
        cycles.draw_crossings(axes, level_crossings(own, 256), label=plain(title), **cycles.line_style(order))


block, sn_diagram, weibull = (
    _alone(bench.draw_block),
    _alone(bench.draw_sn_diagram),
    _alone(driveline.draw_weibull),
)
damage_curves, crossings = _alone(_damage_curves), _alone(_crossings)
