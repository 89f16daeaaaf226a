from functools import reduce
from itertools import groupby

import numpy as np
import pandas as pd
import pytest
from helpers import kinds, smooth_noise

import loadspec as ls
from loadspec.conditioning.inspection import inspect
from loadspec.conditioning.saturation import Extremes
from loadspec.examples.signals import random_blows, ringing

SIZE = 20_000
TIME = np.arange(SIZE) / 100


def damage(signal):
    return ls.pseudo_damage(ls.rainflow(signal))


def test_road_trips_get_the_right_damage(trip):
    name, channel = trip
    right = {"trip_a": (3610.6, 1358.9), "trip_b": (7014.7, 2174.7)}[name]
    cleaned = ls.clean(channel)
    assert damage(cleaned) == pytest.approx(right[0], rel=1e-4)
    assert cleaned.findings[0].damage_ratio < 1e-4
    assert damage(ls.clean(channel, sigma=5)) == pytest.approx(right[1], rel=0.03)


GENUINE = {
    "white": lambda rng: rng.normal(size=SIZE),
    "heavy-tailed": lambda rng: rng.standard_t(3, SIZE),
    "impacts": lambda rng: rng.normal(size=SIZE) + 60 * ringing(random_blows(rng, SIZE, 3e-4), 100, 20, 0.2),
    "switched": lambda rng: np.repeat(rng.random(SIZE // 50) < 0.97, 50) * rng.normal(500, 1, SIZE),
    "square": lambda rng: np.repeat(rng.integers(0, 2, SIZE // 4), 4) * 9999.0,
    "saturated": lambda rng: np.clip(rng.normal(0, 2e4, SIZE), -32768, 32767),
    "pulses": lambda rng: 10.0 * (rng.random(SIZE) < 1e-3),
}


@pytest.mark.parametrize("family", GENUINE)
def test_a_record_without_false_samples_is_left_alone(family):
    for seed in range(5):
        values = GENUINE[family](np.random.default_rng(seed))
        assert np.array_equal(ls.clean(values).values, values)


@pytest.mark.parametrize(("spikes", "width"), [(1, 1), (8, 1), (8, 3), (200, 1)])
def test_spikes_go_and_nothing_else(spikes, width):
    for seed in range(5):
        rng, true = np.random.default_rng(seed), smooth_noise(SIZE, seed)
        values, at = true.copy(), rng.integers(0, SIZE - 3, spikes)
        size = rng.choice([-1, 1], spikes) * rng.uniform(12, 60, spikes)
        for offset in range(width):
            values[at + offset] += size
        cleaned = ls.clean(values)
        assert damage(cleaned) == pytest.approx(damage(true), rel=0.02)
        assert np.count_nonzero(cleaned.values != true) <= spikes * width


@pytest.mark.parametrize("marker", [-9999, 32767, -1e6, 3.4e38, -64])
def test_a_run_of_markers_counts_as_if_it_were_not_there(marker):
    values = smooth_noise(SIZE)
    values[:5] = values[700:900] = marker
    assert damage(ls.clean(values)) == pytest.approx(damage(values[values != marker]))


def test_missing_values_are_bridged_and_infinity_is_a_warning():
    cleaned = ls.clean([np.nan, 0, 5, np.inf, 1, np.nan, 4])
    assert damage(cleaned) == damage([0, 5, 1, 4])
    assert cleaned.findings[0].severity == "warning" and "infinity" in cleaned.findings[0].message
    with pytest.raises(ls.LoadspecError, match="no valid sample"):
        ls.clean([np.nan])


def test_what_is_doubtful_stays_with_a_warning_and_can_be_declared():
    values = smooth_noise(SIZE)
    values[500:506] = 40
    values[503] = 41
    assert kinds(ls.clean(values).findings) == ["doubtful-spikes"]
    assert ls.clean(values, invalid=[40, 41]).values.max() < 6


def test_filters_separate_two_tones_keep_the_mean_and_report_the_damage():
    slow, fast = np.sin(2 * np.pi * 0.5 * TIME), np.sin(2 * np.pi * 20 * TIME)
    channel = ls.Channel("F", "N", 7 + slow + fast, TIME)
    low, high = ls.clean(channel, lowpass=4), ls.clean(channel, highpass=4)
    assert low.values[200:-200] == pytest.approx(7 + slow[200:-200], abs=1e-3)
    assert high.values[200:-200] == pytest.approx(7 + fast[200:-200], abs=1e-3)
    before, after = (ls.pseudo_damage(ls.rainflow(c, "repeat")) for c in (channel, low))
    assert low.findings[-1].damage_ratio == pytest.approx(after / before)
    with pytest.raises(ls.LoadspecError, match="half the sample rate"):
        ls.clean(channel, lowpass=60)
    with pytest.raises(ls.LoadspecError, match="--rate"):
        ls.clean(slow, lowpass=1)


def test_detrending_keeps_the_mean_and_a_gate_keeps_large_cycles():
    wave = np.cos(2 * np.pi * TIME)
    drifting = ls.Channel("F", "N", wave + 1e-4 * TIME**2, TIME)
    assert ls.clean(drifting, detrend=2).values == pytest.approx(wave + 1e-4 * np.mean(TIME**2), abs=2e-3)
    gated = ls.clean(wave + 0.05 * (-1) ** np.arange(SIZE), gate=0.1)
    assert ls.rainflow(gated, "repeat").total == 200 and len(gated) == SIZE


@pytest.mark.parametrize(
    ("values", "time", "expected"),
    [
        (smooth_noise(SIZE), TIME, []),
        (smooth_noise(SIZE).round(1), TIME, []),
        (smooth_noise(SIZE), TIME + 30 * (TIME > 50), ["gaps"]),
        (smooth_noise(SIZE), TIME + 0.004 * (np.arange(SIZE) % 7 == 0), ["uneven-steps"]),
        (smooth_noise(SIZE), TIME % 120, ["time-order"]),
        (np.minimum(smooth_noise(SIZE), 2), TIME, ["clipping"]),
        (np.full(SIZE, 3.0), TIME, ["dead"]),
        (smooth_noise(SIZE) + TIME / 100, TIME, ["drift"]),
        (smooth_noise(SIZE) * (1 + (TIME > 120)), TIME, ["non-stationary"]),
    ],
)
def test_inspection_finds_what_was_put_in_and_no_more(values, time, expected):
    found = kinds(inspect(ls.Channel("F", "N", values, time)))
    assert [kind for kind in found if kind != "sample-rate"] == expected


def test_a_long_dropout_and_an_overflow_are_warned_of_and_short_real_pulses_stay():
    load = smooth_noise(SIZE, band=0.02)
    assert kinds(ls.clean(np.where((TIME > 50) & (TIME < 60), 0, 100 + load)).findings) == ["doubtful-spikes"]
    assert "wrap-around" in kinds(inspect(ls.Channel("F", "", (load * 13_000).astype("i4").astype("i2"))))
    load[100::400], load[101::400], load[102::400] = 300, 500, 300
    assert ls.clean(load).values.max() == 500


@pytest.mark.parametrize("option", [{"detrend": 2}, {"highpass": 0.01}])
def test_conditioning_that_invents_loads_is_a_warning_in_a_study_too(option):
    time = np.arange(20_000) / 10
    engine = pd.DataFrame(
        {"t [s]": time, "T [Nm]": (200 + 30 * smooth_noise(20_000)) * (np.abs(time - 1200) > 500)}
    )
    signal = ls.read(engine)["T"]
    for findings in (
        ls.clean(signal, **option).findings,
        ls.run_study(engine, factor=10, clean=option)["T"].findings,
    ):
        (found,) = [finding for finding in findings if finding.kind == "left-range"]
        assert (
            found.severity == "warning"
            and "ran from 0 to" in found.message
            and "never changed sign" in found.message
        )
    assert "left-range" not in kinds(ls.clean(signal, gate=0.1, sigma=3).findings)


def test_upsampling_keeps_the_peaks_of_a_record_whose_clock_jitters():
    rng = np.random.default_rng(0)
    record = ls.Channel("F", "N", rng.normal(size=5000), np.cumsum(rng.uniform(0.7, 1.3, 5000)))
    assert 1 < ls.damage_ratio(ls.rainflow(ls.upsample(record, 8)), ls.rainflow(record)) < 2


@pytest.mark.parametrize("clock", ["jitters", "runs fast", "drops samples"])
def test_an_uneven_clock_costs_a_filter_no_load_in_its_pass_band(clock):
    rng, size = np.random.default_rng(0), 20_000
    values, time = np.sin(2 * np.pi * 0.1937 * np.arange(size)), np.arange(size) / 100
    kept = np.ones(size, bool)
    if clock == "jitters":
        time = time + rng.uniform(0, 0.009, size)
    elif clock == "runs fast":  # as on a CAN bus: most steps are nominal, and some short
        time = np.cumsum(np.where(rng.random(size) < 0.1, 0.007, 0.01))
    else:
        kept[rng.integers(1, size - 1, 20)] = False
    record = ls.Channel("F", "N", values[kept], time[kept])
    assert ls.lowpass(record, 45).findings[-1].damage_ratio == pytest.approx(1, abs=0.01)
    assert ls.lowpass(record, 19.37 * (size - 1) / np.ptp(time) / 100).std() == pytest.approx(
        0.5**1.5, rel=0.02
    )
    assert ls.resample(record, 2000).max() == pytest.approx(1, abs=0.1)
    spectrum = ls.psd(record)
    assert np.trapezoid(spectrum.density, spectrum.frequency) == pytest.approx(0.5, rel=0.01)


def test_a_record_whose_rate_changes_is_filtered_by_its_time():
    time = np.r_[np.arange(0, 50, 0.01), np.arange(50, 100, 0.017)]
    halved = ls.lowpass(ls.Channel("F", "N", np.sin(2 * np.pi * time), time), 1)
    for part in (halved.between(10, 40), halved.between(60, 90)):
        assert part.max() == pytest.approx(0.5, abs=0.01)
    assert "sample rate varies" in halved.findings[-1].message


def test_only_what_ends_outside_the_record_is_called_never_measured():
    time = np.arange(4000) / 100
    swing, hiss = np.sin(2 * np.pi * 12.5 * time + np.pi / 8), 0.3 * (-1) ** np.arange(4000)
    record = ls.Channel("F", "N", np.hanning(4000) * (swing + hiss), time)
    slow = ls.lowpass(record, 20)
    (overshoot,) = [f for f in ls.upsample(slow, 1000).findings if f.kind == "left-range"]
    assert "never measured" not in overshoot.message
    assert "left-range" not in kinds(ls.clean(record, despike=False, lowpass=20, upsample=1000).findings)


def test_findings_show_themselves():
    found = ls.inspect(ls.Channel("F", "<b>", np.zeros(100)))
    assert found.to_frame()["kind"].tolist() == ["dead"] and "&lt;b&gt;" in found._repr_html_()
    assert ls.inspect([0, 1]) == () and ls.inspect([0, 1]).to_frame().empty


@pytest.mark.parametrize("rates", [(100, 1000, 100), (100, 140, 140)])
def test_a_burst_or_a_second_rate_does_not_move_the_cut_off(rates):
    time = np.cumsum(np.repeat(1 / np.array(rates), [30_000, 1500, 30_000]))
    halved = ls.lowpass(ls.Channel("F", "N", np.sin(2 * np.pi * 2 * time), time), 2)
    for part in (halved[1000:29_000], halved[30_300:31_200], halved[33_000:-1000]):
        assert part.max() == pytest.approx(0.5, abs=0.01)


def test_dropped_samples_are_bridged_though_a_stamp_is_late():
    time = np.arange(20_000)[np.random.default_rng(0).random(20_000) > 0.05] / 100
    values = 100 * np.sin(2 * np.pi * 2 * time)
    time[500] += 0.003
    assert ls.highpass(ls.Channel("F", "N", values, time), 10)[50:-50].std() < 0.15


@pytest.mark.parametrize("seed", range(20))
def test_the_longest_stay_on_an_extreme_is_the_same_in_chunks(seed):
    rng = np.random.default_rng(seed)
    values = np.repeat(rng.integers(0, 3, 30), rng.integers(1, 20, 30)).astype(float)
    chunks = np.split(values, np.unique(rng.integers(1, values.size, 25)))
    pooled = reduce(Extremes.then, map(Extremes.of, chunks))
    for side, level in ((pooled.bottom, values.min()), (pooled.top, values.max())):
        assert side.longest_visit == max(len(list(run)) for value, run in groupby(values) if value == level)
