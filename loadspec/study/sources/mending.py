"""Bridging one channel's false samples, whole or chunk after chunk."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from loadspec.alignment import join
from loadspec.channel import Channel, Finding
from loadspec.conditioning import spikes
from loadspec.conditioning.cleaning import NOTABLE, mend
from loadspec.counting.rainflow import rainflow
from loadspec.fatigue.damage import pseudo_damage
from loadspec.words import counted


class Mender:
    """Remembers the last sample and the markers met so far, so that a chunk with little else is bridged too."""

    def __init__(self, despike: bool, invalid: Sequence[float], slope: float | None, streamed: bool) -> None:
        self._despike, self._invalid, self._slope, self._streamed = despike, list(invalid), slope, streamed
        self._last: Channel | None = None
        self._chunks: list[tuple[tuple[Finding, ...], float]] = []

    def _only_a_code(self, values: np.ndarray) -> bool:
        return self._despike and spikes.is_code(values[0]) and not np.ptp(values)

    def is_ready_for(self, raw: Channel) -> bool:
        """Whether there is, or has been, a valid sample to bridge from."""
        if self._last is not None:
            return True
        valid = raw.values[np.isfinite(raw.values) & ~np.isin(raw.values, self._invalid)]
        return bool(valid.size) and not self._only_a_code(valid)

    def __call__(self, raw: Channel) -> Channel:
        raw, last = replace(raw, findings=()), self._last
        if last is not None and not len(raw):
            return raw
        if last is not None and self._only_a_code(raw.values) and raw.values[0] != last.values[0]:
            self._invalid.append(raw.values[0])
        mended = mend(raw if last is None else join([last, raw]), self._despike, self._invalid, self._slope)
        found, damage = mended.findings, 1.0
        mended = replace(raw, values=mended.values[len(mended) - len(raw) :])
        if self._streamed:
            self._last = join([mended.part(slice(-1, None)), mended.part(slice(0))])  # a copy frees the chunk
            damage = pseudo_damage(rainflow(mended, "repeat"), self._slope) if self._slope else 1.0
            if any(finding.kind == "markers" for finding in found):
                self._invalid += np.unique(raw.values[spikes.find_markers(raw.values)]).tolist()[:8]
        self._chunks.append((found, damage))
        return mended

    @property
    def findings(self) -> tuple[Finding, ...]:
        """What was done."""
        return merged(self._chunks)


def merged(chunks: Sequence[tuple[Sequence[Finding], float]]) -> tuple[Finding, ...]:
    """One finding of each kind, from each chunk's findings and its damage."""
    if len(chunks) == 1:
        return tuple(chunks[0][0])
    total, result = sum(damage for _, damage in chunks), []
    found = [(finding, damage) for findings, damage in chunks for finding in findings]
    for kind in dict.fromkeys(finding.kind for finding, _ in found):
        own = [(finding, damage) for finding, damage in found if finding.kind == kind]
        severity, ratio = max(finding.severity for finding, _ in own), None
        if own[0][0].damage_ratio is not None and total:
            removed = sum(damage * (1 / max(f.damage_ratio or 0, 1e-300) - 1) for f, damage in own)
            ratio = total / (total + removed)
            severity = "warning" if abs(ratio - 1) > NOTABLE else "note"
        more = f" The same in {counted(len(own) - 1, 'more chunk')}." if own[1:] else ""
        count = sum(finding.count or 0 for finding, _ in own) or None
        result.append(Finding(kind, f"In one chunk of the record: {own[0][0]}{more}", severity, count, ratio))
    return tuple(result)
