"""The oscillators and S-N slopes for which response spectra are computed."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from loadspec.base import checks
from loadspec.base.checks import Flags, Floats
from loadspec.base.errors import SettingError

Range = tuple[float, float]
# Outside these bounds an oscillator hardly swings or never settles, and a damage leaves the range of a float.
_BOUNDS = {"q": (1, 1000), "slope": (1, 25)}
_Q_STEP, _SLOPE_STEP = 1.5, 1.3  # Within a range, neighbouring cases differ by at most these factors.
_MOST_FREQUENCIES = 5000


def _checked(name: str, kind: str, value: Any) -> float:
    low, high = _BOUNDS[kind]
    if not low <= checks.finite(name, value) <= high:
        hint = " Q is 1 / (2 × damping ratio), so 5% of damping is a Q of 10." * (kind == "q")
        raise SettingError(f"{name} must lie between {low} and {high}, not {value:g}.{hint}")
    return float(value)


def _checked_range(name: str, kind: str, ends: Any) -> Range | None:
    if ends is None:
        return None
    if np.shape(ends) != (2,):
        raise SettingError(f"{name} must be a pair of its lowest and its highest value, not {ends!r}.")
    low, high = (_checked(name, kind, end) for end in ends)
    if low > high:
        raise SettingError(f"{name} must give its lower end first, not {low:g} and then {high:g}.")
    return low, high


def _steps(ends: Range | None, factor: float) -> list[float]:
    """Return the ends of a range with values between them. These are whole numbers where that is near enough."""
    if ends is None:
        return []
    inner = np.geomspace(*ends, math.ceil(math.log(ends[1] / ends[0], factor)) + 1)[1:-1]
    return [*ends, *(float(round(value, 0 if value > 4 else 1)) for value in inner)]


def _within(values: Floats, assumed: float, ends: Range | None) -> Flags:
    low, high = ends or (assumed, assumed)
    return (values == assumed) | ((values >= low) & (values <= high))


@dataclass(frozen=True, eq=False)
class Cases:
    """The natural frequencies, the assumed `q` and `slope`, and any ranges of both that a test must cover.

    With `sensitivity`, further values of both are computed, which are only shown.
    """

    frequency: Floats
    q: float
    slope: float
    q_range: Range | None = None
    slope_range: Range | None = None
    sensitivity: bool = False

    @classmethod
    def checked(
        cls, frequencies: Any, q: Any, slope: Any, q_range: Any, slopes: Any, sensitivity: bool
    ) -> "Cases":
        """Return the cases for a user's arguments, and refuse wrong ones."""
        frequency = checks.finite_vector("frequencies", np.atleast_1d(frequencies)).copy()
        if not 0 < frequency.size <= _MOST_FREQUENCIES or frequency.min() <= 0:
            raise SettingError(
                f"frequencies must be from 1 to {_MOST_FREQUENCIES:,} natural frequencies in Hz, all above zero, such as "
                "np.geomspace(5, 50, 100)."
            )
        assumed = _checked("q", "q", q), _checked("slope", "slope", slope)
        ranges = _checked_range("q_range", "q", q_range), _checked_range("slopes", "slope", slopes)
        return cls(frequency, *assumed, *ranges, bool(sensitivity))

    @property
    def qs(self) -> Floats:
        """Every Q that is computed, in rising order."""
        shown = np.clip([self.q / 2, 2 * self.q], *_BOUNDS["q"]) if self.sensitivity else ()
        return np.unique([self.q, *shown, *_steps(self.q_range, _Q_STEP)])

    @property
    def slopes(self) -> Floats:
        """Every slope that is computed, in rising order."""
        shown = np.clip([self.slope / 2, 1.5 * self.slope], *_BOUNDS["slope"]) if self.sensitivity else ()
        return np.unique([self.slope, *shown, *_steps(self.slope_range, _SLOPE_STEP)])

    @property
    def covered(self) -> tuple[Flags, Flags]:
        """Which of the `qs` and which of the `slopes` a test must cover."""
        return _within(self.qs, self.q, self.q_range), _within(self.slopes, self.slope, self.slope_range)

    @property
    def assumed(self) -> tuple[int, int]:
        """The places of the assumed Q and slope among the `qs` and the `slopes`."""
        return int(np.searchsorted(self.qs, self.q)), int(np.searchsorted(self.slopes, self.slope))

    def is_like(self, other: "Cases") -> bool:
        """Return whether both have the same frequencies and the same assumptions."""
        return all(np.array_equal(value, vars(other)[key]) for key, value in vars(self).items())
