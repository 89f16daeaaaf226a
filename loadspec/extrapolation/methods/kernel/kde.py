"""The method "kde", a kernel density estimate with one bandwidth for the amplitudes and one for the means."""

import numpy as np

from loadspec.base import checks
from loadspec.base.checks import Floats
from loadspec.counting.cycles import Cycles
from loadspec.extrapolation.job import Job, Outcome
from loadspec.extrapolation.methods.kernel.kernels import Kernels, deviation, least_bandwidth
from loadspec.extrapolation.sampling import GATE, fit_and_draw

RULES = ("normal", "robust")


def rule_of_thumb(values: Floats, count: Floats, rule: str = "normal") -> float:
    """Return a bandwidth for values that each occur `count` times.

    The rule "normal" is σ n^(-1/6) (Ma, Eq. 4). The rule "robust" is 0.9 min(σ, IQR/1.34) n^(-1/5) (Zhang).
    """
    sigma, n = deviation(values, count), float(count.sum())
    if checks.one_of("bandwidth rule", rule, RULES) == "normal":
        return sigma * n ** (-1 / 6)
    order = np.argsort(values)
    last = np.cumsum(count[order]) - 1
    # Each value stands at the ranks of its first and last occurrence, as in the expanded sample.
    ranks = np.column_stack([np.minimum(last - count[order] + 1, last), last]).ravel()
    quartile_ranks = np.array([0.25, 0.75]) * (n - 1)
    low, high = np.interp(quartile_ranks, np.maximum.accumulate(ranks), np.repeat(values[order], 2))
    # Quantised data can have no interquartile range at all.
    return 0.9 * (min(sigma, (high - low) / 1.34) or sigma) * n ** (-1 / 5)


def fit(cycles: Cycles, rule: str = "normal") -> Kernels:
    """Return a kernel density estimate that puts a Gaussian distribution of the same size around each cycle."""
    cycles = cycles.merged()
    floor = least_bandwidth(cycles)
    widths = (max(rule_of_thumb(axis, cycles.count, rule), floor) for axis in (cycles.amplitude, cycles.mean))
    return Kernels(cycles, np.full(len(cycles), next(widths)), np.full(len(cycles), next(widths)))


def extrapolate(job: Job, gate: float = GATE, rule: str = "normal") -> Outcome:
    """Fit a kernel density estimate with fixed bandwidths to the large cycles, and sample the lifetime spectrum from it.

    Cycles below `gate` times the largest amplitude are only repeated.
    """
    return fit_and_draw(job, gate, lambda cycles: fit(cycles, rule))
