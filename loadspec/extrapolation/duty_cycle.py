"""Duty cycles: the counted cycles of several conditions and runs, weighted by how often they recur in the life."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from loadspec import draw
from loadspec.base import checks
from loadspec.base.checks import Flags
from loadspec.base.words import counted, number, span
from loadspec.conditioning.saturation import Extremes, Stops, end_stops
from loadspec.counting.cycles import Cycles, superpose
from loadspec.counting.rainflow import Located
from loadspec.extrapolation.combination import life_and_parts
from loadspec.extrapolation.job import Job
from loadspec.extrapolation.result import Extrapolation
from loadspec.signal.channel import Finding
from loadspec.signal.result import Result

_SEED_STEP = 7919  # The seeds of the parts lie this far apart. Any large prime would do.


@dataclass(frozen=True, eq=False, repr=False)
class DutyCycle(Result):
    """The measured cycles of one load, with their order in time and their mission profile.

    A study makes a duty cycle, and you can pass it to `extrapolate`. Its `findings` are the findings about its
    recordings. `to_frame` has one row for each condition or segment.
    """

    _whole: Job  # This job holds the cycles of all parts, one part after another.
    _parts: tuple[tuple[str, Job], ...]
    # These are the extremes and the end stops that each recording at work showed before any smoothing.
    _saturation: tuple[Extremes, ...]
    _smoothed_stops: tuple[Stops, ...]
    _count: Located | None = None  # This is the count of a single recording, if it still gives the history.
    findings: tuple[Finding, ...] = ()
    _at_work: Flags | None = None  # If some recordings only idle, this is True for the cycles of the others.

    @classmethod
    def of_weighted(cls, cycles: Cycles) -> tuple["DutyCycle", float]:
        """Make a duty cycle from a weighted sum of cycles, such as `80 * town + 5 * track`.

        Each different weight becomes one part. Return the duty cycle and the mean weight.
        """
        by_weight = cycles._by_weight()
        weights, groups = zip(*by_weight, strict=True)
        parts = tuple((f"× {number(weight)}", Job(part, weight)) for weight, part in by_weight)
        measured = superpose(groups)
        mean = cycles.total / measured.total
        mix = np.repeat(weights, list(map(len, groups))) / mean if len(parts) > 1 else None
        whole = Job(measured, mean, weights=mix)
        message = (
            f"The numbers of these cycles had been multiplied by {span(weights)}. Multiplying adds no measured data, so the "
            f"life is extrapolated from the {counted(measured.total, 'cycle')} that were counted, and the factor includes the "
            "multiplication."
        )
        return cls(whole, parts, (), (), findings=(Finding("weighted", message),)), mean

    @property
    def cycles(self) -> Cycles:
        """The measured cycles, without their weights."""
        return self._whole.cycles

    def _stops(self, limits: Stops) -> Stops:
        """Return the lower and the upper physical limit of the load, as all runs at work together show them.

        A limit that one run showed before it was filtered counts too, unless another run exceeded it.
        """
        work = self._whole if self._at_work is None else self._whole.of_rows(self._at_work)
        stops = list(end_stops(work.cycles, self._saturation, work.positions, limits))
        extremes = self.cycles.extremes
        for side, sign in enumerate((-1, 1)):
            reached = max((sign * run.levels[side] for run in self._saturation), default=-np.inf)
            seen = (sign * run_stops[side] for run_stops in self._smoothed_stops)
            hidden = min((stop for stop in seen if stop >= reached), default=np.inf)
            # A filter may overshoot the stop, and an idling run may drift past it. The stop then moves to the measured extreme.
            stops[side] = sign * max(min(hidden, sign * stops[side]), sign * extremes[side])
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
        """Extrapolate the duty cycle and each of its parts, without the final warnings.

        The shares of the parts are the same at any `factor`.
        """
        longer, stops = checks.positive("factor", factor) / self._whole.factor, self._stops(limits)
        seed, count = checks.whole("seed", seed, 0), self._count if method == "pot" else None

        def job(part: Job, index: int) -> Job:
            history = count.turning_points() if count and part.cycles.total == count.cycles.total else None
            return replace(
                part,
                factor=part.factor * longer,
                slope=slope,
                seed=seed + _SEED_STEP * index,
                limits=limits,
                stops=stops,
                history=history,
                method=method,
                options=options,
                stationary=self._whole.stationary if stationary is None else bool(stationary),
            )

        parts = [(name, job(part, index)) for index, (name, part) in enumerate(self._parts)]
        life, lives = life_and_parts(replace(job(self._whole, 0), factor=factor), parts, confidence)
        if len(parts) == 1:
            return life
        return replace(life, parts=tuple(zip([name for name, _ in parts], lives, strict=True)))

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
