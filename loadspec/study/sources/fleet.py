"""Reading, cleaning and counting every recording of a fleet, with a cache so that each is read only once."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import loadspec
from loadspec.base.errors import NO_MEMORY, LoadspecError, MachineError, ReadError, quietly
from loadspec.base.kernels import thread_pool
from loadspec.base.words import counted
from loadspec.counting.rebinning import LEAST_ROWS
from loadspec.io.counted import open_any
from loadspec.io.names import fold
from loadspec.io.options import tied_database
from loadspec.study import saving
from loadspec.study.settings.fleet import Fleet, Member
from loadspec.study.settings.study import ChannelSettings, Study
from loadspec.study.sources import reduce
from loadspec.study.sources.common_units import UnsettledUnitError, common_units
from loadspec.study.sources.continuing import continuing, in_place_of_parts, label_of, open_parts
from loadspec.study.sources.opening import fingerprint, lacking_loads, source_of
from loadspec.study.sources.workers import Crashed, Workers
from loadspec.study.summary import Input, Part, Summary

# In a fleet with more recordings than this, each is binned to fewer rows, so that thousands fit in memory.
SMALL = 8
_CRASHED = "every worker that read it died. Is it too large?"
_READ_AGAIN = 5_000_000  # Reading this many samples again takes a second or two.


@dataclass(frozen=True)
class Skipped:
    """A recording of a fleet that could not be read, with the reason."""

    recording: str
    reason: str


class Cache:
    """A folder with the cycles and statistics of each recording, so that a fleet need not be read again.

    An entry is found by the hash of its recording. It is not found if the settings or loadspec's code have changed.
    """

    def __init__(self, study: Study, fleet: Fleet, common: Mapping[str, str], rows: int | None) -> None:
        self._folder = Path(fleet.folder, fleet.cache).expanduser()
        self._salt = hashlib.sha256(json.dumps([_what_matters(study), common, rows], sort_keys=True).encode())
        for module in sorted(Path(loadspec.__file__).parent.rglob("*.py")):
            self._salt.update(module.read_bytes())
        self._folder.mkdir(parents=True, exist_ok=True)

    def _path(self, content: str) -> Path:
        return self._folder / f"{hashlib.sha256(content.encode() + self._salt.digest()).hexdigest()[:40]}.npz"

    def put(self, content: str, summary: Input) -> None:
        """Store the cycles and statistics of the recording with this hash."""
        saving.save_step(self._path(content), summary)

    def get(self, content: str) -> Input | None:
        """Return the stored cycles and statistics of the recording with this hash, or None if they are missing or damaged."""
        try:
            return saving.load(self._path(content))
        except LoadspecError:
            return None


def summarise_file(
    study: Study,
    common: Mapping[str, str],
    rows: int | None,
    path: str,
    series: Mapping[str, tuple[Part, ...]] | None = None,
) -> Input | str:
    """Read, clean and count one file in a worker process. Return the result, or the reason why the file cannot be read.

    The cycles are binned to about `rows` rows. If `rows` is None, the result keeps its samples instead. If `series` is given,
    `path` is one of its keys, and the files under that key are read as one recording.
    """
    try:
        with quietly():
            opened = (
                open_parts(study, series[path])
                if series
                else open_any(path, study.counts, **study.read.model_dump())
            )
            source = source_of(study, opened, path, whole=rows is None)
            return reduce.summarise(source, common, lambda _: None, rows)
    except (MachineError, UnsettledUnitError):  # These are not the file's fault, so it must not be skipped.
        raise
    except (LoadspecError, MemoryError) as error:
        return NO_MEMORY if isinstance(error, MemoryError) else str(error).removeprefix(f"{path}: ")


def read_again(study: Study, inputs: list[Input], name: str, record: Summary) -> Summary:
    """Return the `Summary` of one load in one recording of a fleet with all its samples, by reading the file again.

    It is returned unchanged if it already has its samples, if the recording is long, or if the file cannot be read.
    """
    if not study.fleet or len(record.raw) >= record.samples or record.samples > _READ_AGAIN:
        return record
    source = next(source for source in inputs if source.label == record.label)
    asked = next(asked for load, asked in source.loads.items() if fold(load) == fold(name))
    settings = next(
        (channel for channel in study.channels if channel.name == asked), ChannelSettings(name=name)
    )
    changes: dict[str, Any] = {"stream": False}
    if name not in study.sums:
        changes |= {"channels": [settings.model_copy(update={"name": name})], "directions": None}
    common = common_units(study, [other.written for other in inputs])
    series = {source.label: source.parts}
    again = summarise_file(study.model_copy(update=changes), common, None, source.label, series)
    if isinstance(again, str):  # The file can no longer be read.
        return record
    return next(
        replace(summary, label=record.label)
        for key, summary in again.summaries.items()
        if fold(key) == fold(name)
    )


def _provenance(member: Member) -> dict[str, Any] | str:
    """Return where a recording came from, or the reason why its file cannot be read."""
    try:
        return {**fingerprint(Path(member.path)), "vehicle": member.vehicle, "weight": member.weight}
    except OSError as error:
        return f"{error.strerror}."


def _what_matters(study: Study) -> dict[str, Any]:
    """Return the settings that the cached results depend on. A change to any other, such as the target, reuses the cache."""
    per_channel = {"clean", "slope", "limits"}
    shared = study.model_dump(
        include={"read", "counts", "units", "derived", "road_speed", "stream", *per_channel}
    )
    shared["read"]["dbc"] = [
        tied_database(bus, fingerprint(Path(dbc))["sha256"]) for bus, dbc in study.read.databases
    ]
    return {
        "channels": [
            c.model_dump(include={"name", *per_channel}, exclude_unset=True)
            | {"slope": study.for_channel(c).slope}
            for c in study.channels
        ],
        "sums": [study.found.model_dump(), study.directions.unit]
        if study.directions and study.sums
        else None,
        "shaker": study.shaking
        and study.shaking.model_dump(include={"found_band", "q", "q_range", "slopes"}),
        **shared,
    }


def summarise_fleet(
    study: Study, fleet: Fleet, workers: Workers, progress: reduce.Progress, whole: bool = False
) -> tuple[list[Input], list[Skipped]]:
    """Read, clean and count the recordings of a fleet. Return them in a fixed order, and the recordings that were skipped.

    If `whole` is true, the results keep their samples. They are then too large to be cached.
    """
    members = {member.path: member for member in fleet.members()}
    binned = reduce.ROWS if len(members) <= SMALL else LEAST_ROWS
    rows = None if whole else binned
    with thread_pool(4) as pool:
        provenance: dict[str, Any] = dict(zip(members, pool.map(_provenance, members.values()), strict=True))
    done: dict[str, Input] = {}
    skipped: dict[str, Skipped] = {}

    def settle(path: str, result: Input | str | Crashed) -> None:
        if isinstance(result, Input):
            done[path] = result
            return
        reason = _CRASHED if isinstance(result, Crashed) else result
        if not fleet.skip_unreadable:
            raise ReadError(
                f"{members[path].label}: {reason} To go on without such files, give --skip-unreadable."
            )
        skipped[path] = Skipped(members[path].label, reason)

    def summarise(paths: list[str], common: dict[str, str]) -> None:
        cache = Cache(study, fleet, common, rows)
        for path in paths:
            done.pop(path, None)
            if isinstance(provenance[path], str):
                settle(path, provenance[path])
            elif known := cache.get(provenance[path]["sha256"]):
                settle(path, known)
        waiting = [path for path in paths if path not in done and path not in skipped]
        progress(
            f"{counted(len(paths), 'recording')}, of which {len(paths) - len(waiting):,} are in the cache"
        )
        for path, result in workers.map(partial(summarise_file, study, common, rows), waiting, progress):
            if isinstance(result, Input) and not whole:
                cache.put(provenance[path]["sha256"], result)
            settle(path, result)
            if (finished := len(done) + len(skipped)) % max(len(members) // 20, 1) == 0:
                progress(f"counted {finished:,} of {counted(len(members), 'recording')}")

    summarise(list(members), {})
    # Only now is it known whether the files agree on their units. Those in another unit are read again.
    if common := common_units(study, [done[path].written for path in members if path in done]):
        in_other_units = [
            p for p in done if any(common.get(fold(n), u) != u for n, u in done[p].written.items())
        ]
        summarise(in_other_units, common)
    lacking = lacking_loads({members[path].label: list(done[path].loads) for path in members if path in done})
    for path in (path for path in members if members[path].label in lacking):
        settle(path, lacking[members[path].label])
    inputs = [_placed(done[path], m, provenance[path]) for path, m in members.items() if path not in skipped]
    failures = [skipped[path] for path in members if path in skipped]
    if not inputs:
        raise ReadError(
            f"No recording of the fleet can be read. The first, {failures[0].recording}: {failures[0].reason}"
        )
    # A file without a vehicle's name is a vehicle by itself, unless it continues another such file.
    series = continuing(
        inputs, lambda source: (source.vehicle != source.label and source.vehicle, source.weight), study.join
    )
    if not whole and len(inputs) - sum(len(parts) - 1 for parts in series) <= SMALL:
        rows = reduce.ROWS
    cache = Cache(study, fleet, common, rows)
    joined = _summarise_series(study, series, common, rows, cache, workers, progress)
    return in_place_of_parts(inputs, joined), failures


def _summarise_series(
    study: Study,
    series: list[tuple[Part, ...]],
    common: Mapping[str, str],
    rows: int | None,
    cache: Cache,
    workers: Workers,
    progress: reduce.Progress,
) -> dict[tuple[Part, ...], Input]:
    """Read, clean and count each series of consecutive files as one recording."""
    by_label = {label_of(parts): parts for parts in series}
    content = {parts: str([(part.provenance["sha256"], part.shift) for part in parts]) for parts in series}
    found = {parts: known for parts in series if (known := cache.get(content[parts]))}
    if waiting := [label for label, parts in by_label.items() if parts not in found]:
        progress(f"{counted(len(waiting), 'recording')} in several files must be read again as a whole")
    for label, result in workers.map(
        partial(summarise_file, study, common, rows, series=by_label), waiting, progress
    ):
        if not isinstance(result, Input):
            raise ReadError(f"{label}: {_CRASHED if isinstance(result, Crashed) else result}")
        found[by_label[label]] = result
        if rows:
            cache.put(content[by_label[label]], result)
    return found


def _placed(summary: Input, member: Member, provenance: dict[str, Any]) -> Input:
    """Return a counted recording with the label, vehicle, weight and distance that it has in the fleet."""
    summaries = {name: replace(load, label=member.label) for name, load in summary.summaries.items()}
    return replace(
        summary,
        label=member.label,
        summaries=summaries,
        provenance=provenance,
        file=member.path,
        vehicle=member.vehicle,
        weight=member.weight,
        distance=member.distance,
    )
