"""Read the unscaled values of MDF channels from the stored rows ("records") of their group. Each row is read only once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from loadspec.base.checks import Flags, Ints
from loadspec.io.formats.bit_fields import MOST_BITS, bytes_spanned, cut_out
from loadspec.io.formats.mdf.layout import Field, RecordGroup
from loadspec.io.formats.mdf.storage import PIECE, Extent, damaged, length_of, pieces
from loadspec.io.formats.text.decoding import decode_field

LENGTH_BYTES = 4  # A length of this many bytes precedes each value of varying length.
_RECORDS_AT_ONCE = 2**16


@dataclass
class Raw:
    """The unscaled values of one MDF channel, and which of them are invalid.

    Text and bytes are stored as one object per sample.
    """

    values: np.ndarray
    invalid: Flags | None = None


def is_number(field: Field) -> bool:
    """Return whether the stored values of an MDF channel can be read as numbers."""
    if field.kind == "float":
        return field.bits in (16, 32, 64)
    return field.kind == "index" or (field.kind in ("unsigned", "signed") and 0 < field.bits <= MOST_BITS)


class _Rows:
    """A reader that returns stored data as rows of `width` bytes, any number of rows at a time."""

    def __init__(self, extents: Sequence[Extent], width: int) -> None:
        self._pieces, self._width, self._rest = pieces(extents), width, memoryview(b"")

    def take(self, count: int) -> np.ndarray:
        parts, missing = [], count * self._width
        while missing:
            if not self._rest:
                if (piece := next(self._pieces, None)) is None:
                    raise damaged("it has fewer rows of samples than its header states")
                self._rest = memoryview(piece)
            parts.append(self._rest[:missing])
            self._rest, missing = self._rest[missing:], missing - len(parts[-1])
        content = parts[0] if len(parts) == 1 else b"".join(parts)
        return np.frombuffer(content, np.uint8).reshape(count, self._width)


class Records:
    """A reader for the stored rows of an MDF channel group, from first to last. Only a few MB of rows are in memory at a time."""

    def __init__(self, group: RecordGroup, fields: Sequence[Field]) -> None:
        if group.damage:
            raise damaged(f"in {group.label}, {group.damage}")
        for field in fields:
            if field.kind != "index" and not 0 <= field.first <= group.width - _width(field):
                raise damaged(f"the position of {field.name!r} lies outside the stored rows of samples")
        self._group, self._fields, self._done = group, fields, 0
        self._rows = _Rows(group.data, group.stride)
        apart = group.invalid_data
        self._invalid_rows = None if apart is None else _Rows(apart, group.invalid_width)
        self._signal_data = {f: b"".join(pieces(f.signal_data)) for f in fields if f.signal_data is not None}
        self._next_offset = dict.fromkeys(self._signal_data, 0)

    def take(self, count: int) -> dict[Field, Raw]:
        """Return a dict from each MDF channel to its next `count` unscaled samples."""
        try:
            return self.read(count)
        except _MissingValue as missing:
            raise damaged(f"a value is missing in row {missing.whole + 1:,} of {self._group.label}") from None

    def read(self, count: int) -> dict[Field, Raw]:
        """Return the next `count` samples of each channel, as `take` does, but raise `_MissingValue` if a value is missing."""
        group, found = self._group, dict[Field, Raw]()
        step = max(PIECE // max(group.stride, 1), 1)
        for start in range(0, max(count, 1), step):
            rows = self._rows.take(min(step, count - start))
            flags = self._invalid_rows.take(len(rows)) if self._invalid_rows else rows[:, group.width :]
            for field in self._fields:
                values, invalid = self._values(field, rows), _invalid(field, flags)
                if field not in found:
                    marks = None if invalid is None else np.empty(count, bool)
                    found[field] = Raw(np.empty(count, values.dtype), marks)
                found[field].values[start : start + len(rows)] = values
                if (whole := found[field].invalid) is not None:
                    whole[start : start + len(rows)] = invalid
            self._done += len(rows)
        return found

    def _values(self, field: Field, rows: np.ndarray) -> np.ndarray:
        if field.kind == "index":
            return np.arange(self._done, self._done + len(rows))
        if is_number(field):
            return cut_out(rows, field.first, field.shift, field.bits, field.kind, field.big_endian)  # type: ignore[arg-type]
        if field.signal_data is None:
            values = [row.tobytes() for row in rows[:, field.first : field.first + _width(field)]]
        else:
            offsets = cut_out(rows, field.first, field.shift, min(field.bits, MOST_BITS), "unsigned", False)
            values = self._varying(field, offsets)
        if field.kind == "text":
            texts = {value: _text(value, field.encoding) for value in set(values)}
            return np.array([texts[value] for value in values], object)
        return np.array(values, object)

    def _varying(self, field: Field, offsets: Ints) -> list[bytes]:
        """Return a channel's values of varying length, such as texts, as bytes.

        MDF stores them outside the rows, in a separate area ("signal data"). `offsets` are their byte positions in that
        area.
        """
        content, values = self._signal_data[field], list[bytes]()
        for offset in offsets.tolist():
            start = (self._next_offset[field] if field.offsets_unset else offset) + LENGTH_BYTES
            end = start + int.from_bytes(content[start - LENGTH_BYTES : start], "little")
            if end > len(content):
                raise _MissingValue(self._done + len(values))
            values.append(content[start:end])
            self._next_offset[field] = end
        return values


class _MissingValue(Exception):
    """A row refers to a value of varying length, such as a text, that is not in the file.

    `whole` is the number of complete rows before this one.
    """

    def __init__(self, whole: int) -> None:
        self.whole = whole


def records_with_data(group: RecordGroup, field: Field) -> int:
    """Return the number of rows of samples before the first row whose value of this channel is missing from the file.

    This is for values of varying length, such as texts. MDF stores them outside the rows, so they can be lost separately.
    """
    if not length_of(field.signal_data or []):
        return 0
    try:
        records = Records(group, [field])
        for start in range(0, group.count, _RECORDS_AT_ONCE):
            records.read(min(_RECORDS_AT_ONCE, group.count - start))
    except _MissingValue as missing:
        return missing.whole
    return group.count


def batches(group: RecordGroup, fields: Sequence[Field], size: int) -> Iterator[dict[Field, Raw]]:
    """Yield a dict from each of these MDF channels to its unscaled values, `size` samples at a time."""
    records = Records(group, fields)
    for start in range(0, group.count, size):
        yield records.take(min(size, group.count - start))


def _width(field: Field) -> int:
    return bytes_spanned(field.shift, field.bits)


def _invalid(field: Field, flags: np.ndarray) -> Flags | None:
    if field.all_invalid:
        return np.ones(len(flags), bool)
    if field.invalid_bit is None or not flags.shape[1]:
        return None
    byte, bit = divmod(field.invalid_bit, 8)
    if byte >= flags.shape[1]:
        raise damaged(f"the bit that marks invalid samples of {field.name!r} lies outside the stored rows")
    return flags[:, byte] >> bit & 1 > 0


def _text(value: bytes, encoding: str) -> str:
    if encoding.startswith("utf-16"):
        text = value[: len(value) // 2 * 2].decode(encoding, "replace")
        return text.split("\0")[0].lstrip("\ufeff").strip()
    return decode_field(value)  # Programs mix up Latin-1 and UTF-8, so the stated encoding is ignored.
