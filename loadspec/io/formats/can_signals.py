"""A DBC signal's values in frames of its message."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from loadspec.base.checks import Flags, Floats, Ints
from loadspec.io.formats.bit_fields import Coding, bytes_spanned, cut_out
from loadspec.io.formats.value_names import at_the_end, is_measured, means_a_value, means_no_value

_J1939_RESERVED = 0xFB  # a top byte from here on is an indicator, "error" or "not available"
_ROUNDING = 0.01  # of a raw step: what a range written in decimals may be off by


@dataclass(frozen=True, eq=False)
class Message:
    """A message of cantools, the DBC that it is from, and whether J1939's rules hold for it."""

    definition: Any
    file: str
    j1939: bool


def raw_values(message: Any, signal: Any, data: np.ndarray, length: Ints) -> tuple[np.ndarray, Flags]:
    """The signal's bits in each frame, and which frames hold it: those long enough, and on its page."""
    first, bit = divmod(signal.start, 8)
    big_endian = signal.byte_order == "big_endian"
    # A big-endian signal starts at its highest bit.
    shift = (bit + 1 - signal.length) % 8 if big_endian else bit
    end = first + bytes_spanned(shift, signal.length)
    if end > data.shape[1]:
        return np.zeros(len(data), np.int64), np.zeros(len(data), bool)
    coding: Coding = "float" if signal.is_float else "signed" if signal.is_signed else "unsigned"
    present = length >= end
    if signal.multiplexer_ids and signal.multiplexer_signal:
        page, paged = raw_values(message, message.get_signal_by_name(signal.multiplexer_signal), data, length)
        present &= paged & np.isin(page, signal.multiplexer_ids)
    return cut_out(data, first, shift, signal.length, coding, big_endian), present


def physical(message: Message, signal: Any, raw: np.ndarray) -> Floats:
    """The scaled values, with NaN at the codes that stand for none."""
    with np.errstate(invalid="ignore"):  # a float's bits may be any NaN
        values = raw.astype(float) * signal.scale + signal.offset
    missing = np.isin(raw, codes_without_value(signal))
    if message.j1939 and signal.length % 8 == 0 and not (signal.is_signed or signal.is_float):
        missing |= (raw >= _J1939_RESERVED << (signal.length - 8)) & ~_in_range(signal, values)
    values[missing] = np.nan
    return values


def named_codes(signal: Any) -> dict[int, str]:
    """The value table. That of a signed signal may give a code as its bits, such as 0x8000."""
    wraps = 2**signal.length if signal.is_signed and not signal.is_float else 0
    choices = (signal.choices or {}).items()
    return {code - wraps * (wraps // 2 <= code < wraps): str(name) for code, name in choices}


def codes_without_value(signal: Any) -> list[int]:
    """Those named as such; and on a load, named ones beyond its range or at the end of its field.

    In a signal of less than a byte, "error" is a state like the others.
    """
    if signal.length < 8:
        return []
    found, is_load = [], is_measured(signal.unit or "") and not signal.is_float
    for code, name in named_codes(signal).items():
        if _has_range(signal):
            far_out = not _in_range(signal, code * signal.scale + signal.offset)
        else:
            far_out = bool(at_the_end(np.array(float(code)), signal.length, signal.is_signed))
        if means_no_value(name, not is_load and 0 <= code < 16) or (
            is_load and far_out and not means_a_value(name)
        ):
            found.append(code)
    return sorted(found)


def is_mode(signal: Any, raw: np.ndarray) -> bool:
    """Whether the table names every value that occurs, and does not merely remark on a load that stood still."""
    codes = named_codes(signal)
    states = [name for name in codes.values() if not means_no_value(name)]
    is_named = bool(np.isin(raw, list(codes)).all())
    return is_named and len(states if is_measured(signal.unit or "") else codes) > 1


def _has_range(signal: Any) -> bool:
    """[0|0] stands for none."""
    return signal.minimum is not None and signal.maximum is not None and signal.minimum < signal.maximum


def _in_range(signal: Any, values: Any) -> Any:
    if not _has_range(signal):
        return np.False_
    margin = _ROUNDING * abs(signal.scale)
    return (values >= signal.minimum - margin) & (values <= signal.maximum + margin)


def reading_of(message: Message) -> set[tuple[Any, ...]]:
    """All that decides the values of its signals, to compare two descriptions of a message by."""
    return {
        (
            *(own.name, own.start, own.length, own.byte_order, own.is_signed, own.is_float),
            *(own.scale, own.offset, own.unit or "", tuple(codes_without_value(own))),
            *(own.multiplexer_signal, *sorted(own.multiplexer_ids or ())),
            message.j1939,
        )
        for own in message.definition.signals
    }
