"""What a real life could show, given the record: its damage, its largest amplitude and its spectrum.

The largest amplitude follows the law of `growth.side_growths`. The logarithm of the damage is normal on either side
of the tail model's estimate, with a spread of its own on each side.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from loadspec.base.checks import Floats, Ints
from loadspec.base.kernels import kernel
from loadspec.conditioning.saturation import Stops, is_natural, spans
from loadspec.counting.cycles import Cycles, powered
from loadspec.counting.large_cycles import working_counts, working_positions
from loadspec.counting.spectrum import CumulativeSpectrum, cumulative_spectrum, damage_above, reaching
from loadspec.extrapolation import normal
from loadspec.extrapolation.job import Job
from loadspec.extrapolation.tail_model import growth, spectrum
from loadspec.extrapolation.tail_model.spectrum import Tail
from loadspec.fatigue.damage import pseudo_damage

DRAWS = 4000
PARTS = 60  # of a record; they are also taken three and six together
IN_TAIL = 3  # cycles of each record's length, whose damage is as uncertain as the largest amplitude


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """The `damage` and `max_amplitude` of equally likely lives, rising. `bounds` are the limits that they keep to.

    `prior_only` says that the record has too few large cycles, so that the spreads come mostly from other loads.
    The rest is the estimated spectrum, at falling `levels`: the `cycles` at or above each, how rare that is, and the
    spreads of the cycles' logarithm.
    """

    damage: Floats
    max_amplitude: Floats
    bounds: Stops
    prior_only: bool
    levels: Floats
    cycles: Floats
    rarity: Floats
    spreads: Floats

    guessed = property(lambda self: self.prior_only)  # its released name

    def band(self, amplitudes: Floats, confidence: float) -> tuple[Floats, Floats]:
        """The fewest and most cycles that a life has at or above each amplitude."""
        sides = []
        for chance, spread in zip((0.5 - confidence / 2, 0.5 + confidence / 2), self.spreads, strict=True):
            largest = float(np.quantile(self.max_amplitude, chance, method="nearest"))
            levels = np.minimum.accumulate(self.levels * (largest / self.levels[0]) ** self.rarity)
            cycles = np.maximum.accumulate(
                np.log(self.cycles) + normal.quantile(chance) * spread * (1 - self.rarity)
            )
            sides.append(np.exp(np.interp(amplitudes, levels[::-1], cycles[::-1])) * (amplitudes <= largest))
        return np.minimum(*sides), np.maximum(*sides)


def rarity(cycles_above: Floats, factor: float) -> Floats:
    """From 1 for the life's largest cycle to 0 for those that each record's length holds several of."""
    return np.clip(1 - np.log(np.maximum(cycles_above, 1)) / np.log(IN_TAIL * max(factor, 1)), 0, 1)


def scaled_within(cycles: Cycles, times: Floats, centre: float, bounds: Stops) -> Cycles:
    """Cycles scaled about the `centre`. An end that meets a bound stops there."""
    start, end = (centre + times * (own - centre) for own in (cycles.start, cycles.end))
    return replace(cycles, start=start, end=end).clipped(*bounds)


@kernel
def _part_sums(values: Floats, positions: Floats) -> Floats:
    """Sum a quantity over the `PARTS` of the record. Each cycle is shared between its two ends."""
    sums = np.zeros(PARTS)
    for i in range(values.size):
        for side in range(2):
            sums[int(min(positions[i, side] * PARTS, PARTS - 1))] += values[i] / 2
    return sums


def relative_scatter(values: Floats, job: Job) -> float:
    """The standard error of the life's sum of `values`, over that sum, from the scatter between parts of the record.

    Longer parts take in more of the dependence but give a rougher figure, so the largest of three is taken.
    """
    return _scatters(job, [(slice(None), values)])[0]


def _scatters(job: Job, sums: Iterable[tuple[Ints | slice, Floats | float]]) -> list[float]:
    """`relative_scatter` of several sums, each of some values in some rows."""
    recurring, positions, found = job.recurring, job.positions, []
    weighted, expected = recurring * job.cycles.count, np.ones(PARTS)
    if positions is not None:
        working = working_counts(job.cycles, recurring)
        positions = working_positions(positions, working)
        # That a part is weighted more is known, and so is no scatter.
        own, counted = (_part_sums(counts, positions) for counts in (recurring * working, working))
        expected = np.divide(own, counted, np.full(PARTS, own.sum() / counted.sum()), where=counted > 0)
    for rows, values in sums:
        terms = weighted[rows] * values
        if (total := float(np.sum(terms))) == 0:
            found.append(0.0)
        elif positions is None:  # with the order unknown, large cycles are taken to come in twos
            found.append(float(np.sqrt(2 * np.sum(terms * recurring[rows] * values))) / total)
        else:
            rest = _part_sums(terms, positions[rows]) / total - expected / expected.sum()
            found.append(
                max(
                    float(np.sqrt(np.sum(rest.reshape(-1, n).sum(1) ** 2) / (1 - n / PARTS)))
                    for n in (1, 3, 6)
                )
            )
    return found


def ingredients(job: Job, tail: Tail, life: CumulativeSpectrum) -> tuple[float, float]:
    """The scatter of the damage between stretches, and the slope times the share of it that the largest cycles do."""
    each = powered(job.cycles.amplitude / job.cycles.max_amplitude, job.slope)
    scatter = relative_scatter(each, job) * np.sqrt(1 + 1 / max(tail.factor, 1))
    share = np.interp(
        IN_TAIL * tail.factor, np.append(0, life.cycles), np.append(0, damage_above(life, job.slope))
    )
    return float(scatter), job.slope * float(share)


def _doubted_limits(job: Job, chance: Floats) -> tuple[Any, Any]:
    """For each life. A soft stop is put a margin beyond the record's extreme, and may lie from none to twice that beyond."""
    low, high = (
        stop + (2 * chance - 1) * (stop - extreme)
        if np.isfinite(stop) and not is_natural(stop, job.cycles.unit)
        else stop
        for stop, extreme in zip(job.stops, job.cycles.extremes, strict=True)
    )
    return np.maximum(low, job.limits[0]), np.minimum(high, job.limits[1])


def _largest_amplitudes(job: Job, tail: Tail, chances: Floats, severity: Floats) -> Floats:
    """Return the largest amplitude of each life. `severity` is the logarithm of how much harsher its driver is."""
    law = job.stationary, growth.CONSTANTS
    grown = growth.side_growths(tail.features, tail.factor, chances, *law)
    median = growth.side_growths(tail.features, tail.factor, np.array([0.5]), *law)
    # Where the cycles recur by unequal factors, the largest one grows by another amount than the law says.
    if median.max() > 0:
        grown += grown.clip(0, median) * (tail.growth / median.max() - 1)
    # Whoever the driver is, a life that is long enough holds the record's largest cycle.
    grown = np.maximum(grown + severity, np.log(min(tail.factor / growth.TESTED, 1)))
    largest = int(np.argmax(job.cycles.amplitude * (job.cycles.count > 0)))
    ends = np.sort([job.cycles.start[largest], job.cycles.end[largest]])[:, None]
    pivot = np.clip(tail.centre, *ends)
    # The limits act last, so that a life which is cut back to one is likely to reach it.
    low, high = np.clip(ends + np.expm1(grown) * (ends - pivot), *_doubted_limits(job, chances))
    return np.sort(high - low) / 2


def amplitude_spreads(amplitudes: Floats) -> tuple[float, float]:
    """Return the standard deviations of ln(largest amplitude) below and above its median."""
    low, median, high = np.log(np.maximum(np.quantile(amplitudes, [0.05, 0.5, 0.95]), 1e-300))
    return (median - low) / 1.645, (high - median) / 1.645


def assess(
    job: Job,
    tail: Tail | None = None,
    life: Cycles | None = None,
    cumulative: CumulativeSpectrum | None = None,
) -> Uncertainty:
    """The lives that a record leaves possible, whatever the method. The tail model's own `life`, and its spectrum, save work."""
    if tail is None or life is None:
        tail = spectrum.fit(job)
        life = spectrum.life_cycles(replace(job, seed=0), tail)[0].clipped(*job.limits)
    cumulative, constants = cumulative or cumulative_spectrum(life), growth.CONSTANTS
    chances = (np.arange(DRAWS) + 0.5) / DRAWS
    scores, severity = normal.quantile(chances), np.zeros(DRAWS)
    amplitudes = _largest_amplitudes(job, tail, chances, severity)
    scatter, in_tail = ingredients(job, tail, cumulative)
    multiples = growth.scatter_multiples(tail.features, job.stationary, constants)
    below, above = growth.damage_spread(scatter, multiples, in_tail, amplitude_spreads(amplitudes), constants)
    # Differences between recordings, if they are a sample, come on top of all that the record shows.
    if job.sample:
        from scipy.special import stdtrit

        severity = np.random.default_rng(0).permutation(job.sample[0] * stdtrit(job.sample[1], chances))
        amplitudes = _largest_amplitudes(job, tail, chances, severity / job.slope)
    with np.errstate(over="ignore"):
        ratios = np.exp(scores * np.where(scores < 0, below, above) + severity)
    damage = np.sort(pseudo_damage(life, job.slope) * ratios)
    levels, cycles, scatters = _spectrum(job, tail, cumulative)
    widths = np.hypot(
        np.outer(multiples, scatters),
        np.quantile(severity, 0.95) / 1.645,
    )
    prior_only = bool(tail.features.events < growth.ENOUGH and not spans(job.cycles, tail.limits))
    return Uncertainty(
        damage, amplitudes, tail.limits, prior_only, levels, cycles, rarity(cycles, tail.factor), widths
    )


def _spectrum(job: Job, tail: Tail, life: CumulativeSpectrum) -> tuple[Floats, Floats, Floats]:
    """Falling levels, the life's cycles at or above each, and the scatter of that number in the record."""
    levels = np.linspace(life.amplitude[0], 0, 101)
    cycles = reaching(life, levels)
    measured = job.cycles.amplitude
    # The many small cycles hardly scatter, so a long record is sampled for them.
    rows = np.flatnonzero(
        (measured > measured.max() / 2) | (np.arange(measured.size) % (measured.size // 200_000 + 1) == 0)
    )
    sample, measured = job.of_rows(rows), measured[rows]
    coarse = np.linspace(0, np.sort(measured)[-IN_TAIL:][0], 12)
    scatter = _scatters(sample, ((np.flatnonzero(measured >= level), 1.0) for level in coarse))
    return levels, cycles, np.interp(levels, coarse, scatter) * np.sqrt(1 + 1 / max(tail.factor, 1))
