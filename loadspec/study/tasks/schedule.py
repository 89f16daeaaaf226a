"""The task of `loadspec schedule`, which finds the laps of test tracks that do the same damage as a study's life."""

from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from loadspec import examples
from loadspec.base.checks import Floats
from loadspec.base.errors import ChannelError, SettingError, SignalError, located
from loadspec.base.words import counted, duration, listing, number, span
from loadspec.bench.editing import edit_history, editing_finding, uneven_steps
from loadspec.bench.multichannel.playlist import Playlist
from loadspec.bench.multichannel.tracks import schedule_playlist
from loadspec.bench.schedule import Schedule, optimise_schedule
from loadspec.io.export import csv_tables
from loadspec.io.names import fold
from loadspec.signal.channel import Channel, Finding
from loadspec.study.multichannel import common_step, rig_and_limits, whole_life
from loadspec.study.output.tables import flat, picked
from loadspec.study.run import measure_channels, measure_directions, require_life, summarise_lap
from loadspec.study.settings.multiaxial import Track
from loadspec.study.settings.study import Study
from loadspec.study.settings.study_file import define_study
from loadspec.study.sources.common_units import unit_findings
from loadspec.study.sources.opening import open_sources
from loadspec.study.steps.step import Given
from loadspec.study.tasks.playing import USES, PlayedTask
from loadspec.study.tasks.task import relevant_findings

_JOINS = 1.02  # The joins of the drive files may take a damage ratio beyond its bounds by this factor without a warning.
# A track takes these settings from the target, so that the same loads are read and cleaned in the same way.
_SHARED: dict[str, Any] = dict.fromkeys(
    ("read", "derived", "clean", "slope", "sn_curve", "limits", "units"), True
)
_SHARED["channels"] = {"__all__": {"name", "clean", "slope", "sn_curve", "limits"}}


def _track_study(study: Study, track: Track) -> Study:
    settings = study.model_dump(include=_SHARED, exclude_unset=True)
    return define_study(settings | {"files": [track.file]})


class Scheduling(PlayedTask):
    """The task of `loadspec schedule`, which finds the laps of each track that match a study.

    `run` does the task as the settings say. A notebook matches the `tracks` to the `target` itself, and gives the
    schedule to `hand_on`.

    Parameters
    ----------
    source, channel, settings, **parameters
        These have the same meaning as for a `Step`. The study is the target, and its key `schedule` names the tracks.
        Without a source, the simulated example is used.

    Attributes
    ----------
    target : Projections
        The study's damage in each direction, with the conditions in the proportions that they have in the life. For a
        fleet, each direction has the damage of that direction's percentile customer. It includes any events, and it is
        extrapolated if the study asks for that.
    tracks : dict
        The cleaned channels of one lap, by the name of the track. They are edited if the study asks for that.
    options : dict
        The study's arguments for `optimise_schedule`. `factor`, `ratios`, `bands` and `laps` are attributes too.
    findings : list of Finding
        The findings about the recordings. `hand_on` adds the findings about the schedule.

    Examples
    --------
    >>> list(Scheduling().tracks)
    ['cobbles', 'potholes', 'slalom', 'braking']
    """

    name, _title, _uses = "schedule", "schedule", USES

    @staticmethod
    def check(study: Study) -> None:
        """Raise an error if the study has no tracks or no life, or if the file of a track cannot be opened."""
        if study.schedule is None:
            raise SettingError(
                "schedule: the study names no tracks. Add, for example, schedule: {tracks: [{name: cobbles, file: cobbles.csv}]}."
            )
        require_life(study)
        for track in () if study.example else study.schedule.tracks:
            with located(f"Track {track.name!r}"):
                open_sources(_track_study(study, track))

    def _prepare(self) -> None:
        study, asked = self.study, self.study.schedule
        assert asked
        found = measure_directions(study, self._progress, self._workers)
        self.measured, self.target = found.measured, found.customer or found.average
        if study.events:  # The directions were counted without them.
            self.measured = measure_channels(study, self._progress, self._workers)
        self._take_loads([self.measured[name] for name in self.target.names], asked.extrapolate)
        if study.events or asked.extrapolate:
            self.target = whole_life(self.measured, self.loads, self.target, self._progress, self._workers)
        laps = {track.name: track.laps for track in asked.tracks}
        options = {"ratios": asked.ratios, "bands": asked.bands, "laps": laps}
        self._given = Given(options | {"factor": self.lives_matched * (self.loads[0].factor or 1)})
        self._track_inputs = list[dict[str, Any]]()
        self.tracks = {track.name: self._lap(track) for track in asked.tracks}
        if asked.edit:
            self._edit_laps()

    @property
    def lives_matched(self) -> float:
        """The number of lives that the laps are to match. For a demonstration, even their lowest ratio must give its lives."""
        assert self.study.schedule
        return self.lives / min(self.study.schedule.ratios[0], 1) if self.study.demonstration else 1.0

    def _unused_keys(self) -> list[str]:
        study, keys = self.study, super()._unused_keys()
        if study.schedule and not study.schedule.edit:
            keys += [
                f"edit.{key} (give --edit)"
                for key in ("keep_damage", "window")
                if key in study.edit.model_fields_set
            ]
        return keys + ["the drive format dac"] * ("dac" in study.drive.formats)

    def _edit_laps(self) -> None:
        """Shorten the lap of each track. The laps are then chosen among the shortened ones, so the ratios still hold."""
        settings, target, edits = self.study.edit, self.target, []
        for name, channels in self.tracks.items():
            if any(np.ptp(channel.values) for channel in channels):
                with located(f"Track {name!r}"):
                    options: dict[str, Any] = {"window": settings.window, "scales": target.scales}
                    edits.append(
                        edit_history(
                            target.matched(channels).channels, settings.keep_damage, target.slope, **options
                        )
                    )
                self.tracks[name] = edits[-1].channels
        is_shortened = any(edited.length_ratio < 1 for edited in edits)
        self.findings.append(editing_finding(sum(len(edited.kept) - 1 for edited in edits), is_shortened))

    def _compute(self, given: Given) -> Schedule:
        return optimise_schedule(self.target, self.tracks, **given.options)

    def _lap(self, track: Track) -> list[Channel]:
        """Read and clean one lap of a track, and return its channels in the order of the target's."""
        if self.study.example:
            return examples.three_axes(track.file)
        with located(f"Track {track.name!r}"):
            lap = summarise_lap(_track_study(self.study, track), self.measured.inputs)
            summaries = {fold(name): summary for name, summary in lap.summaries.items()}
            if lacking := [name for name in self.target.names if fold(name) not in summaries]:
                raise ChannelError(f"{lap.label} has no channel {lacking[0]!r}, which the target has.")
            records = [summaries[fold(name)] for name in self.target.names]
            records[0].cleaned.seconds("The time of a lap")
        for record in records:
            self.findings += relevant_findings(record.findings, f"{record.cleaned.name} on {track.name}")
        target = self.measured.inputs[0]
        written = {target.label: target.written, lap.label: lap.written}
        for name in lap.written:
            about_unit = unit_findings(self.study, name, written, False)
            self.findings += (finding for finding in about_unit if finding.kind == "unit-assumed")
        self._track_inputs.append({"label": f"{track.name}: {lap.label}", **lap.provenance})
        return [record.cleaned for record in records]

    @property
    def inputs(self) -> list[dict[str, Any]]:
        """Where each recording of the target and of the tracks came from, such as its file's path and hash."""
        return [*super().inputs, *self._track_inputs]

    def hand_on(self, schedule: Schedule) -> None:
        """Accept the schedule. The output files are written from it."""
        vars(self).pop("_played", None)
        self._take(schedule, Schedule)

    @cached_property
    def _played(self) -> tuple[Playlist | None, Floats, list[Finding]]:
        """The drive files, their damage divided by the target's in each direction, and the findings about them."""
        schedule = self._result
        tracks = {name: channels for name, channels in schedule.channels.items() if schedule.repeats[name]}
        try:
            step = common_step({name: channels[0].step or 0.0 for name, channels in tracks.items()})
        except SignalError as error:  # The laps can still be driven on a proving ground.
            return (
                None,
                schedule.damage_ratios,
                [Finding("no-drive-files", f"No drive files were written. {error}", "warning")],
            )
        playlist, ratios = schedule_playlist(schedule, tracks, step, rig_and_limits(self.loads)[1])
        findings = [
            *playlist.findings,
            *uneven_steps([channels[0].time[None] for channels in tracks.values()], step),
        ]
        low, high = schedule.ratios
        if schedule.matched and not low / _JOINS <= ratios.min() <= ratios.max() <= high * _JOINS:
            message = (
                f"With their joins and their ramps from and to zero load, the drive files do {span(ratios)} times the target's "
                f"damage, and not {low:g} to {high:g}."
            )
            findings.append(Finding("damage-ratio", message, "warning"))
        return playlist, ratios, findings

    @property
    def playlist(self) -> Playlist | None:
        """The drive files of the test in playing order, or None if the tracks have different sample rates."""
        return self._played[0]

    @property
    def lives_done(self) -> float:
        """The number of lives of damage that the test of one part does, in the direction with the least."""
        return self.lives_matched * float(np.nanmin(self._played[1]))

    def _result_findings(self) -> list[Finding]:
        return [*self._played[2], *self._rig_findings(), *self._demonstration_findings()]

    @property
    def summary(self) -> list[str]:
        """The sentences that describe the target and the laps, and say how well they match."""
        schedule, fleet, asked = self._result, self.study.fleet, self.study.schedule
        assert asked
        whose = (
            f" In each direction, its damage is that of the fleet's {fleet.percentile:g}% customer."
            if fleet
            else ""
        )
        factor = schedule.factor / self.lives_matched
        life = f"{number(factor)} times the measured length"
        if schedule.target.seconds:
            life = f"{duration(factor * schedule.target.seconds)}, or {life}"
        laps = [
            f"{counted(laps, 'edited lap' if asked.edit else 'lap')} of {name}"
            for name, laps in schedule.repeats.items()
            if laps
        ]
        faster = f", an acceleration of {number(schedule.acceleration, 3)}" if schedule.acceleration else ""
        rounds = ""
        if len(laps) > 1:
            rounds = " Finish the laps of one track before you start the next."
            if schedule.rounds > 1:
                rounds = f" To mix the loads, split the laps into up to {schedule.rounds:,} equal rounds."
        lives = f" For the demonstration, the laps match {number(self.lives_matched, 3)} such lives." * (
            self.lives_matched != 1
        )
        ratios, (low, high) = schedule.band_ratios, schedule.ratios
        bands = f" and {ratios.shape[1]} bands of amplitude" if ratios.shape[1] > 1 else ""
        return [
            f"The target is a life of {life}, in {listing(schedule.target.names, 8)}.{whose} "
            f"Its recordings are {'extrapolated' if asked.extrapolate else 'repeated, not extrapolated'}.{lives}",
            f"Drive {listing(laps)}: {duration(schedule.seconds)} in all{faster}.{rounds}",
            f"At slope {schedule.target.slope:g}, that does {span(ratios[np.isfinite(ratios)])} times the target's damage in "
            f"{counted(len(ratios), 'direction')}{bands}, which is {'within' if schedule.matched else 'NOT within'} "
            f"the {low:g} to {high:g} asked for.",
            *(f"On a rig: {sentence}" for sentence in self._how_to_play()),
            *self.demonstration,
        ]

    def _write(self, folder: Path) -> dict[str, Any]:
        schedule = self._result
        tracks, directions = schedule.to_frame().to_dict("records"), schedule.target.rows(schedule.factor)
        for row, ratio, bands in zip(directions, schedule.damage_ratios, schedule.band_ratios, strict=True):
            row["damage_ratio"] = float(ratio)
            if bands.size > 1:
                row["band_ratios"] = {str(band): float(share) for band, share in enumerate(bands, 1)}
        csv_tables.write_rows(folder / "schedule.csv", tracks)
        csv_tables.write_rows(folder / "directions.csv", [flat(row) for row in directions])
        return {
            "channels": schedule.target.names,
            "units": schedule.target.units,
            "scales": schedule.target.scales.tolist(),
            "slope": schedule.target.slope,
            **picked(schedule, "factor", "ratios", "matched", "repeats", "rounds", "acceleration"),
            "hours": schedule.seconds / 3600,
            "tracks": tracks,
            "directions": directions,
            "largest_loads": schedule.largest_loads(),
            "extrapolated": bool(self.study.schedule and self.study.schedule.extrapolate),
            **self._write_test(folder),
        }
