"""An ordinary file, however it was saved, reads like a clean one."""

import gzip
from datetime import datetime, timedelta

import numpy as np
import pytest
from helpers import kinds

import loadspec as ls
from loadspec.base.errors import LoadspecWarning

TIME = np.arange(60) / 4
TORQUE = np.random.default_rng(0).normal(500, 900, 60).round(2)


def table(
    separator=",", head="time [s]{0}Torque [Nm]\n", number="{:.2f}".format, time="{:.2f}".format, end=""
):
    rows = (f"{time(t)}{separator}{number(v)}{end}\n" for t, v in zip(TIME, TORQUE, strict=True))
    return head.format(separator) + "".join(rows)


def german(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


def stamped(form):
    return lambda t: (datetime(2025, 1, 31, 23, 59, 55) + timedelta(seconds=t)).strftime(form)


def with_line(text, line, content):
    lines = text.split("\n")
    return "\n".join([*lines[: line - 1], content, *lines[line - 1 :]])


def read(tmp_path, content, **options):
    path = tmp_path / "log.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return ls.read(path, **options)


SAME = {
    "clean": table(),
    **{name: table().encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "gzip": gzip.compress(table().encode()),
    "crlf": table().replace("\n", "\r\n"),
    "cr": table().replace("\n", "\r"),
    "no last newline": table().rstrip(),
    "nul padding": table() + "\0" * 300,
    **{f"separator {s!r}": table(s) for s in (";", "\t", "|", " ", "    ", ", ", " ; ")},
    **{f"decimal comma {s!r}": table(s, number=german, time=german) for s in (";", "\t", " ")},
    "quoted decimal comma": table(number=lambda v: f'"{german(v)}"', time=lambda v: f'"{german(v)}"'),
    "thousands": table(number='"{:,.2f}"'.format),
    "space thousands": table(";", number=lambda v: german(v).replace(".", "\u00a0"), time=german),
    "swiss thousands": table(";", number=lambda v: f"{v:,.2f}".replace(",", "'")),
    "exponents": table(number="{:+.8E}".format),
    "title": "Test 5, rig 2\n\n" + table(),
    "padded title": "Test 5,\n,\n" + table(),
    "long preamble": "".join(f"key{i},{i}\n" for i in range(2500)) + table(),
    "numbers in the preamble": "2025\n100,2\n" + table(),
    "sep line": "sep=;\n" + table(";"),
    "units row": table(head="time,Torque\ns,Nm\n"),
    "units in brackets": table(head="Operator,A\ntime,Torque\n[s],[Nm]\n"),
    "round brackets": table(head="Time (sec),Torque (Nm)\n"),
    "comment header": table(" ", head="# made by a script\n# time [s] Torque [Nm]\n"),
    "milliseconds": table(head="time_ms,Torque [Nm]\n", time=lambda t: f"{t * 1000:.0f}"),
    "epoch": table(head="timestamp,Torque [Nm]\n", time=lambda t: f"{1.7e12 + t * 1000:.0f}"),
    **{
        form: table(";", head="When;Torque [Nm]\n", time=stamped(form))
        for form in (
            "%Y-%m-%dT%H:%M:%S.%f+01:00",
            "%d.%m.%Y %H:%M:%S,%f",
            "%m/%d/%Y %I:%M:%S.%f %p",
            "%d-%b-%Y %H:%M:%S.%f",
            "%H:%M:%S.%f",
            "%M:%S.%f",
        )
    },
    "date and clock": table(head="Date,Time,Torque [Nm]\n", time=stamped("%d/%m/%Y,%H:%M:%S.%f")),
    "coarse clock": table(head="Time,Torque [Nm]\n", time=stamped("%H:%M:%S")),
    "trailing separator": table(end=","),
    "trailing separators everywhere": table(head="time [s],Torque [Nm],,\n", end=",,"),
    "empty rows": with_line(with_line(table(), 9, ""), 20, ","),
    "comment": with_line(table(), 9, "# paused"),
    "repeated header": with_line(table(), 30, "time [s],Torque [Nm]"),
    "footer": table() + "\nEnd of data\nMean,512.3\n",
    "index": ",time [s],Torque [Nm]\n" + "".join(f"{i},{x}\n" for i, x in enumerate(table(head="").split())),
    "notes": table(head="time [s],Torque [Nm],note\n", end=',"a, b\nc"'),
}


@pytest.mark.parametrize("form", SAME)
def test_reads_like_the_clean_file(tmp_path, form):
    channel = read(tmp_path, SAME[form])["torque"]
    assert (channel.name, channel.unit) == ("Torque", "Nm")
    assert channel.values.tolist() == TORQUE.tolist()
    assert channel.time == pytest.approx(TIME)


@pytest.mark.parametrize(
    ("name", "unit", "encoding"),
    [
        ("扭矩", "N·m", "gb18030"),
        ("左前轮力", "kN", "gbk"),
        ("Brücke", "µm/m", "cp1252"),
        ("Größe", "°C", "cp1252"),
    ],
)
def test_legacy_encodings(tmp_path, name, unit, encoding):
    recording = read(tmp_path, table(head=f"time,{name} [{unit}]\n").encode(encoding))
    assert recording.names == [name] and recording[name].unit == unit


def test_no_header_and_no_time(tmp_path):
    assert read(tmp_path, table(head=""))["column 2"].time.tolist() == TIME.tolist()
    for head, number in (("", str), ("Torque\n", german), ("Run 1\nTorque\nNm\n", str)):
        recording = read(
            tmp_path, head + "\n".join(map(number, TORQUE)), rate=4, decimal="," if number is german else None
        )
        channel = recording[recording.names[0]]
        assert channel.values.tolist() == TORQUE.tolist() and channel.time.tolist() == TIME.tolist()
    assert read(tmp_path, "Torque\n1,5\n-2,25\n3\n")["Torque"].values.tolist() == [1.5, -2.25, 3]


def test_empty_cells_give_each_channel_its_own_time(tmp_path):
    recording = read(tmp_path, "t,a,b\n0,1,\n1,,5\n2,3,\n3,NaN,7\n")
    assert recording["b"].time.tolist() == [1, 3] and kinds(recording["b"].findings)[-1] == "empty-cells"
    assert recording["a"].time.tolist() == [0, 2, 3] and np.isnan(recording["a"].values[-1])


def test_repeated_names_stay_apart(tmp_path):
    recording = read(tmp_path, "t,F [N],F [N],M (left),M (right)\n0,1,2,3,4\n1,5,6,7,8\n")
    assert recording.names == ["F", "F #2", "M (left)", "M (right)"]
    with pytest.warns(LoadspecWarning, match="repeats the name"):
        assert recording["F #2"].values.tolist() == [2, 6]


def test_a_text_column_is_a_held_mode_and_no_load(tmp_path):
    mode = read(tmp_path, "t,F,mode\n0,1,EV\n1,2,Hybrid\n2,3,ev\n")["mode"]
    assert (mode.labels, mode.values.tolist(), mode.held) == (("EV", "Hybrid"), [0, 1, 0], True)
    with pytest.raises(ls.LoadspecError, match="holds text"):
        ls.rainflow(mode)


def test_a_load_named_like_time_is_a_channel(tmp_path):
    recording = read(tmp_path, "t [s],T [Nm],Injection time [ms]\n0,1,3\n1,2,1\n2,3,2\n3,4,1\n")
    assert recording.names == ["T", "Injection time"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("time,Torque\n", "no rows of numbers"),
        (bytes(range(256)) * 4, "not text"),
        (gzip.compress(table().encode())[:-30], "cut short"),
        (table() + "15.0", "cut short"),
        (with_line(table(), 2, "0,ERR"), "line 2, column 'Torque': 'ERR' is not a number"),
        (with_line(table(), 2, "x0,5"), "line 2 has 'x0'"),
        (with_line(table(), 30, "logger restarted"), "line 30 has"),
        (table() + "15,1O.5\n", "line 62, column"),
        (with_line(table(), 30, "7,1,5"), "line 30 has 3 cells"),
        (with_line(table(";"), 30, "7;1,5"), "decimal mark"),
        (with_line(table(), 30, '7,"1'), "quote is not closed"),
        ("t;Torque\n0;1,234\n1;987\n2;2,500\n", "--decimal"),
        ("1,5\n2,25\n3,75\n", "--separator"),
        ("time,Torque\n0,0,1,5\n0,1,2,5\n", "2 names"),
        ("Torque\n1\n2\nERR\n3\n4\n", "line 4"),
        ("time,Torgue\n0,1\n", "Did you mean 'Torgue'"),
    ],
    ids=lambda value: repr(value)[-24:],
)
def test_what_is_unclear_is_refused_with_its_cause(tmp_path, content, message):
    with pytest.raises(ls.LoadspecError, match=message) as caught:
        read(tmp_path, content)["Torque"]
    assert "log.csv" in str(caught.value)


def test_options_settle_what_is_unclear(tmp_path):
    doubtful = "t;F\n0;1,234\n1;987\n"
    assert read(tmp_path, doubtful, decimal=",")["F"].values[0] == 1.234
    assert read(tmp_path, doubtful, decimal=".")["F"].values[0] == 1234
    assert read(tmp_path, "1,5\n2,25\n", separator="none")["column 1"].values.tolist() == [1.5, 2.25]
    assert np.isnan(read(tmp_path, with_line(table(), 5, "1,ERR"), missing="ERR")["Torque"].values[3])
    assert len(read(tmp_path, table() + "15.0", last_line=61)["Torque"]) == 60
    assert len(read(tmp_path, table(), header_line=1, first_line=12)["Torque"]) == 50


def test_oddities_deep_in_a_long_file_are_found_by_line(tmp_path):
    rows = [f"{i};{i % 7}" for i in range(300_000)]
    rows[200_000] = "200000;1,5"
    assert read(tmp_path, "t;F\n" + "\n".join(rows) + "\nEnd\n")["F"].values[200_000] == 1.5
    rows[250_000] = "250000;over"
    with pytest.raises(ls.LoadspecError, match="line 250,002"):
        read(tmp_path, "t;F\n" + "\n".join(rows))["F"]


def test_a_file_that_changed_is_not_mixed_with_its_old_layout(tmp_path):
    recording = read(tmp_path, table())
    read(tmp_path, "x\n1\n")
    with pytest.raises(ls.LoadspecError, match="changed"):
        recording["Torque"]


@pytest.mark.parametrize(
    ("content", "name", "values", "time"),
    [
        ("Run,F\nA,5\nA,9\nA,2\nTotal,16\n", "F", [5, 9, 2], None),
        ("t,F\n0,5\n1,9\n\n,14\n", "F", [5, 9], [0, 1]),
        (",0,1\n0,1.5,5.5\n1,2.5,9.5\n2,1.5,2.5\n", "1", [5.5, 9.5, 2.5], None),
        ("F1,Time1 [s],F2,Time2 [s]\n5,0,1,0\n9,0.1,3,1\n2,0.2,2,2\n", "F2", [1, 3, 2], [0, 1, 2]),
        ("A,A_time,B,B_time\n5,0,1,0\n9,0.1,3,1\n2,0.2,2,2\n", "B", [1, 3, 2], [0, 1, 2]),
        ("Time_100ms,F\n0,5\n10,9\n", "F", [5, 9], [0, 1]),
        ("time,F\n2,5\n1,9\n0,2\n", "F", [2, 9, 5], [0, 1, 2]),
        ('"time" "F"\n"1" 0 5.0\n"2" 0.5 9.0\n"3" 1 3.0\n', "F", [5, 9, 3], [0, 0.5, 1]),
    ],
)
@pytest.mark.filterwarnings("ignore::loadspec.base.errors.LoadspecWarning")
def test_totals_and_unusual_time_columns(tmp_path, content, name, values, time):
    channel = read(tmp_path, content)[name]
    assert channel.values.tolist() == values
    assert channel.time is None if time is None else channel.time == pytest.approx(time)


@pytest.mark.parametrize(
    "content",
    ["Time  F1  F2\n0.0  5.0  1000\n0.1      1001\n0.2  6.0  1002\n", "Time Motor Torque F1\n0 1 2\n1 2 3\n"],
)
def test_columns_that_blanks_leave_unclear_are_refused(tmp_path, content):
    with pytest.raises(ls.LoadspecError, match="unclear"):
        read(tmp_path, content)["F1"]


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        (
            "t,What,Level\n" + "".join(f"{i},Torque,5\n{i},Speed,3000\n" for i in range(9)),
            "Level",
            "mixed in one channel",
        ),
        ("101,102\n0.5,0.25\n0.1,0.75\n0.3,0.5\n", "column 2", "--header-line 1"),
    ],
)
def test_what_may_be_misread_is_a_warning(tmp_path, content, name, message):
    with pytest.warns(LoadspecWarning, match=message):
        read(tmp_path, content)[name]
