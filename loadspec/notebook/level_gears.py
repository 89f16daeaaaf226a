"""Gear damage from programme levels, as Ma et al. compute it. Each level is a load case of torque, speed and time."""

from collections.abc import Iterator

import numpy as np

from loadspec.base import units
from loadspec.base.markup import Rows
from loadspec.base.words import labelled
from loadspec.fatigue.gears import Flow, gear_damages, tooth_loads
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


def damage_from_levels(train: GearTrain, levels: Rows) -> dict[str, float]:
    """Return each gear's Miner sum. Each level has a `mode`, `channel`, `unit`, `amplitude`, `speed_rpm` and `hours`."""
    gears, loads = train.build(), []
    for mode in dict.fromkeys(row["mode"] for row in levels):
        loads += tooth_loads(gears, list(_flows(train, mode, [row for row in levels if row["mode"] == mode])))
    return {name: damage.damage() for name, damage in gear_damages(gears, loads).items()}
