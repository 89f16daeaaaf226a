"""A table with a row for each signal and time, split into its signals."""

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
from loadspec.io.tables.columns import Column
from loadspec.io.tables.table import TableSource, channel_of
from loadspec.signal.channel import Channel, Finding

# The last words of columns' names, as OBD apps, historians, InfluxDB and pandas' melt write them.
_SIGNALS = {
    *("signal", "channel", "pid", "name", "variable", "sensor", "tag", "parameter", "field", "metric", "key"),
    *("measurement", "quantity", "series", "kanal", "messgrösse", "tagname", "signalname"),
}
_VALUES = {"value", "val", "reading", "data", "wert", "messwert", "valor", "valeur"}
_UNITS = {"unit", "units", "uom", "einheit"}
_PAUSE = 3  # usual steps; a signal that waits longer for the others has paused


@dataclass(frozen=True)
class _Shape:
    """The columns that name each row's signal, give its unit and hold its values."""

    keys: list[int]
    unit: int | None
    values: list[int]


def split_if_long(source: TableSource, options: ReadOptions) -> TableSource | Ready:
    """A channel for each signal, if the table is in long format; else the table as it is."""
    shape = _shape(source)
    if shape is None:
        source.findings += _interleaving(source)
        return source
    kinds = list(source.table.kinds)
    channels = _split(source, shape, options)
    source.table.kinds[:] = kinds
    if len(channels) <= len(shape.values) and (len(channels) != 1 or shape.unit is None):
        return source
    used = {*shape.keys, *shape.values, shape.unit}
    others = [repr(e.name) for i, e in zip(source.columns, source.entries, strict=True) if i not in used]
    if len(channels) == 1 and others:
        return source
    note = f"The rows were split into signals by {listing([repr(source.table.entries[i].name) for i in shape.keys])}."
    note += f" That leaves out {listing(others, 6)}." if others else ""
    signals = Ready(channels, [Finding("long-format", note)])
    if len(channels) == 1:  # its column's name finds it too
        signals.entries = [replace(signals.entries[0], title=source.table.entries[shape.values[0]].name)]
    return signals


def _called(source: TableSource, words: set[str]) -> list[int]:
    """The columns whose names end in one of these words, or in such a word and 'id'."""
    found = []
    for column, entry in zip(source.columns, source.entries, strict=True):
        last = [word for word in names.words(entry.name) if word not in ("id", "no")][-1:]
        if words.intersection(last) or (words is _SIGNALS and names.fold(entry.name) == "id"):
            found.append(column)
    return found


def _alternates(source: TableSource, column: int, rows: Any = slice(None)) -> bool:
    """Whether a few words or whole numbers take turns from row to row."""
    codes = source.table.preview(column)
    codes = codes[rows] if isinstance(rows, slice) or rows.size == codes.size else codes
    few = codes.size >= 2 * np.unique(codes).size >= 4 and np.all(codes == np.round(codes))
    return bool(few and np.mean(np.diff(codes) != 0) > 0.5)


def _shape(source: TableSource) -> _Shape | None:
    kinds = source.table.kinds
    unit = next((i for i in _called(source, _UNITS) if kinds[i] in ("text", "empty")), None)
    values = _called(source, _VALUES)
    named = [i for i in _called(source, _SIGNALS) if i not in values]
    keys = [i for i in named if kinds[i] == "text"]
    if len(values) == 1 and not keys:
        keys = [i for i in named if kinds[i] == "number" and _alternates(source, i)]
        keys = keys or [i for i in source.columns if kinds[i] == "text" and i not in (unit, *values)]
        keys = [
            i for i in keys if _alternates(source, i) and not names.is_mode_name(source.table.entries[i].name)
        ]
    if len(values) != 1:
        values = [i for i in source.columns if kinds[i] == "number"]
        keys = keys if any(_alternates(source, i) for i in keys) else []
    if not keys or not values:
        return None
    # What takes turns within one signal, as vehicles or nodes do, tells signals apart too.
    codes = [source.table.preview(key) for key in keys]
    is_whole = len({own.size for own in codes}) == 1
    first = np.all([own == own[:1] for own in codes], axis=0) if is_whole else slice(0)
    rest = (i for i in source.columns if i not in (*keys, *values, unit) and kinds[i] in ("text", "number"))
    return _Shape(sorted([*keys, *(i for i in rest if _alternates(source, i, first))]), unit, values)


def _interleaving(source: TableSource) -> list[Finding]:
    """A column of a few words that change from row to row may name the signal of each row."""
    message = (
        "The word in column {!r} changes from row to row. If it names the signal, several signals are mixed up "
        "here: call that column 'signal', and they are split."
    )
    words = (i for i in source.columns if source.table.kinds[i] == "text" and _alternates(source, i))
    return [Finding("interleaved", message.format(source.table.entries[i].name), "warning") for i in words]


def _split(source: TableSource, shape: _Shape, options: ReadOptions) -> list[Channel]:
    naming = [*shape.keys, *([] if shape.unit is None else [shape.unit])]
    for i in naming:  # 'Fx' and 'FX' are two signals, and mV is not MV
        source.table.kinds[i] = "number" if source.table.kinds[i] == "number" else "name"
    try:
        batch = next(source.timed([*naming, *shape.values], math.inf))
    except TableError as error:
        if not error.columns or len(shape.values) > 1:
            raise
        source.table.kinds[shape.values[0]] = "text"  # some signal may be a mode
        batch = next(source.timed([*naming, *shape.values], math.inf))
    labels = [column for column, _ in batch[: len(naming)]]
    rows_of, clock = _rows_by_code(labels[: len(shape.keys)]), None if options.rate else batch[-1][1]
    if np.mean(np.isnan(labels[0].values)) > 0.5 or not _run_together(rows_of, clock):
        return []
    limits.check_size(channels=len(rows_of) * len(shape.values))
    telling = [k for k in range(len(shape.keys)) if np.ptp(np.nan_to_num(labels[k].values, nan=-1))]
    channels = []
    for rows in rows_of:
        parts = [_label(labels[k], rows[0], source.table.entries[naming[k]]) for k in telling or [0]]
        signal = "/".join(filter(None, parts)) or "unnamed"
        unit = "" if shape.unit is None else _unit(labels[-1], rows, signal)
        for i, (column, clock) in zip(shape.values, batch[len(naming) :], strict=True):
            entry = source.table.entries[i]
            name, own_unit = (signal, unit) if unit else names.split_unit(signal)
            name, own_unit = (name, own_unit) if unit or names.is_unit(own_unit) else (signal, entry.unit)
            name = name if len(shape.values) == 1 else f"{name}/{entry.name}"
            own = _as_numbers(_picked(column, rows), name, options)
            # A given rate is each signal's own, not that of the rows.
            time = None if clock is None or options.rate else _picked(clock, rows)
            channels.append(channel_of(names.Entry(name, own_unit), own, time))
    return channels


def _run_together(rows_of: list[np.ndarray], clock: Column | None) -> bool:
    """Signals do: one goes on while the others have their rows. The phases of one load follow one another."""
    if len(rows_of) < 2:
        return True
    most, second = sorted(rows_of, key=len, reverse=True)[:2]
    across = np.diff(most) > 1
    if clock is None or not np.isfinite(clock.values).any():
        return bool(np.mean(across) > 0.5 if across.any() else most.size == second.size)
    time, other = clock.values[most], clock.values[second]
    if not across.any():
        return bool(np.nanmin(other) < np.nanmax(time) and np.nanmin(time) < np.nanmax(other))
    steps = np.abs(np.diff(time))
    usual = np.nanmedian(steps[steps > 0]) if np.any(steps > 0) else 0
    return bool(np.nanmedian(steps[across]) <= _PAUSE * usual)


def _rows_by_code(keys: list[Column]) -> list[np.ndarray]:
    """The rows of each combination of keys, in the order in which they first come."""
    combined = np.zeros(keys[0].values.size, np.int64)
    for key in keys:
        distinct, codes = np.unique(key.values, return_inverse=True)
        combined = combined * distinct.size + codes
    order = np.argsort(combined, kind="stable")
    return sorted(np.split(order, np.flatnonzero(np.diff(combined[order])) + 1), key=lambda rows: rows[0])


def _label(key: Column, row: int, entry: names.Entry) -> str:
    code = key.values[row]
    if np.isnan(code):
        return ""
    return key.labels[int(code)] if key.labels else f"{entry.name} {code:.15g}"


def _unit(units: Column, rows: np.ndarray, signal: str) -> str:
    codes = np.unique(units.values[rows])
    found = [names.bare_unit(units.labels[int(code)]) for code in codes[np.isfinite(codes)]]
    if len(found) > 1:
        raise ReadError(
            f"the unit of {signal!r} changes from {found[0]!r} to {found[1]!r}. Export it in one unit."
        )
    return "".join(found)


def _picked(column: Column, rows: np.ndarray) -> Column:
    return replace(
        column, values=column.values[rows], empty=None if column.empty is None else column.empty[rows]
    )


def _as_numbers(column: Column, name: str, options: ReadOptions) -> Column:
    """One signal's share of a column of words: numbers, unless it is a mode."""
    given = np.isfinite(column.values)
    if not column.labels or not given.any():
        return replace(column, labels=())
    used, codes = np.unique(column.values[given].astype(int), return_inverse=True)
    words = [column.labels[code] for code in used]
    values = np.full(column.values.size, np.nan)
    if cells.is_mode([words[code] for code in codes[:1000]], options.missing):
        values[given] = codes
        return replace(column, values=values, labels=tuple(words))
    decimal = options.decimal or cells.settle_decimal(
        words[:1000], cells.decimal_marks(column.labels[:1000]), ","
    )
    try:
        values[given] = cells.to_numbers(words, decimal or ".", options.missing)[codes]
    except cells.BadCell as bad:
        raise ReadError(
            f"{words[bad.row][:40]!r} in the signal {name!r} is no number. If it means no value, name it with --missing."
        ) from None
    return replace(column, values=values, labels=())
