"""Mission synthesis: the response spectra of a whole life, from those of its conditions, runs, vehicles and events.

The damage of the parts adds up, and their extremes envelop. The recordings are repeated, not extrapolated.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np

from loadspec.base.checks import Floats
from loadspec.base.errors import SettingError
from loadspec.study.mission import Group, Run
from loadspec.study.steps.measure import Measured
from loadspec.study.strata import place_of_percentile
from loadspec.study.summary import Input
from loadspec.vibration.spectra import ResponseSpectra


def _spectra(
    load: Measured, count: dict | None, label: str, condition: int = 0, unit: str = ""
) -> ResponseSpectra:
    """Return the spectra of one condition of one recording. Their findings are already among those of the load."""
    if count is None:
        raise SettingError(f"{label} holds counted cycles, but a shaker test needs time histories.")
    assert load.study.shaker
    cases = load.study.shaker.cases(load.slope)
    own = ResponseSpectra.counted(cases, count | {"findings": ()}, load.name, unit or load.unit, condition)
    return own.to(load.unit)


def _of_run(load: Measured, run: Run, condition: int = 0) -> ResponseSpectra:
    return _spectra(load, run.share.responses, run.record.label, condition)


def _pooled(load: Measured, group: Group, factors: Floats) -> list[ResponseSpectra]:
    """Return the life's spectra in each condition of a group, from all its runs together."""
    return [
        reduce(add, (_of_run(load, run, condition) for run in group.kept)).scaled(float(factor))
        for condition, factor in enumerate(factors)
    ]


def _most_damaging(load: Measured, group: Group, factors: Floats) -> list[ResponseSpectra]:
    """Return the life's spectra in each condition of a group, from the run that does the most damage at each frequency.

    A run without some condition takes that condition from the run with the highest damage rate in the acceleration itself.
    """
    usual, lengths = _pooled(load, group, factors), factors * group.measured
    runs = [
        [
            _of_run(load, run, condition).scaled(float(lengths[condition] / measured))
            if measured
            else usual[condition]
            for condition, measured in enumerate(run.lengths(group.measure))
        ]
        for run in group.runs
    ]
    damages = np.array([[part.damages for part in parts] for parts in runs])
    worst = np.take_along_axis(damages, damages.sum(1, keepdims=True).argmax(0, keepdims=True), 0)[0]
    return [
        replace(reduce(add, parts), damages=damage, seconds=own.seconds, repeats=own.repeats, terms=())
        for parts, damage, own in zip(zip(*runs, strict=True), worst, usual, strict=True)
    ]


def _of_customer(load: Measured, inputs: Sequence[Input]) -> ResponseSpectra:
    """Return the life's spectra for a fleet. At each frequency, the damage is that of the percentile vehicle there.

    The extremes are those of the whole fleet.
    """
    assert load.study.fleet and load.factor
    sources = {source.label: source for source in inputs}
    vehicles = {vehicle.name: number for number, vehicle in enumerate(load.vehicles)}
    weights = np.array([vehicle.weight for vehicle in load.vehicles])
    runs, life = load.groups[0].kept, load.factor * load.measured_length
    fleet = _of_run(load, runs[0])
    damages = np.zeros((len(vehicles), *fleet.damages.shape))
    for run in runs:
        source, own = sources[run.record.label], _of_run(load, run)
        vehicle = load.vehicles[vehicles[source.vehicle]]
        damages[vehicles[source.vehicle]] += (
            source.weight / vehicle.weight * life / vehicle.exposure * own.damages
        )
        fleet += own
    order = np.argsort(damages, axis=0, kind="stable")
    places = place_of_percentile(weights[order], load.study.fleet.percentile)
    damage = np.take_along_axis(damages, np.take_along_axis(order, places[None], 0), 0)[0]
    return replace(
        fleet, damages=damage, seconds=load.life_seconds, repeats=load.life_seconds / fleet.seconds
    )


def life_parts(load: Measured, inputs: Sequence[Input]) -> Iterator[tuple[str, ResponseSpectra]]:
    """Yield the name and the spectra of each condition and each event, as often as it occurs in the life."""
    if load.study.fleet:
        yield f"{load.study.fleet.percentile:g}% customer", _of_customer(load, inputs)
    else:
        combined = _pooled if load.study.runs == "pool" else _most_damaging
        for group, factors in zip(load.groups, load.factors, strict=True):
            yield from zip((c.name for c in group.conditions), combined(load, group, factors), strict=True)
    for event in load.events:
        recordings = [_spectra(load, count, label, unit=unit) for label, unit, count in event.responses]
        # An event happens within the life, and does not make it longer.
        yield (
            event.name,
            replace(reduce(add, recordings).scaled(event.repeats / len(recordings)), seconds=0.0),
        )
