"""What an MDF file's blocks describe, whatever its version."""

from dataclasses import dataclass, field
from typing import Literal

from loadspec.io.formats.bit_fields import Coding
from loadspec.io.formats.mdf.conversions import IDENTITY, Conversion
from loadspec.io.formats.mdf.storage import Extent

# "index" is a virtual channel, whose raw value is the record's number.
Kind = Coding | Literal["text", "bytes", "index"]


class Lost(Exception):
    """A block lies beyond the end of the file."""


@dataclass(eq=False)
class Field:
    """A channel: where it lies in a record, and how its raw value is converted."""

    name: str
    unit: str
    kind: Kind
    first: int  # byte
    shift: int
    bits: int
    big_endian: bool = False
    conversion: Conversion = IDENTITY
    encoding: str = ""
    master: Literal["", "time", "unstated", "other"] = ""  # what it measures, if it is its group's master
    composed: bool = False  # a structure or an array, whose members are fields of their own
    all_invalid: bool = False
    invalid_bit: int | None = None
    # If the length varies, the record holds an offset into these data. Each value there follows its length.
    signal_data: list[Extent] | None = None
    offsets_unset: bool = False  # the logger left them out: the values follow in the order of the records


@dataclass(eq=False)
class Group:
    """A channel group. Each record has `width` bytes of values and then `invalid_width` of invalidation bits."""

    label: str
    record_id: int
    width: int
    count: int
    invalid_width: int = 0
    fields: list[Field] = field(default_factory=list)
    varying: bool = False  # its records are the signal data of another group's field
    remote: "Group | None" = None  # the group that holds its master
    data: list[Extent] = field(default_factory=list)
    invalid_data: list[Extent] | None = None  # where the invalidation bits are stored apart from the values
    damage: str = ""  # why its records cannot be read

    @property
    def stride(self) -> int:
        """The bytes from one record to the next in `data`."""
        return self.width + (self.invalid_width if self.invalid_data is None else 0)

    @property
    def master(self) -> Field | None:
        """Its own master; that of time, if it has several."""
        masters = [own for own in self.fields if own.master]
        return next((own for own in masters if own.master == "time"), masters[-1] if masters else None)


@dataclass(eq=False)
class DataGroup:
    """Groups that share data. If `id_bytes` is not zero, their records are mixed, each behind its group's ID."""

    groups: list[Group]
    data: list[Extent]
    id_bytes: int = 0
    id_after: int = 0  # bytes of a second ID behind each record, in MDF 3
    cut: bool = False  # some of the data, or of the groups' descriptions, lie beyond the end of the file
    open_ended: bool = False  # no length was stated, so the data run up to the next block or the file's end
    uncounted: bool = False  # the logger did not store the numbers of records


@dataclass(eq=False)
class Layout:
    """A file's data groups. `cut` is the evidence that it is cut short, if there is any."""

    data_groups: list[DataGroup]
    cut: str = ""
    epoch: float = 0.0  # the date at time zero, in seconds since 1970
