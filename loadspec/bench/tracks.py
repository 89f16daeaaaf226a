"""What a target asks for and a lap supplies, by direction and by band of amplitudes."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from loadspec.base.checks import Floats
from loadspec.counting.cycles import Cycles
from loadspec.counting.directions import Together
from loadspec.counting.projections import CLASSES, Projections, counts
from loadspec.counting.rainflow import rainflow

_NEARLY = 0.9  # of a target's amplitude with no others below it, from which a track's cycles count as such


def split_into_bands(target: Projections, bands: int) -> tuple[Floats, Floats]:
    """For each direction, the amplitude at which each band begins, and the target's damage in it."""
    below = np.pad(np.cumsum(target.by_amplitude, axis=1), ((0, 0), (1, 0)))
    first = np.zeros((len(below), bands), int)
    for row, own in enumerate(below):
        for band in range(1, bands):
            # The class that comes nearest to an equal share, and leaves the top band its cycles.
            misses = np.abs(own[:-1] - own[-1] * band / bands)
            equal = np.flatnonzero(own[:-1] == own[misses.argmin()])
            first[row, band] = max(equal[0], _NEARLY * equal[-1])
    at_edges = np.column_stack([np.take_along_axis(below, first, axis=1), below[:, -1]])
    return first * target.max_amplitude[:, None] / CLASSES, np.diff(at_edges, axis=1)


def with_totals(by_band: Floats) -> Floats:
    """With a last column for all bands together, if there are several. It bounds those in which the target has nothing."""
    return np.column_stack([by_band, by_band.sum(axis=1)]) if by_band.shape[1] > 1 else by_band


def _in_bands(cycles: Cycles, edges: Floats, slope: float) -> Floats:
    band = np.searchsorted(edges * (1 - 1e-12), cycles.amplitude, "right") - 1
    return np.bincount(band, cycles.count * cycles.amplitude**slope, edges.size).astype(float)


@dataclass(frozen=True, eq=False)
class Track:
    """One lap as repeated: its `damage` by direction and band, and the `residues` that meet those of other tracks."""

    whole: Projections
    damage: Floats
    residues: list[Floats]
    samples: int

    @classmethod
    def of(cls, lap: Together, target: Projections, edges: Floats) -> "Track":
        damage, residues = [], []
        for cycles, own in zip(counts(lap.columns, target.weights), edges, strict=True):
            damage.append(_in_bands(cycles, own, target.slope))
            residues.append(cycles.residue)
        whole = replace(target.of(lap.channels), findings=lap.findings)
        return cls(whole, np.array(damage), residues, len(lap.channels[0]))


def joined_damage(tracks: list[Track], laps: Floats, edges: Floats, slope: float) -> Floats:
    """Exactly that of all laps joined, track by track, and counted as a repeated record."""
    used = [track for track, count in zip(tracks, laps, strict=True) if count]
    damage: Any = sum(count * track.damage for track, count in zip(tracks, laps, strict=True))
    for row, own in enumerate(edges):
        residues = [track.residues[row] for track in used]
        damage[row] += _in_bands(rainflow(np.concatenate(residues), "repeat"), own, slope)
        damage[row] -= sum(_in_bands(rainflow(residue, "repeat"), own, slope) for residue in residues)
    return np.maximum(damage, 0)
