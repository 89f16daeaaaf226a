"""What Dewesoft's DWDataReader library finds in a file, as plain data. These functions run in a process of their own."""

import ctypes
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from loadspec.base.checks import Floats
from loadspec.base.errors import ReadError
from loadspec.io.formats.text.decoding import decode_field

EXPORT = "DewesoftX exports it as text or MATLAB"
_FIRST_NOT_REAL = 9  # of the library's data types: complex, text, binary and CAN frames follow


@dataclass(frozen=True)
class Described:
    """A channel with `width` numbers a sample. `refusal` says why it cannot be read, `other` why it is no history."""

    key: str
    title: str
    unit: str
    size: int = 0
    width: int = 1
    refusal: str = ""
    other: str = ""


@cache
def _opened(path: str) -> Any:
    try:
        import dwdatareader
    except (NotImplementedError, OSError):
        raise ReadError(f"Dewesoft's library does not load on this system. {EXPORT}.") from None
    try:
        file = dwdatareader.DWFile(path, key=lambda channel: str(channel.index))
    except dwdatareader.DWError as error:
        raise ReadError(f"Dewesoft's library cannot open it ({error.message.strip()}). {EXPORT}.") from None
    # Older files are not in UTF-8. Latin-1 keeps every byte, for `_text` to decode.
    dwdatareader.encoding = "latin-1"
    return file


def _text(latin: str) -> str:
    return decode_field(latin.encode("latin-1"))


def catalogue(path: str) -> tuple[list[Described], bool]:
    """The channels, and whether all was stored at the full rate."""
    file = _opened(path)
    return [_describe(path, key) for key in file], file.storing_type.name == "ST_ALWAYS_FAST"


def _describe(path: str, key: str) -> Described:
    import dwdatareader as dw

    channel = _opened(path)[key]
    if type(channel) is not dw.DWChannel or channel.data_type >= _FIRST_NOT_REAL:
        return Described(key, _text(channel.name), "", other="not real numbers")
    title, unit = _text(channel.long_name or channel.name), _text(channel.unit)
    if channel.channel_type == dw.DWChannelType.DW_CH_TYPE_SV:
        return Described(key, title, unit, other="a single value")
    try:
        if (size := channel.number_of_samples) <= 0:
            return Described(key, title, unit, other="no samples at the full rate")
        if channel.array_size == 1:
            read(path, key, 0, 1)
    except dw.DWError as error:
        if error.status != dw.DWStatus.DWSTAT_ERROR_CAN_NOT_SUPPORTED:
            raise
        return Described(
            key, title, unit, refusal=f"CAN, which Dewesoft's library does not decode here; {EXPORT}"
        )
    return Described(key, title, unit, size, channel.array_size)


def read(path: str, key: str, first: int, last: int) -> tuple[Floats, Floats]:
    """The times of some samples, and their values, a row each."""
    file = _opened(path)
    import dwdatareader as dw

    channel = file[key]
    # What the library leaves unfilled must not pass for a sample at time zero.
    time, values = np.full(last - first, np.nan), np.full((last - first, channel.array_size), np.nan)
    # The package's own method finds a part by its time, which can be a sample off.
    position, count = ctypes.c_longlong(first), ctypes.c_longlong(last - first)
    if status := dw.DLL.DWIGetScaledSamples(
        file.reader_handle, channel.index, position, count, values.ctypes, time.ctypes
    ):
        raise dw.DWError(status)
    return time, values
