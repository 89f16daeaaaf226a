"""A life stays within what its record supports, and says what it rests on. All loads are simulated."""

import numpy as np
import pandas as pd
import pytest
from helpers import kinds, smooth_noise

import loadspec as ls
from loadspec.examples.families import FAMILIES


def table(load, unit="Nm", **more):
    return pd.DataFrame({"Time [s]": np.arange(len(load)) / 10, f"L [{unit}]": load, **more})


def life(*tables, **study):
    return ls.run_study(
        {"channels": "L", "factor": 1000, **({"files": list(tables)} if tables else {}), **study}
    )["L"]


def message(load, kind):
    return " ".join(finding.message for finding in load.findings if finding.kind == kind)


@pytest.mark.parametrize("seed", range(21))
def test_a_partition_at_the_measured_shares_changes_nothing(seed):
    rng = np.random.default_rng(seed)
    load = list(FAMILIES.values())[seed % len(FAMILIES)](rng, 20_000)
    if seed % 3 == 0:  # by the load itself, so that its largest cycles all lie between the conditions
        label = (load > np.quantile(load, rng.uniform(0.2, 0.9))).astype(int)
    else:
        stretches = int(rng.choice([6, 40, 2000]))
        label = rng.permutation(np.arange(stretches) % rng.integers(2, 7))[
            np.arange(20_000) * stretches // 20_000
        ]
    frame, factor = table(load, Label=label), float(10 ** rng.integers(1, 6))
    conditions = [
        {"name": f"c{n}", "where": {"Label": n}}
        | ({"share": 100 * float(np.mean(label == n))} if seed % 2 else {})
        for n in range(label.max() + 1)
    ]
    whole, parted = (life(frame, factor=factor, conditions=given).extrapolation for given in ([], conditions))
    assert (parted.damage, parted.max_amplitude) == pytest.approx(
        (whole.damage, whole.max_amplitude), rel=0.02
    )
    assert parted.max_amplitude_interval == pytest.approx(whole.max_amplitude_interval, rel=0.05)


@pytest.mark.parametrize("seed", range(4))
def test_a_soft_stop_over_several_runs_is_kept_and_named(seed):
    rng = np.random.default_rng(seed)
    runs = [
        np.maximum(15 + 50 * smooth_noise(10_000, 6 * seed + n), rng.uniform(-87.5, -86.5, 10_000))
        for n in range(6)
    ]
    load = life(*map(table, runs))
    low, high = load.extrapolation.cycles.extremes
    assert low > -88 and high > 1.1 * np.max(runs) and "lower limit" in message(load, "limit-taken")


def test_a_clipped_side_is_named_with_its_doubt():
    load = life(table(np.minimum(40 * smooth_noise(20_000), 70)))
    assert "70 Nm" in message(load, "limit-taken") and "saturated" in message(load, "limit-taken")


def test_a_percentage_keeps_between_0_and_100():
    low, high = life(table(50 + 12 * smooth_noise(5000), "%"), factor=1e6).extrapolation.cycles.extremes
    assert 0 <= low < high <= 100


@pytest.mark.parametrize("seed", range(5))
def test_few_events_stay_near_what_was_measured(seed):
    sizes = np.random.default_rng(seed).permutation(
        [44, 170, 25, 3, 90, 41, 4, 160, 8, 70, 23, 3, 115, 43, 12, 5]
    )
    load = life(table(np.append(np.outer(sizes, [0, 0.5, 1, 0.5]), 0)))
    assert (
        85 <= load.extrapolation.max_amplitude < 1.1 * 85
        and load.extrapolation.max_amplitude_interval[1] > 1.5 * 85
    )
    assert "too few large cycles" in message(load, "guessed-intervals")


def test_a_short_records_weight_is_no_evidence(tmp_path):
    held = []
    for seed in range(10):
        (folder := tmp_path / str(seed)).mkdir()
        table(100 * smooth_noise(60_000, seed)).to_csv(folder / "mild.csv", index=False)
        table(harsh := 125 * smooth_noise(3000, 100 + seed)).to_csv(folder / "harsh.csv", index=False)
        load = ls.run_study(
            {"fleet": {"recordings": str(folder / "*.csv")}}, channels="L", factor=1000, workers=1
        )["L"]
        # The median of the largest of so many Rayleigh amplitudes.
        crossings = np.sum(np.diff(np.sign(harsh)) > 0) * 1000 * 63_000 / 2 / 3000
        low, high = load.extrapolation.max_amplitude_interval
        held.append(low < 125 * np.sqrt(2 * np.log(crossings / np.log(2))) < high)
        assert "limit-taken" not in kinds(load.findings)
    assert sum(held) >= 9


def test_an_unsupported_life_is_refused_unless_limited_or_insisted_on():
    rng = np.random.default_rng(0)
    spiky = table(np.tile([1, -1], 2000) * rng.pareto(1.5, 4000))
    study = {"method": "pot", "method_options": {"shape": "free"}, "factor": 1e5, "clean": {"despike": False}}
    with pytest.raises(ls.LoadspecError, match=r"(?s)'pot'.*--limits.*--insist"):
        life(spiky, **study)
    assert "unsupported" in kinds(life(spiky, insist=True, **study).findings)
    assert life(spiky, limits=[-1e4, 1e4], **study).extrapolation.max_amplitude <= 1e4


def test_a_sample_of_drivers_widens_the_interval_more_than_one_of_routes():
    runs = [table(scale * smooth_noise(5000, seed)) for seed, scale in enumerate([30, 45, 36, 52, 40])]
    plain, routes, drivers = (
        life(*runs, **settings).extrapolation
        for settings in ({}, {"sample_of": "routes"}, {"sample_of": "drivers"})
    )
    widths = [np.ptp(np.log(result.damage_interval)) for result in (plain, routes, drivers)]
    assert widths == sorted(set(widths)) and plain.damage == drivers.damage
    assert widths[2] > 2 * 1.645 * 5 * np.std(np.log([30, 45, 36, 52, 40]), ddof=1)
    with pytest.raises(ls.LoadspecError, match="three recordings"):
        life(*runs[:2], sample_of="drivers")
    assert "one-recording" in kinds(life(runs[0]).findings) and "one-recording" not in kinds(plain.findings)


@pytest.mark.parametrize("seed", range(4))
def test_grouping_files_into_conditions_or_vehicles_changes_nothing(seed, tmp_path):
    surfaces = {"asphalt": 10, "gravel": 25, "cobbles": 40}
    for n, (surface, scale) in enumerate(3 * list(surfaces.items())):
        table(scale * smooth_noise(3000, 9 * seed + n)).to_csv(tmp_path / f"{surface}{n}.csv", index=False)
    plain = life(files=str(tmp_path / "*.csv")).extrapolation
    conditions = [{"name": name, "files": str(tmp_path / f"{name}*")} for name in surfaces]
    fleet = {
        "recordings": [{"files": f"{name}*", "vehicle": name} for name in surfaces],
        "folder": str(tmp_path),
    }
    for grouped in (life(conditions=conditions).extrapolation, life(fleet=fleet).extrapolation):
        assert (grouped.damage, grouped.max_amplitude, *grouped.max_amplitude_interval) == pytest.approx(
            (plain.damage, plain.max_amplitude, *plain.max_amplitude_interval), rel=1e-3
        )


@pytest.mark.parametrize("seed", range(3))
def test_recordings_of_the_other_sign_have_the_same_largest_amplitude(seed):
    loads = [scale * smooth_noise(2000, 9 * seed + n) for n, scale in enumerate(3 * [10, 25, 40])]
    plain, mirrored = (life(*(table(sign * load) for load in loads)).extrapolation for sign in (1, -1))
    assert (mirrored.max_amplitude, mirrored.damage) == pytest.approx((plain.max_amplitude, plain.damage))


def test_a_programme_at_a_confidence_is_judged_like_a_life():
    few = table(np.append(np.outer([44, 170, 25, 90, 41, 160, 70, 115, 43, 60], [0, 0.5, 1, 0.5]), 0))
    assert life(few).programme.cycles.max_amplitude < 100
    with pytest.raises(ls.LoadspecError, match=r"at 99.9% confidence.*--insist"):
        life(few, programme={"confidence": 0.999})
    assert life(few, programme={"confidence": 0.999}, limits=[0, 400]).programme.cycles.max_amplitude <= 200


@pytest.mark.parametrize("clean", [{"upsample": 40}, {"lowpass": 3}])
def test_smoothing_hides_no_end_stop(clean):
    load = life(table(np.clip(175 + 120 * smooth_noise(5000), 0, 350)), clean=clean)
    assert load.extrapolation.cycles.extremes == load.measured.extremes
    assert {"clipping", "limit-taken"} <= set(kinds(load.findings))


def test_a_stop_within_the_given_limits_is_said_to_be_taken():
    load = life(table(np.minimum(40 * smooth_noise(20_000), 70)), limits=[None, 500])
    assert "70 Nm as the load's upper limit, not the 500" in message(load, "limit-taken")


def test_a_share_that_rests_on_little_measurement_is_warned_of():
    load = 10 * smooth_noise(20_000)
    load[5000:5040] *= 3
    conditions = [{"name": "bump", "share": 20, "windows": [500, 504]}, {"name": "rest", "share": 80}]
    assert "thin-evidence" not in kinds(life(table(load)).findings)
    assert {"thin-evidence", "one-cycle"} <= set(kinds(life(table(load), conditions=conditions).findings))


def test_a_life_beyond_a_stop_or_beyond_zero_is_warned_of():
    pedal = table(np.clip(50 + 30 * smooth_noise(5000), 0, 100), "%")
    assert "a limit at 100" in message(life(pedal, method="adaptive-kde"), "beyond-limit")
    assert "beyond-limit" not in kinds(life(pedal).findings)
    pull = smooth_noise(5000)
    rope = table(pull - pull.min() + 0.1)
    assert "changes-sign" in kinds(life(rope).findings)
    assert "changes-sign" not in kinds(life(rope, limits=[0, None]).findings)


@pytest.mark.parametrize("clean", [{"upsample": 40}, {"lowpass": 3}])
def test_smoothing_hides_neither_a_soft_stop_nor_the_bounds_of_a_percentage(clean):
    soft = np.minimum(40 * smooth_noise(20_000), np.random.default_rng(0).uniform(69.5, 70, 20_000))
    load = life(table(soft), clean=clean)
    assert load.extrapolation.cycles.extremes[1] < 1.01 * load.measured.extremes[1]
    assert "upper limit" in message(load, "limit-taken")
    pedal = life(
        table(np.where(smooth_noise(5000, band=0.02) > 0, 60, 1.0) + 0.2 * smooth_noise(5000), "%"),
        clean=clean,
    )
    assert pedal.extrapolation.uncertainty.bounds[0] == pytest.approx(pedal.measured.extremes[0], abs=1)


def test_given_limits_win_over_those_of_a_percentage():
    load = life(table(55 + 10 * smooth_noise(5000), "%"), factor=1e6, limits=[0, 150])
    assert load.extrapolation.cycles.extremes[1] > 100


def test_a_recording_in_two_lists_of_files_is_judged_as_one(tmp_path):
    for seed, name in enumerate("ab"):
        table(40 * smooth_noise(3000, seed)).to_csv(tmp_path / f"{name}.csv", index=False)
    conditions = [
        {"name": "all", "files": str(tmp_path / "*.csv")},
        {"name": "b", "files": str(tmp_path / "b.csv")},
    ]
    assert "100% of b.csv" in message(life(conditions=conditions), "counted-twice")
    conditions[0]["windows"], conditions[1]["windows"] = [0, 100], [100, 999]
    parted = life(conditions=conditions)
    assert not message(parted, "counted-twice") and "b.csv" not in message(parted, "unassigned")
    assert "a.csv, 66.7%" in message(parted, "unassigned")


def test_a_studys_failed_backtest_is_a_warning_of_its_load():
    rising = smooth_noise(40_000) * np.geomspace(1, 3, 40_000)
    load = ls.run_study({"files": [pd.DataFrame({"F [kN]": rising})], "factor": 1000, "stationary": True})[
        "F"
    ]
    assert [finding.severity for finding in load.findings if finding.kind == "backtest-failed"] == ["warning"]
