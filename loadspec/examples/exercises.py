"""The answers to the exercises in the book. Each is in closed form, so it also tests the solution that the book works out."""

import math
import numbers
from typing import Any, NamedTuple

import numpy as np

from loadspec.base import checks
from loadspec.examples import messy_log


class Exercise(NamedTuple):
    """The `answer` to one exercise, its relative `tolerance`, and a `hint` that does not give the answer away."""

    answer: float
    hint: str
    tolerance: float = 0.01


_HOUR = 100 * 200**5 + 10_000 * 80**5  # This is the pseudo-damage of one hour in the lesson on damage.
_RIPPLE = 500 * 15**5

EXERCISES = {
    "counting 1": Exercise(
        (6 + 3) / 2,
        "The largest cycle runs from the lowest valley to the highest peak. An amplitude is half a range.",
    ),
    "counting 2": Exercise(3, "Once the end joins the start, every peak belongs to exactly one cycle."),
    "counting 3": Exercise(2, "A gate acts on the range, from peak to valley."),
    "damage 1": Exercise(
        0.9**-5, "Every amplitude is 0.9 times the true one, and the life is proportional to amplitude^-k."
    ),
    "damage 2": Exercise(
        1e6 * 100**5 / _HOUR, "Add n / N for both amplitudes. That is the damage of one hour."
    ),
    "damage 3": Exercise(
        (100 * _HOUR / 1e6) ** (1 / 5),
        "A million cycles of that amplitude have the pseudo-damage of 100 hours.",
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
        4, "The logarithm of the uncertainty factor falls with the square root of the length."
    ),
    "programme 1": Exercise(10_000 * (40 / 50) ** 5, "Keep n times the amplitude to the power k the same."),
    "programme 2": Exercise(
        (40 / 50) ** (5 - 3), "Take the cycles that slope 5 gave, and compute both damages at slope 3."
    ),
    "programme 3": Exercise(1.2**5, "Each cycle now does more damage, by the S-N curve."),
    "demonstration 1": Exercise(
        math.ceil(math.log(0.1) / math.log(0.99)), "Solve 1 - R**n = C for n, and round up.", 0
    ),
    "demonstration 2": Exercise(
        (math.log(0.1) / math.log(0.99) / 10) ** (1 / 3),
        "A part that is tested for L lives counts as L**shape parts.",
    ),
    "demonstration 3": Exercise(
        0.1 ** (1 / (5 * 3**1.5)), "Solve the equation of the longer test for R, at the true shape.", 0.002
    ),
    "gears 1": Exercise(
        2**6.61 * 2000 / 3000, "Keep the revolutions times the torque to the power p the same."
    ),
    "gears 2": Exercise(
        (_RIPPLE + (315 / 2) ** 5) / _RIPPLE, "The start and the stop make one cycle of range 315 Nm."
    ),
    "directions 1": Exercise(2 ** (4 / 2), "Each weight is 1 / √2, and the two weighted loads add up."),
    "directions 2": Exercise(30 - 10, "In phase, the amplitudes add with their signs."),
    "directions 3": Exercise(
        (math.hypot(30, 10) / 20) ** 4, "A sine and a cosine add like the two sides of a right angle."
    ),
    "editing 1": Exercise(math.ceil(2000 / 0.95), "Each repetition now does less damage. Round up.", 0),
    "editing 2": Exercise(800 / (800 + 160), "Weigh both kinds of cycle by the cube of their amplitude."),
    "editing 3": Exercise(math.pi * 0.015, "Differentiate the half cosine, and look at its middle."),
    "schedules 1": Exercise(450, "Damage adds up lap by lap.", 0),
    "schedules 2": Exercise(600 / 7, "Write one equation for each channel."),
    "schedules 3": Exercise(
        1.5 ** (3 - 5), "The laps were chosen at one slope, but do their damage at the other slope."
    ),
    "log 1": Exercise(
        messy_log.MARKED, "Look at the lowest value as read, and count the samples that equal it.", 0
    ),
    "log 2": Exercise(
        1 / 1.1**5, "The true loads are the logged loads divided by 1.1, and so are the test's amplitudes."
    ),
    "ma 1": Exercise(40 / 4, "In two dimensions the first factor of Eq. 4 is 1."),
    "ma 2": Exercise(100**0.5, "The geometric mean is the same for both cells, so it cancels."),
    "ma 3": Exercise((4 / 3) ** 5, "Eq. 10 gives the amplitude, and the damage goes with its fifth power."),
    "ma 4": Exercise(4 / (2 + 3**5), "The whole history has one cycle that neither mode has."),
    "zhang 1": Exercise((1 + 1 + 3 + 7) / 4, "A point is not its own neighbour."),
    "zhang 2": Exercise(
        (2 + 3 + 2 + 1) / 4, "Here a point does count itself, and so does one at exactly Eps."
    ),
    "zhang 3": Exercise(
        1 + 10 * 0.2**2 + 15 * 0.2**4, "Average the fifth power of 1 + 0.2 Z, for a normal Z."
    ),
    "ni 1": Exercise(0.3e6 / 2000, "The segments of a condition share one factor."),
    "ni 2": Exercise(20, "The variance of a difference is the two variances less twice the covariance."),
    "ni 3": Exercise(
        4 * 30**5 / (2 * 30**5 + 100**5), "The swing from forward to reverse lies in neither segment."
    ),
    "yang 1": Exercise(10, "Round Eq. 13 down to whole bits.", 0),
    "yang 2": Exercise(
        10.975 + 0.585881 / 0.2369, "Find the excess at which G reaches 1. Check the unit.", 0.001
    ),
    "yang 3": Exercise(
        ((0.8761**5 + 2.1902**5 + 3.5043**5) / 3) ** (1 / 5),
        "The n of Eq. 17 is the stage's three cycles.",
        0.002,
    ),
    "yang 4": Exercise(
        1.5 ** (5 - 7.1), "The cycles were reduced at one slope, but do their damage at the other slope."
    ),
    "bai 1": Exercise(150 * math.pi / math.acos(0.95), "At worst the peak lies half a step from a sample."),
    "bai 2": Exercise(100 / (2 * math.pi), "The square of the angular frequency is K (1/J₁ + 1/J₂)."),
    "bai 3": Exercise(60 * 42.3 / 4, "Order 4 excites the shaft four times in each revolution."),
    "bai 4": Exercise(
        1 + 5 * 0.2**2 + 15 / 8 * 0.2**4, "Every angle of the ripple gets the same number of revolutions."
    ),
}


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
        print(f"{float(answer):g} is right in per cent. Give it as a fraction.")
    else:
        print(f"Wrong: {float(answer):g}. {asked.hint}")
