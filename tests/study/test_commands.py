import csv
import hashlib
import json
import os
import re

import numpy as np
import pytest
from helpers import smooth_noise

import loadspec as ls
from loadspec.base.errors import OutputError
from loadspec.io.export import folder as output

JOB = ("--channel", "motor torque", "--factor", 1000)


def results(folder):
    return json.loads((folder / "results.json").read_text())


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_compile_gives_the_numbers_of_the_library(cli, drive, tmp_path):
    code, said, _ = cli(
        "compile", drive, *JOB, "--method", "kde", "--slope", 4, "--seed", 3, "-o", tmp_path / "o"
    )
    found = results(tmp_path / "o")
    channel = found["channels"]["Motor Torque"]
    life = ls.extrapolate(ls.clean(ls.read(drive)["Motor Torque"]), 1000, "kde", 4, 3)
    assert code == 0 and "Run a block" in said
    assert channel["extrapolated"]["damage"] == life.damage
    assert channel["measured"]["damage"] == ls.pseudo_damage(life.measured, 4)
    assert found["provenance"]["inputs"][0]["sha256"] == hashlib.sha256(drive.read_bytes()).hexdigest()
    with open(tmp_path / "o" / "programme.csv") as file:
        damage = sum(int(row["cycles"]) * float(row["amplitude"]) ** 4 for row in csv.DictReader(file))
    assert damage == pytest.approx(life.damage, rel=0.01)


def test_a_road_trip_from_file_to_results(cli, data, tmp_path):
    assert cli("compile", data / "road/trip_a.csv.gz", "--factor", 1000, "-o", tmp_path)[0] == 0
    channel = results(tmp_path)["channels"]["acc_z"]
    assert channel["measured"]["damage_half_cycles"] == pytest.approx(3610.6, rel=1e-4)
    assert {"markers", "uneven-steps", "non-stationary"} <= {f["kind"] for f in channel["findings"]}


def test_life_options_reach_the_life_step(cli, drive, tmp_path):
    life = ("--knee-amplitude", 100, "--method", "linear")
    cli("compile", drive, *JOB, *life, "-o", tmp_path / "plain")
    cli(
        "compile", drive, *JOB, *life, "--mean-stress", "goodman", "--ultimate", 2000, "-o", tmp_path / "mean"
    )
    plain, mean = (results(tmp_path / name)["channels"]["Motor Torque"] for name in ("plain", "mean"))
    assert plain["life"]["lives"] == pytest.approx(1e6 * 100**5 / plain["extrapolated"]["damage"])
    assert mean["life"]["lives"] == pytest.approx(plain["life"]["lives"] * (1 - 200 / 2000) ** 5, rel=0.02)


def test_inspect_lists_channels(cli, drive):
    assert "Motor Torque [Nm]\n  6,000 samples, 100 Hz" in cli("inspect", drive)[1]
    channels = json.loads(cli("inspect", drive, "--json")[1])["channels"]
    assert [(c["name"], c["unit"]) for c in channels] == [
        ("Motor Torque", "Nm"),
        ("Force", "kN"),
        ("Motor Speed", "rpm"),
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--channel", "motor torqe", "--factor", 9), "Did you mean 'Motor Torque'"),
        (("--channel", "Force"), "--factor 1000"),
        (("--factor", 9), "--channel"),
        ((*JOB, "--method", "kernel"), "Unknown method"),
        ((*JOB, "--slope", "nan"), "slope"),
        ((*JOB, "--lowpass", 80), "half the sample rate"),
        ((*JOB, "--miner", "haibach"), "--knee-amplitude"),
        ((*JOB, "--mean-stress", "goodman"), "--ultimate"),
    ],
)
def test_a_failure_is_one_line_and_leaves_earlier_results(cli, drive, tmp_path, options, message):
    cli("compile", drive, *JOB, "-o", tmp_path / "o")
    before = snapshot(tmp_path / "o")
    code, _, error = cli("compile", drive, *options, "-o", tmp_path / "o")
    assert code == 1 and message in error.splitlines()[-1] and "unexpected" not in error
    assert snapshot(tmp_path / "o") == before


def built(folder, **files):
    folder.mkdir()
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder


def test_only_our_own_files_are_replaced_or_removed(tmp_path):
    out = built(tmp_path / "out", notes="mine")
    output.publish(built(tmp_path / "1", a="1", b="1", c="1", d="1"), out)
    (out / "c").write_text("edited")
    (out / "d").write_text("edited")
    assert output.publish(built(tmp_path / "2", a="2", d="2"), out) == [out / "d.edited"]
    left = {path.name: path.read_text() for path in out.iterdir() if path.name != output.MANIFEST}
    assert left == {"notes": "mine", "a": "2", "c": "edited", "d": "2", "d.edited": "edited"}
    with pytest.raises(OutputError, match="did not write it"):
        output.publish(built(tmp_path / "3", notes="ours"), out)


def test_a_move_that_fails_is_undone(tmp_path, monkeypatch):
    out = tmp_path / "out"
    output.publish(built(tmp_path / "1", a="1", b="1"), out)
    before, replace = snapshot(out), os.replace

    def locked(source, target):
        if source.parts[-2:] == ("new", "b"):
            raise PermissionError(13, "Permission denied", str(target))
        replace(source, target)

    monkeypatch.setattr(os, "replace", locked)
    with pytest.raises(OutputError, match="open in another program"):
        output.publish(built(tmp_path / "2", a="2", b="2"), out)
    assert snapshot(out) == before


def test_a_code_for_no_value_near_the_load_is_suspected_and_can_be_named(cli, tmp_path):
    load = 400 + 100 * smooth_noise(20_000).clip(-3.5, None)
    load[np.arange(40) * 450 + np.arange(20)[:, None]] = -64
    np.savetxt(path := tmp_path / "log.csv", load, "%.2f", header="T [Nm]", comments="")
    assert "give --invalid -64." in " ".join(cli("inspect", path)[1].split())
    said = " ".join(cli("inspect", path, "--invalid", -64)[1].split())
    assert "800 samples declared invalid" in said and "--invalid" not in said and "before cleaning" in said


def test_inspect_reads_only_the_start_of_a_file_that_does_not_fit_in_memory(cli, drive, monkeypatch):
    monkeypatch.setattr("loadspec.study.tasks.survey.fits_in_memory", lambda need: False)
    monkeypatch.setattr("loadspec.study.tasks.survey.CHUNK", 1000)
    channels = json.loads(cli("inspect", drive, "--json")[1])["channels"]
    assert len(channels) == 3
    for channel in channels:
        assert channel["samples"] < 6000 and "only-start" in [own["kind"] for own in channel["findings"]]


def test_the_console_gives_the_effect_of_each_setting_that_was_asked_for(cli, drive, tmp_path):
    asked = ["--lowpass", 20, "--mean-stress", "goodman", "--ultimate", 2000, "--knee-amplitude", 150]
    _, printed, _ = cli(
        "compile", drive, "--channel", "Motor Torque", "--factor", 100, *asked, "-o", tmp_path / "o"
    )
    said = " ".join(printed.split())
    torque = ls.read(drive)["Motor Torque"]
    left = ls.damage_ratio(ls.rainflow(ls.lowpass(torque, 20), "repeat"), ls.rainflow(torque, "repeat"))
    assert float(re.search(r"is now ([\d.]+)% of what", said)[1]) == pytest.approx(100 * left, abs=0.06)
    life = json.loads((tmp_path / "o/results.json").read_text())["channels"]["Motor Torque"]["life"]
    miner = float(re.search(r"Miner's sum of the lifetime spectrum is (\S+)", said)[1])
    assert miner == pytest.approx(life["miner"]["elementary"], rel=0.005)
    assert "Goodman, with an ultimate load of 2000 Nm." in said and "about zero mean" in said


@pytest.mark.parametrize(
    ("flags", "ends"), [([], "130.05 s and at 130.15 s"), (["--stream"], "sample 3,005 and at sample 3,015")]
)
def test_the_warning_about_one_cycle_says_where_it_is(cli, drive, tmp_path, flags, ends, monkeypatch):
    monkeypatch.setattr("loadspec.study.sources.source.CHUNK", 1000)
    load = 200 + 80 * smooth_noise(200_000)
    load[3000:3021] = 200 + 2000 * np.sin(np.linspace(0, 2 * np.pi, 21))
    table = np.c_[100 + np.arange(load.size) / 100, load]
    np.savetxt(
        path := tmp_path / "bump.csv", table, "%.2f", ",", header="time [s],Motor Torque [Nm]", comments=""
    )
    said = " ".join(cli("compile", drive, path, *JOB, *flags, "-o", tmp_path / "o")[1].split())
    assert f"The two ends of this cycle are at {ends} in bump.csv." in said


@pytest.mark.parametrize(
    ("size", "flags", "is_told"), [(10, [], True), (1.2, [], False), (10, ["--scales", 1, 1], False)]
)
def test_default_scales_that_hide_the_sizes_of_like_channels_are_pointed_out(
    cli, tmp_path, size, flags, is_told
):
    table = np.c_[smooth_noise(5000, 1), size * smooth_noise(5000, 2)]
    np.savetxt(path := tmp_path / "f.csv", table, "%.4f", ",", header="Fx [kN],Fz [kN]", comments="")
    status, said, _ = cli(
        "compile", path, "--channel", "F*", "--factor", 10, "--directions", *flags, "-o", tmp_path / "o"
    )
    assert status == 0 and ("enlarge Fx 10 times against Fz" in " ".join(said.split())) == is_told
    assert ("default scales" in " ".join(said.split())) == is_told
