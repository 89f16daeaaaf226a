"""What column titles mean: units, time columns, counters, modes and repeated names."""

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
_TIME_SIGNS = ("时间", "時間", "時刻", "시간")  # these scripts put no space between words
_PLAIN = {"time", "zeit", "timestamp", "zeitstempel", "tout", "temps", "tiempo", "время", *_TIME_SIGNS}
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
    """A channel that a file offers. `title` is its name as the file wrote it."""

    name: str
    unit: str = ""
    title: str = ""


def tidy(text: str) -> str:
    """Text without differences of width and spacing."""
    return " ".join(unicodedata.normalize("NFKC", text).split())


def fold(text: str) -> str:
    """Text as it is compared: case, width and spacing do not matter."""
    return tidy(text).casefold()


def matches(name: str, pattern: str) -> bool:
    """In any case. Only * and ? are special, since brackets hold units."""
    return fnmatchcase(fold(name), fold(pattern).replace("[", "[[]"))


def words(name: str) -> list[str]:
    """The words of a name, split at punctuation, digits and capitals."""
    return re.findall(r"[^\W\d_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))


def bare_unit(text: str) -> str:
    """A unit without its brackets; a dash means none."""
    text = text.strip()
    if text[:1] + text[-1:] in ("[]", "()", "（）"):
        text = text[1:-1].strip()
    return "" if set(text) <= {"-"} else text


def is_unit(text: str) -> bool:
    """Whether a cell reads as a unit."""
    text = unicodedata.normalize("NFKC", text.strip())
    return text[:1] + text[-1:] in ("[]", "()") or (len(text) <= 16 and bool(_UNIT.fullmatch(text)))


def role(label: str, certain: bool = False) -> str:
    """Return what a key or a row's label says that it holds: the channels' "names", "numbers" or "units"; or "".

    A mere 'Name' or 'Unit' is not `certain`, because it may be that of the test or of the machine.
    """
    text = "".join(words(re.sub(r"(?i)^dm_|\.dim\d$", "", label)))
    if certain and text in ("name", "title", "label", "tag", "header", "unit", "nom", "nombre", "einheit"):
        return ""
    return next((kind for kind, pattern in _ROLES.items() if pattern.fullmatch(text)), "")


def split_unit(title: str) -> tuple[str, str]:
    """Name and unit of 'Torque [Nm]' or 'Torque (Nm)'."""
    match = _BRACKETED.fullmatch(title.strip()) if len(title) < 500 else None
    return (match[1], bare_unit(match[2] or match[3] or "")) if match else (title.strip(), "")


def entries(titles: Sequence[str], units: Sequence[str] | None = None, split: bool = True) -> list[Entry]:
    """An entry with a name of its own for each title. A repeated name gets ' #2', ' #3'.

    With `split`, a unit in brackets is taken off its title.
    """
    pairs = [split_unit(title) if split else (title.strip(), "") for title in titles]
    if units is not None:
        given = [bare_unit(unit) for unit in units]
        pairs = [
            (title.strip(), unit) if unit and unit != pair[1] else pair
            for title, unit, pair in zip(titles, given, pairs, strict=True)
        ]
    # 'Force (left)' and 'Force (right)' are two names, and 'acc[0]' is an element: no units there.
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
    """What an entry answers to, the most exact first."""
    return entry.name, entry.title, f"{entry.name} [{entry.unit}]"


def is_among(wanted: str, offered: Sequence[Entry]) -> bool:
    """Whether any entry answers to it."""
    return any(fold(wanted) in map(fold, spellings(entry)) for entry in offered)


def find(wanted: str, offered: Sequence[Entry]) -> int:
    """The position of the entry that `wanted` names: exactly, or else in any case."""
    wanted = str(wanted)
    for same in (str, fold):
        for kind in range(3):
            hits = [i for i, entry in enumerate(offered) if same(spellings(entry)[kind]) == same(wanted)]
            if len(hits) == 1:
                return hits[0]
            if hits:
                listed = ", ".join(repr(offered[i].name) for i in hits[:12])
                raise ChannelError(f"{wanted!r} fits several channels: {listed}. Name one exactly.")
    raise ChannelError(f"there is no channel {wanted!r}. {suggest(wanted, (e.name for e in offered))}")


def is_time_name(entry: Entry) -> bool:
    """Whether a name and unit could be those of a time column."""
    if entry.unit and time_unit(entry) is None and ":" not in entry.unit and not says_clock_digits(entry):
        return False
    parts = words(entry.name)
    short = parts[:1] == ["t"] and all(part in SECONDS for part in parts[1:])
    return short or any(sign in entry.name for sign in _TIME_SIGNS) or not _TIME_WORDS.isdisjoint(parts)


def is_plain_time_name(entry: Entry) -> bool:
    """Whether a name says "time" and nothing else."""
    return is_time_name(entry) and "".join(w for w in words(entry.name) if w not in SECONDS) in _PLAIN


def is_time_title(title: str, plain: bool = False) -> bool:
    """Whether a title, which may end in its unit, could be that of a time column; or, with `plain`, says just that."""
    return (is_plain_time_name if plain else is_time_name)(Entry(*split_unit(title)))


def is_time_unit(unit: str) -> bool:
    """Whether a unit is one of time. 'm/s' only ends like one."""
    return fold(unit).rstrip(".") in SECONDS


def says_clock_digits(entry: Entry) -> bool:
    """Whether a title says that a number is hours, minutes and seconds run together."""
    return "hhmmss" in fold(f"{entry.name} {entry.unit}")


def time_unit(entry: Entry) -> float | None:
    """Seconds per unit of a time column, from its unit or the end of its name."""
    text = fold(entry.unit or entry.name)
    if "/" in entry.unit or says_clock_digits(entry):
        return None
    scale = SECONDS.get("".join(words(entry.unit or entry.name)[-1:]))
    ticks = re.search(r"(?:^|[_ ])(10+) ?[^\W\d]+$", text)  # as in 'Time_100ms'
    return scale and scale * int(ticks[1] if ticks else 1)


def own_words(name: str) -> set[str]:
    """The words and numbers of a name, without those that only say "time"."""
    return {*words(name), *re.findall(r"\d+", name)} - _TIME_WORDS - {"t"}


def is_counter_name(entry: Entry) -> bool:
    """Whether a title is that of a row number."""
    return fold(entry.title).rstrip(".") in _COUNTERS or fold(entry.unit) in ("sequence", "counter")


def is_mode_name(name: str) -> bool:
    """Whether a name is that of a mode or gear."""
    return not _MODE_WORDS.isdisjoint(words(name)) or any(w in name for w in ("挡", "档", "模式", "工况"))


def qualified(offered: Sequence[tuple[str, Entry]]) -> list[Entry]:
    """Entries from several groups. A name that recurs gets its group: 'run 2/Force'."""
    shared = Counter(entry.name for _, entry in offered)
    titles = [f"{group}/{e.name}" if group and shared[e.name] > 1 else e.name for group, e in offered]
    distinct = entries(titles, split=False)
    return [Entry(own.name, e.unit, e.title) for own, (_, e) in zip(distinct, offered, strict=True)]
