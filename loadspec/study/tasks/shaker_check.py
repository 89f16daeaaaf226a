"""The verdict on a shaker test, from the acceleration that was measured on the shaker.

A random signal scatters. So each limit is the tolerance plus the scatter that a right test of the same length would show.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from loadspec import draw
from loadspec.base import checks
from loadspec.base.checks import Flags, Floats
from loadspec.base.words import duration, number, percent, quantity, span
from loadspec.bench.verification.result import NotThisTest, Verification, off_by, signed
from loadspec.signal.channel import Channel, Finding
from loadspec.vibration.random_response import scatter
from loadspec.vibration.running import Played, bandwidth, played
from loadspec.vibration.shaker import ShakerTest

_SCATTERS = 3.5  # A right test stays within this many standard deviations.
# Counted amplitudes lie between these multiples of those that the formulas for Gaussian damage give. Both come from
# tests/benchmarks/shaker_round_trip.py, and the larger one is reached beside a strong tone.
_FORMULAS = 0.98, 1.15
_OTHER_TEST = 5  # A level that is off by this factor comes from another channel, unit or test.
_RUNNING = 0.6  # Below this share of its usual RMS, the shaker stands still or ramps its level.
_OVERLOAD = 1.4  # Fewer than one Gaussian run in a thousand has a response of this many times the expected largest one.
_PARTS, _WINDOWS = (
    10,
    20,
)  # The level is judged in up to so many parts of the test, each of at least so many windows.


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ShakerVerification(Verification):
    """Whether a shaker has run its test, with the reasons. The whole test counts as one block.

    The `rows` are for the natural frequencies, and `damage_ratio` is the lowest among them. `plot` takes a `kind`, which is
    "levels" for these rows, or "drift" for the RMS over time.

    Attributes
    ----------
    hours, hours_done : float
        The specified duration, and the time for which the shaker ran at its level.
    rms, specified_rms : float
        The RMS acceleration while the shaker ran, and that of the test.
    life_damage_ratio : float
        The damage that was done divided by the life's, at the frequency where that is lowest.
    """

    hours: float
    hours_done: float
    rms: float
    specified_rms: float
    life_damage_ratio: float

    @property
    def totals(self) -> dict[str, str]:
        """The results for the whole test in words, by topic."""
        damage = (
            f"At least {self.damage_ratio:.3f} times that specified, and {self.life_damage_ratio:.3f} times the life's, at "
            f"slope {self.slope:g}."
        )
        if self.life_damage_ratio < 1:
            more = 3600 * self.hours * (1 - self.life_damage_ratio) / min(self._of_life)
            damage += (
                f" To reach the life's damage at every frequency, run {duration(more)} more as specified."
            )
        low, high = self.extremes
        return {
            "Level": f"{quantity(self.rms, self.unit, 3)} RMS, or {signed(self.rms / self.specified_rms - 1)} from the "
            f"specified {number(self.specified_rms, 3)}.",
            "Time": f"{duration(3600 * self.hours_done)} of {duration(3600 * self.hours)}.",
            "Damage": damage,
            "Overloads": f"{'Yes' if self.overloads else 'None'}. The acceleration ran from {number(low)} to "
            f"{quantity(high, self.unit)}.",
            "Pauses": self._about_pauses(),
        }

    @property
    def _of_life(self) -> list[float]:
        """The specified damage divided by the life's, at each frequency."""
        return [row["life_damage_ratio"] / row["damage_ratio"] for row in self.rows]

    def _facts(self) -> dict[str, str]:
        facts = super()._facts()
        del facts["Blocks"]
        return facts | {"Time": self.totals["Time"].rstrip(".")}

    def _draw(self, axes: draw.Axes, kind: str = "levels", **style: Any) -> None:
        if checks.one_of("kind", kind, ("drift", "levels")) == "drift":
            rows, x = self.drift, [self.hours * row["blocks"] for row in self.drift]
            axes.plot(x, [100 * row["deviation"] for row in rows], **draw.unless_given(style, marker="o"))
            axes.set(xlabel="Time at level [h]", ylabel="RMS error [%]")
        else:
            rows, x = self.rows, [row["frequency"] for row in self.rows]
            errors = np.array([100 * row["deviation"] for row in rows])
            draw.curves.over_frequency(axes, np.array(x), errors, "Amplitude error [%]", log=False, **style)
        for side in ("lowest", "highest"):
            axes.plot(x, [100 * row[side] for row in rows], color=draw.GREY, linestyle="--", linewidth=1)


def _running(log: Played) -> Flags:
    """Return True for each window in which the shaker ran at its level."""
    loud = log.power > _OTHER_TEST**-2
    usual = float(np.median(log.power[loud])) if loud.any() else float(log.power.max())
    if not _OTHER_TEST**-2 < usual < _OTHER_TEST**2:
        raise NotThisTest(f"its RMS in the test's band is {number(usual**0.5, 2)} times that specified.")
    return log.power > _RUNNING**2 * usual


def _pauses(log: Played, running: Flags, seconds: float) -> list[dict[str, float]]:
    """Return the pauses between the first and the last window at level."""
    at, done = np.flatnonzero(running), np.cumsum(log.seconds * running)
    return [
        {"seconds": float(log.seconds[before + 1 : after].sum()), "blocks": float(done[before] / seconds)}
        for before, after in zip(at[:-1][np.diff(at) > 1], at[1:][np.diff(at) > 1], strict=True)
    ]


def _level(test: ShakerTest, log: Played, windows: Any, tolerance: float, period: float) -> dict[str, Any]:
    """Return the error of the RMS in these windows, with the lowest and the highest error that is allowed."""
    seconds = log.seconds[windows]
    allowed = tolerance + _SCATTERS / 2 / (bandwidth(test) * min(seconds.sum(), period)) ** 0.5
    error = np.average(log.power[windows], weights=seconds) ** 0.5 - 1
    return {"deviation": float(error), "lowest": -float(allowed), "highest": float(allowed)}


def _is_out(row: dict[str, Any]) -> bool:
    return not row["lowest"] <= row["deviation"] <= row["highest"]


def _level_reasons(
    whole: dict[str, Any], drift: list[dict[str, Any]], rows: list[dict[str, Any]]
) -> Iterator[Finding]:
    """Yield the reasons why the level fails. The RMS comes first, because an error in it shows at every frequency too."""
    if _is_out(whole):
        kind = "too-low" if whole["deviation"] < 0 else "too-high"
        yield Finding(kind, f"The RMS acceleration is {off_by(whole['deviation'])}.", "warning")
        return
    if parts := list(filter(_is_out, drift)):
        worst = max(parts, key=lambda row: abs(row["deviation"]))
        when = percent(round(worst["blocks"], 2))
        message = f"The RMS acceleration is {off_by(worst['deviation'])} after about {when} of the test."
        yield Finding("drift", message, "warning")
    for kind, sign in (("too-low", -1), ("too-high", 1)):
        if wrong := [row for row in rows if _is_out(row) and sign * row["deviation"] > 0]:
            worst = max(wrong, key=lambda row: abs(row["deviation"]))
            message = (
                f"The equivalent response amplitude is {off_by(worst['deviation'])} at {number(worst['frequency'], 3)} Hz. "
                f"Such errors lie at {span(row['frequency'] for row in wrong)} Hz."
            )
            yield Finding(kind, message, "warning")


def check_shaker(
    test: ShakerTest, files: Iterable[Iterable[Channel]], tolerance: float, period: float = np.inf
) -> ShakerVerification:
    """Return the verdict on a shaker's log. If the shaker repeated a drive file, `period` is that file's length in seconds."""
    log, life, seconds = played(test, files), test.life, 3600 * test.hours
    running = _running(log)
    # A window next to a pause may hold a part of a ramp.
    padded = np.pad(running, 1, constant_values=True)
    steady = np.flatnonzero(inner if (inner := running & padded[:-2] & padded[2:]).any() else running)
    whole = _level(test, log, steady, tolerance, period)
    edges = np.setdiff1d(np.flatnonzero(padded[:-2] | running | padded[2:]), steady)
    partly = np.minimum(log.power[edges] / (1 + whole["deviation"]) ** 2, 1)
    done = float(log.seconds[steady].sum() + log.seconds[edges] @ partly)
    elapsed = np.cumsum(log.seconds * running) - log.seconds / 2
    drift = [
        {
            "name": "RMS",
            "blocks": float(elapsed[part].mean() / seconds),
            **_level(test, log, part, tolerance, period),
        }
        for part in np.array_split(steady, min(max(steady.size // _WINDOWS, 1), _PARTS))
    ]
    of_life: Floats = log.spectra.damage / life.damage
    of_test = of_life / test.amplitude_ratio**life.slope
    # Rare large peaks carry the damage, so a short run scatters further upwards than downwards.
    spread = _SCATTERS * scatter(life.frequency, life.q, life.slope, min(done, period))
    overload = log.spectra.extreme / test.extreme
    columns = {
        "frequency": life.frequency,
        "deviation": (of_test * seconds / done) ** (1 / life.slope) - 1,
        "lowest": (1 - tolerance) * _FORMULAS[0] * np.exp(-spread) - 1,
        "highest": (1 + tolerance) * _FORMULAS[1] * np.exp(spread) - 1,
        "damage_ratio": of_test,
        "life_damage_ratio": of_life,
        "extreme_ratio": overload,
    }
    rows = [dict(zip(columns, map(float, row), strict=True)) for row in zip(*columns.values(), strict=True)]
    rows.sort(key=lambda row: row["frequency"])
    reasons, pauses = list(_level_reasons(whole, drift, rows)), _pauses(log, running, seconds)
    if overloads := int(np.sum(overload > _OVERLOAD * max(1 + whole["deviation"], 1))):
        message = (
            f"The response at {number(life.frequency[overload.argmax()], 3)} Hz reached {number(overload.max(), 3)} times "
            "the largest that the test should give. Look for a knock in the log, and check the part."
        )
        reasons.append(Finding("overload", message, "warning"))
    # The time is known only to a part of a window at each start and stop.
    if is_short := done < 0.998 * seconds - log.seconds[edges].sum() / 8:
        message = (
            f"The shaker ran at its level for {duration(done)}. Still to run: {duration(seconds - done)}."
        )
        reasons.append(Finding("stopped-early", message, "warning"))
    notes = [finding for finding in log.spectra.findings if finding.kind != "above-quarter-rate"]
    if done > (1 + tolerance) ** life.slope * seconds:
        message = f"The shaker ran for {number(done / seconds, 3)} times the test's duration. A failure may be due to that."
        notes.append(Finding("ran-longer", message, "warning"))
    return ShakerVerification(
        tuple(reasons),
        float(of_test.min()),
        tolerance,
        life.slope,
        test.unit,
        rows,
        drift,
        blocks=1,
        blocks_done=done / seconds,
        blocks_remaining=int(is_short),
        blocks_for_damage=0,
        overloads=overloads,
        pauses=pauses,
        extremes=log.extremes,
        notes=tuple(notes),
        hours=test.hours,
        hours_done=done / 3600,
        rms=test.rms * (1 + whole["deviation"]),
        specified_rms=test.rms,
        life_damage_ratio=float(of_life.min()),
    )
