"""What a rig plays, read by another program and counted by another."""

import datetime
import json

import numpy as np
import pandas as pd
import pytest
import rpc3
from helpers import kinds, peer_damage, smooth_noise

import loadspec as ls
from loadspec.base.errors import LoadspecWarning

TIME = np.arange(6000) / 100


def played(path):
    """The samples, which must fill whole frames, so that a rig that knows no SAMPLES key plays the same."""
    (channel,), header = rpc3.read(str(path))
    assert len(channel.data) == int(header["FRAMES"]) * int(header["PTS_PER_FRAME"]) == int(header["SAMPLES"])
    return channel.data.astype(float), channel.dt, header


def compiled(folder, mean=200, **settings):
    frame = pd.DataFrame({"time [s]": TIME, "F [N]": mean + 30 * smooth_noise(6000)})
    drive = {"formats": ["rpc3"]} | settings.pop("drive", {})
    result = ls.run_study(frame, **{"channels": "F", "factor": 30, "drive": drive} | settings)
    result.write(folder)
    found = json.loads((folder / "results.json").read_text())["channels"]["F"]
    (start, step, _), (block, _, header), (end, _, _) = (
        played(folder / found["drive"][key][0]) for key in ("lead_in", "files", "lead_out")
    )
    assert int(header["REPEATS"]) == found["drive"]["repeats"]
    assert found["drive"]["hours"] == pytest.approx(found["drive"]["repeats"] * block.size * step / 3600)
    whole = np.concatenate([start, np.tile(block, found["drive"]["repeats"]), end])
    assert whole[0] == whole[-1] == 0 and np.abs(np.diff(whole)).max() == np.abs(np.diff(block)).max()
    assert [start[-1], block[-1], end[0]] == pytest.approx([block[0]] * 3, abs=0.02)
    damage = peer_damage(whole)
    ratio = damage / sum(level["cycles"] * level["amplitude"] ** 5 for level in found["programme"])
    return result["F"], found, whole, step, ratio


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"mean": 0},
        {"mean": -250},
        {"factor": 1},
        {"drive": {"rate": 204.8, "integers": True}},
        {"drive": {"order": "random"}},
    ],
    ids=str,
)
def test_lead_in_block_and_lead_out_do_the_programmes_damage(tmp_path, settings):
    load, found, _, _, ratio = compiled(tmp_path, **({"mean": 0} if "factor" in settings else {}) | settings)
    assert ratio == pytest.approx(1, abs=0.01) and found["drive"]["damage_ratio"] == pytest.approx(
        ratio, abs=0.006
    )
    if "leads" not in kinds(load.findings) and "order" not in str(settings):
        assert found["drive"]["hours"] == pytest.approx(found["test"]["hours"], rel=0.02)


def test_a_way_from_zero_that_outweighs_the_test_is_a_warning(tmp_path):
    with pytest.warns(LoadspecWarning, match="from zero"):
        load, found, _, _, ratio = compiled(tmp_path, mean=1500)
    assert found["drive"]["damage_ratio"] == pytest.approx(ratio, rel=0.005) and ratio > 2
    assert "leads" in kinds(f for f in load.findings if f.severity == "warning")


@pytest.mark.parametrize("drive", [{}, {"rate": 51.2, "integers": True}, {"order": "random"}], ids=str)
def test_no_stretch_is_faster_than_the_rig(tmp_path, drive):
    _, found, whole, step, ratio = compiled(tmp_path, mean=0, rig={"max_rate": 1500}, drive=drive)
    assert 0.85 * 1500 < np.abs(np.diff(whole)).max() / step <= 1500 and ratio == pytest.approx(1, abs=0.01)
    levels = pd.read_csv(tmp_path / "programme.csv")
    assert (2 * np.pi * levels["frequency"] * levels["amplitude"]).max() <= 1500
    assert levels["frequency"].is_monotonic_increasing and levels["frequency"].iloc[-1] == 5
    assert found["test"]["hours"] == pytest.approx((levels["cycles"] / levels["frequency"]).sum() / 3600)
    if "order" not in drive:
        assert found["drive"]["hours"] == pytest.approx(found["test"]["hours"], rel=0.02)


def test_the_levels_beyond_a_rig_are_named():
    spectrum = ls.Cycles.from_amplitudes([100, 80, 40], [-20, -30, 0], [100, 1000, 10_000])
    programme = ls.block_programme(spectrum, [1, 0.8, 0.4])
    assert "rig-load" not in kinds(ls.on_rig(programme, max_load=120).findings)
    warning = ls.on_rig(programme, max_load=100).findings[-1]
    assert warning.severity == "warning" and "levels 1 and 2:" in warning.message


@pytest.mark.parametrize("order", ["blocks", "random"])
def test_the_drive_file_is_a_parts_whole_test(tmp_path, order):
    plan = {"reliability": 0.9, "shape": 2, "parts": 6}
    _, found, _, _, ratio = compiled(tmp_path, mean=0, demonstration=plan, drive={"order": order})
    blocks = np.ceil(found["test"]["repeats"] * np.sqrt(np.log(0.1) / np.log(0.9) / 6))
    assert found["test"]["repeats_a_part"] == blocks
    assert ratio == pytest.approx(blocks / found["test"]["repeats"], rel=0.01)
    assert set(pd.read_csv(tmp_path / "programme.csv")["repeats_a_part"]) == {blocks}


def test_a_history_gets_its_leads_whole_frames_and_a_date(cli, drive, tmp_path):
    before = datetime.date.today()
    assert cli("drive", drive, "--channel", "Motor Torque", "-o", tmp_path / "a.rsp")[0] == 0
    (start, _, _), (history, _, header), (end, _, _) = (
        played(tmp_path / f"{name}.rsp") for name in ("a-lead-in", "a", "a-lead-out")
    )
    assert (start[0], start[-1], end[0], end[-1]) == (0, history[0], history[-1], 0)
    assert datetime.datetime.strptime(header["DATE"], "%H:%M:%S %d-%b-%y").date() >= before


def test_more_channels_than_rpc3_allows_are_a_warning(tmp_path):
    channels = [ls.Channel(f"F{n}", "N", [0, 1, 0], [0, 1, 2]) for n in range(129)]
    with pytest.warns(LoadspecWarning, match="allows 128 channels"):
        ls.write(tmp_path / "a.rsp", channels)
