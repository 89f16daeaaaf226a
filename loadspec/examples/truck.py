"""A simulated five-axle truck on a proving ground.

Inertias, stiffnesses and gear steps follow Table 1 of Bai et al. (2017), with the tyres twice as
stiff as printed. Everything in ASSUMED is our own choice, because the paper does not print it.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from loadspec.base import checks
from loadspec.base.checks import Floats
from loadspec.driveline.driver import Driver
from loadspec.driveline.parts import Driveline, Engine, Shaft, Vehicle
from loadspec.driveline.simulation import TICK, Command, Dashboard, Simulation, simulate
from loadspec.examples.printed import bai2017 as printed
from loadspec.signal.channel import Channel

ASSUMED = {
    "Vehicle": "100 t, wheel radius 0.75 m, rolling resistance 0.015, drag area 7 m², level road",
    "Gearbox": "top ratio 0.7, steps as Table 1 implies, pulling away in third",
    "Engine": "3,200 Nm at full throttle, up to 450 Nm of drag, idling at 800 rpm",
    "Harmonics": "400 Nm of order 1 and 2,500 Nm of order 4",
    "Engine shaft": "13.1 kg m² of J1 lie before the measuring point, and 1.5 kg m² after it",
    "Clutch": "5,000 Nm slipping and 6,000 Nm holding, closed in 1 s",
    "Parts of J3": "1.8 kg m² before the clutch, and 0.7 kg m² between the clutch and the transmission shaft",
    "Damping": "stiffness × 0.005 s in the coupling, × 0.002 s in the damper and × 0.01 s in the tyres",
    "Driver": "random speeds up to 69 km/h with stops; shifts up at 1,800 rpm and down at 1,050",
    "Throttle": "pressed from closed to full in 0.2 s",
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


@dataclass(frozen=True, kw_only=True)
class Choices:
    """Values that the paper leaves open, for studying their effect. The defaults are those of `ASSUMED`.

    Attributes
    ----------
    harmonics, damping : float
        Factors on the amplitudes of the engine's harmonics, and on the damping of every spring.
    clutch : float
        The torque in Nm that the fully closed clutch carries while it slips.
    closing, pressing : float
        The seconds in which the driver closes the clutch, and presses the throttle from closed to full.
    shift_up, shift_down : float
        The engine speeds in rpm at which the driver shifts.
    cruising : float
        A factor on the time for which the driver keeps each speed.
    """

    harmonics: float = 1.0
    damping: float = 1.0
    clutch: float = 5000.0
    closing: float = 1.0
    pressing: float = 0.2
    shift_up: float = 1800.0
    shift_down: float = 1050.0
    cruising: float = 1.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            checks.positive(name, value)


_PLAIN = Choices()


def proving_ground(minutes: float, seed: int = 0, *, choices: Choices = _PLAIN) -> Driver:
    """Return a simulated driver who goes from one random speed to the next, and sometimes stops."""
    rng = np.random.default_rng(seed)
    times, speeds = [0.0, 2.0], [0.0, 0.0]
    while times[-1] < 60 * minutes:
        goal = 0.0 if speeds[-1] and rng.random() < 0.25 else rng.uniform(20, 69)
        times.append(times[-1] + abs(goal - speeds[-1]) / (1.5 if goal > speeds[-1] else 3.0) + 1)
        times.append(times[-1] + (choices.cruising * rng.uniform(10, 40) if goal else 6))
        speeds += [goal, goal]
    return Driver(
        times,
        speeds,
        RATIOS,
        starting_gear=3,
        shift_up=choices.shift_up,
        shift_down=choices.shift_down,
        closing=choices.closing,
        pressing=choices.pressing,
    )


def _speeds(engine: float, gearbox: float) -> Floats:
    """Return the speed of each inertia, from the speeds on the two sides of the clutch."""
    return np.where(np.arange(len(DRIVELINE.inertias)) <= DRIVELINE.clutch, engine, gearbox)


def drive(
    case: str = CASES[2],
    minutes: float = 10,
    rate: float = 4000,
    seed: int = 0,
    substeps: int | None = None,
    *,
    choices: Choices = _PLAIN,
) -> Simulation:
    """Simulate the truck in one of the paper's three cases. All cases follow the same course for the same seed.

    The cases are "rigid", "elastic" and "elastic with harmonics". `choices` changes what the paper leaves open.
    """
    shafts = [
        replace(shaft, damping=choices.damping * shaft.damping, capacity=shaft.capacity and choices.clutch)
        for shaft in DRIVELINE.shafts
    ]
    driveline = replace(DRIVELINE, shafts=shafts)
    driveline = driveline.rigid() if case == CASES[0] else driveline
    harmonics = [(order, choices.harmonics * size, phase) for order, size, phase in ENGINE.harmonics]
    engine = replace(ENGINE, harmonics=harmonics if CASES.index(case) == 2 else ())
    driver = proving_ground(minutes, seed, choices=choices)
    return simulate(
        driveline, engine, driver, 60 * minutes, VEHICLE, rate, _speeds(800, 0), substeps=substeps
    )


def three_cases(choices: Choices = _PLAIN, minutes: float = 5, seed: int = 0) -> list[Simulation]:
    """Simulate one course in each of the `CASES`, with time steps just short enough to compare their damage.

    The case with harmonics is sampled at 2 kHz, and the others at 1 kHz.
    """
    return [
        drive(case, minutes, rate, seed, substeps=1, choices=choices)
        for case, rate in zip(CASES, (1000, 1000, 2000), strict=True)
    ]


def engagement(engine_rpm: float, gearbox_rpm: float, throttle: float, seconds: float = 2) -> Simulation:
    """Simulate the end of one shift into top gear, with harmonics and a steady `throttle` between 0 and 1.

    The two sides of the clutch start at the given speeds. The clutch is open for 0.2 s, and then closes evenly in 1 s.
    """

    def driver(dashboard: Dashboard) -> Command:
        return Command(throttle, clutch=dashboard.time + TICK - 0.2, gear=len(RATIOS))

    speeds = _speeds(engine_rpm, gearbox_rpm)
    return simulate(DRIVELINE, ENGINE, driver, seconds, VEHICLE, 1000, speeds, substeps=20)


def recordings() -> dict[str, list[Channel]]:
    """Return five simulated minutes on the proving ground, sampled at 1 kHz."""
    return {"simulated proving ground": drive(minutes=5, rate=1000).channels}


# The clutch slips above 6,000 Nm, so an extrapolation must not go far beyond that torque. The other 500 Nm allow for the
# inertias between the engine shaft and the clutch, even if the driver drops the clutch. The transmission shaft can get the
# same torque times the ratio of third gear, which is the lowest gear in use.
LIMITS = {"Engine shaft": 6500.0, "Transmission shaft": round(6500 * RATIOS[2], -3)}
STUDY = {
    "files": ["simulated proving ground"],
    "channels": [
        {"name": f"{shaft} torque", "speed": f"{shaft} speed", "gear": "Gear", "limits": [-limit, limit]}
        for shaft, limit in LIMITS.items()
    ],
    "slope": printed.SLOPE,
    "factor": 10_000,
}
