"""Dividing the samples of a recording among conditions and their segments.

The stages of a staged spectrum are treated as the segments of a single condition.
"""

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
    """Return a boolean array that marks the samples of `clock` which belong to a condition or segment.

    These samples lie in one of its time `windows` and meet all criteria in its `where`.
    """
    chosen = segments.in_windows(clock, selection.windows) if selection.windows else np.ones(len(clock), bool)
    for name, test in selection.where.items():
        if not isinstance(test, Band):
            chosen &= segments.in_modes(raw[name], clock, test)
        elif (other := mended[name]).labels:
            raise SettingError(
                f"Channel {other.name!r} contains text, so it cannot be compared with a threshold. {segments.modes_seen(other)}"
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
    """Return, for each sample of `clock`, the index of its condition or segment in `selections`, or -1 if it has none.

    Only the samples that are marked in `within` are assigned. Two selections with samples in common are refused.
    """
    codes = np.full(len(clock), -1, np.int16)
    # A selection without any test takes the samples that the others leave, so it comes last.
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
    """The condition and segment of each sample of a recording, stored as stretches of consecutive samples.

    `starts` gives the first sample number of each stretch. `cells` gives the index of its pair of condition and segment in
    `Division.cells`, or -1 if the stretch is in no condition.
    """

    starts: Ints
    cells: Ints

    def holding(self, positions: Ints) -> Ints:
        """Return the index of the stretch that holds each of these sample numbers."""
        return np.searchsorted(self.starts, positions, side="right") - 1

    def among_kept(self, positions: Ints) -> Ints:
        """Return these sample numbers as they would be if the samples that are in no condition were removed."""
        if not (self.cells < 0).any():
            return positions
        dropped = np.append(0, np.cumsum(np.diff(self.starts) * (self.cells[:-1] < 0)))
        return positions - dropped[self.holding(positions)]

    def then(self, cells: Ints, first: int) -> "Spans":
        """Return these stretches extended by further samples, which start at the sample number `first`.

        `cells` gives the condition and segment of each new sample, as an index into `Division.cells`.
        """
        changes = np.flatnonzero(np.diff(cells, prepend=self.cells[-1] if self.cells.size else -2))
        return Spans(np.append(self.starts, first + changes), np.append(self.cells, cells[changes]))


@dataclass(frozen=True, eq=False)
class Division:
    """The operating conditions that occur in the same recordings. Each sample belongs to at most one of them.

    A "cell" is a pair of a condition and one of its segments. A condition without segments is one cell. Any other condition
    has a cell for each segment, and a cell "other" for its remaining samples. For example, "road" and "field" with the
    segment "turning" give three cells: "road", "field: turning" and "field: other".
    """

    conditions: Sequence[Condition]

    @property
    def is_whole(self) -> bool:
        """True if all samples belong to one condition without segments, so that the recording is not divided at all."""
        return len(self.cells) == 1 and self.conditions[0].takes_rest

    @cached_property
    def cells(self) -> list[tuple[str, str]]:
        """Every pair of a condition's name and a segment's name. The second name is empty for a condition without segments."""
        return [
            (c.name, segment)
            for c in self.conditions
            for segment in (dict.fromkeys([*(s.name for s in c.segments), OTHER]) if c.segments else [""])
        ]

    @cached_property
    def owners(self) -> Ints:
        """For each pair of condition and segment in `cells`, the index of the condition. A last entry of -1 means none."""
        names = [condition.name for condition in self.conditions]
        return np.array([*(names.index(name) for name, _ in self.cells), -1])

    @cached_property
    def parts(self) -> list[tuple[str, str]]:
        """The categories into which cycles are sorted, as pairs of a condition's name and a segment's name.

        First come the pairs in `cells`, for cycles that stay in one unbroken stretch of a condition or segment. Then each
        condition has a category for cycles that run between its segments. The last is for cycles that run between conditions.
        """
        return [*self.cells, *((c.name, BETWEEN_SEGMENTS) for c in self.conditions), (BETWEEN_CONDITIONS, "")]

    def assign(self, loads: Channels, raw: Channels, mended: Channels) -> dict[str, Ints]:
        """Return, for each load, the condition and segment of every sample, as an index into `cells` or -1 for none.

        The criteria of the conditions are evaluated once, at the sample times of all loads together.
        """
        clock, rows = next(iter(loads.values())), dict.fromkeys(loads, slice(None))
        if not all(same_clock(clock, load) for load in loads.values()):
            times = {name: load.seconds("Sharing conditions among loads") for name, load in loads.items()}
            time = reduce(np.union1d, times.values())
            clock = Channel(clock.name, "", time, time)
            rows = {name: np.searchsorted(time, load_time) for name, load_time in times.items()}  # type: ignore[misc]
        codes, cells = assign(self.conditions, clock, raw, mended), np.full(len(clock), -1, np.int16)
        for code, condition in enumerate(self.conditions):
            names = [*(s.name for s in condition.segments), OTHER] if condition.segments else [""]
            indices = np.array([self.cells.index((condition.name, name)) for name in names])
            inside = codes == code
            # A sample in no segment has the code -1, which picks the last of these cells.
            cells[inside] = indices[assign(condition.segments, clock, raw, mended, inside)[inside]]
        return {name: cells[load_rows] for name, load_rows in rows.items()}  # type: ignore[misc]

    def classify(self, spans: Spans, count: Located) -> tuple[Ints, Ints]:
        """Return the category of each cycle as an index into `parts`, and the indices of the conditions at its two ends."""
        span = spans.holding(np.column_stack([count.first, count.second]))
        conditions = self.owners[spans.cells]
        # A visit is an unbroken stay in one condition.
        visit, ends = np.cumsum(np.diff(conditions, prepend=-2) != 0)[span], conditions[span]
        between = np.where(visit[:, 0] == visit[:, 1], len(self.cells) + ends[:, 0], len(self.parts) - 1)
        return np.where(span[:, 0] == span[:, 1], spans.cells[span[:, 0]], between), ends
