"""MATLAB 7.3 files, which are HDF5. A struct is a group; a struct array's fields and a cell hold references."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from loadspec.channel import Finding
from loadspec.errors import ReadError
from loadspec.io import limits
from loadspec.io.options import ReadOptions

_NUMERIC = {
    b"double",
    b"single",
    b"logical",
    *(f"{u}int{n}".encode() for u in ("", "u") for n in (8, 16, 32, 64)),
}
_DEEPEST = 20  # structs within structs; references may run in a circle


def variables(path: Path, options: ReadOptions, findings: list[Finding]) -> dict[str, Any]:
    """The numeric arrays, named as in the earlier versions, and not yet read."""
    import h5py

    file = h5py.File(path, "r")
    found = (pair for name, item in _members(file) if name[0] != "#" for pair in _within(name, item, 0))
    numeric = {}
    for number, (name, item) in enumerate(islice(found, limits.MAX_CHANNELS + 1), 1):
        limits.check_size(channels=number)
        if item is not None:
            limits.check_packing(path.stat().st_size, item.nbytes)
            numeric[name] = item
    return numeric


def _members(group: Any) -> list[tuple[str, Any]]:
    import h5py

    return [(name, group[name]) for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink)]


def _within(name: str, item: Any, depth: int) -> Iterator[tuple[str, Any]]:
    """Each numeric array in an item; None for anything else, so that all of it counts towards the limit."""
    import h5py

    yield name, None
    if depth > _DEEPEST or "MATLAB_empty" in item.attrs or "MATLAB_sparse" in item.attrs:
        return
    if isinstance(item, h5py.Group):
        for field, inner in _members(item):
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
    elif item.dtype.kind in "iuf" and item.attrs.get("MATLAB_class") in _NUMERIC:
        yield name, item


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
