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


class CommonClock:
    """An aligner that puts the loads of each chunk on the time base of the fastest one, which is called `base`.

    That load is chosen in the first chunk, and stays the same afterwards. `purpose` begins the sentence of the finding.
    """

    def __init__(self, purpose: str) -> None:
        self._purpose, self.base, self._missing, self.findings = purpose, "", 0.0, list[Finding]()

    def __call__(self, loads: Mapping[str, Channel]) -> dict[str, Channel]:
        """Return the loads of one chunk on one time base."""
        self.base = self.base or min(
            sorted(loads), key=lambda name: float(f"{loads[name].step or np.inf:.2g}")
        )
        base = loads[self.base]
        if interpolated := [repr(name) for name in sorted(loads) if not same_clock(loads[name], base)]:
            message = f"{self._purpose}, loadspec interpolated {listing(interpolated)} to the times of {self.base!r}."
            self._missing = max(self._missing, *(in_gaps(load, base) for load in loads.values()))
            if self._missing > 0.001:
                message += f" It also interpolated across gaps, which cover up to {percent(self._missing)} of the time."
            self.findings = [Finding("aligned", message, "warning" if self._missing > 0.001 else "note")]
        return {name: align(load, base, hold=False) for name, load in loads.items()}


class Sums:
    """The weighted sums of loads that a study asks for. They have the time base of their fastest load."""

    def __init__(self, study: Study, names: Names, loads: Collection[str]) -> None:
        self._unit = study.directions.unit if study.directions else ""
        self._weights = {
            name: {names(load): weight for load, weight in row.items()} for name, row in study.sums.items()
        }
        self._centres = {names(load): centre for load, centre in study.found.centres.items()}
        self.clock = CommonClock("To add the loads for this direction")
        for name, row in self._weights.items():
            if name in loads or not set(row) <= set(loads):
                raise SettingError(
                    f"directions: {name!r} is the name of a weighted sum of loads, so no channel may have that name."
                )

    def __call__(self, loads: Mapping[str, Channel]) -> tuple[dict[str, Channel], str]:
        """Return the sums for one chunk, and the name of the load whose time base they have."""
        aligned = self.clock({name: loads[name] for row in self._weights.values() for name in row})
        values = {name: load.values - self._centres.get(name, 0) for name, load in aligned.items()}
        sums = {
            name: Channel(
                name,
                self._unit,
                summed([values[load] for load in row], np.array(list(row.values()))),
                loads[self.clock.base].time,
            )
            for name, row in self._weights.items()
        }
        return sums, self.clock.base
