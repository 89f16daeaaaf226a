"""Building blocks of the simulated records."""

import numpy as np
from scipy import signal

from loadspec.base.checks import Floats


def band_noise(rng: np.random.Generator, size: int, rate: float, low: float, high: float) -> Floats:
    """Gaussian noise of unit variance between two frequencies in Hz; `low` may be 0."""
    band, kind = ([low, high], "bandpass") if low else (high, "lowpass")
    sections = signal.butter(2, band, kind, fs=rate, output="sos")
    settling = int(5 * rate / min(high - low, low or high))
    noise = signal.sosfilt(sections, rng.standard_normal(size + settling))[settling:]
    # The filter's own gain, not the sample's, so that a short record scatters as a real one does.
    pulse = signal.sosfilt(sections, np.eye(1, 4 * settling)[0])
    return noise / np.sqrt(np.sum(pulse**2))


def ringing(blows: Floats, rate: float, frequency: float, damping: float) -> Floats:
    """The response of one mode to `blows`, scaled so that a blow of 1 peaks at 1."""
    time = np.arange(int(8 * rate / (2 * np.pi * frequency * damping))) / rate
    pulse = np.exp(-2 * np.pi * frequency * damping * time) * np.sin(2 * np.pi * frequency * time)
    return signal.oaconvolve(blows, pulse / pulse.max())[: blows.size]


def random_blows(rng: np.random.Generator, size: int, chance: float | Floats, scatter: float = 0.4) -> Floats:
    """Blows of either sign and log-normal size about 1, each sample having one by `chance`."""
    blows = np.zeros(size)
    at = np.flatnonzero(rng.random(size) < chance)
    blows[at] = rng.choice([-1.0, 1.0], at.size) * rng.lognormal(0, scatter, at.size)
    return blows
