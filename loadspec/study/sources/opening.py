"""Opening the recordings that a study names, and noting where each came from."""

import hashlib
from collections import Counter
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from loadspec import examples
from loadspec.base.errors import ChannelError, SettingError
from loadspec.io.hashes import sha256
from loadspec.io.names import fold
from loadspec.io.reading import read
from loadspec.io.recording import Recording
from loadspec.study.settings.paths import short_names
from loadspec.study.settings.study import Study
from loadspec.study.sources.source import Source


def open_recordings(study: Study) -> dict[str, Recording]:
    """Open the recordings of a study, and return them by path or title. Refuse a file that is listed twice."""
    if study.example is not None:
        return {title: read(channels) for title, channels in examples.recordings(study.example).items()}
    for files in study.groups:
        paths = Counter(file if file in study.tables else Path(file).resolve() for file in files)
        if len(paths) < len(files):
            raise SettingError(f"{paths.most_common(1)[0][0]} is given twice, and would be counted twice.")
    files = tuple(dict.fromkeys(file for files in study.groups for file in files))
    return {file: read(study.tables.get(file, file), **study.read.model_dump()) for file in files}


def open_sources(study: Study, whole: bool = False, only: Collection[str] = ()) -> list[Source]:
    """Return a `Source` for each recording. Refuse a file that cannot be opened, or that lacks a channel."""
    recordings = open_recordings(study)
    labels = short_names([file for file, recording in recordings.items() if recording.path])
    sources = [
        Source(study, recording, labels.get(file, file), file, whole, only)
        for file, recording in recordings.items()
    ]
    if lacking := lacking_loads({source.label: list(source.loads) for source in sources}):
        raise ChannelError("{}: {}".format(*lacking.popitem()))
    return sources


def lacking_loads(loads: Mapping[str, list[str]]) -> dict[str, str]:
    """Return an error message for each recording that lacks a load which a pattern found in another recording."""
    first = {fold(name): (name, label) for label, names in reversed(list(loads.items())) for name in names}
    lacking = {}
    for label, names in loads.items():
        for name in sorted(first.keys() - set(map(fold, names)))[:1]:
            lacking[label] = "there is no channel {!r}, which {} has.".format(*first[name])
    return lacking


def fingerprint(path: Path) -> dict[str, Any]:
    """Return a file's path, size and SHA-256 hash."""
    return {"path": str(path), "bytes": path.stat().st_size, "sha256": sha256(path)}


def provenance(source: Source) -> dict[str, Any]:
    """Return where a recording came from. A table in memory is identified by a hash of the values that were used."""
    if source.recording.path:
        return fingerprint(source.recording.path)
    if source.study.example:
        return {"example": source.file, "simulated": True}
    digest = hashlib.sha256()
    for channel in source.recording.load(source.written):
        digest.update(channel.values.data)
    return {"table": source.file, "sha256": digest.hexdigest()}
