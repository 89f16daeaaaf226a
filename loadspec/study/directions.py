"""A study's damage by direction. Each weighted sum is measured as a load of its own, so conditions, runs, streaming
and fleets count for it just as for any other.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from loadspec.bench.rounding import in_steps, last_digit
from loadspec.checks import Floats
from loadspec.counting.cycles import Cycles, superpose
from loadspec.counting.directions import MOST_CHANNELS, half_sphere, likely_worst, scale_factors
from loadspec.counting.projections import Projections, in_classes, with_direction
from loadspec.errors import SettingError
from loadspec.study.reduce import Progress
from loadspec.study.result import StudyResult
from loadspec.study.settings.multiaxial import Directions
from loadspec.study.settings.study import Study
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


def with_sums(study: Study, names: Sequence[str], sums: dict[str, Floats]) -> Study:
    """The study with these weighted sums of the loads `names` as further loads."""
    weights = {name: dict(zip(names, map(float, row), strict=True)) for name, row in sums.items()}
    directions = (study.directions or Directions()).model_copy(update={"sums": weights})
    return study.model_copy(update={"directions": directions})


def loads_together(result: StudyResult) -> list[Measured]:
    """Those that the study's `directions` name, or else all."""
    asked = result.study.directions.channels if result.study.directions else []
    loads = [result[name] for name in asked] or [
        load for load in result.loads if load.name not in result.study.sums
    ]
    if len({load.name for load in loads}) < len(loads) or len(loads) > MOST_CHANNELS:
        raise SettingError(f"directions.channels: name each load once, and at most {MOST_CHANNELS} of them.")
    return loads


def _deviation(load: Measured) -> float:
    """Of all its recordings together, to the four digits that a page gives."""
    sizes = [record.length for record in load.records]
    means, deviations = np.array([record.stretches.overall() for record in load.records]).T
    variance = np.average(deviations**2 + (means - np.average(means, weights=sizes)) ** 2, weights=sizes)
    return float(in_steps(np.sqrt(variance), last_digit(np.sqrt(variance))))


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
    plain = measure(with_sums(study, (), {}))
    loads = [plain[name] for name in like.names] if like else loads_together(plain)
    names, first = [load.name for load in loads], loads[0]
    asked = study.directions.scales if study.directions else None
    scales = like.scales if like else scale_factors(asked, names, [_deviation(load) for load in loads])
    ranges = np.array([load.measured.extremes for load in loads])
    seconds = first.life_seconds / (first.factor or 1) if first.seconds else None

    def counted(directions: Floats) -> list[Projections]:
        classes: list[list[tuple[Floats, Floats]]] = [[], []]
        for start in range(0, len(directions), _AT_ONCE):
            sums = {
                f"direction {start + n + 1}": row * scales
                for n, row in enumerate(directions[start : start + _AT_ONCE])
            }
            result = measure(with_sums(study, names, sums))
            for found, cycles_of in zip(
                classes, [_in_the_mix, *[_of_customer] * bool(study.fleet)], strict=False
            ):
                found.append(
                    in_classes(
                        (cycles_of(result[name]) if name in result else _NONE for name in sums), study.slope
                    )
                )
            if len(directions) > 1:
                progress(f"counted {start + len(sums)} of {len(directions)} directions")
        units = [load.unit for load in loads]
        tables = (
            [np.concatenate(column) for column in zip(*found, strict=True)] for found in classes if found
        )
        return [
            Projections(names, units, scales, directions, damage, top, ranges, study.slope, seconds)
            for damage, top in tables
        ]

    average, *customer = counted(like.directions if like else half_sphere(len(names)))
    if like is None and (peak := likely_worst(average.directions, average.damage, study.slope)) is not None:
        more, *its_customer = counted(peak[None])
        if more.damage[0] > average.damage.max():
            average, customer = (
                with_direction(average, more),
                list(map(with_direction, customer, its_customer)),
            )
    return ByDirection(plain, average, customer[0] if customer else None)
