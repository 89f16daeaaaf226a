from collections import Counter

import numba
import numpy as np
import pandas as pd
import pytest
import rainflow as astm
from helpers import tally, tied_signal

import loadspec as ls
from loadspec.counting.rainflow import rainflow_positions
from loadspec.counting.turning import turning_points

E1049 = [-2, 1, -3, 5, -1, 3, -4, 4, -2]


def by_rainflow_package(values):
    counts = Counter()
    for span, mean, count, *_ in astm.extract_cycles(values):
        counts[round(span, 9), round(mean, 9)] += count * (span > 0)
    return +counts


def by_pylife(values):
    from pylife.stress import rainflow as pylife

    recorder = pylife.LoopValueRecorder()
    detector = pylife.FourPointDetector(recorder=recorder).process(np.asarray(values, float))
    return Counter(zip(recorder.values_from, recorder.values_to, strict=True)), detector.residuals


def assert_equal_to_peers(values):
    if len(turning_points(values)) > 2:  # the package counts nothing in a single ramp
        assert tally(ls.rainflow(values)) == by_rainflow_package(values)
    closed, (theirs, residue) = ls.rainflow(values, "discard"), by_pylife(values)
    assert Counter(zip(closed.start, closed.end, strict=True)) == theirs
    assert closed.residue.tolist() == turning_points(residue).tolist()


def test_the_table_of_astm_e1049():
    cycles = ls.rainflow(E1049)
    by_range = {span: cycles.count[cycles.range == span].sum() for span in cycles.range}
    assert by_range == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1.0, 9: 0.5}
    assert_equal_to_peers(E1049)


def test_signals_with_ties_count_as_the_peers_do():
    for seed in range(300):
        assert_equal_to_peers(tied_signal(seed))


def test_road_trips_count_as_the_peers_do(trip):
    assert_equal_to_peers(trip[1].values)


def test_a_repeated_residue_is_what_one_more_lap_adds():
    for seed in range(200):
        values = tied_signal(seed)
        three, two = (tally(ls.rainflow(np.tile(values, laps), "discard")) for laps in (3, 2))
        assert tally(ls.rainflow(values, "repeat")) == three - two


def test_positions_point_at_the_ends():
    values = tied_signal(5)
    cycles, first, second = rainflow_positions(values, "repeat")
    assert np.array_equal(values[first], cycles.start) and np.array_equal(values[second], cycles.end)
    assert tally(cycles) == tally(ls.rainflow(values, "repeat"))


@pytest.mark.parametrize(
    ("values", "half", "repeat"),
    [
        ([], {}, {}),
        ([3], {}, {}),
        ([3, 3, 3], {}, {}),
        ([0, 4], {(4, 2): 0.5}, {(4, 2): 1}),
        ([0, 1, 2, 4], {(4, 2): 0.5}, {(4, 2): 1}),
        ([0, 4, 2], {(4, 2): 0.5, (2, 3): 0.5}, {(4, 2): 1}),
        ([0, 0, 4, 4, 4, 0, 0], {(4, 2): 1}, {(4, 2): 1}),
    ],
)
def test_short_and_flat_signals(values, half, repeat):
    assert tally(ls.rainflow(values)) == half
    assert tally(ls.rainflow(values, "repeat")) == repeat
    assert ls.rainflow(values, "discard").total == 0


@pytest.mark.parametrize("dtype", [np.int16, np.int32, np.uint8])
def test_integers_at_their_limits_do_not_overflow(dtype):
    low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
    assert ls.rainflow(np.array([low, high, low], dtype)).range.tolist() == [high - low] * 2


def test_a_series_is_read_by_position():
    series = pd.Series(E1049, index=np.linspace(9.5, 0.5, 9))
    assert tally(ls.rainflow(series)) == tally(ls.rainflow(E1049))


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, None])
@pytest.mark.parametrize("place", [0, 3, 8])
def test_nan_and_infinity_are_refused_by_place(bad, place):
    values = list(E1049)
    values[place] = bad
    with pytest.raises(ls.LoadspecError, match=f"at index {place}"):
        ls.rainflow(values)


@pytest.mark.parametrize(
    "values", [np.ones((3, 3)), ["1", "2"], [1j, 2], 5, np.ma.masked_equal([1, 9, 2], 9)]
)
def test_what_is_no_signal_is_refused(values):
    with pytest.raises(ls.LoadspecError, match=r"one column of real numbers|NaN"):
        ls.rainflow(values)


def test_an_unknown_residue_rule_suggests_one():
    with pytest.raises(ls.LoadspecError, match="Did you mean 'repeat'"):
        ls.rainflow(E1049, residue="repeated")


def test_a_gate_removes_exactly_the_cycles_within_it():
    for seed in range(100):
        values = np.r_[100, tied_signal(seed), 100]
        whole = ls.rainflow(values, "repeat")
        assert tally(ls.rainflow(turning_points(values, gate=3), "repeat")) == tally(whole[whole.range > 3])


def plain_count(values):
    """The textbook algorithm: the closed cycles as (from, to), and the residue."""
    stack, closed = [], Counter()
    for value in values:
        if len(stack) > 1 and (stack[-1] - stack[-2]) * (value - stack[-1]) >= 0:
            stack.pop()
        if not stack or value != stack[-1]:
            stack.append(value)
        while len(stack) > 3 and abs(stack[-2] - stack[-3]) <= min(
            abs(stack[-1] - stack[-2]), abs(stack[-3] - stack[-4])
        ):
            closed[stack[-3], stack[-2]] += 1
            del stack[-3:-1]
    return closed, stack


def long_signal(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.choice([17, 64, 129, 4097, 32_769, 32_770, 70_000]))
    steps = rng.integers(-3, 4, size)
    shapes = (
        steps,
        steps.cumsum(),
        np.repeat(steps, 9)[:size],
        np.arange(size) % 2 * 5 + (steps == 3),
        (-1) ** np.arange(size) * np.abs(np.arange(size) - size // 3),
    )
    return shapes[seed % 5].astype(float)


def test_the_fast_count_is_the_plain_one_with_every_direction():
    for seed in range(150):
        values = long_signal(seed)
        cycles, (closed, residue) = ls.rainflow(values, "discard"), plain_count(values.tolist())
        assert (
            Counter(zip(cycles.start, cycles.end, strict=True)) == closed
            and cycles.residue.tolist() == residue
        )


def test_threads_change_nothing_not_even_the_order(monkeypatch):
    values, counts = np.random.default_rng(0).integers(0, 9, 700_001), []
    for threads in (1, 2):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        counts.append(ls.rainflow(values))
    assert np.array_equal(counts[0].start, counts[1].start) and np.array_equal(counts[0].end, counts[1].end)


@pytest.mark.parametrize("place", [0, 1, 4096, 9999, 10_000, 10_001, 19_999, 20_000])
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_the_fast_count_finds_nan_anywhere(place, bad):
    values = np.sin(np.arange(20_001.0))
    values[place] = bad
    with pytest.raises(ls.LoadspecError, match=f"at index {place}\\."):
        ls.rainflow(values)


def directed(cycles):
    return Counter(zip(cycles.start, cycles.end, cycles.count, strict=True)), cycles.residue.tolist()


def test_chunks_merges_and_a_saved_counter_give_the_cycles_of_one_pass(tmp_path):
    for seed in range(60):
        values = long_signal(seed)
        chunks = np.split(values, np.sort(np.random.default_rng(seed).integers(0, values.size, 7)))
        fed = ls.Counter()
        for chunk in chunks[:4]:
            fed.add(chunk)
        ls.save(tmp_path / "counter.npz", fed)
        fed = ls.load(tmp_path / "counter.npz")
        for chunk in chunks[4:]:
            fed.add(chunk)
        merged = ls.Counter()
        for chunk in reversed(chunks):
            merged = ls.Counter().add(chunk).merge(merged)
        for residue in ("half", "repeat"):
            assert (
                directed(fed.cycles(residue))
                == directed(merged.cycles(residue))
                == directed(ls.rainflow(values, residue))
            )


def test_a_counter_with_a_limit_keeps_the_largest_exact_and_the_damage():
    values, counter = np.random.default_rng(0).normal(size=1_000_000), ls.Counter(rows=20_000)
    for chunk in np.split(values, 50):
        counter.add(chunk)
    few, every = counter.cycles(), ls.rainflow(values)
    assert len(few) < 45_000 and few.total == every.total
    assert np.array_equal(np.sort(few.range)[-1000:], np.sort(every.range)[-1000:])
    for slope in (3, 5, 12):
        assert ls.pseudo_damage(few, slope) == pytest.approx(ls.pseudo_damage(every, slope), rel=1e-3)
