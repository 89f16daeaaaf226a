"""Reader for the binary output of OpenFAST (.outb). After a header, each time step has one row with all channels.

The file ID, a number for the variant of the format, is defined in OpenFAST's NWTC library. The layout is based on the
readers pCrunch and pyDatView.
"""

import math
from pathlib import Path

import numpy as np

from loadspec.base.errors import ReadError
from loadspec.io import limits
from loadspec.io.cut_files import cut_findings, damaged
from loadspec.io.formats.binary import HeaderReader, Scaled, Stored
from loadspec.io.formats.histories import History, HistorySource, LeftOut, Samples, even_clock, seconds_per
from loadspec.io.formats.text.decoding import decode_field
from loadspec.io.options import ReadOptions

_WITH_TIME, _WITHOUT_TIME, _UNPACKED, _WITH_NAME_LENGTH = _FILE_IDS = (1, 2, 3, 4)
# Only file ID 4 states the width of a name. The default is 10, but a build of OpenFAST may use another width.
_NAME_WIDTHS = (10, 15, 20)
_MOST_CHANNELS = 10**6  # A header that claims this many channels is not from OpenFAST.


class _OutbHeader:
    """The header of an .outb file. The first entry of `titles` and of `units` belongs to the time.

    The file stores the physical value × slope + offset, usually as an integer. `start` is the first byte after the header.
    """

    def __init__(self, path: Path) -> None:
        """Read the header, and refuse it if it is not consistent."""
        with open(path, "rb") as file:
            header = HeaderReader(file)
            if (file_id := header.number("h")) not in _FILE_IDS:
                raise ReadError(f"its format version is {file_id}, but OpenFAST writes only 1 to 4.")
            widths = (header.number("h"),) if file_id == _WITH_NAME_LENGTH else _NAME_WIDTHS
            count, rows = header.number("i"), header.number("i")
            if not 0 < count < _MOST_CHANNELS or rows < 0 or not 0 < widths[0] < 1000:
                raise damaged(f"its header claims an implausible {count:,} channels and {rows:,} time steps")
            # These are the slope and offset of packed times, or else the first time and the step.
            self.time = header.number("d"), header.number("d")
            self.slopes, self.offsets = [1.0] * count, [0.0] * count
            if file_id != _UNPACKED:
                self.slopes, self.offsets = ([header.number("f") for _ in range(count)] for _ in range(2))
            description = header.number("i")
            first_title = header.position + max(description, 0)
            for width in widths:
                file.seek(first_title)
                block = header.take(2 * (count + 1) * width)
                texts = [decode_field(block[i : i + width]) for i in range(0, len(block), width)]
                self.titles, self.units = texts[: count + 1], texts[count + 1 :]
                if self.titles[0][:1].isalpha() and self.units[0][:1] + self.units[0][-1:] in ("()", "[]"):
                    self.file_id, self.rows, self.start = file_id, rows, header.position
                    return
        raise damaged("the channel names and units are not at the expected place in its header")


def is_outb(path: Path, start: bytes) -> bool:
    """Return whether the file has a consistent OpenFAST header. The format has no fixed first bytes to test instead."""
    if int.from_bytes(start[:2], "little") not in _FILE_IDS:
        return False
    try:
        _OutbHeader(path)
    except ReadError:
        return False
    return True


def open_source(path: Path, options: ReadOptions) -> HistorySource:
    """Open all channels of an .outb file. The time column becomes their time base."""
    layout, size = _OutbHeader(path), path.stat().st_size
    limits.check_size(channels=len(layout.slopes))
    dtype = "<f8" if layout.file_id == _UNPACKED else "<i2"
    width = np.dtype(dtype).itemsize
    stride = width * len(layout.slopes)
    start = layout.start + (4 * layout.rows if layout.file_id == _WITH_TIME else 0)
    end = start + layout.rows * stride
    if size > end:
        raise ReadError(f"it has {size:,} bytes, but its header describes only {end:,}. Export it again.")
    rows = max(size - start, 0) // stride
    evidence = f"it holds {rows:,} of the {layout.rows:,} time steps that its header claims"
    findings = cut_findings(options, evidence if size < end else "", rows)
    clock, histories, left_out = _clock(path, layout), [], LeftOut()
    columns = zip(layout.titles[1:], layout.units[1:], layout.slopes, layout.offsets, strict=True)
    for column, (title, unit, slope, offset) in enumerate(columns):
        if slope == 0 or not math.isfinite(slope + offset):
            left_out.refuse(title, "its scaling is invalid, perhaps because the simulation diverged")
            continue
        values = Scaled(Scaled(Stored(path, start + column * width, dtype, stride), 1, -offset), 1 / slope)
        # A unit that fills its field has lost its closing bracket.
        histories.append(History(title, unit.removeprefix("(").removesuffix(")"), rows, values, clock))
    return HistorySource(histories, findings, left_out)


def _clock(path: Path, layout: _OutbHeader) -> Samples:
    title, unit = layout.titles[0], layout.units[0]
    if (seconds := seconds_per(unit)) is None:
        raise ReadError(f"its first column is {title} {unit} and not the time, so it holds no time history.")
    if layout.file_id != _WITH_TIME:
        origin, step = layout.time
        return even_clock(title, step * seconds, origin * seconds)
    slope, offset = layout.time
    if not 0 < slope < math.inf:
        raise damaged(f"its time column has the impossible scale factor {slope:g}")
    return Scaled(Scaled(Stored(path, layout.start, "<i4", 4), 1, -offset), seconds / slope)
