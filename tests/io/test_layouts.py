"""However a logger lays out its text, each channel's values appear under its own name. All loads are simulated."""

import datetime
import itertools
import json

import numpy as np
import pytest
from helpers import kinds, smooth_noise

import loadspec as ls

pytestmark = pytest.mark.filterwarnings("error::loadspec.base.errors.LoadspecWarning")
SIZE = 60
TIME = np.arange(SIZE) / 100
FX, FY = (100 * smooth_noise(SIZE, 1)).round(2), smooth_noise(SIZE, 2).round(2)


def rows(separator=",", timed=True, form="{:.2f}"):
    columns = [TIME] * timed + [FX, FY]
    return [separator.join(map(form.format, row)) for row in zip(*columns, strict=True)]


@pytest.fixture
def read(tmp_path):
    def lines_as_recording(*lines, encoding="utf-8", **options):
        (tmp_path / "log.txt").write_text("\n".join(lines) + "\n", encoding)
        return ls.read(tmp_path / "log.txt", **options)

    return lines_as_recording


def assert_right(recording, units=("", ""), rate=100, names=("Fx", "Fy")):
    for name, unit, values in zip(names, units, (FX, FY), strict=True):
        assert recording[name].values.tolist() == values.tolist() and recording[name].unit == unit
        assert recording[name].rate == pytest.approx(rate)


@pytest.mark.parametrize("separator", "\t;,|")
def test_blanks_within_cells_and_titles_part_no_columns(read, separator):
    labels = (
        lambda _: "Track 1",
        lambda n: f"Lap {n}",
        lambda n: f"{n // 20} WD",
        lambda n: "a b c"[: 1 + n // 21 * 2],
    )
    for label, place, road, speed in itertools.product(
        labels, range(5), ("Road", "Road type"), ("v", "Vehicle speed")
    ):
        table = [["Time", "Fx", "Fy", speed], *([*row.split(","), "50"] for row in rows())]
        for number, cells in enumerate(table):
            cells.insert(place, label(number) if number else road)
        assert_right(read(*map(separator.join, table)))


@pytest.mark.parametrize("separator", "\t;, ")
@pytest.mark.parametrize("timed", [True, False])
@pytest.mark.parametrize(
    "label", ["Names{}", "Channels:{}", "#Fields: ", "# Columns: ", "!Headers{}", "Spalten:{}"]
)
def test_a_label_before_the_names_shifts_nothing(read, separator, timed, label):
    titles = label.format(separator) + separator.join(["Time"] * timed + ["Fx", "Fy"])
    assert_right(read(titles, *rows(separator, timed)), rate=100 if timed else None)
    units = separator.join(["Units:", *["s"] * timed, "kN", "N"])
    assert_right(read(titles, units, *rows(separator, timed)), ("kN", "N"), 100 if timed else None)


def test_an_unknown_label_shows_by_the_clock_or_is_warned_of(read):
    assert_right(read("Rig 4,Time,Fx,Fy", *rows()))
    assert_right(read("Time,Fx,Fy,Comment", *rows()))
    with pytest.warns(UserWarning, match="one name too many.*named 'Rig'. If it is 'Fx'"):
        read("Rig,Fx,Fy", *rows(timed=False))["Fx"]


@pytest.mark.parametrize("numbers", [",1,2", ",17,4", "1,2,3", "0,1,2"])
@pytest.mark.parametrize("start", [0, 0.01, 50])
def test_a_row_of_channel_numbers_is_no_sample(read, numbers, start):
    later = [f"{start + time:.2f},{row}" for time, row in zip(TIME, rows(timed=False), strict=True)]
    recording = read("Time,Fx,Fy", "s,kN,N", numbers, *later)
    assert_right(recording, ("kN", "N"))
    assert "skipped-lines" in kinds(recording.findings)


def test_a_first_sample_of_whole_numbers_stays(read):
    assert len(read("Time,Fx,Fy", "0,1,2", *rows(form="{:g}")[1:])["Fx"]) == SIZE


@pytest.mark.parametrize("separator", "\t;, ")
def test_blanks_between_sign_and_digits(read, separator):
    lines = [row.replace("+", "+  ").replace("-", "-  ") for row in rows(separator, form="{:+.2f}")]
    assert_right(read(separator.join(["Time", "Fx", "Fy"]), *lines))


HEADS = {
    "names": ["Name,Fx,Fy", "Ch,CH1,CH2", "Range,500,5", "Unit,kN,N", "Mode,Avg,Avg"],
    "numbers first": ["Channel,1,2", "Tag,Fx,Fy", "Filter,Off,Off", "Unit,kN,N", "Offset,0.0,0.5", "Data"],
    "units first": ["Einheit,kN,N", "Kanalname,Fx,Fy", "Typ,DMS,DMS"],
    "keys": [
        "ChanName=Time",
        "ChanUnit=s",
        "ChanName=Fx",
        "ChanUnit=kN",
        "ChanName=Fy",
        "ChanUnit=N",
        "Start=",
    ],
    "numbered keys": ["Channel 1 name: Fx", "Channel 1 unit: kN", "Channel 2 name: Fy", "Channel 2 unit: N"],
    "keys in cells": ["Name,Fx", "Unit,kN", "Name,Fy", "Unit,N"],
    "lists": ["# Names = Fx; Fy", "# Units = kN; N"],
    "columns": ["# column 1: Time [s]", "# column 2: Fx [kN]", "# column 3: Fy [N]"],
    "numbers below": ["Time,Fx,Fy", "Time,CH1,CH2", "s,kN,N"],
}


@pytest.mark.parametrize("head", HEADS)
@pytest.mark.parametrize("separator", "\t,")
def test_labelled_rows_and_keys_give_names_and_units(read, head, separator):
    lines = [line.replace(",", separator) for line in ("Model,Logger", *HEADS[head])]
    assert_right(read(*lines, *rows(separator)), ("kN", "N"))


def test_a_channel_answers_to_its_number_too_and_has_it_where_a_name_lacks(read):
    recording = read("Ch,0001,0002", "Tag,Fx,", "Unit,kN,N", *rows())
    assert recording.names == ["Fx", "0002"]
    assert_right(recording, ("kN", "N"), names=("0001", "0002"))


@pytest.mark.parametrize("timed", [True, False])
def test_serial_numbers_are_names_above_units(read, timed):
    head = ["Time," * timed + "7001,7002", "s," * timed + "mm,mm"]
    assert_right(read(*head, *rows(timed=timed)), ("mm", "mm"), 100 if timed else None, ("7001", "7002"))


def test_blanks_in_the_first_lines_and_tabs_below(read):
    assert_right(read("Time Fx Fy", rows(" ")[0], *rows("\t")[1:]))
    assert read("Time history export", *rows("\t")).names == ["column 2", "column 3"]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1250", ["Siła", "Przesunięcie ±"]),
        ("cp1250", ["Wydłużenie", "Kąt"]),
        ("cp1250", ["Zatížení", "Přetvoření"]),
        ("cp1250", ["Erő", "Nyúlás"]),
        ("cp1252", ["Größe", "Déformation"]),
        ("cp1252", ["Volumen cm³", "Presión"]),
    ],
)
def test_central_european_names(read, encoding, names):
    assert read(";".join(["Time", *names]), *rows(";"), encoding=encoding).names == names


@pytest.mark.parametrize(("separator", "mark", "stray"), [(";", ",", "1.234"), ("\t", ".", "1,234")])
@pytest.mark.parametrize("size", [SIZE, 3000])
def test_a_stray_mark_makes_no_thousands(read, separator, mark, stray, size):
    lines = [f"{n}{separator}{value:.2f}".replace(".", mark) for n, value in enumerate(smooth_noise(size))]
    lines[-5] = f"{size - 5}{separator}{stray}"
    with pytest.raises(ls.LoadspecError, match=f"line {size - 3:,}, column 'F': '{stray}'"):
        read(f"Time{separator}F", *lines)["F"]
    speeds = [f"{n}{mark}5{separator}{cell}" for n, cell in enumerate([*map(str, range(900, 999)), stray])]
    assert read(f"Time{separator}n", *speeds)["n"].max() == 1234


@pytest.mark.parametrize("rate", [30, 60, 128, 204.8, 400, 800, 1024, 2500])
@pytest.mark.parametrize("rounding", [np.round, np.floor])
def test_rounded_stamps_keep_the_true_rate_and_any_pause(read, rate, rounding):
    time = np.arange(6000) / rate + 5 * (np.arange(6000) > 4000)
    recording = read(
        "Time [s],F", *(f"{stamp / 1000:.3f},{n % 7}" for n, stamp in enumerate(rounding(1000 * time)))
    )
    assert recording["F"].rate == pytest.approx(rate, rel=1e-9)
    assert np.abs(recording["F"].time - time).max() < 0.0011


def test_real_jitter_and_lost_samples_keep_their_stamps(read):
    rng = np.random.default_rng(0)
    for steps in (rng.integers(9, 12, 500), rng.integers(10, 12, 500), 1 + (rng.random(500) < 0.02)):
        time = np.cumsum(steps) / 1000
        assert read("Time [s],F", *(f"{stamp:.3f},1" for stamp in time))["F"].time.tolist() == time.tolist()


def test_a_clock_in_the_wrong_unit_is_warned_of(read):
    with pytest.warns(UserWarning, match="one sample every"):
        read("Time [s],F", *(f"{n * 10**7},1" for n in range(9)))["F"]


def test_inspect_shows_which_lines_it_took(read, cli, tmp_path):
    read("Rig 4", "", "Time,Fx,Fy", "s,kN,N", ",1,2", *rows())
    said = "It has the names on line 3, the units on line 4, and the data from line 6 on."
    assert said in cli("inspect", tmp_path / "log.txt")[1]
    assert json.loads(cli("inspect", tmp_path / "log.txt", "--json")[1])["layouts"] == [said]


def test_two_separators_that_fit_almost_equally_are_warned_of(read):
    with pytest.warns(UserWarning, match="more than one way.*--separator"):
        read(*(f"{time}\tLap {n}\t{load}" for n, (time, load) in enumerate(zip(TIME, FX, strict=True))))[
            "column 3"
        ]


def workbook(path, size=SIZE, **cells):
    openpyxl = pytest.importorskip("openpyxl")
    sheet = (book := openpyxl.Workbook()).active
    sheet.append(["Time", "F [kN]"])
    for n in range(size):
        sheet.append([datetime.datetime(2024, 5, 6) + datetime.timedelta(seconds=n / 400), FX[n % SIZE]])
    for place, value in cells.items():
        sheet[place].value, sheet[place].font = value, openpyxl.styles.Font(bold=True)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "cells", [{}, {"AV1000000": "checked"}, {"XFD1048576": "x"}, {"BZ1048576": None, "CA1": "note"}]
)
def test_a_workbook_keeps_its_rate_and_a_stray_cell_costs_nothing(tmp_path, cells):
    force = ls.read(workbook(tmp_path / "a.xlsx", **cells))["F"]
    assert force.values.tolist() == FX.tolist() and force.rate == pytest.approx(400)


def test_labels_in_a_first_column_that_the_data_leave_empty(read):
    head = [
        "TraceName,Fx,Fy",
        "BlockSize,60,60",
        "Time,10:00:00,10:00:00",
        "VUnit,kN,N",
        "SampleRate,100,100",
    ]
    assert_right(read(*head, *("," + row for row in rows(timed=False))), ("kN", "N"))
    first, *rest = rows()
    head = ["trace_size,,60,60", "trace_names,,Fx,Fy", "unit,s,kN,N", f"trace_values,{first}"]
    assert_right(read(*head, *("," + row for row in rest)), ("kN", "N"))


def test_keys_with_a_value_for_each_channel(read):
    head = [
        "DM_ChanName=Fx\tFy",
        "DM_AxisUnits.Dim1=s\ts",
        "DM_AxisUnits.Dim2=kN\tN",
        "DM_SampleRate=100\t100",
    ]
    assert_right(read(*head, *rows("\t", timed=False)), ("kN", "N"))


def test_a_rate_that_the_separator_cuts_gives_no_clock(read):
    assert_right(read("Sample rate: 1,000 Hz", "Fx,Fy", *rows(timed=False)), rate=None)
