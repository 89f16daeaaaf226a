"""The equations of motion, and fourth-order Runge-Kutta steps with a clutch that sticks and slips.

Everything is referred to the engine. The state is the speeds of the n inertias, the n − 1 twists,
the crank angle, and four energies: engine work, and the losses in slip, damping and on the road.
"""

from typing import NamedTuple

import numba
import numpy as np

from loadspec.base.checks import Floats

CREEP = 0.05  # m/s; friction on the road fades below this speed, so that the vehicle can stand


class Plant(NamedTuple):
    """The constants of one gear. Road loads are torques; `reach` is metres for a radian of the engine."""

    inertia: Floats
    stiffness: Floats
    damping: Floats
    clutch: int
    capacity: float
    holding: float
    map_speeds: Floats
    map_torques: Floats
    harmonics: Floats
    reach: float
    rolling: float
    drag: float
    climbing: float
    braking: float


@numba.njit(cache=True, error_model="numpy", inline="always")
def _engine_torque(plant: Plant, speed: float, angle: float, throttle: float) -> float:
    speeds, table = plant.map_speeds, plant.map_torques
    i = 0
    while i < speeds.size - 2 and speed > speeds[i + 1]:
        i += 1
    along = min(max((speed - speeds[i]) / (speeds[i + 1] - speeds[i]), 0.0), 1.0)
    row = min(int(throttle * (table.shape[0] - 1)), table.shape[0] - 2)
    up = throttle * (table.shape[0] - 1) - row
    torque = (1 - up) * ((1 - along) * table[row, i] + along * table[row, i + 1])
    torque += up * ((1 - along) * table[row + 1, i] + along * table[row + 1, i + 1])
    for h in range(plant.harmonics.shape[0]):
        torque += plant.harmonics[h, 1] * np.sin(plant.harmonics[h, 0] * angle + plant.harmonics[h, 2])
    return torque


@numba.njit(cache=True, error_model="numpy", inline="always")
def _rates(
    plant: Plant,
    y: Floats,
    throttle: float,
    grip: float,
    brake: float,
    slip: float,
    rate: Floats,
    torque: Floats,
) -> None:
    """Fill `rate` with dy/dt and `torque` with that in each shaft. `slip` is ±1, or 0 when locked."""
    n = plant.inertia.size
    engine = _engine_torque(plant, y[0], y[2 * n - 1], throttle)
    speed = y[n - 1] * plant.reach
    road = (plant.rolling + brake * plant.braking) * min(max(speed / CREEP, -1.0), 1.0)
    road += plant.drag * speed * abs(speed) + plant.climbing
    sliding = damped = mass = 0.0
    entering, first = engine, 0
    for i in range(n):
        mass += plant.inertia[i]
        leaving = road
        if i < n - 1:
            rate[n + i] = relative = y[i] - y[i + 1]
            if i == plant.clutch and slip != 0:
                leaving = slip * grip * plant.capacity
                sliding = leaving * relative
            elif np.isfinite(plant.stiffness[i]):
                leaving = plant.stiffness[i] * y[n + i] + plant.damping[i] * relative
                damped += plant.damping[i] * relative**2
            else:
                continue
        # Rigidly joined inertias move as one, and each takes its share of the torque on the way.
        acceleration = (entering - leaving) / mass
        for j in range(first, i + 1):
            rate[j] = acceleration
            entering -= plant.inertia[j] * acceleration
            torque[j] = entering
        entering, first, mass = leaving, i + 1, 0.0
    rate[2 * n - 1], rate[2 * n], rate[2 * n + 1] = y[0], engine * y[0], sliding
    rate[2 * n + 2], rate[2 * n + 3] = damped, road * y[n - 1]


@numba.njit(cache=True, error_model="numpy")
def _lock(plant: Plant, y: Floats) -> None:
    """Give both sides of the clutch their common speed, and book the little energy that costs as slip."""
    first, last, n = plant.clutch, plant.clutch + 1, plant.inertia.size
    while first > 0 and np.isinf(plant.stiffness[first - 1]):
        first -= 1
    while last < n - 1 and np.isinf(plant.stiffness[last]):
        last += 1
    inertia, speeds = plant.inertia[first : last + 1], y[first : last + 1]
    common = np.sum(inertia * speeds) / inertia.sum()
    y[2 * n + 1] += np.sum(inertia * (speeds - common) ** 2) / 2
    speeds[:] = common


@numba.njit(cache=True, error_model="numpy", nogil=True)
def advance(
    plant: Plant,
    y: Floats,
    slip: float,
    before: Floats,
    after: Floats,
    step: float,
    substeps: int,
    out: Floats,
) -> float:
    """Fill the rows of `out` with speeds and torques while the pedals move from `before` to `after`.

    Gives the clutch's new state.
    """
    n, c, steps = plant.inertia.size, plant.clutch, out.shape[0] * substeps
    stages, trial, torque = np.empty((4, y.size)), np.empty(y.size), np.empty(n)
    for k in range(steps):
        stage = 0
        while stage < 4:
            ahead = (0.0, 0.5, 0.5, 1.0)[stage]
            moved = (k + ahead) / steps
            throttle, grip = (
                before[0] + moved * (after[0] - before[0]),
                before[1] + moved * (after[1] - before[1]),
            )
            for i in range(y.size):
                trial[i] = y[i] + ahead * step * stages[stage - 1, i] if stage else y[i]
            _rates(
                plant,
                trial,
                throttle,
                grip,
                before[2] + moved * (after[2] - before[2]),
                slip,
                stages[stage],
                torque,
            )
            if stage == 0:
                if c >= 0 and slip == 0 and abs(torque[c]) > plant.holding * grip * plant.capacity:
                    slip = np.sign(torque[c])  # it breaks away: start the step again
                    continue
                if k % substeps == 0:
                    for i in range(n):
                        out[k // substeps, i], out[k // substeps, n + i] = y[i], torque[i]
            stage += 1
        for i in range(y.size):
            y[i] += step / 6 * (stages[0, i] + 2 * stages[1, i] + 2 * stages[2, i] + stages[3, i])
        if slip != 0 and slip * (y[c] - y[c + 1]) <= 0:
            if before[1] > 0 or after[1] > 0:
                _lock(plant, y)
                slip = 0.0
            else:
                slip = -slip
    return slip
