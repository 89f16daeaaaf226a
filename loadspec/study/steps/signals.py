"""The steps on signals, `inspect` and `clean`: what each is given, and how its result enters the study."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from loadspec.base import units
from loadspec.base.errors import ReadError, SettingError, SignalError, UnitError, quietly
from loadspec.conditioning.cleaning import clean
from loadspec.conditioning.inspection import inspect
from loadspec.io.hashes import sha256
from loadspec.io.names import fold
from loadspec.signal.alignment import same_clock
from loadspec.signal.channel import Channel, Finding, finite_channel
from loadspec.study.result import StudyResult
from loadspec.study.settings.study import LoadSettings
from loadspec.study.sources.common_units import common_units
from loadspec.study.sources.continuing import open_parts
from loadspec.study.sources.opening import open_recordings
from loadspec.study.sources.reduce import summarise
from loadspec.study.sources.source import Source
from loadspec.study.steps.measure import measure_loads
from loadspec.study.steps.signal_edits import what_changed
from loadspec.study.steps.step import IGNORED, Given, Inputs, RecordingStep
from loadspec.study.summary import Input, Summary


class Record(NamedTuple):
    """One load of one recording, whose samples are in memory."""

    source: Input
    name: str
    settings: LoadSettings

    @property
    def summary(self) -> Summary:
        """What the study holds of it."""
        return self.source.summaries[self.name]

    @property
    def names(self) -> dict[str, Any]:
        """What a notebook can tell it by, and its slope."""
        return {"channel": self.name, "recording": self.source.label, "slope": self.settings.slope}


def records(result: StudyResult) -> list[Record]:
    """Load by load. There is none if any recording was streamed or binned, since an edit must reach all alike."""
    found = [
        Record(source, name, load.settings)
        for load in result.loads
        for source in result.inputs
        for name in source.summaries
        if fold(name) == fold(load.name) and name not in result.study.sums
    ]
    return found if all(record.summary.others is not None for record in found) else []


def with_summaries(result: StudyResult, new: dict[Summary, Summary]) -> StudyResult:
    """The study with some summaries in place of others."""
    if not new:
        return result
    inputs = [
        replace(source, summaries={name: new.get(own, own) for name, own in source.summaries.items()})
        for source in result.inputs
    ]
    loads, findings = measure_loads(result.study, inputs, result.skipped)
    findings += [finding for finding in result.findings if finding.kind == IGNORED]
    return replace(result, inputs=inputs, loads=loads, findings=findings)


def to_inspect(result: StudyResult) -> Inputs:
    """The cleaned signals, because one false sample would hide all else."""
    return [
        (own_copy(record.summary.cleaned), Given(**record.names, limits=record.settings.limits))
        for record in records(result)
    ]


def inspected(result: StudyResult, handed: Sequence[Any]) -> StudyResult:
    """Findings can be added. None of the study's own can be edited away."""
    new = {}
    for record, found in zip(records(result), handed, strict=True):
        if not isinstance(found, list | tuple) or not all(isinstance(finding, Finding) for finding in found):
            raise SettingError(
                "The step 'inspect' hands on a list of findings for each signal, as loadspec.inspect gives."
            )
        own = record.summary
        if unknown := [finding for finding in found if finding not in own.observations]:
            # The study judges clipping before any filter, so the plain check may word a finding otherwise.
            usual = inspect(own.cleaned, record.settings.slope, record.settings.limits)
            if remarks := tuple(finding for finding in unknown if finding not in usual):
                new[own] = replace(own, remarks=remarks)
    return with_summaries(result, new)


def own_copy(channel: Channel) -> Channel:
    """So that a notebook which writes into the samples does not also change what they are compared with."""
    return replace(channel, values=channel.values.copy())


def to_clean(result: StudyResult) -> Inputs:
    """The signals as read or derived. One that was converted to another unit has been mended in its own."""
    given = []
    for record in records(result):
        own, options = record.summary, record.settings.clean.model_dump()
        signal = own.raw
        if record.name in record.source.converted and own.others:
            signal, options = own.others[record.name], options | {"despike": False, "invalid": []}
        elif record.name not in record.source.written:  # its inputs have taken the invalid values with them
            options["invalid"] = []
        given.append(
            (
                own_copy(signal),
                Given(
                    options | {"slope": record.settings.slope},
                    channel=record.name,
                    recording=record.source.label,
                ),
            )
        )
    return given


def cleaned(result: StudyResult, handed: Sequence[Any]) -> StudyResult:
    """A recording whose signals differ from those of the settings is summarised again with them."""
    edits: dict[Input, dict[str, Channel]] = {}
    for record, signal in zip(records(result), handed, strict=True):
        if (name := getattr(signal, "name", None)) != record.name and name in result.names:
            raise SettingError(
                f"{name!r} was handed on in the place of {record.name!r}. Keep the order of the step's inputs."
            )
        signal, usual = _as_load(signal, record), record.summary.cleaned
        if (
            signal.unit == usual.unit
            and same_clock(signal, usual)
            and np.array_equal(signal.values, usual.values)
        ):
            continue
        edits.setdefault(record.source, {})[record.name] = signal.noting(
            *what_changed(record.summary.cleaned, signal, record.settings, result.study)
        )
    new = {}
    for source, signals in edits.items():
        for name, own in _summarised(result, source, signals).items():
            new[source.summaries[name]] = replace(own, remarks=source.summaries[name].remarks)
    return with_summaries(result, new)


def _as_load(signal: Any, record: Record) -> Channel:
    """Under the load's name. Bare numbers get its unit, and its time if they are as many."""
    usual, channel = record.summary.cleaned, finite_channel(signal)
    time = usual.time if channel.time is None and len(channel) == len(usual) else channel.time
    if len(channel) < 2 or (time is None and usual.time is not None):
        raise SignalError(
            f"The signal handed on for {record.name!r} has {len(channel):,} samples and no time. "
            "Hand on a Channel, as loadspec's filters and Channel.between give."
        )
    unit = channel.unit or usual.unit
    if not units.same(unit, usual.unit) and record.settings.holds_loads:
        raise UnitError(
            f"{record.name!r} was handed on in {unit}, but its settings hold loads in {usual.unit or 'no unit'}. "
            "Convert it in the study, under `units`, and give those settings in the new unit."
        )
    return replace(channel, name=usual.name, unit=unit, time=time)


def _summarised(result: StudyResult, source: Input, signals: dict[str, Channel]) -> dict[str, Summary]:
    """The other channels of the file, which conditions and gears need, are read again."""
    study = result.study
    with quietly():
        recording = open_recordings(study)[source.file] if study.example else open_parts(study, source.parts)
        for part in (part for part in source.parts if "path" in part.provenance):
            if sha256(Path(part.provenance["path"])) != part.provenance["sha256"]:
                raise ReadError(f"{part.label} has changed since it was first read. Start again.")
        again = Source(study, recording, source.label, "" if study.fleet else source.file, whole=True)
        again.replaced = signals
        common = common_units(study, [own.written for own in result.inputs])
        summaries = summarise(again, common, lambda _: None).summaries
    return {name: summaries[name] for name in (*signals, *study.sums)}


INSPECT = RecordingStep(
    to_inspect, lambda signal, given: inspect(signal, given.slope, given.limits), inspected
)
CLEAN = RecordingStep(to_clean, lambda signal, given: clean(signal, **given.options), cleaned)
