"""MATLAB .mat files: up to version 7 through scipy, version 7.3 through h5py."""

import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from loadspec.errors import ReadError
from loadspec.io import limits
from loadspec.io.options import ReadOptions
from loadspec.io.tables.arrays import ArraySource, variables_source

_COMPRESSED = 15


def open_source(path: Path, options: ReadOptions) -> ArraySource:
    """Numeric variables, also inside structs, where they are named `struct.field`."""
    with open(path, "rb") as file:
        header = file.read(128)
    variables = dict(_version_73(path) if header.startswith(b"MATLAB 7.3") else _classic(path, header))
    if not any(data.size > 1 for data in variables.values()):
        raise ReadError("it holds no numeric vector. Tables and timeseries objects must be saved as arrays.")
    return variables_source(variables, options)


def _classic(path: Path, header: bytes) -> Iterator[tuple[str, Any]]:
    from scipy.io import loadmat

    if header.startswith(b"MATLAB"):
        _check_elements(path, "<" if header[126:] == b"IM" else ">")
    with open(path, "rb") as file:
        variables = loadmat(file, simplify_cells=True)
    for name, value in variables.items():
        if not name.startswith("__"):
            yield from _flatten(name, value)


def _check_elements(path: Path, order: str) -> None:
    """Walk the variables' tags, so that sizes are known before scipy allocates for them."""
    size, place, unpacked = path.stat().st_size, 128, 0
    with open(path, "rb") as file:
        while place + 8 <= size:
            file.seek(place)
            kind, length = struct.unpack(order + "II", file.read(8))
            place += 8 + length
            limits.check_claim(place, size)
            if kind == _COMPRESSED:
                length = struct.unpack(order + "II", zlib.decompressobj().decompress(file.read(1024), 8))[1]
            unpacked += length
    limits.check_packing(size, unpacked)
    limits.check_size(values=unpacked / 8)


def _flatten(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for field, inner in value.items():
            yield from _flatten(f"{name}.{field}", inner)
    elif isinstance(value, list) or getattr(value, "dtype", None) == np.dtype(object):
        for number, inner in enumerate(value, 1):
            yield from _flatten(f"{name}({number})", inner)
    elif np.asarray(value).dtype.kind in "biuf":
        yield name, np.asarray(value)


def _version_73(path: Path) -> list[tuple[str, Any]]:
    import h5py

    found = []

    def visit(name: str, item: Any) -> None:
        numeric = isinstance(item, h5py.Dataset) and item.dtype.kind in "iuf" and not name.startswith("#")
        if numeric and item.attrs.get("MATLAB_class") in _NUMERIC and "MATLAB_empty" not in item.attrs:
            if item.external or item.is_virtual:
                raise ReadError(f"{name!r} points into another file, which MATLAB never writes.")
            limits.check_packing(path.stat().st_size, item.nbytes)
            found.append((name.replace("/", "."), item))

    h5py.File(path, "r").visititems(visit)
    return found


_NUMERIC = {
    b"double",
    b"single",
    b"logical",
    *(f"{u}int{n}".encode() for u in ("", "u") for n in (8, 16, 32, 64)),
}
