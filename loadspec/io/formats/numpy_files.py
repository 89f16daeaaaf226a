"""NumPy's .npy and .npz. Pickled objects are never loaded."""

import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from loadspec.errors import ReadError
from loadspec.io import limits
from loadspec.io.options import ReadOptions
from loadspec.io.tables.arrays import ArraySource, variables_source


class _Member:
    """An array in an archive, unpacked when it is first sliced beyond its start."""

    def __init__(self, path: Path, name: str) -> None:
        self._path, self._name = path, name
        with zipfile.ZipFile(path) as archive, archive.open(name) as file:
            version = np.lib.format.read_magic(file)
            read = (
                np.lib.format.read_array_header_1_0
                if version == (1, 0)
                else np.lib.format.read_array_header_2_0
            )
            self.shape, _, self.dtype = read(file)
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


def open_source(path: Path, options: ReadOptions) -> ArraySource:
    """Vectors are channels, and so are the columns of a matrix."""
    if not zipfile.is_zipfile(path) or path.suffix.lower() == ".npy":
        # Mapping fails at once if the header claims more than the file holds.
        return variables_source({"": np.load(path, mmap_mode="r", allow_pickle=False)}, options)
    members = {name.removesuffix(".npy"): _Member(path, name) for name in limits.checked_archive(path)}
    if {"format_version", "kind"} <= set(members):
        raise ReadError("it holds saved counts, not a recording. Open it with loadspec.load.")
    plain = {name: m for name, m in members.items() if not m.dtype.hasobject}
    variables = {
        name: m if len(m.shape) == 1 and not m.dtype.names else np.asarray(m) for name, m in plain.items()
    }
    return variables_source(variables, options)
