"""Read the descriptions of groups and channels from the blocks of an MDF 2 or MDF 3 file."""

import struct
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import IO, Any

import numpy as np

from loadspec.io import limits
from loadspec.io.formats.mdf import conversions
from loadspec.io.formats.mdf.conversions import IDENTITY, Conversion, NameTable, Scale
from loadspec.io.formats.mdf.layout import DataGroup, Field, Kind, Lost, MdfLayout, RecordGroup
from loadspec.io.formats.mdf.storage import Extent, Store, damaged
from loadspec.io.formats.text.decoding import decode_field

_HEADER_ADDRESS = 64
_BYTE_ORDER_ADDRESS = 24
# Each data type has a kind, and is big-endian or not. None stands for the byte order of the file.
_NUMBERS: tuple[Kind, ...] = ("unsigned", "signed", "float", "float")
_FIRST_TYPES = {0: None, 9: True, 13: False}
_TYPES: dict[int, tuple[Kind, bool | None]] = {7: ("text", None), 8: ("bytes", None)}
_TYPES |= {first + i: (kind, big) for first, big in _FIRST_TYPES.items() for i, kind in enumerate(_NUMBERS)}
_LINEAR, _INTERPOLATED, _TABLE, _POLYNOMIAL, _EXPONENTIAL, _LOGARITHMIC = 0, 1, 2, 6, 7, 8
_RATIONAL, _FORMULA, _TEXT_TABLE, _TEXT_RANGES, _ONE_TO_ONE = 9, 10, 11, 12, 65535
# A channel block of the first size has a link to a long name. One of the second size also has a byte offset.
_WITH_LONG_NAME, _WITH_OFFSET = 222, 228
_CONVERSION_HEAD = 46  # A conversion block has this many bytes before its parameters.


class Version3:
    """A reader for the channel descriptions in an MDF 2 or 3 file.

    If the end of the file is missing, the descriptions that are complete are still read.
    """

    def __init__(self, file: IO[bytes], store: Store, unfinalised: bool) -> None:
        self._file, self._store, self._unfinalised = file, store, unfinalised
        self._order, self._cut, self._channels = "<", "", 0
        self._starts: set[int] = set()

    def layout(self) -> MdfLayout:
        """Return the channel groups of the file, with the byte ranges of their samples."""
        found, epoch = [], 0.0
        with suppress(Lost):
            self._order = ">" if self._unpack("H", _BYTE_ORDER_ADDRESS)[0] else "<"
            first, *remarks, date = self._block(_HEADER_ADDRESS, b"HD", "3I2x18s")
            with suppress(ValueError):
                start = datetime.strptime(date.decode("latin-1"), "%d:%m:%Y%H:%M:%S")
                epoch = start.replace(tzinfo=UTC).timestamp()
            self._note_blocks(remarks)
            for address in self._chain(first, b"DG"):
                first_group, trigger, data, _, ids = self._block(address, b"DG", "4x3I2H")
                self._note_blocks([trigger])
                self._starts.add(data)
                found.append((self._data_group(first_group, ids), data))
        ends = sorted(start for start in self._starts if start < self._store.size)
        for data_group, address in found:
            self._locate(data_group, address, ends)
        return MdfLayout([data_group for data_group, _ in found], self._cut, epoch)

    def _locate(self, data_group: DataGroup, address: int, starts: list[int]) -> None:
        """Store in `data_group` the range of bytes that its rows of samples occupy in the file.

        MDF 3 states no length for these data. They end after the last row, or at the next block of the file if that comes
        first.
        """
        ids = data_group.id_bytes + data_group.id_after
        claimed = sum(group.count * (group.width + ids) for group in data_group.groups)
        following = bisect_right(starts, address)
        room = max((starts[following] if following < len(starts) else self._store.size) - address, 0)
        if address:
            length = room if self._unfinalised else min(claimed, room)
            data_group.data = [Extent(self._store, address, length)]
            data_group.cut |= claimed > room and following == len(starts)

    def _data_group(self, first: int, ids: int) -> DataGroup:
        found = DataGroup([], [], min(ids, 1), int(ids == 2))
        found.open_ended = found.uncounted = self._unfinalised
        try:
            for address in self._chain(first, b"CG"):
                channel, comment, record_id, _, width, count = self._block(address, b"CG", "4x2I3HI")
                self._note_blocks([comment])
                found.groups.append(RecordGroup("", record_id, width, count, fields=self._fields(channel)))
        except Lost:
            found.cut = True
        return found

    def _fields(self, first: int) -> list[Field]:
        fields, lost = [], False
        try:
            for address in self._chain(first, b"CN"):
                self._channels += 1
                limits.check_size(channels=self._channels)
                try:
                    fields += self._field(address)
                except Lost:
                    lost = True
        except Lost:
            lost = True
        # The lost channel may have been the master, and without it the samples have no time.
        return [] if lost and not any(field.master for field in fields) else fields

    def _field(self, address: int) -> list[Field]:
        conversion, source, parts, comment, is_master, short_name, start, bits, data_type, step = self._block(
            address, b"CN", "4x4IH32s128x3H18xd"
        )
        self._note_blocks([source, parts, comment])
        if data_type not in _TYPES:
            return []
        (size,) = self._unpack("2xH", address)
        long_name = self._unpack("I", address + _WITH_LONG_NAME - 4)[0] if size >= _WITH_LONG_NAME else 0
        offset = self._unpack("H", address + _WITH_OFFSET - 2)[0] if size >= _WITH_OFFSET else 0
        kind, big_endian = _TYPES[data_type]
        name = self._text(long_name) or decode_field(short_name)
        field = Field(name, "", kind, offset + start // 8, start % 8, bits)
        field.big_endian = self._order == ">" if big_endian is None else big_endian
        field.unit, field.conversion = self._conversion(conversion)
        field.composed, field.master = bool(parts), "unstated" if is_master else ""
        if is_master and not bits:
            # This is a virtual time channel. Its "sampling rate" field holds the step in seconds.
            field.kind, field.unit, field.conversion = "index", "s", conversions.linear(0, step)
            field.master = "time" if step > 0 else "other"
        return [field]

    def _conversion(self, address: int) -> tuple[str, Conversion]:
        if not address:
            return "", IDENTITY
        unit, kind, count = self._block(address, b"CC", "18x20s2H")
        return decode_field(unit), self._rule(address, kind, count)

    def _rule(self, address: int, kind: int, count: int) -> Conversion:
        start = address + _CONVERSION_HEAD
        if kind == _ONE_TO_ONE:
            return IDENTITY
        if kind == _LINEAR:
            return conversions.linear(*self._unpack("2d", start))
        if kind in (_INTERPOLATED, _TABLE) and count:
            return conversions.value_table(self._unpack(f"{2 * count}d", start), kind == _INTERPOLATED)
        if kind == _RATIONAL:
            return conversions.rational(self._unpack("6d", start))
        if kind == _POLYNOMIAL:
            p1, p2, p3, p4, p5, p6 = self._unpack("6d", start)
            return Scale(lambda raw: (p2 - p4 * (x := raw.astype(float) - p5 - p6)) / (p3 * x - p1))
        if kind in (_EXPONENTIAL, _LOGARITHMIC):
            return _transcendental(np.exp if kind == _EXPONENTIAL else np.log, self._unpack("7d", start))
        if kind == _FORMULA:
            length = max(self._unpack("2xH", address)[0] - _CONVERSION_HEAD, 0)
            return conversions.formula(decode_field(self._unpack(f"{length}s", start)[0]))
        if kind == _TEXT_TABLE:
            cells = self._unpack("d32s" * count, start)
            return NameTable([(k, k, decode_field(t)) for k, t in zip(cells[::2], cells[1::2], strict=True)])
        if kind == _TEXT_RANGES and count:
            cells = self._unpack("2dI" * count, start)
            rows = [(cells[i], cells[i + 1], self._text(cells[i + 2])) for i in range(0, len(cells), 3)]
            default = rows[0][2]
            # CANape writes the scale for the unnamed values as a formula in the default text.
            if "{X}" in default and default.count('"') >= 2:
                return NameTable(rows[1:], conversions.formula(default.split('"')[1].replace("{X}", "X")))
            return NameTable(rows[1:], default)
        return conversions.unknown(f"the conversion rule of type {kind}")

    def _chain(self, address: int, mark: bytes) -> Iterator[int]:
        seen = set()
        while address:
            if address in seen:
                raise damaged(f"its blocks of type {mark.decode()} refer to each other in an endless loop")
            seen.add(address)
            (following,) = self._block(address, mark, "I")
            yield address
            address = following

    def _block(self, address: int, mark: bytes, form: str) -> tuple[Any, ...]:
        found, size = self._unpack("2sH", address)
        if found != mark:
            if self._store.written_end(address, self._store.size) < address + len(mark):
                self._lose(f"all its bytes after byte {address:,} are zero")
            raise damaged(f"a block of type {mark.decode()} should start at byte {address:,}, but none does")
        self._starts.add(address)
        self._unpack(f"{size}x", address)
        return self._unpack(form, address + 4)

    def _text(self, address: int) -> str:
        if not address:
            return ""
        self._block(address, b"TX", "")
        length = max(self._unpack("2xH", address)[0] - 4, 0)
        return decode_field(self._unpack(f"{length}s", address + 4)[0])

    def _note_blocks(self, addresses: Sequence[int]) -> None:
        """Remember where these blocks, such as comments, start in the file.

        Their content is not needed. But they show where the samples before them must end, and whether the file's end is
        missing.
        """
        for address in filter(None, addresses):
            with suppress(Lost):
                mark, size = self._unpack("2sH", address)
                if mark in (b"TX", b"PR", b"TR", b"CE", b"CD"):
                    self._starts.add(address)
                    self._unpack(f"{size}x", address)

    def _unpack(self, form: str, address: int) -> tuple[Any, ...]:
        length = struct.calcsize(self._order + form)
        if address + length > self._store.size:
            self._lose(f"it ends at byte {self._store.size:,}, within the descriptions of its channels")
        self._file.seek(address)
        return struct.unpack(self._order + form, self._file.read(length))

    def _lose(self, evidence: str) -> None:
        self._cut = self._cut or evidence
        raise Lost


def _transcendental(function: np.ufunc, parameters: Sequence[float]) -> Scale:
    p1, p2, p3, p4, p5, p6, p7 = parameters
    if p4 == 0:
        return Scale(lambda raw: function(((raw.astype(float) - p7) * p6 - p3) / p1) / p2)
    if p1 == 0:
        return Scale(lambda raw: function((p3 / (raw.astype(float) - p7) - p6) / p4) / p5)
    return conversions.unknown("an exponential or logarithmic rule whose parameters P1 and P4 are both set")
