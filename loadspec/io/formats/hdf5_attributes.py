"""Find units, column names and time steps in the attributes (named metadata) of an HDF5 data set or group.

HDF5 prescribes no names for these attributes, so the common names are tried.
"""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from loadspec.io.clock_rules import RATE_NAMES, SINCE_A_DATE, STEP_NAMES
from loadspec.io.formats.histories import is_step, seconds_per
from loadspec.io.tables.seconds import TimeBase

_UNITS = ("unit", "units", "yunit", "yunits", "unitstring", "engineeringunit", "engineeringunits", "einheit")
_X_UNITS = ("xunit", "xunits", "timeunit", "timeunits", "tunit", "wfxunitstring")
_COLUMNS = ("columns", "columnnames", "channels", "channelnames", "names", "labels")
# These steps can belong to any x axis, not only to time.
_X_STEPS = ("delta", "step", "increment", "xincrement", "xstep", "deltax", "dx")
_STARTS = ("t0", "tstart", "starttime", "start", "x0", "xstart", "wfstartoffset")
_HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "1/s": 1.0, "s/s": 1.0, "sps": 1.0}
# A name can end in its unit, as 'dt_ms' does.
_SUFFIXES = ("hz", "khz", "s", "sec", "seconds", "ms", "us", "ns")
# These names leave open whether and how integers should be scaled. Each maps to the value that changes nothing.
_VAGUE_SCALING = {
    **dict.fromkeys(("scale", "scaling", "scalingfactor", "factor", "gain", "slope", "conversion"), 1),
    **dict.fromkeys(("offset", "intercept"), 0),
}
_COUNT = re.compile(r".*(?:step|increment|period|interval|start)s", re.IGNORECASE)
_QUANTITY = re.compile(r"(\d+\.?\d*(?:[eE][-+]?\d+)?) *(\S*)")  # An example is '100 Hz'.


@dataclass(frozen=True)
class StatedTimeBase:
    """The time step and the start time that the attributes of an HDF5 data set or group state.

    If the attributes give no usable time step, `clock` is None and `doubt` says why. `assumed` names an attribute that
    has no unit and was assumed to be a step in seconds.
    """

    clock: TimeBase | None = None
    doubt: str = ""
    assumed: str = ""


@lru_cache(maxsize=1024)
def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold()


class Attributes:
    """The attributes of one data set or group. Their names are compared without regard to case and punctuation."""

    def __init__(self, given: dict[str, Any]) -> None:
        # 'steps' is a count and 'step_s' is a time. Without punctuation they look the same, so counts are dropped.
        self._given = {_key(name): value for name, value in given.items() if not _COUNT.fullmatch(name)}

    def __contains__(self, name: str) -> bool:
        return _key(name) in self._given

    def text(self, *choices: str) -> str:
        """Return the value of the first attribute among the names `choices` that is a text, or "" if there is none."""
        found = (self._given.get(_key(name)) for name in choices)
        return next((value for value in found if isinstance(value, str)), "")

    def number(self, name: str) -> float | None:
        value = self._given.get(_key(name))
        return value if isinstance(value, int | float) else None

    def texts(self, choices: Iterable[str], count: int) -> list[str]:
        """Return the first of these attributes that lists exactly `count` texts, or an empty list."""
        for value in map(self._given.get, choices):
            items = re.split(r"\s*[,;]\s*" if count > 1 else "\0", value) if isinstance(value, str) else value
            if isinstance(items, list) and len(items) == count and all(isinstance(i, str) for i in items):
                return items
        return []

    def columns(self, count: int) -> list[str]:
        """Return the names of `count` columns, or an empty list if no attribute has that many names."""
        return self.texts(_COLUMNS, count)

    def units(self, count: int) -> list[str]:
        return self.texts(_UNITS, count)

    @property
    def unit(self) -> str:
        return self.text(*_UNITS)

    def unit_of(self, name: str) -> str:
        return self.text(f"{name} unit", f"{name} units", f"unit {name}", f"units {name}")

    @property
    def x_unit(self) -> str:
        return self.text(*_X_UNITS)

    def vague_scaling(self) -> str:
        """Return the name of an attribute that may or may not be meant to scale the values, or "" if there is none."""
        for name, neutral in _VAGUE_SCALING.items():
            if self._given.get(name, neutral) != neutral:
                return name
        return ""

    def _quantities(self, choices: tuple[str, ...]) -> list[tuple[str, float, str]]:
        """Return the name, number and unit of each of these attributes that is present.

        The unit may be at the end of the name ('dt_ms'), at the end of the value ('100 Hz'), or in a separate
        attribute.
        """
        found = []
        for name in choices:
            for key in (key for key in self._given if key.startswith(name)):
                value, suffix = self._given[key], key.removeprefix(name)
                if suffix and suffix not in _SUFFIXES:
                    continue
                unit = suffix or self.unit_of(name)
                if isinstance(value, str) and (parts := _QUANTITY.fullmatch(value)):
                    value, unit = float(parts[1]), parts[2] or unit
                if isinstance(value, int | float):
                    found.append((key, value, unit))
        return found

    def time_base(self, x_unit: str) -> StatedTimeBase | None:
        """Return the time step and start time that the attributes state, or None. `x_unit` is the unit of the x axis, or ""."""
        steps, assumed = {}, ""
        for name, value, unit in self._quantities(STEP_NAMES):
            steps[name] = value * (seconds_per(unit or x_unit or "s") or math.nan)
        for name, value, unit in self._quantities(RATE_NAMES):
            steps[name] = 1 / (value * _HERTZ.get(unit.casefold() or "hz", math.nan)) if value else math.nan
        for name, value, unit in [] if steps else self._quantities(_X_STEPS):
            if seconds := seconds_per(unit or x_unit):
                steps[name] = value * seconds
            # An integer may count load steps, and dx may be a length, so neither is assumed to be in seconds.
            elif not (unit or x_unit) and isinstance(value, float) and name != "dx":
                steps[name], assumed = value, name
        if not steps:
            return None
        step = next(iter(steps.values()))
        if not all(is_step(other) and math.isclose(other, step, rel_tol=1e-4) for other in steps.values()):
            return StatedTimeBase(
                doubt=f"its attributes ({', '.join(steps)}) do not give one valid time step"
            )
        starts = [
            value * (seconds_per(unit or x_unit or "s") or 0) for _, value, unit in self._quantities(_STARTS)
        ]
        origin = starts[0] if starts and abs(starts[0]) < SINCE_A_DATE else 0.0
        return StatedTimeBase(TimeBase(step, origin), assumed=assumed)
