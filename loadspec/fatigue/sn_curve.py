"""S-N curves and Miner's sum."""

from dataclasses import KW_ONLY, dataclass, replace
from statistics import NormalDist
from typing import Any, Literal, cast, get_args

import numpy as np
from numpy.typing import ArrayLike

from loadspec import draw
from loadspec.base import checks, units
from loadspec.base.checks import Floats
from loadspec.base.errors import SettingError, UnitError
from loadspec.base.words import number, quantity
from loadspec.counting.cycles import Cycles, require_cycles
from loadspec.fatigue.demonstration import in_per_cent
from loadspec.fatigue.welds import Standard, weld_class
from loadspec.signal.result import Result

MinerRule = Literal["original", "elementary", "haibach"]
MINER_RULES: tuple[MinerRule, ...] = get_args(MinerRule)
Rule = MinerRule | Literal["bilinear"]


class _Default(str):
    """The default of `rule`. A second slope replaces it, but contradicts the same rule if that was asked for."""


_ELEMENTARY = cast(Rule, _Default("elementary"))


@dataclass(frozen=True, repr=False)
class SNCurve(Result):
    """An S-N curve, or Wöhler curve, by Basquin's law: N = knee_cycles × (amplitude / knee_amplitude)**-slope.

    Parameters
    ----------
    slope : float
        Slope k of the S-N curve, N ∝ amplitude^-k. It is also called the Basquin slope.
    knee_amplitude : float
        The amplitude at the knee of the curve, in the unit of the load.
    knee_cycles : float
        The number of cycles to failure at the knee.
    rule : {"original", "elementary", "haibach", "bilinear"}
        The form of Miner's rule, which says how the curve continues below the knee. "original" counts no damage there,
        "elementary" keeps the slope k, "haibach" continues with the slope 2k − 1, and "bilinear" with the `second_slope`.
    second_slope : float, optional
        The slope below the knee. If it is given, the rule is "bilinear".
    cutoff_amplitude : float, optional
        The cut-off: cycles with a smaller amplitude do no damage.
    scatter : float, optional
        The standard deviation of log10 N between parts. It is the same at all amplitudes.
    survival : float
        The share of parts that outlast the curve as it is given. It does not move the curve, but `at_survival` does.
    unit : str
        The unit of the amplitudes. If it is given, cycles in another unit are converted, and cycles without one are refused.
    name : str
        Where the curve comes from, such as a weld class.

    References
    ----------
    :doc:`/notebooks/primer/damage`

    Examples
    --------
    >>> curve = SNCurve(slope=5, knee_amplitude=100, knee_cycles=1e6)
    >>> curve.cycles_to_failure(200).item()
    31250.0
    """

    slope: float
    knee_amplitude: float
    knee_cycles: float = 1e6
    rule: Rule = _ELEMENTARY
    _: KW_ONLY
    second_slope: float | None = None
    cutoff_amplitude: float | None = None
    scatter: float | None = None
    survival: float = 0.5
    unit: str = ""
    name: str = ""

    def __post_init__(self) -> None:
        optional = [
            key for key in ("second_slope", "cutoff_amplitude", "scatter") if getattr(self, key) is not None
        ]
        for key in ("slope", "knee_amplitude", "knee_cycles", *optional):
            checks.positive(key, getattr(self, key))
        checks.probability("survival", self.survival)
        if isinstance(self.rule, _Default):
            object.__setattr__(self, "rule", "bilinear" if self.second_slope else "elementary")
        checks.one_of("Miner rule", self.rule, (*MINER_RULES, "bilinear"))
        if (self.rule == "bilinear") != bool(self.second_slope):
            raise SettingError(
                f"The {self.rule} rule and the second slope both say how the curve continues below the knee. Give only one."
                if self.second_slope
                else "The bilinear rule needs a second_slope."
            )
        if self.rule == "haibach" and self.slope < 1:
            raise SettingError(f"Haibach's rule needs a slope of at least 1, not {self.slope:g}.")
        if self.second_slope and self.second_slope < self.slope:
            raise SettingError(
                f"An S-N curve becomes flatter below its knee, so the second slope must be at least {self.slope:g}, "
                f"not {self.second_slope:g}."
            )
        if self.cutoff_amplitude and self.cutoff_amplitude > self.knee_amplitude:
            raise SettingError(
                "The cut-off must not lie above the knee. It needs a smaller amplitude than the knee, or more cycles."
            )

    @classmethod
    def from_point(
        cls,
        slope: float,
        *,
        cycles: float,
        amplitude: float | None = None,
        range: float | None = None,
        knee_cycles: float | None = None,
        cutoff_cycles: float | None = None,
        **options: Any,
    ) -> "SNCurve":
        """Return the curve whose upper line passes through an `amplitude`, or a `range`, at so many `cycles`.

        The knee is at that point, unless `knee_cycles` is given. The cut-off is where the curve reaches `cutoff_cycles`.
        The `options` are further arguments of `SNCurve`. The curve takes amplitudes, even if it was given by a range.

        >>> SNCurve.from_point(3, range=100, cycles=2e6).cycles_to_failure(50).item()
        2000000.0
        """
        if (amplitude is None) == (range is None):
            raise SettingError("Give either the amplitude or the range of the point on the S-N curve.")
        size = (
            checks.positive("amplitude", amplitude) if range is None else checks.positive("range", range) / 2
        )
        knee = cycles if knee_cycles is None else checks.positive("knee_cycles", knee_cycles)
        size *= (checks.positive("cycles", cycles) / knee) ** (1 / checks.positive("slope", slope))
        curve = cls(slope, size, knee, **options)
        if cutoff_cycles is None:
            return curve
        if curve.cutoff_amplitude:
            raise SettingError("Give the cut-off either by its amplitude or by its cycles.")
        return replace(
            curve, cutoff_amplitude=curve.amplitude_at(checks.positive("cutoff_cycles", cutoff_cycles)).item()
        )

    @classmethod
    def weld(cls, detail: float | str, standard: Standard, *, scatter: float | None = None) -> "SNCurve":
        """Return the design curve of a welded steel detail under normal stress. It takes amplitudes in MPa.

        `detail` is the class: the stress range in MPa at two million cycles, or for "dnv" also a letter such as "D". The
        `standard` is "eurocode3", "iiw" or "dnv". The curve has no partial safety factor and no correction for thickness.

        >>> round(SNCurve.weld(71, "eurocode3").cycles_to_failure(71 / 2).item())
        2000000
        """
        return cls.from_point(**weld_class(detail, standard), scatter=scatter)

    @property
    def has_knee(self) -> bool:
        """Whether the curve bends anywhere. By the elementary rule and without a cut-off, it is one straight line."""
        return self.rule != "elementary" or self.cutoff_amplitude is not None

    @property
    def corners(self) -> list[float]:
        """The amplitudes at which the curve may bend or jump: the knee, and any cut-off."""
        return [self.knee_amplitude, *([self.cutoff_amplitude] if self.cutoff_amplitude else [])]

    @property
    def _lower_slope(self) -> float:
        by_rule = {"original": np.inf, "elementary": self.slope, "haibach": 2 * self.slope - 1}
        return self.second_slope or by_rule[self.rule]

    def by_rule(self) -> dict[str, "SNCurve"]:
        """Return the curve under each of Miner's rules, and under its own. All have the same knee and cut-off."""
        rules = (rule for rule in MINER_RULES if rule != "haibach" or self.slope >= 1)
        return {rule: replace(self, rule=rule, second_slope=None) for rule in rules} | {self.rule: self}

    def with_slope(self, slope: float) -> "SNCurve":
        """Return the curve with another slope above the same knee and cut-off. A second slope is raised to it, if lower."""
        return replace(self, slope=slope, second_slope=self.second_slope and max(self.second_slope, slope))

    def at_survival(self, survival: float) -> "SNCurve":
        """Return the curve that this share of parts outlasts. Every life changes by the same factor.

        >>> round(SNCurve(5, 100, scatter=0.2).at_survival(0.9).knee_cycles)
        554230
        """
        if checks.probability("survival", survival) == self.survival:
            return self
        if self.scatter is None:
            raise SettingError("To move an S-N curve to another survival probability, give its scatter.")
        steps = NormalDist().inv_cdf(self.survival) - NormalDist().inv_cdf(survival)
        return replace(self, knee_cycles=self.knee_cycles * 10 ** (steps * self.scatter), survival=survival)

    def to(self, unit: str) -> "SNCurve":
        """Return the curve for amplitudes in another unit."""
        if not (self.unit and unit and units.measures(self.unit, unit)):
            raise UnitError(
                f"The S-N curve is in {self.unit or 'no unit'}, which cannot be converted to the load's unit, {unit or 'none'}. "
                "Compute a load in the curve's unit first, such as the stress from a force or a strain."
            )
        factor = units.scale(self.unit, unit)
        cutoff = self.cutoff_amplitude and factor * self.cutoff_amplitude
        return replace(self, knee_amplitude=factor * self.knee_amplitude, cutoff_amplitude=cutoff, unit=unit)

    def like(self, cycles: Cycles) -> "SNCurve":
        """Return the curve in the unit of these cycles. A curve without a unit is taken to be in that unit already."""
        unit = require_cycles(cycles).unit
        if self.unit and not unit:
            raise UnitError(
                f"The S-N curve is in {self.unit}, but the cycles have no unit. Count a load that has a unit, such as "
                f"loadspec.Channel('Stress', {self.unit!r}, values)."
            )
        return self.to(unit) if self.unit and unit != self.unit else self

    def cycles_to_failure(self, amplitude: ArrayLike) -> Floats:
        """Return the number of cycles to failure at each amplitude. It is infinite where the amplitude does no damage."""
        amplitude = np.asarray(amplitude, dtype=float)
        if not np.all(amplitude >= 0):
            raise SettingError("An amplitude must be a number that is not negative.")
        ratio = amplitude / self.knee_amplitude * (amplitude >= (self.cutoff_amplitude or 0))
        with np.errstate(divide="ignore", over="ignore"):
            return self.knee_cycles * ratio ** -np.where(ratio >= 1, self.slope, self._lower_slope)

    def amplitude_at(self, cycles: ArrayLike) -> Floats:
        """Return the amplitude that the part bears for each number of cycles."""
        ratio = np.asarray(cycles, dtype=float) / self.knee_cycles
        if not np.all(ratio > 0):
            raise SettingError("A number of cycles must be above zero.")
        amplitude = self.knee_amplitude * ratio ** (-1 / np.where(ratio <= 1, self.slope, self._lower_slope))
        return np.maximum(amplitude, self.cutoff_amplitude or 0)

    def damage(self, cycles: Cycles) -> float:
        """Return Miner's sum for these cycles. The part is expected to fail when the sum reaches 1."""
        lives = self.like(cycles).cycles_to_failure(cycles.amplitude)
        return float(np.sum(cycles.count / lives))

    def life(self, cycles: Cycles, allowed: float = 1.0) -> float:
        """Return how many times the part can bear `cycles` before Miner's sum reaches `allowed`."""
        damage = self.damage(cycles)
        return checks.positive("allowed", allowed) / damage if damage else float("inf")

    def _facts(self) -> dict[str, str]:
        facts = {
            "Curve": self.name,
            "Slope": f"{self.slope:g}",
            "Knee": f"{quantity(self.knee_amplitude, self.unit)} at {number(self.knee_cycles)} cycles",
            "Miner's rule": self.rule,
            "Second slope": self.second_slope and f"{self.second_slope:g}",
            "Cut-off": self.cutoff_amplitude and quantity(self.cutoff_amplitude, self.unit),
            "Scatter": self.scatter and number(self.scatter, 3),
            "Survival": (self.scatter or self.survival != 0.5) and in_per_cent(self.survival),
        }
        return {title: str(text) for title, text in facts.items() if text}

    def _columns(self) -> dict[str, Any]:
        amplitude = self.knee_amplitude * 2 ** np.linspace(2, -2, 17)
        return {"amplitude": amplitude, "cycles_to_failure": self.cycles_to_failure(amplitude)}

    def _draw(self, axes: draw.Axes, **style: Any) -> None:
        # Three decades beyond the knee show what the rule does there.
        shown = np.geomspace(self.cycles_to_failure(4 * self.knee_amplitude), 1e3 * self.knee_cycles, 200)
        style = draw.dashed(axes, {"label": self.name or f"S-N, {self.rule}"} | style)
        axes.plot(shown, self.amplitude_at(shown), **style)
        title = axes.get_ylabel() or draw.label("Amplitude", self.unit)
        axes.set(xscale="log", yscale="log", xlabel="Cycles", ylabel=title)
        axes.yaxis.set_major_formatter("{x:g}")
        axes.set_ylim(bottom=self.knee_amplitude / 10, auto=False)

    def _draw_with(self, axes: draw.Axes, cycles: Cycles, **style: Any) -> None:
        """Draw the curve under each of Miner's rules, together with a spectrum."""
        cycles._draw(axes, **draw.unless_given(style, color="black", label="Spectrum of the life"))
        knee, end = self.knee_amplitude, 30 * max(cycles.total, self.knee_cycles)
        lowest, highest = min(cycles.max_amplitude, knee) / 10, max(cycles.max_amplitude, knee) * 2
        amplitudes = np.union1d(np.geomspace(lowest, highest, 50), np.outer(self.corners, [1 - 1e-9, 1]))
        for order, (rule, curve) in enumerate(self.by_rule().items()):
            lives = np.minimum(curve.cycles_to_failure(amplitudes), end * 1e6)
            axes.plot(lives, amplitudes, label=f"S-N, {rule}", **draw.line_style(order))
        axes.set(yscale="log", xlabel="Cycles", xlim=(0.7, end), ylim=(lowest, highest))
        draw.curves.plain_log_ticks(axes.yaxis)
