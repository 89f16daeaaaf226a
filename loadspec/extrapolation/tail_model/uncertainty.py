"""The uncertainty of an extrapolation: the damage, the largest amplitude and the spectrum that a real life could show.

The largest amplitude follows the distribution of `growth.side_growths`. The logarithm of the damage is normal on either
side of the tail model's estimate, with a different spread on each side.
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
PARTS = 60  # A record is cut into so many parts. They are also used in groups of three and of six.
# The damage of so many of the largest cycles in each repetition of the record is as uncertain as the largest amplitude.
IN_TAIL = 3


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Many equally likely values of the lifetime damage and of the largest amplitude. Each is from one simulated life.

    Attributes
    ----------
    damage, max_amplitude : array
        The values of those lives, each in rising order.
    bounds : (float, float)
        The lowest and the highest load that the lives may reach.
    prior_only : bool
        Whether the record has so few large cycles that the uncertainty comes mostly from experience with other loads.
    levels, cycles : array
        The estimated cumulative spectrum: falling amplitudes, and the number of cycles at or above each.
    rarity : array
        How rare the cycles at each level are, from 0 to 1. See the function `rarity`.
    spreads : array
        The standard deviation of ln(cycles) at each level, with one row for below and one row for above the estimate.
    """

    damage: Floats
    max_amplitude: Floats
    bounds: Stops
    prior_only: bool
    levels: Floats
    cycles: Floats
    rarity: Floats
    spreads: Floats

    guessed = property(lambda self: self.prior_only)  # An earlier release published this name.

    def band(self, amplitudes: Floats, confidence: float) -> tuple[Floats, Floats]:
        """Return the fewest and the most cycles that a life has at or above each amplitude, at this confidence."""
        sides = []
        for chance, spread in zip((0.5 - confidence / 2, 0.5 + confidence / 2), self.spreads, strict=True):
            largest = float(np.quantile(self.max_amplitude, chance, method="nearest"))
            levels = np.minimum.accumulate(self.levels * (largest / self.levels[0]) ** self.rarity)
            shift = normal.quantile(chance) * spread * (1 - self.rarity)
            cycles = np.maximum.accumulate(np.log(self.cycles) + shift)
            sides.append(np.exp(np.interp(amplitudes, levels[::-1], cycles[::-1])) * (amplitudes <= largest))
        return np.minimum(*sides), np.maximum(*sides)


def rarity(cycles_above: Floats, factor: float) -> Floats:
    """Return how rare the cycles at these cumulative counts are.

    The result is 1 for the largest cycle of the life. It falls to 0 for cycles that occur several times in each
    repetition of the record.
    """
    return np.clip(1 - np.log(np.maximum(cycles_above, 1)) / np.log(IN_TAIL * max(factor, 1)), 0, 1)


def scaled_within(cycles: Cycles, times: Floats, centre: float, bounds: Stops) -> Cycles:
    """Return the cycles scaled by `times` about the load `centre`. A peak or valley beyond the `bounds` is cut off there."""
    start, end = (centre + times * (load - centre) for load in (cycles.start, cycles.end))
    return replace(cycles, start=start, end=end).clipped(*bounds)


@kernel
def _part_sums(values: Floats, positions: Floats) -> Floats:
    """Sum a value of each cycle within each of the `PARTS` of the record. Half goes to the cycle's start, and half to its end."""
    sums = np.zeros(PARTS)
    for i in range(values.size):
        for side in range(2):
            sums[int(min(positions[i, side] * PARTS, PARTS - 1))] += values[i] / 2
    return sums


def _relative_scatters(job: Job, sums: Iterable[tuple[Ints | slice, Floats | float]]) -> list[float]:
    """Return the relative standard error of each lifetime sum, from the scatter between parts of the record.

    Each sum is given as some rows of the cycles, and the value of one cycle in each of those rows. Longer parts include
    more of the dependence in time, but give a rougher estimate. So the largest result of three lengths is taken.
    """
    recurring, positions, found = job.recurring, job.positions, []
    weighted, expected = recurring * job.cycles.count, np.ones(PARTS)
    if positions is not None:
        working = working_counts(job.cycles, recurring)
        positions = working_positions(positions, working)
        # A difference between parts that comes from their weights is known, so it does not count as scatter.
        in_life, in_record = (_part_sums(counts, positions) for counts in (recurring * working, working))
        usual = np.full(PARTS, in_life.sum() / in_record.sum())
        expected = np.divide(in_life, in_record, usual, where=in_record > 0)
    for rows, values in sums:
        terms = weighted[rows] * values
        if (total := float(np.sum(terms))) == 0:
            found.append(0.0)
        elif positions is None:  # The order is unknown, so large cycles are assumed to come in pairs.
            found.append(float(np.sqrt(2 * np.sum(terms * recurring[rows] * values))) / total)
        else:
            rest = _part_sums(terms, positions[rows]) / total - expected / expected.sum()
            variances = [np.sum(rest.reshape(-1, n).sum(1) ** 2) / (1 - n / PARTS) for n in (1, 3, 6)]
            found.append(float(np.sqrt(max(variances))))
    return found


def ingredients(job: Job, tail: Tail, life: CumulativeSpectrum) -> tuple[float, float]:
    """Return the two numbers from which the uncertainty of the lifetime damage is computed.

    The first is the relative scatter of the damage between parts of the record. The second is the S-N slope times the
    share of the damage that the largest cycles do.
    """
    cycle_damage = powered(job.cycles.amplitude / job.cycles.max_amplitude, job.slope)
    scatter = _relative_scatters(job, [(slice(None), cycle_damage)])[0] * np.sqrt(1 + 1 / max(tail.factor, 1))
    shares = np.append(0, damage_above(life, job.slope))
    share = np.interp(IN_TAIL * tail.factor, np.append(0, life.cycles), shares)
    return float(scatter), job.slope * float(share)


def _doubted_limits(job: Job, chance: Floats) -> tuple[Any, Any]:
    """Return the lower and the upper limit of the load for each simulated life. `chance` has one probability for each life.

    If the load saturates gradually, its limit is estimated to lie some margin beyond the measured extreme. That margin is
    uncertain, so it varies between the lives from zero to twice the estimate. The user's limits always apply.
    """
    low, high = (
        stop + (2 * chance - 1) * (stop - extreme)
        if np.isfinite(stop) and not is_natural(stop, job.cycles.unit)
        else stop
        for stop, extreme in zip(job.stops, job.cycles.extremes, strict=True)
    )
    return np.maximum(low, job.limits[0]), np.minimum(high, job.limits[1])


def _largest_amplitudes(job: Job, tail: Tail, chances: Floats, severity: Floats) -> Floats:
    """Return the largest amplitude of each simulated life, in rising order and in the load's unit.

    `severity` is, for each life, ln of the factor by which its user's loads are larger than the measured ones.
    """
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
    """Return the `Uncertainty` of the lifetime damage, largest amplitude and spectrum. It is the same for every method.

    To save work, pass the fitted `tail` with its lifetime spectrum `life`, and that spectrum in `cumulative` form.
    """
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
    levels, cycles, scatters = _spectrum_scatter(job, tail, cumulative)
    widths = np.hypot(np.outer(multiples, scatters), np.quantile(severity, 0.95) / 1.645)
    prior_only = bool(tail.features.events < growth.ENOUGH and not spans(job.cycles, tail.limits))
    rarities = rarity(cycles, tail.factor)
    return Uncertainty(damage, amplitudes, tail.limits, prior_only, levels, cycles, rarities, widths)


def _spectrum_scatter(job: Job, tail: Tail, life: CumulativeSpectrum) -> tuple[Floats, Floats, Floats]:
    """Return falling amplitudes, the lifetime cycles at or above each, and the relative scatter of each count."""
    levels = np.linspace(life.amplitude[0], 0, 101)
    cycles = reaching(life, levels)
    measured = job.cycles.amplitude
    # The many small cycles hardly scatter, so a long record is sampled for them.
    is_sampled = np.arange(measured.size) % (measured.size // 200_000 + 1) == 0
    rows = np.flatnonzero((measured > measured.max() / 2) | is_sampled)
    sample, measured = job.of_rows(rows), measured[rows]
    coarse = np.linspace(0, np.sort(measured)[-IN_TAIL:][0], 12)
    scatter = _relative_scatters(sample, ((np.flatnonzero(measured >= level), 1.0) for level in coarse))
    return levels, cycles, np.interp(levels, coarse, scatter) * np.sqrt(1 + 1 / max(tail.factor, 1))
