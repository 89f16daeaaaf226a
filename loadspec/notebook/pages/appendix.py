"""The tables of the appendix. They list every input, run and warning, however many there are."""

import json
from pathlib import Path
from typing import Any

from loadspec.base.words import counted, duration, number, percent
from loadspec.fatigue.damage import pseudo_damage
from loadspec.io.options import tied_database
from loadspec.notebook.pages import story
from loadspec.study.output.results import versions
from loadspec.study.result import StudyResult
from loadspec.study.sources.opening import fingerprint
from loadspec.study.steps.measure import Measured
from loadspec.study.summary import Summary

Rows = list[dict[str, Any]]
_LOADS_PER_TABLE = 4  # More columns would not fit the width of a page.


def inputs(run: StudyResult) -> Rows:
    """Return the table of the recordings, and of any CAN databases and events, with the SHA-256 hash of each file."""
    files = [(source.label, source.provenance) for source in run.files]
    files += [
        (tied_database(bus, Path(dbc).name), fingerprint(Path(dbc))) for bus, dbc in run.study.read.databases
    ]
    files += [pair for event in run.loads[0].events for pair in event.inputs.items()]
    return [{"Input": label, "SHA-256": known.get("sha256", "none: simulated")} for label, known in files]


def damage_by_run(run: StudyResult) -> list[Rows]:
    """Return tables of each whole recording's pseudo-damage in each load, with its share of all recordings' damage.

    Each table holds up to four loads.
    """
    described = []
    for source, record in zip(run.inputs, run.loads[0].records, strict=True):
        row = {"Run": source.label}
        if run.study.fleet:
            row |= {"Vehicle": source.vehicle, "Weight": f"{source.weight:g}"}
        elif len(run.study.groups) > 1:
            groups = (conditions for files, conditions in run.study.groups.items() if source.file in files)
            row["Conditions"] = ", ".join(condition.name for conditions in groups for condition in conditions)
        described.append(row | {"Length": _length(record)})
    if run.study.fleet and all(row["Vehicle"] == row["Run"] for row in described):
        described = [{key: cell for key, cell in row.items() if key != "Vehicle"} for row in described]
    tables = []
    for first in range(0, len(run), _LOADS_PER_TABLE):
        columns = {
            f"{load.name} (slope {load.slope:g})": _damages(load)
            for load in run.loads[first : first + _LOADS_PER_TABLE]
        }
        tables.append(
            [row | {title: cells[n] for title, cells in columns.items()} for n, row in enumerate(described)]
        )
    return tables


def _length(record: Summary) -> str:
    if record.is_table:
        return counted(record.cycles.total, "cycle")
    return duration(record.seconds) if record.seconds else f"{record.samples:,} samples"


def _damages(load: Measured) -> list[str]:
    damages, kept = [pseudo_damage(record.cycles, load.slope) for record in load.records], set(load.kept)
    return [
        f"{number(damage, 3)} ({percent(damage / sum(damages))}{'' if record in kept else ', not used'})"
        for record, damage in zip(load.records, damages, strict=True)
    ]


def vehicles(load: Measured) -> Rows:
    """Return the table of a fleet's vehicles, sorted by damage rate with the lowest first.

    A vehicle's percentile is the percentage of the fleet whose damage rate is not higher than its own.
    """
    total, below, rows = sum(vehicle.weight for vehicle in load.vehicles), 0.0, []
    for vehicle in load.vehicles:
        below += vehicle.weight
        rows.append(
            {
                "Vehicle": vehicle.name,
                "Recordings": vehicle.recordings,
                "Length": story.length(load, vehicle.exposure),
                f"Damage {story.per(load)}": number(vehicle.damage_rate, 3),
                "Percentile": f"{100 * below / total:.1f}",
            }
        )
    return rows


def all_warnings(load: Measured) -> Rows:
    """Return the table of every warning: first those about the load, then those about each recording, one by one."""
    if len(load.records) == 1:
        found = [(load.name, finding) for finding in load.findings]
    else:
        found = [(load.name, finding) for finding in load.findings if finding.recording is None]
        found += [(record.label, finding) for record in load.records for finding in record.findings]
    rows = [
        {"Of": place, "Warning": finding.message} for place, finding in found if finding.severity == "warning"
    ]
    return rows or [{"Of": load.name, "Warning": "None."}]


def _without_paths(value: Any) -> Any:
    """Return settings without file paths and empty values. The inputs have their own table, and paths only distract."""
    if isinstance(value, list):
        return [_without_paths(item) for item in value]
    if not isinstance(value, dict):
        return value
    places = ("files", "dbc", "logo", "folder", "cache")
    kept = {
        key: inner if key == "where" else _without_paths(inner)
        for key, inner in value.items()
        if key not in places
    }
    return {key: inner for key, inner in kept.items() if inner not in (None, [], {})}


def _flow(value: Any) -> str:
    """Return a value on one line, in the YAML flow style that a study file uses."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_flow(inner)}" for key, inner in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if isinstance(value, float):
        return f"{value:.12g}"
    return value if isinstance(value, str) else json.dumps(value)


def settings(run: StudyResult) -> dict[str, str]:
    """Return the study's settings as text, defaults included, and the versions of the software that ran it."""
    given = run.study.model_dump(
        mode="json", exclude_none=True, exclude={"format_version", "report", "edit", "schedule", "shaker"}
    )
    given["channels"] = [
        channel.model_dump(mode="json", exclude_unset=True) for channel in run.study.channels
    ]
    found = {key: _flow(value) for key, value in _without_paths(given).items()}
    return found | {"versions": ", ".join(f"{name} {version}" for name, version in versions().items())}
