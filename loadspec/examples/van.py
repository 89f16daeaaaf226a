"""The simulated vertical acceleration of a van's frame, for the lesson on tailoring a vibration test."""

from typing import Literal

import numpy as np

from loadspec.base import checks
from loadspec.base.checks import Floats
from loadspec.examples.signals import band_noise, ringing
from loadspec.signal.channel import Channel

RATE = 1000.0
Surface = Literal["asphalt", "cobbles", "kerb"]
# The frame vibrates in three bands, in Hz: with the bouncing wheels, with its own bending, and with the tyres and the engine.
_BANDS = ((8, 16), (20, 45), (70, 160))
# On each road, the bands have these standard deviations in m/s².
_ROADS = {"asphalt": (0.5, 0.5, 1.6), "cobbles": (1.8, 2.5, 1.1)}
_ROAD_SECONDS, _KERB_SECONDS = 120, 3


def _road(rng: np.random.Generator, deviations: tuple[float, ...]) -> Floats:
    """Simulate a vibration whose level changes every few seconds, so that it is not Gaussian."""
    size = round(_ROAD_SECONDS * RATE)
    level = np.exp(0.2 * band_noise(rng, size, RATE, 0, 0.3))
    bands = [band_noise(rng, size, RATE, *band) for band in _BANDS]
    return level * np.dot(deviations, bands)


def _kerb() -> Floats:
    """Simulate one smooth blow of 10 ms, after which the wheel bounces and comes to rest."""
    size, start = round(_KERB_SECONDS * RATE), round(0.5 * RATE)
    blow = np.hanning(round(0.01 * RATE) + 1)
    blows = np.pad(blow, (start, size - start - blow.size))
    return 80 * blows + 55 * ringing(blows / blows.sum(), RATE, 12, 0.15)


def van_ride(surface: Surface, seed: int = 0) -> Channel:
    """Return the simulated vertical acceleration of a van's frame, in m/s² and without gravity, at 1,000 Hz.

    Parameters
    ----------
    surface : {"asphalt", "cobbles", "kerb"}
        What the van drives over. "asphalt" and "cobbles" give two minutes of random vibration, whose level changes.
        "kerb" gives three seconds with one shock.
    seed : int
        Seed for the random numbers. Another seed gives another stretch of the same road. The kerb is always the same.

    Returns
    -------
    Channel
        The simulated acceleration.

    Examples
    --------
    >>> van_ride("kerb")
    Channel('Simulated acceleration', unit='m/s2', 3,000 samples)
    """
    surfaces = [*_ROADS, "kerb"]
    number = surfaces.index(checks.one_of("surface", surface, surfaces))
    rng = np.random.default_rng([checks.whole("seed", seed, 0), number])
    values = _kerb() if surface == "kerb" else _road(rng, _ROADS[surface])
    return Channel("Simulated acceleration", "m/s2", values, np.arange(values.size) / RATE)
