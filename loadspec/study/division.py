"""Dividing a recording among conditions and their segments. Stages are the segments of one condition."""

import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from loadspec.base.checks import Flags, Ints
from loadspec.base.errors import SettingError
from loadspec.base.words import percent
from loadspec.counting.rainflow import Located
from loadspec.signal import segments
from loadspec.signal.alignment import align, same_clock
from loadspec.signal.channel import Channel
from loadspec.study.settings.duty import Band, Condition, Selection

BETWEEN_CONDITIONS, BETWEEN_SEGMENTS, OTHER = "between conditions", "between segments", "other"
_COMPARISONS = {"above": operator.gt, "at_least": operator.ge, "below": operator.lt, "at_most": operator.le}
Channels = Mapping[str, Channel]


def _passes(selection: Selection, clock: Channel, raw: Channels, mended: Channels) -> Flags:
    chosen = segments.in_windows(clock, selection.windows) if selection.windows else np.ones(len(clock), bool)
    for name, test in selection.where.items():
        if not isinstance(test, Band):
            chosen &= segments.in_modes(raw[name], clock, test)
        elif (other := mended[name]).labels:
            raise SettingError(
                f"Channel {other.name!r} holds words, so it has no thresholds. {segments.modes_seen(other)}"
            )
        else:
            values = align(other, clock).values
            for key, level in test.model_dump(exclude_none=True).items():
                chosen &= _COMPARISONS[key](values, level)
    return chosen


def assign(
    selections: Sequence[Selection],
    clock: Channel,
    raw: Channels,
    mended: Channels,
    within: Flags | bool = True,
) -> Ints:
    """The position among `selections` of each sample of `clock`, or -1. No sample may belong to two."""
    codes = np.full(len(clock), -1, np.int16)
    # One without any test takes what the others leave, so it goes last.
    for code, selection in sorted(enumerate(selections), key=lambda pair: pair[1].takes_rest):
        chosen = _passes(selection, clock, raw, mended) & within
        if selection.takes_rest and sum(other.takes_rest for other in selections) == 1:
            chosen &= codes < 0
        if (clash := chosen & (codes >= 0)).any():
            raise SettingError(
                f"{selection.name!r} and {selections[codes[clash.argmax()]].name!r} overlap for "
                f"{percent(clash.mean())} of the samples, which would be counted twice. Narrow one of them."
            )
        codes[chosen] = code
    return codes  # type: ignore[return-value]


@dataclass(frozen=True)
class Spans:
    """The cell of each sample, as the `starts` of the stretches and their `cells`; -1 is in no condition."""

    starts: Ints
    cells: Ints

    def holding(self, positions: Ints) -> Ints:
        """The stretch that holds each of these sample numbers."""
        return np.searchsorted(self.starts, positions, side="right") - 1

    def among_kept(self, positions: Ints) -> Ints:
        """Sample numbers as they would be without the samples that lie in no cell."""
        if not (self.cells < 0).any():
            return positions
        dropped = np.append(0, np.cumsum(np.diff(self.starts) * (self.cells[:-1] < 0)))
        return positions - dropped[self.holding(positions)]

    def then(self, cells: Ints, first: int) -> "Spans":
        """With the cells of the samples from `first` on."""
        changes = np.flatnonzero(np.diff(cells, prepend=self.cells[-1] if self.cells.size else -2))
        return Spans(np.append(self.starts, first + changes), np.append(self.cells, cells[changes]))


@dataclass(frozen=True, eq=False)
class Division:
    """Conditions that share their recordings. A cell is a condition, or one of its segments."""

    conditions: Sequence[Condition]

    @property
    def is_whole(self) -> bool:
        """Whether it leaves the record in one piece."""
        return len(self.cells) == 1 and self.conditions[0].takes_rest

    @cached_property
    def cells(self) -> list[tuple[str, str]]:
        """Each one's condition and segment."""
        return [
            (c.name, segment)
            for c in self.conditions
            for segment in (dict.fromkeys([*(s.name for s in c.segments), OTHER]) if c.segments else [""])
        ]

    @cached_property
    def owners(self) -> Ints:
        """Each cell's position among the conditions. The -1 of no cell stays -1."""
        names = [condition.name for condition in self.conditions]
        return np.array([*(names.index(name) for name, _ in self.cells), -1])

    @cached_property
    def parts(self) -> list[tuple[str, str]]:
        """What a cycle can belong to: a cell, the passages between one condition's cells, or those between conditions."""
        return [*self.cells, *((c.name, BETWEEN_SEGMENTS) for c in self.conditions), (BETWEEN_CONDITIONS, "")]

    def assign(self, loads: Channels, raw: Channels, mended: Channels) -> dict[str, Ints]:
        """The cell of every sample of each load. The tests run once, on the times of all the loads together."""
        clock, rows = next(iter(loads.values())), dict.fromkeys(loads, slice(None))
        if not all(same_clock(clock, load) for load in loads.values()):
            times = {name: load.seconds("Sharing conditions among loads") for name, load in loads.items()}
            time = reduce(np.union1d, times.values())
            clock = Channel(clock.name, "", time, time)
            rows = {name: np.searchsorted(time, own) for name, own in times.items()}  # type: ignore[misc]
        codes, cells = assign(self.conditions, clock, raw, mended), np.full(len(clock), -1, np.int16)
        for code, condition in enumerate(self.conditions):
            names = [*(s.name for s in condition.segments), OTHER] if condition.segments else [""]
            own = np.array([self.cells.index((condition.name, name)) for name in names])
            inside = codes == code
            cells[inside] = own[assign(condition.segments, clock, raw, mended, inside)[inside]]
        return {name: cells[own] for name, own in rows.items()}  # type: ignore[misc]

    def classify(self, spans: Spans, count: Located) -> tuple[Ints, Ints]:
        """Each cycle's position among the `parts`, and the conditions at its two ends."""
        span = spans.holding(np.column_stack([count.first, count.second]))
        conditions = self.owners[spans.cells]
        visit, ends = np.cumsum(np.diff(conditions, prepend=-2) != 0)[span], conditions[span]
        between = np.where(visit[:, 0] == visit[:, 1], len(self.cells) + ends[:, 0], len(self.parts) - 1)
        return np.where(span[:, 0] == span[:, 1], spans.cells[span[:, 0]], between), ends
