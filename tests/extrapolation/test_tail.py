import numpy as np
import pytest
from helpers import kinds, smooth_noise

import loadspec as ls
from loadspec.counting.spectrum import exceedances
from loadspec.examples.families import FAMILIES
from loadspec.extrapolation.diagnostics.backtest import backtest
from loadspec.extrapolation.diagnostics.sufficiency import running_rate, sufficiency
from loadspec.extrapolation.interface import count
from loadspec.extrapolation.tail_model import growth
from loadspec.extrapolation.tail_model.descriptors import describe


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
        ls.extrapolate(ls.Cycles.from_amplitudes(draw(np.random.default_rng(s), 5000)), 100).max_amplitude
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
    short, long = (width(ls.extrapolate(values[:size], 100).damage_interval) for size in (10_000, 160_000))
    assert long == pytest.approx(short / 4, rel=0.4)
    sorted_by_size = np.concatenate(sorted(np.split(values, 1600), key=np.std))
    assert width(ls.extrapolate(sorted_by_size, 100).damage_interval) > 5 * long
    assert width(ls.extrapolate(values, 100, confidence=0.99).damage_interval) > 1.4 * long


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
        (smooth_noise(5000), 100, "tail", "will hold larger cycles"),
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


def described(values):
    cycles, stops, positions, *_ = count(values)
    return describe(cycles, positions, stops)


def test_the_descriptors_of_a_made_up_severity():
    steady = smooth_noise(128_000)
    assert described(steady)[2:4] == pytest.approx((1, 0), abs=0.1)
    # Half idle: the severity is a square wave, whose autocorrelation falls by 3/128 a lag.
    record = described(steady * np.repeat([1, 0.05], 64_000))
    assert record.active == 0.5
    assert record.persistence == pytest.approx(1 + 2 * np.sum(1 - 3 * np.arange(1, 33) / 128), rel=0.05)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_longer_life_is_no_milder_and_never_wild(family):
    counted = count(FAMILIES[family](np.random.default_rng(5), 20_000))
    largest = [ls.extrapolate(counted, 10.0**power).max_amplitude for power in range(0, 12, 2)]
    assert np.all(np.diff(np.log(largest)) > -0.01)
    assert largest[-1] <= 1.01 * growth.MOST * counted.cycles.max_amplitude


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
    needed = sufficiency(ls.extrapolate(values[:10_000], 1000)).length_needed(0.04)
    assert sufficiency(ls.extrapolate(values[: int(10_000 * needed)], 1000)).uncertainty == pytest.approx(
        1.04, abs=0.02
    )
    cycles, _, positions, *_ = count(values)
    assert running_rate(cycles, positions)[1][100:] == pytest.approx(1, abs=0.06)


def test_the_backtest_of_a_repeated_record_finds_linear_exact():
    trials = backtest(np.tile(smooth_noise(3000), 4), methods=("linear", "auto"))
    assert [(t.max_amplitude, t.damage) for t in trials if t.method == "linear"] == [
        pytest.approx((1, 1))
    ] * 4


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
    assert np.ptp(life.cycles.extremes) == pytest.approx(2 * life.max_amplitude, rel=0.01)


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


def test_the_largest_cycles_do_not_share_one_mean():
    life = ls.extrapolate(FAMILIES["road"](np.random.default_rng(0), 30_000), 1000).cycles
    offsets = (life.mean / life.amplitude)[np.argsort(-life.amplitude)]
    assert offsets[1:20].std() > 0.5 * offsets[100:1000].std()


@pytest.mark.parametrize("parked", [10_000, 30_000, 200_000])
@pytest.mark.parametrize("family", ["narrow-band", "road"])
def test_a_logger_left_running_hardly_changes_the_life(family, parked):
    values = FAMILIES[family](np.random.default_rng(0), 30_000)
    plain, padded = (
        ls.extrapolate(own, 1000) for own in (values, np.append(values, 1e-3 * smooth_noise(parked)))
    )
    assert padded.max_amplitude == pytest.approx(plain.max_amplitude, rel=0.1)


@pytest.mark.parametrize("standstill", ["flicker", "noise"])
def test_a_parked_sensor_need_not_be_silent(standstill):
    rng = np.random.default_rng(0)
    values = np.round(8 * smooth_noise(30_000))
    parked = rng.integers(0, 2, 20_000) if standstill == "flicker" else rng.uniform(-0.3, 0.3, 20_000)
    plain, padded = (ls.extrapolate(own, 1000) for own in (values, np.append(values, parked)))
    assert padded.max_amplitude == pytest.approx(plain.max_amplitude, rel=0.1)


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
