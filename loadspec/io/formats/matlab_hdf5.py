"""MATLAB 7.3 files, which are HDF5. A struct is a group; a struct array's fields and a cell hold references."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from loadspec.base.errors import ReadError
from loadspec.io import limits
from loadspec.io.cut_files import cut_short
from loadspec.io.formats.hdf5 import claimed_size
from loadspec.io.formats.hdf5_library import H5PY_ERRORS, CutFile
from loadspec.io.options import ReadOptions
from loadspec.signal.channel import Finding

_NUMERIC = re.compile(rb"double|single|logical|u?int(8|16|32|64)")
_DEEPEST = 20  # structs within structs; references may run in a circle


def variables(path: Path, options: ReadOptions, findings: list[Finding]) -> dict[str, Any]:
    """The numeric arrays, named as in the earlier versions, and not yet read."""
    import h5py

    size, claimed = path.stat().st_size, claimed_size(path)
    if claimed <= size:
        return _numeric(h5py.File(path, "r"), size)
    findings.append(cut_short(options, f"its superblock claims {claimed:,} bytes, but there are {size:,}"))
    with CutFile(path) as raw, suppress(*H5PY_ERRORS):
        raw.claimed = claimed
        with h5py.File(raw, "r") as file:
            found = _numeric(file, size, cut=True)
            whole = {name: _whole_part(item, path) for name, item in found.items() if item.ndim}
            return {name: data for name, data in whole.items() if data.count()}
    return {}


def _numeric(file: Any, size: int, cut: bool = False) -> dict[str, Any]:
    numeric, seen = {}, 0
    for variable in (name for name in file if name[0] != "#"):
        try:
            for name, item in _within(variable, file[variable], 0) if _is_own(file, variable) else ():
                limits.check_size(channels=(seen := seen + 1))
                if item is not None:
                    limits.check_packing(size, item.nbytes)
                    numeric[name] = item
        except H5PY_ERRORS as error:
            if not cut or isinstance(error, ReadError):
                raise
    return numeric


def _whole_part(item: Any, path: Path) -> np.ma.MaskedArray:
    """An array with its lost values masked, so that it stays as long as its time vector."""
    limits.check_size(values=item.size)
    whole = np.ma.masked_all(item.shape, item.dtype)
    if item.chunks is None and (place := item.id.get_offset()) is not None:
        count = min(item.size, max(path.stat().st_size - place, 0) // item.dtype.itemsize)
        whole.put(range(count), np.fromfile(path, item.dtype, count, offset=place))
        return whole
    with suppress(*H5PY_ERRORS):
        for chunk in item.iter_chunks() if item.chunks else [...]:
            whole[chunk] = item[chunk]
    return whole


def _is_own(group: Any, name: str) -> bool:
    """Whether a member is in this file. A link could lead to another."""
    import h5py

    return isinstance(group.get(name, getlink=True), h5py.HardLink)


def _within(name: str, item: Any, depth: int) -> Iterator[tuple[str, Any]]:
    """Each numeric array in an item; None for anything else, so that all of it counts towards the limit."""
    import h5py

    yield name, None
    if depth > _DEEPEST or "MATLAB_empty" in item.attrs or "MATLAB_sparse" in item.attrs:
        return
    if isinstance(item, h5py.Group):
        for field, inner in ((own, item[own]) for own in item if _is_own(item, own)):
            # A cell has a class. References without one are this field of each struct in an array.
            if _holds_references(inner) and "MATLAB_class" not in inner.attrs:
                for index, target in _targets(inner):
                    yield from _within(f"{name}{index}.{field}", target, depth + 1)
            else:
                yield from _within(f"{name}.{field}", inner, depth + 1)
    elif isinstance(item, h5py.Dataset) and (item.external or item.is_virtual):
        raise ReadError(f"{name!r} points into another file, which MATLAB never writes.")
    elif _holds_references(item):
        for index, target in _targets(item):
            yield from _within(f"{name}{index}", target, depth + 1)
    elif item.dtype.kind in "iuf" and _NUMERIC.fullmatch(item.attrs.get("MATLAB_class", b"")):
        yield name, item
    elif item.attrs.get("MATLAB_class") == b"char" and item.size == max(item.shape) < 200:
        yield name, np.array("".join(map(chr, item[...].ravel())))


def _holds_references(item: Any) -> bool:
    import h5py

    return (
        isinstance(item, h5py.Dataset) and h5py.check_ref_dtype(item.dtype) is not None and not item.external
    )


def _targets(item: Any) -> Iterator[tuple[str, Any]]:
    limits.check_size(channels=item.size)
    for number, reference in enumerate(item[...].ravel(), 1):
        if reference:
            yield f"({number})" * (item.size > 1), item.file[reference]
