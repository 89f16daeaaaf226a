"""Digests of recordings on disk, by content and settings. Nothing in the cache is ever executed."""

import hashlib
import json
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np

import loadspec
from loadspec.channel import Channel, Finding
from loadspec.conditioning.stationarity import Stretches
from loadspec.counting.cycles import Cycles
from loadspec.io.atomic import writing
from loadspec.study.records import Record

_CYCLE_FIELDS = ("start", "end", "count", "residue")
_FACTS = ("samples", "seconds", "rate", "kilometres")


class Cache:
    """One file for each recording's content. Other `settings`, or another version of loadspec, find none."""

    def __init__(self, folder: Path, settings: Any) -> None:
        self._folder, self._salt = folder, json.dumps([loadspec.__version__, settings], sort_keys=True)
        folder.mkdir(parents=True, exist_ok=True)

    def _path(self, content: str) -> Path:
        return self._folder / f"{hashlib.sha256((content + self._salt).encode()).hexdigest()[:40]}.npz"

    def put(self, content: str, records: dict[str, Record]) -> None:
        """Store the records of the file with this hash."""
        arrays: dict[str, Any] = {}
        about = {}
        for i, (key, record) in enumerate(records.items()):
            cycles, first, second = record.counted
            own = {
                "first": first,
                "second": second,
                **{name: getattr(cycles, name) for name in _CYCLE_FIELDS},
            }
            own |= {f"stretch-{name}": value for name, value in vars(record.stretches).items()}
            for name in ("raw", "cleaned"):
                channel = getattr(record, name)
                own[name] = np.array(
                    [channel.values] if channel.time is None else [channel.values, channel.time]
                )
            arrays |= {f"{i}-{name}": value for name, value in own.items()}
            about[key] = {
                "name": record.raw.name,
                "unit": record.raw.unit,
                **{name: getattr(record, name) for name in _FACTS},
            }
            about[key] |= {
                name: [asdict(f) for f in getattr(record, name)] for name in ("observations", "changes")
            }
        with writing(self._path(content)) as file:
            np.savez(file, about=np.frombuffer(json.dumps(about).encode(), np.uint8), **arrays)

    def get(self, content: str, label: str) -> dict[str, Record] | None:
        """What was stored, or None if nothing was or it is damaged."""
        try:
            with np.load(self._path(content), allow_pickle=False) as archive:
                about = json.loads(archive["about"].tobytes())
                return {
                    key: _record(label, facts, archive, i) for i, (key, facts) in enumerate(about.items())
                }
        except Exception:
            return None


def _record(label: str, facts: dict[str, Any], archive: Any, i: int) -> Record:
    start, end, count, residue = (archive[f"{i}-{name}"] for name in _CYCLE_FIELDS)
    raw, cleaned = (
        Channel(facts["name"], facts["unit"], *archive[f"{i}-{name}"]) for name in ("raw", "cleaned")
    )
    observations, changes = (tuple(Finding(**f) for f in facts[name]) for name in ("observations", "changes"))
    return Record(
        label,
        raw,
        cleaned,
        observations,
        changes,
        (Cycles(start, end, count, residue, facts["unit"]), archive[f"{i}-first"], archive[f"{i}-second"]),
        stretches=Stretches(*(archive[f"{i}-stretch-{field.name}"] for field in fields(Stretches))),
        excerpt=np.empty(0),
        **{name: facts[name] for name in _FACTS},
    )
