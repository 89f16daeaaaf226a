"""Read the rows of data in a text file, from first to last.

The fast library Arrow parses each block of lines that contains only well-formed rows. Any other block is parsed row by row.
There, an unusual line, such as a comment, gives either a note for the user or an error with its line number.
"""

import os
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from loadspec.base.errors import ReadError, TableError
from loadspec.base.kernels import each_in_parallel, is_compiling, threads
from loadspec.base.words import counted
from loadspec.io import limits
from loadspec.io.cut_files import cut_short
from loadspec.io.formats.text import cells as cell
from loadspec.io.formats.text import short_numbers, stamps
from loadspec.io.formats.text.cells import Row, is_comment, split_rows, used_width
from loadspec.io.formats.text.layout import Layout
from loadspec.io.formats.text.short_numbers import Slab, mapped, slabs_of
from loadspec.io.options import ReadOptions
from loadspec.io.tables.columns import Gathered
from loadspec.signal.channel import Finding

_SUMMARIES = {"total", "sum", "summe", "gesamt", "合计", "mean", "average", "mittelwert"}
_SUMMARIES |= {"min", "max", "std", "rms"}
_SLAB = 2**22  # A slab, which one thread parses, has about this many bytes.
_FOOTER_BYTES = 2**15  # This many bytes at the end of a file may hold a footer.
_MAX_FOOTER_LINES = 100  # A footer has at most this many lines.


class Body:
    """A reader for the rows of data in a text file. It returns the `wanted` columns, and remembers the lines that it skips.

    `anchor` is the index of the first column of numbers or time stamps. A row with other text in that column is not data.
    """

    def __init__(self, layout: Layout, options: ReadOptions, wanted: list[int]) -> None:
        self.layout, self.options, self.wanted = layout, options, wanted
        self.decimals = list(layout.decimals)
        self.numeric = [i for i in wanted if layout.kinds[i] in ("number", "empty")]
        self.anchor = next(i for i, kind in enumerate(layout.kinds) if kind in ("number", "stamp"))
        # These are the positions of the columns that must hold numbers.
        self._checked = {i for i in (*self.numeric, self.anchor) if layout.kinds[i] != "stamp"}
        self.width = min(map(len, layout.sample[: max(len(layout.sample) // 2, 1)] or [[]]))
        if layout.separator == " ":
            # An empty cell looks like the spaces around it, so every row must be full.
            self.width = len(layout.kinds)
        # A word such as 'max' may be a mode, but then it occurs more than twice.
        occurrences = Counter(text.casefold() for cells in layout.sample for text in cells)
        self.summaries = {word for word in _SUMMARIES if occurrences[word] < 3}
        self.footer: list[Row] = []
        self.remarks: list[int] = []
        self.short: list[int] = []
        self.cut: list[Finding] = []

    def read(self, blocks: Iterator[str]) -> Iterator[list[pa.ChunkedArray]]:
        """Yield the wanted columns for each block of lines."""
        line, first, last = 1, self.layout.first_line, self.options.last_line
        for block, following in pairwise(chain(blocks, [None])):
            assert block is not None
            start, line = line, line + block.count("\n")
            if start < first:
                block, start = "".join(block.split("\n", first - start)[first - start :]), first
            if last is not None and last < line:
                yield from self._block("\n".join(block.split("\n")[: last - start + 1]) + "\n", start)
                break
            yield from self._ending(block, start) if following is None else self._block(block, start)

    def _ending(self, block: str, start: int) -> Iterator[list[pa.ChunkedArray]]:
        """Yield the wanted columns for the last block of the file, whose last row may be cut short."""
        block = block.rstrip("\0\x1a")
        split = block.rstrip().rfind("\n") + 1
        last, line = block[split:], start + block.count("\n", 0, split)
        if split:
            yield from self._block(block[:split], start)
        if evidence := self._evidence_of_cut(last, line):
            self.cut.append(cut_short(self.options, evidence))
            return
        try:
            yield from self._block(last, line)
        except ReadError as error:
            if "\n" not in last:
                error.args = (f"{error} If the file is cut short there, give --partial.",)
            raise

    def _evidence_of_cut(self, last: str, line: int) -> str | None:
        """Check whether the file ends in the middle of its last line. If so, return a text that says how this shows.

        Otherwise return None. If the line is only probably incomplete, store a warning and return None.
        """
        layout, ended = self.layout, "\n" in last
        if self.footer or not re.search(r"\d", last) or is_comment([last]):
            return None
        cells = next(split_rows(last.replace('"', "") if last.count('"') % 2 else last, layout.separator))[1]
        is_row = cell.kind_of("".join(cells[self.anchor : self.anchor + 1])) == layout.kinds[self.anchor]
        if self._is_summary(cells) or (not is_row and (ended or cells[0][:1].isalpha())):
            return None
        if self.options.partial and not ended:
            return f"line {line:,} has no line break at its end"
        is_short = len(cells) < min(self.width, len(layout.kinds))
        if is_short and not self.short and cells[0][:1] in "+-0123456789":
            return f"the last row, line {line:,}, has too few cells"
        column = len(cells) - 1
        if ended or len(layout.sample) < 20 or layout.kinds[column : column + 1] != ["number"]:
            return None
        # A number with fewer decimals than all others may be cut. That is certain if all others have the same number.
        mark = self.decimals[column] or "."
        usual = {len(text.partition(mark)[2]) for text in layout.column(column)}
        if len(cells[-1].partition(mark)[2]) >= min(usual) or not re.match(r"[-+]?\d", cells[-1]):
            return None
        evidence = f"the last number, {cells[-1]!r} on line {line:,}, is shorter than all others"
        if len(usual) == 1:
            return evidence
        message = f"The file may be cut short: {evidence}, and no line break follows. To skip that line, give --partial."
        self.cut.append(Finding("last-number", message, "warning"))
        return None

    def _block(self, block: str, start: int) -> Iterator[list[pa.ChunkedArray]]:
        """Yield the wanted columns for a block of lines that begins on line `start`, by the fastest parser that can read it."""
        part = None if self.footer else self._regular(block)
        if part is not None:
            yield part
        elif len(block) > 2**18 and '"' not in block and (cut := block.rfind("\n", 0, len(block) // 2) + 1):
            # Halving the block isolates the irregular lines, and leaves the rest to Arrow.
            yield from self._block(block[:cut], start)
            yield from self._block(block[cut:], start + block.count("\n", 0, cut))
        else:
            yield self._row_by_row(block, start)

    def read_plain(self, path: Path, rows: float) -> list[pa.ChunkedArray] | None:
        """Return the wanted columns of a long file, parsed quickly from its bytes without decoding them to text.

        Return None if this is not possible, for example because there are comments or words among the rows of numbers.
        """
        layout, options = self.layout, self.options
        undecided = None in self._marks and layout.separator != ","
        has_words = len(self._checked) < len({self.anchor, *self.wanted})
        if undecided or has_words or options.missing or options.last_line or layout.separator == " ":
            return None
        with open(path, "rb") as file:
            start = sum(len(file.readline(limits.MAX_LINE)) for _ in range(layout.first_line - 1))
            file.seek(0)
            head = file.read(start + 2**16)
            file.seek(-_FOOTER_BYTES, os.SEEK_END)
            end = file.read().partition(b"\n")[2]
        if b"\r" in head.replace(b"\r\n", b"")[:-1] or not (head[start:] + end).isascii() or b"\0" in head:
            return None
        slabs = list(slabs_of(path, start, path.stat().st_size - len(end), _SLAB))
        columns = self._short_numbers(path, slabs) or self._by_arrow(path, slabs, rows)
        if columns is None:
            return None
        for part in self._ending(end.decode().replace("\r\n", "\n"), layout.first_line + len(columns[0])):
            for column, cells in zip(columns, part, strict=True):
                column.add(cells)
        return [column.whole() for column in columns]

    def _short_numbers(self, path: Path, slabs: list[Slab]) -> list[Gathered] | None:
        """Parse byte ranges of the file with the fast parser for numbers of up to 15 digits.

        Return the columns, or None if it fails.

        That parser is used only if the compiler numba is being loaded anyway. Loading numba takes longer than the library
        Arrow needs to parse most files.
        """
        layout, marks = self.layout, self._marks - {None}
        cells = (text for row in layout.sample[:100] for text in row)
        is_plain = len(marks) <= 1 and set(layout.kinds) == {"number"}
        if not (is_compiling() and is_plain and short_numbers.are_short(cells)):
            return None
        columns, both = sorted(self._checked), (layout.separator or "\t") + ("," if "," in marks else ".")
        if found := short_numbers.read(path, slabs, columns, len(layout.kinds), both, _FOOTER_BYTES):
            return [Gathered(found[0][columns.index(i)], found[1]) for i in self.wanted]
        return None

    def _by_arrow(self, path: Path, slabs: list[Slab], rows: float) -> list[Gathered] | None:
        """Parse byte ranges of the file in parallel with the library Arrow.

        Return the columns, or None if a row is not well formed.
        """
        # Pages that are never written take no memory, so there is room for more rows than are expected.
        columns = [Gathered(np.empty(int(1.3 * rows))) for _ in self.wanted]
        separator, bare = self.layout.separator, set(self.layout.kinds) == {"number"}

        def parse(slab: Slab) -> list[pa.ChunkedArray] | None:
            nonlocal bare
            text = mapped(path, slab)
            if bare and (part := self._parse(text, separator, blanks=False, bare=True)):
                return part
            bare = False
            return self._parse(text, separator, blanks=False)

        for part in each_in_parallel(parse, slabs):
            if part is None:
                return None
            for column, cells in zip(columns, part, strict=True):
                column.add(cells)
        return columns

    @property
    def _marks(self) -> set[str | None]:
        """The decimal marks of the columns that must hold numbers. None stands for a mark that is not known yet."""
        return {self.decimals[i] for i in self._checked}

    def _regular(self, block: str) -> list[pa.ChunkedArray] | None:
        """Return the wanted columns of a block of lines, or None if the fast library Arrow cannot be used to parse it."""
        separator = self.layout.separator
        if None in self._marks and separator != "," and ("." in block or "," in block):
            return None
        if any(word in block for word in self.options.missing):
            return None
        if not self.summaries.isdisjoint(re.findall(r"\w+", block[-2000:].casefold())):
            return None
        if separator == " ":
            block, separator = "\n".join("\t".join(line.split()) for line in block.split("\n")), "\t"
        return self._parse(pa.py_buffer(block.encode()), separator, blanks=True)

    def _parse(
        self, text: pa.Buffer, separator: str, blanks: bool, bare: bool = False
    ) -> list[pa.ChunkedArray] | None:
        """Return the wanted columns of these rows, parsed with the library Arrow, or None if a row is not well formed.

        `blanks` allows empty lines. `bare` forbids quotes and empty cells, which makes parsing a third faster.
        """
        layout, checked, marks = self.layout, self._checked, self._marks
        if len(marks - {None}) > 1 or not checked:
            return None
        width = self.width if layout.separator == " " else len(layout.sample[0])
        # Cells beyond the named columns must be empty. Otherwise the cells of the row are shifted.
        spare = list(range(len(layout.kinds), width))
        columns = sorted({*self.wanted, *checked, *spare})
        if columns[-1] >= width:
            return None
        types = {
            str(i): pa.null() if i in spare else pa.float64() if i in checked else pa.string()
            for i in columns
        }
        # A short text gains nothing from threads, and a thread that outlives Python aborts the process.
        use_threads = threads() > 1 and text.size > 2**20
        try:
            table = arrow_csv.read_csv(
                pa.BufferReader(text),
                arrow_csv.ReadOptions(column_names=[str(i) for i in range(width)], use_threads=use_threads),
                arrow_csv.ParseOptions(
                    delimiter=separator or "\t", ignore_empty_lines=blanks, quote_char=not bare and '"'
                ),
                arrow_csv.ConvertOptions(
                    include_columns=list(types),
                    column_types=types,
                    null_values=[] if bare else [""],
                    decimal_point="," if "," in marks else ".",
                ),
            )
        except pa.ArrowInvalid:
            return None
        # Blank rows, and totals under the data, show as an empty first column.
        if str(self.anchor) in table.column_names:
            anchor = table[str(self.anchor)]
            if anchor.null_count:
                return None
            if anchor.type == pa.string() and len(anchor) and not stamps.is_stamp(anchor[-1].as_py().strip()):
                return None
        return [table[str(i)] for i in self.wanted]

    def _row_by_row(self, block: str, start: int) -> list[pa.ChunkedArray]:
        rows = [row for row in split_rows(block, self.layout.separator, start) if self._is_data(*row)]
        part = []
        for i in self.wanted:
            cells = [cells[i] if i < len(cells) else "" for _, cells in rows]
            array = self._numbers(i, cells, rows) if i in self.numeric else pa.array(cells, pa.string())
            part.append(pa.chunked_array([array]))
        return part

    def _is_summary(self, cells: list[str]) -> bool:
        """Return whether a row is a summary, such as a total or a mean.

        Text columns to the right of the first column of numbers or time stamps are ignored, because their data may include
        words such as 'min' or 'max'.
        """
        kinds = self.layout.kinds
        worded = {i for i in range(self.anchor, len(kinds)) if kinds[i] in ("text", "name")}
        labels = (label for i, label in enumerate(cells) if i not in worded)
        return any(text.casefold().strip("<->=: ") in self.summaries for text in labels)

    def _is_data(self, line: int, cells: list[str]) -> bool:
        """Return whether a row contains data.

        Remember comments and footer lines, and raise an error for any other kind of row.
        """
        layout = self.layout
        kind = cell.kind_of(cells[self.anchor], self.options.missing) if self.anchor < len(cells) else "text"
        is_text = kind in ("text", "stamp", "number") and kind != layout.kinds[self.anchor]
        if kind == "empty":
            is_text = not any(cell.kind_of(c) in ("number", "missing") for c in cells)
        is_text = is_text or self._is_summary(cells)
        # In a single column, a word with digits in it is a damaged number, not a footer.
        if is_text and not (len(layout.kinds) == 1 and cells[0][0] in "0123456789+" and " " not in cells[0]):
            # The names are repeated here, so the lines before them were a heading and not a footer.
            if [cells] == layout.header_rows[:1]:
                self.remarks += [*(number for number, _ in self.footer), line]
                self.footer.clear()
            elif is_comment(cells) or cells in layout.header_rows:
                self.remarks.append(line)
            else:
                self.footer.append((line, cells))
            if len(self.footer) <= _MAX_FOOTER_LINES:
                return False
        if self.footer:
            line, cells = self.footer[0]
            raise ReadError(
                f"line {line:,} has {cells[min(self.anchor, len(cells) - 1)][:40]!r} where a number belongs. If "
                f"that means no value, name it with --missing. If the line is not data, give --first-line or --last-line."
            )
        if used_width(cells) > len(layout.kinds) or (layout.separator == " " and len(cells) < self.width):
            raise ReadError(
                f"line {line:,} has {counted(used_width(cells), 'cell')}, not {len(layout.kinds)}, so its columns "
                f"are unclear. Save the file with separators. To stop before that line, give --last-line {line - 1}."
            )
        if len(cells) < min(self.width, len(layout.kinds)):
            self.short.append(line)
        return True

    def _numbers(self, column: int, cells: list[str], rows: list[Row]) -> pa.Array:
        if self.decimals[column] is None:
            known = {mark for mark in self.decimals if mark}
            self.decimals[column] = cell.settle_decimal(cells, known, self.layout.separator)
        decimal = self.decimals[column] or "."
        try:
            values = cell.to_numbers(cells, decimal, self.options.missing)
        except cell.BadCell as bad:
            text = cells[bad.row]
            remedy = "If that means no value, name it with --missing."
            if cell.kind_of(text) == "number":
                remedy = f"The other numbers have {decimal!r} as their decimal mark. Correct the file."
            name = self.layout.entries[column].name
            raise TableError(
                f"line {rows[bad.row][0]:,}, column {name!r}: {text[:40]!r} is not a number. {remedy}", [name]
            ) from None
        return pa.array(values, mask=np.array([not text for text in cells], bool))

    def findings(self) -> list[Finding]:
        """Return the notes and warnings about skipped lines, rows with too few cells, a missing end and an uncertain layout."""
        found = [*self.cut, *self.layout.doubts]
        for lines, what in (
            (self.layout.skipped_numbers, "of numbers above the data, taken as settings or channel numbers"),
            (self.remarks, "of comments or repeated headers among the data"),
            ([line for line, _ in self.footer], "below the data, taken as a footer"),
        ):
            if lines:
                message = f"Skipped {counted(len(lines), 'line')} {what}, from line {lines[0]:,}."
                found.append(Finding("skipped-lines", message, count=len(lines)))
        if self.short:
            message = (
                f"{counted(len(self.short), 'row')} from line {self.short[0]:,} on had too few cells; "
                "the missing cells at the end were read as empty."
            )
            found.append(Finding("short-rows", message, "warning", len(self.short)))
        return found
