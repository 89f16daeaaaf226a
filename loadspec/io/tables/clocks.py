"""Which columns of a table are time, and which time is whose, by the ranking in `clock_rules`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from loadspec.base.checks import Floats
from loadspec.base.words import quantity
from loadspec.io import names
from loadspec.io.clock_rules import AGREEMENT, DAY, disagreement, is_no_clock
from loadspec.io.tables.columns import Column, Table
from loadspec.io.tables.seconds import Clock, TimeBase
from loadspec.signal.channel import Finding

# With one of these words, a time starts again with each part of the recording.
_PARTS = {"lap", "sector", "segment", "step", "cycle", "phase", "stage"}
_LOOKS_LIKE_TIME = re.compile(r"[mµμun]?S|H")  # siemens and henry
# With one of these, a date says when a database took the row.
_BOOKKEEPING = re.compile(
    r"(?:ingest|creat|updat|modif|insert|upload|receiv|process|export|import|arriv|loaded|saved)"
)


@dataclass(frozen=True)
class _Candidate:
    """A column that may be the clock. `seconds` are its first rows, where it has a value."""

    column: int
    entry: names.Entry
    stamp: bool
    seconds: Floats
    rows: Floats

    @property
    def steps(self) -> Floats:
        return np.diff(self.seconds)

    @property
    def plain(self) -> bool:
        return names.is_plain_time_name(self.entry)

    @property
    def named(self) -> bool:
        return self.stamp or names.is_time_name(self.entry)

    @property
    def has_unit(self) -> bool:
        return self.stamp or names.time_unit(self.entry) is not None

    @property
    def rises(self) -> bool:
        """A clock may restart now and then, and a coarse one stands still for a while."""
        return not self.steps.size or bool(np.mean(self.steps >= 0) > 0.8)

    @property
    def ticks(self) -> bool:
        """Whether it moves with nearly every row."""
        return bool(self.steps.size and np.mean(self.steps != 0) > 0.9)

    @property
    def last_resort(self) -> bool:
        """A day without its hour, or the date on which the row was filed."""
        filed = any(_BOOKKEEPING.match(word) for word in names.words(self.entry.name))
        return self.stamp and (filed or not np.any(self.seconds % DAY))

    @property
    def rank(self) -> tuple[bool, ...]:
        """The least is the best. No unit makes up for a clock that stands still."""
        stands = not np.any(self.steps)
        is_partial = not _PARTS.isdisjoint(names.words(self.entry.name))
        restarts = is_partial or bool(np.any(self.steps < 0) and self.rises)
        return (
            self.last_resort and not self.plain,
            stands,
            self.entry.title == "T",
            not self.ticks and not self.plain,
            restarts and not self.plain,
            not self.has_unit,
            not self.named,
            not self.plain,
            self.stamp,
        )

    def pace(self) -> tuple[float, float] | None:
        """Seconds a row, without restarts and pauses, and how far that may be off."""
        steps, rows = self.steps, np.diff(self.rows)
        steps = -steps if steps.size and not self.rises else steps
        if not np.any(steps > 0):
            return None
        tick = float(np.median(steps[steps > 0]))
        usual = (steps >= 0) & (steps < 3 * tick)
        pace = steps[usual].sum() / rows[usual].sum()
        return pace, AGREEMENT * pace + (0 if self.ticks else 2 * tick / rows[usual].sum())


@dataclass(frozen=True)
class Timing:
    """The time columns, which are no channels; each channel's column or time base; and what to say of the choice.

    `fractions` gives, for a clock in whole seconds, the seconds per unit of the next column, which has the rest.
    """

    clocks: list[int]
    of: dict[int, int | TimeBase]
    findings: dict[int, list[Finding]]
    fractions: dict[int, float] = field(default_factory=dict)


def is_counter(table: Table, column: int) -> bool:
    """Whether a column only numbers the rows."""
    if table.kinds[column] != "number" or column or len(table.entries) < 2:
        return False
    values = table.preview(column)
    steps = np.diff(values[np.isfinite(values)])
    return names.is_counter_name(table.entries[column]) and steps.size > 1 and bool(np.all(steps == 1))


def find_timing(table: Table, bases: Mapping[int, TimeBase], named: str | None = None) -> Timing:
    """`bases` are the time bases that the format gives to columns; `named` is the column that the user chose."""
    timing = _by_rank(table, bases, named)
    fractions = {i: scale for i in timing.clocks if (scale := _fraction_beside(table, i))}
    return Timing([*timing.clocks, *(i + 1 for i in fractions)], timing.of, timing.findings, fractions)


def stated_step(table: Table, column: int) -> float | None:
    """The seconds a row of a clock that has a unit and moves with every row."""
    own = _candidate(table, column)
    pace = own.pace() if own and own.has_unit and own.ticks else None
    return pace[0] if pace else None


def _fraction_beside(table: Table, clock: int) -> float | None:
    """As 'ms' beside 'Time' is: a column that starts again just when the clock reaches the next second."""
    if table.kinds[clock + 1 : clock + 2] != ["number"]:
        return None
    scale = names.time_unit(table.entries[clock + 1])
    if scale is None or scale >= 1:
        return None
    whole, rest = table.preview(clock), scale * table.preview(clock + 1)
    if whole.size != rest.size:
        return None
    known = np.isfinite(whole + rest)  # a row of totals has no time
    whole, rest = whole[known], rest[known]
    if np.any(whole % 1) or np.any((rest < 0) | (rest >= 1)):
        return None
    falls, ticks = np.diff(rest) < 0, np.diff(whole) > 0
    if falls.any() and ticks[falls].all() and not ticks.all():
        return scale
    return None


def _by_rank(table: Table, bases: Mapping[int, TimeBase], named: str | None) -> Timing:
    columns = range(len(table.entries))
    if named:
        clock = names.find(named, table.entries)
        return Timing([clock], {i: clock for i in columns if i != clock}, {})
    candidates = sorted(filter(None, (_candidate(table, i) for i in columns)), key=lambda own: own.rank)
    chosen = {own.column: own for own in _choose(table, candidates)}
    others = [own for own in candidates if own.column not in chosen]
    rivals = [own for own in others if not own.last_resort and own.entry.title != "T"]
    channels = [i for i in columns if i not in chosen]
    nearest = _assign(table, sorted(chosen), channels)
    of: dict[int, int | TimeBase] = {}
    findings: dict[int, list[Finding]] = {}
    settled: dict[tuple[int | None, TimeBase | None], tuple[int | TimeBase | None, list[Finding]]] = {}
    for i in channels:
        pair = nearest.get(i), bases.get(i)
        if pair not in settled:
            settled[pair] = _settle(chosen.get(nearest.get(i, -1)), bases.get(i), rivals)
        winner, findings[i] = settled[pair]
        if winner is not None:
            of[i] = winner
    # A column that lost to a time base is a channel like any other.
    beaten = [i for i in chosen if channels and i not in of.values()]
    beaten = [i for i in beaten if i in bases and not chosen[i].plain]
    return Timing([i for i in chosen if i not in beaten], of | {i: bases[i] for i in beaten}, findings)


def _candidate(table: Table, column: int) -> _Candidate | None:
    entry, kind = table.entries[column], table.kinds[column]
    first = column == 0 and len(table.entries) > 1 and not is_counter(table, 0)
    named = names.is_time_name(entry)
    in_time = names.is_time_unit(entry.unit) and not _LOOKS_LIKE_TIME.fullmatch(entry.unit)
    bare = first and (not entry.title or names.is_time_unit(entry.name))
    if kind != "stamp" and not (kind == "number" and (named or in_time or bare)):
        return None
    if column and _fraction_beside(table, column - 1) and _candidate(table, column - 1):
        return None
    values = table.preview(column)
    rows = np.flatnonzero(np.isfinite(values))
    seconds = values[rows] if kind == "stamp" else Clock(entry, kind).in_seconds(Column(values[rows])).values
    own = _Candidate(column, entry, kind == "stamp", seconds, rows.astype(float))
    words = set(names.words(entry.name))
    if own.stamp or own.plain:
        return own
    if is_no_clock(entry) or not own.rises:
        return None
    steady = own.steps.size > 1 and own.ticks and bool(np.all(own.steps >= 0))
    if words == {"t"}:  # it may be a torque or a temperature that starts with a ramp
        early = column <= 1 and len(table.entries) > 1 and bool(np.all(own.steps >= 0))
        return own if early or (steady and (in_time or "t" in entry.name)) else None
    if not named or words & {"delta", "dt", "diff"}:  # that may be the step, or the time since the start
        return own if steady else None
    early = column <= 1 + table.kinds.count("stamp")
    return own if own.ticks or (early and (np.any(own.steps) or not own.steps.size or column == 0)) else None


def _choose(table: Table, candidates: Sequence[_Candidate]) -> list[_Candidate]:
    """The best candidate, and with it those that serve other channels."""
    if len(candidates) < 2:
        return list(candidates)
    columns = [own.column for own in candidates]
    others = [i for i, kind in enumerate(table.kinds) if kind == "number" and i not in columns]
    if _by_name(table, columns, others):
        return list(candidates)
    best = candidates[0]
    if best.stamp or not best.ticks:
        # Seconds that say the same as a date keep their own zero, by which users name their windows; and may be finer.
        finer = (
            c for c in candidates if c.ticks and not c.stamp and (c.plain or (c.named and not best.ticks))
        )
        best = next((c for c in finer if _agree(c, best)), best)
    twins = sorted((c for c in candidates if c is best or _is_twin(c, best)), key=lambda own: own.column)
    # Two clocks side by side have no channel between them.
    apart = [c for c in twins if c is best or all(abs(c.column - other.column) != 1 for other in twins)]
    return apart


def _is_twin(own: _Candidate, best: _Candidate) -> bool:
    """As 'Time 2' is of 'Time 1', and 'Time fast' of 'Time slow'; but 'Time in gear' is none of 'Time'."""
    words, best_words = names.words(own.entry.name), names.words(best.entry.name)
    alike = words == best_words or (words[:1] == best_words[:1] and not best.plain)
    return bool(words) and alike and own.stamp == best.stamp and own.rises and own.entry.title != "T"


def _agree(a: _Candidate, b: _Candidate | TimeBase) -> bool:
    one, other = a.pace(), (b.step, 0) if isinstance(b, TimeBase) else b.pace()
    return one is None or other is None or abs(one[0] - other[0]) <= one[1] + other[1]


def _settle(
    column: _Candidate | None, base: TimeBase | None, rivals: Sequence[_Candidate]
) -> tuple[int | TimeBase | None, list[Finding]]:
    """The clock of channels that have this column and this time base."""
    if column is None:
        return base, [] if base is None or base.firm else [
            Finding("clock", f"The time was taken from {_told(base)}.")
        ]
    winner: _Candidate | TimeBase = column
    losers: list[_Candidate | TimeBase] = [own for own in rivals if not _agree(column, own)]
    if base is not None:
        agreed = _agree(column, base)
        # A time column that agrees knows of gaps too.
        is_trusted = (column.plain or column.stamp or not base.firm) and not column.last_resort
        if agreed and column.ticks and is_trusted:
            losers = [] if base.firm else losers
        elif base.firm or agreed or _counts_ticks(column, base):
            winner, losers = base, [] if agreed or column.last_resort else [column]
        else:
            losers.append(base)
    findings = []
    if losers:
        findings.append(disagreement(_told(winner), _told(losers[0])))
    elif winner is column and (column.last_resort or not (column.stamp or _is_usual(column))):
        findings.append(
            Finding("clock", f"The time was taken from {_told(column)}; --time or --rate replaces it.")
        )
    return column.column if winner is column else base, findings


def _counts_ticks(column: _Candidate, base: TimeBase) -> bool:
    """Whether a column without a unit numbers the rows, or is the same clock in another unit."""
    pace = column.pace()
    if column.has_unit or pace is None:
        return False
    return pace[0] == 1 or any(
        abs(pace[0] * unit / base.step - 1) < AGREEMENT for unit in names.SECONDS.values()
    )


def _is_usual(own: _Candidate) -> bool:
    return own.plain or own.column == 0 or names.words(own.entry.name)[:1] in (["t"], ["time"], ["zeit"])


def _told(clock: _Candidate | TimeBase) -> str:
    if isinstance(clock, TimeBase):
        return f"{clock.source} ({quantity(1 / clock.step, 'Hz')})"
    pace = clock.pace()
    return repr(clock.entry.name) + (f" ({quantity(1 / pace[0], 'Hz')})" if pace else "")


def _by_name(table: Table, clocks: list[int], channels: list[int]) -> dict[int, int]:
    """Pairs such as Force and Force_time, or F2 and t2, if every column is in one."""
    own = [names.own_words(entry.name) for entry in table.entries]
    fitting = {i: [clock for clock in clocks if own[clock] and own[clock] <= own[i]] for i in channels}
    paired = {i: found[0] for i, found in fitting.items() if len(found) == 1}
    return paired if len(paired) == len(channels) and set(paired.values()) == set(clocks) else {}


def _assign(table: Table, clocks: list[int], channels: list[int]) -> dict[int, int]:
    """Each channel's time column: by name, or else the nearest on the side where the times stand."""
    if len(clocks) < 2 or not channels:
        return {i: clock for i in channels for clock in clocks}
    if clocks[0] > channels[0] and clocks[-1] > channels[-1]:
        by_place = {i: min(clock for clock in clocks if clock > i) for i in channels}
    else:
        by_place = {i: max((clock for clock in clocks if clock < i), default=clocks[0]) for i in channels}
    return by_place | _by_name(table, clocks, [i for i in channels if table.kinds[i] == "number"])
