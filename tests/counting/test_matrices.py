import numpy as np
import pytest
from helpers import smooth_noise, tied_signal

import loadspec as ls
from loadspec.counting.matrices import from_to_matrix, range_mean_matrix
from loadspec.counting.spectrum import cumulative_spectrum, exceedances, level_crossings


@pytest.mark.parametrize("binning", [from_to_matrix, range_mean_matrix])
@pytest.mark.parametrize("bins", [1, 7, 64])
@pytest.mark.parametrize(
    "values", [[], [2, 2], [1, 5, 1], [1e15, 1e15 + 1], smooth_noise(3000), tied_signal(3)]
)
def test_n_bins_hold_every_cycle(binning, bins, values):
    cycles = ls.rainflow(values)
    matrix = binning(cycles, bins)
    assert matrix.counts.shape == (bins, bins) and np.all(np.diff(matrix.row_edges) > 0)
    assert matrix.counts.sum() == cycles.total


def test_rows_are_from_and_range():
    cycles = ls.Cycles([0, 10], [10, 6], [1, 2])
    assert from_to_matrix(cycles, 2).counts.tolist() == [[0, 1], [0, 2]]
    assert range_mean_matrix(cycles, 2).counts.tolist() == [[0, 2], [1, 0]]


def test_a_span_that_would_lose_cycles_is_refused():
    with pytest.raises(ls.LoadspecError, match="would lose"):
        from_to_matrix(ls.rainflow([0, 9, 0]), span=(0, 5))


def test_crossings_match_a_direct_count_and_those_of_the_cycles():
    for seed in range(30):
        values = np.r_[200, tied_signal(seed), 200]
        levels = np.arange(-10, 10, 0.5)
        direct = [np.sum((values[:-1] < level) & (values[1:] >= level)) for level in levels]
        assert level_crossings(values, levels)[1].tolist() == direct
        assert level_crossings(ls.rainflow(values, "repeat"), levels)[1].tolist() == direct


def test_the_spectrum_counts_at_or_above():
    cycles = ls.rainflow(tied_signal(8))
    amplitudes, above = cumulative_spectrum(cycles)
    assert above.tolist() == [cycles.count[cycles.amplitude >= a].sum() for a in amplitudes]
    assert exceedances(cycles, np.array([0, amplitudes[0], 1e9])).tolist() == [cycles.total, above[0], 0]
