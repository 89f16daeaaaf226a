"""Kernels of four shapes on the from-to plane (Ni)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from loadspec.base import checks
from loadspec.base.checks import Floats
from loadspec.counting.cycles import Cycles
from loadspec.counting.matrices import from_to_matrix
from loadspec.extrapolation.job import Job, Outcome
from loadspec.extrapolation.methods.kernel.kernels import Kernels, deviation, resolution
from loadspec.extrapolation.sampling import GATE, fit_and_draw

SHAPES = ("circular", "range", "mean", "product")
SCALES = (0.25, 0.4, 0.63, 1.0)  # of the rule of thumb, which is too wide for two mirrored clouds
STRETCH = 2.0  # an ellipse's length over its width
_TO_SIGNED = np.array([[-0.5, 0.5], [0.5, 0.5]])  # (from, to) to (signed amplitude, mean)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FromToKernels(Kernels):
    """Kernels with one `covariance` in (from, to). `scores` are each shape's held-out log-likelihood."""

    shape: str
    covariance: Floats
    scores: dict[str, float]


def covariance(shape: str, start_width: float, end_width: float) -> Floats:
    """The kernel's covariance in (from, to). All four shapes have the same area.

    "range" is stretched across the from = to diagonal and "mean" along it; "product" has a width
    of its own for each end.
    """
    if checks.one_of("shape", shape, SHAPES) == "product":
        return np.diag([start_width**2, end_width**2])
    along = {"circular": 1.0, "range": 1 / STRETCH, "mean": STRETCH}[shape]
    own, shared = (along + 1 / along) / 2, (along - 1 / along) / 2
    return start_width * end_width * np.array([[own, shared], [shared, own]])


def held_out_scores(cycles: Cycles, covariances: list[Floats]) -> Floats:
    """The mean log-density of cycles under the kernels of all the others, for each covariance.

    Up to 300 cycles are held out in turn against up to 2,000; more would not change the ranking.
    """
    # Evenly through the sorted cycles, then shuffled: no seed is needed, and none has a say.
    size = int(np.clip(cycles.total, 2, 2000))
    rows = np.searchsorted(np.cumsum(cycles.count), (np.arange(size) + 0.5) * cycles.total / size)
    points = np.column_stack([cycles.start, cycles.end])[np.random.default_rng(0).permutation(rows)]
    d_start, d_end = (axis[:300, None] - axis for axis in points.T)
    scores = []
    for matrix in covariances:
        a, b, _, c = np.linalg.inv(matrix).flat
        exponent = (-0.5 * (a * d_start**2 + 2 * b * d_start * d_end + c * d_end**2)).astype(np.float32)
        np.fill_diagonal(exponent, -np.inf)
        # One far outlier must not decide: beyond five standard deviations a miss is a miss.
        log_sum = np.maximum(logsumexp(np.maximum(exponent, -80), axis=1), -12.5)
        scores.append(log_sum.mean() - np.log((size - 1) * 2 * np.pi) - np.linalg.slogdet(matrix)[1] / 2)
    return np.array(scores)


def fit(cycles: Cycles, shape: str = "auto", bins: int | None = None) -> FromToKernels:
    """Size, and shape unless it is named, by held-out likelihood. `bins` first bins the cycles, as Ni does."""
    checks.one_of("shape", shape, ("auto", *SHAPES))
    cycles = (cycles if bins is None else from_to_matrix(cycles, bins).to_cycles()).merged()
    # Narrower than the lattice, a kernel would be rewarded for sitting on it.
    floor = 0.5 * resolution(cycles)
    spreads = np.array([deviation(ends, cycles.count) for ends in (cycles.start, cycles.end)])

    def sized(shape: str, scale: float, number: float) -> Floats:
        return covariance(shape, *np.maximum(scale * spreads * number ** (-1 / 6), floor))

    tried = [(name, scale) for name in SHAPES if shape in ("auto", name) for scale in SCALES]
    scores = held_out_scores(cycles, [sized(*pair, min(cycles.total, 2000)) for pair in tried])
    best, scale = tried[int(scores.argmax())]
    matrix = sized(best, scale, cycles.total)
    signed = _TO_SIGNED @ matrix @ _TO_SIGNED.T
    widths = np.sqrt(np.diag(signed))
    return FromToKernels(
        cycles,
        np.full(len(cycles), widths[0]),
        np.full(len(cycles), widths[1]),
        float(np.clip(signed[0, 1] / widths.prod(), -0.999999, 0.999999)),
        shape=best,
        covariance=matrix,
        scores={
            name: float(row.max())
            for (name, _), row in zip(tried[:: len(SCALES)], scores.reshape(-1, len(SCALES)), strict=True)
        },
    )


def extrapolate(job: Job, gate: float = GATE, shape: str = "auto", bins: int | None = None) -> Outcome:
    """Draw the life from `fit`."""
    return fit_and_draw(job, gate, lambda cycles: fit(cycles, shape, bins))
