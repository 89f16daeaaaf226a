"""From a notebook's parameters to the result that it shows."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from loadspec.io.export.saved_counts import load, save
from loadspec.study import run as steps
from loadspec.study.result import StudyResult
from loadspec.study.settings.study import Study, overlay
from loadspec.study.settings.study_file import define_study
from loadspec.study.steps.life import Assessed
from loadspec.study.steps.measure import Measured

# `loadspec report` takes the steps once, and names the saved result here for its notebooks.
HANDOVER = "LOADSPEC_RUN"


def hand_over(result: StudyResult, path: Path) -> dict[str, str]:
    """Save a result, and give the environment in which notebooks find it."""
    save(path, result)
    return {HANDOVER: str(path)}


def handed_over(study: Study) -> StudyResult | None:
    """The saved result, if there is one of this very study."""
    saved = load(os.environ[HANDOVER]) if HANDOVER in os.environ else None
    return saved if saved and saved.study == study else None


def study_for(
    source: Any = None,
    channel: Any = None,
    settings: Mapping[str, Any] | None = None,
    example: str = "shaft",
    **overrides: Any,
) -> Study:
    """The study of the parameters. Overrides, such as `factor`, count unless they are None."""
    given = {key: value for key, value in {"channels": channel, **overrides}.items() if value is not None}
    return define_study(source, overlay(settings or {}, given), example)


def measured_study(*parameters: Any, **overrides: Any) -> StudyResult[Measured]:
    """The study of `study_for`, after its first step at least."""
    study = study_for(*parameters, **overrides)
    return handed_over(study) or steps.measure(study)


def completed(result: StudyResult) -> StudyResult[Assessed]:
    """A result after its last step."""
    if isinstance(result.loads[0], Assessed):
        return result
    return steps.assess(steps.compile_tests(steps.extrapolate(result)))
