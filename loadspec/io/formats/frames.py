"""Reader for a pandas DataFrame or Series."""

from typing import Any

import pandas as pd
import pyarrow as pa

from loadspec.io import names
from loadspec.io.options import ReadOptions
from loadspec.io.tables.arrays import Array, ArraySource


def open_frame(frame: Any, options: ReadOptions) -> ArraySource:
    """Open the columns of a DataFrame, or a Series, as the channels of a recording.

    The index becomes the time if its name says so. If no column is named like a time, an index of dates or durations is
    also used, and so is an unnamed index of increasing floats.
    """
    frame = frame.to_frame(frame.name or "load") if isinstance(frame, pd.Series) else frame
    arrays = [_array(title, column) for title, column in frame.items()]
    index = frame.index
    if index.nlevels == 1:
        named = names.is_time_title(str(index.name or ""))
        has_clock = any(names.is_time_title(array.title) for array in arrays)
        unnamed = index.name is None and index.dtype.kind == "f" and index.is_monotonic_increasing
        if named or (not has_clock and (index.dtype.kind in "mM" or unnamed)):
            arrays.insert(0, _array(index.name or "time", index.to_series()))
    return ArraySource({"": arrays}, options)


def _array(title: Any, column: pd.Series) -> Array:
    """Convert one column of a DataFrame to an `Array`. A title such as ("Force", "kN") is read as a name and a unit."""
    if isinstance(title, tuple) and len(title) == 2:
        title = f"{title[0]} [{title[1]}]"
    if column.dtype.kind == "O":
        try:
            column = pd.to_numeric(column)
        except (TypeError, ValueError):
            column = column.astype("string")
    # The column is copied so that later edits to the DataFrame do not change the recording. NaN stays NaN.
    return Array.of(str(title), pa.array(column.copy(), from_pandas=column.dtype.kind != "f"))
