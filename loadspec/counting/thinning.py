"""Fewer rows for the same cycles."""

from dataclasses import replace

import numpy as np

from loadspec.checks import Ints
from loadspec.counting.cycles import Cycles, superpose


def thin(cycles: Cycles, rows: int = 30_000, slope: float = 5) -> Cycles:
    """At most about `rows` rows with the same number of cycles and the same damage at `slope`.

    The largest sixth stay exact. The others are gathered by amplitude, in bands so narrow that the
    damage hardly moves at other slopes either, and by mean and direction.
    """
    return cycles if len(cycles) <= rows else _gather(cycles, rows, slope)[0]


def thin_placed(
    cycles: Cycles, first: Ints, second: Ints, rows: int, slope: float
) -> tuple[Cycles, Ints, Ints]:
    """As `thin`, with the samples of each row's ends. A gathered row takes those of one of its cycles."""
    if len(cycles) <= rows:
        return cycles, first, second
    few, examples = _gather(cycles, rows, slope)
    return few, first[examples], second[examples]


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
    half = top * (np.bincount(cell, rest.count * (amplitude / top) ** slope)[used] / count[used]) ** (
        1 / slope
    )
    middle = np.bincount(cell, rest.count * mean)[used] / count[used]
    half *= np.where(used % 2, 1, -1)
    low, high = rest.extremes
    gathered = Cycles(
        (middle - half).clip(low, high), (middle + half).clip(low, high), count[used], unit=cycles.unit
    )
    examples = np.empty(count.size, np.int64)
    shuffled = np.arange(cell.size) * 7919 % cell.size if cell.size % 7919 else np.arange(cell.size)
    examples[cell[shuffled]] = order[shuffled]
    return replace(superpose([exact, gathered]), residue=cycles.residue), np.append(
        order[-(rows // 6) :], examples[used]
    )
