"""Every method tried on the user's own record: fitted on one part, it predicts the rest."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from loadspec import checks
from loadspec.channel import Signal, finite_channel
from loadspec.conditioning.inspection import Limits
from loadspec.counting.rainflow import rainflow
from loadspec.display import Result
from loadspec.errors import LoadspecError, quietly
from loadspec.extrapolation.fitting import fit_life
from loadspec.extrapolation.interface import count
from loadspec.extrapolation.job import Job, bounds
from loadspec.extrapolation.names import METHODS, Method
from loadspec.fatigue.damage import pseudo_damage
from loadspec.kernels import in_parallel
from loadspec.words import span

LONGEST = 400_000  # samples; of a longer record only the start is used


@dataclass(frozen=True)
class Trial:
    """One method on one part: predicted over true. For `auto`, also whether each interval held the truth."""

    method: str
    part: int
    max_amplitude: float
    damage: float
    held: tuple[bool, bool] | None = None


class Backtest(Result, list[Trial]):
    """A list of trials. Each has its `method` and `part`, and the `max_amplitude` and `damage` predicted over true."""

    def _facts(self) -> dict[str, str]:
        return {"Trials": str(len(self)), "Methods": str(len({trial.method for trial in self}))}

    def _columns(self) -> dict[str, Any]:
        return {
            key: [getattr(trial, key) for trial in self]
            for key in ("method", "part", "max_amplitude", "damage")
        }

    def _listing(self) -> list[dict[str, Any]]:
        """Each method's mean |ln(predicted / true)|, and the least and greatest ratio."""
        rows = []
        for method in dict.fromkeys(trial.method for trial in self):
            own = [trial for trial in self if trial.method == method]
            row: dict[str, Any] = {"Method": method, "Parts": len(own)}
            for key, title in (("max_amplitude", "Largest amplitude"), ("damage", "Damage")):
                ratios = np.array([getattr(trial, key) for trial in own])
                row[f"{title}: error"] = f"{np.abs(np.log(ratios)).mean():.2f}"
                row[f"{title}: predicted / true"] = span(ratios, 2)
            rows.append(row)
        return rows


def backtest(
    signal: Signal,
    slope: float = 5,
    limits: Limits | None = None,
    parts: int = 4,
    methods: Sequence[Method] = tuple(METHODS),
) -> Backtest:
    """Try the methods on a record itself: each part in turn predicts the others.

    Parameters
    ----------
    signal : Channel, Series or array_like
        A cleaned history. Only its first 400,000 samples are used.
    slope : float
        Of the S-N curve.
    limits : (float or None, float or None), optional
        The lowest and highest load that is physically possible, in the load's unit.
    parts : int
        How many equal parts it is cut into.
    methods : list of str
        As in `extrapolate`; all of them unless given.

    Returns
    -------
    Backtest
        A trial for each method and part, as predicted over true. A method that cannot fit a part has none
        there.

    References
    ----------
    :doc:`/notebooks/chain/validate`

    Examples
    --------
    >>> from loadspec.examples import simulated
    >>> len(backtest(simulated("road", minutes=2), methods=["auto", "linear"]))
    8
    """
    values = finite_channel(signal).values[:LONGEST]
    methods = [checks.one_of("method", method, METHODS) for method in methods]
    slope, pieces = checks.positive("slope", slope), np.array_split(values, checks.whole("parts", parts, 2))

    def of_part(part: int) -> list[Trial]:
        # The rest is taken in its own order, from the end of this part round to its start.
        rest = rainflow(np.concatenate(pieces[part + 1 :] + pieces[:part]), "repeat")
        counted, truth = count(pieces[part]), (rest.max_amplitude, pseudo_damage(rest, slope))
        known, found = (counted.stops, counted.history, counted.positions), []
        for method in methods if truth[1] else ():
            try:
                job = Job(
                    counted.cycles,
                    values.size / max(pieces[part].size, 1) - 1,
                    slope,
                    0,
                    bounds(limits),
                    *known,
                )
                life = fit_life(replace(job, method=method))
            except LoadspecError:
                continue
            held = None
            if method == "auto":
                (a, b), (c, d) = life.max_amplitude_interval, life.damage_interval
                held = a <= truth[0] <= b, c <= truth[1] <= d
            found.append(Trial(method, part + 1, life.max_amplitude / truth[0], life.damage / truth[1], held))
        return found

    with quietly():
        return Backtest(trial for own in in_parallel(of_part, range(len(pieces))) for trial in own)
