"""Decoding of one DBC signal from the CAN frames of its message."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from loadspec.base.checks import Flags, Floats, Ints
from loadspec.io.formats.bit_fields import Coding, bytes_spanned, cut_out
from loadspec.io.formats.value_names import at_the_end, is_measured, means_a_value, means_no_value

# In J1939, a top byte from this value on means an indicator, "error" or "not available".
_J1939_RESERVED = 0xFB
_ROUNDING = 0.01  # A range written in decimals may be wrong by this fraction of one raw step.


@dataclass(frozen=True, eq=False)
class Message:
    """A cantools message, with the DBC file that it comes from and whether the rules of J1939 apply to it."""

    definition: Any
    file: str
    j1939: bool


def raw_values(message: Any, signal: Any, data: np.ndarray, length: Ints) -> tuple[np.ndarray, Flags]:
    """Return the signal's raw value in each frame, and a mask of the frames that contain the signal.

    A frame contains the signal if it is long enough and, for a multiplexed signal, if the multiplexer selects it.
    """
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
        multiplexer = message.get_signal_by_name(signal.multiplexer_signal)
        selector, has_selector = raw_values(message, multiplexer, data, length)
        present &= has_selector & np.isin(selector, signal.multiplexer_ids)
    return cut_out(data, first, shift, signal.length, coding, big_endian), present


def physical(message: Message, signal: Any, raw: np.ndarray) -> Floats:
    """Return the signal's values in physical units. Codes that mean "no value" become NaN."""
    with np.errstate(invalid="ignore"):  # The bits of a float signal may be a signalling NaN.
        values = raw.astype(float) * signal.scale + signal.offset
    missing = np.isin(raw, codes_without_value(signal))
    if message.j1939 and signal.length % 8 == 0 and not (signal.is_signed or signal.is_float):
        missing |= (raw >= _J1939_RESERVED << (signal.length - 8)) & ~_in_range(signal, values)
    values[missing] = np.nan
    return values


def named_codes(signal: Any) -> dict[int, str]:
    """Return the signal's value table, which maps raw values to names.

    The table of a signed signal may give a negative value as its bit pattern, such as 0x8000. Such a value is
    converted.
    """
    wraps = 2**signal.length if signal.is_signed and not signal.is_float else 0
    choices = (signal.choices or {}).items()
    return {code - wraps * (wraps // 2 <= code < wraps): str(name) for code, name in choices}


def codes_without_value(signal: Any) -> list[int]:
    """Return the raw values that mean "no value" for this signal.

    A code counts if its name says so, as "SNA" does. For a measured quantity, a named code also counts if it lies
    outside the signal's range, unless the name describes a real value. If the signal has no range, the ends of its bit
    field are used.

    A signal of fewer than 8 bits has no such codes, because there "error" is a state like any other.
    """
    if signal.length < 8:
        return []
    found, is_load = [], is_measured(signal.unit or "") and not signal.is_float
    for code, name in named_codes(signal).items():
        if _has_range(signal):
            far_out = not _in_range(signal, code * signal.scale + signal.offset)
        else:
            far_out = bool(at_the_end(np.array(float(code)), signal.length, signal.is_signed))
        is_state = not is_load and 0 <= code < 16
        if means_no_value(name, is_state) or (is_load and far_out and not means_a_value(name)):
            found.append(code)
    return sorted(found)


def is_mode(signal: Any, raw: np.ndarray) -> bool:
    """Return whether the signal is a state, such as a gear, and not a measured load.

    The value table must name every value that occurs. It must also have several states, because a single name may only
    be a remark on a load that stayed constant.
    """
    codes = named_codes(signal)
    states = [name for name in codes.values() if not means_no_value(name)]
    is_named = bool(np.isin(raw, list(codes)).all())
    return is_named and len(states if is_measured(signal.unit or "") else codes) > 1


def _has_range(signal: Any) -> bool:
    """Return whether the DBC gives a range for the signal. The range [0|0] means that there is none."""
    return signal.minimum is not None and signal.maximum is not None and signal.minimum < signal.maximum


def _in_range(signal: Any, values: Any) -> Any:
    if not _has_range(signal):
        return np.False_
    margin = _ROUNDING * abs(signal.scale)
    return (values >= signal.minimum - margin) & (values <= signal.maximum + margin)


def decoding_rules(message: Message) -> set[tuple[Any, ...]]:
    """Return all properties that determine the values of a message's signals, so that two descriptions can be compared."""
    return {
        (
            *(signal.name, signal.start, signal.length, signal.byte_order, signal.is_signed, signal.is_float),
            *(signal.scale, signal.offset, signal.unit or "", tuple(codes_without_value(signal))),
            *(signal.multiplexer_signal, *sorted(signal.multiplexer_ids or ())),
            message.j1939,
        )
        for signal in message.definition.signals
    }
