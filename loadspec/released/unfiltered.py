"""`plain` of release 0.2: a load as it is without its filters and its gate."""

from typing import Any

from loadspec.study.run import measure
from loadspec.study.settings.study import Cleaning


def measured_plain(load: Any) -> Any:
    """Measure the load again with only the default cleaning. Return None if it has no other."""
    if not load.settings.clean.options:
        return None
    default = {"clean": Cleaning(despike=load.settings.clean.despike, invalid=load.settings.clean.invalid)}
    channels = [channel.model_copy(update=default) for channel in load.study.channels]
    return measure(load.study.model_copy(update=default | {"channels": channels}))[load.name]


def summary_plain(_: Any) -> None:
    """A summary does not know its study, so only its load can be measured again."""
