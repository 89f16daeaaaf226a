"""HBM catman's binary format (.bin): a header, a header for each channel, then channel after channel.

The layout is that of HBM's MATLAB importer catman_read.m; the 2- and 4-byte precisions are as APReader reads them.
"""

import math
import struct
from dataclasses import dataclass, replace
from pathlib import Path

from loadspec.base.errors import ReadError
from loadspec.io import names
from loadspec.io.cut_files import cut_findings, damaged
from loadspec.io.formats.binary import Header, Scaled, Stored
from loadspec.io.formats.histories import History, HistorySource, LeftOut, Samples, is_step
from loadspec.io.formats.text.decoding import decode_field
from loadspec.io.formats.time_vectors import time_vector, timed
from loadspec.io.options import ReadOptions
from loadspec.io.tables.seconds import TimeBase

_FILE_IDS = range(5001, 5021)  # told as catman's, though not all are read
_OLDEST, _WITH_RESERVED_TEXTS, _WITH_SENSOR = 5010, 5011, 5012  # catman 4.5, and two steps to 5.0
_RESERVED_TEXTS = 32
_NUMERIC = 0  # a channel's format; the others are text and binary objects
_EXPORT_FORMAT = 140  # its byte in the extended channel header
_WIDTHS = {b"\1": 4, b"\2": 2}  # bytes a sample, by export format; otherwise 8
_FULL_SCALE = 32767  # 2-byte samples count up to this, from a minimum to a maximum that precede them
_RANGE = struct.Struct("<2d")
_TRAILER = struct.pack("<h", 4001)  # what follows the last channel in a file that catman wrote
_EXPORT = "catman exports it as text"


@dataclass(frozen=True)
class _ChannelHeader:
    title: str
    unit: str
    size: int
    numeric: bool
    width: int
    began: float  # days
    step: float  # seconds

    @property
    def bytes(self) -> int:
        return self.size * self.width + (_RANGE.size if self.numeric and self.width == 2 and self.size else 0)


def is_catman(start: bytes) -> bool:
    """Whether a file begins with a catman file ID, the place of the data and the length of a comment."""
    if len(start) < 8:
        return False
    file_id, data, comment = struct.unpack_from("<hih", start)
    return file_id in _FILE_IDS and 0 <= comment < data < 2**27


def open_source(path: Path, options: ReadOptions) -> HistorySource:
    """The numeric channels. Time channels are their clocks."""
    start, headers = _headers(path)
    size, end = path.stat().st_size, start + sum(header.bytes for header in headers)
    fits = size == end or _bytes_at(path, end, len(_TRAILER)) == _TRAILER
    as_doubles = start + sum(max(header.bytes, 8 * header.size) for header in headers)
    if not fits and end < as_doubles <= size:
        raise ReadError(f"its length does not fit the precision that its header states. {_EXPORT}.")
    found, left_out, certain = [], LeftOut(), True
    for header in headers:
        if not header.numeric and header.size:
            left_out.pass_over(header.title, "text or binary objects")
            # No document says how these are stored, so only the file's length can show where the next begins.
            certain = fits
        elif not certain:
            left_out.refuse(header.title, f"stored behind a text channel of unknown length; {_EXPORT}")
        elif header.size:
            found.append((header, _history(path, header, start, size)))
        start += header.bytes
    findings = []
    if cut := [header.title for header, history in found if history.size < header.size]:
        evidence = f"its header claims {end:,} bytes, but it ends at {size:,}, in {cut[0]!r}"
        findings = cut_findings(options, evidence, any(own.size for own in _with_clocks(found, None)))
        for title in (header.title for header, history in found if not history.size):
            left_out.refuse(title, "stored after the cut")
    return HistorySource(_with_clocks(found, options.time), findings, left_out)


def _headers(path: Path) -> tuple[int, list[_ChannelHeader]]:
    """Where the data begin, and the channels."""
    with open(path, "rb") as file:
        header = Header(file)
        file_id, start = header.number("h"), header.number("i")
        if file_id not in _FILE_IDS or file_id < _OLDEST:
            raise ReadError(
                f"its file ID is {file_id}; loadspec reads those of catman 4.5 and later, from {_OLDEST}. {_EXPORT}."
            )
        for _ in range(1 + (_RESERVED_TEXTS if file_id >= _WITH_RESERVED_TEXTS else 0)):
            header.counted("h")
        count = header.number("h")
        header.take(4 + 4 * count)  # the longest length, and the place of each channel's header
        reduced = header.number("i") > 1
        channels = [_channel_header(header, file_id) for _ in range(count)]
        if header.place > start:
            raise damaged(f"its header runs into its data at byte {start:,}")
    # The step is that of the acquisition, which says nothing certain of a file that was thinned out.
    return start, [replace(channel, step=0.0) for channel in channels] if reduced else channels


def _channel_header(header: Header, file_id: int) -> _ChannelHeader:
    header.number("h")  # its place in catman's database
    size = header.number("i")
    title, unit, _comment = (decode_field(header.counted("h")) for _ in range(3))
    kind, width = header.number("h"), header.number("h")
    header.number("d")  # the date
    extended = header.counted("i")
    # How the sensor was linearised: mode, kind of scale, points, thermocouple and formula. The samples have it applied.
    header.take(2)
    header.take(8 * header.number("B") + 2)
    header.counted("h")
    if file_id >= _WITH_SENSOR:
        header.counted("i")
    if size < 0 or width < 0 or kind not in range(3):
        raise ReadError(f"the header of {title!r} is damaged. Export it again.")
    began, milliseconds = struct.unpack_from("<2d", extended.ljust(16, b"\0"))
    if kind == _NUMERIC:
        width = _WIDTHS.get(extended[_EXPORT_FORMAT : _EXPORT_FORMAT + 1], 8)
    return _ChannelHeader(title, unit, size, kind == _NUMERIC, width, began, milliseconds / 1000)


def _bytes_at(path: Path, place: int, size: int) -> bytes:
    with open(path, "rb") as file:
        file.seek(place)
        return file.read(size)


def _history(path: Path, header: _ChannelHeader, start: int, file_size: int) -> History:
    values: Samples
    if header.width == 2:
        low, high = _RANGE.unpack(_bytes_at(path, start, _RANGE.size).ljust(_RANGE.size, b"\0"))
        stored = Stored(path, start + _RANGE.size, "<u2", 2)
        values = Scaled(stored, (high - low) / _FULL_SCALE, low)
    else:
        values = stored = Stored(path, start, f"<f{header.width}", header.width)
    return History(header.title, header.unit, stored.whole(header.size, file_size), values)


def _with_clocks(found: list[tuple[_ChannelHeader, History]], time: str | None) -> list[History]:
    """A time channel serves the channels of its length, and stands before them if there are several."""
    given = names.find(time, names.entries([h.title for h, _ in found], split=False)) if time else None
    vectors = {
        i: vector for i, (_, history) in enumerate(found) if (vector := time_vector(history, i == given))
    }
    # A channel such as a running duration is a load's clock only where no time channel is.
    lengths = {found[i][0].size for i, vector in vectors.items() if vector.named and vector.history.unit}
    vectors = {i: v for i, v in vectors.items() if v.named or found[i][0].size not in lengths}
    earliest = min((header.began for header, _ in found if 0 < header.began < math.inf), default=0.0)
    histories = []
    for place, (header, history) in enumerate(found):
        if place in vectors:
            continue
        own = [i for i in vectors if found[i][0].size == header.size]
        own.sort(key=lambda i: (i != given, not found[i][0].unit, i > place, abs(i - place)))
        stated = None
        if is_step(header.step) and given not in own:
            # A date in days resolves about a microsecond, so what is finer than a millisecond is dropped.
            late = round((header.began - earliest) * 86400, 3) if 0 < header.began < 1e6 else 0.0
            stated = TimeBase(header.step, late)
        histories.append(timed(history, stated, [vectors[i] for i in own]))
    return histories
