"""Decoding of the signals in CAN frames into channels."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from loadspec.base.checks import Floats, Ints
from loadspec.base.errors import ReadError
from loadspec.base.words import counted
from loadspec.io import names
from loadspec.io.clock_rules import SINCE_A_DATE
from loadspec.io.formats import can_signals
from loadspec.io.formats.bit_fields import MOST_BITS
from loadspec.io.formats.can_databases import Database, MessageLookup
from loadspec.io.formats.can_frames import Frames
from loadspec.io.formats.can_signals import Message
from loadspec.io.options import ReadOptions
from loadspec.signal.channel import Channel, Finding


class CanSignals:
    """A reader that decodes the signals in CAN frames, and offers them as the channels of a recording.

    A "sender" means all frames with the same CAN identifier on the same bus. Each signal of each sender is one channel,
    with the times of these frames.
    """

    header_epoch = 0.0  # A reader sets this if the file's header states the date.

    def __init__(self, read_frames: Callable[[], Frames], options: ReadOptions) -> None:
        if not options.dbc:
            raise ReadError("it holds raw CAN frames. To decode them, give their DBC file with --dbc.")
        databases = [Database(given) for given in options.dbc]
        self._frames = frames = read_frames()
        lookup = MessageLookup(databases, frames, np.unique(frames.bus).tolist())
        self._signals: list[tuple[Ints, Message, Any]] = []
        offered = []
        for rows in frames.by_sender():
            bus, identifier = int(frames.bus[rows[0]]), int(frames.identifier[rows[0]])
            if (message := lookup.message(bus, identifier, bool(frames.extended[rows[0]]))) is None:
                continue
            # Two senders of one signal become two channels, because mixing their values would create false cycles.
            sender = f"bus {frames.bus_name(bus)} {identifier:X}"
            for signal in message.definition.signals:
                if 0 < signal.length <= MOST_BITS:  # A longer signal holds text or bytes.
                    self._signals.append((rows, message, signal))
                    offered.append((sender, names.Entry(signal.name, signal.unit or "", signal.name)))
        self.findings: list[Finding] = [*frames.findings, *lookup.findings]
        if not offered:
            reasons = "".join(f" {finding.message}" for finding in lookup.findings[:3])
            raise ReadError(
                f"none of its {counted(frames.time.size, 'frame')} is described in {', '.join(options.dbc)}. "
                f"Check that this is the right CAN database (DBC file).{reasons}"
            )
        self.entries = names.qualified(offered)
        # If the time stamps count from 1970, the first frame of the log becomes time zero for all signals.
        self._zero = float(frames.time[0]) if frames.time[0] > SINCE_A_DATE else 0.0

    def epoch(self, position: int) -> float:
        """Return the date of time zero, in seconds since 1970. It is the same for all signals."""
        return self.header_epoch + self._zero

    def load(self, positions: Sequence[int]) -> list[Channel]:
        """Decode the signals that have these indices in the channel list `entries`, and return them as channels."""
        frames, channels, gathered = self._frames, [], None
        for position in positions:
            rows, message, signal = self._signals[position]
            if rows is not gathered:
                gathered, time = rows, frames.time[rows] - self._zero
                data, length = frames.data[rows], frames.length[rows]
            channels.append(_channel(self.entries[position], message, signal, time, data, length))
        return channels


def _channel(
    entry: names.Entry, message: Message, signal: Any, time: Floats, data: np.ndarray, length: Ints
) -> Channel:
    """Return one signal as a channel, decoded from the CAN frames that have one identifier on one bus."""
    raw, present = can_signals.raw_values(message.definition, signal, data, length)
    raw, findings = raw[present], []
    if (lost := present.size - raw.size) and not signal.multiplexer_ids:
        warning = f"{entry.name!r} lacks {counted(lost, 'sample')}, because some CAN frames were too short."
        findings.append(Finding("short-frames", warning, "warning", lost))
    values = can_signals.physical(message, signal, raw)
    codes = can_signals.named_codes(signal)
    named = tuple((code * signal.scale + signal.offset, name) for code, name in codes.items())
    held = can_signals.is_mode(signal, raw)
    return Channel(entry.name, entry.unit, values, time[present], tuple(findings), held, _named=named)
