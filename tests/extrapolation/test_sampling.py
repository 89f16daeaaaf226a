"""Monte Carlo lives against the laws of order statistics."""

import numpy as np
import pytest
from helpers import smooth_noise
from scipy import stats

import loadspec as ls
from loadspec.base.errors import SettingError
from loadspec.extrapolation.sampling import ranks

SIGNAL = smooth_noise(8000)


@pytest.mark.parametrize("total", [7, 200_000])
def test_random_ranks_are_those_of_independent_draws(total):
    rng = np.random.default_rng(0)
    draws = [ranks(total, rng, random=True) for _ in range(300)]
    assert all(count.sum() == total and np.all(np.diff(shares) > 0) for shares, count in draws)
    for rank in (1, 5):
        law = stats.beta(rank, total + 1 - rank)
        assert stats.kstest([shares[rank - 1] for shares, _ in draws], law.cdf).pvalue > 0.01


@pytest.mark.parametrize("method", ["kde", "parametric", "tail"])
def test_the_life_by_rank_is_the_median_of_random_lives(method):
    typical = ls.extrapolate(SIGNAL, 20, method)
    lives = [ls.extrapolate(SIGNAL, 20, method, seed=seed, sampling="random") for seed in range(40)]
    above = sum(life.max_amplitude > typical.max_amplitude for life in lives)
    assert stats.binomtest(above, len(lives)).pvalue > 0.01
    assert np.mean([life.damage for life in lives]) == pytest.approx(typical.damage, rel=0.03)
    assert np.array_equal(lives[0].uncertainty.damage, lives[1].uncertainty.damage)


def test_random_peaks_over_threshold_scatter_in_a_long_life_too():
    largest = [ls.extrapolate(SIGNAL, 1e6, "pot", seed=s, sampling="random").max_amplitude for s in range(6)]
    assert len(set(largest)) == 6 and np.median(largest) == pytest.approx(
        ls.extrapolate(SIGNAL, 1e6, "pot").max_amplitude, rel=0.1
    )


@pytest.mark.parametrize(
    ("method", "sampling", "cause"), [("linear", "random", "draws nothing"), ("kde", "rnd", "sampling")]
)
def test_a_sampling_that_cannot_be_had_is_refused(method, sampling, cause):
    with pytest.raises(SettingError, match=cause):
        ls.extrapolate(SIGNAL, 10, method, sampling=sampling)
