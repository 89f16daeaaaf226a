"""Peaks over threshold: the record again and again, its extremes redrawn each time (Yang et al. 2023)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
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

MAX_HISTORY = 100_000_000  # samples
_SIMULATED = 1_000_000  # turning points that are really redrawn and counted
_RARE = 300  # the rank, in that simulation, above which cycles come from theory instead


@dataclass(frozen=True, eq=False)
class ParetoTail:
    """The excursions beyond one threshold, and their fitted law. `sign` is 1 above and -1 below."""

    sign: int
    threshold: float
    excesses: Floats
    law: pareto.Pareto
    search: thresholds.Search | None = None

    def level(self, rate: Floats) -> Floats:
        """The load that is passed `rate` times in a record."""
        return self.threshold + self.sign * self.law.excess_at(np.minimum(rate / self.excesses.size, 1))

    def rate(self, level: Floats) -> Floats:
        """How often a load is passed in a record."""
        return self.excesses.size * self.law.survival(self.sign * (level - self.threshold))


@dataclass(frozen=True, eq=False, repr=False)
class Tails(Result):
    """Both tails. One that is None stays as measured."""

    upper: ParetoTail | None
    lower: ParetoTail | None

    def __iter__(self) -> Iterator[ParetoTail]:
        return (tail for tail in (self.upper, self.lower) if tail)

    def redraw(self, values: Floats, repeats: int, rng: np.random.Generator) -> Floats:
        """`values` so many times, each excursion rescaled about its threshold to a new random extreme."""
        laps = np.tile(values, (repeats, 1))
        for tail in self:
            at, which, excess = excursions.label(tail.sign * values, tail.sign * tail.threshold)
            stretch = tail.law.excess_at(1 - rng.random((repeats, excess.size))) / excess
            laps[:, at] = tail.threshold + (values[at] - tail.threshold) * stretch[:, which]
        return laps.ravel()

    def _facts(self) -> dict[str, str]:
        return {
            name: f"shape {tail.law.shape:.2f} beyond {number(tail.threshold)}" if tail else "as measured"
            for name, tail in (("Upper tail", self.upper), ("Lower tail", self.lower))
        }

    def _columns(self) -> dict[str, Any]:
        keys = ("sign", "threshold", "excursions", "shape", "scale")
        rows = [(t.sign, t.threshold, t.excesses.size, t.law.shape, t.law.scale) for t in self]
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
    """`choice` is the threshold, an interval to search, or None to find one."""
    if choice is not None and np.shape(choice) not in ((), (2,)):
        raise SettingError(f"{side.name} must be a threshold or an interval of two, not {choice!r}.")
    found = thresholds.search(side, choice, search, seed=seed) if choice is None or np.ndim(choice) else None
    threshold = found.threshold if found else checks.finite(side.name, choice)
    excesses = side.excesses(threshold)
    if excesses.size < 5:
        raise SettingError(
            f"The {side.name} threshold {threshold:g} leaves {counted(excesses.size, 'excursion')}. Move it towards the tail."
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
    """Both tails of a history. A side on which the load runs against an end stop is not fitted."""
    values = finite_channel(signal).values
    sides = [Side(values, sign, checks.whole("floor", floor, 5), stops) for sign in (1, -1)]
    if turning_points(values).size < 2 * floor:
        raise TooFewCycles(
            "The record has too few cycles to fit its tails. Measure for longer, or use the method 'linear'."
        )
    tails = Tails(
        *(
            None if choice is None and side.saturated else fit_tail(side, choice, search, seed)
            for side, choice in zip(sides, (upper, lower), strict=True)
        )
    )
    if tails.upper and tails.lower and tails.lower.threshold > tails.upper.threshold:
        raise SettingError("The lower threshold must not lie above the upper one.")
    return tails


def remarks(
    tails: Tails, limits: tuple[float, float] = (-np.inf, np.inf), unit: str = ""
) -> Iterator[Finding]:
    """What was fitted, and what is doubtful about it."""
    for name, tail, limit in (("upper", tails.upper, limits[1]), ("lower", tails.lower, limits[0])):
        if tail is None:
            yield Finding(
                "tail-kept", f"The load runs against an end stop on its {name} side, which stays as measured."
            )
            continue
        shape = f"The {name} tail's Pareto shape is {tail.law.shape:.2f}"
        yield Finding(
            "tail-fit",
            f"{shape}, from {counted(tail.excesses.size, 'excursion')} beyond {quantity(tail.threshold, unit)}.",
        )
        if tail.law.shape >= 0 and np.isinf(limit):
            message = f"{shape}, so it is unbounded: a drawn load can be of any size. Give a physical limit (--limits)."
            yield Finding("unbounded-tail", message, "warning")
        if tail.law.shape <= pareto.IRREGULAR:
            message = f"{shape}, where the fit is irregular: it ends at about the measured extreme and predicts nothing larger."
            yield Finding("irregular-fit", message, "warning")


def laps(signal: Signal, tails: Tails, seed: int = 0, limits: Any = None) -> Iterator[Floats]:
    """The record with new extremes, lap after lap without end: a history too long to hold."""
    values, rng, (low, high) = finite_channel(signal).values, np.random.default_rng(seed), bounds(limits)
    while True:
        yield tails.redraw(values, 1, rng).clip(low, high)


def history(signal: Signal, tails: Tails, repeats: int = 1, seed: int = 0, limits: Any = None) -> Channel:
    """So many `laps` as one channel. The order of events is the record's."""
    channel = finite_channel(signal)
    if checks.whole("repeats", repeats) * len(channel) > MAX_HISTORY:
        raise SettingError(
            f"That history would pass {MAX_HISTORY:,} samples. Take it lap by lap from `laps`."
        )
    values = np.concatenate(
        [lap for lap, _ in zip(laps(channel, tails, seed, limits), range(repeats), strict=False)]
    )
    time = channel.time
    if time is not None:
        time = (time + (time[-1] - time[0] + (channel.step or 0)) * np.arange(repeats)[:, None]).ravel()
    return replace(channel, values=values, time=time)


def _skeleton(points: Floats, tails: Tails) -> tuple[Cycles, Floats]:
    """The cycles between the thresholds, which no redrawing can change, and the points without them."""
    closed, first, second = rainflow_positions(points, "discard")
    inner = np.ones(len(closed), bool)
    for tail in tails:
        inner &= np.maximum(tail.sign * closed.start, tail.sign * closed.end) <= tail.sign * tail.threshold
    return closed[inner], np.delete(points, np.append(first[inner], second[inner]))


def _rarest(tails: Tails, points: Floats, rate: float, job: Job) -> Cycles:
    """The life's cycles whose ends are together passed at most `rate` times a record.

    Rare peaks and valleys come in random order. The cycles with a peak of rank up to r and a valley
    of rank up to s then number r s / (r + s), so r + s is uniform and r's part of it is Beta(2, 2).
    """
    both = bool(tails.upper and tails.lower)
    exceedance, count = ranks(rate * job.factor / (3 if both else 1), job.rng, job.random)
    peak = valley = exceedance * rate * job.factor
    if both:
        part = job.rng.beta(2, 2, count.size)
        if job.random:  # the highest peak always pairs with the lowest valley, and each comes by chance
            tops = np.cumsum(job.rng.exponential(size=(2, min(count.size, 20))), axis=1)
        else:
            tops = np.tile(peak[:20] / 2 - 0.4, (2, 1))
        peak, valley = (
            np.append(top, np.maximum(peak * p, 1)[20:])
            for top, p in zip(tops, (part, 1 - part), strict=True)
        )
    high = tails.upper.level(peak / job.factor) if tails.upper else np.full(count.size, points.max())
    low = tails.lower.level(valley / job.factor) if tails.lower else np.full(count.size, points.min())
    rising = job.rng.random(count.size) < 0.5
    return Cycles(np.where(rising, low, high), np.where(rising, high, low), count)


def _unexplained(cycles: Cycles, tails: Tails) -> Cycles:
    """Those with an end that the tails would give less than once in a thousand records. Redrawing would lose them."""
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
    """Count the redrawn laps. Of a long life only some are drawn, and its rarest cycles come from theory.

    A "light" `shape` is at most 0, an exponential tail. A "free" one is Yang's, and may run away.
    """
    if job.history is None:
        points = random_sequence(whole_cycles(job.cycles, job.slope), job.rng)[0]
    else:
        points = turning_points(job.history)
    # Starting at a middling level, no excursion is cut by the joint between laps.
    points = np.roll(points, -int(np.abs(points - np.median(points)).argmin()))
    tails = job.model or fit(points, upper, lower, search, floor, job.rng, job.stops)
    if checks.one_of("shape", shape, ("light", "free")) == "light":
        tails = Tails(
            *(t and replace(t, law=pareto.fit(t.excesses, heavy=False)) for t in (tails.upper, tails.lower))
        )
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
    if shape == "light" and len(knocks := _unexplained(job.cycles, tails)):
        life = superpose([life, knocks.scaled(job.factor)])
        message = f"A light tail cannot explain {counted(knocks.total, 'measured cycle')}, so the life repeats that as well."
        findings += (Finding("unexplained-cycles", message, "warning"),)
    return Outcome(replace(life, unit=job.cycles.unit), tails, findings)
