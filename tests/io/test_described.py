"""Binary files in which other fields describe the values: scaling, names, units, clocks and codes."""

import h5py
import hdf5storage
import numpy as np
import pytest
from asammdf import MDF, Signal
from helpers import kinds, smooth_noise
from scipy.io import savemat

import loadspec as ls

pytestmark = pytest.mark.filterwarnings("ignore::loadspec.base.errors.LoadspecWarning")
LOAD, TIME = smooth_noise(90), np.arange(90) / 50


@pytest.mark.parametrize("with_vector", [False, True])
def test_hawc2s_blocks_are_scaled_named_and_joined(tmp_path, with_vector):
    with h5py.File(tmp_path / "a.hdf5", "w") as file:
        file.attrs["type"] = "General Time Series Data Format"
        file["attribute_names"], file["attribute_units"] = [b"Mx, root", b"Omega"], [b"kNm", b"rad/s"]
        for number, (start, gain) in enumerate([(0, 1e-3), (30, 2e-4), (60, None)]):
            block, rows = file.create_group(f"block{number:04}"), np.c_[LOAD, TIME][start : start + 30]
            block.attrs.update(time_step=0.02, time_start=1.7e9 + 0.02 * start * (not with_vector))
            if with_vector:
                block["time"] = np.arange(start, start + 30)
            if gain:
                rows = np.round((rows + 5) / gain).astype(np.uint16)
                rows[7, 0], block["gains"], block["offsets"] = 65535, [gain, gain], [-5.0, -5.0]
            block["data"] = rows
    recording = ls.read(tmp_path / "a.hdf5")
    moment, expected = recording["Mx, root"], np.where(np.isin(np.arange(90), [7, 37]), np.nan, LOAD)
    assert moment.unit == "kNm" and moment.values == pytest.approx(expected, abs=6e-4, nan_ok=True)
    assert moment.time == pytest.approx(TIME, abs=1e-6)
    parts = [part.values for part in recording.chunks("Mx, root", 25)]
    np.testing.assert_array_equal(np.concatenate(parts), moment.values)


def described(name, unit, values):
    return {"Name": name, "Unit": unit, "Data": values}


STRUCTS = {
    "own struct": {"ch": described("Force", "kN", LOAD) | {"fs": 50.0}},
    "time as a struct": {"a": described("Time", "ms", 1000 * TIME), "b": described("Force", "kN", LOAD)},
    "x and y": {"run": {"X": {"Data": TIME}, "Y": described("Force", "kN", LOAD)}},
    "headers": {
        "File_Header": {"SampleFrequency": "50,00"},
        "Channel_1_Header": {"SignalName": "Force", "Unit": "kN"},
        "Channel_1_Data": LOAD,
    },
    "abscissa": {
        "S": {
            "x_values": {"increment": 0.02},
            "y_values": {"values": LOAD, "name": "Force", "quantity": {"label": "kN"}},
        }
    },
    "variables": {"Force": LOAD, "Force_unit": "kN", "info": {"SamplingPeriod": 0.02}},
}


@pytest.mark.parametrize("kind", STRUCTS)
@pytest.mark.parametrize("save", [savemat, hdf5storage.savemat])
def test_a_matlab_vector_has_the_name_unit_and_step_that_stand_beside_it(tmp_path, kind, save):
    save(str(tmp_path / "a.mat"), STRUCTS[kind])
    recording = ls.read(tmp_path / "a.mat")
    assert recording.names == ["Force"] and recording["Force"].unit == "kN"
    assert recording["Force"].values.tolist() == LOAD.tolist() and recording["Force"].time == pytest.approx(
        TIME
    )


def test_a_matlab_vector_keeps_its_variables_name_and_takes_no_doubtful_unit(tmp_path):
    scaled = {"values": LOAD, "quantity": {"label": "g", "unit_transformation": {"factor": 0.102}}}
    spectrum = {"x_values": {"increment": 0.5, "quantity": {"label": "Hz"}}, "y_values": scaled}
    savemat(tmp_path / "a.mat", {"ch": described("Force", "kN", LOAD), "S": spectrum, "X": {"Data": LOAD}})
    recording = ls.read(tmp_path / "a.mat")
    assert recording["ch.Data"].name == "Force" and len(recording) == 3
    assert recording["S.y_values.values"].unit == "" and recording["S.y_values.values"].time is None


@pytest.mark.parametrize(
    ("word", "low", "high"),
    [
        ("Illegal value", 40000, 40000),
        ("Overflow", 40000, 41000),
        ("Out of range", 40000, 40000),
        ("?", 40000, 65535),
    ],
)
def test_mdf_codes_that_mean_no_value_are_no_loads(tmp_path, word, low, high):
    raw = np.r_[np.arange(100, 189), 40000].astype(np.uint16)
    table = {"lower_0": low, "upper_0": high, "text_0": word.encode(), "default_addr": {"a": 0.1, "b": 0}}
    with MDF(version="4.10") as file:
        file.append([Signal(raw, TIME, "kN", "F", conversion=table)])
        force = ls.read(file.save(tmp_path / "a.mf4"))["F"]
    assert np.isnan(force.values[-1]) and force.values[:-1] == pytest.approx(0.1 * raw[:-1])


@pytest.mark.parametrize(
    "odd",
    [
        'BO_ 305419896 Body: 8 A\n SG_ Door : 0|8@1+ (1,0) [0|255] "" A',
        'BO_ 512 Body: 8 A\n SG_ Door : 0|8@1+ (1;0) [0|255] "" A',
        'BO_ 512 Body: 8 A\n SG_ Door : 0|8@1+ (1,0) [0|255] "" A\nVAL_ 512 Door 0 open ;',
    ],
)
def test_one_odd_message_leaves_the_rest_of_a_dbc_readable(tmp_path, odd):
    shaft = 'BO_ 256 Shaft: 8 A\n SG_ Torque : 0|16@1+ (0.5,0) [0|0] "Nm" A\n'
    ending = 'CM_ BO_ 256 "Two lines,\nBO_ 1 and all";\nVAL_ 256 Torque 3 "Overflow" ;'
    (tmp_path / "a.dbc").write_text(
        f'VERSION ""\nNS_ :\n  CM_\n  VAL_\nBS_:\nBU_: A\n{shaft}\n{odd}\n{ending}\n'
    )
    frames = "".join(f"({n}.0) can0 100#0{n}00000000000000\n" for n in range(5))
    for more in ("", "(5.0) can0 200#0100000000000000\n"):
        (tmp_path / "a.log").write_text(frames + more)
        torque = ls.read(tmp_path / "a.log", dbc=tmp_path / "a.dbc")["Torque"]
        np.testing.assert_array_equal(torque.values, [0, 0.5, 1, np.nan, 2])
        assert kinds(torque.findings) == ["unread-channels"] * bool(more and "BO_ 512" in odd)
