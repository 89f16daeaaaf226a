"""Calls to Dewesoft's library DWDataReader. These functions run in a child process and return plain data."""

import ctypes
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from loadspec.base.checks import Floats
from loadspec.base.errors import ReadError
from loadspec.io.formats.text.decoding import decode_field

EXPORT = "Export it as text or as a MATLAB file from DewesoftX"
# From this code on, the library's data types are complex numbers, text, binary data and CAN frames.
_FIRST_NOT_REAL = 9


@dataclass(frozen=True)
class ChannelInfo:
    """The description of a Dewesoft channel that has `size` samples of `width` numbers each.

    `refusal` says why the channel cannot be read. `why_no_history` says why it is not a time history.
    """

    key: str
    title: str
    unit: str
    size: int = 0
    width: int = 1
    refusal: str = ""
    why_no_history: str = ""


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
    # Older files are not in UTF-8. Latin-1 preserves every byte, so that `_text` can decode the bytes later.
    dwdatareader.encoding = "latin-1"
    return file


def _text(latin: str) -> str:
    return decode_field(latin.encode("latin-1"))


def catalogue(path: str) -> tuple[list[ChannelInfo], bool]:
    """Return the file's channels, and whether the whole file was stored at the full sample rate."""
    file = _opened(path)
    return [_describe(path, key) for key in file], file.storing_type.name == "ST_ALWAYS_FAST"


def _describe(path: str, key: str) -> ChannelInfo:
    import dwdatareader as dw

    channel = _opened(path)[key]
    if type(channel) is not dw.DWChannel or channel.data_type >= _FIRST_NOT_REAL:
        return ChannelInfo(key, _text(channel.name), "", why_no_history="not real numbers")
    title, unit = _text(channel.long_name or channel.name), _text(channel.unit)
    if channel.channel_type == dw.DWChannelType.DW_CH_TYPE_SV:
        return ChannelInfo(key, title, unit, why_no_history="a single value")
    try:
        if (size := channel.number_of_samples) <= 0:
            return ChannelInfo(key, title, unit, why_no_history="no samples stored at the full sample rate")
        if channel.array_size == 1:
            read(path, key, 0, 1)
    except dw.DWError as error:
        if error.status != dw.DWStatus.DWSTAT_ERROR_CAN_NOT_SUPPORTED:
            raise
        refusal = f"a CAN signal, which Dewesoft's library cannot decode on this system. {EXPORT}"
        return ChannelInfo(key, title, unit, refusal=refusal)
    return ChannelInfo(key, title, unit, size, channel.array_size)


def read(path: str, key: str, first: int, last: int) -> tuple[Floats, Floats]:
    """Return the times of the samples from `first` up to `last`, and their values with one row per sample."""
    file = _opened(path)
    import dwdatareader as dw

    channel = file[key]
    # The arrays start as NaN, so that an entry that the library does not fill cannot look like a sample at time zero.
    time, values = np.full(last - first, np.nan), np.full((last - first, channel.array_size), np.nan)
    # The C function is called directly, because the Python method selects samples by time and can be one sample off.
    position, count = ctypes.c_longlong(first), ctypes.c_longlong(last - first)
    if status := dw.DLL.DWIGetScaledSamples(
        file.reader_handle, channel.index, position, count, values.ctypes, time.ctypes
    ):
        raise dw.DWError(status)
    return time, values
