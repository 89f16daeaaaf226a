"""NI TDMS, through npTDMS."""

import io
import logging
from collections.abc import Callable, Iterator
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from nptdms import TdmsFile, scaling
from nptdms.log import log_manager

from loadspec.io import names
from loadspec.io.cut_files import cut_findings, damaged, nothing_whole
from loadspec.io.formats.tdms_chunks import slicer
from loadspec.io.options import ReadOptions
from loadspec.io.tables.arrays import Array, ArraySource

_LEAD_IN = 28  # bytes before each segment
_CUT = "its last segment is incomplete, as when the logger never closed it"
# LabVIEW counts from 1904, so an earlier start is relative to the recording's.
_RELATIVE = np.datetime64("1905")


def open_source(path: Path, options: ReadOptions) -> ArraySource:
    """Time comes from the waveform's start and increment, or from a time channel in the same group."""
    log_manager.set_level(logging.ERROR)
    readable, cut = _check_segments(path)
    findings = cut_findings(options, _CUT if cut else "", readable)
    # Given an open file, npTDMS ignores an index file beside it, which may be stale.
    file = TdmsFile.open(io.BufferedReader(_Start(path, readable)) if cut else open(path, "rb"))  # noqa: SIM115
    every = ((group, channel) for group in file.groups() for channel in group.channels() if len(channel))
    found = [(group.name, channel, own) for group, channel in every if (own := _array(file, group, channel))]
    if cut and not found:
        raise nothing_whole(_CUT)
    groups: dict[str, list[Array]] = {}
    starts = [_start(channel, array) for _, channel, array in found]
    for (group, _, array), lag in zip(found, _lags(starts), strict=True):
        groups.setdefault(group, []).append(replace(array, origin=array.origin + lag))
    source = ArraySource({name: _clocked(arrays, cut) for name, arrays in groups.items()}, options, findings)
    if dates := [start for start in starts if start is not None and start >= _RELATIVE]:
        source.header_epoch = float((min(dates) - np.datetime64("1970-01-01")) / np.timedelta64(1, "s"))
    return source


def _array(file: Any, group: Any, channel: Any) -> Array | None:
    about = channel.properties
    unit = str(about.get("unit_string") or about.get("NI_UnitDescription") or "")
    if unknown := _unknown_scale(about, group.properties, file.properties):
        refusal = (
            f"{channel.name!r} holds raw counts, and its scale of type {unknown!r} cannot be applied. "
            "Export it scaled from LabVIEW or DIAdem."
        )
        return Array(channel.name, len(channel), np.zeros, unit, refusal=refusal)
    if channel.dtype.kind not in "biufMO":
        return None
    scale = names.SECONDS.get(names.fold(str(about.get("wf_xunit_string") or "s")), 0.0)
    step, origin = (scale * float(about.get(key, 0)) for key in ("wf_increment", "wf_start_offset"))
    read = slicer(file, channel)
    array = Array(
        channel.name, len(channel), partial(read, 0), unit, stream=partial(_stream, read, len(channel))
    )
    return replace(array, step=step, origin=origin) if step > 0 and channel.dtype.kind != "M" else array


def _unknown_scale(*levels: dict[str, Any]) -> str | None:
    """Faced with one, npTDMS only logs, and gives the raw counts. A channel's scale comes before its group's."""
    for about in levels:
        kinds = [str(kind) for key, kind in about.items() if fnmatchcase(key, "NI_Scale[[]*]_Scale_Type")]
        if scaling.get_scaling(about, {}, {}) is not None:
            break
        if kinds and about.get("NI_Scaling_Status") != "scaled" and about.get("NI_Number_Of_Scales") != 0:
            return " + ".join(kinds)
    return None


def _stream(read: Callable[[int, int], Any], total: int, size: int) -> Iterator[Any]:
    return (read(first, size) for first in range(0, total, size))


def _start(channel: Any, array: Array) -> np.datetime64 | None:
    if array.refusal:
        return None
    start = channel.properties.get("wf_start_time") if array.step else None
    start = channel.read_data(0, 1)[0] if channel.dtype.kind == "M" else start
    return start if isinstance(start, np.datetime64) else None


def _lags(starts: list[np.datetime64 | None]) -> list[float]:
    """Seconds from the earliest start to each."""
    earliest: dict[bool, np.datetime64] = {}
    for start in sorted(own for own in starts if own is not None):
        earliest.setdefault(bool(start < _RELATIVE), start)
    second = np.timedelta64(1, "s")
    return [0.0 if own is None else float((own - earliest[bool(own < _RELATIVE)]) / second) for own in starts]


def _clocked(arrays: list[Array], cut: bool) -> list[Array]:
    """A group's arrays, so that its time channel, if it has one, can serve them."""
    clocks = [a for a in arrays if names.is_time_title(a.title, plain=True)]
    clocks += [a for a in arrays if not a.refusal and not a.step and a.fetch(1).dtype.kind == "M"]
    if not clocks:
        return arrays
    # An increment of 1 is what LabVIEW writes for an array that has none.
    arrays = [replace(a, step=None, origin=0.0) if a.step == 1 else a for a in arrays]
    if not cut or clocks[0].step:
        return arrays
    # The cut leaves the first channels of the last segment longer than the others.
    size = min(a.size for a in arrays if not a.step and 2 * a.size >= clocks[0].size)
    return [a if a.step or not 0 < size < a.size else replace(a, size=size, stream=None) for a in arrays]


class _Start(io.FileIO):
    """A file's first bytes."""

    def __init__(self, path: Path, size: int) -> None:
        super().__init__(path)
        self._size = size

    def readinto(self, buffer: Any) -> int | None:
        return super().readinto(memoryview(buffer).cast("B")[: max(self._size - self.tell(), 0)])

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return super().seek(self._size + offset) if whence == io.SEEK_END else super().seek(offset, whence)


def _check_segments(path: Path) -> tuple[int, bool]:
    """How many bytes npTDMS may read, and whether the file is cut. It would read on, and only log it."""
    size, place = path.stat().st_size, 0
    with open(path, "rb") as file:
        while place < size:
            file.seek(place)
            lead = file.read(_LEAD_IN)
            if len(lead) < _LEAD_IN or not any(lead):  # space that was reserved and never written is zeros
                return place, True
            if not lead.startswith(b"TDSm"):
                raise damaged(f"no segment starts at byte {place:,}")
            order: Any = "big" if lead[4] & 0x40 else "little"
            end, data = (place + _LEAD_IN + int.from_bytes(lead[at : at + 8], order) for at in (12, 20))
            if end > size:
                return (size if data < size else place), True
            place = end
    return size, False
