"""Use a channel that the user names as the time of the other channels, in place of the times that the file format stores."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from loadspec.base import checks
from loadspec.base.checks import Floats
from loadspec.base.errors import ChannelError, ReadError, suggest
from loadspec.io import names
from loadspec.io.recording import ChannelReader, Stream, Streaming
from loadspec.io.tables.columns import ColumnData
from loadspec.io.tables.seconds import Clock
from loadspec.signal.alignment import same_clock
from loadspec.signal.channel import Channel, Finding


def timed_by(name: str, source: ChannelReader) -> ChannelReader:
    """Return a reader whose channels get their times from the channel called `name`.

    If there is no such channel, the reader `source` keeps its times, and the user gets a note or a warning. This is not an
    error, because a study may give one name for files of several formats.
    """
    if not names.is_among(name, source.entries):
        message = f"No channel is named {name!r}, so the file's own time base is used."
        # A name like "time" means the file's time base anyway.
        if names.is_time_title(name, plain=True):
            source.findings.append(Finding("clock", message))
        else:
            hint = suggest(name, (entry.name for entry in source.entries))
            source.findings.append(Finding("clock", f"{message} {hint}", "warning"))
        return source
    try:
        clock = names.find(name, source.entries)
    except ChannelError as error:
        raise ReadError(f"the time column {error}") from None
    if len(source.entries) == 1:
        raise ReadError("the file has a time column but no channel. Export it with the measured values.")
    return _StreamedClock(source, clock) if isinstance(source, Streaming) else _NamedClock(source, clock)


class _NamedClock:
    """A reader in which one channel gives the times of the others. That channel is no longer offered as a channel.

    A channel that was sampled at other instants than this time channel keeps its timing relative to it.
    """

    def __init__(self, source: ChannelReader, clock: int) -> None:
        self._source, self._clock, self._entry = source, clock, source.entries[clock]
        self._inner = [i for i in range(len(source.entries)) if i != clock]
        self.entries, self.findings = [source.entries[i] for i in self._inner], source.findings

    def load(self, positions: Sequence[int]) -> list[Channel]:
        return self._timed(self._source.load([self._inner[p] for p in positions]), *self._complete_clock)

    @cached_property
    def _complete_clock(self) -> tuple[Channel, ColumnData]:
        """The complete channel that the user named as the time, and its values converted to seconds."""
        (clock,) = self._source.load([self._clock])
        return clock, self._seconds(clock, Clock(self._entry, "number"))

    def _seconds(self, clock: Channel, timer: Clock) -> ColumnData:
        """Convert the channel that the user named as the time to seconds. Refuse text and missing values in it."""
        if clock.labels or not checks.all_finite(clock.values):
            raise ReadError(
                f"the time column {self._entry.name!r} has text or missing values. Name another column with --time."
            )
        return timer.in_seconds(ColumnData(clock.values))

    def _timed(self, channels: Sequence[Channel], clock: Channel, seconds: ColumnData) -> list[Channel]:
        times = (seconds.values if same_clock(c, clock) else self._shifted_times(c) for c in channels)
        return [replace(channel, time=next(times)).noting(*seconds.findings) for channel in channels]

    def _shifted_times(self, channel: Channel) -> Floats:
        """Return a channel's times in seconds, shifted by the difference between the user's time channel and the file's time."""
        clock, seconds = self._complete_clock
        purpose = f"Using {self._entry.name!r} as the time of {channel.name!r}"
        time, file_time = channel.seconds(purpose), clock.seconds(purpose)
        return time + np.interp(time, file_time, seconds.values - file_time)


class _StreamedClock(_NamedClock):
    """A reader in which one channel gives the times of the others, and which can read long channels piece by piece."""

    def size(self, position: int) -> float:
        assert isinstance(self._source, Streaming)
        return self._source.size(self._inner[position])

    def streams(self, positions: Sequence[int], size: int) -> list[Stream]:
        source, outer = self._source, {self._inner[p]: p for p in positions}
        assert isinstance(source, Streaming)

        def timed(stream: Stream) -> Iterator[dict[int, Channel]]:
            clocks, timer = source.streams([self._clock], size)[0], Clock(self._entry, "number")
            for batch in stream:
                if source.size(next(iter(batch))) == source.size(self._clock):
                    clock = next(clocks)[self._clock]
                    chunks = self._timed(list(batch.values()), clock, self._seconds(clock, timer))
                else:
                    chunks = [replace(chunk, time=self._shifted_times(chunk)) for chunk in batch.values()]
                yield {outer[inner]: timed_chunk for inner, timed_chunk in zip(batch, chunks, strict=True)}

        return [timed(stream) for stream in source.streams(list(outer), size)]
