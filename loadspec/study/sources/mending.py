"""Replacing the false samples of one channel by interpolation, which is called mending them.

False samples are spikes, and values with which a logger marks missing data. A record is mended whole or chunk by chunk.
"""

import copy
from collections.abc import Sequence

import numpy as np

from loadspec.base.checks import Flags
from loadspec.base.words import counted
from loadspec.conditioning.accounting import NOTABLE
from loadspec.conditioning.cleaning import DOUBTFUL, mend
from loadspec.conditioning.evidence import Judge
from loadspec.conditioning.spikes import ABSURD
from loadspec.counting.rainflow import rainflow
from loadspec.fatigue.damage import pseudo_damage
from loadspec.signal.alignment import join
from loadspec.signal.channel import Channel, Finding, altered

_CONTEXT = 8  # This many samples of each neighbouring chunk help to tell a spike from a steep flank.


class Mender:
    """An object that replaces the false samples of one channel, such as spikes, by interpolation, chunk by chunk.

    Each chunk is treated together with the nearest samples of its neighbours. Which samples are false depends on the whole
    record, so a record in chunks may have to be read more than once.
    """

    def __init__(self, despike: bool, invalid: Sequence[float], slope: float | None, streamed: bool) -> None:
        self._despike, self._invalid, self._slope = despike, list(invalid), slope
        self._judge = Judge() if streamed else None
        self.restart()

    def restart(self) -> None:
        """Forget the chunks seen so far, so that the record can be read from its start."""
        self._last: Channel | None = None
        self._chunks: list[tuple[tuple[Finding, ...], float]] = []

    def revise(self) -> bool:
        """Decide again which samples are false, now that the whole record has been read. Return True if any has changed."""
        return self._judge is not None and self._judge.revise()

    def _valid(self, raw: Channel) -> Flags:
        false = [*self._invalid, *(self._judge.markers if self._judge else ())]
        return (np.abs(raw.values) < ABSURD) & ~np.isin(raw.values, false)

    def is_ready_for(self, raw: Channel) -> bool:
        """Return whether this chunk or an earlier one has a valid sample from which false samples can be interpolated."""
        return self._last is not None or bool(self._valid(raw).any())

    def __call__(self, raw: Channel, following: Channel | None = None) -> Channel:
        """Return one chunk with its false samples replaced by interpolation. `following` is the next chunk, if there is one."""
        if self._last is not None and not len(raw):
            return raw
        before = [] if self._last is None else [self._last]
        ahead = []
        if following is not None:
            start = following.part(slice(_CONTEXT))
            ahead.append(start.part(self._valid(start)))
        first = sum(map(len, before))
        core = slice(first, first + len(raw))
        if self._judge:
            self._judge.core = core
        padded = altered(join([*before, raw, *ahead]), findings=())
        mended = mend(padded, self._despike, self._invalid, self._slope, self._judge)
        found, damage = mended.findings, 1.0
        mended = altered(raw, values=mended.values[core])
        if self._judge:
            self._last = copy.deepcopy(mended.part(slice(-_CONTEXT, None)))
            damage = pseudo_damage(rainflow(mended, "repeat"), self._slope) if self._slope else 1.0
        self._chunks.append((found, damage))
        return mended

    @property
    def findings(self) -> list[Finding]:
        """The notes and warnings from the latest reading of the record.

        Samples that may or may not be spikes are reported only if their chunks do much of the damage.
        """
        doubted = sum(
            damage for found, damage in self._chunks if any(f.kind == "doubtful-spikes" for f in found)
        )
        matters = doubted >= DOUBTFUL * sum(damage for _, damage in self._chunks)
        return [finding for finding in merged(self._chunks) if matters or finding.kind != "doubtful-spikes"]


def merged(chunks: Sequence[tuple[Sequence[Finding], float]]) -> tuple[Finding, ...]:
    """Merge the findings of all chunks into one finding of each kind. Each chunk is a pair of its findings and its damage."""
    if len(chunks) == 1:
        return tuple(chunks[0][0])
    total, result = sum(damage for _, damage in chunks), []
    found = [(finding, damage) for findings, damage in chunks for finding in findings]
    for kind in dict.fromkeys(finding.kind for finding, _ in found):
        of_kind = [(finding, damage) for finding, damage in found if finding.kind == kind]
        severity, ratio = max(finding.severity for finding, _ in of_kind), None
        if of_kind[0][0].damage_ratio is not None and total:
            removed = sum(damage * (1 / max(f.damage_ratio or 0, 1e-300) - 1) for f, damage in of_kind)
            ratio = total / (total + removed)
            severity = "warning" if abs(ratio - 1) > NOTABLE else "note"
        more = f" The same in {counted(len(of_kind) - 1, 'more chunk')}." if of_kind[1:] else ""
        count = sum(finding.count or 0 for finding, _ in of_kind) or None
        result.append(
            Finding(kind, f"In one chunk of the record: {of_kind[0][0]}{more}", severity, count, ratio)
        )
    return tuple(result)
