"""Mission synthesis and `loadspec shaker`. The expected spectra are added up by hand from those of single recordings."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import edit, kinds
from oscillators import channel, gaussian

import loadspec as ls
from loadspec.report.notebooks import notebook_folder
from loadspec.study.sources import source
from loadspec.vibration import clock

RATE, SIZE = 200, 6000
SHAKER = {"hours": 2, "band": [20, 40], "breakpoints": 4}
pytestmark = pytest.mark.filterwarnings("ignore::loadspec.base.errors.LoadspecWarning")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def noise(seed, levels=(1, 1), size=SIZE):
    return gaussian([8, 70], levels, size / RATE, RATE, seed)


def saved(name, values, unit="m/s2", start=0, **more):
    Path(name).parent.mkdir(exist_ok=True)
    time = start + np.arange(len(values)) / RATE
    pd.DataFrame({"time [s]": time, f"az [{unit}]": values, **more}).to_csv(name, index=False)
    return name


def life(**settings):
    (found,) = ls.Tailoring({"shaker": SHAKER, "channels": ["az"]} | settings).lives
    return found


def spectra(values, like):
    return ls.response_spectra(channel(values, RATE), like.frequency)


def assert_same(found, damage, extreme=None, rel=1e-6):
    assert found.damage / damage == pytest.approx(1, rel=rel)
    assert extreme is None or found.extreme == pytest.approx(extreme, rel=rel)


def test_conditions_runs_and_events_add_up_in_any_unit_and_order():
    road, again, rough, kerb = noise(1), noise(2, size=3000), 3 * noise(3), np.pad(90 * np.hanning(9), 200)
    conditions = [
        {
            "name": "road",
            "share": 0.99,
            "files": [saved("a.csv", road + 9.81), saved("b.csv", again / 9.80665, "g")],
        },
        {"name": "rough", "share": 0.01, "files": [saved("c.csv", rough)]},
    ]
    events = [
        {
            "name": "kerb",
            "files": [saved("d.csv", kerb / 9.80665, "g"), saved("e.csv", kerb / 2)],
            "repeats": 20,
        }
    ]
    study = {"target": {"hours": 100}, "events": events, "units": {"az": "m/s2"}, "clean": {"despike": False}}
    found = life(conditions=conditions, **study)
    parts = [spectra(own, found) for own in (road, again, rough, kerb, kerb / 2)]
    factors = [99 * 3600 / ((9000 - 2) / RATE)] * 2 + [3600 / ((SIZE - 1) / RATE), 10, 10]
    damage = sum(factor * part.damage for factor, part in zip(factors, parts, strict=True))
    assert_same(found, damage, np.max([part.extreme for part in parts], axis=0))
    assert found.seconds == pytest.approx(360_000) and found.slope == 8
    assert_same(life(conditions=conditions[::-1], **study), found.damage, found.extreme)


def test_conditions_by_a_mask_give_the_life_of_separate_files():
    smooth, rough, knock = noise(1, size=20_000), 2 * noise(2, size=20_000), 50 * noise(3, size=1000)
    saved("all.csv", np.r_[smooth, knock, rough], **{"mode": np.repeat([0, 2, 1], [20_000, 1000, 20_000])})
    shares, study = {"smooth": 0.995, "rough": 0.005}, {"target": {"hours": 100}, "clean": {"despike": False}}
    masked = [{"name": name, "share": shares[name], "where": {"mode": n}} for n, name in enumerate(shares)]
    apart = [
        {"name": name, "share": shares[name], "files": [saved(f"{name}.csv", own)]}
        for name, own in zip(shares, (smooth, rough), strict=True)
    ]
    expected = life(conditions=apart, **study)
    assert_same(
        life(files=["all.csv"], conditions=masked, **study), expected.damage, expected.extreme, rel=0.1
    )


def test_chunks_split_files_and_idling_change_nothing(monkeypatch):
    values = noise(1, size=20_000)
    whole = life(files=[saved("whole.csv", values)], factor=100)
    parts = [saved(f"part{n}.csv", values[n : n + 5000], start=n / RATE) for n in (5000, 0, 15_000, 10_000)]
    assert_same(life(files=parts, factor=100), whole.damage, whole.extreme)
    idle = saved("idle.csv", 9.81 + noise(2) / 1000)
    assert_same(life(files=["whole.csv", idle], factor=100), whole.damage, whole.extreme)
    monkeypatch.setattr(source, "CHUNK", 1500)
    monkeypatch.setattr(clock, "_BLOCK", 2048)
    conditions = [{"name": "start", "share": 0.3, "windows": [0, 40.3]}, {"name": "rest", "share": 0.7}]
    study = {"files": ["whole.csv"], "target": {"hours": 9}, "conditions": conditions}
    unstreamed = life(**study)
    assert_same(life(**study, stream=True), unstreamed.damage, unstreamed.extreme, rel=1e-9)


def test_the_most_damaging_run_is_chosen_at_each_frequency():
    runs = noise(1, (30, 0.1)), noise(2, (0.03, 10))
    found = life(
        files=[saved("low.csv", runs[0]), saved("high.csv", runs[1])], factor=50, runs="most-damaging"
    )
    low, high = (spectra(run, found) for run in runs)
    assert low.damage[0] > high.damage[0] and low.damage[-1] < high.damage[-1]
    assert_same(found, 50 * np.maximum(low.damage, high.damage), np.maximum(low.extreme, high.extreme))


def test_a_fleets_customer_is_chosen_at_each_frequency():
    logs = {f"logs/v{n}_1.csv": noise(n, (3.0**n, 3.0 ** (4 - n))) for n in range(5)} | {
        "logs/v2_2.csv": noise(9)
    }
    for name, values in logs.items():
        saved(name, values)
    study = {"fleet": {"recordings": "logs/{vehicle}_*.csv", "percentile": 80}, "target": {"hours": 10}}
    progress = []
    (found,) = ls.Tailoring(
        {"shaker": SHAKER, "channels": "az"} | study, progress=progress.append, workers=1
    ).lives
    parts = [spectra(values, found) for values in logs.values()]
    rates = np.array([part.damage for part in parts]) * 36_000 / ((SIZE - 1) / RATE)
    rates[2] = (rates[2] + rates[5]) / 2
    assert_same(found, np.sort(rates[:5], axis=0)[3], np.max([part.extreme for part in parts], axis=0))
    assert len(set(np.argsort(rates[:5], axis=0)[3])) > 1 and any(
        "counted 6 of 6" in line for line in progress
    )
    # The cache must not answer for another Q.
    other = ls.Tailoring({"shaker": SHAKER | {"q": 9.9}, "channels": "az"} | study, workers=1).lives[0]
    assert not np.allclose(other.extreme, found.extreme, rtol=1e-4)


def three_axes():
    more = {"ax [g]": noise(2) / 20, "ay [m/s2]": noise(3, (1, 9)), "Force [kN]": noise(4), "plain": noise(5)}
    return saved("drive.csv", noise(1), **more)


def test_three_axes_give_three_tests_with_seeded_drive_files(cli):
    line = f"shaker {three_axes()} --factor 20 --hours 0.1 --band 20 40 --drive rpc3 --drive-seconds 120 --no-report"
    for name, more in (
        ("out", []),
        ("again", ["--channel", "ay"]),
        ("other", ["--channel", "ay", "--seed", "1"]),
    ):
        code, _, errors = cli(*line.split(), "-o", name, *more)
        assert code == 0 and "computing the response spectra from 20 to 40 Hz" in errors, errors
    tests = json.loads(Path("out/results.json").read_text("utf-8"))["shaker"]["channels"]
    assert {name: test["unit"] for name, test in tests.items()} == {"az": "m/s2", "ax": "g", "ay": "m/s2"}
    sequence = pd.read_csv("out/sequence.csv")
    for name, test in tests.items():
        table = pd.read_csv(Path("out", test["file"]), encoding="ascii").to_numpy().T
        assert table.tolist() == [test["frequency"], test["psd"]]
        rows = sequence[sequence["channel"] == name]
        played = np.concatenate(
            [
                np.tile(ls.read(f"out/{f}")[name].values, n)
                for f, n in zip(rows.file, rows.repeats, strict=True)
            ]
        )
        done = ls.response_spectra(channel(played, test["drive"]["rate"]), test["spectra"]["frequency"])
        assert (
            1 <= (done.damage / test["spectra"]["life_damage"]).min() < 2.5 and played[0] == played[-1] == 0
        )
    ours, again, other = (
        ls.read(next(Path(own).glob("drive-ay*")))["ay"].values for own in ("out", "again", "other")
    )
    assert np.array_equal(ours, again) and not np.array_equal(ours, other)
    assert (
        cli("verify", "out", *(f"out/{name}" for name in tests["ax"]["drive"]["files"]), "--no-report")[0]
        == 4
    )


def test_the_band_follows_the_slowest_recording_and_slopes_follow_the_channels():
    pd.DataFrame(
        {"time [s]": np.arange(3000) / 100, "az [g]": noise(2)[::2], "ax [g]": noise(3)[::2]}
    ).to_csv("slow.csv", index=False)
    study = {"files": [three_axes(), "slow.csv"], "factor": 9, "shaker": {"hours": 1}}
    lives = ls.Tailoring(study | {"channels": ["az", {"name": "ax", "slope": 5}]}).lives
    assert [(own.slope, *own.frequency[[0, -1]]) for own in lives] == [(8, 5, 25), (5, 5, 25)]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("drive.csv --channel Force --factor 9 --hours 1", "'Force' is in kN, so it is not an acceleration"),
        ("drive.csv --channel * --factor 9 --hours 1", "not an acceleration"),
        ("drive.csv --derive x=2*{Force} --factor 9 --hours 1 --band 5 9", "'x' is in kN"),
        ("drive.csv --channel plain --factor 9 --hours 1", "'plain' has no unit"),
        ("force.csv --factor 9 --hours 1", "no channel is an acceleration"),
        ("cycles.csv --factor 9 --hours 1", "needs time histories"),
        ("drive.csv --factor 9", "--hours (shaker.hours): the test needs a duration"),
        ("drive.csv --hours 1", "No factor was given"),
        ("drive.csv --factor 9 --hours 1 --band 50 5", "lower end of `band` first"),
        ("drive.csv --factor 9 --hours 1 --band 5 2000", "says nothing about 2,000 Hz"),
        ("drive.csv --factor 9 --hours 1 --q 0.05", "--q (shaker.q): should be greater than or equal to 1"),
        ("drive.csv --factor 9 --hours 1 --drive-seconds 60", "no format"),
        ("drive.csv --factor 9 --hours 1 --drive csv --drive-rate 100", "at least 200 Hz"),
    ],
)
def test_a_slip_is_refused(cli, line, message):
    three_axes(), saved("force.csv", noise(1), "kN")
    Path("cycles.csv").write_text("Range [g],Mean [g],Cycles\n4,0,10\n2,0,1000\n")
    code, _, errors = cli("shaker", *line.split(), "--no-report")
    assert code == 1 and message in errors and not Path("out").exists()


def test_keys_of_other_commands_are_never_passed_over(cli):
    study = {"files": [saved("a.csv", noise(1))], "factor": 9, "shaker": SHAKER}
    others = {"method": "pot", "programme": {"hours": 5}, "edit": {"window": 1}, "directions": True}
    (warning,) = (own for own in ls.Tailoring(study | others).findings if own.kind == "unused-settings")
    assert all(key in warning.message for key in others) and "unused-settings" not in kinds(
        ls.Tailoring(study).findings
    )
    Path("study.yml").write_text(yaml.safe_dump(study))
    for command in (["compile"], ["edit", "--no-report"]):
        assert "`shaker` has no effect here" in cli(*command, "study.yml", "-o", command[0])[1]


@pytest.mark.slow
def test_the_report_and_the_record_of_the_check_show_what_their_notebooks_computed(cli):
    Path("own").mkdir()
    shutil.copy(notebook_folder() / "tasks" / "shaker.ipynb", "own")
    edit("own/shaker.ipynb", "ls.shaker_test(life, 1,", "ls.shaker_test(life, 256,")
    line = ["shaker", saved("a.csv", noise(1)), "--factor", "9", "--hours", "0.1", "--max-stroke", "0.1"]
    assert (
        cli(*line, "-o", "plain", "--no-report")[0] == cli(*line, "-o", "out", "--notebooks", "own")[0] == 0
    )
    plain, test = (
        json.loads(Path(own, "results.json").read_text("utf-8"))["shaker"]["channels"]["az"]
        for own in ("plain", "out")
    )
    assert test["rms"] == pytest.approx(2 * plain["rms"], rel=0.01)
    page = Path("out/index.html").read_text("utf-8")
    assert all(
        words in page
        for words in ("Approved by", f"{test['psd'][1]:.3g}", "ABOVE the limit", "over-compressed")
    )
    saved("log.csv", gaussian(test["frequency"], test["psd"], 360, RATE))
    assert cli("verify", "out", "log.csv", "-o", "check")[0] == 0
    assert all(
        words in Path("check/index.html").read_text("utf-8")
        for words in ("Verdict: pass", "Natural frequency")
    )


def test_a_test_in_g_is_the_same_test(cli):
    command = [
        "shaker",
        saved("a.csv", noise(1)),
        "--factor",
        "100",
        "--hours",
        "0.1",
        "--band",
        "20",
        "40",
        "--no-report",
    ]
    cli(*command, "-o", "plain")
    cli(*command, "--test-unit", "g", "--drive", "csv", "-o", "in_g")
    plain, in_g = (
        json.loads(Path(name, "results.json").read_text())["shaker"]["channels"]["az"]
        for name in ("plain", "in_g")
    )
    assert 9.80665 * in_g["rms"] == pytest.approx(plain["rms"], rel=0.01)
    assert in_g["demands"] == pytest.approx(plain["demands"], rel=0.01)
    assert list(pd.read_csv("in_g/breakpoints-az.csv")) == ["frequency [Hz]", "PSD [g^2/Hz]"]
    (drive,) = Path("in_g").glob("drive-*.csv")
    cli("verify", "in_g", saved_log(drive), "--no-report", "-o", "checked")
    assert json.loads(Path("checked/results.json").read_text())["verdict"] == "pass"


def saved_log(drive):
    log = pd.read_csv(drive)
    log["az [m/s2]"] = 9.80665 * log.pop("az [g]")
    log.to_csv("log.csv", index=False)
    return "log.csv"


def test_the_lifetime_extreme_is_that_of_the_record_however_the_study_holds_it():
    values, target = noise(1), {"hours": 100}
    whole = life(files=[saved("a.csv", values)], target=target)
    saved("b.csv", values / 2)
    expected = spectra(values, whole).scaled(100 * 3600 * RATE / (SIZE - 1)).lifetime_extreme
    fleet = {"recordings": [{"files": "?.csv"}], "percentile": 90}
    assert whole.lifetime_extreme == pytest.approx(expected, rel=1e-3) and np.all(
        expected > 1.3 * whole.extreme
    )
    for more in ({"files": ["a.csv", "b.csv"], "runs": "most-damaging"}, {"fleet": fleet}):
        assert life(target=target, **more).lifetime_extreme == pytest.approx(expected, rel=0.03)
