"""The step `count`: the signals that it counts, and how the cycles from a notebook are located in the record."""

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


def _signals(summary: Summary) -> Iterator[tuple[Channel, int | None]]:
    """Yield the signals to rainflow-count for one load in one recording, each with its key in `Summary.shares`.

    The whole signal comes first, with the key None. If a set of conditions or stages does not cover all samples, a further
    signal follows, with only the samples that it covers.
    """
    yield summary.cleaned, None
    for key, share in summary.shares.items():
        inside = share.spans.cells >= 0
        if inside.any() and not inside.all():
            covered = np.repeat(inside, np.diff(share.spans.starts, append=summary.length))
            yield summary.cleaned.part(covered), key


def to_count(result: StudyResult) -> Inputs:
    """Return every signal that the study counts, with its settings."""
    return [
        (own_copy(signal), Given(**record.names))
        for record in records(result)
        for signal, _ in _signals(record.summary)
    ]


def _with_counts(result: StudyResult, handed: Sequence[Any]) -> StudyResult:
    """Return the study with the cycles from a notebook, for each recording where they differ from the exact count."""
    remaining, new = iter(handed), {}
    for record in records(result):
        summary = record.summary
        counts = {key: _in_unit(next(remaining), summary) for _, key in _signals(summary)}
        if not all(
            _same(cycles, (summary if key is None else summary.shares[key]).count.cycles)
            for key, cycles in counts.items()
        ):
            divided = bool(result.study.conditions or record.settings.staged)
            new[summary] = _recounted(record, counts, divided)
    return with_summaries(result, new)


def _in_unit(cycles: Any, summary: Summary) -> Cycles:
    """Return a notebook's cycles with the signal's unit, and without empty rows. Refuse cycles in another unit."""
    unit = summary.cleaned.unit
    if require_cycles(cycles).unit and not units.same(cycles.unit, unit):
        raise UnitError(
            f"The notebook's cycles are in {cycles.unit}, but the signal is in {unit}. Change units only in the step 'clean'."
        )
    return replace(cycles[cycles.count > 0], unit=unit, _measured=None)


def _keys(cycles: Cycles) -> np.ndarray:
    """Return each cycle's valley and peak as one complex number, so that cycles sort by valley and then by peak."""
    return np.minimum(cycles.start, cycles.end) + 1j * np.maximum(cycles.start, cycles.end)


def _same(one: Cycles, other: Cycles) -> bool:
    """Return whether two counts hold the same single cycles, in any order and direction."""
    return (
        len(one) == len(other)
        and bool(np.all(one.count == 1))
        and np.array_equal(np.sort(_keys(one)), np.sort(_keys(other)))
    )


def _recounted(record: Record, counts: dict[int | None, Cycles], divided: bool) -> Summary:
    """Return a recording's `Summary` with a notebook's cycles in place of loadspec's, and a finding on the change in damage.

    `divided` says that the study has conditions or stages. Every cycle must then occur in the signal.
    """
    summary = record.summary
    if len(summary.cycles) and not counts[None].max_amplitude:
        raise SignalError(
            f"The notebook gave hand_on no cycle for {record.name!r} of {summary.label}. Check its counting."
        )
    whole, all_found = _located(counts[None], summary.count)
    shares = {}
    for key, share in summary.shares.items():
        count, found = _located(counts[key], share.count) if key in counts else (whole, True)
        shares[key] = replace(share, count=count) if len(share.count.cycles) else share
        all_found &= found
    if divided and not all_found:
        raise SettingError(
            f"Some of the notebook's cycles for {record.name!r} do not occur in the signal, so they belong to no condition or "
            "stage. Cycles may be left out or repeated here; change their loads in the step 'clean'."
        )
    ratio = damage_ratio(whole.cycles, summary.cycles, record.settings.slope)
    does = "about the same damage as" if abs(ratio - 1) < 0.005 else f"{number(ratio, 3)} times the damage of"
    message = (
        f"The notebook's cycles do {does} loadspec's own rainflow count. They are taken to cover the whole recording. To leave "
        "out a part of the recording, cut the signal in the step 'clean'."
    )
    if all_found and ratio > 1 + NOTABLE:
        message += (
            " Repeated cycles count as new evidence, so the intervals are too narrow and warnings may be missing. "
            "For a longer life, raise the factor instead."
        )
    finding = Finding(
        "edited-count", message, "warning" if abs(ratio - 1) > NOTABLE else "note", damage_ratio=ratio
    )
    changes = (*summary.changes, finding)
    new = replace(summary, count=whole, shares=shares, changes=changes, binned=True, recounted=True)
    if all_found:
        return new
    # These cycles have other loads than the samples, so the end stops of the samples do not apply to them.
    return replace(new, saturation=Extremes.of(np.array(whole.cycles.extremes)), smoothed_stops=FREE)


def _located(cycles: Cycles, exact: Located) -> tuple[Located, bool]:
    """Return a notebook's cycles with their sample positions, and whether all were found in loadspec's own count, `exact`.

    A cycle that is not found gets the position of the cycle in `exact` that has the same rank in amplitude.
    """
    half = rainflow_with_residue(exact.cycles.residue, "half")
    known = Located.joined([exact, Located(half.cycles, *(exact.residue_at[at] for at in half[1:]))])
    order = np.argsort(_keys(known.cycles), kind="stable")
    keys, wanted = _keys(known.cycles)[order], _keys(cycles)
    first, after = (np.searchsorted(keys, wanted, side) for side in ("left", "right"))
    found = after > first
    rank = np.argsort(np.argsort(-cycles.amplitude, kind="stable"))
    rows = np.argsort(-exact.cycles.amplitude, kind="stable")[np.minimum(rank, len(exact.cycles) - 1)]
    # If several cycles are equal, they take the positions of the matching exact cycles in turn.
    rows[found] = order[first[found] + _turn(wanted)[found] % (after - first)[found]]
    placed = replace(cycles, residue=exact.cycles.residue)
    return Located(placed, known.first[rows], known.second[rows], exact.residue_at), bool(found.all())


def _turn(keys: np.ndarray) -> Ints:
    """Return, for each key, how many equal keys come before it."""
    order = np.argsort(keys, kind="stable")
    turn = np.empty(keys.size, np.int64)
    turn[order] = np.arange(keys.size) - np.searchsorted(keys[order], keys[order])
    return turn


COUNT = RecordingStep(to_count, lambda signal, _: rainflow(signal, "repeat"), _with_counts)
