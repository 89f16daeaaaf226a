"""A channel as the clock, in place of the time base that its format brings."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from loadspec import checks
from loadspec.alignment import same_clock
from loadspec.channel import Channel, Finding
from loadspec.errors import ChannelError, ReadError
from loadspec.io import names
from loadspec.io.recording import Source, Stream, Streaming
from loadspec.io.tables.columns import Column
from loadspec.io.tables.seconds import Clock


def timed_by(name: str, source: Source) -> Source:
    """The source with that channel as its clock. A study may give one name for files of all formats."""
    if not any(names.fold(name) in (names.fold(e.name), names.fold(e.title)) for e in source.entries):
        note = f"No channel is named {name!r}, so the time is the file's own."
        source.findings.append(Finding("clock", note))
        return source
    try:
        clock = names.find(name, source.entries)
    except ChannelError as error:
        raise ReadError(f"the time column {error}") from None
    if len(source.entries) == 1:
        raise ReadError("it has a time column but no channel.")
    return _StreamedClock(source, clock) if isinstance(source, Streaming) else _NamedClock(source, clock)


class _NamedClock:
    """The clock serves the channels that were sampled together with it, and is no channel itself."""

    def __init__(self, source: Source, clock: int) -> None:
        self._source, self._clock, self._entry = source, clock, source.entries[clock]
        self._inner = [i for i in range(len(source.entries)) if i != clock]
        self.entries, self.findings = [source.entries[i] for i in self._inner], source.findings

    def load(self, positions: Sequence[int]) -> list[Channel]:
        clock, *channels = self._source.load([self._clock, *(self._inner[p] for p in positions)])
        return self._timed(channels, clock, Clock(self._entry, "number"))

    def _timed(self, channels: Sequence[Channel], clock: Channel | None, timer: Clock) -> list[Channel]:
        """`clock` is None for channels that are known not to be its own."""
        name = self._entry.name
        apart = Finding(
            "clock", f"It was not sampled with {name!r}, and keeps the file's own time.", "warning"
        )
        if clock is None:
            return [channel.noting(apart) for channel in channels]
        if clock.labels or not checks.all_finite(clock.values):
            raise ReadError(f"the time column {name!r} does not hold a number for each sample.")
        time = timer.in_seconds(Column(clock.values))
        return [
            replace(own, time=time.values).noting(*time.findings)
            if same_clock(own, clock)
            else own.noting(apart)
            for own in channels
        ]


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
                as_long = source.size(next(iter(batch))) == source.size(self._clock)
                clock = next(clocks)[self._clock] if as_long else None
                chunks = self._timed(list(batch.values()), clock, timer)
                yield {outer[inner]: chunk for inner, chunk in zip(batch, chunks, strict=True)}

        return [timed(stream) for stream in source.streams(list(outer), size)]
