"""Simulate a driveline in time, and return its torques and speeds as ordinary channels."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from loadspec.base import checks
from loadspec.base.checks import Floats
from loadspec.base.errors import SettingError
from loadspec.base.words import duration
from loadspec.driveline.integrator import Plant, advance
from loadspec.driveline.parts import Driveline, Engine, Vehicle
from loadspec.signal.channel import Channel
from loadspec.signal.result import ChannelGroup

RPM = 30 / math.pi
TICK = 0.02  # The driver makes a decision after so many seconds, rounded to whole samples.
MAX_VALUES = 500_000_000


class Command(NamedTuple):
    """One decision of the driver.

    `throttle`, `clutch` and `brake` run from 0 to 1, and a `clutch` of 1 is fully closed. The pedals reach these
    positions by the next decision. `gear` is counted from 1.
    """

    throttle: float = 0.0
    clutch: float = 1.0
    brake: float = 0.0
    gear: int = 1


class Dashboard(NamedTuple):
    """The state that the driver sees.

    `time` is in seconds, `engine_speed` in rpm and `road_speed` in km/h. `geared_speed` is the speed in rpm that the
    engine would have if it turned with the wheels. `locked` says whether the clutch is locked.
    """

    time: float
    engine_speed: float
    geared_speed: float
    road_speed: float
    locked: bool


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(ChannelGroup):
    """The simulated channels of one drive, and its energy balance in joules.

    The work of the engine equals the sum of the other entries of `energy`, within the accuracy of the time steps.
    """

    channels: list[Channel]
    energy: dict[str, float]

    def __getitem__(self, name: str) -> Channel:
        by_name = {channel.name: channel for channel in self.channels}
        return by_name[checks.one_of("channel", name, by_name)]

    def _facts(self) -> dict[str, str]:
        return {
            "Simulated time": duration(self.channels[0].duration or 0),
            "Channels": str(len(self.channels)),
        }

    def _columns(self) -> dict[str, Any]:
        return {title: values for channel in self.channels for title, values in channel._columns().items()}

    def _drawn_channels(self) -> list[Channel]:
        return self.channels


def _plant(driveline: Driveline, engine: Engine, vehicle: Vehicle | None, gear: int) -> Plant:
    """Return the constants that the integrator needs in one gear."""
    ratios, clutch = driveline.ratios(gear), driveline.clutch
    capacity, holding = 0.0, 1.0
    if clutch >= 0:
        shaft = driveline.shafts[clutch]
        capacity, holding = float((shaft.capacity or 0) / ratios[clutch + 1]), float(shaft.holding)
    road = [0.0] * 5
    if vehicle is not None:
        reach = checks.positive("wheel_radius", vehicle.wheel_radius) / ratios[-1]
        weight = 9.81 * vehicle.mass
        rolling, drag = weight * vehicle.rolling * math.cos(vehicle.grade), vehicle.drag_area * 3.6**2 / 21.15
        climbing, braking = weight * math.sin(vehicle.grade), vehicle.mass * vehicle.braking
        road = [float(reach * force) for force in (1, rolling, drag, climbing, braking)]
    engine_map = np.array(engine.speeds) / RPM, np.array(engine.torques, float)
    harmonics = np.array(engine.harmonics, float).reshape(-1, 3)
    return Plant(*driveline.referred(gear), clutch, capacity, holding, *engine_map, harmonics, *road)


def _stored_energy(plant: Plant, y: Floats) -> float:
    """Return the kinetic energy of the inertias plus the elastic energy of the shafts."""
    n = plant.inertia.size
    springs = np.where(np.isfinite(plant.stiffness), plant.stiffness, 0)
    return float(np.sum(plant.inertia * y[:n] ** 2) + np.sum(springs * y[n : 2 * n - 1] ** 2)) / 2


def _steps_needed(plants: list[Plant], rate: float) -> int:
    """Return the number of substeps that gives at least 25 steps in each period of the fastest motion, with the clutch open."""
    fastest = 0.0
    for plant in plants:
        elastic, mobility = np.isfinite(plant.stiffness), 1 / plant.inertia[:-1] + 1 / plant.inertia[1:]
        springs = np.sqrt(2 * plant.stiffness * mobility) + plant.damping * mobility
        orders = plant.map_speeds[-1] * np.abs(plant.harmonics[:, 0])
        fastest = max(fastest, springs.max(initial=0, where=elastic), orders.max(initial=0))
    return max(math.ceil(25 * fastest / (2 * math.pi) / rate), 1)


def _shift(driveline: Driveline, y: Floats, old: int, new: int) -> None:
    """Convert the speeds and twists in `y` for a gear change. The synchroniser brings the gearbox's input to its new speed."""
    n, change = len(driveline.inertias), driveline.ratios(new) / driveline.ratios(old)
    y[driveline.clutch + 1 : n] *= change[-1]
    y[n : 2 * n - 1] *= change[1:]


def simulate(
    driveline: Driveline,
    engine: Engine,
    driver: Callable[[Dashboard], Command],
    seconds: float,
    vehicle: Vehicle | None = None,
    rate: float = 4000,
    speeds: Any = 0.0,
    twists: Any = 0.0,
    substeps: int | None = None,
) -> Simulation:
    """Simulate a drive of so many `seconds`, sampled at `rate` in Hz.

    The result has the torque and the speed of each shaft, about the shaft's own axis. `speeds` in rpm and `twists` in
    rad are the values at the start, referred to the engine shaft. `substeps` is the number of integration steps for
    each sample. By default, it is computed from the fastest motion.
    """
    n = len(driveline.inertias)
    size = round(checks.positive("seconds", seconds) * checks.positive("rate", rate)) + 1
    if size * 2 * n > MAX_VALUES:
        raise SettingError(
            f"The simulation would hold {size * 2 * n:,} values; the limit is {MAX_VALUES:,}. "
            "Shorten the drive or lower the rate."
        )
    plants = [_plant(driveline, engine, vehicle, gear + 1) for gear in range(driveline.gears)]
    substeps = _steps_needed(plants, rate) if substeps is None else checks.whole("substeps", substeps)
    start = np.r_[np.broadcast_to(speeds, n) / RPM, np.broadcast_to(twists, n - 1), np.zeros(5)]
    y = checks.finite_vector("The initial state", start)
    rigid = np.isinf(plants[0].stiffness) & (np.arange(n - 1) != driveline.clutch)
    if np.any(np.diff(y[:n])[rigid]):
        raise SettingError("Inertias that are joined rigidly must start at the same speed.")

    def slipping() -> float:
        return float(np.sign(y[driveline.clutch] - y[driveline.clutch + 1])) if driveline.clutch >= 0 else 0.0

    out, gears, tick = np.empty((size, 2 * n)), np.empty(size), max(round(TICK * rate), 1)
    slip, gear, pedals, initial, synchroniser = slipping(), 0, np.zeros(3), 0.0, 0.0
    for first in range(0, size, tick):
        road_speed = 3.6 * y[n - 1] * plants[max(gear - 1, 0)].reach
        command = driver(Dashboard(first / rate, y[0] * RPM, y[n - 1] * RPM, road_speed, slip == 0))
        wanted = np.array([min(max(pedal, 0.0), 1.0) for pedal in command[:3]])
        if not gear:
            gear, pedals = checks.whole("gear", command.gear, most=driveline.gears), wanted
            initial = _stored_energy(plants[gear - 1], y)
        elif command.gear != gear:
            if pedals[1] > 0:
                raise SettingError(f"At {first / rate:g} s the driver changes gear with the clutch closed.")
            synchroniser += _stored_energy(plants[gear - 1], y)
            _shift(driveline, y, gear, command.gear)
            gear, slip = command.gear, slipping()
            synchroniser -= _stored_energy(plants[gear - 1], y)
        rows = out[first : first + tick]
        slip = advance(plants[gear - 1], y, slip, pedals, wanted, 1 / rate / substeps, substeps, rows)
        pedals, gears[first : first + tick] = wanted, gear
        if not math.isfinite(y[0] + y[n - 1]):
            raise SettingError(f"The simulation diverged at {first / rate:g} s. Give more substeps.")
    energy = dict(zip(("engine", "slip", "damping", "road"), y[2 * n :].tolist(), strict=True))
    energy |= {"synchroniser": synchroniser, "stored": _stored_energy(plants[gear - 1], y) - initial}
    return Simulation(_channels(driveline, vehicle, out, gears, np.arange(size) / rate), energy)


def _channels(
    driveline: Driveline, vehicle: Vehicle | None, out: Floats, gears: Floats, time: Floats
) -> list[Channel]:
    n, row = len(driveline.inertias), gears.astype(int) - 1
    ratios = np.array([driveline.ratios(gear + 1) for gear in range(driveline.gears)])
    channels = [Channel("Engine speed", "rpm", out[:, 0] * RPM, time)]
    for i, shaft in enumerate(driveline.shafts):
        ratio = ratios[row, i + 1]
        channels.append(Channel(f"{shaft.name} torque", "Nm", out[:, n + i] * ratio, time))
        channels.append(Channel(f"{shaft.name} speed", "rpm", out[:, i + 1] * RPM / ratio, time))
    if vehicle is not None:
        road_speed = 3.6 * vehicle.wheel_radius * out[:, n - 1] / ratios[row, -1]
        channels.append(Channel("Vehicle speed", "km/h", road_speed, time))
    return [*channels, Channel("Gear", "", gears, time, held=True)]
