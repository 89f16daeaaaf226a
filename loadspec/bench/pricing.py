"""Choose the short time intervals (cells) of a history that hold enough damage for every requirement, in the least time.

A requirement is the damage in one direction at one S-N slope. Each gets a weight, called its price. Dynamic programming
finds the best stretches at these prices. A requirement that keeps too little damage gets a higher price, and the search is
repeated (Lagrangian relaxation).
"""

from dataclasses import dataclass

import numpy as np

from loadspec.base.checks import Flags, Floats, Ints
from loadspec.base.kernels import heavy_kernel

# These constants only affect how soon the search settles. Every result has to pass a new rainflow count.
_PRICINGS, _RAISES = 40, 200
CHEAPEST = 1e-4  # No price falls below this share of the highest price, so that it can always rise again.
# The values of so many cells are summed at a time, because they fit into the processor's cache.
_CACHED = 4096


@heavy_kernel
def best_stretches(gain: Floats, join: float, shortest: int) -> Flags:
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


@heavy_kernel
def _cell_values(table: np.ndarray, prices: np.ndarray) -> np.ndarray:
    # A matrix product is avoided here, because its last bits would depend on the number of threads.
    worth = np.zeros(table.shape[1], np.float32)
    for start in range(0, worth.size, _CACHED):
        part = worth[start : start + _CACHED]
        for row in range(prices.size):
            price, damage = prices[row], table[row, start : start + _CACHED]
            for cell in range(part.size):
                part[cell] += price * damage[cell]
    return worth


@heavy_kernel
def _weighted_sums(table: np.ndarray, cells: Ints, weights: Floats) -> Floats:
    sums = np.zeros(table.shape[0])
    for row in range(table.shape[0]):
        for n in range(cells.size):
            sums[row] += table[row, cells[n]] * weights[n]
    return sums


@dataclass(eq=False)
class Pricing:
    """The search for the cells to keep.

    `table` has a row for each requirement and a column for each cell. An entry is the share of the requirement's damage that
    the cell does each time it is played, and `factors` says how often that is. `bonus` is added to the value of each cell,
    to force it in or out. A stretch has at least `least` cells, and the join to it takes as long as `join` cells.
    """

    table: np.ndarray
    factors: Floats
    bonus: Floats
    least: int
    join: float = 1.0

    def adjusted(self, prices: Floats, wanted: Floats, pace: float) -> tuple[Flags, Floats, Floats]:
        """Adjust the prices of the table's first rows until the kept cells have the `wanted` share of each row's damage.

        Return True for each cell to keep, the share that is kept of each row, and the new prices.
        """
        table = self.table[: prices.size]
        keep = np.zeros(self.factors.size, bool)
        booked = np.zeros(prices.size)
        cost = 1 - self.bonus

        def choose() -> None:
            now = best_stretches(_cell_values(table, prices.astype(np.float32)) - cost, self.join, self.least)
            changed = np.flatnonzero(now != keep)
            booked[:] += _weighted_sums(table, changed, np.where(now[changed], 1, -1) * self.factors[changed])
            keep[:] = now

        for step in range(_PRICINGS):
            choose()
            short = np.log(np.maximum(1 - booked, 1e-9) / (1 - wanted))
            change = np.exp(np.clip(short, -1, 1) * pace * (1 - step / _PRICINGS))
            prices = np.maximum(prices * change, CHEAPEST * prices.max())
        # From here on, prices only rise, and only in the rows that still keep too little. They rise gently at first.
        for rise in np.minimum(0.003 * 1.3 ** np.arange(_RAISES), 2):
            choose()
            if not (is_short := booked < wanted).any() or prices.max() > 1e25:
                break
            prices = prices + is_short * rise * (prices + 0.02 * prices.max())
        return keep, booked, prices
