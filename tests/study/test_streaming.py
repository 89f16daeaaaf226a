import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import kinds, smooth_noise

import loadspec as ls
from loadspec.io.formats.text import body, delimited
from loadspec.study.run import measure
from loadspec.study.sources import reduce, source

SIZE = 400_000
TIME = np.arange(SIZE) / 500
LOAD = (100 * smooth_noise(SIZE) * (1 + 0.5 * np.sin(TIME / 90))).round(2).astype("f4").astype(float)


def write(path):
    if path.suffix == ".csv":
        pd.DataFrame({"time [s]": TIME, "F [N]": LOAD}).to_csv(path, index=False)
    elif path.suffix == ".parquet":
        pd.DataFrame({"When": pd.to_datetime(TIME, unit="s"), "F [N]": LOAD}).to_parquet(
            path, row_group_size=70_000
        )
    elif path.suffix == ".mf4":
        from asammdf import MDF, Signal

        with MDF() as file:
            file.append([Signal(LOAD, TIME, "N", "F")])
            file.save(path)
    elif path.suffix == ".tdms":
        from nptdms import ChannelObject, TdmsWriter

        with TdmsWriter(path) as file:
            for part in np.split(LOAD, 8):
                file.write_segment(
                    [ChannelObject("g", "F", part, {"unit_string": "N", "wf_increment": 0.002})]
                )
    else:
        ls.write(path, ls.Channel("F", "N", LOAD, TIME))


def streamed(path, monkeypatch, size):
    monkeypatch.setattr(source, "CHUNK", size)
    monkeypatch.setattr(reduce, "ROWS", 4000)
    return measure({"files": path, "stream": True}).loads[0].records[0]


@pytest.mark.parametrize("extension", ["csv", "parquet", "mf4", "tdms", "rsp"])
def test_each_format_in_chunks_counts_as_in_one_pass(tmp_path, monkeypatch, extension):
    write(path := tmp_path / f"long.{extension}")
    chunks = list(ls.read(path).chunks("F", 30_001))
    assert len(chunks) > 1 and np.array_equal(np.concatenate([chunk.values for chunk in chunks]), LOAD)
    record, exact = streamed(path, monkeypatch, 30_001), ls.rainflow(LOAD, "repeat")
    assert record.binned
    assert (record.samples, record.cycles.total, record.seconds) == (
        SIZE,
        exact.total,
        pytest.approx(TIME[-1]),
    )
    assert np.array_equal(np.sort(record.cycles.range)[-400:], np.sort(exact.range)[-400:])
    for slope in (3, 5, 8):
        assert ls.pseudo_damage(record.cycles, slope) == pytest.approx(
            ls.pseudo_damage(exact, slope), rel=1e-3
        )
    assert (record.statistics["deviation"], record.cleaned.values.max()) == pytest.approx(
        (LOAD.std(), LOAD.max())
    )


def test_false_samples_go_wherever_the_chunks_are_cut(tmp_path, monkeypatch):
    values = LOAD.copy()
    values[[49_999, 150_000]], values[190_000:260_000], values[300_000:350_000] = (5000, 6000), -9999, np.nan
    pq.write_table(pa.table({"F [N]": values}), tmp_path / "false.parquet")
    record = streamed(tmp_path / "false.parquet", monkeypatch, 50_000)
    true = ls.pseudo_damage(ls.rainflow(values[np.abs(values) < 4000], "repeat"))
    assert ls.pseudo_damage(record.cycles) == pytest.approx(true, rel=1e-3)
    assert {"spikes", "markers", "missing"} <= set(kinds(record.changes))


def test_a_long_record_streams_by_itself_and_gives_the_same_life(tmp_path, monkeypatch):
    write(path := tmp_path / "long.rsp")
    whole = ls.run_study(path, factor=100).loads[0]
    monkeypatch.setattr(source, "STREAM_ABOVE", 1000)
    chunked = ls.run_study(path, factor=100).loads[0]
    assert "streamed" in kinds(chunked.findings) and "streamed" not in kinds(whole.findings)
    for name in ("damage", "max_amplitude", "damage_interval", "max_amplitude_interval"):
        assert getattr(chunked.extrapolation, name) == pytest.approx(
            getattr(whole.extrapolation, name), rel=0.02
        )
    assert measure({"files": path, "clean": {"lowpass": 50}}).loads[0].records[0].others is not None
    with pytest.raises(ls.LoadspecError, match=r"clean\.lowpass needs the whole record in memory"):
        measure({"files": path, "clean": {"lowpass": 50}, "stream": True})


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_the_short_cut_for_long_plain_files_reads_the_same(tmp_path, monkeypatch, ending):
    monkeypatch.setattr(delimited, "BLOCK", 1000)
    monkeypatch.setattr(body, "_SLAB", 30_000)
    rows = ["Prüfstand 2", "t;F", *(f"{i},5;{i % 7},25" for i in range(20_000))]
    for extra, message in (
        ([], None),
        (["", "Total;12"], None),
        (["20000,5"], "line 20,003"),
        (["1;x"], "line 20,003"),
    ):
        (tmp_path / "a.csv").write_bytes(ending.join([*rows, *extra]).encode("cp1252"))
        if message:
            with pytest.raises(ls.LoadspecError, match=message):
                ls.read(tmp_path / "a.csv")["F"]
        else:
            assert np.array_equal(ls.read(tmp_path / "a.csv")["F"].values, np.arange(20_000) % 7 + 0.25)


def test_quotes_and_empty_cells_deep_in_a_long_plain_file(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK", 1000)
    monkeypatch.setattr(body, "_SLAB", 30_000)
    rows = [f"{i},{i % 7}" for i in range(30_000)]
    rows[9000], rows[14_000] = '9000,"5"', "14000,"
    (tmp_path / "a.csv").write_text("\n".join(["t,F", *rows, ""]))
    force = ls.read(tmp_path / "a.csv")["F"]
    assert (
        force.time.tolist() == np.delete(np.arange(30_000), 14_000).tolist()
        and (force.values == force.time % 7).all()
    )
