"""Every method tried on the user's own record: fitted on one part, it predicts the rest."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from loadspec.channel import finite_channel
from loadspec.counting.rainflow import rainflow
from loadspec.errors import LoadspecError, quietly
from loadspec.extrapolation.interface import count, fit_life
from loadspec.extrapolation.job import Job, bounds
from loadspec.extrapolation.names import METHODS
from loadspec.fatigue.damage import pseudo_damage

LONGEST = 400_000  # samples; of a longer record only the start is used


@dataclass(frozen=True)
class Trial:
    """One method on one part: predicted over true. For `auto`, also whether each interval held the truth."""

    method: str
    part: int
    max_amplitude: float
    damage: float
    held: tuple[bool, bool] | None = None


def backtest(
    signal: Any, slope: float = 5, limits: Any = None, parts: int = 4, methods: Sequence[str] = tuple(METHODS)
) -> list[Trial]:
    """Each of so many parts in turn predicts the others. A method that cannot fit a part has no trial there."""
    values, trials = finite_channel(signal).values[:LONGEST], []
    pieces = np.array_split(values, parts)
    for part, piece in enumerate(pieces):
        # The rest is taken in its own order, from the end of this part round to its start.
        rest, counted = rainflow(np.concatenate(pieces[part + 1 :] + pieces[:part]), "repeat"), count(piece)
        known = counted.stops, counted.history, counted.positions
        truth = rest.max_amplitude, pseudo_damage(rest, slope)
        for method in methods if truth[1] else ():
            try:
                with quietly():
                    job = Job(
                        counted.cycles, values.size / max(piece.size, 1) - 1, slope, 0, bounds(limits), *known
                    )
                    life = fit_life(replace(job, method=method))
            except LoadspecError:
                continue
            held = None
            if method == "auto":
                (a, b), (c, d) = life.max_amplitude_interval, life.damage_interval
                held = a <= truth[0] <= b, c <= truth[1] <= d
            trials.append(
                Trial(method, part + 1, life.max_amplitude / truth[0], life.damage / truth[1], held)
            )
    return trials
