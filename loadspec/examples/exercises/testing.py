"""The answers to the exercises of the lessons on bench tests."""

import math

from loadspec.examples import messy_log
from loadspec.examples.exercises.exercise import Exercise

EXERCISES = {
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
}
