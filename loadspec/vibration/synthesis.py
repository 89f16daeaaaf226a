"""A seeded time history with a given PSD."""

import numpy as np

from loadspec.base.checks import Floats
from loadspec.vibration.random_response import between_breakpoints


def random_history(breakpoints: Floats, psd: Floats, size: int, rate: float, seed: int) -> Floats:
    """Return a sum of sines with random phases, which has exactly this PSD and is Gaussian if it is long.

    The history is periodic, so its end leads into its start without a jump.
    """
    lines = np.fft.rfftfreq(size, 1 / rate).astype(float)
    amplitudes = np.sqrt(2 * between_breakpoints(lines, breakpoints, psd) * rate / size)
    phases = np.random.default_rng(seed).uniform(0, 2 * np.pi, lines.size)
    return np.fft.irfft(size / 2 * amplitudes * np.exp(1j * phases), size)
