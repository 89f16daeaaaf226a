"""MDF files read right: those that asammdf writes, and blocks written here for what it does not write."""

import struct
import tracemalloc
import zlib
from itertools import pairwise

import numpy as np
import pytest
from asammdf import MDF, Signal

import loadspec as ls
from loadspec.io.formats.mdf import records, storage

pytestmark = pytest.mark.filterwarnings("ignore::loadspec.base.errors.LoadspecWarning")
COUNT = 200
TIME = 1 + np.arange(COUNT) / 100
RAW = np.random.default_rng(0).integers(1, 3000, COUNT)


def saved(path, *groups, version="4.10", compression=0):
    with MDF(version=version) as file:
        file.configure(write_fragment_size=512)
        for signals in groups:
            file.append(signals)
        return file.save(path, compression=compression, overwrite=True)


def table(names, default=None):
    rows = {f"val_{i}": code for i, code in enumerate(names)}
    rows |= {f"text_{i}": text.encode() for i, text in enumerate(names.values())}
    return rows | ({"default_addr": {"a": default, "b": 0}} if default else {})


def same_in_chunks(path, name):
    """The channel, once its chunks are seen to add up to it."""
    whole, chunks = ls.read(path)[name], list(ls.read(path).chunks(name, 7))
    assert {(chunk.held, chunk.labels) for chunk in chunks} == {(whole.held, whole.labels)}
    np.testing.assert_array_equal(np.concatenate([chunk.values for chunk in chunks]), whole.values)
    if whole.time is not None:
        np.testing.assert_array_equal(np.concatenate([chunk.time for chunk in chunks]), whole.time)
    return whole


class Blocks:
    """Writes MDF 4. Each method gives its block's address."""

    def __init__(self, unset=0):
        mark = b"UnFinMF " if unset else b"MDF     "
        self.content = bytearray(struct.pack("<8s8s8s4xH30xHH", mark, b"4.20    ", b"test", 420, unset, 0))
        self._last_group = self.block("HD", [0] * 6, bytes(32))

    def block(self, kind, links=(), body=b"", length=None):
        self.content += bytes(-len(self.content) % 8)
        address, length = len(self.content), length or 24 + 8 * len(links) + len(body)
        self.content += struct.pack(f"<4s4xQQ{len(links)}Q", f"##{kind}".encode(), length, len(links), *links)
        self.content += body
        return address

    def link(self, block, position, target):
        struct.pack_into("<Q", self.content, block + 24 + 8 * position, target)

    def text(self, text):
        return self.block("MD" if text.startswith("<") else "TX", body=text.encode() + b"\0") if text else 0

    def linear(self, factor, offset=0, unit=""):
        return self.block("CC", [0, self.text(unit), 0, 0], struct.pack("<B5xH16x2d", 1, 2, offset, factor))

    def channel(self, name, first, bits, kind=0, role=0, sync=0, unit="", scale=0, flags=0, shift=0, **links):
        own = [0, links.get("parts", 0), self.text(name), 0, scale, links.get("data", 0), self.text(unit), 0]
        return self.block("CN", own, struct.pack("<4B4I52x", role, sync, kind, shift, first, bits, flags, 0))

    def time(self, **options):
        return self.channel("t", 0, 64, **{"kind": 4, "role": 2, "sync": 1} | options)

    def chain(self, blocks):
        for block, following in pairwise(blocks):
            self.link(block, 0, following)
        return blocks[0] if blocks else 0

    def group(self, channels, count, width, record_id=0, flags=0, invalid=0, remote=0):
        links = [0, self.chain(channels), 0, 0, 0, 0] + [remote] * bool(remote)
        body = struct.pack("<QQH6xII", record_id, count, flags | 8 * bool(remote), width, invalid)
        return self.block("CG", links, body)

    def data_group(self, groups, id_bytes=0):
        address = self.block("DG", [0, self.chain(groups), 0, 0], struct.pack("<B7x", id_bytes))
        self.link(self._last_group, 0, address)
        self._last_group = address
        return address

    def data(self, groups, content, id_bytes=0, kind="DT", length=None):
        self.link(self.data_group(groups, id_bytes), 2, self.block(kind, body=content, length=length))

    def saved(self, folder):
        (folder / "a.mf4").write_bytes(self.content)
        return folder / "a.mf4"


def timed(time=TIME):
    return np.rec.fromarrays([time, RAW], dtype="<f8,<u2").tobytes()


CONVERSIONS = [
    None,
    {"a": 0.5, "b": -3},
    {"P1": 0.1, "P2": 2, "P3": 3, "P4": 0, "P5": 1, "P6": 5},
    {"raw_0": 0, "phys_0": 1, "raw_1": 50, "phys_1": 7, "raw_2": 90, "phys_2": -2, "interpolation": True},
    {"raw_0": 0, "phys_0": 1, "raw_1": 50, "phys_1": 7, "raw_2": 90, "phys_2": -2},
    {"formula": "2 * sqrt(X) + X / 4"},
]


@pytest.mark.parametrize(
    ("version", "compression"),
    [("2.14", 0), ("3.30", 0), *(("4.10", n) for n in range(3)), ("4.30", 4), ("4.30", 5)],
)
def test_numbers_and_conversions_as_asammdf_reads_them(tmp_path, version, compression):
    types = ["u1", "<i2", ">i2", "<u4", ">u4", "<i8", "<f4", ">f8"]
    signals = [Signal((RAW - 1500).astype(kind), TIME, "N", f"as {kind}") for kind in types]
    signals += [Signal(RAW % 100, TIME, "N", f"c{i}", conversion=own) for i, own in enumerate(CONVERSIONS)]
    path = saved(tmp_path / "a.mf4", signals, version=version, compression=compression)
    recording = ls.read(path)
    with MDF(path) as peer:
        for channel in recording.load(signal.name for signal in signals):
            assert channel.values == pytest.approx(peer.get(channel.name).samples, rel=1e-12), channel.name
            assert (channel.unit, channel.time.tolist()) == ("N", TIME.tolist())


def test_text_arrays_and_invalid_samples(tmp_path):
    words = np.array([b"EV", b"Hybrid", b"ev "])[np.arange(COUNT) // 70]
    grid = np.zeros(COUNT, [("Grid", "<i2", (2, 3))])
    grid["Grid"] = RAW[:, None, None] + np.arange(6).reshape(2, 3)
    signals = [
        Signal(words, TIME, name="Drive", encoding="utf-8"),
        Signal(RAW, TIME, name="F", invalidation_bits=RAW > 2000),
        Signal(grid, TIME, name="Grid"),
    ]
    path = saved(tmp_path / "a.mf4", signals)
    drive = same_in_chunks(path, "Drive")
    assert drive.labels == ("EV", "Hybrid") and drive.values[::70].tolist() == [0, 1, 0]
    np.testing.assert_array_equal(same_in_chunks(path, "F").values, np.where(RAW > 2000, np.nan, RAW))
    assert ls.read(path)["Grid[1][0]"].values.tolist() == (RAW + 3).tolist()


def test_units_bits_and_the_all_invalid_flag(tmp_path):
    b = Blocks()
    channels = [
        b.time(),
        b.channel("Own", 8, 16, unit="kNm", scale=b.linear(2, unit="Nm")),
        b.channel("Inherited", 8, 16, scale=b.linear(2, unit="<CCunit><TX>N&#183;m</TX></CCunit>")),
        b.channel("Dead", 8, 16, flags=1),
        b.channel("Part", 8, 7, kind=2, shift=3),
    ]
    b.data([b.group(channels, COUNT, 10)], timed())
    recording = ls.read(b.saved(tmp_path))
    assert [entry.unit for entry in recording.entries] == ["kNm", "N·m", "", ""]
    assert recording["Own"].values.tolist() == (2 * RAW).tolist() and np.isnan(recording["Dead"].values).all()
    assert recording["Part"].values.tolist() == (((RAW >> 3) + 64) % 128 - 64).tolist()


def test_named_gears_among_numbered_ones_are_a_mode(tmp_path):
    gears = np.repeat([0, 1, 2, 15], 50).astype("u1")
    signals = [
        Signal(gears, TIME, name="Lever", conversion=table({0: "N", 15: "R"}, 1)),
        Signal(gears, TIME, name="Worded", conversion=table({0: "N", 15: "R"})),
        Signal(gears // 15, TIME, name="Lamp", conversion=table({0: "No fault", 1: "Error"}, 1)),
    ]
    path = saved(tmp_path / "a.mf4", signals)
    lever, worded, lamp = (same_in_chunks(path, signal.name) for signal in signals)
    assert lever.held and not lever.labels and lever.values.tolist() == gears.tolist()
    assert "15 is 'R'" in str(lever.findings[0])
    assert [worded.labels[int(code)] for code in worded.values[::50]] == ["N", "1", "2", "R"]
    assert lamp.labels == ("No fault", "Error")


@pytest.mark.parametrize(("unit", "factor"), [("Nm", 0.5), ("", 0.5), ("", 1), ("Nm", None)])
@pytest.mark.parametrize("name", ["Default", "No fault", "Zero", "Standstill"])
def test_a_load_with_named_codes_stays_a_load(tmp_path, unit, factor, name):
    raw = np.r_[[65535] * 20, [0] * 20, 65534, 65533, RAW[42:]].astype("u2")
    names = {0: name, 65533: "Open wire", 65534: "Error", 65535: "SNA"}
    path = saved(tmp_path / "a.mf4", [Signal(raw, TIME, unit, "T", conversion=table(names, factor))])
    load = same_in_chunks(path, "T")
    assert not load.held
    np.testing.assert_array_equal(load.values, np.where(raw > 60000, np.nan, raw * (factor or 1)))


@pytest.mark.parametrize(
    ("master", "seconds"),
    [
        *(
            ({"unit": u}, s)
            for u, s in {"": 1, "ms": 1e-3, "µs": 1e-6, "[min]": 60, "Millisekunden": 1e-3}.items()
        ),
        *(({"sync": sync}, None) for sync in (2, 3, 4)),
        ({"unit": "deg"}, None),
        ({"sync": 0, "unit": "m"}, None),
    ],
)
def test_the_master_s_unit_and_kind(tmp_path, master, seconds):
    b = Blocks()
    b.data([b.group([b.time(**master), b.channel("F", 8, 16)], COUNT, 10)], timed())
    force = same_in_chunks(b.saved(tmp_path), "F")
    assert force.time is None if seconds is None else force.time == pytest.approx(TIME * seconds)


def test_an_angle_is_no_clock_in_version_3_either(tmp_path):
    signal = Signal(RAW, TIME, "N", "F", master_metadata=("crank angle", 2))
    assert ls.read(saved(tmp_path / "a.mdf", [signal], version="3.30"))["F"].time is None


def test_a_virtual_master_runs_on_through_the_chunks(tmp_path):
    b = Blocks()
    master = b.channel("t", 0, 0, role=3, sync=1, scale=b.linear(10, 1000, "ms"))
    b.data([b.group([master, b.channel("F", 0, 16)], COUNT, 2)], RAW.astype("<u2").tobytes())
    assert same_in_chunks(b.saved(tmp_path), "F").time == pytest.approx(TIME)


def test_columns_with_a_remote_master_share_a_stream(tmp_path):
    b = Blocks()
    clock = b.group([b.time(unit="ms")], COUNT, 8)
    b.data([clock], TIME.tobytes(), kind="DV")
    b.data([b.group([b.channel("A", 0, 16)], COUNT, 2, remote=clock)], RAW.astype("<u2").tobytes(), kind="DV")
    halves = [b.block("DV", body=half.astype("<u2").tobytes()) for half in np.split(RAW, 2)]
    links = [0, *halves, 0, b.block("DI", body=bytes([1] + [0] * 99))]
    listed = b.block("LD", links, struct.pack("<IIQ", 2**31 + 1, 2, 100))
    b.link(
        b.data_group([b.group([b.channel("B", 0, 16, flags=2)], COUNT, 2, invalid=1, remote=clock)]),
        2,
        listed,
    )
    path = b.saved(tmp_path)
    other = same_in_chunks(path, "B")
    assert other.time == pytest.approx(TIME / 1000)
    np.testing.assert_array_equal(other.values, np.where(np.arange(COUNT) == 100, np.nan, RAW))
    (stream,) = ls.read(path).streams(["A", "B"], 64)
    assert all(np.shares_memory(chunk["A"].time, chunk["B"].time) for chunk in stream)


@pytest.mark.parametrize("packed", [False, True])
def test_streaming_reads_each_byte_once_in_flat_memory(tmp_path, monkeypatch, packed):
    count, b = 300_000, Blocks()
    values = np.random.default_rng(1).integers(0, 2**16, count)
    content = np.rec.fromarrays([np.arange(count), values], dtype="<f8,<u2").tobytes()
    group = b.group([b.time(), b.channel("A", 8, 16), b.channel("B", 8, 8)], count, 10)
    if packed:
        zipped = zlib.compress(content, 1)
        content = struct.pack("<2sBxIQQ", b"DT", 0, 0, len(content), len(zipped)) + zipped
    b.data([group], content, kind="DZ" if packed else "DT")
    recording, lengths, read = ls.read(b.saved(tmp_path)), [], storage.Store.read
    monkeypatch.setattr(storage.Store, "read", lambda *given: lengths.append(given[2]) or read(*given))
    for module in (storage, records):
        monkeypatch.setattr(module, "PIECE", 2**15)
    tracemalloc.start()
    total = sum(chunk["A"].values.sum() for chunk in recording.streams(["A", "B"], 5000)[0])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert total == values.sum() and peak < 10**6 and sum(lengths) <= len(content)
    assert recording.load(["A", "B"])[0].values.tolist() == values.tolist() and sum(lengths) <= 2 * len(
        content
    )


def mixed(b, count, length=None):
    """A load, and CAN frames whose data are records of a further group."""
    payloads = b.group([], count, 0, record_id=3, flags=1)
    parts = [
        b.channel("CAN_DataFrame.BusChannel", 8, 8),
        b.channel("CAN_DataFrame.ID", 9, 32),
        b.channel("CAN_DataFrame.DLC", 13, 8),
        b.channel("CAN_DataFrame.DataBytes", 14, 64, kind=10, role=1, data=payloads),
    ]
    frame = b.channel("CAN_DataFrame", 8, 112, kind=10, parts=b.chain(parts))
    groups = [
        b.group([b.time(), b.channel("F", 8, 16)], count, 10, record_id=1),
        b.group([b.time(unit="ms"), frame], count, 22, record_id=2),
        payloads,
    ]
    content = b"".join(
        struct.pack("<BdH BdBIBQ BI10xH", 1, time, raw, 2, 1000 * time, 1, 256, 9, 16 * i, 3, 12, raw)
        for i, (time, raw) in enumerate(zip(TIME, RAW, strict=True))
    )
    b.data(groups, content, id_bytes=1, length=length)


def written(folder, form):
    """A file with the load F, and the options to read it."""
    if form == "3.30, data last":
        path, _ = written(folder, "3.30")
        content = bytearray(path.read_bytes())
        link = struct.unpack_from("<I", content, 68)[0] + 16
        (start,) = struct.unpack_from("<I", content, link)
        struct.pack_into("<I", content, link, len(content))
        path.write_bytes(content + content[start : start + 16 * COUNT])
        return path, {}
    if form in ("3.30", "4.10", "packed"):
        signals = [Signal(2 * RAW, TIME, "N", "F", conversion={"a": 0.5, "b": 0})]
        version = "4.10" if form == "packed" else form
        return saved(folder / "a.mf4", signals, version=version, compression=2 * (form == "packed")), {}
    b = Blocks(0x45 if "unfinalised" in form else 0)
    count, length = (0, 24) if "unfinalised" in form else (COUNT, None)
    if "mixed" in form:
        mixed(b, count, length)
    else:
        b.data([b.group([b.time(), b.channel("F", 8, 16)], count, 10)], timed(), length=length)
    (folder / "a.dbc").write_text(
        'VERSION ""\nBU_: A\nBO_ 256 M: 12 A\n SG_ F : 80|16@1+ (1,0) [0|0] "N" A\n'
    )
    return b.saved(folder), {"dbc": folder / "a.dbc"} if "frames" in form else {}


FORMS = [
    "3.30, data last",
    "3.30",
    "4.10",
    "packed",
    "plain",
    "unfinalised",
    "mixed",
    "mixed unfinalised",
    "mixed unfinalised frames",
]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("zeros", [False, True])
def test_a_cut_file_is_refused_or_gives_a_true_prefix(tmp_path, form, zeros):
    path, options = written(tmp_path, form)
    content, whole = path.read_bytes(), ls.read(path, **options)["F"]
    assert whole.values.tolist() == RAW.tolist() and whole.time == pytest.approx(TIME) and not whole.findings
    lengths = []
    for end in range(70, len(content) - 40, len(content) // 40):
        path.write_bytes(cut := content[:end].ljust(len(content) * zeros, b"\0"))
        try:
            force = ls.read(path, partial=True, **options)["F"]
        except ls.LoadspecError as error:
            assert "even with --partial" in str(error) or "--dbc" in str(error), (end, error)
            continue
        assert force.values.tolist() == RAW[: len(force)].tolist(), end
        assert force.time == pytest.approx(TIME[: len(force)]) and path.read_bytes() == cut
        lengths.append(len(force))
        # A cut between two records of an unfinalised file is like any other end of one.
        if force.findings or zeros or "unfinalised" not in form:
            assert [finding.kind for finding in force.findings] == ["cut-file"], end
            with pytest.raises(ls.LoadspecError, match="give --partial"):
                ls.read(path, **options)
    # asammdf puts the descriptions behind the data.
    assert form in ("3.30", "4.10", "packed") or (lengths == sorted(lengths) and lengths[-1] > 0.9 * COUNT)


def test_a_channel_whose_conversion_was_lost_is_not_offered(tmp_path):
    b = Blocks()
    scaled = b.channel("Scaled", 8, 16)
    b.data([b.group([b.time(), scaled, b.channel("F", 8, 16)], COUNT, 10)], timed())
    b.link(scaled, 4, b.linear(2))
    del b.content[-20:]
    assert ls.read(b.saved(tmp_path), partial=True).names == ["F"]


@pytest.mark.parametrize(
    ("form", "mark", "offset", "new"),
    [
        ("packed", b"##DZ", 60, b"rubbish"),
        ("4.10", b"##CC", 0, b"????"),
        ("4.10", b"##DT", 12, b"\1"),
        ("mixed unfinalised", b"##DT", 24 + 51 * 20, b"\x77"),
        ("3.30", b"CN\xe4", 0, b"??"),
    ],
)
def test_damage_in_the_middle_is_no_cut(tmp_path, form, mark, offset, new):
    path, _ = written(tmp_path, form)
    content = bytearray(path.read_bytes())
    start = content.index(mark) + offset
    content[start : start + len(new)] = new
    path.write_bytes(content)
    with pytest.raises(ls.LoadspecError, match="is damaged:"):
        ls.read(path, partial=True)["F"]


def test_a_formula_is_never_run(tmp_path):
    signal = Signal(RAW, TIME, name="F", conversion={"formula": "X.__class__"})
    with pytest.raises(ls.LoadspecError, match="physical values"):
        ls.read(saved(tmp_path / "a.mf4", [signal]))["F"]
