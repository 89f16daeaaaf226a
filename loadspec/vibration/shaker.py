"""The random vibration test that does at least the damage of a life, at every natural frequency."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from loadspec import draw
from loadspec.base import checks
from loadspec.base.checks import Floats
from loadspec.base.errors import SettingError, SignalError, UnitError
from loadspec.base.names import BREAKPOINTS, SHAKER_MARGIN
from loadspec.base.words import duration, number, percent, quantity, span
from loadspec.signal.channel import Finding
from loadspec.vibration.breakpoints import fitted, rounded
from loadspec.vibration.profile import Profile
from loadspec.vibration.random_response import RandomResponse, scatter
from loadspec.vibration.spectra import EQUIVALENT_CYCLES, ResponseSpectra, warn_of

# Each limit of a shaker has a name in sentences, and the unit of a data sheet.
LIMITS = {
    "acceleration": ("RMS acceleration", "g"),
    "velocity": ("peak velocity", "m/s"),
    "stroke": ("peak-to-peak displacement", "mm"),
}
_HIGHEST_Q = 200  # Sharper resonances would need more frequencies than fit into memory.
_NOTABLE = 0.1  # If an amplitude may be too low by this share, that is a warning.
# A test whose median amplitude is this many times the life's does not follow the life's spectrum.
_LOOSE = 1.5
# Even without compression, the margin and the table's straight lines lift a test above the life. So a test that lasts this
# share of the life may reach this multiple of the life's extreme.
_HARDLY_COMPRESSED, _TABLE_EXCESS = 0.5, 1.2
_LONGEST = 10  # The search for a safe time ends at this many lives.


@dataclass(frozen=True, eq=False, repr=False)
class ShakerTest(Profile):
    """A random vibration test, as a table of PSD breakpoints, with its comparison to the life.

    `plot` takes a `kind`, which is "psd", "damage" or "extreme". The last two compare the test with the life.

    Attributes
    ----------
    frequency, psd : ndarray
        The breakpoints: frequencies in Hz, and the one-sided PSD in the acceleration's unit squared per Hz. Between them,
        the PSD is straight on log-log axes. Outside them, it is zero.
    hours : float
        The duration of the test.
    life : ResponseSpectra
        The spectra of the whole life. The ratios below are for its frequencies.
    margin, allowed_extreme : float
        The arguments of `shaker_test` with these names.
    limits : dict
        The shaker's limits that were given, under the keys of `demands`.
    shortest_safe_hours : float
        The shortest test whose extreme response stays within `allowed_extreme` times the life's `lifetime_extreme`. A test of
        at least half the life may reach 1.2 times that extreme. The time is infinite if even ten lives are too short, as
        for a tone.
    findings : tuple of Finding
        Notes and warnings about the test and about the life's spectra.
    """

    life: ResponseSpectra
    margin: float = 1.0
    allowed_extreme: float = 1.0
    limits: dict[str, float] = field(default_factory=dict)
    shortest_safe_hours: float = math.nan
    findings: tuple[Finding, ...] = ()

    @cached_property
    def _expected(self) -> tuple[Floats, Floats]:
        """The test's amplitude ratios by Q, slope and frequency, and its extreme response by Q and frequency."""
        cases, seconds, ratios, extremes = self.life.cases, 3600 * self.hours, [], []
        for q, required in zip(cases.qs, self.life.damages, strict=True):
            response = RandomResponse(cases.frequency, np.array([q]), (self.frequency[0], self.frequency[-1]))
            density = self.density(response.grid)
            ratios.append(
                (response.damage(density, cases.slopes, seconds)[0] / required) ** (1 / cases.slopes[:, None])
            )
            extremes.append(response.extreme(density, seconds)[0])
        return np.array(ratios), np.array(extremes)

    @property
    def amplitude_ratio(self) -> Floats:
        """The test's equivalent response amplitude divided by the life's. The damage ratio is this to the power of the slope."""
        return self._expected[0][self.life.cases.assumed]

    @property
    def extreme(self) -> Floats:
        """The expected largest response ω²|z| in the test, in the acceleration's unit."""
        return self._expected[1][self.life.cases.assumed[0]]

    @property
    def extreme_ratio(self) -> Floats:
        """The test's extreme response divided by the life's `lifetime_extreme`. Over a range of Q, it is the largest ratio."""
        return (self._expected[1] / self.life.lifetime_extremes)[self.life.cases.covered[0]].max(0)

    @property
    def highest_extreme_ratio(self) -> float:
        """The highest `extreme_ratio`, rounded up to three digits."""
        return float(rounded(self.extreme_ratio.max(keepdims=True), np.ceil)[0])

    @property
    def sensitivity(self) -> list[dict[str, Any]]:
        """A row for each Q and slope that the life's spectra hold, with the lowest and the median amplitude ratio.

        `hours` is how long this PSD would have to run in that case, to do the life's damage at every frequency.
        """
        cases = self.life.cases
        return [
            {
                "q": float(q),
                "slope": float(slope),
                "covered": bool(is_q and is_slope),
                "lowest_ratio": float(ratios.min()),
                "median_ratio": float(np.median(ratios)),
                "hours": float(self.hours / ratios.min() ** slope),
            }
            for q, is_q, by_slope in zip(cases.qs, cases.covered[0], self._expected[0], strict=True)
            for slope, is_slope, ratios in zip(cases.slopes, cases.covered[1], by_slope, strict=True)
        ]

    @property
    def durations(self) -> list[dict[str, float]]:
        """The `rms` and the `extreme_ratio` of this PSD, if it is scaled to do the life's damage in other `hours`."""
        life_hours = self.life.seconds / 3600
        hours = [
            self.hours / 4,
            self.hours,
            *(own for own in self.hours * 4.0 ** np.arange(1, 4) if own < life_hours / 2),
        ]
        tests = [self if own == self.hours else _stretched(self, own) for own in sorted({*hours, life_hours})]
        return [
            {"hours": float(own.hours), "rms": own.rms, "extreme_ratio": own.highest_extreme_ratio}
            for own in tests
        ]

    def _facts(self) -> dict[str, str]:
        return super()._facts() | {
            "Amplitude ÷ the life's": span(self.amplitude_ratio),
            "Extreme ÷ the life's": f"up to {number(self.highest_extreme_ratio)}",
        }

    def _draw(self, axes: draw.Axes, kind: str = "psd", **style: Any) -> None:
        if checks.one_of("kind", kind, ("psd", "damage", "extreme")) == "psd":
            return super()._draw(axes, **style)
        life, order = self.life, np.argsort(self.life.frequency)
        if kind == "damage":
            life._draw(axes, "equivalent", label="Life", color=draw.GREY)
        else:
            life._draw(axes, kind, label="Measured", color=draw.GREY, linestyle=":")
            lifetime = life.lifetime_extreme[order]
            draw.curves.over_frequency(
                axes, life.frequency[order], lifetime, axes.get_ylabel(), label="Life", color=draw.GREY
            )
        own = (
            self.amplitude_ratio * life.equivalent_amplitude(EQUIVALENT_CYCLES)
            if kind == "damage"
            else self.extreme
        )
        style = draw.unless_given(style, label=f"Test of {duration(3600 * self.hours)}")
        draw.curves.over_frequency(axes, life.frequency[order], own[order], axes.get_ylabel(), **style)


def _designed(life: ResponseSpectra, hours: float, margin: float, most: int) -> ShakerTest:
    cases, (rows, columns) = life.cases, life.cases.covered
    natural, order = np.unique(life.frequency, return_index=True)
    required = life.damages[rows][:, columns][..., order] * margin ** cases.slopes[columns, None]
    frequency, psd = fitted(natural, cases.qs[rows], cases.slopes[columns], required, 3600 * hours, most)
    return ShakerTest(frequency, psd, hours, life.name, life.unit, life, margin)


def _stretched(test: ShakerTest, hours: float) -> ShakerTest:
    """Return the test with another duration, and with its PSD scaled so that it still does the life's damage."""
    cases, (rows, columns) = test.life.cases, test.life.cases.covered
    ratios = test._expected[0][rows][:, columns] * (hours / test.hours) ** (1 / cases.slopes[columns, None])
    return replace(test, hours=hours, psd=test.psd * (test.margin / ratios.min()) ** 2)


def _excess(test: ShakerTest, allowed: float) -> float:
    """Return the test's highest extreme ratio divided by the highest that is safe."""
    if allowed >= 1 and test.hours >= _HARDLY_COMPRESSED * test.life.seconds / 3600:
        allowed = max(allowed, _TABLE_EXCESS)
    return float(test.extreme_ratio.max() / allowed)


def _shortest_safe(test: ShakerTest, most: int) -> float:
    """Return the shortest duration in hours whose test keeps the allowed extreme response, or infinity if none does."""
    allowed, life_hours = test.allowed_extreme, test.life.seconds / 3600
    longest = test.hours if _excess(test, allowed) <= 1 else math.inf
    limit = min(longest, _LONGEST * max(life_hours, test.hours))
    low, high = 1 / 3600, limit
    while high > 1.005 * low:
        middle = math.sqrt(low * high)
        low, high = (low, middle) if _excess(_stretched(test, middle), allowed) <= 1 else (middle, high)
    hours, slope = low, test.life.cases.slopes[test.life.cases.covered[1]].min()
    # The table for that time is rounded anew, and over a range of slopes it has another shape. So it is tried.
    while (hours := float(rounded(np.array([hours]), np.ceil, 2)[0])) < limit:
        if (excess := _excess(_designed(test.life, hours, test.margin, most), allowed)) <= 1:
            return hours
        longer, half = 1.02 * hours * excess**slope, _HARDLY_COMPRESSED * life_hours
        hours = min(longer, 1.001 * half) if hours < half else longer
    return longest


def _extreme_findings(test: ShakerTest) -> Iterator[Finding]:
    ratios, life, safe = test.extreme_ratio, test.life, test.shortest_safe_hours
    if not (above := ratios > test.allowed_extreme).any():
        return
    allowed = (
        "" if test.allowed_extreme == 1 else f", and only {number(test.allowed_extreme)} times is allowed"
    )
    message = (
        f"The test's largest response is {number(test.highest_extreme_ratio)} times the largest that service may bring, at "
        f"{number(life.frequency[ratios.argmax()], 3)} Hz{allowed}."
    )
    if _excess(test, test.allowed_extreme) <= 1:
        message += " The test is hardly compressed. This small excess comes from the margin and from the table's straight lines."
        yield Finding("random-peaks", message)
        return
    message += f" It is too high at {percent(max(round(above.mean(), 2), 0.01))} of the frequencies."
    if is_compressed := 3600 * test.hours < _HARDLY_COMPRESSED * life.seconds:
        message += " A test that is compressed this far may break the part in a way that service would not."
    else:
        message += " The test may break the part in a way that service would not."
    if math.isfinite(safe):
        message += f" The shortest safe time is {quantity(safe, 'h', 3)}"
        if 1 <= test.allowed_extreme < _TABLE_EXCESS and 3600 * safe >= _HARDLY_COMPRESSED * life.seconds:
            message += (
                f", because a test of at least half the life may reach {_TABLE_EXCESS} times that response"
            )
        message += "."
    if 3600 * safe > life.seconds:
        message += (
            " Even a test as long as the life is too high. If tones or repeated shocks do the damage, a sine test or a shock "
            "test suits better. Otherwise, lower the margin, allow more breakpoints,"
        )
    else:
        message += " Test for longer,"
    message += (
        " or check that the part bears this response and allow it (`allowed_extreme`, or --allowed-extreme)."
    )
    yield Finding("over-compressed" if is_compressed else "random-peaks", message, "warning")


def _limit_findings(test: ShakerTest) -> Iterator[Finding]:
    for key, limit in test.limits.items():
        if (needed := test.demands[key]) > limit:
            (title, unit), lower = LIMITS[key], ", or begin at a higher frequency" * (key != "acceleration")
            message = (
                f"The shaker cannot run the test. It needs a {title} of {quantity(needed, unit, 3)}, but the limit is "
                f"{quantity(limit, unit)}. Use a larger shaker, or test for longer at a lower level{lower}."
            )
            yield Finding(f"shaker-{key}", message.replace("a RMS", "an RMS"), "warning")


def _design_findings(test: ShakerTest) -> Iterator[Finding]:
    life, (rows, columns) = test.life, test.life.cases.covered
    q, slope = life.cases.qs[rows].max(), life.cases.slopes[columns].max()
    # A tone halfway between two oscillators excites each of them less than it would an oscillator at its own frequency.
    widest = np.diff(np.log(np.unique(life.frequency))).max()
    if (missed := 1 - 1 / math.hypot(1, q * widest)) > _NOTABLE:
        size = math.ceil(2.1 * q * math.log(test.frequency[-1] / test.frequency[0])) + 1
        message = (
            f"The test covers the life only at the {life.frequency.size:,} frequencies of its spectra. At a Q of {number(q)}, "
            f"the response to a tone between them may be up to {percent(round(missed, 2))} too low. Use at least {size:,} "
            "frequencies with equal ratios."
        )
        yield Finding("few-frequencies", message, "warning" if missed > 5 * _NOTABLE else "note")
    if (spread := float(scatter(test.frequency[0], q, slope, 3600 * test.hours))) > _NOTABLE / 2:
        message = (
            f"The test is so short that its damage depends on chance. At {number(test.frequency[0])} Hz, the equivalent "
            f"amplitude of one run scatters by about {percent(round(spread, 2))}. Test for longer."
        )
        yield Finding("short-test", message, "warning")
    if (median := np.median(test._expected[0][rows][:, columns].min((0, 1))) / test.margin) > _LOOSE:
        message = (
            f"At half of the frequencies, the test's amplitude is over {number(median, 2)} times what is needed, because the "
            "table cannot follow the life's spectrum. Allow more breakpoints. If a few tones dominate, a sine test suits better."
        )
        yield Finding("loose-fit", message, "warning")


def shaker_test(
    spectra: ResponseSpectra,
    factor: float,
    hours: float,
    *,
    margin: float = SHAKER_MARGIN,
    breakpoints: int = BREAKPOINTS,
    allowed_extreme: float = 1.0,
    max_acceleration: float | None = None,
    max_velocity: float | None = None,
    max_stroke: float | None = None,
) -> ShakerTest:
    """Return the random vibration test that does at least the life's damage at every frequency, in so many hours.

    The test is a short table of breakpoints of a power spectral density (PSD), which a shaker's controller takes. It covers
    the frequencies of the spectra, at their Q and slope, and over any ranges of both that they were computed for.

    A shorter test needs a higher level. If its largest response then exceeds the life's `lifetime_extreme`, there is a
    warning with the shortest safe time.

    Parameters
    ----------
    spectra : ResponseSpectra
        The spectra of a measured acceleration, from `response_spectra`. Several can be added, as in `9 * road + track`.
    factor : float
        The length of the life divided by the length that the spectra stand for. The record is repeated, not extrapolated.
    hours : float
        The duration of the test.
    margin : float
        The least ratio of the test's equivalent response amplitude to the life's. The default allows for the error of the
        formulas for Gaussian damage, and for the scatter of one run. It is no safety factor for the part.
    breakpoints : int
        The largest number of rows in the table. Fewer are used if they follow the life nearly as well.
    allowed_extreme : float
        The largest allowed ratio of the test's extreme response to the life's `lifetime_extreme`. Raise it if the part is
        known to bear more.
    max_acceleration, max_velocity, max_stroke : float, optional
        The shaker's limits: its RMS acceleration in g with the part mounted, its peak velocity in m/s, and its peak-to-peak
        displacement in mm. A test beyond one of them gives a warning.

    Returns
    -------
    ShakerTest
        `frequency` and `psd` are the one-sided breakpoints, with straight lines between them on log-log axes. It also has the
        `rms`, `rms_velocity` and `rms_displacement`, the `amplitude_ratio` and `extreme_ratio` to the life, and the
        `shortest_safe_hours`. `history` draws a time history from it.

    References
    ----------
    :doc:`/book/manual/shaker`

    Examples
    --------
    At slope 8, a test in 1/256 of the time needs twice the amplitude.

    >>> import loadspec as ls
    >>> noise = np.random.default_rng(0).normal(size=120_000)
    >>> road = ls.Channel("az", "m/s2", noise, np.arange(120_000) / 200)
    >>> spectra = ls.response_spectra(road, np.geomspace(5, 50, 60))
    >>> long, short = (shaker_test(spectra, 1000, hours, allowed_extreme=4) for hours in (256, 1))
    >>> round(short.rms / long.rms, 1)
    2.0
    """
    if not isinstance(spectra, ResponseSpectra):
        raise SettingError(
            f"shaker_test needs the result of response_spectra, not a {type(spectra).__name__}."
        )
    life, hours = spectra.scaled(factor), checks.positive("hours", hours)
    margin, most = checks.positive("margin", margin), checks.whole("breakpoints", breakpoints, 2, 100)
    allowed = checks.positive("allowed_extreme", allowed_extreme)
    given = zip(LIMITS, (max_acceleration, max_velocity, max_stroke), strict=True)
    limits = {key: checks.positive(f"max_{key}", limit) for key, limit in given if limit is not None}
    if margin < 1:
        raise SettingError(
            f"margin is a factor on the amplitude, such as 1.1 for 10% more. It cannot be {margin:g}."
        )
    if limits and not life.unit:
        raise UnitError(
            f"{life.name!r} has no unit, so it cannot be compared with the shaker's limits. Give its unit."
        )
    if life.frequency.max() < 1.1 * life.frequency.min():
        raise SettingError(
            "A shaker test needs spectra over a band of frequencies, such as np.geomspace(5, 50, 100)."
        )
    if life.cases.qs.max() > _HIGHEST_Q:
        raise SettingError(
            f"A shaker test can be made for a Q of up to {_HIGHEST_Q}, not {life.cases.qs.max():g}."
        )
    if not life.damages.all():
        raise SignalError(
            f"{life.name!r} does no damage, so there is nothing to test. Is the channel constant?"
        )
    test = replace(_designed(life, hours, margin, most), allowed_extreme=allowed, limits=limits)
    test = replace(test, shortest_safe_hours=_shortest_safe(test, most))
    own = (*_limit_findings(test), *_extreme_findings(test), *_design_findings(test))
    warn_of(own)
    return replace(test, findings=(*own, *life.findings))
