import numpy as np
import pytest
from helpers import kinds, smooth_noise
from scipy import stats

import loadspec as ls
from loadspec.conditioning.stationarity import adf_test
from loadspec.counting.spectrum import exceedances
from loadspec.counting.turning import turning_positions
from loadspec.extrapolation.methods.peaks import pareto, pot, thresholds
from loadspec.extrapolation.methods.peaks.excursions import Side

LOAD = smooth_noise(20_000)


@pytest.mark.parametrize("shape", [-0.4, -0.1, 0.0, 0.3, 0.8])
def test_fits_recover_known_parameters_and_agree_with_scipy(shape):
    excesses = stats.genpareto(shape, scale=3).rvs(4000, np.random.default_rng(1))
    law = pareto.fit(excesses)
    theirs, _, scale = stats.genpareto.fit(excesses, floc=0)
    assert (law.shape, law.scale) == pytest.approx((theirs, scale), abs=2e-3)
    assert law.shape == pytest.approx(shape, abs=0.06) and law.scale == pytest.approx(3, rel=0.08)
    frozen = stats.genpareto(law.shape, scale=law.scale)
    assert law.survival(excesses) == pytest.approx(frozen.sf(excesses))
    assert law.excess_at(1e-6) == pytest.approx(frozen.isf(1e-6))


def test_the_grey_grade_by_hand():
    # Over their means: (0.5, 1, 1.5) and (0.25, 1, 1.75). Differences 0.25, 0, 0.25.
    assert thresholds.grey_grade(np.array([1.0, 2, 3]), np.array([1.0, 4, 7])) == pytest.approx(
        (1 / 3 + 1 + 1 / 3) / 3
    )


def test_one_excess_for_each_excursion():
    values = np.array([0.0, 5, 4, 6, 0, -7, 0, 3.5, 0])
    assert Side(values, 1).excesses(3).tolist() == [3, 0.5] and Side(values, -1).excesses(-3).tolist() == [4]


@pytest.mark.parametrize("seed", range(4))
def test_the_genetic_algorithm_comes_within_a_per_cent_of_the_scan(seed):
    side = Side(smooth_noise(10_000, seed), (-1) ** seed)
    scan, genetic = (thresholds.search(side, method=method, seed=seed) for method in ("scan", "genetic"))
    assert 0.99 * scan.grade <= genetic.grade <= scan.grade
    assert side.excesses(genetic.threshold).size >= 30 and np.all(np.diff(genetic.progress[:, 0]) >= 0)


def test_a_new_history_keeps_the_order_of_events_and_the_limits():
    tails = pot.fit(LOAD, upper=2, lower=(-2.2, -1.8))
    lap = pot.history(LOAD, tails, seed=3).values
    inside = (tails.lower.threshold <= LOAD) & (LOAD <= 2)
    assert np.array_equal(lap[inside], LOAD[inside]) and np.all(lap[~inside] != LOAD[~inside])
    assert np.array_equal(turning_positions(lap), turning_positions(LOAD))
    limited = pot.history(ls.Channel("F", "", LOAD, np.arange(20_000)), tails, 20, limits=(None, 3))
    assert limited.values.max() == 3 and np.array_equal(limited.time, np.arange(400_000))


@pytest.mark.parametrize("values", [LOAD[:4000], np.maximum(LOAD[:4000], -1)], ids=["two tails", "one tail"])
def test_the_short_cut_for_a_long_life_matches_the_whole_history(values, monkeypatch):
    monkeypatch.setattr(pot, "_SIMULATED", 100_000)
    life = ls.extrapolate(values, 1500, "pot")
    truths = [ls.rainflow(pot.history(values, life.model, 1500, seed), "repeat") for seed in range(8)]
    assert life.damage == pytest.approx(ls.pseudo_damage(truths[0]), rel=0.01)
    # The largest cycle of a real life scatters widely, the tenth largest little.
    largest, tenth = np.array([np.sort(truth.amplitude)[[-1, -10]] for truth in truths]).T
    assert largest.min() < life.max_amplitude < largest.max()
    assert np.sort(life.cycles.amplitude)[-10] == pytest.approx(tenth.mean(), rel=0.03)
    levels = np.sort(truths[0].amplitude)[[-100, -1000, -10_000]]
    assert exceedances(life.cycles, levels) == pytest.approx([100, 1000, 10_000], rel=0.25)


def test_doubtful_tails_are_warned_of():
    heavy = np.random.default_rng(0).standard_t(3, 20_000)
    assert "unbounded-tail" in kinds(ls.extrapolate(heavy, 10, "pot", shape="free").findings)
    assert "unbounded-tail" not in kinds(
        ls.extrapolate(heavy, 10, "pot", shape="free", limits=(-99, 99)).findings
    )
    assert "irregular-fit" in kinds(
        ls.extrapolate(np.random.default_rng(0).uniform(size=300), 10, "pot").findings
    )


def test_cycles_without_a_history_are_taken_too():
    life = ls.extrapolate(ls.rainflow(LOAD, "repeat"), 100, "pot")
    assert life.damage == pytest.approx(ls.extrapolate(LOAD, 100, "linear").damage, rel=0.1)


def test_adf_tells_noise_from_a_random_walk():
    noise = np.random.default_rng(0).normal(size=2000)
    assert adf_test(noise).p_value < 0.01 < 0.1 < adf_test(noise.cumsum()).p_value


def test_the_light_tail_does_not_lose_a_knock():
    values = np.insert(LOAD, 1000, [15, -15])
    life = ls.extrapolate(values, 1000, "pot")
    assert exceedances(life.cycles, [15]) >= 1000 and "unexplained-cycles" in kinds(life.findings)


def spikes_of(excesses):
    """A history that goes out to each excess, and back to below zero."""
    return np.column_stack([excesses, np.full(excesses.size, -1.0)]).ravel()


def test_the_linear_interval_begins_beyond_a_kink_in_the_mean_excess():
    rng = np.random.default_rng(0)
    # Below 1 the peaks crowd; beyond it they are exponential, whose mean excess is level.
    peaks = rng.permutation(np.r_[rng.uniform(0, 1, 3000), 1 + rng.exponential(2, 400)])
    side = Side(spikes_of(peaks), 1)
    low, high = side.linear_interval()
    assert side.span()[0] < 0.9 < low < 4 and side.excesses(high).size == 30


@pytest.mark.parametrize(("precision", "codes"), [(0.1, 16), (0.01, 128), (0.001, 1024)])
def test_the_precision_sets_the_length_of_the_codes(precision, codes):
    side = Side(spikes_of(np.random.default_rng(0).exponential(1, 500)), 1)
    found = thresholds.search(side, (0.1, 1.0), "genetic", precision, genetics=thresholds.Genetics(4, 3))
    assert found.candidates.size == codes and found.populations.shape == (3, 4)
    assert np.diff(found.candidates).max() < precision
