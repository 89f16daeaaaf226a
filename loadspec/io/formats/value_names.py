"""What the name of a raw value says, in a DBC's value table or an MDF conversion."""

import re

import numpy as np

from loadspec.base.checks import Flags
from loadspec.io import names

# All patterns are matched against a name's words, in lower case with one space between them.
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
_BEYOND = re.compile(
    r"(?<!no )(?:illegal|(?:over|under) ?(?:flow|range|load)|out of (?:\w+ )?range|berlauf|unterlauf|unzul(?:ä|ae)ssig)"
)
_A_VALUE = re.compile(r"\b(?:default|zero|null|position|max\w*|min|minim\w*|full|limit|valid|ok)\b")
_NO_UNITS = {"", "1", "none", "na", "n/a", "enum", "bit", "bool", "state", "gear", "gear value", "unitless"}
_TOP_CODES = 3  # makers reserve the highest few, as in 0xFD, 0xFE and 0xFF


def _spelled(name: str) -> str:
    return " ".join(names.words(name))


def means_no_value(name: str, in_mode: bool = False) -> bool:
    """True of "SNA" and "Error", but not of "Default" or "No fault". In a mode, "Overflow" is a state like any other."""
    text = _NO_FAULT.sub("", _spelled(name))
    return bool(_NO_VALUE.search(text) or (_BEYOND.search(text) and not in_mode))


def means_a_value(name: str) -> bool:
    """Whether a name only remarks on a measured value, as "Zero", "No fault" or "100 %" do."""
    text = _spelled(name)
    return not means_no_value(name) and bool(
        _A_VALUE.search(text) or _NO_FAULT.search(text) or re.match(r"[<>=+\-\s]*\d", name)
    )


def at_the_end(raw: np.ndarray, bits: int, signed: bool) -> Flags:
    """Which raw values lie at the end of their field's range. A name there marks a code, unless it means a value."""
    if bits < 8:
        return np.zeros(raw.shape, bool)
    if signed:
        return (raw >= 2 ** (bits - 1) - _TOP_CODES) | (raw < -(2 ** (bits - 1)) + _TOP_CODES)
    return raw >= 2**bits - _TOP_CODES


def is_measured(unit: str) -> bool:
    """Whether a unit is that of a quantity, and no placeholder on a mode."""
    return names.fold(names.bare_unit(unit)) not in _NO_UNITS
