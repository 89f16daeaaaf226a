"""Reader for the binary format of HBM catman (.bin).

A file has a file header, one header for each channel, and then the samples of one channel after the other. The layout is
based on HBM's MATLAB importer catman_read.m. Samples of 2 and 4 bytes are read as APReader reads them.
"""

import math
import struct
from pathlib import Path

from loadspec.base.errors import ReadError
from loadspec.io import names
from loadspec.io.cut_files import cut_findings, damaged
from loadspec.io.formats.binary import HeaderReader, Scaled, Stored
from loadspec.io.formats.histories import History, HistorySource, LeftOut, Samples, is_step
from loadspec.io.formats.text.decoding import decode_field
from loadspec.io.formats.time_vectors import time_vector, with_clock
from loadspec.io.options import ReadOptions
from loadspec.io.tables.seconds import TimeBase

_FILE_IDS = range(5001, 5021)  # These IDs identify a catman file, although the oldest ones cannot be read.
# These are the file IDs of catman 4.5 and of two later revisions, up to catman 5.0.
_OLDEST, _WITH_RESERVED_TEXTS, _WITH_SENSOR = 5010, 5011, 5012
_RESERVED_TEXTS = 32
_NUMERIC = 0  # This is the format code of a numeric channel. The other codes mean text and binary objects.
_EXPORT_FORMAT = 140  # The export format is stored at this byte of the extended channel header.
_WIDTHS = {b"\1": 4, b"\2": 2}  # The export format sets the bytes per sample. The default is 8.
# Samples of 2 bytes run from 0 to this value. The physical minimum and maximum are stored before them.
_FULL_SCALE = 32767
_RANGE = struct.Struct("<2d")
_TRAILER = struct.pack("<h", 4001)  # catman writes these bytes after the last channel.
_EXPORT = "Export it as text from catman"


class _ChannelHeader:
    """The header of one channel. `width` is in bytes per sample, the date `began` in days, and `step` in seconds."""

    def __init__(self, header: HeaderReader, file_id: int, reduced: bool) -> None:
        """Read the next channel header. `reduced` says that the samples of the file were thinned out."""
        header.number("h")  # Skip the channel's position in catman's database.
        self.size = header.number("i")
        self.title, self.unit, _comment = (decode_field(header.prefixed_bytes("h")) for _ in range(3))
        kind, self.width = header.number("h"), header.number("h")
        header.number("d")  # Skip the date.
        extended = header.prefixed_bytes("i")
        # Skip the sensor's linearisation (mode, kind of scale, points, thermocouple and formula). It is already applied to
        # the samples.
        header.take(2)
        header.take(8 * header.number("B") + 2)
        header.prefixed_bytes("h")
        if file_id >= _WITH_SENSOR:
            header.prefixed_bytes("i")
        if self.size < 0 or self.width < 0 or kind not in range(3):
            raise ReadError(f"the header of the channel {self.title!r} is damaged. Export the file again.")
        self.began, milliseconds = struct.unpack_from("<2d", extended.ljust(16, b"\0"))
        # The stated step is that of the acquisition. It is not reliable for a file whose samples were thinned out.
        self.step = 0.0 if reduced else milliseconds / 1000
        self.numeric = kind == _NUMERIC
        if self.numeric:
            self.width = _WIDTHS.get(extended[_EXPORT_FORMAT : _EXPORT_FORMAT + 1], 8)

    @property
    def bytes(self) -> int:
        """The size of the channel's data in the file, in bytes."""
        return self.size * self.width + (_RANGE.size if self.numeric and self.width == 2 and self.size else 0)


def is_catman(start: bytes) -> bool:
    """Return whether a file begins with a catman version number, a plausible start of the data and a plausible comment length."""
    if len(start) < 8:
        return False
    file_id, data, comment = struct.unpack_from("<hih", start)
    return file_id in _FILE_IDS and 0 <= comment < data < 2**27


def open_source(path: Path, options: ReadOptions) -> HistorySource:
    """Open the numeric channels of a catman file. Its time channels give the times of the other channels."""
    start, headers = _headers(path)
    size, end = path.stat().st_size, start + sum(header.bytes for header in headers)
    fits = size == end or _bytes_at(path, end, len(_TRAILER)) == _TRAILER
    as_doubles = start + sum(max(header.bytes, 8 * header.size) for header in headers)
    if not fits and end < as_doubles <= size:
        raise ReadError(f"its size does not match the bytes per sample that its header states. {_EXPORT}.")
    found, left_out, start_is_known = [], LeftOut(), True
    for header in headers:
        if not header.numeric and header.size:
            left_out.skip(header.title, "text or binary objects")
            # The storage of these channels is not documented. Only the file's length can confirm where the next channel
            # begins.
            start_is_known = fits
        elif not start_is_known:
            left_out.refuse(header.title, f"stored after a text channel of unknown length. {_EXPORT}")
        elif header.size:
            found.append((header, _history(path, header, start, size)))
        start += header.bytes
    findings = []
    if cut := [header.title for header, history in found if history.size < header.size]:
        evidence = f"its header claims {end:,} bytes, but it ends at byte {size:,}, within {cut[0]!r}"
        findings = cut_findings(options, evidence, any(load.size for load in _with_clocks(found, None)))
        for title in (header.title for header, history in found if not history.size):
            left_out.refuse(title, "stored in the missing end of the file")
    return HistorySource(_with_clocks(found, options.time), findings, left_out)


def _headers(path: Path) -> tuple[int, list[_ChannelHeader]]:
    """Read the byte offset at which the data begin, and the header of each channel."""
    with open(path, "rb") as file:
        header = HeaderReader(file)
        file_id, start = header.number("h"), header.number("i")
        if file_id not in _FILE_IDS or file_id < _OLDEST:
            raise ReadError(
                f"its format version is {file_id}, but loadspec reads only {_OLDEST} (catman 4.5) to {_FILE_IDS[-1]}. {_EXPORT}."
            )
        for _ in range(1 + (_RESERVED_TEXTS if file_id >= _WITH_RESERVED_TEXTS else 0)):
            header.prefixed_bytes("h")
        count = header.number("h")
        header.take(4 + 4 * count)  # Skip the greatest channel length and the offsets of the channel headers.
        reduced = header.number("i") > 1
        channels = [_ChannelHeader(header, file_id, reduced) for _ in range(count)]
        if header.position > start:
            raise damaged(f"its header overlaps its samples, which start at byte {start:,}")
    return start, channels


def _bytes_at(path: Path, position: int, size: int) -> bytes:
    with open(path, "rb") as file:
        file.seek(position)
        return file.read(size)


def _history(path: Path, header: _ChannelHeader, start: int, file_size: int) -> History:
    values: Samples
    if header.width == 2:
        low, high = _RANGE.unpack(_bytes_at(path, start, _RANGE.size).ljust(_RANGE.size, b"\0"))
        stored = Stored(path, start + _RANGE.size, "<u2", 2)
        values = Scaled(stored, (high - low) / _FULL_SCALE, low)
    else:
        values = stored = Stored(path, start, f"<f{header.width}", header.width)
    return History(header.title, header.unit, stored.count_in_file(header.size, file_size), values)


def _with_clocks(found: list[tuple[_ChannelHeader, History]], time: str | None) -> list[History]:
    """Return the load channels, each with its time base. `time` is the time channel that the user named, if any.

    A time channel applies to the channels of the same length. If several fit, the order of preference is: the user's
    choice, one with a unit, one that comes before the load in the file's list of channels, and the nearest in that list.
    """
    given = names.find(time, names.entries([h.title for h, _ in found], split=False)) if time else None
    vectors = {i: v for i, (_, history) in enumerate(found) if (v := time_vector(history, i == given))}
    # A channel that only has a unit of time, such as a running duration, is used as a clock only if no real time channel
    # has its length.
    lengths = {found[i][0].size for i, v in vectors.items() if v.has_time_name and v.history.unit}
    vectors = {i: v for i, v in vectors.items() if v.has_time_name or found[i][0].size not in lengths}
    earliest = min((header.began for header, _ in found if 0 < header.began < math.inf), default=0.0)
    histories = []
    for index, (header, history) in enumerate(found):
        if index in vectors:
            continue
        candidates = [i for i in vectors if found[i][0].size == header.size]
        candidates.sort(key=lambda i: (i != given, not found[i][0].unit, i > index, abs(i - index)))
        stated = None
        if is_step(header.step) and given not in candidates:
            # A date in days resolves only about a microsecond, so the delay is rounded to milliseconds.
            delay = round((header.began - earliest) * 86400, 3) if 0 < header.began < 1e6 else 0.0
            stated = TimeBase(header.step, delay)
        histories.append(with_clock(history, stated, [vectors[i] for i in candidates]))
    return histories
