"""The keys of an imc FAMOS file, format 2: `|XX,version,length,fields;` one after the other.

The fields are those that the open readers ImcFamosFile and IMCtermite take from imc's description.
"""

import codecs
import math
import re
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import IO

from loadspec.base.errors import ReadError
from loadspec.io import limits
from loadspec.io.cut_files import damaged
from loadspec.io.formats.text.decoding import decode_field

_KEY = re.compile(rb"\|([CN][A-Za-z]), *(\d{1,3}) *, *(\d{1,20}) *,")
_LONGEST_START = 128  # bytes that hold a key's name and length, or the fields before a data block
_BETWEEN_KEYS = b" \t\r\n\0\x1a"
# A key that begins with C is needed to read the file, and one with N is not. These hold no samples.
_WITHOUT_HISTORY = ("CT", "CI", "CV")
_X0_OF_BUFFER, _X0_OF_AXIS = 1, 2  # CD's last field
EPOCH = datetime(1980, 1, 1)
EXPORT = "imc FAMOS exports it as text"


@dataclass(frozen=True)
class Axis:
    """CD. `x0` is None where the buffer gives it."""

    dx: float
    unit: str
    x0: float | None
    reduced: bool
    events: bool


@dataclass(frozen=True)
class Packing:
    """CP: from `offset` in the buffer, `run` samples of `width` bytes alternate with `gap` bytes of others."""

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
    """Cb: `length` bytes at `offset` in a data block. It is a ring, of which `filled` bytes from `first` are samples."""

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
    """CR."""

    factor: float
    offset: float
    unit: str


@dataclass(frozen=True)
class Name:
    """CN. `bit` counts from 1 in a digital word."""

    group: int
    bit: int
    text: str


@dataclass
class Component:
    """CC, and the keys that follow it. `index` is 1 for y, and 2 for x or an imaginary part."""

    index: int = 0
    digital: bool = False
    axis: Axis | None = None
    trigger: float | None = None  # NT, in seconds from EPOCH
    segmented: bool = False
    events: bool = False
    packing: Packing | None = None
    calibration: Calibration | None = None
    buffers: list[Buffer] = field(default_factory=list)
    names: list[Name] = field(default_factory=list)


@dataclass
class DataField:
    """CG. `shared` has the keys before the first component, which hold for all."""

    kind: int
    shared: Component = field(default_factory=Component)
    components: list[Component] = field(default_factory=list)


@dataclass(frozen=True)
class Block:
    """CS: the samples."""

    start: int
    length: int


@dataclass
class Keys:
    """What a file's keys say. `cut` is the evidence that it is cut short."""

    fields: list[DataField] = field(default_factory=list)
    groups: dict[int, str] = field(default_factory=dict)
    buffers: dict[int, list[Buffer]] = field(default_factory=dict)
    blocks: dict[int, Block] = field(default_factory=dict)
    encoding: str | None = None
    closed: bool = True
    cut: str = ""


class _Fields:
    """The fields of one key, in turn."""

    def __init__(self, body: bytes, where: str, encoding: str | None) -> None:
        self._body, self._where, self._encoding, self.place = body, where, encoding, 0

    def damaged(self) -> ReadError:
        return ReadError(f"{self._where} is damaged. Export it again.")

    def real(self) -> float:
        end = self._body.find(b",", self.place)
        end = len(self._body) if end < 0 else end
        text, self.place = self._body[self.place : end], end + 1
        try:
            if math.isfinite(value := float(text)):
                return value
        except ValueError:
            pass
        raise self.damaged()

    def whole(self) -> int:
        if not 0 <= (value := self.real()) < 2**53 or value % 1:
            raise self.damaged()
        return int(value)

    def skip(self, size: int) -> None:
        """Pass over so many bytes, and a comma after them."""
        self.place += size
        if self._body[self.place : self.place + 1] == b",":
            self.place += 1

    def text(self) -> str:
        """A length, then as many bytes, which may stand in quotes that are not counted."""
        size = self.whole()
        quoted = self._body[self.place : self.place + size + 2]
        if len(quoted) == size + 2 and quoted[:1] == quoted[-1:] == b'"':
            text, self.place = quoted[1:-1], self.place + size + 2
        else:
            text, self.place = quoted[:size], self.place + size
        if len(text) < size or self._body[self.place : self.place + 1] not in (b",", b""):
            raise self.damaged()
        self.place += 1
        return text.decode(self._encoding, "replace").strip() if self._encoding else decode_field(text)


def read_keys(path: Path) -> Keys:
    """Walk the keys by their lengths, without reading the samples."""
    keys, size, place = Keys(), path.stat().st_size, 0
    with open(path, "rb") as file:
        while start := _next_start(file, place):
            place = file.tell() - len(start)
            if not (match := _KEY.match(start)):
                if not keys.closed or re.fullmatch(rb"\|[A-Za-z]{0,2}[\d ,]*", start):
                    keys.cut = f"its keys break off at byte {place:,}"
                    break
                raise damaged(f"there is no key at byte {place:,}")
            key, version, length = match[1].decode(), int(match[2]), int(match[3])
            where, body = f"the key {key} at byte {place:,}", place + match.end()
            place = body + length + 1
            if place > size:
                keys.cut = f"{where} claims {length:,} bytes, but the file ends at {size:,}"
                if key == "CS" and b"," in start[match.end() :]:
                    _add_block(keys, file, version, Block(body, length), where)
                break
            file.seek(place - 1)
            if file.read(1) != b";" and (keys.closed or key != "CS"):
                raise damaged(f"{where} does not end where its length says")
            if key == "CS":
                _add_block(keys, file, version, Block(body, length), where)
            elif key not in _WITHOUT_HISTORY and (key[0] == "C" or key in ("NT", "NL")):
                limits.check_size(channels=len(keys.fields), values=length / 8)
                file.seek(body)
                _add_key(keys, key, version, _Fields(file.read(length), where, keys.encoding))
    if not keys.closed:
        keys.cut = keys.cut or "its key CK says that the recording was never closed"
    return keys


def _next_start(file: IO[bytes], place: int) -> bytes:
    """The first bytes of the next key; none at the file's end."""
    file.seek(place)
    while some := file.read(_LONGEST_START):
        if start := some.lstrip(_BETWEEN_KEYS):
            return start + file.read(len(some) - len(start))
    return b""


def _add_block(keys: Keys, file: IO[bytes], version: int, body: Block, where: str) -> None:
    file.seek(body.start)
    fields = _Fields(file.read(_LONGEST_START), where, None)
    index = fields.whole()
    if version == 2:
        if fields.whole():
            raise ReadError(f"{where} is compressed, which loadspec does not read. {EXPORT}.")
        fields.whole()  # the length once more
    if version not in (1, 2) or index in keys.blocks:
        raise fields.damaged()
    keys.blocks[index] = Block(body.start + fields.place, body.length - fields.place)


def _add_key(keys: Keys, key: str, version: int, fields: _Fields) -> None:
    if key == "CF":
        if (version, processor := fields.whole()) != (2, 1):
            raise ReadError(
                f"it is of FAMOS format {version} for processor {processor}; loadspec reads 2 for 1 (Intel). {EXPORT}."
            )
    elif key == "CK":
        fields.whole()
        keys.closed = keys.closed and fields.whole() == 1
    elif key == "NL":
        keys.encoding = _encoding(fields.whole())
    elif key == "CB":
        index = fields.whole()
        keys.groups[index] = fields.text()
    elif key == "CG":
        fields.whole()
        keys.fields.append(DataField(fields.whole()))
    elif key == "Cb":
        for buffer in _buffers(fields):
            keys.buffers.setdefault(buffer.reference, []).append(buffer)
            if keys.fields and keys.fields[-1].components:
                keys.fields[-1].components[-1].buffers.append(buffer)
    elif keys.fields:
        _add_to_field(keys.fields[-1], key, version, fields)
    elif key != "NT":
        raise ReadError(f"it has a key {key} before any data field, which loadspec does not read. {EXPORT}.")


def _add_to_field(data: DataField, key: str, version: int, fields: _Fields) -> None:
    latest = data.components[-1] if data.components else data.shared
    if key == "CC":
        index, digital = fields.whole(), fields.whole() == 2
        # What the data field does not settle for all is handed on from the component before.
        axis = data.shared.axis or latest.axis
        trigger = latest.trigger if data.shared.trigger is None else data.shared.trigger
        data.components.append(Component(index, digital, axis, trigger, data.shared.segmented))
    elif key == "CD" and version in (1, 2):
        latest.axis = _axis(fields, version)
    elif key == "NT":
        latest.trigger = _trigger(fields)
    elif key == "CZ":
        for _ in ("dz", "calibrated", "z0", "calibrated"):
            fields.real()
        fields.text()
        latest.segmented = fields.whole() > 0
    elif key == "Cv":
        latest.events = True
    elif key == "CP" and version == 1:
        latest.packing = Packing(*(fields.whole() for _ in range(8)))
    elif key == "CR" and version == 1:
        transformed, factor, offset, _ = fields.whole(), fields.real(), fields.real(), fields.whole()
        if not transformed:
            factor, offset = 1.0, 0.0
        latest.calibration = Calibration(factor, offset, fields.text())
    elif key == "CN":
        group, _, bit = fields.whole(), fields.whole(), fields.whole()
        latest.names.append(Name(group, bit, fields.text()))
    else:
        raise ReadError(f"it has a key {key} of version {version}, which loadspec does not read. {EXPORT}.")


def _encoding(code_page: int) -> str | None:
    try:
        return codecs.lookup(f"cp{code_page}").name
    except LookupError:
        return None


def _axis(fields: _Fields, version: int) -> Axis:
    dx, _, unit = fields.real(), fields.whole(), fields.text()
    reduced, events, _ = fields.whole(), fields.whole(), fields.whole()
    x0, use = (fields.real(), fields.whole()) if version == 2 else (0.0, _X0_OF_BUFFER)
    if use == _X0_OF_BUFFER:
        return Axis(dx, unit, None, bool(reduced), bool(events))
    return Axis(dx, unit, x0 if use == _X0_OF_AXIS else 0.0, bool(reduced), bool(events))


def _trigger(fields: _Fields) -> float | None:
    day, month, year, hour, minute = (fields.whole() for _ in range(5))
    seconds = fields.real()
    try:
        return (datetime(year, month, day, hour, minute) - EPOCH).total_seconds() + seconds
    except (ValueError, OverflowError):  # a logger whose clock was never set
        return None


def _buffers(fields: _Fields) -> list[Buffer]:
    count, user_bytes = fields.whole(), fields.whole()
    buffers = []
    for _ in range(count):
        reference, block, offset, length, first, filled, _new_event = (fields.whole() for _ in range(7))
        buffers.append(Buffer(reference, block, offset, length, first, filled, fields.real(), fields.real()))
        fields.skip(user_bytes)
    return buffers
