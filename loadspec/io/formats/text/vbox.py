"""Racelogic VBOX logs (.vbo): sections in brackets, then rows with the time of day as HHMMSS."""

import re

from loadspec.io import names
from loadspec.io.formats.text.layout import Layout
from loadspec.signal.channel import Finding

# The unit's own channels. They have no line under [channel units]; some end in their unit.
_STANDARD = re.compile(
    r"(?i)(satellites|sats|time|lat|long|latitude|longitude|heading|height|sampleperiod|tsample|avi.*|solution.type"
    r"|(vertical |vert-)?vel(ocity)?( \S+)?|(long|lat) ?acc(el)?( g)?|(glonass|gps).(sats|satellites)|dgps"
    r"|imu.kalman.*|velocity.quality|event.1.*|trigger event time)"
)
_ENDINGS = {"kmh": "km/h", "mph": "mph", "knots": "knots", "m/s": "m/s", "g": "g"}


def header_line(head: str) -> tuple[int, int] | None:
    """The lines of the names and of the first row, if this is a VBOX log."""
    found = re.search(r"(?ims)^\[column names\][ \t]*\n\s*(\S).*?^\[data\][ \t]*\n", head[: 2**17])
    return found and (head.count("\n", 0, found.start(1)) + 1, head.count("\n", 0, found.end()) + 1)


def name_columns(head: str, layout: Layout) -> list[Finding]:
    """Give the columns their units, and let the long names under [header] find them too."""
    short = [entry.title for entry in layout.entries]
    long = [line for line in _section(head, "header") if line]
    long = long if len(long) == len(short) else short
    units = [_ENDINGS.get(name.rpartition(" ")[2], "") if " " in name else "" for name in long]
    listed = _section(head, "channel units")
    added = [i for i, name in enumerate(long) if not _STANDARD.fullmatch(name)]
    attempts = [
        (columns, own) for own in (listed, [u for u in listed if u]) for columns in (added, range(len(short)))
    ]
    if listed[:1] == ["s"]:  # that of the sample period
        attempts += [(added, listed[1:]), (added, [u for u in listed[1:] if u])]
    # A channel without a unit may have an empty line, and so has the section's end.
    attempts += [(columns, own[: len(columns)]) for columns, own in attempts if not any(own[len(columns) :])]
    fitting = next(((columns, own) for columns, own in attempts if len(columns) == len(own)), None)
    for column, unit in zip(*(fitting or ((), ())), strict=True):
        units[column] = "" if unit == "(null)" else unit or units[column]
    units = ["hhmmss" if name.lower() == "time" else unit for name, unit in zip(short, units, strict=True)]
    layout.entries = list(map(names.Entry, (entry.name for entry in layout.entries), units, long))
    if fitting or not any(listed):
        return []
    message = "The units under [channel units] do not match the channels one to one, and were left out."
    return [Finding("units", message)]


def _section(head: str, title: str) -> list[str]:
    found = re.search(rf"(?ims)^\[{title}\][ \t]*\n(.*?)\n?\n?^\[", head[: 2**17])
    return [line.strip() for line in found[1].split("\n")] if found else []
