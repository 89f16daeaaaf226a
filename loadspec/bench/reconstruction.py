"""Rebuild a time history from counted cycles, so that the result of any extrapolation can drive a rig."""

import warnings
from typing import Any

import numpy as np

from loadspec import draw
from loadspec.base import checks
from loadspec.base.errors import LoadspecWarning, quietly
from loadspec.base.words import number, percent, quantity
from loadspec.bench import pacing
from loadspec.bench.drive import MOST_GIVEN_UP, Drive, leads_share, with_leads
from loadspec.bench.rounding import round_numbers
from loadspec.counting.cycles import Cycles, require_cycles
from loadspec.counting.matrices import Matrix
from loadspec.counting.rainflow import rainflow
from loadspec.counting.sequence import random_sequence, whole_cycles
from loadspec.fatigue.damage import damage_ratio
from loadspec.signal.channel import Channel, Finding
from loadspec.signal.result import Result

_BLOCK = 200_000  # A random block holds about this many cycles, unless the largest cycle would then occur too often.
_TOLERANCE = 0.01  # Rounding or an added cycle may change the damage by this share without a warning.


class TurningPoints(np.ndarray, Result):
    """An array of turning points. Its `findings` say which cycles were rounded or added to make it."""

    findings: tuple[Finding, ...] = ()

    def _facts(self) -> dict[str, str]:
        return {"Points": f"{self.size:,}"}

    def _columns(self) -> dict[str, Any]:
        return {"load": np.asarray(self)}

    def _draw(self, axes: draw.Axes, **style: Any) -> None:
        Channel("Load", "", np.asarray(self))._draw(axes, **style)
        axes.set_xlabel("Turning point")


def reconstruct(cycles: Cycles | Matrix, seed: int = 0, slope: float = 5) -> TurningPoints:
    """Build a random sequence of turning points that has the given cycles. This is rainflow counting in reverse.

    If all counts are whole, counting the sequence as a repeated record returns the cycles exactly. If the cycles are
    the count of one record with half cycles, the sequence gets that record's residue. Counting it with half cycles then
    returns the cycles exactly. If no cycle spans all the others, such a cycle is added, and loadspec warns.

    Parameters
    ----------
    cycles : Cycles or Matrix
        The cycles to put in order. The cycles of a matrix lie at the centres of its cells.
    seed : int
        Seed of the random order.
    slope : float
        Slope k of the S-N curve. Any other fractions of cycles are rounded so that the damage at this slope is kept.

    Returns
    -------
    TurningPoints
        An array of loads in the unit of the cycles. Its `findings` say which cycles were rounded or added.

    References
    ----------
    Ni et al.; :doc:`/book/manual/drive_files`

    Examples
    --------
    >>> cycles = rainflow([0, 9, 2, 5, 1, 7, 0], "repeat")
    >>> sorted(rainflow(reconstruct(cycles), "repeat").range.tolist())
    [3.0, 6.0, 9.0]
    """
    cycles = require_cycles(cycles.to_cycles() if isinstance(cycles, Matrix) else cycles)
    rng = np.random.default_rng(checks.whole("seed", seed, 0))
    if cycles.max_amplitude == 0:
        return np.empty(0).view(TurningPoints)
    if _has_own_residue(cycles):
        return random_sequence(cycles[cycles.count != 0.5], rng, cycles.residue)[0].view(TurningPoints)
    whole = whole_cycles(cycles, slope)
    sequence, added = random_sequence(whole, rng)
    points = sequence.view(TurningPoints)
    if np.any(cycles.count % 1):
        ratio = damage_ratio(whole, cycles, slope)
        message = f"Rounding to whole cycles changed the damage by {percent(abs(ratio - 1))}."
        severity: Any = "warning" if abs(ratio - 1) > _TOLERANCE else "note"
        points.findings += (Finding("rounding", message, severity, damage_ratio=ratio),)
    if len(added):
        share, (low, high) = damage_ratio(added, whole, slope), added.extremes
        message = (
            f"No cycle spans all the others, so one from {number(low)} to {quantity(high, cycles.unit)} was added "
            f"to join them. It adds {percent(share)} to the damage."
        )
        severity = "warning" if share > _TOLERANCE else "note"
        points.findings += (Finding("joined", message, severity, 1, 1 + share),)
    for finding in points.findings:
        if finding.kind == "joined" or finding.severity == "warning":
            warnings.warn(finding.message, LoadspecWarning, stacklevel=2)
    return points


def _has_own_residue(cycles: Cycles) -> bool:
    """Return whether the only fractions of cycles are the half cycles of the stored residue."""
    half, residue = cycles.count == 0.5, cycles.residue
    same = np.array_equal(cycles.start[half], residue[:-1]) and np.array_equal(cycles.end[half], residue[1:])
    return bool(half.any() and same and not np.any(cycles.count[~half] % 1))


def random_drive(
    cycles: Cycles,
    frequency: float,
    rate: float | None = None,
    seed: int = 0,
    slope: float = 5,
    name: str = "drive",
    max_rate: float | None = None,
) -> Drive:
    """Return a drive signal that plays the cycles in random order, as one repeated block with ramps from and to zero load.

    Every block holds the largest cycle. If no cycle spans all the others, the block needs one extra cycle that does.
    Where that adds from 1% to 10% to the damage, the block gets fewer of the other cycles to make up for it.
    """
    low, high = cycles.extremes
    spanning_share = damage_ratio(Cycles(np.array([low]), np.array([high]), np.ones(1)), cycles, slope)
    repeats = round_numbers(min(cycles.total / _BLOCK * 2, 0.005 / spanning_share))[0]
    added, given_up, findings = leads_share(np.array([low, high]), 1, cycles, slope)

    def shuffled(share: float) -> tuple[Any, float]:
        """Return a block for this share of the cycles, and the damage of all its repeats divided by the intended damage."""
        with quietly():
            points = reconstruct(cycles.scaled(share / repeats), seed, slope)
        return points, damage_ratio(rainflow(points, "repeat").scaled(repeats), cycles, slope)

    wanted = 1 - given_up
    points, ratio = shuffled(wanted)
    if _TOLERANCE < (excess := ratio - wanted) < MOST_GIVEN_UP:
        points, ratio = shuffled(wanted - excess)
        message = (
            f"No cycle spans all the others, so each block gets one from {number(float(points.min()))} to "
            f"{quantity(float(points.max()), cycles.unit)} to join them. "
            "The block has fewer of the other cycles, which makes up for that damage."
        )
        made_up = Finding("joined", message, "note", 1, ratio / wanted)
        points.findings = tuple(made_up if found.kind == "joined" else found for found in points.findings)
    # The block starts near the median load, because a rig should not start at the highest peak of the test.
    loop = np.roll(points[:-1], -int(np.abs(points[:-1] - np.median(points)).argmin()))
    block = Channel(name, cycles.unit, np.append(loop, loop[0]), findings=(*points.findings, *findings))
    channel, frame = pacing.in_frames(block, np.full(loop.size, 0.5 / frequency), frequency, rate, max_rate)
    return with_leads([Drive(channel, repeats, ratio + added, frame)])[0]
