"""Tables as CSV that a spreadsheet opens safely."""

import csv
import io
from collections.abc import Mapping, Sequence
from typing import Any

from loadspec.bench.programme import Programme
from loadspec.io.atomic import writing


def inert(cell: Any) -> Any:
    """A cell that no spreadsheet takes for a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def csv_encoding(text: str) -> str:
    """Excel needs a byte-order mark to see UTF-8; plain ASCII is kinder to everything else."""
    return "utf-8" if text.isascii() else "utf-8-sig"


def write_rows(path: Any, rows: Sequence[Mapping[str, Any]]) -> None:
    """Rows with the same keys, under a header."""
    text = io.StringIO()
    csv.writer(text).writerows(map(inert, cells) for cells in (rows[0], *(row.values() for row in rows)))
    with writing(path) as file:
        file.write(text.getvalue().encode(csv_encoding(text.getvalue())))


def level_rows(programmes: Mapping[str, Programme]) -> list[dict[str, Any]]:
    """A row for each level of each channel's programme."""
    return [
        {**row, "repeats": programme.repeats, "unit": programme.unit, "channel": name}
        for name, programme in programmes.items()
        for row in programme.rows()
    ]


def block_rows(programmes: Mapping[str, Programme]) -> list[dict[str, Any]]:
    """A row for each step of each channel's block, in running order."""
    return [
        {
            "step": step,
            "level": row + 1,
            "amplitude": float(programme.amplitude[row]),
            "mean": float(programme.mean[row]),
            "cycles": cycles,
            "repeats": programme.repeats,
            "unit": programme.unit,
            "channel": name,
        }
        for name, programme in programmes.items()
        for step, (row, cycles) in enumerate(programme.steps(), 1)
    ]
