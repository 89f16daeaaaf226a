"""Read a delimited text file as one or more tables."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from loadspec.base.checks import Floats
from loadspec.base.errors import ReadError, TableError
from loadspec.io import limits
from loadspec.io.arrow import compute as pc
from loadspec.io.formats.text import sections, settings, stamps
from loadspec.io.formats.text.body import Body
from loadspec.io.formats.text.decoding import BLOCK, guessed_encoding, unpacked_size, whole_blocks
from loadspec.io.formats.text.layout import Layout, NoData
from loadspec.io.formats.text.sections import Blocks
from loadspec.io.formats.text.separators import sniff
from loadspec.io.formats.text.unit_cells import UnitCells
from loadspec.io.options import ReadOptions
from loadspec.io.tables.columns import ColumnData, Stamps, column_from_arrow
from loadspec.io.tables.groups import Member, Tables
from loadspec.signal.channel import Finding

# Some loggers put spaces after the sign, as in '+  0.28'. Only a plus proves this, because a lone minus may mean "no
# value".
_SPACED_PLUS = re.compile(r"(?<![^\s,;|\"])\+ +\d")
_SPACED_SIGN = re.compile(r"(?<=[-+])(?<![^\s,;|\"][-+]) +(?=\d)")


class DelimitedText:
    """A table in a text file such as CSV, read in blocks of lines. The class `Table` describes its methods.

    `head` is the first block of lines, and `size` is the approximate number of characters in the file. `path` is given if
    the file is not compressed, so that a faster parser can read its bytes directly.
    """

    def __init__(
        self, blocks: Blocks, head: str, options: ReadOptions, size: float, path: Path | None = None
    ) -> None:
        self._blocks, self._options = blocks, options
        self.rows = size * (head.count("\n") + 1) / max(len(head), 1)
        head, beside = settings.set_apart(head)
        if beside:
            self._blocks = lambda: (
                block if i else settings.set_apart(block)[0] for i, block in enumerate(blocks())
            )
        if spaced_signs := len(_SPACED_PLUS.findall(head[-(2**14) :])) > 2:
            head, spaced = _SPACED_SIGN.sub("", head), self._blocks
            self._blocks = lambda: (_SPACED_SIGN.sub("", block) for block in spaced())
        with_units = UnitCells(head, options.separator)
        if with_units.units:
            head, unstripped = with_units.stripped(head), self._blocks
            self._blocks = lambda: map(with_units.stripped, unstripped())
        self.layout = layout = _sniff(head, options)
        stated = [*beside, *settings.above(head.split("\n", layout.first_line), layout)]
        settings.name_columns(beside or stated, layout)
        layout.entries = [
            replace(e, unit=with_units.units.get(i, e.unit)) for i, e in enumerate(layout.entries)
        ]
        base = settings.time_base(stated, layout)
        self.bases = dict.fromkeys(range(len(layout.kinds)), base) if base else {}
        self._plain = None if beside or spaced_signs or with_units.units else path
        self.entries, self.kinds = layout.entries, layout.kinds

    @property
    def description(self) -> str:
        """A sentence that says which lines hold the names, the units and the data."""
        parts = ", ".join(f"the {what} on line {line:,}" for what, line in self.layout.lines.items())
        return f"It has {parts or 'no line of names'}, and the data from line {self.layout.first_line:,} on."

    def preview(self, column: int) -> Floats:
        if self.kinds[column] == "text":
            return np.unique(self.layout.column(column), return_inverse=True)[1].astype(float)
        if self.kinds[column] == "stamp":
            return self._seconds(self._stamps(column))
        return self.layout.numbers(column)

    def first_stamps(self, columns: Sequence[int]) -> Floats:
        return self._seconds([next(filter(None, self._stamps(i)), "") for i in columns])

    def epoch(self, column: int) -> float:
        return float(self._seconds([next(filter(None, self._stamps(column)), "")], absolute=True)[0])

    def _is_dated(self, column: int) -> bool:
        """Return whether a column holds times of day whose dates are in the column before it."""
        if not (column > 0 and self.kinds[column] == self.kinds[column - 1] == "stamp"):
            return False
        date, time = (self.layout.column(i)[0] for i in (column - 1, column))
        return ":" not in date and not stamps.has_date(time)

    def _stamps(self, column: int) -> list[str]:
        """Return the first time stamps of a column as texts, each with its date if that is in the column before."""
        cells = self.layout.column(column)
        if self._is_dated(column):
            dates = self.layout.column(column - 1)
            cells = [f"{date} {text}" for date, text in zip(dates, cells, strict=True)]
        return [text if stamps.is_stamp(text) else "" for text in cells]

    @staticmethod
    def _seconds(cells: list[str], absolute: bool = False) -> Floats:
        try:
            return stamps.to_seconds(pa.chunked_array([cells], pa.string()), "", absolute)
        except ReadError:  # The error is raised again if the column is loaded.
            return np.full(len(cells), np.nan)

    def batches(self, wanted: Sequence[int], size: float) -> Iterator[list[ColumnData]]:
        try:
            yield from self._batches(wanted, size)
        except TableError:
            raise
        except ReadError as error:
            raise TableError(str(error)) from None

    def _batches(self, wanted: Sequence[int], size: float) -> Iterator[list[ColumnData]]:
        dated = [i for i in wanted if self._is_dated(i)]
        needed = sorted({*wanted, *(i - 1 for i in dated)})
        body = Body(self.layout, self._options, needed)
        convert: dict[int, Any] = {}
        for i in wanted:
            if self.kinds[i] == "stamp":
                convert[i] = Stamps(partial(stamps.to_seconds, name=self.entries[i].name))
            else:
                convert[i] = partial(column_from_arrow, kind=self.kinds[i], fresh=True)

        def joined(parts: list[list[Any]]) -> list[ColumnData]:
            arrays = {
                i: pa.chunked_array([c for p in parts for c in p[k].chunks], parts[0][k].type)
                for k, i in enumerate(needed)
            }
            for i in dated:
                arrays[i] = pc.binary_join_element_wise(arrays[i - 1], arrays[i], " ")
            columns = [convert[i](arrays[i]) for i in wanted]
            for column in columns:
                column.findings += body.findings()
            return columns

        if self._plain and size > self.rows:
            limits.check_size(values=self.rows * len(needed))
            if plain := body.read_plain(self._plain, self.rows):
                yield joined([plain])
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


def open_source(path: Path, options: ReadOptions) -> Tables:
    """Open a text file with separated columns, such as CSV, and return a reader for its channels."""
    findings = guessed_encoding(path, options)
    blocks = partial(whole_blocks, path, options, findings)
    head = next(blocks(), "")
    size = len(head) if len(head) < BLOCK else unpacked_size(path, options.encoding)
    # Arrow can parse the bytes of a long file directly, unless they are compressed or in UTF-16.
    plain = path if len(head) >= BLOCK and size == path.stat().st_size else None
    return open_text(blocks, head, options, findings, size, plain)


def open_text(
    blocks: Blocks,
    head: str,
    options: ReadOptions,
    findings: list[Finding],
    size: float,
    plain: Path | None = None,
) -> Tables:
    """Find the tables in a text, and return a reader for their channels.

    `blocks` yields the text, `head` is its first block, and `size` is its approximate number of characters. `plain` is
    the file, if its bytes can be parsed directly.
    """
    options = replace(options, decimal=options.decimal or sections.decimal_mark(head))
    by_hand = options.header_line is not None or options.first_line
    members: list[Member] = []
    if not by_hand and (lines := settings.vbox_lines(head)):
        vbox_options = replace(options, header_line=lines[0], first_line=lines[1])
        table = DelimitedText(blocks, head, vbox_options, size, plain)
        findings += settings.name_vbox_columns(head, table.layout)
        table.entries = table.layout.entries
        members = [(table, "", "", {})]
    elif not by_hand and (found := sections.find_sections(head, blocks)):
        for number, section in enumerate(found, 1):
            section_text = partial(section.alone, blocks)
            section_options = replace(options, separator=section.separator, header_line=section.header_line)
            distinct = section.title and sum(other.title == section.title for other in found) == 1
            table = DelimitedText(section_text, next(section_text()), section_options, size)
            members.append((table, section.title if distinct else f"table {number}", "", {}))
        if (count := sum(len(section.spans) for section in found)) > len(found):
            message = f"The file has {count:,} blocks of rows. Blocks with the same heading were joined."
            findings.append(Finding("blocks", message))
    else:
        table = DelimitedText(blocks, head, options, size, plain)
        members = [(table, "", "", table.bases)]
    return Tables(members, options, findings)


def _sniff(block: str, options: ReadOptions) -> Layout:
    """Return the separator, header and column types of a table, as found from the first 1,500 lines of a text.

    More lines are examined only if these contain too few rows of data.
    """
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
