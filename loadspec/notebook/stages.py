"""The steps in order, the settings that belong to each, and the way from one to the next without a notebook."""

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
    """The result, with any steps that it lacks before `name` taken as its settings say."""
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
    if [own.name for own in old.channels] == [own.name for own in new.channels]:
        keys.discard("channels")
        for before, after in zip(old.channels, new.channels, strict=True):
            keys |= changed(before.model_dump(), after.model_dump())
    return keys


def restudied(result: StudyResult, study: Study, done: str | None) -> StudyResult:
    """A result under other settings, which the steps up to `done` must not have used."""
    if result.study.sums and study.directions and not study.sums:  # the worst direction is found, not set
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
                f"{key}: this differs from what the earlier steps were run with. Give it in the notebook {first!r} "
                "and go on from there, or put it in the study."
            )

    def changed(own: Any, new: Any) -> Any:  # whatever a notebook has set for one load stays
        return own.model_copy(update={key: getattr(new, key) for key in keys if hasattr(new, key)})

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
    """What `inspect` remarked on a recording still holds of it."""
    remarks = {(s.label, name): own.remarks for s in result.inputs for name, own in s.summaries.items()}
    kept_whole = all(own.others is not None for source in result.inputs for own in source.summaries.values())
    again = run.measure(study, whole=kept_whole and bool(study.fleet))
    remarked = {
        own: replace(own, remarks=remarks.get((source.label, name), ()))
        for source in again.inputs
        for name, own in source.summaries.items()
    }
    return with_summaries(replace(again, notebooks=result.notebooks), remarked)
