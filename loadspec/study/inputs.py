"""The recordings that a study names."""

import hashlib
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from loadspec import examples
from loadspec.channel import Channel
from loadspec.counting.rainflow import rainflow_positions
from loadspec.errors import ChannelError, LoadspecWarning, SettingError, suggest
from loadspec.io.names import fold
from loadspec.io.reading import read
from loadspec.io.recording import Recording
from loadspec.study import streaming
from loadspec.study.records import Record
from loadspec.study.settings import ChannelSettings, Study
from loadspec.words import counted, number

STREAM_ABOVE = 20_000_000  # samples
Progress = Callable[[str], None]


@dataclass(frozen=True, eq=False)
class Input:
    """One recording: the channels that the study uses, or else digests of its loads, by the study's names for them."""

    label: str
    channels: dict[str, Channel]
    records: dict[str, Record]
    provenance: dict[str, Any]
    vehicle: str = ""
    weight: float = 1.0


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


def check_channels(study: Study) -> None:
    """Refuse a file that cannot be opened, or a channel that it lacks."""
    recordings = open_recordings(study)
    for channel in load_channels(study, recordings):
        for recording in recordings.values():
            recording.size(channel.name)


def with_units(study: Study, channel: Channel) -> Channel:
    """The channel with the unit that the study gives it, if any."""
    return replace(
        channel,
        unit=next((u for name, u in study.units.items() if fold(name) == fold(channel.name)), channel.unit),
    )


def load_input(
    study: Study,
    label: str,
    recording: Recording,
    loads: list[ChannelSettings],
    progress: Progress,
    key: str = "",
) -> Input:
    """The `loads` of one recording and whatever else the study needs of it; as digests if it is long."""
    sizes = [recording.size(load.name) or 0 for load in loads]
    long = max(sizes) > STREAM_ABOVE and study.needs_whole_records is None
    with warnings.catch_warnings():
        # The chain reports the same findings in its own place.
        warnings.simplefilter("ignore", LoadspecWarning)
        if not (long if study.stream == "auto" else study.stream):
            wanted = list(dict.fromkeys([*(load.name for load in loads), *study.companions(key)]))
            channels = [with_units(study, channel) for channel in recording.load(wanted)]
            return Input(label, dict(zip(wanted, channels, strict=True)), {}, {})

        def chunks(name: str) -> Iterator[Channel]:
            return (with_units(study, chunk) for chunk in recording.chunks(name))

        distance = (
            streaming.kilometres(chunks(study.road_speed))
            if study.road_speed in study.companions(key) and study.road_speed
            else None
        )
        records = {}
        for load, size in zip(loads, sizes, strict=True):
            record = streaming.digest(
                label,
                chunks(load.name),
                study.for_channel(load),
                _meter(f"{label}, {load.name}", size, progress),
            )
            records[load.name] = replace(record, kilometres=distance)
    return Input(label, {}, records, {})


def _meter(title: str, size: float, progress: Progress) -> Callable[[int], None]:
    told = 0.0

    def tell(done: int) -> None:
        nonlocal told
        if done - told >= size / 20:
            told = done
            progress(f"{title}: {counted(done, 'sample')} of about {number(max(size, done), 2)}")

    return tell


def load_inputs(
    study: Study, recordings: dict[str, Recording], loads: list[ChannelSettings], progress: Progress
) -> dict[str, Input]:
    """Every recording's input, with its provenance."""
    short, inputs = Counter(Path(key).name for key in recordings), {}
    with ThreadPoolExecutor(1) as pool:
        # Numba takes a moment to wake, which it can do while Arrow parses.
        pool.submit(rainflow_positions, [0.0, 1.0])
        for key, recording in recordings.items():
            # Hashing a large file takes as long as reading it, and needs no lock.
            hashed = recording.path and pool.submit(fingerprint, recording.path)
            source = load_input(
                study, Path(key).name if short[Path(key).name] == 1 else key, recording, loads, progress, key
            )
            inputs[key] = replace(
                source, provenance=hashed.result() if hashed else {"example": key, "simulated": True}
            )
    return inputs


def fingerprint(path: Path) -> dict[str, Any]:
    """A file's path, size and SHA-256."""
    with open(path, "rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    return {"path": str(path), "bytes": path.stat().st_size, "sha256": digest}
