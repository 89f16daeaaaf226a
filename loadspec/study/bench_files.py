"""The files of a run that need no notebook."""

from pathlib import Path

from loadspec.io import csv_tables
from loadspec.study.results import results, to_json
from loadspec.study.run import Run


def write_bench_files(run: Run, folder: Path) -> None:
    """results.json, programme.csv and block.csv."""
    (folder / "results.json").write_text(to_json(results(run)), encoding="utf-8")
    programmes = {load.name: load.programme for load in run.loads}
    csv_tables.write_rows(folder / "programme.csv", csv_tables.level_rows(programmes))
    csv_tables.write_rows(folder / "block.csv", csv_tables.block_rows(programmes))
