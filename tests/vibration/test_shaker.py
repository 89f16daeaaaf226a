"""Spectral damage and shaker tests, against FLife, closed forms and counted histories."""

import re
import warnings
from functools import cache

import numpy as np
import pytest
from helpers import kinds
from oscillators import ACCELERATIONS, channel, exact, gaussian, recordings

import loadspec as ls
from loadspec import examples
from loadspec.base.errors import LoadspecError, LoadspecWarning
from loadspec.vibration.random_response import scatter

FREQUENCIES = np.geomspace(10, 50, 40)
pytestmark = pytest.mark.filterwarnings("ignore::loadspec.base.errors.LoadspecWarning")


@cache
def road(**options):
    return ls.response_spectra(examples.accelerations("cobbles")[2], FREQUENCIES, **options)


def counted_ratio(test, life, seconds, seed=0):
    """The equivalent amplitude of a history that is drawn from the breakpoints, divided by the life's."""
    rate = 4 * test.frequency[-1]
    drawn = channel(gaussian(test.frequency, test.psd, seconds, rate, seed), rate)
    done = ls.response_spectra(drawn, life.frequency, life.q, life.slope).damage * 3600 * test.hours / seconds
    return (done / life.damage) ** (1 / life.slope)


@pytest.mark.parametrize("seed", range(6))
def test_the_spectral_methods_match_flife(seed):
    import FLife

    rng, frequency = np.random.default_rng(seed), np.linspace(0, 200, 4001)
    peaks = zip(rng.uniform(10, 150, 3), rng.uniform(1, 10, 3), 10 ** rng.uniform(-2, 1, 3), strict=True)
    psd = sum(height * np.exp(-(((frequency - at) / width) ** 2)) for at, width, height in peaks)
    spectrum, slope = FLife.SpectralData(input={"PSD": psd, "f": frequency}), rng.uniform(3, 10)
    peers = {
        "narrow-band": FLife.Narrowband,
        "dirlik": FLife.Dirlik,
        "tovo-benasciutti": FLife.TovoBenasciutti,
    }
    for method, peer in peers.items():
        expected = 60 / peer(spectrum).get_life(C=1, k=slope)
        assert ls.spectral_damage(frequency, psd, 60, slope, method) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("method", ["narrow-band", "dirlik", "tovo-benasciutti"])
def test_one_spectral_line_has_rayleigh_amplitudes(method):
    assert ls.spectral_damage([9, 10, 11], [0, 3, 0], 7, 4, method) == pytest.approx(70 * 8 * 3**2, rel=1e-4)
    assert ls.spectral_damage([9, 10], [0, 0], 7, 4, method) == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([2, 1], [1, 1], 1), "rising order"),
        (([1, 2], [-30, -20], 1), "in dB"),
        (([1, 2], [1], 1), "equally long"),
        (([1, 2], [1, 1], 1, 5, "dirlick"), "Did you mean 'dirlik'"),
    ],
)
def test_a_bad_psd_is_refused(arguments, message):
    with pytest.raises(LoadspecError, match=message):
        ls.spectral_damage(*arguments)


@pytest.mark.parametrize("name", ACCELERATIONS)
def test_a_history_from_the_breakpoints_does_the_damage_of_a_real_life(data, name):
    parts = recordings(data, name, "az")
    spectra = ls.response_spectra(parts, np.geomspace(5, parts[0].rate / 4, 50))
    test = ls.shaker_test(spectra, factor=1000, hours=8)
    ratio = counted_ratio(test, 1000 * spectra, 1500)
    assert ratio.min() >= 0.97 and np.median(ratio) <= 1.15 and test.frequency.size <= 20


def test_the_exact_response_to_the_tests_own_history_is_as_expected():
    test, some = ls.shaker_test(road(), 1000, 0.1), slice(None, None, 13)
    history = test.history(360, rate=200, seed=3)
    damage, extreme, _ = exact(history.values, 200, FREQUENCIES[some])
    assert (damage / test.life.damage[some]) ** (1 / 8) == pytest.approx(test.amplitude_ratio[some], rel=0.06)
    assert extreme == pytest.approx(test.extreme[some], rel=0.2)
    assert np.array_equal(history.values, test.history(360, 200, 3).values)
    assert not np.array_equal(history.values, test.history(360, 200, 4).values)


def test_the_rms_values_are_those_of_the_integrated_history():
    test = ls.shaker_test(road().to("g"), 1000, 0.1)
    history = test.history(360)
    omega = 2 * np.pi * np.fft.rfftfreq(len(history), history.step).clip(1e-3)
    velocity, displacement = (
        np.fft.irfft(9.80665 * np.fft.rfft(history.values) / (1j * omega) ** n) for n in (1, 2)
    )
    assert [history.std(), velocity.std(), displacement.std()] == pytest.approx(
        [test.rms, test.rms_velocity, test.rms_displacement], rel=0.003
    )
    reached = {
        "acceleration": history.std(),
        "velocity": np.abs(velocity).max(),
        "stroke": 1000 * np.ptp(displacement),
    }
    assert test.demands == pytest.approx(reached, rel=0.15)


def test_a_flat_psd_comes_back_with_the_level_that_miners_rule_gives():
    noise = channel(gaussian([5, 100], [2, 2], 3000, 400), 400)
    test = ls.shaker_test(ls.response_spectra(noise, FREQUENCIES), 256 * 3600 / 3000, hours=1, margin=1)
    assert np.median(test.density(np.linspace(15, 35))) == pytest.approx(2 * 256 ** (2 / 8), rel=0.08)
    assert test.density([9.9, 50.1]).tolist() == [0, 0]


@pytest.mark.parametrize("seed", range(6))
def test_any_life_is_covered_by_a_short_table(seed):
    rng = np.random.default_rng(seed)
    values = gaussian(np.geomspace(2, 90, 6), 10 ** rng.uniform(-3, 3, 6), 20, 200, seed) * rng.lognormal(
        0, 0.3, 4000
    )
    values += rng.uniform(0, 3) * values.std() * np.sin(rng.uniform(0.3, 1.5) * np.arange(4000))
    natural, most = (
        rng.permutation(np.geomspace(rng.uniform(3, 20), 49.87, rng.integers(3, 60))),
        rng.integers(2, 20),
    )
    spectra = ls.response_spectra(
        channel(values * 10.0 ** rng.integers(-4, 4), 200), natural, *rng.uniform(3, 14, 2)
    )
    test = ls.shaker_test(
        spectra, 10 ** rng.uniform(0, 6), 10 ** rng.uniform(-1, 2), margin=1.1, breakpoints=most
    )
    assert 1.0999 < test.amplitude_ratio.min() < 1.11 and test.frequency.size <= most
    assert (
        np.all(np.diff(test.frequency) > 0)
        and test.frequency[0] <= natural.min()
        and test.frequency[-1] == 49.9
    )
    assert (
        test.psd.tolist() == [float(f"{level:.3g}") for level in test.psd]
        and np.ptp(np.log10(test.psd)) < 5.5
    )


def test_ranges_are_covered_between_their_steps_too():
    plain = ls.shaker_test(road(sensitivity=True), 1000, 2)
    covering = ls.shaker_test(road(q_range=(5, 20), slopes=(4, 10)), 1000, 2)
    for q, slope in ((5, 4), (6.5, 4.5), (17, 9), (20, 10)):
        assert counted_ratio(covering, 1000 * road(q=q, slope=slope), 900).min() > 0.99
    (shown,) = (row for row in plain.sensitivity if (row["q"], row["slope"]) == (5, 4))
    assert not shown["covered"] and shown["lowest_ratio"] < 0.95 and shown["hours"] > 2
    assert counted_ratio(plain, 1000 * road(q=5, slope=4), 900).min() == pytest.approx(
        shown["lowest_ratio"], rel=0.03
    )


@pytest.mark.parametrize(("allowed", "options"), [(1, {}), (1.8, {}), (2, {"slopes": (5, 9)})])
def test_the_shortest_safe_time_is_safe_and_a_shorter_one_is_not(allowed, options):
    def test_of(hours):
        return ls.shaker_test(road(**options), 1000, hours, allowed_extreme=allowed, breakpoints=6)

    with pytest.warns(LoadspecWarning, match="shortest safe time") as caught:
        rushed = test_of(0.01)
    printed = float(re.search(r"safe time is ([\d.]+) h", " ".join(str(own.message) for own in caught))[1])
    assert printed == rushed.shortest_safe_hours and "over-compressed" not in kinds(test_of(printed).findings)
    assert "over-compressed" in kinds(test_of(0.6 * printed).findings)


@pytest.mark.parametrize(("seconds", "slope"), [(30, 8), (60, 4), (600, 8)])
def test_a_gaussian_life_is_safe_until_it_is_compressed(seconds, slope):
    noise = channel(gaussian([2, 90], [1, 1], seconds, 200), 200)
    life = ls.response_spectra(noise, FREQUENCIES, slope=slope).scaled(2002 * 3600 / seconds)
    with pytest.warns(LoadspecWarning, match="compressed this far.*`allowed_extreme`"):
        safe = ls.shaker_test(life, 1, 8).shortest_safe_hours
    assert 500 < safe < 2000
    with warnings.catch_warnings(action="error"):
        for hours in (safe, 2000, 2002):
            ls.shaker_test(life, 1, hours)


def test_the_lifetime_extreme_lies_a_little_above_that_of_a_long_gaussian_life():
    values = gaussian([2, 90], [1, 1], 12_000, 200)
    true = ls.response_spectra(channel(values, 200), FREQUENCIES).extreme
    life = 100 * ls.response_spectra(channel(values[:24_000], 200), FREQUENCIES)
    assert 1 < np.median(life.lifetime_extreme / true) < 1.2 and np.median(life.extreme / true) < 0.85


def test_the_peaks_of_a_tone_or_a_shock_do_not_grow_with_time():
    tone = ls.response_spectra(channel(np.sin(np.arange(9000) * 0.7), 200), FREQUENCIES)
    shock = ls.response_spectra(examples.van_ride("kerb"), FREQUENCIES)
    for life in (1000 * tone, 1000 * shock):
        assert np.array_equal(life.lifetime_extreme, life.extreme)
    with pytest.warns(LoadspecWarning, match="a sine test or a shock test"):
        assert ls.shaker_test(tone, 1000, 12.5).shortest_safe_hours == np.inf


def test_the_lifetime_extreme_does_not_depend_on_a_very_low_frequency():
    wide = ls.response_spectra(examples.accelerations("cobbles")[2], [0.1, *FREQUENCIES])
    assert (1000 * wide).lifetime_extreme[1:] == pytest.approx((1000 * road()).lifetime_extreme, rel=0.01)


def test_the_fitted_methods_read_low_for_two_humps():
    frequency, psd = [9, 11, 11.1, 44.9, 45, 55], [1, 1, 1e-9, 1e-9, 0.07, 0.07]
    cycles, fine = ls.rainflow(gaussian(frequency, psd, 1200, 1000)), np.linspace(9, 55, 5000)
    for slope, low, high in ((5, 0.75, 0.9), (8, 0.6, 0.85)):
        for method in ("dirlik", "tovo-benasciutti"):
            damage = ls.spectral_damage(fine, np.interp(fine, frequency, psd), 1200, slope, method)
            assert low < damage / ls.pseudo_damage(cycles, slope) < high


def test_the_lifetime_extreme_follows_the_parts_of_a_life():
    smooth = ls.response_spectra(examples.accelerations("asphalt")[2], FREQUENCIES)
    life = 900 * smooth + 20 * road().to("g")
    expected = np.maximum((900 * smooth).lifetime_extreme, (20 * road()).lifetime_extreme)
    assert life.lifetime_extreme == pytest.approx(expected)
    assert life.to("g").at(10, 8).lifetime_extreme == pytest.approx(expected / 9.80665)
    assert (9 * smooth + 9 * road()).lifetime_extreme == pytest.approx(
        (9 * (smooth + road())).lifetime_extreme
    )


def test_a_shock_in_the_life_leaves_room_for_compression():
    kerb = ls.response_spectra(3 * examples.accelerations("kerb")[2], FREQUENCIES)
    with warnings.catch_warnings(action="error"):
        test = ls.shaker_test(1000 * road() + kerb, 1, 8)
    assert test.extreme_ratio.max() < 1 and test.shortest_safe_hours < 8


def test_the_written_table_is_the_test(tmp_path):
    ls.write(tmp_path / "table.csv", test := ls.shaker_test(road(), 1, 1))
    assert np.array_equal(
        np.loadtxt(tmp_path / "table.csv", delimiter=",", skiprows=1).T, [test.frequency, test.psd]
    )


def test_each_limit_of_the_shaker_is_checked():
    needs = ls.shaker_test(road(), 1, 1).demands
    for key in needs:
        limits = {f"max_{own}": value * (0.99 if own == key else 1.01) for own, value in needs.items()}
        assert kinds(ls.shaker_test(road(), 1, 1, breakpoints=20, **limits).findings)[0] == f"shaker-{key}"


def test_the_scatter_of_a_run_is_that_of_many_runs():
    runs = [channel(own, 200) for own in gaussian([2, 90], [1, 1], 6000, 200).reshape(60, -1)]
    amplitudes = [ls.response_spectra(run, 20).equivalent_amplitude()[0] for run in runs]
    assert np.std(np.log(amplitudes)) == pytest.approx(scatter(20, 10, 8, 100), rel=0.25)


def test_doubtful_tests_say_so():
    sparse = ls.response_spectra(examples.accelerations("cobbles")[2], [10, 20, 40])
    assert "few-frequencies" in kinds(ls.shaker_test(sparse, 1, 1).findings)
    assert "short-test" in kinds(ls.shaker_test(road(), 1, 0.002).findings)
    tone = ls.response_spectra(channel(np.sin(np.arange(9000) * 0.7), 200), FREQUENCIES)
    assert "loose-fit" in kinds(ls.shaker_test(tone, 1, 1, breakpoints=2).findings)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: ls.shaker_test(ls.psd(examples.accelerations()[0]), 1, 1),
            "needs the result of response_spectra",
        ),
        (lambda: ls.shaker_test(road(), 1, 0), "hours must be above zero"),
        (lambda: ls.shaker_test(road(), 1, 1, margin=0.1), "such as 1.1"),
        (
            lambda: ls.shaker_test(ls.response_spectra(channel(np.zeros(99), 200), [5, 9]), 1, 1),
            "does no damage",
        ),
        (
            lambda: ls.shaker_test(ls.response_spectra(channel(np.arange(99), 200), 9), 1, 1),
            "band of frequencies",
        ),
        (lambda: ls.shaker_test(road(), 1, 1).history(60, rate=100), "at least 200 Hz"),
        (lambda: ls.shaker_test(road(), 1, 1).history(1e9), "repeat the history"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(LoadspecError, match=message):
        call()
