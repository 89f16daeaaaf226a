"""These classes describe the content of an MDF file in the same way for every version of the format."""

from dataclasses import dataclass, field
from typing import Literal

from loadspec.io.formats.bit_fields import Coding
from loadspec.io.formats.mdf.conversions import IDENTITY, Conversion
from loadspec.io.formats.mdf.storage import Extent

# The kind "index" is a virtual channel, whose raw value is the number of the record.
Kind = Coding | Literal["text", "bytes", "index"]


class Lost(Exception):
    """A block lies beyond the end of the file, because the file is cut short."""


@dataclass(eq=False)
class Field:
    """An MDF channel: where its value is in each stored row ("record"), and how it is converted to a physical value.

    The value is `bits` bits long. It starts in the byte `first` of the row, `shift` bits above the lowest bit.
    """

    name: str
    unit: str
    kind: Kind
    first: int
    shift: int
    bits: int
    big_endian: bool = False
    conversion: Conversion = IDENTITY
    encoding: str = ""
    # If the field is the master of its group, this says what it measures.
    master: Literal["", "time", "unstated", "other"] = ""
    # A composed field is a structure or an array. Its members are separate fields.
    composed: bool = False
    all_invalid: bool = False
    invalid_bit: int | None = None
    # For values of varying length, the record holds an offset into these data. Each value there follows its length.
    signal_data: list[Extent] | None = None
    # If the logger did not write the offsets, the values are in the order of the records.
    offsets_unset: bool = False


@dataclass(eq=False)
class RecordGroup:
    """A group of MDF channels that were sampled together. Their samples are stored in `count` rows, called records.

    Each row has `width` bytes of values, and then `invalid_width` bytes whose bits mark invalid values.
    """

    label: str
    record_id: int
    width: int
    count: int
    invalid_width: int = 0
    fields: list[Field] = field(default_factory=list)
    varying: bool = False  # If true, the records are the signal data of a field in another group.
    remote: "RecordGroup | None" = None  # This other group holds the master channel.
    data: list[Extent] = field(default_factory=list)
    # This is set if the invalidation bits are stored separately from the values.
    invalid_data: list[Extent] | None = None
    damage: str = ""  # This says why the records cannot be read, if they cannot.

    @property
    def stride(self) -> int:
        """The number of bytes from the start of one stored row of samples to the start of the next."""
        return self.width + (self.invalid_width if self.invalid_data is None else 0)

    @property
    def master(self) -> Field | None:
        """The channel that is the x axis of this group (MDF's "master"), or None. Among several, a time channel is preferred."""
        masters = [member for member in self.fields if member.master]
        return next((m for m in masters if m.master == "time"), masters[-1] if masters else None)


@dataclass(eq=False)
class DataGroup:
    """One or more groups of MDF channels whose rows of samples are stored in the same part of the file.

    If `id_bytes` is not zero, the rows of the groups are mixed, and each row starts with the ID of its group.
    """

    groups: list[RecordGroup]
    data: list[Extent]
    id_bytes: int = 0
    id_after: int = 0  # In MDF 3, a second ID of this many bytes may follow each record.
    cut: bool = False  # Some data or some descriptions of groups lie beyond the end of the file.
    open_ended: bool = False  # No length is stated, so the data reach the next block or the file's end.
    uncounted: bool = False  # The logger did not store the numbers of records.


@dataclass(eq=False)
class MdfLayout:
    """The description of all channel groups in an MDF file, with the positions of their data.

    `cut` is a text that says why the end of the file seems to be missing. It is "" for a complete file.
    """

    data_groups: list[DataGroup]
    cut: str = ""
    epoch: float = 0.0  # This is the date at time zero, in seconds since 1970.
