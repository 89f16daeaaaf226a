"""Judging markers and spikes by a whole record, though only one chunk of it is in memory at a time.

A chunk alone cannot tell: a marker may come only once in it, and a real blow may stand out in a calm one.
So a pass over the record gathers evidence, and applies the verdict of the pass before it.
"""

import numpy as np

from loadspec.base.checks import Flags, Floats
from loadspec.conditioning import spikes
from loadspec.conditioning.spikes import Evidence, Verdict

_OUTERMOST = 10  # different values on each side: four rounds of markers, and six to show that the rest varies
_MOST = 20_000  # lone peaks and steps that are kept, the largest


def _outermost(levels: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """The outermost different values with their counts. Those between are added to the innermost."""
    levels, row = np.unique(levels, return_inverse=True)
    counts = np.bincount(row, counts, levels.size).astype(float)
    counts[_OUTERMOST - 1 : _OUTERMOST] += counts[_OUTERMOST:-_OUTERMOST].sum()
    between = np.arange(levels.size)[_OUTERMOST:-_OUTERMOST]
    return np.delete(levels, between), np.delete(counts, between)


class Judge:
    """Stands in for `find_markers` and `find_spikes` on successive chunks, whose own samples are the `core`."""

    def __init__(self) -> None:
        self.core = slice(0, 0)
        self.markers: list[float] = []
        self._verdict = Verdict()
        self._forget()

    def _forget(self) -> None:
        self._levels, self._counts = np.empty(0), np.empty(0)
        self._evidence: Evidence | None = None

    def find_markers(self, values: Floats) -> Flags:
        """By the last verdict."""
        absurd = np.abs(values) >= spikes.ABSURD
        usual = values[self.core][~absurd[self.core]]
        some = np.unique(usual[::499])
        if some.size > 2 * _OUTERMOST:
            outer = usual[(usual <= some[_OUTERMOST]) | (usual >= some[-_OUTERMOST])]
            levels, counts = (
                np.append(outer, some[_OUTERMOST]),
                np.append(np.ones(outer.size), usual.size - outer.size),
            )
        else:
            levels, counts = usual, np.ones(usual.size)
        self._levels, self._counts = _outermost(
            np.append(self._levels, levels), np.append(self._counts, counts)
        )
        return absurd | np.isin(values, self.markers)

    def find_spikes(self, values: Floats) -> tuple[Flags, Flags]:
        """By the last verdict."""
        peaks = spikes.LonePeaks(values)
        peaks.keep_to(self.core)
        new, old = peaks.evidence(), self._evidence
        if old is not None:
            heights, shaking, steps = (np.append(*pair) for pair in zip(old[:3], new[:3], strict=True))
            tallest = np.argsort(-heights)[:_MOST]
            typical = max(old.typical_step, new.typical_step)
            new = Evidence(
                heights[tallest], shaking[tallest], -np.sort(-steps)[:_MOST], typical, old.size + new.size
            )
        self._evidence = new
        return peaks.judged(self._verdict)

    def revise(self) -> bool:
        """After a pass, reach a verdict. True if that differs, so that the record must be read again."""
        markers = self._levels[spikes.find_markers(self._levels, self._counts)].tolist()
        verdict, evidence = Verdict(), self._evidence
        # Markers that were not bridged have spoilt the evidence on spikes.
        if markers == self.markers and evidence is not None:
            verdict = evidence.verdict()
            verdict = verdict if np.any(evidence.heights > verdict.reach) else Verdict()
        changed = (markers, verdict) != (self.markers, self._verdict)
        self.markers, self._verdict = markers, verdict
        self._forget()
        return changed
