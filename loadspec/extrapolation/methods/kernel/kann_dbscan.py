"""KANN-DBSCAN, a clustering by density that has no parameter to choose, as Zhang et al. (2024) use it.

This code uses a k-d tree and a grid in place of the paper's n × n distance matrix. The result is the same.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numba
import numpy as np
from scipy.spatial import KDTree

from loadspec.base.checks import Flags, Floats, Ints

STABLE = 4  # A search ends when so many values of K in a row give the same number of clusters.
# Fewer points than this are not searched again. They lie all round the cloud, so a search would join the smallest
# cycles with the largest, and the rule of thumb would take the distance between them for a spread.
LAST_FEW = 30


@dataclass(frozen=True)
class Round:
    """One round of the search for clusters.

    It holds the chosen number of neighbours K, with the DBSCAN radius (Eps) and least number of points (MinPts) for it.
    `history` is the number of clusters at each K that was tried.
    """

    k: int
    eps: float
    min_points: float
    history: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Clustering:
    """The cluster of each point, and the round of the search in which each cluster was found.

    If no search could separate the points, they form one cluster whose round is None.
    """

    labels: Ints
    rounds: tuple[Round | None, ...]


@numba.njit(cache=True, nogil=True)
def _neighbour_counts(x: Floats, y: Floats, bounds: Ints, reach: Ints, eps: float) -> Ints:
    """Return for each point the number of points within `eps`, itself included."""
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
    """Return whether a core point of one grid cell lies within the distance `eps` of a core point of the other cell.

    In DBSCAN, a core point is a point with enough neighbours within `eps`.
    """
    for i in range(bounds[one], bounds[one + 1]):
        if core[i]:
            for j in range(bounds[other], bounds[other + 1]):
                if core[j] and (x[j] - x[i]) ** 2 + (y[j] - y[i]) ** 2 <= eps * eps:
                    return True
    return False


@numba.njit(cache=True, nogil=True)
def _connect(x: Floats, y: Floats, core: Flags, bounds: Ints, reach: Ints, eps: float) -> Ints:
    """Return for each grid cell the one cell that identifies its cluster.

    A cell is so small that all its core points, the points with enough neighbours, belong to one cluster.
    """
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
    """Return the DBSCAN cluster of each point in a dense region (core point), and MinPts. Other points get the label -1.

    MinPts is the mean number of points within `eps` of a point. A core point has at least that many within `eps`.
    """
    eps *= 1 + 1e-9  # In quantised data, Eps is often exactly the distance between two points.
    place = ((points - points.min(0)) / (0.7 * eps)).astype(np.int64)
    height = int(place[:, 1].max()) + 5
    key = place[:, 0] * height + place[:, 1]
    order = np.argsort(key)
    cells, first, sizes = np.unique(key[order], return_index=True, return_counts=True)
    bounds = np.append(first, key.size)
    # `reach` holds the range of nearby cells, for each cell and each of the five columns around it.
    reach = np.searchsorted(cells, cells[:, None, None] + height * np.arange(-2, 3)[:, None] + [-2, 3])
    x, y = points[order, 0], points[order, 1]
    counts = _neighbour_counts(x, y, bounds, reach, eps)
    core = counts >= counts.mean()
    labels = np.full(key.size, -1)
    roots = np.repeat(_connect(x, y, core, bounds, reach, eps), sizes)
    labels[order[core]] = np.unique(roots[core], return_inverse=True)[1]
    return labels, float(counts.mean())


def candidate_eps(points: Floats) -> Iterator[float]:
    """Yield Eps(K) for K = 1, 2, and so on. Eps(K) is the mean distance from a point to its K-th nearest neighbour."""
    tree, done = KDTree(points), 0
    while done < len(points) - 1:
        upto = min(max(3 * done, 24), len(points) - 1)
        ranks = list(range(done + 2, upto + 2))
        chunks = np.array_split(points, len(points) * upto // 2_000_000 + 1)
        distances = np.sum([tree.query(chunk, ranks)[0].sum(0) for chunk in chunks], axis=0)
        yield from (distances / len(points)).tolist()
        done = upto


def search(points: Floats) -> tuple[Ints, Round] | None:
    """Cluster the points with a growing radius until the number of clusters is stable. Return their labels and the `Round`.

    A point outside every cluster gets the label -1. Return None if the number of clusters never becomes stable.
    """
    history: list[int] = []
    recent: list[tuple[int, float, float, Ints]] = []
    for k, eps in enumerate(candidate_eps(points), 1):
        labels, min_points = core_clusters(points, eps)
        history.append(int(labels.max()) + 1)
        recent = [*recent[1 - STABLE :], (k, eps, min_points, labels)]
        if history[-STABLE:] == history[-1:] * STABLE:
            # Among the stable values of K, the paper's introduction takes the one with the lowest density threshold.
            k, eps, min_points, labels = min(recent, key=lambda tried: tried[2] / tried[1] ** 2)
            core, other = np.flatnonzero(labels >= 0), np.flatnonzero(labels < 0)
            distance, nearest = KDTree(points[core]).query(points[other])
            border = distance <= eps * (1 + 1e-9)
            labels[other[border]] = labels[core[nearest[border]]]
            return labels, Round(k, eps, min_points, tuple(history))
    return None


def cluster(points: Floats) -> Clustering:
    """Cluster distinct points. Each round keeps the clusters that it finds, and leaves the other points to the next round.

    A point at the border of a cluster joins the cluster of its nearest core point, which is a point with many neighbours.
    Each point that is left at the end joins the nearest cluster.
    No point is discarded as noise, because the largest cycles are among the points that are left.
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
