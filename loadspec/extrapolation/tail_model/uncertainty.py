"""What a real life could show, given the record: draws of its damage, its largest amplitude and its spectrum.

Three things are allowed for. The record is one stretch of a load that depends on its own past, which
the scatter between its parts measures. The tail's law is uncertain. And a life is itself a sample.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from loadspec.checks import Floats
from loadspec.counting.cycles import Cycles
from loadspec.counting.spectrum import exceedances
from loadspec.extrapolation.job import Job
from loadspec.extrapolation.tail_model.fit import Tail, fit
from loadspec.extrapolation.tail_model.law import DRAWS, TailLaw, guess

PARTS = 60  # of a record; they are also taken three and six together
TAIL = 5  # measured cycles whose damage follows the tail's law
WIDENING = 0.85  # the largest of three figures runs high; from tests/benchmarks/design_tail.py
CROWDED = 0.8  # the scatter added where the largest events come in a few spells
_BAND_DRAWS = 500


@dataclass(frozen=True, eq=False)
class _Counts:
    """One block's exceedances in the life: the measured ones with their scatter, then the law's."""

    levels: Floats
    measured: Floats
    scatter: Floats
    law: TailLaw | None
    ceiling: float

    def draw(self, amplitudes: Floats, rng: np.random.Generator) -> Floats:
        at = np.minimum(amplitudes, self.levels[-1])
        centre = np.exp(np.interp(at, self.levels, np.log(self.measured)))
        counts = centre[:, None] * np.exp(
            np.interp(at, self.levels, self.scatter)[:, None] * rng.standard_normal(_BAND_DRAWS)
        )
        beyond = amplitudes > self.levels[-1]
        if self.law is None:
            counts[beyond] = 0
        else:
            depth = self.law.depth(amplitudes[beyond, None]) - self.law.depth(self.levels[-1:])
            counts[beyond] *= np.exp(-depth[:, :_BAND_DRAWS])
        return counts * (amplitudes <= self.ceiling)[:, None]


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Equally likely lives. `bounds` are limits and stops together; `guessed` says that there were too few cycles to tell."""

    damage: Floats
    max_amplitude: Floats
    blocks: tuple[_Counts, ...]
    bounds: tuple[float, float]
    guessed: bool = False

    def band(self, amplitudes: Floats, confidence: float) -> tuple[Floats, Floats]:
        """The fewest and most cycles that a life has at or above each amplitude."""
        rng = np.random.default_rng(0)
        expected = np.sum([block.draw(amplitudes, rng) for block in self.blocks], axis=0)
        counts = np.where(expected < 1e6, rng.poisson(np.minimum(expected, 1e6)), expected)
        low, high = np.quantile(counts, [0.5 - confidence / 2, 0.5 + confidence / 2], axis=1)
        return np.minimum.accumulate(low), np.minimum.accumulate(high)


def together(parts: Sequence[Uncertainty]) -> Uncertainty:
    """Independent parts of one life: damages add, and the largest of the largest counts."""
    orders = [np.random.default_rng(number).permutation(DRAWS) for number in range(len(parts))]
    damage = np.sum([part.damage[order] for part, order in zip(parts, orders, strict=True)], axis=0)
    largest = np.max([part.max_amplitude[order] for part, order in zip(parts, orders, strict=True)], axis=0)
    guessed = any(part.guessed and np.median(part.damage) > 0.1 * np.median(damage) for part in parts)
    bounds = min(part.bounds[0] for part in parts), max(part.bounds[1] for part in parts)
    return Uncertainty(
        damage, largest, tuple(block for part in parts for block in part.blocks), bounds, guessed
    )


def relative_scatter(values: Floats, count: Floats, places: Floats | None) -> float:
    """The standard error of Σ count × value over itself, from the scatter between parts of the record.

    Longer parts take in more of the dependence but give a rougher figure, so the largest of three is taken.
    """
    total = float(np.sum(count * values))
    if total == 0:
        return 0.0
    if places is None:
        # With the order unknown, large cycles are taken to come in twos.
        return float(np.sqrt(2 * np.sum(count * values**2))) / total
    part = np.minimum(places * PARTS, PARTS - 1).astype(np.intp)
    sums = np.sum([np.bincount(part[:, end], count * values, PARTS) for end in (0, 1)], axis=0) / (2 * total)
    return max(float(np.std(sums.reshape(-1, n).sum(1), ddof=1) * np.sqrt(PARTS / n)) for n in (1, 3, 6))


def _tail_damage(
    law: TailLaw, largest: Floats, replaced: float, job: Job, ceiling: float, scale: float
) -> Floats:
    """Each draw's damage from the cycles rarer than `replaced` a record, in units of `scale` to the slope."""
    rates = np.geomspace(min(1 / job.factor, replaced / 2), replaced, 33)
    amplitude = np.minimum(
        law.amplitude(np.sqrt(rates[1:] * rates[:-1])[:, None]), np.minimum(largest, ceiling)
    )
    return job.factor * (
        np.diff(rates) @ (amplitude / scale) ** job.slope + rates[0] * (largest / scale) ** job.slope
    )


def assess(job: Job, tail: Tail | None = None) -> Uncertainty:
    """The lives that a record leaves possible. They do not depend on any method, nor on the seed."""
    cycles, rng = job.cycles, np.random.default_rng(1)
    tail = tail or fit(job)
    scale = float(tail.amplitudes[0])
    bounds = tail.within(job.limits)
    ceiling = (bounds[1] - bounds[0]) / 2
    law = None if tail.bounded else tail.law or guess(scale)
    each = (np.minimum(cycles.amplitude, ceiling) / scale) ** job.slope
    body = cycles.count.copy()
    if law is not None:
        np.subtract.at(body, tail.rows[:TAIL], 1)
        body = np.maximum(body, 0)
    scatter = WIDENING * relative_scatter(each, body, job.places) * np.sqrt(1 + 1 / job.factor)
    luck = np.sort(rng.standard_t(12, DRAWS))
    damage, largest = (
        job.factor * float(np.sum(body * each)) * np.exp(scatter * luck),
        np.full(DRAWS, min(scale, ceiling)),
    )
    if law is not None:
        largest = np.minimum(law.largest(job.factor), ceiling)
        rare = _tail_damage(law, largest, cycles.total - body.sum(), job, ceiling, scale)
        if tail.law is None:
            # A guess can only add to what was measured, which itself came by chance.
            rare = np.maximum(
                rare, job.factor * np.sum((cycles.count - body) * each) * rng.gamma(1, size=DRAWS)
            )
        # A record that was lucky in its body was lucky in its tail too, so the draws are paired by rank.
        order = np.argsort(rare)
        damage, largest = damage + rare[order], largest[order]
    # Events of one rough spell all tell of that spell, so they know less than their number suggests.
    spells = CROWDED * np.sqrt(tail.crowding) * relative_scatter(each, cycles.count, job.places)
    severity = np.exp(min(spells, 0.7) * rng.standard_normal(DRAWS))
    damage, largest = damage * severity, np.minimum(largest * severity ** (1 / max(job.slope, 3)), ceiling)
    with np.errstate(over="ignore"):
        damage *= np.float64(scale) ** job.slope
    return Uncertainty(
        damage, largest, (_counts(job, tail, law, ceiling),), bounds, law is not None and tail.law is None
    )


def _counts(job: Job, tail: Tail, law: TailLaw | None, ceiling: float) -> _Counts:
    levels = np.linspace(0, tail.amplitudes[min(TAIL, tail.amplitudes.size) - 1 if law else 0], 25)
    # The many small cycles hardly scatter, so a long record is sampled for them.
    stride = len(job.cycles) // 200_000 + 1
    amplitude = job.cycles.amplitude
    large = amplitude >= tail.amplitudes[-1]
    rows = np.flatnonzero(large | (np.arange(amplitude.size) % stride == 0))
    sample = Cycles.from_amplitudes(
        amplitude[rows], count=job.cycles.count[rows] * np.where(large[rows], 1, stride)
    )
    places = None if job.places is None else job.places[rows]
    scatter = [
        relative_scatter((amplitude[rows] >= level).astype(float), sample.count, places) for level in levels
    ]
    widened = np.sqrt(WIDENING**2 * (1 + 1 / job.factor) + CROWDED**2 * min(tail.crowding, 1)) * np.array(
        scatter
    )
    return _Counts(levels, job.factor * exceedances(sample, levels), widened, law, ceiling)
