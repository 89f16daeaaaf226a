"""The method "from-to-kde", a kernel density estimate of the loads at which cycles start and end (Ni et al.).

A kernel is a small Gaussian distribution around one measured cycle. Here it has one of four shapes.
"""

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
# These multiples of the rule of thumb are tried. The rule itself is too wide for the two mirrored clouds of cycles.
SCALES = (0.25, 0.4, 0.63, 1.0)
STRETCH = 2.0  # An elliptic kernel is this many times as long as it is wide.
_TO_SIGNED = np.array([[-0.5, 0.5], [0.5, 0.5]])  # This maps (from, to) to (signed amplitude, mean).


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FromToKernels(Kernels):
    """A kernel density estimate on the from-to plane, in which all kernels have the same `shape` and `covariance`.

    `scores` gives, for each shape that was tried, the best log-likelihood of cycles that were left out of the fit.
    """

    shape: str
    covariance: Floats
    scores: dict[str, float]


def covariance(shape: str, start_width: float, end_width: float) -> Floats:
    """Return the covariance matrix of a kernel in the coordinates (from, to). All four shapes have the same area.

    The shape "range" is stretched across the diagonal from = to, and "mean" is stretched along it. The shape "product"
    has a separate width for each end of the cycle.
    """
    if checks.one_of("shape", shape, SHAPES) == "product":
        return np.diag([start_width**2, end_width**2])
    along = {"circular": 1.0, "range": 1 / STRETCH, "mean": STRETCH}[shape]
    diagonal, off_diagonal = (along + 1 / along) / 2, (along - 1 / along) / 2
    return start_width * end_width * np.array([[diagonal, off_diagonal], [off_diagonal, diagonal]])


def held_out_scores(cycles: Cycles, covariances: list[Floats]) -> Floats:
    """Score each kernel covariance by how well it predicts a cycle from all the other cycles (cross-validation).

    The score is the mean log-density at the cycles that are left out.
    Up to 300 cycles are left out in turn, from a sample of up to 2,000 cycles. More would not change the ranking.
    """
    # The sample is spread evenly over the sorted cycles, and shuffled in a fixed way. The user's seed has no effect on it.
    size = int(np.clip(cycles.total, 2, 2000))
    rows = np.searchsorted(np.cumsum(cycles.count), (np.arange(size) + 0.5) * cycles.total / size)
    points = np.column_stack([cycles.start, cycles.end])[np.random.default_rng(0).permutation(rows)]
    d_start, d_end = (axis[:300, None] - axis for axis in points.T)
    scores = []
    for matrix in covariances:
        a, b, _, c = np.linalg.inv(matrix).flat
        exponent = (-0.5 * (a * d_start**2 + 2 * b * d_start * d_end + c * d_end**2)).astype(np.float32)
        np.fill_diagonal(exponent, -np.inf)
        # One far outlier must not decide, so all distances beyond five standard deviations score the same.
        log_sum = np.maximum(logsumexp(np.maximum(exponent, -80), axis=1), -12.5)
        scores.append(log_sum.mean() - np.log((size - 1) * 2 * np.pi) - np.linalg.slogdet(matrix)[1] / 2)
    return np.array(scores)


def fit(cycles: Cycles, shape: str = "auto", bins: int | None = None) -> FromToKernels:
    """Return a kernel density estimate whose kernel size best predicts cycles that are left out of the fit.

    If `bins` is given, the cycles are first put into a from-to matrix, as Ni et al. do.
    """
    checks.one_of("shape", shape, ("auto", *SHAPES))
    cycles = (cycles if bins is None else from_to_matrix(cycles, bins).to_cycles()).merged()
    # A kernel that is narrower than the quantisation step would score well only because many cycles coincide.
    floor = 0.5 * resolution(cycles)
    spreads = np.array([deviation(ends, cycles.count) for ends in (cycles.start, cycles.end)])

    def sized(shape: str, scale: float, number: float) -> Floats:
        return covariance(shape, *np.maximum(scale * spreads * number ** (-1 / 6), floor))

    shapes = SHAPES if shape == "auto" else (shape,)
    tried = [(name, scale) for name in shapes for scale in SCALES]
    scores = held_out_scores(cycles, [sized(*pair, min(cycles.total, 2000)) for pair in tried])
    best, scale = tried[int(scores.argmax())]
    matrix = sized(best, scale, cycles.total)
    signed = _TO_SIGNED @ matrix @ _TO_SIGNED.T
    widths = np.sqrt(np.diag(signed))
    amplitude_width, mean_width = (np.full(len(cycles), width) for width in widths)
    correlation = float(np.clip(signed[0, 1] / widths.prod(), -0.999999, 0.999999))
    by_shape = dict(zip(shapes, scores.reshape(-1, len(SCALES)).max(axis=1).tolist(), strict=True))
    return FromToKernels(
        cycles, amplitude_width, mean_width, correlation, shape=best, covariance=matrix, scores=by_shape
    )


def extrapolate(job: Job, gate: float = GATE, shape: str = "auto", bins: int | None = None) -> Outcome:
    """Fit a kernel density estimate to the start and end loads of the large cycles, and sample the lifetime spectrum from it.

    Cycles below `gate` times the largest amplitude are only repeated.
    """
    return fit_and_draw(job, gate, lambda cycles: fit(cycles, shape, bins))
