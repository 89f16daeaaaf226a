import numpy as np
import pytest
from scipy.integrate import solve_ivp

import loadspec as ls
from loadspec.driveline.driver import Driver
from loadspec.driveline.parts import Driveline, Engine, Shaft, Vehicle
from loadspec.driveline.simulation import RPM, TICK, Command, Dashboard, simulate
from loadspec.examples import truck

PAIR = Driveline((2.0, 3.0), (Shaft("S", 12_000, 6),))
REDUCED = 2 * 3 / 5
NATURAL, ZETA = np.sqrt(12_000 / REDUCED), 6 / (2 * np.sqrt(12_000 * REDUCED))


def steady(torque=0.0, harmonics=()):
    return Engine((0, 3000), ((torque, torque),) * 2, harmonics)


def hands_off(seen):
    return Command()


def test_free_vibration_decays_as_the_closed_form():
    torque = simulate(PAIR, steady(), hands_off, 1, twists=0.01)["S torque"]
    root = NATURAL * (-ZETA + 1j * np.sqrt(1 - ZETA**2))
    twist = 0.01 * (1 + 1j * root.real / root.imag) * np.exp(root * torque.time)
    assert torque.values == pytest.approx(((12_000 + 6 * root) * twist).real, abs=1e-4)


@pytest.mark.parametrize("angular", [40, NATURAL, 250])
def test_forced_vibration_has_the_closed_form_amplitude(angular):
    engine = steady(harmonics=[(angular / 200, 1.0, 0.3)])
    values = simulate(PAIR, engine, hands_off, 6, speeds=200 * RPM)["S torque"].values[-2000:]
    expected = abs((12_000 + 6j * angular) / (12_000 + 6j * angular - REDUCED * angular**2)) * 3 / 5
    assert np.ptp(values) / 2 == pytest.approx(expected, rel=2e-3)


def test_a_geared_chain_on_the_road_agrees_with_solve_ivp():
    car = Driveline((0.3, 0.1, 120.0), (Shaft("A", 900, 0.5), Shaft("B", 9000, 40, ratio=6)))
    engine = Engine((0, 6000), ((0, -60), (220, 100)), [(2, 90, 0.5)])
    drive = simulate(
        car, engine, lambda seen: Command(throttle=0.5), 2, Vehicle(1300, 0.3, grade=0.02), speeds=1500
    )

    def rates(t, y):
        angles, (w0, w1, w2) = y[:3], y[3:]
        a = 900 * (angles[0] - angles[1]) + 0.5 * (w0 - w1)
        b = 9000 * (angles[1] / 6 - angles[2]) + 40 * (w1 / 6 - w2)
        motor = 110 - 90 * w0 * RPM / 6000 + 90 * np.sin(2 * angles[0] + 0.5)
        road = 1300 * 9.81 * (0.012 * np.cos(0.02) + np.sin(0.02)) + 0.7 / 21.15 * (3.6 * 0.3 * w2) ** 2
        return [w0, w1, w2, (motor - a) / 0.3, (a - b / 6) / 0.1, (b - 0.3 * road) / 120]

    start = [0, 0, 0, 1500 / RPM, 1500 / RPM, 250 / RPM]
    y = solve_ivp(rates, (0, 2), start, "DOP853", drive["B torque"].time, rtol=1e-11, atol=1e-11).y
    assert drive["B torque"].values == pytest.approx(
        9000 * (y[1] / 6 - y[2]) + 40 * (y[4] / 6 - y[5]), abs=1e-3
    )
    assert drive["Vehicle speed"].values == pytest.approx(3.6 * 0.3 * y[5])


def test_an_engagement_loses_the_textbook_energy_and_locks_on_time():
    pair = Driveline((2.0, 3.0), (Shaft("Clutch", capacity=120),))
    drive = simulate(pair, steady(), hands_off, 2, speeds=(100 * RPM, 0))
    assert (
        drive.energy["slip"] == pytest.approx(REDUCED * 100**2 / 2) == pytest.approx(-drive.energy["stored"])
    )
    torque = drive["Clutch torque"]
    assert torque.time[np.argmax(torque.values < 120)] == pytest.approx(REDUCED * 100 / 120, abs=5e-4)
    assert drive["Engine speed"].values[-1] == pytest.approx(40 * RPM)


def test_a_clutch_breaks_away_at_its_holding_torque():
    pair, ramp = (
        Driveline((2.0, 3.0), (Shaft("Clutch", capacity=100, holding=1.2),)),
        Engine((0, 1e4), ((0, 0), (400, 400))),
    )
    torque = simulate(pair, ramp, lambda seen: Command(throttle=seen.time), 1)["Clutch torque"].values
    assert torque.max() == pytest.approx(120, abs=0.1) and torque[-1] == pytest.approx(100)


@pytest.fixture(scope="module")
def drives():
    return [truck.drive(minutes=2, substeps=substeps) for substeps in (1, 2)]


def test_energy_balances_through_starts_and_shifts(drives):
    energy = dict(drives[0].energy)
    work = energy.pop("engine")
    assert abs(work - sum(energy.values())) < 0.01 * energy["slip"] < 0.001 * work
    assert np.count_nonzero(np.diff(drives[0]["Gear"].values)) > 8


@pytest.mark.parametrize("shaft", ["Engine shaft", "Transmission shaft"])
def test_halving_the_step_moves_the_damage_by_under_a_per_cent(drives, shaft):
    coarse, fine = (ls.pseudo_damage(ls.rainflow(drive[f"{shaft} torque"]), 5.23) for drive in drives)
    assert coarse == pytest.approx(fine, rel=0.01)


def test_a_shift_with_the_clutch_closed_is_refused():
    with pytest.raises(ls.LoadspecError, match="clutch closed"):
        simulate(
            truck.DRIVELINE, truck.ENGINE, lambda seen: Command(gear=1 + (seen.time > 0.1)), 1, speeds=900
        )


@pytest.mark.parametrize(("pressing", "seconds"), [(None, 0.2), (1.5, 1.5)])
def test_the_driver_presses_the_throttle_in_the_given_time(pressing, seconds):
    driver = Driver((0, 9), (90, 90), pressing=pressing)
    throttle = [driver(Dashboard(TICK * i, 1500, 1500, 30, True)).throttle for i in range(100)]
    assert throttle == pytest.approx(np.minimum(TICK * np.arange(1, 101) / seconds, 1))


def test_a_dropped_clutch_loads_the_shafts_only_up_to_the_examples_limits():
    rough = truck.Choices(closing=0.02, pressing=0.02)
    drive = truck.drive(minutes=5, rate=2000, substeps=1, choices=rough)
    largest = {name: np.abs(drive[f"{name} torque"].values).max() for name in ("Clutch", *truck.LIMITS)}
    assert largest["Clutch"] <= 6000 < largest["Engine shaft"]
    assert all(largest[shaft] < limit for shaft, limit in truck.LIMITS.items())


def test_the_engine_shaft_exceeds_the_clutch_by_what_accelerates_the_inertias_between():
    drive = truck.drive(minutes=0.5)
    between = {"Engine shaft": 1.5, "Coupling": 1.309, "Damper": 1.8}
    momentum = sum(inertia * drive[f"{shaft} speed"].values / RPM for shaft, inertia in between.items())
    excess = drive["Engine shaft torque"].values - drive["Clutch torque"].values
    assert np.percentile(np.abs(excess - np.gradient(momentum, 1 / 4000))[1:-1], 99) < 0.01 * excess.max()


def test_the_long_steps_of_the_three_cases_keep_the_damage():
    for case, quick in zip(truck.CASES, truck.three_cases(minutes=1), strict=True):
        exact = truck.drive(case, minutes=1)
        for name in ("Engine shaft torque", "Transmission shaft torque"):
            ratio = ls.damage_ratio(ls.rainflow(quick[name]), ls.rainflow(exact[name]), 5.23)
            assert ratio == pytest.approx(1, abs=0.02)


def test_a_choice_that_is_not_positive_is_refused():
    with pytest.raises(ls.LoadspecError, match="closing"):
        truck.Choices(closing=0)
