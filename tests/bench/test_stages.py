import json

import numpy as np
import pytest
from helpers import kinds

import loadspec as ls
from loadspec.bench.stages import Stage, StagedSpectrum
from loadspec.examples.printed import yang2023 as printed
from loadspec.extrapolation.methods.peaks.pareto import Pareto


def test_yang_tables_9_to_11_follow_from_table_8():
    spectrum = printed.staged_spectrum()
    extended = spectrum.extended(1e6)
    assert spectrum.count.sum() == 55
    for stage in extended.stages:
        assert stage.cycles.count == pytest.approx(printed.TABLE_9[stage.name], abs=0.6)
    assert extended.amplitude == pytest.approx([a for a, _ in printed.TABLE_10.values()], abs=3e-5)
    faster = extended.accelerated(
        round(printed.STRENGTH_RATIO * printed.SCATTER + 1e-9, 1), printed.EXTREMES, permitted=15
    )
    assert faster.load == pytest.approx(list(printed.TABLE_11.values()), abs=1e-4)
    assert 1e6 / faster.count.sum() == pytest.approx(17.8, abs=0.05)
    assert kinds(faster.findings) == ["acceleration", "beyond-measured", "beyond-permitted"]
    assert "so it goes above the highest measured load" in faster.findings[1].message
    assert kinds(extended.accelerated(1.1, printed.EXTREMES).findings) == ["acceleration"]


def test_yang_table_8_has_equal_eighths():
    for _, levels, _ in printed.TABLE_8.values():
        assert np.array(levels) / levels[-1] == pytest.approx(np.arange(1, 9) / 8, abs=0.003)


@pytest.mark.parametrize(("tail", "best"), [("upper", 10.9), ("lower", 8.8)])
def test_yang_thresholds_gains_and_constants(tail, best):
    grades = dict(zip(*printed.TABLE_3[tail], strict=True))
    genetic, gain = printed.TABLE_5[tail]
    _, scale, shape = printed.TABLE_6[tail]
    assert max(grades, key=grades.get) == best
    assert 100 * (genetic / grades[best] - 1) == pytest.approx(gain, abs=0.005)
    assert (-1 / shape, 1 / scale, -1 / shape - 1) == pytest.approx(printed.CONSTANTS[tail], abs=5e-5)


def test_yang_irregular_fit_ends_at_the_sample_minimum():
    threshold, scale, shape = printed.TABLE_4["lower"]
    assert threshold - Pareto(shape, scale / 100).end_point == pytest.approx(printed.EXTREMES[0], abs=1e-3)


def test_a_study_exports_staged_and_random_signals_with_the_lifes_damage(cli, drive, tmp_path):
    (tmp_path / "study.yml").write_text(
        """
files: drive.csv
channels: Motor Torque
factor: 300
method: linear
programme: {keep_damage: 0.98}
drive: {formats: dac, order: random}
staged:
  stages: [{name: entry, windows: [0, 15]}, {name: push, windows: [15, 50], where: {Force: {above: 0}}}]
  acceleration: 1.3
"""
    )
    assert cli("compile", tmp_path / "study.yml", "-o", tmp_path / "o")[0] == 0
    channel = json.loads((tmp_path / "o" / "results.json").read_text())["channels"]["Motor Torque"]
    assert [stage["stage"] for stage in channel["staged"]["stages"]] == [
        "entry",
        "push",
        "other",
        "between stages",
    ]
    for key, share in (("staged_drive", 1), ("drive", 0.98)):
        signal = ls.read(tmp_path / "o" / channel[key]["files"][0])["Motor Torque"]
        damage = channel[key]["repeats"] * ls.pseudo_damage(ls.rainflow(signal, "repeat"))
        assert damage == pytest.approx(share * channel["extrapolated"]["damage"], rel=0.01)


def test_levels_stay_within_the_loads_of_their_stage():
    # The mean is far below the middle, so the largest level about it would go below zero.
    load = np.r_[np.tile([0.0, 1], 50), 10, 0]
    stage = Stage("pull", ls.rainflow(load, "repeat"), load.mean())
    (levelled,) = StagedSpectrum([stage]).on_levels().stages
    assert levelled.cycles.extremes == pytest.approx((0, 10)) and levelled.mean == load.mean()
