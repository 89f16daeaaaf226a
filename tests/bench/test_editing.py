import itertools

import numpy as np
import pytest
from helpers import kinds, peer_damage, peer_repeated, record, sign_directions, smooth_noise

import loadspec as ls
from loadspec.bench.joins import Joined
from loadspec.bench.pricing import best_stretches
from loadspec.bench.selection import ranges


def assert_sound(edited, keep, slope, count):
    before, after = (np.array([own.values for own in side]) for side in (edited.original, edited.channels))
    for (start, stop), placed in zip(edited.kept, edited.placed, strict=True):
        assert np.array_equal(after[:, placed : placed + stop - start], before[:, start:stop])
    assert np.all(np.diff(np.ravel(edited.kept)) > 0) and after.shape[1] <= before.shape[1]
    assert np.array_equal(after.min(1), before.min(1)) and np.array_equal(after.max(1), before.max(1))
    assert np.all(np.abs(np.diff(after)).max(1) <= np.abs(np.diff(before)).max(1))
    for weights in sign_directions(len(before)) / before.std(1):
        assert keep - 1e-9 <= count(weights @ after, slope) / count(weights @ before, slope) <= 1 + 1e-9


def test_any_record_keeps_its_damage_its_extremes_and_its_samples():
    for seed in range(25):
        rng = np.random.default_rng(seed)
        size, keep, slope = int(rng.integers(40, 2500)), rng.uniform(0.5, 0.999), rng.uniform(3, 9)
        severity = np.exp(smooth_noise(size + 500, seed, 0.01)[500:] * rng.uniform(0, 1))
        drift = np.linspace(0, rng.choice([0, 20]), size)
        channels = [
            (severity * smooth_noise(size, 10 * seed + n, rng.uniform(0.05, 0.9)) + drift).round(
                rng.integers(1, 4)
            )
            for n in range(rng.integers(1, 4))
        ]
        edited = ls.edit_history(channels, keep, slope)
        assert_sound(edited, keep, slope, peer_damage)
        assert_sound(edited, keep, slope, peer_repeated)
        assert min(stop - start for start, stop in edited.kept) >= 10


@pytest.mark.parametrize(
    ("name", "channels", "plain"),
    [
        ("scooter", ("ax", "ay", "az"), 0.29),
        ("rollator", ("ax", "ay", "az"), 0.35),
        ("husky_surfaces", ("ax", "ay", "az"), 0.08),
        ("mtb_sufni_2022", ("fork", "shock"), 0.22),
        ("hull_section", ("fx", "fy", "fz"), 0.28),
    ],
)
def test_a_real_record_comes_out_a_fifth_shorter_than_by_a_plain_ranking(data, name, channels, plain):
    edited = ls.edit_history(record(data, name, channels)[0], keep_damage=0.95, slope=5)
    assert edited.length_ratio <= 0.8 * plain and "frequency-content" in kinds(edited.findings)
    assert_sound(edited, 0.95, 5, lambda values, slope: ls.pseudo_damage(ls.rainflow(values), slope))


def test_the_stretches_are_the_best_of_all_that_are_possible():
    def worth(keep):
        lengths = np.diff(ranges(keep))
        return gain[keep].sum() - 0.4 * lengths.size if np.all(lengths >= 3) else -np.inf

    for seed in range(10):
        gain = np.random.default_rng(seed).normal(size=10)
        best = max(worth(np.array(keep)) for keep in itertools.product((False, True), repeat=10))
        assert worth(best_stretches(gain, 0.4, 3)) == pytest.approx(best)


def test_a_record_whose_first_sample_ends_a_large_half_cycle_is_still_shortened():
    load = np.concatenate([np.zeros(1000), 5 * np.sin(np.linspace(0, 2 * np.pi, 100)), np.zeros(1000)])
    load[:30] = np.linspace(-3, 0, 30)
    edited = ls.edit_history([load], 0.99)
    assert edited.length_ratio < 0.2
    assert_sound(edited, 0.99, 5, peer_damage)


def test_all_the_damage_takes_all_the_record_and_a_dead_channel_comes_along():
    load = smooth_noise(2000) * np.repeat([0.1, 1], 1000)
    assert ls.edit_history([load], keep_damage=1).kept == [(0, 2000)]
    edited = ls.edit_history([load, np.full(2000, 3.0)])
    assert (
        edited.length_ratio < 0.5
        and set(edited.channels[1].values) == {3.0}
        and "dead" in kinds(edited.findings)
    )


@pytest.mark.parametrize("options", [{"keep_damage": 95}, {"keep_damage": 0}, {"window": -1}])
def test_bad_arguments_are_named(options):
    with pytest.raises(ls.LoadspecError, match=next(iter(options))):
        ls.edit_history([smooth_noise(100)], **options)


@pytest.mark.parametrize("seed", range(8))
def test_any_part_of_a_joined_history_reads_as_in_the_whole(seed):
    rng = np.random.default_rng(seed)
    values, home = rng.normal(size=(2, 200)), rng.normal(size=2)
    ranges = np.sort(rng.choice(201, 2 * rng.integers(1, 9), replace=False)).reshape(-1, 2)
    joined = Joined(values, ranges, np.array([0.3, 0.5]), *[home if seed >> n & 1 else None for n in (0, 1)])
    whole = joined[:, :]
    for place, (start, stop) in zip(joined.placed, ranges, strict=True):
        assert np.array_equal(whole[:, place : place + stop - start], values[:, start:stop])
    assert [np.array_equal(whole[:, end], home) for end in (0, -1)] == [seed & 1 > 0, seed & 2 > 0]
    assert np.array_equal(np.hstack([joined[:, n : n + 7] for n in range(0, whole.shape[1], 7)]), whole)
