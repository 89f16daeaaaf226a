"""The chapter on Ma's paper: its verdicts, its one overall damage ratio, and its account of the gear lives."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from helpers import smooth_noise

import loadspec as ls
from loadspec import show
from loadspec.notebook.level_gears import duties_from_levels
from loadspec.papers import Chapter
from loadspec.papers import ma2022 as printed
from loadspec.report.execute import execute
from loadspec.report.notebooks import notebook_folder
from loadspec.study.settings.gears import GearTrain

TIME = np.arange(20_000) / 500
LEVEL = {"mode": "whole record", "channel": "T", "unit": "Nm", "speed_rpm": 1000}


def train(strong=250, **shared):
    """A pinion and a wheel whose roots fail long before their flanks."""
    gears = [
        {"name": name, "teeth": teeth, "rated_root_torque": root, "rated_pitting_torque": 1e6}
        for name, teeth, root in (("pinion", 20, 100), ("wheel", 50, strong))
    ]
    return {"gears": gears, "shared": shared, "paths": {"all": {"T": ["pinion", "wheel"]}}}


@pytest.fixture(scope="module")
def bumpy(tmp_path_factory):
    """The load, the chapter's text and its results, for a load whose real bumps lie beyond five standard deviations."""
    folder = tmp_path_factory.mktemp("ma")
    load = (smooth_noise(20_000) * np.exp(0.5 * smooth_noise(200, 1).repeat(100))).round(4)
    load = np.convolve(load, np.hanning(5) / 2, "same").round(4)
    np.savetxt(folder / "load.csv", np.c_[TIME, load], "%.4f", ",", header="time [s],F [N]", comments="")
    parameters = {"source": str(folder / "load.csv"), "slope": 7, "draws": 2, "output": str(folder / "out")}
    notebooks = {"ma2022": notebook_folder() / "papers/ma2022.ipynb"}
    cells = execute(notebooks, lambda _: parameters, {}, folder, print)["ma2022"].cells
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    said = "\n".join(output.get("data", {}).get("text/plain", "") for output in outputs)
    return load, said, json.loads((folder / "out/results.json").read_text())["channels"]["F"]


def row(said, start):
    (line,) = (line for line in said.splitlines() if line.startswith(start))
    return line.split(" | ")


@pytest.mark.slow
def test_the_kernels_are_judged_by_themselves_when_the_five_sigma_rule_cancels_them(bumpy):
    _, said, results = bumpy
    assert 1 / 1.5 < results["validation"]["damage_ratio"] < 1.5
    *_, burrs, burrs_verdict = row(said, "The five-sigma rule leaves")
    *_, kernels, kernels_verdict = row(said, "The kernels fit")
    assert float(burrs) < 0.8 and float(kernels) > 1.5
    assert burrs_verdict == kernels_verdict == "not reproduced"
    assert row(said, "Kernels |")[1] == f"× {kernels}"


@pytest.mark.slow
def test_the_page_and_the_results_give_one_overall_ratio(bumpy):
    load, said, results = bumpy
    expected = results["extrapolated"]["damage"] / (2000 * ls.pseudo_damage(ls.rainflow(load, "repeat"), 7))
    stated = set(re.findall(r"([\d.]+) times the damage of the record", said))
    assert stated == {row(said, "Variable mean |")[2]}
    assert float(stated.pop()) == pytest.approx(expected, rel=0.005)
    assert results["validation"]["damage_ratio"] == pytest.approx(expected, rel=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["series", "parallel"])
def test_both_pairs_of_table_3_fail_as_printed_and_would_pass_exchanged(bumpy, mode):
    motor, engine = (
        sum(n * amplitude**5 for amplitude, n in zip(*printed.TABLE_4[f"{mode}, {source}"], strict=True))
        for source in ("motor", "engine")
    )
    in_table_3 = printed.TABLE_3[f"{mode}, motor"][0] / printed.TABLE_3[f"{mode}, engine"][0]
    as_printed, exchanged = (
        np.exp(abs(np.log(motor / engine / ratio))) for ratio in (in_table_3, 1 / in_table_3)
    )
    _, paper, criterion, here, verdict = row(bumpy[1], f"The damage of motor and engine in {mode}")
    assert float(here.replace(",", "")) == pytest.approx(as_printed, rel=0.005)
    assert f"{exchanged:.2f}" in paper and verdict == "not reproduced"
    assert exchanged < float(criterion.split()[-1].rstrip(".")) < as_printed


def test_the_two_copies_of_table_2_agree():
    for part, (mean, sigma, _) in printed.TABLE_2.items():
        _, means, sigmas = printed.TABLE_2_RUNS[part]
        assert (means[0], sigmas[0]) == (mean, sigma)


def test_a_gears_duty_is_that_of_a_calculation_by_hand():
    levels = [LEVEL | {"amplitude": 80, "hours": 1}, LEVEL | {"amplitude": 40, "hours": 3}]
    pinion, wheel = duties_from_levels(GearTrain(**train(500, root_slope=4)), levels)
    equivalent = ((0.8**4 + 3 * 0.4**4) / 4) ** (1 / 4)
    assert (pinion.fails_by, pinion.revolutions, wheel.revolutions) == ("root", 240_000, 96_000)
    assert (pinion.equivalent, pinion.highest) == pytest.approx((equivalent, 0.8))
    assert (wheel.equivalent, wheel.highest) == pytest.approx((equivalent / 2, 0.4))
    assert pinion.damage == pytest.approx(240_000 / 3e6 * equivalent**4)


def gear_page(gears, amplitude):
    """What the chapter says about one level of this amplitude, when the record is a steady 90 Nm; and the routes' ratios."""
    steady = pd.DataFrame({"time [s]": np.arange(3601.0), "T [Nm]": 90.0, "n [rpm]": 1000.0})
    steady.loc[0, "T [Nm]"] = 89
    settings = {"speed": "n", "gear_train": gears, "clean": {"despike": False}}
    chapter = Chapter("ma2022", steady, "T", settings, factor=100)
    levels = [LEVEL | {"amplitude": amplitude, "hours": 100}]
    with show.collected() as parts:
        show.ma2022.gear_lives(chapter, show.ma2022.gear_duties(chapter, levels))
        ratios = show.ma2022.gear_routes(chapter, chapter.gear_damage(levels))
        show.ma2022.torque_durations(chapter, levels)
    return " ".join(parts), ratios


def test_a_life_far_below_the_knee_is_explained_and_not_given_as_a_prediction():
    said, ratios = gear_page(train(1250), 100)
    assert "over 1,000" in said and "below the knee for wheel." in said and "no prediction" in said
    assert "pinion carries 5 times the torque of wheel" in said and "2.5 times as often" in said
    assert list(ratios.values()) == pytest.approx([(100 / 90) ** 8.738] * 2, rel=0.01)


def test_damage_that_only_one_route_finds_is_not_passed_over():
    said, ratios = gear_page(train(1250, rule="original"), 110)
    assert ratios == {"pinion": np.inf} and "The slope" not in said
    claim = show.Claim(
        "The routes agree.", "", "The ratio", show.ma2022.furthest_from_one([1.1, np.inf]), at_most=1.5
    )
    assert claim.holds is False and claim.result


@pytest.mark.parametrize(("ratios", "worst"), [([1.4, 0.6], 0.6), ([0.8, 1.3], 1.3), ([9, 0], 0), ([], None)])
def test_the_worst_ratio_may_lie_on_either_side_of_one(ratios, worst):
    assert show.ma2022.furthest_from_one(ratios) == worst
