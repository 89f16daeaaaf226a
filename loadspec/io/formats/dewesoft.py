"""Reader for Dewesoft files (.d7d, .dxd, and the zipped .d7z and .dxz). It needs Dewesoft's library, an optional extra."""

import shutil
import tempfile
import weakref
import zipfile
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any, ClassVar

from loadspec.base.checks import Floats
from loadspec.base.errors import ReadError
from loadspec.io import limits
from loadspec.io.cut_files import cut_short, nothing_whole
from loadspec.io.formats import dewesoft_library, dewesoft_streams
from loadspec.io.formats.dewesoft_library import EXPORT, ChannelInfo
from loadspec.io.formats.histories import History, HistorySource, LeftOut
from loadspec.io.formats.isolated import IsolatedLibrary
from loadspec.io.options import ReadOptions
from loadspec.signal.channel import Finding

_ZIPPED = (".d7z", ".dxz")  # The library recognises a zipped file only by these extensions.
_WIDEST_ARRAY = 16  # A channel with more numbers per sample is a spectrum or a matrix, not a few loads.


def _clean_up(library: IsolatedLibrary, folder: str) -> None:
    library.stop()
    shutil.rmtree(folder, ignore_errors=True)


class _DewesoftFile:
    """A Dewesoft file that is read by the library in a child process.

    Each file has a separate process, so that a damaged file cannot affect the next one.
    """

    # Only the file that was read last keeps its process. Otherwise the files of a whole fleet would fill the memory.
    _running: ClassVar[weakref.WeakSet[IsolatedLibrary]] = weakref.WeakSet()

    def __init__(self, path: Path) -> None:
        self.path, self._size = path.absolute(), path.stat().st_size
        # The library unpacks every zipped file into its working folder under the same names, so each file needs a
        # separate folder.
        self._folder = tempfile.mkdtemp(prefix="loadspec-")
        self._library = IsolatedLibrary(dewesoft_library.__name__, "Dewesoft's library", self._folder)
        weakref.finalize(self, _clean_up, self._library, self._folder)
        self._latest: dict[tuple[str, int, int], tuple[Floats, Floats]] = {}

    def substitute_path(self, suffix: str) -> Path:
        """Return a temporary path that the library will read instead of the original. It is deleted with this object."""
        self.path = Path(self._folder) / f"recording{suffix}"
        return self.path

    def _call(self, size: int, function: str, *arguments: Any) -> Any:
        for other in set(self._running) - {self._library}:
            other.stop()
            self._running.discard(other)
        self._running.add(self._library)
        return self._library.call(self._size + size, function, str(self.path), *arguments)

    def catalogue(self) -> tuple[list[ChannelInfo], bool]:
        return self._call(0, "catalogue")

    def times(self, channel: ChannelInfo, first: int, last: int) -> Floats:
        """Return the times of a channel's samples from `first` up to `last`."""
        return self._samples(channel, first, last)[0]

    def values(self, channel: ChannelInfo, element: int, first: int, last: int) -> Floats:
        """Return a channel's values from `first` up to `last`. If each sample has several numbers, `element` selects one."""
        return self._samples(channel, first, last)[1][:, element]

    def _samples(self, channel: ChannelInfo, first: int, last: int) -> tuple[Floats, Floats]:
        """Return the times and values of a range of samples.

        Dewesoft's library returns both together, but loadspec asks for the times and the values in separate calls. The
        latest result is therefore cached.
        """
        request = channel.key, first, last
        if request not in self._latest:
            count = (last - first) * (channel.width + 1)
            limits.check_size(values=count)
            self._latest = {request: self._call(8 * count, "read", *request)}
        return self._latest[request]


def open_source(path: Path, options: ReadOptions) -> HistorySource:
    """Open the channels of a Dewesoft file, with even or uneven time steps.

    Each channel has the times that Dewesoft's library reports.
    """
    if find_spec("dwdatareader") is None:
        raise ReadError(
            "it is a Dewesoft file, which needs Dewesoft's library. "
            'To install that, run this in your clone of loadspec: pip install ".[dewesoft]"'
        )
    file = _DewesoftFile(path)
    findings = _prepare(path, file, options)
    channels, always_full_rate = file.catalogue()
    limits.check_size(channels=len(channels))
    if not always_full_rate:
        message = "The logger stored all samples only around trigger events. The loads between these events are missing."
        findings.append(Finding("triggered-storing", message, "warning"))
    histories, left_out = [], LeftOut()
    for channel in channels:
        if channel.why_no_history:
            left_out.skip(channel.title, channel.why_no_history)
        elif channel.refusal:
            left_out.refuse(channel.title, channel.refusal)
        elif not 1 <= channel.width <= _WIDEST_ARRAY:
            reason = f"an array of more than {_WIDEST_ARRAY} numbers per sample. {EXPORT}"
            left_out.refuse(channel.title, reason)
        else:
            clock = partial(file.times, channel)
            for element in range(channel.width):
                title = channel.title if channel.width == 1 else f"{channel.title}[{element}]"
                values = partial(file.values, channel, element)
                histories.append(History(title, channel.unit, channel.size, values, clock))
    return HistorySource(histories, findings, left_out)


def _prepare(path: Path, file: _DewesoftFile, options: ReadOptions) -> list[Finding]:
    """Check a file before Dewesoft's library opens it. Return the warnings if the end of the file is missing.

    If the library cannot read the file as it is, the library gets a repaired or renamed copy instead.
    """
    with open(path, "rb") as raw:
        zipped = raw.read(2) == b"PK"
    if zipped:
        try:
            members = limits.checked_archive(path)
        except zipfile.BadZipFile:
            raise nothing_whole("it is a zip archive without its table of contents") from None
        for name in members:
            if name.startswith(("/", "\\")) or ".." in name or ":" in name:
                raise ReadError(
                    f"the file {name!r} inside it would be unpacked into another folder. Export it again."
                )
    size, streams = path.stat().st_size, dewesoft_streams.streams(path)
    if lost := [stream.name for stream in streams if stream.end > size]:
        evidence = f"its table of contents claims {max(stream.end for stream in streams):,} bytes, but there are {size:,}"
        # The set-up describes the samples and is written after them. Streams whose names end in _ are further copies.
        if any(name in ("SETUP", "EVENTS") or name.startswith(("DB", "SV")) for name in lost):
            raise nothing_whole(f"{evidence}, and samples or the channel settings are lost")
        warning = cut_short(options, evidence)
        whole = [stream for stream in streams if stream.end <= size and not stream.name.endswith("_")]
        if not dewesoft_streams.repack(path, whole, file.substitute_path(".dxz")):
            raise nothing_whole(evidence)
        message = "A later copy of the channel settings or events is lost. Names and scaling come from the first copy."
        return [warning, Finding("cut-file", message, "warning")]
    if zipped != (path.suffix.lower() in _ZIPPED) and (zipped or streams):
        shutil.copyfile(path, file.substitute_path(".dxz" if zipped else ".dxd"))
    return []
