"""Raw CAN frames in an MDF file, as ASAM's bus logging stores them."""

import numpy as np

from loadspec.base.errors import ReadError
from loadspec.io import limits
from loadspec.io.formats.bit_fields import bytes_spanned
from loadspec.io.formats.can_frames import FD_LENGTHS, IDENTIFIER_MASK, Frames, padded
from loadspec.io.formats.mdf.layout import Field, Group
from loadspec.io.formats.mdf.meaning import seconds, seconds_per_unit
from loadspec.io.formats.mdf.records import Records

_FRAME = "CAN_DataFrame"
_BUS_PREFIXES = ("CAN_", "LIN_", "FLX_", "ETH_")
_EXTENDED_BIT = 31  # of the ID, where there is no IDE


def holds_bus_events(group: Group) -> bool:
    """Whether its records are the traffic of a bus, and not signals."""
    return any(f.name.startswith(_BUS_PREFIXES) and f.name.endswith(".BusChannel") for f in group.fields)


def holds_can_frames(group: Group) -> bool:
    """Whether it has CAN data frames."""
    return group.count > 0 and any(field.name == _FRAME for field in group.fields)


def frames(group: Group) -> Frames:
    """The group's frames."""
    limits.check_size(values=4 * group.count)
    parts = {field.name.rpartition(".")[2]: field for field in reversed(group.fields)}
    master = group.master
    if master is None or not seconds_per_unit(master):
        raise ReadError(f"the CAN frames in {group.label} have no time. Export it again.")
    if not {"ID", "DataBytes"} <= parts.keys() or not {"DataLength", "DLC"} & parts.keys():
        raise ReadError(f"the CAN frames in {group.label} lack an ID, a length or data. Export it again.")
    parts["DataBytes"] = _as_bytes(parts["DataBytes"], group)
    wanted = {
        n: parts[n] for n in ("ID", "IDE", "DLC", "DataLength", "BusChannel", "DataBytes") if n in parts
    }
    raw = Records(group, [master, *wanted.values()]).take(group.count)
    payloads = raw[wanted.pop("DataBytes")].values.tolist()
    column = {n: f.conversion(raw[f].values).numbers.astype(np.int64) for n, f in wanted.items()}
    stored = np.array([len(payload) for payload in payloads], np.int64)
    length = (
        column["DataLength"] if "DataLength" in column else np.take(FD_LENGTHS, column["DLC"], mode="clip")
    )
    return Frames(
        seconds(master, raw[master]),
        column.get("BusChannel", np.zeros(group.count, np.int64)),
        column["ID"] & IDENTIFIER_MASK,
        column["IDE"] > 0 if "IDE" in column else column["ID"] >> _EXTENDED_BIT != 0,
        np.minimum(length, stored),
        padded(b"".join(payloads), stored),
    )


def _as_bytes(field: Field, group: Group) -> Field:
    """The data bytes as they lie in the record, also where they are declared as one number or as an array."""
    if field.signal_data is not None:
        return field
    elements = [own for own in group.fields if own.name.startswith(f"{field.name}[")]
    end = max(own.first + bytes_spanned(own.shift, own.bits) for own in (field, *elements))
    return Field(field.name, "", "bytes", field.first, 0, 8 * (end - field.first))
