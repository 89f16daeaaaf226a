"""The method "cluster-kde", with one bandwidth for each cluster of similar density (Zhang et al. 2024)."""

from dataclasses import dataclass

import numpy as np

from loadspec.base.checks import Floats
from loadspec.counting.cycles import Cycles
from loadspec.extrapolation.job import Job, Outcome
from loadspec.extrapolation.methods.kernel import kann_dbscan
from loadspec.extrapolation.methods.kernel.kde import rule_of_thumb
from loadspec.extrapolation.methods.kernel.kernels import Kernels, least_bandwidth
from loadspec.extrapolation.sampling import GATE, fit_and_draw


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ClusterKernels(Kernels):
    """A kernel density estimate with one pair of bandwidths for each cluster of cycles.

    `clustering` gives the cluster of each row of `cycles`. `points` holds the distinct (amplitude, mean) points that
    were clustered.
    """

    clustering: kann_dbscan.Clustering
    points: Floats


def fit(cycles: Cycles) -> ClusterKernels:
    """Cluster the (amplitude, mean) points, and then find a bandwidth for each cluster and axis.

    Quantised data have many equal points. Such a point counts once in the clustering, but as often as it occurs in the
    bandwidths.
    """
    cycles = cycles.merged()
    points = np.column_stack([cycles.amplitude, cycles.mean])
    grain = 1e-7 * max(cycles.max_amplitude, float(np.ptp(cycles.mean)))
    _, first, row = np.unique(np.round(points / grain), axis=0, return_index=True, return_inverse=True)
    distinct = kann_dbscan.cluster(points[first])
    labels = distinct.labels[row.ravel()]
    widths = np.full((len(distinct.rounds), 2), least_bandwidth(cycles))
    members = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
    for label, rows in enumerate(members):
        by_rule = [rule_of_thumb(axis, cycles.count[rows], "robust") for axis in points[rows].T]
        widths[label] = np.maximum(by_rule, widths[label])
    clustering = kann_dbscan.Clustering(labels, distinct.rounds)
    return ClusterKernels(
        cycles, widths[labels, 0], widths[labels, 1], clustering=clustering, points=points[first]
    )


def extrapolate(job: Job, gate: float = GATE) -> Outcome:
    """Fit a kernel density estimate with bandwidths by cluster to the large cycles, and sample the lifetime spectrum from it.

    Cycles below `gate` times the largest amplitude are only repeated.
    """
    return fit_and_draw(job, gate, fit)
