"""The base class of `loadspec edit`, `schedule` and `shaker`. Each reads a study, does one computation and writes files."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, Self

from loadspec.base import markup
from loadspec.base.errors import SettingError
from loadspec.io.export import folder as folders
from loadspec.signal.channel import Finding
from loadspec.study.output.results import FORMAT_VERSION, to_json, versions
from loadspec.study.result import StudyResult
from loadspec.study.run import silent
from loadspec.study.settings.options import options_of
from loadspec.study.settings.study import Study
from loadspec.study.settings.study_file import define_study, study_for
from loadspec.study.sources.reduce import Progress
from loadspec.study.sources.workers import Workers
from loadspec.study.steps.step import Given, ignored_settings

# In this environment variable, the command tells its notebook which folder to write to.
OUTPUT = "LOADSPEC_OUTPUT"
# If the command has read the recordings already, this variable gives the file that holds the result.
MEASURED = "LOADSPEC_MEASURED"


def with_channels(study: Study) -> Study:
    """Return the study with all channels as its loads, the derived ones too, if it names no loads itself."""
    return study if study.channels else define_study(study, {"channels": ["*"]})


def relevant_findings(findings: Iterable[Finding], place: str) -> list[Finding]:
    """Return the findings that matter if a record is repeated and not extrapolated. Each message starts with the text `place`.

    A warning that the record is not stationary is left out, because it matters only for an extrapolation.
    """
    return [
        replace(finding.about(place), recording=" in ".join(filter(None, (place, finding.recording))))
        for finding in findings
        if finding.kind != "non-stationary"
    ]


def recording_findings(measured: StudyResult) -> list[Finding]:
    """Return the relevant findings from reading and cleaning the recordings of a study."""
    of_loads = [finding for load in measured.loads for finding in relevant_findings(load.findings, load.name)]
    return [*of_loads, *measured.findings]


class Task:
    """The base of a command that reads a study, does one computation, such as editing a history, and writes files.

    `run` does the computation as the settings say. A notebook does it itself, and gives the result to `hand_on`.

    `measured` is the study after reading and cleaning, and `findings` holds all findings so far. `options` holds the keyword
    arguments of the computation, and each of them is an attribute too.
    """

    name, _example = "", "arm"
    # The task follows these keys, although they belong to later steps of the chain.
    _uses: tuple[str, ...] = ()
    _given: Given
    measured: StudyResult
    findings: list[Finding]

    def __init__(
        self,
        source: Any = None,
        channel: str | Sequence[str] | None = None,
        settings: Mapping[str, Any] | None = None,
        *,
        progress: Progress = silent,
        workers: Workers | None = None,
        **parameters: Any,
    ) -> None:
        self.study = self.completed(study_for(source, channel, settings, self._example, **parameters))
        self._progress, self._workers = progress, workers
        self.check(self.study)
        self._result: Any = None
        self._prepare()
        if unused := self._unused_keys():
            message = f"`loadspec {self.name}` does not use these keys of the study: {', '.join(unused)}."
            self.findings.append(Finding("unused-settings", message, "warning"))
        markup.CAPTION_MARK[0] = " Simulated data." if self.measured.simulated else ""

    def _unused_keys(self) -> list[str]:
        """Return the keys that the study sets for the later steps of `loadspec compile`, and that this task ignores."""
        given = {key for scope in self.study.scopes for key in scope.model_fields_set}
        later = ("extrapolate", "programme", "life")
        keys = [
            "staged",
            "events",
            *(key for key, declared in options_of(Study).items() if declared.step in later),
        ]
        return [key for key in keys if key in given and key not in self._uses]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in ("options", *vars(self._given)):
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        return getattr(self._given, name)

    def run(self) -> Self:
        """Do the task without a notebook, and return the task itself. Call `write` afterwards to get the files."""
        self.hand_on(self._compute(self._given))
        return self

    def hand_on(self, result: Any, /) -> None:
        """Accept the result of the computation."""
        raise NotImplementedError

    def _compute(self, given: Given) -> Any:
        """Do the computation with the settings of the study, and return its result."""
        raise NotImplementedError

    @staticmethod
    def completed(study: Study) -> Study:
        """Return the study with the task's own defaults, such as its loads if it names none."""
        return with_channels(study)

    @staticmethod
    def check(study: Study) -> None:
        """Raise an error if the task cannot be done for this study. This is called before any long work."""
        raise NotImplementedError

    @staticmethod
    def read_ahead(study: Study, progress: Progress, workers: Workers) -> StudyResult | None:
        """Return the recordings as the task needs them, if the command is to read them before the notebook starts."""
        return None

    def _prepare(self) -> None:
        """Read the recordings, and set `measured`, `findings` and `_given`."""
        raise NotImplementedError

    def _result_findings(self) -> Iterable[Finding]:
        """Return the findings from checking the result against the study's settings, such as a load that the rig cannot reach."""
        return ()

    def _write(self, folder: Path) -> dict[str, Any]:
        """Write the bench files, and return the task's section of results.json."""
        raise NotImplementedError

    @property
    def summary(self) -> list[str]:
        """The sentences that say what the bench has to run."""
        raise NotImplementedError

    @property
    def inputs(self) -> list[dict[str, Any]]:
        """The name of each recording, and where it came from, such as its file's path and hash."""
        return [{"label": source.label, **source.provenance} for source in self.measured.files]

    def _take(self, result: Any, kind: type) -> None:
        """Keep a result and add its findings. If a command runs the notebook, write the files too."""
        if not isinstance(result, kind):
            raise SettingError(
                f"In this notebook, hand_on needs a {kind.__name__}, not a {type(result).__name__}."
            )
        if self._result is None:  # The findings of an earlier result must not stay.
            self._recording_findings = self.findings
        self._result = result
        pair = None, self._given  # A step has an input beside its settings, but a task has none.
        ignored = ignored_settings(self.name, lambda _, given: self._compute(given), pair, result, self.study)
        findings = [*ignored, *self._result_findings(), *getattr(result, "findings", ())]
        self.findings = list(dict.fromkeys([*findings, *self._recording_findings]))
        if OUTPUT in os.environ:
            self._write_all(Path(os.environ[OUTPUT]))

    def _write_all(self, folder: Path) -> None:
        provenance = {
            "inputs": self.inputs,
            "settings": self.study.model_dump(mode="json"),
            "versions": versions(),
        }
        content = {"format_version": FORMAT_VERSION, "provenance": provenance, self.name: self._write(folder)}
        content |= {"summary": self.summary, "findings": [asdict(finding) for finding in self.findings]}
        (folder / "results.json").write_text(to_json(content), encoding="utf-8")

    def write(self, folder: Any) -> list[Path]:
        """Write all files of the command except its pages. If anything fails, the folder stays unchanged.

        A file in the folder that the user has edited is kept under a new name. Return these new names.
        """
        if self._result is None:
            raise SettingError("There is nothing to write before `run` or `hand_on`.")
        with folders.scratch() as built:
            self._write_all(built)
            return folders.publish(built, Path(folder).expanduser())
