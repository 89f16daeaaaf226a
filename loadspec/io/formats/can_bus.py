"""Signals in CAN frames, decoded with a DBC through cantools."""

import logging
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from loadspec.channel import Channel, Finding
from loadspec.checks import Flags, Floats, Ints
from loadspec.errors import ReadError
from loadspec.io import names
from loadspec.io.formats.text.decoding import text_blocks
from loadspec.io.options import ReadOptions
from loadspec.words import counted

_NO_VALUE = re.compile(r"(?i)\bsna\b|not.?avail|unavail|invalid|error|fault|fehler|\binit")


@dataclass(frozen=True, eq=False)
class Frames:
    """Data frames, a row each. `data` is padded with zeros beyond `length`."""

    time: Floats
    bus: Ints
    identifier: Ints
    extended: Flags
    length: Ints
    data: np.ndarray

    @classmethod
    def joined(cls, parts: Sequence["Frames"]) -> "Frames":
        """The frames of several parts, in order of time."""
        width = max(part.data.shape[1] for part in parts)
        columns = {f.name: np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)[:-1]}
        data = np.concatenate([np.pad(p.data, ((0, 0), (0, width - p.data.shape[1]))) for p in parts])
        order = np.argsort(columns["time"], kind="stable")
        return cls(**{name: column[order] for name, column in columns.items()}, data=data[order])


def _messages(files: Sequence[str]) -> list[Any]:
    import cantools

    logging.getLogger("cantools").setLevel(logging.ERROR)
    messages: list[Any] = []
    for file in files:
        try:
            text = "".join(text_blocks(Path(file)))
            messages += cantools.database.load_string(text, "dbc", strict=False).messages  # type: ignore[union-attr]
        except (OSError, ValueError, cantools.database.UnsupportedDatabaseFormatError) as error:
            cause = getattr(error, "strerror", None) or " ".join(str(error).split())[:160]
            raise ReadError(f"the DBC {file} cannot be read: {cause}") from None
    return messages


def _group_number(identifier: int) -> int:
    """J1939's PGN: the identifier without priority and addresses."""
    number = identifier >> 8 & 0x3FFFF
    return number if number >> 8 & 0xFF >= 240 else number & 0x3FF00


class CanSignals:
    """A channel for each signal of each sender, on the time base of its frames."""

    def __init__(self, read_frames: Callable[[], Frames], options: ReadOptions) -> None:
        if not options.dbc:
            raise ReadError("it holds raw CAN frames. Give the database that describes them with --dbc.")
        self.findings: list[Finding] = []
        messages = _messages(options.dbc)
        exact = {(m.frame_id, m.is_extended_frame): m for m in messages}
        by_group = {
            _group_number(m.frame_id): m for m in messages if m.protocol == "j1939" and m.is_extended_frame
        }
        self._frames = frames = read_frames()
        self._sender = frames.bus << 30 | frames.extended.astype(np.int64) << 29 | frames.identifier
        self._places, offered = [], []
        for sender in np.unique(self._sender).tolist():
            bus, extended, identifier = sender >> 30, bool(sender >> 29 & 1), sender & 0x1FFFFFFF
            message = exact.get((identifier, extended)) or (
                by_group.get(_group_number(identifier)) if extended else None
            )
            for signal in message.signals if message else ():
                self._places.append((sender, message, signal))
                # Two senders of one signal are two channels: mixed, they would make false cycles.
                offered.append(
                    (f"bus {bus} {identifier:X}", names.Entry(signal.name, signal.unit or "", signal.name))
                )
        if not offered:
            raise ReadError(
                f"none of its {counted(frames.time.size, 'frame')} is in {', '.join(options.dbc)}. Is that the right DBC?"
            )
        self.entries = names.qualified(offered)

    def load(self, positions: Sequence[int]) -> list[Channel]:
        channels, decoded = [], {}
        for position in positions:
            sender, message, signal = self._places[position]
            if sender not in decoded:
                decoded = {sender: self._decode(sender, message)}
            channels.append(self._channel(self.entries[position], message, signal, *decoded[sender]))
        return channels

    def _decode(self, sender: int, message: Any) -> tuple[Ints, Ints, list[dict[str, float] | None]]:
        """The sender's rows, which distinct payload each has, and those payloads' raw values."""
        import cantools

        rows = np.flatnonzero(self._sender == sender)
        payloads = np.column_stack([self._frames.length[rows].astype(np.uint8), self._frames.data[rows]])
        distinct, which = np.unique(payloads.view(f"V{payloads.shape[1]}").ravel(), return_inverse=True)
        decoded: list[dict[str, float] | None] = []
        for payload in distinct.tolist():
            try:
                data = payload[1 : 1 + payload[0]]
                decoded.append(
                    message.decode(data, decode_choices=False, scaling=False, allow_truncated=True)
                )
            except cantools.database.DecodeError:
                decoded.append(None)
        return rows, which, decoded

    def _channel(
        self, entry: names.Entry, message: Any, signal: Any, rows: Ints, which: Ints, decoded: list[Any]
    ) -> Channel:
        present = np.array([values is not None and signal.name in values for values in decoded])[which]
        raw = np.array([(values or {}).get(signal.name, 0) for values in decoded], float)[which][present]
        if message.protocol == "j1939" and signal.length % 8 == 0 and not signal.is_signed:
            # J1939 keeps the top of each range for "error" and "not available".
            raw[raw >= 0xFE << (signal.length - 8)] = np.nan
        for code, meaning in (signal.choices or {}).items():
            if signal.length >= 8 and _NO_VALUE.search(str(meaning)):
                raw[raw == code] = np.nan
        findings = []
        if (lost := int((~present).sum())) and not signal.multiplexer_ids:
            findings.append(
                Finding(
                    "short-frames",
                    f"{counted(lost, 'frame')} too short to hold {entry.name!r} were passed over.",
                    "warning",
                    lost,
                )
            )
        time = self._frames.time[rows[present]]
        # A log stamped since 1970 starts at zero, the same zero for all its signals.
        time = time - (self._frames.time[0] if self._frames.time[0] > 1e8 else 0)
        coded = len(signal.choices or ()) > 1 and set(np.unique(raw).tolist()) <= set(signal.choices)
        return Channel(
            entry.name, entry.unit, raw * signal.scale + signal.offset, time, tuple(findings), coded
        )
