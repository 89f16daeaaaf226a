"""Reader for the General Time Series Data Format, an HDF5 layout that the wind turbine simulator HAWC2 writes.

The rows are stored in numbered blocks, and each block has a separate scaling. The layout is based on the package wetb of
DTU Wind Energy.
"""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from loadspec.base.errors import ReadError
from loadspec.io.clock_rules import SINCE_A_DATE
from loadspec.io.formats.hdf5_attributes import Attributes
from loadspec.io.formats.hdf5_library import Catalogue
from loadspec.io.formats.hdf5_vectors import Read
from loadspec.io.formats.histories import History


def block_histories(catalogue: Catalogue, groups: dict[str, Attributes], read: Read) -> list[History]:
    """Return one history for each column, joined across all blocks. The list is empty for an HDF5 file of another kind."""
    if "" not in groups or groups[""].text("type").casefold() != "general time series data format":
        return []
    sets = catalogue.data_sets
    blocks = sorted((name for name in groups if re.fullmatch(r"block\d+", name)), key=lambda b: int(b[5:]))
    blocks = [block for block in blocks if f"{block}/data" in sets and sets[f"{block}/data"].shape]
    tables = [sets[f"{block}/data"] for block in blocks]
    shapes = {table.shape[1:] for table in tables}
    if len(shapes) != 1 or len(tables[0].shape) != 2 or any(table.refusal for table in tables):
        raise ReadError(
            "its data blocks are missing or unreadable, or their columns differ. Export it again."
        )
    starts, width = np.cumsum([0, *(table.rows for table in tables)]).tolist(), tables[0].shape[1]

    def part_of(block: str, name: str, part: slice, default: Any) -> Any:
        return read(sets[f"{block}/{name}"], None, (part,)) if f"{block}/{name}" in sets else default

    def values(column: int, block: str, rows: slice) -> Any:
        raw, entry = read(sets[f"{block}/data"], None, (rows, column)), slice(column, column + 1)
        is_missing = raw.dtype.kind in "iu" and raw == np.iinfo(raw.dtype).max
        scaled = raw.astype(float) * part_of(block, "gains", entry, 1) + part_of(block, "offsets", entry, 0)
        return np.where(is_missing, np.nan, scaled)

    def seconds(block: str, rows: slice) -> Any:
        ticks = part_of(block, "time", rows, np.arange(rows.start, rows.stop)).astype(float)
        return ticks * (groups[block].number("time_step") or 1) + (groups[block].number("time_start") or 0)

    def joined(reader: Callable[[str, slice], Any], first: int, last: int, zero: float = 0) -> Any:
        spans = zip(blocks, starts, starts[1:], strict=False)
        rows = [(block, slice(max(first - start, 0), min(last, end) - start)) for block, start, end in spans]
        return np.concatenate([reader(block, part) for block, part in rows if part.start < part.stop]) - zero

    clock = None
    if starts[-1] and ("time_step" in groups[blocks[0]] or f"{blocks[0]}/time" in sets):
        zero = joined(seconds, 0, 1)[0]
        clock = partial(joined, seconds, zero=zero if zero > SINCE_A_DATE else 0)
    titles = groups[""].texts(["attributenames"], width) or [""] * width
    units = groups[""].texts(["attributeunits"], width) or [""] * width
    columns = (partial(joined, partial(values, column)) for column in range(width))
    return [History(titles[n], units[n], starts[-1], column, clock) for n, column in enumerate(columns)]
