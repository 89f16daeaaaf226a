"""The answers to the exercises of the papers' chapters."""

import math

from loadspec.examples.exercises.exercise import Exercise

EXERCISES = {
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
    "zhang 4": Exercise(
        1 - 468 / 4200, "Compare the squared errors with the scatter of the reference about its own average."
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
