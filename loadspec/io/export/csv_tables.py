"""Tables as CSV that a spreadsheet opens safely."""

import csv
import io
from collections.abc import Mapping, Sequence
from typing import Any

from loadspec.io.export.atomic import writing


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
