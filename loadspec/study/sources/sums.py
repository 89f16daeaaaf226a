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
        self._purpose, self.base, self.findings = purpose, "", list[Finding]()
        self._samples, self._in_gaps = 0, dict[str, float]()

    @property
    def missing(self) -> dict[str, float]:
        """For each load that was interpolated, the share of the samples so far that lie in its gaps."""
        return {name: samples / max(self._samples, 1) for name, samples in self._in_gaps.items()}

    def __call__(self, loads: Mapping[str, Channel]) -> dict[str, Channel]:
        """Return the loads of one chunk on one time base."""
        self.base = self.base or min(
            sorted(loads), key=lambda name: float(f"{loads[name].step or np.inf:.2g}")
        )
        base = loads[self.base]
        self._samples += len(base)
        for name in (name for name in sorted(loads) if not same_clock(loads[name], base)):
            self._in_gaps[name] = self._in_gaps.get(name, 0) + len(base) * in_gaps(loads[name], base)
        if self.missing:
            names, most = listing(list(map(repr, self.missing))), max(self.missing.values())
            message = f"{self._purpose}, loadspec interpolated {names} to the times of {self.base!r}."
            if most > 0.001:
                message += (
                    f" It also interpolated across gaps, which cover up to {percent(most)} of the time."
                )
            self.findings = [Finding("aligned", message, "warning" if most > 0.001 else "note")]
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
