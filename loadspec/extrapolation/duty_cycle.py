"""A duty cycle: the counted cycles of several conditions and runs, weighted as they recur in the life."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from loadspec import draw
from loadspec.base import checks
from loadspec.base.words import counted, number, span
from loadspec.conditioning.saturation import Extremes, Stops, end_stops
from loadspec.counting.cycles import Cycles, superpose
from loadspec.counting.rainflow import Located
from loadspec.extrapolation.combination import life_and_parts
from loadspec.extrapolation.job import Job
from loadspec.extrapolation.result import Extrapolation
from loadspec.signal.channel import Finding
from loadspec.signal.result import Result

_SEED_STEP = 7919  # between the seeds of parts; any large prime would do


@dataclass(frozen=True, eq=False, repr=False)
class DutyCycle(Result):
    """All that a study knows of one load, for `extrapolate`: its cycles, their order and their mission profile.

    A study makes it. `findings` are those of its recordings. `to_frame` has a row for each condition or segment.
    """

    _whole: Job  # holds the rows of the parts, one after another
    _parts: tuple[tuple[str, Job], ...]
    _saturation: tuple[Extremes, ...]  # of each recording, before any smoothing
    _smoothed_stops: tuple[Stops, ...]  # that each recording showed then
    _count: Located | None = None  # of the one recording, if it still gives the history
    findings: tuple[Finding, ...] = ()

    @classmethod
    def of_weighted(cls, cycles: Cycles) -> tuple["DutyCycle", float]:
        """From a sum such as 80 * town + 5 * track, with a part for each multiple; and the mean multiple."""
        weights, own = zip(*cycles._by_weight(), strict=True)
        parts = tuple(
            (f"× {number(weight)}", Job(part, weight)) for weight, part in zip(weights, own, strict=True)
        )
        measured = superpose(own)
        mean = cycles.total / measured.total
        mix = np.repeat(weights, list(map(len, own))) / mean if len(parts) > 1 else None
        whole = Job(measured, mean, weights=mix)
        message = (
            f"The cycles had been multiplied, by {span(weights)}. That is no more evidence, so the life is "
            f"extrapolated from the {counted(measured.total, 'cycle')} that were counted, and its factor refers to them."
        )
        return cls(whole, parts, (), (), findings=(Finding("weighted", message),)), mean

    @property
    def cycles(self) -> Cycles:
        """The measured cycles, without their weights."""
        return self._whole.cycles

    def _stops(self, limits: Stops) -> Stops:
        """Those of all runs together; and any that a run showed before it was smoothed, unless another went beyond it."""
        stops = list(end_stops(self.cycles, self._saturation, self._whole.positions, limits))
        for side, sign in enumerate((-1, 1)):
            reached = max((sign * extremes.levels[side] for extremes in self._saturation), default=-np.inf)
            seen = (sign * own[side] for own in self._smoothed_stops)
            hidden = min((stop for stop in seen if stop >= reached), default=np.inf)
            if hidden < sign * stops[side]:
                stops[side] = sign * max(
                    hidden, sign * self.cycles.extremes[side]
                )  # a filter may overshoot it
        return stops[0], stops[1]

    def extrapolated(
        self,
        factor: float,
        method: str,
        slope: float,
        seed: int,
        limits: Stops,
        confidence: float,
        options: dict[str, Any],
        stationary: bool | None = None,
    ) -> Extrapolation:
        """The life with its parts, and without the closing diagnostics. Any `factor` keeps the mix of the parts."""
        longer, stops = checks.positive("factor", factor) / self._whole.factor, self._stops(limits)
        seed, count = checks.whole("seed", seed, 0), self._count if method == "pot" else None

        def job(own: Job, draw: int) -> Job:
            history = count.turning_points() if count and own.cycles.total == count.cycles.total else None
            asked: dict[str, Any] = {"slope": slope, "limits": limits, "method": method, "options": options}
            return replace(
                own,
                factor=own.factor * longer,
                seed=seed + _SEED_STEP * draw,
                stops=stops,
                history=history,
                stationary=self._whole.stationary if stationary is None else bool(stationary),
                **asked,
            )

        parts = [(name, job(own, draw)) for draw, (name, own) in enumerate(self._parts)]
        life, lives = life_and_parts(replace(job(self._whole, 0), factor=factor), parts, confidence)
        if len(parts) == 1:
            return life
        return replace(life, parts=tuple((name, own) for (name, _), own in zip(parts, lives, strict=True)))

    def _facts(self) -> dict[str, str]:
        return self.cycles._facts() | {"Parts": str(len(self._parts))}

    def _columns(self) -> dict[str, Any]:
        return {
            "part": [name for name, _ in self._parts],
            "cycles": [job.cycles.total for _, job in self._parts],
            "max_amplitude": [job.cycles.max_amplitude for _, job in self._parts],
            "weight": [job.factor / self._whole.factor for _, job in self._parts],
        }

    def _draw(self, axes: draw.Axes, **style: Any) -> None:
        self.cycles._draw(axes, **style)
