"""Several tables of one file as one source."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from loadspec.base.errors import ReadError, TableError
from loadspec.io import names
from loadspec.io.options import ReadOptions
from loadspec.io.recording import Ready, Stream
from loadspec.io.tables.columns import Table
from loadspec.io.tables.long_format import split_if_long
from loadspec.io.tables.seconds import TimeBase
from loadspec.io.tables.table import TableSource
from loadspec.signal.channel import Channel, Finding, altered

# A table, the name of its group, what stands before its columns' names, and their time bases.
Member = tuple[Table, str, str, dict[int, TimeBase]]


class Tables:
    """A name that recurs among them gets its group's: 'run 2/Force'. A reader may add to `findings` as it reads."""

    applies_rate = True
    header_epoch = 0.0  # for a format whose header gives the date

    def __init__(self, members: Sequence[Member], options: ReadOptions, findings: list[Finding]) -> None:
        self.findings, self._rate = findings, options.rate
        texts = [(f"{group}: " * bool(group), own) for own, group, *_ in members]
        self.layouts = [group + own.description for group, own in texts if hasattr(own, "description")]
        self._places: list[tuple[TableSource | Ready, int]] = []
        offered, timed = [], False
        for table, group, prefix, bases in members:
            here = options.time is not None and (
                len(members) == 1 or names.is_among(options.time, table.entries)
            )
            whole = TableSource(table, options if here else replace(options, time=None), bases)
            source, timed = split_if_long(whole, options), timed or here
            self._places += [(source, i) for i in range(len(source.entries))]
            offered += [
                (group, replace(e, name=prefix + e.name, title=prefix + e.title)) for e in source.entries
            ]
        if options.time and not timed:
            raise ReadError(f"there is no time column {options.time!r}.")
        if not offered:
            timeless = not any(table.entries for table, *_ in members)
            raise ReadError(
                "it holds no column of numbers." if timeless else "it has a time column but no channel."
            )
        self.entries = names.qualified(offered)

    def load(self, positions: Sequence[int]) -> list[Channel]:
        channels: dict[int, Channel] = {}
        for source, own in self._by_source(positions).items():
            with self._renaming(source, own):
                channels.update(zip(own.values(), source.load(list(own)), strict=True))
        return [self._finished(channels[p], p) for p in positions]

    def size(self, position: int) -> float:
        source, own = self._places[position]
        return source.size(own) if isinstance(source, TableSource) else len(source.load([own])[0])

    def epoch(self, position: int) -> float:
        source, own = self._places[position]
        return self.header_epoch or (source.epoch(own) if isinstance(source, TableSource) else 0.0)

    def streams(self, positions: Sequence[int], size: int) -> list[Stream]:
        def parts(source: TableSource, own: dict[int, int]) -> Stream:
            for batch in source.streams(list(own), size)[0]:
                yield {own[i]: self._finished(chunk, own[i]) for i, chunk in batch.items()}

        def whole(position: int) -> Stream:
            yield {position: self.load([position])[0]}

        streams: list[Stream] = []
        for source, own in self._by_source(positions).items():
            streams += [parts(source, own)] if isinstance(source, TableSource) else map(whole, own.values())
        return streams

    def _by_source(self, positions: Sequence[int]) -> dict[TableSource | Ready, dict[int, int]]:
        """For each source, its own positions and ours."""
        found: dict[TableSource | Ready, dict[int, int]] = {}
        for position in positions:
            source, own = self._places[position]
            found.setdefault(source, {})[own] = position
        return found

    def _finished(self, channel: Channel, position: int) -> Channel:
        source = self._places[position][0]
        if self._rate and isinstance(source, Ready):
            channel = replace(channel, time=TimeBase(1 / self._rate)(0, len(channel)))
        return altered(channel, name=self.entries[position].name).noting(*source.findings)

    @contextmanager
    def _renaming(self, source: TableSource | Ready, own: dict[int, int]) -> Iterator[None]:
        """An error names its columns as this source does. One of a whole table names all that were asked of it."""
        try:
            yield
        except TableError as error:
            named = [p for i, p in own.items() if source.entries[i].name in error.columns]
            error.columns = tuple(self.entries[p].name for p in named or own.values())
            raise
