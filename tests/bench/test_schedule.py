import itertools

import numpy as np
import pytest
from helpers import kinds, peer_repeated, record, sign_directions, smooth_noise

import loadspec as ls

WAVE = np.tile([0.0, 1, 0, -1], 25)


def laps_joined(tracks, repeats):
    return np.hstack([np.tile(tracks[name], laps) for name, laps in repeats.items()])


def test_a_planted_mix_of_real_surfaces_is_matched_in_no_more_than_its_own_time(data):
    channels, found = record(data, "rollator", ("ax", "ay", "az"))
    pieces = np.split(np.array([own.values for own in channels]), found["starts"][1:], axis=1)
    tracks = dict(zip(map(str, found["labels"]), pieces, strict=True))
    target = laps_joined(tracks, dict(zip(tracks, (3, 0, 2, 1, 4), strict=True)))
    schedule = ls.optimise_schedule(target, tracks, factor=2, slope=5, ratios=(0.9, 1.25))
    driven = laps_joined(tracks, schedule.repeats)
    assert schedule.matched and driven.shape[1] <= 2 * target.shape[1]
    for weights in sign_directions(3) / target.std(1):
        assert 0.9 <= peer_repeated(weights @ driven) / (2 * peer_repeated(weights @ target)) <= 1.25


def test_no_other_whole_laps_are_quicker():
    for seed in range(4):
        rng = np.random.default_rng(seed)
        tracks = {
            name: rng.uniform(0.6, 1.4, (2, 1)) * [smooth_noise(size, size + n) for n in range(2)]
            for name, size in zip("abc", rng.integers(600, 1200, 3).tolist(), strict=True)
        }
        target = laps_joined(tracks, {"a": 2, "b": 3, "c": 1})
        schedule = ls.optimise_schedule(target, tracks, ratios=(0.8, 1.3))
        reference, length = ls.projections(target), laps_joined(tracks, schedule.repeats).shape[1]
        assert reference.of(laps_joined(tracks, schedule.repeats)).ratios(reference) == pytest.approx(
            schedule.damage_ratios
        )
        supply = np.array([reference.of(own).ratios(reference) for own in tracks.values()])
        laps = np.array(list(itertools.product(range(12), repeat=3)))
        fitting = laps[np.all((laps @ supply >= 0.82) & (laps @ supply <= 1.27), axis=1)]
        assert schedule.matched and length <= (fitting @ [own.shape[1] for own in tracks.values()]).min()


def test_bands_keep_small_cycles_from_standing_in_for_large_ones():
    target = np.concatenate([np.tile(WAVE, 32), 2 * WAVE])
    tracks = {"ripple": [np.tile([1.0, -1], 500)], "bumps": [np.append(2 * WAVE, np.zeros(2000))]}
    assert ls.optimise_schedule([target], tracks, 100).repeats == {"ripple": 288, "bumps": 0}
    assert ls.optimise_schedule([target], tracks, 100, bands=2).repeats == {"ripple": 144, "bumps": 90}


def test_laps_keep_their_bounds_and_a_huge_life_is_no_harder():
    tracks = {"smooth": [WAVE], "rough": [2 * WAVE]}
    assert ls.optimise_schedule([WAVE], tracks, 1000, laps={"rough": (None, 20)}).repeats["rough"] == 20
    assert ls.optimise_schedule([WAVE], tracks, 1000, laps={"smooth": (500, None)}).repeats["smooth"] >= 500
    assert ls.optimise_schedule([WAVE], tracks, 3.2e9).repeats["rough"] == pytest.approx(9e7, rel=1e-5)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"factor": 10}, "Only fractions of laps"),
        ({"factor": 3200, "laps": {"rough": (0, 5)}}, "laps were not limited"),
    ],
)
def test_the_nearest_schedule_says_why_none_fits(options, cause):
    schedule = ls.optimise_schedule([WAVE], {"rough": [2 * WAVE]}, **options)
    assert (
        not schedule.matched
        and cause in schedule.findings[0].message
        and "unsupplied" not in kinds(schedule.findings)
    )
    assert schedule.repeats["rough"] == (5 if "laps" in options else 1)


def test_what_no_track_supplies_is_named_and_the_rest_is_matched():
    fx, fy = smooth_noise(3000, 1), smooth_noise(3000, 2)
    schedule = ls.optimise_schedule({"Fx": fx, "Fy": fy}, {"straight": {"Fy": 0 * fy, "Fx": fx}}, 100)
    (lacking,) = (own.message for own in schedule.findings if own.kind == "unsupplied")
    assert (
        lacking.startswith("No mix of the tracks does enough damage in Fy (0)")
        and 0.9 <= schedule.damage_ratios[0] <= 1.6
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tracks": {}}, "one lap's channels"),
        ({"tracks": {"a": [WAVE, WAVE]}}, "Track 'a': The channels are"),
        ({"ratios": (1.25, 0.9)}, "ratios"),
        ({"laps": {"b": (0, 1)}}, "no track 'b'"),
        ({"laps": {"a": (5, 2)}}, "most laps"),
        ({"bands": 0}, "bands"),
        ({"factor": 1e12}, "would need over"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ls.LoadspecError, match=message):
        ls.optimise_schedule(**{"target": [WAVE], "tracks": {"a": [WAVE]}} | options)


def test_bands_hold_for_a_target_of_one_amplitude():
    tracks = {"ripple": [0.7 * np.tile([1.0, -1], 500)], "bumps": [np.append(WAVE, np.zeros(2000))]}
    assert ls.optimise_schedule([WAVE], tracks, 1000).repeats["bumps"] == 0
    assert ls.optimise_schedule([WAVE], tracks, 1000, bands=3).repeats == {"ripple": 0, "bumps": 900}


def test_a_band_that_cannot_be_matched_is_named():
    schedule = ls.optimise_schedule(
        [np.append(np.tile(WAVE, 32), 2 * WAVE)], {"ripple": [WAVE]}, 100, bands=2
    )
    assert (
        not schedule.matched
        and "No mix of the tracks does enough damage in load in band 2 of 2 (0)"
        in schedule.findings[1].message
    )


def test_as_many_rounds_as_it_allows_stay_within_the_bounds():
    tracks = {"empty": np.array([WAVE]), "laden": np.array([WAVE + 4])}
    schedule = ls.optimise_schedule([WAVE], tracks, 200, laps={"empty": (90, None), "laden": (90, None)})

    def ratio(rounds):
        parts = zip(
            *(np.array_split(np.arange(laps), rounds) for laps in schedule.repeats.values()), strict=True
        )
        driven = np.hstack(
            [laps_joined(tracks, dict(zip(tracks, map(len, own), strict=True))) for own in parts]
        )
        return peer_repeated(driven[0]) / (200 * peer_repeated(WAVE))

    assert ratio(schedule.rounds) <= 1.25 * 1.01 < ratio(schedule.rounds + 1)


def test_a_channel_that_the_target_never_moves_is_named_and_bounds_nothing():
    schedule = ls.optimise_schedule({"Fx": WAVE, "Fy": 0 * WAVE}, {"a": {"Fx": WAVE, "Fy": 1e-3 * WAVE}}, 100)
    assert schedule.repeats == {"a": 90} and "idle-direction" in kinds(schedule.findings)
