"""Reader for MATLAB 7.3 files, which are HDF5 files.

A struct is stored as a group. A cell array, and each field of a struct array, is stored as a data set of references.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from loadspec.base.errors import ReadError
from loadspec.io import limits
from loadspec.io.cut_files import cut_short
from loadspec.io.formats.hdf5 import claimed_size
from loadspec.io.formats.hdf5_library import H5PY_ERRORS, opened
from loadspec.io.options import ReadOptions
from loadspec.signal.channel import Finding

_NUMERIC = re.compile(rb"double|single|logical|u?int(8|16|32|64)")
_DEEPEST = 20  # Nesting is limited, because references may form a loop.


def variables(path: Path, options: ReadOptions, findings: list[Finding]) -> dict[str, Any]:
    """Return the numeric arrays and short texts of the file, with the same names as in earlier MATLAB versions.

    The arrays of a complete file are read only on demand. If the end of the file is missing, they are read at once, as
    NumPy masked arrays in which the lost values are masked.
    """
    size, claimed = path.stat().st_size, claimed_size(path)
    if claimed <= size:
        return _numeric(h5py.File(path, "r"), size)
    findings.append(cut_short(options, f"its HDF5 header claims {claimed:,} bytes, but there are {size:,}"))
    with suppress(*H5PY_ERRORS), opened(str(path), claimed) as file:
        found = _numeric(file, size, cut=True)
        masked = {name: _recover(item, path) for name, item in found.items() if item.ndim}
        return {name: data for name, data in masked.items() if data.count()}
    return {}


def _numeric(file: Any, size: int, cut: bool = False) -> dict[str, Any]:
    numeric, seen = {}, 0
    for variable in (name for name in file if name[0] != "#"):
        try:
            if not _is_hard_link(file, variable):
                continue
            for name, item in _arrays_in(variable, file[variable], 0):
                limits.check_size(channels=(seen := seen + 1))
                if item is not None:
                    limits.check_packing(size, item.nbytes)
                    numeric[name] = item
        except H5PY_ERRORS as error:
            if not cut or isinstance(error, ReadError):
                raise
    return numeric


def _recover(item: Any, path: Path) -> np.ma.MaskedArray:
    """Read an array from a file whose end is missing. Lost values are masked, so the array stays as long as its time vector."""
    limits.check_size(values=item.size)
    masked = np.ma.masked_all(item.shape, item.dtype)
    if item.chunks is None and (start := item.id.get_offset()) is not None:
        count = min(item.size, max(path.stat().st_size - start, 0) // item.dtype.itemsize)
        masked.put(range(count), np.fromfile(path, item.dtype, count, offset=start))
        return masked
    with suppress(*H5PY_ERRORS):
        for chunk in item.iter_chunks() if item.chunks else [...]:
            masked[chunk] = item[chunk]
    return masked


def _is_hard_link(group: Any, name: str) -> bool:
    """Return whether an item of an HDF5 group is an ordinary ("hard") link. Any other link could lead to another file."""
    return isinstance(group.get(name, getlink=True), h5py.HardLink)


def _arrays_in(name: str, item: Any, depth: int) -> Iterator[tuple[str, Any]]:
    """Yield the name and data of each numeric array and short text inside an HDF5 group or data set.

    Every visited item is also yielded with None, so that the caller can count the items and stop if there are too many.
    """
    yield name, None
    if depth > _DEEPEST or "MATLAB_empty" in item.attrs or "MATLAB_sparse" in item.attrs:
        return
    if isinstance(item, h5py.Group):
        for field, inner in ((key, item[key]) for key in item if _is_hard_link(item, key)):
            # A cell array has a class. References without a class hold this field of each struct in a struct array.
            if _holds_references(inner) and "MATLAB_class" not in inner.attrs:
                for index, target in _targets(inner):
                    yield from _arrays_in(f"{name}{index}.{field}", target, depth + 1)
            else:
                yield from _arrays_in(f"{name}.{field}", inner, depth + 1)
    elif isinstance(item, h5py.Dataset) and (item.external or item.is_virtual):
        raise ReadError(f"the data of {name!r} are in another file. Save the variable again with MATLAB.")
    elif _holds_references(item):
        for index, target in _targets(item):
            yield from _arrays_in(f"{name}{index}", target, depth + 1)
    elif item.dtype.kind in "iuf" and _NUMERIC.fullmatch(item.attrs.get("MATLAB_class", b"")):
        yield name, item
    elif item.attrs.get("MATLAB_class") == b"char" and item.size == max(item.shape) < 200:
        yield name, np.array("".join(map(chr, item[...].ravel())))


def _holds_references(item: Any) -> bool:
    is_local_data = isinstance(item, h5py.Dataset) and not item.external
    return is_local_data and h5py.check_ref_dtype(item.dtype) is not None


def _targets(item: Any) -> Iterator[tuple[str, Any]]:
    """Yield the items that a data set of references points to, each with its index as MATLAB writes it, such as "(2)"."""
    limits.check_size(channels=item.size)
    for number, reference in enumerate(item[...].ravel(), 1):
        if reference:
            yield f"({number})" * (item.size > 1), item.file[reference]
