"""What h5py finds in a file, as plain data. These functions run in a process of their own."""

import io
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from loadspec.base.errors import ReadError
from loadspec.io import limits
from loadspec.io.formats.text.decoding import decode_field

LOST = "?"  # stands for a text that the cut has taken, so that no default is used in its place
_LONGEST_LIST = 10_000  # of names or units
_SMALL, _MOST_SMALL = 2**13, 4096  # bytes of a data set whose values come with the catalogue, and how many do
H5PY_ERRORS = (OSError, KeyError, RuntimeError, ValueError)


@dataclass
class DataSet:
    """`rows` is how far it is whole along its first axis. `content` is that of a scalar or a short list of texts."""

    key: bytes
    shape: tuple[int, ...]
    dtype: np.dtype
    attributes: dict[str, Any]
    address: int
    rows: int = 0
    chunk_bytes: int = 0
    scales: dict[int, int] = field(default_factory=dict)  # by axis, the address of its dimension scale
    content: Any = None
    values: Any = None  # of a small one, which is not worth a call of its own
    refusal: str = ""


@dataclass
class Catalogue:
    """By path: the groups' attributes, the data sets, and why others were not opened."""

    groups: dict[str, dict[str, Any]] = field(default_factory=dict)
    data_sets: dict[str, DataSet] = field(default_factory=dict)
    refused: dict[str, str] = field(default_factory=dict)


class CutFile(io.FileIO):
    """A cut file that shows its claimed length, since HDF5 opens no other. To read what it lacks is an error."""

    claimed = 0

    def seek(self, place: int, whence: int = io.SEEK_SET) -> int:
        return super().seek(self.claimed + place) if whence == io.SEEK_END else super().seek(place, whence)

    def readinto(self, buffer: Any) -> int:
        if (size := super().readinto(buffer)) != len(buffer):
            raise OSError("beyond the cut")
        return size


@contextmanager
def _opened(path: str, claimed: int) -> Iterator[Any]:
    """`claimed` is the length that a cut file should have, and 0 for a whole one."""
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
    """Everything that hard links lead to. No other link is followed, since it may leave the file."""
    found = Catalogue()
    try:
        with _opened(path, claimed) as file:
            _walk(file, found, size, bool(claimed))
    except H5PY_ERRORS as error:
        if not claimed or isinstance(error, ReadError):
            raise
    return found


def _walk(file: Any, found: Catalogue, size: int, cut: bool) -> None:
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
                        found.refused[inner] = "a link to another file, which is never followed"
        except H5PY_ERRORS:
            if not cut:
                raise
            found.refused[name or "/"] = "described after the cut"


def _address(item: Any) -> int:
    # Unlike h5o.get_info, this does not walk a chunk index, which a cut may have taken.
    import h5py

    low, high = h5py.h5g.get_objinfo(item.id).objno
    return low + (high << 32)


def _plain(value: Any) -> Any:
    """A number, a text or a list of them."""
    items = [decode_field(item) if isinstance(item, bytes) else item for item in np.ravel(value).tolist()]
    return items[0] if len(items) == 1 else items


def _is_cut(item: Any) -> bool:
    return item.file.driver == "fileobj"


def _is_text(dtype: np.dtype) -> bool:
    import h5py

    return h5py.check_string_dtype(dtype) is not None


def _attributes(item: Any) -> dict[str, Any]:
    """The numbers and texts. h5py's own `attrs` would take most of the time to open a file."""
    import h5py

    found, listed = {}, list[bytes]()
    h5py.h5a.iterate(item.id, listed.append)
    for name in listed:
        attribute = h5py.h5a.open(item.id, name)
        try:
            dtype, shape = attribute.dtype, attribute.shape
        except TypeError:  # a type that numpy lacks
            continue
        if shape is None or not 0 < math.prod(shape) <= _LONGEST_LIST:
            continue
        if dtype.kind in "iuf" or _is_text(dtype):
            try:
                attribute.read(value := np.zeros(shape, dtype))
            except H5PY_ERRORS:
                # Texts of variable length are kept apart, often at the file's end.
                if not (_is_cut(item) and _is_text(dtype)):
                    raise
                value = np.full(shape, LOST)
            found[decode_field(name)] = _plain(value)
    return found


def _data_set(item: Any, key: bytes, size: int, with_values: bool) -> DataSet:
    import h5py

    try:
        dtype = item.dtype
    except TypeError:
        dtype = np.dtype("V1")
    found = DataSet(key, (), dtype, _attributes(item), _address(item))
    properties = item.id.get_create_plist()
    # This comes first: even to ask a virtual data set for its shape can open its sources.
    if properties.get_layout() == h5py.h5d.VIRTUAL or properties.get_external_count():
        found.refusal = "stored in other files, which are never opened"
        return found
    if item.shape is None or 0 in item.shape:
        return found
    found.shape = item.shape
    filters = [properties.get_filter(i)[0] for i in range(properties.get_nfilters())]
    if missing := [code for code in filters if not h5py.h5z.filter_avail(code)]:
        found.refusal = f"packed with HDF5 filter {missing[0]}: write it again with gzip or unpacked"
        return found
    if item.chunks:
        found.chunk_bytes = math.prod(item.chunks) * dtype.itemsize
    found.rows, written = _whole_rows(item, size)
    if not written:
        found.refusal = "parts of it were never written"
    elif found.rows == (item.shape or (1,))[0] and found.chunk_bytes <= limits.FREELY_UNPACKED:
        short_texts = _is_text(dtype) and item.size <= _LONGEST_LIST and item.nbytes <= size
        if short_texts or (item.size == 1 and dtype.kind in "iuf"):
            found.content = _plain(item[()])
        elif with_values and dtype.kind in "biuf" and math.prod(found.shape) * dtype.itemsize <= _SMALL:
            found.values = item[()]
    if "DIMENSION_LIST" in item.attrs:
        for axis, references in enumerate(item.attrs["DIMENSION_LIST"]):
            if len(references):
                found.scales[axis] = _address(item.file[references[0]])
    return found


def _whole_rows(item: Any, size: int) -> tuple[int, bool]:
    """The rows that lie within the file, and whether all were written: HDF5 would make up zeros for the others."""
    shape = item.shape or (1,)
    if not item.chunks:
        if not item.id.get_storage_size():
            return 0, False
        if (offset := item.id.get_offset()) is None:  # it is stored in its own header
            return shape[0], True
        row = math.prod(shape[1:]) * item.id.get_type().get_size()
        return min(shape[0], max(size - offset, 0) // row), True
    per_band = math.prod(-(-n // chunk) for n, chunk in zip(shape[1:], item.chunks[1:], strict=True))
    bands: dict[int, int] = {}
    count = 0

    def note(chunk: Any) -> None:
        nonlocal count
        count += 1
        if chunk.byte_offset + chunk.size <= size:
            bands[chunk.chunk_offset[0]] = bands.get(chunk.chunk_offset[0], 0) + 1

    try:
        item.id.chunk_iter(note)
        written = count >= per_band * -(-shape[0] // item.chunks[0])
    except H5PY_ERRORS:
        if not _is_cut(item):
            raise
        written = True  # the cut has taken the rest of the index
    rows = 0
    while rows < shape[0] and bands.get(rows) == per_band:
        rows += item.chunks[0]
    return min(rows, shape[0]), written


def read(path: str, claimed: int, key: bytes, member: str | None, selection: tuple[Any, ...]) -> Any:
    """A selection from a data set, or from one member of a compound one."""
    with _opened(path, claimed) as file:
        item = file[key]
        return np.asarray((item.fields(member) if member else item)[selection])
