"""Rebuild a time history from counted cycles, so that the result of any extrapolation can drive a rig."""

import warnings
from typing import Any

import numpy as np

from loadspec import draw
from loadspec.base import checks
from loadspec.base.errors import LoadspecWarning, quietly
from loadspec.base.words import number, percent, quantity
from loadspec.bench import pacing
from loadspec.bench.drive import Drive, leads_share, with_leads
from loadspec.bench.rounding import round_numbers
from loadspec.counting.cycles import Cycles, require_cycles
from loadspec.counting.matrices import Matrix
from loadspec.counting.rainflow import rainflow
from loadspec.counting.sequence import random_sequence, whole_cycles
from loadspec.fatigue.damage import damage_ratio
from loadspec.signal.channel import Channel, Finding
from loadspec.signal.result import Result

_BLOCK = 200_000  # A random block holds about this many cycles, unless the largest cycle would then occur too often.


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
    Ni et al.; :doc:`/book/manual/methods`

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
        severity: Any = "warning" if abs(ratio - 1) > 0.01 else "note"
        points.findings += (Finding("rounding", message, severity, damage_ratio=ratio),)
    if len(added):
        share, (low, high) = damage_ratio(added, whole, slope), added.extremes
        message = (
            f"No cycle spans all the others, so one from {number(low)} to {quantity(high, cycles.unit)} was added "
            f"to join them. It adds {percent(share)} to the damage."
        )
        points.findings += (Finding("joined", message, "warning" if share > 0.01 else "note", 1, 1 + share),)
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

    Every block holds the largest cycle.
    """
    low, high = cycles.extremes
    spanning_share = damage_ratio(Cycles(np.array([low]), np.array([high]), np.ones(1)), cycles, slope)
    repeats = round_numbers(min(cycles.total / _BLOCK * 2, 0.005 / spanning_share))[0]
    added, given_up, findings = leads_share(np.array([low, high]), 1, cycles, slope)
    with quietly():
        points: Any = reconstruct(cycles.scaled((1 - given_up) / repeats), seed, slope)
        # If no cycle spans all the others, the block gets one more. The other cycles then make up for its damage.
        excess = damage_ratio(rainflow(points, "repeat").scaled(repeats), cycles, slope) - (1 - given_up)
        if 0.01 < excess < 0.1:
            points = reconstruct(cycles.scaled((1 - given_up - excess) / repeats), seed, slope)
    # The block starts near the median load, because a rig should not start at the highest peak of the test.
    loop = np.roll(points[:-1], -int(np.abs(points[:-1] - np.median(points)).argmin()))
    block = Channel(name, cycles.unit, np.append(loop, loop[0]), findings=(*points.findings, *findings))
    ratio = damage_ratio(rainflow(block, "repeat").scaled(repeats), cycles, slope) + added
    channel, frame = pacing.in_frames(block, np.full(loop.size, 0.5 / frequency), frequency, rate, max_rate)
    return with_leads([Drive(channel, repeats, ratio, frame)])[0]
