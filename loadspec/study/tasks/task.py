"""What the notebooks of `loadspec edit` and `loadspec schedule` share: a study to start from, and files to hand on."""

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
from loadspec.study.settings.options import options_of
from loadspec.study.settings.study import Study
from loadspec.study.settings.study_file import define_study, study_for
from loadspec.study.steps.step import Given, ignored_settings

# The command names a folder here, into which its notebook writes.
OUTPUT = "LOADSPEC_OUTPUT"


def with_channels(study: Study) -> Study:
    """A study that names no loads takes all channels, the derived ones too."""
    return study if study.channels else define_study(study, {"channels": ["*"]})


def bearing(findings: Iterable[Finding], place: str) -> list[Finding]:
    """Those that bear on a record that is only repeated. That it is unsteady matters to an extrapolation."""
    found = (own for own in findings if own.kind != "non-stationary")
    return [
        replace(own.about(place), recording=" in ".join(filter(None, (place, own.recording))))
        for own in found
    ]


def recording_findings(measured: StudyResult) -> list[Finding]:
    """Those of reading and cleaning."""
    return [
        *(own for load in measured.loads for own in bearing(load.findings, load.name)),
        *measured.findings,
    ]


class Task:
    """A job with one computation. `run` computes it as the settings say; a notebook computes it and calls `hand_on`.

    `measured` is the study as it was read, and `findings` holds all findings so far. `options` holds the keyword
    arguments of the computation, and each of them is an attribute too.
    """

    name = ""
    _uses: tuple[str, ...] = ()  # the keys of the chain's later steps that the task follows too
    _given: Given
    measured: StudyResult
    findings: list[Finding]

    def __init__(
        self,
        source: Any = None,
        channel: str | Sequence[str] | None = None,
        settings: Mapping[str, Any] | None = None,
        **parameters: Any,
    ) -> None:
        self.study = with_channels(study_for(source, channel, settings, "arm", **parameters))
        self.check(self.study)
        self._result: Any = None
        self._prepare()
        given = {key for scope in self.study.scopes for key in scope.model_fields_set}
        later = ("extrapolate", "programme", "life")
        chain = ["staged", *(key for key, declared in options_of(Study).items() if declared.step in later)]
        if unused := [key for key in chain if key in given and key not in self._uses]:
            message = f"`loadspec {self.name}` does not use these keys of the study: {', '.join(unused)}."
            self.findings.append(Finding("unused-settings", message, "warning"))
        markup.CAPTION_MARK[0] = " Simulated data." * self.measured.simulated

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in ("options", *vars(self._given)):
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        return getattr(self._given, name)

    def run(self) -> Self:
        """Do the task without a notebook, and return it. Its `write` then gives the files."""
        self.hand_on(self._compute(self._given))
        return self

    def hand_on(self, result: Any, /) -> None:
        """Take the result of the computation."""
        raise NotImplementedError

    def _compute(self, given: Given) -> Any:
        raise NotImplementedError

    @staticmethod
    def check(study: Study) -> None:
        """Refuse a study that cannot be done, before any long work."""
        raise NotImplementedError

    def _prepare(self) -> None:
        raise NotImplementedError

    def _doubts(self) -> Iterable[Finding]:
        """What only the study can tell of a result."""
        return ()

    def _write(self, folder: Path) -> dict[str, Any]:
        """Write the bench files, and give the numbers."""
        raise NotImplementedError

    @property
    def summary(self) -> list[str]:
        """What the bench is to run, in sentences."""
        raise NotImplementedError

    @property
    def inputs(self) -> list[dict[str, Any]]:
        """Where each recording came from."""
        return [{"label": source.label, **source.provenance} for source in self.measured.files]

    def _take(self, result: Any, kind: type) -> None:
        if not isinstance(result, kind):
            raise SettingError(f"This notebook hands on a {kind.__name__}, not a {type(result).__name__}.")
        self._result = result
        pair = None, self._given
        ignored = ignored_settings(self.name, lambda _, given: self._compute(given), pair, result, self.study)
        self.findings = list(
            dict.fromkeys([*ignored, *self._doubts(), *getattr(result, "findings", ()), *self.findings])
        )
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
        """Write the command's files but for its pages, all or nothing. Gives the new names of any edited files that were kept."""
        if self._result is None:
            raise SettingError("There is nothing to write before `run` or `hand_on`.")
        with folders.scratch() as built:
            self._write_all(built)
            return folders.publish(built, Path(folder).expanduser())
