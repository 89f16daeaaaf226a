"""A recording holds named channels, and loads each one when it is first used."""

import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

import numpy as np

from loadspec.base import checks
from loadspec.base.errors import ChannelError, LoadspecError, LoadspecWarning, ReadError, blamed, located
from loadspec.base.words import duration, quantity
from loadspec.io import names
from loadspec.io.clock_rules import AGREEMENT
from loadspec.io.names import Entry
from loadspec.signal.alignment import same_clock, whole_modes
from loadspec.signal.channel import Channel, Finding
from loadspec.signal.result import ChannelGroup

if TYPE_CHECKING:
    import pandas as pd

# A stream yields successive chunks of several channels. The keys are the positions of the channels.
Stream = Iterator[dict[int, Channel]]

_MOST_PANELS = 12


class ChannelReader(Protocol):
    """The interface that the reader of every format offers.

    `entries` lists the channels. `findings` are the notes and warnings that concern the whole file, and are added to each
    of its channels.

    Two members are optional. A reader sets `applies_rate` if it applies the user's sample rate itself. A reader has the
    method `epoch(position)` if it knows the date at which a channel's time is zero.
    """

    entries: list[Entry]
    findings: list[Finding]

    def load(self, positions: Sequence[int]) -> list[Channel]:
        """Load and return the channels that have these indices in the channel list `entries`."""


@runtime_checkable
class Streaming(Protocol):
    """The additional methods of a reader that can read a long channel piece by piece (in chunks)."""

    def size(self, position: int) -> float:
        """Return the number of samples in a channel. It may be an estimate."""

    def streams(self, positions: Sequence[int], size: int) -> list[Stream]:
        """Return iterators that yield the channels in pieces of about `size` samples.

        Channels that are read from the file together share one iterator.
        """


def replaced_time(rate: float, step: float | None) -> Finding:
    """Return a note that the user's sample rate replaced the times in the file.

    It is a warning if the file's `step` disagrees with the rate, because one rate seldom fits several files or
    channels.
    """
    if step and abs(rate * step - 1) > AGREEMENT:
        message = f"The file says that its sample rate is {quantity(1 / step, 'Hz')}, but the given rate of {rate:g} Hz was used."
        return Finding("rate", message, "warning")
    return Finding("rate", f"The time in the file was replaced by the given rate of {rate:g} Hz.")


@contextmanager
def reading(origin: str) -> Iterator[None]:
    """Put the file's name before any error message, and turn the errors of other libraries into loadspec's errors."""
    with located(origin):
        try:
            yield
        except (LoadspecError, LoadspecWarning):
            raise
        except Exception as error:
            raise blamed(error, [origin]) from error


class Recording(ChannelGroup):
    """The channels of one file. Select a channel by its name, in upper or lower case, with or without its unit."""

    def __init__(self, source: ChannelReader, path: Path | None, rate: float | None = None) -> None:
        self.path = path
        self._source, self._rate = source, rate
        self._origin = "the table" if path is None else str(path)
        self._stamp = self._file_stamp()
        self._loaded: dict[int, Channel] = {}
        self._modes: dict[Entry, bool] = {}
        self._offered = list(range(len(source.entries)))

    @property
    def names(self) -> list[str]:
        """The names of the channels, without units. Time columns do not count as channels."""
        return [entry.name for entry in self.entries]

    @property
    def entries(self) -> list[Entry]:
        """The name and the unit of each channel. No samples are loaded for this list."""
        return [self._source.entries[i] for i in self._offered]

    @property
    def layouts(self) -> list[str]:
        """One sentence for each table of a text file or a sheet, which says where its names, units and data are."""
        return getattr(self._source, "layouts", [])

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self._offered)

    def __repr__(self) -> str:
        more = f" and {len(self) - 12:,} more" if len(self) > 12 else ""
        return f"Recording({self._origin!r}, names={self.names[:12]!r}{more})"

    def __contains__(self, name: str) -> bool:
        try:
            self._position(name)
        except ChannelError:
            return False
        return True

    def __getitem__(self, name: str) -> Channel:
        return self.load([name])[0]

    def load(self, wanted: Iterable[str]) -> list[Channel]:
        """Load several channels by name, and return them as a list. The file is read only once for all of them."""
        with reading(self._origin):
            positions = [self._position(name) for name in wanted]
            new = sorted(set(positions) - set(self._loaded))
            if new and self._file_stamp() != self._stamp:
                raise ReadError("the file has changed since it was opened. Read it again.")
            for position, channel in zip(new, self._source.load(new) if new else [], strict=True):
                self._loaded[position] = self._finish(channel, self._source.entries[position])
        return [self._loaded[position] for position in positions]

    def size(self, name: str) -> float | None:
        """Return the approximate number of samples in a channel, or None if the format cannot tell without reading it."""
        with reading(self._origin):
            position = self._position(name)
            return self._source.size(position) if isinstance(self._source, Streaming) else None

    def _epoch(self, name: str) -> float:
        """Return the date at which a channel's time is zero, in seconds since 1970, or 0 if the file gives none."""
        epoch = getattr(self._source, "epoch", None)
        return epoch(self._position(name)) if epoch and self._rate is None else 0.0

    def chunks(self, name: str, size: int = 2**20) -> Iterator[Channel]:
        """Yield a channel in chunks of about `size` samples.

        Text, Parquet, MDF, TDMS, RPC III and HDF5 files are read piece by piece, so they need not fit into memory.
        """
        return (batch[name] for batch in self.streams([name], checks.whole("size", size))[0])

    def streams(self, wanted: Sequence[str], size: int | None) -> list[Iterator[dict[str, Channel]]]:
        """Return iterators that yield these channels in pieces of about `size` samples, or complete if `size` is None.

        Each piece is a dict from names to channels. Channels that are read from the file together share one iterator.
        """
        if size is None or not isinstance(self._source, Streaming):
            return [iter([dict(zip(wanted, self.load(wanted), strict=True))])]
        with reading(self._origin):
            positions = {name: self._position(name) for name in wanted}
            streams = self._source.streams(list(dict.fromkeys(positions.values())), size)
        return [self._finished_stream(stream, positions) for stream in streams]

    def _finished_stream(self, stream: Stream, positions: dict[str, int]) -> Iterator[dict[str, Channel]]:
        done = dict.fromkeys(positions.values(), 0)
        with reading(self._origin):
            for batch in stream:
                ready = {p: self._finish(batch[p], self._source.entries[p], done[p]) for p in batch}
                done = {p: done[p] + len(chunk) for p, chunk in batch.items()}
                yield {name: ready[p] for name, p in positions.items() if p in ready}

    def restrict(self, wanted: Iterable[str]) -> None:
        """Load these channels now, and remove all other channels from the recording."""
        wanted = list(wanted)
        self.load(wanted)
        self._offered = list(dict.fromkeys(self._position(name) for name in wanted))

    def _position(self, name: str) -> int:
        with self.explaining():
            return self._offered[names.find(name, self.entries)]

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Extend the error for a channel that was not found, by naming the parts of the file that could not be read.

        The channel may be in one of those parts.
        """
        try:
            yield
        except ChannelError as error:
            lost = [f.message for f in self._source.findings if f.kind in ("unread-channels", "cut-file")]
            raise ChannelError(" ".join([str(error), *lost[:3]])) from None

    def _file_stamp(self) -> tuple[int, int] | None:
        """Return the file's size and time of last change, which show whether it was changed after it was opened."""
        if self.path is None:
            return None
        status = os.stat(self.path)
        return status.st_size, status.st_mtime_ns

    def _finish(self, channel: Channel, entry: Entry, first: int = 0) -> Channel:
        """Return a channel with the user's sample rate applied, and marked if it is an operating mode. Issue its warnings.

        If only a piece of a long channel is given, `first` is the index of that piece's first sample in the whole channel.
        """
        if self._source.findings:
            channel = channel.noting(*self._source.findings)
        if self._rate is not None and not getattr(self._source, "applies_rate", False):
            if channel.time is not None:
                channel = channel.noting(replaced_time(self._rate, channel.step))
            channel = replace(channel, time=np.arange(first, first + len(channel)) / self._rate)
        step = channel.part(slice(100)).step or 0
        # A step of whole hours comes from dates, so its unit is not in doubt.
        if step > 3600 and step % 3600 and self._rate is None:
            note = f"The file gives one sample every {duration(step)}. If its unit of time is wrong, give --rate."
            channel = channel.noting(Finding("slow-clock", note, "warning"))
        namesakes = [e.name for e in self._source.entries if e.title == entry.title and e is not entry]
        if entry.title and namesakes and f"/{entry.title}" not in entry.name:
            note = f"The file repeats the name {entry.title!r}. Check that you want {entry.name!r} and not {namesakes[0]!r}."
            channel = channel.noting(Finding("repeated-name", note, "warning"))
        is_load = entry.unit.endswith(("Nm", "N", "rpm"))
        if not channel.held and names.is_mode_name(channel.name) and not is_load:
            levels = channel.values[:: len(channel) // 10**5 + 1]
            levels = np.unique(whole_modes(levels[np.isfinite(levels)]))
            if levels.size:  # The first chunk that has values decides for all chunks.
                self._modes.setdefault(entry, levels.size <= 32 and bool(np.all(levels == np.round(levels))))
            if self._modes.get(entry):
                channel = replace(channel, values=whole_modes(channel.values), held=True)
        for finding in channel.findings:
            # The caller chose the rate, and needs no Python warning about it.
            if finding.severity == "warning" and finding.kind != "rate":
                warnings.warn(f"{self._origin}: {finding.message}", LoadspecWarning, stacklevel=4)
        return channel

    def to_frame(self) -> "pd.DataFrame":
        """Return all channels as a DataFrame with one column for each channel.

        Channels with different sample rates are joined by time. A channel is NaN at the times where it has no sample.
        """
        import pandas as pd

        channels = self.load(self.names)
        if all(same_clock(channels[0], channel) for channel in channels):
            return pd.DataFrame(dict(column for channel in channels for column in channel._columns().items()))
        frames = [channel.to_frame() for channel in channels]
        if any(channel.time is None for channel in channels):
            return pd.concat(frames, axis=1)
        # Samples that share a time stamp each keep a row.
        frames = [frame.set_index(["time [s]", frame.groupby("time [s]").cumcount()]) for frame in frames]
        return pd.concat(frames, axis=1).sort_index().droplevel(1).reset_index()

    @property
    def findings(self) -> list[Finding]:
        """The notes and warnings of the reader about the channels that have been loaded so far."""
        return list(dict.fromkeys(f for channel in self._loaded.values() for f in channel.findings))

    def _facts(self) -> dict[str, str]:
        return {"File": self.path.name if self.path else "none", "Channels": f"{len(self):,}"}

    def _listing(self) -> list[dict[str, Any]]:
        return [{"Channel": entry.name, "Unit": entry.unit} for entry in self.entries]

    def _drawn_channels(self) -> list[Channel]:
        if len(self) > _MOST_PANELS:
            message = f"Only the first {_MOST_PANELS} of {len(self):,} channels are plotted. Select the others by name."
            warnings.warn(message, LoadspecWarning, stacklevel=2)
        return self.load(self.names[:_MOST_PANELS])


class Ready:
    """A reader for channels that are already in memory."""

    def __init__(self, channels: Sequence[Channel], findings: Iterable[Finding] = ()) -> None:
        self.findings = list(findings)
        self.entries = names.entries([c.name for c in channels], [c.unit for c in channels], split=False)
        self._channels = [replace(c, name=e.name) for c, e in zip(channels, self.entries, strict=True)]

    def load(self, positions: Sequence[int]) -> list[Channel]:
        return [self._channels[position] for position in positions]
