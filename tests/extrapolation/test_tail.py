from functools import partial

import numpy as np
import pytest
from helpers import kinds, smooth_noise

import loadspec as ls
from loadspec.counting.spectrum import exceedances
from loadspec.examples.families import FAMILIES
from loadspec.extrapolation.diagnostics.backtest import backtest
from loadspec.extrapolation.diagnostics.sufficiency import running_rate, sufficiency
from loadspec.extrapolation.interface import count
from loadspec.extrapolation.tail_model.features import features_of

steady = partial(ls.extrapolate, stationary=True)


@pytest.mark.parametrize(
    ("draw", "median_of_largest", "tolerance"),
    [
        (lambda rng, n: rng.rayleigh(size=n), lambda n: np.sqrt(2 * np.log(n / np.log(2))), 0.1),
        (lambda rng, n: rng.exponential(size=n), lambda n: np.log(n / np.log(2)), 0.2),
        (lambda rng, n: rng.random(n), lambda n: 1, 0.01),
    ],
    ids=["Gaussian-like", "heavy", "bounded"],
)
def test_the_largest_amplitude_of_independent_cycles_is_near_its_closed_form(
    draw, median_of_largest, tolerance
):
    found = [
        steady(ls.Cycles.from_amplitudes(draw(np.random.default_rng(s), 5000)), 100).max_amplitude
        for s in range(15)
    ]
    assert np.median(found) == pytest.approx(median_of_largest(5e5), rel=tolerance)


@pytest.mark.parametrize("family", ["narrow-band", "road", "impacts"])
def test_intervals_and_the_band_mostly_hold_a_real_life(family):
    held = []
    for seed in range(25):
        rng = np.random.default_rng(seed)
        life, truth = (
            ls.extrapolate(FAMILIES[family](rng, 20_000), 10),
            ls.rainflow(FAMILIES[family](rng, 200_000), "repeat"),
        )
        (a, b), (c, d) = life.max_amplitude_interval, life.damage_interval
        level, low, high = life.band([0.6 * life.measured.max_amplitude])
        held.append(
            [
                a <= truth.max_amplitude <= b,
                c <= ls.pseudo_damage(truth) <= d,
                (low <= exceedances(truth, level) <= high).item(),
            ]
        )
    assert np.all(np.mean(held, axis=0) >= 0.72)


def width(interval):
    return np.log(interval[1] / interval[0])


def test_intervals_narrow_with_length_and_widen_with_dependence_and_confidence():
    values = smooth_noise(160_000)
    short, long = (width(steady(values[:size], 100).damage_interval) for size in (10_000, 160_000))
    assert long == pytest.approx(short / 4, rel=0.4)
    sorted_by_size = np.concatenate(sorted(np.split(values, 1600), key=np.std))
    assert width(steady(sorted_by_size, 100).damage_interval) > 5 * long
    assert width(steady(values, 100, confidence=0.99).damage_interval) > 1.4 * long


def test_the_figures_do_not_move_with_the_seed_and_follow_the_unit():
    values = smooth_noise(10_000)
    one, other = ls.extrapolate(values, 1e4), ls.extrapolate(1000 * values + 5e4, 1e4, seed=9)
    assert other.max_amplitude_interval == pytest.approx(1000 * np.array(one.max_amplitude_interval))
    assert (other.max_amplitude, other.damage) == pytest.approx(
        (1000 * one.max_amplitude, 1e15 * one.damage), rel=1e-4
    )


@pytest.mark.parametrize(
    ("values", "factor", "method", "reason"),
    [
        (smooth_noise(5000), 100, "tail", "can hold larger cycles"),
        (smooth_noise(5000).clip(-1, 1.5), 100, "linear", "one limit to the other"),
        (smooth_noise(5000), 1, "linear", "no longer"),
        ([0, 5, 1, 4, 0], 100, "linear", "too few"),
    ],
)
def test_auto_says_what_it_chose_and_why(values, factor, method, reason):
    life = ls.extrapolate(values, factor)
    assert life.method == method and reason in life.findings[0].message
    assert life.max_amplitude >= life.measured.max_amplitude
    assert life.damage_interval[0] <= life.damage <= life.damage_interval[1] < np.inf


def test_a_load_with_one_stop_grows_on_its_other_side_only():
    life = ls.extrapolate(np.maximum(smooth_noise(10_000), -0.5), 1000)
    assert life.cycles.extremes[0] == -0.5 and life.max_amplitude > 1.1 * life.measured.max_amplitude
    assert "tail-fit" in kinds(life.findings)


def test_the_curvature_of_known_spectra():
    shares = (np.arange(20_000) + 0.5) / 20_000
    rayleigh, exponential = (
        features_of(ls.Cycles.from_amplitudes(amplitudes), None)
        for amplitudes in (np.sqrt(-2 * np.log(shares)), -np.log(shares))
    )
    # ln N is a straight line for exponential amplitudes, and the parabola -ln(2 n) u² for n Rayleigh amplitudes.
    assert exponential.curvature == pytest.approx(0, abs=0.1)
    assert rayleigh.curvature == pytest.approx(np.tanh(-2 * 0.2**2 * np.log(40_000)), abs=0.05)


def test_the_kurtosis_of_two_levels():
    cycles = ls.Cycles.from_amplitudes([1, 0.5], count=[1, 3])
    assert features_of(cycles, None).kurtosis == pytest.approx(4 * (1 + 3 / 16) / (1 + 3 / 4) ** 2)


def test_a_chance_group_of_large_cycles_does_not_widen_a_stationary_life():
    record = FAMILIES["narrow-band"](np.random.default_rng([114, 7]), 36_000)
    life = steady(record, 10_000)
    low, high = life.max_amplitude_interval
    assert life.model.features.curvature > 0 and high < 1.5 * low
    rayleigh = np.sqrt(np.log(life.cycles.total) / np.log(life.measured.total))
    assert life.max_amplitude / life.measured.max_amplitude == pytest.approx(rayleigh, rel=0.03)


def test_the_burst_is_the_sum_over_all_pairs_round_the_circle():
    rng = np.random.default_rng(0)
    size, position = np.append(1, rng.uniform(0.35, 1, 39)), rng.permutation(40)
    distance = np.abs(position[:, None] - position)
    kernel, damage = np.exp(-np.minimum(distance, 40 - distance) / 10), size**5
    found = features_of(ls.Cycles.from_amplitudes(size), np.c_[position, position] / 40)
    assert found.burst == pytest.approx(damage @ kernel @ damage / (damage @ damage))


def test_the_clustering_of_shuffled_cycles_and_of_long_runs():
    cycles = ls.Cycles.from_amplitudes(np.repeat([1, 0.5], 140))
    in_order = np.repeat(np.arange(280)[:, None] / 280, 2, axis=1)
    # The kernel sums to 19 over a cycle's neighbours, and to 100 over the pairs across one change of amplitude.
    # The terms are equal and opposite, and there are two changes round the circle.
    term = np.log(2) / 3
    correlation = term**2 * (280 * 19 - 8 * 100) / 20 / (140 * term * np.log(2) + 0.2)
    assert features_of(cycles, in_order).clustering == pytest.approx(correlation, abs=0.005)
    shuffled = np.random.default_rng(0).permutation(in_order)
    assert features_of(cycles, shuffled).clustering == pytest.approx(0, abs=0.08)


def test_the_burst_of_two_blows_that_come_together_or_far_apart():
    cycles = ls.Cycles.from_amplitudes(np.r_[1, 1, np.full(200, 0.35)])
    small = 0.35**5
    for second, kernel in ((0.5, np.exp(-0.1)), (100.5, 0)):
        positions = np.repeat(np.r_[0, second, 1:201][:, None] / 202, 2, axis=1)
        # Each blow also has the small cycles as neighbours, over which the kernel sums to about 19.
        together = 2 + 2 * kernel + 4 * (19 - kernel) * small + 200 * 20 * small**2
        assert features_of(cycles, positions).burst == pytest.approx(
            together / (2 + 200 * small**2), rel=0.01
        )


@pytest.mark.parametrize("family", FAMILIES)
def test_a_longer_life_is_no_milder_and_never_wild(family):
    counted = count(FAMILIES[family](np.random.default_rng(5), 20_000))
    largest = [ls.extrapolate(counted, 10.0**power).max_amplitude for power in range(0, 12, 2)]
    assert np.all(np.diff(np.log(largest)) > -0.01)
    # The growth slows, but meets no cap.
    steps = np.diff(np.log(largest))
    assert np.all(np.diff(steps) < 0.01) and largest[-1] < 6 * largest[0]
    assert family == "saturating" or steps.min() > 0.01


@pytest.mark.parametrize("family", ["narrow-band", "road", "impacts"])
def test_the_spectrum_has_no_shelf_at_the_largest_measured_cycle(family):
    life = ls.extrapolate(FAMILIES[family](np.random.default_rng(1), 30_000), 10_000)
    levels = life.measured.max_amplitude * np.array([0.96, 0.98, 1.0, 1.02, 1.04])
    cycles = exceedances(life.cycles, levels)
    falls = -np.diff(np.log(cycles))
    assert falls.max() < 2.5 * falls.min()
    _, low, high = life.band(levels)
    assert np.all(1.5 * low < cycles) and np.all(1.5 * cycles < high)


def test_a_side_at_its_limit_does_not_push_the_other():
    values = smooth_noise(20_000)
    free, held = (ls.extrapolate(values, 1e4, limits=(low, None)) for low in (None, 1.1 * values.min()))
    assert held.cycles.extremes[0] == 1.1 * values.min()
    assert held.cycles.extremes[1] == pytest.approx(free.cycles.extremes[1], rel=0.02)


@pytest.mark.parametrize("method", ["auto", "linear"])
def test_a_spectrum_at_confidence_reaches_the_upper_ends(method):
    life = ls.extrapolate(FAMILIES["road"](np.random.default_rng(0), 30_000), 1000, method)
    harsh = life.at_confidence(0.95)
    assert harsh.max_amplitude == pytest.approx(life.max_amplitude_interval[1], rel=0.01)
    assert ls.pseudo_damage(harsh) == pytest.approx(life.damage_interval[1], rel=0.01)


def test_the_length_said_to_be_needed_gives_about_that_precision():
    values = smooth_noise(400_000)
    needed = sufficiency(steady(values[:10_000], 1000)).length_needed(0.04)
    assert sufficiency(steady(values[: int(10_000 * needed)], 1000)).uncertainty == pytest.approx(
        1.04, abs=0.02
    )
    cycles, _, positions, *_ = count(values)
    assert running_rate(cycles, positions)[1][100:] == pytest.approx(1, abs=0.06)


def test_the_backtest_of_a_repeated_record_finds_linear_exact():
    trials = backtest(np.tile(smooth_noise(3000), 4), methods=("linear", "auto"))
    assert [(t.max_amplitude, t.damage) for t in trials if t.method == "linear"] == [
        pytest.approx((1, 1), abs=0.002)
    ] * 4
    assert not trials.findings


@pytest.mark.parametrize("family", FAMILIES)
def test_the_tail_keeps_the_number_of_cycles_and_takes_no_damage_away(family):
    life = ls.extrapolate(FAMILIES[family](np.random.default_rng(3), 20_000), 100, "tail")
    assert life.cycles.total == pytest.approx(100 * life.measured.total)
    assert life.damage >= 0.999 * 100 * ls.pseudo_damage(life.measured)


def test_a_load_that_twice_dwells_at_both_stops_is_only_repeated():
    values = 150 + 30 * smooth_noise(20_000)
    for at in (5000, 15_000):
        values[at : at + 40], values[at + 500 : at + 540] = 350, 0
    life = ls.extrapolate(values, 1000)
    assert (life.method, life.cycles.extremes) == ("linear", (0, 350))


def test_the_ripple_on_one_loading_is_no_tail():
    life = ls.extrapolate(100 * np.sin(np.linspace(0, np.pi, 20_000)) + 2 * smooth_noise(20_000), 1000)
    assert life.max_amplitude == life.measured.max_amplitude and "few-cycles" in kinds(life.findings)


@pytest.mark.parametrize("seed", range(10))
def test_small_cycles_far_from_the_centre_do_not_throw_the_extremes_out(seed):
    rng = np.random.default_rng(seed)
    values = np.repeat(rng.normal(0, 50, 45), 5) + rng.normal(0, 0.3, 225)
    life = ls.extrapolate(values, 1000)
    assert np.ptp(life.cycles.extremes) == pytest.approx(2 * life.max_amplitude, rel=1e-6)


def test_a_limit_just_beyond_the_record_leaves_the_other_side_alone():
    values = FAMILIES["impacts"](np.random.default_rng(2), 30_000)
    free, held = (ls.extrapolate(values, 1000, limits=(None, high)) for high in (None, 1.01 * values.max()))
    assert held.cycles.extremes == (free.cycles.extremes[0], 1.01 * values.max())


def test_a_life_that_is_cut_back_to_its_limits_is_likely_to_reach_them():
    values = FAMILIES["road"](np.random.default_rng(0), 30_000)
    life = ls.extrapolate(values, 1000, limits=(1.05 * values.min(), 1.05 * values.max()))
    assert life.max_amplitude_interval[0] > life.measured.max_amplitude


def test_one_event_leaves_room_for_much_larger_ones():
    press = 32 * np.sin(np.linspace(0, np.pi, 400)) ** 2 + 0.1 * smooth_noise(400)
    life = ls.extrapolate(np.r_[np.zeros(300), press.clip(0), np.zeros(300)], 1000)
    assert life.max_amplitude == life.measured.max_amplitude
    assert life.max_amplitude_interval[1] > 2 * life.max_amplitude


def test_a_flickering_sensor_on_one_peak_is_no_limit():
    values = np.round(100 * smooth_noise(2000))
    top = values.argmax()
    flicker = np.insert(values, top, values[top] - np.arange(20) % 2)
    assert count(flicker).stops == (-np.inf, np.inf)


@pytest.mark.parametrize("family", ["broad-band", "road", "switching"])
def test_the_matrix_of_the_life_is_as_wide_at_its_top_as_a_true_one(family):
    def spread_of_means(cycles):
        return cycles.mean[np.argsort(-cycles.amplitude)[:200]].std()

    rng = np.random.default_rng(0)
    life = steady(FAMILIES[family](rng, 30_000), 100).cycles
    truth = ls.rainflow(FAMILIES[family](rng, 3_000_000), "repeat")
    assert 0.5 < spread_of_means(life) / spread_of_means(truth) < 2.5


def test_a_stationary_gaussian_load_follows_rices_formula_far_beyond_its_record():
    errors, held = [], []
    for seed in range(20):
        values = FAMILIES["narrow-band"](np.random.default_rng(seed), 36_000)
        crossings = 10_000 * np.count_nonzero(np.diff(np.sign(values)) > 0)
        life, truth = steady(values, 10_000), np.sqrt(2 * np.log(crossings / np.log(2)))
        low, high = life.max_amplitude_interval
        errors.append(abs(np.log(life.max_amplitude / truth)))
        held.append(low < truth < high < 1.5 * low)
    assert np.mean(errors) < 0.08 and np.mean(held) >= 0.85


def test_the_interval_of_a_stationary_load_of_rare_blows_holds_their_largest():
    """The sizes of the blows are exponential, so the median of a life's largest blow is known."""
    held = []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        blows = np.outer(3 + rng.exponential(1, 30), [1, -1])
        values = np.hstack([smooth_noise(30_000, seed).reshape(30, -1), blows]).ravel()
        low, high = steady(values, 100).max_amplitude_interval
        held.append(low < 3 + np.log(30 * 100 / np.log(2)) < high)
    assert np.mean(held) >= 0.85


def test_a_crowded_extreme_stops_the_estimate_but_not_the_upper_end():
    values = smooth_noise(20_000)
    values[:400] = np.repeat(np.linspace(5, 4.99, 20), 20) * np.sin(np.arange(400) * np.pi / 10)
    life = ls.extrapolate(values, 1000)
    assert "limit-taken" not in kinds(life.findings) and "It grows little" in str(life.findings)
    assert life.max_amplitude == pytest.approx(5) and life.max_amplitude_interval[1] > 7.5


def test_the_two_parts_of_the_growth():
    values = FAMILIES["road"](np.random.default_rng(0), 30_000)
    life, without = ls.extrapolate(values, 1000), steady(values, 1000)
    assert (
        life.measured.max_amplitude
        < life.own_tail.max_amplitude
        == without.max_amplitude
        < life.max_amplitude
    )
    assert (
        without.own_tail is without.cycles
        and without.max_amplitude_interval[1] < life.max_amplitude_interval[1]
    )
    at_100 = ls.extrapolate(values, 100)
    assert (at_100.untested_growth, life.untested_growth) == pytest.approx(
        (1, life.max_amplitude / at_100.max_amplitude)
    )
    for own, areas in (
        (life, {"Record's own tail", "Allowance for harsher use"}),
        (without, {"Record's own tail"}),
    ):
        assert {area.get_label() for area in own.plot(kind="growth", band=False).collections} == areas
    with pytest.raises(ls.LoadspecError, match="stationary must be True or False, not 'no'"):
        ls.extrapolate(values, 1000, stationary="no")


def test_a_failed_backtest_is_a_warning_and_an_unsteady_record_only_a_note():
    values = smooth_noise(40_000)
    rising = ls.extrapolate(values * np.geomspace(1, 3, values.size), 1000, stationary=True)
    patchy = ls.extrapolate(values * np.tile(np.repeat([1, 0.1], 5000), 4), 1000)
    assert {own.kind: own.severity for own in rising.findings}["backtest-failed"] == "warning"
    assert {own.kind: own.severity for own in patchy.findings}["non-stationary"] == "note"
    assert "backtest-failed" not in kinds(patchy.findings)


def test_two_events_on_a_quiet_load_are_no_limit():
    values = 0.2 * smooth_noise(20_000)
    for at, height in ((3000, 54), (12_000, 45)):
        values[at : at + 100] += height * np.sin(np.linspace(0, np.pi, 100))
    life = ls.extrapolate(values, 1000)
    assert life.max_amplitude_interval[1] > 2 * life.max_amplitude and "guessed-intervals" in kinds(
        life.findings
    )


def test_cycles_without_amplitude_among_the_largest_stay_as_they_are():
    amplitude = np.random.default_rng(0).exponential(size=40)
    cycles = ls.Cycles.from_amplitudes(np.r_[amplitude, 0], count=np.r_[np.ones(40), 3])
    life = ls.extrapolate(cycles, 1000, "tail")
    assert amplitude.max() < life.max_amplitude < life.max_amplitude_interval[1] < np.inf
    assert life.cycles.count[life.cycles.amplitude == 0].sum() == pytest.approx(3000)
