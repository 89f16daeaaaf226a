"""A spectrum as a few constant-amplitude levels that do the same damage."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from loadspec import checks
from loadspec.channel import Finding
from loadspec.checks import Floats, Ints
from loadspec.counting.cycles import Cycles, require_cycles
from loadspec.display import Result
from loadspec.errors import SettingError, SignalError
from loadspec.fatigue.mean_stress import MeanStress
from loadspec.words import counted, duration, labelled, number, percent, quantity

if TYPE_CHECKING:
    import pandas as pd

CONOVER = (1.0, 0.95, 0.85, 0.725, 0.575, 0.425, 0.275, 0.125)
Spacing = Literal["conover", "equal"]
MAX_LEVELS = 1000
_MIXING = 20  # repeats that mix high and low loads well enough
_BLOCK = 20_000  # cycles in a block that a controller holds with ease
_SHIFT = 0.02  # of the damage, which rounding may move between levels
_TOLERANCE = 0.005


@dataclass(frozen=True, eq=False, repr=False)
class Programme(Result):
    """Levels, largest first, run as one block that is repeated.

    `damage_ratio` is the programme's damage over that of the `spectrum` which it was made from, after rounding and
    any `mean_stress` correction. With
    `in_order`, the levels are stages, which run as listed. `plot` takes a `kind`: "spectrum" or "block".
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

    @property
    def count(self) -> Floats:
        """Each level's cycles in the whole test."""
        return self.cycles_per_block * self.repeats

    @property
    def cycles(self) -> Cycles:
        """The whole test as counted cycles."""
        return Cycles.from_amplitudes(self.amplitude, self.mean, self.count, self.unit)

    @property
    def hours(self) -> float | None:
        """The test time at `frequency`, if one was given."""
        return None if self.frequency is None else float(self.count.sum()) / self.frequency / 3600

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
        """A row a level. `cycles` is for the whole test; `hours` is there if a frequency was given."""
        damage = self.count * (self.amplitude / self.amplitude.max()) ** self.slope
        columns = {
            "level": np.arange(1, self.amplitude.size + 1),
            "amplitude": self.amplitude,
            "mean": self.mean,
            "cycles": self.count.astype(np.int64),
            "cycles_per_block": self.cycles_per_block.astype(np.int64),
            "minimum": self.mean - self.amplitude,
            "maximum": self.mean + self.amplitude,
            "damage_share": damage / damage.sum(),
        }
        if self.frequency is not None:
            columns["hours"] = self.count / self.frequency / 3600
        return [{name: column[i].item() for name, column in columns.items()} for i in range(damage.size)]

    def step_rows(self) -> list[dict[str, Any]]:
        """A row for each step of one block, in running order."""
        return [
            {
                "step": step,
                "level": i + 1,
                "amplitude": float(self.amplitude[i]),
                "mean": float(self.mean[i]),
                "cycles": n,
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
            facts["Time"] = f"{duration(3600 * self.hours)} at {self.frequency:g} Hz"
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


def round_numbers(most: float) -> list[int]:
    """..., 20, 10, 5, 2, 1: those up to `most`, and 1 in any case."""
    return [
        n for power in range(15, -1, -1) for digit in (5, 2, 1) if (n := digit * 10**power) <= max(most, 1)
    ]


def block_programme(
    cycles: Cycles,
    levels: int | Sequence[float] = 8,
    slope: float = 5,
    *,
    spacing: Spacing = "conover",
    repeats: int | None = None,
    frequency: float | None = None,
    mean_stress: MeanStress | None = None,
) -> Programme:
    """Whole cycles on a few levels, with the damage of a spectrum to within 0.5%.

    Each cycle goes to the next level up, in the number that does the same damage. A level's mean is that of its
    cycles, weighted by damage, and never carries the level past the spectrum's extremes.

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
    amplitude = top * level_ratios(levels, spacing)

    def harm(amplitude: Floats, mean: Floats) -> Floats:
        return ((mean_stress.amplitude(amplitude, mean) if mean_stress else amplitude) / top) ** slope

    row = level_rows(amplitude, cycles)
    damage = cycles.count * harm(cycles.amplitude, cycles.mean)
    wanted = np.bincount(row, damage, amplitude.size).astype(float)
    if wanted.sum() == 0:
        raise SignalError("After the mean-stress correction no cycle does damage, so there is no programme.")
    overall = np.full(amplitude.size, np.average(cycles.mean, weights=damage))
    mean = np.divide(
        np.bincount(row, damage * cycles.mean, amplitude.size), wanted, overall, where=wanted > 0
    )
    low, high = cycles.extremes
    mean = np.clip(mean, low + amplitude, high - amplitude)

    each = np.maximum(harm(amplitude, mean), 1e-300)
    exact = wanted / each
    if exact.sum() > 2**53:
        raise SettingError(f"The programme would have {number(exact.sum())} cycles. Check the factor.")
    per_block, repeats = _choose_repeats(exact, each, repeats)
    findings = []
    if abs(_ratio(per_block * repeats, each, wanted) - 1) > _TOLERANCE:
        per_block[int(np.argmax(per_block > 0))] += _ratio(per_block * repeats, each, wanted) < 1
        scale = _solve(lambda s: _ratio(per_block * repeats, harm(s * amplitude, mean), wanted))
        amplitude, each = scale * amplitude, harm(scale * amplitude, mean)
        message = (
            f"So few whole cycles would do too much damage, so the amplitudes are {percent(1 - scale)} lower."
        )
        findings.append(Finding("programme-scaled", message, "warning" if scale < 0.98 else "note"))
    ratio = _ratio(per_block * repeats, each, wanted)
    if per_block[0] * repeats > 2 * exact[0]:
        message = (
            f"The top level comes in every block, {counted(per_block[0] * repeats, 'time')} in all, where the "
            f"spectrum calls for {number(exact[0], 2)}. Lower levels give up that damage; --repeats 1 avoids this."
        )
        findings.append(Finding("top-level", message))
    message = f"After rounding to whole cycles, the programme does {ratio:.2%} of the spectrum's damage."
    findings.append(Finding("rounding", message, damage_ratio=ratio))
    frequency = None if frequency is None else checks.positive("frequency", frequency)
    return Programme(
        amplitude,
        mean,
        per_block,
        repeats,
        slope,
        ratio,
        frequency,
        cycles.unit,
        tuple(findings),
        spectrum=cycles,
        mean_stress=mean_stress,
    )


def _ratio(count: Floats, each: Floats, wanted: Floats) -> float:
    return float(np.sum(count * each) / wanted.sum())


def _solve(ratio: Callable[[float], float]) -> float:
    """The scale, up to 1, at which a rising `ratio` is 1."""
    from scipy.optimize import brentq

    return float(brentq(lambda scale: ratio(scale) - 1, 0, 1))


def _round(exact: Floats, each: Floats) -> Floats:
    """Whole cycles, each level handing its rounding error down to the next that is in use."""
    whole, owed = np.zeros(exact.size), 0.0
    used = np.flatnonzero(exact)
    for row in used:
        # Lower levels repay at most a tenth of their own, so no level is emptied.
        due = exact[row] + np.clip(owed / each[row], -0.1 * exact[row], max(0.1 * exact[row], 1))
        whole[row] = max(np.round(due), row == used[0])
        owed += (exact[row] - whole[row]) * each[row]
    return whole


def _choose_repeats(exact: Floats, each: Floats, repeats: Any) -> tuple[Floats, int]:
    """The most repeats, up to what is asked or useful, that rounding allows."""

    def attempt(times: int) -> Floats | None:
        per_block = _round(exact / times, each)
        error = (per_block * times - exact) * each / np.sum(exact * each)
        fine = np.abs(error).sum() <= 2 * _SHIFT and abs(error.sum()) <= _TOLERANCE
        # In a block that a few cycles dominate, the passages between levels would matter too.
        fine = fine and (repeats is not None or each.max() * times <= _SHIFT * np.sum(exact * each))
        return per_block if fine or times == 1 else None

    most = max(_MIXING, int(exact.sum() / _BLOCK)) if repeats is None else checks.whole("repeats", repeats)
    for times in [most] * (repeats is not None) + round_numbers(most):
        if (per_block := attempt(times)) is not None:
            break
    if repeats is not None and times != repeats:
        raise SettingError(
            f"With {repeats:,} repeats, whole cycles in each block cannot keep the damage of the levels. "
            f"Use {times:,} or leave the repeats to loadspec."
        )
    assert per_block is not None
    return per_block, times
