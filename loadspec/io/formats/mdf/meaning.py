"""Decide whether an MDF channel is a time, a load or an operating mode, such as a gear.

The decision is made once for the entire channel, so that it is the same for every part of a channel that is read in parts.
"""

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

MOST_MODES = 64  # A mode may have this many unnamed values. A channel with more is a load.
_NOT_TIME = {"angle", "winkel", "distance", "weg", "index"}
_AS_TEXT = Wording(str)


def seconds_per_unit(master: Field) -> float | None:
    """Return the length in seconds of the unit of a group's x axis (MDF's "master" channel), or None if it is not a time.

    The standard prescribes seconds, but programs also write other units. If the file marks the channel as a time, an
    unknown unit is read as seconds.
    """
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
    """Return a note or warning if a group's x axis (MDF's "master" channel) is not a time, or if its unit is unknown."""
    if master is not None and _has_unknown_unit(master):
        message = (
            f"The time channel {master.name!r} has the unknown unit {master.unit!r}, and was read as seconds."
        )
        return (Finding("time-unit", message, "warning"),)
    if master is None or seconds_per_unit(master):
        return ()
    unit = f" in {master.unit!r}" if master.unit else ""
    message = f"The x axis (master channel) {master.name!r}{unit} is not a time. If you need times, give the sample rate."
    return (Finding("no-clock", message, "warning" if master.master == "time" else "note"),)


def seconds(master: Field, raw: Raw) -> Floats:
    """Return the times in seconds from the stored values of a group's time channel, `master`."""
    time = master.conversion(raw.values).numbers
    if raw.invalid is not None and raw.invalid.any():
        raise ReadError(f"the time channel {master.name!r} has invalid values. Export the file again.")
    scale = seconds_per_unit(master)
    assert scale
    return time if scale == 1 else time * scale


class Meaning:
    """A converter from the stored values of an MDF channel to a loadspec `Channel`.

    If `needs_survey` is true, call `survey` with all stored values first.

    A channel of words becomes an operating mode with these words as labels. Whole numbers of which some have names, such as
    N and R among gears, become an operating mode with numbers. Any other channel becomes a load, which is NaN wherever the
    name of a value means "no value".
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
        self._labels: dict[str, str] = {}  # The keys are the folded labels, in order of appearance.
        self._unnamed: set[float] = set()
        self._codes: dict[str, float] = {}

    def survey(self, raw: Raw) -> None:
        """Remember which names occur for these stored values, and which values have no name.

        This later decides whether the channel is a load or an operating mode.
        """
        values = raw.values if raw.invalid is None else raw.values[~raw.invalid]
        distinct, first = np.unique(values, return_index=True)
        converted = self._conversion(distinct[np.argsort(first)])
        assert converted.which is not None
        unnamed = converted.numbers[(converted.which < 0) & np.isfinite(converted.numbers)]
        if len(self._unnamed) <= MOST_MODES:
            self._unnamed.update(np.unique(unnamed)[: MOST_MODES + 1].tolist())
        named = np.flatnonzero(converted.which >= 0)
        for position in np.sort(named[np.unique(converted.which[named], return_index=True)[1]]).tolist():
            word = converted.words[converted.which[position]].strip()
            self._labels.setdefault(names.fold(word), word)
            self._codes.setdefault(word, converted.numbers[position])

    def channel(self, entry: names.Entry, raw: Raw, time: Floats | None) -> Channel:
        """Return the raw values as a channel. Samples that the file marks as invalid become NaN."""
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
            states = {word: code for word, code in self._codes.items() if not means_no_value(word, True)}
            codes = [f"{code:g} is {word!r}" for word, code in states.items()]
            if held and codes:
                findings = (Finding("named-values", f"In the channel {entry.name!r}, {', '.join(codes)}."),)
        if raw.invalid is not None:
            values[raw.invalid] = np.nan
        named = self._conversion.names if held and isinstance(self._conversion, NameTable) else ()
        return Channel(entry.name, entry.unit, values, time, findings, held, labels, tuple(named))

    def _labelled(self, converted: Converted) -> tuple[Floats, tuple[str, ...]]:
        """Return the index of each sample's label, and the labels of the operating modes, such as "N" and "R"."""
        assert converted.which is not None
        numbered = {number: f"{number:.0f}" for number in sorted(self._unnamed)}
        labels = self._labels | {word: word for word in numbered.values()}
        place = {folded: float(position) for position, folded in enumerate(labels)}
        places = [place.get(names.fold(word), np.nan) for word in converted.words]
        values = np.array([*places, np.nan])[converted.which]
        for number, word in numbered.items():
            values[(converted.which < 0) & (converted.numbers == number)] = place[word]
        return values, tuple(labels.values())

    def _numbers(self, raw: np.ndarray, is_mode: bool) -> Floats:
        """Return the physical values, with NaN wherever the name of a raw value means "no value"."""
        converted, field = self._conversion(raw), self._field
        if converted.which is None or not (named := np.flatnonzero(converted.which >= 0)).size:
            return converted.numbers
        which = converted.which[named]
        missing = np.array([means_no_value(word, is_mode) for word in converted.words])[which]
        if not is_mode and field.kind in ("unsigned", "signed"):
            doubtful = np.array([not means_a_value(word) for word in converted.words])[which]
            # A range of codes that reaches the end of the field is reserved as a whole.
            rows = self._conversion.rows if isinstance(self._conversion, NameTable) else ()
            signed = field.kind == "signed"
            reserved = [row[2] for row in rows if at_the_end(np.array(row[:2]), field.bits, signed).any()]
            is_reserved = np.array([word in reserved for word in converted.words])[which]
            missing |= doubtful & (is_reserved | at_the_end(raw[named], field.bits, signed))
        converted.numbers[named[missing]] = np.nan
        return converted.numbers


def _may_be_mode(field: Field, table: NameTable) -> bool:
    """Return whether an MDF channel's description suggests an operating mode. Its values may still show that it is a load."""
    if not table.scales and table.default:
        return True  # Every value has a word.
    if table.scales and is_measured(field.unit):
        return False
    codes = np.array([code for code, _ in table.names])
    reserved = at_the_end(codes, field.bits, field.kind == "signed") & (codes.size == 1)
    states = [word for (_, word), end in zip(table.names, reserved, strict=True) if not end]
    if any(not means_no_value(word) and not means_a_value(word) for word in states):
        return True
    # Modes such as 0 "No fault", 1 "Error" or 1 "1st", 2 "2nd" show only in their codes or in the channel's name.
    kept = [code for code, word in table.names if not means_no_value(word)]
    is_named_mode = bool(kept) and names.is_mode_name(field.name) and not is_measured(field.unit)
    return is_named_mode or {0, 1} <= set(codes.tolist()) or any(code + 1 in kept for code in kept)
