"""The files of a run that need no notebook."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from loadspec.counting.matrices import from_to_matrix, range_mean_matrix
from loadspec.io import csv_tables, workbook
from loadspec.io.writing import write
from loadspec.study.results import results, to_json, vehicle_rows
from loadspec.study.run import Run

_EXTENSIONS = {"rpc3": "rsp", "dac": "dac", "csv": "csv"}


def write_bench_files(run: Run, folder: Path) -> None:
    """results.json, the programme as CSV and as a workbook, and any drive signals."""
    found = results(run)
    for load, stem in zip(run.loads, file_stems([load.name for load in run.loads]), strict=True):
        for kind, drive in load.drives.items():
            files = [
                f"{kind}-{stem}-x{drive.repeats}.{_EXTENSIONS[form]}" for form in load.settings.drive.formats
            ]
            for file in files:
                write(folder / file, drive, integers=load.settings.drive.integers)
            about = {
                "files": files,
                "repeats": drive.repeats,
                "rate": drive.channel.rate,
                "damage_ratio": drive.damage_ratio,
            }
            found["channels"][load.name][kind] = about
    (folder / "results.json").write_text(to_json(found), encoding="utf-8")
    programmes = {load.name: load.programme for load in run.loads}
    csv_tables.write_rows(folder / "programme.csv", csv_tables.level_rows(programmes))
    csv_tables.write_rows(folder / "block.csv", csv_tables.block_rows(programmes))
    for name, rows in _optional_tables(run).items():
        csv_tables.write_rows(folder / f"{name}.csv", rows)
    workbook.write_workbook(
        folder / "programme.xlsx", workbook.programme_sheets(programmes) | _sheets(run, found)
    )


def file_stems(names: list[str]) -> list[str]:
    """A part of a file name for each channel: harmless on any system, and different in any case."""
    stems = [re.sub(r"\W+", "_", name).strip("_")[:40] or "channel" for name in names]
    folded = [stem.casefold() for stem in stems]
    return [f"{n}-{stem}" if folded.count(stem.casefold()) > 1 else stem for n, stem in enumerate(stems, 1)]


def _optional_tables(run: Run) -> dict[str, list[dict[str, Any]]]:
    """The tables that only some studies have, by the name of their file and sheet."""
    tables: dict[str, list[dict[str, Any]]] = {"gears": [gear.row() for gear in run.gears]}
    for load in run.loads:
        turning = load.revolutions
        for name, rows in (
            ("stages", load.staged.rows() if load.staged else []),
            ("revolutions", turning.to_frame().to_dict("records") if turning else []),
            ("gearbox", load.gearbox_steps),
            ("vehicles", vehicle_rows(load)),
            (
                "customer",
                csv_tables.level_rows({load.name: load.customer.programme}) if load.customer else [],
            ),
        ):
            tables.setdefault(name, []).extend(
                {**row, "unit": load.unit, "channel": load.name} for row in rows
            )
    return {name: rows for name, rows in tables.items() if rows}


def _flat(prefix: str, value: Any) -> Iterator[list[Any]]:
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = dict(enumerate(value, 1))
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _flat(f"{prefix}.{key}".lstrip("."), inner)
    elif value not in (None, []):
        yield [prefix, json.dumps(value, ensure_ascii=False) if isinstance(value, list) else value]


def _sheets(run: Run, found: dict[str, Any]) -> dict[str, workbook.Sheet]:
    channels = found["channels"]
    figures = [
        [name, *row]
        for name, channel in channels.items()
        for row in _flat(
            "", {key: channel[key] for key in ("unit", "slope", "measured", "extrapolated", "life")}
        )
    ]
    findings = [
        {"channel": name, "severity": f["severity"], "finding": f["message"]}
        for name, channel in channels.items()
        for f in channel["findings"]
    ]
    titles = ("amplitude", "measured cycles at or above", "life's cycles at or above", "at least", "at most")
    spectrum = [
        {"channel": name, "unit": channel["unit"], **dict(zip(titles, row, strict=True))}
        for name, channel in channels.items()
        for row in zip(*channel["spectrum"].values(), strict=True)
    ]
    sheets: dict[str, workbook.Sheet] = {
        "Results": [["channel", "quantity", "value"], *figures],
        "Findings": workbook.from_rows(findings),
        "Settings": [["setting", "value"], *_flat("", found["provenance"])],
        "Spectrum": workbook.from_rows(spectrum),
    }
    sheets |= {name.capitalize(): workbook.from_rows(rows) for name, rows in _optional_tables(run).items()}
    for number, load in enumerate(run.loads, 1):
        tag = f" {number} {load.name}" if len(run.loads) > 1 else ""
        for title, cycles in (("measured", load.measured), ("life", load.extrapolation.cycles)):
            sheets[f"From-to {title}{tag}"] = workbook.from_matrix(from_to_matrix(cycles))
            sheets[f"Range-mean {title}{tag}"] = workbook.from_matrix(range_mean_matrix(cycles))
    return sheets
