"""Staged spectra: a constant amplitude of equal damage for each stage of a duty (Yang et al. 2023)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from loadspec import draw
from loadspec.base import checks
from loadspec.base.checks import Floats
from loadspec.base.errors import SignalError
from loadspec.base.words import number, percent, quantity
from loadspec.bench.programme import Programme, Spacing, level_ratios, level_rows
from loadspec.bench.rounding import in_steps, last_digit, round_numbers
from loadspec.counting.cycles import Cycles
from loadspec.counting.stretches import BETWEEN, count_by_mode
from loadspec.fatigue.damage import equivalent_amplitude
from loadspec.signal.channel import Finding, Signal, finite_channel
from loadspec.signal.result import Result, columns_of
from loadspec.signal.segments import sample_seconds

BETWEEN_STAGES = "between stages"


@dataclass(frozen=True, eq=False)
class Stage:
    """A stage's cycles, its mean load, and its measured time if known."""

    name: str
    cycles: Cycles
    mean: float
    seconds: float | None = None

    def levels(self, levels: int | Sequence[float] = 8, spacing: Spacing = "equal") -> tuple[Floats, Floats]:
        """Rising amplitudes up to the stage's largest, and the cycles that each is the next level up for."""
        amplitudes = self.cycles.max_amplitude * level_ratios(levels, spacing)
        counts = np.bincount(level_rows(amplitudes, self.cycles), self.cycles.count, amplitudes.size)
        return amplitudes[::-1], counts[::-1].astype(float)


def split_stages(signal: Signal, codes: Any, names: Sequence[str]) -> list[Stage]:
    """The stages of a history, given each sample's position in `names`. Cycles between stages come last."""
    channel, codes = finite_channel(signal), np.asarray(codes)
    seconds = sample_seconds(channel) if channel.step else None
    parts, stages = count_by_mode(channel, codes, names), []
    for code, name in enumerate(names):
        if (own := codes == code).any():
            time = None if seconds is None else float(seconds[own].sum())
            stages.append(Stage(name, parts[name], float(channel.values[own].mean()), time))
    if len(between := parts[BETWEEN]):
        stages.append(Stage(BETWEEN_STAGES, between, float(between.mean.mean())))
    return stages


@dataclass(frozen=True, eq=False, repr=False)
class StagedSpectrum(Result):
    """Stages in running order. Every load is `acceleration` times the stage's own."""

    stages: Sequence[Stage]
    slope: float = 5
    acceleration: float = 1.0
    findings: tuple[Finding, ...] = ()

    def __post_init__(self) -> None:
        if not any(stage.cycles.max_amplitude for stage in self.stages):
            raise SignalError("No stage has any cycles.")

    @property
    def amplitude(self) -> Floats:
        """Each stage's equivalent amplitude at its own number of cycles (Eq. 17)."""
        own = [
            equivalent_amplitude(s.cycles, slope=self.slope) if s.cycles.total else 0.0 for s in self.stages
        ]
        return self.acceleration * np.array(own)

    @property
    def mean(self) -> Floats:
        """Each stage's mean load."""
        return self.acceleration * np.array([stage.mean for stage in self.stages])

    @property
    def load(self) -> Floats:
        """Each stage's equivalent load, which is its mean and amplitude together, on the side away from zero."""
        return self.mean + np.copysign(self.amplitude, self.mean)

    @property
    def count(self) -> Floats:
        """Each stage's cycles, fewer for the same damage when accelerated (Eq. 18)."""
        return np.array([stage.cycles.total for stage in self.stages]) / self.acceleration**self.slope

    @property
    def time_saved(self) -> float:
        """The share of the test that acceleration saves."""
        return 1 - self.acceleration**-self.slope

    def on_levels(self, levels: int | Sequence[float] = 8, spacing: Spacing = "equal") -> "StagedSpectrum":
        """Each cycle moved up to its level, one for one, as in the paper. This adds damage.

        A level lies about its stage's mean, or as near to it as the stage's own extremes allow.
        """

        def moved(stage: Stage) -> Stage:
            amplitudes, counts = stage.levels(levels, spacing)
            low, high = stage.cycles.extremes if len(stage.cycles) else (stage.mean, stage.mean)
            means = np.clip(stage.mean, low + amplitudes, high - amplitudes)
            return replace(stage, cycles=Cycles.from_amplitudes(amplitudes, means, counts, stage.cycles.unit))

        return replace(self, stages=[moved(stage) for stage in self.stages])

    def extended(self, cycles: float) -> "StagedSpectrum":
        """All counts multiplied so that they add up to `cycles` before any acceleration (Eq. 21)."""
        factor = checks.positive("cycles", cycles) / sum(stage.cycles.total for stage in self.stages)
        return replace(
            self, stages=[replace(stage, cycles=stage.cycles.scaled(factor)) for stage in self.stages]
        )

    def accelerated(
        self, factor: float, measured: tuple[float, float] | None = None, permitted: float | None = None
    ) -> "StagedSpectrum":
        """Every load times `factor`, with a warning if it passes the `measured` extremes or the `permitted` magnitude."""
        faster = replace(self, acceleration=self.acceleration * checks.positive("acceleration", factor))
        unit = self.stages[0].cycles.unit
        low, high = (
            float((faster.mean - faster.amplitude).min()),
            float((faster.mean + faster.amplitude).max()),
        )
        ends = [end for stage in self.stages if len(stage.cycles) for end in stage.cycles.extremes]
        lowest, highest = measured or (min(ends), max(ends))
        reach, found = f"The staged test runs from {number(low)} to {quantity(high, unit)}", []
        if factor != 1:
            message = (
                f"Raising the loads {factor:g} times shortens the staged test {number(factor**self.slope, 3)} times "
                f"({percent(faster.time_saved)} saved), if the S-N slope of {self.slope:g} holds that far."
            )
            found.append(Finding("acceleration", message))
        if factor > 1 and (high > max(highest, 0) or low < min(lowest, 0)):
            message = (
                f"{reach}, beyond every measured load ({number(lowest)} to {quantity(highest, unit)}). "
                "The part may fail on the bench in a way that it never would in service."
            )
            found.append(Finding("beyond-measured", message, "warning"))
        if permitted is not None and max(high, -low) > checks.positive("permitted", permitted):
            found.append(
                Finding(
                    "beyond-permitted",
                    f"{reach}, beyond the permitted {quantity(permitted, unit)}.",
                    "warning",
                )
            )
        return replace(faster, findings=(*self.findings, *found))

    def programme(self, frequency: float | None = None) -> Programme:
        """The stages in order as a repeated block of whole cycles, with loads of four digits, for `drive_signal`."""
        used = self.amplitude > 0
        count = self.count[used]
        repeats = round_numbers(min(count.min() / 20, max(20, count.sum() / 20_000)))[0]
        per_block = np.maximum(np.round(count / repeats), 1)
        # A hair on the amplitude makes up for the rounding.
        amplitude = self.amplitude[used] * (count / repeats / per_block) ** (1 / self.slope)
        step = min(last_digit(amplitude.max()), last_digit(amplitude.min(), 2))
        settable = in_steps(amplitude, step)
        ratio = np.average(
            (settable / amplitude) ** self.slope,
            weights=per_block * (amplitude / amplitude.max()) ** self.slope,
        )
        return Programme(
            settable,
            in_steps(self.mean[used], step),
            per_block,
            repeats,
            self.slope,
            float(ratio),
            frequency,
            self.stages[0].cycles.unit,
            in_order=True,
            resolution=step,
        )

    def rows(self) -> list[dict[str, Any]]:
        """A row a stage."""
        columns = {"amplitude": self.amplitude, "mean": self.mean, "load": self.load, "cycles": self.count}
        return [
            {
                "stage": stage.name,
                "measured_seconds": stage.seconds,
                **{key: float(column[i]) for key, column in columns.items()},
            }
            for i, stage in enumerate(self.stages)
        ]

    def _facts(self) -> dict[str, str]:
        return {
            "Stages": str(len(self.stages)),
            "Cycles": number(self.count.sum()),
            "Acceleration": f"{self.acceleration:g}",
        }

    def _listing(self) -> list[dict[str, Any]]:
        return self.rows()

    def _columns(self) -> dict[str, Any]:
        return columns_of(self.rows())

    def _draw(self, axes: draw.Axes, **style: Any) -> None:
        names, seconds = [stage.name for stage in self.stages], [stage.seconds for stage in self.stages]
        draw.tests.stages(
            axes, names, seconds, (self.mean - self.amplitude, self.mean + self.amplitude, self.load), **style
        )
        axes.set_ylabel(draw.label("Load", self.stages[0].cycles.unit))
