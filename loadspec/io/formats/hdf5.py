"""Reader for HDF5 files of any layout. The times of each vector come from a time vector or a time step in the file."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from loadspec.base.errors import ReadError
from loadspec.io import limits, names
from loadspec.io.clock_rules import disagreement
from loadspec.io.cut_files import cut_findings
from loadspec.io.formats.binary import HeaderReader
from loadspec.io.formats.hdf5_attributes import Attributes, StatedTimeBase
from loadspec.io.formats.hdf5_blocks import block_histories
from loadspec.io.formats.hdf5_library import LOST, Catalogue, DataSet
from loadspec.io.formats.hdf5_vectors import Vector, group_attributes, parent, vectors
from loadspec.io.formats.histories import History, HistorySource, LeftOut
from loadspec.io.formats.isolated import IsolatedLibrary
from loadspec.io.formats.time_vectors import TimeVector, time_vector, with_clock
from loadspec.io.named_clock import timed_by
from loadspec.io.options import ReadOptions
from loadspec.io.recording import ChannelReader
from loadspec.signal.channel import Finding

SIGNATURE = b"\x89HDF\r\n\x1a\n"
_SMALLEST_USER_BLOCK = 512  # The size of a longer user block is a power of two.
_FREQUENCIES = ("f", "freq", "freqs", "frequency", "frequencies", "frequenz")
# One child process serves all files, because starting a process takes longer than reading most files.
_LIBRARY = IsolatedLibrary("loadspec.io.formats.hdf5_library", "the HDF5 library")


def superblock(path: Path) -> int | None:
    """Return the position in bytes at which the HDF5 header (the "superblock") starts, or None if there is none.

    It is at the start of the file, unless the writing program put its own data (a "user block") before it.
    """
    offset, size = 0, path.stat().st_size
    with open(path, "rb") as file:
        while offset < size:
            file.seek(offset)
            if file.read(len(SIGNATURE)) == SIGNATURE:
                return offset
            offset = 2 * offset or _SMALLEST_USER_BLOCK
    return None


def claimed_size(path: Path) -> int:
    """Return the size in bytes that an HDF5 file should have according to its header."""
    if (start := superblock(path)) is None:
        raise ReadError("it has no HDF5 header. The file is cut short, or has another format.")
    with open(path, "rb") as file:
        file.seek(start)
        header = HeaderReader(file)
        fixed = header.take(16)
        version = fixed[8]
        width = fixed[13] if version < 2 else fixed[9]
        file.seek(start + {0: 24, 1: 28}.get(version, 12))
        base, _, end = (int.from_bytes(header.take(width), "little") for _ in range(3))
    if version > 3 or width not in (2, 4, 8) or not base <= end < 2**62:
        raise ReadError("its HDF5 header is damaged. Export it again.")
    return start + end - base


def open_source(path: Path, options: ReadOptions) -> ChannelReader:
    """Open the vectors of an HDF5 file, including the columns of matrices and tables.

    A name that occurs more than once gets the path of its group as a prefix.
    """
    size, claimed, full_path = path.stat().st_size, claimed_size(path), str(path.resolve())
    evidence = f"its HDF5 header claims {claimed:,} bytes, but there are {size:,}"
    claimed = claimed if claimed > size else 0

    def read(data_set: DataSet, member: str | None, selection: tuple[Any, ...]) -> Any:
        if data_set.values is not None:
            return data_set.values[selection].copy()
        count = next(part.stop - part.start for part in selection if isinstance(part, slice))
        unpacked = max(count * data_set.dtype.itemsize, data_set.chunk_bytes)
        limits.check_packing(size, unpacked)
        return _LIBRARY.call(size + unpacked, "read", full_path, claimed, data_set.key, member, selection)

    catalogue: Catalogue = _LIBRARY.call(size, "catalogue", full_path, size, claimed)
    groups, left_out = group_attributes(catalogue), LeftOut()
    histories = in_blocks = block_histories(catalogue, groups, read)
    if not in_blocks:
        found = vectors(catalogue, groups, read, left_out)
        histories = list(_TimeBaseFinder(found, groups, options.time).histories(left_out))
    findings = cut_findings(options, evidence if claimed else "", any(history.size for history in histories))
    for history in (history for history in histories if claimed and not history.size):
        left_out.refuse(_path(history), "stored in the missing end of the file")
    source = HistorySource(histories, findings, left_out)
    return timed_by(options.time, source) if in_blocks and options.time else source


def _path(history: History) -> str:
    return f"{history.group}/{history.title}".lstrip("/")


def _enclosing_scopes(scope: str) -> list[str]:
    """Return the path of a table or group, followed by the paths of the groups that contain it, up to the root."""
    scopes = [scope]
    while scopes[-1]:
        scopes.append(parent(scopes[-1]))
    return scopes


class _TimeBaseFinder:
    """A search for the times that belong to each vector of an HDF5 file.

    The first choice is the time vector that the user named. The second is the vector that the file attaches as the x axis
    (a "dimension scale"). After that, the nearest group is used that has a time step among its attributes, or a time vector
    of the same length. The vector's own attributes come before those of its group.
    """

    def __init__(self, found: list[Vector], groups: dict[str, Attributes], time: str | None) -> None:
        self._found, self._groups = found, groups
        wanted = (time or "").strip("/").casefold()
        self._given = [
            v for v in found if wanted in (v.history.title.casefold(), _path(v.history).casefold())
        ]
        if time and not self._given:
            raise ReadError(f"there is no time column {time!r}.")
        self._clocks: dict[Vector, TimeVector] = {}
        self._by_scope_and_length: dict[tuple[str, int], list[TimeVector]] = {}
        scales = (vector for vector in found if vector.attributes.text("CLASS") == "DIMENSION_SCALE")
        self._scales = {scale.data_set.address: scale for scale in scales}
        for vector in found:
            if clock := time_vector(vector.history, vector in self._given):
                self._clocks[vector] = clock
                self._by_scope_and_length.setdefault((vector.scope, vector.length), []).append(clock)
        frequencies = (vector for vector in found if vector.history.title.casefold() in _FREQUENCIES)
        self._spectra = {(vector.scope, vector.length) for vector in frequencies if _rises(vector.history)}

    def histories(self, left_out: LeftOut) -> Iterator[History]:
        """Yield each load vector as a history with its times. Time vectors, other x axes and frequency spectra are left out."""
        loads = (v for v in self._found if v not in self._clocks or not self._clocks[v].has_time_name)
        chosen = [(vector, *self._time_base(vector)) for vector in loads]
        clocks_in_use = {clocks[0] for _, stated, clocks in chosen if clocks and stated is None}
        for vector, stated, clocks in chosen:
            history, scale = vector.history, self._scales.get(vector.scale or -1)
            if self._clocks.get(vector) in clocks_in_use:
                continue
            if scale and not clocks and stated is None and scale.history.size:
                left_out.skip(_path(history), f"its x axis is {scale.history.title}, not time")
            elif self._scales.get(vector.data_set.address) is vector:
                left_out.skip(_path(history), "the x axis of other data")
            elif self._is_spectrum(vector, clocks):
                left_out.skip(_path(history), "a frequency spectrum")
            else:
                yield _checked_history(history, stated, clocks)

    def _is_spectrum(self, vector: Vector, clocks: list[TimeVector]) -> bool:
        """Return whether a vector belongs to a frequency vector of the same length and has no time base of its own."""
        if clocks or (vector.scope, vector.length) not in self._spectra:
            return False
        # The group's attributes are ignored, because its sample rate may describe the history from which a spectrum was
        # computed.
        return vector.attributes.time_base(vector.attributes.x_unit) is None

    def _time_base(self, vector: Vector) -> tuple[StatedTimeBase | None, list[TimeVector]]:
        """Return the time step and start that HDF5 attributes state for a vector (or None), and the possible time vectors."""
        scopes = _enclosing_scopes(vector.scope)
        if given := [v for v in self._given if v.length == vector.length and v in self._clocks]:
            near = [v for scope in scopes for v in given if v.scope == scope]
            if near or len(given) == 1:
                return None, [self._clocks[(near or given)[0]]]
        if scale := self._scales.get(vector.scale or -1):
            return None, [self._clocks[scale]] if scale in self._clocks else []
        around = [self._groups[scope] for scope in scopes if scope in self._groups]
        x_unit = next((level.x_unit for level in (vector.attributes, *around) if level.x_unit), "")
        stated = vector.attributes.time_base(x_unit)
        for scope in scopes:
            if stated is None and scope in self._groups:
                stated = self._groups[scope].time_base(x_unit)
            clocks = self._best_clocks(vector, scope)
            if clocks and stated and (stated.assumed or stated.doubt):
                return None, clocks
            if stated or clocks:
                return stated, clocks
        return None, []

    def _best_clocks(self, vector: Vector, scope: str) -> list[TimeVector]:
        """Return the time vectors in one group or table that match this vector best, with the best one first."""
        clocks = self._by_scope_and_length.get((scope, vector.length), [])
        load_words = names.own_words(vector.history.title) - names.SECONDS.keys()

        def rank(clock: TimeVector) -> tuple[int, bool, bool]:
            # 'Force_time' belongs to 'Force' and 't2' belongs to 'F2'. A plain 'time' belongs to any other vector.
            title = clock.history.title
            words = names.own_words(title) - names.SECONDS.keys() if clock.has_time_name else set()
            return len(words) if words <= load_words else -1, bool(clock.history.unit), clock.has_time_name

        ranked = sorted(clocks, key=rank, reverse=True)
        # Other good matches are returned too, so that the user can be warned if they disagree with the best.
        best = max(map(rank, clocks), default=(0,))
        return [
            clock
            for clock in ranked
            if rank(clock) == best or (clock.has_time_name and rank(clock)[0] == best[0])
        ]


def _rises(history: History) -> bool:
    """Return whether the first values of a vector increase strictly."""
    head = history.values(0, min(history.size, 100)) if history.size > 1 else None
    return head is not None and bool((head[1:] > head[:-1]).all())


def _same_duration(one: TimeVector, other: TimeVector) -> bool:
    """Return whether two time vectors cover the same duration."""
    (start, end), (other_start, other_end) = one.ends, other.ends
    return math.isclose(end - start, other_end - other_start, rel_tol=1e-4)


def _checked_history(history: History, stated: StatedTimeBase | None, clocks: list[TimeVector]) -> History:
    """Return the history with its times, and with a note or warning about anything uncertain in its times or its unit."""
    findings = []
    if history.unit == LOST:
        message = f"The unit of {history.title!r} is unknown, because it was in the missing end of the file."
        findings.append(Finding("cut-file", message, "warning"))
    if stated and stated.doubt:
        message = f"The times of {history.title!r} are unknown, because {stated.doubt}. Give the sample rate with --rate."
        findings.append(Finding("clocks-disagree", message, "warning"))
    elif stated and stated.assumed:
        note = f"The HDF5 attribute {stated.assumed!r} was read as the time step in seconds. If that is wrong, give --rate."
        findings.append(Finding("time-unit", note))
    elif stated is None and (rivals := [c for c in clocks[1:] if not _same_duration(c, clocks[0])]):
        findings.append(disagreement(repr(clocks[0].history.title), repr(rivals[0].history.title)))
    return with_clock(replace(history, findings=tuple(findings)), stated.clock if stated else None, clocks)
