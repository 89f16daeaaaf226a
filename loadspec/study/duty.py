"""From recordings and conditions to blocks of cycles, each with the factor that takes it to the life."""

import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any

import numpy as np

from loadspec.alignment import align
from loadspec.channel import Finding
from loadspec.checks import Flags, Floats, Ints
from loadspec.conditioning import segments
from loadspec.counting.cycles import Cycles, superpose
from loadspec.counting.rainflow import rainflow_positions
from loadspec.counting.stretches import in_one_stretch
from loadspec.errors import SettingError
from loadspec.fatigue.damage import damage_ratio, pseudo_damage
from loadspec.study.duty_settings import Band, Condition, Selection
from loadspec.study.records import Record
from loadspec.words import percent

BETWEEN_CONDITIONS, BETWEEN_SEGMENTS, OTHER = "between conditions", "between segments", "other"
_COMPARISONS = {"above": operator.gt, "at_least": operator.ge, "below": operator.lt, "at_most": operator.le}


def _passes(selection: Selection, record: Record) -> Flags:
    load = record.cleaned
    chosen = segments.in_windows(load, selection.windows) if selection.windows else np.ones(len(load), bool)
    for name, test in selection.where.items():
        if not isinstance(test, Band):
            chosen &= segments.in_modes(record.other(name), load, test)
        elif (other := record.channel(name)).labels:
            raise SettingError(
                f"Channel {other.name!r} holds words, so it has no thresholds. {segments.modes_seen(other)}"
            )
        else:
            values = align(other, load).values
            for key, level in test.model_dump(exclude_none=True).items():
                chosen &= _COMPARISONS[key](values, level)
    return chosen


def assign(selections: Sequence[Selection], record: Record, within: Flags | bool = True) -> Ints:
    """Each sample's position among `selections`, or -1. No sample may belong to two."""
    codes = np.full(len(record.cleaned), -1, np.int16)
    # One without any test takes what the others leave, so it goes last.
    for code, selection in sorted(
        enumerate(selections), key=lambda pair: not (pair[1].where or pair[1].windows)
    ):
        chosen = _passes(selection, record) & within
        takes_rest = not (selection.where or selection.windows)
        clash = chosen & (codes >= 0)
        if takes_rest and (chosen & ~clash).any():
            chosen &= ~clash
        elif clash.any():
            raise SettingError(
                f"{selection.name!r} and {selections[codes[clash.argmax()]].name!r} overlap for "
                f"{percent(clash.mean())} of {record.label}, which would be counted twice. Narrow one of them."
            )
        codes[chosen] = code
    return codes  # type: ignore[return-value]


@dataclass(frozen=True, eq=False)
class Piece:
    """The cycles of one block in one recording.

    `ends` holds the condition at each cycle's two ends, and `samples` where those ends are.
    """

    cycles: Cycles
    ends: Ints
    samples: Ints


class Split:
    """One recording, shared among the conditions that are found in it."""

    def __init__(self, record: Record, conditions: Sequence[Condition], slope: float) -> None:
        self.record, self.conditions = record, conditions
        self.findings: list[Finding] = []
        first = conditions[0]
        self.whole = len(conditions) == 1 and not (first.where or first.windows or first.segments)
        # A record that is all one condition needs no code for each sample, so it may be of any length.
        self.codes = np.broadcast_to(
            np.int64(0), record.samples if record.others is None else len(record.cleaned)
        )
        if self.whole:
            self.cycles, self.found = record.cycles, {0}
            ends = np.broadcast_to(np.int64(0), (len(self.cycles), 2))
            self.pieces = {(first.name, ""): Piece(self.cycles, ends, np.column_stack(record.counted[1:]))}
        else:
            self._share(slope)

    def _share(self, slope: float) -> None:
        record, conditions = self.record, self.conditions
        self.codes = assign(conditions, record)
        self.found = set(np.flatnonzero(np.bincount(self.codes + 1)) - 1)
        self.cycles, first, second = self._count(slope)
        ends, samples = (
            np.column_stack([self.codes[first], self.codes[second]]),
            np.column_stack([first, second]),
        )
        inside = in_one_stretch(self.codes, first, second)
        chosen = {}
        for code, condition in enumerate(conditions):
            own = inside & (ends[:, 0] == code)
            if not condition.segments:
                chosen[condition.name, ""] = own
                continue
            parts = assign(condition.segments, record, self.codes == code)
            unbroken = in_one_stretch(parts, first, second)
            for part, name in (*enumerate(s.name for s in condition.segments), (-1, OTHER)):
                if np.any((parts == part) & (self.codes == code)):
                    chosen[condition.name, name] = chosen.get(
                        (condition.name, name), False
                    ) | own & unbroken & (parts[first] == part)
            chosen[condition.name, BETWEEN_SEGMENTS] = own & ~unbroken
        chosen[BETWEEN_CONDITIONS, ""] = ~inside
        self.pieces = {
            key: Piece(self.cycles[rows], ends[rows], samples[rows]) for key, rows in chosen.items()
        }

    def _count(self, slope: float) -> tuple[Cycles, Ints, Ints]:
        record, kept = self.record, self.codes >= 0
        if kept.all():
            return record.counted
        cycles, first, second = rainflow_positions(
            replace(record.cleaned, values=record.cleaned.values[kept], time=None), "repeat"
        )
        ratio = damage_ratio(cycles, record.cycles, slope)
        message = (
            f"Of {record.label}, {percent(1 - kept.mean())} is in no condition and was left out, "
            f"and with it {percent(1 - ratio)} of its damage."
        )
        self.findings.append(
            Finding("unassigned", message, "warning" if ratio < 0.98 else "note", damage_ratio=ratio)
        )
        places = np.flatnonzero(kept)
        return cycles, places[first], places[second]

    def total(self, per_sample: Floats) -> Floats:
        """A quantity summed over each condition's samples."""
        return np.bincount(self.codes + 1, per_sample, len(self.conditions) + 1)[1:].astype(float)

    def length(self, measure: str, road_speed: str | None, position: int) -> Floats:
        """How much of each condition this recording, the `position`-th of its group, holds."""
        record = self.record
        known: dict[str, Any] = {
            "cycles": self.cycles.total,
            "samples": self.codes.size,
            "hours": record.seconds and record.seconds / 3600,
        }
        known["distance"] = (
            self.conditions[0].distance[position] if self.conditions[0].distance else record.kilometres
        )
        if self.whole and known[measure] is not None:
            return np.array([known[measure]], float)
        if measure == "cycles":
            return np.sum(
                [
                    np.bincount(p.ends.ravel(), np.repeat(p.cycles.count, 2) / 2, len(self.conditions))
                    for p in self.pieces.values()
                ],
                axis=0,
            )
        if measure == "samples":
            return self.total(np.ones(self.codes.size))
        if measure == "hours":
            return self.total(segments.sample_seconds(self.record.cleaned)) / 3600
        given = np.array([c.distance[position] if c.distance else np.nan for c in self.conditions])
        if not np.isnan(given).any():
            return given
        if road_speed is None:
            raise SettingError(
                f"The target is a distance, but that measured in {self.conditions[np.isnan(given).argmax()].name!r} "
                "is unknown. Give its `distance`, or name a speed channel as `road_speed`."
            )
        driven = self.total(segments.sample_kilometres(self.record.channel(road_speed), self.record.cleaned))
        return np.where(np.isnan(given), driven, given)


@dataclass(frozen=True, eq=False)
class Group:
    """Repeated runs, the conditions found in them, and how much of each condition each run holds."""

    conditions: Sequence[Condition]
    splits: list[Split]
    lengths: Floats  # runs by conditions
    used: Flags

    @classmethod
    def choose(cls, splits: list[Split], lengths: Floats, runs: str, slope: float) -> "Group":
        """Pool the runs, or keep the one with the most damage for its length."""
        used = np.ones(len(splits), bool)
        if runs == "most-damaging":
            rates = [
                pseudo_damage(s.cycles, slope) / (length or np.inf)
                for s, length in zip(splits, lengths.sum(1), strict=True)
            ]
            used = np.arange(len(splits)) == np.argmax(rates)
        group = cls(splits[0].conditions, splits, lengths, used)
        for code, condition in enumerate(group.conditions):
            group._check_found(code, condition)
        return group

    def _check_found(self, code: int, condition: Condition) -> None:
        kept = self.kept
        record = kept[0].record
        present = {segment for split in kept for name, segment in split.pieces if name == condition.name}
        absent = (
            [condition]
            if not any(code in split.found for split in kept)
            else [s for s in condition.segments if s.name not in present]
        )
        if absent:
            modes = [
                record.channel(name) for name, test in absent[0].where.items() if not isinstance(test, Band)
            ]
            hint = (
                f" In {modes[0].name!r}: {segments.modes_seen(modes[0])}"
                if modes
                else " Check its tests and windows."
            )
            raise SettingError(
                f"No sample of {', '.join(s.record.label for s in kept[:3])} belongs to {absent[0].name!r}.{hint}"
            )

    @property
    def kept(self) -> list[Split]:
        """The runs that are used."""
        return [split for split, used in zip(self.splits, self.used, strict=True) if used]

    @property
    def measured(self) -> Floats:
        """How much of each condition the used runs hold."""
        return self.lengths[self.used].sum(0)


@dataclass(frozen=True, eq=False)
class Block:
    """Cycles that are extrapolated together.

    In `weighted`, a cycle between two conditions recurs as often as its two ends do on average;
    times `factor`, it is the life. `places` gives each cycle's two ends as shares of the runs.
    """

    condition: str
    segment: str
    measured: Cycles
    weighted: Cycles
    factor: float
    places: Floats

    @property
    def name(self) -> str:
        """'city' or 'city: braking'."""
        return f"{self.condition}: {self.segment}" if self.segment else self.condition


def blocks(
    group: Group, factors: Floats, record_weights: Mapping[Record, float] = MappingProxyType({})
) -> list[Block]:
    """The group's blocks that hold any cycle, given each condition's factor."""
    kept, found = group.kept, []
    offsets = np.cumsum([0, *(split.codes.size for split in kept)])
    for key in dict.fromkeys(key for split in kept for key in split.pieces):
        pieces = [
            (split.pieces[key], offset)
            for split, offset in zip(kept, offsets, strict=False)
            if key in split.pieces
        ]
        cycles = superpose([piece.cycles for piece, _ in pieces])
        if len(cycles):
            weights = [record_weights.get(split.record, 1.0) for split in kept if key in split.pieces]
            if factors.size == 1 and set(weights) == {1}:
                factor, weighted = float(factors[0]), cycles
            else:
                own = np.concatenate(
                    [w * factors[piece.ends].mean(1) for (piece, _), w in zip(pieces, weights, strict=True)]
                )
                factor = float(own[0] if np.ptp(own) == 0 else np.average(own, weights=cycles.count))
                weighted = replace(cycles, count=cycles.count * (own / factor))
            places = np.concatenate([piece.samples + offset for piece, offset in pieces]) / offsets[-1]
            found.append(Block(*key, cycles, weighted, factor, places))
    return found


def condition_factors(groups: list[Group], life: float) -> list[Floats]:
    """Each condition's part of `life` over its measured length. Without shares, the mix is the measured one."""
    shares = [np.array([c.share or 0.0 for c in group.conditions]) for group in groups]
    total = sum(share.sum() for share in shares)
    if not total:
        measured = sum(group.measured.sum() for group in groups)
        if not measured:
            raise SettingError("The measured length is zero, so it cannot be scaled to the target.")
        return [np.full(share.size, life / measured) for share in shares]
    for group in groups:
        if not group.measured.all():
            raise SettingError(
                f"The measured length of {group.conditions[int(group.measured.argmin())].name!r} is zero, so it "
                "cannot fill a share of the target. A standstill needs a target in hours."
            )
    return [life * share / total / group.measured for share, group in zip(shares, groups, strict=True)]
