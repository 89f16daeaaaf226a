"""Simulated vertical forces at the four wheels of a car over 50 km of town roads."""

import numpy as np

from loadspec.examples.signals import band_noise, random_blows, ringing
from loadspec.signal.channel import Channel

RATE = 256.0
# Each wheel has a static load in kN, a side of the road, and a delay behind the front axle in seconds.
WHEELS = {
    "Front left": (4.9, 0, 0.0),
    "Front right": (4.9, 1, 0.0),
    "Rear left": (5.1, 0, 0.2),
    "Rear right": (5.1, 1, 0.2),
}


def recordings() -> dict[str, list[Channel]]:
    """Return one simulated drive of an hour, with the four wheel forces and the vehicle speed.

    The forces include body bounce and wheel hop on roads of changing roughness, potholes, and thermal drift.
    """
    rng = np.random.default_rng(0)
    size = int(3600 * RATE)
    time = np.arange(size) / RATE
    slow = np.arange(0, time[-1] + 1)

    def wandering(corner: float) -> np.ndarray:
        return np.interp(time, slow, band_noise(rng, slow.size, 1, 0, corner))

    speed = 50 * np.exp(0.25 * wandering(0.01))
    speed *= 50 / speed.mean()
    roughness = np.exp(0.4 * wandering(0.03)) * np.sqrt(speed / 50)
    sides = []
    for kerbside in (1.0, 1.2):
        road = 0.2 * band_noise(rng, size, RATE, 0.8, 2.2) + 0.22 * band_noise(rng, size, RATE, 9, 15)
        potholes = 1.7 * ringing(random_blows(rng, size, 0.07 * roughness / RATE, 0.42), RATE, 12, 0.2)
        sides.append(kerbside * (roughness * road + potholes))
    channels = []
    for name, (static, side, delay) in WHEELS.items():
        drift = rng.uniform(0.3, 0.6) * (1 - np.exp(-3 * time / time[-1]))
        noise = 0.07 * roughness * band_noise(rng, size, RATE, 1, 30)
        force = static + (0.93 if delay else 1) * np.roll(sides[side], int(delay * RATE)) + noise + drift
        # A wheel that leaves the ground carries only its own weight.
        channels.append(Channel(name, "kN", np.maximum(force, drift - 0.5).round(3), time))
    return {"simulated drive": [*channels, Channel("Vehicle speed", "km/h", speed, time)]}


STUDY = {
    "files": ["simulated drive"],
    "channels": list(WHEELS),
    "road_speed": "Vehicle speed",
    "target": {"distance": 200_000},
}
