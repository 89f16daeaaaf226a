"""The manual's recipes, each of which asserts that it matches its program, on real trips; and the equivalent load."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import peer_repeated, smooth_noise

import loadspec as ls

PAGE = (Path(__file__).parents[1] / "book/manual/other_programs.md").read_text("utf-8")


@pytest.mark.parametrize("recipe", re.findall("```python\n(.*?)```", PAGE, re.S), ids=range(4))
def test_a_recipe_holds_on_a_real_trip(recipe, trip, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ls.write("drive.csv", ls.clean(trip[1]).renamed("Motor Torque"))
    names = {}
    exec(recipe, names)
    assert names["ours"] == pytest.approx(names["theirs"], rel=0.01)


def test_the_equivalent_load_at_a_frequency_and_at_a_number_of_cycles(cli, drive, tmp_path):
    damage = 2**4 * peer_repeated(ls.read(drive)["Force"].values, 4)
    job = (
        "compile",
        drive,
        "--channel",
        "Force",
        "--factor",
        50,
        "--slope",
        4,
        "--method",
        "linear",
        "-o",
        tmp_path / "o",
    )
    for option, cycles in (
        (("--equivalent-frequency", 2), 2 * 50 * 59.99),
        (("--equivalent-cycles", 1e4), 1e4),
    ):
        assert cli(*job, *option)[0] == 0
        life = json.loads((tmp_path / "o/results.json").read_text())["channels"]["Force"]["life"]
        assert life["equivalent_cycles"] == pytest.approx(cycles, rel=1e-3)
        expected = pytest.approx((50 * damage / cycles) ** (1 / 4), rel=1e-3)
        assert life["equivalent_range"] == 2 * life["equivalent_amplitude"] == expected
        assert life["record_equivalent_range"] == expected
    assert "not both" in cli(*job, "--equivalent-frequency", 1, "--equivalent-cycles", 5)[2]


def test_a_life_in_kilometres_lasts_as_long_as_its_conditions_take():
    town, road = (pd.DataFrame({"time [s]": np.arange(3601), "F [N]": smooth_noise(3601, n)}) for n in (0, 1))
    conditions = [
        {"name": "town", "share": 30, "files": [town], "distance": 20},
        {"name": "road", "share": 70, "files": [road], "distance": 100},
    ]
    study = {"conditions": conditions, "target": {"distance": 1000}, "equivalent": {"frequency": 1}}
    assert ls.run_study(study)["F"].life.equivalent_cycles == pytest.approx(3600 * (300 / 20 + 700 / 100))


def test_a_frequency_needs_a_time_base():
    with pytest.raises(ls.LoadspecError, match="no time base"):
        ls.run_study(pd.DataFrame({"F": smooth_noise(500)}), factor=10, equivalent={"frequency": 1})
