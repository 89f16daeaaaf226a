import json

import numpy as np
import pytest

import loadspec as ls
from loadspec.bench.gearbox import gearbox_programme


def test_revolutions_add_up_to_the_integral_of_speed_in_a_real_car(data):
    car = ls.read(data / "formats/car_torque_speed.csv")
    torque, speed = car["Req Torque"], car["RPM"]
    turns = ls.revolution_histogram(torque.values, speed.values, torque.time, gear=car["Gear Position"])
    for by in ((), "speed", "gear", ("gear", "speed")):
        frame = turns.to_frame(by)
        assert frame["revolutions"].sum() == pytest.approx(
            np.trapezoid(speed.values, speed.time) / 60, rel=1e-12
        )
        assert frame["seconds"].sum() == pytest.approx(torque.duration)


def test_flanks_reversing_and_uneven_steps_by_hand():
    # The samples stand for 1, 3, 2.5 and 0.5 s, and so for 10, 30, 5 and 1 revolutions.
    turns = ls.revolution_histogram([100, 200, -50, -1], [600, 600, -120, 120], [0, 2, 6, 7], bins=5)
    frame = turns.to_frame()
    assert len(frame) == 5 and frame.groupby("flank")["revolutions"].sum().to_dict() == {
        "coast": 6,
        "drive": 40,
    }
    assert frame["reverse_revolutions"].sum() == 5
    assert turns.equivalent_torque(3) == pytest.approx(((10 * 100**3 + 30 * 200**3) / 40) ** (1 / 3))


def test_the_gearbox_programme_keeps_each_gears_and_flanks_damage():
    for seed in range(10):
        rng = np.random.default_rng(seed)
        gear = rng.integers(1, 4, 500)
        turns = ls.revolution_histogram(
            rng.normal(50, 90, 500), rng.uniform(0, 3000, 500), np.arange(500), gear=gear
        )
        steps = gearbox_programme(turns, 5, slope=7)
        for flank in ("drive", "coast"):
            own = [s for s in steps if (s["gear"], s["flank"]) == (2, flank)]
            damage = sum(s["hours"] * 60 * s["speed_rpm"] * abs(s["torque"]) ** 7 for s in own)
            assert damage == pytest.approx(turns[gear == 2].damage(7, flank))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2], [1, 2]), "needs the time"),
        (([1, 2], [1, 2], [1, 0]), "steps back"),
        (([1, 2], [1, np.nan], [0, 1]), "NaN"),
        (([1, 2], [1], [0, 1]), "equally long"),
        (([1, 2], ls.Channel("v", "km/h", [1, 2]), [0, 1]), "not a shaft speed"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ls.LoadspecError, match=message):
        ls.revolution_histogram(*arguments)


def test_naming_a_speed_adds_the_gearbox_programme(cli, drive, tmp_path):
    assert (
        cli(
            "compile",
            drive,
            "--channel",
            "Motor Torque",
            "--speed",
            "Motor Speed",
            "--factor",
            10,
            "-o",
            tmp_path,
        )[0]
        == 0
    )
    found = json.loads((tmp_path / "results.json").read_text())["channels"]["Motor Torque"]["revolutions"]
    assert found["total"] == pytest.approx(10 * 59.99 * 3000 / 60) and (tmp_path / "gearbox.csv").exists()
