"""The life's cycles: the record again and again, its largest cycles scaled by a log-normal factor each time."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from loadspec.checks import Floats, Ints
from loadspec.conditioning.saturation import Stops, tighter
from loadspec.counting.cycles import Cycles, powered, superpose
from loadspec.display import Result
from loadspec.extrapolation import normal
from loadspec.extrapolation.job import Job
from loadspec.extrapolation.sampling import invert, ranks
from loadspec.extrapolation.tail_model import growth
from loadspec.extrapolation.tail_model.descriptors import Descriptors, centre_of, describe
from loadspec.extrapolation.tail_model.growth import Constants
from loadspec.fatigue.damage import damage_ratio
from loadspec.words import number

SCALED = 300  # the rank at which the kernels have narrowed to nothing
_BANDS, _EVEN = 200, 20
_STEPS = (2**0.5, (1 + 5**0.5) / 2)  # the fractions of their multiples spread evenly between 0 and 1


@dataclass(frozen=True, eq=False, repr=False)
class Tail(Result):
    """The tail model of one life: its record's `descriptors`, the `limits` that it keeps to, and its kernels.

    `growth` is ln(the life's largest amplitude / the record's) without those limits. The measured cycles in
    `rows` are scaled about the `centre` by a factor whose logarithm has the standard deviation `widths`.
    `factor` is how often the cycles that do the damage recur.
    """

    descriptors: Descriptors
    limits: Stops
    centre: float
    factor: float
    growth: float
    rows: Ints
    widths: Floats

    @property
    def largest_width(self) -> float:
        """That of the largest cycle's kernel."""
        return float(self.widths.max(initial=0))

    def _facts(self) -> dict[str, str]:
        return {
            "Growth of the largest amplitude": f"{number(np.exp(self.growth), 3)} times",
            "Cycles scaled": str(self.rows.size),
            "Widest kernel": number(self.largest_width, 3),
        }

    def _columns(self) -> dict[str, Any]:
        return {"row": self.rows, "width": self.widths}

    @property
    def constants(self) -> "Constants":
        """The fitted constants of the model, the same for every record."""
        return growth.CONSTANTS


def _largest(cycles: Cycles, recurring: Floats) -> tuple[Ints, Floats]:
    """The rows that get a kernel, largest first, and each one's width relative to the widest.

    A cycle's rank is the number of the life's cycles at least as large, over the number of its own repeats.
    So the largest cycles of a mild condition count as a tail if the harsher conditions are rare enough.
    """
    amplitude = cycles.amplitude
    # A from-to matrix's diagonal has no amplitude to scale.
    rows = np.flatnonzero((recurring * cycles.count > 0) & (amplitude > 0))
    if rows.size > 20 * SCALED and not np.ptp(recurring):
        rows = rows[amplitude[rows] >= np.partition(amplitude[rows], -20 * SCALED)[-20 * SCALED]]
    rows = rows[np.lexsort((cycles.end[rows], cycles.start[rows], -amplitude[rows]))]
    falling, upto = (
        amplitude[rows].astype(np.float32),
        np.append(0, np.cumsum((recurring * cycles.count)[rows])),
    )
    first, last = (upto[np.searchsorted(-falling, -falling, side)] for side in ("left", "right"))
    rank = np.maximum((first + last) / 2 / recurring[rows] - 0.5, 0)
    chosen = np.flatnonzero(rank < SCALED)[: 10 * SCALED]
    return rows[chosen], (1 - rank[chosen] / SCALED) / np.sqrt(
        1 + rank[chosen] / growth.CONSTANTS.kernel_rank
    )


def _exceedances(levels: Floats, amplitude: Floats, widths: Floats) -> Floats:
    """Each kernel's mass above each level."""
    return normal.cdf(np.log(amplitude / levels[:, None]) / widths)


def fit(job: Job) -> Tail:
    """The record alone sets the kernels' width. The job's weights then only say how often each cycle recurs."""
    cycles, limits, recurring = job.cycles, tighter(job.stops, job.limits), job.recurring
    record = describe(cycles, job.positions, job.stops)
    if job.kindred is not None:
        record = Descriptors(*((own + other) / 2 for own, other in zip(record, job.kindred, strict=True)))
    harm = recurring * cycles.count * powered(cycles.amplitude / cycles.max_amplitude, 5)
    factor = float(np.average(recurring, weights=harm)) if np.ptp(recurring) else job.factor
    grown = float(growth.trusted(record, growth.growth(record, factor, growth.CONSTANTS)))
    rows, relative = _largest(cycles, np.ones(len(cycles)))
    if grown < 1e-6 or not rows.size:
        return Tail(record, limits, centre_of(cycles), factor, 0.0, rows[:0], relative[:0])
    # Half of all lives pass the level that is passed ln 2 times in a life.
    level, low, high = np.array([cycles.max_amplitude * np.exp(grown)]), 0.0, 2.0
    amplitude, count = cycles.amplitude[rows], factor * cycles.count[rows]
    for _ in range(30):
        width = (low + high) / 2
        passed = _exceedances(level, amplitude, width * relative)[0] @ count
        low, high = (width, high) if passed < np.log(2) else (low, width)
    if np.ptp(recurring):
        rows, relative = _largest(cycles, recurring)
    return Tail(record, limits, centre_of(cycles), factor, grown, rows, width * relative)


def draw(job: Job, tail: Tail) -> tuple[Cycles, Ints]:
    """The life's cycles, and the measured row that each stems from. The largest sit at their median ranks.

    They keep to the record's own stops. The user's limits are left to the caller, who reports what they cut.
    """
    repeated = replace(job.cycles, count=job.cycles.count * job.recurring)
    every = np.arange(len(repeated))
    if not tail.rows.size:
        return repeated, every
    parents = repeated[tail.rows]
    exceedance, count = ranks(parents.total, job.rng, job.random)
    reach = parents.amplitude * np.exp(np.multiply.outer([-5, 9], tail.widths))
    levels = np.union1d(
        np.geomspace(reach.min(), reach.max(), 300), parents.amplitude[:: len(parents) // 100 + 1]
    )
    passed = _exceedances(levels, parents.amplitude, tail.widths) @ parents.count
    amplitude = invert(levels, passed / parents.total, exceedance)
    source, mean = _means(amplitude, parents, tail, job)
    # No cycle reaches beyond the record's extremes, grown as its largest cycle has.
    times = max(amplitude[0] / parents.max_amplitude, 1)
    lowest, highest = (tail.centre + times * (end - tail.centre) for end in repeated.extremes)
    mean = np.clip(mean, lowest + amplitude, highest - amplitude)
    # A side that meets its limit stops there, and the other side does not make up for it.
    low, high = (np.clip(mean + sign * amplitude, *job.stops) for sign in (-1, 1))
    rising = parents.end[source] > parents.start[source]
    drawn = Cycles(np.where(rising, low, high), np.where(rising, high, low), count, unit=repeated.unit)
    # Limits cut the kernels on one side only, which must not take damage away.
    if np.isfinite(tail.limits).any():
        kept = damage_ratio(drawn.clipped(*job.limits), parents.clipped(*job.limits), job.slope)
        drawn = replace(drawn, count=np.append(count[:1], count[1:] / min(kept, 1)))
    body = np.delete(every, tail.rows)
    return superpose([drawn, repeated[body]]), np.append(tail.rows[source], body)


def _means(amplitude: Floats, parents: Cycles, tail: Tail, job: Job) -> tuple[Ints, Floats]:
    """A parent for each drawn amplitude, and a mean: the parent's, scaled with it and scattered like its peers'."""
    edges = np.geomspace(amplitude.min() * (1 - 1e-9), amplitude.max() * (1 + 1e-9), _BANDS + 1)
    mass = parents.count * np.maximum(
        -np.diff(_exceedances(edges, parents.amplitude, tail.widths), axis=0), 1e-300
    )
    mass /= mass.sum(1, keepdims=True)
    band = np.searchsorted(edges, amplitude) - 1
    # The largest cycles set the top test levels, so their draws are spread evenly and owe nothing to the seed.
    draws = job.rng.random((2, band.size))
    if not job.random:
        draws[:, :_EVEN] = ((0.5 + np.outer(_STEPS, np.arange(_EVEN))) % 1)[:, : band.size]
    # Band b owns the interval from b to b + 1, so one search serves them all.
    source = np.searchsorted(np.cumsum(mass), band + draws[0]) - band * len(parents)
    source = source.clip(0, len(parents) - 1)
    offset = (parents.mean - tail.centre) / parents.amplitude
    peers = offset[:30][parents.amplitude[:30] >= parents.amplitude[0] / 4]
    scatter = 1.48 * np.median(np.abs(peers - np.median(peers))) * tail.widths / tail.largest_width
    if not job.random:
        source[0] = mass[band[0]].argmax()
    mean, (low, high) = tail.centre + amplitude * offset[source], job.stops
    jitter = amplitude * scatter[source] * normal.quantile(draws[1].clip(1e-9))
    return source, np.clip(
        mean + jitter, np.minimum(mean, low + amplitude), np.maximum(mean, high - amplitude)
    )
