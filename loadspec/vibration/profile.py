"""A random vibration profile: the PSD that a shaker's controller holds, and for how long."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from loadspec import draw
from loadspec.base import checks, markup, units
from loadspec.base.checks import Floats
from loadspec.base.errors import SettingError
from loadspec.base.words import duration, labelled, number, quantity, span
from loadspec.signal.channel import Channel
from loadspec.signal.result import Result, columns_of
from loadspec.vibration.counter import SAMPLES_A_PERIOD
from loadspec.vibration.gaussian import largest_peak
from loadspec.vibration.random_response import between_breakpoints, variance
from loadspec.vibration.synthesis import random_history

GRAVITY = 9.80665  # This is the standard gravity, 1 g, in m/s².
_USUAL_SAMPLES = 10  # By default, a history has this many samples in a period of its highest frequency.
_MOST_SAMPLES = 2**27


def history_rate(highest: float, rate: float | None) -> float:
    """Return the sample rate for a history of a test with this `highest` frequency. Refuse a given `rate` that is too low."""
    rate = _USUAL_SAMPLES * highest if rate is None else checks.positive("rate", rate)
    if rate < SAMPLES_A_PERIOD * highest:
        raise SettingError(
            f"A history of a test up to {number(highest)} Hz needs a sample rate of at least "
            f"{number(SAMPLES_A_PERIOD * highest)} Hz, not {number(rate)} Hz."
        )
    return float(rate)


@dataclass(frozen=True, eq=False, repr=False)
class Profile(Result):
    """A Gaussian vibration that runs for so many `hours`.

    Attributes
    ----------
    frequency, psd : ndarray
        The breakpoints: frequencies in Hz, and the one-sided PSD in the acceleration's unit squared per Hz. Between them,
        the PSD is straight on log-log axes. Outside them, it is zero.
    hours : float
        The duration of the test.
    name, unit : str
        The name and the unit of the acceleration.
    """

    frequency: Floats
    psd: Floats
    hours: float
    name: str
    unit: str

    @property
    def resolution(self) -> float:
        """The widest spacing in Hz of a controller's frequency lines that still puts two lines between any two breakpoints."""
        return float(np.diff(self.frequency).min() / 2)

    def density(self, frequency: ArrayLike) -> Floats:
        """Return the PSD at any frequencies in Hz."""
        return between_breakpoints(np.asarray(frequency, float), self.frequency, self.psd)

    @property
    def rms(self) -> float:
        """The root mean square (RMS) of the acceleration, in its unit."""
        return variance(self.frequency, self.psd) ** 0.5

    @property
    def _to_si(self) -> float:
        return units.scale(self.unit, "m/s2") if self.unit else 1.0

    @property
    def rms_velocity(self) -> float:
        """The RMS velocity in m/s. An acceleration without a unit is taken to be in m/s²."""
        return self._to_si * variance(self.frequency, self.psd, -2) ** 0.5

    @property
    def rms_displacement(self) -> float:
        """The RMS displacement in m. An acceleration without a unit is taken to be in m/s²."""
        return self._to_si * variance(self.frequency, self.psd, -4) ** 0.5

    def largest(self, integrations: int = 0) -> float:
        """Return the expected largest magnitude in the test, in SI units, of the acceleration integrated 0, 1 or 2 times."""
        own, faster = (variance(self.frequency, self.psd, power - 2 * integrations) for power in (0, 2))
        return self._to_si * float(largest_peak(own, 3600 * self.hours * (faster / own) ** 0.5 / (2 * np.pi)))

    @property
    def demands(self) -> dict[str, float]:
        """What the shaker must give: the RMS acceleration in g, the peak velocity in m/s and the peak-to-peak stroke in mm."""
        return {
            "acceleration": self._to_si * self.rms / GRAVITY,
            "velocity": self.largest(1),
            "stroke": 2000 * self.largest(2),
        }

    def history(self, seconds: float, rate: float | None = None, seed: int = 0) -> Channel:
        """Return a random time history with this PSD. Its end leads into its start, so it can be repeated.

        The default `rate` is ten times the highest frequency. The same `seed` always gives the same history.
        """
        low, high = self.frequency[[0, -1]]
        rate = history_rate(high, rate)
        size, shortest = round(checks.positive("seconds", seconds) * rate), 10 / min(low, high - low)
        if seconds < shortest or size > _MOST_SAMPLES:
            raise SettingError(
                f"A history of this test can last from {duration(shortest)} to {duration(_MOST_SAMPLES / rate)}, not "
                f"{duration(seconds)}. For a longer test, repeat the history."
            )
        values = random_history(self.frequency, self.psd, size, rate, checks.whole("seed", seed, 0))
        return Channel(self.name, self.unit, values, np.arange(size) / rate)

    @property
    def psd_unit(self) -> str:
        """The unit of the PSD as text, such as "g²/Hz"."""
        if not self.unit:
            return "1/Hz"
        return f"{self.unit}²/Hz" if self.unit.isalpha() else f"({self.unit})²/Hz"

    def _facts(self) -> dict[str, str]:
        return {
            "Breakpoints": f"{self.frequency.size}, at {span(self.frequency)} Hz",
            "Time": duration(3600 * self.hours),
            "RMS": quantity(self.rms, self.unit, 3),
        }

    def profile_in(self, unit: str) -> "Profile":
        """Return the PSD and its duration in another unit of acceleration, such as the g that a controller takes."""
        return Profile(
            self.frequency, self.psd * units.scale(self.unit, unit) ** 2, self.hours, self.name, unit
        )

    def _listing(self) -> markup.Rows:
        return self.rows()

    def rows(self) -> markup.Rows:
        """Return the breakpoints as the rows of a table. Its titles are plain ASCII, as a controller's import may need."""
        return [
            {"frequency [Hz]": float(frequency), labelled("PSD", self.psd_unit.replace("²", "^2")): float(level)}
            for frequency, level in zip(self.frequency, self.psd, strict=True)
        ]

    def _columns(self) -> dict[str, Any]:
        return columns_of(self._listing())

    def _draw(self, axes: draw.Axes, **style: Any) -> None:
        style = draw.unless_given(style, marker="o", markersize=3)
        draw.curves.over_frequency(axes, self.frequency, self.psd, draw.label("PSD", self.psd_unit), **style)
        axes.set_xlabel("Frequency [Hz]")
