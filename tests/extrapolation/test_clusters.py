import numpy as np
import pytest
from helpers import smooth_noise
from scipy import stats
from scipy.sparse.csgraph import connected_components

import loadspec as ls
from loadspec.extrapolation.methods.kernel import cluster_kde, kann_dbscan


def literal_round(points):
    """Steps 1 to 5 of the paper, on the n × n matrix."""
    distance = np.linalg.norm(points[:, None] - points, axis=2)
    tried = []
    for eps in np.sort(distance, axis=1).mean(0)[1:]:
        near = distance <= eps * (1 + 1e-9)
        min_points = near.sum(1).mean()
        core = np.flatnonzero(near.sum(1) >= min_points)
        number, of_core = connected_components(near[np.ix_(core, core)])
        labels = np.where(near[:, core].any(1), of_core[distance[:, core].argmin(1)], -1)
        tried.append((number, min_points / (np.pi * eps**2), labels))
        if len(tried) >= 4 and len({found[0] for found in tried[-4:]}) == 1:
            return min(tried[-4:], key=lambda found: found[1])[2]
    return None


def literal(points):
    left, clusters = np.arange(len(points)), []
    while left.size >= 30 and (labels := literal_round(points[left])) is not None:
        clusters += [set(left[labels == label]) for label in set(labels) - {-1}]
        left = left[labels < 0]
    found = [list(cluster) for cluster in clusters]
    for point in left if clusters else ():
        clusters[np.argmin([np.linalg.norm(points[own] - points[point], axis=1).min() for own in found])].add(
            point
        )
    return set(map(frozenset, clusters or [left]))


def test_the_clustering_is_that_of_the_literal_procedure():
    for seed in range(25):
        rng = np.random.default_rng(seed)
        size = rng.integers(5, 400)
        points = rng.standard_t(3, (size, 2)) + rng.integers(0, 1 + seed % 3, (size, 1)) * 12
        labels = kann_dbscan.cluster(points).labels
        assert {frozenset(np.flatnonzero(labels == label)) for label in set(labels)} == literal(points)


@pytest.mark.parametrize("digits", [1, 12])
def test_the_density_is_the_papers_formula_and_no_cycle_is_noise(digits):
    cycles = ls.rainflow(smooth_noise(6000).round(digits), "repeat")
    model = cluster_kde.fit(cycles)
    assert model.cycles.total == cycles.total and model.clustering.labels.min() == 0
    times = model.cycles.count.astype(int)
    x, y, label, hx, hy = (
        np.repeat(column, times)
        for column in (
            model.cycles.amplitude,
            model.cycles.mean,
            model.clustering.labels,
            model.amplitude_bandwidth,
            model.mean_bandwidth,
        )
    )
    biggest = label == np.bincount(label).argmax()
    rule = 0.9 * min(x[biggest].std(ddof=1), stats.iqr(x[biggest]) / 1.34) * biggest.sum() ** -0.2
    assert hx[biggest] == pytest.approx(rule) and min(hx.min(), hy.min()) > 0
    assert model.density(1.1, 0.2) == pytest.approx(
        np.mean(stats.norm.pdf(1.1, x, hx) * stats.norm.pdf(0.2, y, hy))
    )
    grid = np.arange(-6, 7, 0.025)
    assert model.density(grid[100:, None], grid).sum() * 0.025**2 == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_a_lone_large_cycle_is_not_pooled_with_stray_small_ones(seed):
    rng = np.random.default_rng(seed)
    amplitude = np.r_[1 + rng.exponential(0.5, 1500), 1.1, 1.1, 20, 24]
    cycles = ls.Cycles.from_amplitudes(amplitude, np.r_[rng.normal(0, 0.5, 1500), -12, 12, 0, 0])
    model = cluster_kde.fit(cycles)
    # A Gaussian kernel of width h raises a cycle's damage at slope 5 by about 10 (h / a)².
    assert 10 * (model.amplitude_bandwidth[model.cycles.amplitude.argmax()] / 24) ** 2 < 0.1
