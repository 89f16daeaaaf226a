import numpy as np
import pytest
from scipy import linalg

import loadspec as ls
from loadspec.driveline.torsion import critical_speeds, modes
from loadspec.examples import truck
from loadspec.examples.printed import bai2017 as printed


def table_1_errors(times):
    return np.array(
        [
            ls.natural_frequencies([printed.J1, printed.J2, j3, j4], [printed.K1, printed.K2, times * k3])
            - expected
            for j3, j4, k3, expected in printed.TABLE_1.values()
        ]
    )


def test_table_1_follows_only_with_k3_doubled():
    assert table_1_errors(2).size == 24 and np.abs(table_1_errors(2)).max() < 0.1
    assert table_1_errors(1)[0] + printed.TABLE_1[1][3] == pytest.approx([1.74, 12.53, 42.27], abs=0.005)
    assert np.all(np.abs(table_1_errors(1)).max(1) > 0.1)


def test_the_trucks_parts_referred_through_its_ratios_give_table_1():
    for gear, (*_, expected) in printed.TABLE_1.items():
        # One set of physical parts cannot match the rounding of J3 in every row.
        assert truck.DRIVELINE.modes(gear).frequencies == pytest.approx(expected, abs=0.15)


def test_random_chains_agree_with_the_generalised_eigenproblem():
    for seed in range(20):
        rng = np.random.default_rng(seed)
        inertias = rng.lognormal(0, 2, seed + 2)
        springs, twist = rng.lognormal(8, 2, seed + 1), np.diff(np.eye(seed + 2), axis=0)
        stiffness, found = twist.T @ (springs[:, None] * twist), modes(inertias, springs)
        squares = (2 * np.pi * found.frequencies) ** 2
        assert squares == pytest.approx(linalg.eigvalsh(stiffness, np.diag(inertias))[1:], rel=1e-5)
        assert found.shapes @ stiffness == pytest.approx(
            squares[:, None] * found.shapes * inertias, abs=1e-6 * springs.max()
        )


def test_critical_speeds_and_bad_chains():
    assert [c["speed_rpm"] for c in critical_speeds([10, 40], [1, 4], (500, 2000))] == [600, 600]
    for inertias, springs in (([1, 1], [1, 1]), ([1, 0], [1]), ([1, 1], [-1])):
        with pytest.raises(ls.LoadspecError):
            ls.natural_frequencies(inertias, springs)
