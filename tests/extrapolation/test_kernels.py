import numpy as np
import pytest
from helpers import smooth_noise
from scipy import stats

import loadspec as ls
from loadspec.extrapolation.methods.kernel import adaptive_kde, kde
from loadspec.extrapolation.sampling import draw, split_at_gate

CYCLES = split_at_gate(ls.rainflow(smooth_noise(3000).round(1), "repeat"))[1]
X, Y, N = CYCLES.amplitude, CYCLES.mean, len(CYCLES)
HX, HY = (axis.std(ddof=1) * N ** (-1 / 6) for axis in (X, Y))


def ma_equation_5(x, y, lam):
    kernel = np.exp(-((x - X) ** 2) / (2 * (HX * lam) ** 2) - (y - Y) ** 2 / (2 * (HY * lam) ** 2)) / (
        2 * np.pi
    )
    return np.sum(kernel / (HX * HY * lam**2)) / N


def ma_factors(pilot):
    return (pilot / 10 ** np.mean(np.log10(pilot))) ** -0.5


MODELS = {
    "fixed": (kde.fit(CYCLES), np.ones(N)),
    "kernel pilot": (
        adaptive_kde.fit(CYCLES),
        ma_factors(np.array([ma_equation_5(x, y, 1) for x, y in zip(X, Y, strict=True)])),
    ),
}


@pytest.mark.parametrize("name", MODELS)
def test_the_density_is_the_papers_formula_and_integrates_to_one(name):
    model, lam = MODELS[name]
    for x, y in np.random.default_rng(0).normal((1, 0), 1, (20, 2)):
        assert model.density(x, y) == pytest.approx(ma_equation_5(x, y, lam))
    grid = np.arange(-8, 8, 0.06)
    assert model.density(*np.meshgrid(grid, grid)).sum() * 0.06**2 == pytest.approx(1, abs=1e-6)


def test_the_matrix_pilot_is_each_cells_share():
    cycles = ls.Cycles.from_amplitudes([1, 1.01, 1.02, 4], [0, 0, 0, 3], [1, 2, 1, 4])
    assert adaptive_kde.matrix_pilot(cycles, bins=3).tolist() == [0.5] * 4
    factors = adaptive_kde.adaptive_factors(np.array([0.8, 0.05]), np.ones(2))
    assert factors == pytest.approx([0.5, 2])


@pytest.mark.parametrize("name", MODELS)
def test_the_stratified_draw_matches_plain_monte_carlo(name):
    model, lam = MODELS[name]
    rng = np.random.default_rng(0)
    parent = rng.integers(N, size=2_000_000)
    amplitude = np.abs(rng.normal(X[parent], HX * lam[parent]))
    mean = rng.normal(Y[parent], HY * lam[parent])
    drawn = draw(model, 2e6, rng)
    assert ls.pseudo_damage(drawn) == pytest.approx(np.sum(amplitude**5), rel=0.01)
    for large, ours in ((amplitude > 0, drawn), (amplitude > 2, drawn[drawn.amplitude > 2])):
        assert np.average(ours.mean**2, weights=ours.count) == pytest.approx(
            np.mean(mean[large] ** 2), rel=0.05
        )
    # Half of all lives of this length exceed the largest amplitude.
    beyond = np.mean(stats.norm.sf(drawn.max_amplitude, X, HX * lam))
    assert (1 - beyond) ** 2e6 == pytest.approx(0.5, abs=0.01)


def test_the_gridded_pilot_is_close_to_the_direct_sum():
    fixed = kde.fit(ls.rainflow(smooth_noise(70_000), "repeat"))
    assert len(fixed.cycles) > 4000
    direct = fixed.density(fixed.cycles.amplitude, fixed.cycles.mean)
    assert adaptive_kde.kernel_pilot(fixed) == pytest.approx(direct, rel=0.01)


def test_the_robust_rule_counts_repeated_values():
    values, count = np.array([1.0, 2, 3, 50]), np.array([3.0, 4, 5, 1])
    expected = 0.9 * stats.iqr(np.repeat(values, count.astype(int))) / 1.34 * 13**-0.2
    assert kde.rule_of_thumb(values, count, "robust") == pytest.approx(expected)
