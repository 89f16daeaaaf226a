"""A delimited text file as a table."""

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
from loadspec.io.formats.text import sections, settings, stamps, vbox
from loadspec.io.formats.text.body import Body
from loadspec.io.formats.text.decoding import BLOCK, guessed_encoding, unpacked_size, whole_blocks
from loadspec.io.formats.text.layout import Layout, NoData
from loadspec.io.formats.text.sections import Blocks
from loadspec.io.formats.text.separators import sniff
from loadspec.io.formats.text.unit_cells import UnitCells
from loadspec.io.options import ReadOptions
from loadspec.io.tables.columns import Column, Stamps, column_from_arrow
from loadspec.io.tables.groups import Member, Tables
from loadspec.signal.channel import Finding

_SPACED_PLUS = re.compile(r"(?<![^\s,;|\"])\+ +\d")  # as in '+  0.28'. A minus alone may stand for no value.
_SPACED_SIGN = re.compile(r"(?<=[-+])(?<![^\s,;|\"][-+]) +(?=\d)")


class DelimitedText:
    """Blocks of lines as a table. `path` is their file, if they are its text as it stands."""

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
        said = [*beside, *settings.above(head.split("\n", layout.first_line), layout)]
        settings.name_columns(beside or said, layout)
        layout.entries = [
            replace(e, unit=with_units.units.get(i, e.unit)) for i, e in enumerate(layout.entries)
        ]
        base = settings.time_base(said, layout)
        self.bases = dict.fromkeys(range(len(layout.kinds)), base) if base else {}
        self._plain = None if beside or spaced_signs or with_units.units else path
        self.entries, self.kinds = layout.entries, layout.kinds

    @property
    def description(self) -> str:
        """Which lines were taken for what."""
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
        """A clock time takes its date from the column before it."""
        if not (column > 0 and self.kinds[column] == self.kinds[column - 1] == "stamp"):
            return False
        date, time = (self.layout.column(i)[0] for i in (column - 1, column))
        return ":" not in date and not stamps.has_date(time)

    def _stamps(self, column: int) -> list[str]:
        cells = self.layout.column(column)
        if self._is_dated(column):
            cells = [
                f"{date} {text}" for date, text in zip(self.layout.column(column - 1), cells, strict=True)
            ]
        return [text if stamps.is_stamp(text) else "" for text in cells]

    @staticmethod
    def _seconds(cells: list[str], absolute: bool = False) -> Floats:
        try:
            return stamps.to_seconds(pa.chunked_array([cells], pa.string()), "", absolute)
        except ReadError:  # it is raised again if the column is loaded
            return np.full(len(cells), np.nan)

    def batches(self, wanted: Sequence[int], size: float) -> Iterator[list[Column]]:
        try:
            yield from self._batches(wanted, size)
        except TableError:
            raise
        except ReadError as error:
            raise TableError(str(error)) from None

    def _batches(self, wanted: Sequence[int], size: float) -> Iterator[list[Column]]:
        dated = [i for i in wanted if self._is_dated(i)]
        needed = sorted({*wanted, *(i - 1 for i in dated)})
        body = Body(self.layout, self._options, needed)
        convert: dict[int, Any] = {
            i: partial(column_from_arrow, kind=self.kinds[i], fresh=True) for i in wanted
        }
        for i in (i for i in wanted if self.kinds[i] == "stamp"):
            convert[i] = Stamps(partial(stamps.to_seconds, name=self.entries[i].name))

        def joined(parts: list[list[Any]]) -> list[Column]:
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
    """A text file's channels."""
    findings = guessed_encoding(path, options)
    blocks = partial(whole_blocks, path, options, findings)
    head = next(blocks(), "")
    size = len(head) if len(head) < BLOCK else unpacked_size(path, options.encoding)
    # Arrow can take the bytes of a long file straight, if they are neither packed nor wide.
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
    """The tables in a text of about `size` characters, whose first block is `head`."""
    options = replace(options, decimal=options.decimal or sections.decimal_mark(head))
    by_hand = options.header_line is not None or options.first_line
    members: list[Member] = []
    if not by_hand and (lines := vbox.header_line(head)):
        table = DelimitedText(
            blocks, head, replace(options, header_line=lines[0], first_line=lines[1]), size, plain
        )
        findings += vbox.name_columns(head, table.layout)
        table.entries = table.layout.entries
        members = [(table, "", "", {})]
    elif not by_hand and (found := sections.find_sections(head, blocks)):
        for number, section in enumerate(found, 1):
            own = partial(_alone, section, blocks)
            settled = replace(options, separator=section.separator, header_line=section.header_line)
            distinct = section.title and sum(other.title == section.title for other in found) == 1
            table = DelimitedText(own, next(own()), settled, size)
            members.append((table, section.title if distinct else f"table {number}", "", {}))
        if (count := sum(section.blocks for section in found)) > len(found):
            findings.append(
                Finding("blocks", f"Of the file's {count:,} blocks, those with the same heading were joined.")
            )
    else:
        table = DelimitedText(blocks, head, options, size, plain)
        members = [(table, "", "", table.bases)]
    return Tables(members, options, findings)


def _alone(section: sections.Section, blocks: Blocks) -> Iterator[str]:
    return section.alone(blocks())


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
