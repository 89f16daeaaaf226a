"""Logs of simulated rigs that play drive files. Each log is built here, so its faults and its repeats are known."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import kinds
from scipy import signal
from sequences import by_peer, table_of

import loadspec as ls
from loadspec.bench.verification.played import PlayedHistory
from loadspec.bench.verification.result import NotThisTest
from loadspec.io import rig_logs

NAMES, RATE = ["Fx", "Fy"], 100


def rough(seed, samples, size):
    """Two simulated forces with power up to half the sample rate, which partly move together. They begin and end at rest."""
    own = np.random.default_rng(seed).normal(size=(2, samples))
    return size * (own + 0.5 * own[0]) * signal.windows.tukey(samples, 20 / samples)


ROAD = rough(1, 1500, 1.0)
ROAD[0, 700] = 9.0  # This lone peak is the largest load of the test.
FILES = {
    "road": ROAD,
    "track": rough(2, 256, 0.5),
    "kerb": np.pad(rough(3, 60, 0.8), ((0, 0), (0, 196))),
    "parked": np.zeros((2, 256)),
}
ORDER = [("road", 4), ("track", 2), ("road", 3), ("kerb", 1), ("parked", 3)] * 3 + [("road", 2)]


def play(order=ORDER, **replaced):
    return np.hstack([np.tile((FILES | replaced)[name], repeats) for name, repeats in order])


WHOLE = play()
TIME = np.arange(WHOLE.shape[1])
TEST = PlayedHistory(
    [
        [ls.Channel(name, "N", own, TIME[: own.size] / RATE) for name, own in zip(NAMES, file, strict=True)]
        for file in FILES.values()
    ],
    tuple((list(FILES).index(name), repeats) for name, repeats in ORDER),
    np.ones(2),
    np.array([[1, 0], [0, 1], [0.6, 0.8], [0.6, -0.8]]),
    5.0,
    list(FILES),
)


def checked(values, rate=RATE):
    return ls.verify(TEST, table_of(values, rate, NAMES))


def sampled(values, step, lag=0.0):
    return np.array(
        [np.interp(np.arange(lag, own.size - 1, step), np.arange(own.size), own) for own in values]
    )


def noisy(values, size):
    return values + size * np.random.default_rng(0).normal(size=values.shape)


def held(values, at, samples=6000):
    return np.insert(values, [at] * samples, values[:, at : at + 1], axis=1)


def repeats_of(check):
    return {row["file"]: row["repeats"] for row in check.files}


def damage(values):
    return min(by_peer(row @ values, 5) / by_peer(row @ WHOLE, 5) for row in TEST.directions)


RIGHT = {
    "a faster logger": (sampled(WHOLE, 1 / 2.048), 204.8),
    "a late logger at twice the rate": (sampled(WHOLE, 0.5, 0.3), 2 * RATE),
    "band-limited playback": (signal.resample_poly(WHOLE, 3, 1, axis=1), 3 * RATE),
    "a clock that is off": (sampled(WHOLE, 1.005), RATE),
    "noise": (noisy(WHOLE, 0.03), RATE),
}


@pytest.mark.parametrize("name", RIGHT)
def test_the_logger_does_not_change_the_verdict(name):
    values, rate = RIGHT[name]
    check = checked(values, rate)
    assert check.verdict == "pass" and check.damage_ratio == pytest.approx(1, abs=0.01)
    assert repeats_of(check) == pytest.approx({"road": 23, "track": 6, "kerb": 3, "parked": 9}, abs=0.05)
    for gain, kind in ((0.96, "too-low"), (1.04, "too-high")):
        wrong = checked(gain * values, rate)
        assert kind in kinds(wrong.reasons) and wrong.damage_ratio == pytest.approx(gain**5, abs=0.015)


@pytest.mark.parametrize("at", [3333, 11_040, 11_500])
def test_a_pause_in_a_file_or_beside_a_standstill_is_measured(at):
    check = checked(noisy(held(WHOLE, at), 0.005))
    assert check.verdict == "pass" and check.blocks_done == pytest.approx(41, abs=0.05)
    assert [pause["seconds"] for pause in check.pauses] == pytest.approx([60], abs=0.5)


@pytest.mark.parametrize(("skipped", "due"), [("kerb", 3), ("track", 6), ("parked", 9)])
def test_a_skipped_file_is_named(skipped, due):
    check = checked(play([row for row in ORDER if row[0] != skipped]))
    assert kinds(check.reasons) == ["blocks-skipped"]
    assert f"0 of {due} repeats of {skipped}" in check.reasons[0].message
    assert check.blocks_done == pytest.approx(41 - due, abs=0.05) and check.blocks_remaining == due


@pytest.mark.parametrize("gain", [0, 0.5])
def test_a_file_of_little_damage_must_be_played_at_its_size(gain):
    values = play(kerb=gain * FILES["kerb"])
    check = checked(values)
    assert damage(values) > 0.99 and check.verdict == "fail" and "kerb" in check.reasons[0].message


def test_the_order_of_the_files_counts_but_a_restart_does_not():
    assert kinds(checked(play(sorted(ORDER, key=lambda row: row[0] != "track"))).reasons) == ["wrong-order"]
    again = np.hstack([WHOLE[:, :4000], np.zeros((2, 900)), WHOLE[:, 1500:]])
    check = checked(again)
    assert check.verdict == "pass" and kinds(check.notes) == ["further-repeats"]
    assert check.damage_ratio == pytest.approx(damage(again), abs=0.01)


def test_further_repeats_fail_only_if_they_change_the_mix():
    severe = replace(TEST, files=[*TEST.files[:2], [4 * own for own in TEST.files[2]], TEST.files[3]])
    whole = play(kerb=4 * FILES["kerb"])
    twice = ls.verify(severe, table_of(np.tile(whole, 2), RATE, NAMES))
    assert twice.verdict == "pass" and kinds(twice.notes) == ["further-repeats"]
    more = play([(name, 3 if name == "kerb" else n) for name, n in ORDER], kerb=4 * FILES["kerb"])
    assert by_peer(more[1], 5) / by_peer(whole[1], 5) > 1.3
    assert kinds(ls.verify(severe, table_of(more, RATE, NAMES)).reasons) == ["too-high"]


def test_a_log_that_stops_early_says_where_to_go_on():
    values = play([*ORDER[:7], ("road", 1)])
    check = checked(values)
    # The ramp from zero load is the first row of sequence.csv.
    assert check.verdict == "incomplete" and "repeat 2 in row 9 " in check.reasons[0].message
    assert check.blocks_remaining == 21 and check.damage_ratio == pytest.approx(damage(values), abs=0.01)


CAUSES = {
    "channels-swapped": (WHOLE[::-1], RATE, "Fx shows the load of Fy"),
    "sign-reversed": (WHOLE * [[1], [-1]], RATE, "reversed in Fy"),
    "channel-delayed": (np.array([WHOLE[0], np.roll(WHOLE[1], 2)]), RATE, "20 ms"),
    "wrong-speed": (WHOLE, 1.25 * RATE, "25% too fast"),
    "mean-off": (WHOLE + np.array([[0], [0.5]]), RATE, "0.5 N too high in Fy"),
    "overload": (np.where(abs(TIME - 20_000.5) < 1, [[20.0], [0.0]], WHOLE), RATE, "Fx reached 20 N"),
}


@pytest.mark.parametrize("kind", CAUSES)
def test_the_first_reason_is_the_cause(kind):
    values, rate, words = CAUSES[kind]
    check = checked(values, rate)
    assert check.verdict == "fail" and check.reasons[0].kind == kind and words in check.reasons[0].message
    assert check.damage_ratio == pytest.approx(damage(values), rel=0.02)


def test_a_sharp_peak_of_the_drive_is_no_spike():
    check = checked(WHOLE * [[1.06], [1]])
    assert not check.notes and check.rows[0]["damage_ratio"] == pytest.approx(1.06**5, rel=0.002)
    spiked = checked(np.where(TIME == 5000, [[40.0], [np.nan]], WHOLE))
    assert spiked.verdict == "pass" and kinds(spiked.notes) == ["false-samples"]


def test_lost_peaks_are_not_excused_if_the_rig_filters_or_the_logger_is_too_slow():
    # Without the rounding, the peer loses turning points where the filter's decay underflows.
    filtered = signal.lfilter([0.8], [1, -0.2], WHOLE).round(9)
    check = checked(filtered)
    assert "too-low" in kinds(check.reasons) and check.damage_ratio == pytest.approx(
        damage(filtered), abs=0.01
    )
    assert kinds(checked(sampled(WHOLE, 1.6), RATE / 1.6).reasons) == ["log-too-sparse"]


def test_a_rig_that_averages_two_samples_does_not_pass():
    averaged = signal.lfilter([0.8, 0.2], [1], WHOLE)
    check = checked(averaged)
    assert check.verdict == "incomplete" and kinds(check.reasons) == ["log-too-sparse"]
    assert check.damage_ratio == pytest.approx(damage(averaged), abs=0.01)
    for step in (0.995, 0.49):
        assert checked(sampled(averaged, step), RATE / step).verdict == "fail"


def test_a_log_that_cannot_be_followed_is_checked_by_its_time():
    # A file that is played backward has the same cycles, but no correlation with the drive.
    values = play(**{name: own[:, ::-1] for name, own in FILES.items()})
    check = checked(values)
    assert check.verdict == "pass" and kinds(check.notes) == ["not-followed"] and not check.files
    assert kinds(checked(0.95 * values).reasons) == ["too-low"]
    with pytest.raises(NotThisTest):
        checked(0 * values)


def test_a_log_in_several_files_and_small_pieces_gives_the_same_result(tmp_path, monkeypatch):
    values = noisy(held(play(ORDER[:3] + ORDER[4:]), 9000), 0.01)
    for number, part in enumerate(np.hsplit(values, [777, 12_000])):
        table_of(part, RATE, NAMES).to_parquet(tmp_path / f"log{number}.parquet")
    monkeypatch.setattr(rig_logs, "CHUNK", 1000)
    check = ls.verify(TEST, tmp_path / "log*.parquet")
    assert kinds(check.reasons) == ["blocks-skipped"] and repeats_of(check)["kerb"] == pytest.approx(
        2, abs=0.02
    )
    assert check.damage_ratio == pytest.approx(checked(values).damage_ratio)
