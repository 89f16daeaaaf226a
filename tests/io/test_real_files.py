import json
import warnings

import numpy as np
import pytest

import loadspec as ls
from loadspec.base.errors import quietly


def test_every_expected_entry(data):
    entries = json.loads((data / "expected.json").read_text(encoding="utf-8"))
    assert entries
    for entry in entries:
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
        assert channel.rate == pytest.approx(entry.get("rate", channel.rate), rel=1e-3), entry["file"]


@pytest.mark.parametrize("name", ["files", "vendors"])
def test_every_small_case(data, name):
    folder = data.parent / "cases" / name
    if not folder.is_dir():
        pytest.skip("the small cases are absent")
    for entry in json.loads((folder / "expected.json").read_text(encoding="utf-8")):
        options = entry.get("options", {})
        options["dbc"] = [folder / name for name in np.atleast_1d(options.get("dbc", []))]
        if entry.get("must") == "refuse or warn":
            with warnings.catch_warnings(action="error"), pytest.raises((ls.LoadspecError, UserWarning)):
                ls.read(folder / entry["file"], **options)[entry["channel"]]
            continue
        with quietly():
            recording = ls.read(folder / entry["file"], **options)
            channel = recording[entry["channel"]]
        values = channel.values
        found = {
            "samples": values.size,
            "missing": np.isnan(values).sum(),
            "first": values[0],
            "unit": channel.unit,
        }
        found |= {
            "min": np.nanmin(values),
            "max": np.nanmax(values),
            "rate": channel.rate,
            "seconds": channel.duration,
        }
        for key in found.keys() & entry.keys():
            assert found[key] == pytest.approx(entry[key]), (entry["file"], key)
        for other, lag in entry.get("starts_after", {}).items():
            assert channel.time[0] - recording[other].time[0] == pytest.approx(lag)
        assert any(f.severity == "warning" for f in channel.findings) == (entry.get("must") == "warn"), entry[
            "file"
        ]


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
