import numpy as np
import pytest
from helpers import smooth_noise
from scipy import stats

import loadspec as ls
from loadspec.extrapolation.methods import parametric
from loadspec.extrapolation.methods.kernel import from_to_kde
from loadspec.extrapolation.sampling import draw

CYCLES = ls.rainflow(np.exp(0.5 * smooth_noise(1500)), "repeat")


@pytest.mark.parametrize("shape", from_to_kde.SHAPES)
def test_each_shape_is_ni_equation_4_and_is_drawn_from(shape):
    model = from_to_kde.fit(CYCLES, shape)
    ends = np.column_stack([CYCLES.start, CYCLES.end])
    for point in ends[:5] + 0.05:
        direct = stats.multivariate_normal(point, model.covariance).pdf(ends).mean()
        assert model.from_to_density(*point) == pytest.approx(direct)
    grid = np.arange(-2, 9, 0.03)
    assert model.from_to_density(grid[:, None], grid).sum() * 0.03**2 == pytest.approx(1, abs=1e-3)
    drawn = draw(model, 30_000, np.random.default_rng(0))
    expected = np.cov(ends.T, bias=True) + model.covariance
    assert np.cov(drawn.start, drawn.end) == pytest.approx(expected, abs=0.02 * expected.max())


def test_the_ellipses_lie_as_named():
    across, along = np.array([1, -1]), np.array([1, 1])
    by_range, by_mean = (from_to_kde.covariance(shape, 1, 1) for shape in ("range", "mean"))
    assert across @ by_range @ across == pytest.approx(4 * along @ by_range @ along)
    assert along @ by_mean @ along == pytest.approx(4 * across @ by_mean @ across)


@pytest.mark.parametrize(("shape", "scatter"), [("range", (3, 0.1)), ("mean", (0.1, 3))])
def test_held_out_likelihood_finds_the_shape_of_the_cloud(shape, scatter):
    amplitude, mean = np.random.default_rng(0).normal((20, 0), scatter, (800, 2)).T
    assert from_to_kde.fit(ls.Cycles.from_amplitudes(amplitude, mean)).shape == shape


def test_a_single_fit_agrees_with_scipy():
    rng = np.random.default_rng(1)
    amplitude, mean = 10 + 30 * rng.weibull(1.7, 5000), rng.normal(50, 8, 5000)
    model = parametric.fit(ls.Cycles.from_amplitudes(amplitude, mean))
    shape, _, scale = stats.weibull_min.fit(amplitude, floc=model.location)
    assert (*model.shapes, *model.scales) == pytest.approx((shape, scale), rel=0.005)
    assert (*model.centres, *model.deviations) == pytest.approx(stats.norm.fit(mean), rel=0.005)
    expected = stats.weibull_min(shape, model.location, scale).isf([1e-7, 0.5])
    assert model.amplitude_at(np.array([1e-7, 0.5])) == pytest.approx(expected, rel=0.01)
    grid = np.arange(0, 250, 0.25)
    assert model.density(grid[:, None], grid).sum() / 16 == pytest.approx(1, abs=2e-3)


def test_a_mixture_is_recovered():
    rng = np.random.default_rng(2)
    amplitude = np.r_[10 * rng.weibull(1.5, 6000), 60 * rng.weibull(6, 2000)]
    model = parametric.fit(
        ls.Cycles.from_amplitudes(amplitude, np.r_[rng.normal(0, 5, 4000), rng.normal(40, 3, 4000)])
    )
    assert (*model.shapes, *model.scales, *model.amplitude_weights) == pytest.approx(
        (1.5, 6, 10, 60, 0.75, 0.25), rel=0.06
    )
    assert (*model.centres, *model.deviations) == pytest.approx((0, 40, 5, 3), abs=0.3)
