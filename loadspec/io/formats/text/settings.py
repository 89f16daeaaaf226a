"""Settings that an oscilloscope or a logger writes above or beside its data: the time step, names and units."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from loadspec.base.errors import ReadError
from loadspec.io import names
from loadspec.io.formats.text import cells as cell
from loadspec.io.formats.text.layout import Layout
from loadspec.io.formats.text.rows import split_rows, used_width
from loadspec.io.tables.seconds import TimeBase

Settings = list[tuple[int, list[str]]]  # each with the column in which it stands, and its cells
_TOP = 60  # lines that may hold settings beside the data
_RATE = (
    r"sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|(?:scan|log|logging)[ _]?rate|abtast(?:rate|frequenz)|messrate|(?-i:[fF]s)"
    r"|采样频?率|サンプリング周波数"
)
_STEP = (
    r"sampl(?:e|ing)[ _]?(?:interval|period)|time[ _]?(?:step|increment|interval)|[xt][ _]?inc(?:rement|r)?"
    r"|(?-i:dt)|delta[ _]?(?:x|(?-i:t))|abtastintervall|hresolution|采样间隔|サンプリング周期"
)
_NUMBER = r"[-+]?(?:\d{1,3}(?:[ '’\u00a0]\d{3})+|\d+)(?:[.,]\d+)?(?:e[-+]?\d+)?"
# A key, its unit, a number for each channel in cells of their own, and their unit. Any more of a number spoils it.
_SAID = re.compile(
    rf"(?i)(?<![^\W\d])(?<!max )(?<!max. )(?<!min )(?<!maximum )(?:dm_)?(?:(?P<rate>{_RATE})|{_STEP})"
    rf"\s*(?:[\[(](?P<before>[^\])]*)[\])])?[\s:=]+"
    rf"(?P<numbers>(?:ch\d+:)?{_NUMBER}(?:(?:\t| *ch\d+:)+{_NUMBER})*)"
    rf"\s*(?P<after>[^\W\d]+(?:/s(?:ec)?)?)?(?P<more> *[\d:/']|[.,]\d)?"
)
_PER_SECOND = re.compile(r"(?P<prefix>[kKMG]?)(?i:hz|sps|(?:1|s|sa|samples)/s(?:ec)?)?")
_KEY = re.compile(rf"(?i)(?:record length|{_RATE}|{_STEP})\s*(?:[\[(].*[\])])?:?")


def set_apart(head: str) -> tuple[str, Settings]:
    """The text without the settings that share their lines with names or data, and those settings."""
    lines = head.split("\n", 4 * _TOP)
    for separator in ",;\t":
        if any(separator in line for line in lines[:_TOP]):
            rows = [[text.strip().strip('"') for text in line.split(separator)] for line in lines[: 4 * _TOP]]
            before = [list(row) for row in rows]
            if settings := _after_names(rows) or _beside_data(rows):
                for i in (i for i, row in enumerate(rows) if row != before[i]):
                    lines[i] = separator.join(rows[i])
                return "\n".join(lines), settings
    return head, []


def _after_names(rows: list[list[str]]) -> Settings:
    """'CH1,Start,Increment' over 'Volt,-0.01,5e-4'; or 'CH1,t0 = -0.01,tInc = 5e-4'."""
    for names_row, below, data in zip(rows[:_TOP], rows[1:], rows[2:], strict=False):
        titles = [text.lower() for text in names_row]
        if {"start", "increment"} <= set(titles) and len(below) >= used_width(titles) > used_width(data):
            start, step = titles.index("start"), titles.index("increment")
            settings = [(0, ["t0", below[start]]), (0, ["tinc", below[step]])]
            if below[0].lower() == "sequence":  # it counts the steps since the start, not always from 0
                settings.append((0, ["sequence", data[0]]))
            for column in sorted((start, step), reverse=True):
                del names_row[column], below[column]
            return settings
        stated = [text for text in titles if re.fullmatch(rf"t(0|inc) *= *{_NUMBER} *\w*", text)]
        if stated and titles[0] not in stated and cell.kind_of(below[0]) == "number":
            names_row[:] = [text for text in names_row if text.lower() not in stated]
            return [(0, [part.strip() for part in text.split("=")]) for text in stated]
    return []


def _beside_data(rows: list[list[str]]) -> Settings:
    """Columns of keys, values and their units, which end while the data go on."""
    filled = [row for row in rows if any(row)]
    last = filled[-2] if len(filled) > 2 else []
    data = [i for i, text in enumerate(last) if cell.kind_of(text) == "number"]
    keys = {
        column
        for row in rows[:_TOP]
        if data and all(i < len(row) and row[i] for i in data)
        for column, text in enumerate(row)
        if _KEY.fullmatch(text)
        and not any(last[column : column + 2])
        and "".join(row[column + 1 : column + 2])
    }
    settings: Settings = []
    for row in rows[:_TOP] if keys else ():
        for key in sorted(keys):
            own = [i for i in range(key, min(key + 3, len(row))) if i not in data]
            settings += [(key, [row[i] for i in own])] if own and row[key] else []
            for i in own:
                row[i] = ""
        del row[max(len(last), used_width(row)) :]
    return settings


def above(lines: list[str], layout: Layout) -> Settings:
    """The lines above the data, as settings."""
    text = "\n".join(lines[: layout.first_line - 1][:2000]).replace('"', "")
    separator = layout.separator.strip(" ") or ("\t" if "," in layout.decimals else ",")
    with suppress(ReadError):
        return [(0, cells) for _, cells in split_rows(text, separator)]
    return []


def time_base(settings: Settings, layout: Layout) -> TimeBase | None:
    """The one time step that the settings state; None if they state none, or several."""
    decimal = "," if "," in layout.decimals else "."
    steps, source = [], ""
    start = {"t0": 0.0, "sequence": 0.0}
    for _, cells in settings:
        for said in (own for own in _SAID.finditer("\t".join(cells)) if not own["more"]):
            if re.search(r"\d\t0\d", said["numbers"]):  # The separator has cut a number such as 1,000 in two.
                return None
            unit = said["before"] or said["after"] or ""
            if said["rate"]:
                per_second = _PER_SECOND.fullmatch(unit)
                scale = (
                    {"k": 1e3, "m": 1e6, "g": 1e9}.get(per_second["prefix"].lower(), 1) if per_second else 0
                )
            else:
                scale = names.SECONDS.get(names.fold(unit or "s"), 0)
            for text in re.findall(_NUMBER, re.sub(r"(?i)ch\d+:", "", said["numbers"]), re.IGNORECASE):
                if (value := _value(text, decimal) * scale) > 0:
                    steps.append(1 / value if said["rate"] else value)
                    source = f"the header's {' '.join(said[0].split())[:40]!r}"
        if cells[0] in start and (number := re.match(_NUMBER, "".join(cells[1:2]), re.IGNORECASE)):
            start[cells[0]] = _value(number[0], decimal)
    if not steps or not 1e-15 < min(steps) <= max(steps) < min(1.001 * min(steps), 1e9):
        return None
    origin = start["t0"] + start["sequence"] * steps[0]
    return TimeBase(steps[0], origin, source, firm=False) if abs(origin) < 1e9 else None


def _value(text: str, decimal: str) -> float:
    marks = cell.decimal_marks([text])
    return float(cell.to_numbers([text], marks.pop() if marks else decimal)[0])


def name_columns(settings: Settings, layout: Layout) -> None:
    """Give the names and units that the settings state to columns that have none."""
    titles, units = [e.title for e in layout.entries], [e.unit for e in layout.entries]
    starts = sorted({column for column, _ in settings})
    for start, end in zip(starts, [*starts[1:], len(titles)], strict=False):
        own = [cells for at, cells in settings if at == start]
        columns = [i for i in range(start, min(end, len(titles))) if layout.kinds[i] == "number"]
        has_clock = len(columns) > 1 and _rises(layout, columns[0])
        stated = _stated(own, (len(columns), len(columns) - has_clock))
        said = {names.fold(cells[0]).rstrip(":"): cells[1:2] for cells in own}
        is_listed = len(columns) in map(len, stated.values())
        if has_clock and (stated or "record length" in said) and not is_listed:
            titles[columns[0]] = titles[columns[0]] or "Time"
            units[columns[0]] = units[columns[0]] or "".join(said.get("horizontal units", []))
        for role, given in stated.items():
            target = titles if role == "names" else units
            for column, text in zip(columns[-len(given) :], given, strict=True):
                target[column] = target[column] or text.rpartition(":")[2].strip()
    layout.entries = [
        replace(old, unit=old.unit or new.unit) if old.title == title else new
        for old, title, new in zip(layout.entries, titles, names.entries(titles, units), strict=True)
    ]


def _stated(settings: list[list[str]], counts: tuple[int, int]) -> dict[str, list[str]]:
    """Return the "names" and the "units" that keys list: side by side, or one on each line. Their number must fit."""
    lists: dict[tuple[str, str], list[str]] = {}
    for first, *more in settings:
        key, value = [*re.split(r"\s*[:=]\s*", first, maxsplit=1), ""][:2]
        values = [value] * (bool(value) or not more) + more[: used_width(more) or 1]
        role = "names" if names.fold(key) == "source" else names.role(key)
        if role == "numbers":  # as in 'Column 2: Force'
            role = "names" * bool(re.search(r"\d", key) and cell.kind_of(values[0]) == "text")
        lists.setdefault((role, re.sub(r"(?i)(?<!dim)\d+", "", key)), []).extend(values)
    found: dict[str, list[str]] = {}
    for (role, key), values in sorted(lists.items(), key=lambda pair: pair[0][0]):
        values = re.split(r"\s*[,;]\s*", values[0]) if len(values) == 1 < min(counts) else values
        bare = [text.rpartition(":")[2] for text in values]
        is_sure = len(values) > 1 or found or names.role(key, certain=True) or not names.role(key)
        is_units = any(names.is_unit(text) and not names.is_time_unit(text) for text in bare)
        if len(values) in counts and is_sure and (role == "names" or (role == "units" and is_units)):
            found.setdefault(role, values)
    return found


def _rises(layout: Layout, column: int) -> bool:
    steps = np.diff(layout.numbers(column))
    return bool(np.all(steps >= 0) and np.any(steps > 0))
