"""`loadspec.report.parameters`, for notebooks that take no step."""

from typing import Any

from loadspec.chain import handover
from loadspec.chain.parameters import study_for
from loadspec.study import run as steps
from loadspec.study.result import StudyResult
from loadspec.study.settings.study import Study
from loadspec.study.steps.measure import Measured

completed = handover.completed


def handed_over(study: Study) -> StudyResult | None:
    """In a report, its latest result, if that is of this very study."""
    baton = handover.of_report()
    return baton.result if baton and baton.result.study == study else None


def measured_study(*parameters: Any, **overrides: Any) -> StudyResult[Measured]:
    """The study of `study_for`, after its first step at least."""
    study = study_for(*parameters, **overrides)
    return handed_over(study) or steps.measure(study)
