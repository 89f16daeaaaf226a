"""Block programmes, which replace a load spectrum by a few constant-amplitude levels with the same damage."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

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
from loadspec.signal.result import Result, columns_of

CONOVER = (1.0, 0.95, 0.85, 0.725, 0.575, 0.425, 0.275, 0.125)
Spacing = Literal["conover", "equal"]
MAX_LEVELS = 1000


@dataclass(frozen=True, eq=False, repr=False)
class Programme(Result):
    """A block programme: one block of constant-amplitude levels, which the rig repeats.

    `to_frame` returns the `rows` as a table. `plot` takes a `kind`, which is "spectrum" or "block".

    Attributes
    ----------
    amplitude, mean : array
        The amplitude and the mean load of each level, in `unit`. The largest level comes first, unless `in_order` is
        True.
    cycles_per_block : array
        The number of cycles of each level in one block.
    repeats : int
        The number of times that the rig runs the block.
    slope : float
        Slope k of the S-N curve at which the damage was kept.
    damage_ratio : float
        The damage of the programme divided by the damage of its `spectrum`, after rounding and any `mean_stress`
        correction.
    frequency : float or None
        The test frequency in Hz.
    in_order : bool
        Whether the levels are the stages of a work cycle, which run in the listed order.
    spectrum : Cycles or None
        The load spectrum from which the programme was made.
    resolution : float or None
        The step in which the rig sets a load. All amplitudes and means are multiples of it.
    max_rate : float or None
        The rig's largest rate of change of the load, as set by `on_rig`.
    rig_frequencies : array or None
        The highest frequency at which each level stays within `max_rate`.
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
        """The number of cycles of each level in the whole test."""
        return self.cycles_per_block * self.repeats

    @property
    def cycles(self) -> Cycles:
        """The cycles of the whole test, as a load spectrum."""
        return Cycles.from_amplitudes(self.amplitude, self.mean, self.count, self.unit)

    @property
    def frequencies(self) -> Floats | None:
        """The frequency of each level in Hz, or None if the programme has no `frequency`.

        A level runs below `frequency` where the rig is too slow for it.
        """
        if self.frequency is None:
            return None
        if self.rig_frequencies is None:
            return np.full(self.amplitude.size, self.frequency, float)
        return np.minimum(self.rig_frequencies, self.frequency)

    @property
    def hours(self) -> float | None:
        """The duration of the test in hours, or None if the programme has no frequency."""
        return None if self.frequencies is None else float(np.sum(self.count / self.frequencies)) / 3600

    @property
    def pace(self) -> str:
        """The test frequencies as text, such as '5 Hz' or '1.6 to 5 Hz'."""
        return "" if self.frequencies is None else f"{span(self.frequencies, 6)} Hz"

    def written(self, load: float) -> str:
        """Return a load as text, with the digits that the operator sets on the rig."""
        return f"{load + 0.0:,.{decimals(self.resolution or last_digit(self.amplitude.max()))}f}"

    def steps(self) -> list[tuple[int, int]]:
        """Return the steps of one block in running order. Each step is the index of its level and its number of cycles.

        The block rises from the lowest level to the highest, and falls again. With `in_order`, the levels run as listed.
        """
        rows = [int(row) for row in np.flatnonzero(self.cycles_per_block)]
        per_block = [int(count) for count in self.cycles_per_block]
        if self.in_order:
            return [(row, per_block[row]) for row in rows]
        up = [(row, (per_block[row] + 1) // 2) for row in reversed(rows[1:])]
        down = [(row, per_block[row] // 2) for row in rows[1:]]
        return [step for step in (*up, (rows[0], per_block[rows[0]]), *down) if step[1]]

    def rows(self) -> list[dict[str, Any]]:
        """Return a table with one row for each level.

        The column `cycles` is for the whole test. The columns `hours` and `frequency` exist only if the programme has a
        frequency.
        """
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
        """Remove the floating-point noise from sums of loads. A load that is not a multiple of the resolution stays as it is."""
        stepped = in_steps(loads, self.resolution)
        return np.where(np.abs(stepped - loads) <= 1e-9 * self.amplitude.max(), stepped, loads)

    def step_rows(self) -> list[dict[str, Any]]:
        """Return a table with one row for each step of one block, in running order."""
        frequencies = self.frequencies
        return [
            {
                "step": step,
                "level": row + 1,
                "amplitude": float(self.amplitude[row]),
                "mean": float(self.mean[row]),
                "cycles": cycles,
                **({} if frequencies is None else {"frequency": float(frequencies[row])}),
            }
            for step, (row, cycles) in enumerate(self.steps(), 1)
        ]

    def _columns(self) -> dict[str, Any]:
        return columns_of(self.rows())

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
    """Return the amplitude of each level divided by the largest amplitude of the spectrum, in falling order.

    Conover's spacing defines eight ratios. They are interpolated for any other number of levels.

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
    """Return for each cycle the index of the lowest level that is at least as large. The `levels` must be falling."""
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
    """Make a block programme: whole cycles on a few levels, with the damage of a spectrum to within 0.5%.

    Each cycle moves up to the next level, and the number of cycles is reduced so that the damage stays the same. The
    mean of a level is the mean of its cycles, weighted by their damage. That mean is moved if the level would otherwise
    exceed the extremes of the spectrum. A level that gets no cycles is left out, and a finding says so.

    Parameters
    ----------
    cycles : Cycles
        The load spectrum, such as the `cycles` of an extrapolation.
    levels : int or list of float
        The number of levels, or the amplitude of each level as a share of the largest amplitude.
    slope : float
        Slope k of the S-N curve, N ∝ amplitude^-k.
    spacing : {"conover", "equal"}
        Spacing of the amplitudes, if `levels` is a number.
    repeats : int, optional
        The number of times that the block is run. The default is enough repeats to mix high and low loads, as far as
        the rounding to whole cycles allows.
    frequency : float, optional
        Test frequency in Hz.
    mean_stress : MeanStress, optional
        A mean-stress correction. If it is given, the programme keeps the corrected damage.
    resolution : float or "auto", optional
        The step in which the rig sets a load. "auto" keeps four digits of the largest amplitude, as a study does. The
        numbers of cycles make up for the rounding of the loads.

    Returns
    -------
    Programme
        The block programme. Its amplitudes and means are in the unit of the cycles.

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
    largest = require_cycles(cycles).max_amplitude
    if largest == 0:
        raise SignalError("There are no cycles to make a programme of.")
    ratios = level_ratios(levels, spacing)
    step = _load_step(resolution, largest, ratios)
    amplitude = _settable(largest * ratios, step, cycles.extremes)

    def relative_damage(amplitude: Floats, mean: Floats) -> Floats:
        corrected = mean_stress.amplitude(amplitude, mean) if mean_stress else amplitude
        return powered(corrected / largest, slope)

    row = level_rows(amplitude, cycles)
    damage = cycles.count * relative_damage(cycles.amplitude, cycles.mean)
    wanted = np.bincount(row, damage, amplitude.size).astype(float)
    if wanted.sum() == 0:
        raise SignalError("After the mean-stress correction no cycle does damage, so there is no programme.")
    # Each mean is weighted by damage. A level without cycles gets a mean between those of its neighbours.
    moments, filled = np.bincount(row, damage * cycles.mean, amplitude.size), np.flatnonzero(wanted)
    mean = np.interp(np.arange(wanted.size), filled, moments[filled] / wanted[filled])
    low, high = cycles.extremes
    lowest_mean = in_steps(low + amplitude, step, np.ceil)
    highest_mean = in_steps(high - amplitude, step, np.floor)
    mean = np.clip(in_steps(mean, step), lowest_mean, highest_mean)

    cycle_damage = np.maximum(relative_damage(amplitude, mean), 1e-300)
    exact = wanted / cycle_damage
    if exact.sum() > 2**53:
        raise SettingError(f"The programme would have {number(exact.sum())} cycles. Check the factor.")
    per_block, block_repeats = block_and_repeats(exact, cycle_damage, repeats)

    def ratio_at(cycle_damage: Floats) -> float:
        return float(np.sum(per_block * block_repeats * cycle_damage) / wanted.sum())

    findings = []
    if abs(ratio_at(cycle_damage) - 1) > TOLERANCE:
        from scipy.optimize import brentq

        # Whole cycles cannot match the damage. The block gets too much damage, and the amplitudes are then lowered.
        per_block[int(np.argmax(per_block > 0))] += ratio_at(cycle_damage) < 1
        scale = float(brentq(lambda trial: ratio_at(relative_damage(trial * amplitude, mean)) - 1, 0, 1))
        step = _load_step(resolution, scale * largest, ratios)
        amplitude = np.maximum(in_steps(scale * amplitude, step), step or 0)
        cycle_damage = relative_damage(amplitude, mean)
        message = f"Rounding to whole cycles would add too much damage, so the amplitudes are {percent(1 - scale)} lower."
        findings.append(Finding("programme-scaled", message, "warning" if scale < 0.98 else "note"))
    ratio, used = ratio_at(cycle_damage), per_block > 0
    findings += _level_findings(exact[used], per_block[used] * block_repeats, ratios.size, block_repeats)
    message = f"After rounding to whole cycles, the programme does {ratio:.2%} of the spectrum's damage."
    severity: Any = "warning" if abs(ratio - 1) > 2 * TOLERANCE else "note"
    findings.append(Finding("rounding", message, severity, damage_ratio=ratio))
    return Programme(
        amplitude[used],
        mean[used],
        per_block[used],
        block_repeats,
        slope,
        ratio,
        None if frequency is None else checks.positive("frequency", frequency),
        cycles.unit,
        tuple(findings),
        spectrum=cycles,
        mean_stress=mean_stress,
        resolution=step,
    )


def _load_step(resolution: Any, largest: float, ratios: Floats) -> float | None:
    """Return the step in which the rig sets a load, or None if the loads are not rounded.

    The resolution "auto" keeps four digits of the largest amplitude, or more if the levels lie too close together.
    """
    if resolution is None:
        return None
    if resolution == "auto":
        return min(last_digit(largest), last_digit(largest * float(-np.diff(ratios, append=0).max()), 1))
    if checks.positive("resolution", resolution) > largest / 10:
        raise SettingError(
            f"resolution: steps of {resolution:g} are too coarse for a largest amplitude of {number(largest)}. "
            "Give the step in the load's unit. It may be at most a tenth of the largest amplitude."
        )
    return float(resolution)


def _settable(amplitude: Floats, step: float | None, extremes: tuple[float, float]) -> Floats:
    """Round the amplitudes to multiples of the rig's load `step`, and return the distinct ones in falling order.

    Each amplitude still fits between the `extremes` when its mean is rounded to whole steps too.
    """
    if step is None:
        return amplitude
    low, high = in_steps(extremes[0], step, np.ceil), in_steps(extremes[1], step, np.floor)
    largest = in_steps((high - low) / 2, step, np.floor)
    return np.unique(np.clip(in_steps(amplitude, step), step, largest))[::-1]


def _level_findings(exact: Floats, count: Floats, asked: int, repeats: int) -> Iterator[Finding]:
    """Report the levels that run far more often than the spectrum needs, and the levels that were left out."""
    if (rare := np.flatnonzero((count > 2 * exact) & (count == repeats))).size:
        names = listing([str(row + 1) for row in rare], 8)
        due = listing([number(cycles, 2) for cycles in exact[rare]], 8)
        message = (
            f"Level{'s' * (rare.size > 1)} {names} run{'s' * (rare.size == 1)} once in every block, so "
            f"{how_often(repeats)} in all, but the spectrum needs only {due} such cycles. "
            "The lower levels make up for the extra damage."
        )
        yield Finding("top-level", message + " Fewer --repeats reduce the difference." * (repeats > 1))
    if count.size < asked:
        message = (
            f"The programme has {counted(count.size, 'level')}, not {asked:,}. "
            "The other levels would get less than one cycle, or their amplitudes are equal after rounding."
        )
        yield Finding("empty-levels", message, count=asked - count.size)
