"""Modes and speeds beside a load, as loggers store and lose them."""

import struct

import numpy as np
import pandas as pd
import pytest
from asammdf import MDF, Signal
from helpers import kinds, smooth_noise
from lab_files import catman, catman_channel

import loadspec as ls
from loadspec.study.sources import source

TIME = np.arange(6000) / 100
FORCE = (100 * smooth_noise(6000)).round()
MODE = 1.0 + (TIME // 10) % 3
WORDS = {1: "town", 2: "road", 3: "rough"}
DBC = """VERSION ""
BU_: A
BO_ 256 Drive: 2 A
 SG_ Force : 0|16@1- (1,0) [0|0] "N" A
BO_ 257 Box: 1 A
 SG_ Surface : 0|8@1+ (1,0) [0|0] "" A
VAL_ 257 Surface 1 "town" 2 "road" 3 "rough" ;
"""


@pytest.fixture(params=[False, True], ids=["whole", "streamed"])
def run(request, monkeypatch):
    monkeypatch.setattr(source, "CHUNK", 700)

    def run(files, where, **settings):
        conditions = [{"name": "chosen", "where": where}, {"name": "rest"}]
        study = {"files": files, "channels": ["Force"], "conditions": conditions, **settings}
        load = ls.run_study(study, factor=10, stream=request.param)["Force"]
        warnings = [finding for finding in load.findings if finding.severity == "warning"]
        return 3600 * load.groups[0].measured, warnings

    return run


def mdf(path, kept, named=False):
    table = {
        f"{key}_{i}": item
        for i, pair in enumerate(WORDS.items())
        for key, item in zip(("val", "text"), pair, strict=True)
    }
    with MDF() as file:
        file.append([Signal(FORCE, TIME, "N", "Force")])
        file.append(
            [Signal(MODE[kept].astype("u1"), TIME[kept], name="Surface", conversion=table if named else None)]
        )
        return str(file.save(path))


@pytest.mark.parametrize("wanted", [2, "road"])
def test_a_named_mode_answers_to_its_number_and_its_word(run, tmp_path, wanted):
    (tmp_path / "a.dbc").write_text(DBC)
    (tmp_path / "a.log").write_text(
        "".join(
            f"({t:.2f}) can0 101#{int(mode):02x}\n({t:.2f}) can0 100#{struct.pack('<h', int(force)).hex()}\n"
            for t, force, mode in zip(TIME, FORCE, MODE, strict=True)
        )
    )
    files = [mdf(tmp_path / "a.mf4", slice(None, None, 1000), named=True), str(tmp_path / "a.log")]
    seconds, warnings = run(files, {"Surface": wanted}, read={"dbc": str(tmp_path / "a.dbc")})
    assert seconds == pytest.approx([40, 80], abs=0.05) and not {"dropout", "unmatched"} & set(
        kinds(warnings)
    )


@pytest.mark.parametrize("name", ["Gear", "Surface"])
def test_a_mode_that_was_scaled_to_16_bits(run, tmp_path, name):
    channels = [catman_channel("Force", "N", FORCE), catman_channel(name, "", MODE, width=2)]
    catman(tmp_path / "a.bin", channels)
    assert run([str(tmp_path / "a.bin")], {name: 2})[0] == pytest.approx([20, 40], abs=0.05)


def test_a_file_in_which_no_test_holds_is_a_warning(run, tmp_path):
    files = [str(tmp_path / name) for name in ("a.csv", "b.csv")]
    for file, word in zip(files, ("road", "Strasse"), strict=True):
        surface = np.where(MODE == 2, word, "other")
        pd.DataFrame({"time [s]": TIME, "Force": FORCE, "Surface": surface}).to_csv(file, index=False)
    assert any("No sample of b.csv belongs to 'chosen'" in str(f) for f in run(files, {"Surface": "road"})[1])


@pytest.mark.parametrize(("silent", "said"), [((25, 60), "for 35.1 s"), ((25, 45), "for 20.1 s")])
def test_a_mode_that_is_logged_steadily_and_drops_out(run, tmp_path, silent, said):
    kept = np.flatnonzero((silent[0] > TIME) | (silent[1] <= TIME))[::10]
    (warning,) = [f for f in run([mdf(tmp_path / "a.mf4", kept)], {"Surface": 2})[1] if f.kind == "dropout"]
    assert said in warning.message and "held" in warning.message


def test_a_cut_file_is_used_as_far_as_its_mode_goes(run, tmp_path):
    catman(
        path := tmp_path / "a.bin", [catman_channel("Force", "N", FORCE), catman_channel("Surface", "", MODE)]
    )
    content = path.read_bytes()
    path.write_bytes(content[: -8 * 3500])
    seconds, warnings = run([str(path)], {"Surface": 2}, read={"partial": True})
    assert seconds == pytest.approx([10, 15], abs=0.05) and "cut-channel" in kinds(warnings)
    path.write_bytes(content[: -8 * 6500])
    with pytest.raises(ls.LoadspecError, match=r"no channel 'Surface'.*cut short"):
        run([str(path)], {"Surface": 2}, read={"partial": True})


def test_a_rate_that_contradicts_a_file_is_a_warning(run, tmp_path):
    pd.DataFrame({"time [s]": TIME, "Force": FORCE, "Surface": MODE}).to_csv(tmp_path / "a.csv", index=False)
    for rate, expected in (
        (100, []),
        (200, ["The file says that its sample rate is 100 Hz, but the given rate of 200 Hz was used."]),
    ):
        warnings = run([str(tmp_path / "a.csv")], {"Surface": 2}, read={"rate": rate})[1]
        assert [str(f) for f in warnings if f.kind == "rate"] == expected
    with pytest.raises(ls.LoadspecError, match="'Surface' has fewer samples than 'Force', so one"):
        run([mdf(tmp_path / "a.mf4", slice(None, None, 2))], {"Surface": 2}, read={"rate": 100})


def test_a_mode_that_is_sent_in_a_burst_at_each_change_has_not_dropped_out(run, tmp_path):
    seconds, warnings = run([mdf(tmp_path / "a.mf4", np.arange(6000) % 1000 < 3)], {"Surface": 2})
    assert seconds == pytest.approx([20, 40], abs=0.05) and "dropout" not in kinds(warnings)


def test_inspect_lists_a_channel_of_words(cli, tmp_path):
    status, said, _ = cli("inspect", mdf(tmp_path / "a.mf4", slice(None, None, 1000), named=True))
    assert status == 0 and "Force [N]" in said and "text such as town, road, rough" in said
