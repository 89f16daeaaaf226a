"""The order of the steps, and functions that run missing steps or apply changed settings to a study in progress."""

from dataclasses import replace
from typing import Any

from loadspec.base.errors import SettingError
from loadspec.study import run
from loadspec.study.result import StudyResult
from loadspec.study.settings.options import options_of
from loadspec.study.settings.study import Study
from loadspec.study.steps.compile import Compiled
from loadspec.study.steps.extrapolate import Extrapolated
from loadspec.study.steps.life import Assessed
from loadspec.study.steps.signals import with_summaries

NAMES = (*run.STEPS, "summary")


def advanced(result: StudyResult, name: str) -> StudyResult:
    """Return the result, ready for the step `name`. Any earlier step that is still missing is run with the study's settings."""
    for first, stage, step in (
        ("validate", Extrapolated, run.extrapolate),
        ("life", Compiled, run.compile_tests),
        ("summary", Assessed, run.assess),
    ):
        if NAMES.index(name) >= NAMES.index(first) and not isinstance(result.loads[0], stage):
            result = step(result)
    return result


def _changed_keys(old: Study, new: Study) -> set[str]:
    def changed(one: dict[str, Any], other: dict[str, Any]) -> set[str]:
        return {key for key in one if one[key] != other[key]}

    keys = changed(old.model_dump(), new.model_dump())
    if [channel.name for channel in old.channels] == [channel.name for channel in new.channels]:
        keys.discard("channels")
        for before, after in zip(old.channels, new.channels, strict=True):
            keys |= changed(before.model_dump(), after.model_dump())
    return keys


def restudied(result: StudyResult, study: Study, done: str | None) -> StudyResult:
    """Return the result under the settings of another `study`.

    Raise a SettingError if a changed setting belongs to a step up to `done`, because that step has used the old value.
    """
    # The worst direction is a result and not a setting, so it is carried over.
    if result.study.sums and study.directions and not study.sums:
        study = study.model_copy(
            update={"directions": study.directions.model_copy(update={"found": result.study.found})}
        )
    if not (keys := _changed_keys(result.study, study)):
        return result
    first_steps = {key: options_of(Study)[key].step for key in sorted(keys)}
    if done in (None, "inspect") and "clean" in first_steps.values():
        return _measured_again(result, study)
    for key, first in first_steps.items():
        if done and NAMES.index(first) <= NAMES.index(done):
            raise SettingError(
                f"{key}: the earlier steps were run with another value of this setting. Set it in the notebook {first!r} and "
                "run again from there, or put it in the study."
            )

    # Only the changed keys are copied, so that whatever a notebook has set for one load stays.
    def changed(old: Any, new: Any) -> Any:
        return old.model_copy(update={key: getattr(new, key) for key in keys if hasattr(new, key)})

    asked = result.inputs[0].loads
    loads = [
        replace(
            load,
            study=changed(load.study, study),
            settings=changed(load.settings, study.for_channel(asked[load.name])),
        )
        for load in result.loads
    ]
    return replace(result, study=study, loads=loads)


def _measured_again(result: StudyResult, study: Study) -> StudyResult:
    """Read, clean and count the recordings again with new settings. Keep the findings that the notebook `inspect` has added."""
    remarks = {
        (s.label, name): summary.remarks for s in result.inputs for name, summary in s.summaries.items()
    }
    kept_whole = all(
        summary.others is not None for source in result.inputs for summary in source.summaries.values()
    )
    again = run.measure(study, whole=kept_whole and bool(study.fleet))
    remarked = {
        summary: replace(summary, remarks=remarks.get((source.label, name), ()))
        for source in again.inputs
        for name, summary in source.summaries.items()
    }
    return with_summaries(replace(again, notebooks=result.notebooks), remarked)
