"""Families of simulated loads, on which extrapolations can be scored against the truth.

Each takes a generator and a number of samples, at 100 Hz. The tail model's fit and its test use different seeds.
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
    rng: np.random.Generator, size: int, seconds: float, draw: Callable[[int], Floats]
) -> Floats:
    """A value that holds for a random time, and is then drawn anew."""
    number = int(3 * size / (seconds * RATE)) + 50
    return np.repeat(draw(number), rng.exponential(seconds * RATE, number).astype(int) + 1)[:size]


def narrow_band(rng: np.random.Generator, size: int) -> Floats:
    """A lightly damped mode in Gaussian noise."""
    return band_noise(rng, size, RATE, 7.5, 9)


def broad_band(rng: np.random.Generator, size: int) -> Floats:
    """Gaussian, with a slow and a fast band."""
    return band_noise(rng, size, RATE, 0, 2) + 0.8 * band_noise(rng, size, RATE, 4, 18)


def road(rng: np.random.Generator, size: int) -> Floats:
    """Gaussian within each stretch of road, whose roughness is log-normal."""
    return band_noise(rng, size, RATE, 1, 14) * _piecewise_constant(
        rng, size, 6, lambda n: rng.lognormal(0, 0.35, n)
    )


def saturating(rng: np.random.Generator, size: int) -> Floats:
    """A load that levels off toward a limit, as behind a slipping clutch."""
    return np.tanh(0.6 * band_noise(rng, size, RATE, 0, 12))


def switching(rng: np.random.Generator, size: int) -> Floats:
    """Three modes of different mean and severity."""
    mode = _piecewise_constant(
        rng, size, 12, lambda n: rng.choice(3, n, p=[0.55, 0.3, 0.15]).astype(float)
    ).astype(int)
    return np.array([0.0, 3.0, -1.5])[mode] + np.array([0.6, 1.0, 1.7])[mode] * band_noise(
        rng, size, RATE, 1, 12
    )


def impacts(rng: np.random.Generator, size: int) -> Floats:
    """A quiet background, and a blow of log-normal size every twenty seconds or so."""
    return band_noise(rng, size, RATE, 1, 12) + 6 * ringing(
        random_blows(rng, size, 0.05 / RATE, 0.35), RATE, 9, 0.12
    )


def drag(rng: np.random.Generator, size: int) -> Floats:
    """The square of a gusty speed: skewed, with a slow part."""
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
    """A simulated load at 100 Hz, with values of the order of 1.

    Parameters
    ----------
    family : {"narrow-band", "broad-band", "road", "saturating", "switching", "impacts", "drag"}
        Gaussian in one band or two; on stretches of changing roughness; levelling off toward a limit; in three
        modes; with rare blows; or the square of a gusty speed.
    minutes : float
        Its length.
    seed : int
        Another seed gives another record of the same process.
    name, unit : str
        The channel is called "Simulated" and this name.

    Returns
    -------
    Channel

    Examples
    --------
    >>> 100 * simulated("road", 1, name="torque", unit="Nm")
    Channel('Simulated torque', unit='Nm', 6,000 samples)
    """
    size, rng = (
        round(60 * RATE * checks.positive("minutes", minutes)),
        np.random.default_rng(checks.whole("seed", seed, 0)),
    )
    values = FAMILIES[checks.one_of("family", family, FAMILIES)](rng, size)
    return Channel(f"Simulated {name}", unit, values, np.arange(size) / RATE)
