import numpy as np
import pytest
from scipy.special import gamma

import loadspec as ls
from loadspec.fatigue.mean_stress import MeanStress


def test_pseudo_damage_of_rayleigh_amplitudes_has_its_closed_form():
    amplitudes = np.sqrt(-2 * np.log((np.arange(200_000) + 0.5) / 200_000))
    damage = ls.pseudo_damage(ls.Cycles.from_amplitudes(amplitudes), 5)
    assert damage / amplitudes.size == pytest.approx(2**2.5 * gamma(3.5), rel=1e-3)


def test_equivalent_amplitude_by_hand():
    assert ls.equivalent_amplitude([1, 2], [8, 1], slope=3) == pytest.approx((16 / 9) ** (1 / 3))
    assert ls.equivalent_amplitude([1, 2], [8, 1], slope=3, cycles=2) == pytest.approx(2)
    assert ls.equivalent_amplitude([1e80], [1], slope=7) == 1e80


@pytest.mark.parametrize(("rule", "below"), [("original", 0), ("elementary", 2**-5), ("haibach", 2**-9)])
def test_miner_rules_by_hand(rule, below):
    cycles = ls.Cycles.from_amplitudes([200, 50, 0], count=[1000, 1e6, 5])
    assert ls.SNCurve(5, 100, 1e6, rule).damage(cycles) == pytest.approx(1000 * 32 / 1e6 + below)


def test_a_load_under_the_knee_lasts_for_ever_by_the_original_rule():
    assert ls.SNCurve(5, 100, rule="original").life(ls.Cycles.from_amplitudes([99])) == np.inf


@pytest.mark.parametrize(
    ("correction", "mean", "expected"),
    [
        (MeanStress("goodman", 400), 100, 400 / 3),
        (MeanStress("goodman", 400), -100, 100),
        (MeanStress("goodman", 400, symmetric=True), -100, 400 / 3),
        (MeanStress("gerber", 400), 200, 400 / 3),
        (MeanStress("swt"), 300, 200),
        (MeanStress("swt"), -150, 0),
    ],
)
def test_mean_stress_by_hand(correction, mean, expected):
    assert correction.apply(ls.Cycles.from_amplitudes([100], mean)).amplitude == pytest.approx([expected])


def test_fkm_agrees_with_pylife_up_to_r_of_a_half_and_is_flat_beyond():
    from pylife.strength.meanstress import fkm_goodman

    mean = np.linspace(-290, 290, 30)
    amplitude, fkm = np.full(30, 100.0), MeanStress("fkm", sensitivity=0.3)
    assert fkm.amplitude(amplitude, mean) == pytest.approx(fkm_goodman(amplitude, mean, 0.3, 0.1, -1))
    assert fkm.amplitude(amplitude[:2], np.array([300.0, 900])) == pytest.approx([100 * 1.3**2 / 1.1] * 2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: MeanStress("goodman"), "needs the ultimate"),
        (lambda: MeanStress("goodman", 5).apply(ls.Cycles([4], [8], [1])), "reaches the ultimate"),
        (lambda: ls.pseudo_damage([1, 2, 3]), "Expected counted cycles"),
        (lambda: ls.pseudo_damage(ls.rainflow([0, 1e100])), "overflows"),
        (lambda: ls.pseudo_damage(ls.rainflow([0, 1]), slope=-5), "slope must be above zero"),
        (lambda: ls.equivalent_amplitude([1, 2], [1]), "must be equally long"),
        (lambda: ls.equivalent_amplitude([1], [0]), "no cycles"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ls.LoadspecError, match=message):
        call()
