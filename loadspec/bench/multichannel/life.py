"""The life of a part that several channels load together, and its damage in each direction."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from loadspec.base.checks import Floats, Ints
from loadspec.bench.recount import SLIGHT, how_many_between
from loadspec.counting.cycles import Cycles
from loadspec.counting.directions import at_random, half_sphere
from loadspec.counting.tallies import Closed, DirectionTally, in_sequence, tally
from loadspec.fatigue.slopes import curves_for, damages
from loadspec.signal.excerpts import Excerpt, Samples

_MOST_BETWEEN = 400  # The damage of the whole test is counted in at most so many random directions.


@dataclass(frozen=True, eq=False)
class RecordedRun:
    """One recording of all channels, with the operating condition of each sample.

    `clock` has one row, with the time of each sample. The samples come in spans, which begin at the `starts`. `codes` gives
    each span's place in `conditions`, or -1 if it is in none. `factors` says how often the life repeats each condition.
    """

    label: str
    samples: Samples
    clock: Samples
    conditions: Sequence[str]
    factors: Floats
    starts: Ints = field(default_factory=lambda: np.zeros(1, np.int64))
    codes: Ints = field(default_factory=lambda: np.zeros(1, np.int64))

    def of(self, codes: Sequence[int] | Ints) -> Excerpt:
        """Return the samples that lie in any of these conditions."""
        edges = np.append(self.starts, self.samples.shape[1])
        is_change = np.diff(np.isin(self.codes, codes), prepend=False, append=False)
        return Excerpt(self.samples, edges[is_change].reshape(-1, 2))

    @property
    def present(self) -> Ints:
        """The places in `conditions` of those that have samples in this run."""
        return np.unique(self.codes[self.codes >= 0])

    @property
    def lengths(self) -> Floats:
        """The number of samples in each condition."""
        lengths = np.diff(self.starts, append=self.samples.shape[1])
        return np.bincount(self.codes + 1, lengths, len(self.conditions) + 1)[1:].astype(float)


class RunPiece(NamedTuple):
    """Some samples of a run that are repeated as a whole, `factor` times. `name` is that of their conditions."""

    name: str
    run: RecordedRun
    samples: Excerpt
    factor: float


class CustomerDamage(NamedTuple):
    """The life of a fleet's percentile customer, who is another vehicle in each direction.

    `damage` and `max_amplitude` have a row for each direction of a `Gauge` with so many random directions `between`.
    """

    between: int
    damage: Floats
    max_amplitude: Floats


@dataclass(frozen=True, eq=False)
class MultichannelLife:
    """The use of a part over its life, as recordings of several channels and how often each recurs.

    Attributes
    ----------
    names, units : list of str
        The channels.
    step : float
        The time from one sample to the next, in seconds.
    scales : array
        The factor on each channel, before the channels are combined into directions.
    slope : float
        Slope k of the S-N curve, N ∝ amplitude^-k.
    slopes : (float, float) or None
        A range of slopes over which the test must do the damage of the life too.
    runs, events : list of RecordedRun
        The recordings of the conditions, which are edited, and those of the events, which are played as measured.
    customer : CustomerDamage or None
        For a fleet, the damage of the percentile customer's life. `runs` then holds a mix of vehicles that does this damage.
    extrapolated : list of Cycles or None
        The extrapolated cycles in each direction, without the events, if the test must hold the larger loads of the life.
    reach, extremes : array or None
        For each channel, the two loads of its largest extrapolated cycle, and its lowest and highest extrapolated load.
    limits, max_rate : array
        For each channel, the lowest and highest load that may be added, and the largest change of load in a second.
    lives : float
        The number of lives that the test of one part stands for.
    """

    names: list[str]
    units: list[str]
    step: float
    scales: Floats
    slope: float
    runs: list[RecordedRun]
    limits: Floats
    max_rate: Floats
    slopes: tuple[float, float] | None = None
    events: list[RecordedRun] = field(default_factory=list)
    customer: CustomerDamage | None = None
    extrapolated: list[Cycles] | None = None
    reach: Floats | None = None
    extremes: Floats | None = None
    lives: float = 1.0


class Gauge:
    """The directions and the S-N slopes in which the damage of a life and of its test is counted.

    The first `listed` directions are those of `projections`, and begin with the channels. Random ones follow. A table of
    damage has a row for each direction and a column for each slope.
    """

    def __init__(
        self, scales: Floats, slopes: Floats, between: int = 0, listed: Floats | None = None
    ) -> None:
        listed = half_sphere(scales.size) if listed is None else listed
        self.scales, self.slopes, self.listed = scales, slopes, len(listed)
        self.directions = np.vstack([listed, at_random(np.random.default_rng(1), between, scales.size)])
        self._tallies: dict[int, tuple[Samples, DirectionTally]] = {}

    @classmethod
    def for_samples(cls, scales: Floats, slopes: Floats, samples: int) -> "Gauge":
        """Return the gauge with as many random directions as a record of so many samples needs."""
        return cls(scales, slopes, min(how_many_between(scales.size, samples), _MOST_BETWEEN))

    @cached_property
    def weights(self) -> Floats:
        """The factors on the unscaled channels, with one row for each direction."""
        return self.directions * self.scales

    def count(self, samples: Samples) -> DirectionTally:
        """Return the count of a history in all directions. It is remembered, so that no history is counted twice."""
        if id(samples) not in self._tallies:
            self._tallies[id(samples)] = samples, tally(samples, self.weights, self.slopes)
        return self._tallies[id(samples)][1]

    def joined(self, pieces: Iterable[RunPiece]) -> DirectionTally:
        """Return the count of some pieces that are played one after another."""
        return in_sequence([(self.count(piece.samples), 1) for piece in pieces])

    def of_repeated(self, histories: Iterable[tuple[Samples, float]]) -> Floats:
        """Return the damage of some histories, each with how often it recurs. Each is counted as a repeated record."""
        nothing = np.zeros((len(self.directions), self.slopes.size))
        return sum((factor * self.count(samples).repeated for samples, factor in histories), nothing)

    def of_pieces(self, pieces: Iterable[RunPiece]) -> Floats:
        """Return the damage of some pieces over the life."""
        return self.of_repeated((piece.samples, piece.factor) for piece in pieces)

    def of_shared_run(self, run: RecordedRun) -> Floats:
        """Return the damage over the life of a run whose conditions have different factors.

        A cycle that runs from one condition into another recurs with the smaller of their factors, as in `loadspec compile`.
        """
        is_used, damage = run.codes >= 0, np.zeros((len(self.directions), self.slopes.size))
        ends = np.diff(run.starts, append=run.samples.shape[1])[is_used].cumsum()
        factors = run.factors[run.codes[is_used]]

        def add(cycles: Closed) -> None:
            counts = np.minimum(
                *(factors[np.searchsorted(ends, at, "right")] for at in (cycles.first, cycles.second))
            )
            first, after = cycles.direction[0], cycles.direction[-1] + 1
            for column, slope in enumerate(self.slopes):
                damage[first:after, column] += np.bincount(
                    cycles.direction - first, counts * cycles.amplitude**slope
                )

        tally(run.of(run.present), self.weights, np.empty(0), add).closure(add)
        return damage

    def of_spectra(self, spectra: Sequence[Cycles]) -> Floats:
        """Return the damage of the cycles of each listed direction. It is NaN in the directions between."""
        damage = np.full((len(self.directions), self.slopes.size), np.nan)
        for row, cycles in enumerate(spectra):
            top = cycles.max_amplitude or 1.0
            damage[row] = damages(cycles, curves_for(self.slopes, top)) * top**self.slopes
        return damage

    def held(self, due: Floats) -> np.ndarray:
        """Return True for each entry of the damage `due` that a test must match.

        A direction in which the channels nearly cancel each other is left out. A channel itself is left out only if it is dead.
        """
        least = np.tile(SLIGHT * np.nanmax(due, axis=0), (len(due), 1))
        least[: self.scales.size] = 0
        return due > least
