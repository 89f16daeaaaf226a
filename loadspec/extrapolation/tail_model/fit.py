"""What a record says of its largest cycles."""

from dataclasses import dataclass, replace

import numpy as np

from loadspec.checks import Floats, Ints
from loadspec.conditioning.saturation import tighter
from loadspec.extrapolation.job import Job
from loadspec.extrapolation.tail_model import law as tail_law
from loadspec.extrapolation.tail_model.law import TailLaw

# The tail stands for this share of the repeats of so many of the largest measured cycles. Replacing them
# whole predicts damage a little worse than not replacing them at all; a blend beats both.
REPLACED, BLEND = 10, 0.3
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
        return tighter(self.stops, limits)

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


def fit(job: Job) -> Tail:
    """Without the cycles' places in the record, they count as independent."""
    cycles, places = job.cycles, job.places
    amplitude = cycles.amplitude
    rows = np.argpartition(amplitude, max(amplitude.size - _LARGEST, 0))[-_LARGEST:]
    rows = rows[np.lexsort((cycles.end[rows], cycles.start[rows], -amplitude[rows]))]
    times = np.diff(np.ceil(np.cumsum(cycles.count[rows]).clip(None, _LARGEST) - 1e-9), prepend=0)
    rows = np.repeat(rows, times.astype(int))
    tail = Tail(rows, amplitude[rows], job.stops, 0, None)
    if tail.bounded:
        return tail
    where = None
    if places is not None:
        # A large cycle's two ends may lie far apart. It happens where its more unusual end is.
        middle = np.quantile(cycles.mean, 0.5, weights=cycles.count, method="inverted_cdf")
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
