"""One test of several channels for a whole life. The drive files are read back and played in the order of sequence.csv."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import kinds, smooth_noise
from sequences import Played, by_peer, duty_cycle, life_damage, random_directions, repeated, table_of

import loadspec as ls
from loadspec.signal import excerpts
from loadspec.study import frequency_content

NAMES, RATE = ["Fx", "Fy", "Fz"], 100


def road(seed, size=(1, 1, 1), level=(0, 0, 4), samples=4000):
    """Three simulated forces that partly move together, in rough and calm stretches."""
    rough = np.exp(0.5 * smooth_noise(samples + 500, 100 + seed, 0.01)[500:])
    own = np.array([smooth_noise(samples, 10 * seed + n, 0.3) for n in range(3)])
    return np.array(level)[:, None] + np.array(size)[:, None] * rough * (own + 0.5 * own[0])


def kerb(size):
    time = np.arange(150) / RATE
    blow = size * np.sin(30 * time) * np.exp(-4 * time) * (1 - np.exp(-20 * time))
    return np.array([blow, 0.2 * blow, 4 + 0.5 * blow])


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(name, values, rate=RATE, **more):
    table_of(values, rate, NAMES).assign(**more).to_parquet(f"{name}.parquet")
    return f"{name}.parquet"


def study_of(factors, **settings):
    """A study whose conditions are these pairs of a history and its repeats in the life."""
    life = sum(factor * values.shape[1] for values, factor in factors)
    conditions = [
        {
            "name": f"road {n}",
            "share": 100 * factor * values.shape[1] / life,
            "files": saved(f"road{n}", values),
        }
        for n, (values, factor) in enumerate(factors)
    ]
    return {
        "conditions": conditions,
        "target": {"hours": life / RATE / 3600},
        "clean": {"despike": False},
        **settings,
    }


def run(study, folder, task=ls.Editing, **parameters):
    done = task(study, **parameters).run()
    done.write(folder / "out")
    return done, Played(folder / "out")


def ratios_of(played, parts, slope=5, count=100):
    """The damage ratios of the channels, and of the random directions that have over 1% of the worst one's damage."""
    weights = random_directions(np.hstack([values for values, _ in parts]), count)
    due = life_damage(parts, weights, slope)
    return (played.damage(weights, slope) / due)[
        (due > 0.01 * due.max()) | (np.arange(due.size) < weights.shape[1])
    ]


def assert_within(values, low, high):
    assert low <= np.min(values) and np.max(values) <= high, (np.min(values), np.max(values))


def assert_smooth(played, parts):
    """No step in a file or between two files is steeper than the recordings are, and the test starts and ends at zero."""
    whole = played.whole(2)
    steepest = np.max([np.abs(np.diff(values)).max(axis=1) for values, _ in parts], axis=0)
    assert np.all(np.abs(np.diff(whole)).max(axis=1) <= 1.0001 * steepest) and not whole[:, [0, -1]].any()
    for (one, _), (other, _) in zip(played.order, played.order[1:], strict=False):
        assert played.samples[one][:, -1] == pytest.approx(played.samples[other][:, 0], abs=1e-5)


def times_of(played, name):
    """When each repeat of the files with this name is played, as a share of the test."""
    lengths = [
        (file, played.samples[file].shape[1]) for file, repeats in played.order for _ in range(repeats)
    ]
    ends = np.cumsum([length for _, length in lengths])
    return ends[[name in file for file, _ in lengths]] / ends[-1]


def test_conditions_and_events_make_one_test_that_a_peer_counts_sample_by_sample(tmp_path):
    roads = [(road(1, (1, 0.3, 1)), 60), (road(2, (0.5, 1.2, 1)), 25), (road(3, (1.5, 1, 1)), 7)]
    events = [{"name": "kerb", "files": [saved("kerb1", kerb(14)), saved("kerb2", kerb(12))], "repeats": 6}]
    task, played = run(study_of(roads, events=events), tmp_path)
    parts = [*roads, (kerb(14), 3), (kerb(12), 3)]
    weights = random_directions(np.hstack([values for values, _ in parts]), 12)
    whole = played.whole()
    done = np.array([repeated(row @ whole, 5, by_peer) for row in weights])
    assert_within(done / life_damage(parts, weights, count=by_peer), 0.97, 1.25)
    assert played.damage(weights) == pytest.approx(done, rel=0.002)  # The other tests rely on this shortcut.
    assert_within(ratios_of(played, parts), 0.97, 1.25)
    assert_smooth(played, parts)
    assert len(played.files) == 5 and played.hours == pytest.approx(task.test.hours)
    assert played.repeats["drive-kerb_1.rsp"] == played.repeats["drive-kerb_2.rsp"] == 3
    for name in ("road_0", "road_1", "road_2", "kerb"):
        assert set((3 * times_of(played, name)).astype(int)) == {0, 1, 2}, (
            f"{name} is not in each third of the test"
        )
    originals = {f"road{n}.parquet": values for n, (values, _) in enumerate(roads)}
    for row in pd.read_csv(tmp_path / "out/kept.csv").itertuples():
        kept = originals[row.recording][:, row.start : row.stop]
        assert played.samples[row.file][:, row.placed :][:, : kept.shape[1]] == pytest.approx(kept, abs=1e-5)
    assert "kerb: kerb1.parquet" in [own["label"] for own in task.inputs]


@pytest.mark.parametrize(
    ("name", "as_runs"),
    [("rollator", False), ("husky_surfaces", True), ("hull_section", False)],
)
def test_a_real_duty_cycle_gets_its_damage_in_every_direction(data, tmp_path, name, as_runs):
    study, parts = duty_cycle(data, name, tmp_path, as_runs)
    task, played = run(study, tmp_path)
    assert_within(ratios_of(played, parts, count=400), 0.95, 1.25)
    assert "damage-ratio" not in kinds(task.findings)


def test_a_real_duty_cycle_gets_the_larger_loads_that_compile_gives(data, tmp_path):
    study, _ = duty_cycle(data, "scooter", tmp_path)
    _, played = run(study, tmp_path, extrapolate=True)
    lives = [load.extrapolation for load in ls.run_study(study).loads]
    assert_within(np.ptp(played.extremes, axis=1) / 2 / [life.max_amplitude for life in lives], 0.9, 1.1)
    assert_within(played.damage(np.eye(3)) / [life.damage for life in lives], 0.9, 1.3)


def test_six_channels_keep_their_share_between_the_listed_directions(data):
    record = np.load(data / "records/wheelchair_wheel.npz")
    values = np.array([record[name] for name in ("fx", "fy", "fz", "mx", "my", "mz")], float)
    short = np.array([channel.values for channel in ls.edit_history(list(values), 0.95).channels])
    before, after = (life_damage([(own, 1)], random_directions(values)) for own in (values, short))
    assert (after / before)[before > 0.01 * before.max()].min() >= 0.95 and short.size < 0.3 * values.size


def test_the_copies_keep_the_phase_and_follow_the_extrapolated_spectrum(tmp_path):
    study = study_of(
        [(road(1, samples=12_000), 900), (road(2, (0.5, 1.2, 1), samples=12_000), 300)], channels=NAMES
    )
    task, played = run(study, tmp_path, extrapolate=True)
    large = np.hstack([played.samples[name] for name in played.files if "large_loads" in name])
    for row in pd.read_csv(tmp_path / "out/copies.csv").to_dict("records"):
        scale, offset = (np.array([[row[f"{key}.{name}"]] for name in NAMES]) for key in ("scale", "offset"))
        copy = scale * played.samples[row["of"]][:, row["start"] : row["stop"]] + offset
        assert np.ptp(scale) == 0
        start = np.abs(large - copy[:, 1:2]).max(axis=0).argmin() - 1
        assert large[:, start : start + copy.shape[1]] == pytest.approx(copy, abs=1e-4)
    for number, load in enumerate(ls.run_study(study).loads):
        life, test = load.extrapolation.cycles, task.playlist.cycles(np.eye(3)[number])
        assert life.max_amplitude > 1.2 * load.measured.max_amplitude
        for slope in (
            5,
            8,
            12,
            16,
        ):  # The equivalent amplitudes agree, whichever part of the spectrum a slope weighs most.
            assert ls.damage_ratio(test, life, slope) ** (1 / slope) == pytest.approx(1.02, abs=0.05)
    assert 0.3 < times_of(played, "large_loads_1").mean() < 0.7


def test_larger_loads_keep_to_the_limits_of_a_channel_and_of_the_rig(tmp_path):
    values = road(1, samples=12_000)
    (low, high) = (values[1].min() - 0.1, values[1].max() + 1)
    most = 1.1 * np.abs(values[2]).max()
    rate = 1.2 * RATE * np.abs(np.diff(values[0])).max()
    channels = [
        {"name": "Fx", "rig": {"max_rate": rate}},
        {"name": "Fy", "limits": [low, high]},
        {"name": "Fz", "rig": {"max_load": most}},
    ]
    task, played = run(
        study_of([(values, 1000)], channels=channels, drive={"integers": True}), tmp_path, extrapolate=True
    )
    whole = played.whole(2)
    assert_within(played.extremes[1], low - 1e-3, high + 1e-3)
    assert 0.99 * most < np.abs(whole[2]).max() <= most and RATE * np.abs(np.diff(whole[0])).max() <= rate
    said = [finding.message for finding in task.findings if finding.kind == "largest-amplitude"]
    assert any("'Fz'" in message and "limits" in message for message in said) and "rig-load" not in kinds(
        task.findings
    )


def test_a_channel_reaches_its_largest_amplitude_beside_one_that_cannot_grow(tmp_path):
    free = road(1, samples=12_000)[0]
    values = np.array([free, np.clip(free, -3, 3), 4 + 0.5 * free])
    study = study_of([(values, 1000)], channels=["Fx", {"name": "Fy", "limits": [-3, 3]}, "Fz"])
    _, played = run(study, tmp_path, extrapolate=True)
    lives = [load.extrapolation for load in ls.run_study(study).loads]
    assert lives[0].max_amplitude > 1.3 * np.ptp(free) / 2 and np.abs(played.extremes[1]).max() <= 3
    assert_within(np.ptp(played.extremes, axis=1) / 2 / [life.max_amplitude for life in lives], 0.97, 1.01)
    assert_within(played.damage(np.eye(3)) / [life.damage for life in lives], 0.9, 1.3)


def test_the_damage_holds_over_a_range_of_slopes(tmp_path):
    roads = [(road(1), 500), (road(2, (0.5, 0.6, 0.5)), 4000)]
    assert ratios_of(run(study_of(roads), tmp_path)[1], roads, 3).min() < 0.9
    task, played = run(study_of(roads), tmp_path, slopes=[3, 8])
    for slope in (3, 3.5, 5, 8):
        assert_within(ratios_of(played, roads, slope), 0.99, 1.25)
    assert "every S-N slope from 3 to 8" in task.summary[2]
    _, played = run(study_of(roads, programme={"slopes": [3, 8], "ratios": [1.1, 1.15]}), tmp_path)
    assert_within(ratios_of(played, roads, 4), 1.09, 1.15)


def test_conditions_with_different_static_loads_get_ramps_and_no_extra_damage(tmp_path):
    roads = [(road(1, level=(0, 0, 4)), 3000), (road(2, level=(0, 0, 16)), 2000)]
    _, played = run(study_of(roads), tmp_path)
    assert_within(ratios_of(played, roads), 0.99, 1.2)
    assert_smooth(played, roads)
    assert played.repeats["ramp-to-road_1.rsp"] == played.repeats["ramp-from-road_1.rsp"] > 1


def test_the_copies_of_a_laden_condition_stay_at_its_static_load(tmp_path):
    study = study_of([(road(1), 3000), (road(2, (1.2, 1.2, 1.2), (0, 0, 40)), 2000)], channels=NAMES)
    _, played = run(study, tmp_path, extrapolate=True)
    assert_within(
        played.damage(np.eye(3)) / [load.extrapolation.damage for load in ls.run_study(study).loads], 0.9, 1.3
    )


def test_idling_and_standing_take_no_time_and_do_not_confuse_verify(tmp_path):
    work, level = road(1, level=(0, 0, 30)), np.array([[0], [0], [30]])
    idle, parked = level + 1e-4 * road(2, level=(0, 0, 0)), np.tile(level, 4000) * 1.0
    _, alone = run(study_of([(work, 60)]), tmp_path)
    _, played = run(study_of([(work, 60), (idle, 5000), (parked, 5000)]), tmp_path)
    assert played.hours < alone.hours + 40 * 256 / RATE / 3600 + 0.1 * alone.hours
    assert ls.verify(tmp_path / "out", logged(played)).verdict == "pass"


def test_verify_leaves_out_the_ramps_from_zero_to_a_large_static_load(tmp_path):
    _, played = run(study_of([(road(1, level=(0, 0, 40)), 30)]), tmp_path)
    (start, _), (name, repeats), (end, _) = played.order
    assert ls.verify(tmp_path / "out", logged(played)).verdict == "pass"
    played.order = [(start, 1), (name, 11), (end, 1), (start, 1), (name, repeats - 11), (end, 1)]
    restarted = ls.verify(tmp_path / "out", logged(played))
    assert restarted.verdict == "pass" and restarted.damage_ratio == pytest.approx(1, abs=0.02)


def test_runs_whose_peaks_would_pair_up_get_their_own_files(tmp_path):
    runs = [road(seed, level=(8 * (seed % 2), 0, 4), samples=1500) for seed in range(6)]
    study = {"files": [saved(f"run{n}", values) for n, values in enumerate(runs)], "factor": 500}
    _, played = run(study, tmp_path, despike=False)
    assert_within(ratios_of(played, [(values, 500) for values in runs]), 0.99, 1.25)
    assert 1 < len(played.files) < 6


@pytest.mark.parametrize("shares", [None, (80, 20)])
def test_the_cycles_between_two_conditions_of_one_recording_are_in_the_test(tmp_path, shares):
    forwards = np.arange(8000) // 200 % 2 == 0
    values = road(1, (0.3, 0.3, 0.3), samples=8000) + np.array([[3], [0], [0]]) * np.convolve(
        2.0 * forwards - 1, np.ones(9) / 9, "same"
    )
    conditions = [
        {"name": name, "where": {"gear": [gear]}} for name, gear in (("forwards", 1), ("backwards", 0))
    ]
    conditions = (
        [own | {"share": share} for own, share in zip(conditions, shares, strict=True)]
        if shares
        else conditions
    )
    study = {
        "files": [saved("log", values, gear=1 * forwards)],
        "channels": NAMES,
        "conditions": conditions,
        "factor": 400,
        "method": "linear",
    }
    task, played = run(study, tmp_path)
    done = played.damage(np.eye(3))
    compiled = [load.extrapolation.damage for load in ls.run_study(study).loads]
    assert_within(
        done[0] / compiled[0], 0.99, 1.25
    )  # Nearly all the damage of Fx comes from changing the gear.
    factors = (400, 400) if shares is None else (640, 160)
    apart = life_damage(
        list(zip((values[:, forwards], values[:, ~forwards]), factors, strict=True)), np.eye(3)
    )
    assert_within(
        (done / np.maximum(apart, compiled))[1:], 0.95, 1.25
    )  # The other channels do not depend on the gear.
    assert np.all(done >= compiled) and ("between-conditions" in kinds(task.findings)) == bool(shares)
    assert_smooth(played, [(values, 1)])


def test_streaming_split_files_and_other_units_give_the_same_test(tmp_path, monkeypatch):
    monkeypatch.setattr("loadspec.study.sources.source.CHUNK", 1500)
    rough, calm = road(1, samples=6000), road(2, (0.7, 1.2, 0.6))
    rough[1, 2500] = 900  # A spike, for which a streamed record is read again.
    study = study_of([(rough, 300), (calm, 900)], clean={})
    _, whole = run(study, tmp_path)
    for number, part in enumerate(np.split(table_of(rough, RATE, NAMES).to_numpy(), 2)):
        pd.DataFrame(part, columns=table_of(rough, RATE, NAMES).columns).to_parquet(f"part{number}.parquet")
    table_of(calm / 1000, RATE, NAMES, "kN").to_parquet("road1.parquet")
    study["conditions"][0]["files"] = ["part1.parquet", "part0.parquet"]
    _, streamed = run(study | {"stream": True, "units": dict.fromkeys(NAMES, "N")}, tmp_path)
    assert streamed.order == whole.order and whole.extremes.max() < 100
    assert streamed.whole(1) == pytest.approx(whole.whole(1), abs=1e-4)


def test_a_fleet_is_tested_for_its_percentile_customer(tmp_path):
    sizes = [(1, 1, 1), (1.6, 1.6, 1.6), (1.3, 1.3, 1.3), (0.7, 0.7, 0.7), (2.4, 2.4, 2.4)]
    vehicles = [road(1, size, samples=3000 + 500 * n) for n, size in enumerate(sizes)]
    for number, values in enumerate(vehicles):
        saved(f"van{number}", values)
    study = {
        "fleet": {"recordings": "van*.parquet", "percentile": 75},
        "channels": NAMES,
        "target": {"hours": 10},
        "clean": {"despike": False},
    }
    task, played = run(study, tmp_path)
    assert_within(ratios_of(played, [(vehicles[1], 36_000 * RATE / vehicles[1].shape[1])]), 0.99, 1.1)
    assert "75% customer" in task.summary[2] and "van1" in task.summary[2]
    _, played = run(study, tmp_path, extrapolate=True)
    lives = [load.customer.life for load in ls.run_study(study).loads]
    assert_within(np.ptp(played.extremes, axis=1) / 2 / [life.max_amplitude for life in lives], 0.9, 1.1)
    assert_within(played.damage(np.eye(3)) / [life.damage for life in lives], 0.9, 1.3)


def test_a_fleet_whose_customer_differs_by_channel_gets_a_mix_of_vehicles(tmp_path):
    vehicles = [road(1, (2, 0.7, 0.7)), road(2, (0.7, 2, 0.7)), road(3, (0.7, 0.7, 0.7))]
    for number, values in enumerate(vehicles):
        saved(f"van{number}", values)
    study = {
        "fleet": {"recordings": "van*.parquet"},
        "channels": NAMES[:2],
        "target": {"hours": 10},
        "clean": {"despike": False},
    }
    _, played = run(study, tmp_path)
    harshest = np.max([life_damage([(values[:2], 900)], np.eye(2)) for values in vehicles], axis=0)
    assert_within(played.damage(np.eye(2)) / harshest, 0.99, 1.25)


def test_a_fleet_gets_the_damage_of_its_customer_between_the_listed_directions(tmp_path):
    rng = np.random.default_rng(3)
    vehicles = [rng.normal(size=(3, 3)) @ road(n, level=(0, 0, 0), samples=1500) for n in range(8)]
    for number, values in enumerate(vehicles):
        saved(f"van{number}", values)
    fleet = {"recordings": "van*.parquet", "percentile": 75}
    _, played = run(
        {"fleet": fleet, "channels": NAMES, "target": {"hours": 10}, "clean": {"despike": False}}, tmp_path
    )
    weights = random_directions(np.hstack(vehicles), 200)
    due = np.sort([life_damage([(values, 2400)], weights) for values in vehicles], axis=0)[5]
    assert 0.95 <= (played.damage(weights) / due)[due > 0.01 * due.max()].min() < 1.1


def test_long_drive_files_on_disk_are_the_same_as_in_memory(tmp_path, monkeypatch):
    study = study_of([(road(1), 300), (road(2, (0.5, 1.2, 1)), 100)], drive={"formats": ["rpc3", "csv"]})
    ls.Editing(study, ["Fx", "Fz"], extrapolate=True).run().write("memory")
    monkeypatch.setattr(excerpts, "_IN_MEMORY", 0)
    task = ls.Editing(study, ["Fx", "Fz"], extrapolate=True).run()
    task.write("disk")
    file = task.test.edits[0].file
    assert isinstance(file.samples, excerpts.Spool)
    assert np.array_equal(pickle.loads(pickle.dumps(file)).values, file.values)
    for path in (tmp_path / "memory").glob("*.csv"):
        pd.testing.assert_frame_equal(pd.read_csv(path), pd.read_csv(tmp_path / "disk" / path.name))
    assert Played(tmp_path / "disk").whole(1) == pytest.approx(Played(tmp_path / "memory").whole(1))


@pytest.mark.parametrize("size", [0.6, 2.5])
def test_an_empty_and_a_laden_vehicle_reach_the_extreme_loads_of_their_life(tmp_path, size):
    roads = [(road(1, level=(0, 0, 20)), 9000), (road(2, (1, 1, size), (0, 0, 200)), 9000)]
    task, played = run(study := study_of(roads, channels=["Fz"]), tmp_path, extrapolate=True)
    life = ls.run_study(study).loads[0].extrapolation.cycles.occurring()
    assert played.extremes[0] == pytest.approx(life.extremes, abs=0.3)
    assert life.extremes[0] < roads[0][0][2].min() - 1 and life.extremes[1] > roads[1][0][2].max() + 1
    assert "largest-load" not in kinds(task.findings)


def test_parking_near_the_mean_load_is_played_only_once_in_each_round(tmp_path):
    parked = road(3, (1e-3, 1e-3, 1e-3), (0, 0, 2))
    _, played = run(study_of([(road(1), 5000), (parked, 5000)]), tmp_path)
    assert 1 <= played.repeats["drive-road_1.rsp"] <= 20


def test_measured_loads_beyond_the_limits_give_a_warning(tmp_path):
    channels = [{"name": "Fx", "limits": [-1, 1]}, {"name": "Fy", "limits": [-99, 99]}]
    task, _ = run(study_of([(road(1), 500)], channels=channels), tmp_path)
    (finding,) = (own for own in task.findings if own.kind == "limits-exceeded")
    assert "'Fx'" in finding.message and finding.severity == "warning"


@pytest.mark.parametrize("stream", [False, True])
def test_a_channel_with_a_long_gap_is_refused(stream):
    table = table_of(road(1), RATE, NAMES)
    table.iloc[1000:2200, 2] = np.nan
    table.to_csv("gap.csv", index=False)
    with pytest.raises(ls.LoadspecError, match="'Fy' has gaps for 30% of the time"):
        ls.Editing("gap.csv", factor=10, stream=stream)


def test_a_clock_that_changes_the_length_is_noted(tmp_path):
    table = table_of(road(1), RATE, NAMES)
    table["time [s]"] = np.resize([0.01, 0.01, 0.007], len(table)).cumsum()
    assert any("11.1% longer" in finding.message for finding in ls.Editing(table, factor=10).findings)


def test_a_schedule_that_never_reaches_the_laden_load_gives_a_warning():
    empty, laden = road(1)[2], road(1, level=(0, 0, 30))[2]
    target = ls.projections([empty])
    target = replace(target, extremes=np.array([[empty.min(), laden.max()]]))
    (finding,) = ls.optimise_schedule(target, {"empty": [empty]}, factor=100).findings
    assert finding.kind == "largest-load" and "highest load" in finding.message


def test_each_part_of_a_demonstration_gets_its_lives_of_damage(tmp_path):
    roads = [(road(1), 500), (road(2, (0.5, 1.2, 1)), 100)]
    asked = {"reliability": 0.9, "parts": 6, "shape": 2}
    events = [{"name": "kerb", "files": saved("kerb", kerb(9)), "repeats": 10}]
    task, played = run(study_of(roads, demonstration=asked, events=events), tmp_path)
    lives = (np.log(0.1) / (6 * np.log(0.9))) ** (1 / 2)
    assert_within(ratios_of(played, [*roads, (kerb(9), 10)]) / lives, 0.99, 1.15)
    assert played.repeats["drive-kerb.rsp"] == np.ceil(10 * lives) and "Test 6 parts" in task.summary[3]
    assert (
        0.9
        <= json.loads((tmp_path / "out/results.json").read_text())["edit"]["test"]["reliability_shown"]
        < 0.91
    )


@pytest.mark.parametrize("factor", [1, 2, 3.4, 7])
def test_a_short_life_is_not_overtested_by_whole_repeats(tmp_path, factor):
    values = road(1, level=(0, 0, 0))
    assert_within(ratios_of(run(study_of([(values, factor)]), tmp_path)[1], [(values, factor)]), 0.95, 1.25)


def test_what_the_test_cannot_match_is_a_warning_with_its_cause(tmp_path):
    task, _ = run(study_of([(road(1), 1.3)]), tmp_path)
    assert any(
        f.kind == "damage-ratio" and f.severity == "warning" and "too coarse" in f.message
        for f in task.findings
    )
    task, _ = run(study_of([(road(1, level=(0, 0, 60)), 50)]), tmp_path)
    assert any(f.kind == "damage-ratio" and "ramps from zero" in f.message for f in task.findings)


def test_recordings_with_different_rates_are_refused_with_a_remedy_that_works(tmp_path):
    study = {"files": [saved("slow", road(1)), saved("fast", road(2), 250)], "factor": 100}
    with pytest.raises(ls.LoadspecError, match="--upsample 250"):
        ls.Editing(study)
    assert run(study, tmp_path, upsample=250)[1].step == pytest.approx(1 / 250)


def test_a_notebook_for_one_history_refuses_a_study_that_needs_more():
    task = ls.Editing(study_of([(road(1), 50), (road(2), 20)]))
    with pytest.raises(ls.LoadspecError, match="edit_life"):
        ls.edit_history(task.channels, **task.options)
    with pytest.raises(ls.LoadspecError, match="edit_life"):
        task.hand_on(
            ls.edit_history(
                [ls.Channel(n, "N", v, np.arange(4000) / RATE) for n, v in zip(NAMES, road(1), strict=True)]
            )
        )


def test_one_edited_history_of_several_runs_still_gives_its_test(tmp_path):
    runs = {saved("a", road(1)): road(1), saved("b", road(2)): road(2)}
    task = ls.Editing(list(runs), factor=200, despike=False)
    edited = ls.edit_history(task.channels, **task.options)
    task.hand_on(edited)
    task.write(tmp_path / "out")
    played = Played(tmp_path / "out")
    assert task.repeats == edited.repeats_for(200) == played.order[1][1]
    for row in pd.read_csv(tmp_path / "out/kept.csv").itertuples():
        kept = runs[row.recording][:, row.start : row.stop]
        assert played.samples[row.file][:, row.placed :][:, : kept.shape[1]] == pytest.approx(kept, abs=1e-5)


def test_the_damage_spectra_are_those_of_the_life_and_of_the_played_test(tmp_path):
    values = road(1, level=(0, 0, 9.81))
    task, played = run(
        {"files": [table_of(values, RATE, NAMES, "m/s2")], "factor": 10}, tmp_path, despike=False
    )
    sides = frequency_content.damage_spectra(task.test, 2, 10)
    for side, samples in (
        ("Life", np.tile(values[2], 10)),
        ("Test", np.tile(played.samples[played.files[0]][2], task.repeats)),
    ):
        whole = ls.response_spectra(
            ls.Channel("a", "m/s2", samples, np.arange(samples.size) / RATE), sides[side].frequency, 10, 5
        )
        assert (sides[side].damage / whole.damage)[10:] ** (1 / 5) == pytest.approx(1, abs=0.05)


def logged(played, change=lambda whole: whole):
    return table_of(change(played.whole()), RATE, NAMES)


def test_verify_follows_a_rig_through_the_sequence(tmp_path):
    roads = [(road(1), 40), (road(2, (0.5, 1.2, 1), (0, 0, 9)), 25)]
    events = [{"name": "kerb", "files": saved("kerb", kerb(25)), "repeats": 4}]
    task, played = run(study_of(roads, events=events), tmp_path)

    def verdict(change):
        check = ls.verify(tmp_path / "out", logged(played, change))
        return check.verdict, kinds(check.reasons)

    noise = 0.01 * np.random.default_rng(0).normal(size=played.whole().shape)
    true = ls.verify(
        tmp_path / "out",
        logged(played, lambda x: np.insert(x + noise, [30_000] * 20_000, x[:, 30_000:30_001], axis=1)),
    )
    assert (
        true.verdict == "pass" and true.damage_ratio == pytest.approx(1, abs=0.03) and len(true.pauses) == 1
    )
    assert ls.verify(task.test, logged(played)).verdict == "pass"
    assert verdict(lambda x: x * [[1], [0.95], [1]]) == ("fail", ["too-low"])
    assert verdict(lambda x: x * np.linspace(1, 0.9, x.shape[1]))[1][0] == "drift"
    for share in (0.21, 0.5, 0.77):
        assert verdict(lambda x, share=share: x[:, : int(share * x.shape[1])]) == (
            "incomplete",
            ["stopped-early"],
        )
    whole_order = played.order
    row = next(n for n, (name, _) in enumerate(whole_order, 1) if "kerb" in name)
    played.order = whole_order[:row]
    assert f"repeat 1 in row {row + 1} " in ls.verify(tmp_path / "out", logged(played)).reasons[-1].message
    played.order = [(name, repeats) for name, repeats in whole_order if "kerb" not in name]
    assert verdict(lambda x: x)[0] == "fail"


def schedule_of(tracks, **more):
    return {
        "tracks": [
            {"name": f"track {n}", "file": saved(f"track{n}", values)} for n, values in enumerate(tracks)
        ],
        **more,
    }


@pytest.mark.parametrize("is_edited", [False, True])
def test_a_schedule_writes_its_laps_as_drive_files(tmp_path, is_edited):
    tracks = [road(1, (2, 0.6, 1.2)), road(2, (0.6, 2, 1.2))]
    roads = [(tracks[0], 30), (tracks[1], 12)]
    task, played = run(study_of(roads, schedule=schedule_of(tracks, edit=is_edited)), tmp_path, ls.Scheduling)
    assert_within(ratios_of(played, roads), 0.88, 1.25)
    assert_smooth(played, roads)
    laps = pd.read_csv(tmp_path / "out/schedule.csv")["laps"].tolist()
    assert [played.repeats[f"drive-track_{n}.rsp"] for n in (0, 1)] == laps and len(played.order) > 6
    assert (
        (played.hours < 0.5 * 40 * sum(laps) / 3600)
        == is_edited
        == ("frequency-content" in kinds(task.findings))
    )
    assert ls.verify(tmp_path / "out", logged(played)).verdict == "pass"


def test_a_schedule_can_match_the_extrapolated_life_with_its_events(tmp_path):
    values = road(1)
    events = [{"name": "kerb", "files": saved("kerb", kerb(15)), "repeats": 200}]
    schedule = schedule_of([2 * values], extrapolate=True, ratios=[1, 1.01])
    study = study_of([(values, 5000)], channels=["Fx"], events=events, schedule=schedule)
    _, played = run(study, tmp_path, ls.Scheduling)
    (load,) = ls.run_study(study).loads
    assert load.extrapolation.damage > 1.2 * life_damage([(values[:1], 5000)], np.eye(1))
    assert played.damage(np.eye(1)) == pytest.approx(load.extrapolation.damage, rel=0.012)


def test_a_schedule_whose_tracks_have_different_rates_keeps_its_laps_and_warns(tmp_path):
    tracks = [road(1, (2, 0.6, 1.2)), road(2, (0.6, 2, 1.2))]
    study = study_of([(tracks[0], 30), (tracks[1], 12)], schedule=schedule_of(tracks), edit={"window": 1})
    saved("track1", tracks[1], 200)
    task = ls.Scheduling(study).run()
    task.write(tmp_path / "out")
    assert {"no-drive-files", "unused-settings"} <= set(kinds(task.findings)) and not (
        tmp_path / "out/sequence.csv"
    ).exists()


@pytest.mark.slow
def test_the_first_page_is_a_specification_to_sign(cli, tmp_path):
    import pypdf
    import yaml

    study = study_of(
        [(road(1), 500), (road(2, (0.5, 1.2, 1)), 100)],
        events=[{"name": "<b>kerb", "files": saved("kerb", kerb(9)), "repeats": 10}],
    )
    for name in ("road0", "road1", "kerb"):
        table = pd.read_parquet(f"{name}.parquet")
        table.rename(columns={"Fz [N]": "Fz [m/s2]"}).to_parquet(f"{name}.parquet")
    (tmp_path / "study.yml").write_text(yaml.safe_dump(study))
    flags = "--extrapolate --slopes 4 6 --reliability 0.9 --parts 6 --weibull-shape 2 --pdf -o out"
    status, _, errors = cli("edit", "study.yml", *flags.split())
    assert status == 0, errors
    first = " ".join(pypdf.PdfReader("out/report.pdf").pages[0].extract_text().split())
    for words in (
        "Signature",
        "<b>kerb",
        "drive-road_1.rsp",
        "Test 6 parts",
        "from 4 to 6",
        "A part that resonates",
        "Extrapolation",
    ):
        assert words in first
    assert "--" not in first and "<b>kerb" not in (tmp_path / "out/index.html").read_text("utf-8")
