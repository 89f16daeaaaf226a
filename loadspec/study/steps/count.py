"""The step `count`: its signals, and how a notebook's cycles get their place in the record."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from loadspec.base import units
from loadspec.base.checks import Ints
from loadspec.base.errors import SettingError, SignalError, UnitError
from loadspec.base.words import number
from loadspec.conditioning.accounting import NOTABLE
from loadspec.conditioning.saturation import FREE, Extremes
from loadspec.counting.cycles import Cycles, require_cycles
from loadspec.counting.rainflow import Located, rainflow, rainflow_with_residue
from loadspec.fatigue.damage import damage_ratio
from loadspec.signal.channel import Channel, Finding
from loadspec.study.result import StudyResult
from loadspec.study.steps.signals import Record, own_copy, records, with_summaries
from loadspec.study.steps.step import Given, Inputs, RecordingStep
from loadspec.study.summary import Summary


def _signals(own: Summary) -> Iterator[tuple[Channel, int | None]]:
    """The whole signal; and, with its key, what is left of it by each division that leaves samples out."""
    yield own.cleaned, None
    for key, share in own.shares.items():
        inside = share.spans.cells >= 0
        if inside.any() and not inside.all():
            yield own.cleaned.part(np.repeat(inside, np.diff(share.spans.starts, append=own.length))), key


def to_count(result: StudyResult) -> Inputs:
    """Every signal that the study counts."""
    return [
        (own_copy(signal), Given(**record.names))
        for record in records(result)
        for signal, _ in _signals(record.summary)
    ]


def counted(result: StudyResult, handed: Sequence[Any]) -> StudyResult:
    """A recording whose cycles differ from the study's own count takes the notebook's."""
    waiting, new = iter(handed), {}
    for record in records(result):
        own = record.summary
        counts = {key: _in_unit(next(waiting), own) for _, key in _signals(own)}
        if not all(
            _same(cycles, (own if key is None else own.shares[key]).count.cycles)
            for key, cycles in counts.items()
        ):
            divided = bool(result.study.conditions or record.settings.staged)
            new[own] = _recounted(record, counts, divided)
    return with_summaries(result, new)


def _in_unit(cycles: Any, own: Summary) -> Cycles:
    unit = own.cleaned.unit
    if require_cycles(cycles).unit and not units.same(cycles.unit, unit):
        raise UnitError(
            f"The cycles are in {cycles.unit}, but the signal is in {unit}. Convert it in the step 'clean'."
        )
    return replace(cycles[cycles.count > 0], unit=unit, _measured=None)


def _keys(cycles: Cycles) -> np.ndarray:
    """Valley and peak as one complex number, which sorts by the one and then the other."""
    return np.minimum(cycles.start, cycles.end) + 1j * np.maximum(cycles.start, cycles.end)


def _same(one: Cycles, other: Cycles) -> bool:
    """Whatever their order and direction."""
    return (
        len(one) == len(other)
        and bool(np.all(one.count == 1))
        and np.array_equal(np.sort(_keys(one)), np.sort(_keys(other)))
    )


def _recounted(record: Record, counts: dict[int | None, Cycles], divided: bool) -> Summary:
    own = record.summary
    if len(own.cycles) and not counts[None].max_amplitude:
        raise SignalError(f"No cycle was handed on for {record.name!r} of {own.label}.")
    whole, all_found = _located(counts[None], own.count)
    shares = {}
    for key, share in own.shares.items():
        count, found = _located(counts[key], share.count) if key in counts else (whole, True)
        shares[key] = replace(share, count=count) if len(share.count.cycles) else share
        all_found &= found
    if divided and not all_found:
        raise SettingError(
            f"Some cycles handed on for {record.name!r} do not occur in the signal, so they belong to no condition or "
            "stage. Cycles may be left out or repeated here; change their loads in the step 'clean'."
        )
    ratio = damage_ratio(whole.cycles, own.cycles, record.settings.slope)
    does = "about the same damage as" if abs(ratio - 1) < 0.005 else f"{number(ratio, 3)} times the damage of"
    message = (
        f"The notebook's count does {does} the exact count as a repeated record. It stands for the whole "
        "recording's length; to leave out a stretch and its time, cut the signal in the step 'clean'."
    )
    if all_found and ratio > 1 + NOTABLE:
        message += (
            " Repeated cycles count as new evidence, so the intervals are too narrow and warnings may be missing. "
            "For a longer life, raise the factor instead."
        )
    finding = Finding(
        "edited-count", message, "warning" if abs(ratio - 1) > NOTABLE else "note", damage_ratio=ratio
    )
    new = replace(
        own,
        count=whole,
        shares=shares,
        changes=(*own.changes, finding),
        binned=True,
        recounted=True,
    )
    if all_found:
        return new
    # Where the samples saturate says nothing of cycles with other loads.
    return replace(new, saturation=Extremes.of(np.array(whole.cycles.extremes)), smoothed_stops=FREE)


def _located(cycles: Cycles, exact: Located) -> tuple[Located, bool]:
    """The cycles where the exact count has them, and whether it has all. Any other lies where its equal in rank does."""
    half = rainflow_with_residue(exact.cycles.residue, "half")
    known = Located.joined([exact, Located(half.cycles, *(exact.residue_at[at] for at in half[1:]))])
    order = np.argsort(_keys(known.cycles), kind="stable")
    keys, wanted = _keys(known.cycles)[order], _keys(cycles)
    first, after = (np.searchsorted(keys, wanted, side) for side in ("left", "right"))
    found = after > first
    rank = np.argsort(np.argsort(-cycles.amplitude, kind="stable"))
    rows = np.argsort(-exact.cycles.amplitude, kind="stable")[np.minimum(rank, len(exact.cycles) - 1)]
    # Equal cycles take the places of their kind in turn.
    rows[found] = order[first[found] + _turn(wanted)[found] % (after - first)[found]]
    placed = replace(cycles, residue=exact.cycles.residue)
    return Located(placed, known.first[rows], known.second[rows], exact.residue_at), bool(found.all())


def _turn(keys: np.ndarray) -> Ints:
    """How many equal keys come before each."""
    order = np.argsort(keys, kind="stable")
    turn = np.empty(keys.size, np.int64)
    turn[order] = np.arange(keys.size) - np.searchsorted(keys[order], keys[order])
    return turn


COUNT = RecordingStep(to_count, lambda signal, _: rainflow(signal, "repeat"), counted)
