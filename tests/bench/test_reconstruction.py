import numpy as np
import pytest
from helpers import kinds, smooth_noise, tally, tied_signal

import loadspec as ls
from loadspec.base.errors import LoadspecWarning
from loadspec.bench.reconstruction import random_drive
from loadspec.counting.cycles import superpose
from loadspec.counting.matrices import from_to_matrix
from loadspec.counting.rebinning import rebin
from loadspec.counting.turning import turning_points


@pytest.mark.filterwarnings("error::loadspec.base.errors.LoadspecWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("residue", ["repeat", "half"])
def test_a_reconstruction_counts_back_exactly(residue):
    for seed in range(300):
        cycles = ls.rainflow(tied_signal(seed) if seed % 3 else smooth_noise(seed + 2, seed), residue)
        points = ls.reconstruct(cycles, seed)
        assert tally(ls.rainflow(points, residue), 15) == tally(cycles, 15)
        assert np.array_equal(turning_points(points), points)


def test_directions_are_kept_and_the_order_is_random():
    cycles = ls.rainflow(smooth_noise(20_000), "repeat")
    first, again, other = (ls.reconstruct(cycles, seed) for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)
    assert sorted(ls.rainflow(first, "repeat").start) == sorted(cycles.start)
    quarters = [ls.pseudo_damage(ls.rainflow(part), 3) for part in np.array_split(first, 4)]
    assert max(quarters) < 1.5 * min(quarters)


def test_cycles_that_cannot_nest_are_joined_and_it_is_said():
    cycles = ls.Cycles([0, 10], [2, 12], [3, 4])
    with pytest.warns(LoadspecWarning, match="one from 0 to 12 was added"):
        points = ls.reconstruct(cycles)
    assert tally(ls.rainflow(points, "repeat")) == tally(superpose([cycles, ls.Cycles([0], [12], [1])]))


@pytest.mark.filterwarnings("ignore::loadspec.base.errors.LoadspecWarning")
def test_matrices_and_extrapolations_keep_their_damage():
    life = ls.extrapolate(smooth_noise(5000), 333.3, "kde").cycles
    points = ls.reconstruct(life)
    assert ls.pseudo_damage(ls.rainflow(points, "repeat")) == pytest.approx(ls.pseudo_damage(life), rel=0.005)
    assert kinds(points.findings) == ["rounding", "joined"]
    matrix = from_to_matrix(ls.rainflow(smooth_noise(5000), "repeat"), 32)
    expected = matrix.to_cycles()
    assert tally(ls.rainflow(ls.reconstruct(matrix), "repeat")) == tally(expected[expected.range > 0])
    with pytest.raises(ls.LoadspecError, match="too long, because the limit"):
        ls.reconstruct(life.scaled(1e6))


def test_shortening_keeps_just_the_share_asked_for():
    cycles = ls.rainflow(smooth_noise(20_000), "repeat")
    for keep in (0.5, 0.9, 0.99, 1):
        short = ls.shorten(cycles, keep)
        assert keep <= ls.pseudo_damage(short.cycles) / ls.pseudo_damage(cycles) < keep + 0.005
        assert short.time_saved == 1 - len(short.cycles) / len(cycles)


def test_thinning_keeps_count_damage_and_the_largest():
    cycles = ls.rainflow(np.random.default_rng(0).normal(size=300_000))
    few = rebin(cycles, 30_000)
    assert len(few) <= 30_000 and few.total == cycles.total
    assert np.array_equal(np.sort(few.range)[-4000:], np.sort(cycles.range)[-4000:])
    for slope in (3, 5, 12):
        assert ls.pseudo_damage(few, slope) == pytest.approx(ls.pseudo_damage(cycles, slope), rel=2e-4)


def test_a_random_drive_says_that_it_makes_up_for_the_joining_cycle():
    cycles = ls.Cycles.from_amplitudes([10, 10], [-2, 2], [25, 25])
    drive = random_drive(cycles, frequency=5)
    (joined,) = (finding for finding in drive.findings if finding.kind == "joined")
    assert "makes up for" in joined.message and "adds" not in joined.message
    played = ls.damage_ratio(ls.rainflow(drive.channel, "repeat") * drive.repeats, cycles)
    assert played == pytest.approx(1, abs=0.015) and drive.damage_ratio == pytest.approx(played)
    assert joined.damage_ratio == pytest.approx(played)
