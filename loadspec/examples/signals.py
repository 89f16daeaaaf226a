"""Building blocks of the simulated records."""

import numpy as np
from scipy import signal

from loadspec.base.checks import Floats


def band_noise(rng: np.random.Generator, size: int, rate: float, low: float, high: float) -> Floats:
    """Simulate Gaussian noise of unit variance between the frequencies `low` and `high`, in Hz. `low` may be 0."""
    band, kind = ([low, high], "bandpass") if low else (high, "lowpass")
    sections = signal.butter(2, band, kind, fs=rate, output="sos")
    settling = int(5 * rate / min(high - low, low or high))
    noise = signal.sosfilt(sections, rng.standard_normal(size + settling))[settling:]
    # Dividing by the filter's gain, and not by the sample's deviation, lets a short record scatter as a real one does.
    pulse = signal.sosfilt(sections, np.eye(1, 4 * settling)[0])
    return noise / np.sqrt(np.sum(pulse**2))


def ringing(blows: Floats, rate: float, frequency: float, damping: float) -> Floats:
    """Return the response of one damped mode to `blows`, scaled so that a blow of 1 gives a peak of 1."""
    time = np.arange(int(8 * rate / (2 * np.pi * frequency * damping))) / rate
    pulse = np.exp(-2 * np.pi * frequency * damping * time) * np.sin(2 * np.pi * frequency * time)
    return signal.oaconvolve(blows, pulse / pulse.max())[: blows.size]


def random_blows(rng: np.random.Generator, size: int, chance: float | Floats, scatter: float = 0.4) -> Floats:
    """Simulate blows of random sign, whose size is log-normal with a median of 1.

    `chance` is the probability that a sample has a blow.
    """
    blows = np.zeros(size)
    at = np.flatnonzero(rng.random(size) < chance)
    blows[at] = rng.choice([-1.0, 1.0], at.size) * rng.lognormal(0, scatter, at.size)
    return blows
