"""The result of checking a rig's response against its specification."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from loadspec import draw
from loadspec.base import checks
from loadspec.base.errors import SignalError
from loadspec.base.words import counted, duration, number, percent, quantity
from loadspec.signal.channel import Finding
from loadspec.signal.result import Result, columns_of

Verdict = Literal["pass", "fail", "incomplete"]
# Reasons of these kinds leave a test incomplete. Any other reason makes it fail.
UNFINISHED = ("stopped-early", "log-too-sparse")
_VERDICTS = {
    "pass": "The rig has run the whole test, within a tolerance of ±{}.",
    "fail": "The rig has not run the test as specified, within a tolerance of ±{}.",
    "incomplete": "The log does not show the whole test. What it shows is within the tolerance of ±{}.",
}


class NotThisTest(SignalError):
    """The response does not belong to the specification, so there is no verdict."""


def signed(share: float) -> str:
    """Return a deviation as text in per cent, with its sign, such as '-5.0%'."""
    return f"{round(share, 3) + 0.0:+.1%}"


def off_by(share: float) -> str:
    """Return a deviation in words, such as '5% too low'."""
    return f"{percent(abs(share))} too {'low' if share < 0 else 'high'}"


@dataclass(frozen=True, eq=False, repr=False)
class Verification(Result):
    """Whether a rig has run its test, with the reasons.

    `to_frame` returns the `rows` as a table. `plot` takes a `kind`, which is "drift" or "levels".

    Attributes
    ----------
    reasons : tuple of Finding
        Why the test does not pass. Each `kind` is one of "too-low", "too-high", "mean-off", "drift", "level-missed",
        "blocks-skipped", "overload", "stopped-early" and "log-too-sparse". For a history, it may also be "wrong-order",
        "wrong-speed", "channels-swapped", "sign-reversed" or "channel-delayed".
    damage_ratio : float
        The damage that was done, divided by the damage that was specified, at the S-N slope `slope`. For a history, it is the
        lowest ratio of any direction.
    tolerance : float
        The share by which the loads may differ from those specified.
    rows : list of dict
        What was specified and achieved, for each level of a programme or each direction of a history.
    drift : list of dict
        The `deviation` of the amplitude of each level or direction (`name`), after so many `blocks` of the test.
    blocks, blocks_done : int, float
        The specified number of blocks, or of repeats of a history, and the number that the log holds.
    blocks_remaining : int
        The number of blocks that the rig must still run to reach the end of the test.
    blocks_for_damage : int
        The number of further blocks that would make up the missing damage, if they are run as specified. For a
        designed programme, this holds at the slope with the least damage.
    overloads : int
        The number of peaks and valleys beyond the loads of the test and their tolerance.
    pauses : list of dict
        Each pause, with its `seconds` and the number of `blocks` before it.
    extremes : (float, float)
        The lowest and the highest load that was measured. For a history, they are those of its first channel.
    notes : tuple of Finding
        Notes and warnings that do not change the verdict.
    by_slope : list of dict
        For a programme, the `damage_ratio` at its own `slope`, and at both ends of any range of slopes that it was designed for.
    files : list of dict
        For a history, each drive `file` with its `specified_repeats` and the `repeats` that the log shows. The list is empty
        if the log could not be followed through the files.
    """

    reasons: tuple[Finding, ...]
    damage_ratio: float
    tolerance: float
    slope: float
    unit: str
    rows: list[dict[str, Any]]
    drift: list[dict[str, Any]]
    blocks: int
    blocks_done: float
    blocks_remaining: int
    blocks_for_damage: int
    overloads: int
    pauses: list[dict[str, float]]
    extremes: tuple[float, float]
    notes: tuple[Finding, ...] = ()
    by_slope: list[dict[str, float]] = field(default_factory=list)
    files: list[dict[str, Any]] = field(default_factory=list)

    @property
    def verdict(self) -> Verdict:
        """The verdict: "pass", "fail", or "incomplete" if all that was run is right but something is still missing."""
        if any(reason.kind not in UNFINISHED for reason in self.reasons):
            return "fail"
        return "incomplete" if self.reasons else "pass"

    @property
    def findings(self) -> tuple[Finding, ...]:
        """The `reasons`, followed by the `notes`."""
        return (*self.reasons, *self.notes)

    @property
    def is_history(self) -> bool:
        """Whether the test was a time history, and not a block programme."""
        return "direction" in self.rows[0]

    @property
    def summary(self) -> list[str]:
        """The sentence that says what the verdict means, followed by one for each of its reasons."""
        return [_VERDICTS[self.verdict].format(percent(self.tolerance)), *map(str, self.reasons)]

    @property
    def totals(self) -> dict[str, str]:
        """The results for the whole test in words, by topic."""
        noun = "repeat" if self.is_history else "block"
        where = " in the direction with the least" if self.is_history and self.rows[1:] else ""
        damage = f"{self.damage_ratio:.3f} times that specified{where}, at slope {self.slope:g}."
        worst = min(self.by_slope, key=lambda row: row["damage_ratio"], default=None)
        if worst and worst["damage_ratio"] < self.damage_ratio - 0.005:
            damage += f" At slope {worst['slope']:g}, it is only {worst['damage_ratio']:.3f} times."
        if self.blocks_for_damage and self.blocks > 1:
            damage += f" To make up the shortfall, run {counted(self.blocks_for_damage, f'more {noun}')} as specified."
            damage += " That does not change the verdict." if self.verdict == "fail" else ""
        done = f"{number(round(self.blocks_done, 1))} of {self.blocks:,}."
        if self.blocks_remaining and self.blocks > 1:
            done += f" Still to run: {self.blocks_remaining:,}."
        if self.blocks == 1 and not self.is_history:
            achieved, specified = (
                sum(row[key] for row in self.rows) for key in ("cycles", "specified_cycles")
            )
            noun, done = "cycle", f"{achieved:,} of {specified:,}."
        low, high = self.extremes
        reach = "" if self.is_history else f" The load ran from {number(low)} to {quantity(high, self.unit)}."
        return {
            "Damage": damage,
            f"{noun.capitalize()}s": done,
            "Overloads": f"{self.overloads:,}.{reach}" if self.overloads else f"None.{reach}",
            "Pauses": self._about_pauses(),
        }

    def _about_pauses(self) -> str:
        if not self.pauses:
            return "The log shows no pause."
        longest = max(self.pauses, key=lambda pause: pause["seconds"])
        which = f"{duration(longest['seconds'])}, after {percent(round(longest['blocks'] / self.blocks, 2))} of the test"
        if len(self.pauses) == 1:
            return f"One, of {which}."
        total = duration(sum(pause["seconds"] for pause in self.pauses))
        return f"{len(self.pauses):,}, of {total} in all. The longest lasted {which}."

    def _facts(self) -> dict[str, str]:
        return {
            "Verdict": f"{self.verdict}, within ±{percent(self.tolerance)}",
            "Damage": f"{self.damage_ratio:.3f} times that specified, at slope {self.slope:g}",
            "Repeats"
            if self.is_history
            else "Blocks": f"{number(round(self.blocks_done, 1))} of {self.blocks:,}",
        }

    def _columns(self) -> dict[str, Any]:
        return columns_of(self.rows)

    def _draw(self, axes: draw.Axes, kind: str = "drift", **style: Any) -> None:
        if checks.one_of("kind", kind, ("drift", "levels")) == "levels":
            deviations = [100 * np.float64(row["deviation"]) for row in self.rows]
            axes.plot(np.arange(1, len(self.rows) + 1), deviations, "o", **style)
            axes.set_xlabel("Direction" if self.is_history else "Level")
            axes.locator_params(axis="x", integer=True, min_n_ticks=1)
        else:
            for order, name in enumerate(dict.fromkeys(row["name"] for row in self.drift)):
                blocks, deviation = np.array(
                    [(r["blocks"], r["deviation"]) for r in self.drift if r["name"] == name]
                ).T
                own: dict[str, Any] = draw.line_style(order) | {
                    "marker": "o",
                    "markersize": 2,
                    "label": draw.plain(name),
                }
                axes.plot(blocks, 100 * deviation, **own | style)
            axes.set_xlabel("Repeats done" if self.is_history else "Blocks done")
            if self.drift:
                axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), ncols=1 + len(axes.lines) // 11)
            axes.set_xlim(0, 1.02 * max(self.blocks, self.blocks_done))
        for limit in (-self.tolerance, self.tolerance):
            axes.axhline(100 * limit, color=draw.GREY, linestyle="--", linewidth=1)
        axes.set_ylabel("Amplitude error [%]")
