"""Choose the shortest set of stretches of some histories that still does a given share of their damage in every direction.

The histories are divided into short time intervals, called cells. The damage of each cycle is assigned ("booked") to the
cells of its peak and its valley, and the module `pricing` chooses among the cells.

The booked damage is only an estimate. So the chosen stretches are counted again, and the estimate is corrected. A direction
between the listed ones that keeps too little damage is then booked too.
"""

from collections.abc import Sequence

import numpy as np

from loadspec.base.checks import Flags, Floats, Ints
from loadspec.base.kernels import heavy_kernel
from loadspec.bench.joins import join_steps
from loadspec.bench.pricing import CHEAPEST, Pricing
from loadspec.bench.recount import Recount, Recurring
from loadspec.counting.tallies import Closed, tally
from loadspec.signal.excerpts import end_places, picked

# The shortest stretch has so many cells, which sets how finely the ends of a stretch can be placed.
CELLS = 5
# The cells grow if the table of the listed directions would have more entries than this. Further rows may add a quarter.
_MOST_ENTRIES = 40_000_000
# The constants below only affect how soon the search settles. Every result has passed a new rainflow count.
_RECOUNTS, _MOST_RECOUNTS = 12, 24
_MOST_ADDED, _ADDED_AT_ONCE = 240, 48  # So many rows may be added to the table in all, and after one recount.
# The search ends early if the cells that are kept change by less than this share from one recount to the next.
_SETTLED = 0.01
_CLOSE = 0.95  # Two directions lie close together if the cosine of their angle is above this.
# After so many recounts, all rows aim higher by this share of the largest miss, so that their neighbours pass too.
_EXPLORING, _CAREFUL = 3, 0.5
# A recount of more samples times directions than this takes seconds, and further ones shorten the result by only a few
# per cent. So the search is careful from the start, and takes its first result.
_LONG = 3e8
# After each recount, prices move more slowly by the first factor, down to the second.
_COOLING, _SLOWEST = 0.7, 0.3
# These are shares of the damage that may be removed. The search aims to keep the first, and always gives up the second.
_MARGIN, _LEAST_LOSS = 0.002, 0.01


def ranges(keep: Flags) -> Ints:
    """Return the first index of each run of True values and the index after its end, with one row for each run."""
    return np.flatnonzero(np.diff(keep, prepend=False, append=False)).reshape(-1, 2)


@heavy_kernel
def _book(table: np.ndarray, rows: Ints, cells: Ints, damage: Floats) -> None:
    for n in range(rows.size):
        table[rows[n], cells[n]] += damage[n]


class _Cells:
    """The cells of all histories in one row. An empty cell, which is never kept, separates two histories."""

    def __init__(self, histories: Sequence[Recurring], directions: int, shortest: int) -> None:
        self.histories, self.shortest = histories, shortest
        sizes = np.array([history.samples.shape[1] for history in histories])
        self.samples = int(max(round(shortest / CELLS), -(-sizes.sum() * directions // _MOST_ENTRIES), 1))
        self.least = -(-shortest // self.samples)
        counts = np.maximum(-(-sizes // self.samples), self.least) + 1
        self.starts = np.append(0, counts.cumsum())
        self.factors = np.repeat([history.factor for history in histories], counts).astype(float)

    def bonus(self) -> Floats:
        """Return the values that force each history's `forced` samples in, and the cells between two histories out."""
        bonus = np.zeros(self.factors.size)
        for history, start in zip(self.histories, self.starts, strict=False):
            bonus[start + history.forced // self.samples] = 2 * bonus.size
        bonus[self.starts[1:] - 1] = -1e3 * bonus.size * self.least
        return bonus

    def book(self, table: np.ndarray, rows: Ints, needs: Ints, recount: Recount) -> None:
        """Fill these rows of the table. Each row of `needs` holds the numbers of a direction and of a slope."""
        table[rows] = 0
        for column in np.unique(needs[:, 1]):
            own, directions = rows[needs[:, 1] == column], needs[needs[:, 1] == column, 0]
            slope, weights = recount.slopes[column], recount.directions[directions] * recount.scales
            halves = 0.5 / recount.whole[directions, column]
            for history, start in zip(self.histories, self.starts, strict=False):

                def listener(cycles: Closed) -> None:
                    damage = cycles.amplitude**slope * halves[cycles.direction]  # noqa: B023
                    for end in (cycles.first, cycles.second):
                        _book(table, own[cycles.direction], start + end // self.samples, damage)  # noqa: B023

                tally(history.samples, weights, np.empty(0), listener).closure(listener)

    def residue_cells(self, weights: Floats) -> Ints:
        """Return the cells that hold the residue of any of these directions."""
        places = (tally(history.samples, weights, np.empty(0)).residue_at for history in self.histories)
        return np.concatenate(
            [start + at.ravel() // self.samples for at, start in zip(places, self.starts, strict=False)]
        )

    def in_samples(self, keep: Flags, steepest: Floats) -> tuple[list[Ints], float, Ints]:
        """Return each history's ranges of samples to keep, their length in the life, and the samples in each join.

        The samples between two ranges are removed only if the join that replaces them is shorter.
        """
        kept, length, joins = [], 0.0, [np.empty(0, np.int64)]
        for number, (samples, factor, *_) in enumerate(self.histories):
            size = samples.shape[1]
            found = np.minimum(
                ranges(keep[self.starts[number] : self.starts[number + 1]]) * self.samples, size
            )
            if found.size:
                # The last cell may be short.
                found[-1, 0] = max(min(found[-1, 0], found[-1, 1] - self.shortest), 0)
                ends = picked(samples, np.maximum.accumulate(end_places(found)[1:-1]))
                added = join_steps(ends[:, ::2], ends[:, 1::2], steepest) - 1
                is_cut = added < found[1:, 0] - found[:-1, 1]
                found = np.column_stack(
                    [found[np.append(True, is_cut), 0], found[np.append(is_cut, True), 1]]
                )
                length += factor * (np.diff(found).sum() + added[is_cut].sum())
                joins.append(added[is_cut])
            kept.append(found)
        return kept, length, np.concatenate(joins)


def choose(
    histories: Sequence[Recurring],
    listed: Floats,
    scales: Floats,
    slopes: Floats,
    share: float,
    shortest: int,
    steepest: Floats,
) -> list[Ints]:
    """Return the ranges of samples to keep of each history, each as its first index and the index after its end.

    `listed` has one row for each direction with damage, and the `slopes` are in rising order. Every range has at least
    `shortest` samples. `steepest` is each channel's largest change per sample in the join between two ranges.
    """
    best = [np.array([[0, history.samples.shape[1]]]) for history in histories]
    if share == 1 or shortest >= max(history.samples.shape[1] for history in histories):
        return best
    recount = Recount(histories, listed, scales, slopes, share)
    cells = _Cells(histories, len(listed), shortest)
    size, length = cells.factors.size, sum(history.factor * history.samples.shape[1] for history in histories)
    room = int(np.clip(1.25 * _MOST_ENTRIES / size - len(listed), 0, _MOST_ADDED))
    # Pages of the table that are never written take no memory.
    pricing = Pricing(
        np.empty((len(listed) + room, size), np.float32), cells.factors, cells.bonus(), cells.least
    )
    # Each row of the table is a direction and a slope. Editing takes the most damage away at the lowest slope.
    needs = np.column_stack([np.arange(len(listed)), np.zeros(len(listed), np.int64)])
    cells.book(pricing.table, needs[:, 0], needs, recount)
    # A price is the number of cells that the whole damage of one row is worth.
    prices, wanted = np.full(len(needs), cells.factors.sum() / len(needs)), np.full(len(needs), share)
    before, is_found, margin = np.zeros(size, bool), False, _MARGIN * (1 - share)
    is_long = len(listed) * sum(history.samples.shape[1] for history in histories) > _LONG
    for attempt in range(_MOST_RECOUNTS):
        keep, booked, prices = pricing.adjusted(prices, wanted, max(_COOLING**attempt, _SLOWEST))
        kept, kept_length, joins = cells.in_samples(keep, steepest)
        shortfall = recount.shortfall(kept)
        if shortfall.max() <= 0 and kept_length <= length:
            best, length, is_found = kept, kept_length, True
        is_short = shortfall[: len(listed)].max(axis=1) > 0
        if not is_found and attempt >= _RECOUNTS // 2 and is_short.any():
            # Booking closes the residue, so it misses the damage that the residue does as half cycles.
            pricing.bonus[cells.residue_cells(listed[is_short] * scales)] = 2 * size
        if is_found and (
            is_long or attempt + 1 >= _RECOUNTS or (keep != before).sum() < _SETTLED * keep.sum()
        ):
            break
        if len(new := _most_missed(shortfall, needs, recount.directions)):
            rows = _free_rows(len(new), len(pricing.table), shortfall[tuple(needs.T)])
            grown = max(rows.max() + 1 - len(needs), 0)
            needs = np.pad(needs, ((0, grown), (0, 0)))
            prices = np.pad(prices, (0, grown))
            booked = np.pad(booked, (0, grown))
            cells.book(pricing.table, rows, new, recount)
            needs[rows], prices[rows] = new, np.sqrt(CHEAPEST) * prices.max()
            booked[rows] = [np.sum(pricing.table[row, keep] * cells.factors[keep]) for row in rows]
        if shortfall.max() <= 0:
            margin = max(margin + shortfall.max(), margin / 2)
        elif is_long or attempt >= _EXPLORING:
            margin += _CAREFUL * shortfall.max()
        wanted = np.minimum(booked + shortfall[tuple(needs.T)] + margin, 1 - _LEAST_LOSS * (1 - share))
        pricing.join, before = float(joins.mean()) / cells.samples if joins.size else pricing.join, keep
    return best


def _most_missed(shortfall: Floats, needs: Ints, directions: Floats) -> Ints:
    """Return the numbers of the direction and the slope of the largest misses that have no row in the table yet.

    Of directions that lie close together, only the worst is returned.
    """
    missed, found = shortfall.copy(), list[tuple[int, int]]()
    missed[tuple(needs.T)] = 0
    while len(found) < _ADDED_AT_ONCE and missed.max() > 0:
        direction, slope = divmod(int(missed.argmax()), missed.shape[1])
        found.append((direction, slope))
        missed[np.abs((directions * directions[direction]).sum(axis=1)) > _CLOSE] = 0
    return np.array(found, np.int64).reshape(-1, 2)


def _free_rows(count: int, capacity: int, shortfall: Floats) -> Ints:
    """Return rows of the table for new requirements. If the table is full, these are the rows with the most to spare."""
    return np.append(np.arange(shortfall.size, capacity), np.argsort(shortfall))[:count]
