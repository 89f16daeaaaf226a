"""Each format, written by another library, reads back; and fails clearly when it is damaged."""

import bz2
import gzip
import lzma
import struct
import zipfile

import numpy as np
import pandas as pd
import pytest
from helpers import kinds
from lab_files import LAB_WRITERS

import loadspec as ls
from loadspec.base.errors import LoadspecWarning, quietly
from loadspec.io import limits
from loadspec.signal.alignment import align

TIME = np.arange(3000) / 100
TORQUE = np.random.default_rng(0).integers(-3000, 3000, 3000) / 8
FRAME = pd.DataFrame({"time [s]": TIME, "Torque [Nm]": TORQUE, "Other": -TORQUE})
DBC = """VERSION ""
BU_: A
BO_ 256 Drive: 4 A
 SG_ Torque : 0|16@1- (0.125,0) [0|0] "Nm" A
BO_ 257 Box: 1 A
 SG_ Gear : 0|4@1+ (1,0) [0|0] "" A
"""


def can_log(path):
    import can

    with can.Logger(path) as log:
        for i, (time, torque) in enumerate(zip(TIME + 1.7e9, TORQUE, strict=True)):
            frames = [
                (256, struct.pack("<hh", int(torque * 8), 0)),
                (257, bytes([i // 1000 + 1])),
                (999, b""),
            ]
            for identifier, data in frames[: 1 if i % 100 else 3]:
                log(can.Message(time, identifier, False, data=data, channel=0))


def mdf(version, compression=0):
    def write(path):
        from asammdf import MDF, Signal

        with MDF(version=version) as file:
            file.append([Signal(TORQUE, TIME, "Nm", "Torque")])
            gears = {"val_0": 0, "text_0": b"low", "val_1": 1, "text_1": b"high"}
            file.append([Signal(np.array([0, 1], "u1"), np.array([0.0, 20]), name="Range", conversion=gears)])
            file.save(path, compression=compression).rename(path)

    return write


def tdms(path):
    from nptdms import ChannelObject, TdmsWriter

    with TdmsWriter(path) as file:
        for part in np.split(TORQUE, 3):
            file.write_segment(
                [ChannelObject("run", "Torque", part, {"unit_string": "Nm", "wf_increment": 0.01})]
            )


def mat(**options):
    from scipy.io import savemat

    return lambda path: savemat(path, {"t": TIME, "Torque": TORQUE, "note": "text"}, **options)


def mat73(path):
    import hdf5storage

    hdf5storage.savemat(str(path), {"Torque": TORQUE[:, None], "fs": 100.0, "note": "text"})


def workbook(path):
    with pd.ExcelWriter(path, engine="openpyxl") as file:
        pd.DataFrame({"Operator": ["A"], "Run": [3]}).to_excel(file, sheet_name="Notes")
        FRAME.to_excel(file, sheet_name="Data", startrow=3, startcol=1, index=False)


def xls(path):
    import xlwt

    book = xlwt.Workbook()
    # So many words fill several records, in both widths of character.
    book.add_sheet("Notes").write(0, 0, "ä" * 9000 + "x")
    book.add_sheet("More").write(0, 0, "力" * 4500)
    sheet = book.add_sheet("Data")
    for row, cells in enumerate([FRAME.columns, *FRAME.to_numpy().tolist()]):
        for column, value in enumerate(cells):
            sheet.write(row, column, value)
    book.save(path)


def xlsb(path):
    def record(kind, body=b""):
        return (
            (bytes([kind]) if kind < 128 else bytes([kind % 128 + 128, kind // 128]))
            + bytes([len(body)])
            + body
        )

    def text(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    sheet = record(129) + record(148, struct.pack("<4I", 0, 3000, 0, 1)) + record(145) + record(0, bytes(17))
    sheet += record(6, bytes(8) + text("time [s]")) + record(7, struct.pack("<3I", 1, 0, 0))
    for row, load in enumerate(TORQUE):
        hundredths = record(2, struct.pack("<IIi", 0, 0, row << 2 | 3))
        sheet += (
            record(0, struct.pack("<I13x", row + 1)) + hundredths + record(5, struct.pack("<IId", 1, 0, load))
        )
    listed = record(156, bytes(8) + text("r1") + text("Data"))
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(
            "xl/workbook.bin", record(131) + record(143) + listed + record(144) + record(157) + record(132)
        )
        archive.writestr(
            "xl/_rels/workbook.bin.rels", '<R><Relationship Id="r1" Target="worksheets/sheet1.bin"/></R>'
        )
        archive.writestr(
            "xl/sharedStrings.bin",
            record(159, struct.pack("<II", 1, 1)) + record(19, b"\0" + text("Torque [Nm]")),
        )
        archive.writestr("xl/worksheets/sheet1.bin", sheet + record(146) + record(130))


def rpc_by_peer(path):
    import rpc3

    channels = [
        rpc3.Channel(name=name, unit="Nm", dt=0.01, data=x.astype("f4"))
        for name, x in (("A", -TORQUE), ("Torque", TORQUE))
    ]
    rpc3.write(str(path), channels, datatype=float, pts_per_group=1024)


def lvm(path):
    head = "LabVIEW Measurement,\nSeparator,Comma\n***End_of_Header***,\n"
    part = "\nChannels,1,\nSamples,1500,\nY_Unit_Label,Nm,\nX0,0,\nDelta_X,0.01,\n***End_of_Header***,,\nX_Value,Torque,Comment\n"
    path.write_text(head + "".join(part + "".join(f",{x}\n" for x in half) for half in np.split(TORQUE, 2)))


def ours(path):
    ls.write(path, ls.Channel("Torque", "Nm", TORQUE, TIME))


WRITERS = {
    "a.parquet": FRAME.to_parquet,
    "indexed.parquet": FRAME.set_index(pd.to_datetime(TIME + 1.7e9, unit="s")).iloc[:, 1:].to_parquet,
    "a.xlsx": workbook,
    "a.xls": xls,
    "a.xlsb": xlsb,
    "a.ods": lambda path: FRAME.to_excel(path, index=False),
    "a.npz": lambda path: np.savez_compressed(path, time=TIME, Torque=TORQUE),
    "stored.npz": lambda path: np.savez(path, time=TIME, Torque=TORQUE),
    "a.npy": lambda path: np.save(path, FRAME.to_records(index=False)),
    "v4.mat": mat(format="4"),
    "v5.mat": mat(),
    "v7.mat": mat(do_compression=True),
    "v73.mat": mat73,
    "a.mdf": mdf("3.30"),
    "a.mf4": mdf("4.10"),
    "packed.mf4": mdf("4.10", 2),
    "a.tdms": tdms,
    "a.blf": can_log,
    "a.asc": can_log,
    "a.log": can_log,
    "peer.rsp": rpc_by_peer,
    "a.rsp": ours,
    "a.dac": ours,
    "a.csv": ours,
    "a.lvm": lvm,
    **LAB_WRITERS,
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("formats")
    (folder / "car.dbc").write_text(DBC)
    for name, write in WRITERS.items():
        write(folder / name)
    return folder


def torque(path, folder):
    return ls.read(path, dbc=folder / "car.dbc")["torque"]


@pytest.mark.parametrize("name", WRITERS)
def test_reads_back(folder, name):
    channel = torque(folder / name, folder)
    assert channel.values.tolist() == TORQUE.tolist()
    assert channel.time == pytest.approx(TIME, abs=1e-5)
    assert channel.unit == ("" if name.endswith((".mat", ".npz")) else "Nm")


@pytest.mark.parametrize("name", [name for name in WRITERS if not name.endswith((".csv", ".asc", ".log"))])
@pytest.mark.parametrize("kept", [0.001, 0.3, 0.77, 0.95])
def test_a_truncated_file_is_refused(folder, tmp_path, capfd, name, kept):
    content = (folder / name).read_bytes()
    (tmp_path / name).write_bytes(content[: int(kept * len(content))])
    with pytest.raises(ls.LoadspecError, match=name) as caught:
        torque(tmp_path / name, folder)
    assert "Traceback" not in "".join(capfd.readouterr())
    assert "--partial" in str(caught.value) or kept < 0.01


# What says where the data are stands at the end of these.
NEED_THEIR_END = ("a.parquet", "indexed.parquet", "a.mdf", "a.mf4", "packed.mf4")


@pytest.mark.parametrize("name", WRITERS)
def test_partial_gives_a_true_beginning_of_a_cut_file(folder, tmp_path, name):
    content, longest = (folder / name).read_bytes(), 0
    whole = ls.read(folder / name, dbc=folder / "car.dbc", partial=True)["Torque"]
    assert len(whole) == 3000 and "cut-file" not in kinds(whole.findings)
    for kept in (0.02, 0.3, 0.61, 0.77, 0.87, 0.95):
        (tmp_path / name).write_bytes(content[: int(kept * len(content))].rstrip(b"\r\n "))
        try:
            with quietly():
                found = ls.read(tmp_path / name, dbc=folder / "car.dbc", partial=True)
                channel = found["Torque" if "Torque" in found or name != "a.xlsx" else "column 3"]
        except ls.LoadspecError as error:
            assert error.__cause__ is None and ("cut short" in str(error) or "no channel" in str(error))
            continue
        assert channel.values.tolist() == TORQUE[: len(channel)].tolist(), kept
        assert channel.time is None or channel.time == pytest.approx(TIME[: len(channel)], abs=1e-5)
        assert "cut-file" in [finding.kind for finding in channel.findings if finding.severity == "warning"]
        longest = max(longest, len(channel))
    assert longest > 1500 or name in NEED_THEIR_END


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_a_cut_text_is_refused_or_read_as_far_as_it_is_whole(tmp_path, pack):
    rows = [f"{i},{x:.3f}\n" for i, x in enumerate(np.tile(TORQUE, 70 if pack is bz2.compress else 1))]
    content = "".join(["t,Torque\n", *rows]).encode()
    cut = content[:-3] + bytes(500) if pack is bytes else pack(content)[:-200]
    (tmp_path / "a.csv").write_bytes(cut)
    with pytest.raises(ls.LoadspecError, match="--partial"):
        ls.read(tmp_path / "a.csv")["Torque"]
    with pytest.warns(LoadspecWarning, match="cut short"):
        values = ls.read(tmp_path / "a.csv", partial=True)["Torque"].values
    assert (
        len(rows) / 3 < values.size < len(rows) and values.tolist() == np.resize(TORQUE, values.size).tolist()
    )


def test_a_last_number_that_may_be_cut_is_a_warning(tmp_path):
    text = "".join(f"{i},{x + 0.01:.6g}\n" for i, x in enumerate(TORQUE))
    (tmp_path / "a.csv").write_text(f"t,Torque\n{text}3000,12")
    with pytest.warns(LoadspecWarning, match="may be cut short: the last number, '12'"):
        assert len(ls.read(tmp_path / "a.csv")["Torque"]) == 3001
    (tmp_path / "a.csv").write_text(f"t,Torque\n{text}".rstrip())
    assert "last-number" not in kinds(ls.read(tmp_path / "a.csv")["Torque"].findings)


@pytest.mark.parametrize(("name", "end"), [("a.log", b"#"), ("a.asc", b" d 4 ")])
def test_a_text_log_cut_within_a_frame_is_refused(folder, tmp_path, name, end):
    content = (folder / name).read_bytes()
    (tmp_path / name).write_bytes(content[: content.index(end, 5000) + len(end) + 3])
    with pytest.raises(ls.LoadspecError, match="not a complete CAN frame"):
        torque(tmp_path / name, folder)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("a.rsp", b"CHANNELS".ljust(32, b"\0") + b"1\0\0\0", b"CHANNELS".ljust(32, b"\0") + b"9999"),
        ("a.dac", struct.pack(">ih", 3000, 1), struct.pack(">ih", 2**31 - 1, 1)),
        ("a.npy", b"(3000,), }    ", b"(30000000,), }"),
        ("a.lvm", b"Samples,1500", b"Samples,9500"),
        ("a.mf4", struct.pack("<QH", 3000, 0), struct.pack("<QH", 4000, 0)),
    ],
)
def test_a_header_that_claims_too_much_is_refused(folder, tmp_path, name, old, new):
    content = (folder / name).read_bytes()
    assert old in content
    (tmp_path / name).write_bytes(content.replace(old, new))
    with pytest.raises(ls.LoadspecError, match="cut short"):
        torque(tmp_path / name, folder)


@pytest.mark.parametrize(
    ("name", "wrong", "form"),
    [
        ("a.csv", "x.mf4", "text"),
        ("a.rsp", "x.csv", "rpc3"),
        ("a.xlsx", "x.dac", "excel"),
        ("a.dac", "x.rsp", "dac"),
    ],
)
def test_a_wrong_extension_names_the_real_format(folder, tmp_path, name, wrong, form):
    (tmp_path / wrong).write_bytes((folder / name).read_bytes())
    with pytest.raises(ls.LoadspecError, match=f"--format {form}"):
        ls.read(tmp_path / wrong)
    assert len(ls.read(tmp_path / wrong, format=form)["Torque"]) == 3000


@pytest.mark.filterwarnings("ignore::loadspec.base.errors.LoadspecWarning")
@pytest.mark.parametrize(
    "name", ["a.rsp", "a.dac", "a.csv", "a.lvm", "a.mdf", "a.mf4", "a.blf", "a.asc", "a.log", *LAB_WRITERS]
)
def test_a_mutated_file_reads_or_is_refused_by_our_own_checks(folder, tmp_path, name):
    content = (folder / name).read_bytes()
    content = content[: content.index(b"\n", 1500)] if name == "a.csv" else content
    for seed in range(150):
        rng, mutated = np.random.default_rng(seed), bytearray(content)
        for place in rng.integers(0, {"a.rsp": 3500, "a.dac": 200}.get(name, 400), rng.integers(1, 12)):
            mutated[place : place + rng.choice([0, 1, 1, 1, 1, 3])] = [
                rng.choice([*b'0199-.,;"\n\0e', rng.integers(256)])
            ]
        (tmp_path / name).write_bytes(mutated)
        try:
            recording = ls.read(tmp_path / name, dbc=folder / "car.dbc", partial=seed % 3 == 0)
            assert all(len(channel) <= len(mutated) for channel in recording.load(recording.names))
        except ls.LoadspecError as error:
            # A cause would be a stray exception that only the last resort caught.
            assert error.__cause__ is None, seed


@pytest.mark.filterwarnings("ignore::loadspec.base.errors.LoadspecWarning")
@pytest.mark.parametrize("name", ["a.xls", "a.xlsb"])
def test_mutated_records_of_a_cut_workbook(folder, tmp_path, name):
    content = (folder / name).read_bytes()[:24_000]
    if name == "a.xlsb":
        with zipfile.ZipFile(folder / name) as packed, zipfile.ZipFile(tmp_path / name, "w") as stored:
            for member in packed.namelist():
                stored.writestr(member, packed.read(member))
        content = (tmp_path / name).read_bytes()[:3000]
    for seed in range(150):
        rng, mutated = np.random.default_rng(seed), np.frombuffer(content, "u1").copy()
        mutated[rng.integers(8, mutated.size, 20)] = rng.integers(256, size=20)
        (tmp_path / name).write_bytes(mutated.tobytes())
        try:
            recording = ls.read(tmp_path / name, partial=True)
            assert all(len(channel) <= mutated.size for channel in recording.load(recording.names))
        except ls.LoadspecError as error:
            assert error.__cause__ is None, seed


def test_limits_are_enforced(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FREELY_UNPACKED", 10**5)
    (tmp_path / "bomb.csv.gz").write_bytes(gzip.compress(b"0\n" * 10**6))
    np.savez_compressed(tmp_path / "bomb.npz", x=np.zeros(10**6))
    for name in ("bomb.csv.gz", "bomb.npz"):
        with pytest.raises(ls.LoadspecError, match="unpacks to more"):
            ls.read(tmp_path / name)
    monkeypatch.setattr(limits, "MAX_VALUES", 1000)
    for name in WRITERS:
        with pytest.raises(ls.LoadspecError, match="the limit is 1,000"):
            torque(folder / name, folder)


def test_a_dataframe_and_only_the_channels_asked_for():
    recording = ls.read(FRAME.set_index("time [s]"), channels=["torque"])
    assert recording.names == ["Torque"] and recording["Torque [Nm]"].time.tolist() == TIME.tolist()


def test_a_can_log_asks_for_its_database(folder):
    with pytest.raises(ls.LoadspecError, match="--dbc"):
        ls.read(folder / "a.blf")
    with pytest.raises(ls.LoadspecError, match=r"DBC .* cannot be read"):
        ls.read(folder / "a.blf", dbc=folder / "a.csv")


def test_two_senders_of_a_signal_are_two_channels(folder, tmp_path):
    (tmp_path / "two.log").write_text(
        "".join(f"({i}.0) can{i % 2} 100#0{i % 2 * 8}000000\n" for i in range(8))
    )
    recording = ls.read(tmp_path / "two.log", dbc=folder / "car.dbc")
    assert [set(c.values) for c in recording.load(recording.names)] == [{0}, {1}]
    with pytest.raises(ls.LoadspecError, match="fits several"):
        recording["Torque"]


@pytest.mark.parametrize(
    ("name", "mode", "levels"), [("a.blf", "Gear", {1, 2, 3}), ("a.mf4", "Range", {0, 1})]
)
def test_a_mode_is_held_when_aligned(folder, name, mode, levels):
    recording = ls.read(folder / name, dbc=folder / "car.dbc")
    aligned = align(recording[mode], recording["Torque"])
    assert len(recording[mode]) < 100 and len(aligned) == 3000 and set(aligned.values) == levels


def test_several_sheets_of_data_need_a_choice(tmp_path):
    with pd.ExcelWriter(tmp_path / "two.xlsx") as file:
        FRAME[:50].to_excel(file, sheet_name="Run 1")
        FRAME[:70].to_excel(file, sheet_name="Run 2")
    with pytest.raises(ls.LoadspecError, match="--sheet"):
        ls.read(tmp_path / "two.xlsx")
    assert len(ls.read(tmp_path / "two.xlsx", sheet="run 2")["Torque"]) == 70


def test_each_struct_keeps_its_own_rate(tmp_path):
    from scipy.io import savemat

    savemat(tmp_path / "a.mat", {"a": {"x": TORQUE, "fs": 100.0}, "b": {"y": TORQUE, "fs": 1000.0}})
    assert [c.rate for c in ls.read(tmp_path / "a.mat").load(["a.x", "b.y"])] == pytest.approx([100, 1000])


@pytest.mark.parametrize(
    "text",
    [
        "date Mon Jan 1 12:00:00.000 pm 2024\nbase dec  timestamps absolute\nno internal events logged\n"
        " 0.0 1 256 Rx d 4 8 0 0 0\n 0.5 1 256 Rx d 4 16 0 0 0\n",
        " (1700000000.0)  can0  100   [4]  08 00 00 00\n (1700000000.5)  can0  100   [4]  10 00 00 00\n",
    ],
)
def test_other_spellings_of_can_logs(folder, tmp_path, text):
    (tmp_path / "a.txt").write_text(text)
    assert torque(tmp_path / "a.txt", folder).values.tolist() == [1, 2]


def test_numbers_stored_as_text():
    assert ls.read(pd.DataFrame({"F": ["1,5", "2,25", "n/a"]}))["F"].values[1] == 2.25
    with pytest.raises(ls.LoadspecError, match="row 3 of 'F': 'err'"):
        ls.read(pd.DataFrame({"F": [5.0, 101.0, "err", -60.0]}))["F"]


def rpc3_by_hand(path, columns, **fields):
    """Frames of 256 points, in groups of 1024."""
    header = {
        "FORMAT": "BINARY",
        "NUM_HEADER_BLOCKS": 6,
        "NUM_PARAMS": 24,
        "DELTA_T": 0.01,
        "CHANNELS": len(columns),
    }
    header |= {"PTS_PER_FRAME": 256, "PTS_PER_GROUP": 1024, "SCALE.CHAN_1": 1, "SCALE.CHAN_2": 1, **fields}
    records = b"".join(
        k.encode().ljust(32, b"\0") + str(v).encode().ljust(96, b"\0") for k, v in header.items()
    )
    padded = np.array([np.pad(own, (0, -len(own) % 1024)) for own in columns], "<i2")
    path.write_bytes(
        records.ljust(3072, b"\0") + padded.reshape(len(columns), -1, 1024).swapaxes(0, 1).tobytes()
    )
    return ls.read(path)


def test_rpc3s_half_frames_hold_no_load(tmp_path):
    load = 5000 + TORQUE[:2048].round()
    found = rpc3_by_hand(tmp_path / "a.rsp", [np.pad(load, 128), np.pad(-load, 128)], FRAMES=8, HALF_FRAMES=1)
    assert found["column 2"].values.tolist() == (-load).tolist()
    assert np.concatenate([part.values for part in found.chunks("column 1", 500)]).tolist() == load.tolist()


@pytest.mark.parametrize(
    ("columns", "samples"),
    [
        ([5000 + TORQUE[:1100]], 1100),
        ([5000 + TORQUE[:1279]], 1279),
        ([TORQUE[:1100], np.zeros(1100)], 1100),
        ([np.r_[TORQUE[:1000], np.linspace(300, 1, 100)]], 1280),  # tapered to rest
        ([5000 + TORQUE[:1100], TORQUE[:1280]], 1280),  # only one channel drops out
        ([np.tile([0, 0, 0, 900], 275)], 1280),  # it rests between strokes
    ],
)
def test_zeros_that_fill_rpc3s_last_frame_are_no_load(tmp_path, columns, samples):
    channel = rpc3_by_hand(tmp_path / "a.rsp", columns, FRAMES=5)["column 1"]
    assert len(channel) == samples and kinds(channel.findings) == ["padding"] * (samples < 1280)


def test_a_tdms_scale_is_applied_or_its_channel_refused(tmp_path):
    from nptdms import ChannelObject, TdmsWriter

    def scaled(name, kind):
        about = {"NI_Number_Of_Scales": 1, "NI_Scale[0]_Scale_Type": kind, "NI_Scaling_Status": "unscaled"}
        about |= {"NI_Scale[0]_Linear_Slope": 0.125, "NI_Scale[0]_Linear_Y_Intercept": 0.0}
        return ChannelObject("run", name, (8 * TORQUE).astype("i2"), about)

    with TdmsWriter(tmp_path / "a.tdms") as file:
        file.write_segment([scaled("Torque", "Linear"), scaled("Other", "Spline")])
    found = ls.read(tmp_path / "a.tdms")
    assert found["Torque"].values.tolist() == TORQUE.tolist()
    with pytest.raises(ls.LoadspecError, match=r"unscaled values.*'Spline'"):
        found["Other"]


def test_a_large_tdms_chunk_is_read_in_parts(tmp_path, monkeypatch):
    from nptdms import ChannelObject, TdmsChannel, TdmsWriter

    from loadspec.io.formats import tdms

    about = {
        "NI_Scale[0]_Scale_Type": "Linear",
        "NI_Scale[0]_Linear_Slope": 0.125,
        "NI_Scale[0]_Linear_Y_Intercept": 0.0,
    }
    with TdmsWriter(tmp_path / "a.tdms") as file:
        for part in np.split(8 * TORQUE, [1700, 1710]):
            file.write_segment(
                [ChannelObject("run", "A", part), ChannelObject("run", "Torque", part.astype("i2"), about)]
            )
    monkeypatch.setattr(tdms, "_LARGE_CHUNK", 1000)
    monkeypatch.delattr(TdmsChannel, "read_data")
    parts = ls.read(tmp_path / "a.tdms").chunks("Torque", 700)
    assert np.concatenate([part.values for part in parts]).tolist() == TORQUE.tolist()


@pytest.mark.filterwarnings("ignore::loadspec.base.errors.LoadspecWarning")
@pytest.mark.parametrize(("cut", "zeros", "samples"), [(2000, 0, 2750), (9000, 0, 2000), (0, 4096, 3000)])
def test_a_cut_tdms_keeps_its_time_channel(tmp_path, cut, zeros, samples):
    from nptdms import ChannelObject, TdmsWriter

    with TdmsWriter(tmp_path / "a.tdms") as file:
        for time, part in zip(np.split(TIME, 3), np.split(TORQUE, 3), strict=True):
            file.write_segment([ChannelObject("run", "Time", time), ChannelObject("run", "Torque", part)])
    (tmp_path / "a.tdms").write_bytes((tmp_path / "a.tdms").read_bytes()[: -cut or None] + bytes(zeros))
    channel = ls.read(tmp_path / "a.tdms", partial=True)["Torque"]
    assert (
        channel.values.tolist() == TORQUE[:samples].tolist()
        and channel.time.tolist() == TIME[:samples].tolist()
    )


def test_struct_arrays_and_cells_are_named_alike_in_every_matlab_version(tmp_path):
    import hdf5storage

    runs = np.array(
        [[(TIME[:, None], TORQUE[:, None]), (2 * TIME[:, None], -TORQUE[:, None])]], [("t", "O"), ("x", "O")]
    )
    cells = np.empty((1, 2), object)
    cells[0] = [TORQUE[:9, None], TORQUE[:7, None]]
    for version in ("5", "7.3"):
        path = tmp_path / f"{version}.mat"
        hdf5storage.savemat(str(path), {"run": runs, "c": cells}, fmt=version, store_python_metadata=False)
        found = ls.read(path)
        assert sorted(found.names) == ["c(1)", "c(2)", "run(1).x", "run(2).x"]
        assert found["run(2).x"].values.tolist() == (-TORQUE).tolist() and found[
            "run(2).x"
        ].rate == pytest.approx(50)


@pytest.mark.filterwarnings("ignore::loadspec.base.errors.LoadspecWarning")
def test_parquet_with_string_views_and_repeated_names(tmp_path):
    import pyarrow as pa
    from pyarrow import parquet

    mode = pa.array(["EV"] * 1000 + ["Hybrid"] * 2000, pa.string_view())
    parquet.write_table(
        pa.table([TIME, TORQUE, mode, -TORQUE], ["time", "F", "Mode", "F"]), tmp_path / "a.parquet"
    )
    found = ls.read(tmp_path / "a.parquet")
    assert found["Mode"].labels == ("EV", "Hybrid") and found["F #2"].values.tolist() == (-TORQUE).tolist()
    assert np.concatenate([part.values for part in found.chunks("F #2", 999)]).tolist() == (-TORQUE).tolist()
