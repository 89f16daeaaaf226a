"""The papers' notebooks on a user's file. nbval runs them on their examples, with their own assertions."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from helpers import smooth_noise

import loadspec as ls
from loadspec.base.errors import SettingError
from loadspec.base.names import PAPERS
from loadspec.papers import Chapter
from loadspec.report.execute import execute
from loadspec.report.notebooks import notebook_folder

pytestmark = pytest.mark.slow

TIME = np.arange(20_000) / 500


def run(folder, header, table, names=PAPERS, **parameters):
    """What each chapter says, and its results.json."""
    np.savetxt(folder / "load.csv", table, "%.4f", ",", header=header, comments="")
    notebooks = {name: notebook_folder() / "papers" / f"{name}.ipynb" for name in names}
    parameters = {"source": str(folder / "load.csv"), "draws": 2} | parameters
    executed = execute(notebooks, lambda name: parameters | {"output": str(folder / name)}, {}, folder, print)
    return {
        name: (
            " ".join(
                own.get("data", {}).get("text/plain", "")
                for c in notebook.cells
                for own in c.get("outputs", [])
            ),
            json.loads((folder / name / "results.json").read_text()),
        )
        for name, notebook in executed.items()
    }


def test_every_chapter_honours_the_factor_the_slope_the_limits_and_the_levels(tmp_path):
    load = (5 + smooth_noise(20_000)).round(1)
    limits = [load.min() - 0.3, load.max() + 0.3]
    given = {"factor": 100, "slope": 4, "limits": [float(end) for end in limits]}
    settings = {"programme": {"levels": 5, "frequency": 2}}
    found = run(tmp_path, "time [s],$F_$ [kN]", np.c_[TIME, load], settings=settings, **given)
    record = 100 * ls.pseudo_damage(ls.rainflow(load, "repeat"), 4)
    for name, (said, results) in found.items():
        (own,) = results["channels"].values()
        assert "load.csv" in said and "<figure>" in said and "The paper against here" in said, name
        assert (results["paper"], own["slope"], own["test"]["frequency"]) == (name, 4, 2)
        assert own["extrapolated"]["factor"] == pytest.approx(100)
        # Yang's levels raise each cycle, by up to a fifth of the largest here.
        assert 0.7 < own["extrapolated"]["damage"] / record < (2.5 if name == "yang2023" else 1.4), name
        assert own["extrapolated"]["max_amplitude"] <= np.ptp(limits) / 2, name
        # A cycle stands at the centre of its cell, which may lie half a cell beyond.
        margin = np.ptp(limits) / 32
        assert limits[0] - margin < own["extrapolated"]["minimum"], name
        assert own["extrapolated"]["maximum"] < limits[1] + margin, name
        levels = pd.read_csv(tmp_path / name / "programme.csv")
        assert len(levels) == (1 if name == "yang2023" else 5), name
    (dac,) = (tmp_path / "ni").glob("drive-*.dac")
    (own,), drive = found["ni"][1]["channels"].values(), ls.read(dac)
    played = own["drive"]["repeats"] * ls.rainflow(drive[drive.names[0]], "repeat")
    assert ls.pseudo_damage(played, 4) == pytest.approx(own["extrapolated"]["damage"], rel=0.02)


def test_every_chapter_runs_on_one_blow_without_a_time_and_says_what_it_skips(tmp_path):
    for name, (said, results) in run(
        tmp_path, "F", np.r_[np.zeros(50), 3, 9, 4, -2, 1, np.zeros(50)]
    ).items():
        assert "skipped" in said, name
        assert "no-life" in [finding["kind"] for finding in results["channels"]["F"]["findings"]], name


def test_yang_fits_no_tail_to_loads_that_detrending_has_invented(tmp_path):
    torque = np.where((TIME > 10) & (TIME < 30), 0, 100 + 15 * smooth_noise(20_000))
    ((said, results),) = run(tmp_path, "time [s],T [Nm]", np.c_[TIME, torque], ["yang2023"]).values()
    assert "The lower tail is skipped" in said and "lower" not in results["provenance"]["paper_parameters"]
    assert "left-range" in [finding["kind"] for finding in results["channels"]["T"]["findings"]]


def test_ma_warns_of_the_damage_between_modes_and_of_a_mode_with_few_cycles(tmp_path):
    mode = np.where(TIME > 39.5, 2, TIME // 5 % 2)
    conditions = [{"name": f"mode {n}", "where": {"Mode": n}} for n in range(3)]
    table = np.c_[TIME, 8 * mode + smooth_noise(20_000), mode]
    given = {"channel": "T", "factor": 10, "settings": {"conditions": conditions}}
    ((_, results),) = run(tmp_path, "time [s],T [Nm],Mode", table, ["ma2022"], **given).values()
    warned = [own["message"] for own in results["channels"]["T"]["findings"] if own["severity"] == "warning"]
    assert any("Split into modes" in own for own in warned) and any(
        own.startswith("mode 2") for own in warned
    )
    assert [row["condition"] for row in results["channels"]["T"]["conditions"]] == [
        own["name"] for own in conditions
    ]
    # Each mode's loading time is ten times its time in the record.
    hours = pd.read_csv(tmp_path / "ma2022/modes.csv").groupby("mode")["hours"].sum()
    assert 360 * hours.to_numpy() == pytest.approx([20, 19.5, 0.5], abs=0.01)


def test_limits_that_cut_the_record_are_named_as_the_cause_in_every_chapter(tmp_path):
    table = np.c_[TIME, 5 + smooth_noise(20_000)]
    for name, (_, results) in run(tmp_path, "time [s],F [N]", table, factor=10, limits=[4, 6]).items():
        found = results["channels"]["F"]["findings"]
        assert "limits-exceeded" in [own["kind"] for own in found], name
        losses = " ".join(own["message"] for own in found if own["kind"] == "paper-loses-damage")
        assert "“Any limits”, which the settings" in losses and "Extrapolation" not in losses, name


def test_ma_carries_on_the_run_with_the_most_damage_for_its_length(tmp_path):
    table, short = np.c_[TIME, smooth_noise(20_000)], tmp_path / "short.csv"
    np.savetxt(short, table[:2000] * [1, 1.3], "%.4f", ",", header="time [s],F [N]", comments="")
    assert ls.damage_ratio(ls.rainflow(1.3 * table[:2000, 1]), ls.rainflow(table[:, 1])) < 1
    given = {"source": [str(tmp_path / "load.csv"), str(short)], "settings": {"target": {"hours": 10}}}
    ((_, results),) = run(tmp_path, "time [s],F [N]", table, ["ma2022"], **given).values()
    own = results["channels"]["F"]
    assert own["extrapolated"]["factor"] == pytest.approx(36_000 / 4, rel=0.01)
    (dropped,) = (finding for finding in own["findings"] if finding["kind"] == "one-run")
    assert dropped["severity"] == "warning" and "short.csv" in dropped["message"]


def test_ni_lists_each_condition_with_its_own_factor(tmp_path):
    conditions = [
        {"name": "calm", "windows": [0, 20], "share": 0.9},
        {"name": "rough", "windows": [20, 40], "share": 0.1},
    ]
    table = np.c_[TIME, np.where(TIME < 20, 1, 3) * smooth_noise(20_000)]
    ((_, results),) = run(
        tmp_path, "time [s],T [Nm]", table, ["ni"], settings={"conditions": conditions}
    ).values()
    calm, rough = results["channels"]["T"]["conditions"]
    assert [row["factor"] * row["measured"]["cycles"] for row in (calm, rough)] == pytest.approx([9e5, 1e5])
    assert calm["measured_length"] == pytest.approx(
        calm["measured"]["cycles"], rel=0.01
    )  # the life is in cycles
    assert calm["damage_share"] + rough["damage_share"] == pytest.approx(1) and rough["damage_share"] > 0.9


def test_a_papers_report_writes_what_its_notebook_computed(cli, drive, tmp_path):
    command = ("report", drive, "--channel", "Motor Torque", "--paper", "ni", "-o", tmp_path / "out")
    assert cli(*command, "--factor", 100, "--slope", 6)[0] == 0
    results = json.loads((tmp_path / "out/results.json").read_text())
    own = results["channels"]["Motor Torque"]
    assert own["extrapolated"]["method"] == "from-to-kde" and own["slope"] == 6
    assert own["extrapolated"]["cycles"] == pytest.approx(100 * own["measured"]["cycles"])
    assert results["provenance"]["paper_parameters"] == {"bins": 64, "shape": "range"}
    assert {"index.html", "programme.csv", *own["drive"]["files"]} <= {
        p.name for p in (tmp_path / "out").iterdir()
    }


@pytest.mark.parametrize(
    ("name", "settings", "cause"),
    [
        ("ni", {"method": "kde"}, "uses from-to-kde"),
        ("ni", {"programme": {"keep_damage": 0.9}}, "programme.keep_damage"),
        ("ni", {"channels": ["Motor Torque", "Force"]}, "one load"),
        ("ma2022", {"mean_stress": {"rule": "swt"}}, "uses goodman"),
        ("ma2022", {"method_options": {"gate": 0.2}}, "parameters of its notebook"),
        ("zhang2024", {"conditions": [{"name": "early", "windows": [0, 9]}]}, "one condition"),
        ("yang2023", {"programme": {"repeats": 5}}, "programme.repeats"),
        ("bai2017", {"stream": True}, "all samples"),
    ],
)
def test_what_a_chapter_cannot_honour_is_refused(drive, name, settings, cause):
    with pytest.raises(SettingError, match=cause):
        Chapter(name, drive, settings={"channels": ["Motor Torque"]} | settings)


def test_a_gears_damage_from_one_level_is_that_of_so_many_revolutions_at_its_torque(tmp_path):
    steady = pd.DataFrame({"time [s]": np.arange(3601.0), "T [Nm]": 300.0, "n [rpm]": 1000.0})
    steady.loc[0, "T [Nm]"] = 299
    gears = [
        {"name": name, "teeth": teeth, "rated_root_torque": 250, "rated_pitting_torque": 280}
        for name, teeth in (("a", 20), ("b", 50))
    ]
    settings = {"speed": "n", "gear_train": {"gears": gears, "paths": {"all": {"T": ["a", "b"]}}}}
    chapter = Chapter("ma2022", steady, "T", settings | {"clean": {"despike": False}}, factor=7)
    level = {
        "mode": "whole record",
        "channel": "T",
        "unit": "Nm",
        "amplitude": 300,
        "speed_rpm": 1000,
        "hours": 7,
    }
    by_levels, by_revolutions = chapter.gear_damage([level]).values()
    assert by_levels == pytest.approx(by_revolutions, rel=0.01) and by_levels["a"] > 0


def two_runs(folder):
    """The second recording, in which F is half as large as in the first and G three times; and the first's table."""
    table, second = np.c_[TIME, smooth_noise(20_000), smooth_noise(20_000, 1)], folder / "second.csv"
    np.savetxt(second, table[:10_000] * [1, 0.5, 3], "%.4f", ",", header="time [s],F [N],G [kN]", comments="")
    return [str(folder / "load.csv"), str(second)], table


@pytest.mark.parametrize("name", ["zhang2024", "bai2017"])
@pytest.mark.parametrize("channels", [["F", "G"], ["G", "F"]])
def test_each_load_has_its_own_most_damaging_run(tmp_path, name, channels):
    files, table = two_runs(tmp_path)
    np.savetxt(files[0], table, "%.4f", ",", header="time [s],F [N],G [kN]", comments="")
    kept = {load.name: load.kept[0].label for load in Chapter(name, files, channels).loads}
    assert kept == {"F": "load.csv", "G": "second.csv"}


def test_ma_says_when_the_common_run_is_a_loads_milder_one(tmp_path):
    files, table = two_runs(tmp_path)
    table[:, 1] *= 1000  # which must not give F more say
    pd.read_csv(files[1]).mul([1, 1000, 1]).to_csv(files[1], index=False)
    given = {"source": files, "channel": ["F", "G"], "settings": {"target": {"hours": 10}}}
    ((said, results),) = run(tmp_path, "time [s],F [N],G [kN]", table, ["ma2022"], **given).values()
    f, g = (
        next(own["message"] for own in load["findings"] if own["kind"] == "one-run")
        for load in results["channels"].values()
    )
    assert "only second.csv, the most damaging" in g and "only second.csv. For its length" in f
    assert float(re.search(r"does ([\d.]+)%", f)[1]) == pytest.approx(100 / 2**5, rel=0.2)
    assert "10 h: the record × 1,800" in said


def test_ma_loses_nothing_by_a_split_that_cuts_no_swing(tmp_path):
    conditions = [{"name": "drive", "windows": [0, 30]}, {"name": "parked"}]
    table = np.c_[TIME, smooth_noise(20_000) * np.clip(30 - TIME, 0, 1)]
    given = {"settings": {"conditions": conditions}}
    ((said, _),) = run(tmp_path, "time [s],T [Nm]", table, ["ma2022"], **given).values()
    assert re.search(r"takes away (0%|under 0\.1%)", said)


def test_ni_leaves_the_share_of_a_condition_without_cycles_empty_and_says_so(tmp_path):
    conditions = [{"name": "idle", "windows": [0, 20], "share": 50}, {"name": "work", "share": 50}]
    table = np.c_[TIME, np.where(TIME < 20, 0, 5 + smooth_noise(20_000))]
    settings = {"conditions": conditions, "sn_curve": {"knee_amplitude": 3}}
    ((said, results),) = run(tmp_path, "time [s],T [Nm]", table, ["ni"], settings=settings).values()
    own = results["channels"]["T"]
    assert own["extrapolated"]["cycles"] == pytest.approx(500_000)
    assert "empty-condition" in [finding["kind"] for finding in own["findings"]]
    assert "life-overstated" in [finding["kind"] for finding in own["findings"]] and "lasts only" in said


def test_yang_holds_its_life_against_one_record_in_the_table_and_in_the_results(tmp_path):
    load = 20 * (TIME // 2 % 2) + smooth_noise(20_000)
    stages = [{"name": "low", "where": {"T": {"below": 10}}}, {"name": "high"}]
    ((_, results),) = run(
        tmp_path, "time [s],T [Nm]", np.c_[TIME, load], ["yang2023"], settings={"staged": {"stages": stages}}
    ).values()
    own, record = results["channels"]["T"], ls.rainflow(load, "repeat")
    due = ls.pseudo_damage(record, 7.1) * 1e6 / record.total
    assert own["validation"]["damage_ratio"] == pytest.approx(own["extrapolated"]["damage"] / due, rel=0.01)


def test_draws_that_scatter_are_a_warning(drive):
    chapter = Chapter("ni", drive, "Motor Torque", factor=10)
    (load,) = chapter.loads
    life = 10 * load.measured
    chapter.note_scatter(load, [life, 1.2 * life])
    chapter.note_scatter(load, [4 * life, life, life / 2])
    result = chapter.hand_on({load.name: (life, chapter.programme(load, life))}, {})
    (found,) = [own.message for own in result.loads[0].findings if own.kind == "scatter"]
    assert "a factor of 8" in found and "4 times their median" in found


def test_the_chosen_run_brings_its_own_warnings(tmp_path):
    files = [tmp_path / "harsh.csv", tmp_path / "clipped.csv"]
    for path, load in zip(
        files, (2 * smooth_noise(20_000), smooth_noise(20_000, 1).clip(-9, 1)), strict=True
    ):
        np.savetxt(path, np.c_[TIME, load], "%.4f", ",", header="time [s],F [N]", comments="")
    chapter = Chapter("ma2022", files)
    chapter.choose("clipped.csv")
    said = [own.message for own in chapter.loads[0].findings]
    assert any("flat at the top" in own for own in said) and not any("harsh.csv" in own for own in said)
