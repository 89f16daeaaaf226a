import math

import numpy as np
import pytest
from scipy import stats

import loadspec as ls


def test_the_success_run():
    assert ls.demonstration_test(0.999, 0.95).parts == 2995
    assert ls.demonstration_test(0.999, 0.95, shape=1, lives=3).parts == 999
    assert [ls.demonstration_test(0.9, 0.9, failures=f).parts for f in range(3)] == [22, 38, 52]
    assert ls.demonstration_test(0.5, 0.75).parts == 2  # exactly enough


def test_every_plan_is_the_smallest_that_the_binomial_law_allows():
    for seed in range(100):
        rng = np.random.default_rng(seed)
        reliability, confidence = 1 - 10 ** rng.uniform(-4, -0.5), rng.uniform(0.5, 0.99)
        shape, lives, failures = rng.uniform(0.8, 4), rng.uniform(0.5, 3), int(rng.integers(4))
        parts = ls.demonstration_test(reliability, confidence, shape, lives=lives, failures=failures).parts
        passing = stats.binom.cdf(failures, [parts, parts - 1], 1 - reliability ** (lives**shape))
        assert passing[0] <= 1 - confidence < passing[1]

        length = ls.demonstration_test(reliability, confidence, shape, parts=parts, failures=failures).lives
        shown = ls.demonstration_test(None, confidence, shape, parts=parts, lives=length, failures=failures)
        assert length <= lives and 1 - shown.reliability == pytest.approx(1 - reliability)


def test_the_finding_says_what_a_wrong_shape_leaves():
    (finding,) = ls.demonstration_test(0.99, 0.9, shape=3, parts=10).findings
    lives = (math.log(0.1) / math.log(0.99) / 10) ** (1 / 3)
    assert f"{math.floor(1000 * 0.1 ** (1 / (10 * lives**2))) / 10}%" in finding.message


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"reliability": 90}, "between 0 and 1"),
        ({"reliability": 0.9, "lives": 2}, "Weibull shape"),
        ({"reliability": 0.9, "parts": 3}, "Weibull shape"),
        ({"reliability": 0.9, "parts": 3, "lives": 2, "shape": 2}, "leave out"),
        ({"parts": 3, "failures": 3}, "shows nothing"),
        ({"reliability": 0.999999, "lives": 0.01, "shape": 3}, "would take over"),
        ({}, "Give the reliability"),
    ],
)
def test_what_cannot_be_planned_is_refused(arguments, message):
    with pytest.raises(ls.LoadspecError, match=message):
        ls.demonstration_test(**arguments)
