"""Write tables as CSV files that a spreadsheet program can open safely."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from loadspec.io.export.atomic import writing


def _inert(cell: Any) -> Any:
    """Return a value for a CSV file. A text that a spreadsheet would run as a formula gets an apostrophe in front."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def csv_bytes(rows: Iterable[Iterable[Any]], line_ending: str = "\r\n") -> bytes:
    """Return rows of cells as the bytes of a CSV file: UTF-8, with a byte-order mark unless the text is plain ASCII.

    Excel needs the mark to recognise UTF-8. Other programs work better without it.
    """
    text = io.StringIO()
    csv.writer(text, lineterminator=line_ending).writerows(map(_inert, cells) for cells in rows)
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def write_rows(path: Any, rows: Sequence[Mapping[str, Any]]) -> None:
    """Write rows to a CSV file. Each row is a dict with the same keys, and these keys become the column titles."""
    with writing(path) as file:
        file.write(csv_bytes([rows[0], *(row.values() for row in rows)]))
