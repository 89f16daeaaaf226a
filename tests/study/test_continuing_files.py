"""Files whose clocks continue each other are one recording. All loads are simulated."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from helpers import kinds, smooth_noise

import loadspec as ls
from loadspec.study.sources import source

START = datetime(2024, 3, 1, 23, 59, 30, tzinfo=UTC)
TIME = np.arange(8000) / 100
# The slow part makes the largest cycle span several files.
LOAD = np.round(smooth_noise(8000) * np.linspace(1, 3, 8000) + 6 * np.sin(TIME / 12), 4)
PARTS = np.split(np.arange(8000), [900, 2000, 2100, 5000])


def frame(rows, **more):
    return pd.DataFrame({"Time [s]": TIME[rows], "F [kN]": LOAD[rows], **more})


def dated(rows):
    return pd.DataFrame(
        {"When": pd.Timestamp(START) + pd.to_timedelta(10 * rows, "ms"), "F [kN]": LOAD[rows]}
    )


def write_mdf(rows, path, version):
    from asammdf import MDF, Signal

    with MDF(version=version) as file:
        file.header.start_time = START + timedelta(seconds=TIME[rows[0]])
        file.append([Signal(LOAD[rows], TIME[: rows.size], "kN", "F")])
        file.save(path)


def write_tdms(rows, path):
    from nptdms import ChannelObject, TdmsWriter

    start = np.datetime64("2024-03-01T23:59:30") + np.timedelta64(10 * rows[0], "ms")
    with TdmsWriter(path) as file:
        about = {"unit_string": "kN", "wf_increment": 0.01, "wf_start_time": start}
        file.write_segment([ChannelObject("Log", "F", LOAD[rows], about)])


WRITERS = {
    "seconds.csv": lambda rows, path: frame(rows).to_csv(path, index=False),
    "epoch.csv": lambda rows, path: frame(rows, **{"Time [s]": 1.7e9 + TIME[rows]}).to_csv(path, index=False),
    "dates.csv": lambda rows, path: dated(rows).to_csv(path, index=False, date_format="%Y-%m-%d %H:%M:%S.%f"),
    "dates.parquet": lambda rows, path: dated(rows).to_parquet(path),
    "header.mf4": lambda rows, path: write_mdf(rows, path, "4.10"),
    "header.mdf": lambda rows, path: write_mdf(rows, path, "3.30"),
    "header.tdms": write_tdms,
}


def study(**keys):
    return ls.run_study({"channels": "F", **({} if "target" in keys else {"factor": 1000}), **keys})


def figures(result):
    life = result["F"].extrapolation
    return (
        life.measured.total,
        life.max_amplitude,
        life.damage,
        *life.max_amplitude_interval,
        result["F"].seconds,
    )


def split(folder, kind="seconds.csv"):
    """Write the load as five files, whose names sort in another order than their clocks."""
    paths = [folder / f"{name} {kind}" for name in "caebd"]
    for rows, path in zip(PARTS, paths, strict=True):
        WRITERS[kind](rows, path)
    return list(map(str, paths))


@pytest.mark.parametrize("kind", WRITERS)
def test_they_have_the_life_of_the_whole_however_they_are_read(kind, tmp_path, monkeypatch):
    whole, files = figures(study(files=frame(slice(None)))), sorted(split(tmp_path, kind))
    monkeypatch.setattr(source, "CHUNK", 1500)
    fleet = {"recordings": f"*{kind}", "folder": str(tmp_path)}
    for keys in ({"files": files}, {"files": files, "stream": True}, {"fleet": fleet}, {"fleet": fleet}):
        result = ls.run_study({"channels": "F", "factor": 1000, **keys}, workers=1)
        assert figures(result) == pytest.approx(whole)
        assert [source.label for source in result.inputs] == [f"c {kind} to d {kind}"]
        assert len({file["sha256"] for file in result.to_dict()["provenance"]["inputs"]}) == 5
        assert kinds(result.findings) == ["joined-files"]


@pytest.mark.parametrize(
    ("gap", "recordings"), [(0, 1), (0.04, 1), (0.9, 1), (-0.3, 1), (3, 2), (-10, 2), (-39.99, 2)]
)
def test_only_a_short_gap_or_overlap_joins_two_files(gap, recordings):
    later = frame(slice(4000, None), **{"Time [s]": TIME[4000:] - 0.01 + gap})
    assert len(study(files=[frame(slice(4000)), later], clean={"lowpass": 30}).inputs) == recordings


def test_two_runs_that_were_split_at_the_same_times_are_told_apart_by_name():
    halves = slice(4000), slice(4000, None)
    files = {
        f"{run} {n}": frame(rows, **{"F [kN]": size * LOAD[rows]})
        for run, size in (("dry", 1), ("wet", 2))
        for n, rows in enumerate(halves)
    }
    assert [source.label for source in study(files=files).inputs] == ["dry 0 to dry 1", "wet 0 to wet 1"]
    assert len(study(files=dict(zip("abcd", files.values(), strict=True))).inputs) == 4


def test_other_conditions_and_other_vehicles_stay_apart(tmp_path):
    files = split(tmp_path)
    conditions = [{"name": "town", "files": files[:2]}, {"name": "road", "files": files[2:]}]
    vans = [{"files": file, "vehicle": "one" if n < 3 else "two"} for n, file in enumerate(files)]
    assert [len(source.parts) for source in study(conditions=conditions).inputs] == [2, 3]
    fleet = {"recordings": vans, "folder": str(tmp_path)}
    assert [len(source.parts) for source in study(fleet=fleet).inputs] == [3, 2]


def test_the_distances_of_the_files_add_up(tmp_path):
    files, target = split(tmp_path), {"distance": 30_000}
    assert study(files=files, distance=[1, 2, 3, 4, 5], target=target)["F"].factor == 2000
    fleet = {"recordings": [{"files": "*.csv", "distance": 3}], "folder": str(tmp_path)}
    assert study(fleet=fleet, target=target)["F"].factor == 2000


def test_a_saved_step_knows_all_its_files(tmp_path):
    result = study(files=split(tmp_path), stationary=True)
    ls.save(tmp_path / "step.npz", result)
    assert ls.load(tmp_path / "step.npz").to_dict() == result.to_dict()


@pytest.mark.parametrize("columns", [["Time [s]", "F [kN]"], ["F [kN]"]], ids=["restarted", "no time"])
def test_join_reads_files_in_the_order_of_their_names_whatever_their_clocks(columns, tmp_path, monkeypatch):
    paths = [str(tmp_path / f"log_{number}.csv") for number in range(8, 13)]
    for rows, path in zip(PARTS, paths, strict=True):
        frame(rows, **{"Time [s]": TIME[: rows.size]})[columns].to_csv(path, index=False)
    whole, fleet = study(files=frame(slice(None))[columns]), {"recordings": "*.csv", "folder": str(tmp_path)}
    assert len(study(files=paths).inputs) == 5
    monkeypatch.setattr(source, "CHUNK", 1500)
    for keys in ({"files": sorted(paths)}, {"files": paths, "stream": True}, {"fleet": fleet}):
        result = ls.run_study({"channels": "F", "factor": 1000, "join": True, **keys}, workers=1)
        assert figures(result) == pytest.approx(figures(whole))
        assert "as --join asks" in result.findings[0].message


def test_join_refuses_files_in_different_units(tmp_path):
    first, second, *_ = split(tmp_path)
    frame(PARTS[1]).rename(columns={"F [kN]": "F [N]"}).to_csv(second, index=False)
    with pytest.raises(ls.LoadspecError, match=r"c seconds.csv cannot continue a seconds.csv"):
        study(files=[first, second], join=True)


def test_join_keeps_the_order_that_the_clocks_give(tmp_path):
    files = split(tmp_path)
    assert figures(study(files=files, join=True)) == figures(study(files=files))


def test_files_at_very_different_rates_are_never_joined(tmp_path):
    paths = [str(tmp_path / name) for name in ("1.csv", "2.csv")]
    frame(slice(4000)).to_csv(paths[0], index=False)
    frame(slice(4000, None, 10)).to_csv(paths[1], index=False)
    assert study(files=paths)["F"].seconds == pytest.approx(39.99 + 39.9)
    with pytest.raises(ls.LoadspecError, match="sample rates differ"):
        study(files=paths, join=True)


def test_files_of_one_length_that_stay_apart_get_a_hint_and_every_command_can_join_them(cli, tmp_path):
    paths = [str(tmp_path / f"{number}.csv") for number in range(3)]
    for rows, path in zip(np.split(np.arange(8000), [3000, 6000]), paths, strict=True):
        frame(rows, **{"Time [s]": TIME[: rows.size]}).to_csv(path, index=False)
    assert kinds(study(files=paths).findings) == ["separate-files"]
    assert cli("init", *paths, "--factor", 1000, "--join", "-o", tmp_path / "study.yml")[0] == 0
    assert len(ls.run_study(tmp_path / "study.yml").inputs) == 1
    assert cli("edit", *paths, "--join", "--no-report", "-o", tmp_path / "out")[0] == 0
