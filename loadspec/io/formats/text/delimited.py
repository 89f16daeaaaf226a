"""A delimited text file as a table."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from loadspec.checks import Floats
from loadspec.io import limits
from loadspec.io.formats.text import cells as cell
from loadspec.io.formats.text import stamps
from loadspec.io.formats.text.body import Body
from loadspec.io.formats.text.decoding import BLOCK, text_blocks, unpacked_size
from loadspec.io.formats.text.layout import Layout, NoData, sniff
from loadspec.io.options import ReadOptions
from loadspec.io.tables.columns import Column, Stamps, column_from_arrow
from loadspec.io.tables.table import TableSource

Blocks = Callable[[], Iterator[str]]


class DelimitedText:
    """A text file, or any blocks of lines, as a table."""

    def __init__(self, source: Path | Blocks, options: ReadOptions) -> None:
        self._blocks = source if callable(source) else lambda: text_blocks(source, options.encoding)
        self._options = options
        self._long: Path | None = None  # if it is long and neither packed nor wide
        head = next(self._blocks(), "")
        self.layout = _sniff(head, options)
        whole = (
            len(head) if callable(source) or len(head) < BLOCK else unpacked_size(source, options.encoding)
        )
        if not callable(source) and len(head) >= BLOCK and whole == source.stat().st_size:
            self._long = source
        self.rows = whole * (head.count("\n") + 1) / len(head)
        self.entries, self.kinds = self.layout.entries, self.layout.kinds

    def preview(self, column: int) -> Floats:
        if self.kinds[column] == "text":
            return np.unique(self.layout.column(column), return_inverse=True)[1].astype(float)
        cells = [text for text in self.layout.column(column) if cell.kind_of(text) == "number"]
        try:
            return cell.to_numbers(cells, self.layout.decimals[column] or ".")
        except cell.BadCell as bad:
            return cell.to_numbers(cells[: bad.row], self.layout.decimals[column] or ".")

    def batches(self, wanted: Sequence[int], size: float) -> Iterator[list[Column]]:
        # A clock time takes its date from the column before it.
        dated = [i for i in wanted if i and self.kinds[i] == self.kinds[i - 1] == "stamp"]
        dated = [i for i in dated if ":" not in self.layout.column(i - 1)[0]]
        needed = sorted({*wanted, *(i - 1 for i in dated)})
        body = Body(self.layout, self._options, needed)
        convert = {
            i: Stamps(partial(stamps.to_seconds, name=self.entries[i].name))
            for i in wanted
            if self.kinds[i] == "stamp"
        }

        def joined(parts: list[list[Any]]) -> list[Column]:
            arrays = {
                i: pa.chunked_array([c for p in parts for c in p[k].chunks], parts[0][k].type)
                for k, i in enumerate(needed)
            }
            for i in dated:
                arrays[i] = pc.binary_join_element_wise(arrays[i - 1], arrays[i], " ")
            columns = [convert.get(i, column_from_arrow)(arrays[i]) for i in wanted]
            for column in columns:
                column.findings += body.findings()
            return columns

        if self._long and size > self.rows:
            limits.check_size(values=self.rows * len(needed))
            if plain := body.read_plain(self._long):
                yield joined(plain)
                return
        parts: list[list[Any]] = []
        rows = 0
        for part in body.read(self._blocks()):
            if rows >= size:
                yield joined(parts)
                parts, rows = [], 0
            parts.append(part)
            rows += len(part[0])
            limits.check_size(values=rows * len(needed))
        yield joined(parts)


def open_source(path: Path, options: ReadOptions) -> TableSource:
    """A text file's channels."""
    return TableSource(DelimitedText(path, options), options)


def _sniff(block: str, options: ReadOptions) -> Layout:
    """Look at more lines only where a preamble fills the first ones."""
    for most in (1500, 15_000, 150_000):
        lines = block.split("\n", most + max(options.first_line or 0, options.header_line or 0))
        whole = len(lines) <= most
        try:
            layout = sniff("\n".join(lines if whole else lines[:-1]), options)
        except NoData:
            if whole or most == 150_000:
                raise
            continue
        if whole or (len(layout.sample) > 100 and layout.kinds[0] != "text"):
            break
    return layout
