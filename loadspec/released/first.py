"""The functions that the notebooks of release 0.1 import, and that the package itself no longer uses."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from loadspec.counting.spectrum import level_crossings
from loadspec.draw.style import Figure, legend, line_style, panels, plain, styled
from loadspec.extrapolation.diagnostics import sufficiency
from loadspec.extrapolation.diagnostics.validation import relative_error as relative_error
from loadspec.extrapolation.diagnostics.validation import validate as validate
from loadspec.extrapolation.diagnostics.warnings import diagnose
from loadspec.notebook import handover
from loadspec.study import division, mission
from loadspec.study import run as steps
from loadspec.study.settings.study_file import study_for
from loadspec.study.steps.gears import gear_lives
from loadspec.study.strata import Stratum
from loadspec.study.summary import Summary

# For each class, these are the old names of its attributes, each with a function that gets the value.
_RENAMED: dict[type, dict[str, Any]] = {
    Stratum: {
        "measured": lambda s: s.cycles,
        "factor": lambda s: s.weight,
        "length": lambda s: s.exposure,
        "places": lambda s: s.positions,
    },
    Summary: {"channel": lambda r: r.others.__getitem__, "counted": lambda r: r.count[:3]},
    mission.Run: {"length": lambda run: lambda measure, *_: run.lengths(measure)},
    mission.Group: {"splits": lambda group: group.runs},
}


class _Old:
    """A wrapper that gives an object its old attribute names too. Objects that are reached through it are wrapped as well."""

    def __init__(self, new: Any) -> None:
        self._new = new

    def __getattr__(self, name: str) -> Any:
        if name == "_new":
            raise AttributeError(name)
        renamed = _RENAMED[type(self._new)].get(name)
        return _old(renamed(self._new) if renamed else getattr(self._new, name))

    def __eq__(self, other: object) -> bool:
        return self._new is getattr(other, "_new", other)

    def __hash__(self) -> int:
        return hash(self._new)


def _old(value: Any) -> Any:
    if type(value) in (list, tuple):
        return type(value)(map(_old, value))
    return _Old(value) if type(value) in _RENAMED else value


class LazyLoad:
    """A measured load that runs the later steps of the study when one of their results is asked for."""

    def __init__(self, run: "LazyStudy", number: int) -> None:
        self._run, self._number = run, number

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        load = self._run.measured.loads[self._number]
        if name == "findings" or not hasattr(load, name):
            load = self._run.finished.loads[self._number]
        return _old(getattr(load, name))


class LazyStudy:
    """A study whose recordings are read and counted at once. Its later steps run only when one of their results is asked for."""

    def __init__(self, study: Any) -> None:
        baton = handover.of_report()
        self.measured = baton.result if baton and baton.result.study == study else steps.measure(study)
        self.loads: Any = [LazyLoad(self, number) for number in range(len(self.measured))]

    @cached_property
    def finished(self) -> Any:
        """The study after its last step."""
        return handover.completed(self.measured)

    @cached_property
    def gears(self) -> Any:
        """The lives of the gears, if the study has a gear train."""
        train = self.measured.study.gear_train
        return gear_lives(train, self.measured.loads) if train else []

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "measured":
            raise AttributeError(name)
        needs_life = name == "field" or (name == "findings" and (self.gears or self.measured.study.field))
        return getattr(self.finished if needs_life else self.measured, name)


def start(
    source: Any = None, channel: Any = None, settings: Any = None, example: str = "shaft", **overrides: Any
) -> LazyStudy:
    """Read, clean and count the recordings of the study that a notebook's parameters describe, and return that study."""
    return LazyStudy(study_for(source, channel, settings, example, **overrides))


def assign(selections: Any, record: Any, within: Any = True) -> Any:
    """Return for each sample the index of the condition or segment that it belongs to, or -1 if it belongs to none."""
    return division.assign(selections, record.cleaned, record.modes, record.others, within)


def blocks(group: Any, factors: Any, record_weights: Any = ()) -> Any:
    """Return the cycles of repeated runs as one `Stratum` for each condition or segment.

    `factors` says how often each condition recurs in the life.
    """
    return _old(group.strata(np.asarray(factors), record_weights))


def running_rate(cycles: Any, places: Any, *arguments: Any, **options: Any) -> Any:
    """Return the damage rate from the start of the record up to each point, relative to the rate of the whole record."""
    return sufficiency.running_rate(cycles, places, *arguments, **options)


def doubts(measured: Any, life: Any, checks: Any) -> list[Any]:
    """Return the findings that speak against an extrapolation."""
    return diagnose(life, checks.damage_ratio)


def _figure(draw: Callable[..., None]) -> Callable[..., Figure]:
    """Turn a function that draws on axes into one that returns a figure."""

    @styled
    def figure(*arguments: Any, **options: Any) -> Figure:
        made, (axes,) = panels(height=3.0)
        draw(axes, *arguments, **options)
        legend(made)
        return made

    return figure


@_figure
def damage_curves(axes: Any, counts: Mapping[str, Any], slope: float) -> None:
    """Draw the damage of each set of cycles against the amplitude."""
    for order, (title, cycles) in enumerate(counts.items()):
        cycles._draw(axes, "damage", slope, label=plain(title), **line_style(order))


@_figure
def crossings(axes: Any, counts: Mapping[str, Any]) -> None:
    """Draw the level crossings of each set of cycles."""
    for order, (title, cycles) in enumerate(counts.items()):
        level_crossings(cycles, 256)._draw(axes, label=plain(title), **line_style(order))


block = _figure(lambda axes, programme: programme._draw(axes, "block"))
sn_diagram = _figure(lambda axes, curve, cycles: curve._draw_with(axes, cycles))
weibull = _figure(lambda axes, fit, predicted=np.inf, unit="": fit._draw(axes, predicted, unit))
