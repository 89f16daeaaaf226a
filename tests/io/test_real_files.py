import json
from pathlib import Path

import numpy as np
import pytest

import loadspec as ls

# Formats and layouts that loadspec has no reader for.
NOT_READ = {
    "mts_machine.dat",
    "instron_trends.csv",
    "catman.bin",
    "dewesoft.d7d",
    "imc.raw",
    "history.uff",
    "openfast.outb",
    "sima.h5",
}


def test_every_expected_entry(data):
    entries = json.loads((data / "expected.json").read_text(encoding="utf-8"))
    assert entries
    for entry in (entry for entry in entries if Path(entry["file"]).name not in NOT_READ):
        dbc = data / entry["dbc"] if "dbc" in entry else None
        channel = ls.read(data / entry["file"], dbc=dbc)[entry["channel"]]
        assert (channel.name, channel.unit, len(channel)) == (
            entry["channel"],
            entry["unit"],
            entry["samples"],
        )
        found = [f(channel.values) for f in (np.min, np.max, np.mean)]
        assert found == pytest.approx([entry["min"], entry["max"], entry["mean"]], rel=2e-6), entry["file"]
        assert np.all(np.diff(channel.time) >= 0)


@pytest.mark.parametrize(
    ("file", "channel", "rate"),
    [
        ("load_cell.tdms", "Load Cell 4040. 1", 100),
        ("ncode.rsp", "ACC_76zGlob", 250),
        ("kerb_lhfz.dac", "001 LHF Wheel Vertic", 800),
        ("catman_bridge.txt", "LWA_4 CH=45", 5),
        ("decimal_comma.lvm", "Response (Trigger)", 25600),
    ],
)
def test_rates(data, file, channel, rate):
    assert ls.read(data / "formats" / file)[channel].rate == pytest.approx(rate, rel=1e-3)


def test_can_signals_keep_their_own_time_bases(data):
    recording = ls.read(data / "formats/candump.log", dbc=data / "formats/candump.dbc")
    assert recording["RPM"].rate > 1.5 * recording["STEER_ANGLE"].rate and recording["GEAR"].held


def test_cleaning_leaves_every_real_channel_without_false_samples_alone(data):
    for file in (
        "ncode.rsp",
        "kerb_lhfx.dac",
        "kerb_lhfz.dac",
        "three_channels.lvm",
        "car_torque_speed.csv",
        "catman_bridge.txt",
        "load_cell.tdms",
        "candump.log",
    ):
        recording = ls.read(data / "formats" / file, dbc=data / "formats/candump.dbc")
        for channel in recording.load(recording.names):
            before, after = (ls.pseudo_damage(ls.rainflow(c)) for c in (channel, ls.clean(channel)))
            assert after == pytest.approx(before, rel=0.02), (file, channel.name)
