"""The percentile customer of a fleet in every direction, and the mix of vehicles that does that customer's damage."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from loadspec.base.checks import Floats
from loadspec.bench.multichannel.life import CustomerDamage, Gauge, RecordedRun
from loadspec.bench.recount import how_many_between
from loadspec.counting.tallies import tally
from loadspec.study.result import StudyResult
from loadspec.study.sources.histories import AlignedLoads, history_of
from loadspec.study.sources.reduce import Progress
from loadspec.study.steps.measure import Measured
from loadspec.study.strata import Stratum, place_of_percentile

# The mix is chosen among the channels' customers, and so many of the commonest customers of other directions.
_MOST_VEHICLES = 16
# The customer's damage has sharp ridges where the customer changes, so it is counted in this many times more random directions.
_DENSER = 8
_LEAST_SHARE = 0.01  # A vehicle is left out of the mix if it has under this share of the main vehicle's part.


def _runs_of(
    vehicle: Stratum, measured: StudyResult, loads: Sequence[Measured], share: float = 1.0
) -> Iterator[tuple[RecordedRun, AlignedLoads]]:
    """Yield the recordings of a vehicle, each with its repeats in this `share` of the vehicle's life."""
    first, names = loads[0], [load.name for load in loads]
    factor = share * (first.factor or 1) * first.measured_length / vehicle.exposure / vehicle.weight
    for source in (source for source in measured.inputs if source.vehicle == vehicle.name):
        history = history_of(measured.study, measured.inputs, source, names)
        factors = np.array([factor * source.weight])
        yield RecordedRun(source.label, history.samples, history.clock, [vehicle.name], factors), history


def _shares(supply: Floats) -> Floats:
    """Return the shares of the columns of `supply` that bring each row to at least 1, and the highest row to the least."""
    from scipy.optimize import linprog

    # The last unknown is the value of the highest row.
    rows = np.block([[-supply, np.zeros((len(supply), 1))], [supply, -np.ones((len(supply), 1))]])
    return linprog(np.eye(rows.shape[1])[-1], rows, np.repeat([-1.0, 0.0], len(supply))).x[:-1]


def customer_mix(
    measured: StudyResult, loads: Sequence[Measured], scales: Floats, slopes: Floats, progress: Progress
) -> tuple[CustomerDamage, list[tuple[RecordedRun, AlignedLoads]]]:
    """Return the life of the percentile customer, and the runs of a mix of vehicles that does its damage in every direction."""
    first, fleet = loads[0], measured.study.fleet
    assert fleet
    vehicles = sorted(first.vehicles, key=lambda vehicle: vehicle.name)
    samples = sum(record.samples for record in first.records) // len(vehicles)
    between = how_many_between(scales.size, samples, _DENSER)
    gauge = Gauge(scales, slopes, between)
    damage = np.zeros((len(vehicles), len(gauge.directions), slopes.size))
    largest = np.zeros(damage.shape[:2])
    for number, vehicle in enumerate(vehicles):
        for run, _ in _runs_of(vehicle, measured, loads):
            count = tally(run.samples, gauge.weights, slopes)
            damage[number] += run.factors[0] * count.repeated
            largest[number] = np.maximum(largest[number], count.max_amplitude)
        if (number + 1) % -(-len(vehicles) // 10) == 0:
            progress(
                f"counted {number + 1:,} of {len(vehicles):,} vehicles in {len(gauge.directions)} directions"
            )

    rows = np.arange(len(gauge.directions))
    ranking = np.argsort(damage[:, :, np.searchsorted(slopes, first.slope)], axis=0)
    weights = np.array([vehicle.weight for vehicle in vehicles])
    customers = ranking[place_of_percentile(weights[ranking], fleet.percentile), rows]
    due = damage[customers, rows]
    held = gauge.held(due)
    others = Counter(customers[held.any(axis=1)].tolist()).most_common(_MOST_VEHICLES)
    chosen = sorted({*customers[: len(loads)].tolist(), *(number for number, _ in others)})
    shares = _shares(np.column_stack([damage[number][held] / due[held] for number in chosen]))
    runs = [
        pair
        for number, share in zip(chosen, shares, strict=True)
        if share > _LEAST_SHARE * shares.max()
        for pair in _runs_of(vehicles[number], measured, loads, share)
    ]
    return CustomerDamage(between, due, largest[customers, rows]), runs
