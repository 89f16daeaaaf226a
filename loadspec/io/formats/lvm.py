"""Reader for LabVIEW measurement files (.lvm)."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from loadspec.base.checks import Floats
from loadspec.base.errors import ReadError
from loadspec.io import limits
from loadspec.io.cut_files import cut_short, damaged, nothing_whole
from loadspec.io.formats.text import cells as cell
from loadspec.io.formats.text.decoding import guessed_encoding, whole_blocks
from loadspec.io.options import ReadOptions
from loadspec.io.recording import Ready
from loadspec.signal.channel import Channel, Finding

_END = "***End_of_Header***"


@dataclass
class _Segment:
    """One segment of a file: a channel header and the rows of data under it. `lines` holds the line number of each row."""

    header: dict[str, list[str]]
    titles: list[str]
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)

    def header_text(self, key: str, column: int) -> str:
        """Return the text in this column of the header line that starts with `key`, such as "Y_Unit_Label", or else ""."""
        return "".join(self.header.get(key, [])[column : column + 1])

    def header_number(self, key: str, column: int, options: ReadOptions) -> float:
        """Return the number in this column of the header line that starts with `key`, such as "Delta_X", or else NaN."""
        try:
            return _numbers([self.header_text(key, column)], options)[0]
        except cell.BadCell:
            raise ReadError(f"the header entry {key} of {self.titles[column]!r} is not a number.") from None

    def numbers(self, column: int, options: ReadOptions) -> tuple[Floats, np.ndarray]:
        """Return the values of a column, and a boolean array that is true where the cell is not empty."""
        cells = [row[column] if column < len(row) else "" for row in self.rows]
        try:
            return _numbers(cells, options), np.array([bool(text) for text in cells], bool)
        except cell.BadCell as bad:
            raise ReadError(
                f"line {self.lines[bad.row]:,}: {cells[bad.row][:40]!r} is not a number."
            ) from None


def _numbers(cells: list[str], options: ReadOptions) -> Floats:
    # LabVIEW writes no thousands separators, so both a comma and a point are decimal marks.
    return cell.to_numbers([text.replace(",", ".") for text in cells], ".", options.missing)


def open_source(path: Path, options: ReadOptions) -> Ready:
    """Read the channels of an .lvm file. If the file has several blocks of rows ("segments"), they are joined."""
    parts: dict[tuple[str, int], list[Channel]] = {}
    findings = guessed_encoding(path, options)
    segments = _segments(path, options, findings)
    for segment in segments:
        clock = 0
        for column, title in enumerate(segment.titles):
            if title == "X_Value":
                clock = column
            elif title != "Comment" and title:
                key = title, segment.titles[:column].count(title)
                parts.setdefault(key, []).append(channel := _channel(segment, column, clock, options))
                if len(channel) < (claimed := segment.header_number("Samples", column, options)):
                    evidence = f"its header claims {claimed:,.0f} samples of {title!r}, but there are {len(channel):,}"
                    if segment is not segments[-1]:
                        raise damaged(f"{evidence}, so a block of rows inside it is cut short")
                    if not any(finding.kind == "cut-file" for finding in findings):
                        findings.append(cut_short(options, evidence))
    if not any(len(part) for channel in parts.values() for part in channel):
        raise nothing_whole("it has no data under its header")
    return Ready([_joined(channel) for channel in parts.values()], findings)


def _segments(path: Path, options: ReadOptions, findings: list[Finding]) -> list[_Segment]:
    """Split the file into segments, each a header with its rows. Append a warning to `findings` if the file's end is missing."""
    segments: list[_Segment] = []
    header: dict[str, list[str]] = {}
    separator, in_data, special, number, values = "\t", False, False, 0, 0
    for block in whole_blocks(path, options, findings):
        block = block.rstrip("\0")
        if options.partial and not block.endswith("\n"):
            block = block[: block.rfind("\n") + 1]
            findings.append(cut_short(options, "its last line has no line ending"))
        if not number and re.match(r"LabVIEW Measurement *,", block):
            separator = ","
        for line in block.removesuffix("\n").split("\n"):
            number += 1
            cells = [text.strip() for text in line.split(separator)]
            if special or cells[0] == "***Start_Special***":
                special = cells[0] != "***End_Special***"
            elif cells[0] == "X_Value":
                segments.append(_Segment(header, cells))
                in_data = True
            elif in_data and cells[0] in ("Channels", "Notes", "Test_Name", "Test_Series", "UUT_Name"):
                header, in_data = {cells[0]: cells}, False
            elif in_data and any(cells):
                segments[-1].rows.append(cells)
                segments[-1].lines.append(number)
                values += len(cells)
            elif cells[0] not in ("", _END):
                header[cells[0]] = cells
        limits.check_size(values=10 * values)  # A cell of text takes ten times the memory of a number.
    if segments and len(rows := segments[-1].rows) > 1 and len(rows[-1]) < min(map(len, rows[:-1])):
        findings.append(cut_short(options, f"its last line, {segments[-1].lines.pop():,}, is incomplete"))
        rows.pop()
    elif segments and not in_data and not any(f.kind == "cut-file" for f in findings):
        findings.append(cut_short(options, "it ends within the header of a block of rows"))
    return segments


def _channel(segment: _Segment, column: int, clock: int, options: ReadOptions) -> Channel:
    """Return one column of a segment (a header with its rows) as a channel.

    Its times come from the column `clock`, or else from the start time X0 and the time step Delta_X in the header.
    """
    title = segment.titles[column]
    values, filled = segment.numbers(column, options)
    origin, step = (segment.header_number(key, column, options) for key in ("X0", "Delta_X"))
    time: Floats | None = segment.numbers(clock, options)[0][filled]
    if time is None or not np.isfinite(time).all():
        has_step = 0 < step < 1e9 and segment.header_text("X_Dimension", column) in ("", "Time")
        time = (origin if abs(origin) < 1e12 else 0) + step * np.flatnonzero(filled) if has_step else None
    return Channel(title, segment.header_text("Y_Unit_Label", column), values[filled], time)


def _joined(parts: list[Channel]) -> Channel:
    """Join the pieces of one channel, which come from consecutive blocks of rows in the file."""
    times: list[Floats] = []
    for part in parts:
        if part.time is not None and len(part):
            # If the time restarts in a segment, the segment is shifted to follow the previous one.
            restarts = times and part.time[0] <= times[-1][-1]
            times.append(part.time + (times[-1][-1] + (part.step or 0) - part.time[0] if restarts else 0))
    values = np.concatenate([part.values for part in parts])
    time = np.concatenate(times) if times and sum(map(len, times)) == values.size else None
    return Channel(parts[0].name, parts[0].unit, values, time)
