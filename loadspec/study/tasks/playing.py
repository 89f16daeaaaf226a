"""The base class of the tasks whose test is a list of multi-channel drive files: `loadspec edit` and `loadspec schedule`."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from loadspec.base.words import counted, duration, how_often, number, quantity
from loadspec.bench.multichannel.playlist import DriveFile, Playlist
from loadspec.extrapolation.job import bounds
from loadspec.fatigue.demonstration import in_per_cent
from loadspec.io.export.writing import EXTENSIONS
from loadspec.signal.channel import Finding
from loadspec.signal.excerpts import largest_steps
from loadspec.study.benches.block import demonstration_sentences, reliability_after
from loadspec.study.multichannel import extrapolated
from loadspec.study.output.playlist_files import file_names, write_playlist
from loadspec.study.steps.measure import Measured
from loadspec.study.tasks.task import Task, placed, recording_findings

# A task follows these keys of the study's later steps.
USES = ("factor", "limits", "events", "rig", "demonstration", "drive.formats", "drive.integers")
# If it extrapolates, it follows these keys too.
_FOR_EXTRAPOLATING = (
    "method",
    "method_options",
    "stationary",
    "insist",
    "seed",
    "confidence",
    "sample_of",
    "programme.confidence",
)


class PlayedTask(Task):
    """A task that writes multi-channel drive files and `sequence.csv`. `loads` are the study's loads that act together."""

    _title = ""  # This word names the whole test in the names of its files.
    loads: Sequence[Measured]

    @property
    def playlist(self) -> Playlist | None:
        """The drive files of the test in playing order."""
        raise NotImplementedError

    @property
    def lives_done(self) -> float:
        """The number of lives of damage that the test of one part does, where it does the least."""
        raise NotImplementedError

    @property
    def lives(self) -> float:
        """The number of lives that the test of one part must stand for."""
        return self.study.demonstration.plan.lives if self.study.demonstration else 1.0

    @property
    def lives_matched(self) -> float:
        """The number of lives by whose damage the damage ratios of the test are divided."""
        return self.lives

    def _take_loads(self, loads: Sequence[Measured], extrapolates: bool) -> None:
        """Set `loads` and the first `findings`. The loads are extrapolated if the study asks for that."""
        self.loads = extrapolated(loads) if extrapolates else loads
        self.findings = recording_findings(self.measured)
        if extrapolates:
            self._uses = (*self._uses, *_FOR_EXTRAPOLATING)
            about_loads = (placed(finding, load.name) for load in self.loads for finding in load.findings)
            self.findings = list(dict.fromkeys([*self.findings, *about_loads]))

    @property
    def _formats(self) -> list[str]:
        return [form for form in self.study.drive.formats if form != "dac"] or ["rpc3"]

    @property
    def file_names(self) -> dict[DriveFile, str]:
        """The name of each drive file, in the first of the study's formats."""
        names = file_names(self.playlist, self._title) if self.playlist else {}
        return {file: f"{name}.{EXTENSIONS[self._formats[0]]}" for file, name in names.items()}

    def _how_to_play(self) -> list[str]:
        """Return the sentence that says which files the rig plays, and how long that takes."""
        if (playlist := self.playlist) is None:
            return []
        (start, block, *others), time = self.file_names.values(), duration(3600 * playlist.hours)
        if others[1:]:
            files = f"{len(playlist.repeats):,} drive files" if len(playlist.repeats) > 1 else "drive file"
            if any(file.ramps for file in playlist.repeats):
                files += " and the ramps between them" if len(playlist.repeats) > 1 else " and its ramps"
            return [f"Play the {files} in the order of sequence.csv: {time}."]
        return [
            f"Play {start} once, {block} {how_often(sum(playlist.repeats.values()))}, and {others[0]} once: {time}."
        ]

    @property
    def demonstration(self) -> list[str]:
        """The sentences that say how many parts to test, and which reliability that shows. They need a `demonstration`."""
        if (asked := self.study.demonstration) is None:
            return []
        lives = counted(float(f"{self.lives_done:.3g}"), "life", "lives")
        return demonstration_sentences(
            asked, self.lives_done, f"the whole test ({lives} of damage)", self._assumed_slope
        )

    @property
    def _assumed_slope(self) -> float | None:
        """The S-N slope on which the test's damage depends, or None if the test holds for a range of slopes."""
        return self.loads[0].slope

    def _demonstration_findings(self) -> Iterator[Finding]:
        """Warn if the test does too little damage for the reliability that was asked for."""
        if (asked := self.study.demonstration) and self.lives_done < 0.99 * self.lives:
            shown = reliability_after(asked, self.lives_done).reliability
            message = (
                f"In one direction, the test does the damage of only {number(self.lives_done, 3)} lives, and not of "
                f"{number(self.lives, 3)}. So it shows a reliability of only {in_per_cent(shown)}. "
                "Test more parts, or for longer."
            )
            yield Finding("demonstration-missed", message, "warning")

    def _rig_findings(self) -> Iterator[Finding]:
        """Warn of each channel that the drive files take beyond its own limits, or beyond those of its rig."""
        if (playlist := self.playlist) is None:
            return
        by_name = {load.name: load.settings for load in self.loads}
        rates = np.max([largest_steps(file.samples) for file in playlist.repeats], axis=0) / playlist.step
        for name, unit, ends, rate in zip(
            playlist.names, playlist.units, playlist.extremes, rates, strict=True
        ):
            settings = by_name.get(name, self.study)
            (lowest, highest), rig, load = bounds(settings.limits), settings.rig, np.abs(ends).max()
            if not np.allclose(ends, np.clip(ends, lowest, highest), 0, 1e-6 * load):
                message = (
                    f"The test plays measured loads of {name!r} from {number(ends[0])} to {quantity(ends[1], unit)}, "
                    f"beyond its limits {lowest:g} and {highest:g}. Check the limits and the recording."
                )
                yield Finding("limits-exceeded", message, "warning")
            needs = {"load": (load, rig.max_load, ""), "rate": (rate, rig.max_rate, " a second")}
            for kind, (reach, most, per) in needs.items():
                if most and reach > most:
                    needed = quantity(reach, unit) + per
                    message = f"The rig cannot play {name!r}: it needs {needed}, but the rig's largest {kind} is {most:g}."
                    yield Finding(f"rig-{kind}", message, "warning")

    def _write_test(self, folder: Path) -> dict[str, Any]:
        """Write the drive files, and return the entries of results.json that describe the test of one part."""
        asked, playlist = self.study.demonstration, self.playlist
        test = {
            "lives_a_part": self.lives_done,
            "parts": asked.plan.parts if asked else None,
            "reliability_shown": reliability_after(asked, self.lives_done).reliability if asked else None,
            **self.study.acceptance.model_dump(),
        }
        drive = playlist and write_playlist(
            folder, playlist, self._title, self._formats, self.study.drive.integers
        )
        return {"test": test, "drive": drive}
