"""The larger loads that a life will bring, as rarely played copies of the severest stretches.

A copy is the stretch around the peak and the valley of a large cycle, with all channels multiplied by one factor. So the
channels keep their phase. A linear programme chooses how often each copy is played. It matches the damage of the extrapolated
life at the part's slope and at steeper slopes. The steeper slopes weigh the largest cycles most, so the spectra match too.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from loadspec.base.checks import Floats
from loadspec.bench.multichannel.life import Gauge, MultichannelLife
from loadspec.bench.multichannel.playlist import Arranger, DriveFile, mixed
from loadspec.counting.directions import summed
from loadspec.counting.rainflow import rainflow_positions
from loadspec.counting.tallies import tally

STEEPER = np.array([1.6, 2.4, 3.6])  # The spectra are matched at these multiples of the highest slope.
_FOR_CHANNEL, _FOR_DIRECTION = (
    12,
    2,
)  # So many of the largest cycles of each channel and direction may be copied.
_STEP = 0.88  # The factors on the copies of one stretch fall in steps of this ratio.
_MOST_GROWTH = (
    1.5  # A stretch grows by at most this many times the growth of the largest amplitude of any channel.
)
# These are the costs in the linear programme. They rank the aims: first the damage of the channels, then their spectra, then
# the other directions, then the measured loads as often as they occur, and at last a short test.
_CHANNEL, _SPECTRUM, _DIRECTION, _FEWER, _TIME = 300.0, 20.0, 1.0, 3.0, 1.0
_FEWEST = 0.3  # The conditions keep at least this share of their repeats.
_CORRECTIONS = 8


class Copy(NamedTuple):
    """Ranges of samples of a drive `file`. All channels are multiplied by `scale`, and then each gets its `offset`."""

    file: DriveFile
    ranges: tuple[tuple[int, int], ...]
    scale: float = 1.0
    offset: Floats | float = 0.0

    @property
    def values(self) -> Floats:
        """The samples of the stretches, laid end to end."""
        values = np.hstack([self.file.values[:, start:stop] for start, stop in self.ranges])
        return (self.scale * values.T + self.offset).T

    def inside(self, scale: float, mean: Floats, box: Floats) -> "Copy":
        """Return the stretches scaled about the `mean` loads, and moved if they would leave a channel's two loads in `box`."""
        values, offset = scale * self.values, (1 - scale) * mean
        offset = np.minimum(
            np.maximum(offset, box[:, 0] - values.min(axis=1)), box[:, 1] - values.max(axis=1)
        )
        return self._replace(scale=float(scale), offset=offset)


@dataclass(frozen=True)
class WithLargeLoads:
    """The `repeats` of all files of a test, and how often it plays each of the `copies`."""

    repeats: dict[DriveFile, int]
    copies: list[tuple[Copy, int]]


def _severest(files: Sequence[DriveFile], weights: Floats, margin: int) -> list[Copy]:
    """Return the stretches around the largest cycles of each direction, with `margin` samples on both sides of each end."""
    found = {}
    for row, direction in enumerate(weights):
        most, largest = _FOR_CHANNEL if row < weights.shape[1] else _FOR_DIRECTION, []
        for number, file in enumerate(files):
            cycles, *ends = rainflow_positions(summed(file.values, direction), "repeat")
            largest += [
                (cycles.amplitude[n], number, *sorted(at[n] for at in ends))
                for n in np.argsort(cycles.amplitude)[-most:]
            ]
        for _, number, first, second in sorted(largest)[-most:]:
            file = files[number]
            (start, stop), (later, end) = (
                (max(int(at) - margin, 0), min(int(at) + margin + 1, len(file))) for at in (first, second)
            )
            ranges = ((start, end),) if later - stop < 2 * margin else ((start, stop), (later, end))
            found[number, first, second] = Copy(file, ranges)
    return list(found.values())


def _box(life: MultichannelLife, files: Sequence[DriveFile]) -> tuple[Floats, Floats]:
    """Return the lowest and highest load that a copy may have in each channel, and the measured range of each channel."""
    assert life.reach is not None and life.limits is not None
    low, high = (
        np.min([f.values.min(axis=1) for f in files], axis=0),
        np.max([f.values.max(axis=1) for f in files], axis=0),
    )
    width = np.maximum(np.diff(life.reach)[:, 0], high - low)
    # The largest cycle must enclose the measured loads. Otherwise, it would form an even larger cycle with them.
    start = np.clip(life.reach[:, 0], high - width, low)
    start = np.minimum(
        np.maximum(start, life.limits[:, 0]), np.maximum(life.limits[:, 1] - width, life.limits[:, 0])
    )
    return np.column_stack([start, np.minimum(start + width, life.limits[:, 1])]), high - low


def _largest_scales(
    life: MultichannelLife, stretches: Sequence[Copy], box: Floats, measured: Floats
) -> Iterator[float]:
    """Yield the largest factor on each stretch that keeps all channels within their loads and their rates."""
    assert life.max_rate is not None
    width = np.diff(box)[:, 0]
    most = _MOST_GROWTH * np.max(width[measured > 0] / measured[measured > 0])
    for stretch in stretches:
        steps = np.max(
            [np.abs(np.diff(stretch.file.values[:, a:b])).max(axis=1) for a, b in stretch.ranges], axis=0
        )
        needs, room = (
            np.append(np.ptp(stretch.values, axis=1), steps / life.step),
            np.append(width, life.max_rate),
        )
        yield float(np.min(room[needs > 0] / needs[needs > 0], initial=most))


def _files(copies: Sequence[tuple[Copy, int]], arranger: Arranger) -> dict[DriveFile, int]:
    """Gather the copies into files that are played 1, 10, 100 times and so on.

    For example, a copy that is needed 32 times is twice in the first file, and three times in the second.
    """
    files: dict[DriveFile, int] = {}
    for power in range(len(str(max((count for _, count in copies), default=0)))):
        if members := [(copy, digit) for copy, count in copies if (digit := count // 10**power % 10)]:
            played = [copy for turn in range(9) for copy, digit in members if turn < digit]
            edges = np.cumsum([0, *(stop - start for copy in played for start, stop in copy.ranges)])
            values = np.hstack([copy.values for copy in played])
            file = arranger.file("large loads", str(power), values, np.column_stack([edges[:-1], edges[1:]]))
            files[replace(file, name=f"large loads {len(files) + 1}")] = 10**power
    return files


class _Aims(NamedTuple):
    """The lowest and the highest damage ratio that is wanted in each direction and at each slope, and the cost of a miss."""

    low: Floats
    high: Floats
    cost: Floats

    @classmethod
    def of(cls, arranger: Arranger, own_slopes: int, ratios: tuple[float, float]) -> "_Aims":
        slopes, (low, high) = arranger.gauge.slopes, ratios
        is_channel = (np.arange(len(arranger.due)) < arranger.gauge.scales.size)[:, None]
        is_steeper, power = (
            np.arange(slopes.size) >= own_slopes,
            np.maximum(slopes / slopes[own_slopes - 1], 1),
        )
        # A channel aims at the middle of the range, because the linear programme is not exact.
        near = np.where(is_channel & ~is_steeper, (high - low) / 6, 0)
        cost = np.where(is_channel, np.where(is_steeper, _SPECTRUM, _CHANNEL), _DIRECTION) / power**2
        lowest = np.where(is_steeper, 1.0, low + near)
        return cls(*(table[arranger.held] for table in (lowest, (high - 3 * near) ** power, cost)))

    def miss(self, ratios: Floats) -> float:
        return float(self.cost @ (np.maximum(self.low - ratios, 0) + np.maximum(ratios - self.high, 0)))

    def solved(self, supply: Floats, offset: Floats, cost: Floats, bounds: Floats) -> Floats:
        """Return how often to use each column of `supply`, within its `bounds`, so that `supply @ x + offset` misses least."""
        from scipy import sparse
        from scipy.optimize import linprog

        # Each row has three further unknowns: the ratio within its bounds, what is too little, and what is too much.
        one, size, norms = sparse.identity(len(supply)), len(supply), supply.max(axis=0)
        found = linprog(
            np.concatenate([cost / norms, np.zeros(size), self.cost, self.cost]),
            A_eq=sparse.hstack([sparse.csr_array(supply / norms), -one, one, -one]),
            b_eq=-offset,
            bounds=np.vstack(
                [
                    bounds * norms[:, None],
                    np.column_stack([self.low, self.high]),
                    np.tile([0, np.inf], (2 * size, 1)),
                ]
            ),
        )
        return found.x[: cost.size] / norms


def with_large_loads(
    life: MultichannelLife,
    plain: Arranger,
    repeats: Mapping[DriveFile, int],
    rounds: int,
    margin: int,
    ratios: tuple[float, float],
) -> WithLargeLoads:
    """Add copies to the `repeats` of a test for the repeated record, so that the test follows the extrapolated life."""
    assert life.extrapolated
    own, conditions = plain.gauge, [file for file in repeats if file.kind == "condition"]
    events = {file: count for file, count in repeats.items() if file.kind == "event"}
    gauge = Gauge(own.scales, np.append(own.slopes, own.slopes[-1] * STEEPER), own.directions[: own.listed])
    due = life.lives * gauge.of_spectra(life.extrapolated)
    due += sum(count * gauge.count(file.values).repeated for file, count in events.items())
    arranger = Arranger(gauge, due, plain.step, plain.steepest, plain.home)
    # A direction that matters at the part's slope matters at the steeper slopes too.
    arranger.held = held = np.broadcast_to(
        arranger.held[:, : own.slopes.size].sum(axis=1, keepdims=True) > 0, due.shape
    )
    aims, (box, measured) = _Aims.of(arranger, own.slopes.size, ratios), _box(life, conditions)

    stretches, copies, columns = _severest(conditions, gauge.weights, margin), list[Copy](), []
    tops, means = (
        _largest_scales(life, stretches, box, measured),
        {file: file.values.mean(axis=1) for file in conditions},
    )
    for stretch, top in zip(stretches, tops, strict=True):
        damage = tally(stretch.values, gauge.weights, gauge.slopes).repeated / np.where(held, due, 1)
        for scale in top * _STEP ** np.arange(max(np.log(top) / -np.log(_STEP), 0) + 1):
            copies.append(stretch.inside(scale, means[stretch.file], box))
            columns.append((damage * scale**gauge.slopes)[held])
    base = sum(repeats[file] * gauge.count(file.values).repeated for file in conditions)
    supply = np.column_stack([*columns, np.asarray(base)[held] / due[held]])
    samples = sum(repeats[file] * len(file) for file in conditions)
    cost = np.append([_TIME * copy.values.shape[1] / samples for copy in copies], -_FEWER)
    bounds = np.array([*([0, np.inf] for _ in copies), [_FEWEST, 1]])
    bounds[_for_largest(copies, supply, np.diff(box)[:, 0], measured), 0] = max(round(life.lives), 1)

    used, best, least = np.arange(cost.size), WithLargeLoads(dict(repeats), []), np.inf
    offset = sum(
        (n * gauge.count(f.values).repeated[held] / due[held] for f, n in events.items()),
        np.zeros(len(supply)),
    )
    for attempt in range(_CORRECTIONS):
        *counts, share = found = aims.solved(supply[:, used], offset, cost[used], bounds[used])
        chosen = [(copies[n], round(count)) for n, count in zip(used, counts, strict=False) if round(count)]
        trial = (
            {file: max(round(share * repeats[file]), 1) for file in conditions}
            | events
            | _files(chosen, arranger)
        )
        reached = arranger.ratios(mixed(trial, rounds))
        if aims.miss(reached) < least:
            best, least = WithLargeLoads(trial, chosen), aims.miss(reached)
        # Peaks and valleys of different copies form cycles too, and the next attempt allows for their damage.
        offset += (reached - supply[:, used] @ found - offset) / (1 + attempt / 2)
        if (
            attempt == 1
        ):  # From here on only the numbers of the chosen copies change, so that the attempts settle.
            used = used[found > 0]
    return best


def _for_largest(copies: Sequence[Copy], supply: Floats, wanted: Floats, measured: Floats) -> list[int]:
    """Return the numbers of the copies that give each channel its largest amplitude.

    Of the copies that come about equally near to it, the one is taken that overloads the other directions least.
    """
    reach, overload = np.array([np.ptp(copy.values, axis=1) for copy in copies]), supply[:, :-1].max(axis=0)
    chosen: list[int] = []
    for channel in np.flatnonzero(wanted > 1.01 * measured):
        is_near = reach[:, channel] >= reach[:, channel].max() * 0.98
        if not is_near[chosen].any():
            chosen.append(
                int(
                    np.where(
                        is_near,
                        overload * (reach[:, channel].max() / np.maximum(reach[:, channel], 1e-300)) ** 20,
                        np.inf,
                    ).argmin()
                )
            )
    return chosen
