"""The steps from `extrapolate` on: what each is given, and how its result enters the study."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from types import SimpleNamespace
from typing import Any, TypeVar

import numpy as np

from loadspec.base import units
from loadspec.base.errors import SettingError, UnitError
from loadspec.base.words import number
from loadspec.bench.programme import Programme
from loadspec.extrapolation.diagnostics.sufficiency import Sufficiency
from loadspec.extrapolation.diagnostics.validation import Validation
from loadspec.extrapolation.job import bounds
from loadspec.extrapolation.result import Extrapolation
from loadspec.fatigue.damage import damage_ratio
from loadspec.fatigue.life import FatigueLife
from loadspec.signal.channel import Finding
from loadspec.study import run
from loadspec.study.result import StudyResult
from loadspec.study.steps.compile import Compiled, compile_load
from loadspec.study.steps.extrapolate import Extrapolated, duty_cycle, extrapolate_load
from loadspec.study.steps.life import assess_load, equivalent_cycles
from loadspec.study.steps.measure import Measured
from loadspec.study.steps.signals import Given

T = TypeVar("T")


def _given(load: Measured, **settings: Any) -> SimpleNamespace:
    return SimpleNamespace(channel=load.name, slope=load.slope, **settings)


def _checked(handed: Any, kind: type[T], load: Measured) -> T:
    """One of the right kind, for this load's slope and unit."""
    if not isinstance(handed, kind):
        raise SettingError(
            f"This step hands on a {kind.__name__} for {load.name!r}, not a {type(handed).__name__}."
        )
    if (slope := getattr(handed, "slope", load.slope)) != load.slope:
        raise SettingError(
            f"{load.name!r} was handed on at slope {slope:g}, but the other steps use {load.slope:g}. "
            "Set `slope` in the parameters cell or the study, so that all use the same."
        )
    unit = getattr(getattr(handed, "cycles", None), "unit", "")
    if unit and not units.same(unit, load.unit):
        raise UnitError(
            f"{load.name!r} was handed on in {unit}, not {load.unit}. Convert it in the step 'clean'."
        )
    return handed


def _extrapolation_settings(load: Measured) -> dict[str, Any]:
    study, own = load.study, load.settings
    shared = {"factor": load.factor, "seed": study.seed, "confidence": study.confidence}
    shared["stationary"] = own.stationary
    return shared | {"method": own.method, "limits": own.limits, "method_options": dict(own.method_options)}


def to_extrapolate(result: StudyResult[Measured]) -> list[Given]:
    """Each load's duty cycle."""
    return [(duty_cycle(load), _given(load, **_extrapolation_settings(load))) for load in result.loads]


def extrapolated(result: StudyResult[Measured], handed: Sequence[Any]) -> StudyResult:
    """Stages, gears and a fleet's customer follow the factor and the method that each life was made with."""
    loads: list[Measured] = []
    for load, given in zip(result.loads, handed, strict=True):
        life = _checked(given, Extrapolation, load)
        _check_parts(load, life)
        _check_as_fitted(load, life)
        edits = list(_edits(load, life))
        loads.append(extrapolate_load(_following(load, life), life.noting(*edits)))
    return replace(result, loads=loads)


def _check_parts(load: Measured, life: Extrapolation) -> None:
    parts = len(duty_cycle(load).to_frame())
    adds_up = not life.parts or np.isclose(sum(part.damage for _, part in life.parts), life.damage)
    if max(len(life.parts), 1) != parts or not adds_up:
        raise SettingError(
            f"The life of {load.name!r} does not match its conditions. Extrapolate the duty cycle that the step gives, "
            "and make any change to the life's cycles in the step 'programme'."
        )


def _check_as_fitted(load: Measured, life: Extrapolation) -> None:
    """Its warnings, its intervals, any stages and a fleet's customer all come from the fit, not from its cycles."""
    if life._fitted_damage is not None and not np.isclose(life.damage, life._fitted_damage, atol=0):
        raise SettingError(
            f"The cycles in the life of {load.name!r} are not those that were extrapolated. Change the factor, "
            "or make the change in the step 'programme'."
        )


def _used(life: Extrapolation) -> dict[str, Any]:
    job, limits = life._job, tuple(None if np.isinf(end) else end for end in life._job.limits)
    shared = {"factor": life.factor, "seed": job.seed, "confidence": life.confidence}
    shared["stationary"] = job.stationary
    return shared | {"method": job.method, "limits": limits, "method_options": job.options}


def _differences(load: Measured, life: Extrapolation) -> dict[str, Any]:
    asked, used = _extrapolation_settings(load), _used(life)
    if bounds(asked["limits"]) == bounds(used["limits"]):
        del used["limits"]
    if {"sampling": "rank"} | asked["method_options"] == {"sampling": "rank"} | used["method_options"]:
        del used["method_options"]
    if any(finding.kind == "few-cycles" for finding in life.findings) and used["method"] in (
        "auto",
        "linear",
    ):
        used = {
            key: value for key, value in used.items() if not key.startswith("method")
        }  # it fell back by itself
    return {key: value for key, value in used.items() if value != asked[key]}


def _departure(kind: str, used: dict[str, Any], asked: dict[str, Any]) -> Finding:
    def shown(value: Any) -> str:
        return f"{value:g}" if isinstance(value, float) else repr(value)

    said = "; ".join(f"{key} {shown(value)}, not {shown(asked[key])}" for key, value in used.items())
    return Finding(kind, f"The notebook departs from the settings: {said}.", "warning")


def _edits(load: Measured, life: Extrapolation) -> Iterator[Finding]:
    if changed := _differences(load, life):
        asked = _extrapolation_settings(load)
        yield _departure("edited-extrapolation", changed, asked)
    if not np.isclose(ratio := damage_ratio(life.measured, load.measured, load.slope), 1):
        message = f"The notebook extrapolated other cycles than were counted, with {number(ratio, 3)} times their damage."
        yield Finding("edited-extrapolation", message, "warning", damage_ratio=ratio)


def at_factor(load: Measured, factor: float) -> Measured:
    """The load with another factor, or with a target that comes to it."""
    study, change = load.study, dict[str, Any](factor=factor)
    if study.target and load.factor:
        measure, amount = study.target.measure
        change = {"target": study.target.model_copy(update={measure: amount * factor / load.factor})}
    return replace(load, study=study.model_copy(update=change))


def _following(load: Measured, life: Extrapolation) -> Measured:
    """The load with the settings that its life was made with."""
    changed = _differences(load, life)
    if "factor" in changed:
        load = at_factor(load, changed.pop("factor"))
    own: dict[str, Any] = {
        key: changed.pop(key)
        for key in ("method", "limits", "method_options", "stationary")
        if key in changed
    }
    return replace(
        load, study=load.study.model_copy(update=changed), settings=load.settings.model_copy(update=own)
    )


def to_validate(result: StudyResult[Extrapolated]) -> list[Given]:
    """Each load's life."""
    return [(load.extrapolation, _given(load, precision=load.study.precision)) for load in result.loads]


def validated(result: StudyResult[Extrapolated], handed: Sequence[Any]) -> StudyResult:
    """From a (Validation, Sufficiency) for each load."""
    loads = []
    for load, pair in zip(result.loads, handed, strict=True):
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise SettingError(
                "The step 'validate' hands on a pair for each load: its Validation and its Sufficiency."
            )
        checks, enough = _checked(pair[0], Validation, load), _checked(pair[1], Sufficiency, load)
        loads.append(replace(load, validation=checks, sufficiency=enough))
    return replace(result, loads=loads)


def to_compile(result: StudyResult[Extrapolated]) -> list[Given]:
    """Each load's life, and after it that of a fleet's customer, which is never shortened."""
    given = []
    for load in result.loads:
        settings = load.settings.programme.model_dump() | {"mean_stress": load.mean_stress}
        given.append((load.extrapolation, _given(load, **settings)))
        if load.customer_life:
            given.append((load.customer_life[1], _given(load, **(settings | {"keep_damage": None}))))
    return given


def compiled(result: StudyResult[Extrapolated], handed: Sequence[Any]) -> StudyResult:
    """Drive signals, stages and the gearbox's steps are added to each programme."""
    waiting = iter(handed)

    def programme(load: Measured) -> Programme:
        own = _checked(next(waiting), Programme, load)
        asked = load.settings.programme.frequency
        if own.frequency not in (None, asked):
            departs = _departure("edited-frequency", {"frequency": own.frequency}, {"frequency": asked})
            own = replace(own, findings=(*own.findings, replace(departs, severity="note")))
        if own.spectrum is not None and own.mean_stress != load.mean_stress:
            used, due = ({"mean_stress": rule} for rule in (own.mean_stress, load.mean_stress))
            own = replace(own, findings=(*own.findings, _departure("edited-mean-stress", used, due)))
        return replace(own, frequency=own.frequency or asked, unit=load.unit)

    loads: list[Extrapolated] = [
        compile_load(load, programme(load), programme(load) if load.customer_life else None)
        for load in result.loads
    ]
    return replace(result, loads=loads)


def to_assess(result: StudyResult) -> list[Given]:
    """Each load's design spectrum."""
    given = []
    for load in result.loads:
        curve = {"knee_amplitude": None, "knee_cycles": 1e6, "rule": "elementary", "allowed_damage": 1.0}
        curve |= load.settings.sn_curve.model_dump() if load.settings.sn_curve else {}
        more = {
            "mean_stress": load.mean_stress,
            "test": load.programme.cycles,
            "equivalent_cycles": equivalent_cycles(load),
        }
        given.append((load.design_spectrum, _given(load, **curve, **more)))
    return given


def _beside_programme(load: Compiled, life: FatigueLife) -> FatigueLife:
    """With a warning if the life is not of the spectrum and the mean-stress rule that the programme was made for."""
    due = load.mean_stress.apply(load.design_spectrum) if load.mean_stress else load.design_spectrum
    if np.isclose(ratio := damage_ratio(life.cycles, due, load.slope), 1):
        return life
    message = (
        f"The notebook's life is of a spectrum with {number(ratio, 3)} times the damage of the one that the programme "
        "was made for. For a mean-stress rule to reach the programme, set it in that step or in the study."
    )
    return replace(
        life, findings=(*life.findings, Finding("edited-life", message, "warning", damage_ratio=ratio))
    )


def assessed(result: StudyResult, handed: Sequence[Any]) -> StudyResult:
    """The gears' lives and the failures in the field are added."""
    pairs = zip(result.loads, handed, strict=True)
    loads = [
        assess_load(load, _beside_programme(load, _checked(life, FatigueLife, load))) for load, life in pairs
    ]
    return run.with_gears(replace(result, loads=loads))
