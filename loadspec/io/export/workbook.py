"""Writing Excel workbooks, in which text is always text."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from loadspec.base.errors import OutputError
from loadspec.base.words import labelled
from loadspec.counting.matrices import Matrix, centres
from loadspec.io.export import xlsx
from loadspec.io.export.atomic import writing
from loadspec.io.export.xlsx import Sheet


def from_rows(rows: Sequence[Mapping[str, Any]]) -> Sheet:
    """A sheet of rows with the same keys."""
    return [list(rows[0]), *(list(map(_cell, row.values())) for row in rows)] if rows else [["none"]]


def _cell(value: Any) -> Any:
    return ", ".join(map(str, value)) if isinstance(value, list | tuple) else value


def from_matrix(matrix: Matrix) -> Sheet:
    """A matrix, labelled with the centres of its bins. An empty cell is zero."""
    down, across = matrix.kind.split("-")
    corner = labelled(f"{down} (down), {across} (across)", matrix.unit)
    rows = zip(centres(matrix.row_edges).tolist(), matrix.counts.tolist(), strict=True)
    return [
        [corner, *centres(matrix.column_edges).tolist()],
        *([level, *[count or None for count in counts]] for level, counts in rows),
    ]


def write_workbook(path: Any, sheets: Mapping[str, Sheet]) -> None:
    """A sheet for each key. Keys must differ within their first 31 characters."""
    named = {re.sub(r"[\[\]:*?/\\'\x00-\x1f]", "_", title)[:31]: rows for title, rows in sheets.items()}
    if len({name.lower() for name in named}) < len(sheets):
        raise OutputError(f"{path} would have two sheets of the same name.")
    if any(
        len(rows) > xlsx.MOST_ROWS or max(map(len, rows), default=0) > xlsx.MOST_COLUMNS
        for rows in named.values()
    ):
        raise OutputError(
            f"{path} would have more rows or columns than a sheet holds. Write a CSV file instead."
        )
    content = xlsx.packed(named)
    with writing(path) as file:
        file.write(content)
