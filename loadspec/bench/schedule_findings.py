"""What speaks against a schedule."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from loadspec.base.words import listing, number, percent, quantity
from loadspec.bench.laps import Problem
from loadspec.signal.channel import Finding

_REACH = 0.15  # by which the largest amplitudes may differ, as in a comparison of two results


def _named(schedule: Any, flags: np.ndarray) -> str:
    """Some directions or bands of them: the channels themselves, and then the furthest out."""
    ratios, labels, bands = schedule._reached, schedule.target.labels, schedule.band_edges.shape[1]

    def rank(at: list[int]) -> tuple[bool, float]:
        return at[0] >= len(schedule.target.names), -abs(np.log(max(ratios[tuple(at)], 1e-300)))

    names = [
        f"{labels[row]}{f' in band {band + 1} of {bands}' * (bands > 1 and band < bands)} ({number(ratios[row, band], 2)})"
        for row, band in sorted(np.argwhere(flags).tolist(), key=rank)
    ]
    return listing(names, 4)


def mismatch(schedule: Any, problem: Problem) -> Iterator[Finding]:
    """Where a schedule misses its bounds, why, and what no track supplies."""
    if schedule.matched:
        return
    (low, high), ratios = schedule.ratios, schedule._reached
    said = [f"No schedule keeps every damage ratio from {low:g} to {high:g}. This is the nearest."]
    for words, flags in (("Too little", schedule._too_little), ("Too much", schedule._too_much)):
        if flags.any():
            said.append(f"{words}: {_named(schedule, flags)}.")
    unbounded = replace(problem, fewest=0 * problem.fewest, most=np.full(problem.most.size, np.inf))
    if problem.shortest(whole=False) is not None:
        said.append("Whole laps are too coarse for this life. Use shorter laps, or wider ratios.")
    elif unbounded.shortest(whole=False) is not None:
        said.append("Without the bounds on the laps, the tracks could supply it.")
    yield Finding("no-match", " ".join(said), "warning")
    lacking = np.zeros(ratios.shape, bool)
    lacking[np.isfinite(ratios)] = problem.unsupplied(schedule._too_little[np.isfinite(ratios)])
    if lacking.any():
        message = (
            f"No track supplies {_named(schedule, lacking)}: any mix that did enough there would do too much elsewhere. "
            "Add a track that loads the part that way."
        )
        yield Finding("unsupplied", message, "warning", int(lacking.sum()))


def other_loads(schedule: Any) -> Iterator[Finding]:
    """Where equal damage comes from other loads than the target's."""
    for row in schedule.largest_loads():
        ours, theirs = row["max_amplitude"], row["target_max_amplitude"]
        if theirs and abs(ours / theirs - 1) > _REACH:
            risk = (
                "break the part in a way that service would not"
                if ours > theirs
                else "miss what an overload does"
            )
            message = (
                f"The largest amplitude of {row['channel']!r} is {quantity(ours, row['unit'], 3)}, "
                f"{percent(abs(ours / theirs - 1))} {'above' if ours > theirs else 'below'} the target's measured "
                f"{number(theirs, 3)}. The test may {risk}."
            )
            yield Finding("largest-amplitude", message, "warning")
        elif ours and not theirs:
            message = f"The tracks move {row['channel']!r} by up to ±{quantity(ours, row['unit'], 3)}, and the target not at all."
            yield Finding("idle-direction", f"{message} No bound holds for it.", "warning")
    if (faster := schedule.acceleration) and faster < 1:
        message = f"The schedule takes {number(1 / faster, 3)} times as long as the life. The tracks are milder than the target."
        yield Finding("slower-than-life", message, "warning")
    done = sum(laps * schedule.tracks[name].damage for name, laps in schedule.repeats.items())
    idle = (schedule.target.damage == 0) & (done > 0.01 * schedule.factor * schedule.target.damage.max())
    idle[: len(schedule.target.names)] = False  # those are named above
    if idle.any():
        names = listing([label for label, flag in zip(schedule.target.labels, idle, strict=True) if flag], 4)
        yield Finding(
            "idle-direction", f"The tracks load {names}, where the target has no damage at all.", "warning"
        )
