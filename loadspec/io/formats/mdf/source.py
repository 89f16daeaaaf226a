"""Offer the content of an MDF file as channels: its signals, or the signals in its raw CAN frames."""

import struct
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from loadspec.base.errors import ReadError
from loadspec.io import limits, names
from loadspec.io.cut_files import cut_short, nothing_whole
from loadspec.io.formats.bit_fields import bytes_spanned
from loadspec.io.formats.can_bus import CanSignals
from loadspec.io.formats.can_frames import FD_LENGTHS, IDENTIFIER_MASK, Frames, padded
from loadspec.io.formats.mdf.counting import count_records
from loadspec.io.formats.mdf.layout import Field, RecordGroup
from loadspec.io.formats.mdf.meaning import Meaning, clock_findings, seconds, seconds_per_unit
from loadspec.io.formats.mdf.records import Raw, Records, batches
from loadspec.io.formats.mdf.storage import Store, damaged
from loadspec.io.formats.mdf.version3 import Version3
from loadspec.io.formats.mdf.version4 import Version4
from loadspec.io.options import ReadOptions
from loadspec.io.recording import ChannelReader, Stream
from loadspec.signal.channel import Channel, Finding

# The fields are the mark, the version, and the flags that say what an unfinalised file lacks.
_IDENTIFICATION = struct.Struct("<8s8s44xH2x")
_FINALISED, _UNFINALISED = b"MDF     ", b"UnFinMF "

_FRAME = "CAN_DataFrame"
_FRAME_PARTS = ("ID", "IDE", "DLC", "DataLength", "BusChannel", "DataBytes")
_BUS_PREFIXES = ("CAN_", "LIN_", "FLX_", "ETH_")
_EXTENDED_BIT = 31  # If there is no IDE field, this bit of the ID marks an extended frame.


def open_source(path: Path, options: ReadOptions) -> ChannelReader:
    """Open an MDF file.

    If it holds raw CAN frames and a CAN database (DBC) is given, offer the signals in those frames instead.
    """
    groups, cut, epoch = _groups(path)
    raw = [group for group in groups if group.count and any(field.name == _FRAME for field in group.fields)]
    channels = Mdf(groups)
    if not raw and not channels.entries:
        raise nothing_whole(cut) if cut else ReadError("it holds no channel with samples.")
    source: Mdf | CanSignals = channels
    findings = [cut_short(options, cut)] if cut else []
    if raw and (options.dbc or not channels.entries):
        source = CanSignals(lambda: Frames.joined([_can_frames(group) for group in raw]), options)
    source.findings += findings
    source.header_epoch = epoch
    return source


def _groups(path: Path) -> tuple[list[RecordGroup], str, float]:
    """Return the channel groups of a file, a text about its missing end (or ""), and its start date in seconds since 1970."""
    store = Store(path)
    if store.size < _IDENTIFICATION.size:
        raise nothing_whole(f"it has only {store.size} bytes")
    mark, version, unset = _IDENTIFICATION.unpack(store.read(0, _IDENTIFICATION.size))
    major = version.strip()[:1]
    if mark not in (_FINALISED, _UNFINALISED) or major not in (b"2", b"3", b"4"):
        raise damaged("it does not start like a file of MDF version 2, 3 or 4")
    with open(path, "rb") as file:
        if major == b"4":
            layout = Version4(file, store, unset).layout()
        else:
            layout = Version3(file, store, mark == _UNFINALISED).layout()
    groups = [group for data_group in layout.data_groups for group in data_group.groups]
    for number, group in enumerate(groups, 1):
        group.label = group.label or f"group {number}"
    return groups, count_records(layout, store), layout.epoch


class Mdf:
    """A reader for the channels of an MDF file. Channels of the same group have the same times."""

    header_epoch = 0.0

    def __init__(self, groups: Sequence[RecordGroup]) -> None:
        self.findings: list[Finding] = []
        self._places: list[tuple[RecordGroup, Field]] = []
        for group in groups:
            if group.count and not _holds_bus_events(group):
                master = group.master
                self._places += [(group, f) for f in group.fields if not f.composed and f is not master]
        limits.check_size(channels=len(self._places))
        offered = [(group.label, names.Entry(f.name, f.unit, f.name)) for group, f in self._places]
        self.entries = names.qualified(offered)
        self._meanings: dict[int, Meaning] = {}

    def load(self, positions: Sequence[int]) -> list[Channel]:
        limits.check_size(values=sum(2 * self.size(p) for p in positions))
        found: dict[int, Channel] = {}
        for shared in self._by_clock(positions):
            found |= next(self._stream(shared, self.size(shared[0])))
        return [found[position] for position in positions]

    def epoch(self, position: int) -> float:
        """Return the date at time zero, in seconds since 1970."""
        return self.header_epoch

    def size(self, position: int) -> int:
        """Return the number of samples in a channel."""
        return self._places[position][0].count

    def streams(self, positions: Sequence[int], size: int) -> list[Stream]:
        return [self._stream(shared, size) for shared in self._by_clock(positions)]

    def _by_clock(self, positions: Sequence[int]) -> Iterable[list[int]]:
        shared: dict[tuple[RecordGroup, int], list[int]] = {}
        for position in positions:
            group = self._places[position][0]
            shared.setdefault((group.remote or group, group.count), []).append(position)
        return shared.values()

    def _stream(self, positions: Sequence[int], size: int) -> Stream:
        """Yield channels that have the same time channel, `size` samples at a time. They share one array of times."""
        first = self._places[positions[0]][0]
        count, clock_group = first.count, first.remote or first
        master = clock_group.master
        clock = master if master and seconds_per_unit(master) else None
        wanted: dict[RecordGroup, list[Field]] = {clock_group: [clock]} if clock else {}
        for position in positions:
            group, field = self._places[position]
            wanted.setdefault(group, []).append(field)
        readers = [Records(group, fields) for group, fields in wanted.items()]
        notes = clock_findings(master)
        for start in range(0, count, size):
            raw = dict(pair for reader in readers for pair in reader.take(min(size, count - start)).items())
            if not start:
                self._find_meanings(positions, raw if size >= count else None, size)
            time = seconds(clock, raw.pop(clock)) if clock else None
            chunk = {
                p: self._meanings[p].channel(self.entries[p], raw.pop(self._places[p][1]), time)
                for p in positions
            }
            yield {p: channel.noting(*notes) for p, channel in chunk.items()} if notes else chunk

    def _find_meanings(self, positions: Sequence[int], whole: dict[Field, Raw] | None, size: int) -> None:
        """Decide for each channel that was not read before whether it is a load or an operating mode.

        If a channel's values have names, the file must be read one more time for this, unless `whole` already contains all
        stored values.
        """
        new = {p: Meaning(self._places[p][1]) for p in positions if p not in self._meanings}
        surveyed: dict[RecordGroup, dict[Field, Meaning]] = {}
        for position, meaning in new.items():
            if meaning.needs_survey:
                group, field = self._places[position]
                surveyed.setdefault(group, {})[field] = meaning
        for group, meanings in surveyed.items():
            for raw in [whole] if whole else batches(group, list(meanings), size):
                for field, meaning in meanings.items():
                    meaning.survey(raw[field])
        self._meanings |= new


def _holds_bus_events(group: RecordGroup) -> bool:
    """Return whether a channel group contains undecoded messages of a bus such as CAN or LIN, and not signals."""
    return any(f.name.startswith(_BUS_PREFIXES) and f.name.endswith(".BusChannel") for f in group.fields)


def _can_frames(group: RecordGroup) -> Frames:
    """Read the raw CAN frames of a group, which are stored as ASAM's bus logging standard describes."""
    limits.check_size(values=4 * group.count)
    parts = {field.name.rpartition(".")[2]: field for field in reversed(group.fields)}
    master = group.master
    if master is None or not seconds_per_unit(master):
        raise ReadError(f"the CAN frames in {group.label} have no time stamps. Export the file again.")
    if not {"ID", "DataBytes"} <= parts.keys() or not {"DataLength", "DLC"} & parts.keys():
        raise ReadError(f"the CAN frames in {group.label} lack an ID, a length or data. Export it again.")
    parts["DataBytes"] = _as_bytes(parts["DataBytes"], group)
    wanted = {name: parts[name] for name in _FRAME_PARTS if name in parts}
    raw = Records(group, [master, *wanted.values()]).take(group.count)
    payloads = raw[wanted.pop("DataBytes")].values.tolist()
    column = {n: f.conversion(raw[f].values).numbers.astype(np.int64) for n, f in wanted.items()}
    stored = np.array([len(payload) for payload in payloads], np.int64)
    length = (
        column["DataLength"] if "DataLength" in column else np.take(FD_LENGTHS, column["DLC"], mode="clip")
    )
    return Frames(
        seconds(master, raw[master]),
        column.get("BusChannel", np.zeros(group.count, np.int64)),
        column["ID"] & IDENTIFIER_MASK,
        column["IDE"] > 0 if "IDE" in column else column["ID"] >> _EXTENDED_BIT != 0,
        np.minimum(length, stored),
        padded(b"".join(payloads), stored),
    )


def _as_bytes(field: Field, group: RecordGroup) -> Field:
    """Return a channel description that reads a CAN frame's data as bytes, even if the file declares one number or an array."""
    if field.signal_data is not None:
        return field
    elements = [part for part in group.fields if part.name.startswith(f"{field.name}[")]
    end = max(part.first + bytes_spanned(part.shift, part.bits) for part in (field, *elements))
    return Field(field.name, "", "bytes", field.first, 0, 8 * (end - field.first))
