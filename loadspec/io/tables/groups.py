"""Offer the columns of several tables in one file as one list of channels."""

from collections.abc import Sequence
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

# A member holds a table, the name of its group, a prefix for the names of its columns, and their time bases.
Member = tuple[Table, str, str, dict[int, TimeBase]]


class Tables:
    """A reader that offers the columns of several tables as one list of channels.

    A name that occurs in more than one table gets its group as a prefix, as in 'run 2/Force'. More notes and warnings may
    be appended to `findings` while the file is read.
    """

    applies_rate = True
    header_epoch = 0.0  # A reader sets this if the file's header gives the date at time zero.

    def __init__(self, members: Sequence[Member], options: ReadOptions, findings: list[Finding]) -> None:
        self.findings, self._rate = findings, options.rate
        self.layouts: list[str] = []
        self._places: list[tuple[TableSource | Ready, int]] = []
        offered, any_clock = [], False
        for table, group, prefix, bases in members:
            if hasattr(table, "description"):
                self.layouts.append(f"{group}: {table.description}" if group else table.description)
            time = options.time
            has_clock = time is not None and (len(members) == 1 or names.is_among(time, table.entries))
            unsplit = TableSource(table, options if has_clock else replace(options, time=None), bases)
            source, any_clock = split_if_long(unsplit, options), any_clock or has_clock
            self._places += [(source, i) for i in range(len(source.entries))]
            offered += [
                (group, replace(e, name=prefix + e.name, title=prefix + e.title)) for e in source.entries
            ]
        if options.time and not any_clock:
            raise ReadError(f"there is no time column {options.time!r}.")
        if not offered:
            if any(table.entries for table, *_ in members):
                raise ReadError(
                    "the file has a time column but no channel. Export it with the measured values."
                )
            raise ReadError("the file holds no column of numbers.")
        self.entries = names.qualified(offered)

    def load(self, positions: Sequence[int]) -> list[Channel]:
        channels: dict[int, Channel] = {}
        for source, outer in self._by_source(positions).items():
            try:
                channels.update(zip(outer.values(), source.load(list(outer)), strict=True))
            except TableError as error:
                # The error must use the channel names that the user sees, such as 'run 2/Force'.
                # If the error concerns the whole table, it names all channels that were requested from that table.
                named = [p for i, p in outer.items() if source.entries[i].name in error.columns]
                error.columns = tuple(self.entries[p].name for p in named or outer.values())
                raise
        return [self._finished(channels[p], p) for p in positions]

    def size(self, position: int) -> float:
        source, inner = self._places[position]
        return source.table.rows if isinstance(source, TableSource) else len(source.load([inner])[0])

    def epoch(self, position: int) -> float:
        source, inner = self._places[position]
        return self.header_epoch or (source.epoch(inner) if isinstance(source, TableSource) else 0.0)

    def streams(self, positions: Sequence[int], size: int) -> list[Stream]:
        def parts(source: TableSource, outer: dict[int, int]) -> Stream:
            for batch in source.chunks(list(outer), size):
                yield {p: self._finished(chunk, p) for p, chunk in zip(outer.values(), batch, strict=True)}

        def whole(position: int) -> Stream:
            yield {position: self.load([position])[0]}

        streams: list[Stream] = []
        for source, outer in self._by_source(positions).items():
            if isinstance(source, TableSource):
                streams.append(parts(source, outer))
            else:
                streams += map(whole, outer.values())
        return streams

    def _by_source(self, positions: Sequence[int]) -> dict[TableSource | Ready, dict[int, int]]:
        """Group the requested channels by their table.

        Return a dict for each table, from a channel's index in that table to its index in the list of all channels,
        `entries`.
        """
        found: dict[TableSource | Ready, dict[int, int]] = {}
        for position in positions:
            source, inner = self._places[position]
            found.setdefault(source, {})[inner] = position
        return found

    def _finished(self, channel: Channel, position: int) -> Channel:
        source = self._places[position][0]
        if self._rate and isinstance(source, Ready):
            channel = replace(channel, time=TimeBase(1 / self._rate)(0, len(channel)))
        return altered(channel, name=self.entries[position].name).noting(*source.findings)
