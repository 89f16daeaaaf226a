"""Seeded, simulated records. None of them is a measurement."""

from importlib import import_module
from typing import Any

from loadspec import checks
from loadspec.channel import Channel

NAMES = ("shaft", "hybrid", "wheels", "loader", "plough", "truck")


def _module(name: str) -> Any:
    return import_module(f"loadspec.examples.{checks.one_of('example', name, NAMES)}")


def recordings(name: str) -> dict[str, list[Channel]]:
    """An example's recordings, by title."""
    return _module(name).recordings()


def study_settings(name: str) -> dict[str, Any]:
    """The settings of the study that goes with an example."""
    return {"example": name, **_module(name).STUDY}
