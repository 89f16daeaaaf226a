"""The laps of a test schedule: the damage of one lap of a test track, and the search for whole numbers of laps."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from loadspec.base.checks import Flags, Floats
from loadspec.counting.cycles import Cycles
from loadspec.counting.directions import Together
from loadspec.counting.projections import CLASSES, Projections, counts
from loadspec.counting.rainflow import rainflow

# If the target has no cycles just below the start of a band, the band may begin at this share of that amplitude.
# Slightly smaller cycles of a track then count for the band too.
_NEARLY = 0.9
_SCALE = 1e3  # The rows are scaled up, because the solver treats a coefficient below 1e-9 as zero.
# There is no time limit, because the answer would then depend on the speed of the computer.
_OPTIONS = {"mip_rel_gap": 1e-6, "node_limit": 20_000}


def split_into_bands(target: Projections, bands: int) -> tuple[Floats, Floats]:
    """Split the amplitudes of each direction into bands that hold about equal shares of the target's damage.

    Return the amplitude at which each band begins, and the target's damage in each band. Both have one row for each
    direction.
    """
    below = np.pad(np.cumsum(target.by_amplitude, axis=1), ((0, 0), (1, 0)))
    first = np.zeros((len(below), bands), int)
    for row, cumulative in enumerate(below):
        for band in range(1, bands):
            # The band begins at the class that comes nearest to an equal share. The top band must keep some cycles.
            misses = np.abs(cumulative[:-1] - cumulative[-1] * band / bands)
            equal = np.flatnonzero(cumulative[:-1] == cumulative[misses.argmin()])
            first[row, band] = max(equal[0], _NEARLY * equal[-1])
    at_edges = np.column_stack([np.take_along_axis(below, first, axis=1), below[:, -1]])
    return first * target.max_amplitude[:, None] / CLASSES, np.diff(at_edges, axis=1)


def with_totals(by_band: Floats) -> Floats:
    """Append the total damage as a last column, if the damage is split into several amplitude bands.

    The bound on this sum also limits the bands in which the target has no damage.
    """
    return np.column_stack([by_band, by_band.sum(axis=1)]) if by_band.shape[1] > 1 else by_band


def _in_bands(cycles: Cycles, edges: Floats, slope: float) -> Floats:
    """Return the pseudo-damage of the cycles in each band of amplitudes."""
    band = np.searchsorted(edges * (1 - 1e-12), cycles.amplitude, "right") - 1
    return np.bincount(band, cycles.count * cycles.amplitude**slope, edges.size).astype(float)


@dataclass(frozen=True, eq=False)
class Lap:
    """One lap of a track, counted as a repeated record.

    `projections` holds its damage by direction, and `damage` splits that into bands of amplitudes. `residues` holds the
    rainflow residue of each direction, which forms new cycles with the residues of other tracks. `samples` is the
    length of the lap.
    """

    projections: Projections
    damage: Floats
    residues: list[Floats]
    samples: int


def count_lap(lap: Together, target: Projections, edges: Floats) -> Lap:
    """Return the damage of one lap in each of the target's load directions, in the amplitude bands that begin at `edges`."""
    damage, residues = [], []
    for cycles, band_edges in zip(counts(lap.columns, target.weights), edges, strict=True):
        damage.append(_in_bands(cycles, band_edges, target.slope))
        residues.append(cycles.residue)
    projections = replace(target.of(lap.channels), findings=lap.findings)
    return Lap(projections, np.array(damage), residues, len(lap.channels[0]))


def joined_damage(tracks: list[Lap], laps: Floats, edges: Floats, slope: float) -> Floats:
    """Return the exact damage of a whole schedule, by load direction and band of amplitudes.

    All `laps` are joined track by track, and counted as one repeated record.
    """
    used = [track for track, count in zip(tracks, laps, strict=True) if count]
    damage: Any = sum(count * track.damage for track, count in zip(tracks, laps, strict=True))
    for row, band_edges in enumerate(edges):
        residues = [track.residues[row] for track in used]
        damage[row] += _in_bands(rainflow(np.concatenate(residues), "repeat"), band_edges, slope)
        damage[row] -= sum(_in_bands(rainflow(residue, "repeat"), band_edges, slope) for residue in residues)
    return np.maximum(damage, 0)


@dataclass(frozen=True, eq=False)
class LapProblem:
    """The mixed-integer linear programme that chooses the number of laps of each track.

    A requirement is the target's damage in one load direction and amplitude band. `supply` has one row for each requirement
    and one column for each track. An entry is the damage of one lap, divided by the damage of the target. Each entry of
    `supply @ laps + offset` must lie between `low` and `high`. `seconds` is the duration of one lap of each track, and
    `fewest` and `most` bound its number of laps.
    """

    supply: Floats
    seconds: Floats
    low: float
    high: float
    fewest: Floats
    most: Floats
    offset: Floats | float = 0.0

    def _solve(self, cost: Floats, rows: Floats, low: Any, high: Any, whole: bool) -> Floats | None:
        from scipy.optimize import Bounds, LinearConstraint, milp

        tracks, slacks = self.seconds.size, cost.size - self.seconds.size
        is_lap = np.arange(cost.size) < tracks
        ends = (_SCALE * (end - self.offset) for end in (low, high))
        fewest, most = np.append(self.fewest, np.zeros(slacks)), np.append(self.most, np.full(slacks, np.inf))
        found = milp(
            cost,
            constraints=[LinearConstraint(_SCALE * rows, *ends), LinearConstraint(is_lap * 1.0, 1.0 * whole)],
            integrality=is_lap * whole,
            bounds=Bounds(fewest, most),
            options=_OPTIONS,
        )
        if found.x is None:
            return None
        return np.round(found.x[:tracks]) + 0.0 if whole else found.x[:tracks]

    def without_lap_bounds(self) -> "LapProblem":
        """Return the same problem with any number of laps allowed on every track."""
        return replace(self, fewest=0 * self.fewest, most=np.full(self.most.size, np.inf))

    def shortest(self, whole: bool = True) -> Floats | None:
        """Return the laps of each track that keep all damage ratios within their bounds in the least time, or None if none do.

        With `whole=False`, fractions of laps are allowed.
        """
        return self._solve(self.seconds / self.seconds.max(), self.supply, self.low, self.high, whole)

    def nearest(self) -> Floats:
        """Return the laps of each track that bring the damage ratios closest to their bounds `low` and `high`.

        The distance of a ratio outside a bound is divided by that bound, and the sum of these distances is minimised.
        """
        size = len(self.supply)
        # Time only breaks ties. A schedule that is long enough for a typical requirement costs a thousandth of a miss.
        longest = np.median(self.seconds) / max(float(np.median(self.supply.max(axis=1))), 1e-9)
        miss_costs = np.full(size, 1 / self.low), np.full(size, 1 / self.high)
        cost = np.concatenate([1e-3 * self.seconds / longest, *miss_costs])
        with_slacks = np.hstack([self.supply, np.eye(size), -np.eye(size)])
        laps = self._solve(_SCALE * cost, with_slacks, self.low, self.high, True)
        assert laps is not None  # The slack variables can make up for any miss.
        return laps

    def unsupplied(self, rows: Flags) -> Flags:
        """Return True for each of the selected `rows` whose damage no mix of tracks can reach, however long it is.

        A row is one load direction and amplitude band. It cannot be reached if every mix that raises its damage ratio to
        `low` also raises another ratio above `high`.
        """
        found = np.zeros(rows.size, bool)
        free = replace(self.without_lap_bounds(), offset=0.0)
        for row in np.flatnonzero(rows):
            cost = -self.supply[row] / (self.supply[row].max() or 1)
            best = free._solve(cost, self.supply, -np.inf, self.high, False)
            found[row] = best is not None and self.supply[row] @ best < self.low
        return found
