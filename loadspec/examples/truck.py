"""A simulated five-axle truck on a proving ground.

Inertias, stiffnesses and gear steps follow Table 1 of Bai et al. (2017), with the tyres twice as
stiff as printed. Everything in ASSUMED is our own choice, because the paper does not print it.
"""

import math
from dataclasses import replace

import numpy as np

from loadspec.driveline.driver import Driver
from loadspec.driveline.parts import Driveline, Engine, Shaft, Vehicle
from loadspec.driveline.simulation import Simulation, simulate
from loadspec.examples.printed import bai2017 as printed
from loadspec.signal.channel import Channel

ASSUMED = {
    "Vehicle": "100 t, wheel radius 0.75 m, rolling resistance 0.015, drag area 7 m², level road",
    "Gearbox": "top ratio 0.7, steps as Table 1 implies, pulling away in third",
    "Engine": "3,200 Nm at full throttle, up to 450 Nm of drag, idling at 800 rpm",
    "Harmonics": "400 Nm of order 1 and 2,500 Nm of order 4",
    "Engine shaft": "measured with 1.5 of J1's 14.6 kg m² behind it",
    "Clutch": "5,000 Nm slipping and 6,000 Nm holding, closed in 1 s; 1.8 of J3 before it and 0.7 behind",
    "Damping": "stiffness × 0.005 s in the coupling, × 0.002 s in the damper and × 0.01 s in the tyres",
    "Driver": "random speeds up to 69 km/h with stops; shifts up at 1,800 rpm and down at 1,050",
}
CASES = ("rigid", "elastic", "elastic with harmonics")

VEHICLE = Vehicle(mass=100e3, wheel_radius=0.75, rolling=0.015, drag_area=7.0, braking=3.0)
ENGINE = Engine(
    speeds=(0, 600, 1000, 1300, 1600, 1900, 2100, 2250),
    torques=((0, -180, -250, -300, -350, -400, -450, -480), (0, 1800, 2900, 3200, 3150, 2800, 2300, -480)),
    harmonics=((1, 400, 0.0), (4, 2500, 0.0)),
)
_TOP_INERTIA, _TOP_STIFFNESS = printed.TABLE_1[8][1:3]
RATIOS = tuple(0.7 * math.sqrt(_TOP_STIFFNESS / row[2]) for row in printed.TABLE_1.values())
_WHEELS = VEHICLE.mass * VEHICLE.wheel_radius**2
_TOP = math.sqrt(_WHEELS / _TOP_INERTIA)  # This is the ratio from the engine to the wheels in top gear.
_TYRES = 2 * _TOP_STIFFNESS * _TOP**2
DRIVELINE = Driveline(
    inertias=(printed.J1 - 1.5, 1.5, printed.J2, 1.8, 0.7, (printed.TABLE_1[8][0] - 2.5) * 0.7**2, _WHEELS),
    shafts=(
        Shaft("Engine shaft"),
        Shaft("Coupling", printed.K1, 0.005 * printed.K1),
        Shaft("Damper", printed.K2, 0.002 * printed.K2),
        Shaft("Clutch", capacity=5000),
        Shaft("Transmission shaft", gears=RATIOS),
        Shaft("Tyre", _TYRES, 0.01 * _TYRES, ratio=_TOP / 0.7),
    ),
)


def proving_ground(minutes: float, seed: int = 0) -> Driver:
    """Return a simulated driver who goes from one random speed to the next, and sometimes stops."""
    rng = np.random.default_rng(seed)
    times, speeds = [0.0, 2.0], [0.0, 0.0]
    while times[-1] < 60 * minutes:
        goal = 0.0 if speeds[-1] and rng.random() < 0.25 else rng.uniform(20, 69)
        times.append(times[-1] + abs(goal - speeds[-1]) / (1.5 if goal > speeds[-1] else 3.0) + 1)
        times.append(times[-1] + (rng.uniform(10, 40) if goal else 6))
        speeds += [goal, goal]
    return Driver(times, speeds, RATIOS, starting_gear=3)


def drive(
    case: str = CASES[2], minutes: float = 10, rate: float = 4000, seed: int = 0, substeps: int | None = None
) -> Simulation:
    """Simulate the truck in one of the paper's three cases. All cases follow the same course for the same seed.

    The cases are "rigid", "elastic" and "elastic with harmonics".
    """
    driveline = DRIVELINE.rigid() if case == CASES[0] else DRIVELINE
    engine = ENGINE if CASES.index(case) == 2 else replace(ENGINE, harmonics=())
    speeds = np.where(np.arange(len(driveline.inertias)) <= driveline.clutch, 800.0, 0.0)
    driver = proving_ground(minutes, seed)
    return simulate(driveline, engine, driver, 60 * minutes, VEHICLE, rate, speeds, substeps=substeps)


def recordings() -> dict[str, list[Channel]]:
    """Return five simulated minutes on the proving ground, sampled at 1 kHz."""
    return {"simulated proving ground": drive(minutes=5, rate=1000).channels}


STUDY = {
    "files": ["simulated proving ground"],
    "channels": [
        {"name": f"{shaft} torque", "speed": f"{shaft} speed", "gear": "Gear"} for shaft in printed.TABLE_2
    ],
    "slope": printed.SLOPE,
    "factor": 10_000,
}
