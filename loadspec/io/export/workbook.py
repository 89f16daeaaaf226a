"""Writing Excel workbooks, in which text is always text."""

import io
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import xlsxwriter

from loadspec.counting.matrices import Matrix, centres
from loadspec.io.export.atomic import writing
from loadspec.words import labelled

Sheet = Sequence[Sequence[Any]]  # its first row is the header


def from_rows(rows: Sequence[Mapping[str, Any]]) -> Sheet:
    """A sheet of rows with the same keys."""
    return [list(rows[0]), *(list(row.values()) for row in rows)] if rows else [["none"]]


def from_matrix(matrix: Matrix) -> Sheet:
    """A matrix, labelled with the centres of its bins. An empty cell is zero."""
    down, across = matrix.kind.split("-")
    corner = labelled(f"{down} (down), {across} (across)", matrix.unit)
    rows = zip(centres(matrix.row_edges).tolist(), matrix.counts.tolist(), strict=True)
    return [
        [corner, *centres(matrix.column_edges).tolist()],
        *([level, *(count or None for count in counts)] for level, counts in rows),
    ]


def write_workbook(path: Any, sheets: Mapping[str, Sheet]) -> None:
    """A sheet for each key. Keys must differ within their first 31 characters."""
    packed = io.BytesIO()
    with xlsxwriter.Workbook(packed, {"in_memory": True}) as book:
        styles = {
            (head, code): book.add_format({"bold": head, "num_format": code})
            for head in (False, True)
            for code in ("General", "#,##0", "#,##0.0##", "0.000E+00")
        }
        for title, rows in sheets.items():
            sheet = book.add_worksheet(re.sub(r"[\[\]:*?/\\'\x00-\x1f]", "_", title)[:31])
            for r, row in enumerate(rows):
                for c, value in enumerate(row):
                    if (
                        isinstance(value, int | float)
                        and not isinstance(value, bool)
                        and math.isfinite(value)
                    ):
                        sheet.write_number(r, c, value, styles[r == 0, _number_format(value)])
                    elif value is not None:
                        sheet.write_string(r, c, str(value), styles[r == 0, "General"])
            sheet.freeze_panes(1, 0)
            for c, cells in enumerate(zip(*rows[:30], strict=False)):
                sheet.set_column(
                    c, c, min(max(12, *(len(x) + 2 for x in (*cells, "") if isinstance(x, str))), 90)
                )
    with writing(path) as file:
        file.write(packed.getbuffer())


def _number_format(value: float) -> str:
    if value and not 0.01 <= abs(value) < 1e12:
        return "0.000E+00"
    return "#,##0" if value == int(value) else "#,##0.0##"
