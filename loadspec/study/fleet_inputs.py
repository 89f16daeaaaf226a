"""Digesting every recording of a fleet, once."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from loadspec.errors import LoadspecError, ReadError
from loadspec.io.reading import read
from loadspec.study import streaming
from loadspec.study.cache import Cache
from loadspec.study.fleet_settings import Fleet, Member
from loadspec.study.inputs import Input, Progress, fingerprint, load_input
from loadspec.study.records import Record, prepare
from loadspec.study.settings import Study
from loadspec.study.workers import Crashed, Workers
from loadspec.words import counted


@dataclass(frozen=True)
class Skipped:
    """A recording that could not be read, and why."""

    recording: str
    reason: str


def digest_file(study: Study, path: str) -> dict[str, Record] | str:
    """The loads of one file, or why there are none. This runs on a worker."""
    try:
        recording = read(path, **study.read.model_dump())
        source, records = load_input(study, Path(path).name, recording, study.channels, lambda _: None), {}
        for channel in study.channels:
            settings = study.for_channel(channel)
            record = source.records.get(channel.name)
            if record is None:
                record = streaming.compact(
                    prepare(source.label, source.channels, channel.name, settings), settings.slope
                )
                if study.road_speed:
                    record = replace(
                        record, kilometres=streaming.kilometres([source.channels[study.road_speed]])
                    )
            records[channel.name] = replace(record, excerpt=record.excerpt[:0].copy())
        return records
    except LoadspecError as error:
        return str(error)


def _provenance(member: Member) -> dict[str, Any] | str:
    try:
        return {**fingerprint(Path(member.path)), "vehicle": member.vehicle, "weight": member.weight}
    except OSError as error:
        return f"{member.path}: {error.strerror}."


def _what_matters(study: Study) -> dict[str, Any]:
    """The settings that a digest depends on; a new target or method reuses the cache."""
    loads = {
        c.name: study.for_channel(c).model_dump(include={"clean", "slope", "limits"}) for c in study.channels
    }
    shared = study.model_dump(include={"read", "units", "road_speed", "stream"})
    shared["read"]["dbc"] = [fingerprint(Path(dbc))["sha256"] for dbc in study.read.dbc]
    return {"loads": loads, **shared}


def load_fleet(
    study: Study, fleet: Fleet, workers: Workers, progress: Progress
) -> tuple[dict[str, Input], list[Skipped]]:
    """The fleet's inputs in a fixed order, and the recordings that were skipped."""
    members = {member.path: member for member in fleet.members()}
    cache = Cache(Path(fleet.folder, fleet.cache).expanduser(), _what_matters(study))
    with ThreadPoolExecutor(4) as pool:
        provenance: dict[str, Any] = dict(zip(members, pool.map(_provenance, members.values()), strict=True))
    done: dict[str, Any] = {}

    def settle(path: str, result: Any) -> None:
        done[path] = (
            f"{path}: every worker that read it died. Is it too large?"
            if isinstance(result, Crashed)
            else result
        )
        if isinstance(done[path], str) and not fleet.skip_unreadable:
            reason = done[path] if path in done[path] else f"{path}: {done[path]}"
            raise ReadError(f"{reason} To go on without such files, give --skip-unreadable.")

    for path, about in provenance.items():
        if known := about if isinstance(about, str) else cache.get(about["sha256"], members[path].label):
            settle(path, known)
    progress(f"{counted(len(members), 'recording')}, of which {len(done):,} are in the cache")
    for path, result in workers.map(
        partial(digest_file, study), [path for path in members if path not in done]
    ):
        if isinstance(result, dict):
            cache.put(provenance[path]["sha256"], result)
        settle(path, result)
        if len(done) % max(len(members) // 20, 1) == 0:
            progress(f"counted {len(done):,} of {counted(len(members), 'recording')}")

    inputs, skipped = {}, []
    for path, member in members.items():
        if isinstance(done[path], str):
            skipped.append(Skipped(member.label, done[path].removeprefix(f"{path}: ")))
            continue
        records = {
            name: replace(record, label=member.label, kilometres=member.distance or record.kilometres)
            for name, record in done[path].items()
        }
        inputs[path] = Input(member.label, {}, records, provenance[path], member.vehicle, member.weight)
    if not inputs:
        raise ReadError(
            f"No recording of the fleet can be read. The first, {skipped[0].recording}: {skipped[0].reason}"
        )
    return inputs, skipped
