"""Computing weighted sums of a recording's cleaned loads, chunk by chunk."""

from collections.abc import Collection, Mapping

import numpy as np

from loadspec.base.errors import SettingError
from loadspec.base.words import listing, percent
from loadspec.counting.directions import summed
from loadspec.signal.alignment import align, in_gaps, same_clock
from loadspec.signal.channel import Channel, Finding
from loadspec.study.settings.study import Study
from loadspec.study.sources.names import Names


class Sums:
    """The weighted sums of loads that a study asks for.

    The sums have the time base of their fastest load. That load is chosen in the first chunk, and stays the same
    afterwards.
    """

    def __init__(self, study: Study, names: Names, loads: Collection[str]) -> None:
        self._unit = study.directions.unit if study.directions else ""
        self._weights = {
            name: {names(load): weight for load, weight in row.items()} for name, row in study.sums.items()
        }
        self._centres = {names(load): centre for load, centre in study.found.centres.items()}
        self._clock, self._missing, self.findings = "", 0.0, list[Finding]()
        for name, row in self._weights.items():
            if name in loads or not set(row) <= set(loads):
                raise SettingError(
                    f"directions: {name!r} is the name of a weighted sum of loads, so no channel may have that name."
                )

    def __call__(self, loads: Mapping[str, Channel]) -> tuple[dict[str, Channel], str]:
        """Return the sums for one chunk, and the name of the load whose time base they have."""
        used = sorted({name for row in self._weights.values() for name in row})
        self._clock = self._clock or min(used, key=lambda name: float(f"{loads[name].step or np.inf:.2g}"))
        base = loads[self._clock]
        if interpolated := [repr(name) for name in used if not same_clock(loads[name], base)]:
            message = (
                f"To add the loads for this direction, loadspec interpolated {listing(interpolated)} to the times of "
                f"{self._clock!r}."
            )
            self._missing = max(self._missing, *(in_gaps(loads[name], base) for name in used))
            if self._missing > 0.001:
                message += f" It also interpolated across gaps, which cover up to {percent(self._missing)} of the time."
            self.findings = [Finding("aligned", message, "warning" if self._missing > 0.001 else "note")]
        values = {
            name: align(loads[name], base, hold=False).values - self._centres.get(name, 0) for name in used
        }
        sums = {
            name: Channel(
                name,
                self._unit,
                summed([values[load] for load in row], np.array(list(row.values()))),
                base.time,
            )
            for name, row in self._weights.items()
        }
        return sums, self._clock
