"""The answers to the exercises of the lessons on spectral fatigue and on vibration tests."""

import math

from loadspec.examples.exercises.exercise import Exercise

EXERCISES = {
    "spectral 1": Exercise(
        182_500 / math.sqrt(1000 * 256_562_500),
        "A narrow hump adds its variance times its frequency to the power j to the moment j.",
    ),
    "spectral 2": Exercise(
        1e18 / (3600 * math.sqrt(2800 / 3) * 800**3 * 6),
        "Find σ and the rate of crossings from m0 and m2. Then compute the pseudo-damage of one hour.",
    ),
    "spectral 3": Exercise(
        60, "The Rayleigh density holds one more factor of the amplitude. Set the derivative to zero."
    ),
    "spectral 4": Exercise(
        100 / (1 / 8 + 7 / 8 * (0.139 * math.exp(1.055) + 0.25)),
        "Average the two bounds of the damage, and not the two lives.",
    ),
    "spectral 5": Exercise(
        8000 / 16,
        "The standstill lowers the variance of the record. Compare time × σ**k in both calculations.",
    ),
    "tailoring 1": Exercise(
        10 / math.pi**2, "Find Q first. The response is ω² times the displacement, with ω in rad/s."
    ),
    "tailoring 2": Exercise(
        256 / (256 + 19), "Turn each amplitude into a damage before you weigh it by its hours."
    ),
    "tailoring 3": Exercise(
        math.sqrt(250 * math.pi * math.log(1.8e6)),
        "Miles' equation gives the variance, and not σ. Count the cycles with the time in seconds.",
    ),
    "tailoring 4": Exercise(200 * 0.8**8, "Find how far the RMS may rise. Keep time × RMS**k the same."),
    "tailoring 5": Exercise(
        1 / 16, "Find the test's level at the assumed slope. Then compute both damages at the true slope."
    ),
}
