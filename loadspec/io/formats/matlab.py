"""Reader for MATLAB .mat files. Files up to version 7 are read with scipy, and files of version 7.3 with h5py."""

import io
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from loadspec.base.errors import ReadError
from loadspec.io import limits
from loadspec.io.cut_files import cut_short, nothing_whole
from loadspec.io.options import ReadOptions
from loadspec.io.tables.groups import Tables
from loadspec.io.tables.variables import variables_source
from loadspec.signal.channel import Finding

_HEADER = 128  # From version 5 on, a file has a header of this many bytes.
_COMPRESSED = 15
# In version 4, the tens digit of a variable's type selects its bytes per number.
_ITEM_SIZES = (8, 4, 4, 2, 2, 1)


def open_source(path: Path, options: ReadOptions) -> Tables:
    """Open the numeric variables of a MATLAB file. A variable inside a struct is named `struct.field`."""
    with open(path, "rb") as file:
        header = file.read(_HEADER)
    findings: list[Finding] = []
    if header.startswith(b"MATLAB 7."):
        from loadspec.io.formats import matlab_hdf5  # Only this version needs h5py, which is slow to import.

        variables = matlab_hdf5.variables(path, options, findings)
    else:
        variables = _up_to_v7(path, header, options, findings)
    if not any(data.size > 1 for data in variables.values()):
        if findings:
            raise nothing_whole("it ends before the values of its first vector")
        raise ReadError("it holds no numeric vector. In MATLAB, save tables and timeseries as plain arrays.")
    return variables_source(variables, options, findings)


def _up_to_v7(path: Path, header: bytes, options: ReadOptions, findings: list[Finding]) -> dict[str, Any]:
    """Return the variables of a file of version 4 to 7. If the file is cut short, return the values that remain."""
    with open(path, "rb") as file:
        has_header = header.startswith(b"MATLAB")
        if has_header and len(header) < _HEADER:
            raise nothing_whole("it ends within its header")
        order = "<" if header[126:] == b"IM" else ">"
        size = path.stat().st_size
        start, end = _last_element(file, size, order) if has_header else _last_matrix(file, size)
        file.seek(0)
        if end <= size:
            return _loaded(file)
        evidence = f"its last variable runs to byte {end:,}, but the file ends at {size:,}"
        findings.append(cut_short(options, evidence))
        whole, last = file.read(start), file.read()
    variables = _loaded(io.BytesIO(whole)) if start > _HEADER * has_header else {}
    length = end - start
    if has_header and len(last) > 8 and struct.unpack_from(order + "I", last)[0] == _COMPRESSED:
        last = zlib.decompressobj().decompress(last[8:], limits.most_unpacked(size))
        length = 8 + struct.unpack_from(order + "I", last.ljust(8), 4)[0]
    limits.check_packing(size, length)
    return variables | _recover(header if has_header else b"", last, length)


def _loaded(file: IO[bytes]) -> dict[str, Any]:
    from scipy.io import loadmat

    saved = loadmat(file, simplify_cells=True)
    return dict(pair for name, value in saved.items() if name[:2] != "__" for pair in _flatten(name, value))


def _recover(header: bytes, variable: bytes, length: int) -> dict[str, Any]:
    """Return the arrays of a variable that is cut short, with the lost values masked.

    The missing bytes are filled in twice, with different values. An element that differs between the two results is
    lost.
    """
    try:
        one, other = (_loaded(io.BytesIO(header + variable.ljust(length, fill))) for fill in (b"\0", b"\1"))
    except Exception:  # The cut removed more than values, and scipy raises many different errors for that.
        return {}
    same = {
        name: data for name, data in one.items() if data.ndim and np.shape(other.get(name, 0)) == data.shape
    }
    masked = {name: np.ma.array(data, mask=_differ(data, other[name])) for name, data in same.items()}
    return {name: data for name, data in masked.items() if data.count()}


def _differ(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return one.view(f"u{one.itemsize}") != other.view(f"u{one.itemsize}")


def _last_element(file: IO[bytes], size: int, order: str) -> tuple[int, int]:
    """Return the byte offsets at which the last variable starts and ends, in a file of version 5 or later.

    The sizes of the variables are checked against the limits here, before scipy allocates memory for them.
    """
    start, end, unpacked = _HEADER, _HEADER, 0
    while end < size:
        file.seek(end)
        kind, length = struct.unpack(order + "II", file.read(8).ljust(8, b"\0"))
        start, end = end, end + 8 + length
        if kind == _COMPRESSED:
            tag = zlib.decompressobj().decompress(file.read(1024), 8)
            length = struct.unpack(order + "II", tag.ljust(8, b"\0"))[1]
        unpacked += length if end <= size else 0
    limits.check_packing(size, unpacked)
    limits.check_size(values=unpacked / 8)
    return start, end


def _last_matrix(file: IO[bytes], size: int) -> tuple[int, int]:
    """Return the byte offsets at which the last variable starts and ends, in a file of version 4.

    In that version, each variable has a header of five numbers.
    """
    start = end = 0
    while end < size:
        file.seek(end)
        header = file.read(20).ljust(20, b"\0")
        order = "<" if int.from_bytes(header[:4], "little") < 5000 else ">"
        kind, rows, columns, imaginary, name = struct.unpack(order + "5I", header)
        if kind >= 5000 or kind // 10 % 10 >= len(_ITEM_SIZES) or imaginary > 1:
            raise ReadError("its extension suggests a MATLAB file, but it is damaged or of another format.")
        start, end = end, end + 20 + name + rows * columns * (1 + imaginary) * _ITEM_SIZES[kind // 10 % 10]
    limits.check_size(values=size / 8)
    return start, end


def _flatten(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Yield the name and array of each numeric or text value in a variable, including those inside structs and cell arrays."""
    if isinstance(value, dict):
        for field, inner in value.items():
            yield from _flatten(f"{name}.{field}", inner)
    elif isinstance(value, list) or getattr(value, "dtype", None) == np.dtype(object):
        for number, inner in enumerate(value if isinstance(value, list) or value.ndim else (), 1):
            yield from _flatten(f"{name}({number})", inner)
    elif isinstance(value, str) or np.asarray(value).dtype.kind in "biuf":
        yield name, np.asarray(value)
