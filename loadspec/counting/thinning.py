"""Fewer rows for the same cycles."""

from dataclasses import replace

import numpy as np

from loadspec.checks import Floats, Ints
from loadspec.counting.cycles import Cycles, superpose
from loadspec.counting.rainflow import Located

LEAST_ROWS = 3600  # of a group, so that the 600 cycles that a tail is fitted to stay exact


def thin(cycles: Cycles, rows: int = 30_000, slope: float = 5) -> Cycles:
    """At most about `rows` rows with the same number of cycles and the same damage at `slope`.

    The largest sixth stay exact. The others are gathered by amplitude, in bands so narrow that the
    damage hardly moves at other slopes either, and by mean and direction.
    """
    return cycles if len(cycles) <= rows else _gather(cycles, rows, slope)[0]


def thin_located(count: Located, rows: int, slope: float, groups: Ints | None = None) -> Located:
    """As `thin`, for each of the `groups` by itself. Cycles are gathered by place too, and lie where one of them lies."""
    if not count.first.size:
        return count._replace(cycles=thin(count.cycles, rows, slope))
    parts = [count] if groups is None else [count.rows(groups == group) for group in np.unique(groups)]
    each, thinned = max(rows // len(parts), LEAST_ROWS), []
    for part in parts:
        if len(part.cycles) > each:
            few, examples = _gather(part.cycles, each, slope, part.first)
            part = part.rows(examples)._replace(cycles=few)
        thinned.append(part)
    return Located.joined(thinned)


def _by_place(cell: Ints, weight: Floats, places: Ints, more: int) -> Ints:
    """Cells cut into `more` spans of time, by their weight. Else each would be one burst, and the record seem uneven."""
    sums = np.bincount(cell, weight)
    spans = 1 + (more * sums / sums.sum()).astype(np.int64)
    along = (places - places.min()) / (np.ptp(places) + 1)
    return (np.cumsum(spans) - spans)[cell] + (along * spans[cell]).astype(np.int64)


def _gather(cycles: Cycles, rows: int, slope: float, places: Ints | None = None) -> tuple[Cycles, Ints]:
    amplitude = cycles.amplitude
    order = np.argpartition(amplitude, len(cycles) - rows // 6)
    exact, rest = cycles[order[-(rows // 6) :]], cycles[order[: -(rows // 6)]]
    amplitude, mean, rising = rest.amplitude, rest.mean, rest.end > rest.start
    top, side = float(amplitude.max()) or 1.0, max(int((rows / 24) ** 0.5), 1)
    band = (np.sqrt(amplitude / top) * (10 * side - 1)).astype(np.int64)
    column = ((mean - mean.min()) / (np.ptp(mean) or 1) * (side - 1)).astype(np.int64)
    cell = (band * side + column) * 2 + rising
    damage = rest.count * (amplitude / top) ** slope
    if places is not None and damage.any():
        energy = rest.count * (amplitude / top) ** 2
        weight = energy / energy.sum() + damage / damage.sum()
        cell = _by_place(cell, weight, places[order[: -(rows // 6)]], 3 * rows // 4)
    count = np.bincount(cell, rest.count).astype(float)
    used = np.flatnonzero(count)
    half = top * (np.bincount(cell, damage)[used] / count[used]) ** (1 / slope)
    middle = np.bincount(cell, rest.count * mean)[used] / count[used]
    half *= np.where(np.bincount(cell, rising)[used], 1, -1)
    low, high = rest.extremes
    gathered = Cycles(
        (middle - half).clip(low, high), (middle + half).clip(low, high), count[used], unit=cycles.unit
    )
    # Drawn by damage, so that each stretch of the record keeps its share however often it is binned.
    score = damage / np.random.default_rng(0).standard_exponential(cell.size)
    best, examples = np.zeros(count.size), np.zeros(count.size, np.int64)
    np.maximum.at(best, cell, score)
    winners = np.flatnonzero(score == best[cell])
    examples[cell[winners]] = order[winners]
    return replace(superpose([exact, gathered]), residue=cycles.residue), np.append(
        order[-(rows // 6) :], examples[used]
    )
