"""The measured cycles repeated, with their few largest blended with a regularised tail."""

from dataclasses import dataclass, replace

import numpy as np

from loadspec.channel import Finding
from loadspec.checks import Floats, Ints
from loadspec.counting.cycles import Cycles, superpose
from loadspec.counting.turning import piled_up
from loadspec.extrapolation import tail_law
from loadspec.extrapolation.job import Job, Outcome, TooFewCycles
from loadspec.extrapolation.sampling import ranks
from loadspec.extrapolation.tail_law import TailLaw
from loadspec.words import counted, quantity

# The tail stands for this share of the repeats of so many of the largest measured cycles. Replacing them
# whole predicts damage a little worse than not replacing them at all; a blend beats both.
REPLACED, BLEND = 10, 0.3
# The record repeated is an unbiased measure of damage, so the tail may add this much and take nothing away.
MOST_ADDED = 0.05
# An event under this share of the largest is of another kind, such as ripple, and tells nothing of it.
KINDRED = 0.2
_LARGEST = 600


@dataclass(frozen=True, eq=False)
class Tail:
    """What a record says of its largest cycles.

    `rows` lists the largest cycles' rows, falling, a row as often as it counts. `stops` are levels that
    the load keeps hitting exactly. `law` is None between two stops, and if the cycles are too few.
    `crowding` is how many more close neighbours each of the largest events has than chance would give it.
    """

    rows: Ints
    amplitudes: Floats
    stops: tuple[float, float]
    events: int
    law: TailLaw | None
    crowding: float = 0.0

    @property
    def bounded(self) -> bool:
        """Whether the largest possible cycle has been measured."""
        return bool(np.isfinite(self.stops).all()) and self.amplitudes[0] >= 0.999 * np.ptp(self.stops) / 2

    def within(self, limits: tuple[float, float]) -> tuple[float, float]:
        """The tighter of the stops and the user's `limits`."""
        return max(self.stops[0], limits[0]), min(self.stops[1], limits[1])

    def curve(self, rate: Floats, factor: float) -> Floats:
        """The amplitudes of the tail's cycles in a life of `factor` records, by their rank in one record.

        It leaves the measured spectrum at the last cycle replaced, and meets the law at the life's largest.
        """
        assert self.law is not None
        top = np.log(2) / (BLEND * factor)
        joint = max(REPLACED, 2 * top)
        rates = np.geomspace(top / 2, joint, 40)
        own = np.log(
            np.maximum(np.median(self.law.amplitude(rates[:, None]), axis=1), 1e-3 * self.amplitudes[0])
        )
        largest = max(float(np.median(self.law.largest(factor))), self.amplitudes[0] if factor >= 1 else 0)
        measured = min(self.amplitudes[: REPLACED + 1][-2:].mean(), largest)
        along = np.log(rates / top) / np.log(joint / top)
        shift = (1 - along) * (np.log(largest) - np.interp(0, along, own)) + along * (
            np.log(measured) - own[-1]
        )
        return np.exp(np.interp(np.log(rate), np.log(rates), np.minimum.accumulate(own + shift))).clip(
            None, largest
        )


def _stop(ends: Floats, count: Floats) -> float:
    """The highest of `ends`, if far more cycles reach it than the level just short of it."""
    highest = ends.max()
    there = ends == highest
    short = count[ends == ends.max(where=~there, initial=-np.inf)].sum()
    return float(highest) if count[there].sum() >= max(4, 2 * short) else np.inf


def _stops(job: Job) -> tuple[float, float]:
    """Levels that many cycles end on, or that the history comes back to and stays at."""
    cycles, found = job.cycles, []
    for sign in (-1, 1):
        stop = sign * _stop(np.maximum(sign * cycles.start, sign * cycles.end), cycles.count)
        if job.channel is not None and (np.diff(at := piled_up(job.channel.values, sign)) > 1).any():
            stop = float(job.channel.values[at[0]])
        found.append(stop)
    return found[0], found[1]


def fit(job: Job) -> Tail:
    """Without the cycles' places in the record, they count as independent."""
    cycles, places = job.cycles, job.places
    amplitude = cycles.amplitude
    rows = np.argpartition(amplitude, max(amplitude.size - _LARGEST, 0))[-_LARGEST:]
    rows = rows[np.lexsort((cycles.end[rows], cycles.start[rows], -amplitude[rows]))]
    times = np.diff(np.ceil(np.cumsum(cycles.count[rows]).clip(None, _LARGEST) - 1e-9), prepend=0)
    rows = np.repeat(rows, times.astype(int))
    tail = Tail(rows, amplitude[rows], _stops(job), 0, None)
    if tail.bounded:
        return tail
    where = None
    if places is not None:
        # A large cycle's two ends may lie far apart. It happens where its more unusual end is.
        middle = np.median(cycles.mean[:: len(cycles) // 10**5 + 1])
        where = places[
            rows, (np.abs(cycles.end[rows] - middle) > np.abs(cycles.start[rows] - middle)).astype(int)
        ]
    events = tail_law.decluster(tail.amplitudes, where)
    if (large := int(np.sum(events >= KINDRED * events[0]))) < tail_law.FEWEST:
        return replace(tail, events=large)

    def rarity(threshold: float) -> float:
        return float(
            np.log(
                2
                + cycles.count[amplitude > 0.3 * threshold].sum() / cycles.count[amplitude > threshold].sum()
            )
        )

    crowding = 0.0 if where is None else tail_law.crowding(where[np.isin(tail.amplitudes, events)])
    return replace(tail, events=events.size, law=tail_law.fit(events, rarity), crowding=crowding)


def place_within(amplitude: Floats, mean: Floats, bounds: tuple[float, float]) -> tuple[Floats, Floats]:
    """Each cycle's low and high end. One that meets a bound grows on its other side."""
    low = np.maximum(np.minimum(mean - amplitude, bounds[1] - 2 * amplitude), bounds[0])
    return low, np.minimum(low + 2 * amplitude, bounds[1])


def _body(job: Job, taken: Floats, drawn: Cycles) -> Cycles:
    """The record repeated, less the share of its `taken` cycles that the `drawn` ones stand for."""
    cycles, amplitude = job.cycles, job.cycles.amplitude
    scale = drawn.max_amplitude
    each = (amplitude / scale) ** job.slope
    added = float(np.sum(drawn.count * (drawn.amplitude / scale) ** job.slope)) / job.factor
    whole, largest = float(np.sum(cycles.count * each)), float(np.sum(taken * each))
    removed = np.clip(BLEND * largest, added - MOST_ADDED * whole, added)
    share = min(removed / largest, 1) if largest else 1
    left = cycles.count - share * taken
    # The smaller half makes up the number of cycles.
    small = left * (amplitude <= np.median(amplitude))
    if small.any():
        left -= small * min((BLEND - share) * taken.sum() / small.sum(), 1)
    return replace(cycles, count=left * job.factor)


def extrapolate(job: Job) -> Outcome:
    """Repeat the body, and draw the tail."""
    tail, cycles = job.model or fit(job), job.cycles
    if tail.bounded:
        message = "The load keeps running from one exact level to another, so nothing larger is added."
        return Outcome(cycles.scaled(job.factor), tail, (Finding("bounded", message),))
    if tail.law is None:
        raise TooFewCycles(
            f"The record has {counted(tail.events, 'separate large event')}: too few to fit a tail. "
            "Measure for longer, or use the method 'linear'."
        )
    taken = np.minimum(np.bincount(tail.rows[:REPLACED], minlength=len(cycles)), cycles.count)
    exceedance, count = ranks(BLEND * taken.sum() * job.factor, job.rng)
    amplitude = tail.curve(exceedance * taken.sum(), job.factor)
    parents = cycles[tail.rows[:10]]
    mean = parents.mean[job.rng.integers(len(parents), size=count.size)]
    mean[:20] = np.median(parents.mean)
    low, high = place_within(amplitude, mean, tail.within(job.limits))
    rising = job.rng.random(count.size) < 0.5
    drawn = Cycles(np.where(rising, low, high), np.where(rising, high, low), count, unit=cycles.unit)
    message = (
        f"The tail rests on about {np.median(tail.law.events):.0f} separate events above "
        f"{quantity(float(np.median(tail.law.threshold)), cycles.unit, 3)}, and is blended with the {REPLACED} largest cycles."
    )
    body = _body(job, taken, drawn)
    return Outcome(superpose([drawn, body]), tail, (Finding("tail-fit", message),))
