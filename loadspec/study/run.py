"""A run of the chain: a study, its inputs and its loads."""

import os
import pickle
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from loadspec.channel import Finding
from loadspec.errors import SettingError
from loadspec.study.fleet_inputs import Skipped, load_fleet
from loadspec.study.inputs import Progress, load_channels, load_inputs, open_recordings
from loadspec.study.rotation import FieldCheck, GearLife, field_check, gear_lives
from loadspec.study.settings import Study, overlay
from loadspec.study.steps import Load
from loadspec.study.study_file import define_study
from loadspec.study.workers import Workers
from loadspec.words import counted

# `loadspec report` computes the run once and names the saved copy here for its notebooks.
HANDOVER = "LOADSPEC_RUN"


class Run:
    """Reads the study's files. Its `loads` take the later steps as they are asked for."""

    def __init__(
        self, study: Study, progress: Progress = lambda _: None, workers: Workers | None = None
    ) -> None:
        self.study = study
        self.skipped: list[Skipped] = []
        if study.fleet:
            channels = study.channels
            inputs, self.skipped = load_fleet(study, study.fleet, workers or Workers(), progress)
        else:
            recordings = open_recordings(study)
            channels = load_channels(study, recordings)
            inputs = load_inputs(study, recordings, channels, progress)
        self.inputs = list(inputs.values())
        self.loads = [Load(c.name, inputs, study.for_channel(c), study) for c in channels]
        names = [load.name for load in self.loads]
        if len(set(names)) < len(names):
            raise SettingError(f"Channel {max(names, key=names.count)!r} is asked for twice.")

    @property
    def simulated(self) -> bool:
        """Whether the data are an example's."""
        return self.study.example is not None

    @cached_property
    def gears(self) -> list[GearLife]:
        """The lives of the gears, if the study has a gear train."""
        return gear_lives(self.study.gear_train, self.loads) if self.study.gear_train else []

    @cached_property
    def field(self) -> list[FieldCheck]:
        """Field failures against the predicted lives."""
        return [field_check(given, self.loads, self.gears) for given in self.study.field]

    @property
    def findings(self) -> list[Finding]:
        """Those that belong to no single load."""
        found = [
            *(finding for gear in self.gears for finding in gear.findings),
            *(check.finding for check in self.field),
        ]
        first: dict[Any, str] = {}
        pairs = [
            (first.setdefault(s.provenance.get("sha256", s.label), s.label), s.label) for s in self.inputs
        ]
        if copies := [(original, copy) for original, copy in pairs if original != copy]:
            message = (
                f"{copies[0][1]} is a copy of {copies[0][0]}{f' ({len(copies):,} copies in all)' * bool(copies[1:])}. A copy "
                "counts as new evidence, so the largest amplitude may be too small and the intervals too narrow. Leave it out."
            )
            found.append(Finding("copies", message, "warning", len(copies)))
        if self.skipped:
            message = f"Skipped {counted(len(self.skipped), 'recording')} as unreadable, first {self.skipped[0].recording}."
            found.append(Finding("skipped-recordings", message, "warning", len(self.skipped)))
        return found

    def hand_over(self, path: Path) -> dict[str, str]:
        """Save the run, and give the environment in which `start` finds it."""
        path.write_bytes(pickle.dumps(self, pickle.HIGHEST_PROTOCOL))
        return {HANDOVER: str(path)}


def start(
    source: Any = None,
    channel: Any = None,
    settings: Mapping[str, Any] | None = None,
    example: str = "shaft",
    **overrides: Any,
) -> Run:
    """The run for a notebook's parameters. Overrides, such as `factor`, count unless they are None."""
    given = {key: value for key, value in {"channels": channel, **overrides}.items() if value is not None}
    study = define_study(source, overlay(settings or {}, given), example)
    if HANDOVER in os.environ:
        saved: Run = pickle.loads(Path(os.environ[HANDOVER]).read_bytes())
        if saved.study == study:
            return saved
    return Run(study)
