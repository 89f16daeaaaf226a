import numpy as np
import pytest
from helpers import kinds, peer_repeated, sign_directions, smooth_noise

import loadspec as ls

ANGLE = np.radians(np.arange(0, 7200.0))


def mixed(size, seed=0, samples=3000):
    noise = np.array([smooth_noise(samples, 100 * seed + n) for n in range(size)])
    return list(np.random.default_rng(seed).normal(size=(size, size)) @ noise)


def test_two_equal_sines_in_phase_and_in_quadrature():
    damage = (
        ls.projections([np.sin(ANGLE), 7 * np.sin(ANGLE)], slope=5).to_frame().set_index("angle")["damage"]
    )
    assert damage[45] == pytest.approx(2**2.5 * damage[0]) == damage.max() and damage[135] == 0
    assert damage[0] == pytest.approx(
        20 * 2**2.5
    )  # twenty cycles, of an amplitude that is √2 standard deviations
    circle = ls.projections([np.sin(ANGLE), np.cos(ANGLE)], slope=5).damage
    assert circle == pytest.approx(circle[0], rel=1e-3)


@pytest.mark.parametrize("size", [1, 2, 3, 4, 6])
def test_the_directions_hold_every_combination_of_signs_and_each_is_counted_right(size):
    channels = mixed(size)
    found = ls.projections(channels, slope=4)
    wanted = [own for own in sign_directions(size) if size <= 3 or np.count_nonzero(own) <= 2]
    assert np.abs(found.directions @ np.transpose(wanted)).max(axis=0) == pytest.approx(1)
    assert np.triu(np.abs(found.directions @ found.directions.T), 1).max() < 0.9999
    scaled = np.array([own / own.std() for own in channels])
    assert found.damage == pytest.approx([peer_repeated(own @ scaled, 4) for own in found.directions])


@pytest.mark.parametrize("size", [3, 6])
def test_the_worst_direction_is_found_between_those_of_the_grid(size):
    for seed in range(3):
        channels = mixed(size, seed)
        found, tries = ls.projections(channels), np.random.default_rng(seed).normal(size=(300, size))
        others = (ls.pseudo_damage(ls.rainflow(found.history(channels, own), "repeat")) for own in tries)
        assert found.damage.max() > 0.97 * max(others)


def test_scales_go_by_position_or_by_name_and_other_channels_keep_them():
    fx, fy = (ls.Channel(name, "kN", values) for name, values in zip(("Fx", "Fy"), mixed(2), strict=True))
    found = ls.projections([fx, fy], scales={"Fy": -2, "Fx": 30})
    assert found.damage[:2] == pytest.approx([peer_repeated(30 * fx.values), peer_repeated(2 * fy.values)])
    assert found.of([2 * fy.to("N"), 2 * fx]).ratios(found) == pytest.approx(32)
    with pytest.raises(ls.LoadspecError, match="same directions"):
        ls.projections([fx, fy]).ratios(found)


def test_channels_on_two_clocks_are_aligned_with_a_finding():
    fast, slow = np.arange(20_001) / 1000, np.arange(5001) / 250
    found = ls.projections(
        [ls.Channel(n, "N", np.sin(2 * np.pi * t), t) for n, t in (("a", fast), ("b", slow))]
    )
    assert found.damage.max() / found.damage[0] == pytest.approx(2**2.5, rel=1e-3) and kinds(
        found.findings
    ) == ["aligned"]


@pytest.mark.parametrize(
    ("channels", "options", "message"),
    [
        ([[0, 1, 0], [0, 1, 0, 1]], {}, "no time base"),
        (
            [ls.Channel(n, "", [0, 1, 0], np.arange(3) + t) for n, t in (("a", 0), ("b", 1))],
            {},
            "share only 50%",
        ),
        ([[0, 1, np.nan], [0, 1, 0]], {}, "NaN"),
        (
            [ls.Channel(n, "", t % 3, t) for n, t in (("a", np.arange(100) / 2), ("b", np.r_[:10, 40:50]))],
            {},
            "has gaps",
        ),
        ([[1, 1], [2, 2]], {}, "ever changes"),
        (np.zeros((100, 3)), {}, "give its columns"),
        ([0, 1, 0], {}, "list of channels"),
        ([[0, 1], [1, 0]], {"scales": [1]}, "for each of"),
    ],
)
def test_what_does_not_go_together_is_refused(channels, options, message):
    with pytest.raises(ls.LoadspecError, match=message):
        ls.projections(channels, **options)
