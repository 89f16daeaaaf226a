"""The lifetime spectrum of the tail model.

The record is repeated, and its largest cycles are scaled by a new log-normal factor each time. The distribution of that
factor is called the kernel of the cycle.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from loadspec import draw
from loadspec.base.checks import Floats, Ints
from loadspec.base.words import number
from loadspec.conditioning.saturation import Stops, tighter
from loadspec.counting.cycles import Cycles, powered, superpose
from loadspec.counting.large_cycles import USUAL_SLOPE
from loadspec.extrapolation import normal
from loadspec.extrapolation.job import Job
from loadspec.extrapolation.sampling import invert, ranks
from loadspec.extrapolation.tail_model import growth
from loadspec.extrapolation.tail_model.features import Features, centre_of, features_of
from loadspec.extrapolation.tail_model.growth import Constants
from loadspec.fatigue.damage import damage_ratio
from loadspec.signal.result import Result

SCALED = 300  # At this rank, the kernels have narrowed to zero width.
# At this rank, a kernel has half the variance of the widest. The error of the damage is the same for values from 1 to 10.
_NARROWING = 3
# A cycle counts fully unless it recurs this many times less often than the others. Ordinary shares then do not change the
# features. tests/benchmarks/shares.py measures the effect.
_RARE = 10
_LARGEST = 10  # At least so many of the largest cycles of a life are drawn from kernels.
_LEAST_GROWTH = 0.001  # This growth is too small to show, but it gives the kernels a width.
_BANDS, _EVEN = 200, 20
_STEPS = (2**0.5, (1 + 5**0.5) / 2)  # The fractional parts of their multiples spread evenly between 0 and 1.


@dataclass(frozen=True, eq=False, repr=False)
class Tail(Result):
    """The model of the largest cycles of one life: which measured cycles get a random scale factor, and how much it scatters.

    Attributes
    ----------
    features : Features
        The statistics of the record's large cycles.
    limits : (float, float)
        The lowest and the highest load that the life may reach. A side without a limit is infinite.
    centre : float
        The load about which the cycles are scaled.
    factor : float
        How often the cycles that do the damage recur.
    growth : float
        ln(the life's largest amplitude / the record's), if peaks and valleys both grew like the side that grows more.
    rows, widths : array
        The measured cycles that are scaled, and the standard deviation of the logarithm of each one's scale factor.
    """

    features: Features
    limits: Stops
    centre: float
    factor: float
    growth: float
    rows: Ints
    widths: Floats
    _job: Job | None = None

    @property
    def largest_width(self) -> float:
        """The standard deviation of ln(random scale factor) for the largest measured cycle. No other cycle scatters more."""
        return float(self.widths.max(initial=0))

    @property
    def fitted_constants(self) -> Constants:
        """The fitted constants of the model. They are the same for every record."""
        return growth.CONSTANTS

    def _facts(self) -> dict[str, str]:
        return {
            "Growth of the largest amplitude": f"{number(np.exp(self.growth), 3)} times",
            "Cycles scaled": str(self.rows.size),
            "Widest kernel": number(self.largest_width, 3),
        }

    def _columns(self) -> dict[str, Any]:
        return {"row": self.rows, "width": self.widths}

    def _draw(self, axes: draw.Axes, **style: Any) -> None:
        axes.semilogx(np.arange(1, self.widths.size + 1), self.widths, **style)
        axes.set(xlabel="Rank of the measured cycle", ylabel="Std. dev. of ln(scale factor)")


def at_one_factor(job: Job) -> tuple[Cycles, float]:
    """Return equivalent cycles that are all repeated equally often in the life, and that number of repetitions.

    In a duty cycle, the measured cycles are repeated by different factors. The common factor is their geometric mean,
    weighted by damage. A cycle with a far lower factor gets a lower count and a lower amplitude. So a condition fades out
    as its share goes to zero, and a single accident does not hide the largest cycles of daily use.
    """
    cycles, recurring = job.cycles, job.recurring
    if not np.ptp(recurring):
        return cycles, float(recurring[0])
    damage = recurring * cycles.count * powered(cycles.amplitude / cycles.max_amplitude, USUAL_SLOPE)
    factor = float(np.exp(np.average(np.log(recurring[damage > 0]), weights=damage[damage > 0])))
    share = np.minimum(_RARE * recurring / factor, 1)
    half, count = (cycles.end - cycles.start) / 2 * share ** (1 / USUAL_SLOPE), cycles.count * np.sqrt(share)
    return replace(cycles, start=cycles.mean - half, end=cycles.mean + half, count=count), factor


def _kernel_rows(cycles: Cycles, recurring: Floats) -> tuple[Ints, Floats]:
    """Return the rows of the cycles that get a random scale factor, largest first, and the relative scatter of each factor.

    The scatter falls from 1 to 0 with the rank of the cycle. The rank is the number of lifetime cycles that are at least as
    large, divided by the number of its own repeats. So the largest cycles of a mild condition are scaled too, if the
    harsher conditions are rare enough.
    """
    amplitude = cycles.amplitude
    # A from-to matrix's diagonal has no amplitude to scale.
    rows = np.flatnonzero((recurring * cycles.count > 0) & (amplitude > 0))
    if rows.size > 20 * SCALED and not np.ptp(recurring):
        rows = rows[amplitude[rows] >= np.partition(amplitude[rows], -20 * SCALED)[-20 * SCALED]]
    rows = rows[np.lexsort((cycles.end[rows], cycles.start[rows], -amplitude[rows]))]
    falling = amplitude[rows].astype(np.float32)
    upto = np.append(0, np.cumsum((recurring * cycles.count)[rows]))
    first, last = (upto[np.searchsorted(-falling, -falling, side)] for side in ("left", "right"))
    rank = np.maximum((first + last) / 2 / recurring[rows] - 0.5, 0)
    # Of a very rare condition, even a cycle of high rank may be among the life's largest, so it must be drawn too.
    among_largest = np.flatnonzero(last < _LARGEST)[: 100 * SCALED]
    chosen = np.union1d(np.flatnonzero(rank < SCALED)[: 10 * SCALED], among_largest)
    rank = np.where(rank < SCALED, rank, SCALED - 1)
    return rows[chosen], (1 - rank[chosen] / SCALED) / np.sqrt(1 + rank[chosen] / _NARROWING)


def _exceedances(levels: Floats, amplitude: Floats, widths: Floats) -> Floats:
    """Return the probability that each amplitude exceeds each level after its log-normal scaling. Each level has one row."""
    return normal.cdf((np.log(amplitude) - np.log(levels)[:, None]) / widths)


def _passed_in_half_of_lives(level: float, parents: Cycles, widths: Floats) -> bool:
    """Return whether a life has an amplitude above `level` with a probability of at least one half.

    That is so if the expected number of such amplitudes is at least ln 2.
    """
    return bool(_exceedances(np.array([level]), parents.amplitude, widths)[0] @ parents.count >= np.log(2))


def _bisect(is_beyond: Callable[[float], bool], low: float, high: float) -> float:
    for _ in range(30):
        middle = (low + high) / 2
        low, high = (low, middle) if is_beyond(middle) else (middle, high)
    return (low + high) / 2


def fit(job: Job) -> Tail:
    """Fit the model of the largest cycles to the record, and return it as a `Tail`.

    First estimate how much larger the largest amplitude of the life is than the measured one. Then find the scatter of the
    cycles' random scale factors that gives this amplitude.
    """
    cycles, factor = at_one_factor(job)
    # The features do not depend on the length of the life, so those of an earlier fit still hold.
    record = job.model.features if job.model else features_of(cycles, job.positions)
    if job.kindred is not None and not job.model:
        record = Features(*((ours + theirs) / 2 for ours, theirs in zip(record, job.kindred, strict=True)))
    centre = job.model.centre if job.model else centre_of(cycles)
    limits = tighter(job.stops, job.limits)
    kept = growth.trust(record) * growth.freedom(record).max()
    grown = float(kept * growth.growth(record, factor, job.stationary, growth.CONSTANTS))
    rows, relative = _kernel_rows(cycles, np.ones(len(cycles)))
    # Even without growth, a cycle of a very rare condition must be left out of the typical life. Narrow kernels do that.
    largest = job.cycles.amplitude.argmax()
    if np.ptp(job.recurring) and job.cycles.count[largest] * job.recurring[largest] < 1:
        grown = max(grown, _LEAST_GROWTH)
    if grown < 1e-6 or not rows.size:
        return Tail(record, limits, centre, factor, 0.0, rows[:0], relative[:0], job)
    level, parents = cycles.max_amplitude * np.exp(grown), cycles[rows].scaled(factor)
    width = _bisect(lambda width: _passed_in_half_of_lives(level, parents, width * relative), 0, 2)
    if np.ptp(job.recurring):  # The kernels go on the real cycles, and each recurs by its own factor.
        rows, relative = _kernel_rows(job.cycles, job.recurring)
        parents, measured = job.repeated[rows], job.cycles.max_amplitude
        grown = _bisect(
            lambda log: not _passed_in_half_of_lives(measured * np.exp(log), parents, width * relative), 0, 9
        )
    return Tail(record, limits, centre, factor, grown, rows, width * relative, job)


def life_cycles(job: Job, tail: Tail) -> tuple[Cycles, Ints]:
    """Return the lifetime spectrum, and the measured row that each of its cycles comes from.

    The largest cycles get their median amplitudes, unless the job asks for random sampling. All cycles stay within the
    end stops that the record shows. The caller applies the user's limits, and reports what they cut off.
    """
    repeated = job.repeated
    every = np.arange(len(repeated))
    if not tail.rows.size:
        return repeated, every
    parents = repeated[tail.rows]
    exceedance, count = ranks(parents.total, job.rng, job.random)
    reach = parents.amplitude * np.exp(np.multiply.outer([-5, 9], tail.widths))
    grid = np.geomspace(reach.min(), reach.max(), 300)
    levels = np.union1d(grid, parents.amplitude[:: len(parents) // 100 + 1])
    passed = _exceedances(levels, parents.amplitude, tail.widths) @ parents.count
    amplitude = invert(levels, passed / parents.total, exceedance)
    draws = job.rng.random((2, amplitude.size))
    if not job.random:
        # The draws are spread evenly. The largest cycles set the top test levels, so their draws ignore the seed.
        first = np.where(np.arange(amplitude.size) < _EVEN, 0.5, draws[:, :1])
        draws = (first + np.outer(_STEPS, np.arange(amplitude.size))) % 1
    source = _parents_of(amplitude, parents, tail.widths, draws[0], job.random)
    low, high = _scaled_ends(parents, source, amplitude, tail).clip(*job.stops)
    low, high = _nested(low, high, parents[source])
    scatter = tail.features.wander * parents.max_amplitude * np.sqrt(tail.widths[source] / tail.largest_width)
    low, high = _scattered(low, high, scatter, draws[1])
    rising = parents.end[source] > parents.start[source]
    drawn = Cycles(np.where(rising, low, high), np.where(rising, high, low), count, unit=repeated.unit)
    # A limit cuts the kernels on one side only, which must not take damage away.
    kept = damage_ratio(drawn.clipped(*job.limits), parents.clipped(*job.limits), job.slope)
    drawn = replace(drawn, count=np.append(count[:1], count[1:] / min(kept, 1)))
    body = np.delete(every, tail.rows)
    return superpose([drawn, repeated[body]]), np.append(tail.rows[source], body)


def _parents_of(amplitude: Floats, parents: Cycles, widths: Floats, draws: Floats, random: bool) -> Ints:
    """Return, for each amplitude of the life, the index of the measured cycle from which it takes its mean and direction.

    A measured cycle is chosen more often if its random scale factor is likely to give that amplitude.
    """
    edges = np.geomspace(amplitude.min() * (1 - 1e-9), amplitude.max() * (1 + 1e-9), _BANDS + 1)
    in_band = -np.diff(_exceedances(edges, parents.amplitude, widths), axis=0)
    mass = parents.count * np.maximum(in_band, 1e-300)
    mass /= mass.sum(1, keepdims=True)
    band = np.searchsorted(edges, amplitude) - 1
    # Band b owns the interval from b to b + 1, so one search serves them all.
    source = (np.searchsorted(np.cumsum(mass), band + draws) - band * len(parents)).clip(0, len(parents) - 1)
    if not random:
        source[0] = mass[band[0]].argmax()
    return source


def _scaled_ends(parents: Cycles, source: Ints, amplitude: Floats, tail: Tail) -> Floats:
    """Return the valley and the peak of each sampled cycle.

    Beyond the largest measured cycle, a side grows less if many measured cycles end at almost the same extreme there.
    """
    ends = np.sort([parents.start, parents.end], axis=0)
    signs, freedom = np.array([[-1], [1]]), growth.freedom(tail.features)[:, None]
    pivot = np.clip(tail.centre, *ends)
    measured = signs * (ends - pivot)
    reach = np.maximum(measured, signs * (ends[:, :1] - pivot)).take(source, axis=1)
    height = measured.take(source, axis=1) * amplitude / parents.amplitude[source]
    beyond = np.divide(height, reach, out=np.ones_like(height), where=height > reach)
    return pivot[source] + signs * height * beyond ** (freedom / (freedom.max() or 1) - 1)


def _nested(low: Floats, high: Floats, parents: Cycles) -> tuple[Floats, Floats]:
    """Return the valleys and the peaks after moving back each cycle that sticks out of the largest cycle.

    In one recording, every cycle lies within the largest. A cycle stays where it is if its measured cycle stuck out too.
    """
    top = np.argmax(high - low)
    valleys, peaks = np.sort([parents.start, parents.end], axis=0)
    was_inside = (valleys >= valleys[top]) & (peaks <= peaks[top])
    shift = was_inside * (np.maximum(low[top] - low, 0) - np.maximum(high - high[top], 0))
    return low + shift, high + shift


def _scattered(low: Floats, high: Floats, scatter: Floats, draws: Floats) -> tuple[Floats, Floats]:
    """Return the valleys and the peaks after a random shift of each cycle's mean.

    Without it, all large cycles of the life would have the means of a few measured cycles. No shift moves a cycle beyond
    the extremes of the life, so the means of the largest cycles scatter least, as in a real load.
    """
    room = np.minimum(low - low.min(), high.max() - high)
    shift = scatter * normal.quantile(draws.clip(1e-6, 1 - 1e-6))
    shift *= np.divide(room, np.hypot(room, 3 * scatter), out=np.zeros_like(room), where=room > 0)
    shift = shift.clip(-room, room)
    return low + shift, high + shift
