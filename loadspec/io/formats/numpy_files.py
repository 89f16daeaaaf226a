"""Reader for NumPy's .npy and .npz files. Pickled objects are never loaded, because that could run any code."""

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
    """Read the header of an array, and return its shape, whether it is stored column by column, and its type."""
    if np.lib.format.read_magic(file) == (1, 0):
        return np.lib.format.read_array_header_1_0(file)
    return np.lib.format.read_array_header_2_0(file)


class _Member:
    """One array in an .npz archive. Its first 300 values are kept, and the whole array is unpacked only when more are needed."""

    def __init__(self, path: Path, name: str) -> None:
        self._path, self._name = path, name
        with zipfile.ZipFile(path) as archive, archive.open(name) as file:
            self.shape, _, self.dtype = _header(file)
            self.size = int(np.prod(self.shape, dtype=object))
            if not self.dtype.hasobject:
                claimed = file.tell() + self.size * self.dtype.itemsize
                limits.check_claim(claimed, archive.getinfo(name).file_size)
                self._start = np.frombuffer(file.read(min(self.size, 300) * self.dtype.itemsize), self.dtype)

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        limits.check_size(values=self.size)
        with np.load(self._path, allow_pickle=False) as archive:
            return archive[self._name]

    def __getitem__(self, key: Any) -> np.ndarray:
        return self._start[key] if key[0].stop <= self._start.size else np.asarray(self)[key]


def open_source(path: Path, options: ReadOptions) -> Tables:
    """Open an .npy or .npz file. Each vector becomes a channel, and so does each column of a matrix."""
    if cut_archives.is_cut(path):
        findings = [cut_short(options, cut_archives.EVIDENCE)]
        saved = {name.removesuffix(".npy"): _recover(data) for name, data in cut_archives.members(path)}
        return _cut_source(saved, options, findings, cut_archives.EVIDENCE)
    with open(path, "rb") as file:
        single = file.read(6) == b"\x93NUMPY"
    if single:
        return _open_npy(path, options)
    members = {name.removesuffix(".npy"): _Member(path, name) for name in limits.checked_archive(path)}
    if {"format_version", "kind"} <= set(members):
        raise ReadError("it holds saved cycle counts, not a recording. Open it with loadspec.load.")
    variables = {
        name: member if len(member.shape) == 1 and not member.dtype.names else np.asarray(member)
        for name, member in members.items()
        if not member.dtype.hasobject
    }
    return variables_source(variables, options)


def _open_npy(path: Path, options: ReadOptions) -> Tables:
    """Open an .npy file, which holds a single array."""
    with open(path, "rb") as file:
        try:
            shape, _, dtype = _header(file)
        except ValueError:
            if file.read(1):
                raise
            raise nothing_whole("it ends within its header") from None
        claimed, size = file.tell() + math.prod(shape) * dtype.itemsize, path.stat().st_size
    if claimed <= size or dtype.hasobject:
        return variables_source({"": np.load(path, mmap_mode="r", allow_pickle=False)}, options)
    evidence = f"its header claims {claimed:,} bytes, but there are {size:,}"
    findings = [cut_short(options, evidence)]
    limits.check_size(values=size / 8)
    return _cut_source({"": _recover(path.read_bytes())}, options, findings, evidence)


def _recover(content: bytes) -> np.ndarray | None:
    """Return the array in the bytes of an .npy file that may be cut short, or None if it cannot be read.

    Lost values are masked, so that the array stays as long as its time vector. An array with named columns is shortened
    instead.
    """
    try:
        shape, by_columns, dtype = _header(file := io.BytesIO(content))
    except ValueError:
        return None
    if dtype.hasobject or not dtype.itemsize:
        return None
    size = math.prod(shape)
    count = min((len(content) - file.tell()) // dtype.itemsize, size)
    values = np.frombuffer(content, dtype, count, file.tell())
    if dtype.names:
        return values
    limits.check_packing(len(content), size * dtype.itemsize)
    masked = np.ma.masked_all(size, dtype)
    masked[: values.size] = values
    return masked.reshape(shape, order="F" if by_columns else "C") if values.size else None


def _cut_source(
    saved: dict[str, Any], options: ReadOptions, findings: list[Finding], evidence: str
) -> Tables:
    """Return a reader for the arrays that remain in a file whose end is missing. Raise an error if no vector remains."""
    variables = {name: data for name, data in saved.items() if data is not None}
    if not any(data.size > 1 for data in variables.values()):
        raise nothing_whole(evidence)
    return variables_source(variables, options, findings)
