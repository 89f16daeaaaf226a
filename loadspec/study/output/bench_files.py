"""Writing the files of a study that need no notebook: results.json, the CSV tables, the workbook and the drive signals."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from loadspec.base.kernels import in_parallel, side_by_side
from loadspec.bench.programme import EVERY_BLOCK
from loadspec.counting.matrices import Matrix, from_to_matrix, range_mean_matrix
from loadspec.io.export import csv_tables, workbook
from loadspec.io.export.writing import EXTENSIONS, write
from loadspec.study.benches import BENCHES
from loadspec.study.output import tables
from loadspec.study.output.drive_files import named_signals, sequence_rows
from loadspec.study.output.results import Reported, file_stems, results, to_json
from loadspec.study.settings.bench import DriveSettings
from loadspec.study.steps.life import Assessed

_TABLES = {name: table for bench in BENCHES for name, table in bench.tables.items()}
_ONLY_SHEETS = {"Conditions": tables.CONDITIONS, "Runs": tables.RUNS}


class LoadFiles(NamedTuple):
    """The data that the output files need from one load.

    These data are small, so the memory of the load itself can be freed before the files are written.
    """

    reported: Reported
    rows: dict[str, list[tables.Row]]
    matrices: dict[str, Matrix]


def files_of(loads: Sequence[Assessed]) -> list[LoadFiles]:
    """Compute the figures, the table rows and the rainflow matrices that the output files need from each load."""

    def of_load(load: Assessed) -> LoadFiles:
        reported, matrices = side_by_side(lambda: Reported.of(load), lambda: _matrices(load))
        rows = {name: table.in_files(load) for name, table in (_TABLES | _ONLY_SHEETS).items()}
        return LoadFiles(reported, rows, matrices)

    return in_parallel(of_load, loads)


def write_bench_files(result: Any, folder: Path, loads: Sequence[LoadFiles] = ()) -> None:
    """Write results.json, the tables as CSV files and as a workbook, and any drive signals.

    If `loads` is given, it is used instead of `result.loads`.
    """
    loads = loads or files_of(result.loads)
    content = results(result, loads=[load.reported for load in loads])
    (folder / "results.json").write_text(to_json(content), encoding="utf-8")
    write_drives([(own.name, own.settings.drive, own.drives) for own, *_ in loads], folder)
    rows = {name: [row for load in loads for row in load.rows[name]] for name in loads[0].rows}
    for name, table in rows.items():  # One load may have a designed programme, and another one fixed levels.
        if any("every" in row for row in table):
            rows[name] = [row if "every" in row else row | EVERY_BLOCK for row in table]
    last_sheets = {name: workbook.from_rows(rows.pop(name)) for name in _ONLY_SHEETS}
    rows["gears"] = content["gears"]
    rows["directions"] = [tables.flat(row) for row in content.get("directions", {}).get("rows", ())]
    rows |= result.paper["tables"] if result.paper else {}
    # These two sheets are filled below. They are named here so that they come first in the workbook.
    sheets = dict.fromkeys(("Programme", "Block"), workbook.from_rows([])) | _overview(content)
    for name, table in rows.items():
        if table:
            csv_tables.write_rows(folder / f"{name}.csv", table)
            sheets[name.capitalize()] = workbook.from_rows(table)
    for number, load in enumerate(loads, 1):
        tag = f" {number} {load.reported.name}" if len(loads) > 1 else ""
        sheets |= {title + tag: workbook.from_matrix(matrix) for title, matrix in load.matrices.items()}
    workbook.write_workbook(folder / "programme.xlsx", sheets | last_sheets)


def write_drives(loads: Sequence[tuple[str, DriveSettings, Mapping[str, Any]]], folder: Path) -> None:
    """Write the drive signals of all loads, and for each kind of test the table of their playing order.

    Each load is given as its name, its settings, and its signals by their kind.
    """
    sequences: dict[str, list[tables.Row]] = {}
    every_format = list(dict.fromkeys(form for _, asked, _ in loads for form in asked.formats))
    for (channel, asked, drives), stem in zip(loads, file_stems([load[0] for load in loads]), strict=True):
        for kind, drive in drives.items():
            named = named_signals(kind, stem, drive)
            for name, signal in {name: signal for name, signal, _ in named}.items():
                for form in asked.formats:
                    write(folder / f"{name}.{EXTENSIONS[form]}", signal, integers=asked.integers)
            rows = sequence_rows(named, asked.formats, every_format)
            sequences.setdefault(kind, []).extend(row | {"channel": channel} for row in rows)
    for kind, rows in sequences.items():
        csv_tables.write_rows(folder / f"{kind.removesuffix('drive')}sequence.csv", rows)


def _matrices(load: Assessed) -> dict[str, Matrix]:
    matrices: dict[str, Matrix] = {}
    for title, cycles in (("measured", load.measured), ("life", load.extrapolation.cycles)):
        matrices |= {
            f"From-to {title}": from_to_matrix(cycles),
            f"Range-mean {title}": range_mean_matrix(cycles),
        }
    return matrices


def _pairs(section: Any) -> list[list[Any]]:
    """Return a nested section of results.json as rows of a key and its value. Empty values are left out."""
    return [
        [key, json.dumps(value, ensure_ascii=False) if isinstance(value, list | tuple) else value]
        for key, value in tables.flat(section).items()
        if value not in (None, [])
    ]


def _overview(content: dict[str, Any]) -> dict[str, workbook.Sheet]:
    """Return the sheets Results, Findings, Settings and Spectrum, made from the `content` of results.json."""
    figures, findings = [["channel", "quantity", "value"]], []
    spectra = [["channel", "unit", *(column.title for column in tables.SPECTRUM.columns)]]
    for name, channel in content["channels"].items():
        figures += [
            [name, *pair]
            for pair in _pairs({k: channel[k] for k in ("unit", "slope", "measured", "extrapolated", "life")})
        ]
        findings += [{"channel": name, **row} for row in tables.FINDINGS.shown(channel["findings"])]
        columns = (channel["spectrum"][column.key] for column in tables.SPECTRUM.columns)
        spectra += [[name, channel["unit"], *row] for row in zip(*columns, strict=True)]
    findings += [{"channel": None, **row} for row in tables.FINDINGS.shown(content["findings"])]
    return {
        "Results": figures,
        "Findings": workbook.from_rows(findings),
        "Settings": [["setting", "value"], *_pairs(content["provenance"])],
        "Spectrum": spectra,
    }
