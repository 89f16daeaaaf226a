"""Find the vectors (series of numbers) in an HDF5 file, with their names and units. Their times are found in `hdf5`."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from loadspec.io import limits, names
from loadspec.io.formats.hdf5_attributes import Attributes
from loadspec.io.formats.hdf5_library import Catalogue, DataSet
from loadspec.io.formats.histories import History, LeftOut, Samples, seconds_per
from loadspec.io.names import Entry

# The arguments are a data set, its member and a selection.
Read = Callable[[DataSet, str | None, tuple[Any, ...]], Any]
_NUMBERS = "biuf"
# A data set with such a name takes the name and unit of its group.
_NAMELESS = ("data", "value", "values", "y")
_PANDAS_ADVICE = "a pandas HDFStore. Open it with pandas.read_hdf, and save it as Parquet or CSV"
_NETCDF_DIMENSION = "This is a netCDF dimension but not a netCDF variable"


@dataclass(frozen=True, eq=False)
class Vector:
    """One vector of numbers in an HDF5 file.

    `length` is the number of samples that the file claims, even if it is cut short. `scope` is the path of the vector's
    group, or of the table or matrix of which it is a column.
    """

    history: History
    length: int
    scope: str
    data_set: DataSet
    attributes: Attributes
    scale: int | None  # This is the address of the dimension scale along the vector.


def _read_vector(
    read: Read, data_set: DataSet, member: str | None, axis: int, column: int, first: int, last: int
) -> Any:
    """Read the unscaled samples from `first` up to `last` of one vector of an HDF5 data set.

    Time runs along `axis`. In a matrix, `column` is the vector's index along the other axis. In a table, `member` is the
    name of its column.
    """
    selection: list[Any] = [column if size > 1 else 0 for size in data_set.shape]
    selection[axis] = slice(first, last)
    raw = read(data_set, member, tuple(selection))
    return raw.astype(np.uint8) if raw.dtype.kind == "b" else raw


def _physical(stored: Samples, attrs: Attributes, first: int, last: int) -> Any:
    """Read samples, scale them, and set missing values to NaN, as the attributes of their data set prescribe."""
    values = raw = stored(first, last)
    # The CF (Climate and Forecast) conventions define these attributes for packed and missing values.
    factor, offset = attrs.number("scale_factor"), attrs.number("add_offset")
    if factor is not None or offset is not None:
        values = raw.astype(float) * (1 if factor is None else factor) + (offset or 0)
    for name in ("_FillValue", "missing_value"):
        if (marker := attrs.number(name)) is not None and (missing := raw == marker).any():
            values = np.where(missing, np.nan, values)
    return values


def parent(path: str) -> str:
    return path.rpartition("/")[0]


def group_attributes(catalogue: Catalogue) -> dict[str, Attributes]:
    """Return the attributes of each group. Data sets that hold a scalar or a list of texts also count as attributes."""
    merged = {path: dict(attributes) for path, attributes in catalogue.groups.items()}
    for path, data_set in catalogue.data_sets.items():
        if data_set.content is not None:
            group, _, name = path.rpartition("/")
            merged[group].setdefault(name, data_set.content)
            if unit := Attributes(data_set.attributes).unit:
                merged[group].setdefault(f"{name} unit", unit)
    return {path: Attributes(attributes) for path, attributes in merged.items()}


def vectors(
    catalogue: Catalogue, groups: dict[str, Attributes], read: Read, left_out: LeftOut
) -> list[Vector]:
    """Return all numeric vectors in the file. Data sets that give no vector are recorded in `left_out`."""
    for path, reason in catalogue.refused.items():
        left_out.refuse(path, reason)
    stores = [path for path, attrs in groups.items() if "pandas_type" in attrs]
    for path in stores:
        left_out.refuse(path or "/", _PANDAS_ADVICE)
    within_stores = tuple(f"{path}/".lstrip("/") for path in stores)
    lengths: dict[str, set[int]] = {}
    for path, data_set in catalogue.data_sets.items():
        name = path.rpartition("/")[2]
        if len(data_set.shape) == 1 and _is_time(name, Attributes(data_set.attributes).unit):
            lengths.setdefault(parent(path), set()).add(data_set.shape[0])
    found: list[Vector] = []
    for path, data_set in catalogue.data_sets.items():
        attrs = Attributes(data_set.attributes)
        if path.startswith(within_stores) or attrs.text("NAME").startswith(_NETCDF_DIMENSION):
            continue
        if data_set.refusal:
            left_out.refuse(path, data_set.refusal)
        elif reason := _why_no_history(data_set, attrs):
            left_out.skip(path, reason)
        elif data_set.dtype.kind in "iu" and (name := attrs.vague_scaling()):
            reason = f"integers that may need scaling by {name!r}, but loadspec applies only scale_factor and add_offset"
            left_out.refuse(path, reason)
        else:
            group = groups[parent(path)]
            axis = _time_axis(data_set, attrs, group, lengths.get(parent(path), set()))
            limits.check_size(channels=len(found) + math.prod(data_set.shape) // data_set.shape[axis])
            found += _columns(path, data_set, attrs, group, axis, read, left_out)
    return found


def _is_time(title: str, unit: str = "") -> bool:
    return names.is_time_name(Entry(title, unit, title))


def _why_no_history(data_set: DataSet, attrs: Attributes) -> str:
    """Return the reason why a data set is not a time history, or "" if it can be one."""
    long_axes = sum(size > 1 for size in data_set.shape)
    if not data_set.dtype.names and data_set.dtype.kind not in _NUMBERS:
        return "not real numbers"
    if not long_axes:
        return "fewer than two values"
    if long_axes > (1 if data_set.dtype.names else 2) or attrs.text("CLASS") == "IMAGE":
        return "too many dimensions"
    if attrs.x_unit and seconds_per(attrs.x_unit) is None:
        return f"its x axis is not time, but has the unit {attrs.x_unit}"
    return ""


def _time_axis(data_set: DataSet, attrs: Attributes, group: Attributes, time_lengths: set[int]) -> int:
    """Return the axis of a data set along which time runs.

    The first choice is an axis as long as a time vector, the second is an axis without column names, and the last is
    the longer axis.
    """

    def rank(axis: int) -> tuple[bool, bool, int]:
        size = data_set.shape[axis]
        return size in time_lengths, not (attrs.columns(size) or group.columns(size)), size

    return max((axis for axis, size in enumerate(data_set.shape) if size > 1), key=rank)


def _columns(
    path: str,
    data_set: DataSet,
    attrs: Attributes,
    group: Attributes,
    axis: int,
    read: Read,
    left_out: LeftOut,
) -> Iterator[Vector]:
    """Yield the vectors of one data set: the data set itself, the columns of a matrix, or the named columns of a table."""
    owner, _, name = path.rpartition("/")
    length, members = data_set.shape[axis], data_set.dtype.names
    count = len(members) if members else math.prod(data_set.shape) // length
    titles, units, scope = [name], [attrs.unit], owner
    if members:
        titles, scope, owner = list(members), path, path
        units = attrs.units(count) or [attrs.unit_of(member) for member in members]
    elif count > 1:
        scope, titles = path, attrs.columns(count) or group.columns(count)
        units = attrs.units(count) or group.units(count) or [""] * count
        if titles:
            owner = path
        # SIMA writes x and y in this form.
        elif count == 2 and attrs.x_unit and attrs.time_base(attrs.x_unit) is None:
            titles, units = ["time", name], [attrs.x_unit, attrs.unit]
        else:
            titles = [f"{name} {column + 1}" for column in range(count)]
    elif owner and name.casefold() in _NAMELESS:
        owner, _, titles[0] = owner.rpartition("/")
        units = [attrs.unit or group.unit]
    loads = [i for i, title in enumerate(titles) if not _is_time(title)]
    # A single unit on a matrix applies to all its loads. On a table, it is used only if the table has exactly one load.
    if not any(units) and not attrs.units(count) and (not members or len(loads) == 1):
        units = [attrs.unit if i in loads else "" for i in range(count)]
    for column, (title, unit) in enumerate(zip(titles, units, strict=True)):
        member = members[column] if members else None
        if member and data_set.dtype[member].kind not in _NUMBERS:
            left_out.skip(f"{path}/{member}", "a column whose entries are not single real numbers")
            continue
        entry = names.entries([title], [unit])[0]
        if not entry.unit and _is_time(entry.name):
            entry = replace(entry, unit=attrs.x_unit or group.x_unit)
        size = _count_in_file(data_set, axis, 0 if members else column)
        stored = partial(_read_vector, read, data_set, member, axis, column)
        history = History(entry.name, entry.unit, size, partial(_physical, stored, attrs), group=owner)
        yield Vector(history, length, scope, data_set, attrs, data_set.scales.get(axis))


def _count_in_file(data_set: DataSet, axis: int, column: int) -> int:
    """Return how many samples of a vector are in the file, which may be cut short."""
    if axis == 0:
        return data_set.rows
    row = column if data_set.shape[0] > 1 else 0
    return data_set.shape[axis] if row < data_set.rows else 0
