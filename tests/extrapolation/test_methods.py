"""What every method promises."""

import numpy as np
import pytest
from helpers import kinds, smooth_noise, tally

import loadspec as ls
from loadspec.base.errors import LoadspecWarning
from loadspec.base.names import METHODS
from loadspec.extrapolation.diagnostics.validation import validate

LOAD = 50 + 10 * smooth_noise(8000)
MEASURED = ls.rainflow(LOAD, "repeat")
FITTED = [method for method in METHODS if method not in ("linear", "auto")]


def test_linear_is_the_record_played_again_and_again():
    life = ls.extrapolate(LOAD, 7, "linear")
    assert tally(life.cycles) == tally(ls.rainflow(np.tile(LOAD, 7), "repeat"))
    checks = validate(life.cycles, MEASURED.scaled(7))
    assert (checks.r_squared, checks.damage_ratio, checks.means.correlation) == pytest.approx((1, 1, 1))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("factor", [0.5, 2.5, 100, 1e6])
def test_the_count_grows_by_the_factor_in_bounded_rows(method, factor):
    life = ls.extrapolate(LOAD, factor, method)
    assert life.cycles.total == pytest.approx(factor * MEASURED.total, rel=1e-2 if method == "pot" else 1e-9)
    assert len(life.cycles) < (400_000 if method == "pot" else 35_000)
    assert 0.7 < life.damage / factor / ls.pseudo_damage(MEASURED) < 1.8
    assert life.max_amplitude == life.cycles.amplitude.max()


@pytest.mark.parametrize("method", FITTED)
def test_a_longer_life_reaches_further_in_single_cycles(method):
    short, long = (ls.extrapolate(LOAD, factor, method) for factor in (100, 1e6))
    assert MEASURED.max_amplitude < short.max_amplitude < long.max_amplitude
    assert np.all(long.cycles.count[np.argsort(-long.cycles.amplitude)[:100]] == 1)


@pytest.mark.parametrize("method", FITTED)
def test_the_seed_decides_the_draw(method):
    first, again, other = (ls.extrapolate(LOAD, 50, method, seed=seed).cycles for seed in (1, 1, 2))
    assert np.array_equal(first.start, again.start) and not np.array_equal(first.start, other.start)


@pytest.mark.parametrize("method", METHODS)
def test_no_cycle_passes_the_limits(method):
    low, high = LOAD.min() - 0.1, LOAD.max()
    cycles = ls.extrapolate(LOAD, 1e4, method, limits=(low, high)).cycles
    assert low <= cycles.extremes[0] and cycles.extremes[1] <= high


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("values", [(LOAD / 8).round(), np.tile([0.0, 3.0], 500)])
def test_quantised_loads_keep_their_damage(method, values):
    life = ls.extrapolate(values, 100, method)
    assert 0.7 < life.damage / ls.extrapolate(values, 100, "linear").damage < 1.8


@pytest.mark.parametrize("method", FITTED)
def test_too_few_cycles_are_said_to_be(method):
    with pytest.raises(ls.LoadspecError, match="too few"):
        ls.extrapolate([0, 5, 1, 4, 0], 100, method)


def test_limits_inside_the_record_are_a_warning_and_limits_beside_it_an_error():
    with pytest.warns(LoadspecWarning, match="beyond the limits"):
        assert "limits-exceeded" in kinds(ls.extrapolate(LOAD, 10, "linear", limits=(None, 60)).findings)
    with pytest.raises(ls.LoadspecError, match="channel's unit"):
        ls.extrapolate(LOAD, 10, limits=(0, 0.1))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"factor": 0}, "factor must be above zero"),
        ({"factor": np.nan}, "factor must be a finite number"),
        ({"method": "adaptive_kde"}, "Did you mean 'adaptive-kde'"),
        ({"limits": (5, 1)}, "limits must be"),
        ({"seed": -1}, "seed must be"),
        ({"method": "kde", "gates": 0.1}, "Did you mean 'gate'"),
        ({"signal": [1, 1]}, "no cycles"),
        ({"signal": [1, np.nan, 3]}, "NaN"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ls.LoadspecError, match=message):
        ls.extrapolate(**{"signal": LOAD, "factor": 10, **arguments})


@pytest.mark.parametrize("method", ["auto", "linear", "kde", "pot"])
def test_multiplying_cycles_is_the_same_as_a_larger_factor(method, tmp_path):
    cycles = ls.rainflow(smooth_noise(6000), "repeat")
    plain = ls.extrapolate(cycles, 1000, method)
    ls.save(tmp_path / "saved.npz", 100 * cycles)
    for weighted, factor in (
        (100 * cycles, 10),
        (cycles / 4, 4000),
        (ls.load(tmp_path / "saved.npz")[:], 10),
    ):
        life = ls.extrapolate(weighted, factor, method)
        assert (life.factor, life.measured.total) == pytest.approx((1000, cycles.total))
        assert life.damage_interval == pytest.approx(plain.damage_interval)
        assert (life.damage, life.max_amplitude) == pytest.approx((plain.damage, plain.max_amplitude))


@pytest.mark.parametrize("method", ["auto", "linear", "kde"])
def test_a_sum_of_multiples_is_a_duty_cycle(method):
    town, track = (ls.rainflow(size * smooth_noise(6000, size), "repeat") for size in (1, 2))
    duty = 80 * town + 5 * track
    life = ls.extrapolate(duty, 10, method)
    assert life.measured.total == town.total + track.total
    assert ls.damage_ratio(life.repeated, duty) == pytest.approx(10)
    assert [part.cycles.total for _, part in life.parts] == pytest.approx(
        [50 * track.total, 800 * town.total], rel=0.001
    )
    assert life.damage_interval == pytest.approx(
        ls.extrapolate(8 * town + track / 2, 100, method).damage_interval
    )


def test_multiples_are_remembered_or_else_a_warning():
    cycles = ls.rainflow(smooth_noise(6000).round(1), "repeat")
    duty = 80 * cycles[::2] + 5 * cycles[1::2]
    for same in (duty.merged(), duty.to(""), ls.MeanStress("goodman", 1e9).apply(duty)):
        life = ls.extrapolate(same, 10)
        assert (life.measured.total, len(life.parts)) == (cycles.total, 2)
        assert ls.damage_ratio(life.repeated, duty) == pytest.approx(10)
    for counted, warned in ((cycles.scaled(80), True), (duty, True), (cycles, False)):
        life = ls.extrapolate(ls.from_to_matrix(counted).to_cycles(), 10)
        assert ("multiplied-cycles" in [own.kind for own in life.findings]) == warned
