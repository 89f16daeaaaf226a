"""The numbers behind the chapter on Yang's paper, and the console's sentences about intervals and load ranges."""

import json
import re

import numpy as np
import pytest
from helpers import smooth_noise
from scipy import stats

import loadspec as ls
from loadspec import papers, show
from loadspec.cli.commands import _about_loads

pytestmark = pytest.mark.slow

TIME = np.arange(20_000) / 100
NUMBER = r"(\d[\d,]*(?:\.\d+)?(?:e-?\d+)?)"


@pytest.fixture
def record(tmp_path):
    """A simulated stationary load."""
    table = np.c_[TIME, 10 + smooth_noise(TIME.size)]
    np.savetxt(tmp_path / "load.csv", table, "%.4f", ",", header="time [s],F [kN]", comments="")
    return tmp_path / "load.csv"


def relative_intervals(said):
    """Every interval of the damage that a text gives as multiples of the estimate."""
    found = re.findall(rf"{NUMBER} to {NUMBER} times", said)
    return [[float(end.replace(",", "")) for end in ends] for ends in found]


def console(result):
    ((_, sentences),) = _about_loads(result)
    return " ".join(sentences)


def finished(name, record, times):
    """The study of a chapter whose method gives so many times the damage of loadspec's own."""
    chapter = papers.Chapter(name, record, factor=100)
    (load,) = chapter.loads
    life = times * chapter.usual[load.name].extrapolation.cycles
    return chapter.hand_on({load.name: (life, chapter.programme(load, life))}, {})


@pytest.mark.parametrize("name", ["yang2023", "ni", "zhang2024"])
@pytest.mark.parametrize(("times", "fault"), [(1e-3, "too mild"), (1, None), (1e4, "too harsh")])
def test_a_papers_console_gives_one_damage_interval(record, name, times, fault):
    result = finished(name, record, times)
    said, (load,) = console(result), result.loads
    ends = np.array(load.extrapolation.damage_interval) / load.extrapolation.damage
    assert relative_intervals(said)
    for interval in relative_intervals(said):
        assert interval == pytest.approx(ends, rel=0.05)
    warned = [found.message for found in load.findings if found.kind == "outside-interval"]
    assert [fault in message for message in warned] == ([True] if fault else [])
    assert ("This interval was widened" in said) == bool(fault)


def test_the_console_says_how_far_a_papers_damage_lies_outside(record):
    usual = papers.Chapter("ni", record, factor=100).usual["F"].extrapolation
    said = console(finished("ni", record, 1e4))
    (times,) = set(re.findall(rf"{NUMBER} times the most", said))
    assert float(times.replace(",", "")) == pytest.approx(
        1e4 * usual.damage / usual.damage_interval[1], rel=0.1
    )


@pytest.mark.parametrize(
    ("method", "precision", "meets", "widened"),
    [("auto", 0.3, True, False), ("auto", 0.2, False, False), ("adaptive-kde", 0.3, False, True)],
)
def test_a_plain_report_meets_a_precision_only_at_both_ends(cli, tmp_path, method, precision, meets, widened):
    swell, ripple = smooth_noise(TIME.size, band=0.01), smooth_noise(TIME.size, 1, 0.6)
    table = np.c_[TIME, np.sin(2 * np.pi * TIME) * (3 + 0.1 * swell) + 0.25 * ripple]
    np.savetxt(tmp_path / "sine.csv", table, "%.4f", ",", header="time [s],F [kN]", comments="")
    study = {"files": "sine.csv", "factor": 100, "slope": 12, "stationary": True}
    (tmp_path / "study.yml").write_text(json.dumps(study | {"method": method, "precision": precision}))
    code, said, errors = cli("compile", tmp_path / "study.yml", "-o", tmp_path / "out")
    assert code == 0, errors
    said = " ".join(said.split())
    life = json.loads((tmp_path / "out/results.json").read_text())["channels"]["F"]["extrapolated"]
    ends = np.array(life["damage_interval"]) / life["damage"]
    assert relative_intervals(said) == [pytest.approx(ends, rel=0.05)]
    assert (np.abs(ends - 1).max() <= precision) == meets == ("which meets" in said)
    assert ("This interval was widened" in said) == widened
    assert ("amplitude's interval was widened" in said) == (
        life["max_amplitude"] in life["max_amplitude_interval"]
    )
    # The record is long enough in every case, so a longer one would not help.
    assert "Measure for longer" not in said and "record at least" not in said


@pytest.mark.parametrize(("gain", "too_mild"), [(1, True), (10, False)])
def test_a_lost_share_makes_the_programme_too_mild_only_if_no_step_outweighs_it(record, gain, too_mild):
    chapter = papers.Chapter("yang2023", record, factor=100)
    (load,) = chapter.loads
    life = chapter.usual["F"].repeated
    with show.collected():
        chapter.compare(load, {"Loss": (life / 2, life), "Gain": (gain * life / 2, life)})
    said = console(chapter.hand_on({"F": (life, chapter.programme(load, life))}, {}))
    assert "“Loss” keeps only 50%" in said and ("may be too mild" in said) == too_mild


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("mean", "amplitude", "measured"),
    [(0.8, 2.5, (-3, 4.25)), (0, 3, (-3, 4.25)), (10, 1, (7, 13)), (6, 4, (4, 12))],
)
def test_an_accelerated_test_names_exactly_the_ends_that_it_passes(sign, mean, amplitude, measured):
    mean, (lowest, highest) = sign * mean, sorted(sign * end for end in measured)
    stage = papers.Stage("work", ls.Cycles.from_amplitudes([amplitude], mean, 100), mean)
    said = papers.StagedSpectrum([stage]).accelerated(1.5, (lowest, highest)).findings[-1].message
    assert ("below the lowest" in said) == (1.5 * (mean - amplitude) < lowest)
    assert ("above the highest" in said) == (1.5 * (mean + amplitude) > highest)


def test_the_chance_of_a_range_agrees_with_scipys_random_peaks_and_valleys():
    rng = np.random.default_rng(0)
    peaks = 10.975 + stats.genpareto.rvs(-0.2369, scale=0.585881, size=400_000, random_state=rng)
    valleys = 8.54558 - stats.genpareto.rvs(-0.4468, scale=1.468319, size=400_000, random_state=rng)
    for span in (2, 4, 6):
        assert show.yang2023.chance_of_range(span) == pytest.approx(np.mean(peaks - valleys > span), rel=0.05)
    assert show.yang2023.chance_of_range(peaks.max() - valleys.min() + 1) == 0


def test_the_gap_between_spectra_leaves_out_the_rarest_cycles():
    reference = ls.Cycles.from_amplitudes([4, 2, 1], count=[10, 90, 900])
    cycles = ls.Cycles.from_amplitudes([8, 4, 3, 1], count=[9, 1, 90, 900])
    assert show.yang2023.spectrum_gap(cycles, reference, start=10) == pytest.approx(1 / 4)
    assert show.yang2023.spectrum_gap(cycles, reference, start=9) == pytest.approx(1)


def test_the_scatter_of_the_grade_is_that_of_independent_records():
    rng, differences = np.random.default_rng(1), []
    for _ in range(100):
        values = np.zeros(4000)
        values[1:600:2] = 1 + rng.exponential(size=300)
        values[601::2] = 0.1
        side = papers.Side(values, 1)
        differences.append(papers.grade(side, 1) - papers.grade(side, 1.5))
    scatter = show.yang2023.grade_scatter(papers.fit_tail(side, 1), 1.5, 0.5, 0)
    assert scatter == pytest.approx(np.std(differences), rel=0.3)
