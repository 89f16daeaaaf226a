"""The first step of a study. It collects what was measured of each load, by run and by condition."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from loadspec.base.checks import ROUNDING, Floats
from loadspec.base.errors import SettingError, SignalError, located
from loadspec.base.words import counted, labelled, listing, percent
from loadspec.counting.cycles import Cycles, superpose
from loadspec.extrapolation.job import bounds
from loadspec.fatigue.damage import damage_ratio, pseudo_damage
from loadspec.fatigue.mean_stress import MeanStress
from loadspec.fatigue.sn_curve import SNCurve
from loadspec.io.names import fold
from loadspec.signal.channel import Finding
from loadspec.signal.result import Result
from loadspec.study import mission
from loadspec.study.division import Division
from loadspec.study.mission import Group, Run
from loadspec.study.settings.study import LoadSettings, Study
from loadspec.study.sources.common_units import unit_findings, unused_units
from loadspec.study.sources.continuing import difference
from loadspec.study.sources.events import Event, read_events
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
FEW = 6  # With more recordings than this, a report draws only some, and findings of one kind are merged.


class DeadChannelError(SignalError):
    """A load is constant in every recording, or it holds text in one of them."""


@dataclass(frozen=True, eq=False, repr=False)
class Measured(Result):
    """A load of a study after cleaning and counting. Each later step adds fields and findings to it.

    Attributes
    ----------
    records
        The cycles, statistics and findings of this load in each recording.
    measure
        The quantity in which lengths are given: "samples", "cycles", "hours" or "distance".
    groups
        The runs, with one group for each set of conditions that are found in the same files.
    measured
        The cycles of the runs that are used.
    vehicles
        The vehicles of a fleet, sorted by damage rate with the mildest first.
    run_weights
        The weight of each kept run in a fleet's average vehicle.
    record_findings
        The findings about the recordings, without those of the later steps.
    events
        The events that are added to the life as measured.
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
    events: list[Event] = field(default_factory=list, kw_only=True)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.name!r}, unit={self.unit!r})"

    @property
    def slope(self) -> float:
        """The slope k of the S-N curve, N ∝ amplitude^-k."""
        return self.settings.slope

    @property
    def mean_stress(self) -> MeanStress | None:
        """The mean-stress correction, or None if the study asks for none."""
        return MeanStress(**self.settings.mean_stress.model_dump()) if self.settings.mean_stress else None

    @property
    def curve(self) -> SNCurve | None:
        """The S-N curve of the part, or None if the study gives none."""
        given = self.settings.sn_curve
        with located(f"The S-N curve of {self.name!r}"):
            return given.build(self.slope, self.unit) if given else None

    @property
    def kept(self) -> list[Summary]:
        """The `Summary` (cycles, statistics and findings) of each recording that is used."""
        return list(dict.fromkeys(run.record for group in self.groups for run in group.kept))

    @cached_property
    def shown(self) -> list[Summary]:
        """The time histories that a report plots. If there are more than six, these are the three most damaging."""
        histories = [record for record in self.records if not record.is_table]
        return histories if len(histories) <= FEW else by_damage(histories, self.slope)[:3]

    @property
    def has_order(self) -> bool:
        """Whether it is known when each cycle occurred. A table of counted cycles does not say that."""
        return not any(record.is_table for record in self.kept)

    @property
    def is_given(self) -> bool:
        """Whether tables of counted cycles are the life itself, so that nothing is extrapolated and nothing is uncertain."""
        study, are_tables = self.study, all(record.is_table for record in self.kept)
        is_scaled = (
            study.target
            or study.factor not in (None, 1)
            or study.fleet
            or any(c.share for c in study.conditions)
        )
        return are_tables and not is_scaled and self.settings.method in ("auto", "linear")

    @property
    def seconds(self) -> float | None:
        """The measured time in seconds, or None if a recording has no time base."""
        times = [record.seconds for record in self.kept]
        return None if None in times else sum(time or 0.0 for time in times)

    @property
    def kilometres(self) -> float | None:
        """The measured distance in kilometres, or None if it is unknown."""
        runs = [run for group in self.groups for run in group.kept]
        if not all(map(_has_distance, runs)):
            return None
        return float(sum(run.lengths("distance").sum() for run in runs))

    @property
    def measured_length(self) -> float:
        """The total length of the runs that are used, in km, hours, cycles or samples as the load's `measure` says."""
        return float(sum(group.measured.sum() for group in self.groups))

    @property
    def factor(self) -> float | None:
        """The length of the life divided by the measured length, or None if the study gives no life."""
        if self.study.target:
            return self.study.target.measure[1] / self.measured_length
        return self.study.factor or (1.0 if all(record.is_table for record in self.kept) else None)

    @property
    def factors(self) -> list[Floats]:
        """How often each condition's recordings recur in the life, as one array for each group of runs in `groups`."""
        study = self.study
        if study.target:
            return mission.condition_factors(self.groups, study.target.measure[1])
        if (factor := self.factor) is None:
            raise SettingError(NO_FACTOR)
        if any(condition.share for condition in study.conditions):
            return mission.condition_factors(self.groups, factor * self.measured_length)
        return [np.full(len(group.conditions), factor) for group in self.groups]

    @property
    def recurring(self) -> list[tuple[Run, Floats]]:
        """Each run that is used, with how often each of its conditions recurs in the life."""
        return [
            (run, weight * factors)
            for group, factors in zip(self.groups, self.factors, strict=True)
            for run, weight in zip(group.kept, self.run_weights or [1.0] * len(group.kept), strict=True)
        ]

    def life_length(self, measure: str) -> float:
        """Return the length of the life in "hours" or as a "distance" in km, whatever its target is given in."""
        return sum(float(factors @ run.lengths(measure)) for run, factors in self.recurring)

    @property
    def life_seconds(self) -> float:
        """The duration of the life in seconds, even if its target is a distance. This needs a time base."""
        return 3600 * self.life_length("hours")

    @property
    def life_lengths(self) -> dict[str, float]:
        """The required life in "km" and in "h", as far as these are known."""
        known = {"km": ("distance", self.kilometres), "h": ("hours", self.seconds)} if self.factor else {}
        return {unit: self.life_length(measure) for unit, (measure, measured) in known.items() if measured}

    @cached_property
    def _strata(self) -> list[list[Stratum]]:
        """For each group of runs, the cycles of each condition or segment with how often they recur in the life."""
        groups = [
            group.strata(factors, self.run_weights)
            for group, factors in zip(self.groups, self.factors, strict=True)
        ]
        if not any(groups):
            raise SignalError(f"Channel {self.name!r} has no cycles in any condition.")
        return groups

    @property
    def _main(self) -> Result:
        """The result that `plot`, `to_frame` and the printed description show. Before extrapolation, it is the rainflow count."""
        return self.measured

    def _facts(self) -> dict[str, str]:
        return {"Load": labelled(self.name, self.unit)} | self._main._facts()

    def to_frame(self) -> "pd.DataFrame":
        """Return the table of the load's extrapolation. Before that step, return the table of its measured cycles."""
        return self._main.to_frame()

    def plot(self, ax: "Axes | None" = None, *, title: str | None = None, **options: Any) -> "Axes":
        """Plot the spectrum of the load's extrapolation. Before that step, plot its measured cycles."""
        return self._main.plot(ax, title=title, **({"label": self.name} | options))


def by_damage(records: Sequence[Summary], slope: float) -> list[Summary]:
    """Return the recordings sorted by their damage, with the most damaging first."""
    return sorted(records, key=lambda record: -pseudo_damage(record.cycles, slope))


def carried(load: Measured, step: type, findings: list[Finding]) -> dict[str, Any]:
    """Return the fields that a load has in the class `step`, with new `findings`. The next step builds its result from them."""
    return {own.name: getattr(load, own.name) for own in fields(step)} | {"findings": findings}


def _has_distance(run: Run) -> bool:
    return "kilometres" in run.share.sums or not np.isnan(run.distances).any()


def measure_loads(
    study: Study, inputs: list[Input], skipped: list[Skipped], is_batch: bool = False
) -> tuple[list[Measured], list[Finding]]:
    """Return every load of the counted recordings, and the findings that belong to no single load.

    A dead (constant) channel that was only matched by a pattern is left out with a warning, unless all loads are dead. One
    batch of loads cannot tell whether all loads are dead, or whether an entry of `units` is unused. So `is_batch` leaves
    those two checks to the caller.
    """
    loads, findings = [], list(_input_findings(study, inputs, skipped))
    if not is_batch:
        findings += unused_units(study, [source.written for source in inputs])
    if study.shaker and not study.shaking:
        message = "The study's key `shaker` has no effect here. To get its test, run `loadspec shaker`."
        findings.append(Finding("unused-settings", message, "warning"))
    events = read_events(study, inputs)
    for name, asked in inputs[0].loads.items():
        try:
            loads.append(_with_events(measure_load(study, inputs, name, study.for_channel(asked)), events))
        except DeadChannelError as error:
            if name in study.sums:  # The channels of this sum cancel each other.
                continue
            last = [other for other in inputs[0].loads if other not in study.sums][-1]
            are_all_dead = name == last and not loads and not is_batch
            if are_all_dead or not by_pattern(name, asked):
                raise
            message = f"{error} It was left out of the channels that match {asked!r}."
            findings.append(Finding("dead-channel", message, "warning"))
    return loads, findings


def _with_events(load: Measured, by_load: dict[str, list[Event]]) -> Measured:
    """Return the load with its events, and with the findings about them."""
    if not (events := by_load[load.name]):
        return load
    findings, (low, high) = (
        [finding for event in events for finding in event.findings],
        bounds(load.settings.limits),
    )
    for event in events:
        if event.cycles.extremes[0] < low or event.cycles.extremes[1] > high:
            message = f"The event {event.name!r} passes the load's limits, and is added as it was measured. Check the limits."
            findings.append(Finding("event-beyond-limits", message, "warning"))
    others = {"staged test": load.settings.staged, "gears' revolutions": load.settings.speed}
    if without := [name for name, asked in others.items() if asked]:
        message = f"The events are in the life and in the block programme, but not in the {listing(without)}."
        findings.append(Finding("events-left-out", message, "warning"))
    return replace(load, events=events, findings=[*load.findings, *findings])


def _look_cut(inputs: Sequence[Input]) -> bool:
    """Return whether the files can be joined, and all but the shortest are equally long, as when a logger cuts a recording."""
    sizes = sorted(max((own.samples for own in source.summaries.values()), default=0) for source in inputs)
    are_histories = not any(own.is_table for source in inputs for own in source.summaries.values())
    return (
        are_histories
        and sizes[1] >= 0.99 * sizes[-1] > 0
        and not any(difference(*pair) for pair in pairwise(inputs))
    )


def _input_findings(study: Study, inputs: Sequence[Input], skipped: Sequence[Skipped]) -> Iterator[Finding]:
    """Yield findings on files that are copies of each other, that were joined or perhaps should be, or that were skipped."""
    first: dict[Any, str] = {}
    files = [part for source in inputs for part in source.parts]
    pairs = [
        (first.setdefault(file.provenance.get("sha256", file.label), file.label), file.label)
        for file in files
    ]
    if copies := [(original, copy) for original, copy in pairs if original != copy]:
        message = (
            f"{copies[0][1]} is a copy of {copies[0][0]}{f' ({len(copies):,} copies in all)' if copies[1:] else ''}. A copy is "
            "counted as if it were new data, so the largest amplitude may be too small and the intervals too narrow. Leave it "
            "out."
        )
        yield Finding("copies", message, "warning", len(copies))
    if series := [source for source in inputs if source.joined]:
        which = f"{counted(len(series[0].joined), 'file')} from {series[0].label}"
        message = f"The clocks of the {which} continue each other, so these files were read as one recording."
        if study.join:
            message = f"The {which} were read as one recording, as --join asks."
        if series[1:]:
            message += f" The same holds for {counted(len(series) - 1, 'other recording')}."
        yield Finding("joined-files", message, count=len(series))
    elif len(inputs) >= 3 and not (study.fleet or study.example or study.conditions) and _look_cut(inputs):
        message = (
            f"The {len(inputs):,} files were counted as separate runs, because their clocks do not continue each other. "
            "If the logger has cut one recording into these files, give --join."
        )
        yield Finding("separate-files", message, count=len(inputs))
    if skipped:
        message = f"Skipped {counted(len(skipped), 'recording')} as unreadable. The first is {skipped[0].recording}."
        yield Finding("skipped-recordings", message, "warning", len(skipped))


def measure_load(study: Study, inputs: Sequence[Input], name: str, settings: LoadSettings) -> Measured:
    """Return one load of the study, built from its cycles and statistics in all recordings."""
    records = {i: s for i in inputs for spelling, s in i.summaries.items() if fold(spelling) == fold(name)}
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
    groups = []
    for by_source in runs:
        group_runs = list(by_source.values())
        groups.append(Group(group_runs, list(weights) or _kept(group_runs, study, measure), measure))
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
    findings += [finding for record_runs in by_record.values() for finding in _coverage(record_runs)]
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
    """Return the load with `run` as the only run that is used. All its conditions must come from the same files.

    The findings of that run replace those of the runs that were kept before.
    """

    def found_in(runs: Sequence[Run]) -> list[Finding]:
        coverage = (finding for kept in runs for finding in _coverage([kept]))
        return [*_of_records([kept.record for kept in runs], len(load.records), load.slope), *coverage]

    (group,) = load.groups
    dropped = found_in(group.kept)
    findings = [*found_in([run]), *(finding for finding in load.record_findings if finding not in dropped)]
    groups = [replace(group, kept=[run])]
    return replace(load, groups=groups, measured=run.cycles, record_findings=findings, findings=findings)


def _runs(study: Study, records: dict[Input, Summary], slope: float) -> Iterator[dict[Input, Run]]:
    """Yield the runs of each group of conditions, by recording and in the study's order."""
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
    """Return the runs that are used: all runs with `runs: pool`, or else the one with the highest damage rate."""
    runs = sorted(runs, key=lambda run: run.record.order)
    return runs if study.runs == "pool" else [max(runs, key=lambda run: run.damage_rate(measure))]


def _fleet(runs: dict[Input, Run], measure: str) -> tuple[list[Stratum], dict[Run, float]]:
    """Return the vehicles of a fleet, mildest first, and the weight of each run in the average vehicle.

    A vehicle does not get more weight because it was recorded for longer.
    """
    members: dict[str, list[Input]] = {}
    for source in sorted(runs, key=lambda source: runs[source].record.order):
        members.setdefault(source.vehicle, []).append(source)
    fleet = [
        mission.vehicle(name, [runs[s] for s in sources], [s.weight for s in sources], measure)
        for name, sources in members.items()
    ]
    scale = sum(vehicle.exposure for vehicle in fleet) / sum(vehicle.weight for vehicle in fleet)
    weights = {
        runs[s]: s.weight * scale / vehicle.exposure for vehicle in fleet for s in members[vehicle.name]
    }
    return sorted(fleet, key=lambda vehicle: (vehicle.damage_rate, vehicle.name)), weights


def _of_records(records: list[Summary], total: int, slope: float) -> list[Finding]:
    """Return the findings of these recordings. `total` is the number of recordings in the study.

    If there are many recordings, each kind of finding is reported only for the most damaging recording that has it.
    """
    if total > FEW:
        records = by_damage(records, slope)
    found = [
        replace(finding.about(record.label), recording=record.label) if total > 1 else finding
        for record in records
        for finding in record.findings
    ]
    if total <= FEW:
        return found
    kinds: dict[tuple[str, str], list[Finding]] = {}
    for finding in found:
        kinds.setdefault((finding.kind, finding.severity), []).append(finding)
    gathered = []
    for first, *rest in kinds.values():
        others = len({finding.recording for finding in rest} - {first.recording})
        if others:
            message = f"{first} This was also found in {counted(others, 'other recording')}."
            gathered.append(replace(first, message=message))
        else:
            gathered += [first, *rest]
    return gathered


def _coverage(runs: Sequence[Run]) -> Iterator[Finding]:
    """Yield findings on the part of a recording that is in several conditions, or in none.

    `runs` are the runs of one recording. It has one run for each list of files that names it.
    """
    record, spans = runs[0].record, [run.share.spans for run in runs]
    starts = np.unique(np.concatenate([run_spans.starts for run_spans in spans]))
    uses = np.sum([run_spans.cells[run_spans.holding(starts)] >= 0 for run_spans in spans], 0)
    shares = np.diff(starts, append=record.length) / record.length
    if twice := float(shares[uses > 1].sum()):
        message = (
            f"{percent(twice)} of {record.label} is in several conditions, and is counted in each of them as if it were new "
            "data. So the largest amplitude may be too small and the intervals too narrow. Assign each sample to one condition."
        )
        yield Finding("counted-twice", message, "warning")
    if left_out := float(shares[uses == 0].sum()):
        ratio = damage_ratio(superpose([run.cycles for run in runs]), record.cycles, runs[0].slope)
        message = (
            f"Of the samples in {record.label}, {percent(left_out)} belong to no condition and were left out. This removed "
            f"{percent(max(1 - ratio, 0))} of the recording's damage."
        )
        yield Finding("unassigned", message, "warning" if ratio < 0.98 else "note", damage_ratio=ratio)


def _unmatched(runs: Sequence[Run]) -> Iterator[Finding]:
    """Yield a warning for runs in which conditions have no samples, while a condition without criteria gets all the rest.

    Such a run may only spell its modes differently, or start its time at another value.
    """
    labels: dict[str, list[str]] = {}
    for run in runs:
        conditions, samples = run.division.conditions, run.lengths("samples")
        absent = [c for c, count in zip(conditions, samples, strict=True) if not count and not c.takes_rest]
        # If no condition takes the remaining samples, `_coverage` already reports them as left out.
        if not absent or not any(c.takes_rest for c in conditions):
            continue
        if len(absent) == len(conditions) - 1 or any(c.windows for c in absent):
            labels.setdefault(listing([repr(c.name) for c in absent]), []).append(run.record.label)
    for names, recordings in labels.items():
        message = f"No sample of {listing(recordings, 3)} belongs to {names}. If some should, check `where` and `windows`."
        yield Finding("unmatched", message, "warning")
