"""catman, FAMOS, UFF, HDF5, OpenFAST and Dewesoft, and the formats that are only named."""

import locale
import pickle
import struct
import sys
import zipfile
from functools import partial

import h5py
import lab_files as lab
import numpy as np
import pytest
from lab_files import LAB_WRITERS, TIME, TORQUE, catman_channel, famos_component, famos_field, uff_function

import loadspec as ls
from loadspec.base.errors import LoadspecWarning, ReadError, quietly
from loadspec.io import limits
from loadspec.io.formats import dewesoft_streams, isolated
from loadspec.io.formats.dewesoft_library import ChannelInfo

pytestmark = pytest.mark.filterwarnings(
    "error::loadspec.base.errors.LoadspecWarning", "error::RuntimeWarning"
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    for name, write in LAB_WRITERS.items():
        write(folder / name)
    return folder


@pytest.fixture
def path(tmp_path):
    """Without an extension, so that only the content tells the format."""
    return tmp_path / "recording"


def check(channel, values=TORQUE, time=TIME, unit="Nm", within=0):
    assert channel.unit == unit
    np.testing.assert_allclose(channel.values, values, rtol=0, atol=within)
    np.testing.assert_allclose(channel.time, time, rtol=0, atol=1e-7)


def said(channel):
    return " ".join(finding.message for finding in channel.findings)


def cut(source, target, kept):
    content = source.read_bytes()
    target.write_bytes(content[: int(kept * len(content))])
    return target


@pytest.mark.parametrize("name", LAB_WRITERS)
def test_reads_back_whole_and_in_parts_under_any_name(folder, path, capfd, name):
    path.write_bytes((folder / name).read_bytes())
    for recording in (ls.read(folder / name), ls.read(path)):
        check(recording["torque"])
        assert not recording["torque"].findings
    parts = list(recording.chunks("Torque", 1300))
    assert [len(part) for part in parts] == [1300, 1300, 400]
    for first, part in zip((0, 1300, 2600), parts, strict=True):
        check(part, TORQUE[first : first + 1300], TIME[first : first + 1300])
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", LAB_WRITERS)
def test_a_cut_file_is_refused_or_gives_a_true_prefix(folder, tmp_path, name):
    for kept in (0.001, 0.3, 0.77, 0.95):
        with pytest.raises(ReadError, match=name) as refusal:
            ls.read(cut(folder / name, tmp_path / name, kept))["Torque"]
        assert refusal.value.__cause__ is None
        if kept > 0.5:
            assert "give --partial" in str(refusal.value)
            with pytest.warns(LoadspecWarning, match="cut short"):
                channel = ls.read(tmp_path / name, partial=True)["Torque"]
            assert 1000 < len(channel) < 3000
            check(channel, TORQUE[: len(channel)], TIME[: len(channel)])
        elif kept < 0.1:
            with pytest.raises(ReadError, match="cut short"):
                ls.read(tmp_path / name, partial=True)


@pytest.mark.parametrize("name", LAB_WRITERS)
def test_the_limits_hold(folder, monkeypatch, name):
    monkeypatch.setattr(limits, "MAX_VALUES", 1000)
    with pytest.raises(ReadError, match="the limit is 1,000"):
        ls.read(folder / name)["Torque"]
    assert sum(map(len, ls.read(folder / name).chunks("Torque", 400))) == 3000
    monkeypatch.setattr(limits, "MAX_CHANNELS", 0)
    with pytest.raises(ReadError, match="the limit is 0"):
        ls.read(folder / name)


@pytest.mark.parametrize(
    "name", ["catman.bin", "dewesoft.d7d", "imc.raw", "history.uff", "openfast.outb", "sima.h5"]
)
def test_every_channel_of_a_real_file_is_timed_and_read_quietly(data, capfd, name):
    recording = ls.read(data / "formats" / name)
    assert all(own.time is not None for own in recording.load(recording.names))
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(("file_id", "width"), [(5010, 8), (5011, 8), (5012, 4), (5012, 2)])
def test_catman_versions_and_precisions(path, file_id, width):
    channels = [("Zeit", "s", TIME), ("Other", "µm/m", -TORQUE), ("Torque", "Nm", TORQUE)]
    lab.catman(path, [catman_channel(*own, width=width, points=3) for own in channels], file_id, gap=50)
    recording = ls.read(path)
    assert [(entry.name, entry.unit) for entry in recording.entries] == [("Other", "µm/m"), ("Torque", "Nm")]
    check(recording["Torque"], within=np.ptp(TORQUE) / 32767 / 2 if width == 2 else 0)


def test_catman_channels_keep_their_own_clocks(path):
    paused = TIME + 60 * (TIME >= 10)
    channels = [
        catman_channel("Time 1", "s", paused),
        catman_channel("Time 2", "ms", 1e4 * TIME, step=0.1),
        catman_channel("Torque", "Nm", TORQUE),
        catman_channel("Slow", "Nm", TORQUE, step=0.1),
        catman_channel("Unused", "Nm", []),
        catman_channel("Late", "Nm", TORQUE[:50], step=0.5, began=45000.5 + 30 / 86400),
        catman_channel("", "s", 2 * TIME[:70], step=0),
        catman_channel("Stepless", "Nm", TORQUE[:70], step=0),
    ]
    lab.catman(path, channels)
    recording = ls.read(path)
    assert recording.names == ["Torque", "Slow", "Late", "Stepless"]
    check(recording["Torque"], time=paused)
    check(recording["Slow"], time=10 * TIME)
    check(recording["Late"], TORQUE[:50], 30 + 50 * TIME[:50])
    check(recording["Stepless"], TORQUE[:70], 2 * TIME[:70])


def test_a_stated_step_outranks_a_time_channel_unless_that_is_named(path):
    lab.catman(path, [catman_channel("Lap time", "s", 3 * TIME), catman_channel("Torque", "Nm", TORQUE)])
    with pytest.warns(LoadspecWarning, match="not from 'Lap time' .0.03 s"):
        check(ls.read(path)["Torque"])
    check(ls.read(path, time="lap time")["Torque"], time=3 * TIME)


def test_catman_reads_behind_a_text_channel_only_where_the_length_proves_the_place(path):
    channels = [catman_channel("Note", "", b"x" * 60, width=20), catman_channel("Torque", "Nm", TORQUE)]
    lab.catman(path, channels, trailer=b"\xa1\x0f\0\0")
    check(ls.read(path)["Torque"])
    lab.catman(path, channels, trailer=bytes(6))
    with pytest.raises(ReadError, match=r"'Torque' .stored after a text channel"):
        ls.read(path)
    lab.catman(path, channels, file_id=5009)
    with pytest.raises(ReadError, match="format version is 5009"):
        ls.read(path)


@pytest.mark.parametrize(
    ("code", "dtype"), list(enumerate(["u1", "i1", "u2", "i2", "u4", "i4", "f4", "f8"], 1))
)
def test_famos_number_formats(path, code, dtype):
    raw = (np.arange(200) if dtype[0] == "u" else np.arange(-100, 100)).astype("<" + dtype)
    scale = None if dtype[0] == "f" else (0.5, -3)
    keys = famos_field(10, "ms") + famos_component(
        "F", "µm/m", code, raw.itemsize, raw.nbytes, scale=scale, x0=-20
    )
    lab.famos(path, keys, raw.tobytes())
    check(ls.read(path)["F"], raw / 2 - 3 if scale else raw, TIME[:200] - 0.02, "µm/m")


@pytest.mark.parametrize(("run", "turned"), [(1, 0), (100, 0), (1, 1200), (100, 2400)])
def test_famos_interleaved_and_ring_buffers(path, run, turned):
    rows = np.c_[TORQUE.reshape(-1, run), -TORQUE.reshape(-1, run)].astype("<f4").tobytes()
    shared = {"run": run, "gap": 4 * run, "first": turned, "at": 5}
    keys = famos_field() + famos_component("A", "Nm", 7, 4, len(rows), **shared)
    keys += famos_component("B", "Nm", 7, 4, len(rows), offset=4 * run, **shared)
    lab.famos(path, keys, b"|CS,;" + rows[len(rows) - turned :] + rows[: len(rows) - turned])
    check(ls.read(path)["A"])
    check(ls.read(path)["B"], -TORQUE)
    with pytest.warns(LoadspecWarning, match="cut short"):
        channel = ls.read(cut(path, path, 0.6), partial=True)["B"]
    check(channel, -TORQUE[: len(channel)], TIME[: len(channel)])


def test_famos_fields_of_every_kind(path):
    ticks = np.cumsum(np.arange(1, 3001)) + 2**33
    keys = lab.key("CB", 1, "Axle", "") + famos_field()
    keys += famos_component("", "Nm", 8, 8, 24000, group=1, filled=800)
    keys += famos_field(second=2.0) + famos_component("Late", "Nm", 8, 8, 24000, 2, added=0.5, x0=1)
    keys += famos_field(1, kind=2) + famos_component("Uneven", "Nm", 8, 8, 24000, 3)
    keys += famos_component(None, "s", 13, 6, 18000, 4, index=2, block=2, scale=(1e-6, 0))
    keys += famos_field() + famos_component("", "", 11, 2, 8, 5, block=3, bits={1: "Brake", 16: "Clutch"})
    keys += famos_field(unit="Hz") + famos_component("Spectrum", "Nm", 8, 8, 24000, 6)
    keys += famos_field() + famos_component("Masked", "Nm", 4, 2, 24000, 7, mask=3)
    keys += famos_field() + famos_component("Events", "Nm", 8, 8, 24000, 8) + lab.key("Cv", 1, 0, 1, 0, 2)
    six = b"".join(int(tick).to_bytes(6, "little") for tick in ticks)
    lab.famos(path, keys, TORQUE.tobytes(), six, struct.pack("<4H", 1, 0x8000, 0x8001, 2))
    recording = ls.read(path)
    assert recording.names == ["Axle", "Late", "Uneven", "Brake", "Clutch"]
    check(recording["Axle"], TORQUE[:100], TIME[:100])
    check(recording["Late"], time=TIME + 3.5)
    check(recording["Uneven"], time=ticks / 1e6)
    check(recording["Brake"], [1, 0, 1, 0], TIME[:4], "")
    check(recording["Clutch"], [0, 1, 1, 0], TIME[:4], "")
    assert (
        recording["Brake"].held
        and "'Masked'" in said(recording["Late"])
        and "'Events'" in said(recording["Late"])
    )


@pytest.mark.parametrize(("use", "origin"), [(0, 0), (1, 7), (2, -2)])
def test_famos_says_whose_x0_holds(path, use, origin):
    keys = lab.key("CG", 1, 1, 1) + lab.key("CD", 0.01, 1, 1, b'"s"', 0, 0, 0, -2, use, version=2)
    lab.famos(path, keys + famos_component("Torque", "Nm", 8, 8, 24000, x0=7), TORQUE.tobytes())
    check(ls.read(path)["Torque"], time=TIME + origin)


def test_a_famos_file_that_was_never_closed_counts_as_cut(path):
    lab.famos(path, famos_field() + famos_component("Torque", "Nm", 8, 8, 24000), TORQUE.tobytes(), closed=0)
    with pytest.raises(ReadError, match=r"never closed.*--partial"):
        ls.read(path)


@pytest.mark.parametrize(("binary", "double"), [(0, False), (0, True), (1, True)])
def test_uff_offers_only_its_histories(path, monkeypatch, binary, double):
    monkeypatch.setattr("loadspec.io.formats.uff._BLOCK", 1000)
    uneven = np.cumsum(np.arange(3000) % 3 + 1) / 4
    form = {"binary": binary, "ord_data_type": 2}
    nodes = {
        "type": 15,
        "node_nums": [1],
        "def_cs": [0],
        "disp_cs": [0],
        "color": [1],
        "x": [0],
        "y": [0],
        "z": [0],
    }
    lab.uff(
        path,
        nodes,
        uff_function(**form, rsp_node=7, rsp_dir=-3),
        uff_function(**form, id1="PSD", func_type=9, abscissa_spec_data_type=18),
        uff_function(binary=binary, ord_data_type=5, id1="Complex", data=1j * TORQUE),
        uff_function(**form, data=-TORQUE, x=1000 * TIME + 500, abscissa_axis_units_lab="ms"),
        uff_function(**form, id1="Uneven", x=uneven, abscissa_spacing=0, ordinate_axis_lab="Größe"),
        double=double,
    )
    recording = ls.read(path)
    assert recording.names == ["Torque 7-Z", "Torque 1+RX", "Uneven"]
    check(recording["Torque 7-Z"])
    check(recording["Torque 1+RX"], -TORQUE, TIME + 0.5)
    check(recording["Uneven"], time=uneven)
    check(list(recording.chunks("Uneven", 777))[2], TORQUE[1554:2331], uneven[1554:2331])


@pytest.mark.parametrize(("order", "ordinate", "x"), [(">", "f4", ""), ("<", "f4", "f4"), (">", "f8", "f4")])
def test_uff_binary_layouts_that_pyuff_does_not_write(folder, path, order, ordinate, x):
    lines = (folder / "text.uff").read_bytes().splitlines()[:13]
    rows = np.rec.fromarrays([25 * TIME, TORQUE], [("x", order + (x or "f4")), ("y", order + ordinate)])
    body = rows.tobytes() if x else rows["y"].tobytes()
    lines[1] = b"    58b%6d%6d%12d%12d" % (1 + (order == ">"), 2, 11, len(body))
    lines[8] = b"%10d%10d%10d%13.5E%13.5E%13.5E" % (int(ordinate[1]) // 2, 3000, not x, 0, 0.25, 0)
    path.write_bytes(2 * (b"\r\n".join(lines) + b"\r\n" + body + b"    -1\r\n"))
    with pytest.warns(LoadspecWarning, match="repeats the name"):
        check(ls.read(path)["Torque #2"], time=25 * TIME)


def test_uff_text_is_held_against_its_count(folder, path):
    lines = (folder / "text.uff").read_bytes().splitlines(keepends=True)
    path.write_bytes(b"".join(lines[:100] + lines[101:]))
    with pytest.raises(ReadError, match="2,996 numbers where its header claims 3,000"):
        ls.read(path)["Torque"]
    lines[8] = lines[8].replace(b"3000", b"   3")
    path.write_bytes(b"".join(lines[:13]) + b"-1.50000D+001-2.50000E-001 3.00000E+000 0.00000E+000\n    -1")
    check(ls.read(path)["Torque"], [-15, -0.25, 3], TIME[:3])


def test_outb_with_wider_names_than_its_id_says(path):
    lab.outb(path, 2, width=20)
    check(ls.read(path)["Other"], -TORQUE, unit="")


def hdf5(path, content, attributes=None):
    with h5py.File(path, "w") as file:
        file.update(content)
        for name, own in (attributes or {}).items():
            file[name].attrs.update(own)
    return ls.read(path)


@pytest.mark.parametrize(
    ("own", "root", "origin"),
    [
        ({"Sampling Rate": 100}, {"fs": 5}, 0),
        ({"sample_rate": "0.1 kHz", "t0": 2.0}, {}, 2),
        ({"dt_ms": 10, "start_time": 1.7e9}, {}, 0),
        ({"delta": [10.0], "start": [500.0], "xunit": [b"ms"]}, {}, 0.5),
        ({"steps": 3000}, {"time_step": 10, "time_unit": "ms"}, 0),
    ],
)
def test_hdf5_steps_under_their_usual_names(path, own, root, origin):
    recording = hdf5(path, {"a/Torque": TORQUE}, {"a/Torque": {"Units": "Nm", **own}, "/": root})
    check(recording["a/Torque"], time=TIME + origin)


def test_hdf5_vectors_get_the_nearest_clock(path):
    content = {
        "fs": 100.0,
        "fast/Torque [Nm]": TORQUE,
        "slow/t": 1e4 * TIME,
        "slow/inner/Torque [Nm]": TORQUE,
    }
    content |= {"pairs/A": TORQUE, "pairs/A_time": 2 * TIME, "pairs/B": TORQUE, "pairs/B_time": 3 * TIME}
    content |= {"epoch/timestamp": 1_700_000_000 * 10**9 + 10**7 * np.arange(3000), "epoch/C/data": TORQUE}
    attributes = {"slow/t": {"unit": "ms"}, "epoch/C": {"unit": "Nm"}}
    recording = hdf5(path, content, attributes)
    assert sorted(recording.names) == ["A", "B", "C", "fast/Torque", "slow/inner/Torque"]
    check(recording["fast/Torque"])
    check(recording["slow/inner/Torque"], time=10 * TIME)
    check(recording["A"], time=2 * TIME, unit="")
    check(recording["B"], time=3 * TIME, unit="")
    check(recording["C"])


def test_hdf5_clocks_rank_by_step_then_unit_then_name(path):
    content = {"time": 7 * TIME, "x": TIME, "Torque [Nm]": TORQUE, "Stepped [Nm]": TORQUE}
    recording = hdf5(path, content, {"x": {"unit": "s"}, "Stepped [Nm]": {"dt": 0.02}})
    with pytest.warns(LoadspecWarning, match="from 'x', not from 'time'"):
        check(recording["Torque"])
    with pytest.warns(LoadspecWarning, match="time step .0.02 s"):
        check(recording["Stepped"], time=2 * TIME)
    check(ls.read(path, time="time")["Torque"], time=7 * TIME)
    with pytest.warns(LoadspecWarning, match="do not give one valid time step"):
        assert hdf5(path, {"F": TORQUE}, {"F": {"dt": 0.01, "fs": 50}})["F"].time is None


def test_hdf5_matrices_and_packed_values(path):
    packed = np.r_[-9999, 16 * TORQUE[1:] - 2].astype(">i2")
    content = {
        "rows": np.c_[TIME, TORQUE],
        "xy": np.r_[[2 * TIME], [TORQUE]],
        "plain": np.c_[-TORQUE, TORQUE].T,
    }
    attributes = {
        "rows": {"columns": ["t", "Torque"], "units": ["s", "Nm"]},
        "xy": {"xunit": "s", "yunit": "Nm"},
        "plain": {"fs": 100, "unit": "Nm"},
        "packed": {
            "dt": 0.01,
            "units": "Nm",
            "scale_factor": 1 / 16,
            "add_offset": 0.125,
            "_FillValue": -9999,
        },
    }
    recording = hdf5(path, content | {"packed": packed}, attributes)
    assert sorted(recording.names) == ["Torque", "packed", "plain 1", "plain 2", "xy"]
    check(recording["Torque"])
    check(recording["xy"], time=2 * TIME)
    check(recording["plain 2"])
    check(recording["packed"], np.r_[np.nan, TORQUE[1:]])


def test_hdf5_dimension_scales(path):
    with h5py.File(path, "w") as file:
        for scale, unit, name in (("a", "seconds since 2020-01-01", "Torque [Nm]"), ("b", "m", "Profile")):
            file[scale], file[name] = TIME, TORQUE
            file[scale].attrs["units"] = unit
            file[scale].make_scale()
            file[name].dims[0].attach_scale(file[scale])
    assert ls.read(path).names == ["Torque"]
    check(ls.read(path)["Torque"])


def test_hdf5_leaves_out_what_is_no_history_or_not_in_the_file(folder, path, tmp_path):
    TORQUE.tofile(tmp_path / "outside")
    with h5py.File(path, "w") as file:
        file.update({"Torque": TORQUE, "cube": np.ones((3, 3, 3)), "note": "text", "complex": 1j * TORQUE})
        file.update({"psd/frequency": TIME, "psd/level": TORQUE, "store/block0_values": np.ones((9, 2))})
        file["store"].attrs["pandas_type"] = "frame"
        file.create_dataset("counts", data=np.arange(9)).attrs["gain"] = 0.5
        file["link"] = h5py.ExternalLink(str(folder / "a.h5"), "/run")
        file["soft"], file["psd/loop"] = h5py.SoftLink("/link/Torque"), file["/"]
        file.create_dataset("external", (3000,), "f8", external=[(str(tmp_path / "outside"), 0, 24000)])
        layout = h5py.VirtualLayout((3000,), "f8")
        layout[:] = h5py.VirtualSource(str(folder / "a.h5"), "run/Torque", (3000,))
        file.create_virtual_dataset("virtual", layout)
        file.create_dataset("unwritten", (3000,), "f8", chunks=(100,))[:500] = 1
    recording = ls.read(path)
    assert recording.names == ["Torque"] and recording["Torque"].time is None
    for word in ("'link'", "'external'", "'virtual'", "'unwritten'", "'counts'", "read_hdf"):
        assert word in said(recording["Torque"])


def test_hdf5_assumes_no_unit_that_a_cut_has_taken(path):
    with h5py.File(path, "w") as file:
        file.update({"Torque": TORQUE, "Slow": TORQUE})
        file["Torque"].attrs.update(dt=0.01, unit="Nm")
        file["Slow"].attrs.update(dt=10, time_unit="ms")
    path.write_bytes(path.read_bytes()[: path.read_bytes().index(b"GCOL")])
    recording = ls.read(path, partial=True)
    assert recording.names == ["Torque"]
    with quietly():
        check(recording["Torque"], unit="?")
    assert "unit of 'Torque' is unknown" in said(recording["Torque"])


def test_hdf5_that_swells_is_refused(path, monkeypatch):
    monkeypatch.setattr(limits, "FREELY_UNPACKED", 10**5)
    with h5py.File(path, "w") as file:
        file.create_dataset("F", data=np.zeros(10**6), chunks=(10**6,), compression="gzip")
    with pytest.raises(ReadError, match="unpacks to more"):
        ls.read(path)["F"]


def test_a_library_that_crashes_hangs_or_prints_harms_nothing(monkeypatch, capfd):
    monkeypatch.setattr(isolated, "BASE_TIMEOUT", 0.3)
    system = isolated.IsolatedLibrary("os", "the library")
    with pytest.raises(ReadError, match="the library crashed"):
        system.call(0, "abort")
    assert system.call(0, "write", 1, b"noise") == 5
    with pytest.raises(ReadError, match="gave no answer"):
        system.call(0, "read", 0, 1)  # waits for input that never comes
    assert capfd.readouterr() == ("", "")


def test_dewesoft_asks_for_its_extra(path, monkeypatch):
    monkeypatch.setitem(sys.modules, "dwdatareader", None)
    path.write_bytes(b"MULTI_STREAM_FILE_VER0200" + bytes(999))
    with pytest.raises(ReadError, match=r'clone of loadspec: pip install "\.\[dewesoft\]"'):
        ls.read(path)


def test_dewesoft_zipped_in_parts_and_cut_behind_its_samples(data, path, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    source = data / "formats/dewesoft.d7d"
    request.addfinalizer(
        partial(locale.setlocale, locale.LC_ALL, locale.setlocale(locale.LC_ALL))
    )  # the library resets it
    with pytest.importorskip("dwdatareader").DWFile(str(source)) as file:
        expected = {name: file[name].scaled() for name in ("GPSvel", "CNT 0", "Velocity", "X absolute")}
    assert dewesoft_streams.repack(source, dewesoft_streams.streams(source), path) and zipfile.is_zipfile(
        path
    )
    with pytest.raises(ReadError, match="give --partial"):
        ls.read(cut(source, tmp_path / "cut.d7d", 0.95))
    with pytest.warns(LoadspecWarning, match="cut"):
        saved = ls.read(tmp_path / "cut.d7d", list(expected), partial=True)
    zipped = ls.read(path)
    gps = zipped["GPSvel"]
    for name, (time, values) in expected.items():
        check(saved[name], values, time, zipped[name].unit)
        parts = list(zipped.chunks(name, 150))
        assert np.concatenate([part.values for part in parts]).tolist() == values.tolist()
        assert np.concatenate([part.time for part in parts]).tolist() == time.tolist()
    assert "'ENG_RPM'" in said(gps)
    assert sorted(own.name for own in tmp_path.iterdir()) == ["cut.d7d", "recording"]


def test_dewesoft_offers_the_elements_of_a_narrow_array(path, monkeypatch):
    def library(self, size, function, *arguments):
        if function == "catalogue":
            return [ChannelInfo("0", "Hub", "Nm", 3000, 2), ChannelInfo("1", "FFT", "g", 3000, 1024)], True
        return TIME, np.c_[-TORQUE, TORQUE]

    pytest.importorskip("dwdatareader")
    monkeypatch.setattr(isolated.IsolatedLibrary, "call", library)
    path.write_bytes(b"MULTI_STREAM_FILE_VER0200" + bytes(999))
    recording = ls.read(path)
    assert recording.names == ["Hub[0]", "Hub[1]"] and "'FFT'" in said(recording["Hub[1]"])
    check(recording["Hub[1]"])


def dewesoft_container(streams):
    """An index, and then each stream in one page."""
    head = (b"MULTI_STREAM_FILE_VER0200___INDEX" + struct.pack("<Q", 512)).ljust(512, b"\0")
    index, pages = struct.pack("<4s28xiq", b"PAG1", len(streams), 0), b""
    for name, content in streams.items():
        place = 1024 + len(pages)
        index += struct.pack("<8sqqiii9x", name, place, place, len(content), 0, 4064)
        pages += struct.pack("<4s28x", b"PAG1") + content
    return (head + index).ljust(1024, b"\0") + pages


@pytest.mark.filterwarnings("ignore::loadspec.base.errors.LoadspecWarning")
def test_dewesofts_index_cut_mutated_and_beyond_the_limits(path, monkeypatch):
    seen = []

    def library(self, size, function, place, *arguments):
        seen.append(place)
        return (
            ([ChannelInfo("0", "Hub", "Nm", 3000)], True)
            if function == "catalogue"
            else (TIME, TORQUE[:, None])
        )

    pytest.importorskip("dwdatareader")
    monkeypatch.setattr(isolated.IsolatedLibrary, "call", library)
    streams = {b"DBDATA": b"samples", b"SETUP": b"names", b"EVENTS": b"start", b"SETUP_": bytes(50)}
    content = dewesoft_container(streams)
    path.write_bytes(content[:-9])
    with pytest.raises(ReadError, match="give --partial"):
        ls.read(path)
    recording = ls.read(path, partial=True)
    with zipfile.ZipFile(seen[-1]) as given:
        assert {name.encode(): given.read(name) for name in given.namelist()} == dict(
            list(streams.items())[:3]
        )
    with monkeypatch.context() as patch, pytest.raises(ReadError, match="the limit is 1,000"):
        patch.setattr(limits, "MAX_VALUES", 1000)
        recording["Hub"]
    path.write_bytes(content[:1060])
    with pytest.raises(ReadError, match="too little remains"):
        ls.read(path, partial=True)
    for seed in range(200):
        rng, mutated = np.random.default_rng(seed), np.frombuffer(content[:-9], "u1").copy()
        mutated[rng.choice(np.r_[25:41, 512:740, 1024:1150], 3)] = rng.integers(256, size=3)
        path.write_bytes(mutated.tobytes())
        try:
            assert ls.read(path, partial=True).names == ["Hub"]
        except ReadError as error:
            assert error.__cause__ is None, seed


def test_a_damaged_dewesoft_file_is_refused(data, tmp_path):
    source, target = data / "formats/dewesoft.d7d", tmp_path / "a.d7d"
    with pytest.raises(ReadError, match="too little remains"):
        ls.read(cut(source, target, 0.5), partial=True)
    # The library crashes on this one.
    target.write_bytes(target.read_bytes().ljust(source.stat().st_size, b"\0"))
    with pytest.raises(ReadError, match="Dewesoft's library"):
        ls.read(target)
    with zipfile.ZipFile(target, "w") as archive:
        for name in ("SETUP", "EVENTS", "../DBDATA"):
            archive.writestr(name, "")
    with pytest.raises(ReadError, match="another folder"):
        ls.read(target)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.ld", bytes(range(256)), "Export it as CSV from MoTeC i2"),
        ("a.S3T", bytes(range(256)), "nCode"),
        ("a.h5", bytes(range(256)), "extension suggests HDF5"),
        ("a.bin", bytes(range(256)), "nor any binary format"),
        ("a.raw", b"|imc3,1;" + bytes(99), "imc file of format 3"),
        ("a.tdms_index", b"TDSh" + bytes(99), "the .tdms file"),
        ("a.tdm", b'<?xml version="1.0"?>\n<usi:tdm xmlns:usi="">', "DIAdem"),
        ("a.csv", b"%PDF-1.7\n1 0 obj\n", "PDF"),
        ("a.mat", pickle.dumps([1.0] * 9, 4), "pickle"),
    ],
)
def test_a_format_that_is_not_read_is_named(tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(ReadError, match=words):
        ls.read(tmp_path / name)


@pytest.mark.parametrize(
    "name", ["a.bin", "a.raw", "a.dat", "a.h5", "a.uff", "a.outb", "a.mem", "a.trc", "a.txt"]
)
@pytest.mark.parametrize("text", ["ARROW1,b\n-1,0\n58,0\n3,0\n", "    -1\n    58\n     3\n"])
def test_text_reads_under_the_extensions_of_other_formats(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    recording = ls.read(tmp_path / name)
    assert recording[recording.names[0]].values.tolist() == [-1, 58, 3]


def test_matlab_73_is_not_taken_for_plain_hdf5(tmp_path):
    import hdf5storage

    hdf5storage.savemat(str(tmp_path / "a.mat"), {"run": {"Torque": TORQUE[:, None]}})
    assert ls.read((tmp_path / "a.mat").rename(tmp_path / "a.h5")).names == ["run.Torque"]
