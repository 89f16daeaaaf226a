"""A spectrum as a few constant-amplitude levels that do the same damage."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from loadspec import draw
from loadspec.base import checks
from loadspec.base.checks import Floats, Ints
from loadspec.base.errors import SettingError, SignalError
from loadspec.base.words import (
    counted,
    duration,
    how_often,
    labelled,
    listing,
    number,
    percent,
    quantity,
    span,
)
from loadspec.bench.rounding import TOLERANCE, block_and_repeats, decimals, in_steps, last_digit
from loadspec.counting.cycles import Cycles, powered, require_cycles
from loadspec.fatigue.mean_stress import MeanStress
from loadspec.signal.channel import Finding
from loadspec.signal.result import Result

if TYPE_CHECKING:
    import pandas as pd

CONOVER = (1.0, 0.95, 0.85, 0.725, 0.575, 0.425, 0.275, 0.125)
Spacing = Literal["conover", "equal"]
MAX_LEVELS = 1000


@dataclass(frozen=True, eq=False, repr=False)
class Programme(Result):
    """Levels, largest first, run as one block that is repeated.

    `damage_ratio` is the programme's damage over that of the `spectrum` which it was made from, after rounding and
    any `mean_stress` correction. Loads are multiples of any `resolution`. With `in_order`, the levels are stages,
    which run as listed. `on_rig` sets a `max_rate`, and the `rig_frequencies` that keep each level within it.
    `plot` takes a `kind`: "spectrum" or "block".
    """

    amplitude: Floats
    mean: Floats
    cycles_per_block: Floats
    repeats: int
    slope: float
    damage_ratio: float = 1.0
    frequency: float | None = None
    unit: str = ""
    findings: tuple[Finding, ...] = ()
    in_order: bool = False
    spectrum: Cycles | None = None
    mean_stress: MeanStress | None = None
    resolution: float | None = None
    max_rate: float | None = None
    rig_frequencies: Floats | None = None

    @property
    def count(self) -> Floats:
        """Each level's cycles in the whole test."""
        return self.cycles_per_block * self.repeats

    @property
    def cycles(self) -> Cycles:
        """The whole test as counted cycles."""
        return Cycles.from_amplitudes(self.amplitude, self.mean, self.count, self.unit)

    @property
    def frequencies(self) -> Floats | None:
        """Each level's frequency in Hz, if one was given: `frequency`, or less where the rig is too slow for that."""
        if self.frequency is None:
            return None
        allowed = (
            np.full(self.amplitude.size, np.inf) if self.rig_frequencies is None else self.rig_frequencies
        )
        return np.minimum(allowed, self.frequency)

    @property
    def hours(self) -> float | None:
        """The test time, if a frequency was given."""
        return None if self.frequencies is None else float(np.sum(self.count / self.frequencies)) / 3600

    @property
    def pace(self) -> str:
        """The frequencies in words: '5 Hz', '1.6 to 5 Hz'."""
        return "" if self.frequencies is None else f"{span(self.frequencies, 6)} Hz"

    def written(self, load: float) -> str:
        """A load with the digits that are to be set."""
        return f"{load + 0.0:,.{decimals(self.resolution or last_digit(self.amplitude.max()))}f}"

    def steps(self) -> list[tuple[int, int]]:
        """One block in low-high-low order: the row of each step's level, and its cycles."""
        rows = [int(row) for row in np.flatnonzero(self.cycles_per_block)]
        per_block = [int(count) for count in self.cycles_per_block]
        if self.in_order:
            return [(row, per_block[row]) for row in rows]
        up = [(row, (per_block[row] + 1) // 2) for row in reversed(rows[1:])]
        down = [(row, per_block[row] // 2) for row in rows[1:]]
        return [step for step in (*up, (rows[0], per_block[rows[0]]), *down) if step[1]]

    def rows(self) -> list[dict[str, Any]]:
        """A row a level. `cycles` is for the whole test; `hours` and `frequency` are there if one was given."""
        damage = self.count * (self.amplitude / self.amplitude.max()) ** self.slope
        columns = {
            "level": np.arange(1, self.amplitude.size + 1),
            "amplitude": self.amplitude,
            "mean": self.mean,
            "cycles": self.count.astype(np.int64),
            "cycles_per_block": self.cycles_per_block.astype(np.int64),
            "minimum": self._tidy(self.mean - self.amplitude),
            "maximum": self._tidy(self.mean + self.amplitude),
            "damage_share": damage / damage.sum(),
        }
        if self.frequencies is not None:
            columns |= {"hours": self.count / self.frequencies / 3600, "frequency": self.frequencies}
        return [{name: column[i].item() for name, column in columns.items()} for i in range(damage.size)]

    def _tidy(self, loads: Floats) -> Floats:
        """Without the noise in the last bits of a sum. A level that was changed by hand stays off the steps."""
        stepped = in_steps(loads, self.resolution)
        return np.where(np.abs(stepped - loads) <= 1e-9 * self.amplitude.max(), stepped, loads)

    def step_rows(self) -> list[dict[str, Any]]:
        """A row for each step of one block, in running order."""
        frequencies = self.frequencies
        return [
            {
                "step": step,
                "level": i + 1,
                "amplitude": float(self.amplitude[i]),
                "mean": float(self.mean[i]),
                "cycles": n,
                **({} if frequencies is None else {"frequency": float(frequencies[i])}),
            }
            for step, (i, n) in enumerate(self.steps(), 1)
        ]

    def to_frame(self) -> "pd.DataFrame":
        """The `rows` as a table."""
        import pandas as pd

        return pd.DataFrame(self.rows())

    def _facts(self) -> dict[str, str]:
        facts = {
            "Block": f"{counted(self.cycles_per_block.sum(), 'cycle')} on {counted(self.amplitude.size, 'level')}",
            "Repeats": f"{self.repeats:,}",
            "Largest amplitude": quantity(self.amplitude.max(), self.unit),
            "Damage": f"{self.damage_ratio:.1%} of the spectrum's at slope {self.slope:g}",
        }
        if self.hours is not None:
            facts["Time"] = f"{duration(3600 * self.hours)} at {self.pace}"
        return facts

    def _listing(self) -> list[dict[str, Any]]:
        return [
            {
                "Level": row["level"],
                labelled("Amplitude", self.unit): row["amplitude"],
                labelled("Mean", self.unit): row["mean"],
                "Cycles a block": row["cycles_per_block"],
                "Cycles in all": row["cycles"],
                "Damage": percent(row["damage_share"]),
            }
            for row in self.rows()
        ]

    def _draw(self, axes: draw.Axes, kind: str = "spectrum", **style: Any) -> None:
        if checks.one_of("kind", kind, ("spectrum", "block")) == "block":
            rows, cycles = np.array(self.steps()).T
            draw.tests.block(axes, self.amplitude[rows], self.mean[rows], cycles, self.unit, **style)
        else:
            self.cycles._draw(axes, **draw.unless_given(style, label="Programme"))


def level_ratios(levels: int | Sequence[float] = 8, spacing: Spacing = "conover") -> Floats:
    """Each level's amplitude over the largest, falling from 1.

    Conover's eight ratios are interpolated for any other number of levels.

    >>> level_ratios(4, "equal").tolist()
    [1.0, 0.75, 0.5, 0.25]
    """
    if np.ndim(levels):
        ratios = np.unique(checks.finite_vector("levels", levels))[::-1]
        if not 0 < ratios.size == np.size(levels) <= MAX_LEVELS or ratios[-1] <= 0 or ratios[0] > 1:
            raise SettingError(f"levels must be different ratios above 0 and up to 1, not {levels!r}.")
        return ratios
    count = checks.whole("levels", levels, most=MAX_LEVELS)
    if checks.one_of("spacing", spacing, ("conover", "equal")) == "equal":
        return np.arange(count, 0, -1) / count
    return np.interp(np.arange(count) * 8 / count, np.arange(9), (*CONOVER, 0.0))


def level_rows(levels: Floats, cycles: Cycles) -> Ints:
    """For each cycle, the next one up of the falling `levels`."""
    return np.maximum(np.searchsorted(-levels * (1 + 1e-9), -cycles.amplitude, side="right") - 1, 0)


def block_programme(
    cycles: Cycles,
    levels: int | Sequence[float] = 8,
    slope: float = 5,
    *,
    spacing: Spacing = "conover",
    repeats: int | None = None,
    frequency: float | None = None,
    mean_stress: MeanStress | None = None,
    resolution: float | Literal["auto"] | None = None,
) -> Programme:
    """Whole cycles on a few levels, with the damage of a spectrum to within 0.5%.

    Each cycle goes to the next level up, in the number that does the same damage. A level's mean is that of its
    cycles, weighted by damage, and never carries the level past the spectrum's extremes. Every level has cycles:
    one that gets none is left out, with a finding.

    Parameters
    ----------
    cycles : Cycles
        The spectrum, such as the `cycles` of an extrapolation.
    levels : int or list of float
        Their number, or their amplitudes as ratios to the largest.
    slope : float
        Of the S-N curve.
    spacing : {"conover", "equal"}
        Of a number of levels.
    repeats : int, optional
        How often the block is run. By default, as often as rounding allows and mixing needs.
    frequency : float, optional
        Of the test, in Hz.
    mean_stress : MeanStress, optional
        With it, the corrected damage is what is kept.
    resolution : float or "auto", optional
        The step in which the rig sets a load. "auto" is four digits of the largest amplitude, as in a study.
        The cycles make up for the rounding.

    Returns
    -------
    Programme
        Amplitudes and means are in the unit of the cycles.

    References
    ----------
    Ma et al. (2022), Eq. 11; :doc:`/notebooks/primer/programme`

    Examples
    --------
    >>> spectrum = Cycles.from_amplitudes([10, 4], count=[20, 10_000])
    >>> block_programme(spectrum, levels=[1, 0.5], slope=3).to_frame()["cycles"].tolist()
    [20, 5120]
    """
    slope = checks.positive("slope", slope)
    top = require_cycles(cycles).max_amplitude
    if top == 0:
        raise SignalError("There are no cycles to make a programme of.")
    ratios = level_ratios(levels, spacing)
    step = _step(resolution, top, ratios)
    amplitude = _settable(top * ratios, step, cycles.extremes)

    def harm(amplitude: Floats, mean: Floats) -> Floats:
        return powered((mean_stress.amplitude(amplitude, mean) if mean_stress else amplitude) / top, slope)

    row = level_rows(amplitude, cycles)
    damage = cycles.count * harm(cycles.amplitude, cycles.mean)
    wanted = np.bincount(row, damage, amplitude.size).astype(float)
    if wanted.sum() == 0:
        raise SignalError("After the mean-stress correction no cycle does damage, so there is no programme.")
    mean = _means(np.bincount(row, damage * cycles.mean, amplitude.size).astype(float), wanted)
    low, high = cycles.extremes
    mean = np.clip(
        in_steps(mean, step),
        in_steps(low + amplitude, step, np.ceil),
        in_steps(high - amplitude, step, np.floor),
    )

    each = np.maximum(harm(amplitude, mean), 1e-300)
    exact = wanted / each
    if exact.sum() > 2**53:
        raise SettingError(f"The programme would have {number(exact.sum())} cycles. Check the factor.")
    per_block, repeats = block_and_repeats(exact, each, repeats)
    findings = []
    if abs(_ratio(per_block * repeats, each, wanted) - 1) > TOLERANCE:
        per_block[int(np.argmax(per_block > 0))] += _ratio(per_block * repeats, each, wanted) < 1
        scale = _solve(lambda s: _ratio(per_block * repeats, harm(s * amplitude, mean), wanted))
        step = _step(resolution, scale * top, ratios)
        amplitude = np.maximum(in_steps(scale * amplitude, step), step or 0)
        each = harm(amplitude, mean)
        message = (
            f"So few whole cycles would do too much damage, so the amplitudes are {percent(1 - scale)} lower."
        )
        findings.append(Finding("programme-scaled", message, "warning" if scale < 0.98 else "note"))
    ratio, used = _ratio(per_block * repeats, each, wanted), per_block > 0
    findings += _on_levels(exact[used], per_block[used] * repeats, ratios.size, repeats)
    message = f"After rounding to whole cycles, the programme does {ratio:.2%} of the spectrum's damage."
    severity: Any = "warning" if abs(ratio - 1) > 2 * TOLERANCE else "note"
    findings.append(Finding("rounding", message, severity, damage_ratio=ratio))
    return Programme(
        amplitude[used],
        mean[used],
        per_block[used],
        repeats,
        slope,
        ratio,
        None if frequency is None else checks.positive("frequency", frequency),
        cycles.unit,
        tuple(findings),
        spectrum=cycles,
        mean_stress=mean_stress,
        resolution=step,
    )


def _step(resolution: Any, top: float, ratios: Floats) -> float | None:
    """The resolution as a number. "auto" takes a further digit where levels lie too close for four."""
    if resolution is None:
        return None
    if resolution == "auto":
        return min(last_digit(top), last_digit(top * float(-np.diff(ratios, append=0).max()), 1))
    if checks.positive("resolution", resolution) > top / 10:
        raise SettingError(
            f"resolution: steps of {resolution:g} are too coarse for a largest amplitude of {number(top)}. "
            "Give them in the load's unit, and at most a tenth of that."
        )
    return float(resolution)


def _settable(amplitude: Floats, step: float | None, extremes: tuple[float, float]) -> Floats:
    """Falling amplitudes in whole steps, each of which fits between the extremes about a mean in whole steps."""
    if step is None:
        return amplitude
    low, high = in_steps(extremes[0], step, np.ceil), in_steps(extremes[1], step, np.floor)
    largest = in_steps((high - low) / 2, step, np.floor)
    return np.unique(np.clip(in_steps(amplitude, step), step, largest))[::-1]


def _means(moments: Floats, damage: Floats) -> Floats:
    """Each level's mean, weighted by damage. One without cycles of its own lies between its neighbours."""
    used = np.flatnonzero(damage)
    return np.interp(np.arange(damage.size), used, moments[used] / damage[used])


def _on_levels(exact: Floats, count: Floats, asked: int, repeats: int) -> Iterator[Finding]:
    """Where the levels that are used depart from the spectrum, and that others were left out."""
    if (rare := np.flatnonzero((count > 2 * exact) & (count == repeats))).size:
        names, due = (
            listing([str(row + 1) for row in rare], 8),
            listing([number(x, 2) for x in exact[rare]], 8),
        )
        message = (
            f"Level{'s' * (rare.size > 1)} {names} run{'s' * (rare.size == 1)} once in every block, so "
            f"{how_often(repeats)} in all, where the spectrum calls for {due}. Lower levels give up that damage."
        )
        yield Finding("top-level", message + " Fewer --repeats lessen this." * (repeats > 1))
    if count.size < asked:
        message = (
            f"The programme has {counted(count.size, 'level')}, not {asked:,}: "
            "the spectrum has no whole cycle for the others, or they fall together."
        )
        yield Finding("empty-levels", message, count=asked - count.size)


def _ratio(count: Floats, each: Floats, wanted: Floats) -> float:
    return float(np.sum(count * each) / wanted.sum())


def _solve(ratio: Callable[[float], float]) -> float:
    """The scale, up to 1, at which a rising `ratio` is 1."""
    from scipy.optimize import brentq

    return float(brentq(lambda scale: ratio(scale) - 1, 0, 1))
