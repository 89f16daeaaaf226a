"""Write Excel workbooks. Text always stays text, and never becomes a formula or a link."""

import io
import math
import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from loadspec.base.errors import OutputError
from loadspec.base.words import labelled
from loadspec.counting.matrices import Matrix, centres
from loadspec.io.export.atomic import writing

Sheet = Sequence[Sequence[Any]]  # The first row is the header.
MOST_ROWS, MOST_COLUMNS = 2**20, 2**14  # These are Excel's limits.
_NUMBER_FORMATS = {"text": "General", "whole": "#,##0", "decimal": "#,##0.0##", "scientific": "0.000E+00"}


def from_rows(rows: Sequence[Mapping[str, Any]]) -> Sheet:
    """Return the cells of a sheet as a list of rows. Each input row is a dict, and its keys become the column titles."""
    return [list(rows[0]), *(list(map(_cell, row.values())) for row in rows)] if rows else [["none"]]


def _cell(value: Any) -> Any:
    return ", ".join(map(str, value)) if isinstance(value, list | tuple) else value


def from_matrix(matrix: Matrix) -> Sheet:
    """Return a rainflow matrix as a sheet, labelled with the centres of its bins. A count of zero is an empty cell."""
    down, across = matrix.kind.split("-")
    corner = labelled(f"{down} (down), {across} (across)", matrix.unit)
    rows = zip(centres(matrix.row_edges).tolist(), matrix.counts.tolist(), strict=True)
    return [
        [corner, *centres(matrix.column_edges).tolist()],
        *([level, *[count or None for count in counts]] for level, counts in rows),
    ]


def write_workbook(path: Any, sheets: Mapping[str, Sheet]) -> None:
    """Write an Excel workbook from a dict of sheet names and their rows. The names must differ within the first 31 characters."""
    named = {re.sub(r"[\[\]:*?/\\'\x00-\x1f]", "_", title)[:31]: rows for title, rows in sheets.items()}
    if len({name.lower() for name in named}) < len(sheets):
        raise OutputError(
            f"{path} would have two sheets of the same name. Names must differ in their first 31 characters."
        )
    if any(len(rows) > MOST_ROWS or max(map(len, rows), default=0) > MOST_COLUMNS for rows in named.values()):
        raise OutputError(
            f"{path} would have more rows or columns than a sheet holds. Write a CSV file instead."
        )
    from xlsxwriter import Workbook

    with Workbook(content := io.BytesIO(), {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})  # The same cells then give the same bytes.
        formats = {
            (kind, bold): book.add_format({"num_format": code, "bold": bold})
            for kind, code in _NUMBER_FORMATS.items()
            for bold in (False, True)
        }
        for name, rows in named.items():
            _fill(book.add_worksheet(name), rows, formats)
    with writing(path) as file:
        file.write(content.getvalue())


def _fill(sheet: Any, rows: Sheet, formats: Mapping[tuple[str, bool], Any]) -> None:
    """Write the cells of one sheet. Text is written as a string, so that it can never become a formula or a link."""
    sheet.freeze_panes(1, 0)
    for column, top in enumerate(zip(*rows[:30], strict=False)):
        sheet.set_column(
            column, column, max([12, *(min(len(cell) + 2, 90) for cell in top if isinstance(cell, str))])
        )
    for row, cells in enumerate(rows):
        for column, value in enumerate(cells):
            if value is None:
                continue
            if isinstance(value, bool) or not isinstance(value, float | int) or not math.isfinite(value):
                sheet.write_string(row, column, str(value), formats["text", row == 0])
            elif value and not 0.01 <= abs(value) < 1e12:
                sheet.write_number(row, column, value, formats["scientific", row == 0])
            else:
                sheet.write_number(row, column, value, formats["decimal" if value % 1 else "whole", row == 0])
