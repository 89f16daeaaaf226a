"""An MDF file as a source of channels."""

import struct
from collections.abc import Iterable, Sequence
from pathlib import Path

from loadspec.base.errors import ReadError
from loadspec.io import limits, names
from loadspec.io.cut_files import cut_short, nothing_whole
from loadspec.io.formats.can_bus import CanSignals, Frames
from loadspec.io.formats.mdf import bus_logging
from loadspec.io.formats.mdf.counting import settle
from loadspec.io.formats.mdf.layout import Field, Group
from loadspec.io.formats.mdf.meaning import Meaning, clock_findings, seconds, seconds_per_unit
from loadspec.io.formats.mdf.records import Raw, Records, batches
from loadspec.io.formats.mdf.storage import Store, damaged
from loadspec.io.formats.mdf.version3 import Version3
from loadspec.io.formats.mdf.version4 import Version4
from loadspec.io.options import ReadOptions
from loadspec.io.recording import Source, Stream
from loadspec.signal.channel import Channel, Finding

_IDENTIFICATION = struct.Struct("<8s8s44xH2x")  # mark, version, and what is left to do if it is unfinalised
_FINALISED, _UNFINALISED = b"MDF     ", b"UnFinMF "


def open_source(path: Path, options: ReadOptions) -> Source:
    """The file's channels; or, given a DBC, the signals in its raw CAN frames."""
    groups, cut, epoch = _groups(path)
    raw = [group for group in groups if bus_logging.holds_can_frames(group)]
    channels = Mdf(groups)
    if not raw and not channels.entries:
        raise nothing_whole(cut) if cut else ReadError("it holds no channel with samples.")
    source: Mdf | CanSignals = channels
    findings = [cut_short(options, cut)] if cut else []
    if raw and (options.dbc or not channels.entries):
        source = CanSignals(lambda: Frames.joined([bus_logging.frames(group) for group in raw]), options)
    source.findings += findings
    source.header_epoch = epoch
    return source


def _groups(path: Path) -> tuple[list[Group], str, float]:
    """The channel groups, the evidence of a cut if there is any, and the date at time zero."""
    store = Store(path)
    if store.size < _IDENTIFICATION.size:
        raise nothing_whole(f"it has only {store.size} bytes")
    mark, version, unset = _IDENTIFICATION.unpack(store.read(0, _IDENTIFICATION.size))
    major = version.strip()[:1]
    if mark not in (_FINALISED, _UNFINALISED) or major not in (b"2", b"3", b"4"):
        raise damaged("it does not begin as one of version 2, 3 or 4 does")
    with open(path, "rb") as file:
        reader = (
            Version4(file, store, unset) if major == b"4" else Version3(file, store, mark == _UNFINALISED)
        )
        layout = reader.layout()
    groups = [group for own in layout.data_groups for group in own.groups]
    for number, group in enumerate(groups, 1):
        group.label = group.label or f"group {number}"
    return groups, settle(layout, store), layout.epoch


class Mdf:
    """Channels, each on the time base of its group."""

    header_epoch = 0.0

    def __init__(self, groups: Sequence[Group]) -> None:
        self.findings: list[Finding] = []
        self._places: list[tuple[Group, Field]] = []
        for group in groups:
            if group.count and not bus_logging.holds_bus_events(group):
                master = group.master
                self._places += [(group, f) for f in group.fields if not f.composed and f is not master]
        limits.check_size(channels=len(self._places))
        self.entries = names.qualified(
            [(g.label, names.Entry(f.name, f.unit, f.name)) for g, f in self._places]
        )
        self._meanings: dict[int, Meaning] = {}

    def load(self, positions: Sequence[int]) -> list[Channel]:
        limits.check_size(values=sum(2 * self.size(p) for p in positions))
        found: dict[int, Channel] = {}
        for shared in self._by_clock(positions):
            found |= next(self._stream(shared, self.size(shared[0])))
        return [found[position] for position in positions]

    def epoch(self, position: int) -> float:
        """The date at time zero, in seconds since 1970."""
        return self.header_epoch

    def size(self, position: int) -> int:
        """The number of a channel's samples."""
        return self._places[position][0].count

    def streams(self, positions: Sequence[int], size: int) -> list[Stream]:
        return [self._stream(shared, size) for shared in self._by_clock(positions)]

    def _by_clock(self, positions: Sequence[int]) -> Iterable[list[int]]:
        shared: dict[tuple[Group, int], list[int]] = {}
        for position in positions:
            group = self._places[position][0]
            shared.setdefault((group.remote or group, group.count), []).append(position)
        return shared.values()

    def _stream(self, positions: Sequence[int], size: int) -> Stream:
        """Channels that share a master. Each chunk's time is one array for all of them."""
        first = self._places[positions[0]][0]
        count, clock_group = first.count, first.remote or first
        master = clock_group.master
        clock = master if master and seconds_per_unit(master) else None
        wanted: dict[Group, list[Field]] = {clock_group: [clock]} if clock else {}
        for position in positions:
            group, field = self._places[position]
            wanted.setdefault(group, []).append(field)
        readers = [Records(group, fields) for group, fields in wanted.items()]
        notes = clock_findings(master)
        for start in range(0, count, size):
            raw = {f: own for reader in readers for f, own in reader.take(min(size, count - start)).items()}
            if not start:
                self._settle(positions, raw if size >= count else None, size)
            time = seconds(clock, raw.pop(clock)) if clock else None
            chunk = {
                p: self._meanings[p].channel(self.entries[p], raw.pop(self._places[p][1]), time)
                for p in positions
            }
            yield {p: channel.noting(*notes) for p, channel in chunk.items()} if notes else chunk

    def _settle(self, positions: Sequence[int], whole: dict[Field, Raw] | None, size: int) -> None:
        """Find what each channel is. One with words takes a pass of its own for that, unless it is at hand `whole`."""
        new = {p: Meaning(self._places[p][1]) for p in positions if p not in self._meanings}
        surveyed: dict[Group, dict[Field, Meaning]] = {}
        for position, meaning in new.items():
            if meaning.needs_survey:
                group, field = self._places[position]
                surveyed.setdefault(group, {})[field] = meaning
        for group, meanings in surveyed.items():
            for raw in [whole] if whole else batches(group, list(meanings), size):
                for field, meaning in meanings.items():
                    meaning.survey(raw[field])
        self._meanings |= new
