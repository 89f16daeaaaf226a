"""Fewer rows for the same cycles."""

from dataclasses import replace

import numpy as np

from loadspec.checks import Ints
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
    """As `thin`, for each of the `groups` by itself. A gathered row lies where one of its cycles lies."""
    if not count.first.size:
        return count._replace(cycles=thin(count.cycles, rows, slope))
    parts = [count] if groups is None else [count.rows(groups == group) for group in np.unique(groups)]
    each, thinned = max(rows // len(parts), LEAST_ROWS), []
    for part in parts:
        if len(part.cycles) > each:
            few, examples = _gather(part.cycles, each, slope)
            part = part.rows(examples)._replace(cycles=few)
        thinned.append(part)
    return Located.joined(thinned)


def _gather(cycles: Cycles, rows: int, slope: float) -> tuple[Cycles, Ints]:
    amplitude = cycles.amplitude
    order = np.argpartition(amplitude, len(cycles) - rows // 6)
    exact, rest = cycles[order[-(rows // 6) :]], cycles[order[: -(rows // 6)]]
    amplitude, mean, rising = rest.amplitude, rest.mean, rest.end > rest.start
    top, side = float(amplitude.max()) or 1.0, max(int((rows / 24) ** 0.5), 1)
    band = (np.sqrt(amplitude / top) * (10 * side - 1)).astype(np.int64)
    column = ((mean - mean.min()) / (np.ptp(mean) or 1) * (side - 1)).astype(np.int64)
    cell = (band * side + column) * 2 + rising
    count = np.bincount(cell, rest.count).astype(float)
    used = np.flatnonzero(count)
    damage = rest.count * (amplitude / top) ** slope
    half = top * (np.bincount(cell, damage)[used] / count[used]) ** (1 / slope)
    middle = np.bincount(cell, rest.count * mean)[used] / count[used]
    half *= np.where(used % 2, 1, -1)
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
