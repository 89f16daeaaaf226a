"""Write tables as CSV files that a spreadsheet program can open safely."""

import csv
import io
from collections.abc import Mapping, Sequence
from typing import Any

from loadspec.io.export.atomic import writing


def inert(cell: Any) -> Any:
    """Return a value for a CSV file. A text that a spreadsheet would run as a formula gets an apostrophe in front."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def csv_encoding(text: str) -> str:
    """Return the encoding for a CSV text: UTF-8, with a byte-order mark unless the text is plain ASCII.

    Excel needs the mark to recognise UTF-8. Other programs work better without it.
    """
    return "utf-8" if text.isascii() else "utf-8-sig"


def write_rows(path: Any, rows: Sequence[Mapping[str, Any]]) -> None:
    """Write rows to a CSV file. Each row is a dict with the same keys, and these keys become the column titles."""
    text = io.StringIO()
    csv.writer(text).writerows(map(inert, cells) for cells in (rows[0], *(row.values() for row in rows)))
    with writing(path) as file:
        file.write(text.getvalue().encode(csv_encoding(text.getvalue())))
