"""Split a table in long format into its signals. Such a table has one row for each signal and time."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from loadspec.base.errors import ReadError, TableError
from loadspec.base.words import listing
from loadspec.io import limits, names
from loadspec.io.formats.text import cells
from loadspec.io.options import ReadOptions
from loadspec.io.recording import Ready
from loadspec.io.tables.columns import ColumnData
from loadspec.io.tables.table import TableSource, channel_of
from loadspec.signal.channel import Channel, Finding

# Column names end in these words in the exports of OBD apps, process historians, InfluxDB and pandas' melt.
_SIGNALS = {
    *("signal", "channel", "pid", "name", "variable", "sensor", "tag", "parameter", "field", "metric", "key"),
    *("measurement", "quantity", "series", "kanal", "messgrösse", "tagname", "signalname"),
}
_VALUES = {"value", "val", "reading", "data", "wert", "messwert", "valor", "valeur"}
_UNITS = {"unit", "units", "uom", "einheit"}
# A signal has paused if the rows of the other signals interrupt it for more than this many of its usual steps.
_PAUSE = 3


@dataclass(frozen=True)
class _Roles:
    """The indices of the columns in a table that has one row for each signal and time ("long format").

    The columns `keys` say which signal a row belongs to. `unit` is the column of its unit, and `values` are those of its
    values.
    """

    keys: list[int]
    unit: int | None
    values: list[int]


def split_if_long(source: TableSource, options: ReadOptions) -> TableSource | Ready:
    """Return a reader with one channel for each signal if each row of the table names its signal. Otherwise return `source`."""
    roles = _find_roles(source)
    if roles is None:
        source.findings += _interleaving(source)
        return source
    kinds = list(source.table.kinds)
    channels = _split(source, roles, options)
    source.table.kinds[:] = kinds
    if len(channels) <= len(roles.values) and (len(channels) != 1 or roles.unit is None):
        return source
    used = {*roles.keys, *roles.values, roles.unit}
    others = [repr(e.name) for i, e in zip(source.columns, source.entries, strict=True) if i not in used]
    if len(channels) == 1 and others:
        return source
    note = f"The rows were split into signals by {listing([repr(source.table.entries[i].name) for i in roles.keys])}."
    note += f" The other columns were not read: {listing(others, 6)}." if others else ""
    signals = Ready(channels, [Finding("long-format", note)])
    if len(channels) == 1:  # The name of the value column then also selects the channel.
        signals.entries = [replace(signals.entries[0], title=source.table.entries[roles.values[0]].name)]
    return signals


def _ending_in(source: TableSource, words: set[str]) -> list[int]:
    """Return the columns whose names end in one of these words. The words 'id' and 'no' are ignored."""
    found = []
    for column, entry in zip(source.columns, source.entries, strict=True):
        last = [word for word in names.words(entry.name) if word not in ("id", "no")][-1:]
        if words.intersection(last) or (words is _SIGNALS and names.fold(entry.name) == "id"):
            found.append(column)
    return found


def _alternates(source: TableSource, column: int, rows: Any = slice(None)) -> bool:
    """Return whether a column holds a few words or whole numbers that change in most rows."""
    codes = source.table.preview(column)
    codes = codes[rows] if isinstance(rows, slice) or rows.size == codes.size else codes
    few = codes.size >= 2 * np.unique(codes).size >= 4 and np.all(codes == np.round(codes))
    return bool(few and np.mean(np.diff(codes) != 0) > 0.5)


def _find_roles(source: TableSource) -> _Roles | None:
    """Return which columns contain the signal's name, unit and values, or None if the rows do not seem to name their signals."""
    kinds = source.table.kinds
    unit = next((i for i in _ending_in(source, _UNITS) if kinds[i] in ("text", "empty")), None)
    values = _ending_in(source, _VALUES)
    named = [i for i in _ending_in(source, _SIGNALS) if i not in values]
    keys = [i for i in named if kinds[i] == "text"]
    if len(values) == 1 and not keys:
        keys = [i for i in named if kinds[i] == "number" and _alternates(source, i)]
        keys = keys or [i for i in source.columns if kinds[i] == "text" and i not in (unit, *values)]
        keys = [i for i in keys if not names.is_mode_name(source.table.entries[i].name)]
        keys = [i for i in keys if _alternates(source, i)]
    if len(values) != 1:
        values = [i for i in source.columns if kinds[i] == "number"]
        keys = keys if any(_alternates(source, i) for i in keys) else []
    if not keys or not values:
        return None
    # A column that alternates within one signal, such as a vehicle or a node, also separates signals.
    codes = [source.table.preview(key) for key in keys]
    same_size = len({column.size for column in codes}) == 1
    first_signal = np.all([column == column[:1] for column in codes], axis=0) if same_size else slice(0)
    rest = (i for i in source.columns if i not in (*keys, *values, unit) and kinds[i] in ("text", "number"))
    return _Roles(sorted([*keys, *(i for i in rest if _alternates(source, i, first_signal))]), unit, values)


def _interleaving(source: TableSource) -> list[Finding]:
    """Return a warning for each text column that changes in most rows, because it may name the signal of each row."""
    message = (
        "The word in column {!r} changes from row to row. If it names the signal of each row, several signals are "
        "mixed in one channel. In that case, rename the column to 'signal', and loadspec will separate them."
    )
    words = (i for i in source.columns if source.table.kinds[i] == "text" and _alternates(source, i))
    return [Finding("interleaved", message.format(source.table.entries[i].name), "warning") for i in words]


def _split(source: TableSource, roles: _Roles, options: ReadOptions) -> list[Channel]:
    """Split a table with one row for each signal and time into channels.

    Return an empty list if the table is not of that kind.
    """
    naming = [*roles.keys, *([] if roles.unit is None else [roles.unit])]
    for i in naming:  # Case matters here: 'Fx' and 'FX' are two signals, and mV is not MV.
        source.table.kinds[i] = "number" if source.table.kinds[i] == "number" else "name"
    try:
        batch = next(source.timed([*naming, *roles.values], math.inf))
    except TableError as error:
        if not error.columns or len(roles.values) > 1:
            raise
        # One of the signals may be a mode, with words as values.
        source.table.kinds[roles.values[0]] = "text"
        batch = next(source.timed([*naming, *roles.values], math.inf))
    labels = [column for column, _ in batch[: len(naming)]]
    rows_of, clock = _rows_by_code(labels[: len(roles.keys)]), None if options.rate else batch[-1][1]
    if np.mean(np.isnan(labels[0].values)) > 0.5 or not _run_together(rows_of, clock):
        return []
    limits.check_size(channels=len(rows_of) * len(roles.values))
    varying = [k for k in range(len(roles.keys)) if np.ptp(np.nan_to_num(labels[k].values, nan=-1))]
    channels = []
    for rows in rows_of:
        parts = [_label(labels[k], rows[0], source.table.entries[naming[k]]) for k in varying or [0]]
        signal = "/".join(filter(None, parts)) or "unnamed"
        unit = "" if roles.unit is None else _unit(labels[-1], rows, signal)
        for i, (column, clock) in zip(roles.values, batch[len(naming) :], strict=True):
            entry = source.table.entries[i]
            name, its_unit = (signal, unit) if unit else names.split_unit(signal)
            name, its_unit = (name, its_unit) if unit or names.is_unit(its_unit) else (signal, entry.unit)
            name = name if len(roles.values) == 1 else f"{name}/{entry.name}"
            values = _as_numbers(_select_rows(column, rows), name, options)
            # The user's rate applies to each signal, not to the rows of the table.
            time = None if clock is None or options.rate else _select_rows(clock, rows)
            channels.append(channel_of(names.Entry(name, its_unit), values, time, {}))
    return channels


def _run_together(rows_of: list[np.ndarray], clock: ColumnData | None) -> bool:
    """Return whether the two largest groups of rows cover the same period of time, as two signals do.

    If one group comes after the other in time, they are phases of a single load instead.
    """
    if len(rows_of) < 2:
        return True
    largest, second = sorted(rows_of, key=len, reverse=True)[:2]
    across = np.diff(largest) > 1
    if clock is None or not np.isfinite(clock.values).any():
        return bool(np.mean(across) > 0.5 if across.any() else largest.size == second.size)
    time, other = clock.values[largest], clock.values[second]
    if not across.any():
        return bool(np.nanmin(other) < np.nanmax(time) and np.nanmin(time) < np.nanmax(other))
    steps = np.abs(np.diff(time))
    usual = np.nanmedian(steps[steps > 0]) if np.any(steps > 0) else 0
    return bool(np.nanmedian(steps[across]) <= _PAUSE * usual)


def _rows_by_code(keys: list[ColumnData]) -> list[np.ndarray]:
    """Return an array of row numbers for each combination of values in the columns `keys`, in the order of first appearance."""
    combined = np.zeros(keys[0].values.size, np.int64)
    for key in keys:
        distinct, codes = np.unique(key.values, return_inverse=True)
        combined = combined * distinct.size + codes
    order = np.argsort(combined, kind="stable")
    return sorted(np.split(order, np.flatnonzero(np.diff(combined[order])) + 1), key=lambda rows: rows[0])


def _label(key: ColumnData, row: int, entry: names.Entry) -> str:
    """Return the text that names the signal of a row: the word in the column `key`, or a text such as 'Channel 3'."""
    code = key.values[row]
    if np.isnan(code):
        return ""
    return key.labels[int(code)] if key.labels else f"{entry.name} {code:.15g}"


def _unit(units: ColumnData, rows: np.ndarray, signal: str) -> str:
    """Return the unit that these rows give for a signal. Refuse a signal whose unit changes."""
    codes = np.unique(units.values[rows])
    found = [names.bare_unit(units.labels[int(code)]) for code in codes[np.isfinite(codes)]]
    if len(found) > 1:
        raise ReadError(
            f"the unit of {signal!r} changes from {found[0]!r} to {found[1]!r}. Export it in one unit."
        )
    return "".join(found)


def _select_rows(column: ColumnData, rows: np.ndarray) -> ColumnData:
    empty = None if column.empty is None else column.empty[rows]
    return replace(column, values=column.values[rows], empty=empty)


def _as_numbers(column: ColumnData, name: str, options: ReadOptions) -> ColumnData:
    """Convert one signal's cells from text to numbers. If the signal is an operating mode, keep its words as labels."""
    given = np.isfinite(column.values)
    if not column.labels or not given.any():
        return replace(column, labels=())
    used, codes = np.unique(column.values[given].astype(int), return_inverse=True)
    words = [column.labels[code] for code in used]
    values = np.full(column.values.size, np.nan)
    if cells.is_mode([words[code] for code in codes[:1000]], options.missing):
        values[given] = codes
        return replace(column, values=values, labels=tuple(words))
    marks = cells.decimal_marks(column.labels[:1000])
    decimal = options.decimal or cells.settle_decimal(words[:1000], marks, ",")
    try:
        values[given] = cells.to_numbers(words, decimal or ".", options.missing)[codes]
    except cells.BadCell as bad:
        raise ReadError(
            f"{words[bad.row][:40]!r} in the signal {name!r} is not a number. If it means no value, name it with --missing."
        ) from None
    return replace(column, values=values, labels=())
