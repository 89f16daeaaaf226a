"""Response spectra against closed forms, the exact response and other packages."""

import math
import warnings

import numpy as np
import pytest
from helpers import kinds, peer_damage, smooth_noise, tied_signal
from oscillators import ACCELERATIONS, channel, exact, faded, recordings
from scipy import integrate

import loadspec as ls
from loadspec.base.errors import LoadspecError, LoadspecWarning
from loadspec.vibration import clock, counting_loop
from loadspec.vibration.cases import Cases
from loadspec.vibration.counter import ResponseCounter

RATE, FREQUENCIES = 200, np.geomspace(2, 50, 12)
pytestmark = pytest.mark.filterwarnings("error::loadspec.base.errors.LoadspecWarning")


def three(spectra):
    return np.array([spectra.damage, spectra.extreme, spectra.shock])


def tones(time, seed=0):
    """A smooth signal that is known at any time, with content up to 30 Hz."""
    rng = np.random.default_rng(seed)
    return np.sin(2 * np.pi * np.outer(time, rng.uniform(8, 30, 40)) + rng.uniform(0, 7, 40)).sum(1)


@pytest.mark.parametrize("name", ACCELERATIONS)
def test_real_records_match_the_exact_response(data, name):
    longest = max(recordings(data, name, "az"), key=len)[:16_384]
    values, frequencies = faded(longest.values), np.geomspace(longest.rate / 100, longest.rate / 4, 6)
    ratios = three(ls.response_spectra(channel(values, longest.rate), frequencies))
    ratios /= exact(values, longest.rate, frequencies)
    assert ratios[0] == pytest.approx(1, abs=0.015) and ratios[1:] == pytest.approx(1, abs=0.003)


@pytest.mark.parametrize("seed", range(8))
def test_any_noise_matches_the_exact_response(seed):
    rng = np.random.default_rng(seed)
    q, slope, rate = rng.uniform(2, 30), rng.uniform(3, 12), 10 ** rng.uniform(0, 4)
    values = np.pad(faded(rng.standard_t(4, 4096)), (0, 4096)) * 10 ** rng.uniform(-3, 3)
    frequencies = rate * np.append(rng.uniform(0.02, 0.25, 4), 0.25)
    ratios = three(ls.response_spectra(channel(values + 9.81, rate), frequencies, q, slope))
    ratios /= exact(values, rate, frequencies, q, slope, finer=64)
    assert ratios[0] == pytest.approx(1, abs=0.015) and ratios[1:] == pytest.approx(1, abs=0.003)


@pytest.mark.parametrize("seed", range(20))
def test_the_loop_counts_any_turning_points_as_the_rainflow_package_does(seed):
    points = ls.turning_points(np.concatenate([tied_signal(5 * seed + n) for n in range(5)]))
    stack, depth, damage = np.zeros((1, counting_loop.STACK)), 0, np.zeros((1, 2))
    slopes = np.array([3, 4.5])
    for part in np.array_split(points, 1 + seed % 4):
        depth = counting_loop._count_points(part.copy(), part.size, stack[0], depth, slopes, damage[0])
    counting_loop.close_residues(stack, np.array([depth]), slopes, damage)
    assert damage[0] == pytest.approx([peer_damage(points, slope) for slope in slopes], rel=1e-12)


def test_the_count_is_that_of_the_rainflow_package():
    values, omega = np.pad(faded(smooth_noise(2000)), (0, 2000)), 2 * np.pi * 12
    s = 2j * np.pi * np.fft.rfftfreq(4000, 1 / RATE)
    z = np.fft.irfft(16 * np.fft.rfft(values) / (s**2 + omega / 10 * s + omega**2), 64_000)
    peer = peer_damage(z, 4)
    assert ls.response_spectra(channel(values, RATE), 12, slope=4).damage / peer == pytest.approx(
        1, abs=0.005
    )


@pytest.mark.parametrize(("tone", "phase"), [(3.1, 0), (20, 1), (50, np.pi / 4), (87.3, 2)])
def test_a_sine_gives_its_steady_response_from_the_first_sample_on(tone, phase):
    time, natural = np.arange(40_000) / RATE, np.append(FREQUENCIES, min(tone, 50))
    spectra = ls.response_spectra(channel(9.81 + 2 * np.sin(2 * np.pi * tone * time + phase), RATE), natural)
    ratio = tone / natural
    amplitude = 2 / np.hypot(1 - ratio**2, ratio / 10)
    assert spectra.extreme == pytest.approx(amplitude, rel=0.004, abs=3e-4)
    assert spectra.shock == pytest.approx(amplitude * np.hypot(1, ratio / 10), rel=0.004, abs=3e-4)
    assert spectra.damage / (tone * 200 * (amplitude / (2 * np.pi * natural) ** 2) ** 8) == pytest.approx(
        1, abs=0.02
    )


@pytest.mark.parametrize("start", [0, 50_000, 99_889])
def test_a_half_sine_gives_its_shock_spectrum_wherever_it_lies(start):
    values, natural = np.zeros(100_000), np.array([10, 30, 73, 150, 400])
    values[start : start + 111] = 100 * np.sin(np.pi * np.arange(111) / 110)
    spectra = ls.response_spectra(channel(values, 10_000), natural, q=1000)
    # This is the undamped oscillator: its free vibration after the pulse, and its forced vibration during the pulse.
    ratio, time = 1 / (2 * 0.011 * natural), np.linspace(0, np.pi, 2000)[:, None]
    after = np.abs(2 * ratio * np.cos(np.pi / 2 / ratio) / (1 - ratio**2))
    during = np.abs((np.sin(time) - ratio * np.sin(time / ratio)) / (1 - ratio**2)).max(0)
    assert spectra.shock == pytest.approx(100 * np.maximum(after, during), rel=0.004)


def test_the_free_vibration_after_a_shock_does_damage_too():
    values = np.zeros(600)
    values[590:595] = [0, 7, 10, 7, 0]
    short, padded = (
        ls.response_spectra(channel(own, RATE), FREQUENCIES) for own in (values, np.pad(values, (0, 9000)))
    )
    assert short.damage / padded.damage == pytest.approx(1, abs=0.02)


def test_pyyeti_agrees_where_it_has_enough_samples():
    from pyyeti import fdepsd, srs

    values, natural = faded(smooth_noise(20_000, band=0.1)), np.array([2.0, 4, 6])
    spectra = ls.response_spectra(channel(values, RATE), natural)
    options = {"resp": "pvelo", "detrend": False, "winends": None, "hpfilter": None, "parallel": "no"}
    peer = (
        fdepsd.fdepsd(values, RATE, natural, 10, **options).di_sig["b=8"].to_numpy()
        / (2 * np.pi * natural) ** 8
    )
    assert (peer / spectra.damage).min() > 0.9 and (peer / spectra.damage).max() < 1.01
    assert srs.srs(values, RATE, natural, 10) == pytest.approx(spectra.shock, rel=0.01)


def test_gravity_the_sign_and_the_unit_change_nothing():
    values = smooth_noise(5000)
    plain = three(ls.response_spectra(channel(values, RATE), FREQUENCIES))
    in_g = ls.response_spectra(channel(1 - values / 9.80665, RATE, "g"), FREQUENCIES)
    assert three(in_g.to("m/s2")) / plain == pytest.approx(1, rel=1e-6)


def test_a_drifting_offset_makes_no_oscillator_ring():
    spectra = ls.response_spectra(channel(np.linspace(9, 11, 30_000), RATE), FREQUENCIES)
    assert spectra.extreme == pytest.approx(1, rel=0.005)
    assert spectra.damage * (2 * np.pi * FREQUENCIES) ** 16 == pytest.approx(0.5, rel=0.03)


@pytest.mark.parametrize("how", ["list", "gap", "restart", "mask"])
def test_recordings_with_different_offsets_add_up_without_ringing(how):
    first, second = smooth_noise(9000, 1), 50 + smooth_noise(7000, 2)
    parts, time = [channel(first, RATE), channel(second, RATE)], np.arange(16_000) / RATE
    later = {"gap": 100, "restart": -45}.get(how, 0) * (np.arange(16_000) >= 9000)
    joined = ls.Channel("az", "m/s2", np.append(first, second), time + later)
    if how == "mask":
        joined = channel(np.r_[first, 999, 999, second], RATE)
        joined = joined[joined < 900]
    spectra = ls.response_spectra(parts if how == "list" else joined, FREQUENCIES[4:])
    separately = sum(ls.response_spectra(part, FREQUENCIES[4:]) for part in parts)
    assert three(spectra)[1:] == pytest.approx(three(separately)[1:], rel=1e-6)
    # Within one recording, a cycle may reach across a gap.
    assert spectra.damage / separately.damage == pytest.approx(1, rel=1e-9 if how == "list" else 0.06)
    assert kinds(spectra.findings) == (
        [] if how == "list" else ["stretches"]
    ) and spectra.seconds == pytest.approx(80)


@pytest.mark.parametrize("fault", ["late stamps", "late samples", "rounded stamps", "dropped", "two rates"])
def test_an_uneven_clock_gives_the_spectra_of_an_even_one(fault):
    rng, even = np.random.default_rng(1), np.arange(20_000) / RATE
    taken = stamped = even
    if fault.startswith("late"):
        stamped = even + rng.uniform(-0.35, 0.35, even.size) / RATE
        taken = stamped if fault == "late samples" else even
    elif fault == "rounded stamps":
        stamped = np.round(even / 0.008) * 0.008
    elif fault == "dropped":
        taken = stamped = np.delete(even, np.add.outer(np.arange(100, 19_900, 331), range(5)))
    else:
        taken = stamped = np.append(even[:10_000], np.arange(50, 100, 1 / 320))
    natural = np.geomspace(3, 45, 12)
    spectra = ls.response_spectra(ls.Channel("az", "m/s2", 9.81 + tones(taken), stamped), natural)
    right = ls.response_spectra(channel(tones(even), RATE), natural)
    assert spectra.equivalent_amplitude() == pytest.approx(right.equivalent_amplitude(), rel=0.02)
    assert spectra.extreme == pytest.approx(right.extreme, rel=0.03) and kinds(spectra.findings) == ["evened"]


def test_a_real_clock_keeps_its_samples(trip):
    cleaned, natural = ls.clean(trip[1]), np.geomspace(1, 25, 12)
    even = channel(cleaned.values, (len(cleaned) - 1) / cleaned.duration)
    ours, theirs = (ls.response_spectra(own, natural).equivalent_amplitude() for own in (cleaned, even))
    assert ours == pytest.approx(theirs, rel=0.02)


@pytest.mark.parametrize("seed", range(4))
def test_chunks_and_threads_change_no_digit(seed, monkeypatch):
    monkeypatch.setattr(clock, "_BLOCK", 2048)
    rng, cases = np.random.default_rng(seed), Cases(np.geomspace(2, 40, 20), 10, 5.5, sensitivity=True)
    time = np.cumsum(rng.choice([1, 2, 500], 20_000, p=[0.9988, 0.001, 0.0002])) / RATE
    record = ls.Channel("az", "g", rng.normal(size=20_000), time)
    conditions = np.repeat(rng.integers(-1, 2, 200), 100)

    def count(cuts, threads):
        monkeypatch.setattr("loadspec.base.kernels.threads", lambda: threads)
        counter = ResponseCounter(cases, "az", 2)
        for start, end in zip([0, *cuts], [*cuts, 20_000], strict=True):
            counter.add(record.part(slice(start, end)), conditions[start:end])
        return counter.finish()

    whole, chunked = count([], 1), count(np.sort(rng.integers(1, 20_000, 9)).tolist(), 3)
    assert all(np.array_equal(whole[key], chunked[key]) for key in whole)


def counted_by_condition(values, conditions, natural=FREQUENCIES[3:]):
    counter = ResponseCounter(Cases(natural, 10, 8), "az", 2)
    counter.add(channel(values, RATE), conditions)
    return counter.finish()["damage"][:, 0, 0] / (2 * np.pi * natural) ** 16


def test_a_rough_condition_does_not_ring_into_a_smooth_one():
    noise, is_smooth = np.random.default_rng(0).normal(size=60_000), np.arange(60_000) // 6000 % 2
    values = np.where(is_smooth, noise, 30 * noise)
    beside_rough, alone = (counted_by_condition(own, is_smooth)[1] for own in (values, noise))
    assert (beside_rough / alone) ** (1 / 8) == pytest.approx(1, abs=0.08)


def test_conditions_that_change_often_share_the_damage_of_the_whole():
    values = np.random.default_rng(0).normal(size=400_000)
    damage = counted_by_condition(values, (np.arange(values.size) % 100 < 20).astype(int))
    whole = ls.response_spectra(channel(values, RATE), FREQUENCIES[3:]).damage
    lost = 1 - damage.sum(0) / whole  # Each visit lasts half a period of the lowest frequency.
    assert np.all(np.abs(lost) < 0.15 * 4 / FREQUENCIES[3:])
    assert np.median(damage[1] / whole) == pytest.approx(0.2, abs=0.03)


def test_a_vibration_that_dies_away_slowly_is_counted_in_constant_memory():
    time = np.arange(40_000) / RATE
    spectra = ls.response_spectra(channel((1 - time / 200) * np.sin(2 * np.pi * 20 * time), RATE), 20)
    expected = integrate.quad(
        lambda t: 20 * (10 * (1 - t / 200) / (40 * math.pi) ** 2) ** 8, 0, 200, epsabs=0
    )[0]
    assert spectra.damage / expected == pytest.approx(1, abs=0.02)


def test_ranges_hold_the_spectra_of_each_case():
    noise = channel(smooth_noise(4000), RATE)
    spectra = ls.response_spectra(noise, FREQUENCIES, q_range=(5, 25), slopes=(3.5, 12))
    assert np.array_equal(three(spectra.at(25, 3.5)), three(ls.response_spectra(noise, FREQUENCIES, 25, 3.5)))
    with pytest.raises(LoadspecError, match="were computed for"):
        spectra.at(q=6)


def test_damage_adds_and_extremes_envelop():
    one, other = (ls.response_spectra(channel(smooth_noise(4000, n), RATE), FREQUENCIES) for n in (1, 2))
    life = np.float64(900) * one + (20 * other).to("g")
    assert life.damage / (900 * one.damage + 20 * other.damage) == pytest.approx(1)
    assert life.extreme == pytest.approx(
        np.maximum(one.extreme, other.extreme)
    ) and life.seconds == pytest.approx(920 * 20)
    with pytest.raises(LoadspecError, match="same frequencies"):
        one + ls.response_spectra(channel(smooth_noise(4000), RATE), FREQUENCIES, q=5)


def test_warnings():
    noise = channel(smooth_noise(4000), RATE)
    with pytest.warns(LoadspecWarning, match="Above a quarter of it, 50 Hz"):
        assert kinds(ls.response_spectra(noise, [10, 60]).findings) == ["above-quarter-rate"]
    with pytest.warns(LoadspecWarning, match="needs time to build up"):
        ls.response_spectra(noise[np.arange(4000) % 200 < 100], FREQUENCIES)


@pytest.mark.parametrize("size", [8, 9, 40, 300])
def test_a_constant_or_a_very_short_record_gives_finite_numbers(size):
    with warnings.catch_warnings(action="error"):
        assert three(ls.response_spectra(channel(np.full(size, 9.81), RATE), FREQUENCIES)).max() < 1e-12
        assert 0 < three(ls.response_spectra(channel(smooth_noise(size), RATE), FREQUENCIES)).max() < 100


NOISE = channel(smooth_noise(500), RATE)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((NOISE.renamed("F", "kN"), 10), {}, "'F' is in kN, so it is not an acceleration"),
        ((NOISE.values, 10), {}, "needs the time"),
        ((NOISE[:5], 10), {}, "at least 8 successive samples"),
        ((channel([1, np.nan] * 9, RATE), 10), {}, "NaN"),
        (([NOISE, NOISE.renamed("ay")], 10), {}, "once for each axis"),
        ((NOISE, 500), {}, "says nothing about 500 Hz"),
        ((NOISE, [0, 10]), {}, "all above zero"),
        ((NOISE, []), {}, "all above zero"),
        ((NOISE, 10), {"q": 0.05}, "5% of damping is a Q of 10"),
        ((NOISE, 10), {"slope": -8}, "between 1 and 25"),
        ((NOISE, 10), {"slopes": (8, 4)}, "lower end first"),
        ((NOISE, 10), {"q_range": 5}, "must be a pair"),
    ],
)
def test_bad_input_is_refused(arguments, options, message):
    with pytest.raises(LoadspecError, match=message):
        ls.response_spectra(*arguments, **options)
