"""Rainflow counting in reverse: a random sequence of turning points whose count gives back the given cycles.

Each cycle is inserted into an edge of a random larger cycle that spans it. An edge is the rising or the falling half of a
cycle. This makes a tree of cycles within cycles. The history visits the cycles on each edge in the order in which the load
reaches them.
"""

from dataclasses import replace

import numpy as np

from loadspec.base.checks import Flags, Floats, Ints
from loadspec.base.errors import SignalError
from loadspec.base.kernels import heavy_kernel, kernel
from loadspec.counting.cycles import Cycles

MAX_CYCLES = 50_000_000
_TRIES = 12


@kernel
def _round_with_carry(count: Floats, damage_each: Floats) -> Floats:
    """Round the counts, and carry the damage that each rounding gains or loses over to the following rows."""
    whole, owed = np.empty(count.size), 0.0
    for i in range(count.size):
        due = count[i] + min(max(owed / damage_each[i], -0.1 * count[i] - 1), 0.1 * count[i] + 1)
        whole[i] = max(np.round(due), 1.0 if i == 0 else 0.0)
        owed += (count[i] - whole[i]) * damage_each[i]
    return whole


def whole_cycles(cycles: Cycles, slope: float = 5) -> Cycles:
    """Return the cycles with whole counts and nearly the same damage.

    Each rounding error is carried over to the next smaller cycle. The largest cycle occurs at least once.
    """
    cycles = cycles[(cycles.count > 0) & (cycles.range > 0)]
    if np.any(cycles.count % 1):
        cycles = cycles[np.argsort(-cycles.range, kind="stable")]
        damage_each = np.maximum((cycles.range / cycles.range[0]) ** slope, 1e-300)
        cycles = replace(cycles, count=_round_with_carry(cycles.count, damage_each))
    return cycles[cycles.count > 0]


@heavy_kernel
def _choose_edges(low: Floats, high: Floats, on_rise: Flags, frame: int, rng: np.random.Generator) -> Ints:
    """Choose for each cycle the edge (the rising or falling half of a larger cycle) into which it is inserted.

    The first `frame` entries of the arrays are not cycles, but the given rises and falls of the residue. An edge is
    returned as twice the index of its cycle, plus one for the rising half.
    """
    edge = np.full(low.size, -2)
    widest = int(np.argmax(high[:frame] - low[:frame]))
    for node in range(frame, low.size):
        parent = widest
        for _ in range(_TRIES):
            parent = int(rng.random() * node)
            if low[parent] <= low[node] and high[node] <= high[parent]:
                break
        while parent >= 0 and not (low[parent] <= low[node] and high[node] <= high[parent]):
            parent = edge[parent] // 2
        parent = widest if parent < 0 else parent
        if frame == 2 and parent < 2 and high[0] == high[1] and low[0] == low[1]:
            parent = 0 if on_rise[0] == on_rise[node] else 1
        if parent < frame:
            on_rise[node] = on_rise[parent]
        edge[node] = 2 * parent + on_rise[node]
    return edge


@heavy_kernel
def _walk(frame: Floats, low: Floats, high: Floats, on_rise: Flags, children: Ints, first: Ints) -> Floats:
    """Return the turning points in time order, with each cycle inserted into the larger cycle that was chosen for it."""
    points = np.empty(frame.size + 2 * children.size)
    points[0], size = frame[0], 1
    for root in range(frame.size - 1):
        edge = 2 * root + on_rise[root]
        stack = [(edge, first[edge])]
        while stack:
            edge, place = stack.pop()
            node = edge // 2
            if place < first[edge + 1]:
                child = children[place]
                points[size] = high[child] if on_rise[child] else low[child]
                size += 1
                back = 2 * child + 1 - on_rise[child]
                stack.append((edge, place + 1))
                stack.append((back, first[back]))
            elif node >= frame.size - 1 and edge % 2 != on_rise[node]:
                # The cycle has swung back, and now continues in the direction from which it came.
                points[size] = low[node] if on_rise[node] else high[node]
                size += 1
                stack.append((edge ^ 1, first[edge ^ 1]))
        points[size] = frame[root + 1]
        size += 1
    return points


def random_sequence(
    cycles: Cycles, rng: np.random.Generator, residue: Floats | None = None
) -> tuple[Floats, Cycles]:
    """Return a random sequence of turning points for `cycles`, whose counts must be whole numbers.

    The sequence runs through the given `residue`, or else from its highest peak back to that peak. The second result
    holds the one cycle, if any, that had to be added to span all the others.
    """
    if cycles.total > MAX_CYCLES:
        raise SignalError(
            f"A history of {cycles.total:,.0f} cycles is too long, because the limit is {MAX_CYCLES:,}. Omit the small cycles "
            "with `shorten`, or build one block from cycles.scaled(1 / repeats)."
        )
    rows = rng.permutation(np.repeat(np.arange(len(cycles)), cycles.count.astype(np.int64)))
    rows = rows[np.argsort(-cycles.range[rows], kind="stable")]
    added = cycles[:0]
    if residue is None:
        lowest, highest = cycles.extremes
        residue = np.array([highest, lowest, highest])
        valleys, peaks = np.minimum(cycles.start, cycles.end), np.maximum(cycles.start, cycles.end)
        spanning = np.flatnonzero((valleys[rows] == lowest) & (peaks[rows] == highest))
        rows = np.delete(rows, spanning[:1])
        if not spanning.size:
            added = Cycles(residue[:1], residue[1:2], np.ones(1), unit=cycles.unit)
    start, end = np.append(residue[:-1], cycles.start[rows]), np.append(residue[1:], cycles.end[rows])
    low, high, edges = np.minimum(start, end), np.maximum(start, end), residue.size - 1
    # A falling cycle interrupts a rise. Cycles that all point one way have no direction of their own.
    on_rise = start > end
    if rows.size and np.ptp(on_rise[edges:].astype(int)) == 0:
        on_rise = rng.random(start.size) < 0.5
    on_rise[:edges] = end[:edges] > start[:edges]
    edge = _choose_edges(low, high, on_rise, edges, rng)[edges:]
    order = np.lexsort((np.where(on_rise, high, -low)[edges:], edge))
    first = np.searchsorted(edge[order], np.arange(2 * low.size + 1))
    return _walk(residue, low, high, on_rise, order + edges, first), added
