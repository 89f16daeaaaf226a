"""Families of simulated loads, on which an extrapolation can be compared with the true lifetime spectrum.

Each family is a function that takes a random generator and a number of samples, and returns a load at 100 Hz. The fit
of the tail model and its test use different seeds.
"""

from collections.abc import Callable
from typing import Literal

import numpy as np

from loadspec.base import checks
from loadspec.base.checks import Floats
from loadspec.examples.signals import band_noise, random_blows, ringing
from loadspec.signal.channel import Channel

RATE = 100.0
Family = Callable[[np.random.Generator, int], Floats]


def _piecewise_constant(
    rng: np.random.Generator, size: int, seconds: float, draw: Callable[[int], np.ndarray]
) -> Floats:
    """Simulate a value that stays constant for a random time, on average `seconds`, and then jumps to a new random value."""
    number = int(3 * size / (seconds * RATE)) + 50
    return np.repeat(draw(number), rng.exponential(seconds * RATE, number).astype(int) + 1)[:size]


def narrow_band(rng: np.random.Generator, size: int) -> Floats:
    """Simulate a narrow-band Gaussian load, like the response of a lightly damped mode to noise."""
    return band_noise(rng, size, RATE, 7.5, 9)


def broad_band(rng: np.random.Generator, size: int) -> Floats:
    """Simulate a Gaussian load with one slow and one fast frequency band."""
    return band_noise(rng, size, RATE, 0, 2) + 0.8 * band_noise(rng, size, RATE, 4, 18)


def road(rng: np.random.Generator, size: int) -> Floats:
    """Simulate a load that is Gaussian within each stretch of road. The roughness of the stretches is log-normal."""
    noise = band_noise(rng, size, RATE, 1, 14)
    return noise * _piecewise_constant(rng, size, 6, lambda n: rng.lognormal(0, 0.35, n))


def saturating(rng: np.random.Generator, size: int) -> Floats:
    """Simulate a load that levels off toward a limit, like the torque behind a slipping clutch."""
    return np.tanh(0.6 * band_noise(rng, size, RATE, 0, 12))


def switching(rng: np.random.Generator, size: int) -> Floats:
    """Simulate a load that switches between three operating modes with different means and severities."""
    mode = _piecewise_constant(rng, size, 12, lambda n: rng.choice(3, n, p=[0.55, 0.3, 0.15])).astype(int)
    mean, severity = np.array([0.0, 3.0, -1.5])[mode], np.array([0.6, 1.0, 1.7])[mode]
    return mean + severity * band_noise(rng, size, RATE, 1, 12)


def impacts(rng: np.random.Generator, size: int) -> Floats:
    """Simulate a quiet background load, with a blow of log-normal size about every twenty seconds."""
    background = band_noise(rng, size, RATE, 1, 12)
    return background + 6 * ringing(random_blows(rng, size, 0.05 / RATE, 0.35), RATE, 9, 0.12)


def drag(rng: np.random.Generator, size: int) -> Floats:
    """Simulate a drag force, which is the square of a gusty speed. It is skewed, and has a slow part."""
    return (1 + 0.15 * band_noise(rng, size, RATE, 0, 0.3) + 0.2 * band_noise(rng, size, RATE, 1, 12)) ** 2


FAMILIES: dict[str, Family] = {
    "narrow-band": narrow_band,
    "broad-band": broad_band,
    "road": road,
    "saturating": saturating,
    "switching": switching,
    "impacts": impacts,
    "drag": drag,
}


FamilyName = Literal["narrow-band", "broad-band", "road", "saturating", "switching", "impacts", "drag"]


def simulated(
    family: FamilyName, minutes: float, seed: int = 0, name: str = "load", unit: str = ""
) -> Channel:
    """Return a simulated load at 100 Hz, with values of the order of 1.

    Parameters
    ----------
    family : {"narrow-band", "broad-band", "road", "saturating", "switching", "impacts", "drag"}
        The kind of load to simulate:

        - "narrow-band" and "broad-band" are Gaussian, in one frequency band and in two.
        - "road" is Gaussian on stretches of changing roughness.
        - "saturating" levels off toward a limit.
        - "switching" changes between three operating modes.
        - "impacts" has rare blows.
        - "drag" is the square of a gusty speed.
    minutes : float
        Length of the record in minutes.
    seed : int
        Seed for the random numbers. Another seed gives another record of the same process.
    name, unit : str
        Name and unit of the channel. The word "Simulated" is put before the name.

    Returns
    -------
    Channel
        The simulated load.

    Examples
    --------
    >>> 100 * simulated("road", 1, name="torque", unit="Nm")
    Channel('Simulated torque', unit='Nm', 6,000 samples)
    """
    size = round(60 * RATE * checks.positive("minutes", minutes))
    rng = np.random.default_rng(checks.whole("seed", seed, 0))
    values = FAMILIES[checks.one_of("family", family, FAMILIES)](rng, size)
    return Channel(f"Simulated {name}", unit, values, np.arange(size) / RATE)
