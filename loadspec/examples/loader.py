"""A simulated wheel loader, with the transmission torque in the six segments of its loading cycle on three materials."""

import numpy as np
from scipy import ndimage

from loadspec.examples.signals import band_noise, random_blows, ringing
from loadspec.signal.channel import Channel

RATE = 50.0
# Each segment has a duration in seconds, a mean torque in Nm, and a fluctuation of the torque in Nm.
SEGMENTS = {
    "empty forward": (6.0, 750, 130),
    "shovelling": (8.0, 2900, 430),
    "loaded back": (6.0, -1050, 170),
    "loaded forward": (7.0, 1250, 190),
    "unloading": (4.0, 220, 80),
    "empty back": (6.0, -680, 120),
}
# Each material has a hardness and a share of the life.
MATERIALS = {"loose soil": (0.75, 0.45), "small stone": (1.0, 0.35), "block stone": (1.25, 0.20)}


def loading_cycles(hardness: float, seed: int = 0, cycles: int = 40) -> list[Channel]:
    """Simulate the torque and the segment over several loading cycles.

    Harder material raises the digging torque, its scatter and the knocks.
    """
    rng = np.random.default_rng(seed)
    seconds, mean, fluctuation = np.array(list(SEGMENTS.values())).T
    order = np.tile(np.arange(len(SEGMENTS)), cycles)
    lengths = (RATE * seconds[order] * rng.lognormal(0, 0.12, order.size)).astype(int)
    segment = np.repeat(order, lengths)
    digging = np.where(segment == 1, hardness, 1.0)
    level = np.repeat(mean[order] * rng.lognormal(0, 0.13, order.size), lengths) * digging
    size = segment.size
    texture = 0.8 * band_noise(rng, size, RATE, 0.3, 2) + 0.6 * band_noise(rng, size, RATE, 3, 8)
    shifts = np.diff(np.sign(level), prepend=1) * 260 * rng.lognormal(0, 0.3, size)
    knocks = 700 * digging * random_blows(rng, size, (segment == 1) * 0.25 * hardness**3 / RATE, 0.3)
    torque = ndimage.gaussian_filter1d(level, 0.35 * RATE) + fluctuation[segment] * digging * texture
    torque += ringing(shifts + knocks, RATE, 3.5, 0.15)
    time = np.arange(size) / RATE
    return [
        Channel("Flange torque", "Nm", torque.round(), time),
        Channel("Segment", "", segment.astype(float), time, held=True, labels=tuple(SEGMENTS)),
    ]


def recordings() -> dict[str, list[Channel]]:
    """Return forty simulated loading cycles on each material."""
    return {
        f"simulated {name}": loading_cycles(hard, seed)
        for seed, (name, (hard, _)) in enumerate(MATERIALS.items())
    }


STUDY = {
    "channels": ["Flange torque"],
    "target": {"cycles": 1e6},
    "conditions": [
        {
            "name": name,
            "share": share,
            "files": [f"simulated {name}"],
            "segments": [{"name": segment, "where": {"Segment": segment}} for segment in SEGMENTS],
        }
        for name, (_, share) in MATERIALS.items()
    ],
}
