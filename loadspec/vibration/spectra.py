"""The fatigue damage spectrum, and the extreme and shock response spectra, of an acceleration."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from loadspec import draw
from loadspec.base import checks, units
from loadspec.base.checks import Floats
from loadspec.base.errors import LoadspecWarning, SettingError, SignalError, UnitError
from loadspec.base.words import duration, labelled, number, quantity, span
from loadspec.signal.channel import Channel, Finding, Signal, finite_channel
from loadspec.signal.result import Result
from loadspec.vibration.cases import Cases
from loadspec.vibration.counter import ResponseCounter, require_acceleration
from loadspec.vibration.lifetime_peak import lifetime_peak

_TITLES = {
    "damage": "Damage, Σ count × z^{slope:g}",
    "equivalent": "Equivalent response amplitude",
    "extreme": "Extreme response",
    "shock": "Shock response",
}
EQUIVALENT_CYCLES = 1e6


@dataclass(frozen=True, eq=False, repr=False)
class ResponseSpectra(Result):
    """What an acceleration does to small oscillators of many natural frequencies, which stand for a part's resonances.

    Here z is an oscillator's displacement relative to its base, and ω is 2π times its natural frequency. Spectra add up
    as the parts of a life do, as in `900 * road + 20 * kerb`: the damage adds, and the extremes envelop.

    `plot` takes a `kind`, which is "damage", "equivalent", "extreme" or "shock".

    Attributes
    ----------
    seconds : float
        The time that the spectra stand for.
    name, unit : str
        The name and the unit of the acceleration.
    findings : tuple of Finding
        Notes and warnings about the record and the frequencies.
    """

    cases: Cases
    # These three hold ω²z for every case: the damage by Q, slope and frequency, and the extremes by Q and frequency.
    damages: Floats
    extremes: Floats
    shocks: Floats
    seconds: float
    name: str = ""
    unit: str = ""
    findings: tuple[Finding, ...] = ()
    # The record is repeated so many times. A sum of records that are not repeated equally often keeps them as its `terms`.
    repeats: float = 1.0
    terms: tuple["ResponseSpectra", ...] = ()
    __array_ufunc__ = None  # A NumPy number times spectra then gives spectra, and not an array.

    @classmethod
    def counted(
        cls, cases: Cases, count: Mapping[str, Any], name: str, unit: str, condition: int = 0
    ) -> "ResponseSpectra":
        """Return the spectra of one condition, from the result of `ResponseCounter.finish`."""
        damage, extreme, shock, seconds = (
            count[key][condition] for key in ("damage", "extreme", "shock", "seconds")
        )
        return cls(cases, damage, extreme, shock, float(seconds), name, unit, tuple(count["findings"]))

    @property
    def frequency(self) -> Floats:
        """The natural frequencies of the oscillators, in Hz."""
        return self.cases.frequency

    @property
    def q(self) -> float:
        """The quality factor Q of the oscillators, which is 1 / (2 × damping ratio)."""
        return self.cases.q

    @property
    def slope(self) -> float:
        """The slope k of the S-N curve, N ∝ amplitude^-k."""
        return self.cases.slope

    @property
    def damage(self) -> Floats:
        """The fatigue damage spectrum, Σ count × (amplitude of z)^slope. Here z is in the acceleration's unit × s²."""
        return self.damages[self.cases.assumed] * (2 * np.pi * self.frequency) ** (-2 * self.slope)

    @property
    def extreme(self) -> Floats:
        """The extreme response spectrum, ω² max|z|, in the acceleration's unit."""
        return self.extremes[self.cases.assumed[0]]

    @property
    def lifetime_extremes(self) -> Floats:
        """The `lifetime_extreme` by Q and frequency."""
        if self.terms:
            return np.max([term.lifetime_extremes for term in self.terms], axis=0)
        damage = self.damages[:, self.cases.assumed[1]]
        return lifetime_peak(self.frequency, damage, self.slope, self.extremes, self.seconds, self.repeats)

    @property
    def lifetime_extreme(self) -> Floats:
        """The largest response that service may bring in the time that the spectra stand for. It is at least `extreme`.

        For a random vibration, it is the level that 1 in 100 stationary Gaussian lives of equal damage exceeds. For a tone or
        a short shock, it is the measured `extreme`.
        """
        return self.lifetime_extremes[self.cases.assumed[0]]

    @property
    def shock(self) -> Floats:
        """The shock response spectrum: the largest absolute acceleration of each oscillator, in the acceleration's unit."""
        return self.shocks[self.cases.assumed[0]]

    def equivalent_amplitude(self, cycles: float = EQUIVALENT_CYCLES) -> Floats:
        """Return the constant amplitude of ω²z that does each oscillator's damage in so many `cycles`."""
        return (self.damages[self.cases.assumed] / checks.positive("cycles", cycles)) ** (1 / self.slope)

    def at(self, q: float | None = None, slope: float | None = None) -> "ResponseSpectra":
        """Return the spectra for another Q or slope, among those that were computed."""
        cases = Cases(self.frequency, self.q if q is None else q, self.slope if slope is None else slope)
        rows, columns = self.cases.qs == cases.q, self.cases.slopes == cases.slope
        if not (rows.any() and columns.any()):
            qs, slopes = (", ".join(map(number, own)) for own in (self.cases.qs, self.cases.slopes))
            raise SettingError(
                f"The spectra were computed for a Q of {qs} and a slope of {slopes}. For others, call response_spectra again."
            )
        damages, extremes, shocks = self.damages[rows][:, columns], self.extremes[rows], self.shocks[rows]
        terms = tuple(term.at(q, slope) for term in self.terms)
        return replace(self, cases=cases, damages=damages, extremes=extremes, shocks=shocks, terms=terms)

    def to(self, unit: str) -> "ResponseSpectra":
        """Return the spectra converted to another unit of acceleration."""
        scale = units.scale(self.unit, unit)
        damages = self.damages * scale ** self.cases.slopes[:, None]
        terms = tuple(term.to(unit) for term in self.terms)
        return replace(
            self,
            damages=damages,
            extremes=scale * self.extremes,
            shocks=scale * self.shocks,
            unit=unit,
            terms=terms,
        )

    def scaled(self, factor: float) -> "ResponseSpectra":
        """Return the spectra of the record repeated `factor` times. The damage and the time grow, and the extremes stay."""
        factor = checks.positive("factor", factor)
        return replace(
            self,
            damages=factor * self.damages,
            seconds=factor * self.seconds,
            repeats=factor * self.repeats,
            terms=tuple(term.scaled(factor) for term in self.terms),
        )

    __mul__ = __rmul__ = scaled

    def __add__(self, other: Any) -> "ResponseSpectra":
        if isinstance(other, int) and other == 0:  # The built-in sum starts with zero.
            return self
        if not isinstance(other, ResponseSpectra):
            return NotImplemented
        if not self.cases.is_like(other.cases):
            raise SettingError(
                "Response spectra can be added only if they have the same frequencies, Q and slope."
            )
        if bool(self.unit) != bool(other.unit):
            raise UnitError(
                "One of the two response spectra has no unit. Give both accelerations their units."
            )
        other, terms = other.to(self.unit), list(self.terms or [self])
        # Records that are repeated equally often are one record, so it does not matter how that was cut into files.
        for new in other.terms or [other]:
            for place, term in enumerate(terms):
                if math.isclose(term.repeats, new.repeats) and bool(term.seconds) == bool(new.seconds):
                    terms[place] = term._joined(new)
                    break
            else:
                terms.append(new)
        return replace(self._joined(other), terms=tuple(terms) if len(terms) > 1 else ())

    def _joined(self, other: "ResponseSpectra") -> "ResponseSpectra":
        return replace(
            self,
            damages=self.damages + other.damages,
            extremes=np.maximum(self.extremes, other.extremes),
            shocks=np.maximum(self.shocks, other.shocks),
            seconds=self.seconds + other.seconds,
            findings=tuple(dict.fromkeys([*self.findings, *other.findings])),
        )

    __radd__ = __add__

    def _facts(self) -> dict[str, str]:
        worst = int(self.extreme.argmax())
        return {
            "Frequencies": f"{self.frequency.size:,}, at {span(self.frequency)} Hz",
            "Q": number(self.q),
            "Slope": number(self.slope),
            "Time": duration(self.seconds),
            "Largest response": f"{quantity(self.extreme[worst], self.unit, 3)} at {number(self.frequency[worst], 3)} Hz",
        }

    def _columns(self) -> dict[str, Any]:
        return {
            "frequency [Hz]": self.frequency,
            "damage": self.damage,
            labelled("equivalent amplitude", self.unit): self.equivalent_amplitude(),
            labelled("extreme", self.unit): self.extreme,
            labelled("shock", self.unit): self.shock,
        }

    def _draw(self, axes: draw.Axes, kind: str = "damage", **style: Any) -> None:
        title = _TITLES[checks.one_of("kind", kind, _TITLES)].format(slope=self.slope)
        values = self.equivalent_amplitude() if kind == "equivalent" else getattr(self, kind)
        unit = f"({self.unit}·s²)^{self.slope:g}" if kind == "damage" and self.unit else self.unit
        order = np.argsort(self.frequency)
        draw.curves.over_frequency(
            axes, self.frequency[order], values[order], draw.label(title, unit), **style
        )


def warn_of(findings: Sequence[Finding]) -> None:
    """Raise each warning among the findings as a Python warning too, at the place that called the public function."""
    for finding in findings:
        if finding.severity == "warning":
            warnings.warn(finding.message, LoadspecWarning, stacklevel=3)


def response_spectra(
    acceleration: Signal | Sequence[Channel],
    frequencies: ArrayLike,
    q: float = 10,
    slope: float = 8,
    *,
    q_range: tuple[float, float] | None = None,
    slopes: tuple[float, float] | None = None,
    sensitivity: bool = False,
) -> ResponseSpectra:
    """Return the fatigue damage spectrum, and the extreme and shock response spectra, of an acceleration.

    The acceleration moves the base of one oscillator for each natural frequency. The response of each is computed for
    the band-limited signal, also between its samples. Its rainflow cycles are counted, with the residue as half cycles.

    The mean is removed, so gravity does no damage. The ends of the record and the gaps in its clock make no oscillator ring.
    If the record ends at rest, as after a shock, the free vibration after its end is counted too.

    Parameters
    ----------
    acceleration : Channel, Series or list of Channel
        A history with a time base, in a unit such as m/s2 or g. A list holds separate recordings of one channel, whose damage
        adds up. Each recording, and each stretch between two gaps, is taken about its own mean.
    frequencies : array_like
        The natural frequencies of the oscillators, in Hz. Above a quarter of the sample rate, there is a warning.
    q : float
        The quality factor Q of the oscillators, which is 1 / (2 × damping ratio). A Q of 10 is 5% of damping.
    slope : float
        Slope k of the S-N curve, N ∝ amplitude^-k.
    q_range, slopes : (float, float), optional
        The lowest and the highest Q, and the lowest and the highest slope, that the part may have. The spectra are computed
        over these ranges too, and `shaker_test` then covers them.
    sensitivity : bool
        If true, also compute half and twice the Q, and 0.5 and 1.5 times the slope. A shaker test does not cover these cases,
        but its `sensitivity` shows how it does in them.

    Returns
    -------
    ResponseSpectra
        With z as an oscillator's relative displacement, `damage` is Σ count × (amplitude of z)^slope, and `extreme` is
        ω² max|z|. `shock` is the largest absolute acceleration.

    References
    ----------
    :doc:`/book/manual/response_spectra`

    Examples
    --------
    At resonance, the response to a sine is Q times its amplitude.

    >>> time = np.arange(20_000) / 200
    >>> sine = Channel("az", "m/s2", 9.81 + 2 * np.sin(2 * np.pi * 20 * time), time)
    >>> response_spectra(sine, [10, 20, 40], q=10).extreme.round(1).tolist()
    [0.7, 20.0, 2.7]
    """
    cases = Cases.checked(frequencies, q, slope, q_range, slopes, sensitivity)
    is_list = isinstance(acceleration, list | tuple) and any(isinstance(own, Channel) for own in acceleration)
    given: Any = acceleration if is_list else [acceleration]
    first, *others = recordings = [finite_channel(own) for own in given]
    for recording in recordings:
        require_acceleration(recording.name, recording.unit)
        if recording.time is None:
            raise SignalError(
                f"A response spectrum needs the time of {recording.name!r}, which has none. Give it as a Channel, as in "
                'Channel("az", "m/s2", values, time).'
            )
        if recording is not first and recording.time is first.time and recording.name != first.name:
            raise SignalError(
                f"{first.name!r} and {recording.name!r} were measured together, but a list must hold recordings of one "
                "channel. Call response_spectra once for each axis."
            )
    counter = ResponseCounter(cases, first.name)
    counter.add(first)
    for recording in others:
        counter.end_recording()
        counter.add(recording.to(first.unit))
    spectra = ResponseSpectra.counted(cases, counter.finish(), first.name, first.unit)
    warn_of(spectra.findings)
    return spectra
