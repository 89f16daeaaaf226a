"""Calls to h5py that list and read the content of an HDF5 file. They run in a child process and return plain data."""

import io
import math
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from loadspec.base.errors import ReadError
from loadspec.io import limits
from loadspec.io.formats.text.decoding import decode_field

LOST = "?"  # This replaces a text in the missing end of a file, so that no default value is used by mistake.
_LONGEST_LIST = 10_000  # Longer lists of names or units are not read.
# The catalogue includes the values of data sets up to this size in bytes, for at most this many data sets.
_SMALL_BYTES, _MOST_SMALL = 2**13, 4096
H5PY_ERRORS = (OSError, KeyError, RuntimeError, ValueError)


@dataclass
class DataSet:
    """The description of one HDF5 data set.

    `rows` is the number of complete entries along the first axis. `content` holds the value of a scalar or a short list
    of texts. `refusal` says why the data set cannot be read.
    """

    key: bytes
    shape: tuple[int, ...]
    dtype: np.dtype
    attributes: dict[str, Any]
    address: int
    rows: int = 0
    chunk_bytes: int = 0
    # This maps an axis to the address of its dimension scale.
    scales: dict[int, int] = field(default_factory=dict)
    content: Any = None
    values: Any = None  # A small data set brings its values along, which saves a call to the child process.
    refusal: str = ""


@dataclass
class Catalogue:
    """The content of an HDF5 file by path: the attributes of the groups, the data sets, and why other items were not opened."""

    groups: dict[str, dict[str, Any]] = field(default_factory=dict)
    data_sets: dict[str, DataSet] = field(default_factory=dict)
    refused: dict[str, str] = field(default_factory=dict)


class CutFile(io.FileIO):
    """A file whose end is missing, but which reports its original length `claimed`, because HDF5 refuses to open a shorter file.

    Reading beyond the real end raises OSError.
    """

    claimed = 0

    def seek(self, place: int, whence: int = io.SEEK_SET) -> int:
        return super().seek(self.claimed + place) if whence == io.SEEK_END else super().seek(place, whence)

    def readinto(self, buffer: Any) -> int:
        if (size := super().readinto(buffer)) != len(buffer):
            raise OSError("the data are in the missing end of the file")
        return size


@contextmanager
def opened(path: str, claimed: int) -> Iterator[Any]:
    """Open a file with h5py. If the end of the file is missing, `claimed` is its original size in bytes. Otherwise it is 0."""
    import h5py

    if not claimed:
        with h5py.File(path, "r", locking=False) as file:
            yield file
        return
    with CutFile(path) as raw:
        raw.claimed = claimed
        with h5py.File(raw, "r") as file:
            yield file


def catalogue(path: str, size: int, claimed: int) -> Catalogue:
    """List all groups and data sets that are stored in the HDF5 file itself.

    Only ordinary ("hard") links are used to find them, because other kinds of link may lead to another file.
    """
    found = Catalogue()
    try:
        with opened(path, claimed) as file:
            _walk(file, found, size, bool(claimed))
    except H5PY_ERRORS as error:
        if not claimed or isinstance(error, ReadError):
            raise
    return found


def _walk(file: Any, found: Catalogue, size: int, cut: bool) -> None:
    """Add every group and data set of an open HDF5 file to `found`. `cut` says that the end of the file is missing."""
    import h5py

    waiting, seen = [("", b"/")], set()
    while waiting:
        name, key = waiting.pop()
        limits.check_size(channels=len(found.data_sets))
        try:
            item = file[key]
            if (address := _address(item)) in seen:
                continue
            seen.add(address)
            if isinstance(item, h5py.Dataset):
                found.data_sets[name] = _data_set(item, key, size, len(found.data_sets) < _MOST_SMALL)
            elif isinstance(item, h5py.Group):
                found.groups[name] = _attributes(item)
                for link in reversed(list(item.id)):
                    inner = f"{name}/{decode_field(link)}".lstrip("/")
                    kind = item.id.links.get_info(link).type
                    if kind == h5py.h5l.TYPE_HARD:
                        waiting.append((inner, key.rstrip(b"/") + b"/" + link))
                    elif kind != h5py.h5l.TYPE_SOFT:
                        found.refused[inner] = "a link to another file, which loadspec does not follow"
        except H5PY_ERRORS:
            if not cut:
                raise
            found.refused[name or "/"] = "described in the missing end of the file"


def _address(item: Any) -> int:
    """Return the address of an item in the file, which identifies it even if several links lead to it."""
    # Unlike h5o.get_info, this does not read the chunk index, which may be lost in a cut file.
    import h5py

    low, high = h5py.h5g.get_objinfo(item.id).objno
    return low + (high << 32)


def _plain(value: Any) -> Any:
    """Convert a numpy value to a Python number, a text, or a list of these."""
    items = [decode_field(item) if isinstance(item, bytes) else item for item in np.ravel(value).tolist()]
    return items[0] if len(items) == 1 else items


def _is_cut(item: Any) -> bool:
    return item.file.driver == "fileobj"


def _is_text(dtype: np.dtype) -> bool:
    import h5py

    return h5py.check_string_dtype(dtype) is not None


def _attributes(item: Any) -> dict[str, Any]:
    """Return the attributes that are numbers or texts.

    The low-level interface is used, because h5py's `attrs` would take most of the time needed to open a file.
    """
    import h5py

    found, listed = {}, list[bytes]()
    h5py.h5a.iterate(item.id, listed.append)
    for name in listed:
        attribute = h5py.h5a.open(item.id, name)
        try:
            dtype, shape = attribute.dtype, attribute.shape
        except TypeError:  # numpy has no such type.
            continue
        if shape is None or not 0 < math.prod(shape) <= _LONGEST_LIST:
            continue
        if dtype.kind in "iuf" or _is_text(dtype):
            try:
                attribute.read(value := np.zeros(shape, dtype))
            except H5PY_ERRORS:
                # Texts of variable length are stored separately, often at the end of the file.
                if not (_is_cut(item) and _is_text(dtype)):
                    raise
                value = np.full(shape, LOST)
            found[decode_field(name)] = _plain(value)
    return found


def _data_set(item: Any, key: bytes, size: int, with_values: bool) -> DataSet:
    """Describe one data set. `size` is the size of the file in bytes."""
    import h5py

    try:
        dtype = item.dtype
    except TypeError:
        dtype = np.dtype("V1")
    found = DataSet(key, (), dtype, _attributes(item), _address(item))
    properties = item.id.get_create_plist()
    # This check comes first, because even asking a virtual data set for its shape can open its source files.
    if properties.get_layout() == h5py.h5d.VIRTUAL or properties.get_external_count():
        found.refusal = "stored in other files, which loadspec does not open"
        return found
    if item.shape is None or 0 in item.shape:
        return found
    found.shape = item.shape
    filters = [properties.get_filter(i)[0] for i in range(properties.get_nfilters())]
    if missing := [code for code in filters if not h5py.h5z.filter_avail(code)]:
        found.refusal = f"packed with the unknown HDF5 filter {missing[0]}. Save it with gzip or unpacked"
        return found
    if item.chunks:
        found.chunk_bytes = math.prod(item.chunks) * dtype.itemsize
    found.rows, written = _rows_in_file(item, size)
    if not written:
        found.refusal = "parts of it were never written"
    elif found.rows == (item.shape or (1,))[0] and found.chunk_bytes <= limits.FREELY_UNPACKED:
        short_texts = _is_text(dtype) and item.size <= _LONGEST_LIST and item.nbytes <= size
        if short_texts or (item.size == 1 and dtype.kind in "iuf"):
            found.content = _plain(item[()])
        elif with_values and dtype.kind in "biuf" and math.prod(found.shape) * dtype.itemsize <= _SMALL_BYTES:
            found.values = item[()]
    if "DIMENSION_LIST" in item.attrs:
        for axis, references in enumerate(item.attrs["DIMENSION_LIST"]):
            if len(references):
                found.scales[axis] = _address(item.file[references[0]])
    return found


def _rows_in_file(item: Any, size: int) -> tuple[int, bool]:
    """Return the number of rows that lie inside the file, and whether all rows were ever written.

    HDF5 would silently return zeros for rows that were never written.
    """
    shape = item.shape or (1,)
    if not item.chunks:
        if not item.id.get_storage_size():
            return 0, False
        if (offset := item.id.get_offset()) is None:  # The values are stored in the data set's header.
            return shape[0], True
        row = math.prod(shape[1:]) * item.id.get_type().get_size()
        return min(shape[0], max(size - offset, 0) // row), True
    per_band = math.prod(-(-n // chunk) for n, chunk in zip(shape[1:], item.chunks[1:], strict=True))
    # The chunks are counted by their first row. Those in the missing end of the file are counted under None.
    bands: Counter[int | None] = Counter()

    def count_chunk(chunk: Any) -> None:
        is_in_file = chunk.byte_offset + chunk.size <= size
        bands[chunk.chunk_offset[0] if is_in_file else None] += 1

    try:
        item.id.chunk_iter(count_chunk)
        written = bands.total() >= per_band * -(-shape[0] // item.chunks[0])
    except H5PY_ERRORS:
        if not _is_cut(item):
            raise
        written = True  # The rest of the chunk index was lost in the cut.
    rows = 0
    while rows < shape[0] and bands.get(rows) == per_band:
        rows += item.chunks[0]
    return min(rows, shape[0]), written


def read(path: str, claimed: int, key: bytes, member: str | None, selection: tuple[Any, ...]) -> Any:
    """Return the part `selection` of an HDF5 data set as an array. If the data set is a table, `member` names the column."""
    with opened(path, claimed) as file:
        item = file[key]
        return np.asarray((item.fields(member) if member else item)[selection])
