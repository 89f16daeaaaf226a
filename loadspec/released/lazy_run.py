"""`start` and its `Run`, whose loads took each step when first asked, and `loadspec.study.duty`."""

from functools import cached_property
from typing import Any

import numpy as np

from loadspec.chain.parameters import study_for
from loadspec.released import parameters
from loadspec.study import division, mission
from loadspec.study import run as steps
from loadspec.study.steps.gears import gear_lives
from loadspec.study.strata import Stratum
from loadspec.study.summary import Summary

# What each class's attributes were called.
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
    """An object under its old names as well, and likewise all that is reached through it."""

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


class Load:
    """A load that takes the later steps when it is asked for something of theirs."""

    def __init__(self, run: "Run", number: int) -> None:
        self._run, self._number = run, number

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        load = self._run.measured.loads[self._number]
        if name == "findings" or not hasattr(load, name):
            load = self._run.finished.loads[self._number]
        return _old(getattr(load, name))


class Run:
    """A study that is measured at once, and finished when that is needed."""

    def __init__(self, study: Any, progress: Any = lambda _: None, workers: Any = None) -> None:
        self.measured = parameters.handed_over(study) or steps.measure(study, progress, workers)
        self.loads: Any = [Load(self, number) for number in range(len(self.measured))]

    @cached_property
    def finished(self) -> Any:
        """The result of the last step."""
        return parameters.completed(self.measured)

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
) -> Run:
    """The run for a notebook's parameters."""
    return Run(study_for(source, channel, settings, example, **overrides))


def assign(selections: Any, record: Any, within: Any = True) -> Any:
    """Each sample's position among `selections`, or -1."""
    return division.assign(selections, record.cleaned, record.modes, record.others, within)


def blocks(group: Any, factors: Any) -> Any:
    """The group's strata, given each condition's factor."""
    return _old(group.strata(np.asarray(factors)))
