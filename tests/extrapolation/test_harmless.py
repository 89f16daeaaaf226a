"""Data that do no harm do not move the life. All loads are simulated, except in the last test."""

import numpy as np
import pandas as pd
import pytest
from helpers import smooth_noise
from scipy import signal

import loadspec as ls
from loadspec.examples.families import FAMILIES
from loadspec.extrapolation.tail_model.features import features_of

SEEDS = range(2 * len(FAMILIES))


def load(seed):
    return list(FAMILIES.values())[seed % len(FAMILIES)](np.random.default_rng(seed), 24_000)


def largest(values, **options):
    return ls.extrapolate(values, 1000, **options).max_amplitude


def idling(values):
    return values.mean() + 0.005 * np.ptp(values) * np.random.default_rng(1).standard_normal(values.size)


def scattered(values, idle):
    pairs = zip(np.array_split(values, 20), np.array_split(idle, 20), strict=True)
    return np.concatenate([piece for pair in pairs for piece in pair])


def keeps_the_damage(changed, values):
    after, before = (ls.rainflow(own, "repeat") for own in (changed, values))
    ratios = ls.damage_ratio(after, before), after.max_amplitude / before.max_amplitude
    return ratios == pytest.approx((1, 1), abs=0.02)


@pytest.mark.parametrize("seed", SEEDS)
def test_idling_and_a_gentle_copy_change_neither_the_life_nor_its_intervals(seed):
    values = load(seed)
    life = ls.extrapolate(values, 1000)
    for added in (idling(values), values.mean() + (values - values.mean()) / 5):
        longer = ls.extrapolate(np.append(values, added), 1000)
        assert longer.max_amplitude == pytest.approx(life.max_amplitude, rel=0.02)
        assert longer.max_amplitude_interval == pytest.approx(life.max_amplitude_interval, rel=0.03)
        assert longer.damage_interval == pytest.approx(life.damage_interval, rel=0.2)
    assert largest(scattered(values, idling(values))) == pytest.approx(life.max_amplitude, rel=0.05)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_gate_or_a_filter_that_keeps_the_damage_keeps_the_life(seed):
    values = load(seed)
    gated = (ls.clean(values, despike=False, gate=gate).values for gate in np.arange(0.4, 0, -0.02))
    filtered = (
        signal.sosfiltfilt(signal.butter(4, band, output="sos"), values) for band in np.arange(0.1, 1, 0.05)
    )
    for changed in (gated, filtered):
        strongest = next(own for own in changed if keeps_the_damage(own, values))
        assert largest(strongest) == pytest.approx(largest(values), rel=0.05)


@pytest.mark.parametrize("seed", range(5))
def test_idling_at_the_records_lowest_value_makes_no_limit(seed):
    values = np.round(20 * smooth_noise(10_000, seed))
    values[[0, 1, -1]] = values.min() - 3  # A drive starts and ends at rest.
    assert largest(np.append(values, np.full(10_000, values[-1]))) == pytest.approx(largest(values), rel=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_one_pause_at_the_peak_makes_no_limit_though_the_sensor_flickers(seed):
    values = np.round(1000 * smooth_noise(10_000, seed))
    values[values.argmax()] += 1  # A second peak on the very same level would be evidence of a limit.
    pause = values.max() - (np.arange(3000) % 1000 == 500)
    assert largest(np.insert(values, values.argmax(), pause)) == pytest.approx(largest(values), rel=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_a_load_that_rests_at_zero_never_changes_sign_however_long_it_rests(seed):
    values = np.round(20 * smooth_noise(10_000, seed))
    values = np.r_[0, 0, values - values.min() + 3, 0]
    life = ls.extrapolate(values, 1000)
    assert life.cycles.extremes[0] == 0
    assert largest(np.append(values, np.zeros(10_000))) == pytest.approx(life.max_amplitude, rel=0.01)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("sign", [1, -1])
def test_noise_about_zero_does_not_let_a_resting_load_change_sign(seed, sign):
    values = np.round(50 * smooth_noise(10_000, seed))
    values = sign * np.r_[np.zeros(50), values - values.min() + 3, 0]
    expected, rng = largest(values), np.random.default_rng(seed)
    for added in ([-sign, 0], rng.normal(0, 0.005 * np.ptp(values), values.size)):
        life = ls.extrapolate(longer := np.append(values, added), 1000)
        assert min(sign * np.array(life.cycles.extremes)) == pytest.approx(np.min(sign * longer))
        assert life.max_amplitude == pytest.approx(expected, rel=0.05)


def test_one_sample_below_zero_does_not_silence_the_warning_of_a_changed_sign():
    values = smooth_noise(10_000)
    life = ls.extrapolate(values - values.min() - 0.01, 1000)
    assert life.cycles.extremes[0] < -1 and "changes-sign" in [finding.kind for finding in life.findings]


def test_nothing_jumps_when_the_largest_cycle_passes_to_another_run():
    """One run levels off at a peak of 3. The largest cycle of the other run has a higher peak and a higher valley."""
    flat, free = np.minimum(1.5 * smooth_noise(20_000), 3), smooth_noise(20_000, 1)
    free = (free - free.min()) * np.ptp(flat) / np.ptp(free) + flat.min() + 0.3
    runs = ls.rainflow(flat, "repeat")
    crowding = [
        features_of(runs + ls.rainflow(scale * free, "repeat"), None).crowding_high
        for scale in (0.9999, 1.0001)
    ]
    assert crowding[0] == pytest.approx(crowding[1], rel=0.05)


def test_a_magnitude_gets_no_negative_limit():
    assert ls.extrapolate(np.abs(smooth_noise(20_000)), 1000).model.limits[0] == 0


def test_the_order_of_the_eighths_hardly_matters():
    moves = []
    for seed in SEEDS:
        shuffled = np.random.default_rng(seed).permutation(load(seed).reshape(8, -1)).ravel()
        moves.append(abs(largest(shuffled) / largest(load(seed)) - 1))
    # The new joins make cycles of their own, so a load that switches its level may move a little further.
    assert np.sum(np.array(moves) > 0.1) <= 2 and np.median(moves) < 0.02


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("stationary", [False, True])
def test_from_a_factor_of_100_no_interval_starts_below_the_record(seed, stationary):
    factor = 100 * 10 ** np.random.default_rng(seed).uniform(0, 4) if seed else 100
    life = ls.extrapolate(load(seed)[: 300 * (seed + 1)], factor, confidence=0.999, stationary=stationary)
    assert life.max_amplitude_interval[0] >= life.measured.max_amplitude * (1 - 1e-12)


def growths(records):
    lives = [ls.extrapolate(record, 1000) for record in records]
    return np.log([life.max_amplitude / life.measured.max_amplitude for life in lives])


def test_the_growth_fades_gradually_as_a_load_saturates():
    found = growths(np.tanh(strength * smooth_noise(10_000)) for strength in np.geomspace(0.2, 2, 240))
    assert found[0] > 0.3 and found[-1] < 0.001 and np.abs(np.diff(found)).max() < 0.025


def test_the_growth_fades_gradually_as_one_blow_outgrows_the_other_cycles():
    values, blow = smooth_noise(10_000), np.sin(np.linspace(0, 2 * np.pi, 20))
    found = growths(np.append(values, height * blow) for height in np.geomspace(3, 30, 100))
    assert 0.3 < found.max() < np.log(3.5) and found[-1] == 0 and np.abs(np.diff(found)).max() < 0.15


def test_a_single_accident_does_not_hide_the_tail_of_the_daily_load():
    daily = ls.rainflow(smooth_noise(30_000), "repeat")
    accident = ls.Cycles.from_amplitudes(5 * daily.max_amplitude)
    alone, both = ls.extrapolate(daily, 100_000), ls.extrapolate(100_000 * daily + accident, 1)
    assert both.parts[1][1].max_amplitude == pytest.approx(alone.max_amplitude, rel=0.1)


def test_a_real_trip_keeps_its_life_when_the_car_idles(trip):
    values = ls.clean(trip[1]).values
    for longer in (np.append(values, idling(values)), scattered(values, idling(values))):
        assert largest(longer) == pytest.approx(largest(values), rel=0.05)


@pytest.mark.parametrize("family", ["road", "broad-band", "switching"])
def test_a_condition_fades_out_as_its_share_goes_to_zero(family):
    load = FAMILIES[family](np.random.default_rng(0), 40_000)
    table = pd.DataFrame(
        {"time [s]": np.arange(load.size) / 100, "F": load, "Mode": np.arange(load.size) // 10_000 % 2}
    )
    largest = []
    for share in (50, 10, 1, 0.1, 0.001):
        conditions = [
            {"name": "a", "share": share, "where": {"Mode": 0}},
            {"name": "b", "share": 100 - share},
        ]
        study = {"files": table, "channels": "F", "factor": 1000, "conditions": conditions}
        largest.append(ls.run_study(study)["F"].extrapolation.max_amplitude)
    assert max(largest) < 1.06 * max(largest[0], largest[-1])


@pytest.mark.parametrize("family", ["road", "broad-band", "impacts"])
def test_a_smaller_share_of_the_harsher_condition_never_gives_a_larger_life(family):
    mild, harsh = (
        ls.rainflow(scale * FAMILIES[family](np.random.default_rng(7), 20_000), "repeat")
        for scale in (1, 1.6)
    )
    lives = [ls.extrapolate((10 - share) * mild + share * harsh, 100) for share in (9, 7, 5, 3, 2, 1)]
    assert np.all(np.diff([life.max_amplitude for life in lives]) < 0)


def life_of_runs(*runs):
    files = [pd.DataFrame({"time [s]": np.arange(run.size) / 100, "F": run}) for run in runs]
    return ls.run_study({"files": files, "channels": "F", "factor": 1000})["F"].extrapolation


@pytest.mark.parametrize("lowest", [1, 0.1, -0.1])
@pytest.mark.parametrize(("deviation", "floor"), [(0, None), (0.04, None), (0.04, 0)])
def test_idling_at_zero_in_another_run_sets_no_limit(lowest, deviation, floor):
    work = smooth_noise(10_000)
    work += lowest - work.min()
    idle = np.random.default_rng(0).normal(0, deviation, work.size).clip(floor, np.inf)
    alone, both = life_of_runs(work), life_of_runs(work, idle)
    assert alone.cycles.extremes[0] < -0.5
    assert both.max_amplitude == pytest.approx(alone.max_amplitude, rel=0.01)


def test_an_idling_run_moves_a_limit_only_as_far_as_it_passes_that_limit():
    work, idle = smooth_noise(10_000).clip(0, None), np.random.default_rng(0).normal(0, 0.015, 10_000)
    assert life_of_runs(work).model.limits[0] == 0
    for drift in (0, 0.1, 1):
        assert life_of_runs(work, idle - drift).model.limits[0] == (idle - drift).min()


def test_a_condition_that_most_lives_never_meet_fades_out_beside_a_load_that_does_not_grow():
    bounded = ls.rainflow(smooth_noise(10_000).clip(-2, 2), "repeat")
    harsh = ls.rainflow(5 * smooth_noise(20_000, 1), "repeat")
    found = [
        ls.extrapolate(1000 * bounded + times * harsh, 1).max_amplitude for times in np.geomspace(1, 1e-6, 19)
    ]
    assert found[0] > 15 and found[-1] == pytest.approx(2, rel=0.02)
    assert np.diff(np.log(found)).max() < 0.15


def test_a_rare_harsh_condition_never_takes_damage_away():
    values = smooth_noise(20_000)
    mild = ls.rainflow(values, "repeat")
    harsh = ls.Cycles.from_amplitudes(mild.max_amplitude * np.array([5, 4.5, 3.5, 2.5]))
    lives = [ls.extrapolate(100_000 * mild + times * harsh, 1) for times in np.geomspace(1, 300, 25)]
    assert min(life.damage for life in lives) > ls.extrapolate(mild, 100_000).damage
    assert min(life.model.largest_width for life in lives) > 0


def test_ripples_on_the_highest_peak_are_no_limit():
    values = smooth_noise(10_000)
    ripples = np.tile([values.max() - 0.03 * np.ptp(values), values.max()], 12)
    cycles = ls.rainflow(np.insert(values, values.argmax() + 1, ripples), "repeat")
    assert largest(cycles) == pytest.approx(largest(ls.rainflow(values, "repeat")), rel=0.01)


@pytest.mark.parametrize("overshoot", [0.02, 0.029, 0.032, 0.06])
def test_a_load_that_rests_at_zero_keeps_its_sign_or_is_warned_of(overshoot):
    values = smooth_noise(10_000)
    values = np.r_[np.zeros(50), values - values.min() + 0.01, 0, -overshoot * np.ptp(values), 0]
    life = ls.extrapolate(values, 1000)
    is_warned = "changes-sign" in [finding.kind for finding in life.findings]
    assert is_warned == (life.cycles.extremes[0] < values.min() - 1e-9) == (overshoot > 0.03)
