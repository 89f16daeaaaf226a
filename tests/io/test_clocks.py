"""One ranking finds the clock in every format, and says so where its candidates disagree."""

import datetime

import numpy as np
import pandas as pd
import pytest
from helpers import kinds
from nptdms import ChannelObject, TdmsWriter
from scipy.io import savemat

import loadspec as ls
from loadspec.base.errors import LoadspecWarning

pytestmark = pytest.mark.filterwarnings("error::loadspec.base.errors.LoadspecWarning")

ROWS = np.arange(400)
TIME = ROWS / 100
FORCE = np.random.default_rng(0).normal(0, 5, 400).round(2)
START = pd.Timestamp("2031-04-05 23:59:58")
STAMPS = START + pd.to_timedelta(10 * ROWS, "ms")


@pytest.fixture(params=["frame", "csv", "parquet"])
def table(request, tmp_path):
    def read(columns, **options):
        frame, path = pd.DataFrame(columns), tmp_path / f"a.{request.param}"
        if request.param == "frame":
            return ls.read(frame, **options)
        getattr(frame, f"to_{request.param}")(path, index=False)
        return ls.read(path, **options)

    return read


BESIDE_THE_CLOCK = {
    "Injection time [ms]": 2 + ROWS / 1e4,
    "Time to go [s]": 90 - 2 * TIME,
    "Time remaining": 90 - TIME,
    "Elapsed cycles": ROWS,
    "Time index": ROWS,
    "Engine run time [s]": 345 + ROWS // 100,
    "Lap time [s]": TIME % 1.5,
    "Speed [m/s]": TIME * 3,
    "Conductance [mS]": 1 + ROWS / 3,
    "T": 20 + ROWS / 500,
    "date": [START.date()] * 400,
    "ingested_at": START + pd.to_timedelta(ROWS, "us"),
}


@pytest.mark.parametrize("other", BESIDE_THE_CLOCK)
@pytest.mark.parametrize("clock", ["time [s]", "t", "Recorded"])
def test_other_columns_do_not_take_the_clocks_place(table, clock, other):
    own, beside = {clock: STAMPS if clock == "Recorded" else TIME}, {other: BESIDE_THE_CLOCK[other]}
    for columns in (own | beside | {"Force": FORCE}, beside | {"Force": FORCE} | own):
        force = table(columns)["Force"]
        assert force.values.tolist() == FORCE.tolist() and force.time == pytest.approx(TIME)


@pytest.mark.parametrize("other", ["Injection time [ms]", "Time to go [s]", "Elapsed cycles", "date"])
def test_nor_are_they_a_clock_where_there_is_none(table, other):
    force = table({other: BESIDE_THE_CLOCK[other], "Force": FORCE})["Force"]
    assert force.time is None and force.values.tolist() == FORCE.tolist()


def test_a_unit_outranks_a_name_and_a_disagreement_is_a_warning(table):
    columns = {"Time": ROWS, "Elapsed [s]": TIME, "Force": FORCE}
    with pytest.warns(LoadspecWarning, match=r"from 'Elapsed' \(100 Hz\), not from 'Time' \(1 Hz\)"):
        assert table(columns)["Force"].rate == pytest.approx(100)
    assert table(columns, time="Time")["Force"].rate == 1
    assert table(columns, rate=50)["Force"].rate == pytest.approx(50)


def test_seconds_that_agree_with_the_dates_keep_their_zero(table):
    assert table({"Date": STAMPS, "Time": 5 + TIME, "Force": FORCE})["Force"].time[0] == 5


@pytest.mark.parametrize("dated", [lambda s: START + pd.to_timedelta(s, "s"), lambda s: 1.7e9 + s])
def test_channels_with_their_own_dates_keep_their_lag(table, dated):
    found = table({"Time 1": dated(TIME + 7), "A": FORCE, "Time 2": dated(2 * TIME), "B": FORCE})
    assert found["A"].time == pytest.approx(TIME + 7, abs=1e-6)
    assert found["B"].time == pytest.approx(2 * TIME, abs=1e-6)


@pytest.mark.parametrize("start", ["09:14:58", "09:59:58", "23:59:58"])
@pytest.mark.parametrize(
    ("name", "form"), [("time", "%H%M%S.%f"), ("UTC [hhmmss]", "%H%M%S.%f"), ("time", "%Y%m%d%H%M%S.%f")]
)
def test_hours_minutes_and_seconds_run_together(tmp_path, start, name, form):
    stamps = pd.Timestamp(f"2031-04-05 {start}") + pd.to_timedelta(ROWS / 4, "s")
    pd.DataFrame({name: stamps.strftime(form), "Force": FORCE}).to_csv(tmp_path / "a.csv", index=False)
    assert np.diff(ls.read(tmp_path / "a.csv")["Force"].time) == pytest.approx(0.25)


def test_such_a_clock_runs_on_from_chunk_to_chunk(tmp_path):
    digits = (pd.Timestamp("2031-04-05 09:14:58") + pd.to_timedelta(ROWS / 4, "s")).strftime("%H%M%S.%f")
    pd.DataFrame({"time": digits.astype(float), "Force": FORCE}).to_parquet(tmp_path / "a.parquet")
    for size in (5, 8, 150):
        parts = ls.read(tmp_path / "a.parquet").chunks("Force", size)
        assert np.diff(np.concatenate([part.time for part in parts])) == pytest.approx(0.25)


def test_seconds_with_a_pause_are_not_taken_for_such_digits(table):
    time = np.r_[40 + ROWS[:200] / 10, 100 + ROWS[:200] / 10]
    assert table({"time": time, "Force": FORCE})["Force"].time == pytest.approx(time)


@pytest.mark.parametrize("form", ["[h]:mm:ss", "h:mm:ss", "yyyy-mm-dd hh:mm:ss"])
@pytest.mark.parametrize("epoch_1904", [False, True])
def test_a_workbooks_times_past_24_hours(tmp_path, form, epoch_1904):
    import xlsxwriter

    with xlsxwriter.Workbook(tmp_path / "a.xlsx", {"date_1904": epoch_1904}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Time", "Force"])
        sheet.write_column(1, 0, ROWS / 144, book.add_format({"num_format": form}))
        sheet.write_column(1, 1, FORCE)
    assert ls.read(tmp_path / "a.xlsx")["Force"].time == pytest.approx(600 * ROWS, abs=0.002)


def test_under_a_given_rate_an_empty_cell_keeps_its_place(tmp_path):
    (tmp_path / "a.csv").write_text("A,B\n1,5\n,6\n3,7\n,8\n5,9\n")
    found = ls.read(tmp_path / "a.csv", rate=10)
    assert found["A"].time == pytest.approx([0, 0.2, 0.4]) and found["B"].time[-1] == pytest.approx(0.4)


def tdms(path, *channels):
    with TdmsWriter(path) as file:
        file.write_segment([ChannelObject(*channel) for channel in channels])
    return ls.read(path)


@pytest.mark.parametrize("other", ["Injection time [ms]", "Time to go [s]", "Elapsed cycles"])
def test_a_waveforms_step_outranks_any_name(tmp_path, other):
    step = {"wf_increment": 0.01}
    found = tdms(
        tmp_path / "a.tdms", ("g", other, BESIDE_THE_CLOCK[other], step), ("g", "Force", FORCE, step)
    )
    assert found["Force"].values.tolist() == FORCE.tolist() and found["Force"].time == pytest.approx(TIME)
    assert len(found) == 2


def test_a_time_channel_beside_a_waveforms_step(tmp_path):
    def rate(step):
        about = {"wf_increment": step}
        return tdms(tmp_path / "a.tdms", ("g", "Time", TIME, about), ("g", "Force", FORCE, about))[
            "Force"
        ].rate

    assert rate(0.01) == pytest.approx(100) and rate(1.0) == pytest.approx(100)  # 1 is LabVIEW's default
    with pytest.warns(LoadspecWarning, match="sources of time that disagree"):
        assert rate(0.5) == pytest.approx(2)


def test_waveforms_and_stamped_groups_start_when_they_say(tmp_path):
    def at(seconds):
        return {
            "wf_increment": 0.01,
            "wf_start_time": START.to_pydatetime() + datetime.timedelta(seconds=seconds),
        }

    stamps = (STAMPS + pd.Timedelta(2, "s")).to_numpy().astype("datetime64[us]")
    found = tdms(
        tmp_path / "a.tdms",
        ("a", "A", FORCE, at(5)),
        ("b", "B", FORCE, at(0)),
        ("c", "Time", stamps),
        ("c", "C", FORCE),
        ("d", "D", FORCE, {"wf_increment": 0.01, "wf_start_time": np.datetime64("1904-01-01T00:00:00")}),
    )
    assert [found[name].time[0] for name in "ABCD"] == pytest.approx([5, 0, 2, 0], abs=1e-5)


def test_a_struct_is_timed_from_within_or_from_around_it(tmp_path):
    variables = {
        "a": {"t": TIME, "x": FORCE, "inner": {"y": FORCE}},
        "b": {"x": FORCE},
        "c": {"x": FORCE, "time": 2 * TIME},
        "d": {"x": FORCE, "fs": 8.0},
        "time_data": {"x": FORCE, "t": 4 * TIME},
    }
    savemat(tmp_path / "a.mat", variables)
    found = ls.read(tmp_path / "a.mat")
    assert found["b.x"].time is None
    assert [found[name].rate for name in ("a.x", "a.inner.y", "c.x", "d.x", "time_data.x")] == pytest.approx(
        [100, 100, 50, 8, 25]
    )
    assert ls.read(tmp_path / "a.mat", time="c.time")["b.x"].rate == pytest.approx(50)


@pytest.mark.parametrize("clock", ["tout", "t"])
def test_simulinks_time_vector(tmp_path, clock):
    savemat(tmp_path / "a.mat", {"A": FORCE, "B": FORCE, clock: TIME, "yout": np.c_[FORCE, -FORCE]})
    assert ls.read(tmp_path / "a.mat")["yout 2"].time == pytest.approx(TIME)


@pytest.mark.parametrize(
    "line",
    [
        "Sample rate: 100 Hz",
        "Sampling Frequency [kHz],0.1",
        "# dt = 0.01",
        "Sample Interval,10,ms",
        "Rig 2, fs=100",
    ],
)
def test_a_step_in_the_header(tmp_path, line):
    body = "".join(f"{x},{-x}\n" for x in FORCE)
    (tmp_path / "a.csv").write_text(f"{line}\n\nForce [kN],Other [kN]\n{body}")
    force = ls.read(tmp_path / "a.csv")["Force"]
    assert force.time == pytest.approx(TIME) and kinds(force.findings) == ["clock"]


def test_a_step_in_the_header_against_a_column(tmp_path):
    def read(header, title, time):
        body = "".join(f"{t},{x}\n" for t, x in zip(time, FORCE, strict=True))
        (tmp_path / "a.csv").write_text(f"{header}\n\n{title},Force\n{body}")
        return ls.read(tmp_path / "a.csv")["Force"].rate

    assert read("Sample rate: 100 Hz", "Time [s]", TIME) == pytest.approx(100)
    assert read("Sample rate: 100 Hz\nSample rate: 5 Hz", "Other", FORCE) is None
    with pytest.warns(LoadspecWarning, match="not from the header's"):
        assert read("Sample rate: 1000 Hz", "Time [s]", TIME) == pytest.approx(100)
    with pytest.warns(LoadspecWarning, match="not from 'Time'"):
        assert read("Sample rate: 100 Hz", "Time", 10 * ROWS) == pytest.approx(100)
    with pytest.warns(LoadspecWarning, match="not from the header's"):
        assert read("Sample rate: 700 Hz", "Time", TIME) == pytest.approx(100)


@pytest.mark.parametrize(
    ("line", "rate"),
    [
        ("Sample rate: 10 000 Hz", 10_000),
        ("Sample rate: 2'500 Hz", 2500),
        ("Sample rate,50,50", 50),
        *(
            (line, None)
            for line in ("Sample interval: 1/1024 s", "Sample interval: 1 min 30 s", "dT: 40", "FS: 500")
        ),
        *((line, None) for line in ("Max sample rate: 100 kHz", "Increment: 0.5", "Sample rate,50,200")),
    ],
)
def test_a_setting_is_understood_whole_or_not_at_all(tmp_path, line, rate):
    (tmp_path / "a.csv").write_text(
        f"{line}\n\nA [N],B [N],C [N],D [N]\n" + "".join(f"{x},1,2,3\n" for x in FORCE)
    )
    assert ls.read(tmp_path / "a.csv")["A"].rate == pytest.approx(rate)


@pytest.mark.parametrize("unit", ["s", "min"])
def test_a_fine_clock_beats_a_coarse_date_that_agrees(table, unit):
    found = table({"Timestamp": STAMPS.floor(unit), "Elapsed": TIME, "Force": FORCE})
    assert found["Force"].time == pytest.approx(TIME)


@pytest.mark.parametrize(("clock", "fraction"), [("Time", "ms"), ("Time [s]", "ms"), ("Date", "Millis")])
def test_a_seconds_fraction_in_a_column_of_its_own(table, clock, fraction):
    ticks = 370 + np.cumsum(np.random.default_rng(1).integers(5, 30, 400))
    whole = (
        START + pd.to_timedelta(ticks // 1000, "s") if clock != "Time [s]" else 1_700_000_000 + ticks // 1000
    )
    recording = table({clock: whole, fraction: ticks % 1000, "Force": FORCE})
    assert recording.names == ["Force"] and recording["Force"].time == pytest.approx(ticks / 1000)


def test_a_length_in_milliseconds_is_no_fraction_of_the_clock(table):
    recording = table({"Time [s]": ROWS, "Dwell [ms]": ROWS % 7, "Force": FORCE})
    assert recording.names == ["Dwell", "Force"] and recording["Force"].time.tolist() == ROWS.tolist()


@pytest.mark.parametrize("name", ["a.mf4", "a.rsp"])
def test_a_named_channel_replaces_a_formats_own_time(tmp_path, name):
    from asammdf import MDF, Signal

    path, gps = tmp_path / name, 500 + 20.0 * ROWS
    if name == "a.rsp":
        ls.write(path, [ls.Channel("Force", "N", FORCE, TIME), ls.Channel("GPS", "ms", gps, TIME)])
    else:
        with MDF() as file:
            file.append([Signal(FORCE, TIME, "N", "Force"), Signal(gps, TIME, "ms", "GPS")])
            file.append([Signal(FORCE[:9], TIME[:9], "K", "Slow")])
            file.save(path)
        moved = ls.read(path, time="GPS [ms]")
        assert moved["Slow"].time.tolist() == next(moved.chunks("Slow")).time.tolist()
        assert moved["Slow"].time == pytest.approx(gps[:9] / 1000)
    with pytest.warns(LoadspecWarning, match="Did you mean 'GPS'"):
        ls.read(path, time="GPSS")["Force"]
    recording = ls.read(path, time="gps")
    assert "GPS" not in recording and recording["Force"].time == pytest.approx(gps / 1000)
    assert np.concatenate([own.time for own in recording.chunks("Force", 150)]) == pytest.approx(gps / 1000)
    own = ls.read(path, time="Zeit")["Force"]
    assert own.time == pytest.approx(TIME) and "the file's own" in own.findings[-1].message


def test_an_oscilloscopes_sequence_need_not_start_at_zero(tmp_path):
    rows = "".join(f"{22 + i},{x},\n" for i, x in enumerate(FORCE))
    (tmp_path / "a.csv").write_text(f"X,CH1,Start,Increment,\nSequence,Volt,-1.0e+00,1.0e-02,\n{rows}")
    assert ls.read(tmp_path / "a.csv")["CH1"].time == pytest.approx(TIME - 0.78)
