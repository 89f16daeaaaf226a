import json
from pathlib import Path

import numpy as np
import pytest
from helpers import smooth_noise

from loadspec.study.tasks.compare import read_result


@pytest.fixture
def compiled(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def make(name, scale=1.0, factor=100, header="force [N]", more=()):
        np.savetxt(f"{name}.csv", scale * smooth_noise(8000), header=header, comments="")
        assert (
            cli("compile", f"{name}.csv", "--factor", factor, "--method", "linear", *more, "-o", name)[0] == 0
        )

    make("a")
    return make


def test_a_load_twice_as_large_and_a_tenth_as_long_has_the_closed_form(cli, compiled, tmp_path):
    compiled("b", 2, 10, "<b>Kraft</b> [N]")
    status, printed, _ = cli("compare", "a", "b/results.json")
    found = json.loads((tmp_path / "comparison" / "comparison.json").read_text())["channels"]["force"]
    assert status == 0 and "3.2 times" in printed
    assert found["damage_ratio"] == pytest.approx(2**5 / 10)
    assert found["b"]["records_to_match"] == pytest.approx(100 / 2**5)
    assert found["a"]["lives_to_match"] == pytest.approx(3.2)
    assert [row["damage_ratio"] for row in found["by_slope"]] == pytest.approx([0.8, 3.2, 12.8], rel=0.03)
    assert found["damage_ratio_interval"][0] < 3.2 < found["damage_ratio_interval"][1]
    assert {"largest-amplitude", "names"} <= {finding["kind"] for finding in found["findings"]}
    page = (tmp_path / "comparison" / "index.html").read_text("utf-8")
    assert "<b>Kraft" not in page and "&lt;b&gt;Kraft" in page and "data:image/png" in page


@pytest.mark.parametrize(
    ("other", "arguments", "cause"),
    [
        ({"header": "force [kN]"}, ["b"], "only in one unit"),
        ({"more": ["--slope", 3]}, ["b"], "the same --slope"),
        ({}, ["b.csv"], "not a complete result"),
        ({}, ["nowhere"], "There is no nowhere"),
        ({}, ["b", "--channel", "forse"], "force"),
        ({}, ["b", "-o", "a"], "would replace"),
    ],
)
def test_what_cannot_be_compared_is_refused(cli, compiled, tmp_path, other, arguments, cause):
    compiled("b", **other)
    status, _, errors = cli("compare", "a", *arguments)
    assert status == 1 and cause in errors and (tmp_path / "a" / "results.json").exists()


def test_a_result_of_format_1_still_opens():
    side = read_result(str(Path(__file__).parents[1] / "stored" / "results-1.json"))["Torque"]
    # The stored study's closed form: 600 cycles of amplitude 10 and 800 of 30, at slope 3.
    assert (side.damage, side.cycles[-1], side.max_amplitude) == pytest.approx((6e5 + 2.16e7, 1400, 30))
