"""An extrapolated life, and how far it can be trusted."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from loadspec import draw
from loadspec.base import checks
from loadspec.base.checks import Floats, Ints
from loadspec.base.words import number, percent, with_interval
from loadspec.counting.cycles import Cycles
from loadspec.counting.spectrum import CumulativeSpectrum, cumulative_spectrum, reaching
from loadspec.extrapolation.job import Job
from loadspec.extrapolation.methods import run_method
from loadspec.extrapolation.tail_model.features import centre_of
from loadspec.extrapolation.tail_model.growth import TESTED
from loadspec.extrapolation.tail_model.spectrum import Tail
from loadspec.extrapolation.tail_model.uncertainty import Uncertainty, assess, rarity, scaled_within
from loadspec.fatigue.damage import pseudo_damage
from loadspec.signal.channel import Finding
from loadspec.signal.result import Result, columns_of


@dataclass(frozen=True, eq=False, repr=False)
class Extrapolation(Result):
    """The cycles of a whole life, and how they came about.

    `method` is the one that ran, `model` what it fitted, and `measured` the cycles it was given.
    The intervals are for what a real life of this length would show. They come from the record, not
    from the method, and are widened if need be to hold the method's own figure. `findings` include
    the warnings about the record itself. A duty cycle's life has the name and the life of each of its `parts`.
    `to_frame` gives the `rows`, and `plot` the cumulative spectrum, with its band if it is the first on the axes.
    `plot(kind="growth")` also shows the growth of the record's own tail and the allowance for harsher use.
    """

    cycles: Cycles
    measured: Cycles
    method: str
    factor: float
    slope: float
    confidence: float
    _job: Job = field(repr=False)
    model: Any = field(default=None, repr=False)
    findings: tuple[Finding, ...] = ()
    _sources: Ints | None = field(default=None, repr=False)
    parts: tuple[tuple[str, "Extrapolation"], ...] = ()
    _fitted_damage: float | None = field(
        default=None, repr=False
    )  # shows whether `cycles` were replaced since

    _also_saved = ("uncertainty", "own_tail", "untested_growth")

    @property
    def stationary(self) -> bool:
        """Whether the life holds only the kind of use that was measured."""
        return self._job.stationary

    @cached_property
    def own_tail(self) -> Cycles:
        """The life's cycles without the allowance for harsher use. Only the method "tail" has that allowance."""
        if self.stationary or not isinstance(self.model, Tail):
            return self.cycles
        return run_method(replace(self._job, stationary=True)).cycles

    @cached_property
    def untested_growth(self) -> float:
        """The ratio by which the largest amplitude grows beyond a factor of 100. No real record has tested that part."""
        if not isinstance(self.model, Tail) or self.model.factor <= TESTED:
            return 1.0
        tested = run_method(replace(self._job, factor=self.factor * TESTED / self.model.factor)).cycles
        return max(self.max_amplitude / tested.max_amplitude, 1.0)

    @property
    def repeated(self) -> Cycles:
        """The measured cycles repeated to the length of the life. Any method is held against them."""
        return self._job.repeated

    @cached_property
    def damage(self) -> float:
        """The life's pseudo-damage."""
        return pseudo_damage(self.cycles, self.slope)

    @cached_property
    def max_amplitude(self) -> float:
        """The largest amplitude to expect in the life."""
        return self.cycles.max_amplitude

    @cached_property
    def _spectrum(self) -> CumulativeSpectrum:
        return cumulative_spectrum(self.cycles)

    @cached_property
    def _measured_spectrum(self) -> CumulativeSpectrum:
        return cumulative_spectrum(self.measured)

    @cached_property
    def uncertainty(self) -> Uncertainty:
        """The draws behind the intervals."""
        by_rank = self._job.options.get("sampling") != "random"
        own = isinstance(self.model, Tail) and self._sources is not None and by_rank
        return assess(self._job, self.model, self.cycles, self._spectrum) if own else assess(self._job)

    def noting(self, *findings: Finding) -> "Extrapolation":
        """The same life with more findings."""
        noted = replace(self, findings=(*self.findings, *findings))
        vars(noted).update({name: value for name, value in vars(self).items() if name not in vars(noted)})
        return noted

    def _interval(self, draws: Floats, estimate: float) -> tuple[float, float]:
        low, high = np.quantile(
            draws, [0.5 - self.confidence / 2, 0.5 + self.confidence / 2], method="nearest"
        )
        return min(float(low), estimate), max(float(high), estimate)

    @property
    def damage_interval(self) -> tuple[float, float]:
        """Holds a real life's damage with the chance `confidence`."""
        return self._interval(self.uncertainty.damage, self.damage)

    @property
    def max_amplitude_interval(self) -> tuple[float, float]:
        """Holds a real life's largest amplitude with the chance `confidence`."""
        return self._interval(self.uncertainty.max_amplitude, self.max_amplitude)

    def band(self, amplitudes: Any = None) -> tuple[Floats, Floats, Floats]:
        """Rising amplitudes, and the fewest and most cycles that a real life has at or above each."""
        if amplitudes is None:
            amplitudes = np.linspace(0, 1.1 * self.max_amplitude_interval[1], 201)
        amplitudes = np.sort(checks.finite_vector("amplitudes", amplitudes))
        return amplitudes, *self.uncertainty.band(amplitudes, self.confidence)

    def at_confidence(self, chance: float) -> Cycles:
        """A harsher spectrum, whose largest amplitude and damage a real life each stays under with this chance.

        The cycles beyond the record's reach are stretched, the more the rarer; then all are made more frequent.
        """
        chance = checks.probability("confidence", chance)
        largest, damage = (
            float(np.quantile(x, chance)) for x in (self.uncertainty.max_amplitude, self.uncertainty.damage)
        )
        cycles = self.cycles[np.argsort(-self.cycles.amplitude, kind="stable")]
        if cycles.count[0] > 1:  # only one of the repeated largest cycles is the life's largest
            cycles = cycles[np.r_[0, : len(cycles)]]
            cycles = replace(cycles, count=np.r_[1, cycles.count[1] - 1, cycles.count[2:]])
        reach = max(largest / self.max_amplitude, 1) ** rarity(np.cumsum(cycles.count), self.factor)
        bounds, centre = self.uncertainty.bounds, centre_of(self.measured)
        # Another method's cycles may lie beyond the limits that the record shows, and are not cut back.
        bounds = min(bounds[0], cycles.extremes[0]), max(bounds[1], cycles.extremes[1])
        low, high = 1.0, 5.0
        for _ in range(30):  # where one side is at its limit, the other must grow by more
            power = (low + high) / 2
            short = scaled_within(cycles[:1], reach[:1] ** power, centre, bounds).max_amplitude < largest
            low, high = (power, high) if short else (low, power)
        cycles = scaled_within(cycles, reach**power, centre, bounds)
        return cycles.scaled(max(damage / pseudo_damage(cycles, self.slope), 1))

    def redrawn(self, factor: float, seed: int | None = None) -> Cycles:
        """The cycles of a life of another length, or with another `seed`, from the same fit."""
        seed = self._job.seed if seed is None else checks.whole("seed", seed, 0)
        return run_method(
            replace(self._job, factor=checks.positive("factor", factor), seed=seed, model=self.model)
        ).cycles

    def rows(self) -> list[dict[str, float]]:
        """The cumulative spectra, largest amplitude first: cycles `measured`, `extrapolated`, and from `low` to `high`."""
        tops = [self.measured.max_amplitude, self.max_amplitude]
        grid = np.linspace(0, max(*tops, self.max_amplitude_interval[1]), 201)
        amplitudes, *band = self.band(np.union1d(grid, tops))
        table = np.column_stack(
            [
                amplitudes,
                *(reaching(own, amplitudes) for own in (self._measured_spectrum, self._spectrum)),
                *band,
            ]
        )
        keys = ("amplitude", "measured", "extrapolated", "low", "high")
        return [dict(zip(keys, row, strict=True)) for row in table[::-1].tolist()]

    def _columns(self) -> dict[str, Any]:
        return columns_of(self.rows())

    def _facts(self) -> dict[str, str]:
        largest = with_interval(
            self.max_amplitude, self.max_amplitude_interval, self.confidence, self.cycles.unit
        )
        damage = with_interval(self.damage, self.damage_interval, self.confidence)
        return {
            "Method": self.method,
            "Factor": number(self.factor),
            "Largest amplitude": largest,
            "Pseudo-damage": f"{damage} at slope {self.slope:g}",
        }

    def _draw(self, axes: draw.Axes, kind: str = "spectrum", band: bool | None = None, **style: Any) -> None:
        """Draw the life. Several bands would hide each other, so only the first life gets one unless `band` is given."""
        with_band = not axes.collections if band is None else band
        checks.one_of("kind", kind, ("spectrum", "growth", "damage", "points"))
        view = "spectrum" if kind == "growth" else kind
        self.cycles._draw(
            axes, view, **draw.unless_given(style, label=f"Life ({self.method})", slope=self.slope)
        )
        if with_band and view == "spectrum":
            self._draw_band(axes, self.max_amplitude, axes.lines[-1].get_color())
        if kind == "growth":
            self.repeated._draw(axes, label="Record repeated", color=draw.GREY)
        if kind == "growth" and isinstance(self.model, Tail):
            counts = np.geomspace(0.7, self.cycles.total, 400)  # as far to the left as the lines go
            spectra = map(cumulative_spectrum, (self.repeated, self.own_tail, self.cycles))
            repeated, tail, life = (
                amplitude[np.searchsorted(above[:-1], counts)] for amplitude, above in spectra
            )
            draw.curves.growth(axes, counts, repeated, tail, None if self.stationary else life)

    def _draw_band(self, axes: draw.Axes, highest: float, colour: Any) -> None:
        draw.curves.band(axes, *self.band(), highest, color=colour, label=f"{percent(self.confidence)} band")

    def _plot_alone(self, options: dict[str, Any], **shape: Any) -> draw.Axes:
        axes = super()._plot_alone(options)
        if options.get("kind", "spectrum") == "spectrum":
            self.measured._plot_over(axes, {"label": "Record"})
        return axes
