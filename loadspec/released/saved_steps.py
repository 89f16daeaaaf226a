"""Migrations of the steps that release 0.2 saved. Each takes an object's stored fields, and returns today's."""

from typing import Any

from loadspec.channel import Finding
from loadspec.extrapolation.tail_model.features import features_of
from loadspec.extrapolation.tail_model.spectrum import Tail, at_one_factor

_NOTE = Finding(
    "earlier-release",
    "This life was extrapolated by loadspec 0.2, and its cycles are as they were saved. That release did not save "
    "the intervals, so they come from today's model. Run the study again to get today's life.",
)


def migrated(kind: str, stored: dict[str, Any]) -> dict[str, Any]:
    """Return the fields of an object of this class. A field that the class has lost stays as an attribute."""
    if kind == "Job":
        return stored | {"kindred": None}
    if kind == "Tail" and "descriptors" in stored:
        return stored | {"features": None}  # They need the record, which the extrapolation holds.
    if kind == "Extrapolation" and isinstance(model := stored["model"], Tail):
        job = stored["_job"]
        vars(model).update(features=features_of(at_one_factor(job)[0], job.positions), _job=job)
    if kind in ("Extrapolation", "Extrapolated", "Compiled", "Assessed"):
        return stored | {"findings": type(stored["findings"])([*stored["findings"], _NOTE])}
    return stored
