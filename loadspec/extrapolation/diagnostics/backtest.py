"""Test the extrapolation methods on the user's own record: fit each on one part, and let it predict the rest."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from loadspec import draw
from loadspec.base import checks
from loadspec.base.checks import Floats
from loadspec.base.errors import LoadspecError, quietly
from loadspec.base.kernels import in_parallel
from loadspec.base.names import METHODS, Method
from loadspec.base.words import span
from loadspec.conditioning.inspection import Limits
from loadspec.conditioning.saturation import Extremes, end_stops
from loadspec.counting.large_cycles import working_counts
from loadspec.counting.rainflow import rainflow, rainflow_positions
from loadspec.extrapolation.fitting import fit_life
from loadspec.extrapolation.job import Job, bounds
from loadspec.fatigue.damage import pseudo_damage
from loadspec.signal.channel import Finding, Signal, finite_channel
from loadspec.signal.result import Result

LONGEST = 400_000  # The backtest uses only so many samples from the start of a record.


@dataclass(frozen=True)
class Trial:
    """The result of one method on one part of the record.

    `max_amplitude` and `damage` are the predicted value divided by the true value. For the method "auto", `held` says
    whether each of the two intervals contained the true value.
    """

    method: str
    part: int
    max_amplitude: float
    damage: float
    held: tuple[bool, bool] | None = None


class Backtest(Result, list[Trial]):
    """The list of all trials of a backtest.

    Each trial has a `method` and a `part`. Its `max_amplitude` and `damage` are the predicted value divided by the true
    value.
    """

    @property
    def findings(self) -> list[Finding]:
        """A list with a warning if an interval of "auto" missed the true value in most parts. Otherwise the list is empty."""
        held = [trial.held for trial in self if trial.held]
        names = ("largest amplitude", "damage")
        misses = {name: sum(not pair[number] for pair in held) for number, name in enumerate(names)}
        failed = [f"the {name} in {times}" for name, times in misses.items() if times > len(held) / 2]
        if not failed:
            return []
        message = (
            f"The backtest failed. Each of {len(held)} parts of the record predicted the rest, and the interval missed "
            f"{' and '.join(failed)} of them. The parts differ so much that the life may differ from the record too. "
            "Measure more runs, and check that they hold each kind of use in its right share. If you gave --stationary, "
            "leave it out."
        )
        return [Finding("backtest-failed", message, "warning")]

    def _facts(self) -> dict[str, str]:
        return {"Trials": str(len(self)), "Methods": str(len({trial.method for trial in self}))}

    def _columns(self) -> dict[str, Any]:
        keys = ("method", "part", "max_amplitude", "damage")
        return {key: [getattr(trial, key) for trial in self] for key in keys}

    def _listing(self) -> list[dict[str, Any]]:
        """Return a row for each method, with its mean |ln(predicted / true)| and its lowest and highest ratio."""
        rows = []
        for method in dict.fromkeys(trial.method for trial in self):
            trials = [trial for trial in self if trial.method == method]
            row: dict[str, Any] = {"Method": method, "Parts": len(trials)}
            for key, title in (("max_amplitude", "Largest amplitude"), ("damage", "Damage")):
                ratios = np.array([getattr(trial, key) for trial in trials])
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
    """Cut the samples into parts with equal numbers of cycles. The small cycles of idling are not counted."""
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
    """Test the extrapolation methods on one record: each part of the record in turn predicts all the other parts.

    Parameters
    ----------
    signal : Channel, Series or array_like
        A cleaned load history. Only its first 400,000 samples are used.
    slope : float
        Slope k of the S-N curve, N ∝ amplitude^-k.
    limits : (float or None, float or None), optional
        The lowest and the highest load that is physically possible, in the unit of the load.
    parts : int
        Number of parts into which the record is cut. The parts hold equal numbers of cycles, without the cycles of
        idling.
    methods : list of str
        Names of the methods to test, as in `extrapolate`. The default is all methods.
    stationary : bool
        Whether the life holds only the kind of use that was measured. See `extrapolate`.

    Returns
    -------
    Backtest
        One trial for each method and part, with the predicted values divided by the true values. A trial is missing
        where a method cannot fit a part. The `findings` hold a warning if the backtest failed.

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
    return _run_trials(_trial_function(signal, slope, limits, parts, methods, stationary), range(parts))


def backtest_warning(signal: Signal, slope: float, limits: Limits | None, stationary: bool) -> list[Finding]:
    """Test the method "auto" on four parts of the record, and return a list with a warning if it fails, or an empty list.

    Each part predicts the other three. If the intervals of the first two parts contain the true values, the test can no
    longer fail, so the other two parts are skipped.
    """
    try_part = _trial_function(signal, slope, limits, 4, ["auto"], stationary)
    first = _run_trials(try_part, (0, 1))
    if [trial.held for trial in first] == [(True, True)] * 2:
        return []
    return Backtest([*first, *_run_trials(try_part, (2, 3))]).findings


def _run_trials(try_part: Callable[[int], list[Trial]], parts: Iterable[int]) -> Backtest:
    with quietly():
        return Backtest(trial for trials in in_parallel(try_part, parts) for trial in trials)


def _trial_function(
    signal: Signal, slope: float, limits: Limits | None, parts: int, methods: Sequence[str], stationary: bool
) -> Callable[[int], list[Trial]]:
    """Return a function that takes the number of a part, predicts the rest of the record from it, and returns the trials."""
    pieces = _working_parts(finite_channel(signal).values[:LONGEST], parts)

    def try_part(part: int) -> list[Trial]:
        # The rest keeps its order. It starts after this part, and continues from the start of the record.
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
                amplitudes, damages = life.max_amplitude_interval, life.damage_interval
                held = amplitudes[0] <= truth[0] <= amplitudes[1], damages[0] <= truth[1] <= damages[1]
            found.append(Trial(method, part + 1, life.max_amplitude / truth[0], life.damage / truth[1], held))
        return found

    return try_part
