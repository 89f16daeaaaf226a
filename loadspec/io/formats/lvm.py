"""LabVIEW measurement files (.lvm)."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from loadspec.channel import Channel
from loadspec.checks import Floats
from loadspec.errors import ReadError
from loadspec.io import limits
from loadspec.io.formats.text import cells as cell
from loadspec.io.formats.text.decoding import text_blocks
from loadspec.io.options import ReadOptions
from loadspec.io.recording import Ready

_END = "***End_of_Header***"


@dataclass
class _Segment:
    """A channel header, and the rows under it."""

    about: dict[str, list[str]]
    titles: list[str]
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)

    def says(self, key: str, column: int) -> str:
        return "".join(self.about.get(key, [])[column : column + 1])

    def numbers(self, column: int, options: ReadOptions) -> tuple[Floats, np.ndarray]:
        """A column's values, and which of its cells are filled."""
        cells = [row[column] if column < len(row) else "" for row in self.rows]
        try:
            return _numbers(cells, options), np.array([bool(text) for text in cells], bool)
        except cell.BadCell as bad:
            raise ReadError(f"line {self.lines[bad.row]:,}: {cells[bad.row][:40]!r} is no number.") from None


def _numbers(cells: list[str], options: ReadOptions) -> Floats:
    # LabVIEW writes no thousands separators, so either mark is the decimal one.
    return cell.to_numbers([text.replace(",", ".") for text in cells], ".", options.missing)


def open_source(path: Path, options: ReadOptions) -> Ready:
    """A channel that several segments hold is joined up."""
    parts: dict[tuple[str, int], list[Channel]] = {}
    for segment in _segments(path, options):
        clock = 0
        for column, title in enumerate(segment.titles):
            if title == "X_Value":
                clock = column
            elif title != "Comment" and title:
                key = title, segment.titles[:column].count(title)
                parts.setdefault(key, []).append(_channel(segment, column, clock, options))
    if not any(len(part) for channel in parts.values() for part in channel):
        raise ReadError("it has no data under its header: the file is cut short.")
    return Ready([_joined(channel) for channel in parts.values()])


def _segments(path: Path, options: ReadOptions) -> list[_Segment]:
    segments: list[_Segment] = []
    about: dict[str, list[str]] = {}
    separator, in_data, special, number, values = "\t", False, False, 0, 0
    for block in text_blocks(path, options.encoding):
        if not number and re.match(r"LabVIEW Measurement *,", block):
            separator = ","
        for line in block.removesuffix("\n").split("\n"):
            number += 1
            cells = [text.strip() for text in line.split(separator)]
            if special or cells[0] == "***Start_Special***":
                special = cells[0] != "***End_Special***"
            elif cells[0] == "X_Value":
                segments.append(_Segment(about, cells))
                in_data = True
            elif in_data and cells[0] in ("Channels", "Notes", "Test_Name", "Test_Series", "UUT_Name"):
                about, in_data = {cells[0]: cells}, False
            elif in_data and any(cells):
                segments[-1].rows.append(cells)
                segments[-1].lines.append(number)
                values += len(cells)
            elif cells[0] not in ("", _END):
                about[cells[0]] = cells
        limits.check_size(values=10 * values)  # a cell of text takes ten times the memory of a number
    if segments and len(rows := segments[-1].rows) > 1 and len(rows[-1]) < min(map(len, rows[:-1])):
        raise ReadError(f"the last row, line {segments[-1].lines[-1]:,}, lacks cells: the file is cut short.")
    return segments


def _channel(segment: _Segment, column: int, clock: int, options: ReadOptions) -> Channel:
    title = segment.titles[column]
    values, filled = segment.numbers(column, options)
    try:
        claimed, origin, step = _numbers(
            [segment.says(key, column) for key in ("Samples", "X0", "Delta_X")], options
        )
    except cell.BadCell:
        raise ReadError(f"the header's Samples, X0 or Delta_X for {title!r} is no number.") from None
    if filled.sum() < claimed:
        raise ReadError(
            f"its header claims {claimed:,.0f} samples of {title!r}, but there are {filled.sum():,}: the file is cut short."
        )
    time: Floats | None = segment.numbers(clock, options)[0][filled]
    if time is None or not np.isfinite(time).all():
        timed = 0 < step < 1e9 and segment.says("X_Dimension", column) in ("", "Time")
        time = (origin if abs(origin) < 1e12 else 0) + step * np.flatnonzero(filled) if timed else None
    return Channel(title, segment.says("Y_Unit_Label", column), values[filled], time)


def _joined(parts: list[Channel]) -> Channel:
    times: list[Floats] = []
    for part in parts:
        if part.time is not None and len(part):
            # Where each segment starts again from zero, it follows on from the last.
            restarts = times and part.time[0] <= times[-1][-1]
            times.append(part.time + (times[-1][-1] + (part.step or 0) - part.time[0] if restarts else 0))
    values = np.concatenate([part.values for part in parts])
    time = np.concatenate(times) if times and sum(map(len, times)) == values.size else None
    return Channel(parts[0].name, parts[0].unit, values, time)
