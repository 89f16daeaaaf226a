import numpy as np
import pandas as pd
import pytest
from helpers import kinds, smooth_noise

import loadspec as ls
from loadspec.study import run


@pytest.fixture
def table():
    time = np.arange(5000) / 100
    return pd.DataFrame(
        {"Time [s]": time, "F [N]": smooth_noise(5000), "V [m/s]": 5 + np.sin(time), "Mode": "EV"}
    )


@pytest.mark.parametrize("stream", [False, True])
def test_a_dropout_and_a_mode_that_never_comes_are_reported(table, stream):
    table.loc[1000:1999, "V [m/s]"] = np.nan
    load = ls.run_study(table, derived=["P = {F} * {V} * ({Mode} != 'Electric')"], factor=10, stream=stream)[
        "P"
    ]
    warnings = [finding for finding in load.findings if finding.severity == "warning"]
    assert any("'V'" in finding.message for finding in warnings) and "mode-unseen" in kinds(warnings)


def test_a_pattern_passes_over_a_dead_channel_and_a_name_does_not(table):
    table = table.drop(columns="Mode").assign(Spare=0.0)
    result = ls.run_study(table, channels=["*"], factor=10)
    assert "f" in result and "Spare" not in result and "dead-channel" in kinds(result.findings)
    with pytest.raises(ls.LoadspecError, match="dead"):
        ls.run_study(table, channels=["F", "Spare"], factor=10)


@pytest.mark.parametrize("stream", [False, True])
def test_a_pattern_passes_over_text_which_still_serves_a_condition(table, stream):
    table = table.assign(Mode=np.repeat(["EV", "HEV"], 2500))
    conditions = [{"name": "electric", "where": {"Mode": "EV"}, "share": 90}, {"name": "rest", "share": 10}]
    every, named = (
        ls.run_study(table, channels=[asked], conditions=conditions, factor=10, stream=stream)
        for asked in "*F"
    )
    assert every.names == ["F", "V"] and "'Mode' holds text" in every.findings[0].message
    assert every["F"].extrapolation.damage == named["F"].extrapolation.damage
    for asked in (["F", "Mode"], ["M*"]):
        with pytest.raises(ls.LoadspecError, match="holds text"):
            ls.run_study(table, channels=asked, factor=10, stream=stream)


def test_an_empty_study_file_is_called_empty(tmp_path):
    (tmp_path / "study.yml").touch()
    with pytest.raises(ls.LoadspecError, match="is empty"):
        ls.run_study(tmp_path / "study.yml")


def test_the_factor_may_come_after_the_measurement(table):
    later = run.extrapolate(run.measure({"files": [table], "channels": ["F"]}), factor=50)["F"]
    assert (
        later.extrapolation.damage == ls.run_study(table, channels=["F"], factor=50)["F"].extrapolation.damage
    )


def test_the_odd_file_of_a_fleet_is_the_one_skipped(table, tmp_path):
    (folder := tmp_path / "fleet").mkdir()
    for name, unit in zip("abc", ("bar", "N", "kN"), strict=True):
        table[["Time [s]", "F [N]"]].rename(columns={"F [N]": f"F [{unit}]"}).to_csv(
            folder / f"{name}.csv", index=False
        )
    result = ls.run_study(
        {"fleet": {"recordings": [str(folder / "*.csv")], "skip_unreadable": True}},
        channels=["F"],
        factor=10,
        workers=1,
    )
    assert [skipped.recording for skipped in result.skipped] == ["a.csv"]


@pytest.mark.parametrize("source", [None, np.arange(9.0), ls.Channel("F", "N", [0, 1, 0])])
def test_what_is_no_study_is_refused_by_name(source):
    with pytest.raises(ls.LoadspecError, match=r"DataFrame|needs a study"):
        ls.run_study(source)
