"""CAN logs and their databases read right."""

import json
import struct

import can
import cantools
import numpy as np
import pytest

import loadspec as ls
from loadspec.io.formats.value_names import means_no_value

pytestmark = pytest.mark.filterwarnings("ignore::loadspec.base.errors.LoadspecWarning")
TORQUE = ' SG_ Torque : 0|16@1- ({},0) [0|0] "Nm" A\n'
J1939 = 'BA_DEF_ "ProtocolType" STRING ;\nBA_DEF_DEF_ "ProtocolType" "";\nBA_ "ProtocolType" "J1939";\n'
EEC1 = 0x8CF004FE


def database(path, signals=None, rest="", identifier=256, length=8):
    signals = signals or TORQUE.format(1)
    path.write_text(f'VERSION ""\nBU_: A\nBO_ {identifier} Drive: {length} A\n{signals}{rest}')
    return path


@pytest.fixture
def read(tmp_path):
    def read(text, dbc=None, **options):
        (tmp_path / "a.txt").write_text(text)
        return ls.read(tmp_path / "a.txt", dbc=dbc or database(tmp_path / "plain.dbc"), **options)

    return read


def dump(payloads, identifier="100", interface="can0"):
    return "".join(
        f"({i}.0) {interface} {identifier}#{'#0' * (len(data) > 8)}{data.hex()}\n"
        for i, data in enumerate(payloads)
    )


def test_random_signals_as_cantools_decodes_them(read, tmp_path):
    rng, lines, types = np.random.default_rng(0), "", ""
    for i in range(150):
        is_float, big = i % 10 == 0, rng.integers(2)
        bits = rng.choice([32, 64]) if is_float else rng.integers(1, 65)
        start = rng.integers(0, 128 - bits + 1)
        start = start // 8 * 8 + 7 - start % 8 if big else start
        lines += f' SG_ S{i} : {start}|{bits}@{1 - big}{rng.choice(["+", "-"])} (0.5,-3) [0|0] "" A\n'
        types += f"SIG_VALTYPE_ 256 S{i} : {bits // 32};\n" * is_float
    payloads = [rng.bytes(16) for _ in range(30)]
    recording = read(dump(payloads), database(tmp_path / "a.dbc", lines, types, length=16))
    assert len(recording) == 150
    for i, line in enumerate(lines.splitlines(True)):
        kind = "".join(own for own in types.splitlines(True) if f" S{i} " in own)
        (peer,) = cantools.database.load_file(database(tmp_path / "one.dbc", line, kind, length=16)).messages
        expected = [float(peer.decode(data)[f"S{i}"]) for data in payloads]
        np.testing.assert_allclose(recording[f"S{i}"].values, expected, rtol=1e-15, err_msg=line)


def test_an_unknown_page_keeps_the_plain_signals(read, tmp_path):
    paged = ' SG_ Page M : 16|8@1+ (1,0) [0|0] "" A\n SG_ Heat m1 : 24|8@1+ (1,0) [0|0] "C" A\n'
    dbc = database(tmp_path / "a.dbc", TORQUE.format(1) + paged)
    recording = read(dump(bytes([i, 0, i % 3, 10 * i]) for i in range(6)), dbc)
    assert recording["Torque"].values.tolist() == list(range(6))
    assert (recording["Heat"].values.tolist(), recording["Heat"].time.tolist()) == ([10, 40], [1, 4])


def test_which_names_mean_no_value():
    kept = "Default|DefaultValue|No fault|NO_ERROR|NoError|Initial position|kein Fehler|fehlerfrei|Error-free|Zero"
    lost = "SNA|Error|Signal not available|NotAvailable|SENSOR_FAULT|Init|Fehler|Sensorfehler|ungültig|invalid|N/A"
    assert not list(filter(means_no_value, kept.split("|"))) and all(map(means_no_value, lost.split("|")))


def test_named_codes_of_a_load(read, tmp_path):
    names = 'VAL_ 256 Torque 0 "Default" 1 "No fault" 32768 "SNA" 32767 "Initial value";\n'
    payloads = [struct.pack("<h", raw) for raw in (0, 1, 2, -32768, 32767)]
    torque = read(dump(payloads), database(tmp_path / "a.dbc", rest=names))["Torque"]
    np.testing.assert_array_equal(torque.values, [0, 1, 2, np.nan, np.nan])


@pytest.mark.parametrize("bits", [8, 16, 32])
@pytest.mark.parametrize("whole_range", [False, True])
def test_j1939_s_reserved_range(read, tmp_path, bits, whole_range):
    first = 0xFB << bits - 8
    raw = [first - 1, first, 2**bits - 1]
    signal = f' SG_ X : 0|{bits}@1+ (1,0) [0|{raw[2] if whole_range else raw[0]}] "" A\n'
    log = dump((own.to_bytes(8, "little") for own in raw), "18F00403")
    values = read(log, database(tmp_path / "a.dbc", signal, J1939, EEC1))["X"].values
    np.testing.assert_array_equal(values, raw if whole_range else [raw[0], np.nan, np.nan])


TWO_BUSES = dump([b"\1\0"], interface="can1") + dump([b"\2\0"])


def test_a_bus_is_named_by_its_interface(read):
    for log in (TWO_BUSES, "".join(reversed(TWO_BUSES.splitlines(True)))):
        recording = read(log + dump([b"\3\0"], interface="body") + dump([b"\4\0"], interface="vcan0"))
        buses = {name: recording[f"bus {name} 100/Torque"].values[0] for name in (1, 2, "body", "vcan0")}
        assert buses == {1: 2, 2: 1, "body": 3, "vcan0": 4}


def test_databases_that_disagree_are_refused_until_tied(read, tmp_path):
    one, ten = database(tmp_path / "one.dbc"), database(tmp_path / "ten.dbc", TORQUE.format(10))
    with pytest.raises(
        ls.LoadspecError, match=r"one\.dbc and .*ten\.dbc disagree on message 100 .*--dbc can0="
    ):
        read(TWO_BUSES, [one, ten])
    for dbc in ([f"can0={one}", f"can1={ten}"], [f"2={ten}", one], {"can1": ten, 1: [one]}):
        recording = read(TWO_BUSES, dbc)
        assert [channel.values[0] for channel in recording.load(recording.names)] == [2, 10]
    assert read(dump([b"\2\0"]), [one, f"can7={ten}"])["Torque"].findings[0].kind == "absent-bus"
    with pytest.raises(ls.LoadspecError, match="only numbers its buses"):
        read("base hex\n0.0 1 100 Rx d 2 01 00\n", {"can1": one})


def test_duplicates_that_do_no_harm(read, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    unheard = 'BO_ 512 Other: 8 A\n SG_ Y : 0|8@1+ ({},0) [0|0] "" A\n'
    database(tmp_path / "a.dbc", rest=unheard.format(1))
    database(tmp_path / "v=2.dbc", rest=unheard.format(2))
    torque = read(dump([b"\2\0"]), ["a.dbc", "v=2.dbc"])["Torque"]
    assert torque.values.tolist() == [2] and not torque.findings


@pytest.mark.parametrize("dbc", ["[can1=ten.dbc, v=1.dbc]", "{can1: ten.dbc, 1: v=1.dbc}"])
def test_a_study_anchors_and_fingerprints_a_tied_database(tmp_path, dbc):
    from loadspec.study.output.results import results

    raw = np.random.default_rng(0).integers(-999, 999, 300)
    (tmp_path / "a.log").write_text(
        dump((struct.pack("<h", own) for own in raw), interface="can1") + dump([b"\0\0"])
    )
    database(tmp_path / "v=1.dbc"), database(tmp_path / "ten.dbc", TORQUE.format(10))
    study = f"files: a.log\nread: {{dbc: {dbc}}}\nchannels: [bus 2 100/Torque]\nfactor: 1\n"
    (tmp_path / "study.yaml").write_text(study)
    result = ls.run_study(tmp_path / "study.yaml")
    assert result.study.read.dbc[0] == f"can1={tmp_path / 'ten.dbc'}"
    assert json.dumps(results(result)["provenance"]["inputs"]).count("sha256") == 3


ASC = "0.0 1 100 Rx d 2 01 00\n0.5 1 100 Tx d 2 02 00  Length = 1 BitCount = 2 ID = 256\n"
DUMP = "(0.0) can0 100#0100\n(0.5) can0 100#0200\n"


@pytest.mark.parametrize(
    "log",
    [
        ASC,
        ASC.rstrip(),
        f"date Mon Jan 1 12:00:00 2024\nbase hex\n{ASC}",
        f"base hex  no internal events logged\n// version 7\n{ASC}0.6 1 ErrorFrame\n0.7 1 100 Rx r\n",
        ASC.replace("100 Tx", "Drive Tx") + "0.6 1 100 TxRq d 2 09 00\n",
        "base hex timestamps relative\n0.0 1 100 Rx d 2 01 00\n0.1 L1 2a Rx 2 00 01\n0.1 CAN 1 Status:chip status\n"
        "0.1 1 ErrorFrame\n0.2 CANFD 1 Rx 100 Drive 1 0 2 2 02 00 0 0 3000 0 0 0 0 0\n",
        f"Test drive 3\n# truck\n{DUMP}# end",
        "DROPCOUNT: dropped 2 CAN frames on 'can0' socket (total drops 2)\n" + DUMP.replace("\n", " R\n"),
        DUMP.replace("\n", "  # a remark\n", 1) + "(0.6) can0 20000100#0000000000000000\n(0.7) can0 100#R\n",
        " (0.0)  can0  RX - -  100   [2]  01 00   '..'\n (0.5)  can0  TX B -  100  [02]  02 00\n"
        " (0.6)  can0  100   [2]  remote request\n",
    ],
)
def test_spellings_of_a_log(read, log):
    torque = read(log)["Torque"]
    assert torque.values.tolist() == [1, 2] and torque.time == pytest.approx([0, 0.5])
    assert all(finding.severity == "note" for finding in torque.findings)


@pytest.mark.parametrize(
    "line",
    [
        "1.0 1 100 Rx d 4 03 00 00 00",
        "1.0 CANFD 1 Rx 100 1 0 9 12 03 00 00 00 00 00 00 00 00 00 00 00",
        "(1.0) can0 100#03000000",
        "(1.0) can0 100##1030000000000000000000000",
        "(1.0) can0 100 [4] 03 00 00 00",
    ],
)
def test_a_text_log_cut_anywhere_in_a_line(read, line):
    before = f"{line}\n".replace("03", "07")
    assert read(before + line)["Torque"].values.tolist() == [7, 3]
    for log in [before + line[:end] for end in range(2, len(line), 2)] + [before + "\0" * 50]:
        with pytest.raises(ls.LoadspecError, match=r"line 2 .*give --partial"):
            read(log)
        torque = read(log, partial=True)["Torque"]
        assert torque.values.tolist() == [7] and torque.findings[0].kind == "cut-file"
    with pytest.raises(ls.LoadspecError, match=r"line 2 .*damaged"):
        read(f"{before}{line[:-3]}\n{before}", partial=True)
    with pytest.raises(ls.LoadspecError, match="too little remains"):
        read(line[:-3], partial=True)


@pytest.mark.parametrize("level", [0, 6])
def test_a_cut_blf_gives_a_true_prefix_and_damage_is_no_cut(tmp_path, level):
    path, dbc = tmp_path / "a.blf", database(tmp_path / "a.dbc")
    raw = np.random.default_rng(0).integers(1, 999, 300).tolist()
    with can.BLFWriter(path, compression_level=level, max_container_size=2000) as log:
        for i, own in enumerate(raw):
            log(can.Message(1.7e9 + i, 256, False, data=struct.pack("<h", own), channel=0))
    content = path.read_bytes()
    assert ls.read(path, dbc=dbc)["Torque"].values.tolist() == raw
    for end in range(400, len(content) - 40, len(content) // 25):
        for cut in (content[:end], content[:end].ljust(len(content), b"\0")):
            path.write_bytes(cut)
            with pytest.raises(ls.LoadspecError, match="give --partial"):
                ls.read(path, dbc=dbc)
            torque = ls.read(path, dbc=dbc, partial=True)["Torque"]
            assert torque.values.tolist() == raw[: len(torque)] and torque.findings[0].kind == "cut-file"
            assert len(torque) > 300 * end / len(content) - 45
    middle = content.index(b"LOBJ", len(content) // 2)
    for start in (middle, middle + 60)[: 1 + bool(level)]:
        path.write_bytes(content[:start] + b"????" + content[start + 4 :])
        with pytest.raises(ls.LoadspecError, match="is damaged"):
            ls.read(path, dbc=dbc, partial=True)


def logged(times, loads, interface="can0"):
    return "".join(
        f"({time:.6f}) {interface} 100#{struct.pack('<hxxxxxx', load).hex()}\n"
        for time, load in zip(times, loads, strict=True)
    )


@pytest.mark.parametrize("start", [0, 1.7e9])
def test_trips_whose_clock_restarts_are_not_shuffled(read, start):
    time = start + np.arange(50) / 10
    torque = read(logged(time, range(50)) + logged(time + 0.03, range(50, 100)))["Torque"]
    assert torque.values.tolist() == list(range(100))
    assert torque.time == pytest.approx(np.arange(100) / 10, abs=1e-5)
    assert [(f.kind, f.severity) for f in torque.findings] == [("time-order", "warning")]


@pytest.mark.parametrize("stray", [0, 999])
def test_one_wrong_stamp_moves_no_other_frame(read, stray):
    time = np.arange(50) / 10
    torque = read(logged(np.where(time == 3, stray, time), range(50)))["Torque"]
    assert torque.values.tolist() == list(range(50)) and torque.time == pytest.approx(time, abs=0.11)


def test_buses_that_are_logged_one_after_the_other_are_no_restart(read):
    time = np.arange(50) / 10
    recording = read(logged(time, range(50)) + logged(time, range(50), "can1"))
    for channel in recording.load(recording.names):
        assert channel.time == pytest.approx(time) and not channel.findings


def test_stamps_that_are_differences_are_refused(read):
    with pytest.raises(ls.LoadspecError, match="candump -td"):
        read(logged(np.random.default_rng(0).uniform(0.009, 0.011, 50), range(50)))
