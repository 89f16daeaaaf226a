"""A verdict on a paper follows from its number and its criterion."""

import numpy as np
import pytest

import loadspec as ls
from loadspec import show


@pytest.mark.parametrize(
    ("bounds", "criterion", "holds"),
    [
        ({"above": 2}, "The ratio is above 2.", False),
        ({"at_least": 2}, "The ratio is at least 2.", True),
        ({"at_least": 3, "at_most": 3}, "The ratio is exactly 3.", False),
        ({"below": 2}, "The ratio is below 2.", False),
        ({"at_least": 0, "at_most": 2}, "The ratio is at least 0 and at most 2.", True),
        ({"at_least": 0, "at_most": 1.5}, "The ratio is at least 0 and at most 1.5.", False),
    ],
)
def test_the_criterion_states_the_bounds_that_decide(bounds, criterion, holds):
    claim = show.Claim("It doubles.", "Table 1", "The ratio", np.float64(2), **bounds)
    assert (claim.criterion, claim.holds, claim.result) == (criterion, holds, "2")


def test_rounding_never_puts_the_shown_number_on_the_wrong_side_of_its_bound():
    for value in 0.9 + np.random.default_rng(0).normal(size=200) * np.logspace(-12, -1, 200):
        claim = show.Claim("It fits.", "Table 1", "R²", value, at_least=0.9)
        assert (float(claim.result) >= 0.9) == (value >= 0.9) == claim.holds


def test_a_claim_without_a_number_is_not_testable_and_says_why():
    claims = [
        show.Claim("<b>A</b>", "Figure 2", reason="The paper defines no ellipse."),
        show.Claim("B", "Figure 3", "The ratio", float("nan"), above=1),
        show.Claim("C", "Figure 4", "The ratio", 0, above=1),
    ]
    with show.collected() as parts:
        show.verdicts(claims)
    (html,) = parts
    assert "1 not reproduced, 2 not testable." in html and "defines no ellipse" in html and "<b>" not in html


def test_a_number_without_a_criterion_is_refused():
    with pytest.raises(ls.LoadspecError, match="no criterion"):
        show.Claim("It doubles.", "Table 1", "The ratio", 2)
