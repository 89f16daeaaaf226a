"""NumPy's .npy and .npz. Pickled objects are never loaded."""

import io
import math
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np

from loadspec.base.errors import ReadError
from loadspec.io import limits
from loadspec.io.cut_files import cut_short, nothing_whole
from loadspec.io.formats import cut_archives
from loadspec.io.options import ReadOptions
from loadspec.io.tables.groups import Tables
from loadspec.io.tables.variables import variables_source
from loadspec.signal.channel import Finding


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    """An array's shape, whether it is stored by columns, and its type."""
    if np.lib.format.read_magic(file) == (1, 0):
        return np.lib.format.read_array_header_1_0(file)
    return np.lib.format.read_array_header_2_0(file)


class _Member:
    """An array in an archive, unpacked when it is first sliced beyond its start."""

    def __init__(self, path: Path, name: str) -> None:
        self._path, self._name = path, name
        with zipfile.ZipFile(path) as archive, archive.open(name) as file:
            self.shape, _, self.dtype = _header(file)
            self.size = int(np.prod(self.shape, dtype=object))
            if not self.dtype.hasobject:
                limits.check_claim(
                    file.tell() + self.size * self.dtype.itemsize, archive.getinfo(name).file_size
                )
                self._start = np.frombuffer(file.read(min(self.size, 300) * self.dtype.itemsize), self.dtype)

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        limits.check_size(values=self.size)
        with np.load(self._path, allow_pickle=False) as archive:
            return archive[self._name]

    def __getitem__(self, key: Any) -> np.ndarray:
        return self._start[key] if key[0].stop <= self._start.size else np.asarray(self)[key]


def open_source(path: Path, options: ReadOptions) -> Tables:
    """Vectors are channels, and so are the columns of a matrix."""
    if cut_archives.is_cut(path):
        findings = [cut_short(options, cut_archives.EVIDENCE)]
        saved = {name.removesuffix(".npy"): _whole_part(data) for name, data in cut_archives.members(path)}
        return _of_cut_file(saved, options, findings, cut_archives.EVIDENCE)
    with open(path, "rb") as file:
        single = file.read(6) == b"\x93NUMPY"
    if single:
        return _single(path, options)
    members = {name.removesuffix(".npy"): _Member(path, name) for name in limits.checked_archive(path)}
    if {"format_version", "kind"} <= set(members):
        raise ReadError("it holds saved counts, not a recording. Open it with loadspec.load.")
    plain = {name: m for name, m in members.items() if not m.dtype.hasobject}
    variables = {
        name: m if len(m.shape) == 1 and not m.dtype.names else np.asarray(m) for name, m in plain.items()
    }
    return variables_source(variables, options)


def _single(path: Path, options: ReadOptions) -> Tables:
    with open(path, "rb") as file:
        try:
            shape, _, kind = _header(file)
        except ValueError:
            if file.read(1):
                raise
            raise nothing_whole("it ends within its header") from None
        claimed, size = file.tell() + math.prod(shape) * kind.itemsize, path.stat().st_size
    if claimed <= size or kind.hasobject:
        return variables_source({"": np.load(path, mmap_mode="r", allow_pickle=False)}, options)
    evidence = f"its header claims {claimed:,} bytes, but there are {size:,}"
    findings = [cut_short(options, evidence)]
    limits.check_size(values=size / 8)
    return _of_cut_file({"": _whole_part(path.read_bytes())}, options, findings, evidence)


def _whole_part(content: bytes) -> np.ndarray | None:
    """An array with its lost values masked, so that it stays as long as its time vector."""
    try:
        shape, by_columns, kind = _header(file := io.BytesIO(content))
    except ValueError:
        return None
    if kind.hasobject or not kind.itemsize:
        return None
    size = math.prod(shape)
    values = np.frombuffer(
        content, kind, min((len(content) - file.tell()) // kind.itemsize, size), file.tell()
    )
    if kind.names:
        return values
    limits.check_packing(len(content), size * kind.itemsize)
    masked = np.ma.masked_all(size, kind)
    masked[: values.size] = values
    return masked.reshape(shape, order="F" if by_columns else "C") if values.size else None


def _of_cut_file(
    saved: dict[str, Any], options: ReadOptions, findings: list[Finding], evidence: str
) -> Tables:
    variables = {name: data for name, data in saved.items() if data is not None}
    if not any(data.size > 1 for data in variables.values()):
        raise nothing_whole(evidence)
    return variables_source(variables, options, findings)
