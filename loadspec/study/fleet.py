"""The vehicles of a fleet: how their damage spreads, and who the percentile customer is."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from loadspec.checks import Floats
from loadspec.counting.cycles import superpose
from loadspec.errors import SettingError
from loadspec.extrapolation.interface import Counted
from loadspec.fatigue.damage import pseudo_damage
from loadspec.study.inputs import Input
from loadspec.study.records import Record


@dataclass(frozen=True, eq=False)
class Vehicle:
    """A vehicle's recordings. Their `weights` mix them; their mean, by length, is its weight in the fleet."""

    name: str
    records: list[Record]
    lengths: Floats
    weights: Floats
    slope: float

    @property
    def length(self) -> float:
        """What was measured."""
        return float(self.lengths.sum())

    @property
    def weight(self) -> float:
        """How many customers it stands for, relative to the others."""
        return float(np.average(self.weights, weights=self.lengths))

    @property
    def damage_rate(self) -> float:
        """Pseudo-damage for each unit of length."""
        damage = np.array([pseudo_damage(record.cycles, self.slope) for record in self.records])
        return float(damage @ self.weights / (self.lengths @ self.weights))

    def counted(self) -> Counted:
        """Its cycles, for its measured length."""
        offsets = np.cumsum([0, *(record.samples for record in self.records)])
        places = [
            np.column_stack(record.counted[1:]) + offset
            for record, offset in zip(self.records, offsets, strict=False)
        ]
        parts = [
            record.cycles.scaled(weight / self.weight)
            for record, weight in zip(self.records, self.weights, strict=True)
        ]
        return Counted(superpose(parts), np.concatenate(places) / offsets[-1])


def vehicles(
    inputs: Sequence[Input], records: Sequence[Record], lengths: Floats, slope: float
) -> list[Vehicle]:
    """The fleet's vehicles, mildest first."""
    rows: dict[str, list[int]] = {}
    for row, source in enumerate(inputs):
        rows.setdefault(source.vehicle, []).append(row)
    found = [
        Vehicle(
            name, [records[i] for i in own], lengths[own], np.array([inputs[i].weight for i in own]), slope
        )
        for name, own in rows.items()
    ]
    if idle := [vehicle.name for vehicle in found if not vehicle.length]:
        raise SettingError(
            f"fleet: the measured length of vehicle {idle[0]!r} is zero, so it has no damage rate. Leave it out."
        )
    return sorted(found, key=lambda vehicle: vehicle.damage_rate)


def record_weights(fleet: Sequence[Vehicle]) -> dict[Record, float]:
    """What each record's cycles count for in the average vehicle. Driving more gives a vehicle no more say."""
    length, weight = sum(v.length for v in fleet), sum(v.weight for v in fleet)
    return {
        record: w * length / (weight * v.length)
        for v in fleet
        for record, w in zip(v.records, v.weights, strict=True)
    }


def at_percentile(fleet: Sequence[Vehicle], percentile: float) -> Vehicle:
    """The mildest vehicle that is at least as harsh as this per cent of the fleet, by weight."""
    share = np.cumsum([vehicle.weight for vehicle in fleet])
    return fleet[int(np.searchsorted(share, percentile / 100 * share[-1] * (1 - 1e-12)))]
