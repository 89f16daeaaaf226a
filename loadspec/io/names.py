"""Interpret the titles of columns.

The functions find units, recognise columns of times, row numbers and operating modes, and number repeated names.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

from loadspec.base.errors import ChannelError, suggest

SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "sek", "second", "seconds", "sekunden"), 1.0),
    **dict.fromkeys(("秒", "초", "сек", "с"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds", "毫秒", "мс"), 1e-3),
    **dict.fromkeys(("us", "μs", "usec", "micros", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nsec", "nanosec", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "mins", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hours"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), 86400.0),
}
_TIME_WORDS = {
    *("time", "times", "timestamp", "timestamps", "datetime", "elapsed", "zeit", "zeitstempel", "messzeit"),
    *("temps", "tiempo", "tempo", "tijd", "tid", "czas", "время", "seconds", "millis"),
    *("tout", "utc", "hhmmss"),
}
_TIME_SIGNS = ("时间", "時間", "時刻", "시간")  # These scripts put no space between words.
_ONLY_TIME = {"time", "zeit", "timestamp", "zeitstempel", "tout", "temps", "tiempo", "время", *_TIME_SIGNS}
_COUNTERS = {"", "#", "index", "idx", "no", "nr", "sample", "samples", "row", "scan", "序号", "unnamed: 0"}
_MODE_WORDS = {"gear", "mode", "state", "status", "stage", "phase", "segment", "gang", "modus"}
_BRACKETED = re.compile(r"(.*\S)\s*(?:\[([^\[\]]{0,20})\]|[(（]([^()（）]{0,20})[)）])", re.DOTALL)
_CHANNEL = r"(?:ch|chan|channel|kanal|canal|col|column|signal|trace|variable|field|axis|y|v|vertical|通道|チャンネル)"
_ROLES = {
    "units": re.compile(
        rf"(?:{_CHANNEL}|eng|engineering|phys|physical)?(?:units?|einheit(?:en)?|unités?|unidad|単位|单位|단위)"
    ),
    "names": re.compile(
        rf"{_CHANNEL}?(?:names?|namen|tags?|labels?|titles?|headers?|nom|nombre|名称|名前|名)|(?:column|channel|field|signal|variable)s"
    ),
    "numbers": re.compile(rf"{_CHANNEL}(?:no|nr|number|id|番号)?"),
}
_BASE_UNITS = (
    r"[kMGmcμudnh]?(?:N|Nm|Pa|m|s|g|V|A|W|Wh|Hz|J|bar|rad|l|L|ε|eps|strain)|rpm|RPM|KN|NM|deg|degC|°[CF]?|C|K|%|G"
    r"|kph|mph|psi|ksi|lbf?|kgf|ft|in|rev|U|1|-+|(?i:microstrain|newtons?|volts?|counts?|none|n/a)"
)
_UNIT = re.compile(rf"(?:(?:{_BASE_UNITS}|{'|'.join(SECONDS)})(?:\^?-?\d)?(?:[/*·⋅. -]|$))+")


@dataclass(frozen=True)
class Entry:
    """The name and the unit of one channel in a file. `title` is the column's heading exactly as the file wrote it."""

    name: str
    unit: str = ""
    title: str = ""


def tidy(text: str) -> str:
    """Return the text with single spaces, and with full-width characters replaced by ordinary ones."""
    return " ".join(unicodedata.normalize("NFKC", text).split())


def fold(text: str) -> str:
    """Return the form in which texts are compared, so that case, character width and spacing do not matter."""
    return tidy(text).casefold()


def matches(name: str, pattern: str) -> bool:
    """Return whether a name matches a wildcard pattern, ignoring case.

    Only * and ? are wildcards. Square brackets are ordinary characters, because they enclose units.
    """
    return fnmatchcase(fold(name), fold(pattern).replace("[", "[[]"))


def words(name: str) -> list[str]:
    """Return the words of a name in lower case. The name is split at punctuation, digits and capital letters."""
    return re.findall(r"[^\W\d_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))


def bare_unit(text: str) -> str:
    """Return a unit without its brackets. A dash means that there is no unit, and gives ""."""
    text = text.strip()
    if text[:1] + text[-1:] in ("[]", "()", "（）"):
        text = text[1:-1].strip()
    return "" if set(text) <= {"-"} else text


def is_unit(text: str) -> bool:
    """Return whether a text looks like a unit. Any text in brackets does."""
    text = unicodedata.normalize("NFKC", text.strip())
    return text[:1] + text[-1:] in ("[]", "()") or (len(text) <= 16 and bool(_UNIT.fullmatch(text)))


def role(label: str, certain: bool = False) -> str:
    """Return what a label in a file's header announces: the channels' "names", "numbers" or "units".

    For example, the label 'Channel units' gives "units". A label that announces none of the three gives "".

    With `certain`, a single word such as 'Name' or 'Unit' gives "", because it may refer to the test or the machine.
    """
    text = "".join(words(re.sub(r"(?i)^dm_|\.dim\d$", "", label)))
    if certain and text in ("name", "title", "label", "tag", "header", "unit", "nom", "nombre", "einheit"):
        return ""
    return next((kind for kind, pattern in _ROLES.items() if pattern.fullmatch(text)), "")


def split_unit(title: str) -> tuple[str, str]:
    """Split a title such as 'Torque [Nm]' or 'Torque (Nm)' into its name and its unit."""
    match = _BRACKETED.fullmatch(title.strip()) if len(title) < 500 else None
    return (match[1], bare_unit(match[2] or match[3] or "")) if match else (title.strip(), "")


def entries(titles: Sequence[str], units: Sequence[str] | None = None, split: bool = True) -> list[Entry]:
    """Return an `Entry` (a unique name and a unit) for each column title. A repeated name gets ' #2', ' #3' and so on.

    With `split`, a unit in brackets is removed from the title and becomes the unit of the entry.
    """
    pairs = [split_unit(title) if split else (title.strip(), "") for title in titles]
    if units is not None:
        given = [bare_unit(unit) for unit in units]
        pairs = [
            (title.strip(), unit) if unit and unit != pair[1] else pair
            for title, unit, pair in zip(titles, given, pairs, strict=True)
        ]
    # The brackets in 'Force (left)' and 'Force (right)', or in 'acc[0]' and 'acc[1]', hold no units.
    shared = Counter(name for name, _ in pairs)
    seen: Counter[str] = Counter()
    taken, found = {name for name, _ in pairs}, []
    for column, (title, (name, unit)) in enumerate(zip(titles, pairs, strict=True), 1):
        if name != title.strip() and shared[name] > 1 and (unit.isdigit() or not is_unit(unit)):
            name, unit = title.strip(), ""
        name = stem = name or f"column {column}"
        seen[stem] += 1
        while seen[stem] > 1 and (name := f"{stem} #{seen[stem]}") in taken:
            seen[stem] += 1
        found.append(Entry(name, unit, title.strip()))
    return found


def spellings(entry: Entry) -> tuple[str, str, str]:
    """Return the texts by which a user can select a channel: its name, its title in the file, and 'name [unit]'."""
    return entry.name, entry.title, f"{entry.name} [{entry.unit}]"


def is_among(wanted: str, offered: Sequence[Entry]) -> bool:
    """Return whether `wanted` is the name of any of the offered channels, ignoring upper and lower case."""
    return any(fold(wanted) in map(fold, spellings(entry)) for entry in offered)


def find(wanted: str, offered: Sequence[Entry]) -> int:
    """Return the index of the channel that `wanted` names. If there is no exact match, upper and lower case are ignored."""
    wanted = str(wanted)
    for form in (str, fold):
        for spelling in range(3):
            hits = [i for i, e in enumerate(offered) if form(spellings(e)[spelling]) == form(wanted)]
            if len(hits) == 1:
                return hits[0]
            if hits:
                listed = ", ".join(repr(offered[i].name) for i in hits[:12])
                raise ChannelError(f"{wanted!r} fits several channels: {listed}. Give the exact name of one.")
    raise ChannelError(f"there is no channel {wanted!r}. {suggest(wanted, (e.name for e in offered))}")


def is_time_name(entry: Entry) -> bool:
    """Return whether the name and the unit of a column could belong to a time column."""
    if entry.unit and time_unit(entry) is None and ":" not in entry.unit and not says_clock_digits(entry):
        return False
    parts = words(entry.name)
    short = parts[:1] == ["t"] and all(part in SECONDS for part in parts[1:])
    return short or any(sign in entry.name for sign in _TIME_SIGNS) or not _TIME_WORDS.isdisjoint(parts)


def is_plain_time_name(entry: Entry) -> bool:
    """Return whether a name says "time" and nothing else, apart from a unit of time."""
    return is_time_name(entry) and "".join(w for w in words(entry.name) if w not in SECONDS) in _ONLY_TIME


def is_time_title(title: str, plain: bool = False) -> bool:
    """Return whether a title could belong to a time column. The title may end in a unit.

    With `plain`, the title must say "time" and nothing else.
    """
    return (is_plain_time_name if plain else is_time_name)(Entry(*split_unit(title)))


def is_time_unit(unit: str) -> bool:
    """Return whether a unit is a unit of time. For example, 'ms' is one and 'm/s' is not."""
    return fold(unit).rstrip(".") in SECONDS


def says_clock_digits(entry: Entry) -> bool:
    """Return whether the name or the unit says that the column contains times of day as HHMMSS, such as 91459 for 09:14:59."""
    return "hhmmss" in fold(f"{entry.name} {entry.unit}")


def time_unit(entry: Entry) -> float | None:
    """Return the seconds per unit of a time column, from its unit or the end of its name. Return None if unknown."""
    text = fold(entry.unit or entry.name)
    if "/" in entry.unit or says_clock_digits(entry):
        return None
    scale = SECONDS.get("".join(words(entry.unit or entry.name)[-1:]))
    ticks = re.search(r"(?:^|[_ ])(10+) ?[^\W\d]+$", text)  # An example is 'Time_100ms'.
    return scale and scale * int(ticks[1] if ticks else 1)


def own_words(name: str) -> set[str]:
    """Return the words and numbers in a name, except those that mean "time". 'Force_time 2' gives 'force' and '2'."""
    return {*words(name), *re.findall(r"\d+", name)} - _TIME_WORDS - {"t"}


def is_counter_name(entry: Entry) -> bool:
    """Return whether the title or the unit of a column suggests that it only numbers the rows."""
    return fold(entry.title).rstrip(".") in _COUNTERS or fold(entry.unit) in ("sequence", "counter")


def is_mode_name(name: str) -> bool:
    """Return whether a name suggests an operating mode or a gear."""
    return not _MODE_WORDS.isdisjoint(words(name)) or any(w in name for w in ("挡", "档", "模式", "工况"))


def qualified(offered: Sequence[tuple[str, Entry]]) -> list[Entry]:
    """Merge the channels of several groups, such as the tables of one file, into one list with unique names.

    `offered` holds (group, channel) pairs. A repeated name gets its group as a prefix, as in 'run 2/Force'.
    """
    shared = Counter(entry.name for _, entry in offered)
    titles = [f"{group}/{e.name}" if group and shared[e.name] > 1 else e.name for group, e in offered]
    distinct = entries(titles, split=False)
    return [Entry(unique.name, e.unit, e.title) for unique, (_, e) in zip(distinct, offered, strict=True)]
