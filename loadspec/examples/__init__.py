"""Seeded, simulated records. None of them is a measurement."""

from importlib import import_module
from typing import Any

from loadspec.base import checks
from loadspec.signal.channel import Channel

# Imported on first use, so that a study which needs no example does not wait for scipy.
_HOMES = {
    "simulated": "families",
    "band_noise": "signals",
    "write_messy_log": "messy_log",
    "true_drive": "messy_log",
    "three_axes": "arm",
    "check": "exercises",
}
__all__ = [*_HOMES, "recordings", "study_settings", "truck"]
NAMES = ("shaft", "hybrid", "wheels", "loader", "plough", "truck", "arm")


def __getattr__(name: str) -> Any:
    if name == "truck":
        return _module(name)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def _module(name: str) -> Any:
    return import_module(f"loadspec.examples.{checks.one_of('example', name, NAMES)}")


def recordings(name: str) -> dict[str, list[Channel]]:
    """An example's recordings, by title."""
    return _module(name).recordings()


def study_settings(name: str) -> dict[str, Any]:
    """The settings of the study that goes with an example."""
    return {"example": name, **_module(name).STUDY}
