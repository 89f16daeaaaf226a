"""Checks of the results that a notebook gives to `hand_on`.

They refuse a result that does not fit the study, and add a warning if it was made with other settings than the study's.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from loadspec.base import units
from loadspec.base.errors import SettingError, UnitError
from loadspec.base.words import number
from loadspec.extrapolation.job import bounds
from loadspec.extrapolation.result import Extrapolation
from loadspec.fatigue.damage import damage_ratio
from loadspec.signal.channel import Finding
from loadspec.study.steps.measure import Measured

T = TypeVar("T")


def of_kind(handed: Any, kind: type[T], load: Measured) -> T:
    """Return a notebook's result. Refuse it if it is not of the class `kind`, or has another slope or unit than the load."""
    if not isinstance(handed, kind):
        raise SettingError(
            f"In this step, hand_on needs a {kind.__name__} for {load.name!r}, not a {type(handed).__name__}."
        )
    if (slope := getattr(handed, "slope", load.slope)) != load.slope:
        raise SettingError(
            f"The notebook's result for {load.name!r} was computed at slope {slope:g}, but the other steps use {load.slope:g}. "
            "Set `slope` in the parameters cell or the study, so that all use the same."
        )
    unit = getattr(getattr(handed, "cycles", None), "unit", "")
    if unit and not units.same(unit, load.unit):
        raise UnitError(
            f"The notebook's result for {load.name!r} is in {unit}, not {load.unit}. Change units only in the step 'clean'."
        )
    return handed


def extrapolation_settings(load: Measured) -> dict[str, Any]:
    """Return the arguments of `loadspec.extrapolate` that the settings give, apart from the slope."""
    return {
        "factor": load.factor,
        "seed": load.study.seed,
        "confidence": load.study.confidence,
        "stationary": load.settings.stationary,
        "method": load.settings.method,
        "limits": load.settings.limits,
        "method_options": dict(load.settings.method_options),
    }


def checked_life(load: Measured, handed: Sequence[Any]) -> tuple[Measured, list[Extrapolation]]:
    """Check a notebook's extrapolation, and return the load and the extrapolation to continue with.

    The load gets the settings that the notebook used, so that they also apply to stages, gears and a fleet's customer.
    """
    life = of_kind(handed[0], Extrapolation, load)
    _check_parts(load, life)
    _check_as_fitted(load, life)
    return _following(load, life), [life.noting(*_edits(load, life))]


def _check_parts(load: Measured, life: Extrapolation) -> None:
    """Refuse an extrapolation unless it has a result for each condition or segment, and their damages add up to its total."""
    parts = sum(map(len, load._strata))
    adds_up = not life.parts or np.isclose(sum(part.damage for _, part in life.parts), life.damage)
    if max(len(life.parts), 1) != parts or not adds_up:
        raise SettingError(
            f"The life of {load.name!r} does not match its conditions. Extrapolate the duty cycle that the step gives, "
            "and make any change to the life's cycles in the step 'programme'."
        )


def _check_as_fitted(load: Measured, life: Extrapolation) -> None:
    """Refuse an extrapolation whose cycles were changed after the fit.

    The warnings, the intervals, any stages and a fleet's customer all come from the fit. They would not match such cycles.
    """
    if life._fitted_damage is not None and not np.isclose(life.damage, life._fitted_damage, atol=0):
        raise SettingError(
            f"The cycles in the life of {load.name!r} are not those that were extrapolated. Change the factor, "
            "or make the change in the step 'programme'."
        )


def _used(life: Extrapolation) -> dict[str, Any]:
    """Return the settings that an extrapolation was made with, under the keys of `extrapolation_settings`."""
    job = life._job
    return {
        "factor": life.factor,
        "seed": job.seed,
        "confidence": life.confidence,
        "stationary": job.stationary,
        "method": job.method,
        "limits": tuple(None if np.isinf(end) else end for end in job.limits),
        "method_options": job.options,
    }


def _differences(load: Measured, life: Extrapolation) -> dict[str, Any]:
    """Return the settings of an extrapolation that differ from those of the study."""
    asked, used = extrapolation_settings(load), _used(life)
    if bounds(asked["limits"]) == bounds(used["limits"]):
        del used["limits"]
    if {"sampling": "rank"} | asked["method_options"] == {"sampling": "rank"} | used["method_options"]:
        del used["method_options"]
    # With too few cycles, loadspec itself falls back on another method. That is not the notebook's doing.
    has_few_cycles = any(finding.kind == "few-cycles" for finding in life.findings)
    if has_few_cycles and used["method"] in ("auto", "linear"):
        used = {key: value for key, value in used.items() if not key.startswith("method")}
    return {key: value for key, value in used.items() if value != asked[key]}


def departure(kind: str, used: dict[str, Any], asked: dict[str, Any]) -> Finding:
    """Return the warning that a notebook has used other values than the settings ask for."""

    def shown(value: Any) -> str:
        return f"{value:g}" if isinstance(value, float) else repr(value)

    said = "; ".join(f"{key} {shown(value)}, not {shown(asked[key])}" for key, value in used.items())
    return Finding(kind, f"The notebook used other values than the study's settings: {said}.", "warning")


def _edits(load: Measured, life: Extrapolation) -> Iterator[Finding]:
    """Yield a warning if the notebook used other settings, and one if it extrapolated other cycles than were counted."""
    if changed := _differences(load, life):
        yield departure("edited-extrapolation", changed, extrapolation_settings(load))
    if not np.isclose(ratio := damage_ratio(life.measured, load.measured, load.slope), 1):
        message = f"The notebook extrapolated other cycles than were counted, with {number(ratio, 3)} times their damage."
        yield Finding("edited-extrapolation", message, "warning", damage_ratio=ratio)


def at_factor(load: Measured, factor: float) -> Measured:
    """Return the load with a life of `factor` times the measured length. If the study has a `target`, that is scaled to match."""
    study, change = load.study, dict[str, Any](factor=factor)
    if study.target and load.factor:
        measure, amount = study.target.measure
        change = {"target": study.target.model_copy(update={measure: amount * factor / load.factor})}
    return replace(load, study=study.model_copy(update=change))


def _following(load: Measured, life: Extrapolation) -> Measured:
    """Return the load with the settings that the extrapolation was made with."""
    changed = _differences(load, life)
    if "factor" in changed:
        load = at_factor(load, changed.pop("factor"))
    load_keys = ("method", "limits", "method_options", "stationary")
    settings = load.settings.model_copy(update={key: changed.pop(key) for key in load_keys if key in changed})
    return replace(load, study=load.study.model_copy(update=changed), settings=settings)
