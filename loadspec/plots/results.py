"""A result's `plot`: its view, on new axes or on a user's own."""

import warnings
from typing import Any
from weakref import WeakKeyDictionary

from matplotlib import pyplot
from matplotlib.axes import Axes

from loadspec.channel import Channel
from loadspec.conditioning import units
from loadspec.counting.projections import Projections
from loadspec.driveline.simulation import Simulation
from loadspec.errors import LoadspecWarning, SettingError
from loadspec.extrapolation.result import Extrapolation
from loadspec.io.recording import Recording
from loadspec.plots.style import WIDTH, allow_any_script, label, plain, styled
from loadspec.plots.views import draw

_MOST_PANELS = 12
# The unit and the two axis titles of the first result on each pair of axes.
_first: WeakKeyDictionary[Axes, tuple[str, str, str]] = WeakKeyDictionary()


def plot(result: Any, axes: Axes | None, title: str | None, options: dict[str, Any]) -> Axes:
    """A user's own axes keep their style. New ones get the book's."""
    if "label" in options:
        options = options | {"label": plain(str(options["label"]))}
    if axes is None:
        axes = _on_new_axes(result, options)
    elif isinstance(axes, Axes):
        _overlay(result, axes, options)
    else:
        raise SettingError(
            f"ax must be matplotlib axes, not {axes!r}. Give a view by name, as in kind='block'."
        )
    if title:
        axes.set_title(plain(title, 90), fontsize=1.06 * float(axes.xaxis.label.get_fontsize()))
    allow_any_script(axes)
    return axes


def _channels(result: Recording | Simulation) -> list[Channel]:
    channels = result.channels if isinstance(result, Simulation) else result.load(result.names[:_MOST_PANELS])
    if isinstance(result, Recording) and len(result) > _MOST_PANELS:
        message = (
            f"Only the first {_MOST_PANELS} of {len(result):,} channels are drawn. Index the others by name."
        )
        warnings.warn(message, LoadspecWarning, stacklevel=2)
    return channels


@styled
def _on_new_axes(result: Any, options: dict[str, Any]) -> Axes:
    if isinstance(result, Recording | Simulation):
        channels = _channels(result)
        size = WIDTH, 0.8 + 1.4 * len(channels)
        panels = pyplot.subplots(len(channels), figsize=size, squeeze=False, layout="constrained")[1][:, 0]
        for channel, panel in zip(channels, panels, strict=True):
            draw(channel, panel, **options)
            panel.set_title(panel.get_ylabel(), loc="left")
            panel.set(ylabel="", xlabel=panel.get_xlabel() if panel is panels[-1] else "")
        return panels[0]
    shape = {"projection": "polar"} if isinstance(result, Projections) else {}
    axes = pyplot.subplots(figsize=(WIDTH, 3.2), layout="constrained", subplot_kw=shape)[1]
    _overlay(result, axes, options)
    if isinstance(result, Extrapolation) and options.get("kind", "spectrum") == "spectrum":
        _overlay(result.measured, axes, {"label": "Record"})
    return axes


def _overlay(result: Any, axes: Axes, options: dict[str, Any]) -> None:
    if isinstance(result, Recording | Simulation):
        for channel in _channels(result):
            draw(channel, axes, **(options | {"label": label(channel.name, channel.unit)}))
        axes.set_ylabel("")
    else:
        _draw_over(result, axes, options)
    if len(axes.get_legend_handles_labels()[1]) > 1 and axes.name != "polar":
        # The legend is as large as the axis titles, also where they were made in the book's style.
        axes.legend(frameon=True, edgecolor="none", fontsize=axes.xaxis.label.get_fontsize())


def _draw_over(result: Any, axes: Axes, options: dict[str, Any]) -> None:
    """In the unit that the axes show. Where that cannot be, their titles must not claim every curve for the last."""
    if not axes.has_data():
        _first.pop(axes, None)
    unit = getattr(result, "unit", "") or getattr(getattr(result, "cycles", None), "unit", "")
    shown = _first[axes][0] if axes in _first else unit
    if unit and shown and unit != shown and hasattr(result, "to") and units.measures(unit, shown):
        result, unit = result.to(shown), shown
    draw(result, axes, **options)
    titles = axes.get_xlabel(), axes.get_ylabel()
    _, *earlier = _first.setdefault(axes, (unit, *titles))
    other_unit = unit and shown and not units.same(unit, shown)
    if other_unit or titles[0].split()[:1] != earlier[0].split()[:1]:
        both = ["; ".join(dict.fromkeys(pair)) for pair in zip(earlier, titles, strict=True)]
        axes.set(xlabel=both[0], ylabel=both[1])
        message = (
            f"This is {titles[1]} over {titles[0]}, but the axes already show {earlier[1]} over {earlier[0]}. "
            "Use other axes, such as ax.twinx()."
        )
        warnings.warn(message, LoadspecWarning, stacklevel=5)
