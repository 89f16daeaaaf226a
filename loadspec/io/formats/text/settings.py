"""Read the settings that an oscilloscope or a logger writes above or beside its data: the time step, names and units.

This includes Racelogic VBOX logs (.vbo). They have sections with titles in brackets, and then rows with the time of day
as HHMMSS.
"""

import re
from contextlib import suppress
from dataclasses import replace

from loadspec.base.errors import ReadError
from loadspec.io import names
from loadspec.io.clock_rules import rises
from loadspec.io.formats.text import cells as cell
from loadspec.io.formats.text.cells import split_rows, used_width
from loadspec.io.formats.text.layout import Layout
from loadspec.io.tables.seconds import TimeBase
from loadspec.signal.channel import Finding

Settings = list[tuple[int, list[str]]]  # Each setting is its first column and its cells.
_TOP = 60  # This many lines at the top may hold settings beside the data.
_RATE = (
    r"sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|(?:scan|log|logging)[ _]?rate|abtast(?:rate|frequenz)|messrate|(?-i:[fF]s)"
    r"|采样频?率|サンプリング周波数"
)
_STEP = (
    r"sampl(?:e|ing)[ _]?(?:interval|period)|time[ _]?(?:step|increment|interval)|[xt][ _]?inc(?:rement|r)?"
    r"|(?-i:dt)|delta[ _]?(?:x|(?-i:t))|abtastintervall|hresolution|采样间隔|サンプリング周期"
)
_NUMBER = r"[-+]?(?:\d{1,3}(?:[ '’\u00a0]\d{3})+|\d+)(?:[.,]\d+)?(?:e[-+]?\d+)?"
# This pattern matches a key, its unit, one number per channel in separate cells, and the unit of those numbers. If
# further digits follow (the group "more"), the match is not used.
_RATE_OR_STEP = re.compile(
    rf"(?i)(?<![^\W\d])(?<!max )(?<!max. )(?<!min )(?<!maximum )(?:dm_)?(?:(?P<rate>{_RATE})|{_STEP})"
    rf"\s*(?:[\[(](?P<before>[^\])]*)[\])])?[\s:=]+"
    rf"(?P<numbers>(?:ch\d+:)?{_NUMBER}(?:(?:\t| *ch\d+:)+{_NUMBER})*)"
    rf"\s*(?P<after>[^\W\d]+(?:/s(?:ec)?)?)?(?P<more> *[\d:/']|[.,]\d)?"
)
_PER_SECOND = re.compile(r"(?P<prefix>[kKMG]?)(?i:hz|sps|(?:1|s|sa|samples)/s(?:ec)?)?")
_PREFIXES = {"k": 1e3, "m": 1e6, "g": 1e9}
_KEY = re.compile(rf"(?i)(?:record length|{_RATE}|{_STEP})\s*(?:[\[(].*[\])])?:?")

# These channels are built into a VBOX. They have no line under [channel units], but some names end in their unit.
_VBOX_CHANNELS = re.compile(
    r"(?i)(satellites|sats|time|lat|long|latitude|longitude|heading|height|sampleperiod|tsample|avi.*|solution.type"
    r"|(vertical |vert-)?vel(ocity)?( \S+)?|(long|lat) ?acc(el)?( g)?|(glonass|gps).(sats|satellites)|dgps"
    r"|imu.kalman.*|velocity.quality|event.1.*|trigger event time)"
)
_VBOX_UNITS = {"kmh": "km/h", "mph": "mph", "knots": "knots", "m/s": "m/s", "g": "g"}


def set_apart(head: str) -> tuple[str, Settings]:
    """Separate an instrument's settings, such as its sample rate, from the column names or data on the same lines.

    Return the text without these settings, and the settings.
    """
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
    """Remove and return the time settings that are written to the right of the column names, in the same line.

    One form is 'CH1,Start,Increment' above 'Volt,-0.01,5e-4'. The other form is 'CH1,t0 = -0.01,tInc = 5e-4'.
    """
    for names_row, below, data in zip(rows[:_TOP], rows[1:], rows[2:], strict=False):
        titles = [text.lower() for text in names_row]
        if {"start", "increment"} <= set(titles) and len(below) >= used_width(titles) > used_width(data):
            start, step = titles.index("start"), titles.index("increment")
            settings = [(0, ["t0", below[start]]), (0, ["tinc", below[step]])]
            # The first column then counts the steps since the start, and may not begin at 0.
            if below[0].lower() == "sequence":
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
    """Remove and return the settings that are written in extra columns beside the first rows of data.

    Each setting has up to three cells: a name such as 'Sample Interval', a value and a unit.
    """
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
            columns = [i for i in range(key, min(key + 3, len(row))) if i not in data]
            settings += [(key, [row[i] for i in columns])] if columns and row[key] else []
            for i in columns:
                row[i] = ""
        del row[max(len(last), used_width(row)) :]
    return settings


def above(lines: list[str], layout: Layout) -> Settings:
    """Return the lines above the data, split into cells, so that settings such as the sample rate can be looked up in them."""
    text = "\n".join(lines[: layout.first_line - 1][:2000]).replace('"', "")
    separator = layout.separator.strip(" ") or ("\t" if "," in layout.decimals else ",")
    with suppress(ReadError):
        return [(0, cells) for _, cells in split_rows(text, separator)]
    return []


def time_base(settings: Settings, layout: Layout) -> TimeBase | None:
    """Return the time base that the settings state. Return None if they state no time step, or several different ones."""
    decimal = "," if "," in layout.decimals else "."
    steps, source = [], ""
    start = {"t0": 0.0, "sequence": 0.0}
    for _, cells in settings:
        for stated in (match for match in _RATE_OR_STEP.finditer("\t".join(cells)) if not match["more"]):
            # The separator may have cut a number such as 1,000 in two.
            if re.search(r"\d\t0\d", stated["numbers"]):
                return None
            unit = stated["before"] or stated["after"] or ""
            if stated["rate"]:
                per_second = _PER_SECOND.fullmatch(unit)
                scale = _PREFIXES.get(per_second["prefix"].lower(), 1) if per_second else 0
            else:
                scale = names.SECONDS.get(names.fold(unit or "s"), 0)
            for text in re.findall(_NUMBER, re.sub(r"(?i)ch\d+:", "", stated["numbers"]), re.IGNORECASE):
                if (value := _value(text, decimal) * scale) > 0:
                    steps.append(1 / value if stated["rate"] else value)
                    source = f"the header's {' '.join(stated[0].split())[:40]!r}"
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
        group = [cells for at, cells in settings if at == start]
        columns = [i for i in range(start, min(end, len(titles))) if layout.kinds[i] == "number"]
        has_clock = len(columns) > 1 and rises(layout.numbers(columns[0]))
        stated = _stated(group, (len(columns), len(columns) - has_clock))
        by_key = {names.fold(cells[0]).rstrip(":"): cells[1:2] for cells in group}
        is_listed = len(columns) in map(len, stated.values())
        if has_clock and (stated or "record length" in by_key) and not is_listed:
            titles[columns[0]] = titles[columns[0]] or "Time"
            units[columns[0]] = units[columns[0]] or "".join(by_key.get("horizontal units", []))
        for role, given in stated.items():
            target = titles if role == "names" else units
            for column, text in zip(columns[-len(given) :], given, strict=True):
                target[column] = target[column] or text.rpartition(":")[2].strip()
    layout.entries = [
        replace(old, unit=old.unit or new.unit) if old.title == title else new
        for old, title, new in zip(layout.entries, titles, names.entries(titles, units), strict=True)
    ]


def _stated(settings: list[list[str]], counts: tuple[int, int]) -> dict[str, list[str]]:
    """Return a dict with the lists of column "names" and "units" that a file's settings give.

    The items may be side by side, or one on each line. A list is used only if its length is one of `counts`, the possible
    numbers of columns.
    """
    lists: dict[tuple[str, str], list[str]] = {}
    for first, *more in settings:
        key, value = [*re.split(r"\s*[:=]\s*", first, maxsplit=1), ""][:2]
        values = [value] * (bool(value) or not more) + more[: used_width(more) or 1]
        role = "names" if names.fold(key) == "source" else names.role(key)
        if role == "numbers":  # An example is 'Column 2: Force'.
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


def vbox_lines(head: str) -> tuple[int, int] | None:
    """Return the line numbers of the names and of the first row if the text is a VBOX log, or else None."""
    found = re.search(r"(?ims)^\[column names\][ \t]*\n\s*(\S).*?^\[data\][ \t]*\n", head[: 2**17])
    return found and (head.count("\n", 0, found.start(1)) + 1, head.count("\n", 0, found.end()) + 1)


def name_vbox_columns(head: str, layout: Layout) -> list[Finding]:
    """Give the columns of a Racelogic VBOX log their units. Return a note if the listed units do not match the columns.

    A user can then also select a channel by its long name from the file's section [header].
    """
    short = [entry.title for entry in layout.entries]
    long = [line for line in _vbox_section(head, "header") if line]
    long = long if len(long) == len(short) else short
    units = [_VBOX_UNITS.get(name.rpartition(" ")[2], "") if " " in name else "" for name in long]
    listed = _vbox_section(head, "channel units")
    added = [i for i, name in enumerate(long) if not _VBOX_CHANNELS.fullmatch(name)]
    filled = [unit for unit in listed if unit]
    attempts = [(columns, row) for row in (listed, filled) for columns in (added, range(len(short)))]
    if listed[:1] == ["s"]:  # This first unit belongs to the sample period.
        attempts += [(added, listed[1:]), (added, filled[1:])]
    # An empty line may stand for a channel without a unit, or only for the end of the section.
    attempts += [(columns, row[: len(columns)]) for columns, row in attempts if not any(row[len(columns) :])]
    fitting = next(((columns, row) for columns, row in attempts if len(columns) == len(row)), None)
    for column, unit in zip(*(fitting or ((), ())), strict=True):
        units[column] = "" if unit == "(null)" else unit or units[column]
    units = ["hhmmss" if name.lower() == "time" else unit for name, unit in zip(short, units, strict=True)]
    layout.entries = list(map(names.Entry, (entry.name for entry in layout.entries), units, long))
    if fitting or not any(listed):
        return []
    message = "The file's section [channel units] does not list one unit for each channel, so these units were left out."
    return [Finding("units", message)]


def _vbox_section(head: str, title: str) -> list[str]:
    found = re.search(rf"(?ims)^\[{title}\][ \t]*\n(.*?)\n?\n?^\[", head[: 2**17])
    return [line.strip() for line in found[1].split("\n")] if found else []
