"""Recognise time stamps, which are dates and times of day, and convert them to seconds."""

import re

import numpy as np
import pyarrow as pa

from loadspec.base.checks import Floats
from loadspec.base.errors import ReadError
from loadspec.io.arrow import compute as pc

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*"
_DATE = rf"(?P<a>\d{{1,4}}|{_MONTH})[-/. 年](?P<b>\d{{1,2}}|{_MONTH})(?:[-/. 月]|, )(?P<c>\d{{2,4}}|\d)日?"
_CLOCK = (
    r"(?P<x>\d+):(?P<y>\d{1,2})(?::(?P<z>\d{1,2}))?(?:[.,:](?P<fraction>\d+))? ?(?P<half>am|pm)?"
    r" ?(?:z|utc|(?P<sign>[-+])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)?"
)
_STAMP = rf"(?i)^(?:{_DATE}|(?P<days>\d+) days?)?(?:[-t_, ]*{_CLOCK})?$"
_MATCH = re.compile(_STAMP, re.ASCII).match


def is_stamp(cell: str) -> bool:
    """Return whether a cell holds a date, a time of day or both."""
    match = _MATCH(cell) if len(cell) < 60 else None
    # '1.5 20' looks like a date, but a real date uses only one kind of separator.
    return bool(
        match and (match["x"] or (match["a"] and len(set(re.findall(r"[-/. ]", cell))) <= 1) or "," in cell)
    )


def has_date(cell: str) -> bool:
    """Return whether a time stamp includes a date."""
    match = _MATCH(cell)
    return bool(match and match["a"])


def to_seconds(cells: pa.ChunkedArray, name: str, absolute: bool = False) -> Floats:
    """Convert time stamps to seconds since the first stamp. An empty cell gives NaN.

    With `absolute`, the seconds count from 1970, or from midnight if there is no date. `name` is the column's name for
    messages.
    """
    cells = pc.utf8_trim_whitespace(pc.cast(cells, pa.string()))
    given = pc.fill_null(pc.not_equal(cells, ""), False).to_numpy()
    cells = cells.filter(pa.array(given))
    parts = pc.extract_regex(cells, _STAMP)
    if parts.null_count:
        bad = cells.filter(pc.is_null(parts))[0].as_py()
        raise ReadError(f"{bad!r} in column {name!r} is not a date or time. Correct it, or give --rate.")
    seconds = np.full(given.size, np.nan)
    if not len(cells):
        return seconds

    def text(field: str) -> pa.ChunkedArray:
        return pc.utf8_lower(pc.struct_field(parts, field))

    def number(field: str, prefix: str = "0") -> Floats:
        column = text(field)
        if field in "ab":
            month = pc.index_in(pc.utf8_slice_codeunits(column, 0, 3), pa.array(_MONTHS))
            column = pc.coalesce(pc.cast(pc.add(month, 1), pa.string()), column)
        return pc.cast(pc.binary_join_element_wise(prefix, column, ""), pa.float64()).to_numpy()

    def has(field: str, value: str | None = None) -> np.ndarray:
        return (pc.not_equal(text(field), "") if value is None else pc.equal(text(field), value)).to_numpy()

    x, y = number("x"), number("y")
    x = np.where(has("half"), x % 12 + 12 * has("half", "pm"), x)
    # Two fields with a fraction are minutes and seconds, as spreadsheets show them.
    stopwatch = not has("z").any() and has("fraction").any()
    clock = x * 60 + y if stopwatch else x * 3600 + y * 60 + number("z")
    clock -= np.where(has("sign", "-"), -60, 60) * (number("zone_hours") * 60 + number("zone_minutes"))
    clock += 86400 * number("days")
    if has("a").any():
        named = [bool(pc.any(pc.utf8_is_alpha(text(field))).as_py()) for field in "ab"]
        clock = _with_dates(clock, number("a"), number("b"), number("c"), named, name)
    else:
        period = 3600 if stopwatch else 86400
        clock += period * np.cumsum(np.diff(clock, prepend=clock[0]) < -0.9 * period)
    fraction = number("fraction", "0.")
    seconds[given] = clock + fraction if absolute else (clock - clock[0]) + (fraction - fraction[0])
    return seconds


def _with_dates(clock: Floats, a: Floats, b: Floats, c: Floats, named: list[bool], name: str) -> Floats:
    """Return the times in seconds since 1970, from the seconds since midnight (`clock`) and the dates.

    `a`, `b` and `c` are the three numbers of each date, in the file's order. It is unknown which are the day, month and
    year, but only elapsed time matters. Among the orders that give valid dates, the one with the smallest jumps in time is
    used. `named` says whether `a` and `b` were written as names of months.
    """
    orders = [(c, a, b)] if named[0] else [(a, b, c), (c, b, a)] + [(c, a, b)] * (not named[1])
    readings = []
    for year, month, day in orders:
        first = ((np.where(year < 100, year + 2000, year) - 1970) * 12 + month - 1).astype("datetime64[M]")
        date = first.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
        if np.all((month >= 1) & (month <= 12) & (date.astype("datetime64[M]") == first)):
            readings.append(clock + 86400.0 * date.astype(np.int64))
    if not readings:
        raise ReadError(f"column {name!r} holds a date that does not exist. Correct it, or give --rate.")
    return min(readings, key=lambda seconds: float(np.abs(np.diff(seconds)).sum()))
