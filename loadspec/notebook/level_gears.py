"""Gear damage from programme levels, as Ma et al. compute it. Each level is a load case of torque, speed and time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from loadspec.base import units
from loadspec.base.markup import Rows
from loadspec.base.words import labelled
from loadspec.fatigue.gears import Flow, ToothLoad, gear_damages, tooth_loads
from loadspec.io.names import fold
from loadspec.study.settings.gears import EVERY_CONDITION, GearTrain


def paths_in(train: GearTrain, mode: str, name: str, unit: str) -> list[str]:
    """Return the gears that transmit the torque of the channel `name` in an operating mode, or no gears if it drives none."""
    paths = train.paths.get(mode, train.paths.get(EVERY_CONDITION, {}))
    return next(
        (path for source, path in paths.items() if fold(source) in (fold(name), fold(labelled(name, unit)))),
        [],
    )


def _flows(train: GearTrain, mode: str, levels: Rows) -> Iterator[Flow]:
    """Yield the torques in Nm and the revolutions of each torque source, such as a motor, in one operating mode.

    The sources run their programme levels at the same time. So the time is cut wherever any source changes its level.
    """
    sources = {
        row["channel"]: [level for level in levels if level["channel"] == row["channel"]] for row in levels
    }
    ends = {name: np.cumsum([row["hours"] for row in rows]) for name, rows in sources.items()}
    cuts = np.unique(np.concatenate([[0.0], *ends.values()]))
    for name, rows in sources.items():
        running = np.minimum(np.searchsorted(ends[name], cuts[:-1], side="right"), len(rows) - 1)
        torque = units.convert(np.array([row["amplitude"] for row in rows]), rows[0]["unit"], "Nm")
        turns = 60 * rows[0]["speed_rpm"] * np.diff(cuts)
        yield Flow(paths_in(train, mode, name, rows[0]["unit"]), torque[running], turns)


def _tooth_loads(train: GearTrain, levels: Rows) -> list[ToothLoad]:
    gears, loads = train.build(), []
    for mode in dict.fromkeys(row["mode"] for row in levels):
        loads += tooth_loads(gears, list(_flows(train, mode, [row for row in levels if row["mode"] == mode])))
    return loads


def damage_from_levels(train: GearTrain, levels: Rows) -> dict[str, float]:
    """Return each gear's Miner sum. Each level has a `mode`, `channel`, `unit`, `amplitude`, `speed_rpm` and `hours`."""
    damages = gear_damages(train.build(), _tooth_loads(train, levels))
    return {name: damage.damage() for name, damage in damages.items()}


@dataclass(frozen=True)
class GearDuty:
    """How hard one gear works, in the failure mode and on the side of the tooth that has the largest Miner sum.

    `revolutions` counts the loads on one tooth, from all its meshes. `equivalent` is the constant torque that does the same
    damage in these revolutions by the elementary Miner rule, and `highest` is the highest torque. Both are divided by the
    torque at the knee of the S-N curve. `damage` is the Miner sum by the gear's own `rule`.
    """

    name: str
    fails_by: str
    revolutions: float
    equivalent: float
    highest: float
    slope: float
    knee_cycles: float
    rule: str
    damage: float


def _duties(train: GearTrain, loads: Sequence[ToothLoad]) -> Iterator[GearDuty]:
    for name, damage in gear_damages(train.build(), loads).items():
        if not damage.sums:
            continue
        meshes = [load for load in loads if load.gear.name == name]
        candidates = []
        for (mode, side), miner in damage.sums.items():
            curves = [load.gear.curve(mode, load.mate) for load in meshes]
            relative = np.concatenate(
                [
                    side * load.torque / curve.knee_amplitude
                    for load, curve in zip(meshes, curves, strict=True)
                ]
            )
            turns = np.concatenate([load.turns for load in meshes])
            if (loaded := (relative > 0) & (turns > 0)).any():
                curve, relative, turns = curves[0], relative[loaded], turns[loaded]
                equivalent = np.average(relative**curve.slope, weights=turns) ** (1 / curve.slope)
                sizes = float(turns.sum()), float(equivalent), float(relative.max())
                candidates.append(
                    GearDuty(name, mode, *sizes, curve.slope, curve.knee_cycles, curve.rule, miner)
                )
        if candidates:
            yield max(candidates, key=lambda duty: (duty.damage, duty.highest))


def duties_from_levels(train: GearTrain, levels: Rows) -> list[GearDuty]:
    """Return how hard each loaded gear works under these levels, which are those of `damage_from_levels`."""
    return list(_duties(train, _tooth_loads(train, levels)))
