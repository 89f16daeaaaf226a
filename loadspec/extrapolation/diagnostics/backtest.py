"""Every method tried on the user's own record: fitted on one part, it predicts the rest."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from loadspec import draw
from loadspec.base import checks
from loadspec.base.checks import Floats
from loadspec.base.errors import LoadspecError, quietly
from loadspec.base.kernels import in_parallel
from loadspec.base.words import span
from loadspec.conditioning.inspection import Limits
from loadspec.conditioning.saturation import Extremes, end_stops
from loadspec.counting.large_cycles import working_counts
from loadspec.counting.rainflow import rainflow, rainflow_positions
from loadspec.extrapolation.fitting import fit_life
from loadspec.extrapolation.job import Job, bounds
from loadspec.extrapolation.names import METHODS, Method
from loadspec.fatigue.damage import pseudo_damage
from loadspec.signal.channel import Finding, Signal, finite_channel
from loadspec.signal.result import Result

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

    @property
    def findings(self) -> list[Finding]:
        """A warning if the backtest has failed, which means that an interval of `auto` missed in most parts."""
        held = [trial.held for trial in self if trial.held]
        names = ("largest amplitude", "damage")
        misses = {name: sum(not pair[number] for pair in held) for number, name in enumerate(names)}
        failed = [f"the {name} in {times}" for name, times in misses.items() if times > len(held) / 2]
        if not failed:
            return []
        message = (
            f"The backtest failed. Each of {len(held)} parts of the record predicted the rest, and the interval missed "
            f"{' and '.join(failed)} of them. The parts differ so much that the life may differ from the record too. "
            "Measure more runs, and check that they hold each kind of use in its right share."
        )
        return [Finding("backtest-failed", message, "warning")]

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

    def _draw(self, axes: draw.Axes, kind: str = "damage", **style: Any) -> None:
        titles = {"damage": "Damage", "max_amplitude": "Largest amplitude"}
        checks.one_of("kind", kind, titles)
        axes.plot([getattr(trial, kind) for trial in self], [trial.method for trial in self], "o", **style)
        axes.axvline(1, color=draw.GREY, linestyle="--")
        axes.set(xscale="log", xlabel=f"{titles[kind]}, predicted over true")


def _working_parts(values: Floats, parts: int) -> list[Floats]:
    """Cut the samples into parts that hold equal amounts of work, so that no part is only idling."""
    cycles, first, second = rainflow_positions(values, "repeat")
    if not len(cycles):
        return np.array_split(values, parts)
    ends, counts = np.append(first, second), np.tile(working_counts(cycles), 2)
    work = np.cumsum(np.bincount(ends, counts, values.size))
    return np.split(values, np.searchsorted(work, work[-1] * np.arange(1, parts) / parts, "right"))


def backtest(
    signal: Signal,
    slope: float = 5,
    limits: Limits | None = None,
    parts: int = 4,
    methods: Sequence[Method] = tuple(METHODS),
    *,
    stationary: bool = False,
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
        How many parts it is cut into. They hold equally many cycles, not counting those of idling.
    methods : list of str
        As in `extrapolate`; all of them unless given.
    stationary : bool
        As in `extrapolate`.

    Returns
    -------
    Backtest
        A trial for each method and part, as predicted over true. A method that cannot fit a part has none
        there. Its `findings` hold a warning if the backtest has failed.

    References
    ----------
    :doc:`/notebooks/chain/validate`

    Examples
    --------
    >>> from loadspec.examples import simulated
    >>> len(backtest(simulated("road", minutes=2), methods=["auto", "linear"]))
    8
    """
    methods = [checks.one_of("method", method, METHODS) for method in methods]
    slope, parts = checks.positive("slope", slope), checks.whole("parts", parts, 2)
    return _tried(_trials(signal, slope, limits, parts, methods, stationary), range(parts))


def backtest_warning(signal: Signal, slope: float, limits: Limits | None, stationary: bool) -> list[Finding]:
    """Return the findings of the backtest of `auto`. If the first two of four parts hold, it cannot fail any more."""
    of_part = _trials(signal, slope, limits, 4, ["auto"], stationary)
    first = _tried(of_part, (0, 1))
    if [trial.held for trial in first] == [(True, True)] * 2:
        return []
    return Backtest([*first, *_tried(of_part, (2, 3))]).findings


def _tried(of_part: Callable[[int], list[Trial]], parts: Iterable[int]) -> Backtest:
    with quietly():
        return Backtest(trial for own in in_parallel(of_part, parts) for trial in own)


def _trials(
    signal: Signal, slope: float, limits: Limits | None, parts: int, methods: Sequence[str], stationary: bool
) -> Callable[[int], list[Trial]]:
    """Return the function that tries the methods on one part."""
    pieces = _working_parts(finite_channel(signal).values[:LONGEST], parts)

    def of_part(part: int) -> list[Trial]:
        # The rest is taken in its own order, from the end of this part round to its start.
        rest = rainflow(np.concatenate(pieces[part + 1 :] + pieces[:part]), "repeat")
        piece, truth = pieces[part], (rest.max_amplitude, pseudo_damage(rest, slope))
        if not truth[1] or piece.size < 2:
            return []
        cycles, *ends = rainflow_positions(piece, "repeat")
        positions, found = np.column_stack(ends) / piece.size, []
        stops = end_stops(cycles, [Extremes.of(piece)], positions)
        job = Job(cycles, parts - 1, slope, 0, bounds(limits), stops, piece, positions, stationary=stationary)
        for method in methods:
            try:
                life = fit_life(replace(job, method=method))
            except LoadspecError:
                continue
            held = None
            if method == "auto":
                (a, b), (c, d) = life.max_amplitude_interval, life.damage_interval
                held = a <= truth[0] <= b, c <= truth[1] <= d
            found.append(Trial(method, part + 1, life.max_amplitude / truth[0], life.damage / truth[1], held))
        return found

    return of_part
