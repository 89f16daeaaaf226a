"""ASAM MDF 3 and 4, through asammdf."""

import gc
import io
import logging
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from loadspec.channel import Channel, Finding
from loadspec.errors import ReadError
from loadspec.io import limits, names
from loadspec.io.formats.can_bus import CanSignals, Frames
from loadspec.io.formats.text.decoding import decode_field
from loadspec.io.options import ReadOptions
from loadspec.io.recording import Source, Stream
from loadspec.io.tables.columns import column_from_arrow

_OPENING: dict[str, Any] = {"process_bus_logging": False, "use_display_names": False}
_RAW = "CAN_DataFrame"
_BUS_PREFIXES = ("CAN_", "LIN_", "FLX_", "ETH_")


def open_source(path: Path, options: ReadOptions) -> Source:
    """The file's channels; or, given a DBC, the signals in its raw CAN frames."""
    file = _open(path)
    raw = [
        i
        for i, group in enumerate(file.groups)
        if group.channel_group.cycles_nr and any(c.name == _RAW for c in group.channels)
    ]
    channels = Mdf(file)
    if raw and (options.dbc or not channels.entries):
        return CanSignals(lambda: Frames.joined([_frames(file, group) for group in raw]), options)
    if not channels.entries:
        raise ReadError("it holds no channel with samples.")
    return channels


def _open(path: Path) -> Any:
    import asammdf

    logging.getLogger("asammdf").setLevel(logging.CRITICAL + 1)
    with open(path, "rb") as start:
        unfinalised = start.read(8) == b"UnFinMF "
    # On a damaged file asammdf prints tracebacks, and its half-made object fails again when collected.
    hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
    try:
        with redirect_stdout(io.StringIO()):
            file = asammdf.MDF(path, **_OPENING)
    except Exception as error:
        file, cause = None, " ".join(str(error).split())[:160]
    finally:
        gc.collect()
        sys.unraisablehook = hook
    if file is None:
        raise ReadError(f"the MDF file is damaged or cut short ({cause}).")
    size = path.stat().st_size
    for group in file.groups:
        blocks = list(group.get_data_blocks())
        held = sum(block.original_size or 0 for block in blocks)
        limits.check_packing(size, held)
        if not unfinalised and group.data_location == 0:
            limits.check_claim(max((b.address + (b.compressed_size or 0) for b in blocks), default=0), size)
    return file


class Mdf:
    """Channels, each on the time base of its group."""

    def __init__(self, file: Any) -> None:
        self._file, self._places, offered = file, [], []
        self.findings: list[Finding] = []
        for g, group in enumerate(file.groups):
            label = getattr(group.channel_group, "acq_name", "") or f"group {g + 1}"
            bus_events = any(
                c.name.startswith(_BUS_PREFIXES) and c.name.endswith(".BusChannel") for c in group.channels
            )
            for c, channel in enumerate(group.channels):
                plain = not group.channel_dependencies[c] and c != file.masters_db.get(g)
                if plain and group.channel_group.cycles_nr and not bus_events:
                    self._places.append((g, c))
                    offered.append(
                        (
                            label,
                            names.Entry(channel.name, file.get_channel_unit(group=g, index=c), channel.name),
                        )
                    )
        limits.check_size(channels=len(offered))
        self.entries = names.qualified(offered)

    def load(self, positions: Sequence[int]) -> list[Channel]:
        limits.check_size(values=sum(2 * self.size(p) for p in positions))
        return [self.part(p, 0, self.size(p)) for p in positions]

    def size(self, position: int) -> int:
        """The number of samples that a channel's group claims."""
        return int(self._file.groups[self._places[position][0]].channel_group.cycles_nr)

    def streams(self, positions: Sequence[int], size: int) -> list[Stream]:
        def parts(position: int, total: int) -> Stream:
            for first in range(0, total, size):
                yield {position: self.part(position, first, min(first + size, total))}

        return [parts(position, self.size(position)) for position in positions]

    def part(self, position: int, first: int, last: int) -> Channel:
        """Samples `first` to `last` of a channel. Those that the file marks invalid are NaN."""
        (g, c), entry = self._places[position], self.entries[position]
        signal = self._file.get(
            group=g, index=c, ignore_invalidation_bits=True, record_offset=first, record_count=last - first
        )
        samples = signal.samples
        labels: tuple[str, ...] = ()
        if len(samples) < last - first:
            raise ReadError(
                f"its header claims {self.size(position):,} samples of {entry.name!r}, but the file is cut short."
            )
        if samples.ndim != 1 or samples.dtype.kind not in "biufSU":
            samples, labels = np.zeros(len(samples)), ("(not a number)",)
        elif samples.dtype.kind in "SU":
            samples, labels = _worded(samples)
        values = samples.astype(float)
        if signal.invalidation_bits is not None:
            values[np.asarray(signal.invalidation_bits, bool)] = np.nan
        master = (
            self._file.groups[g].channels[self._file.masters_db[g]] if g in self._file.masters_db else None
        )
        timed = master is not None and getattr(master, "sync_type", 1) in (0, 1)
        return Channel(
            entry.name,
            entry.unit,
            values,
            signal.timestamps if timed else None,
            held=bool(labels),
            labels=labels,
        )


def _worded(samples: Any) -> tuple[Any, tuple[str, ...]]:
    spellings, codes = np.unique(samples, return_inverse=True)
    texts = [decode_field(text) if isinstance(text, bytes) else str(text) for text in spellings]
    column = column_from_arrow(pa.chunked_array([pa.array(texts).take(pa.array(codes))]))
    return column.values, column.labels


def _frames(file: Any, group: int) -> Frames:
    limits.check_size(values=4 * file.groups[group].channel_group.cycles_nr)
    signal = file.get(_RAW, group)
    fields = {name.rpartition(".")[2]: signal.samples[name] for name in signal.samples.dtype.names}
    identifier = fields["ID"].astype(np.int64)
    extended = (fields["IDE"] > 0) if "IDE" in fields else identifier >> 31 > 0
    data = np.asarray(fields["DataBytes"])
    data = (
        data.reshape(len(identifier), -1)
        if data.dtype == np.uint8
        else np.ascontiguousarray(data).view(np.uint8).reshape(len(identifier), -1)
    )
    length = fields["DataLength" if "DataLength" in fields else "DLC"]
    bus = fields.get("BusChannel", np.zeros(len(identifier)))
    return Frames(
        signal.timestamps,
        bus.astype(np.int64),
        identifier & 0x1FFFFFFF,
        extended,
        np.minimum(length, data.shape[1]),
        data,
    )
