"""Dewesoft (.d7d, .dxd, and zipped .d7z, .dxz), through the maker's library, which is an optional extra."""

import shutil
import tempfile
import weakref
import zipfile
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any, ClassVar

from loadspec.base.checks import Floats
from loadspec.base.errors import ReadError
from loadspec.io import limits
from loadspec.io.cut_files import cut_short, nothing_whole
from loadspec.io.formats import dewesoft_streams
from loadspec.io.formats.dewesoft_library import EXPORT, Described
from loadspec.io.formats.histories import History, HistorySource, LeftOut
from loadspec.io.formats.isolated import Isolated
from loadspec.io.options import ReadOptions
from loadspec.signal.channel import Finding

_ZIPPED = (".d7z", ".dxz")  # the library tells a zipped file by these alone
_WIDEST_ARRAY = 16  # numbers a sample; a wider channel is a spectrum or matrix rather than a few loads


def _clear(library: Isolated, folder: str) -> None:
    library.stop()
    shutil.rmtree(folder, ignore_errors=True)


class _File:
    """A file in the library's hands. Each has its own process, so that a damaged one cannot spoil the next."""

    # Only the file that was read last keeps its process, or a fleet's files would fill the memory.
    _running: ClassVar[weakref.WeakSet[Isolated]] = weakref.WeakSet()

    def __init__(self, path: Path) -> None:
        self.path, self._size = path.absolute(), path.stat().st_size
        # The library unpacks a zipped file into its working folder, under names that are the same for every file.
        self._folder = tempfile.mkdtemp(prefix="loadspec-")
        self._library = Isolated("loadspec.io.formats.dewesoft_library", "Dewesoft's library", self._folder)
        weakref.finalize(self, _clear, self._library, self._folder)
        self._latest: dict[tuple[str, int, int], tuple[Floats, Floats]] = {}

    def stand_in(self, suffix: str) -> Path:
        """A temporary path that the library reads instead, and that lasts as long as this object."""
        self.path = Path(self._folder) / f"recording{suffix}"
        return self.path

    def _call(self, size: int, function: str, *arguments: Any) -> Any:
        for other in set(self._running) - {self._library}:
            other.stop()
            self._running.discard(other)
        self._running.add(self._library)
        return self._library.call(self._size + size, function, str(self.path), *arguments)

    def catalogue(self) -> tuple[list[Described], bool]:
        return self._call(0, "catalogue")

    def samples(self, channel: Described, first: int, last: int) -> tuple[Floats, Floats]:
        """Times and values come together, so the latest are kept for whichever is asked for second."""
        request = channel.key, first, last
        if request not in self._latest:
            count = (last - first) * (channel.width + 1)
            limits.check_size(values=count)
            self._latest = {request: self._call(8 * count, "read", *request)}
        return self._latest[request]


@dataclass(frozen=True)
class _Part:
    """One element of a channel's samples, or their times if `element` is None."""

    file: _File
    channel: Described
    element: int | None

    def __call__(self, first: int, last: int) -> Floats:
        time, values = self.file.samples(self.channel, first, last)
        return time if self.element is None else values[:, self.element]


def open_source(path: Path, options: ReadOptions) -> HistorySource:
    """The synchronous and asynchronous channels, each with the times that the library gives it."""
    if find_spec("dwdatareader") is None:
        raise ReadError(
            'it is a Dewesoft file, which needs the maker\'s library: pip install "loadspec[dewesoft]"'
        )
    file = _File(path)
    findings = _prepare(path, file, options)
    channels, all_fast = file.catalogue()
    limits.check_size(channels=len(channels))
    if not all_fast:
        message = (
            "The file was stored at the full rate only when triggered. The loads in between are missing."
        )
        findings.append(Finding("triggered-storing", message, "warning"))
    histories, left_out = [], LeftOut()
    for channel in channels:
        if channel.other:
            left_out.pass_over(channel.title, channel.other)
        elif channel.refusal:
            left_out.refuse(channel.title, channel.refusal)
        elif not 1 <= channel.width <= _WIDEST_ARRAY:
            left_out.refuse(
                channel.title, f"an array of more than {_WIDEST_ARRAY} numbers a sample; {EXPORT}"
            )
        else:
            for element in range(channel.width):
                title = channel.title if channel.width == 1 else f"{channel.title}[{element}]"
                values, clock = _Part(file, channel, element), _Part(file, channel, None)
                histories.append(History(title, channel.unit, channel.size, values, clock))
    return HistorySource(histories, findings, left_out)


def _prepare(path: Path, file: _File, options: ReadOptions) -> list[Finding]:
    """Check what can be checked without the library, and give the file the form that it expects."""
    with open(path, "rb") as raw:
        zipped = raw.read(2) == b"PK"
    if zipped:
        try:
            members = limits.checked_archive(path)
        except zipfile.BadZipFile:
            raise nothing_whole("it is a zip archive without its directory") from None
        if strays := [
            name for name in members if name.startswith(("/", "\\")) or ".." in name or ":" in name
        ]:
            raise ReadError(
                f"its member {strays[0]!r} would be unpacked into another folder. Export it again."
            )
    size, streams = path.stat().st_size, dewesoft_streams.streams(path)
    if lost := [stream.name for stream in streams if stream.end > size]:
        evidence = f"its index claims {max(stream.end for stream in streams):,} bytes, but there are {size:,}"
        # The set-up says what the samples mean, and is written after them. Names that end in _ are further copies.
        if any(name in ("SETUP", "EVENTS") or name.startswith(("DB", "SV")) for name in lost):
            raise nothing_whole(f"{evidence}, and samples or their set-up are lost")
        findings = [cut_short(options, evidence)]
        whole = [stream for stream in streams if stream.end <= size and not stream.name.endswith("_")]
        if not dewesoft_streams.repack(path, whole, file.stand_in(".dxz")):
            raise nothing_whole(evidence)
        message = (
            "The cut took a further copy of the set-up or events. Names and scaling are those of the first."
        )
        return [*findings, Finding("cut-file", message, "warning")]
    if zipped != (path.suffix.lower() in _ZIPPED) and (zipped or streams):
        shutil.copyfile(path, file.stand_in(".dxz" if zipped else ".dxd"))
    return []
