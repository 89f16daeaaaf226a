"""What a Gaussian vibration with a given PSD does to oscillators, and how much one run of it scatters."""

import math

import numpy as np

from loadspec.base.checks import Floats
from loadspec.vibration.gaussian import ORDERS, damage_rate, largest_peak

_POINTS_A_RESONANCE = 6  # The integrals have this many frequencies within a half-power bandwidth.
_LEAST_POINTS = 1000


def between_breakpoints(frequency: Floats, breakpoints: Floats, psd: Floats) -> Floats:
    """Return a PSD that is straight on log-log axes between its breakpoints, and zero outside them."""
    inside = (frequency >= breakpoints[0]) & (frequency <= breakpoints[-1])
    logs = np.log(np.where(inside, frequency, 1))
    return inside * np.exp(np.interp(logs, np.log(breakpoints), np.log(psd)))


def variance(breakpoints: Floats, psd: Floats, power: float = 0) -> float:
    """Return the exact integral of such a PSD times the angular frequency to this `power`, such as -2 for the velocity."""
    heights = psd * breakpoints * (2 * np.pi * breakpoints) ** power
    growth = np.diff(np.log(heights))
    mean = np.divide(np.expm1(growth), growth, out=np.ones(growth.size), where=growth != 0)
    return float(np.sum(heights[:-1] * mean * np.diff(np.log(breakpoints))))


class RandomResponse:
    """The response ω²z of oscillators with these `natural` frequencies and `qs` to PSDs in a `band`.

    A PSD is given by its values at the frequencies `grid`.
    """

    def __init__(self, natural: Floats, qs: Floats, band: tuple[float, float]) -> None:
        width = math.log(band[1] / band[0])
        self.grid = np.geomspace(*band, max(int(_POINTS_A_RESONANCE * qs.max() * width), _LEAST_POINTS))
        self._widths = self.grid * width / (self.grid.size - 1)
        self._widths[[0, -1]] /= 2
        squares = (self.grid / natural[:, None]) ** 2
        self._gains = 1 / ((1 - squares) ** 2 + squares / qs[:, None, None] ** 2)
        self._powers = self.grid[:, None] ** np.array(ORDERS)

    def weighted(self, density: Floats, weights: Floats) -> Floats:
        """Return the integral of the response's PSD times each column of `weights`, by Q, natural frequency and column."""
        return self._gains @ ((density * self._widths)[:, None] * weights)

    def moments(self, density: Floats) -> Floats:
        """Return the moments of the response's PSD, by order, Q and natural frequency."""
        return np.moveaxis(self.weighted(density, self._powers), -1, 0)

    def damage(self, density: Floats, slopes: Floats, seconds: float) -> Floats:
        """Return the expected damage by Q, slope and natural frequency. Of the two wide-band formulas, the lower one is taken."""
        moments = self.moments(density)
        rates = [
            np.minimum(damage_rate(moments, slope, "dirlik"), damage_rate(moments, slope, "tovo-benasciutti"))
            for slope in slopes
        ]
        return seconds * np.stack(rates, axis=1)

    def extreme(self, density: Floats, seconds: float) -> Floats:
        """Return the expected largest response in this time, by Q and natural frequency."""
        m0, _, m2, _ = self.moments(density)
        return largest_peak(m0, seconds * np.sqrt(m2 / m0))


def scatter(frequency: Floats, q: float, slope: float, seconds: float) -> Floats:
    """Return the relative standard deviation of an oscillator's equivalent amplitude, from one Gaussian run to the next.

    The power k of a Rayleigh envelope is a series of Laguerre polynomials. The term n has the binomial coefficient of k/2
    over n, and forgets its value 2n times as fast as the oscillator's free vibration decays.
    """
    orders = np.arange(1, 30)
    terms = np.cumprod((slope / 2 + 1 - orders) / orders)
    return np.sqrt(np.sum(terms**2 / orders) * q / (np.pi * frequency * seconds)) / slope
