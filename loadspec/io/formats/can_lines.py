"""The lines of CAN logs in text: Vector's ASC, and candump's."""

import re
from datetime import UTC, datetime

from loadspec.base.errors import ReadError
from loadspec.base.words import counted
from loadspec.io.formats.can_frames import FD_LENGTHS, LAST_STANDARD_IDENTIFIER, Collector
from loadspec.signal.channel import Finding

_CLASSIC_BYTES = 8
_ERROR_FRAME = 0x20000000  # SocketCAN's flag in the identifier

ASC_BASE = re.compile(r"(?im)^\s*base\s+(hex|dec)\b")
ASC_FRAME = re.compile(r"(?im)^\s*\d+\.\d+\s+(?:\d+\s+\w+\s+[RT]x\s+[dr]\b|CANFD\s+\d+\s+[RT]x\s)")
_ASC_STAMP = re.compile(r"-?\d+[.,]\d+")
# What a cut leaves of a frame before its direction and kind: the stamp, the bus, the identifier.
_ASC_STUMP = re.compile(r"(?i)\d+[.,]?\d*(?:\s+(?:\d+(?:\s+[0-9a-f]+x?(?:\s+[RT])?)?|CA?N?F?))?")
_ASC_REMAINS = re.compile(r"(?i)\b[RT]x\s+d\s+\w\s|\bCANFD\s+\d+\s+[RT]x\b|[\0-\x08]|^(?:[0-9a-f]{2}\s+){3}")

_CANDUMP_HEAD = r"\((\d+\.\d+|\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\.\d+)\)\s+(\S+)\s+"
# -x adds the direction and two flags, before the identifier.
_SHOWN = r"(?:[RT]X\s+[B-]\s+[E-]\s+)?([0-9A-Fa-f]{3,8})\s+[\[{]([0-9A-Fa-f]{1,2})([\]}])"
CANDUMP_FRAME = re.compile(rf"(?m)^\s*{_CANDUMP_HEAD}(?:[0-9A-Fa-f]+#|{_SHOWN})")
_LOGGED = re.compile(
    rf"{_CANDUMP_HEAD}([0-9A-Fa-f]{{3,8}})#(#[0-9A-Fa-f])?([Rr][0-9A-Fa-f]?|[0-9A-Fa-f]*)(?:_[0-9A-Fa-f])?(\s.*)?"
)
_ON_SCREEN = re.compile(rf"{_CANDUMP_HEAD}{_SHOWN}((?:\s+[0-9A-Fa-f]{{2}}(?!\S))*)(\s.*)?")
_CANDUMP_REMAINS = re.compile(r"[0-9A-Fa-f]{3}#[#0-9A-Fa-f]|\d\)\s+\S+\s+[0-9A-Fa-f]{3}|[\0-\x08]")
_DROPPED = re.compile(r"(?i)DROPCOUNT:?(?:\s+dropped\s+(\d+))?")
# Comments, candump's own notes, and its explanations of an error frame such as 'bus-off' or 'protocol-violation{..}'.
_REMARK = re.compile(
    r"#|//|;|%|(?i:enabl|disabl|interface|warning|candump|read:|\S+: interface )|[a-z]+(?:-[a-z]+)+(?:\{.*\})?$"
)


class NoWholeFrame(Exception):
    """The line is, or was, a frame, but parts of it are missing or garbled."""


class Lines:
    """Takes a log's lines, stripped and not empty. `is_open` marks a last line without its line end."""

    def __init__(self) -> None:
        self.collected = Collector()

    def take(self, line: str, is_open: bool) -> None:
        """Collect the line's frame, if it has one."""
        raise NotImplementedError

    def findings(self) -> list[Finding]:
        """What the lines that are no frames told."""
        return []


class AscLines(Lines):
    """No line of the header is required. Without one, numbers are hexadecimal and stamps absolute."""

    def __init__(self) -> None:
        super().__init__()
        self._base, self._relative, self._time = 16, False, 0.0

    def take(self, line: str, is_open: bool) -> None:
        cells = line.split()
        if not _ASC_STAMP.fullmatch(cells[0]):
            self._unstamped(line)
            return
        stamp = float(cells[0].replace(",", "."))
        # A relative stamp counts from the event before, of whatever kind.
        self._time = self._time + stamp if self._relative else stamp
        try:
            if len(cells) > 3 and cells[1].isdecimal() and cells[3].lower() in ("rx", "tx"):
                self._classic(cells, is_open)
            elif len(cells) > 1 and cells[1].upper() == "CANFD":
                self._flexible(cells, is_open)
            elif _ASC_STUMP.fullmatch(line):
                raise NoWholeFrame
        except (ValueError, IndexError):
            raise NoWholeFrame from None

    def _unstamped(self, line: str) -> None:
        if line.startswith("//"):
            return
        if _ASC_STUMP.fullmatch(line) or _ASC_REMAINS.search(line):
            raise NoWholeFrame
        if base := ASC_BASE.match(line):
            self._base = 16 if base[1].lower() == "hex" else 10
        if stamps := re.search(r"(?i)\btimestamps\s+(absolute|relative)", line):
            self._relative = stamps[1].lower() == "relative"

    def _classic(self, cells: list[str], is_open: bool) -> None:
        """Stamp, bus, identifier, direction, 'd' or 'r' for remote, DLC, data."""
        if cells[4].lower() == "r":
            return
        if cells[4].lower() != "d":
            raise NoWholeFrame
        length = min(int(cells[5], 16), _CLASSIC_BYTES)
        self._add(cells[1], cells[2], cells[6:], length, is_open)

    def _flexible(self, cells: list[str], is_open: bool) -> None:
        """Stamp, CANFD, bus, direction, identifier, perhaps a name, BRS, ESI, DLC, length, data."""
        if cells[3].lower() not in ("rx", "tx") or cells[4].lower() == "errorframe":
            if len(cells) < 5:
                raise NoWholeFrame
            return
        flags = 5 if cells[5].isdecimal() else 6
        length = int(cells[flags + 3])
        if not 0 <= length <= FD_LENGTHS[-1]:
            raise NoWholeFrame
        if length:  # else a remote frame
            self._add(cells[2], cells[4], cells[flags + 4 :], length, is_open)

    def _add(self, bus: str, name: str, rest: list[str], length: int, is_open: bool) -> None:
        cells = rest[:length]
        if self._base == 16:
            data = bytes.fromhex(" ".join(cells))
        else:
            data = bytes(map(int, cells))
            # The file may end within the last number: 25 could be the beginning of 255.
            if is_open and len(rest) == length and length and 0 < 10 * data[-1] <= 0xFF:
                raise NoWholeFrame
        if len(data) != length or len(cells) != length:
            raise NoWholeFrame
        identifier, extended = self._identifier(name, rest[length:])
        self.collected.add(
            self._time, int(bus), identifier, extended or identifier > LAST_STANDARD_IDENTIFIER, data
        )

    def _identifier(self, name: str, trailer: list[str]) -> tuple[int, bool]:
        """In a symbolic log a name stands in its place, and the number follows as 'ID = 256x', in decimals."""
        stated = trailer[trailer.index("ID") + 2] if "ID" in trailer[:-2] else None
        try:
            number = int(name.rstrip("xX"), self._base)
        except ValueError:
            number = -1
        extended = name[-1] in "xX"
        if stated and (number < 0 or (number > LAST_STANDARD_IDENTIFIER and not extended)):
            return int(stated.rstrip("xX")), stated[-1] in "xX"
        if number < 0 and name.isidentifier():
            raise ReadError(f"it names the message {name!r} without its number. Export it with numeric IDs.")
        if not 0 <= number < 2**32:
            raise NoWholeFrame
        return number, extended


class CandumpLines(Lines):
    """The log of `candump -l`, or the screen output of `candump -ta`."""

    def __init__(self) -> None:
        super().__init__()
        self._lengths: dict[tuple[str, str], int] = {}
        self._dropped, self._begun = 0, False

    def take(self, line: str, is_open: bool) -> None:
        if logged := _LOGGED.fullmatch(line):
            stamp, interface, identifier, flexible, digits, rest = logged.groups()
            if digits[:1] in ("R", "r"):
                return
            length, odd = divmod(len(digits), 2)
            if odd or length not in FD_LENGTHS or (length > _CLASSIC_BYTES and not flexible):
                raise NoWholeFrame
            # This form states no length, so only the sender's frame before tells that the end is missing.
            usual = self._lengths.get((interface, identifier), 1)
            if (is_open and not rest and length < usual) or (
                rest and re.match(r"\s+[0-9A-Fa-f]{2}\s", f"{rest} ")
            ):
                raise NoWholeFrame
            self._lengths[interface, identifier] = length
        elif shown := _ON_SCREEN.fullmatch(line):
            stamp, interface, identifier, count, bracket, digits, rest = shown.groups()
            if rest and rest.strip().startswith("remote request"):
                return
            # Braces hold the DLC of a classic frame, which may exceed its 8 bytes.
            stated = str(min(int(count, 16), _CLASSIC_BYTES)) if bracket == "}" else count
            if not stated.isdecimal() or len(digits.split()) != int(stated):
                raise NoWholeFrame
        else:
            self._remark(line)
            return
        if rest and _CANDUMP_REMAINS.search(rest) and not re.match(r"\s+(?:'|#|//)", rest):
            raise NoWholeFrame
        self._begun, number = True, int(identifier, 16)
        if not number & _ERROR_FRAME:
            date = datetime.fromisoformat(stamp).replace(tzinfo=UTC) if ":" in stamp else None
            time = date.timestamp() if date else float(stamp)
            self.collected.add(time, interface, number, len(identifier) > 3, bytes.fromhex(digits))

    def _remark(self, line: str) -> None:
        """Any text may stand above the first frame. Among the frames, what is no known remark was perhaps a frame."""
        if dropped := _DROPPED.match(line):
            self._dropped += int(dropped[1] or 0)
        elif not _REMARK.match(line) and (
            self._begun or re.match(r"\(\d", line) or _CANDUMP_REMAINS.search(line)
        ):
            raise NoWholeFrame

    def findings(self) -> list[Finding]:
        if not self._dropped:
            return []
        message = f"candump noted that it dropped {counted(self._dropped, 'frame')}."
        return [Finding("dropped-frames", message, count=self._dropped)]
