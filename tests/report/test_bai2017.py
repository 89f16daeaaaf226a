"""The numbers that the prose of the chapter on Bai's paper quotes, and the limits of its example."""

import numpy as np
import pytest

import loadspec as ls
from loadspec import show
from loadspec.examples import truck
from loadspec.papers import Chapter

pytestmark = pytest.mark.slow

ENGINE, GEARBOX = "Engine shaft", "Transmission shaft"


def shares(cases, shaft, margin=3):
    """The rigid case's share of a shaft's and of its gears' damage, and the small cycles' share, in per cent."""
    torques = [drive[f"{shaft} torque"] for drive in cases]
    goodman = ls.MeanStress("goodman", margin * np.abs(torques[2].values).max(), symmetric=True)
    rigid, _, full = (ls.rainflow(torque, "repeat") for torque in torques)
    gears = [ls.revolution_histogram(drive[f"{shaft} torque"], drive[f"{shaft} speed"]) for drive in cases]
    return {
        "shaft": 100 * ls.damage_ratio(goodman.apply(rigid), goodman.apply(full), 5.23),
        "gears": 100 * gears[0].damage(5.23) / gears[2].damage(5.23),
        "small": 100 * ls.damage_ratio(goodman.apply(full[full.amplitude < 1000]), goodman.apply(full), 5.23),
    }


def test_a_brisk_clutch_gives_the_rigid_model_the_largest_peak():
    brisk, slow = truck.three_cases(), truck.three_cases(truck.Choices(closing=3))
    rigid, _, full = (drive[f"{GEARBOX} torque"].values.max() for drive in brisk)
    assert rigid == pytest.approx(full, rel=0.01)
    assert [round(shares(cases, GEARBOX)["shaft"]) for cases in (brisk, slow)] == [60, 11]
    assert round(shares(brisk, GEARBOX)["gears"]) == 76


def test_the_gentle_driver_gives_the_shares_that_the_chapter_quotes():
    gentle = truck.three_cases(truck.Choices(closing=3, pressing=1.5))
    assert round(shares(gentle, GEARBOX)["shaft"]) == 28
    assert all(95 < shares(gentle, shaft)["gears"] < 96 for shaft in (ENGINE, GEARBOX))
    assert [round(shares(gentle, ENGINE, margin)["small"]) for margin in (3, 1.2)] == [6, 65]


def test_the_examples_lifetime_spectrum_keeps_to_what_the_clutch_allows():
    cycles = Chapter("bai2017").usual[f"{ENGINE} torque"].extrapolation.cycles
    assert 6000 < (np.abs(cycles.mean) + cycles.amplitude).max() <= 6500


def test_a_users_limits_replace_those_of_the_example():
    assert [list(load.settings.limits) for load in Chapter("bai2017", limits=[-2e4, 2e4]).loads] == [
        [-2e4, 2e4]
    ] * 2


def test_the_tables_of_shares_are_left_out_without_a_simulation():
    with show.collected() as parts:
        show.bai2017.shares([])
        show.bai2017.cycle_sizes([])
    assert not parts
