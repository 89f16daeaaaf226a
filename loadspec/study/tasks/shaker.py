"""The task of `loadspec shaker`, which turns the accelerations of a study into one random vibration test for each axis."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from operator import add
from pathlib import Path
from typing import Any

import numpy as np

from loadspec.base.errors import SettingError, UnitError, located, quietly
from loadspec.base.names import SHAKER_SLOPE
from loadspec.base.words import counted, duration, how_often, labelled, listing, number, quantity, span
from loadspec.bench.drive import Drive
from loadspec.conditioning.filters import known_rate
from loadspec.counting.rebinning import LEAST_ROWS
from loadspec.signal.channel import Finding
from loadspec.study import saving
from loadspec.study.output.shaker_files import write_shaker_files
from loadspec.study.result import StudyResult
from loadspec.study.run import one_pass, require_life, silent
from loadspec.study.settings.shaker import TEST_KEYS, ShakerSettings
from loadspec.study.settings.study import Study
from loadspec.study.settings.study_file import define_study
from loadspec.study.sources.common_units import stated
from loadspec.study.sources.opening import open_histories, open_recordings
from loadspec.study.sources.reduce import Progress
from loadspec.study.sources.workers import Workers
from loadspec.study.steps.step import Given
from loadspec.study.tasks.shaker_drive import check_drive, shaker_drive
from loadspec.study.tasks.task import MEASURED, Task, recording_findings
from loadspec.study.vibration import life_parts
from loadspec.vibration.breakpoints import rounded
from loadspec.vibration.counter import SAMPLES_A_PERIOD, is_acceleration, require_acceleration
from loadspec.vibration.shaker import ShakerTest, shaker_test

# By default a test stays within these frequencies in Hz, which most electrodynamic shakers can run.
_BAND = 5.0, 2000.0
# These keys are read before the later steps of `compile`, but only those steps or other commands use them.
_OF_OTHERS = ("directions", "speed", "gear", "gear_train", "edit", "schedule", "precision")
# The response spectra find the peaks between the samples, and say themselves what they do about uneven steps.
_NOT_FOR_SPECTRA = ("sample-rate", "uneven-steps", "streamed")


def _require_unit(name: str, unit: str) -> None:
    if not unit:
        raise UnitError(
            f"{name!r} has no unit, so it is not known to be an acceleration. State its unit in a study file, as in "
            f"units: {{{name}: m/s2}}."
        )
    require_acceleration(name, unit)


def _default_band(plain: StudyResult) -> tuple[float, float]:
    """Return the band from 5 Hz to a quarter of the lowest sample rate. For a slow record, it is the decade below that."""
    rates = []
    for record in (record for load in plain.loads for record in load.records):
        if record.is_table:
            raise SettingError(
                f"{record.label} holds counted cycles, but a shaker test needs time histories."
            )
        with located(record.label):
            rates.append(record.rate or known_rate(record.raw, "A shaker test"))
    high = min(float(rounded(np.array([min(rates) / SAMPLES_A_PERIOD]))[0]), _BAND[1])
    return (_BAND[0] if high >= 4 * _BAND[0] else high / 10), high


def measure_vibration(
    study: Study, progress: Progress = silent, workers: int | Workers | None = None
) -> StudyResult:
    """Read and clean the recordings of a study, and compute the response spectra of each in each condition."""
    assert study.shaker

    def read(shaker: ShakerSettings | None, **changes: Any) -> StudyResult:
        variant = study.model_copy(update={"shaker": shaker, "directions": None, **changes})
        result = one_pass(variant, progress, workers, False, LEAST_ROWS)
        for load in result.loads:
            _require_unit(load.name, load.unit)
        return result

    if not (band := study.shaker.band):
        progress("reading the recordings, to find their sample rates")
        band = _default_band(read(None, events=[]))
    check_drive(study, band)
    progress(f"computing the response spectra from {number(band[0])} to {number(band[1])} Hz")
    return read(study.shaker.model_copy(update={"found_band": band}))


def _of_first_file(study: Study) -> Study:
    """Return the study with only its first recording. It shows the channels quickly, even if there are hundreds of files."""
    return study.model_copy(update={"files": list(next(iter(study.groups))[:1]), "conditions": []})


def _reading_settings(study: Study) -> dict[str, Any]:
    return study.model_dump(mode="json", exclude={"directions": True, "shaker": {"found_band"}})


class Tailoring(Task):
    """The task of `loadspec shaker`, which makes a random vibration test of equal damage for each acceleration.

    `run` does the task as the settings say. A notebook makes a test of each of the `lives` itself, and gives the list of
    tests to `hand_on`.

    Parameters
    ----------
    source, channel, settings, **parameters
        These have the same meaning as for a `Step`. Without a source, the simulated example is used. Without a channel,
        all accelerations are used. The keyword `progress` takes a function such as `print`, and `workers` the number of
        processes for a fleet.

    Attributes
    ----------
    lives : list of ResponseSpectra
        The spectra of the whole life, for each channel.
    parts : dict
        For each channel's name, the spectra of the life's conditions and events by their names. They add up to the life.
    options : dict
        The study's arguments for `shaker_test`, such as `hours`. Each is an attribute too.
    tests : list of ShakerTest
        The tests, after `run` or `hand_on`.
    findings : list of Finding
        The findings about the recordings. `hand_on` adds the findings about the tests.

    Examples
    --------
    >>> [life.name for life in Tailoring().lives]
    ['ax', 'ay', 'az']
    """

    name, _uses, _example = "shaker", ("factor", "limits", "drive", "events", "seed"), "bracket"

    @staticmethod
    def completed(study: Study) -> Study:
        """Return the study with the accelerations as its loads, and with the slope of 8, where it says nothing else."""
        changes: dict[str, Any] = {} if study.shaker else {"shaker": {}}
        if not (study.channels or study.derived):
            with quietly():
                label, first = open_recordings(_of_first_file(study)).popitem()
            if isinstance(first, list):
                raise SettingError(f"{label} holds counted cycles, but a shaker test needs time histories.")
            offered = {entry.name: entry.unit or stated(study, entry.name) or "" for entry in first.entries}
            changes["channels"] = [name for name, unit in offered.items() if is_acceleration(unit)]
            if not changes["channels"]:
                raise UnitError(
                    f"{label}: no channel is an acceleration, in a unit such as m/s2 or g. There are "
                    f"{listing([labelled(*pair) for pair in offered.items()], 12)}. If one has no unit, state it in a study "
                    "file, as in units: {az: m/s2}."
                )
        study = define_study(study, changes)
        is_weld = any(scope.sn_curve and scope.sn_curve.weld_slope for scope in study.scopes)
        # A change through `define_study` would also replace the slopes of single channels.
        return (
            study
            if "slope" in study.model_fields_set or is_weld
            else study.model_copy(update={"slope": SHAKER_SLOPE})
        )

    @staticmethod
    def check(study: Study) -> None:
        """Raise an error if the study has no test time or no life, or if one of its loads is no acceleration."""
        for source in () if study.fleet else open_histories(_of_first_file(study), "a shaker test"):
            with located(source.label):
                for name in source.loads.keys() & source.written.keys():
                    require_acceleration(name, source.written[name])
        require_life(study)
        if not (study.shaker and study.shaker.hours):
            raise SettingError(
                "shaker.hours: the test needs a duration. Give its hours for each axis, such as 8."
            )
        check_drive(study, study.shaker.band)

    read_ahead = staticmethod(measure_vibration)

    def _unused_keys(self) -> list[str]:
        given = {key for scope in self.study.scopes for key in scope.model_fields_set if getattr(scope, key)}
        return [*super()._unused_keys(), *(key for key in _OF_OTHERS if key in given)]

    def _prepare(self) -> None:
        study = self.study
        assert study.shaker
        # The command has read the recordings already, because only it can show the progress.
        known = saving.load(os.environ[MEASURED]) if MEASURED in os.environ else None
        is_known = known and _reading_settings(known.study) == _reading_settings(study)
        self.measured = measured = (
            known if known and is_known else measure_vibration(study, self._progress, self._workers)
        )
        self._given = Given(study.shaker.model_dump(include=TEST_KEYS))
        self.parts = {
            load.name: {
                name: part.to(study.shaker.unit or load.unit)
                for name, part in life_parts(load, measured.inputs)
            }
            for load in measured.loads
        }
        self.lives = [
            replace(reduce(add, self.parts[load.name].values()), seconds=load.life_seconds)
            for load in measured.loads
        ]
        self.findings = [own for own in recording_findings(measured) if own.kind not in _NOT_FOR_SPECTRA]

    def _compute(self, given: Given) -> list[ShakerTest]:
        with quietly():  # The findings hold the same warnings.
            return [shaker_test(life, 1, **given.options) for life in self.lives]

    def hand_on(self, tests: Sequence[ShakerTest]) -> None:
        """Accept the tests, one for each channel. The output files are written from them."""
        tests = list(tests) if isinstance(tests, list | tuple) else [tests]  # type: ignore[list-item]
        names = [life.name for life in self.lives]
        if [isinstance(test, ShakerTest) and test.name for test in tests] != names:
            raise SettingError(
                f"In this notebook, hand_on needs a list with one ShakerTest for each of {listing(names, 8)}."
            )
        self.tests, self.drives = tests, dict[str, Drive]()
        for test in tests:
            if (settings := self.measured[test.name].settings.drive).formats:
                self._progress(f"making and counting the drive signal of {test.name}")
                self.drives[test.name] = shaker_drive(test, self.study, settings.rate)
        self._take(tests, list)

    def _result_findings(self) -> Iterator[Finding]:
        for test in self.tests:
            own = (*test.findings, *(self.drives[test.name].findings if test.name in self.drives else ()))
            yield from (finding.about(test.name) for finding in own)

    @property
    def life_sentences(self) -> list[str]:
        """The sentences that say what life the tests stand for."""
        load, study = self.measured.loads[0], self.study
        lengths = load.life_lengths
        length = duration(load.life_seconds) + (
            f" and {quantity(lengths['km'], 'km')}" if "km" in lengths else ""
        )
        sentences = [f"The life is {length}, or {number(load.factor or 1)} times the measured length."]
        if study.fleet:
            sentences.append(
                f"At each frequency, its damage is that of the fleet's {study.fleet.percentile:g}% customer."
            )
        elif study.runs != "pool":
            sentences.append("At each frequency, its damage is that of the most damaging run.")
        if load.events:
            sentences.append(
                f"It includes {listing([f'the event {own.name!r} {how_often(own.repeats)}' for own in load.events], 6)}."
            )
        return [*sentences, "The recordings are repeated, not extrapolated."]

    @property
    def summary(self) -> list[str]:
        """The sentences that describe the life, and say what the shaker has to run for each axis."""
        sentences = [" ".join(self.life_sentences)]
        for test in self.tests:
            cases, drive = test.life.cases, self.drives.get(test.name)
            ranges = [
                f"{name} {span(ends)}"
                for name, ends in (("Q", cases.q_range), ("slopes", cases.slope_range))
                if ends
            ]
            sentences.append(
                f"{test.name}: run {quantity(test.rms, test.unit, 3)} RMS for {duration(3600 * test.hours)}, with "
                f"{counted(test.frequency.size, 'breakpoint')} from {span(test.frequency)} Hz. At Q {cases.q:g} and slope "
                f"{cases.slope:g}, the equivalent response amplitude is {span(test.amplitude_ratio)} times the life's."
                + (f" The test covers {listing(ranges)}." if ranges else "")
                + (
                    f" Play its drive file {how_often(drive.repeats)}: {duration(3600 * drive.hours)}."
                    if drive
                    else ""
                )
            )
        return sentences

    def _write(self, folder: Path) -> dict[str, Any]:
        return write_shaker_files(folder, self.tests, self.drives, self.parts, self.measured)
