"""Directions in a study, and the commands `edit` and `schedule`, on a simulated three-axis load."""

import json

import numpy as np
import pandas as pd
import pytest
import rpc3
from helpers import edit, peer_repeated, sign_directions
from sequences import Played

import loadspec as ls
from loadspec import examples

NAMES = ["Fx", "Fy", "Fz"]


def forces(route="customer", seed=0):
    return np.array(
        [channel.values for channel in examples.three_axes(route, seed, 100 if route == "customer" else 30)]
    )


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, loads in {
        "a": forces(),
        "b": 1.2 * forces(seed=1),
        "cobbles": forces("cobbles"),
        "slalom": forces("slalom"),
    }.items():
        columns = {f"{axis} [kN]": row for axis, row in zip(NAMES, loads, strict=True)}
        pd.DataFrame({"time [s]": np.arange(loads.shape[1]) / 200} | columns).to_csv(
            f"{name}.csv", index=False
        )


def study(**settings):
    return ls.run_study(
        {"channels": "F?", "factor": 100, "directions": {"scales": [1, 2, 1.5]}} | settings, workers=1
    )


def by_peer(found, loads):
    return np.array([peer_repeated(weights @ loads) for weights in found.weights[:15]])


def test_the_worst_direction_is_the_load_that_its_formula_gives():
    result = study(files="a.csv")
    found, worst = result.directions, result["worst direction"]
    assert found.damage[:15] == pytest.approx(by_peer(found, forces()), rel=1e-6)
    centres = np.array([[result.study.found.centres[name]] for name in NAMES])
    centred = forces() - centres
    assert centres[:, 0] == pytest.approx(forces().mean(1), abs=1e-3)
    by_hand = ls.run_study(pd.DataFrame({"s": (found.worst * found.scales) @ centred}), factor=100)["s"]
    assert worst.programme.to_frame().equals(by_hand.programme.to_frame())
    assert ls.pseudo_damage(worst.measured) == pytest.approx(found.damage.max())


@pytest.mark.parametrize(
    "settings",
    [
        {"files": ["b.csv", "a.csv"]},
        {"files": ["a.csv", "b.csv"], "stream": True},
        {"fleet": {"recordings": "?.csv"}},
    ],
    ids=str,
)
def test_runs_streaming_and_a_fleet_give_the_same_directions(settings):
    result = study(**settings)
    each = [by_peer(result.directions, loads) for loads in (forces(), 1.2 * forces(seed=1))]
    assert result.directions.damage[:15] == pytest.approx(sum(each), rel=1e-6)
    if "fleet" in settings:
        assert result.customer_directions.damage[:15] == pytest.approx(2 * np.maximum(*each), rel=1e-6)


def test_conditions_weigh_every_direction():
    conditions = [
        {"name": name, "share": share, "files": f"{name}.csv"} for name, share in (("a", 90), ("b", 10))
    ]
    found = study(conditions=conditions).directions
    wanted = 1.8 * by_peer(found, forces()) + 0.2 * by_peer(found, 1.2 * forces(seed=1))
    assert found.damage[:15] == pytest.approx(wanted, rel=1e-6)


def test_the_sum_takes_its_channels_slope_but_not_their_limits():
    result = study(files="a.csv", channels=[{"name": "F?", "slope": 8}], limits=[-5, 8])
    worst, found = result["worst direction"], result.directions
    assert worst.settings.limits is None and worst.slope == 8
    assert found.damage[0] == pytest.approx(peer_repeated(forces()[0], 8), rel=1e-6)
    with pytest.raises(ls.LoadspecError, match="the same S-N slope"):
        study(files="a.csv", channels=["Fx", "Fy", {"name": "Fz", "slope": 3}])


def test_compare_counts_both_under_the_same_scales(cli, tmp_path):
    for name in "ab":
        assert (
            cli("compile", f"{name}.csv", "--channel", "F?", "--factor", 10, "--directions", "-o", name)[0]
            == 0
        )
    assert cli("compare", "a", "b")[0] == 0
    found, stored = (
        json.loads((tmp_path / name).read_text()) for name in ("comparison/comparison.json", "a/results.json")
    )
    assert list(found["channels"]) == NAMES
    for row, stored_row in zip(found["directions"][:15], stored["directions"]["rows"], strict=False):
        weights = np.array(list(stored_row["unit_vector"].values())) * stored["directions"]["scales"]
        wanted = peer_repeated(weights @ (1.2 * forces(seed=1))) / peer_repeated(weights @ forces())
        assert row["damage_ratio"] == pytest.approx(wanted, rel=1e-6)
    (tmp_path / "b.csv").unlink()
    assert "Compile B with --scales" in " ".join(cli("compare", "a", "b", "--no-report")[1].split())


def test_report_and_compile_agree_with_directions(cli, tmp_path):
    job = "a.csv", "--channel", "Fx", "--channel", "Fz", "--factor", 10, "--directions"
    assert cli("compile", *job, "-o", "one")[0] == cli("report", *job, "-o", "two")[0] == 0
    for name in ("results.json", "directions.csv", "programme.csv"):
        assert (tmp_path / "one" / name).read_bytes() == (tmp_path / "two" / name).read_bytes()
    assert "the worst is" in (tmp_path / "two/directions.html").read_text("utf-8")


def test_the_edited_drive_file_does_the_lifes_damage_in_every_direction(cli, tmp_path):
    assert cli("notebooks", "mine")[0] == 0
    edit(tmp_path / "mine/multiaxial/edit.ipynb", "keep = None", "keep = 0.9")
    status, said, _ = cli("edit", "a.csv", "b.csv", "--factor", 200, "--notebooks", "mine", "-o", "out")
    assert status == 0 and "frequency content" in said and "Edited notebooks: edit" in said
    found = json.loads((tmp_path / "out/results.json").read_text())["edit"]
    assert 0.9 <= min(row["damage_ratio"] for row in found["directions"]) < 0.91
    for name in found["drive"]["files"]:
        block, header = rpc3.read(f"out/{name}")
        assert [channel.name for channel in block] == NAMES
        assert int(header["SAMPLES"]) % int(header["PTS_PER_FRAME"]) == 0
    runs, played = {"a.csv": forces(), "b.csv": 1.2 * forces(seed=1)}, Played(tmp_path / "out")
    whole, test = np.hstack(list(runs.values())), played.whole(2)
    assert (
        np.all(np.abs(np.diff(test)).max(1) <= 1.0001 * np.abs(np.diff(whole)).max(1))
        and not test[:, [0, -1]].any()
    )
    weights = sign_directions(3) / whole.std(1)
    ratios = played.damage(weights) / [
        200 * sum(peer_repeated(row @ run) for run in runs.values()) for row in weights
    ]
    assert ratios.min() > 0.99 and ratios.max() < 1.12
    for row in pd.read_csv("out/kept.csv").itertuples():
        kept = runs[row.recording][:, row.start : row.stop]
        assert played.samples[row.file][:, row.placed :][:, : kept.shape[1]] == pytest.approx(kept, abs=1e-5)


def test_an_edit_warns_of_the_rig_and_of_keys_that_it_does_not_use():
    task = ls.Editing("a.csv", settings={"rig": {"max_load": 5}, "mean_stress": {"rule": "swt"}}, factor=10)
    task.hand_on(ls.edit_history(task.channels))
    said = {finding.kind: finding.message for finding in task.findings}
    assert "'Fz'" in said["rig-load"] and "mean_stress" in said["unused-settings"]


def test_the_schedule_command_matches_a_study_with_conditions(cli, tmp_path):
    (tmp_path / "s.yml").write_text(
        """
        conditions: [{name: rough, share: 25, files: cobbles.csv}, {name: winding, share: 75, files: slalom.csv}]
        target: {hours: 10}
        schedule: {tracks: [{name: <b>A, file: cobbles.csv}, {name: B, file: slalom.csv}], ratios: [0.99, 1.01]}
        """.replace("\n        ", "\n")
    )
    status, said, _ = cli("schedule", "s.yml", "-o", "out")
    assert status == 0 and "is within" in " ".join(said.split())
    assert pd.read_csv("out/schedule.csv")["laps"].tolist() == pytest.approx([300, 900], rel=0.015)
    assert "<b>A" not in (tmp_path / "out/index.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("command", "text", "message"),
    [
        ("edit", "conditions: [{name: x, share: 1, files: a.csv}]", "No factor was given"),
        ("edit", "files: a.csv\nedit: {extrapolate: true}", "No factor was given"),
        ("edit", "files: a.csv\ndrive: {formats: dac}", "one rpc3 or csv file"),
        ("edit", "files: a.csv\nchannels: Fq", "no channel 'Fq'"),
        ("schedule", "files: a.csv\nfactor: 5", "names no tracks"),
        ("schedule", "files: a.csv\nfactor: 5\nschedule: {tracks: [{name: x, file: none.csv}]}", "Track 'x'"),
        ("compile", "files: a.csv\nfactor: 5\nchannels: Fx\ndirections: true", "at least two loads"),
    ],
)
def test_what_cannot_be_done_is_refused_and_nothing_is_written(cli, tmp_path, command, text, message):
    (tmp_path / "s.yml").write_text(text)
    status, _, errors = cli(command, "s.yml", "-o", "out")
    assert status == 1 and message in errors and not (tmp_path / "out").exists()


@pytest.mark.parametrize(("samples", "notes"), [(300, 1), (1020, 0)])
def test_an_edit_says_when_it_pads_a_short_drive_file(samples, notes):
    time = np.arange(samples) / 100
    wave = np.sin(2 * np.pi * 5 * time)
    table = pd.DataFrame({"time [s]": time, "Fx [N]": wave, "Fy [N]": wave**3})
    task = ls.Editing(table, settings={"factor": 10, "edit": {"keep_damage": 1}}).run()
    assert [finding.severity for finding in task.findings if finding.kind == "frames"] == ["note"] * notes
