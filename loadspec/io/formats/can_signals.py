"""Decode one signal from CAN frames, as its definition in the CAN database (DBC file) prescribes."""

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
    """The definition of a CAN message, with the DBC file that it comes from and whether the standard SAE J1939 applies to it."""

    definition: Any
    file: str
    j1939: bool


def raw_values(message: Any, signal: Any, data: np.ndarray, length: Ints) -> tuple[np.ndarray, Flags]:
    """Return the signal's unscaled value in each CAN frame, and a boolean array that marks the frames that contain the signal.

    A frame must be long enough to contain the signal. A multiplexed signal shares its bits with other signals. It is
    present only in the frames in which a selector signal (the multiplexer) has the right value.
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
    """Return a dict from unscaled values of a CAN signal to their names in the DBC file, such as {255: "Error"}.

    The file may give a negative value as its bit pattern. This is converted: for a signed 16-bit signal, 0x8000 becomes
    -32768.
    """
    wraps = 2**signal.length if signal.is_signed and not signal.is_float else 0
    choices = (signal.choices or {}).items()
    return {code - wraps * (wraps // 2 <= code < wraps): str(name) for code, name in choices}


def codes_without_value(signal: Any) -> list[int]:
    """Return the unscaled values (codes) of a CAN signal that mean "no value".

    A code is included if its name in the DBC file says so, as "SNA" (signal not available) does. For a measured quantity, a
    named code outside the signal's stated range is also included, unless the name describes a real value. If no range is
    stated, this applies to the most extreme codes that the signal's bits can store.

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

    The DBC file must give a name to every value that occurs. It must also name several states, because a single name may
    only be a remark on a load that stayed constant.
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
