"""The first step: what was measured of a load, run by run and condition by condition."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from loadspec.base.checks import ROUNDING, Floats
from loadspec.base.errors import SettingError, SignalError
from loadspec.base.words import counted, labelled, listing, percent
from loadspec.counting.cycles import Cycles, superpose
from loadspec.fatigue.damage import damage_ratio, pseudo_damage
from loadspec.fatigue.mean_stress import MeanStress
from loadspec.io.names import fold
from loadspec.signal.channel import Finding
from loadspec.signal.result import Result
from loadspec.study import mission
from loadspec.study.division import Division
from loadspec.study.mission import Group, Run
from loadspec.study.settings.study import LoadSettings, Study
from loadspec.study.sources.common_units import unit_findings, unused_units
from loadspec.study.sources.fleet import Skipped
from loadspec.study.sources.names import by_pattern
from loadspec.study.strata import Stratum
from loadspec.study.summary import Input, Summary

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

NO_FACTOR = (
    "No factor was given. It is the part's life over the measured length: for one hour measured and "
    "a life of 1,000 hours, give --factor 1000. A study file may give a `target` instead."
)
FEW = 6  # recordings; of more, a report draws only some, and findings of one kind are gathered


class DeadChannelError(SignalError):
    """A load has one value throughout every recording, or holds text in one."""


@dataclass(frozen=True, eq=False, repr=False)
class Measured(Result):
    """A load of a study, cleaned and counted. Each later step adds to it, and to its `findings`.

    `measured` are the cycles of the runs that are used. Lengths are in the `measure`. A fleet's `vehicles` come
    mildest first, and `run_weights` says what each kept run counts for in the average vehicle.
    """

    name: str
    unit: str
    settings: LoadSettings
    study: Study
    records: list[Summary]
    measure: str
    groups: list[Group]
    measured: Cycles
    vehicles: list[Stratum]
    run_weights: list[float]
    record_findings: list[Finding]
    findings: list[Finding]

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.name!r}, unit={self.unit!r})"

    @property
    def slope(self) -> float:
        """Of the S-N curve."""
        return self.settings.slope

    @property
    def mean_stress(self) -> MeanStress | None:
        """The correction, if one was asked for."""
        return MeanStress(**self.settings.mean_stress.model_dump()) if self.settings.mean_stress else None

    @property
    def kept(self) -> list[Summary]:
        """The recordings that are used."""
        return list(dict.fromkeys(run.record for group in self.groups for run in group.kept))

    @cached_property
    def shown(self) -> list[Summary]:
        """The recordings that a report draws, which are all of a few, or else the three most damaging."""
        if len(self.records) <= FEW:
            return self.records
        return by_damage(self.records, self.slope)[:3]

    @property
    def seconds(self) -> float | None:
        """The measured time, if each recording has a time base."""
        times = [record.seconds for record in self.kept]
        return None if None in times else sum(time or 0.0 for time in times)

    @property
    def kilometres(self) -> float | None:
        """The measured distance, if it is known."""
        runs = [run for group in self.groups for run in group.kept]
        return (
            float(sum(run.lengths("distance").sum() for run in runs))
            if all(map(_has_distance, runs))
            else None
        )

    @property
    def measured_length(self) -> float:
        """Of the runs that are used, in the `measure`."""
        return float(sum(group.measured.sum() for group in self.groups))

    @property
    def factor(self) -> float | None:
        """The life over the measured length, if the life was given."""
        return self.study.target.measure[1] / self.measured_length if self.study.target else self.study.factor

    @property
    def factors(self) -> list[Floats]:
        """Each condition's factor, group by group."""
        study = self.study
        if study.target:
            return mission.condition_factors(self.groups, study.target.measure[1])
        if study.factor is None:
            raise SettingError(NO_FACTOR)
        if any(condition.share for condition in study.conditions):
            return mission.condition_factors(self.groups, study.factor * self.measured_length)
        return [np.full(len(group.conditions), study.factor) for group in self.groups]

    @property
    def life_seconds(self) -> float:
        """How long the life lasts, whatever it is measured in. This needs a time base."""
        hours = 0.0
        for group, factors in zip(self.groups, self.factors, strict=True):
            for run, weight in zip(group.kept, self.run_weights or [1.0] * len(group.kept), strict=True):
                hours += weight * float(factors @ run.lengths("hours"))
        return 3600 * hours

    @cached_property
    def _strata(self) -> list[list[Stratum]]:
        """The strata of each group, each with its factor."""
        groups = [
            group.strata(factors, self.run_weights)
            for group, factors in zip(self.groups, self.factors, strict=True)
        ]
        if not any(groups):
            raise SignalError(f"Channel {self.name!r} has no cycles in any condition.")
        return groups

    @property
    def _main(self) -> Result:
        """What stands for the load in a plot, a table and a summary."""
        return self.measured

    def _facts(self) -> dict[str, str]:
        return {"Load": labelled(self.name, self.unit)} | self._main._facts()

    def to_frame(self) -> "pd.DataFrame":
        """That of its extrapolation; before that step, of its measured cycles."""
        return self._main.to_frame()

    def plot(self, ax: "Axes | None" = None, *, title: str | None = None, **options: Any) -> "Axes":
        """The spectrum of its extrapolation; before that step, of its measured cycles."""
        return self._main.plot(ax, title=title, **({"label": self.name} | options))


def by_damage(records: Sequence[Summary], slope: float) -> list[Summary]:
    """The most damaging first."""
    return sorted(records, key=lambda record: -pseudo_damage(record.cycles, slope))


def carried(load: Measured, step: type, findings: list[Finding]) -> dict[str, Any]:
    """The fields that a load has after that `step`, for the next step to add to."""
    return {field.name: getattr(load, field.name) for field in fields(step)} | {"findings": findings}


def _has_distance(run: Run) -> bool:
    return "kilometres" in run.share.sums or not np.isnan(run.distances).any()


def measure_loads(
    study: Study, inputs: list[Input], skipped: list[Skipped], is_batch: bool = False
) -> tuple[list[Measured], list[Finding]]:
    """Return every load of the summarised recordings, and the findings that belong to no single load.

    A batch of channels cannot tell whether a unit is used or whether any load is alive, so `is_batch` skips those checks.
    """
    loads, findings = [], list(_input_findings(inputs, skipped))
    if not is_batch:
        findings += unused_units(study, [source.written for source in inputs])
    for name, asked in inputs[0].loads.items():
        try:
            loads.append(measure_load(study, inputs, name, study.for_channel(asked)))
        except DeadChannelError as error:
            if name in study.sums:  # its channels cancel
                continue
            is_last_hope = not loads and name == [own for own in inputs[0].loads if own not in study.sums][-1]
            if (is_last_hope and not is_batch) or not by_pattern(name, asked):
                raise
            findings.append(Finding("dead-channel", f"{error} It was left out of {asked!r}.", "warning"))
    return loads, findings


def _input_findings(inputs: Sequence[Input], skipped: Sequence[Skipped]) -> Iterator[Finding]:
    first: dict[Any, str] = {}
    files = [part for source in inputs for part in source.parts]
    pairs = [
        (first.setdefault(own.provenance.get("sha256", own.label), own.label), own.label) for own in files
    ]
    if copies := [(original, copy) for original, copy in pairs if original != copy]:
        message = (
            f"{copies[0][1]} is a copy of {copies[0][0]}{f' ({len(copies):,} copies in all)' if copies[1:] else ''}. A copy "
            "counts as new evidence, so the largest amplitude may be too small and the intervals too narrow. Leave it out."
        )
        yield Finding("copies", message, "warning", len(copies))
    if series := [source for source in inputs if source.joined]:
        message = (
            f"The clocks of the {counted(len(series[0].joined), 'file')} from {series[0].label} continue each other, "
            "so these files were read as one recording."
        )
        if series[1:]:
            message += f" The same holds for {counted(len(series) - 1, 'other recording')}."
        yield Finding("joined-files", message, count=len(series))
    if skipped:
        message = f"Skipped {counted(len(skipped), 'recording')} as unreadable, first {skipped[0].recording}."
        yield Finding("skipped-recordings", message, "warning", len(skipped))


def measure_load(study: Study, inputs: Sequence[Input], name: str, settings: LoadSettings) -> Measured:
    """One load, from the summaries of all recordings."""
    records = {i: s for i in inputs for own, s in i.summaries.items() if fold(own) == fold(name)}
    if texts := [source.label for source in inputs if source not in records]:
        raise DeadChannelError(f"{texts[0]}: channel {name!r} holds text, not a load.")
    first = records[inputs[0]]
    level = first.extremes.levels[0]
    # A formula that is constant still changes in its last digit.
    if not any(record.cycles.max_amplitude > ROUNDING * abs(level) for record in records.values()):
        raise DeadChannelError(
            f"{first.label}: channel {name!r} is dead. It reads {level:g} throughout, so it has no cycles."
        )
    runs = list(_runs(study, records, settings.slope))
    measure = "hours" if all(record.seconds for record in records.values()) else "samples"
    if study.target:
        measure = study.target.measure[0]
    elif study.fleet and all(map(_has_distance, runs[0].values())):
        measure = "distance"
    vehicles, weights = _fleet(runs[0], measure) if study.fleet else ([], {})
    groups = [
        Group(list(own.values()), list(weights) or _kept(list(own.values()), study, measure), measure)
        for own in runs
    ]
    kept = [run for group in groups for run in group.kept]
    by_record: dict[Summary, list[Run]] = {}
    for run in kept:
        by_record.setdefault(run.record, []).append(run)
    findings = _of_records(
        [record for record in records.values() if record in by_record], len(records), settings.slope
    )
    written = {source.label: source.written for source in inputs}
    for channel in dict.fromkeys(channel for record in records.values() for channel in record.uses):
        relied_on = channel != name or settings.holds_loads or channel in study.companions(inputs[0].file)[1]
        findings += unit_findings(study, channel, written, relied_on)
    findings += [finding for own in by_record.values() for finding in _coverage(own)]
    findings += _unmatched([run for group in groups if group.kept[1:] for run in group.kept])
    cycles = superpose([run.cycles for run in kept])
    return Measured(
        name,
        first.cleaned.unit,
        settings,
        study,
        list(records.values()),
        measure,
        groups,
        cycles,
        vehicles,
        list(weights.values()),
        findings,
        findings,
    )


def keeping(load: Measured, run: Run) -> Measured:
    """A load of one group with only this run, and with its findings in place of those of the runs that were kept."""

    def found_in(runs: Sequence[Run]) -> list[Finding]:
        coverage = (finding for own in runs for finding in _coverage([own]))
        return [*_of_records([own.record for own in runs], len(load.records), load.slope), *coverage]

    (group,) = load.groups
    dropped = found_in(group.kept)
    findings = [*found_in([run]), *(own for own in load.record_findings if own not in dropped)]
    groups = [replace(group, kept=[run])]
    return replace(load, groups=groups, measured=run.cycles, record_findings=findings, findings=findings)


def _runs(study: Study, records: dict[Input, Summary], slope: float) -> Iterator[dict[Input, Run]]:
    """Those of each group, in the study's order."""
    by_file = {part.file: source for source in records for part in source.parts}
    for key, (files, conditions) in enumerate(study.groups.items()):
        division, runs = Division(conditions), {}
        positions = {file: position for position, file in enumerate(files)}
        for source in dict.fromkeys(by_file[file] for file in files) or records:
            stated = [
                sum(c.distance[positions.get(part.file, 0)] for part in source.parts)
                if c.distance
                else source.distance or np.nan
                for c in conditions
            ]
            runs[source] = Run(
                records[source], division, records[source].shares[key], np.array(stated), slope
            )
        yield runs


def _kept(runs: list[Run], study: Study, measure: str) -> list[Run]:
    """All of them, or the one with the most damage for its length."""
    runs = sorted(runs, key=lambda run: run.record.order)
    return runs if study.runs == "pool" else [max(runs, key=lambda run: run.damage_rate(measure))]


def _fleet(runs: dict[Input, Run], measure: str) -> tuple[list[Stratum], dict[Run, float]]:
    """The vehicles, and each run's weight in the average one. Driving more gives a vehicle no more say."""
    members: dict[str, list[Input]] = {}
    for source in sorted(runs, key=lambda source: runs[source].record.order):
        members.setdefault(source.vehicle, []).append(source)
    fleet = [
        mission.vehicle(name, [runs[s] for s in own], [s.weight for s in own], measure)
        for name, own in members.items()
    ]
    scale = sum(vehicle.exposure for vehicle in fleet) / sum(vehicle.weight for vehicle in fleet)
    weights = {
        runs[s]: s.weight * scale / vehicle.exposure for vehicle in fleet for s in members[vehicle.name]
    }
    return sorted(fleet, key=lambda vehicle: (vehicle.damage_rate, vehicle.name)), weights


def _of_records(records: list[Summary], among: int, slope: float) -> list[Finding]:
    """Their findings; among many recordings, one of each kind: that of the most damaging recording which has it."""
    if among > FEW:
        records = by_damage(records, slope)
    found = [
        replace(finding.about(record.label), recording=record.label) if among > 1 else finding
        for record in records
        for finding in record.findings
    ]
    if among <= FEW:
        return found
    kinds: dict[tuple[str, str], list[Finding]] = {}
    for finding in found:
        kinds.setdefault((finding.kind, finding.severity), []).append(finding)
    gathered = []
    for first, *rest in kinds.values():
        others = len({finding.recording for finding in rest} - {first.recording})
        if others:
            gathered.append(
                replace(
                    first, message=f"{first} This was also found in {counted(others, 'other recording')}."
                )
            )
        else:
            gathered += [first, *rest]
    return gathered


def _coverage(runs: Sequence[Run]) -> Iterator[Finding]:
    """What part of a recording is in no condition, or in several. It has a run for each list of files that names it."""
    record, spans = runs[0].record, [run.share.spans for run in runs]
    starts = np.unique(np.concatenate([own.starts for own in spans]))
    uses = np.sum([own.cells[own.holding(starts)] >= 0 for own in spans], 0)
    shares = np.diff(starts, append=record.length) / record.length
    if twice := float(shares[uses > 1].sum()):
        message = (
            f"Of {record.label}, {percent(twice)} is in several conditions, and is counted in each of them. It then counts as "
            "new evidence, so the largest amplitude may be too small and the intervals too narrow. Name it once."
        )
        yield Finding("counted-twice", message, "warning")
    if left_out := float(shares[uses == 0].sum()):
        ratio = damage_ratio(superpose([run.cycles for run in runs]), record.cycles, runs[0].slope)
        message = (
            f"Of {record.label}, {percent(left_out)} is in no condition and was left out, "
            f"and with it {percent(max(1 - ratio, 0))} of its damage."
        )
        yield Finding("unassigned", message, "warning" if ratio < 0.98 else "note", damage_ratio=ratio)


def _unmatched(runs: Sequence[Run]) -> Iterator[Finding]:
    """A run in which no test holds, or no window lies, may only spell its modes or count its time otherwise."""
    labels: dict[str, list[str]] = {}
    for run in runs:
        conditions, samples = run.division.conditions, run.lengths("samples")
        absent = [c for c, count in zip(conditions, samples, strict=True) if not count and not c.takes_rest]
        # Without a condition that takes the rest, those samples are reported as left out.
        if not absent or not any(c.takes_rest for c in conditions):
            continue
        if len(absent) == len(conditions) - 1 or any(c.windows for c in absent):
            labels.setdefault(listing([repr(c.name) for c in absent]), []).append(run.record.label)
    for names, own in labels.items():
        message = f"No sample of {listing(own, 3)} belongs to {names}. If some should, check the modes and times there."
        yield Finding("unmatched", message, "warning")
