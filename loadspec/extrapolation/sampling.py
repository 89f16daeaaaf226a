"""Sample the cycles of a life from a fitted distribution. The computing time does not grow with the length of the life."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from loadspec.base import checks
from loadspec.base.checks import Floats
from loadspec.base.words import counted, percent, quantity
from loadspec.counting.cycles import Cycles, superpose
from loadspec.extrapolation.job import Job, Outcome, TooFewCycles
from loadspec.fatigue.damage import damage_ratio
from loadspec.signal.channel import Finding

INDIVIDUAL = 5_000  # So many of the largest cycles each get a row of their own.
GROUPS = 25_000  # So many rows stand for all the other cycles.
GATE = 0.1  # By default, cycles below this share of the largest amplitude are not fitted.
FEWEST = 10  # A fit needs at least so many cycles.
FEW = 50  # A fit to fewer cycles than this gets a warning.
_STEADY = 20  # So many of the largest cycles get a typical mean.


class CycleModel(Protocol):
    """A probability distribution of cycles, from which a lifetime spectrum can be sampled."""

    def amplitude_at(self, exceedance: Floats) -> Floats:
        """Return the amplitudes that are exceeded by these shares of all cycles."""

    def complete(self, amplitude: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return a random mean load and a direction (1 for rising, -1 for falling) for each amplitude."""


def ranks(total: float, rng: np.random.Generator, random: bool = False) -> tuple[Floats, Floats]:
    """Return exceedance probabilities for `total` cycles, largest cycle first, and the number of cycles at each.

    Each of the largest cycles gets the median probability for its rank. So the top of the spectrum is that of a typical
    life, and it does not change with the seed. The other cycles are put into groups, with one random probability for each
    group. With `random`, the probabilities are distributed like `total` sorted, independent random numbers.
    """
    single = int(total) if total <= INDIVIDUAL + GROUPS else INDIVIDUAL
    edges = np.array([single, total])
    if total - single >= 1:
        edges = np.append(np.unique(np.floor(np.geomspace(single, total, GROUPS + 1)[1:-1])), total)
        edges = np.append(single, edges[edges > single])
    count = np.diff(edges)
    if random:
        count = np.append(np.ones(single), count[count > 0])
        # The gaps between sorted uniform draws are exponential, so their sum over a stratum has a gamma distribution.
        gaps = rng.gamma(np.append(count, 1))
        inside = np.append(np.zeros(single), rng.random(count.size - single))
        return (np.cumsum(gaps[:-1]) - inside * gaps[:-1]) / gaps.sum(), count
    within = (edges[:-1] + rng.random(count.size) * count)[count > 0] / total
    medians = (np.arange(1, single + 1) - 0.307) / (total + 0.386)
    return np.append(medians, within), np.append(np.ones(single), count[count > 0])


def draw(
    model: CycleModel, total: float, rng: np.random.Generator, unit: str = "", random: bool = False
) -> Cycles:
    """Sample `total` cycles from the fitted distribution `model`, and return them in at most 30,000 rows."""
    exceedance, count = ranks(total, rng, random)
    amplitude = model.amplitude_at(exceedance)
    if random:
        mean, direction = model.complete(amplitude, rng)
    else:
        mean, direction = model.complete(np.append(amplitude, np.repeat(amplitude[:_STEADY], 51)), rng)
        # The few largest cycles set the highest test levels, so each gets the median of 51 random means.
        typical = np.median(mean[amplitude.size :].reshape(-1, 51), axis=1)
        mean, direction = np.append(typical, mean[typical.size : amplitude.size]), direction[: amplitude.size]
    return Cycles(mean - direction * amplitude, mean + direction * amplitude, count, unit=unit)


def invert(amplitudes: Floats, survival: Floats, exceedance: Floats) -> Floats:
    """Return the amplitudes at these exceedance probabilities, from a survival function on a grid of rising amplitudes."""
    depth = np.maximum.accumulate(-np.log(np.clip(survival, 1e-300, 1)))
    return np.interp(-np.log(np.maximum(exceedance, 1e-300)), depth, amplitudes)


def split_at_gate(cycles: Cycles, gate: float = GATE) -> tuple[Cycles, Cycles]:
    """Split the cycles at `gate` times the largest amplitude. Return the small cycles, and the large ones that are fitted."""
    large = (cycles.amplitude >= checks.share("gate", gate) * cycles.max_amplitude) & (cycles.count > 0)
    return cycles[~large], cycles[large]


def can_fit(cycles: Cycles, gate: float = GATE) -> bool:
    """Return whether enough cycles are larger than `gate` times the largest amplitude to fit a distribution to them."""
    return split_at_gate(cycles, gate)[1].total >= FEWEST


def fit_and_draw(job: Job, gate: float, fit: Callable[[Cycles], CycleModel]) -> Outcome:
    """Fit a distribution to the large cycles, and sample their lifetime spectrum from it.

    Cycles below `gate` times the largest amplitude are only repeated.
    """
    small, large = split_at_gate(job.cycles, gate)
    above = f"{counted(large.total, 'cycle')} above the gate of {quantity(gate * large.max_amplitude, large.unit)}"
    if not gate:
        above = counted(large.total, "cycle")
    if large.total < FEWEST:
        raise TooFewCycles(
            f"The record has {above}: too few cycles to fit, which needs {FEWEST}. "
            "Measure for longer, lower the gate, or use the method 'linear'."
        )
    findings = []
    if large.total < FEW:
        findings.append(
            Finding(
                "few-cycles", f"The distribution was fitted to only {above}, so it is uncertain.", "warning"
            )
        )
    if small.total:
        message = (
            f"Fitted a distribution to {above}. The {counted(small.total, 'smaller cycle')}, with "
            f"{percent(damage_ratio(small, job.cycles, job.slope))} of the damage, are repeated without change."
        )
        findings.append(Finding("fit-gate", message))
    model = job.model or fit(large)
    drawn = draw(model, large.total * job.factor, job.rng, large.unit, job.random)
    return Outcome(superpose([drawn, small.scaled(job.factor)]), model, tuple(findings))
