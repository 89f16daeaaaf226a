"""What was measured of one load, and how it is to be scaled to the life."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from loadspec.channel import Finding
from loadspec.checks import Floats
from loadspec.conditioning.segments import sample_seconds
from loadspec.counting.cycles import Cycles, superpose
from loadspec.counting.revolutions import Revolutions, join, revolution_histogram
from loadspec.errors import SettingError, SignalError
from loadspec.fatigue.damage import pseudo_damage
from loadspec.fatigue.mean_stress import MeanStress
from loadspec.study import duty, fleet
from loadspec.study.inputs import Input
from loadspec.study.records import Record, prepare
from loadspec.study.settings import LoadSettings, Study
from loadspec.words import counted

NO_FACTOR = (
    "No factor was given. It is the part's life over the measured length: for one hour measured and "
    "a life of 1,000 hours, give --factor 1000. A study file may give a `target` instead."
)


class Measurement:
    """The first steps of the chain for one load channel. Each runs once, when first asked for."""

    def __init__(self, key: str, inputs: dict[str, Input], settings: LoadSettings, study: Study) -> None:
        self.key, self.inputs, self.settings, self.study = key, inputs, settings, study
        channels = {s.label: s.records[key].raw if s.records else s.channels[key] for s in inputs.values()}
        self.name, self.slope = next(iter(channels.values())).name, settings.slope
        units = {channel.unit: label for label, channel in channels.items() if channel.unit}
        if len(units) > 1:
            where = ", ".join(f"{unit} in {label}" for unit, label in units.items())
            raise SignalError(
                f"Channel {self.name!r} has different units: {where}. Convert the files to one."
            )
        self.unit = "".join(units)
        self._unitless = [label for label, channel in channels.items() if self.unit and not channel.unit]
        self.mean_stress = MeanStress(**settings.mean_stress.model_dump()) if settings.mean_stress else None

    @cached_property
    def records(self) -> list[Record]:
        """Inspect, clean and count each recording."""
        records = [
            s.records.get(self.key) or prepare(s.label, s.channels, self.key, self.settings)
            for s in self.inputs.values()
        ]
        if not any(len(record.cycles) for record in records):
            raise SignalError(
                f"{records[0].label}: channel {self.name!r} is dead. It reads "
                f"{records[0].cleaned.values[0]:g} throughout, so it has no cycles."
            )
        return records

    @cached_property
    def measure(self) -> str:
        """What lengths are measured in: the target's unit, or else time; a fleet's in km if they are known."""
        if self.study.target:
            return self.study.target.measure[0]
        if self.study.fleet and all(record.kilometres is not None for record in self.records):
            return "distance"
        return "hours" if all(record.seconds for record in self.records) else "samples"

    @cached_property
    def groups(self) -> list[duty.Group]:
        """The runs, shared among their conditions, and pooled or chosen."""
        records, groups = dict(zip(self.inputs, self.records, strict=True)), []
        for files, conditions in self.study.groups.items():
            splits = [duty.Split(records[file], conditions, self.slope) for file in files or records]
            lengths = np.array(
                [s.length(self.measure, self.study.road_speed, i) for i, s in enumerate(splits)]
            )
            groups.append(duty.Group.choose(splits, lengths, self.study.runs, self.slope))
        return groups

    @cached_property
    def vehicles(self) -> list[fleet.Vehicle]:
        """A fleet's vehicles, mildest first."""
        if self.study.fleet is None:
            return []
        return fleet.vehicles(
            list(self.inputs.values()), self.records, self.groups[0].lengths[:, 0], self.slope
        )

    @cached_property
    def blocks(self) -> list[duty.Block]:
        """The cycles that are extrapolated together. Those of a fleet are its average vehicle's."""
        weights = fleet.record_weights(self.vehicles) if self.vehicles else {}
        return [
            b
            for group, factors in zip(self.groups, self.factors, strict=True)
            for b in duty.blocks(group, factors, weights)
        ]

    @cached_property
    def measured(self) -> Cycles:
        """The cycles of the runs that are used."""
        return superpose([split.cycles for group in self.groups for split in group.kept])

    @property
    def measured_length(self) -> float:
        """Their length, in `measure`."""
        return float(sum(group.measured.sum() for group in self.groups))

    @property
    def factor(self) -> float | None:
        """The life over the measured length, if the life was given."""
        return self.study.target.measure[1] / self.measured_length if self.study.target else self.study.factor

    @cached_property
    def factors(self) -> list[Floats]:
        """Each condition's factor, group by group."""
        study = self.study
        if study.target:
            return duty.condition_factors(self.groups, study.target.measure[1])
        if study.factor is None:
            raise SettingError(NO_FACTOR)
        if any(condition.share for condition in study.conditions):
            return duty.condition_factors(self.groups, study.factor * self.measured_length)
        return [np.full(len(group.conditions), study.factor) for group in self.groups]

    @cached_property
    def revolutions(self) -> Revolutions | None:
        """The life's revolutions at torque, if a speed is named: each condition's, times its factor."""
        speed, gear = self.settings.speed, self.settings.gear
        if speed is None:
            return None
        parts = []
        for group, factors in zip(self.groups, self.factors, strict=True):
            for split in group.kept:
                record = split.record
                counted = revolution_histogram(
                    record.cleaned, record.channel(speed), gear=record.aligned(gear) if gear else None
                )
                seconds = sample_seconds(record.cleaned) * factors[split.codes]
                parts.append(replace(counted, seconds=seconds)[split.codes >= 0])
        return join(parts)

    @cached_property
    def kilometres(self) -> float | None:
        """The measured distance, if it is known."""
        study = self.study
        if not study.road_speed and not all(c.distance for group in self.groups for c in group.conditions):
            return None
        runs = [(split, i) for group in self.groups for i, split in enumerate(group.splits) if group.used[i]]
        return float(sum(split.length("distance", study.road_speed, i).sum() for split, i in runs))

    @property
    def kept(self) -> list[Record]:
        """The recordings that are used."""
        return list(dict.fromkeys(split.record for group in self.groups for split in group.kept))

    @property
    def seconds(self) -> float | None:
        """Their measured time, if each has a time base."""
        times = [record.seconds for record in self.kept]
        return None if None in times else sum(time or 0.0 for time in times)

    @cached_property
    def shown(self) -> list[Record]:
        """The recordings that a report draws: all of a few, or else the three most damaging."""
        if len(self.records) <= 6:
            return self.records
        return sorted(self.records, key=lambda record: -pseudo_damage(record.cycles, self.slope))[:3]

    @cached_property
    def record_findings(self) -> list[Finding]:
        """What was noticed before any extrapolation. Of many recordings, one finding of each kind."""
        # Where conditions share a record, its stretches are expected to differ; so are a fleet's.
        alike = all(split.whole for group in self.groups for split in group.splits) and not self.study.fleet
        found = [
            replace(finding, message=f"{record.label}: {finding}") if len(self.records) > 1 else finding
            for record in self.kept
            for finding in (*record.observations, *record.changes, *record.companion_findings)
            if alike or (finding.kind != "non-stationary" and (finding.kind != "drift" or self.study.fleet))
        ]
        if len(self.records) > 6:
            kinds: dict[tuple[str, str], list[Finding]] = {}
            for finding in found:
                kinds.setdefault((finding.kind, finding.severity), []).append(finding)
            found = [
                replace(
                    first,
                    message=first.message + f" There are {len(rest):,} more findings like it." * bool(rest),
                )
                for first, *rest in kinds.values()
            ]
        if self._unitless:
            message = (
                f"The channel has no unit in {counted(len(self._unitless), 'recording')}, first {self._unitless[0]}. "
                f"It is taken to be {self.unit}, as in the others. If that is right, say so under `units` in a study."
            )
            found.append(Finding("unit-assumed", message, "warning", len(self._unitless)))
        return [
            *found,
            *(finding for group in self.groups for split in group.kept for finding in split.findings),
        ]
