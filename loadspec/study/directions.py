"""The damage of a study in each direction. A direction is a weighted sum of several loads.

Each sum is counted as if it were a further load. Conditions, repeated runs, reading in chunks and fleets therefore work
for it as for any other load.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from loadspec.base.checks import Floats
from loadspec.base.errors import SettingError
from loadspec.base.words import span
from loadspec.bench.rounding import in_steps, last_digit
from loadspec.counting.cycles import Cycles, superpose
from loadspec.counting.directions import MOST_CHANNELS, half_sphere, likely_worst, scale_factors
from loadspec.counting.projections import Projections, in_classes, with_direction
from loadspec.study.result import StudyResult
from loadspec.study.settings.multiaxial import Directions, Found
from loadspec.study.settings.study import Study
from loadspec.study.sources.common_units import common_units, require_one_unit
from loadspec.study.sources.reduce import Progress
from loadspec.study.steps.measure import Measured
from loadspec.study.strata import at_percentile

_AT_ONCE = 21  # One pass over the recordings counts this many directions. Each needs the memory of a channel.
NO_CYCLES = Cycles(np.empty(0), np.empty(0), np.empty(0))


class ByDirection(NamedTuple):
    """The damage in each direction, that is, of each weighted sum of the loads.

    The damage is for the measured time or distance, with the conditions in the proportions that they have in the life.
    `measured` is the result for the loads themselves, and `average` is the damage of their sums. A fleet also has `customer`,
    the damage of the percentile vehicle. That vehicle is chosen separately for each direction.
    """

    measured: StudyResult
    average: Projections
    customer: Projections | None


def with_sums(study: Study, loads: Sequence[Measured] = (), sums: dict[str, Floats] | None = None) -> Study:
    """Return the study with these weighted sums of `loads` as further loads. Any earlier sums are removed.

    The mean of each load is subtracted before summing. A static load would otherwise appear in the direction of the sum.
    """
    names, found = [load.name for load in loads], Found()
    if sums:
        weights = {name: dict(zip(names, map(float, row), strict=True)) for name, row in sums.items()}
        found = Found(
            sums=weights, centres={load.name: _statistics(load)[0] for load in loads}, slope=loads[0].slope
        )
    return study.model_copy(
        update={"directions": (study.directions or Directions()).model_copy(update={"found": found})}
    )


def loads_together(result: StudyResult) -> list[Measured]:
    """Return the loads that act together. These are the ones that `directions` names, or else all loads."""
    asked = result.study.directions.channels if result.study.directions else []
    loads = [result[name] for name in asked] or [
        load for load in result.loads if load.name not in result.study.sums
    ]
    if len({load.name for load in loads}) < len(loads) or len(loads) > MOST_CHANNELS:
        raise SettingError(f"directions.channels: name each load once, and at most {MOST_CHANNELS} of them.")
    if len(slopes := {load.slope for load in loads}) > 1:
        raise SettingError(
            f"slope: loads that are combined into directions need the same S-N slope, but they have {span(slopes)}."
        )
    if result.study.directions and result.study.directions.scales is not None:
        _require_settled_units(result, loads)
    return loads


def _require_settled_units(result: StudyResult, loads: Sequence[Measured]) -> None:
    """Refuse a scale factor for a load whose unit differs between recordings and is not stated in the study.

    A scale factor is right for only one unit of its load. The order of the recordings must not decide which unit that is.
    """
    study = result.study
    common = common_units(study, [source.written for source in result.inputs])
    declared = {formula.name for formula in study.formulas if formula.unit}
    for load in (load for load in loads if load.name not in declared):
        for name in load.records[0].uses if load.name not in result.inputs[0].written else [load.name]:
            require_one_unit(study, name, common, f"scales: the scale of {load.name!r}")


def _statistics(load: Measured) -> tuple[float, float]:
    """Return the mean and the standard deviation of a load over all its recordings.

    Both are rounded to the fourth significant digit of the standard deviation.
    """
    sizes = [record.length for record in load.records]
    means, deviations = np.array([record.stretches.overall() for record in load.records]).T
    mean = np.average(means, weights=sizes)
    deviation = np.sqrt(np.average(deviations**2 + (means - mean) ** 2, weights=sizes))
    mean, deviation = in_steps([mean, deviation], last_digit(deviation)).tolist()
    return mean, deviation


def in_the_mix(load: Measured) -> Cycles:
    """Return a load's cycles for the measured time or distance, with the conditions in the same proportions as in the life."""
    strata = (
        group.strata(factors, load.run_weights)
        for group, factors in zip(load.groups, load.factors, strict=True)
    )
    parts = [stratum.weighted.scaled(stratum.weight / (load.factor or 1)) for stratum in chain(*strata)]
    return superpose(parts or [NO_CYCLES])


def of_customer(load: Measured) -> Cycles:
    """Return the cycles of the fleet's percentile vehicle, with counts scaled to the whole fleet's measured time or distance."""
    assert load.study.fleet
    vehicle = at_percentile(load.vehicles, load.study.fleet.percentile)
    return vehicle.weighted.scaled(load.measured_length / vehicle.exposure)


def scales_of(study: Study, loads: Sequence[Measured]) -> Floats:
    """Return the factor on each load before the loads are summed: as the study gives it, or one over its standard deviation."""
    asked = study.directions.scales if study.directions else None
    return scale_factors(asked, [load.name for load in loads], [_statistics(load)[1] for load in loads])


def counted_sums(
    study: Study, measure: Callable[[Study], StudyResult], loads: Sequence[Measured], weights: Floats
) -> Iterator[list[Measured | None]]:
    """Yield the weighted sums of the `loads`, a few at a time, each as a further load. A sum that is constant gives None."""
    for start in range(0, len(weights), _AT_ONCE):
        sums = {f"direction {n}": row for n, row in enumerate(weights[start : start + _AT_ONCE], start + 1)}
        result = measure(with_sums(study, loads, sums))
        yield [result[name] if name in result else None for name in sums]  # noqa: SIM401


def by_direction(
    study: Study, measure: Callable[[Study], StudyResult], progress: Progress, like: Projections | None = None
) -> ByDirection:
    """Return the damage of a study in each direction.

    `measure` is a function that reads the recordings of a study once. The channels, scales and directions come from `like`
    if it is given, and otherwise from the study.
    """
    if not (study.factor or study.target):
        study = study.model_copy(update={"factor": 1.0})
    plain = measure(with_sums(study))
    loads = [plain[name] for name in like.names] if like else loads_together(plain)
    names, units, first = [load.name for load in loads], [load.unit for load in loads], loads[0]
    scales = like.scales if like else scales_of(study, loads)
    seconds = first.life_seconds / (first.factor or 1) if first.seconds else None
    lives = [in_the_mix, of_customer] if study.fleet else [in_the_mix]

    def counted(directions: Floats) -> list[Projections]:
        """Return the damage in these directions, in a list. A fleet has a second entry, for its percentile customer."""
        batches = []
        for sums in counted_sums(study, measure, loads, directions * scales):
            batches.append(
                [
                    in_classes((life(load) if load else NO_CYCLES for load in sums), first.slope)
                    for life in lives
                ]
            )
            if len(directions) > 1:
                progress(
                    f"counted {min(len(batches) * _AT_ONCE, len(directions))} of {len(directions)} directions"
                )
        found = []
        for life, parts in zip(lives, zip(*batches, strict=True), strict=True):
            damage, top = (np.concatenate(column) for column in zip(*parts, strict=True))
            extremes = np.array([life(load).extremes for load in loads])
            found.append(
                Projections(names, units, scales, directions, damage, top, extremes, first.slope, seconds)
            )
        return found

    found = counted(like.directions if like else half_sphere(len(names)))
    if like is None and (peak := likely_worst(found[0].directions, found[0].damage, first.slope)) is not None:
        more = counted(peak[None])
        if more[0].damage[0] > found[0].damage.max():
            found = list(map(with_direction, found, more))
    return ByDirection(plain, found[0], found[1] if study.fleet else None)
