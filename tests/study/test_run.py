"""The steps as functions, and what a study may name: tables, patterns and formulas."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import smooth_noise

import loadspec as ls
from loadspec.study import run
from loadspec.study.sources import source


def test_each_step_can_be_saved_and_taken_up_again(drive, tmp_path):
    study = {
        "files": drive,
        "channels": [{"name": "Motor Torque", "speed": "Motor Speed"}, {"name": "Force", "method": "pot"}],
        "factor": 500,
        "conditions": [{"name": "a", "windows": [0, 30]}, {"name": "b"}],
        "drive": {"formats": "csv"},
    }
    result = study
    for step in (run.measure, run.extrapolate, run.compile_tests, run.assess):
        ls.save(tmp_path / "step.npz", step(result))
        result = ls.load(tmp_path / "step.npz")
    assert result.to_dict() == ls.run_study(study).to_dict()
    with pytest.raises(ls.LoadspecError, match="each takes the result of the step before"):
        run.assess(run.measure(study))
    with pytest.raises(ls.LoadspecError, match="last step"):
        run.measure(study).to_dict()


def test_a_saved_step_runs_no_code(tmp_path):
    table = json.dumps([["dict", []], ["os", "getcwd", [0]]]).encode()
    np.savez(
        tmp_path / "a.npz",
        format_version=1,
        kind="step",
        version=ls.__version__,
        table=np.frombuffer(table, np.uint8),
    )
    with pytest.raises(ls.LoadspecError, match="does not know"):
        ls.load(tmp_path / "a.npz")


def test_a_dataframe_gives_what_the_command_writes_for_its_file(cli, drive, tmp_path):
    assert (
        cli("compile", drive, "--channel", "Force", "--factor", 50, "--drive", "rpc3", "-o", tmp_path / "a")[
            0
        ]
        == 0
    )
    study = {
        "files": {"drive.csv": pd.read_csv(drive)},
        "channels": "force",
        "factor": 50,
        "drive": {"formats": "rpc3"},
    }
    result = ls.run_study(study)
    result.write(tmp_path / "b")
    command, python = (json.loads((tmp_path / name / "results.json").read_text()) for name in "ab")
    assert python == result.to_dict() and python["channels"] == command["channels"]
    assert {p.name for p in (tmp_path / "a").iterdir()} == {p.name for p in (tmp_path / "b").iterdir()}
    assert list(result) == ["Force"] and result["FORCE [kN]"].programme.unit == "kN"


def test_every_format_has_the_same_rows(drive, tmp_path):
    result = ls.run_study(drive, channels="Motor Torque", factor=50, speed="Motor Speed")
    result.write(tmp_path / "out")
    channel = result.to_dict()["channels"]["Motor Torque"]
    for name, rows in (("programme", channel["programme"]), ("gearbox", channel["revolutions"]["programme"])):
        expected = pd.DataFrame(rows).select_dtypes("number")
        for table in (
            pd.read_csv(tmp_path / f"out/{name}.csv"),
            pd.read_excel(tmp_path / "out/programme.xlsx", name.capitalize()),
        ):
            assert table[expected.columns].to_numpy() == pytest.approx(expected.to_numpy())


WHEELS = pd.DataFrame(
    {
        f"{name} [kN]": smooth_noise(2000, i)
        for i, name in enumerate(["Wheel FL", "Wheel FR", "Seat", "a*b", "axb"])
    }
)


def test_patterns_for_channels(tmp_path):
    study = {
        "files": WHEELS,
        "factor": 9,
        "channels": [{"name": "wheel*", "slope": 4}, {"name": "Wheel FR", "slope": 7}],
    }

    def slopes(**changes):
        return {load.name: load.slope for load in ls.run_study(study, **changes).loads}

    assert slopes() == slopes(channels="Wheel ??") | {"Wheel FL": 4} == {"Wheel FL": 4, "Wheel FR": 7}
    assert slopes(channels="Wheel FL") == {"Wheel FL": 4} and slopes(channels="a*b") == {"a*b": 5}
    assert list(slopes(channels="W*", derived="Wheels = {Wheel FL} + {Wheel FR}")) == [
        "Wheel FL",
        "Wheel FR",
        "Wheels",
    ]
    with pytest.raises(ls.LoadspecError, match=r"no channel matches 'Axle\*'"):
        slopes(channels="Axle*")
    with pytest.raises(ls.LoadspecError, match="table 1: there is no channel 'Wheel FL', which table 2 has"):
        ls.run_study([WHEELS.iloc[:, 1:], WHEELS], channels="Wheel*", factor=9)


def test_patterns_for_files(cli, tmp_path):
    folder = tmp_path / "odd [1]"
    for number, name in enumerate(["x/run10.csv", "x/run2.csv", "y/run2.csv", "[ab].csv", "a.csv"]):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        np.savetxt(folder / name, smooth_noise(500, number), header="F", comments="")
    (folder / "study.yml").write_text('files: ["**/run*.csv", "[ab].csv"]\nfactor: 9')
    assert [i.label for i in ls.run_study(folder / "study.yml").inputs] == [
        "x/run2.csv",
        "run10.csv",
        "y/run2.csv",
        "[ab].csv",
    ]
    status, _, errors = cli("compile", tmp_path / "none*.csv", "--factor", 9)
    assert status == 1 and "nothing matches" in errors


def test_a_formula_gives_what_a_new_file_would(cli, drive, tmp_path):
    frame = pd.read_csv(drive)
    expected = ls.run_study(pd.DataFrame({"Shaft [kNm]": 9.665e-3 * frame["Motor Torque [Nm]"]}), factor=50)[
        "Shaft"
    ]
    formula = "Shaft [kNm] = 9.665 * {Motor Torque}"
    assert cli("compile", drive, "--derive", formula, "--factor", 50, "-o", tmp_path / "o")[0] == 0
    found = json.loads((tmp_path / "o/results.json").read_text())["channels"]["Shaft"]
    assert (found["unit"], found["extrapolated"]["damage"]) == (
        "kNm",
        pytest.approx(expected.extrapolation.damage),
    )
    assert "Shaft [kNm]\n  6,000 samples" in cli("inspect", drive, "--derive", formula)[1]
    assert cli("init", drive, "--derive", formula, "--factor", 50, "-o", tmp_path / "s.yml")[0] == 0
    assert ls.run_study(tmp_path / "s.yml")["Shaft"].extrapolation.damage == found["extrapolated"]["damage"]
    fleet = {"recordings": "drive.csv", "folder": str(tmp_path)}
    for ratio in (9.665, 2 * 9.665):  # The second result must not come from the cache.
        load = ls.run_study(
            {"fleet": fleet, "derived": {"Shaft [kNm]": f"{ratio} * {{Motor Torque}}"}, "factor": 50}
        )["Shaft"]
        assert load.extrapolation.damage == pytest.approx(
            (ratio / 9.665) ** 5 * expected.extrapolation.damage
        )


def test_a_formulas_inputs_are_cleaned_and_checked_first():
    clean = np.minimum(smooth_noise(5000), 2)
    frame = pd.DataFrame(
        {"a [N]": np.where(np.arange(5000) // 9 == 77, -9999, clean), "b [N]": smooth_noise(5000, 1)}
    )
    load = ls.run_study(frame, derived="S = {a} + {b}", factor=9)["S"]
    assert load.measured.extremes[0] > -7
    assert {f.kind for f in load.findings if f.message.startswith("In 'a'") and f.severity == "warning"} == {
        "markers",
        "clipping",
    }


@pytest.mark.parametrize(
    ("derived", "message"),
    [
        (["A = {B} + 1", "B = {C}", "C = 2 * {a}"], "circular: '.' needs '.' needs '.' needs"),
        (["A = {A}"], "circular"),
        (["Seat = 2 * {axb}"], "there is a channel 'Seat' already"),
        (["A = {Seat}", "A = {axb}"], "used twice"),
        (["A = {Saet}"], "Did you mean 'Seat'"),
        (["A = derivative({Seat})"], "needs the time"),
        (["A = sqrt(-1 - abs({Seat} / 1 [kN]))"], "no valid sample"),
        ([f"A{i} = {{Seat}}" for i in range(1001)], "at most 1000"),
    ],
)
def test_formulas_that_do_not_fit_the_file(derived, message):
    with pytest.raises(ls.LoadspecError, match=message):
        ls.run_study(WHEELS, derived=derived, factor=9)


def test_many_channels_show_progress():
    said = []
    ls.run_study(WHEELS, channels="*", factor=9, progress=said.append)
    assert sum("Seat (3 of 5)" in line for line in said) == 3


def test_a_record_too_large_for_memory_is_streamed_or_refused_before_it_is_read(drive, monkeypatch):
    monkeypatch.setattr(source, "_WORKED", 10**6)
    monkeypatch.setattr(source, "free_memory", lambda: 10**9)
    assert ls.run_study(drive, channels="Force", factor=9)["Force"].records[0].others is None
    with pytest.raises(
        ls.LoadspecError, match=r"takes about 6.0 GB of memory, and 1.0 GB are free.*--stream"
    ):
        ls.run_study(drive, channels="Force", factor=9, stream=False)


def test_settings_of_a_drive_file_that_is_not_written_are_a_warning(drive):
    load = ls.run_study(str(drive), channels="Force", factor=10, drive={"order": "random"})["Force"]
    (ignored,) = (finding for finding in load.findings if finding.kind == "setting-ignored")
    assert ignored.severity == "warning" and "order had no effect" in ignored.message


def test_limits_within_the_record_are_not_called_growth(cli, drive, tmp_path):
    status, said, _ = cli(
        "compile", drive, "--channel", "Force", "--factor", 10, "--limits", 0, 3, "-o", tmp_path / "out"
    )
    assert status == 0 and "beyond the limits" in " ".join(said.split()) and "raises" not in said
