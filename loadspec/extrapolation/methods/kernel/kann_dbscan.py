"""Clustering by density with no parameter to choose: KANN-DBSCAN as Zhang et al. (2024) use it.

A k-d tree and a grid stand in for the paper's n × n matrix, with the same result.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numba
import numpy as np
from scipy.spatial import KDTree

from loadspec.base.checks import Flags, Floats, Ints

STABLE = 4  # values of K in a row that give the same number of clusters
# Fewer points than this are not searched again. They lie all round the cloud, so a search would join the smallest
# cycles with the largest, and the rule of thumb would take the distance between them for a spread.
LAST_FEW = 30


@dataclass(frozen=True)
class Round:
    """One search: the K taken, its Eps and MinPts, and the clusters found at each K tried."""

    k: int
    eps: float
    min_points: float
    history: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Clustering:
    """Each point's cluster, and each cluster's round. Points that no search could part are one cluster without a round."""

    labels: Ints
    rounds: tuple[Round | None, ...]


@numba.njit(cache=True, nogil=True)
def _neighbour_counts(x: Floats, y: Floats, bounds: Ints, reach: Ints, eps: float) -> Ints:
    counts = np.zeros(x.size, np.int64)
    for cell in range(bounds.size - 1):
        for column in range(5):
            low, high = bounds[reach[cell, column, 0]], bounds[reach[cell, column, 1]]
            near_x, near_y = x[low:high], y[low:high]
            for i in range(bounds[cell], bounds[cell + 1]):
                within = 0
                for j in range(near_x.size):
                    within += (near_x[j] - x[i]) ** 2 + (near_y[j] - y[i]) ** 2 <= eps * eps
                counts[i] += within
    return counts


@numba.njit(cache=True, nogil=True)
def _root(parent: Ints, cell: int) -> int:
    while parent[cell] != cell:
        parent[cell] = parent[parent[cell]]
        cell = parent[cell]
    return cell


@numba.njit(cache=True, nogil=True)
def _touch(x: Floats, y: Floats, core: Flags, bounds: Ints, one: int, other: int, eps: float) -> bool:
    for i in range(bounds[one], bounds[one + 1]):
        if core[i]:
            for j in range(bounds[other], bounds[other + 1]):
                if core[j] and (x[j] - x[i]) ** 2 + (y[j] - y[i]) ** 2 <= eps * eps:
                    return True
    return False


@numba.njit(cache=True, nogil=True)
def _connect(x: Floats, y: Floats, core: Flags, bounds: Ints, reach: Ints, eps: float) -> Ints:
    """Each cell's root. A cell is so small that its core points are all joined."""
    parent = np.arange(bounds.size - 1)
    for cell in range(parent.size):
        for column in range(5):
            for other in range(max(reach[cell, column, 0], cell + 1), reach[cell, column, 1]):
                ours, theirs = _root(parent, cell), _root(parent, other)
                if ours != theirs and _touch(x, y, core, bounds, cell, other, eps):
                    parent[theirs] = ours
    for cell in range(parent.size):
        parent[cell] = _root(parent, cell)
    return parent


def core_clusters(points: Floats, eps: float) -> tuple[Ints, float]:
    """DBSCAN's label of each core point, -1 for the others; and MinPts, the mean count within `eps`."""
    eps *= 1 + 1e-9  # on a lattice, Eps is often exactly a distance between points
    place = ((points - points.min(0)) / (0.7 * eps)).astype(np.int64)
    height = int(place[:, 1].max()) + 5
    key = place[:, 0] * height + place[:, 1]
    order = np.argsort(key)
    cells, first, sizes = np.unique(key[order], return_index=True, return_counts=True)
    bounds = np.append(first, key.size)
    # For each cell and each of five columns about it, the span of cells within reach.
    reach = np.searchsorted(cells, cells[:, None, None] + height * np.arange(-2, 3)[:, None] + [-2, 3])
    x, y = points[order, 0], points[order, 1]
    counts = _neighbour_counts(x, y, bounds, reach, eps)
    core = counts >= counts.mean()
    labels = np.full(key.size, -1)
    labels[order[core]] = np.unique(
        np.repeat(_connect(x, y, core, bounds, reach, eps), sizes)[core], return_inverse=True
    )[1]
    return labels, float(counts.mean())


def candidate_eps(points: Floats) -> Iterator[float]:
    """Eps(K) for K = 1, 2, ...: the mean distance to the K-th neighbour."""
    tree, done = KDTree(points), 0
    while done < len(points) - 1:
        upto = min(max(3 * done, 24), len(points) - 1)
        ranks = list(range(done + 2, upto + 2))
        chunks = np.array_split(points, len(points) * upto // 2_000_000 + 1)
        yield from (
            np.sum([tree.query(chunk, ranks)[0].sum(0) for chunk in chunks], axis=0) / len(points)
        ).tolist()
        done = upto


def search(points: Floats) -> tuple[Ints, Round] | None:
    """One round: the labels (-1 for points left over), or None if the count never settles."""
    history: list[int] = []
    recent: list[tuple[int, float, float, Ints]] = []
    for k, eps in enumerate(candidate_eps(points), 1):
        labels, min_points = core_clusters(points, eps)
        history.append(int(labels.max()) + 1)
        recent = [*recent[1 - STABLE :], (k, eps, min_points, labels)]
        if history[-STABLE:] == history[-1:] * STABLE:
            # Of the stable run, the paper's introduction takes the lowest density threshold.
            k, eps, min_points, labels = min(recent, key=lambda tried: tried[2] / tried[1] ** 2)
            core, other = np.flatnonzero(labels >= 0), np.flatnonzero(labels < 0)
            distance, nearest = KDTree(points[core]).query(points[other])
            border = distance <= eps * (1 + 1e-9)
            labels[other[border]] = labels[core[nearest[border]]]
            return labels, Round(k, eps, min_points, tuple(history))
    return None


def cluster(points: Floats) -> Clustering:
    """Search, keep the clusters, and search the rest again. The points must be distinct.

    A border point joins its nearest core point. Each point that is left at the end joins the cluster
    nearest to it. None is noise: among them are the largest cycles.
    """
    labels, left = np.empty(len(points), np.int64), np.arange(len(points))
    rounds: list[Round | None] = []
    while left.size >= LAST_FEW and (found := search(points[left])) is not None:
        local, taken = found
        labels[left[local >= 0]] = local[local >= 0] + len(rounds)
        rounds += [taken] * (int(local.max()) + 1)
        left = left[local < 0]
    if not rounds:
        return Clustering(np.zeros(len(points), np.int64), (None,))
    placed = np.setdiff1d(np.arange(len(points)), left)
    labels[left] = labels[placed[KDTree(points[placed]).query(points[left])[1]]]
    return Clustering(labels, tuple(rounds))
