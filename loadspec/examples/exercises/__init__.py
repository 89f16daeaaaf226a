"""The answers to the exercises in the book. Each is in closed form, so it also tests the solution that the book works out."""

import numbers
from typing import Any

import numpy as np

from loadspec.base import checks
from loadspec.examples.exercises import fatigue, papers, statistics, testing, vibration

EXERCISES = (
    fatigue.EXERCISES | statistics.EXERCISES | testing.EXERCISES | vibration.EXERCISES | papers.EXERCISES
)


def check(exercise: str, answer: Any) -> None:
    """Print whether the answer to an exercise is right, and give a hint if it is not.

    Parameters
    ----------
    exercise : str
        Name of the exercise, as it is given in the notebook.
    answer : float
        Your answer, in the unit that the exercise asks for.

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
        print(f"The answer must be one number, not a {type(answer).__name__}.")
    elif abs(float(answer) - asked.answer) <= asked.tolerance * abs(asked.answer):
        print(f"Right: {float(answer):g}.")
    elif asked.answer < 1 and abs(float(answer) / 100 - asked.answer) <= asked.tolerance * asked.answer:
        print(f"{float(answer):g} is right in per cent. Give it as a decimal number, such as 0.25 for 25%.")
    else:
        print(f"Wrong: {float(answer):g}. {asked.hint}")
