"""Choose the shortest set of stretches of a history that still does a given share of the damage in every direction.

The history is divided into short time intervals, called cells. The damage of each cycle is assigned ("booked") to the cells
of its peak and its valley. The damage of each direction gets a weight, called its price. Dynamic programming then finds the
best stretches. A direction that keeps too little damage gets a higher price, and the search is repeated (Lagrangian
relaxation).

The booked damage is only an estimate. So the chosen stretches are counted again, and the estimate is corrected.
"""

import numba
import numpy as np

from loadspec.base.checks import Flags, Floats, Ints
from loadspec.base.kernels import in_parallel
from loadspec.bench.joins import join_steps
from loadspec.counting.directions import summed
from loadspec.counting.rainflow import rainflow, rainflow_with_residue
from loadspec.fatigue.damage import pseudo_damage

# The shortest stretch has so many cells, which sets how finely the ends of a stretch can be placed.
CELLS = 5
# The cells grow if the table of damage by direction and cell would have more entries than this.
_MOST_ENTRIES = 40_000_000
# The constants below only affect how soon the search settles. Every result has passed a new rainflow count.
_RECOUNTS, _PRICINGS, _RAISES = 12, 40, 200
# After each recount, prices move more slowly by the first factor, down to the second.
_COOLING, _SLOWEST = 0.7, 0.3
_CHEAPEST = 1e-4  # No price falls below this share of the highest price, so that it can always rise again.
# These are shares of the damage that may be removed. The search aims to keep the first, and always gives up the second.
_MARGIN, _LEAST_LOSS = 0.002, 0.01


def damages(columns: Floats, weights: Floats, slope: float) -> Floats:
    """Return the damage in each direction, in two rows: with the residue closed, and with the residue as half cycles."""

    def both(row: Floats) -> list[float]:
        closed = rainflow(summed(columns, row), "discard")
        inner = pseudo_damage(closed, slope)
        return [inner + pseudo_damage(rainflow(closed.residue, rule), slope) for rule in ("repeat", "half")]

    return np.array(in_parallel(both, weights)).T


def _booked(columns: Floats, weights: Floats, slope: float, cell: int) -> np.ndarray:
    """Return the share of each direction's damage that falls into each interval of `cell` samples.

    Half of a cycle's damage is assigned to the interval of its peak, and half to that of its valley.
    """
    cells = -(-columns.shape[1] // cell)

    def shares(row: Floats) -> np.ndarray:
        cycles, *ends, _ = rainflow_with_residue(summed(columns, row), "repeat")
        damage = (cycles.amplitude / cycles.max_amplitude) ** slope
        booked = sum(np.bincount(end // cell, damage, cells) for end in ends)
        return (booked / (2 * damage.sum())).astype(np.float32)

    return np.array(in_parallel(shares, weights))


@numba.njit(cache=True, nogil=True)
def _best_stretches(gain: Floats, join: float, shortest: int) -> Flags:
    """Return True for each short time interval (cell) of the history that should be kept.

    The choice maximises the total `gain` of the kept intervals, minus the cost `join` for each unbroken stretch. Every
    stretch has at least `shortest` intervals.
    """
    size = gain.size
    sums = np.zeros(size + 1)
    sums[1:] = np.cumsum(gain)
    # `best` is the best total up to each cell. `ending` is the best total if a stretch ends at that cell.
    ending, best = np.full(size + 1, -np.inf), np.zeros(size + 1)
    begins = np.zeros(size + 1, np.bool_)
    for i in range(1, size + 1):
        ending[i] = ending[i - 1] + gain[i - 1]
        if i >= shortest:
            fresh = best[i - shortest] - join + sums[i] - sums[i - shortest]
            if fresh > ending[i]:
                ending[i], begins[i] = fresh, True
        best[i] = max(best[i - 1], ending[i])
    keep, i = np.zeros(size, np.bool_), size
    while i > 0:
        if ending[i] < best[i]:
            i -= 1
            continue
        end = i
        while not begins[i]:
            i -= 1
        i -= shortest
        keep[i:end] = True
    return keep


def ranges(keep: Flags) -> Ints:
    """Return the first index of each run of True values and the index after its end, with one row for each run."""
    return np.flatnonzero(np.diff(keep, prepend=False, append=False)).reshape(-1, 2)


def choose(
    columns: Floats, weights: Floats, slope: float, share: float, shortest: int, steepest: Floats
) -> Ints:
    """Return the ranges of samples to keep, each as its first index and the index after its end.

    `columns` has one row for each channel, and `weights` has one row for each direction with damage. Every range has at
    least `shortest` samples. `steepest` is each channel's largest change per sample in the transition between two ranges.
    """
    size = columns.shape[1]
    cell = max(round(shortest / CELLS), -(-size * len(weights) // _MOST_ENTRIES), 1)
    table, whole = _booked(columns, weights, slope, cell), damages(columns, weights, slope)
    cells = table.shape[1]
    least = min(-(-shortest // cell), cells)
    forced = np.zeros(cells)
    forced[np.concatenate([columns.argmin(axis=1), columns.argmax(axis=1)]) // cell] = 2 * cells

    def in_samples(keep: Flags) -> tuple[Ints, Ints]:
        """Return the ranges of samples to keep, and the number of samples in each smooth transition between two ranges.

        The samples between two ranges are removed only if the transition that replaces them is shorter.
        """
        found = np.minimum(ranges(keep) * cell, size)
        found[-1, 0] = min(found[-1, 0], size - shortest)  # The last cell may be short.
        added = join_steps(columns[:, found[:-1, 1] - 1], columns[:, found[1:, 0]], steepest) - 1
        is_cut = added < found[1:, 0] - found[:-1, 1]
        starts, stops = found[np.append(True, is_cut), 0], found[np.append(is_cut, True), 1]
        return np.column_stack([starts, stops]), added[is_cut]

    # A price is the number of cells that the whole damage of one direction is worth.
    prices, join = np.full(len(weights), cells / len(weights)), 1.0
    wanted, best, shortest_yet = np.full(len(weights), share), np.array([[0, size]]), size
    for attempt in range(_RECOUNTS):
        pace = max(_COOLING**attempt, _SLOWEST)
        keep, booked, prices = _adjust_prices(table, forced, prices, wanted, join, least, pace)
        kept, joins = in_samples(keep)
        flags = np.repeat(np.arange(2 * len(kept) + 1) % 2 == 1, np.diff(np.r_[0, kept.ravel(), size]))
        # A join runs straight from one sample to the next, so it changes no count.
        real = (damages(columns[:, flags], weights, slope) / whole).min(axis=0)
        if real.min() >= share and (length := int(flags.sum() + joins.sum())) < shortest_yet:
            best, shortest_yet = kept, length
        elif shortest_yet == size and attempt >= _RECOUNTS // 3:
            # Booking closes the residue, so it misses the damage that the residue does as half cycles.
            for row in weights[real < share]:
                residue_at = rainflow_with_residue(summed(columns, row), "discard").residue_at
                forced[residue_at // cell] = forced.max()
        margin = _MARGIN * (1 - share) * (2**attempt if shortest_yet == size else 1)
        wanted = np.minimum(booked + share - real + margin, 1 - _LEAST_LOSS * (1 - share))
        join = float(joins.mean()) / cell if joins.size else join
    return best


def _adjust_prices(
    table: np.ndarray, forced: Floats, prices: Floats, wanted: Floats, join: float, least: int, pace: float
) -> tuple[Flags, Floats, Floats]:
    """Adjust the weight (price) of each direction until the kept time intervals have the `wanted` share of its damage.

    Return True for each interval to keep, the share of the damage that is kept in each direction, and the new weights.
    """

    def choose_at(prices: Floats) -> tuple[Flags, Floats]:
        keep = _best_stretches(_cell_values(table, prices) - 1 + forced, join, least)
        return keep, _kept_shares(table, keep)

    for step in range(_PRICINGS):
        keep, booked = choose_at(prices)
        short = np.log(np.maximum(1 - booked, 1e-9) / (1 - wanted))
        change = np.exp(np.clip(short, -1, 1) * pace * (1 - step / _PRICINGS))
        prices = np.maximum(prices * change, _CHEAPEST * prices.max())
    # From here on, prices only rise, and only in the directions that still keep too little. They rise gently at first.
    for rise in np.minimum(0.003 * 1.3 ** np.arange(_RAISES), 2):
        keep, booked = choose_at(prices)
        if not (is_short := booked < wanted).any():
            break
        prices = prices + is_short * rise * (prices + 0.02 * prices.max())
    return keep, booked, prices


@numba.njit(cache=True, nogil=True)
def _cell_values(table: np.ndarray, prices: Floats) -> Floats:
    # A matrix product is avoided here, because its last bits would depend on the number of threads.
    worth = np.zeros(table.shape[1])
    for row in range(table.shape[0]):
        for cell in range(table.shape[1]):
            worth[cell] += prices[row] * table[row, cell]
    return worth


@numba.njit(cache=True, nogil=True, fastmath={"reassoc"})
def _kept_shares(table: np.ndarray, keep: Flags) -> Floats:
    shares = np.zeros(table.shape[0])
    for row in range(table.shape[0]):
        total = 0.0
        for cell in range(table.shape[1]):
            total += table[row, cell] * keep[cell]
        shares[row] = total
    return shares
