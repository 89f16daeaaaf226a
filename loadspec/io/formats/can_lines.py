"""Parsers for the lines of CAN logs in text form: Vector's ASC format and the output of candump."""

import re
from datetime import UTC, datetime

from loadspec.base.errors import ReadError
from loadspec.io.formats.can_frames import FD_LENGTHS, LAST_STANDARD_IDENTIFIER, FrameCollector

_CLASSIC_BYTES = 8
_ERROR_FRAME = 0x20000000  # SocketCAN sets this bit in the identifier of an error frame.

ASC_BASE = re.compile(r"(?im)^\s*base\s+(hex|dec)\b")
ASC_FRAME = re.compile(r"(?im)^\s*\d+\.\d+\s+(?:\d+\s+\w+\s+[RT]x\s+[dr]\b|CANFD\s+\d+\s+[RT]x\s)")
_ASC_STAMP = re.compile(r"-?\d+[.,]\d+")
# This matches a frame that is cut off before its direction and kind: at most a time stamp, a bus and an identifier.
_ASC_FRAME_START = re.compile(r"(?i)\d+[.,]?\d*(?:\s+(?:\d+(?:\s+[0-9a-f]+x?(?:\s+[RT])?)?|CA?N?F?))?")
_ASC_REMAINS = re.compile(r"(?i)\b[RT]x\s+d\s+\w\s|\bCANFD\s+\d+\s+[RT]x\b|[\0-\x08]|^(?:[0-9a-f]{2}\s+){3}")

_CANDUMP_HEAD = r"\((\d+\.\d+|\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\.\d+)\)\s+(\S+)\s+"
# The option -x of candump adds the direction and two flags before the identifier.
_SCREEN_FIELDS = r"(?:[RT]X\s+[B-]\s+[E-]\s+)?([0-9A-Fa-f]{3,8})\s+[\[{]([0-9A-Fa-f]{1,2})([\]}])"
CANDUMP_FRAME = re.compile(rf"(?m)^\s*{_CANDUMP_HEAD}(?:[0-9A-Fa-f]+#|{_SCREEN_FIELDS})")
_LOGGED = re.compile(
    rf"{_CANDUMP_HEAD}([0-9A-Fa-f]{{3,8}})#(#[0-9A-Fa-f])?([Rr][0-9A-Fa-f]?|[0-9A-Fa-f]*)(?:_[0-9A-Fa-f])?(\s.*)?"
)
_ON_SCREEN = re.compile(rf"{_CANDUMP_HEAD}{_SCREEN_FIELDS}((?:\s+[0-9A-Fa-f]{{2}}(?!\S))*)(\s.*)?")
_CANDUMP_REMAINS = re.compile(r"[0-9A-Fa-f]{3}#[#0-9A-Fa-f]|\d\)\s+\S+\s+[0-9A-Fa-f]{3}|[\0-\x08]")
_DROPPED = re.compile(r"(?i)DROPCOUNT:?(?:\s+dropped\s+(\d+))?")
# This matches comments, candump's notes, and its explanations of an error frame, such as 'bus-off' or
# 'protocol-violation{..}'.
_REMARK = re.compile(
    r"#|//|;|%|(?i:enabl|disabl|interface|warning|candump|read:|\S+: interface )|[a-z]+(?:-[a-z]+)+(?:\{.*\})?$"
)


class BrokenFrame(Exception):
    """A line of a log contains a CAN frame, but parts of the frame are missing or unreadable."""


class AscParser:
    """The parser for Vector's ASC logs.

    The header is optional. Without it, numbers are read as hexadecimal and time stamps as absolute.
    """

    def __init__(self) -> None:
        self.collected = FrameCollector()
        self._base, self._relative, self._time = 16, False, 0.0
        self.dropped = 0  # An ASC log does not report the frames that the logger lost.

    def parse(self, line: str, unterminated: bool) -> None:
        """Collect the CAN frame in a line, if it has one. `unterminated` is true for a last line without a line ending."""
        cells = line.split()
        if not _ASC_STAMP.fullmatch(cells[0]):
            self._unstamped(line)
            return
        stamp = float(cells[0].replace(",", "."))
        # A relative time stamp counts from the previous event, even if that event is not a frame.
        self._time = self._time + stamp if self._relative else stamp
        try:
            if len(cells) > 3 and cells[1].isdecimal() and cells[3].lower() in ("rx", "tx"):
                self._classic_frame(cells, unterminated)
            elif len(cells) > 1 and cells[1].upper() == "CANFD":
                self._fd_frame(cells, unterminated)
            elif _ASC_FRAME_START.fullmatch(line):
                raise BrokenFrame
        except (ValueError, IndexError):
            raise BrokenFrame from None

    def _unstamped(self, line: str) -> None:
        """Read settings such as 'base hex' from a line without a time stamp.

        Raise `BrokenFrame` if the line is a piece of a frame.
        """
        if line.startswith("//"):
            return
        if _ASC_FRAME_START.fullmatch(line) or _ASC_REMAINS.search(line):
            raise BrokenFrame
        if base := ASC_BASE.match(line):
            self._base = 16 if base[1].lower() == "hex" else 10
        if stamps := re.search(r"(?i)\btimestamps\s+(absolute|relative)", line):
            self._relative = stamps[1].lower() == "relative"

    def _classic_frame(self, cells: list[str], unterminated: bool) -> None:
        """Parse the words of a log line that contains a classic CAN frame (up to 8 bytes), and store the frame.

        The words are the time stamp, bus, identifier, direction, 'd' (data) or 'r' (request for data, which is skipped),
        the length code and the data bytes.
        """
        if cells[4].lower() == "r":
            return
        if cells[4].lower() != "d":
            raise BrokenFrame
        length = min(int(cells[5], 16), _CLASSIC_BYTES)
        self._add(cells[1], cells[2], cells[6:], length, unterminated)

    def _fd_frame(self, cells: list[str], unterminated: bool) -> None:
        """Parse the words of a log line that contains a CAN FD frame (up to 64 bytes), and store the frame.

        The words are the time stamp, 'CANFD', bus, direction, identifier, an optional name, two flags (BRS and ESI), the
        length code, the length in bytes and the data bytes.
        """
        if cells[3].lower() not in ("rx", "tx") or cells[4].lower() == "errorframe":
            if len(cells) < 5:
                raise BrokenFrame
            return
        flags = 5 if cells[5].isdecimal() else 6
        length = int(cells[flags + 3])
        if not 0 <= length <= FD_LENGTHS[-1]:
            raise BrokenFrame
        if length:  # A remote frame has no data.
            self._add(cells[2], cells[4], cells[flags + 4 :], length, unterminated)

    def _add(self, bus: str, name: str, rest: list[str], length: int, unterminated: bool) -> None:
        cells = rest[:length]
        if self._base == 16:
            data = bytes.fromhex(" ".join(cells))
        else:
            data = bytes(map(int, cells))
            # The file may end within the last number: 25 could be the beginning of 255.
            if unterminated and len(rest) == length and length and 0 < 10 * data[-1] <= 0xFF:
                raise BrokenFrame
        if len(data) != length or len(cells) != length:
            raise BrokenFrame
        identifier, extended = self._identifier(name, rest[length:])
        extended = extended or identifier > LAST_STANDARD_IDENTIFIER
        self.collected.add(self._time, int(bus), identifier, extended, data)

    def _identifier(self, name: str, trailer: list[str]) -> tuple[int, bool]:
        """Return the identifier of a CAN frame, and whether it has 29 bits (extended) instead of 11.

        Some logs write the message's name in place of the identifier. The decimal number then comes after the data, as in
        'ID = 256x'.
        """
        stated = trailer[trailer.index("ID") + 2] if "ID" in trailer[:-2] else None
        try:
            number = int(name.rstrip("xX"), self._base)
        except ValueError:
            number = -1
        extended = name[-1] in "xX"
        if stated and (number < 0 or (number > LAST_STANDARD_IDENTIFIER and not extended)):
            return int(stated.rstrip("xX")), stated[-1] in "xX"
        if number < 0 and name.isidentifier():
            raise ReadError(f"the CAN message {name!r} has no numeric ID. Export the log with numeric IDs.")
        if not 0 <= number < 2**32:
            raise BrokenFrame
        return number, extended


class CandumpParser:
    """The parser for a log written by `candump -l`, or for the screen output of `candump -ta`."""

    def __init__(self) -> None:
        self.collected = FrameCollector()
        self._lengths: dict[tuple[str, str], int] = {}
        self.dropped, self._begun = 0, False

    def parse(self, line: str, unterminated: bool) -> None:
        """Collect the CAN frame in a line, if it has one. `unterminated` is true for a last line without a line ending."""
        if logged := _LOGGED.fullmatch(line):
            stamp, interface, identifier, fd_flags, digits, rest = logged.groups()
            if digits[:1] in ("R", "r"):
                return
            length, odd = divmod(len(digits), 2)
            if odd or length not in FD_LENGTHS or (length > _CLASSIC_BYTES and not fd_flags):
                raise BrokenFrame
            # This form states no length. Only the sender's previous frame can show that the end is missing.
            previous = self._lengths.get((interface, identifier), 1)
            has_stray_byte = rest and re.match(r"\s+[0-9A-Fa-f]{2}\s", f"{rest} ")
            if has_stray_byte or (unterminated and not rest and length < previous):
                raise BrokenFrame
            self._lengths[interface, identifier] = length
        elif shown := _ON_SCREEN.fullmatch(line):
            stamp, interface, identifier, count, bracket, digits, rest = shown.groups()
            if rest and rest.strip().startswith("remote request"):
                return
            # Braces hold the DLC of a classic frame, which may exceed its 8 bytes.
            stated = str(min(int(count, 16), _CLASSIC_BYTES)) if bracket == "}" else count
            if not stated.isdecimal() or len(digits.split()) != int(stated):
                raise BrokenFrame
        else:
            self._remark(line)
            return
        if rest and _CANDUMP_REMAINS.search(rest) and not re.match(r"\s+(?:'|#|//)", rest):
            raise BrokenFrame
        self._begun, number = True, int(identifier, 16)
        if not number & _ERROR_FRAME:
            date = datetime.fromisoformat(stamp).replace(tzinfo=UTC) if ":" in stamp else None
            time = date.timestamp() if date else float(stamp)
            self.collected.add(time, interface, number, len(identifier) > 3, bytes.fromhex(digits))

    def _remark(self, line: str) -> None:
        """Check a line that does not match a frame, and count the frames that candump says it dropped.

        Any text may come before the first frame. After that, a line that is not a known remark counts as a broken
        frame.
        """
        if dropped := _DROPPED.match(line):
            self.dropped += int(dropped[1] or 0)
            return
        looks_like_frame = re.match(r"\(\d", line) or _CANDUMP_REMAINS.search(line)
        if (self._begun or looks_like_frame) and not _REMARK.match(line):
            raise BrokenFrame
