"""Simulated records for examples and exercises. The same seed always gives the same record. None of them is a measurement."""

from importlib import import_module
from typing import Any

from loadspec.base import checks
from loadspec.signal.channel import Channel

# These names are imported on first use, so that a study without an example does not wait for scipy.
_HOMES = {
    "simulated": "families",
    "band_noise": "signals",
    "write_messy_log": "messy_log",
    "true_drive": "messy_log",
    "three_axes": "arm",
    "accelerations": "bracket",
    "rig_log": "rig",
    "campaigns": "routes",
    "van_ride": "van",
    "check": "exercises",
}
__all__ = [*_HOMES, "recordings", "study_settings", "truck"]
NAMES = ("shaft", "hybrid", "wheels", "loader", "plough", "truck", "arm", "routes", "bracket")


def __getattr__(name: str) -> Any:
    if name == "truck":
        return _module(name)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def _module(name: str) -> Any:
    return import_module(f"loadspec.examples.{checks.one_of('example', name, NAMES)}")


def recordings(name: str) -> dict[str, list[Channel]]:
    """Return the simulated recordings of an example, as a dict from each title to its channels."""
    return _module(name).recordings()


def study_settings(name: str) -> dict[str, Any]:
    """Return the settings of the study that analyses the simulated recordings of an example."""
    return {"example": name, **_module(name).STUDY}
