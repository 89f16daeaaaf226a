"""The method "pot" (peaks over threshold): repeat the record, with new extremes each time (Yang et al. 2023)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from loadspec import draw
from loadspec.base import checks
from loadspec.base.checks import Floats
from loadspec.base.errors import SettingError
from loadspec.base.words import counted, number, quantity
from loadspec.conditioning.saturation import Stops
from loadspec.counting.cycles import Cycles, superpose
from loadspec.counting.rainflow import rainflow, rainflow_positions
from loadspec.counting.rebinning import rebin
from loadspec.counting.sequence import random_sequence, whole_cycles
from loadspec.counting.turning import turning_points
from loadspec.extrapolation.job import Job, Outcome, TooFewCycles, bounds
from loadspec.extrapolation.methods.peaks import excursions, pareto, thresholds
from loadspec.extrapolation.methods.peaks.excursions import Side
from loadspec.extrapolation.sampling import ranks
from loadspec.signal.channel import Channel, Finding, Signal, finite_channel
from loadspec.signal.result import Result, columns_of

MAX_HISTORY = 100_000_000  # `history` returns at most so many samples.
_SIMULATED = 1_000_000  # About so many turning points at most are really redrawn and counted.
# Cycles with ends among so many of the most extreme simulated excursions come from theory instead.
_RARE = 300


@dataclass(frozen=True, eq=False)
class ParetoTail:
    """The distances (`excesses`) by which a load exceeds one threshold, and the Pareto distribution (`law`) fitted to them.

    `sign` is 1 for the upper tail and -1 for the lower tail.
    """

    sign: int
    threshold: float
    excesses: Floats
    law: pareto.Pareto
    search: thresholds.Search | None = None

    def level(self, rate: Floats) -> Floats:
        """Return the load that is exceeded `rate` times on average in one repetition of the record."""
        return self.threshold + self.sign * self.law.excess_at(np.minimum(rate / self.excesses.size, 1))

    def rate(self, level: Floats) -> Floats:
        """Return how often this load is exceeded on average in one repetition of the record."""
        return self.excesses.size * self.law.survival(self.sign * (level - self.threshold))


@dataclass(frozen=True, eq=False, repr=False)
class Tails(Result):
    """The Pareto fits to the highest peaks and the lowest valleys of a load. Where a fit is None, the measured values stay."""

    upper: ParetoTail | None
    lower: ParetoTail | None

    def __iter__(self) -> Iterator[ParetoTail]:
        return (tail for tail in (self.upper, self.lower) if tail)

    def redraw(self, values: Floats, repeats: int, rng: np.random.Generator) -> Floats:
        """Return `values` repeated `repeats` times, with each part beyond a threshold scaled to a new random extreme."""
        repetitions = np.tile(values, (repeats, 1))
        for tail in self:
            samples, excursion, excess = excursions.label(tail.sign * values, tail.sign * tail.threshold)
            stretch = tail.law.excess_at(1 - rng.random((repeats, excess.size))) / excess
            repetitions[:, samples] = (
                tail.threshold + (values[samples] - tail.threshold) * stretch[:, excursion]
            )
        return repetitions.ravel()

    def _facts(self) -> dict[str, str]:
        return {
            name: f"shape {tail.law.shape:.2f} beyond {number(tail.threshold)}" if tail else "as measured"
            for name, tail in (("Upper tail", self.upper), ("Lower tail", self.lower))
        }

    def _columns(self) -> dict[str, Any]:
        keys = ("sign", "threshold", "excursions", "shape", "scale")
        rows = [
            (tail.sign, tail.threshold, tail.excesses.size, tail.law.shape, tail.law.scale) for tail in self
        ]
        return columns_of([dict(zip(keys, row, strict=True)) for row in rows])

    def _draw(self, axes: draw.Axes, **given: Any) -> None:
        axes.axline((0, 0), slope=1, color=draw.GREY, linestyle="--", linewidth=1)
        for tail in self:
            style = draw.unless_given(given, label="Upper tail" if tail.sign > 0 else "Lower tail")
            axes.plot(tail.law.quantiles(tail.excesses.size), np.sort(tail.excesses), "+", **style)
        axes.set(xlabel="Fitted excess", ylabel="Measured excess")


def fit_tail(
    side: Side, choice: Any = None, search: str = "scan", seed: int | np.random.Generator = 0
) -> ParetoTail:
    """Fit a Pareto distribution to the highest peaks of a load, or to its lowest valleys, as `side` says.

    `choice` is a threshold, or an interval in which to search for one. If it is None, the interval is found from the
    data.
    """
    if choice is not None and np.shape(choice) not in ((), (2,)):
        raise SettingError(f"{side.name} must be a threshold or an interval of two, not {choice!r}.")
    found = thresholds.search(side, choice, search, seed=seed) if choice is None or np.ndim(choice) else None
    threshold = found.threshold if found else checks.finite(side.name, choice)
    excesses = side.excesses(threshold)
    if excesses.size < 5:
        raise SettingError(
            f"The load has only {counted(excesses.size, 'excursion')} beyond the {side.name} threshold {threshold:g}, "
            "and a fit needs 5. Choose a threshold that the load crosses more often."
        )
    return ParetoTail(side.sign, threshold, excesses, pareto.fit(excesses), found)


def fit(
    signal: Signal,
    upper: Any = None,
    lower: Any = None,
    search: str = "scan",
    floor: int = excursions.FLOOR,
    seed: int | np.random.Generator = 0,
    stops: Stops | None = None,
) -> Tails:
    """Fit Pareto distributions to the highest peaks and to the lowest valleys of a history.

    If a mechanical end stop limits the peaks or the valleys, they are fitted only if you give their threshold.
    """
    values = finite_channel(signal).values
    sides = [Side(values, sign, checks.whole("floor", floor, 5), stops) for sign in (1, -1)]
    if turning_points(values).size < 2 * floor:
        raise TooFewCycles(
            "The record has too few cycles to fit its tails. Measure for longer, or use the method 'linear'."
        )
    fitted = [
        None if choice is None and side.saturated else fit_tail(side, choice, search, seed)
        for side, choice in zip(sides, (upper, lower), strict=True)
    ]
    tails = Tails(*fitted)
    if tails.upper and tails.lower and tails.lower.threshold > tails.upper.threshold:
        raise SettingError("The lower threshold must not lie above the upper one.")
    return tails


def remarks(
    tails: Tails, limits: tuple[float, float] = (-np.inf, np.inf), unit: str = ""
) -> Iterator[Finding]:
    """Report the fit of each tail, and warn if a tail is unbounded or its fit is irregular."""
    for name, tail, limit in (("upper", tails.upper, limits[1]), ("lower", tails.lower, limits[0])):
        if tail is None:
            message = f"The load runs against an end stop on its {name} side, so those extremes are not extrapolated."
            yield Finding("tail-kept", message)
            continue
        shape = f"The {name} tail's Pareto shape is {tail.law.shape:.2f}"
        evidence = f"{counted(tail.excesses.size, 'excursion')} beyond {quantity(tail.threshold, unit)}"
        yield Finding("tail-fit", f"{shape}, from {evidence}.")
        if tail.law.shape >= 0 and np.isinf(limit):
            message = f"{shape}, so it is unbounded: a simulated load can be of any size. Give a physical limit (--limits)."
            yield Finding("unbounded-tail", message, "warning")
        if tail.law.shape <= pareto.IRREGULAR:
            message = f"{shape}, so the fit is unreliable: it ends at about the measured extreme and predicts no larger load."
            yield Finding("irregular-fit", message, "warning")


def laps(signal: Signal, tails: Tails, seed: int = 0, limits: Any = None) -> Iterator[Floats]:
    """Yield repetitions of the record without end, each with new extremes. Use this for a history too long for memory."""
    values, rng, (low, high) = finite_channel(signal).values, np.random.default_rng(seed), bounds(limits)
    while True:
        yield tails.redraw(values, 1, rng).clip(low, high)


def history(signal: Signal, tails: Tails, repeats: int = 1, seed: int = 0, limits: Any = None) -> Channel:
    """Return so many repetitions of the record as one channel, each with new extremes. The order of events is kept."""
    channel = finite_channel(signal)
    if checks.whole("repeats", repeats) * len(channel) > MAX_HISTORY:
        raise SettingError(
            f"That history would exceed {MAX_HISTORY:,} samples. Take one repetition at a time from `laps`."
        )
    values = np.concatenate(list(islice(laps(channel, tails, seed, limits), repeats)))
    time = channel.time
    if time is not None:
        time = (time + (time[-1] - time[0] + (channel.step or 0)) * np.arange(repeats)[:, None]).ravel()
    return replace(channel, values=values, time=time)


def _skeleton(points: Floats, tails: Tails) -> tuple[Cycles, Floats]:
    """Return the cycles that lie between the two thresholds, and the turning points without those cycles.

    These cycles stay the same when the peaks beyond the thresholds get new random values.
    """
    closed, first, second = rainflow_positions(points, "discard")
    inner = np.ones(len(closed), bool)
    for tail in tails:
        inner &= np.maximum(tail.sign * closed.start, tail.sign * closed.end) <= tail.sign * tail.threshold
    return closed[inner], np.delete(points, np.append(first[inner], second[inner]))


def _rarest(tails: Tails, points: Floats, rate: float, job: Job) -> Cycles:
    """Return the rarest cycles of the life, computed from the fitted distributions and not by simulation.

    A cycle is rare if its peak and its valley together are exceeded at most `rate` times in one record.

    Rare peaks and valleys come in random order. There are then r s / (r + s) cycles with a peak of rank up to r and a
    valley of rank up to s. So r + s has a uniform distribution, and r / (r + s) has the distribution Beta(2, 2).
    """
    both = bool(tails.upper and tails.lower)
    exceedance, count = ranks(rate * job.factor / (3 if both else 1), job.rng, job.random)
    peak = valley = exceedance * rate * job.factor
    if both:
        part = job.rng.beta(2, 2, count.size)
        if job.random:
            # The highest peak always pairs with the lowest valley, and the size of each is random.
            tops = np.cumsum(job.rng.exponential(size=(2, min(count.size, 20))), axis=1)
        else:
            tops = np.tile(peak[:20] / 2 - 0.4, (2, 1))
        valley = np.append(tops[1], np.maximum(valley * (1 - part), 1)[20:])
        peak = np.append(tops[0], np.maximum(peak * part, 1)[20:])
    high = tails.upper.level(peak / job.factor) if tails.upper else np.full(count.size, points.max())
    low = tails.lower.level(valley / job.factor) if tails.lower else np.full(count.size, points.min())
    rising = job.rng.random(count.size) < 0.5
    return Cycles(np.where(rising, low, high), np.where(rising, high, low), count)


def _unexplained(cycles: Cycles, tails: Tails) -> Cycles:
    """Return the cycles with a peak or valley that the fitted distributions give less than once in a thousand records.

    These cycles would be lost when the extremes are replaced by random values.
    """
    beyond = np.zeros(len(cycles), bool)
    for tail in tails:
        for end in (cycles.start, cycles.end):
            beyond |= (tail.sign * end > tail.sign * tail.threshold) & (tail.rate(end) < 1e-3)
    return cycles[beyond]


def extrapolate(
    job: Job,
    upper: Any = None,
    lower: Any = None,
    search: str = "scan",
    floor: int = excursions.FLOOR,
    shape: str = "light",
) -> Outcome:
    """Repeat the record with new extremes, and count the cycles.

    For a long life, only some repetitions are simulated, and the rarest cycles come from theory. With `shape="light"`, the
    Pareto shape is at most 0, which is an exponential tail. With "free", it may also be positive, as in Yang et al.,
    and the largest loads may then become unrealistic.
    """
    if job.history is None:
        points = random_sequence(whole_cycles(job.cycles, job.slope), job.rng)[0]
    else:
        points = turning_points(job.history)
    # The record starts near its median, so that the joint between two repetitions cuts no excursion.
    points = np.roll(points, -int(np.abs(points - np.median(points)).argmin()))
    tails = job.model or fit(points, upper, lower, search, floor, job.rng, job.stops)
    if checks.one_of("shape", shape, ("light", "free")) == "light":
        light = {tail.sign: replace(tail, law=pareto.fit(tail.excesses, heavy=False)) for tail in tails}
        tails = Tails(light.get(1), light.get(-1))
    findings = tuple(remarks(tails, job.limits, job.cycles.unit))
    if not list(tails):
        return Outcome(job.cycles.scaled(job.factor), tails, findings)
    inner, skeleton = _skeleton(points, tails)
    drawn = int(min(np.ceil(job.factor), max(_SIMULATED // skeleton.size, 1)))
    outer = rainflow(tails.redraw(skeleton, drawn, job.rng), "repeat").scaled(job.factor / drawn)
    if drawn < job.factor:
        ends = {1: np.maximum(outer.start, outer.end), -1: np.minimum(outer.start, outer.end)}
        rare = min(_RARE / drawn, *(tail.excesses.size / 4 for tail in tails))
        usual = np.sum([tail.rate(ends[tail.sign]) for tail in tails], axis=0) > rare
        outer = superpose([outer[usual], _rarest(tails, points, rare, job)])
    life = superpose([rebin(outer, slope=job.slope), inner.scaled(job.factor)])
    if shape == "light" and len(unexplained := _unexplained(job.cycles, tails)):
        life = superpose([life, unexplained.scaled(job.factor)])
        message = (
            f"The record has {counted(unexplained.total, 'cycle')} far beyond what the fitted Pareto distribution predicts. "
            "Such cycles are repeated unchanged over the life. Check that they are real loads and not spikes."
        )
        findings += (Finding("unexplained-cycles", message, "warning"),)
    return Outcome(replace(life, unit=job.cycles.unit), tails, findings)
