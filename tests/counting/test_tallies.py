import numpy as np
import pytest
import rainflow
from sequences import by_peer, repeated

from loadspec.counting import tallies
from loadspec.signal import excerpts
from loadspec.signal.excerpts import Chain, Excerpt, Spool, extreme_places, picked

SLOPES = np.array([3.0, 5.5])


def counted_by_peer(values, weights):
    """The damage when played once and when repeated. The ends are padded, because the peer skips a history of two samples."""
    rows = [np.pad(row @ values, 1, "edge") for row in weights]
    once = [[by_peer(row, slope) for slope in SLOPES] for row in rows]
    return np.array(once), np.array([[repeated(row, slope, by_peer) for slope in SLOPES] for row in rows])


@pytest.mark.parametrize("seed", range(12))
def test_any_sequence_of_histories_has_the_damage_that_a_peer_counts(seed, monkeypatch):
    monkeypatch.setattr(tallies, "_SAMPLES", 37)
    rng = np.random.default_rng(seed)
    # Whole numbers give plateaus and ties, and one direction in which the channels cancel.
    one, other = (rng.normal(size=(2, rng.integers(1, 300))).round() + rng.integers(3) for _ in range(2))
    one, other = (np.vstack([values, values[0]]) for values in (one, other))
    weights = np.vstack([[1, 0, -1], rng.integers(-3, 4, (40, 3))])
    counts = [tallies.tally(values, weights, SLOPES) for values in (one, other)]
    played = tallies.in_sequence([(counts[0], 3), (counts[1], 2), (counts[0], 1)])
    for count, values in ((counts[0], one), (played, np.hstack([one, one, one, other, other, one]))):
        once, again = counted_by_peer(values, weights)
        assert count.once == pytest.approx(once) and count.repeated == pytest.approx(again)
        assert count.max_amplitude == pytest.approx(np.ptp(weights @ values, axis=1) / 2)


def test_a_listener_gets_each_cycle_with_the_samples_at_its_ends(monkeypatch):
    monkeypatch.setattr(tallies, "_SAMPLES", 50)
    rng, heard = np.random.default_rng(0), []
    values, weights = rng.normal(size=(2, 400)), rng.normal(size=(70, 2))
    count = tallies.tally(values, weights, SLOPES, heard.append)
    count.closure(heard.append)
    direction, amplitude, first, second = map(np.concatenate, zip(*heard, strict=True))
    sums = weights @ values
    assert np.abs(sums[direction, first] - sums[direction, second]) / 2 == pytest.approx(amplitude)
    assert np.bincount(direction, amplitude**3) == pytest.approx(count.repeated[:, 0])


def test_the_largest_cycles_are_those_of_a_peer(monkeypatch):
    monkeypatch.setattr(tallies, "_SAMPLES", 50)
    rng = np.random.default_rng(0)
    values, weights = rng.normal(size=(2, 600)), rng.normal(size=(40, 2))
    for row, found in zip(weights @ values, tallies.largest_cycles(values, weights, 7), strict=True):
        closed = np.r_[row[row.argmax() :], row[: row.argmax() + 1]]
        ranges = [span for span, _ in rainflow.count_cycles(closed)]
        assert 2 * found.amplitude == pytest.approx(ranges[:-8:-1])
        assert np.abs(row[found.first] - row[found.second]) == pytest.approx(2 * found.amplitude)


@pytest.mark.parametrize("seed", range(5))
def test_excerpts_of_a_temporary_file_read_like_an_array(seed, monkeypatch):
    monkeypatch.setattr(excerpts, "BLOCK", 16)
    rng, spool = np.random.default_rng(seed), Spool(3)
    values = rng.normal(size=(3, 200))
    for part in np.hsplit(values, [1, 90]):
        spool.append(list(part))
    ranges = np.sort(rng.choice(201, 2 * rng.integers(1, 9), replace=False)).reshape(-1, 2)
    wanted = np.hstack([values[:, start:stop] for start, stop in [*ranges, (0, 200)]])
    chain = Chain([Excerpt(spool, ranges), spool])
    (start, stop) = np.sort(rng.choice(wanted.shape[1], 2, replace=False))
    assert np.array_equal(chain[:, :], wanted) and np.array_equal(chain[:, start:stop], wanted[:, start:stop])
    assert np.array_equal(np.ptp(picked(chain, extreme_places(chain)), axis=1), np.ptp(wanted, axis=1))
