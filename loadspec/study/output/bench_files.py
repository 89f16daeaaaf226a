"""The files of a study that need no notebook."""

import json
from functools import partial
from pathlib import Path
from typing import Any

from loadspec.base.kernels import in_parallel, side_by_side
from loadspec.counting.matrices import Matrix, from_to_matrix, range_mean_matrix
from loadspec.io.export import csv_tables, workbook
from loadspec.io.export.writing import write
from loadspec.study.output import tables
from loadspec.study.output.results import results, to_json
from loadspec.study.steps.life import Assessed

# Each is a CSV file and a sheet, if it has any row.
_FILES = (
    "programme",
    "block",
    "stages",
    "staged_programme",
    "revolutions",
    "gearbox",
    "vehicles",
    "customer",
)


def write_bench_files(result: Any, folder: Path) -> None:
    """results.json, the tables as CSV and as a workbook, and any drive signals."""
    loads = result.loads
    tasks: tuple[Any, Any] = (partial(results, result), partial(in_parallel, _matrices, loads))
    found, binned = [task() for task in tasks] if loads[1:] else side_by_side(*tasks)
    (folder / "results.json").write_text(to_json(found), encoding="utf-8")
    for load in loads:
        for kind, drive in load.drives.items():
            for key, part in (("lead_in", drive.lead_in), ("files", drive), ("lead_out", drive.lead_out)):
                for file in found["channels"][load.name][kind][key]:
                    assert part is not None
                    write(folder / file, part, integers=load.settings.drive.integers)
    rows = {name: getattr(tables, name.upper()).of_all(loads) for name in _FILES} | {"gears": found["gears"]}
    rows["directions"] = [tables.flat(row) for row in found.get("directions", {}).get("rows", ())]
    rows |= result.paper["tables"] if result.paper else {}
    sheets = dict.fromkeys(("Programme", "Block"), workbook.from_rows([])) | _overview(found)
    for name in filter(rows.get, rows):
        csv_tables.write_rows(folder / f"{name}.csv", rows[name])
        sheets[name.capitalize()] = workbook.from_rows(rows[name])
    for number, (load, matrices) in enumerate(zip(loads, binned, strict=True), 1):
        tag = f" {number} {load.name}" if len(loads) > 1 else ""
        sheets |= {title + tag: workbook.from_matrix(matrix) for title, matrix in matrices.items()}
    sheets["Conditions"], sheets["Runs"] = (
        workbook.from_rows(t.of_all(loads)) for t in (tables.CONDITIONS, tables.RUNS)
    )
    workbook.write_workbook(folder / "programme.xlsx", sheets)


def _matrices(load: Assessed) -> dict[str, Matrix]:
    matrices: dict[str, Matrix] = {}
    for title, cycles in (("measured", load.measured), ("life", load.extrapolation.cycles)):
        matrices |= {
            f"From-to {title}": from_to_matrix(cycles),
            f"Range-mean {title}": range_mean_matrix(cycles),
        }
    return matrices


def _pairs(section: Any) -> list[list[Any]]:
    return [
        [key, json.dumps(value, ensure_ascii=False) if isinstance(value, list | tuple) else value]
        for key, value in tables.flat(section).items()
        if value not in (None, [])
    ]


def _overview(found: dict[str, Any]) -> dict[str, workbook.Sheet]:
    figures, findings = [["channel", "quantity", "value"]], []
    spectra = [["channel", "unit", *(column.title for column in tables.SPECTRUM.columns)]]
    for name, own in found["channels"].items():
        figures += [
            [name, *pair]
            for pair in _pairs({k: own[k] for k in ("unit", "slope", "measured", "extrapolated", "life")})
        ]
        findings += [{"channel": name, **row} for row in tables.FINDINGS.shown(own["findings"])]
        columns = (own["spectrum"][column.key] for column in tables.SPECTRUM.columns)
        spectra += [[name, own["unit"], *row] for row in zip(*columns, strict=True)]
    findings += [{"channel": None, **row} for row in tables.FINDINGS.shown(found["findings"])]
    return {
        "Results": figures,
        "Findings": workbook.from_rows(findings),
        "Settings": [["setting", "value"], *_pairs(found["provenance"])],
        "Spectrum": spectra,
    }
