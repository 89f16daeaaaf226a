"""What a field's samples are: a time, a load or a mode. This is settled for the whole channel, never for a chunk."""

import re

import numpy as np

from loadspec.base.checks import Floats
from loadspec.base.errors import ReadError
from loadspec.io import names
from loadspec.io.formats.mdf.conversions import Converted, NameTable, Scale, Wording
from loadspec.io.formats.mdf.layout import Field
from loadspec.io.formats.mdf.records import Raw, is_number
from loadspec.io.formats.value_names import at_the_end, is_measured, means_a_value, means_no_value
from loadspec.signal.channel import Channel, Finding

MOST_MODES = 64  # unnamed values among named ones; more make a load
_NOT_TIME = {"angle", "winkel", "distance", "weg", "index"}
_AS_TEXT = Wording(str)


def seconds_per_unit(master: Field) -> float | None:
    """None if the master is no clock. The standard has seconds, but writers also use other units."""
    return 1.0 if _has_unknown_unit(master) else _stated_seconds(master)


def _has_unknown_unit(master: Field) -> bool:
    is_time = master.master == "time" and is_number(master) and not master.all_invalid
    return is_time and not _stated_seconds(master) and not names.is_unit(master.unit)


def _stated_seconds(master: Field) -> float | None:
    unit = names.fold(names.bare_unit(master.unit)).rstrip(".")
    if master.master == "other" or master.all_invalid or not is_number(master):
        return None
    # MDF 3 calls every master a time channel, and some writers give it seconds whatever it measures.
    words = set(names.words(master.name))
    if master.master == "unstated" and words & _NOT_TIME and not words & {"time", "zeit"}:
        return None
    if not unit:
        return 1.0
    ticks, word = re.fullmatch(r"(10+)? ?(.*)", unit).groups()  # type: ignore[union-attr]
    word = re.sub(r"(?:second|sekunde|sec)[sn]?$", "s", word)
    for prefix, letter in (("milli", "m"), ("micro", "u"), ("mikro", "u"), ("nano", "n")):
        word = word.replace(f"{prefix}s", f"{letter}s")
    scale = names.SECONDS.get(word) or names.SECONDS.get(f"{word}s" if len(word) > 3 else "")
    return scale and scale * int(ticks or 1)


def clock_findings(master: Field | None) -> tuple[Finding, ...]:
    """Why a channel has no time, if its group has a master."""
    if master is not None and _has_unknown_unit(master):
        message = (
            f"The unit {master.unit!r} of its master {master.name!r} is unknown, and was read as seconds."
        )
        return (Finding("time-unit", message, "warning"),)
    if master is None or seconds_per_unit(master):
        return ()
    unit = f" in {master.unit!r}" if master.unit else ""
    message = f"Its master {master.name!r}{unit} gives no time. Where one is needed, give the sample rate."
    return (Finding("no-clock", message, "warning" if master.master == "time" else "note"),)


def seconds(master: Field, raw: Raw) -> Floats:
    """The times of a master that is a clock."""
    time = master.conversion(raw.values).numbers
    if raw.invalid is not None and raw.invalid.any():
        raise ReadError(f"some times in its master {master.name!r} are marked invalid. Export it again.")
    scale = seconds_per_unit(master)
    assert scale
    return time if scale == 1 else time * scale


class Meaning:
    """Turns a field's raw values into a channel. If `needs_survey`, all of them must first go through `survey`.

    Words alone make a mode with labels. Names among numbered values, such as N and R among gears, make a mode of
    numbers. Anything else is a load, which has NaN where a name says that there is no value.
    """

    def __init__(self, field: Field) -> None:
        self._field = field
        self._conversion = field.conversion
        if field.kind == "text" and not isinstance(field.conversion, Wording):
            self._conversion = _AS_TEXT
        self._readable = is_number(field) or field.kind == "text"
        table = self._conversion if isinstance(self._conversion, NameTable) else None
        self._scaled = bool(table and table.scales)
        self._may_be_mode = _may_be_mode(field, table) if table else not isinstance(self._conversion, Scale)
        self.needs_survey = self._readable and self._may_be_mode
        self._labels: dict[str, str] = {}  # by their folded form, in order of appearance
        self._unnamed: set[float] = set()
        self._codes: dict[str, float] = {}

    def survey(self, raw: Raw) -> None:
        """Take note of the words and the unnamed values that occur."""
        values = raw.values if raw.invalid is None else raw.values[~raw.invalid]
        distinct, first = np.unique(values, return_index=True)
        own = self._conversion(distinct[np.argsort(first)])
        assert own.which is not None
        unnamed = own.numbers[(own.which < 0) & np.isfinite(own.numbers)]
        if len(self._unnamed) <= MOST_MODES:
            self._unnamed.update(np.unique(unnamed)[: MOST_MODES + 1].tolist())
        named = np.flatnonzero(own.which >= 0)
        for position in np.sort(named[np.unique(own.which[named], return_index=True)[1]]).tolist():
            word = own.words[own.which[position]].strip()
            self._labels.setdefault(names.fold(word), word)
            self._codes.setdefault(word, own.numbers[position])

    def channel(self, entry: names.Entry, raw: Raw, time: Floats | None) -> Channel:
        """The samples as a channel. Those that the file marks invalid are NaN."""
        labels: tuple[str, ...] = ()
        findings: tuple[Finding, ...] = ()
        few = len(self._unnamed) <= MOST_MODES and all(number == round(number) for number in self._unnamed)
        is_table = isinstance(self._conversion, NameTable)
        held = self._may_be_mode and few and (is_table or not self._unnamed)
        if not self._readable:
            values, labels, held = np.zeros(len(raw.values)), ("(not a number)",), True
        elif held and not (self._unnamed and self._scaled):
            values, labels = self._labelled(self._conversion(raw.values))
        else:
            values = self._numbers(raw.values, held)
            codes = [
                f"{n:g} is {word!r}" for word, n in self._codes.items() if not means_no_value(word, True)
            ]
            if held and codes:
                findings = (Finding("named-values", f"In {entry.name!r}, {', '.join(codes)}."),)
        if raw.invalid is not None:
            values[raw.invalid] = np.nan
        named = self._conversion.names if held and isinstance(self._conversion, NameTable) else ()
        return Channel(entry.name, entry.unit, values, time, findings, held, labels, tuple(named))

    def _labelled(self, own: Converted) -> tuple[Floats, tuple[str, ...]]:
        assert own.which is not None
        numbered = {number: f"{number:.0f}" for number in sorted(self._unnamed)}
        labels = self._labels | {word: word for word in numbered.values()}
        place = {folded: float(position) for position, folded in enumerate(labels)}
        values = np.array([*(place.get(names.fold(word), np.nan) for word in own.words), np.nan])[own.which]
        for number, word in numbered.items():
            values[(own.which < 0) & (own.numbers == number)] = place[word]
        return values, tuple(labels.values())

    def _numbers(self, raw: np.ndarray, is_mode: bool) -> Floats:
        own, field = self._conversion(raw), self._field
        if own.which is None or not (named := np.flatnonzero(own.which >= 0)).size:
            return own.numbers
        which = own.which[named]
        missing = np.array([means_no_value(word, is_mode) for word in own.words])[which]
        if not is_mode and field.kind in ("unsigned", "signed"):
            doubtful = np.array([not means_a_value(word) for word in own.words])[which]
            # A range of codes that reaches the end of the field is reserved as a whole.
            rows = self._conversion.rows if isinstance(self._conversion, NameTable) else ()
            signed = field.kind == "signed"
            reserved = [row[2] for row in rows if at_the_end(np.array(row[:2]), field.bits, signed).any()]
            is_reserved = np.array([word in reserved for word in own.words])[which]
            missing |= doubtful & (is_reserved | at_the_end(raw[named], field.bits, signed))
        own.numbers[named[missing]] = np.nan
        return own.numbers


def _may_be_mode(field: Field, table: NameTable) -> bool:
    """Whether the description speaks for a mode; the values may still show a load."""
    if not table.scales and table.default:
        return True  # every value has a word
    if table.scales and is_measured(field.unit):
        return False
    codes = np.array([code for code, _ in table.names])
    reserved = at_the_end(codes, field.bits, field.kind == "signed") & (codes.size == 1)
    states = [word for (_, word), end in zip(table.names, reserved, strict=True) if not end]
    if any(not means_no_value(word) and not means_a_value(word) for word in states):
        return True
    # As in 0 "No fault", 1 "Error"; or names that begin with a number, as in 1 "1st", 2 "2nd".
    kept = [code for code, word in table.names if not means_no_value(word)]
    is_named_mode = bool(kept) and names.is_mode_name(field.name) and not is_measured(field.unit)
    return is_named_mode or {0, 1} <= set(codes.tolist()) or any(code + 1 in kept for code in kept)
