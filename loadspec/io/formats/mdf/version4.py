"""Read the descriptions of groups and channels from the blocks of an MDF 4 file."""

import math
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import IO, Any

import numpy as np

from loadspec.io import limits
from loadspec.io.formats.mdf import conversions
from loadspec.io.formats.mdf.blocks4 import COUNTS_UNSET, HEADER_ADDRESS, OFFSETS_UNSET, Blocks, MdfBlock
from loadspec.io.formats.mdf.conversions import IDENTITY, Conversion, NameTable, Wording
from loadspec.io.formats.mdf.layout import DataGroup, Field, Kind, Lost, MdfLayout, RecordGroup
from loadspec.io.formats.mdf.storage import Store, damaged

# The index is the data type. The odd ones among these six are big-endian. Types that are not text or numbers are bytes.
_NUMBERS: tuple[Kind, ...] = ("unsigned", "unsigned", "signed", "signed", "float", "float")
_ENCODINGS = {6: "latin-1", 7: "utf-8", 8: "utf-16-le", 9: "utf-16-be"}
# These are the channel types.
_VARYING, _MASTER, _VIRTUAL_MASTER, _VIRTUAL, _VARYING_WITH_SIZE = 1, 2, 3, 6, 7
_SYNC: dict[int, Any] = {0: "unstated", 1: "time"}  # The other sync types are angle, distance and index.
_ALL_INVALID, _HAS_INVALID_BIT = 0x1, 0x2  # These are flags of a channel.
_VARYING_GROUP, _REMOTE_MASTER = 0x1, 0x8  # These are flags of a channel group.
_COLUMN_MAJOR = 0x40  # This is a flag of an array.
_ONE_TO_ONE, _LINEAR, _RATIONAL, _FORMULA, _INTERPOLATED, _TABLE, _RANGES = range(7)
_VALUE_TO_TEXT, _RANGE_TO_TEXT, _TEXT_TO_VALUE, _TEXT_TO_TEXT, _BITS_TO_TEXT = range(7, 12)
_MAX_DEPTH = 32  # Structures and conversions may be nested this deep.


class Version4:
    """A reader for the channel descriptions in an MDF 4 file.

    If the end of the file is missing, the descriptions that are complete are still read.
    """

    def __init__(self, file: IO[bytes], store: Store, unset: int) -> None:
        self._blocks, self._unset = Blocks(file, store, unset), unset
        self._groups: dict[int, RecordGroup] = {}
        self._conversions: dict[int, tuple[str, Conversion]] = {0: ("", IDENTITY)}
        self._channels, self._cut = 0, ""

    def layout(self) -> MdfLayout:
        """Return the channel groups of the file, with the byte ranges of their samples."""
        blocks, heads, nanoseconds = self._blocks, [], 0
        with suppress(Lost):
            header = blocks.get(HEADER_ADDRESS, "HD")
            nanoseconds = blocks.values(header, "Q")[0]
            for head in blocks.chain(header.links[0], "DG"):
                heads.append(head)
        found = [self._data_group(head, len(heads) == 1) for head in heads]
        # Channels and groups may link to groups that come later.
        for address, group in self._groups.items():
            self._describe(group, blocks.get(address, "CG"))
        return MdfLayout(found, blocks.cut or self._cut, nanoseconds / 1e9)

    def _data_group(self, head: MdfBlock, alone: bool) -> DataGroup:
        blocks = self._blocks
        found = DataGroup([], [], blocks.values(head, "B")[0], uncounted=bool(self._unset & COUNTS_UNSET))
        try:
            for block in blocks.chain(head.links[1], "CG"):
                record_id, count, flags, width, invalid_width = blocks.values(block, "QQH6xII")
                varying = bool(flags & _VARYING_GROUP)
                group = RecordGroup("", record_id, width, count, invalid_width, varying=varying)
                self._groups[block.address] = group
                found.groups.append(group)
        except Lost:
            found.cut = True
        if found.groups:
            first = found.groups[0]
            data = blocks.data(head.links[2], first.width, first.invalid_width, alone)
            found.data, found.open_ended, first.invalid_data = data.extents, data.open_ended, data.invalid
            found.cut |= data.cut
            if data.cut:
                self._cut = "it ends within its data"
        return found

    def _describe(self, group: RecordGroup, block: MdfBlock) -> None:
        with suppress(Lost):
            group.label = self._blocks.text(block.links[2])
        group.fields, whole = self._fields(block.links[1], 0)
        if self._blocks.values(block, "16xH")[0] & _REMOTE_MASTER:
            with suppress(Lost):
                group.remote = self._groups.get(self._blocks.get(block.links[6], "CG").address)
            if group.remote is None:
                group.fields = []
        elif not whole and group.master is None:
            # The lost channel may have been the master, and without it the samples have no time.
            group.fields = []

    def _fields(self, first: int, depth: int) -> tuple[list[Field], bool]:
        """Return the channels in the linked list that starts at byte `first`, and whether all of them could be read."""
        if depth > _MAX_DEPTH:
            raise damaged("a channel that consists of other channels contains itself")
        fields, whole = [], True
        try:
            for block in self._blocks.chain(first, "CN"):
                try:
                    field = self._field(block)
                    fields += [field, *self._members(field, block.links[1], depth)]
                except Lost:
                    whole = False
        except Lost:
            whole = False
        return fields, whole

    def _field(self, block: MdfBlock) -> Field:
        blocks = self._blocks
        self._count(1)
        role, sync, data_type, shift, first, bits, flags, invalid_bit = blocks.values(block, "4B4I")
        _, parts, name, _, conversion_link, signal_data, unit = block.links[:7]
        field = Field(blocks.text(name), blocks.text(unit), "bytes", first, shift, bits, composed=bool(parts))
        if role in (_VIRTUAL, _VIRTUAL_MASTER):
            field.kind = "index"
        elif data_type < len(_NUMBERS) and role not in (_VARYING, _VARYING_WITH_SIZE):
            field.kind, field.big_endian = _NUMBERS[data_type], bool(data_type % 2)
        elif data_type in _ENCODINGS and role != _VARYING_WITH_SIZE:
            field.kind, field.encoding = "text", _ENCODINGS[data_type]
        conversion_unit, field.conversion = self._conversion(conversion_link, 0)
        field.unit = field.unit or conversion_unit
        if role in (_MASTER, _VIRTUAL_MASTER):
            field.master = _SYNC.get(sync, "other")
        field.all_invalid = bool(flags & _ALL_INVALID)
        field.invalid_bit = invalid_bit if flags & _HAS_INVALID_BIT else None
        if role == _VARYING and signal_data in self._groups:
            # This list must be shared, not copied, because sorting fills it later.
            field.signal_data = self._groups[signal_data].data
            field.offsets_unset = bool(self._unset & OFFSETS_UNSET)
        elif role == _VARYING:
            field.signal_data = blocks.data(signal_data).extents
        return field

    def _members(self, parent: Field, address: int, depth: int) -> list[Field]:
        """Return the parts of a channel that is a structure or an array.

        Array elements are named 'name[0]', 'name[1]' and so on.
        """
        blocks = self._blocks
        # Each axis has a size, a step in bytes, and a step for the invalidation bit.
        axes: list[tuple[int, int, int]] = []
        while address and (block := blocks.get(address, "CN", "CA")).kind == "CA":
            storage, dimensions, flags, byte_step, bit_step = blocks.values(block, "xBHIiI")
            # With another storage type, the elements lie in separate records. They are not read.
            if storage or len(axes) > _MAX_DEPTH:
                return []
            sizes = blocks.values(block, f"16x{dimensions}Q")
            for axis, size in enumerate(sizes):
                within = math.prod(sizes[:axis] if flags & _COLUMN_MAJOR else sizes[axis + 1 :])
                axes.append((size, byte_step * within, bit_step * within))
            address = block.links[0]
        members = self._fields(address, depth + 1)[0] if address else []
        if not axes:
            return members
        template = members or [replace(parent, composed=False)]
        self._count(len(template) * math.prod(size for size, _, _ in axes))
        elements = []
        for place in product(*(range(size) for size, _, _ in axes)):
            index = "".join(f"[{i}]" for i in place)
            byte, bit = (sum(i * axis[n] for i, axis in zip(place, axes, strict=True)) for n in (1, 2))
            for part in template:
                stem = parent.name if part.name.startswith(parent.name) else part.name
                invalid_bit = None if part.invalid_bit is None else part.invalid_bit + bit
                name = stem + index + part.name[len(stem) :]
                elements.append(replace(part, name=name, first=part.first + byte, invalid_bit=invalid_bit))
        return members + elements

    def _count(self, channels: int) -> None:
        self._channels += channels
        # The count is halved because it includes masters and the parts of bus events, which are not offered as channels.
        limits.check_size(channels=self._channels // 2)

    def _conversion(self, address: int, depth: int) -> tuple[str, Conversion]:
        """Return the unit and the rule that converts stored values to physical values, from the block at byte `address`.

        If the block states no unit, the unit of a rule inside it is used.
        """
        if depth > _MAX_DEPTH:
            raise damaged("a rule for scaling its stored values refers to itself")
        if address not in self._conversions:
            blocks = self._blocks
            block = blocks.get(address, "CC")
            kind, count = blocks.values(block, "B5xH")
            numbers = blocks.values(block, f"24x{count}{'Q' if kind == _BITS_TO_TEXT else 'd'}")
            units, targets = [blocks.text(block.links[1])], list[Any]()
            for link in block.links[4:]:
                if link and blocks.get(link, "TX", "MD", "CC").kind == "CC":
                    unit, inner = self._conversion(link, depth + 1)
                    units.append(unit)
                    name = blocks.text(blocks.get(link, "CC").links[0]) if kind == _BITS_TO_TEXT else ""
                    targets.append((name, inner) if kind == _BITS_TO_TEXT else inner)
                else:
                    targets.append(blocks.text(link))
            self._conversions[address] = next(filter(None, units), ""), _rule(kind, numbers, targets)
        return self._conversions[address]


def _rule(kind: int, numbers: tuple[Any, ...], targets: list[Any]) -> Conversion:
    """Return the rule that converts stored values to physical values or words, from the content of a conversion block (CC).

    `targets` contains the texts and the further rules that the block refers to.
    """
    count = len(numbers)
    if kind == _ONE_TO_ONE:
        return IDENTITY
    if kind == _LINEAR and count >= 2:
        return conversions.linear(*numbers[:2])
    if kind == _RATIONAL and count >= 6:
        return conversions.rational(numbers)
    if kind == _FORMULA and targets:
        return conversions.formula(targets[0])
    if kind in (_INTERPOLATED, _TABLE) and count and count % 2 == 0:
        return conversions.value_table(numbers, kind == _INTERPOLATED)
    if kind == _RANGES and count % 3 == 1:
        return conversions.range_table(numbers)
    if kind in (_VALUE_TO_TEXT, _RANGE_TO_TEXT):
        lows, highs = (numbers, numbers) if kind == _VALUE_TO_TEXT else (numbers[::2], numbers[1::2])
        if len(highs) == len(lows) <= len(targets):
            return NameTable(list(zip(lows, highs, targets, strict=False)), [*targets, ""][len(lows)])
    if kind == _TEXT_TO_VALUE and count:
        values = dict(zip(targets, numbers, strict=False))
        return Wording(lambda text: values.get(text, numbers[-1]))
    if kind == _TEXT_TO_TEXT and targets:
        texts = dict(zip(targets[::2], targets[1::2], strict=False))
        return Wording(lambda text: texts.get(text, targets[-1]) or text)
    if kind == _BITS_TO_TEXT:
        return Wording(lambda raw: _flag_words(int(raw), numbers, targets))
    return conversions.unknown(f"the conversion rule of type {kind} ({count} parameters)")


def _flag_words(raw: int, masks: tuple[int, ...], targets: list[Any]) -> str:
    """Return one text for an integer whose bits store several states, such as 'Pump=on|Fan=off'."""
    parts = []
    for mask, target in zip(masks, targets, strict=False):
        if isinstance(target, str):
            parts.append(target)
            continue
        name, conversion = target
        result = conversion(np.array([raw & mask], np.uint64))
        word = result.words[result.which[0]] if result.which is not None and result.which[0] >= 0 else ""
        parts.append(f"{name}={word}" if name else word)
    return "|".join(filter(None, parts))
