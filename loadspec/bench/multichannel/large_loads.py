"""Add the larger loads that a life will bring to a test, as rarely played copies of its severest stretches.

A linear programme chooses how often each copy is played. It matches the damage of the extrapolated life at the part's slope
and at steeper slopes. The steeper slopes weigh the largest cycles most, so the spectra match too.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from loadspec.base.checks import Floats
from loadspec.bench.multichannel.copies import NEAR, Copier, Copy
from loadspec.bench.multichannel.life import Gauge, MultichannelLife
from loadspec.bench.multichannel.playlist import Arranger, DriveFile, mixed
from loadspec.counting.tallies import tally

_STEEPER = np.array([1.6, 2.4, 3.6])  # The spectra are matched at these multiples of the highest slope.
# These are the costs of a miss in the linear programme. They only rank the aims: first the damage of the channels, then the
# measured loads as often as they occur, then the spectra of the channels, then the other directions.
_CHANNEL, _FEWER, _SPECTRUM, _DIRECTION = 1000.0, 100.0, 20.0, 1.0
# Damage from copies costs more than damage from further repeats of the conditions, because copies bend the spectrum.
_COPIED, _MORE = 10.0, 1.0
_WORST = 30.0  # A miss in the direction with the most damage costs this much more than one in a direction with little.
_TOO_LITTLE = 3.0  # Too little damage costs this many times as much as too much.
# The conditions keep at least the first share of their repeats, and get at most the second share in addition.
_FEWEST, _MOST_ADDED = 0.3, 0.08
_CORRECTIONS = 8  # The linear programme is solved so many times, and corrected by an exact count each time.

Counted = list[tuple[Copy, int]]


def _files(copies: Counted, arranger: Arranger) -> dict[DriveFile, int]:
    """Gather the copies into files that are played 1, 10, 100 times and so on.

    For example, a copy that is needed 32 times is twice in the first file, and three times in the second. The copies of a file
    that lies far from the home loads get files of their own, so that they need not return there after each repeat.
    """
    groups: dict[DriveFile | None, Counted] = {}
    for copy, count in copies:
        groups.setdefault(copy.file if copy.file.ramps else None, []).append((copy, count))
    files: dict[DriveFile, int] = {}
    for power in range(len(str(max((count for _, count in copies), default=0)))):
        for source, group in groups.items():
            if played := [
                copy for turn in range(9) for copy, count in group if turn < count // 10**power % 10
            ]:
                edges = np.cumsum([0, *(stop - start for copy in played for start, stop in copy.ranges)])
                values = np.hstack([copy.values for copy in played])
                ranges, in_a_row = np.column_stack([edges[:-1], edges[1:]]), 10**power - 1 if source else 0
                file = arranger.file("large loads", "large loads", values, ranges, in_a_row)
                files[replace(file, part=len(files) + 1)] = 10**power
    return files


class _Aims(NamedTuple):
    """The lowest and the highest damage ratio that is wanted in each direction and at each slope, and the cost of a miss."""

    low: Floats
    high: Floats
    cost: Floats

    @classmethod
    def of(cls, arranger: Arranger, ratios: tuple[float, float]) -> "_Aims":
        slopes, (low, high) = arranger.gauge.slopes, ratios
        is_channel = (np.arange(len(arranger.due)) < arranger.gauge.scales.size)[:, None]
        # At a steeper slope, the same error of the amplitudes changes the damage more.
        power = np.append(np.ones(slopes.size - _STEEPER.size), _STEEPER)
        # A channel keeps away from its bounds, because the linear programme is not exact.
        margin = np.where(is_channel & (power == 1), (high - low) / 6, 0)
        others = _DIRECTION + _WORST * (arranger.due[:, :1] / arranger.due[:, 0].max()) ** 2 * (power == 1)
        cost = np.where(is_channel, np.where(power > 1, _SPECTRUM, _CHANNEL), others) / power**2
        return cls(*(table[arranger.held] for table in (low + margin, (high - 2 * margin) ** power, cost)))

    def miss(self, ratios: Floats) -> float:
        return float(self.cost @ np.maximum(_TOO_LITTLE * (self.low - ratios), ratios - self.high).clip(0))

    def solved(self, supply: Floats, offset: Floats, cost: Floats, bounds: Floats) -> Floats:
        """Return how often to use each column of `supply`, within its `bounds`, so that `supply @ x + offset` misses least."""
        from scipy import sparse
        from scipy.optimize import linprog

        # Each row has three further unknowns: the ratio within its bounds, what is too little, and what is too much.
        one, size, norms = sparse.identity(len(supply)), len(supply), supply.max(axis=0)
        ends = (
            bounds * norms[:, None],
            np.column_stack([self.low, self.high]),
            np.tile([0, np.inf], (2 * size, 1)),
        )
        found = linprog(
            np.concatenate([cost / norms, np.zeros(size), _TOO_LITTLE * self.cost, self.cost]),
            A_eq=sparse.hstack([sparse.csr_array(supply / norms), -one, one, -one]),
            b_eq=-offset,
            bounds=np.vstack(ends),
        )
        return found.x[: cost.size] / norms


def _for_largest(copies: Sequence[Copy], overload: Floats, copier: Copier) -> list[int]:
    """Return the numbers of the copies that give each channel its largest amplitude.

    Of the copies that come about equally near to it, the one is taken that has the smallest `overload`.
    """
    reach, chosen = np.array([np.ptp(copy.values, axis=1) for copy in copies]), list[int]()
    for channel in copier.growing:
        is_near = reach[:, channel] >= NEAR * reach[:, channel].max()
        if not is_near[chosen].any():
            chosen.append(int(np.where(is_near, overload, np.inf).argmin()))
    return chosen


def with_large_loads(
    life: MultichannelLife,
    plain: Arranger,
    repeats: Mapping[DriveFile, int],
    rounds: int,
    margin: int,
    ratios: tuple[float, float],
) -> tuple[dict[DriveFile, int], Counted, int]:
    """Add copies to the `repeats` of a test for the repeated record, so that the test follows the extrapolated life.

    Return the repeats of all files, how often each copy is played, and the number of `rounds`, which may have fallen.
    A copy has `margin` samples around each peak.
    """
    assert life.extrapolated
    own = plain.gauge
    conditions, events = (
        {file: n for file, n in repeats.items() if file.kind == kind} for kind in ("condition", "event")
    )
    gauge = Gauge(own.scales, np.append(own.slopes, own.slopes[-1] * _STEEPER))
    of_conditions, of_events = (
        gauge.of_repeated((file.samples, n) for file, n in files.items()) for files in (conditions, events)
    )
    due = life.lives * gauge.of_spectra(life.extrapolated) + of_events
    arranger = Arranger(gauge, due, plain.step, plain.steepest, plain.home)
    # A direction that matters at the part's slope matters at the steeper slopes too.
    arranger.held = held = np.tile(
        arranger.held[:, : own.slopes.size].sum(axis=1, keepdims=True) > 0, gauge.slopes.size
    )

    copier = Copier(life, list(conditions), margin)
    outermost = copier.outermost()
    copies = [*outermost, *copier.copies(gauge.weights)]
    columns = [tally(copy.values, gauge.weights, gauge.slopes).repeated[held] for copy in copies]
    # The last two unknowns are the share of their repeats that the conditions keep, and the share that they get in addition.
    supply = np.column_stack([*columns, of_conditions[held], of_conditions[held]]) / due[held][:, None]
    cost = np.append(_COPIED * supply[:: gauge.slopes.size, :-2].mean(axis=0), [-_FEWER, _MORE])
    bounds = np.array([*([0, np.inf] for _ in copies), [_FEWEST, 1], [0, _MOST_ADDED]])
    forced = [*range(len(outermost)), *_for_largest(copies, supply[:, :-2].max(axis=0), copier)]
    bounds[forced, 0] = max(round(life.lives), 1)

    is_channel = np.zeros(held.shape, bool)
    is_channel[: own.scales.size, : own.slopes.size] = True
    is_channel = is_channel[held]
    aims, attempts = _Aims.of(arranger, ratios), []
    used, offset = np.arange(cost.size), of_events[held] / due[held]
    for attempt in range(_CORRECTIONS):
        *counts, kept, added = found = aims.solved(supply[:, used], offset, cost[used], bounds[used])
        chosen = [(copies[n], round(count)) for n, count in zip(used, counts, strict=False) if round(count)]
        trial = {file: max(round((kept + added) * count), 1) for file, count in conditions.items()}
        trial |= events | _files(chosen, arranger)
        rounds = rounds if attempt else min(rounds, arranger.rounds(trial, *ratios, is_channel))
        reached = arranger.ratios(mixed(trial, rounds))
        attempts.append((aims.miss(reached), trial, chosen))
        # Peaks and valleys of different copies form cycles too, and the next attempt allows for their damage.
        offset = offset + (reached - supply[:, used] @ found - offset) / (1 + attempt / 2)
        if attempt == 1:  # From here on, no other copies are chosen, so that the attempts settle.
            used = used[(found > 0) | (used >= len(copies))]
    return *min(attempts, key=lambda attempt: attempt[0])[1:], rounds
