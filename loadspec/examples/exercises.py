"""Checks for the exercises. Each answer is in closed form, so it also tests the solution that the book works out."""

import math
import numbers
from typing import Any, NamedTuple

import numpy as np

from loadspec import checks
from loadspec.examples import messy_log


class Exercise(NamedTuple):
    """The `answer`, to within a relative `tolerance`, and a `hint` that does not give it away."""

    answer: float
    hint: str
    tolerance: float = 0.01


_HOUR = 100 * 200**5 + 10_000 * 80**5  # the pseudo-damage of the hour in the lesson on damage
_RIPPLE = 500 * 15**5

EXERCISES = {
    "counting 1": Exercise(
        (6 + 3) / 2, "It runs from the lowest valley to the highest peak. An amplitude is half a range."
    ),
    "counting 2": Exercise(3, "Once the end joins the start, every peak belongs to exactly one cycle."),
    "counting 3": Exercise(2, "A gate acts on the range, from peak to valley."),
    "damage 1": Exercise(
        0.9**-5, "Every amplitude is 0.9 times the true one, and the life goes with its power -k."
    ),
    "damage 2": Exercise(
        1e6 * 100**5 / _HOUR, "Add n / N for both amplitudes. That is the damage of one hour."
    ),
    "damage 3": Exercise(
        (100 * _HOUR / 1e6) ** (1 / 5), "A million cycles of it have the pseudo-damage of 100 hours."
    ),
    "mean stress 1": Exercise(
        math.sqrt(20 * 10), "Find the amplitude and the mean first. Their sum is the peak."
    ),
    "mean stress 2": Exercise(
        10 / (1 - 15 / 60), "In torsion, a negative mean harms as much as a positive one."
    ),
    "extrapolation 1": Exercise(6000 * 60 / 20, "Put the life and the record in the same unit."),
    "extrapolation 2": Exercise(
        math.sqrt(math.log(250_000 / math.log(2)) / math.log(2500 / math.log(2))),
        "Solve N exp(-a² / 2σ²) = ln 2 for a, once for each N. The σ cancels.",
    ),
    "extrapolation 3": Exercise(
        4, "It is the logarithm of the factor that falls with the root of the length."
    ),
    "programme 1": Exercise(10_000 * (40 / 50) ** 5, "Keep n times the amplitude to the power k the same."),
    "programme 2": Exercise(
        (40 / 50) ** (5 - 3), "Take the cycles that slope 5 gave, and weigh both sides at slope 3."
    ),
    "programme 3": Exercise(1.2**5, "Each cycle now does more damage, by the S-N curve."),
    "gears 1": Exercise(
        2**6.61 * 2000 / 3000, "Keep the revolutions times the torque to the power p the same."
    ),
    "gears 2": Exercise(
        (_RIPPLE + (315 / 2) ** 5) / _RIPPLE, "The start and the stop make one cycle of range 315 Nm."
    ),
    "log 1": Exercise(
        messy_log.MARKED, "Look at the lowest value as read, and count the samples that equal it.", 0
    ),
    "log 2": Exercise(
        1 / 1.05**5, "The true loads are those of the log over 1.05, and so are the test's amplitudes.", 0.02
    ),
}


def check(exercise: str, answer: Any) -> None:
    """Say whether the answer to an exercise is right, and give a hint if it is not.

    Parameters
    ----------
    exercise : str
        Its name, as in the notebook.
    answer : float
        In the unit that the exercise asks for.

    Examples
    --------
    >>> check("programme 3", 2.49)
    Right: 2.49.
    """
    asked = EXERCISES[checks.one_of("exercise", exercise, EXERCISES)]
    if answer is Ellipsis or answer is None:
        print("Not answered yet.")
        return
    if isinstance(answer, np.ndarray) and answer.size == 1:
        answer = answer.item()
    if not isinstance(answer, numbers.Real):
        print(f"The answer is one number, not a {type(answer).__name__}.")
    elif abs(float(answer) - asked.answer) <= asked.tolerance * abs(asked.answer):
        print(f"Right: {float(answer):g}.")
    else:
        print(f"Wrong: {float(answer):g}. {asked.hint}")
