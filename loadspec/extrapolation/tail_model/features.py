"""Statistics of a record's large cycles, which predict the largest cycles of a life. They use no fitted constant."""

from typing import NamedTuple

import numpy as np

from loadspec.base.checks import Floats, Ints
from loadspec.counting.cycles import Cycles
from loadspec.counting.large_cycles import LARGE, USUAL_SLOPE, smooth_step

# These widths belong to the form of the model. The chapter "The tail model" says how they were chosen.
_LEVELS, _LEVEL_WIDTH = (0.35, 0.55, 0.75), 0.3  # shares of the largest amplitude
_NEAR, _VERY_NEAR = 1 / 20, 1 / 80  # shares of the largest range
# A smaller cycle's peak and valley are moved inward by this multiple of (largest amplitude - its amplitude).
_HANDOVER = 3
_NEIGHBOURS = 10  # large cycles; over this distance the kernel falls by the factor e
_IN_ORDER = 600  # Binning keeps at least so many of the largest cycles exact, with their positions.
# These are the median clustering and burst of the real records, from tests/benchmarks/fit_tail.py.
USUAL_ORDER = 0.0, 2.8


class Features(NamedTuple):
    """The statistics that predict how much the largest cycle grows in a longer life. They have no unit, and use large cycles.

    Attributes
    ----------
    events : float
        The number of large cycles. A cycle starts to count at 15% of the largest amplitude, and counts fully from 35%.
    company : float
        The damage of the other large cycles, divided by that of the largest one. It is 0 if that cycle stands alone.
    curvature : float
        How the cumulative spectrum bends, from -1 to 1. It is negative for a Gaussian load, and positive for rare blows.
    kurtosis : float
        The mean fourth power of the large amplitudes, divided by their squared mean square. Rare blows make it large.
    wander : float
        The standard deviation of the cycles' means, divided by the largest amplitude.
    returns : float
        How many cycles come back close to the ends of the largest cycle. It is the geometric mean of both ends.
    clustering : float
        The correlation between the amplitude of a cycle and the amplitudes of its neighbours in time.
    burst : float
        How many of the most damaging cycles come together in time. It is 1 if each of them stands alone.
    crowding_low, crowding_high : float
        How many cycles end almost exactly at the valley, and at the peak, of the largest cycle.
    """

    events: float
    company: float
    curvature: float
    kurtosis: float
    wander: float
    returns: float
    clustering: float
    burst: float
    crowding_low: float
    crowding_high: float


def _large(cycles: Cycles) -> tuple[Ints, Cycles, Floats]:
    """Return the row numbers of the large cycles, those cycles, and a weighted count for each row.

    The weight rises from 0 at 15% of the largest amplitude to 1 at 35%.
    """
    size = cycles.amplitude / cycles.max_amplitude
    rows = np.flatnonzero((size > LARGE[0]) & (cycles.count > 0))
    return rows, cycles[rows], cycles.count[rows] * smooth_step(size[rows], *LARGE)


def centre_of(cycles: Cycles) -> float:
    """Return the level about which the large cycles swing."""
    _, large, weight = _large(cycles)
    return float(np.average(large.mean, weights=weight * (large.amplitude / large.max_amplitude) ** 2))


def features_of(cycles: Cycles, positions: Floats | None) -> Features:
    """Return the statistics (`Features`) of the large cycles.

    `positions` says when each cycle starts and ends. Without it, the two statistics of the order in time get typical
    values.
    """
    rows, large, weight = _large(cycles)
    largest = large.max_amplitude
    size = large.amplitude / largest
    low, middle, high = (
        large.count @ smooth_step(size, level - _LEVEL_WIDTH / 2, level + _LEVEL_WIDTH / 2)
        for level in _LEVELS
    )
    offsets = (large.mean - np.average(large.mean, weights=weight)) / largest
    # In one recording, the largest cycle has both extremes. In several, a slightly smaller cycle may reach further.
    # Its end then counts in part, so that nothing jumps when it becomes the largest.
    distances = [
        np.abs(ends - np.max(ends - _HANDOVER * largest * (1 - size))) / (2 * largest)
        for ends in (large.amplitude - large.mean, large.amplitude + large.mean)
    ]
    near, very_near = (
        [float(weight @ np.exp(-gap / width)) for gap in distances] for width in (_NEAR, _VERY_NEAR)
    )
    damage = size**USUAL_SLOPE
    # The largest cycle may count less than once, as it does if it belongs to a rare condition.
    of_largest = np.max(np.minimum(weight, 1) * damage)
    return Features(
        float(weight.sum()),
        max(float(weight @ damage / of_largest) - 1, 0.0),
        float(np.tanh(np.log(low * high / middle**2))),
        float(np.average(size**4, weights=weight) / np.average(size**2, weights=weight) ** 2),
        float(np.sqrt(np.average(offsets**2, weights=weight))),
        float(np.sqrt(near[0] * near[1])),
        *(USUAL_ORDER if positions is None else _order_in_time(size, large.count, positions[rows].mean(1))),
        *very_near,
    )


def _order_in_time(size: Floats, count: Floats, position: Floats) -> tuple[float, float]:
    """Return two measures of how the large cycles group together in time: `clustering` and `burst` of `Features`.

    Distances in time are counted in large cycles, so a pause changes nothing.
    """
    events = count @ smooth_step(size, *LARGE)
    places = [_IN_ORDER // 2, _IN_ORDER - 1]
    middle, last = -np.partition(np.append(-size, np.zeros(_IN_ORDER)), places)[places]
    low = max(LARGE[0], last)
    high = max(LARGE[1], middle, low + 1e-9)
    rows = np.flatnonzero(size > low)
    if rows.size < 2:
        return 0.0, 1.0
    rows = rows[np.lexsort((size[rows], position[rows]))]
    size, count = size[rows], count[rows]
    weight = count * smooth_step(size, low, high)
    clock, length = (np.cumsum(weight) - weight / 2) / _NEIGHBOURS, weight.sum() / _NEIGHBOURS

    deviation = np.log(size) - np.average(np.log(size), weights=weight * size)
    terms = weight * size * deviation
    # The small addition brings the correlation to zero where the amplitudes are almost equal.
    clustering = _with_neighbours(terms, clock, length) / (2 * _NEIGHBOURS) / (terms @ deviation + 0.2)

    # In a long record, the large cycles that are not among these rows also lie between them.
    damage, stretch = weight * size**USUAL_SLOPE, events / weight.sum()
    burst = 1 + _with_neighbours(damage, clock * stretch, length * stretch) / (damage @ damage)
    return float(clustering), float(burst)


def _with_neighbours(values: Floats, clock: Floats, length: float) -> float:
    """Return the sum of value × value × exp(-distance) over all pairs of different cycles, with each pair taken twice.

    The record is taken as repeated, so the rising `clock` runs round a circle of this `length`. The distance is the
    shorter way round. Running sums give the result without a table of all pairs.
    """
    running = [0.0]
    for value, decay in zip(values.tolist(), np.exp(-np.diff(clock)).tolist(), strict=False):
        running.append((running[-1] + value) * decay)
    earlier, first = np.array(running), np.searchsorted(clock, clock - length / 2)
    near = earlier - earlier[first] * np.exp(clock[first] - clock)
    far = np.append(0, np.cumsum(values * np.exp(-clock)))[first] * np.exp(clock - length)
    return float(2 * values @ (near + far))
