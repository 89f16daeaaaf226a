"""The mission profile: how much of each condition was measured, and how often it recurs in the life."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from loadspec.base.checks import Floats, Ints
from loadspec.base.errors import SettingError, SignalError
from loadspec.counting.cycles import Cycles
from loadspec.fatigue.damage import pseudo_damage
from loadspec.signal import segments
from loadspec.study.division import Division
from loadspec.study.settings.duty import Band, Condition
from loadspec.study.strata import Stratum, pooled
from loadspec.study.summary import Share, Summary


@dataclass(frozen=True, eq=False)
class Run:
    """One recording of one load, with its samples divided among operating conditions.

    `distances` holds the kilometres that the study states for each condition, or NaN where it states none.
    """

    record: Summary
    division: Division
    share: Share
    distances: Floats
    slope: float

    @property
    def cycles(self) -> Cycles:
        """The cycles of the samples that lie in any condition."""
        return self.share.count.cycles

    @property
    def samples(self) -> int:
        """The number of samples that lie in any condition."""
        return int(self.share.sums["samples"].sum())

    @property
    def codes(self) -> Ints:
        """The index of each sample's condition, or -1 for a sample that is in no condition."""
        spans = self.share.spans
        return np.repeat(self.division.owners[spans.cells], np.diff(spans.starts, append=self.record.length))

    def lengths(self, measure: str) -> Floats:
        """Return the measured length of each condition. The `measure` is "samples", "cycles", "hours" or "distance"."""
        size, count = len(self.division.conditions), self.share.count
        if measure == "cycles":
            ends = self.division.classify(self.share.spans, count)[1]
            return np.bincount(ends.ravel(), np.repeat(count.cycles.count, 2) / 2, size).astype(float)
        lengths = np.bincount(self.division.owners[:-1], self._cell_lengths(measure), size).astype(float)
        if measure == "distance":
            lengths = np.where(np.isnan(self.distances), lengths, self.distances)
        if measure == "hours" and np.isnan(lengths).any():
            raise SignalError(
                f"{self.record.label}: channel {self.record.raw.name!r} has no time base. Give its sample rate (--rate)."
            )
        if np.isnan(lengths).any():
            raise SettingError(
                f"The target is a distance, but the distance of {self.division.conditions[np.isnan(lengths).argmax()].name!r} "
                "is unknown. Give its `distance`, or name a speed channel as `road_speed`."
            )
        return lengths

    def damage_rate(self, measure: str) -> float:
        """Return the pseudo-damage per km, hour, cycle or sample, as `measure` says. Return zero if the run has no length."""
        return pseudo_damage(self.cycles, self.slope) / (self.lengths(measure).sum() or np.inf)

    def _cell_lengths(self, measure: str) -> Floats:
        """Return how much was recorded of each condition or segment in `Division.cells`, in km, hours or samples (`measure`).

        The values are NaN if that quantity is unknown, such as the distance without a speed channel.
        """
        sums = self.share.sums.get({"hours": "seconds", "distance": "kilometres"}.get(measure, measure))
        if sums is None:
            return np.full(len(self.division.cells), np.nan)
        return sums / (3600 if measure == "hours" else 1)

    def strata(self, factors: Floats, measure: str) -> list[Stratum]:
        """Return the run's cycles sorted by condition and segment, as one `Stratum` for each entry of `Division.parts`.

        `factors` says how often each condition recurs in the life. A cycle that runs from one condition into another gets the
        smaller of their two factors.
        """
        count, samples, parts = self.share.count, self.samples, self.division.parts
        sample_numbers = self.share.spans.among_kept(np.column_stack([count.first, count.second]))
        positions = sample_numbers / max(samples, 1)
        if self.division.is_whole:
            exposure = self.lengths(measure)[0]
            return [Stratum(*parts[0], self.cycles, positions, samples, exposure, self.slope, factors[0])]
        part, ends = self.division.classify(self.share.spans, count)
        exposures = dict(zip(self.division.cells, self._cell_lengths(measure), strict=True))
        exposures |= {
            (c.name, ""): length
            for c, length in zip(self.division.conditions, self.lengths(measure), strict=True)
        }
        return [
            Stratum(
                *key, self.cycles[rows], positions[rows], samples, exposures.get(key, 0.0), self.slope
            ).weighing(factors[ends[rows]].min(1))
            for key, rows in ((key, part == code) for code, key in enumerate(parts))
        ]


@dataclass(frozen=True, eq=False)
class Group:
    """Repeated runs of the same conditions.

    `kept` holds the runs that are used, in the order in which they are pooled. A group refuses a condition or segment that
    has no sample in any of them.
    """

    runs: list[Run]
    kept: list[Run]
    measure: str

    def __post_init__(self) -> None:
        division = self.runs[0].division
        samples = dict(
            zip(division.cells, np.sum([run.share.sums["samples"] for run in self.kept], 0), strict=True)
        )
        for condition in self.conditions:
            absent = [s for s in condition.segments if not samples[condition.name, s.name]]
            if not any(count for (name, _), count in samples.items() if name == condition.name):
                absent = [condition]
            if absent:
                known = self.kept[0].record.modes or {}
                modes = [
                    known[name]
                    for name, test in absent[0].where.items()
                    if known and not isinstance(test, Band)
                ]
                hint = "Check its `where` and its `windows`."
                if modes:
                    hint = f"In {modes[0].name!r}: {segments.modes_seen(modes[0])}"
                labels = ", ".join(run.record.label for run in self.kept[:3])
                raise SettingError(f"No sample of {labels} belongs to {absent[0].name!r}. {hint}")

    @property
    def conditions(self) -> Sequence[Condition]:
        """The conditions among which each run is divided."""
        return self.runs[0].division.conditions

    @property
    def measured(self) -> Floats:
        """How much was recorded of each condition in the runs that are used, in km, hours, cycles or samples (`measure`)."""
        return np.sum([run.lengths(self.measure) for run in self.kept], axis=0)

    def strata(self, factors: Floats, weights: Sequence[float] | None = None) -> list[Stratum]:
        """Return the cycles of the runs that are used, as one `Stratum` for each condition or segment that has any cycles.

        `factors` says how often each condition recurs in the life. `weights`, if given, has one entry for each run in `kept`.
        """
        by_run = [
            run.strata(factors * (weights[i] if weights else 1), self.measure)
            for i, run in enumerate(self.kept)
        ]
        found = [stratum for stratum in map(pooled, zip(*by_run, strict=True)) if len(stratum.cycles)]
        names = [condition.name for condition in self.conditions]
        return sorted(found, key=lambda s: names.index(s.condition) if s.condition in names else len(names))


def vehicle(name: str, runs: Sequence[Run], weights: Sequence[float], measure: str) -> Stratum:
    """Join the cycles of all recordings of one vehicle into one `Stratum`, which is a set of cycles with a weight.

    The `weights` say how much each recording counts. Their mean, weighted by the recordings' lengths, is the vehicle's weight
    in the fleet.
    """
    strata = [run.strata(np.array([weight]), measure)[0] for run, weight in zip(runs, weights, strict=True)]
    if not any(lengths := [stratum.exposure for stratum in strata]):
        raise SettingError(
            f"fleet: the measured length of vehicle {name!r} is zero, so it has no damage rate. Leave it out."
        )
    return replace(pooled(strata, float(np.average(weights, weights=lengths))), condition=name)


def condition_factors(groups: Sequence[Group], life: float) -> list[Floats]:
    """Return how often each condition's recordings recur in the life, as one array for each group of runs.

    `life` is the length of the life, such as 300,000 km. A condition's factor is its fraction (`share`) of `life` divided by
    its measured length. If the conditions have no shares, all get the same factor, and keep their measured proportions.
    """
    shares = [np.array([c.share or 0.0 for c in group.conditions]) for group in groups]
    total = sum(share.sum() for share in shares)
    if not total:
        measured = sum(group.measured.sum() for group in groups)
        if not measured:
            raise SettingError("The measured length is zero, so it cannot be scaled to the target.")
        return [np.full(share.size, life / measured) for share in shares]
    for group in groups:
        if not group.measured.all():
            raise SettingError(
                f"The measured length of {group.conditions[int(group.measured.argmin())].name!r} is zero, so it "
                "cannot be scaled to its `share` of the life. A standstill needs a target in hours."
            )
    factors = [life * share / total / group.measured for share, group in zip(shares, groups, strict=True)]
    if groups[0].measure != "cycles":
        return factors
    # A cycle between two conditions recurs only as often as the rarer condition. Without this correction,
    # the life would have fewer cycles than the target.
    strata = (
        stratum
        for group, group_factors in zip(groups, factors, strict=True)
        for stratum in group.strata(group_factors)
    )
    reached = sum(stratum.weight * stratum.cycles.total for stratum in strata)
    return [group_factors * life / reached for group_factors in factors]
