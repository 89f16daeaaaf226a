"""A simulated plug-in hybrid car, with four operating modes on four types of road, in three runs of 300 km."""

import numpy as np
from scipy import ndimage

from loadspec.base.checks import Floats
from loadspec.examples.signals import band_noise, random_blows, ringing
from loadspec.signal.channel import Channel

MODES = ("electric", "series", "direct", "parallel")
# Each road has a share of the distance, a range of cruising speeds in km/h, the mean seconds at one speed, the
# probability of a stop, and a roughness.
ROADS = {
    "urban": (0.55, (25, 60), 28, 0.35, 1.0),
    "motorway": (0.30, (80, 128), 30, 0.0, 0.6),
    "provincial": (0.10, (50, 88), 35, 0.05, 1.3),
    "poor": (0.05, (15, 40), 16, 0.1, 3.0),
}
RATE = 5.0
MASS, RADIUS = 1810.0, 0.33  # The units are kg and m.
# The motor and the engine make so many turns for one turn of the wheels.
MOTOR_RATIO, ENGINE_RATIO = 63 / 24 * 76 / 19, 63 / 84 * 76 / 19

# Ma et al. name these gears and paths but print no geometry. Every number here is assumed.
_MOTOR, _ENGINE, _AXLE = ["Pinion2-2", "Pinion2-1"], ["Wheel2", "Pinion2-1"], ["Pinion3", "Wheel3"]
GEAR_TRAIN = {
    "shared": {
        "helix_angle": 25,
        "form_factor": 3.4,
        "root_load_factor": 1.5,
        "flank_load_factor": 1.5,
        "contact_factor": 0.8,
        "root_strength": 860,
        "flank_strength": 1400,
    },
    "gears": [
        {"name": name, "teeth": teeth, "module": module, "face_width": width}
        for name, teeth, module, width in (
            ("Wheel1", 70, 1.6, 14),
            ("Pinion1", 25, 1.6, 14),
            ("Wheel2", 84, 1.8, 20),
            ("Pinion2-1", 63, 1.8, 20),
            ("Pinion2-2", 24, 1.8, 20),
            ("Wheel3", 76, 2.4, 32),
            ("Pinion3", 19, 2.4, 32),
        )
    ],
    "paths": {
        "electric": {"Motor torque": _MOTOR + _AXLE},
        "series": {"Motor torque": _MOTOR + _AXLE, "Engine torque": ["Wheel1", "Pinion1"]},
        "direct": {"Engine torque": _ENGINE + _AXLE},
        "parallel": {"Motor torque": _MOTOR + _AXLE, "Engine torque": _ENGINE + _AXLE},
    },
}


def _drive(rng: np.random.Generator, kilometres: float) -> tuple[Floats, Floats]:
    """Simulate the speed in m/s and the type of road. The car ramps to random speeds, and holds each for a while."""
    speeds, roads, now = [], [], 0.0
    for code, (share, (slow, fast), hold, stopping, _) in enumerate(ROADS.values()):
        left = 1000 * share * kilometres
        while left > 0:
            goal = 0.0 if now and rng.random() < stopping else rng.uniform(slow, fast) / 3.6
            pace = rng.lognormal(np.log(1.25), 0.35) / (1 + (max(goal, now) / 26) ** 2)
            ramp = np.linspace(now, goal, int(abs(goal - now) / pace * RATE) + 2)
            leg = np.append(ramp, np.full(int(rng.exponential(hold) * RATE), goal))
            leg = leg[: np.searchsorted(np.cumsum(leg) / RATE, left) + 1]
            speeds.append(leg)
            roads.append(np.full(leg.size, float(code)))
            now, left = leg[-1], left - leg.sum() / RATE
    return ndimage.gaussian_filter1d(np.concatenate(speeds), 0.8 * RATE), np.concatenate(roads)


def hybrid_run(seed: int = 0, kilometres: float = 300) -> list[Channel]:
    """Simulate one run as a CAN logger would record it.

    The channels are the torque and the speed of the motor and of the engine, the road speed, the mode and the type of
    road.
    """
    rng = np.random.default_rng(seed)
    speed, road = _drive(rng, kilometres)
    size, moving = speed.size, np.minimum(speed / 2, 1)
    rough = np.array([entry[-1] for entry in ROADS.values()])[road.astype(int)]
    grade = 0.012 * band_noise(rng, size, RATE, 0, 0.01)
    pedal = 110 * rough * band_noise(rng, size, RATE, 0.08, 0.6)
    resistance = MASS * 9.81 * (0.011 + grade) + 0.42 * speed**2 + pedal
    force = MASS * np.gradient(speed) * RATE + moving * resistance
    wheel = force * RADIUS

    fast = ndimage.uniform_filter1d(speed, int(20 * RATE)) > 18
    demanding = ndimage.uniform_filter1d(wheel, int(25 * RATE)) > 235
    battery_low = band_noise(rng, size, RATE, 0, 0.002) > 0.5
    mode = np.where(fast, 2 + demanding, battery_low).astype(float)
    clutch = ndimage.uniform_filter1d(fast.astype(float), int(RATE))
    charging = ndimage.uniform_filter1d((mode == 1).astype(float), int(2 * RATE))
    direct = np.clip(wheel / ENGINE_RATIO, -20, None)
    direct = np.where(mode == 3, np.minimum(direct, 70 + 0.35 * (direct - 70)), direct).clip(None, 250)
    motor = np.where(mode == 2, 0, wheel - clutch * direct * ENGINE_RATIO) / MOTOR_RATIO
    motor += (mode != 2) * moving * 4 * rough * ringing(random_blows(rng, size, 0.03), RATE, 1.2, 0.3)
    generator = 48 + 0.25 * motor.clip(0) + 6 * band_noise(rng, size, RATE, 0, 0.1)
    engine = clutch * direct + charging * generator
    motor, engine = np.round(4 * motor.clip(-110, 240)) / 4, np.round(4 * engine) / 4
    motor[rng.integers(0, size, 4)] = 511.75  # These samples are glitches on the bus.

    turning = speed / RADIUS * 30 / np.pi
    time = np.arange(size) / RATE
    return [
        Channel("Motor torque", "Nm", motor, time),
        Channel("Engine torque", "Nm", engine, time),
        Channel("Motor speed", "rpm", turning * MOTOR_RATIO, time),
        Channel("Engine speed", "rpm", clutch * turning * ENGINE_RATIO + charging * 1600, time),
        Channel("Vehicle speed", "km/h", 3.6 * speed, time),
        Channel("Mode", "", mode, time, held=True, labels=MODES),
        Channel("Road", "", road, time, held=True, labels=tuple(ROADS)),
    ]


def recordings() -> dict[str, list[Channel]]:
    """Return three simulated runs over the same mix of roads."""
    return {f"simulated run {run}": hybrid_run(run) for run in (1, 2, 3)}


STUDY = {
    "files": [f"simulated run {run}" for run in (1, 2, 3)],
    "channels": [
        {"name": "Motor torque", "limits": [-110, 240], "speed": "Motor speed"},
        {"name": "Engine torque", "limits": [-20, 250], "speed": "Engine speed"},
    ],
    "road_speed": "Vehicle speed",
    "target": {"distance": 600_000},
    "runs": "most-damaging",
    "gear_train": GEAR_TRAIN,
    "conditions": [{"name": mode, "where": {"Mode": mode}} for mode in MODES],
}
