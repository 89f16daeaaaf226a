"""The recordings that a study names."""

import hashlib
import warnings
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from loadspec import examples
from loadspec.channel import Channel
from loadspec.errors import ChannelError, LoadspecWarning, SettingError, suggest
from loadspec.io.names import fold
from loadspec.io.reading import read
from loadspec.io.recording import Recording
from loadspec.study.settings import ChannelSettings, Study


@dataclass(frozen=True, eq=False)
class Input:
    """One recording, with the channels that the study uses, by the names that it calls them."""

    label: str
    channels: dict[str, Channel]
    provenance: dict[str, Any]


def open_recordings(study: Study) -> dict[str, Recording]:
    """The study's recordings by path, or its example's by title."""
    if study.example is not None:
        return {title: read(channels) for title, channels in examples.recordings(study.example).items()}
    for files in study.groups:
        paths = Counter(Path(file).resolve() for file in files)
        if len(paths) < len(files):
            raise SettingError(f"{paths.most_common(1)[0][0]} is given twice, and would be counted twice.")
    return {file: read(file, **study.read.model_dump()) for files in study.groups for file in files}


def load_channels(study: Study, recordings: dict[str, Recording]) -> list[ChannelSettings]:
    """The load channels: those named, or the only one there is."""
    if study.channels:
        return study.channels
    label, first = next(iter(recordings.items()))
    if len(first) != 1:
        raise ChannelError(
            f"{label} has {len(first)} channels; choose with --channel. {suggest('', first.names, 30)}"
        )
    return [ChannelSettings(name=first.names[0])]


def load_inputs(study: Study, recordings: dict[str, Recording], loads: list[str]) -> dict[str, Input]:
    """The `loads` of each recording, and the other channels that the study needs from it."""
    short = Counter(Path(key).name for key in recordings)
    inputs = {}
    for key, recording in recordings.items():
        wanted = list(dict.fromkeys([*loads, *study.companions(key)]))
        with warnings.catch_warnings():
            # The chain reports the same findings in its own place.
            warnings.simplefilter("ignore", LoadspecWarning)
            channels = dict(zip(wanted, recording.load(wanted), strict=True))
        units = {fold(name): unit for name, unit in study.units.items()}
        channels = {name: replace(c, unit=units.get(fold(c.name), c.unit)) for name, c in channels.items()}
        provenance = (
            {"example": key, "simulated": True} if recording.path is None else fingerprint(recording.path)
        )
        inputs[key] = Input(Path(key).name if short[Path(key).name] == 1 else key, channels, provenance)
    return inputs


def fingerprint(path: Path) -> dict[str, Any]:
    """A file's path, size and SHA-256."""
    with open(path, "rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    return {"path": str(path), "bytes": path.stat().st_size, "sha256": digest}
