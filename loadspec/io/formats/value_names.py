"""Interpret the names, such as "Error", that a CAN database (DBC) or an MDF file gives to certain stored values of a signal."""

import re

import numpy as np

from loadspec.base.checks import Flags
from loadspec.io import names

# The patterns are matched against the words of a name, in lower case and with one space between them.
_FAULT = r"(?:\w*error\w*|err|(?!default)\w*fault\w*|\w*fehler\w*|fail\w*|defe[ck]t\w*|störung|stoerung)"
_NO_FAULT = re.compile(
    rf"\b(?:no|not|non|without|kein\w*|ohne|nicht) (?:\w+ )?{_FAULT}|\bno{_FAULT}|\bkein{_FAULT}"
    rf"|\b{_FAULT} ?(?:free|frei|less|los|none)\b|无故障|无错误"
)
_NO_VALUE = re.compile(
    rf"\b(?:{_FAULT}|sna|snv|n a|na|nan|init|initwert|(?:un)?initiali[sz]\w*|implausible|unplausibel)\b"
    r"|not ?avail|unavail|invalid|not ?valid|ung(?:ü|ue)ltig|nicht ?(?:verf(?:ü|ue)gbar|g(?:ü|ue)ltig)"
    r"|\bno (?:signal|data|value)\b|\bkein (?:signal|wert)\b|无效|故障|错误"
)
_OUT_OF_RANGE = re.compile(
    r"(?<!no )(?:illegal|(?:over|under) ?(?:flow|range|load)|out of (?:\w+ )?range|berlauf|unterlauf|unzul(?:ä|ae)ssig)"
)
_A_VALUE = re.compile(r"\b(?:default|zero|null|position|max\w*|min|minim\w*|full|limit|valid|ok)\b")
_NO_UNITS = {"", "1", "none", "na", "n/a", "enum", "bit", "bool", "state", "gear", "gear value", "unitless"}
_TOP_CODES = 3  # Manufacturers reserve the highest few codes, such as 0xFD, 0xFE and 0xFF.


def _normalised(name: str) -> str:
    return " ".join(names.words(name))


def means_no_value(name: str, in_mode: bool = False) -> bool:
    """Return whether a name says that there is no valid value.

    "Error" and "SNA" (signal not available) say so, but "Default" and "No fault" do not.

    `in_mode` says that the signal is a state. A name such as "Overflow" is then a state like any other.
    """
    text = _NO_FAULT.sub("", _normalised(name))
    return bool(_NO_VALUE.search(text) or (_OUT_OF_RANGE.search(text) and not in_mode))


def means_a_value(name: str) -> bool:
    """Return whether a name only describes a valid measured value, as "Zero", "No fault" and "100 %" do."""
    text = _normalised(name)
    return not means_no_value(name) and bool(
        _A_VALUE.search(text) or _NO_FAULT.search(text) or re.match(r"[<>=+\-\s]*\d", name)
    )


def at_the_end(raw: np.ndarray, bits: int, signed: bool) -> Flags:
    """Return a boolean array that marks the three highest integers that `bits` bits can store, such as 253 to 255 for 8 bits.

    If the integers are `signed`, the three lowest are marked too. With fewer than 8 bits, nothing is marked.

    A named value there is usually a status code and not a measurement, unless its name describes a valid value.
    """
    if bits < 8:
        return np.zeros(raw.shape, bool)
    if signed:
        return (raw >= 2 ** (bits - 1) - _TOP_CODES) | (raw < -(2 ** (bits - 1)) + _TOP_CODES)
    return raw >= 2**bits - _TOP_CODES


def is_measured(unit: str) -> bool:
    """Return whether a unit belongs to a measured quantity, and is not a placeholder such as "enum" on a state signal."""
    return names.fold(names.bare_unit(unit)) not in _NO_UNITS
