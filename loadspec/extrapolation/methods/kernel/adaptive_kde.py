"""The method "adaptive-kde", a kernel density estimate with local bandwidths (Ma et al. 2022, Eq. 5 to 8).

A kernel is a small Gaussian distribution around one measured cycle. Here it is wider where cycles are rare.
"""

from dataclasses import dataclass

import numpy as np

from loadspec.base import checks
from loadspec.base.checks import Floats
from loadspec.counting.cycles import Cycles
from loadspec.counting.matrices import bin_of, range_mean_matrix
from loadspec.extrapolation.job import Job, Outcome
from loadspec.extrapolation.methods.kernel import kde
from loadspec.extrapolation.methods.kernel.kernels import Kernels
from loadspec.extrapolation.sampling import GATE, fit_and_draw

PILOTS = ("kernel", "matrix")
_DIRECT = 4_000  # With more kernels than this, the pilot density is summed on a grid.


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AdaptiveKernels(Kernels):
    """A kernel density estimate whose kernels are wider where cycles are rare.

    `pilot` is the first estimate of the density at each row of `cycles`. `local_factors` multiply the fixed bandwidths
    of each row.
    """

    pilot: Floats
    local_factors: Floats


def kernel_pilot(fixed: Kernels) -> Floats:
    """Return the density of a fixed-bandwidth estimate at each of the cycles that it was fitted to."""
    amplitude, mean = fixed.cycles.amplitude, fixed.cycles.mean
    if amplitude.size <= _DIRECT:
        return fixed.density(amplitude, mean)
    from scipy import ndimage

    widths = np.array([fixed.amplitude_bandwidth[0], fixed.mean_bandwidth[0]])
    points = np.array([amplitude - amplitude.min(), mean - mean.min()])
    cell = np.maximum(widths / 10, points.max(1) / 1500)
    place = points / cell[:, None]
    corner, beyond = place.astype(int), place % 1
    grid = np.zeros(corner.max(1) + 2)
    for i, j in np.ndindex(2, 2):
        share = np.abs(1 - i - beyond[0]) * np.abs(1 - j - beyond[1])
        np.add.at(grid, (corner[0] + i, corner[1] + j), share * fixed.cycles.count)
    smooth = ndimage.gaussian_filter(grid, widths / cell, mode="constant", truncate=5)
    return ndimage.map_coordinates(smooth, place, order=1) / (fixed.cycles.total * cell.prod())


def matrix_pilot(cycles: Cycles, bins: int = 32) -> Floats:
    """Return for each cycle the share of all cycles that lie in its cell of the rainflow matrix (Eq. 7)."""
    matrix = range_mean_matrix(cycles, bins)
    row, column = bin_of(cycles.range, matrix.row_edges), bin_of(cycles.mean, matrix.column_edges)
    return matrix.counts[row, column] / cycles.total


def adaptive_factors(pilot: Floats, count: Floats, sensitivity: float = 0.5) -> Floats:
    """Return the bandwidth factors λ = (p / g)^-sensitivity (Eq. 6 and 8).

    Here p is the pilot density, a first estimate of the density at each cycle, and g is its geometric mean.
    """
    logarithm = np.log(pilot)
    centred = logarithm - np.average(logarithm, weights=count)
    return np.exp(-checks.share("sensitivity", sensitivity) * centred)


def fit(cycles: Cycles, pilot: str = "kernel", sensitivity: float = 0.5, bins: int = 32) -> AdaptiveKernels:
    """Return a kernel density estimate of the cycles, with a larger bandwidth where cycles are rare.

    A first estimate of the density, called the pilot, shows where cycles are rare. With `pilot="kernel"`, it is a
    fixed-bandwidth estimate. With "matrix", it comes from a rainflow matrix.
    """
    fixed = kde.fit(cycles)
    by_kernel = checks.one_of("pilot", pilot, PILOTS) == "kernel"
    density = kernel_pilot(fixed) if by_kernel else matrix_pilot(fixed.cycles, bins)
    factor = adaptive_factors(density, fixed.cycles.count, sensitivity)
    widths = fixed.amplitude_bandwidth * factor, fixed.mean_bandwidth * factor
    return AdaptiveKernels(fixed.cycles, *widths, pilot=density, local_factors=factor)


def extrapolate(
    job: Job, gate: float = GATE, pilot: str = "kernel", sensitivity: float = 0.5, bins: int = 32
) -> Outcome:
    """Fit an adaptive kernel density estimate to the large cycles, and sample the lifetime spectrum from it.

    Cycles below `gate` times the largest amplitude are only repeated.
    """
    return fit_and_draw(job, gate, lambda cycles: fit(cycles, pilot, sensitivity, bins))
