"""The equations of motion of a driveline with a stick-slip clutch, and their fourth-order Runge-Kutta steps.

All quantities are referred to the engine shaft. The state vector `y` holds the speeds of the n inertias, the n − 1
twists, the crank angle, and four energies. Those are the work of the engine, and the losses in clutch slip, in damping
and on the road.
"""

from typing import NamedTuple

import numba
import numpy as np

from loadspec.base.checks import Floats

CREEP = 0.05  # Road friction fades out below this speed in m/s, so that the vehicle can stand still.


class Plant(NamedTuple):
    """The constants of the driveline in one gear.

    The road loads are given as torques at the engine. `reach` is the distance in metres that the vehicle moves for one
    radian of the engine.
    """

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
    """Return the mean torque, interpolated in the engine map, plus the harmonics at this crank angle."""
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
    """Fill `rate` with dy/dt, and `torque` with the torque in each shaft.

    `slip` is 1 or -1 while the clutch slips, and 0 while it is locked.
    """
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
        # Rigidly joined inertias move as one, and each uses part of the torque for its own acceleration.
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
    """Give both sides of the clutch their common speed, and add the small loss of energy to the loss in slip."""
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
    """Simulate the driveline for as many samples as `out` has rows, and return the new state `slip` of the clutch.

    `slip` is 1 or -1 while the clutch slips, and 0 while it is locked.
    Each row gets the speeds and the torques of one sample, and `y` is updated in place. Meanwhile, the pedals move
    linearly from `before` to `after`.
    """
    n, clutch, steps = plant.inertia.size, plant.clutch, out.shape[0] * substeps
    stages, trial, torque = np.empty((4, y.size)), np.empty(y.size), np.empty(n)
    for k in range(steps):
        stage = 0
        while stage < 4:
            ahead = (0.0, 0.5, 0.5, 1.0)[stage]
            moved = (k + ahead) / steps
            throttle = before[0] + moved * (after[0] - before[0])
            grip = before[1] + moved * (after[1] - before[1])
            brake = before[2] + moved * (after[2] - before[2])
            for i in range(y.size):
                trial[i] = y[i] + ahead * step * stages[stage - 1, i] if stage else y[i]
            _rates(plant, trial, throttle, grip, brake, slip, stages[stage], torque)
            if stage == 0:
                if clutch >= 0 and slip == 0 and abs(torque[clutch]) > plant.holding * grip * plant.capacity:
                    slip = np.sign(torque[clutch])  # The clutch starts to slip, so the step starts again.
                    continue
                if k % substeps == 0:
                    for i in range(n):
                        out[k // substeps, i], out[k // substeps, n + i] = y[i], torque[i]
            stage += 1
        for i in range(y.size):
            y[i] += step / 6 * (stages[0, i] + 2 * stages[1, i] + 2 * stages[2, i] + stages[3, i])
        if slip != 0 and slip * (y[clutch] - y[clutch + 1]) <= 0:
            if before[1] > 0 or after[1] > 0:
                _lock(plant, y)
                slip = 0.0
            else:
                slip = -slip
    return slip
