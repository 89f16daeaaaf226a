"""Simulated accelerations in three axes at the mounting of a battery bracket, on asphalt and on cobbles."""

from typing import Literal

import numpy as np

from loadspec.base import checks
from loadspec.examples.signals import band_noise, random_blows, ringing
from loadspec.signal.channel import Channel

RATE = 400.0
Surface = Literal["asphalt", "cobbles", "kerb"]
# Each surface has a length in s, a roughness and a motor's hum in m/s², a number of bumps per second and their size in m/s².
_SURFACES = {
    "asphalt": (240, 0.8, 1.1, 0.05, 2.0),
    "cobbles": (60, 2.2, 0.3, 0.5, 4.0),
    "kerb": (4, 0.05, 0.0, 0.0, 45.0),
}
# Each axis has a share of the vertical vibration, the frequency of its main mode in Hz, and an offset from gravity in m/s².
_AXES = {"ax": (0.5, 18, 0.0), "ay": (0.35, 27, 0.0), "az": (1.0, 12, 9.81)}


def accelerations(surface: Surface = "asphalt", seed: int = 0, seconds: float | None = None) -> list[Channel]:
    """Return the simulated accelerations ax (along the vehicle), ay (across) and az (up), in m/s² at 400 Hz.

    Parameters
    ----------
    surface : {"asphalt", "cobbles", "kerb"}
        What the vehicle drives on: four minutes of asphalt, one minute of cobbles, or one kerb within four seconds.
    seed : int
        Seed for the random numbers.
    seconds : float, optional
        Length of the record, if it should differ from the usual length.

    Examples
    --------
    >>> [channel.name for channel in accelerations("cobbles")]
    ['ax', 'ay', 'az']
    """
    usual, roughness, hum, bumps, height = _SURFACES[checks.one_of("surface", surface, _SURFACES)]
    rng = np.random.default_rng([checks.whole("seed", seed, 0), list(_SURFACES).index(surface)])
    size = max(int(checks.positive("seconds", usual if seconds is None else seconds) * RATE), 2)
    blows = random_blows(rng, size, bumps / RATE) if bumps else np.eye(1, size, size // 4)[0]
    channels = []
    for name, (share, mode, offset) in _AXES.items():
        road = band_noise(rng, size, RATE, 0.7 * mode, 1.3 * mode) + 0.6 * band_noise(rng, size, RATE, 2, 90)
        moving = (
            roughness * road
            + hum * band_noise(rng, size, RATE, 55, 70)
            + height * ringing(blows, RATE, mode, 0.2)
        )
        channels.append(Channel(name, "m/s2", (offset + share * moving).round(4), np.arange(size) / RATE))
    return channels


def recordings() -> dict[str, list[Channel]]:
    """Return the simulated drives on asphalt and on cobbles."""
    return {"simulated asphalt": accelerations("asphalt"), "simulated cobbles": accelerations("cobbles")}


STUDY = {
    "channels": list(_AXES),
    "target": {"hours": 2000},
    "conditions": [
        {"name": "asphalt", "share": 0.98, "files": ["simulated asphalt"]},
        {"name": "cobbles", "share": 0.02, "files": ["simulated cobbles"]},
    ],
    "shaker": {"hours": 24},
}
