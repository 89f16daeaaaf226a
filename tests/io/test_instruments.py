"""Text as test machines, oscilloscopes, loggers and databases write it. All values are made up."""

import numpy as np
import pandas as pd
import pytest
from helpers import kinds

import loadspec as ls
from loadspec.io.formats.text import body, decoding, delimited
from loadspec.study.tasks.survey import survey

pytestmark = pytest.mark.filterwarnings("error::loadspec.base.errors.LoadspecWarning")

TIME = np.arange(120) / 8
LOAD = np.random.default_rng(0).normal(0, 5, 120).round(2)


def rows(form, start=0, end=120):
    return "".join(form.format(t=TIME[i], x=LOAD[i], y=-LOAD[i], i=i) + "\n" for i in range(start, end))


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "a.txt").write_bytes(text.encode(encoding))
        return ls.read(tmp_path / "a.txt", **options)

    return read


def beside(settings, form):
    """A column of settings that ends while the data go on."""
    return "".join(
        form.format(*(settings[i : i + 1] or [",,"]), t=TIME[i], x=LOAD[i], y=-LOAD[i]) + "\n"
        for i in range(120)
    )


def block(start, end, title="Data Acquisition"):
    heading = (
        f"\n{title}\t\t\tTime:\t{end / 8}\ts\t4/5/2031 8:00:00\nPoints:\t{end - start}\nTime\tCH1\ns\tV\n"
    )
    return heading + rows("{t}\t{x}", start, end)


MTS = "MTS793|MPT|ENU|1|2|.|/|:|1|0|0|A\n"
OPERATOR = "\nOperator Information\t\t\tTime:\t0.5\ts\nDiameter\t98.6\nOperator Information End\n"
PEAKS = "\nPeak Data\t\t\tTime:\t9\ts\nCycle\tCH1\tStroke\nsegments\tV\tmm\n1\t99\t2\n2\t-99\t3\n"
TEKTRONIX = [
    "Record Length,120,",
    "Sample Interval,0.125,",
    ",,",
    "Source,CH1,",
    "Vertical Units,V,",
    "Horizontal Units,s,",
]
VBOX = (
    "File created on 05/04/2031 @ 09:14:58\n\n[header]\nsatellites\ntime\nvelocity kmh\nsampleperiod\nLeft strut\nCH1\n\n"
    "[channel units]\ns\nkN\nV\n\n[comments]\nLog Rate (Hz) : 008.00\n\n"
    "[column names]\nsats time velocity Tsample Strut CH1\n\n[data]\n"
) + "".join(f"009 0915{t:06.3f} 050.1 0.125 {-x:+.4E} {x:+.4E} \n" for t, x in zip(TIME, LOAD, strict=True))
SAME = {
    "blocks": MTS + OPERATOR + block(0, 50) + block(50, 119) + block(119, 120),
    "blocks without a signature": block(0, 50) + block(50, 120),
    "blocks with decimal commas": (MTS + block(0, 50) + OPERATOR + block(50, 120)).replace(".", ","),
    "one block": MTS + OPERATOR + block(0, 120),
    "step after the names": "X,CH1,Start,Increment,\nSequence,V,0,1.25e-1\n" + rows("{i},{x},"),
    "step after the names, no counter": "CH1,CH2,Start,Increment,\nV,V,0,1.25e-1\n" + rows("{x},{y},"),
    "step after the names, below a title": "Run 5\n\nCH1,Start,Increment\nV,0,1.25e-1\n" + rows("{x}"),
    "step among the names": "CH1(V),t0 = 0s, tInc = 1.25e-1\n" + rows("{x}"),
    "settings beside": beside(TEKTRONIX, "{},{t},{x},"),
    "settings beside, quoted": beside(['"Record Length",120,"Points"', *TEKTRONIX[1:]], "{},{t},{x}"),
    "settings to the right": "Time,CH1 [V],,,,\n"
    + beside(["Sample rate,8,Hz", "Operator,A,"], "{t},{x},,{}"),
    "settings above": "Model,X1\n\nHorizontal Units,s\nSample Interval,0.125\nVertical Units,V,A\nLabel,,\nTIME,CH1,CH2\n"
    + rows("{t},{x},{y}"),
    "source and units": "Record Length,Analog:120\nSample Interval,CH1:0.125\nSource,CH1\nSecond,V\n"
    + rows("{t},{x}"),
    "axis": "x-axis,CH1\nsecond,V\n" + rows("{t:+.4E},{x:+.3E}"),
    "units beside their label": "Rate,8\nCH No,CH1,CH2\nRange,50,50\nUnit,V,A\n" + rows("{t},{x},{y}"),
    "a logger's second header": "Sampling interval,125ms\nNumber,Date&Time,ms,CH1,Alarm\nNO.,Time,ms,V,A1234\n"
    + "".join(f"{i + 1},2031/04/05 10:00:{i // 8:02},{i % 8 * 125},{x},LLLL\n" for i, x in enumerate(LOAD)),
    "vbox": VBOX,
    "units in cells": "Time,CH1\n" + rows("{t},{x} V"),
    "units in all cells": "Time;CH1\n" + rows("{t} s;{x}V").replace(".", ","),
    "units in cells between blanks": "Time CH1\n" + rows("{t}s {x}V"),
    "changing prefixes": "Time,CH1\n"
    + "".join(
        f"{t},{x} V\n" if abs(x) >= 1 else f"{t},{1000 * x:.0f} mV\n" for t, x in zip(TIME, LOAD, strict=True)
    ),
    "a comment below the names": "Time,CH1 [V]\n# calibrated, left wheel\n" + rows("{t},{x}"),
    "a comment between names and units": "Time,CH1\n# rig 2, left\ns,V\n" + rows("{t},{x}"),
    "a comment below commented names": "# Time [s],CH1 [V]\n# rig 2, left\n" + rows("{t},{x}"),
    "long": "time;signal;value;unit\n" + rows("{t};CH1;{x};V\n{t};Other;{y};min"),
    "long, one signal after the other": "time,variable,value\n"
    + rows("{t},Other,{y}")
    + rows("{t},CH1 [V],{x}"),
    "long, with a mode": "time,name,value,unit\n" + rows("{t},CH1,{x},V\n{t},Gear,D,\n{t},Other,{y},N"),
    "long, with a mode that starts late": "time,name,value,unit\n"
    + rows("{t},CH1,{x},V" + "\n{t},Other,{y},N" * 20)
    + "15,Gear,D,\n",
    "long, names that differ in case": "time,signal,value,unit\n" + rows("{t},CH1,{x},V\n{t},ch1,{y},mV"),
    "long, one signal": "time,PID,VALUE,UNITS\n" + rows("{t},CH1,{x},V"),
}


@pytest.mark.parametrize("form", SAME)
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_reads_like_the_clean_file(read, form, ending):
    channel = read(SAME[form].replace("\n", ending))["CH1"]
    assert channel.unit == "V" and channel.values.tolist() == LOAD.tolist()
    assert channel.time == pytest.approx(TIME)


@pytest.mark.parametrize(
    "form", ["blocks", "blocks without a signature", "settings beside", "units in cells", "vbox"]
)
@pytest.mark.parametrize("size", [1000, 1111, 1290])
def test_in_whatever_pieces_it_is_read(read, monkeypatch, form, size):
    blocks = decoding.text_blocks
    monkeypatch.setattr(decoding, "text_blocks", lambda *given, on_cut: blocks(*given, size, on_cut))
    assert (
        np.concatenate([part.values for part in read(SAME[form]).chunks("CH1", 10)]).tolist() == LOAD.tolist()
    )


def test_blocks_under_other_headings_are_other_tables(read):
    found = read(MTS + block(0, 50) + PEAKS + block(50, 120) + PEAKS + block(0, 9, "Cyclic Acquisition"))
    assert found["Data Acquisition/CH1"].values.tolist() == LOAD.tolist()
    assert (
        found["Peak Data/CH1"].values.tolist() == [99, -99] * 2 and len(found["Cyclic Acquisition/CH1"]) == 9
    )
    with pytest.raises(ls.LoadspecError, match="fits several"):
        found["CH1"]


def test_a_fault_within_a_block_is_named_by_its_line(read):
    text = MTS + block(0, 50) + block(50, 120).replace(f"7.5\t{LOAD[60]}", "7.5\tERR")
    with pytest.raises(
        ls.LoadspecError, match=f"line {text.splitlines().index('7.5' + chr(9) + 'ERR') + 1}, column 'CH1'"
    ):
        read(text)["CH1"]


def test_two_traces_side_by_side(read):
    second = [line.replace("CH1", "CH2").replace(",V", ",A") for line in TEKTRONIX]
    left, right = (
        beside(s, f).splitlines() for s, f in ((TEKTRONIX, "{},{t},{x},"), (second, "{},{t},{y},"))
    )
    found = read("".join(f"{a},{b}\n" for a, b in zip(left, right, strict=True)))
    assert [(e.name, e.unit) for e in found.entries] == [("CH1", "V"), ("CH2", "A")]
    assert found["CH2"].values.tolist() == (-LOAD).tolist() and found["CH2"].time == pytest.approx(TIME)


def test_a_vbox_logs_names_and_units(read):
    found = read(VBOX)
    assert (found["Left strut"].name, found["Strut"].unit, found["velocity"].unit) == ("Strut", "kN", "km/h")
    unclear = read(VBOX.replace("s\nkN\nV\n", "kN\n"))["CH1"]
    assert unclear.unit == "" and "units" in kinds(unclear.findings)


def test_a_cell_in_another_unit_is_refused(read):
    with pytest.raises(ls.LoadspecError, match="line 122, column 'F': '5 lbf'"):
        read("t,F\n" + rows("{t},{x} kN") + "15,5 lbf\n")["F"]


def test_labels_that_look_like_units_stay_a_mode(read):
    assert read("t,F,Step\n" + rows("{t},{x},1A", 0, 60) + rows("{t},{x},2A", 60))["Step"].labels == (
        "1A",
        "2A",
    )


@pytest.mark.parametrize(
    "comment", ["# made by hand", "# Rig: 2 left", "% written on 2031-04-05", "// three short words too"]
)
def test_a_remark_gives_no_names(read, comment):
    found = read(f"{comment}\n" + rows("{t} {x} {y}"))
    assert found.names == ["column 2", "column 3"] and found["column 2"].time == pytest.approx(TIME)


def test_a_comment_that_may_hold_names_is_noted(read):
    assert kinds(read("# left right\n" + rows("{x} {y}"))["right"].findings) == ["names"]


def test_long_format_in_other_shapes():
    frame = pd.DataFrame(
        {"time [s]": TIME.repeat(2), "channel": [1, 2] * 120, "value": np.c_[LOAD, -LOAD].ravel()}
    )
    assert ls.read(frame)["channel 2"].values.tolist() == (-LOAD).tolist()
    assert ls.read(frame, rate=4)["channel 2"].time == pytest.approx(2 * TIME)
    several = frame.assign(channel=["hub", "seat"] * 120).rename(columns={"value": "x"}).assign(y=1.0)
    assert ls.read(several).names == ["hub/x", "hub/y", "seat/x", "seat/y"]
    with pytest.raises(ls.LoadspecError, match="unit of 'channel 1' changes from 'N' to 'kN'"):
        ls.read(frame.assign(unit=["N"] * 200 + ["kN"] * 40))


@pytest.mark.parametrize(
    "body",
    [
        rows("{t},{y},load,{x}", 0, 60) + rows("{t},{y},unload,{x}", 60),
        "".join(rows("{t},{y}," + "AB"[k % 2] + ",{x}", 10 * k, 10 * k + 10) for k in range(12)),
        rows("{t},{y},marker,{x}", 0, 1) + rows("{t},{y},,{x}", 1),
        rows("{t},{y},specimen,{x}"),
    ],
    ids=["phases", "recurring phases", "a marker", "one name"],
)
def test_a_wide_file_with_such_names_is_not_split(read, body):
    found = read("time,Force,name,value\n" + body)
    assert found.names == ["Force", "name", "value"] and found["value"].values.tolist() == LOAD.tolist()


@pytest.mark.parametrize(("one", "other", "name"), [("A", "B", "A/F"), (1, 2, "node 1/F")])
def test_a_second_key_tells_signals_apart(read, one, other, name):
    form = f"{{t}},{one},F,{{x}},{{t}}\n{{t}},{other},F,{{y}},1\n{{t}},{one},G,0,2\n{{t}},{other},G,0,3"
    channel = read("time,node,signal,value,latitude\n" + rows(form))[name]
    assert (
        channel.values.tolist() == LOAD.tolist()
        and "were not read: 'latitude'" in channel.findings[-1].message
    )


def test_a_signal_of_words_is_a_mode(read):
    gear = read(SAME["long, with a mode"])["Gear"]
    assert gear.labels == ("D",) and gear.held


def test_an_infinity_sign_is_a_sample_without_a_value(read):
    assert np.isnan(read("t,F\n0,1\n1,∞\n2,-∞\n3,2\n")["F"].values).tolist() == [False, True, True, False]


@pytest.mark.parametrize(
    ("encoding", "titles"),
    [
        ("cp932", "時間(s),荷重(kN)"),
        ("cp932", "t,トルク"),
        ("cp932", "t,軸力"),
        ("cp1251", "Время (с),Нагрузка (кН)"),
        ("cp1251", "t,Тяга"),
        ("cp949", "시간(s),하중(kN)"),
        ("cp949", "t,구동축 토크"),
        ("gb18030", "时间(s),载荷(kN)"),
        ("gb18030", "t,半轴"),
        ("cp1252", "t,Höhe [µm]"),
        ("cp1252", "t,Accélération [m/s²]"),
        ("cp1252", "t,Tensão [°C]"),
    ],
)
def test_a_code_page_is_guessed_and_named(read, encoding, titles):
    found = read(f"{titles}\n" + rows("{t},{x}"), encoding)
    (channel,) = found.load(found.names)
    assert found.entries[0].title == titles.split(",")[1] and channel.time == pytest.approx(TIME)
    assert encoding in channel.findings[-1].message


def test_one_bad_column_costs_inspect_one_more_pass(read, monkeypatch):
    names = [f"c{i}" for i in range(12)]
    text = f"t,{','.join(names)}\n" + rows("{t}" + ",{x}" * 12) + "15" + ",1" * 5 + ",ERR" + ",1" * 6 + "\n"
    passes = []
    monkeypatch.setattr(delimited, "Body", lambda *given: passes.append(1) or body.Body(*given))
    assert [c["name"] for c in survey(read(text)) if "samples" not in c] == ["c5"] and len(passes) == 2
    with pytest.raises(ls.LoadspecError, match="line 123 has"):
        survey(read(text.replace("ERR", "1") + "restarted\n" + rows("{t}" + ",{x}" * 12)))
    assert len(passes) == 3
