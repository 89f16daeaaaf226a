"""From a notebook's parameters to a study. Each is named as the command line's flag is."""

from collections.abc import Mapping
from typing import Any

from loadspec.study.settings.study import Study, overlay
from loadspec.study.settings.study_file import define_study


def _within(section: str, names: str) -> dict[str, str]:
    return {name: f"{section}.{name}".lstrip(".") for name in names.split()}


# Each parameter's study key.
KEYS = {
    **_within("", "factor method method_options slope seed limits stationary confidence precision"),
    **_within("clean", "despike invalid sigma hampel detrend highpass lowpass upsample gate"),
    **_within("programme", "levels spacing repeats frequency keep_damage resolution"),
    **_within("sn_curve", "knee_amplitude knee_cycles allowed_damage"),
    **_within("mean_stress", "ultimate sensitivity"),
    "programme_confidence": "programme.confidence",
    "rig_load": "rig.max_load",
    "rig_rate": "rig.max_rate",
    "equivalent_cycles": "equivalent.cycles",
    "equivalent_frequency": "equivalent.frequency",
    "keep": "edit.keep_damage",
    "window": "edit.window",
    "scales": "directions.scales",
    "ratios": "schedule.ratios",
    "bands": "schedule.bands",
    "drive": "drive.formats",
    "miner": "sn_curve.rule",
    "mean_stress": "mean_stress.rule",
}


def as_settings(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The study keys that parameters set. None sets nothing, and any other name is a key itself."""
    settings: dict[str, Any] = {}
    for name, value in parameters.items():
        is_section = isinstance(value, Mapping)
        section, _, key = (name if is_section else KEYS.get(name, name)).rpartition(".")
        if value is not None:
            (settings.setdefault(section, {}) if section else settings)[key] = value
    return settings


def study_for(
    source: Any = None,
    channel: Any = None,
    settings: Mapping[str, Any] | None = None,
    example: str = "shaft",
    **parameters: Any,
) -> Study:
    """The study of a notebook's parameters cell."""
    channels = {} if channel is None else {"channels": channel}
    return define_study(source, overlay(settings or {}, channels | as_settings(parameters)), example)
