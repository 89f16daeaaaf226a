"""The verdict on simulated logs of a shaker."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from helpers import kinds
from oscillators import channel, gaussian

import loadspec as ls
from loadspec import examples
from loadspec.base.errors import LoadspecError

RATE, SECONDS = 160, 900
pytestmark = pytest.mark.filterwarnings("ignore::loadspec.base.errors.LoadspecWarning")


@cache
def specified():
    spectra = ls.response_spectra(examples.accelerations("cobbles")[2], np.geomspace(10, 50, 24))
    return ls.shaker_test(spectra, 1000, SECONDS / 3600, breakpoints=8)


def log(seed=0, seconds=SECONDS, psd=None):
    return gaussian(specified().frequency, specified().psd if psd is None else psd, seconds, RATE, seed)


def check(values, unit="m/s2", **options):
    return ls.verify(specified(), channel(values, RATE, unit), **options)


@pytest.mark.parametrize("seed", range(6))
def test_a_right_test_passes_despite_gravity_noise_ramps_and_a_pause(seed):
    rng, rest, ramp = (
        np.random.default_rng(seed),
        np.zeros(40 * RATE),
        log(99, 3) * np.linspace(0, 1, 3 * RATE),
    )
    first, second = np.split(log(seed), [rng.integers(100, 800) * RATE])
    values = np.r_[rest, ramp, first, ramp[::-1], rest, ramp, second, rest]
    found = check(1 + (values + 0.03 * first.std() * rng.normal(size=values.size)) / 9.80665, "g")
    assert found.verdict == "pass" and found.hours_done == pytest.approx(0.25, rel=0.01)
    assert [round(pause["seconds"] / 10) for pause in found.pauses] == [4]
    assert found.rms == pytest.approx(specified().rms, rel=0.015)


def notched():
    psd = specified().psd * np.where(specified().frequency > 35, 0.4, 1)
    return log(psd=psd)


FAULTS = {
    "low": (lambda: 0.94 * log(), "too-low"),
    "half": (lambda: 0.5 * log(), "too-low"),
    "high": (lambda: 1.07 * log(), "too-high"),
    "sagging": (lambda: log() * np.where(np.arange(SECONDS * RATE) > 0.9 * SECONDS * RATE, 0.85, 1), "drift"),
    "a band too low": (notched, "too-low"),
    "a sine of the same RMS": (
        lambda: 2**0.5 * specified().rms * np.sin(0.6 * np.arange(SECONDS * RATE)),
        "too-low",
    ),
    "knock": (
        lambda: log() + np.pad(60 * specified().rms * np.hanning(5), (5000, SECONDS * RATE - 5005)),
        "overload",
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_fails_with_its_reason(fault):
    found = check(FAULTS[fault][0]())
    assert found.verdict == "fail" and FAULTS[fault][1] in kinds(found.reasons)


def test_the_damage_ratio_follows_the_slope_and_the_tolerance_is_honoured():
    right, low = check(log()), check(0.94 * log(), tolerance=0.1)
    assert low.damage_ratio == pytest.approx(0.94**8 * right.damage_ratio) and low.verdict == "pass"
    assert low.life_damage_ratio < 1 < right.life_damage_ratio and "more as specified" in low.totals["Damage"]


def test_half_a_test_is_incomplete_until_the_second_file_comes(tmp_path):
    for seed in (1, 2):
        table = pd.DataFrame({"time [s]": np.arange(450 * RATE) / RATE, "Control [m/s2]": log(seed, 450)})
        table.loc[500:503, "Control [m/s2]"] = np.nan
        table.to_parquet(tmp_path / f"{seed}.parquet")
    half = ls.verify(specified(), tmp_path / "1.parquet")
    assert half.verdict == "incomplete" and "Still to run: 7.5 min" in half.reasons[0].message
    assert ls.verify(specified(), [tmp_path / "1.parquet", tmp_path / "2.parquet"]).verdict == "pass"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: check(log(), "g"), "does not belong to this test: its RMS in the test's band is 9.8"),
        (lambda: check(np.zeros(9000)), "does not belong"),
        (lambda: check(log(), "kN"), "is in kN"),
        (lambda: ls.verify(specified(), channel(log()[::2], RATE / 2)), "cannot show a test up to 50 Hz"),
        (lambda: check(log(), test="staged"), "has no staged test"),
        (lambda: check(log(), counter="n"), "no cycles to count"),
    ],
)
def test_a_log_of_something_else_gets_no_verdict(call, message):
    with pytest.raises(LoadspecError, match=message):
        call()
