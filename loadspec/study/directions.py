"""A study's damage by direction. Each weighted sum is measured as a load of its own, so conditions, runs, streaming
and fleets count for it just as for any other.
"""

from collections.abc import Callable, Sequence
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

_AT_ONCE = 21  # directions in one pass over the recordings; each holds a further channel in memory
_NONE = Cycles(np.empty(0), np.empty(0), np.empty(0))


class ByDirection(NamedTuple):
    """For the measured length, in the life's mix. A fleet's `customer` is each direction's own percentile vehicle.

    `measured` are the loads themselves.
    """

    measured: StudyResult
    average: Projections
    customer: Projections | None


def with_sums(study: Study, loads: Sequence[Measured] = (), sums: dict[str, Floats] | None = None) -> Study:
    """The study with these weighted sums of some loads as further loads, and no other.

    Each load is taken about its mean. A static load would otherwise turn up in the direction of the sum.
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
    """Those that the study's `directions` name, or else all."""
    asked = result.study.directions.channels if result.study.directions else []
    loads = [result[name] for name in asked] or [
        load for load in result.loads if load.name not in result.study.sums
    ]
    if len({load.name for load in loads}) < len(loads) or len(loads) > MOST_CHANNELS:
        raise SettingError(f"directions.channels: name each load once, and at most {MOST_CHANNELS} of them.")
    if len(slopes := {load.slope for load in loads}) > 1:
        raise SettingError(f"slope: loads that are taken together need the same one, not {span(slopes)}.")
    if result.study.directions and result.study.directions.scales is not None:
        _require_settled_units(result, loads)
    return loads


def _require_settled_units(result: StudyResult, loads: Sequence[Measured]) -> None:
    """A scale is a factor for one unit of its load, so the order of the recordings must not choose that unit."""
    study = result.study
    common = common_units(study, [source.written for source in result.inputs])
    declared = {formula.name for formula in study.formulas if formula.unit}
    for load in (load for load in loads if load.name not in declared):
        for name in load.records[0].uses if load.name not in result.inputs[0].written else [load.name]:
            require_one_unit(study, name, common, f"scales: the scale of {load.name!r}")


def _statistics(load: Measured) -> tuple[float, float]:
    """The mean and the standard deviation of all its recordings together, to four digits of the latter."""
    sizes = [record.length for record in load.records]
    means, deviations = np.array([record.stretches.overall() for record in load.records]).T
    mean = np.average(means, weights=sizes)
    deviation = np.sqrt(np.average(deviations**2 + (means - mean) ** 2, weights=sizes))
    mean, deviation = in_steps([mean, deviation], last_digit(deviation)).tolist()
    return mean, deviation


def _in_the_mix(load: Measured) -> Cycles:
    strata = (
        group.strata(own, load.run_weights) for group, own in zip(load.groups, load.factors, strict=True)
    )
    parts = [
        stratum.weighted.scaled(stratum.weight / (load.factor or 1)) for own in strata for stratum in own
    ]
    return superpose(parts or [_NONE])


def _of_customer(load: Measured) -> Cycles:
    assert load.study.fleet
    vehicle = at_percentile(load.vehicles, load.study.fleet.percentile)
    return vehicle.weighted.scaled(load.measured_length / vehicle.exposure)


def by_direction(
    study: Study, measure: Callable[[Study], StudyResult], progress: Progress, like: Projections | None = None
) -> ByDirection:
    """By the study's own scales, or by the channels, scales and directions of `like`. `measure` takes one pass."""
    if not (study.factor or study.target):
        study = study.model_copy(update={"factor": 1.0})
    plain = measure(with_sums(study))
    loads = [plain[name] for name in like.names] if like else loads_together(plain)
    names, units, first = [load.name for load in loads], [load.unit for load in loads], loads[0]
    asked = study.directions.scales if study.directions else None
    scales = like.scales if like else scale_factors(asked, names, [_statistics(load)[1] for load in loads])
    seconds = first.life_seconds / (first.factor or 1) if first.seconds else None
    lives = [_in_the_mix, _of_customer] if study.fleet else [_in_the_mix]

    def counted(directions: Floats) -> list[Projections]:
        """One for each of those lives."""
        batches = []
        for start in range(0, len(directions), _AT_ONCE):
            sums = {
                f"direction {start + n}": row * scales
                for n, row in enumerate(directions[start : start + _AT_ONCE], 1)
            }
            result = measure(with_sums(study, loads, sums))
            batches.append(
                [
                    in_classes((life(result[n]) if n in result else _NONE for n in sums), first.slope)
                    for life in lives
                ]
            )
            if len(directions) > 1:
                progress(f"counted {start + len(sums)} of {len(directions)} directions")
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
