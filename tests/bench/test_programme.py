import numpy as np
import pytest
from helpers import kinds, smooth_noise, tied_signal

import loadspec as ls
from loadspec.fatigue.mean_stress import MeanStress

LIFE = ls.extrapolate(100 + 30 * smooth_noise(8000), 1000, "kde").cycles


def test_a_small_case_by_hand():
    spectrum = ls.Cycles.from_amplitudes([10, 8, 5, 2], [0, 0, 3, -3], [100, 1000, 400, 6250])
    frame = ls.block_programme(spectrum, [1, 0.5], slope=3, repeats=1, frequency=2).to_frame()
    assert frame["cycles"].tolist() == [100 + 512, 400 + 400]
    assert frame["mean"].tolist() == pytest.approx([0, 0])
    assert frame["hours"].sum() == pytest.approx(1412 / 2 / 3600)


def test_level_spacings():
    def ratios(*arguments, **options):
        return ls.block_programme(LIFE, *arguments, **options).amplitude / LIFE.max_amplitude

    assert ratios() == pytest.approx([1, 0.95, 0.85, 0.725, 0.575, 0.425, 0.275, 0.125])
    assert ratios(4, spacing="equal") == pytest.approx([1, 0.75, 0.5, 0.25])
    assert ratios([0.3, 1, 0.6]) == pytest.approx([1, 0.6, 0.3])


def test_any_spectrum_keeps_its_damage_in_whole_cycles_within_its_extremes():
    for seed in range(400):
        rng = np.random.default_rng(seed)
        spectrum = ls.rainflow(np.r_[9, tied_signal(seed)]).scaled(10 ** rng.uniform(-1, 7))
        levels, slope = int(rng.integers(1, 20)), rng.uniform(2, 14)
        programme = ls.block_programme(spectrum, levels, slope, resolution="auto" if seed % 3 else None)
        frame = programme.to_frame()
        assert frame["cycles"].dtype.kind == "i" and frame["cycles"].min() >= 1
        assert (len(frame) < levels) == ("empty-levels" in kinds(programme.findings))
        damage = (frame["cycles"] * frame["amplitude"] ** slope).sum()
        assert damage == pytest.approx(ls.pseudo_damage(spectrum, slope), rel=0.0051)
        low, high = spectrum.extremes
        assert frame["minimum"].min() >= low - 1e-9 and frame["maximum"].max() <= high + 1e-9


def test_a_level_that_the_spectrum_leaves_empty_gets_a_cycle_if_the_others_can_spare_it():
    def cycles(small):
        spectrum = ls.Cycles.from_amplitudes([10, 5], count=[1, small])
        return ls.block_programme(spectrum, [1, 0.9, 0.5, 0.2], slope=3, repeats=1).count.tolist()

    assert cycles(10_000) == [1, 1, 10_000 - round(0.9**3 / 0.5**3)]
    assert cycles(8) == [1, 8]


def test_loads_are_whole_steps_and_the_cycles_make_up_for_it():
    for resolution, step in (("auto", 0.1), (2.5, 2.5)):
        frame = ls.block_programme(LIFE, resolution=resolution).to_frame()
        loads = frame[["amplitude", "mean", "minimum", "maximum"]].to_numpy()
        assert (
            loads / step == pytest.approx(np.round(loads / step))
            and max(len(str(x)) for x in loads.flat) <= 5
        )
        assert (frame["cycles"] * frame["amplitude"] ** 5).sum() == pytest.approx(
            ls.pseudo_damage(LIFE), rel=0.005
        )


def test_a_block_goes_low_high_low_and_holds_every_cycle():
    programme = ls.block_programme(LIFE)
    rows, cycles = np.array(programme.steps()).T
    top = rows.argmin()
    assert np.all(np.diff(rows[: top + 1]) < 0) and np.all(np.diff(rows[top:]) > 0)
    assert np.bincount(rows, cycles).tolist() == programme.cycles_per_block.tolist()
    assert programme.repeats > 1


def test_with_a_correction_it_is_the_corrected_damage_that_is_kept():
    goodman = MeanStress("goodman", 400)
    test = ls.block_programme(LIFE, mean_stress=goodman).cycles
    assert ls.pseudo_damage(goodman.apply(test)) == pytest.approx(
        ls.pseudo_damage(goodman.apply(LIFE)), rel=0.005
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"levels": 0}, "levels"),
        ({"levels": [1, 1]}, "levels"),
        ({"resolution": 50}, "too coarse"),
        ({"repeats": 10**6}, "whole cycles"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ls.LoadspecError, match=message):
        ls.block_programme(LIFE, **options)
