"""Which stretches of a history to keep: the shortest that still do a share of the damage in every direction.

Each cycle's damage is booked to the places of its two ends. With a price on each direction's damage, the best
stretches then follow from one pass of dynamic programming, and a direction that falls short is made dearer
(Lagrangian relaxation). Booking is only an estimate, so the choice is recounted, and the estimate corrected.
"""

import numba
import numpy as np

from loadspec.base.checks import Flags, Floats, Ints
from loadspec.base.kernels import in_parallel
from loadspec.bench.joins import join_steps
from loadspec.counting.directions import summed
from loadspec.counting.rainflow import rainflow, rainflow_with_residue
from loadspec.fatigue.damage import pseudo_damage

CELLS = 5  # to the shortest stretch, which is how finely its ends can be placed
_MOST_ENTRIES = 40_000_000  # of the table of damage by direction and cell; beyond, the cells grow

# These set only how soon the search settles. Whatever it gives has passed a recount.
_RECOUNTS, _PRICINGS, _RAISES = 12, 40, 200
_COOLING, _SLOWEST = 0.7, 0.3  # of the pace at which prices move, from one recount to the next
_CHEAPEST = 1e-4  # of the dearest price, so that a price can always rise again
_MARGIN, _LEAST_LOSS = 0.002, 0.01  # of the damage that may go: aimed beyond the share, and always given up


def damages(columns: Floats, weights: Floats, slope: float) -> Floats:
    """Two rows with each direction's damage: of the record repeated, and with its residue as half cycles."""

    def both(row: Floats) -> list[float]:
        closed = rainflow(summed(columns, row), "discard")
        inner = pseudo_damage(closed, slope)
        return [inner + pseudo_damage(rainflow(closed.residue, rule), slope) for rule in ("repeat", "half")]

    return np.array(in_parallel(both, weights)).T


def _booked(columns: Floats, weights: Floats, slope: float, cell: int) -> np.ndarray:
    """Each direction's share of its damage in each cell."""
    cells = -(-columns.shape[1] // cell)

    def shares(row: Floats) -> np.ndarray:
        cycles, *ends, _ = rainflow_with_residue(summed(columns, row), "repeat")
        damage = (cycles.amplitude / cycles.max_amplitude) ** slope
        return (sum(np.bincount(end // cell, damage, cells) for end in ends) / (2 * damage.sum())).astype(
            np.float32
        )

    return np.array(in_parallel(shares, weights))


@numba.njit(cache=True, nogil=True)
def _best_stretches(gain: Floats, join: float, shortest: int) -> Flags:
    """The cells whose `gain`, less the cost of a `join` for each stretch, is greatest. No stretch is under `shortest`."""
    size = gain.size
    sums = np.zeros(size + 1)
    sums[1:] = np.cumsum(gain)
    # The best total up to each place: with a stretch that ends there, and in any way at all.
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
    """The start and the stop of each run of flags."""
    return np.flatnonzero(np.diff(keep, prepend=False, append=False)).reshape(-1, 2)


def choose(
    columns: Floats, weights: Floats, slope: float, share: float, shortest: int, steepest: Floats
) -> Ints:
    """The ranges of samples to keep. `columns` has a row a channel, and `weights` a row for each direction with damage.

    No range is under `shortest` samples. `steepest` is each channel's largest step in a join.
    """
    size = columns.shape[1]
    cell = max(round(shortest / CELLS), -(-size * len(weights) // _MOST_ENTRIES), 1)
    table, whole = _booked(columns, weights, slope, cell), damages(columns, weights, slope)
    cells = table.shape[1]
    least = min(-(-shortest // cell), cells)
    forced = np.zeros(cells)
    forced[np.concatenate([columns.argmin(axis=1), columns.argmax(axis=1)]) // cell] = 2 * cells

    def in_samples(keep: Flags) -> tuple[Ints, Ints]:
        """The ranges and their joins. A gap stays if its join would be no shorter."""
        found = np.minimum(ranges(keep) * cell, size)
        found[-1, 0] = min(found[-1, 0], size - shortest)  # the last cell may be short
        added = join_steps(columns[:, found[:-1, 1] - 1], columns[:, found[1:, 0]], steepest) - 1
        is_cut = added < found[1:, 0] - found[:-1, 1]
        starts, stops = found[np.append(True, is_cut), 0], found[np.append(is_cut, True), 1]
        return np.column_stack([starts, stops]), added[is_cut]

    # Prices are in cells saved for the whole of a direction's damage.
    prices, join = np.full(len(weights), cells / len(weights)), 1.0
    wanted, best, shortest_yet = np.full(len(weights), share), np.array([[0, size]]), size
    for attempt in range(_RECOUNTS):
        keep, booked, prices = _priced(
            table, forced, prices, wanted, join, least, max(_COOLING**attempt, _SLOWEST)
        )
        kept, joins = in_samples(keep)
        flags = np.repeat(np.arange(2 * len(kept) + 1) % 2 == 1, np.diff(np.r_[0, kept.ravel(), size]))
        # A join runs straight from one sample to the next, so it changes no count.
        real = (damages(columns[:, flags], weights, slope) / whole).min(axis=0)
        if real.min() >= share and (length := int(flags.sum() + joins.sum())) < shortest_yet:
            best, shortest_yet = kept, length
        elif shortest_yet == size and attempt >= _RECOUNTS // 3:
            # Booking closes the residue, so it misses what its points do as half cycles.
            for row in weights[real < share]:
                forced[rainflow_with_residue(summed(columns, row), "discard").residue_at // cell] = (
                    forced.max()
                )
        margin = _MARGIN * (1 - share) * (2**attempt if shortest_yet == size else 1)
        wanted = np.minimum(booked + share - real + margin, 1 - _LEAST_LOSS * (1 - share))
        join = float(joins.mean()) / cell if joins.size else join
    return best


def _priced(
    table: np.ndarray, forced: Floats, prices: Floats, wanted: Floats, join: float, least: int, pace: float
) -> tuple[Flags, Floats, Floats]:
    """The cells to keep so that every direction is booked its `wanted` share, those shares, and the prices."""

    def at(prices: Floats) -> tuple[Flags, Floats]:
        keep = _best_stretches(_worth(table, prices) - 1 + forced, join, least)
        return keep, _kept_shares(table, keep)

    for step in range(_PRICINGS):
        keep, booked = at(prices)
        short = np.log(np.maximum(1 - booked, 1e-9) / (1 - wanted))
        prices = np.maximum(
            prices * np.exp(np.clip(short, -1, 1) * pace * (1 - step / _PRICINGS)),
            _CHEAPEST * prices.max(),
        )
    # Then only those that are still short rise, gently at first.
    for rise in np.minimum(0.003 * 1.3 ** np.arange(_RAISES), 2):
        keep, booked = at(prices)
        if not (is_short := booked < wanted).any():
            break
        prices = prices + is_short * rise * (prices + 0.02 * prices.max())
    return keep, booked, prices


@numba.njit(cache=True, nogil=True)
def _worth(table: np.ndarray, prices: Floats) -> Floats:
    # Not a matrix product, whose last bits would depend on the number of threads.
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
