"""The vectors in an HDF5 file's data sets: each one's name, unit and values, but not yet its time."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from loadspec.io import limits, names
from loadspec.io.formats.hdf5_attributes import Attributes
from loadspec.io.formats.hdf5_library import Catalogue, DataSet
from loadspec.io.formats.histories import History, LeftOut, seconds_per
from loadspec.io.names import Entry

Read = Callable[[DataSet, str | None, tuple[Any, ...]], Any]  # a data set, its member and a selection
_NUMBERS = "biuf"
_NAMELESS = ("data", "value", "values", "y")  # such a data set has its group's name and unit
_NETCDF_DIMENSION = "This is a netCDF dimension but not a netCDF variable"


@dataclass(frozen=True, eq=False)
class Vector:
    """`length` is the claimed size; `scope` is the group, or the table that it is a column of."""

    history: History
    length: int
    scope: str
    data_set: DataSet
    attributes: Attributes
    scale: int | None  # the address of the dimension scale along it


@dataclass(frozen=True)
class _Values:
    """A slice along `axis`, at `column` of the one other axis that is longer than 1."""

    read: Read
    data_set: DataSet
    member: str | None
    axis: int
    column: int
    attributes: Attributes

    def __call__(self, first: int, last: int) -> Any:
        selection: list[Any] = [self.column if size > 1 else 0 for size in self.data_set.shape]
        selection[self.axis] = slice(first, last)
        raw = self.read(self.data_set, self.member, tuple(selection))
        raw = raw.astype(np.uint8) if raw.dtype.kind == "b" else raw
        # The CF conventions' attributes for packed and missing values.
        factor, offset = self.attributes.number("scale_factor"), self.attributes.number("add_offset")
        values = raw
        if factor is not None or offset is not None:
            values = raw.astype(float) * (1 if factor is None else factor) + (offset or 0)
        for name in ("_FillValue", "missing_value"):
            if (mark := self.attributes.number(name)) is not None and (missing := raw == mark).any():
                values = np.where(missing, np.nan, values)
        return values


def parent(path: str) -> str:
    return path.rpartition("/")[0]


def group_attributes(catalogue: Catalogue) -> dict[str, Attributes]:
    """Each group's attributes, among which its scalars and lists of texts count."""
    merged = {path: dict(own) for path, own in catalogue.groups.items()}
    for path, data_set in catalogue.data_sets.items():
        if data_set.content is not None:
            group, _, name = path.rpartition("/")
            merged[group].setdefault(name, data_set.content)
            if unit := Attributes(data_set.attributes).unit:
                merged[group].setdefault(f"{name} unit", unit)
    return {path: Attributes(own) for path, own in merged.items()}


def vectors(
    catalogue: Catalogue, groups: dict[str, Attributes], read: Read, left_out: LeftOut
) -> list[Vector]:
    """The vectors of numbers. What has none goes to `left_out`."""
    for path, reason in catalogue.refused.items():
        left_out.refuse(path, reason)
    stores = [path for path, own in groups.items() if "pandas_type" in own]
    for path in stores:
        left_out.refuse(
            path or "/", "a pandas HDFStore: pandas reads it with read_hdf, and writes Parquet or CSV"
        )
    within_stores = tuple(f"{path}/".lstrip("/") for path in stores)
    lengths: dict[str, set[int]] = {}
    for path, data_set in catalogue.data_sets.items():
        name = path.rpartition("/")[2]
        if len(data_set.shape) == 1 and is_time(name, Attributes(data_set.attributes).unit):
            lengths.setdefault(parent(path), set()).add(data_set.shape[0])
    found: list[Vector] = []
    for path, data_set in catalogue.data_sets.items():
        own = Attributes(data_set.attributes)
        if path.startswith(within_stores) or own.text("NAME").startswith(_NETCDF_DIMENSION):
            continue
        if data_set.refusal:
            left_out.refuse(path, data_set.refusal)
        elif reason := _why_no_history(data_set, own):
            left_out.pass_over(path, reason)
        elif data_set.dtype.kind in "iu" and (name := own.vague_scaling()):
            left_out.refuse(
                path, f"integers with an attribute {name!r}: only scale_factor and add_offset are applied"
            )
        else:
            group = groups[parent(path)]
            axis = _time_axis(data_set, own, group, lengths.get(parent(path), set()))
            limits.check_size(channels=len(found) + math.prod(data_set.shape) // data_set.shape[axis])
            found += _columns(path, data_set, own, group, axis, read, left_out)
    return found


def is_time(title: str, unit: str = "") -> bool:
    return names.is_time_name(Entry(title, unit, title))


def _why_no_history(data_set: DataSet, own: Attributes) -> str:
    long_axes = sum(size > 1 for size in data_set.shape)
    if not data_set.dtype.names and data_set.dtype.kind not in _NUMBERS:
        return "not real numbers"
    if not long_axes:
        return "one value or none"
    if long_axes > (1 if data_set.dtype.names else 2) or own.text("CLASS") == "IMAGE":
        return "too many dimensions"
    if own.x_unit and seconds_per(own.x_unit) is None:
        return f"values against {own.x_unit}, not time"
    return ""


def _time_axis(data_set: DataSet, own: Attributes, group: Attributes, time_lengths: set[int]) -> int:
    """The axis that is as long as a time vector, or else the one without names, or else the longer."""

    def rank(axis: int) -> tuple[bool, bool, int]:
        size = data_set.shape[axis]
        return size in time_lengths, not (own.columns(size) or group.columns(size)), size

    return max((axis for axis, size in enumerate(data_set.shape) if size > 1), key=rank)


def _columns(
    path: str, data_set: DataSet, own: Attributes, group: Attributes, axis: int, read: Read, left_out: LeftOut
) -> Iterator[Vector]:
    owner, _, name = path.rpartition("/")
    length, members = data_set.shape[axis], data_set.dtype.names
    count = len(members) if members else math.prod(data_set.shape) // length
    titles, units, scope = [name], [own.unit], owner
    if members:
        titles, scope, owner = list(members), path, path
        units = own.units(count) or [own.unit_of(member) for member in members]
    elif count > 1:
        scope, titles = path, own.columns(count) or group.columns(count)
        units = own.units(count) or group.units(count) or [""] * count
        if titles:
            owner = path
        elif count == 2 and own.x_unit and own.time_base(own.x_unit) is None:  # as SIMA writes x and y
            titles, units = ["time", name], [own.x_unit, own.unit]
        else:
            titles = [f"{name} {column + 1}" for column in range(count)]
    elif owner and name.casefold() in _NAMELESS:
        owner, _, titles[0] = owner.rpartition("/")
        units = [own.unit or group.unit]
    loads = [i for i, title in enumerate(titles) if not is_time(title)]
    # One unit for a matrix is that of all its loads; in a table it is certain only where there is one.
    if not any(units) and not own.units(count) and (not members or len(loads) == 1):
        units = [own.unit if i in loads else "" for i in range(count)]
    for column, (title, unit) in enumerate(zip(titles, units, strict=True)):
        member = members[column] if members else None
        if member and data_set.dtype[member].kind not in _NUMBERS:
            left_out.pass_over(f"{path}/{member}", "not one real number a row")
            continue
        entry = names.entries([title], [unit])[0]
        if not entry.unit and is_time(entry.name):
            entry = replace(entry, unit=own.x_unit or group.x_unit)
        size = _whole(data_set, axis, 0 if members else column)
        values = _Values(read, data_set, member, axis, column, own)
        history = History(entry.name, entry.unit, size, values, group=owner)
        yield Vector(history, length, scope, data_set, own, data_set.scales.get(axis))


def _whole(data_set: DataSet, axis: int, column: int) -> int:
    """How many of a vector's samples the file holds."""
    if axis == 0:
        return data_set.rows
    row = column if data_set.shape[0] > 1 else 0
    return data_set.shape[axis] if row < data_set.rows else 0
