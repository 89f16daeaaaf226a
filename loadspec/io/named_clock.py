"""A channel as the clock, in place of the time base that its format brings."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from loadspec.base import checks
from loadspec.base.checks import Floats
from loadspec.base.errors import ChannelError, ReadError, suggest
from loadspec.io import names
from loadspec.io.recording import Source, Stream, Streaming
from loadspec.io.tables.columns import Column
from loadspec.io.tables.seconds import Clock
from loadspec.signal.alignment import same_clock
from loadspec.signal.channel import Channel, Finding


def timed_by(name: str, source: Source) -> Source:
    """The source with that channel as its clock. A study may give one name for files of all formats."""
    if not names.is_among(name, source.entries):
        message = f"No channel is named {name!r}, so the time is the file's own."
        if names.is_time_title(name, plain=True):  # that is what it means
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
        raise ReadError("it has a time column but no channel.")
    return _StreamedClock(source, clock) if isinstance(source, Streaming) else _NamedClock(source, clock)


class _NamedClock:
    """The clock is no channel itself. Channels that were sampled apart from it keep their place beside it."""

    def __init__(self, source: Source, clock: int) -> None:
        self._source, self._clock, self._entry = source, clock, source.entries[clock]
        self._inner = [i for i in range(len(source.entries)) if i != clock]
        self.entries, self.findings = [source.entries[i] for i in self._inner], source.findings

    def load(self, positions: Sequence[int]) -> list[Channel]:
        return self._timed(self._source.load([self._inner[p] for p in positions]), *self._whole)

    @cached_property
    def _whole(self) -> tuple[Channel, Column]:
        (clock,) = self._source.load([self._clock])
        return clock, self._seconds(clock, Clock(self._entry, "number"))

    def _seconds(self, clock: Channel, timer: Clock) -> Column:
        if clock.labels or not checks.all_finite(clock.values):
            raise ReadError(f"the time column {self._entry.name!r} does not hold a number for each sample.")
        return timer.in_seconds(Column(clock.values))

    def _timed(self, channels: Sequence[Channel], clock: Channel, seconds: Column) -> list[Channel]:
        times = (seconds.values if same_clock(own, clock) else self._moved(own) for own in channels)
        return [replace(own, time=next(times)).noting(*seconds.findings) for own in channels]

    def _moved(self, channel: Channel) -> Floats:
        """Its times, by as much as the clock is ahead of the file's own time at each."""
        (clock, seconds), purpose = self._whole, f"Timing {channel.name!r} by {self._entry.name!r}"
        time, beside = channel.seconds(purpose), clock.seconds(purpose)
        return time + np.interp(time, beside, seconds.values - beside)


class _StreamedClock(_NamedClock):
    """The same, for a source that gives its channels in parts."""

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
                    chunks = [replace(own, time=self._moved(own)) for own in batch.values()]
                yield {outer[inner]: chunk for inner, chunk in zip(batch, chunks, strict=True)}

        return [timed(stream) for stream in source.streams(list(outer), size)]
