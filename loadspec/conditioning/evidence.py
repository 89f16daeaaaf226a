"""Finding markers and spikes from a whole record, although only one chunk of it is in memory at a time.

A marker is a value that a logger writes for "no value", such as -9999. One chunk is not enough to decide. A marker may
occur only once in it, and a real impact may stand out in a calm chunk. So the record is read several times. Each reading
collects statistics, and applies the decisions that were made after the previous reading.
"""

import numpy as np

from loadspec.base.checks import Flags, Floats
from loadspec.conditioning import spikes
from loadspec.conditioning.spikes import Evidence, Verdict

# This many distinct values are kept at each end of the range: four for the four rounds of the search for markers, and six to
# show that the rest of the signal varies.
_OUTERMOST = 10
_MOST = 20_000  # Only this many of the largest lone peaks and steps are kept.


def _outermost(levels: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """Return the ten lowest and the ten highest distinct values, and how often each occurs.

    The counts of all values between them are added to the count of the tenth lowest value.
    """
    levels, row = np.unique(levels, return_inverse=True)
    counts = np.bincount(row, counts, levels.size).astype(float)
    counts[_OUTERMOST - 1 : _OUTERMOST] += counts[_OUTERMOST:-_OUTERMOST].sum()
    between = np.arange(levels.size)[_OUTERMOST:-_OUTERMOST]
    return np.delete(levels, between), np.delete(counts, between)


class Judge:
    """A detector of spikes and of codes for "no value" in a long record that is read in chunks.

    It replaces `spikes.find_markers` and `spikes.find_spikes`, which need the whole record in memory. Chunks overlap. Set
    `core` to the slice of the current chunk that does not belong to its neighbours.
    """

    def __init__(self) -> None:
        self.core = slice(0, 0)
        self.markers: list[float] = []
        self._verdict = Verdict()
        self._forget()

    def _forget(self) -> None:
        self._levels, self._counts = np.empty(0), np.empty(0)
        self._evidence: Evidence | None = None

    def find_markers(self, values: Floats) -> Flags:
        """Return True for each sample of this chunk that is a marker, a value that the logger writes for "no value".

        The markers are those that `revise` last chose. The chunk's extreme values are stored for the next call of `revise`.
        """
        absurd = np.abs(values) >= spikes.ABSURD
        usual = values[self.core][~absurd[self.core]]
        sampled = np.unique(usual[::499])
        if sampled.size > 2 * _OUTERMOST:
            outer = usual[(usual <= sampled[_OUTERMOST]) | (usual >= sampled[-_OUTERMOST])]
            levels = np.append(outer, sampled[_OUTERMOST])
            counts = np.append(np.ones(outer.size), usual.size - outer.size)
        else:
            levels, counts = usual, np.ones(usual.size)
        levels, counts = np.append(self._levels, levels), np.append(self._counts, counts)
        self._levels, self._counts = _outermost(levels, counts)
        return absurd | np.isin(values, self.markers)

    def find_spikes(self, values: Floats) -> tuple[Flags, Flags]:
        """Return two boolean arrays for this chunk: the samples in certain spikes, and those in possible spikes.

        The limits are those that `revise` last chose. The chunk's statistics are stored for the next call of `revise`.
        """
        peaks = spikes.LonePeaks(values)
        peaks.keep_to(self.core)
        new, old = peaks.evidence(), self._evidence
        if old is not None:
            heights, shaking, steps = (np.append(*pair) for pair in zip(old[:3], new[:3], strict=True))
            tallest = np.argsort(-heights)[:_MOST]
            steps, typical = -np.sort(-steps)[:_MOST], max(old.typical_step, new.typical_step)
            new = Evidence(heights[tallest], shaking[tallest], steps, typical, old.size + new.size)
        self._evidence = new
        return peaks.judged(self._verdict)

    def revise(self) -> bool:
        """Decide again which values are markers and which peaks are spikes, after all chunks have been read.

        Return True if the decision changed, so that the record must be read once more.
        """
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
