import numpy as np
import pytest
from helpers import kinds, smooth_noise, tally

import loadspec as ls
from loadspec.base.errors import SettingError, SignalError, UnitError

TIME = np.arange(5.0)
TORQUE = ls.Channel("Torque", "Nm", [100, 200, -300, 400, 0], TIME)


@pytest.mark.parametrize(
    "formula",
    ["2 * x", "x * np.float64(2)", "np.float64(2) * x", "x / 4 + 5", "5 - x", "-x", "abs(x)", "x - TIME"],
)
def test_numbers_act_as_on_an_array_and_keep_the_unit(formula):
    channel, array = (eval(formula, globals(), {"x": x}) for x in (TORQUE, TORQUE.values))
    assert (channel.name, channel.unit) == ("Torque", "Nm")
    assert np.array_equal(channel.values, array) and channel.time is TORQUE.time


def test_numpy_still_takes_a_channel_for_an_array():
    total = np.ones(5)
    alias = total
    total += TORQUE
    assert total is alias and type(TIME * TORQUE) is type(np.sqrt(abs(TORQUE))) is np.ndarray
    assert (np.max(TORQUE), np.mean(TORQUE), np.ptp(TORQUE), np.std(TORQUE)) == (
        400,
        80,
        700,
        TORQUE.values.std(),
    )


def test_units_convert_and_multiply():
    assert (TORQUE + TORQUE.to("kNm")).values == pytest.approx(2 * TORQUE.values)
    speed = ls.Channel("Speed", "rpm", [3000, 3000], [0, 4])
    assert (TORQUE * speed).to("kW").values == pytest.approx(TORQUE.values * 3000 / 9549.297)
    arm = ls.Channel("Arm", "mm", np.full(5, 250))
    assert (TORQUE / arm).to("N").values == pytest.approx(4 * TORQUE.values)
    assert ((arm**2).to("m²").values[0], (1 / arm).to("1/m").values[0]) == pytest.approx((0.0625, 4))


def test_the_slower_channel_goes_onto_the_faster_and_a_gear_is_held():
    slow, gear = ls.Channel("T", "Nm", [0, 4], [0, 4]), ls.Channel("Gear", "", [1, 2], [0, 2.5], held=True)
    assert (slow + TORQUE).values.tolist() == (TORQUE.values + TIME).tolist()
    assert (gear * TORQUE).values.tolist() == [100, 200, -300, 800, 0]


@pytest.mark.parametrize(
    ("wrong", "error", "cause"),
    [
        (lambda: TORQUE + TORQUE.renamed("F", "N"), UnitError, "cannot be converted"),
        (lambda: TORQUE.renamed("T", "").to("Nm"), UnitError, "no unit"),
        (lambda: TORQUE + np.ones(3), SignalError, "equally long"),
        (lambda: TORQUE + ls.Channel("T", "Nm", [0, np.nan, 1], [0, 2, 4]), SignalError, "NaN"),
        (lambda: TORQUE + ls.Channel("T", "Nm", [0, 1], [10, 11]), SignalError, "no samples"),
        (lambda: TORQUE.between(7, 9), SignalError, "from 0 to 4 s"),
        (lambda: 2 * ls.Channel("Mode", "", [0], labels=("EV",)), SignalError, "text"),
        (lambda: TORQUE * "2", TypeError, "multiply"),
        (lambda: ls.rainflow(TORQUE) + ls.rainflow(TORQUE.renamed("F", "N")), UnitError, "converted"),
        (lambda: -1 * ls.rainflow(TORQUE), SignalError, "negative"),
        (lambda: ls.time_at_level(TORQUE, [0, 100]), SettingError, "-300 to 400"),
    ],
)
def test_what_has_no_meaning_is_refused(wrong, error, cause):
    with pytest.raises(error, match=cause):
        wrong()


def test_cutting_by_time_and_by_flags():
    assert TORQUE.between(1, 3).values.tolist() == [200, -300, 400]
    assert TORQUE.between(end=0.5).time.tolist() == [0]
    assert TORQUE[TORQUE > 150].time.tolist() == [1, 3] and TORQUE[-2] == 400
    assert TORQUE[TIME % 2 == 0].rate == 0.5


@pytest.mark.parametrize("seed", range(5))
def test_cycles_add_as_records_that_follow_each_other(seed):
    lap = np.r_[9, smooth_noise(300, seed)]
    once, thrice = (ls.rainflow(np.tile(lap, times), "repeat") for times in (1, 3))
    for same in (2 * once + once, np.float64(3) * once, sum([once] * 3), 6 * once / 2):
        assert tally(same) == tally(thrice)


def test_cycles_in_another_unit_are_converted_first():
    cycles = ls.rainflow(TORQUE)
    assert ls.pseudo_damage(cycles + cycles.to("kNm")) == pytest.approx(2 * ls.pseudo_damage(cycles))
    assert ls.damage_ratio(cycles.to("kNm"), cycles) == pytest.approx(1)


def test_time_at_level_of_a_sine_follows_the_arcsine_law():
    time = np.arange(100_000) / 1000
    edges = np.linspace(-1, 1, 11)
    found = ls.time_at_level(ls.Channel("F", "N", np.sin(2 * np.pi * 0.37 * time), time), edges)
    assert found.seconds == pytest.approx(100 * np.diff(np.arcsin(edges)) / np.pi, rel=0.002)


def test_a_filter_says_what_it_did_to_the_damage():
    time = np.arange(20_000) / 100
    force = ls.Channel("F", "N", np.cos(2 * np.pi * time), time)
    halved = ls.lowpass(force, 1, slope=3)
    assert kinds(halved.findings) == ["lowpass"] and halved.findings[0].damage_ratio == pytest.approx(
        1 / 8, rel=0.02
    )


def test_equality_gives_flags_for_numbers_and_words():
    gear = ls.Channel("Gear", "", [1, 3, 3, 1, 3], TIME)
    mode = ls.Channel("Mode", "", [0, 1, 0, 0, 1], TIME, labels=("EV", "Hybrid"))
    assert (TORQUE * (gear == 3)).values.tolist() == [0, 200, -300, 0, 0]
    assert TORQUE[gear != 3].values.tolist() == [100, 400]
    assert TORQUE[(mode == "ev") & ~(gear == 3)].values.tolist() == [100, 400]
    assert TORQUE[mode != "EV"].values.tolist() == [200, 0]
    assert gear in [TORQUE, None, gear] and len({gear, TORQUE, gear}) == 2


def test_flags_pick_by_time_from_a_channel_with_another_rate():
    gear = ls.Channel("Gear", "", [1, 2], [0, 2.5], held=True)
    assert TORQUE[gear > 1].values.tolist() == [400, 0]
    assert TORQUE[(gear == 1) & (TORQUE > 0)].values.tolist() == [100, 200]
    later = ls.Channel("Gear", "", [1, 1, 2, 2, 2], TIME - 1, held=True)
    assert TORQUE[later > 1].time.tolist() == [1, 2, 3, 4]
    flags = TORQUE > 0
    flags &= TORQUE < 300
    assert (flags.sum(), flags.any(), TORQUE.values[flags].tolist()) == (2, True, [100, 200])


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        (lambda: TORQUE * (TORQUE == -TORQUE), "single True or False"),
        (lambda: TORQUE[TORQUE == -TORQUE], "single True or False"),
        (lambda: TORQUE[1.0:3.0], "between"),
        (lambda: TORQUE[np.ones(3, bool)], "equally long"),
        (lambda: TORQUE[ls.Channel("v", "", [0, 1], [10, 11]) > 0], "no samples"),
    ],
)
def test_an_index_that_cannot_be_meant_is_refused(wrong, cause):
    with pytest.raises(SignalError, match=cause):
        wrong()


def test_pythagoras_holds_in_any_units():
    along, across = ls.Channel("F", "kN", [3.0]), ls.Channel("f", "N", [4000.0])
    assert np.hypot(along, across) == pytest.approx([5]) and np.maximum(along, across) == pytest.approx([4])
    assert ((along**2 + 16) ** 0.5).to("kN").values == pytest.approx([5])
    assert ((along**2 + across**2) ** 0.5).to("kN").values == pytest.approx([5])


def test_resampling_says_when_it_fills_a_gap():
    force = ls.Channel("F", "N", smooth_noise(900), np.r_[0:400, 700:1200] / 10)
    assert "filled-gaps" in kinds(ls.resample(force, 20).findings)
    assert "filled-gaps" not in kinds(ls.resample(force[:400], 20).findings)


SPEED, PEDAL = ls.Channel("n", "rpm", np.full(5, 3000), TIME), ls.Channel("Pedal", "%", np.full(5, 50), TIME)


@pytest.mark.parametrize(
    "habit",
    [
        "T * n / 9550",
        "T / 9550 * n",
        "T * (n / 9549)",
        "T * n * 2 * np.pi / 60",
        "2 * np.pi * n / 60 * T",
        "T * n / 1000",
        "ls.clean(T * n) / 9550",
        "T * pedal / 100",
        "9550 / n * (T * n).to('kW')",
        "(T * n + T * n) / 9550",
        "T * (n * 2 * np.pi / 60) ** 2",
        "T * (pedal / 100 + 1)",
        "T * (0.01 * pedal)",
    ],
)
def test_a_conversion_by_habit_is_not_made_a_second_time(habit):
    with pytest.raises(UnitError, match="be applied twice"):
        eval(habit, globals(), {"T": TORQUE, "n": SPEED, "pedal": PEDAL})


def test_other_factors_of_a_product_are_taken_as_they_are():
    kilowatts = TORQUE.values * 3000 / 9549.297
    assert (9.665 * TORQUE * SPEED * 0.97).to("kW").values == pytest.approx(9.665 * 0.97 * kilowatts)
    assert ((TORQUE * SPEED).to("kW") / 1000).values == pytest.approx(kilowatts / 1000)
    assert (TORQUE * (SPEED / 60).to("rpm")).to("kW").values == pytest.approx(kilowatts / 60)
    assert (PEDAL / 100).values == pytest.approx(0.5)
    assert ((TORQUE * 9.55) * (SPEED / 9.55)).to("kW").values == pytest.approx(kilowatts)
    mass, speed, radius = (ls.Channel("x", *own) for own in (("kg", [1000]), ("km/h", [72]), ("m", [50])))
    assert (mass * speed**2 / radius).to("N").values == pytest.approx([8000])


@pytest.mark.parametrize("period", [4, 30, 700])
def test_what_flags_leave_out_has_no_time_and_no_revolutions(period):
    time = np.arange(14_000) / 100
    torque = ls.Channel("T", "Nm", 100 + smooth_noise(time.size), time)
    gear = ls.Channel("Gear", "", np.arange(time.size) // period % 4, time, held=True)
    second = torque[gear == 2]
    same = (
        torque[gear > 0][gear == 2],
        torque.part(gear == 2),
        torque[list(gear == 2)],
        ls.lowpass(2 * second, 5),
    )
    for picked in (second, *same):
        assert picked.duration == pytest.approx(35, rel=0.01)
        assert ls.revolution_histogram(picked, 600).total == pytest.approx(35 * 10, rel=0.01)
        assert ls.time_at_level(picked).seconds.sum() == pytest.approx(35, rel=0.01)
    for finer in (ls.upsample(second, 400), ls.resample(second, 400)):
        assert 0.99 * 350 < ls.revolution_histogram(finer, 600).total < 350
    for wrong in (lambda: second + torque[gear != 2], lambda: torque[second > 0]):
        with pytest.raises(SignalError, match="has no samples for"):
            wrong()
    step = ls.Step("clean", torque.to_frame(), target={"hours": 35})
    assert step.hand_on([second])["T"].factor == pytest.approx(3600, rel=0.01)
    assert np.array_equal((torque + torque[gear == 2]).values, 2 * torque[gear == 2].values)
