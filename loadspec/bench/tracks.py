"""What a target asks for and a lap supplies, by direction and by band of amplitudes."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from loadspec.checks import Floats
from loadspec.counting.cycles import Cycles
from loadspec.counting.directions import Together
from loadspec.counting.projections import CLASSES, Projections, counts
from loadspec.counting.rainflow import rainflow


def split_into_bands(target: Projections, bands: int) -> tuple[Floats, Floats]:
    """For each direction, the amplitude at which each band begins, and the target's damage in it."""
    below = np.pad(np.cumsum(target.by_amplitude, axis=1), ((0, 0), (1, 0)))
    shares = below[:, -1:] * np.arange(bands) / bands
    first = np.array(
        [np.searchsorted(own, wanted, "right") - 1 for own, wanted in zip(below, shares, strict=True)]
    )
    first = np.minimum(first, CLASSES - 1) * (np.arange(bands) > 0)
    at_edges = np.column_stack([np.take_along_axis(below, first, axis=1), below[:, -1]])
    damage = np.diff(at_edges, axis=1)
    # A band without any damage of the target's would have no bound, so it joins the next one up.
    for band in range(1, bands):
        first[:, band] = np.where(damage[:, band - 1] > 0, first[:, band], first[:, band - 1])
    return first * target.max_amplitude[:, None] / CLASSES, damage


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
