"""The General Time Series Data Format, which HAWC2 writes: numbered blocks of rows, each with its own scaling.

The layout is that which the package wetb of DTU Wind Energy reads.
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
    """Return a history for each column, through all blocks. A file of another kind has none."""
    if "" not in groups or groups[""].text("type").casefold() != "general time series data format":
        return []
    sets = catalogue.data_sets
    blocks = sorted((own for own in groups if re.fullmatch(r"block\d+", own)), key=lambda own: int(own[5:]))
    blocks = [block for block in blocks if f"{block}/data" in sets and sets[f"{block}/data"].shape]
    tables = [sets[f"{block}/data"] for block in blocks]
    shapes = {own.shape[1:] for own in tables}
    if len(shapes) != 1 or len(tables[0].shape) != 2 or any(own.refusal for own in tables):
        raise ReadError("its blocks of rows are missing, unreadable or of different widths. Export it again.")
    starts, width = np.cumsum([0, *(table.rows for table in tables)]).tolist(), tables[0].shape[1]

    def part_of(block: str, name: str, part: slice, default: Any) -> Any:
        return read(sets[f"{block}/{name}"], None, (part,)) if f"{block}/{name}" in sets else default

    def values(column: int, block: str, rows: slice) -> Any:
        raw, own = read(sets[f"{block}/data"], None, (rows, column)), slice(column, column + 1)
        is_missing = raw.dtype.kind in "iu" and raw == np.iinfo(raw.dtype).max
        scaled = raw.astype(float) * part_of(block, "gains", own, 1) + part_of(block, "offsets", own, 0)
        return np.where(is_missing, np.nan, scaled)

    def seconds(block: str, rows: slice) -> Any:
        ticks = part_of(block, "time", rows, np.arange(rows.start, rows.stop)).astype(float)
        return ticks * (groups[block].number("time_step") or 1) + (groups[block].number("time_start") or 0)

    def joined(of_block: Callable[[str, slice], Any], first: int, last: int, zero: float = 0) -> Any:
        spans = zip(blocks, starts, starts[1:], strict=False)
        rows = [(block, slice(max(first - start, 0), min(last, end) - start)) for block, start, end in spans]
        return np.concatenate([of_block(block, own) for block, own in rows if own.start < own.stop]) - zero

    clock = None
    if starts[-1] and ("time_step" in groups[blocks[0]] or f"{blocks[0]}/time" in sets):
        zero = joined(seconds, 0, 1)[0]
        clock = partial(joined, seconds, zero=zero if zero > SINCE_A_DATE else 0)
    titles = groups[""].texts(["attributenames"], width) or [""] * width
    units = groups[""].texts(["attributeunits"], width) or [""] * width
    columns = (partial(joined, partial(values, column)) for column in range(width))
    return [History(titles[n], units[n], starts[-1], own, clock) for n, own in enumerate(columns)]
