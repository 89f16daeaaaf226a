"""Parser for imc FAMOS files of format 2. Such a file is a sequence of entries that imc calls "keys".

A key has the form `|XX,version,length,values;`. The two letters XX say what it describes, such as CN for a channel's name.
The meaning of the values is based on the open-source readers ImcFamosFile and IMCtermite, which use imc's description.
"""

import codecs
import math
import re
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import IO

from loadspec.base.errors import ReadError
from loadspec.io import limits
from loadspec.io.cut_files import damaged
from loadspec.io.formats.text.decoding import decode_field

_KEY = re.compile(rb"\|([CN][A-Za-z]), *(\d{1,3}) *, *(\d{1,20}) *,")
# This many bytes are enough for a key's name and length, or for the fields before a data block.
_LONGEST_START = 128
_BETWEEN_KEYS = b" \t\r\n\0\x1a"
# Keys that begin with C are needed to read the file, and keys with N are optional. These three C keys hold no samples.
_WITHOUT_HISTORY = ("CT", "CI", "CV")
_X0_OF_BUFFER, _X0_OF_AXIS = 1, 2  # The last field of the key CD says where x0 is stored.
EPOCH = datetime(1980, 1, 1)
EXPORT = "Export it as text from imc FAMOS"


class Axis:
    """The step `dx`, the unit and the first value `x0` of an x axis, from the file's entry CD.

    `x0` is None if the first x value is stored in the `Buffer` instead.
    """

    def __init__(self, fields: "_FieldReader", version: int) -> None:
        self.dx, _, self.unit = fields.real(), fields.integer(), fields.text()
        self.reduced, self.events, _ = (bool(fields.integer()) for _ in range(3))
        x0, x0_source = (fields.real(), fields.integer()) if version == 2 else (0.0, _X0_OF_BUFFER)
        self.x0 = {_X0_OF_BUFFER: None, _X0_OF_AXIS: x0}.get(x0_source, 0.0)


@dataclass(frozen=True)
class Packing:
    """How one series of samples is arranged in its storage area, from the file's entry CP.

    From byte `offset` on, `run` samples of `width` bytes each alternate with `gap` bytes that belong to other series.
    """

    buffer: int
    width: int
    number_format: int
    bits: int
    mask: int
    offset: int
    run: int
    gap: int


@dataclass(frozen=True)
class Buffer:
    """A storage area for samples, from the file's entry Cb. It is `length` bytes long, and starts at `offset` in a data block.

    The samples begin at byte `first` of the area and occupy `filled` bytes. At its end they continue from its start.
    """

    reference: int
    block: int
    offset: int
    length: int
    first: int
    filled: int
    x0: float
    added_time: float


@dataclass(frozen=True)
class Calibration:
    """The factor, offset and unit that convert raw samples to physical values (the file's entry CR)."""

    factor: float
    offset: float
    unit: str


@dataclass(frozen=True)
class Name:
    """The name of a channel, from the file's entry CN.

    If on/off signals are stored as the bits of one integer, `bit` says which bit has this name, counted from 1.
    """

    group: int
    bit: int
    text: str


@dataclass
class Component:
    """The description of one series of x or y values, from the file's entry CC and the entries after it.

    `index` is 1 for the y values, and 2 for the x values or an imaginary part.
    """

    index: int = 0
    digital: bool = False
    axis: Axis | None = None
    trigger: float | None = None  # The key NT gives this time, here in seconds since EPOCH.
    segmented: bool = False
    events: bool = False
    packing: Packing | None = None
    calibration: Calibration | None = None
    buffers: list[Buffer] = field(default_factory=list)
    names: list[Name] = field(default_factory=list)


@dataclass
class DataField:
    """One measured quantity with its series of x and y values (`components`), from the file's entry CG.

    `shared` contains the settings that come before the first series in the file. They apply to all its series.
    """

    kind: int
    shared: Component = field(default_factory=Component)
    components: list[Component] = field(default_factory=list)


@dataclass(frozen=True)
class DataBlock:
    """The position and the length, in bytes, of a block of samples in the file (the file's entry CS)."""

    start: int
    length: int


@dataclass
class Keys:
    """Everything that the entries ("keys") of a FAMOS file describe.

    `cut` is a text that says why the end of the file seems to be missing. It is "" for a complete file.
    """

    fields: list[DataField] = field(default_factory=list)
    groups: dict[int, str] = field(default_factory=dict)
    buffers: dict[int, list[Buffer]] = field(default_factory=dict)
    blocks: dict[int, DataBlock] = field(default_factory=dict)
    encoding: str | None = None
    closed: bool = True
    cut: str = ""


class _FieldReader:
    """A reader for the comma-separated values in one entry of a FAMOS file, one value after the other."""

    def __init__(self, body: bytes, where: str, encoding: str | None) -> None:
        self._body, self._where, self._encoding, self.position = body, where, encoding, 0

    def damaged(self) -> ReadError:
        return ReadError(f"{self._where} is damaged. Export the file again.")

    def real(self) -> float:
        """Read the next comma-separated value as a finite number."""
        end = self._body.find(b",", self.position)
        end = len(self._body) if end < 0 else end
        text, self.position = self._body[self.position : end], end + 1
        with suppress(ValueError):
            if math.isfinite(value := float(text)):
                return value
        raise self.damaged()

    def integer(self) -> int:
        """Read the next comma-separated value as an integer that is not negative."""
        if not 0 <= (value := self.real()) < 2**53 or value % 1:
            raise self.damaged()
        return int(value)

    def skip(self, size: int) -> None:
        """Skip `size` bytes, and also the comma after them if there is one."""
        self.position += size
        if self._body[self.position : self.position + 1] == b",":
            self.position += 1

    def text(self) -> str:
        """Read a length and then a text of that many bytes. The text may be in quotes, which the length does not count."""
        size = self.integer()
        quoted = self._body[self.position : self.position + size + 2]
        if len(quoted) == size + 2 and quoted[:1] == quoted[-1:] == b'"':
            text, self.position = quoted[1:-1], self.position + size + 2
        else:
            text, self.position = quoted[:size], self.position + size
        if len(text) < size or self._body[self.position : self.position + 1] not in (b",", b""):
            raise self.damaged()
        self.position += 1
        return text.decode(self._encoding, "replace").strip() if self._encoding else decode_field(text)


def read_keys(path: Path) -> Keys:
    """Read all descriptive entries ("keys") of a FAMOS file. The samples are skipped, because each entry states its length."""
    keys, size, position = Keys(), path.stat().st_size, 0
    with open(path, "rb") as file:
        while start := _next_start(file, position):
            position = file.tell() - len(start)
            if not (match := _KEY.match(start)):
                if not keys.closed or re.fullmatch(rb"\|[A-Za-z]{0,2}[\d ,]*", start):
                    keys.cut = f"its header entry at byte {position:,} is incomplete"
                    break
                raise damaged(f"a header entry should start at byte {position:,}, but none does")
            key, version, length = match[1].decode(), int(match[2]), int(match[3])
            where, body = f"the header entry {key} at byte {position:,}", position + match.end()
            position = body + length + 1
            if position > size:
                keys.cut = f"{where} claims {length:,} bytes, but the file ends at {size:,}"
                if key == "CS" and b"," in start[match.end() :]:
                    _add_block(keys, file, version, DataBlock(body, length), where)
                break
            file.seek(position - 1)
            if file.read(1) != b";" and (keys.closed or key != "CS"):
                raise damaged(f"{where} does not have the length that it states")
            if key == "CS":
                _add_block(keys, file, version, DataBlock(body, length), where)
            elif key not in _WITHOUT_HISTORY and (key[0] == "C" or key in ("NT", "NL")):
                limits.check_size(channels=len(keys.fields), values=length / 8)
                file.seek(body)
                _add_key(keys, key, version, _FieldReader(file.read(length), where, keys.encoding))
    if not keys.closed:
        keys.cut = keys.cut or "its header entry CK says that the recording was never closed"
    return keys


def _next_start(file: IO[bytes], position: int) -> bytes:
    """Return the first bytes of the next entry of a FAMOS file, or no bytes at the end of the file."""
    file.seek(position)
    while chunk := file.read(_LONGEST_START):
        if start := chunk.lstrip(_BETWEEN_KEYS):
            return start + file.read(len(chunk) - len(start))
    return b""


def _add_block(keys: Keys, file: IO[bytes], version: int, body: DataBlock, where: str) -> None:
    """Store in `keys` where the samples of one data entry (CS) of a FAMOS file are.

    `body` is the position and length of the entry's content, including the numbers before the samples.
    """
    file.seek(body.start)
    fields = _FieldReader(file.read(_LONGEST_START), where, None)
    index = fields.integer()
    if version == 2:
        if fields.integer():
            raise ReadError(f"{where} is compressed, which loadspec does not read. {EXPORT}.")
        fields.integer()  # Skip the repeated length.
    if version not in (1, 2) or index in keys.blocks:
        raise fields.damaged()
    keys.blocks[index] = DataBlock(body.start + fields.position, body.length - fields.position)


def _add_key(keys: Keys, key: str, version: int, fields: _FieldReader) -> None:
    """Parse one descriptive entry of a FAMOS file, and add its content to `keys`. `key` is its two-letter code."""
    if key == "CF":
        if (version, processor := fields.integer()) != (2, 1):
            raise ReadError(
                f"it has FAMOS format {version} for processor type {processor}. "
                f"loadspec reads only format 2 for processor type 1 (Intel). {EXPORT}."
            )
    elif key == "CK":
        fields.integer()
        keys.closed = keys.closed and fields.integer() == 1
    elif key == "NL":
        keys.encoding = _encoding(fields.integer())
    elif key == "CB":
        index = fields.integer()
        keys.groups[index] = fields.text()
    elif key == "CG":
        fields.integer()
        keys.fields.append(DataField(fields.integer()))
    elif key == "Cb":
        for buffer in _buffers(fields):
            keys.buffers.setdefault(buffer.reference, []).append(buffer)
            if keys.fields and keys.fields[-1].components:
                keys.fields[-1].components[-1].buffers.append(buffer)
    elif keys.fields:
        _add_to_field(keys.fields[-1], key, version, fields)
    elif key != "NT":
        raise ReadError(f"it cannot be read, because its header entry {key} belongs to no channel. {EXPORT}.")


def _add_to_field(data: DataField, key: str, version: int, fields: _FieldReader) -> None:
    """Parse a FAMOS entry that describes the measured quantity `data`, or its most recently added series of x or y values."""
    latest = data.components[-1] if data.components else data.shared
    if key == "CC":
        index, digital = fields.integer(), fields.integer() == 2
        # A component inherits from the previous component whatever the data field does not set for all.
        axis = data.shared.axis or latest.axis
        trigger = latest.trigger if data.shared.trigger is None else data.shared.trigger
        data.components.append(Component(index, digital, axis, trigger, data.shared.segmented))
    elif key == "CD" and version in (1, 2):
        latest.axis = Axis(fields, version)
    elif key == "NT":
        latest.trigger = _trigger(fields)
    elif key == "CZ":
        for _ in ("dz", "calibrated", "z0", "calibrated"):
            fields.real()
        fields.text()
        latest.segmented = fields.integer() > 0
    elif key == "Cv":
        latest.events = True
    elif key == "CP" and version == 1:
        latest.packing = Packing(*(fields.integer() for _ in range(8)))
    elif key == "CR" and version == 1:
        transformed, factor, offset, _ = fields.integer(), fields.real(), fields.real(), fields.integer()
        if not transformed:
            factor, offset = 1.0, 0.0
        latest.calibration = Calibration(factor, offset, fields.text())
    elif key == "CN":
        group, _, bit = fields.integer(), fields.integer(), fields.integer()
        latest.names.append(Name(group, bit, fields.text()))
    else:
        raise ReadError(f"loadspec cannot read version {version} of its header entry {key}. {EXPORT}.")


def _encoding(code_page: int) -> str | None:
    try:
        return codecs.lookup(f"cp{code_page}").name
    except LookupError:
        return None


def _trigger(fields: _FieldReader) -> float | None:
    """Return the trigger time in a FAMOS entry NT, in seconds since 1 January 1980, or None if it is not a valid date."""
    day, month, year, hour, minute = (fields.integer() for _ in range(5))
    seconds = fields.real()
    try:
        return (datetime(year, month, day, hour, minute) - EPOCH).total_seconds() + seconds
    except (ValueError, OverflowError):  # The logger's clock was probably never set.
        return None


def _buffers(fields: _FieldReader) -> list[Buffer]:
    count, user_bytes = fields.integer(), fields.integer()
    buffers = []
    for _ in range(count):
        reference, block, offset, length, first, filled, _new_event = (fields.integer() for _ in range(7))
        buffers.append(Buffer(reference, block, offset, length, first, filled, fields.real(), fields.real()))
        fields.skip(user_bytes)
    return buffers
