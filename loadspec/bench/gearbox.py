"""A torque-speed-duration programme for a gearbox rig."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from loadspec.base import checks
from loadspec.bench.programme import level_ratios
from loadspec.bench.rounding import in_steps, last_digit
from loadspec.counting.revolutions import FLANKS, PITTING_SLOPE, Revolutions


def gearbox_programme(
    life: Revolutions, levels: int | Sequence[float] = 8, slope: float = PITTING_SLOPE
) -> list[dict[str, Any]]:
    """Steps that do each flank's damage in each gear, largest torque first.

    Revolutions go to the next of equal torque levels up, in the number that does the same damage,
    so a failure mode with a steeper slope is over-tested. A step runs at the mean speed of the
    revolutions behind it, weighted by their damage, and in the direction of most of that damage.
    Torques and speeds have four digits.
    """
    slope, steps = checks.positive("slope", slope), []
    turning = life[life.turns > 0]
    for gear in np.unique(turning.gear):
        in_gear = turning if np.isnan(gear) else turning[turning.gear == gear]
        for flank, sign in FLANKS.items():
            own = in_gear.flank(flank)
            size = np.abs(own.torque)
            if not size.any():
                continue
            torques = in_steps(size.max() * level_ratios(levels, "equal"), last_digit(size.max()))
            row = np.maximum(np.searchsorted(-torques, -size, side="right") - 1, 0)
            equivalent = own.turns * (size / torques[row]) ** slope
            for level in np.unique(row[equivalent > 0]):
                weight, speeds = equivalent[row == level], own.speed[row == level]
                speed = float(np.average(np.abs(speeds), weights=weight))
                speed = float(
                    np.copysign(in_steps(speed, last_digit(speed)), np.sum(np.sign(speeds) * weight))
                )
                revolutions = float(weight.sum())
                step = {
                    "gear": life.gear_name(float(gear)),
                    "flank": flank,
                    "torque": sign * float(torques[level]),
                }
                steps.append(
                    {
                        **step,
                        "speed_rpm": speed,
                        "revolutions": revolutions,
                        "hours": revolutions / abs(speed) / 60,
                    }
                )
    return steps
