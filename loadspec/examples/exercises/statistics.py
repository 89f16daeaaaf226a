"""The answers to the exercises of the lessons on random loads and extrapolation."""

import math

from loadspec.examples.exercises.exercise import Exercise

EXERCISES = {
    "extrapolation 1": Exercise(6000 * 60 / 20, "Put the life and the record in the same unit."),
    "extrapolation 2": Exercise(
        math.sqrt(math.log(250_000 / math.log(2)) / math.log(2500 / math.log(2))),
        "Solve N exp(-a² / 2σ²) = ln 2 for a, once for each N. The σ cancels.",
    ),
    "extrapolation 3": Exercise(
        4, "The logarithm of the uncertainty factor falls with the square root of the length."
    ),
}
