"""The answers to the exercises of the lessons on counting and damage."""

import math

from loadspec.examples.exercises.exercise import Exercise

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
    "gears 1": Exercise(
        2**6.61 * 2000 / 3000, "Keep the revolutions times the torque to the power p the same."
    ),
    "gears 2": Exercise(
        (_RIPPLE + (315 / 2) ** 5) / _RIPPLE, "The start and the stop make one cycle of range 315 Nm."
    ),
}
