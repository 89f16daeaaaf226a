"""Binning cycles into fewer rows, while keeping their number and their damage."""

from dataclasses import replace

import numpy as np

from loadspec.base.checks import Flags, Floats, Ints
from loadspec.counting.cycles import Cycles, superpose
from loadspec.counting.large_cycles import working_counts
from loadspec.counting.rainflow import Located

# A group keeps at least this many rows. The largest sixth stay exact, which is twice what the tail model scales.
LEAST_ROWS = 3600
# The record is cut into this many spans of time. The highest and lowest cycle of each stay exact, because limits and tails
# are read from them.
_SPANS = 512


def rebin(cycles: Cycles, rows: int = 30_000, slope: float = 5) -> Cycles:
    """Return the cycles in at most about `rows` rows, with the same number of cycles and the same damage at `slope`.

    The `rows // 6` largest cycles stay exact. The others are gathered by amplitude, mean and direction. The amplitude
    bands are so narrow that the damage hardly changes at other slopes either.
    """
    if len(cycles) <= rows:
        return cycles
    exact = _largest(cycles, rows // 6)
    rest = cycles[~exact]
    rebinned = superpose([cycles[exact], _gathered(rest, _cells(rest, rows), slope)])
    return replace(rebinned, residue=cycles.residue)


def rebin_located(count: Located, rows: int, slope: float, groups: Ints | None = None) -> Located:
    """Bin cycles as `rebin` does, but keep roughly when they occur in the record. Each of the `groups` is binned separately."""
    if not count.first.size:
        return count._replace(cycles=rebin(count.cycles, rows, slope))
    parts = [count] if groups is None else [count.rows(groups == group) for group in np.unique(groups)]
    each, rebinned = max(rows // len(parts), LEAST_ROWS), []
    for part in parts:
        if len(part.cycles) <= each:
            rebinned.append(part)
            continue
        exact = _largest(part.cycles, each // 6)
        exact[_outermost(part)] = True
        rebinned += [part.rows(exact), _gathered_by_position(part.rows(~exact), each, slope)]
    return Located.joined(rebinned)


def _largest(cycles: Cycles, number: int) -> Flags:
    chosen = np.zeros(len(cycles), bool)
    chosen[np.argpartition(cycles.amplitude, -number)[-number:]] = True
    return chosen


def _outermost(count: Located) -> Ints:
    """Cut the record into equal time spans, and return the rows of the cycles with the highest and lowest load in each."""
    ends, positions = np.append(count.cycles.start, count.cycles.end), np.append(count.first, count.second)
    span = (positions - positions.min()) * _SPANS // (np.ptp(positions) + 1)
    return np.append(_highest(ends, span), _highest(-ends, span)) % len(count.cycles)


def _highest(values: Floats, cell: Ints) -> Ints:
    """Return the index of the highest value in each group of values. `cell` gives the group number of each value."""
    highest, row = np.full(cell.max() + 1, -np.inf), np.zeros(cell.max() + 1, np.int64)
    np.maximum.at(highest, cell, values)
    at_top = np.flatnonzero(values == highest[cell])
    row[cell[at_top]] = at_top
    return row[highest > -np.inf]


def _cells(cycles: Cycles, rows: int) -> Ints:
    """Return a bin number for each cycle. Cycles share a bin if they have a similar amplitude and mean, and one direction."""
    amplitude, mean, side = cycles.amplitude, cycles.mean, max(int((rows / 24) ** 0.5), 1)
    band = (np.sqrt(amplitude / (amplitude.max() or 1)) * (10 * side - 1)).astype(np.int64)
    column = ((mean - mean.min()) / (np.ptp(mean) or 1) * (side - 1)).astype(np.int64)
    return (band * side + column) * 2 + (cycles.end > cycles.start)


def _gathered(cycles: Cycles, cell: Ints, slope: float) -> Cycles:
    """Replace the cycles of each bin by one row with the same count, damage and average mean. `cell` gives each cycle's bin."""
    used, top = np.flatnonzero(np.bincount(cell)), cycles.max_amplitude or 1.0
    count = np.bincount(cell, cycles.count)[used].astype(float)

    def average(values: Floats) -> Floats:
        return np.bincount(cell, cycles.count * values)[used] / np.maximum(count, 1e-300)

    half, middle = top * average((cycles.amplitude / top) ** slope) ** (1 / slope), average(cycles.mean)
    half *= np.where(average(np.sign(cycles.end - cycles.start)) > 0, 1, -1)
    start, end = (np.clip(middle + sign * half, *cycles.extremes) for sign in (-1, 1))
    return Cycles(start, end, count, unit=cycles.unit)


def _gathered_by_position(count: Located, rows: int, slope: float) -> Located:
    """Replace the cycles of each bin of amplitude and mean by a few rows, and give each row a position in the record.

    A bin in a single row would look like one burst of load, and the record would seem uneven. So a bin with many
    cycles or much damage is split into several spans of time.
    """
    cycles, cell = count.cycles, _cells(count.cycles, rows)
    size = np.maximum(cycles.amplitude / (cycles.max_amplitude or 1), 1e-9)
    work, damage = working_counts(cycles) + 1e-12, cycles.count * size**slope
    work, damage = work / work.sum(), damage / damage.sum()
    spans = 1 + (3 * rows // 8 * np.bincount(cell, work + damage)).astype(np.int64)
    along = (count.first - count.first.min()) / (np.ptp(count.first) + 1)
    cell = (np.cumsum(spans) - spans)[cell] + (along * spans[cell]).astype(np.int64)
    # Each row takes the position of one of its cycles, drawn at random by damage. So every stretch of the record keeps its
    # share of the damage, however often it is binned.
    examples = _highest(damage / np.random.default_rng(0).standard_exponential(cell.size), cell)
    # Then the rows are moved in time, keeping their order, until the working cycles add up over time as they did before.
    order, by_time = np.argsort(count.first[examples]), np.argsort(count.first)
    row_work = np.bincount(cell, work)[cell[examples[order]]]
    work_so_far = np.cumsum(row_work) - row_work / 2
    examples[order] = by_time[np.searchsorted(np.cumsum(work[by_time])[:-1], work_so_far)]
    return count.rows(examples)._replace(cycles=_gathered(cycles, cell, slope))
