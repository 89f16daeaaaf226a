"""The answers to the exercises of the lessons on gears and on tests."""

import math

from loadspec.examples import messy_log
from loadspec.examples.exercises.exercise import Exercise

EXERCISES = {
    "gears 3": Exercise(
        100 * (0.9 + 0.1 * 2**6.61) ** (1 / 6.61),
        "Average the torque to the power k_g over the revolutions, then take the root.",
    ),
    "gears 4": Exercise(
        7.2e6, "The larger gear turns more slowly, and each of its teeth has one cycle in a revolution."
    ),
    "gears 5": Exercise(25 * math.sqrt(10) / math.pi, "The root of c / J is in rad/s. Convert it to Hz."),
    "programme 1": Exercise(10_000 * (40 / 50) ** 5, "Keep n times the amplitude to the power k the same."),
    "programme 2": Exercise(
        (40 / 50) ** (5 - 3), "Take the cycles that slope 5 gave, and compute both damages at slope 3."
    ),
    "programme 3": Exercise(1.2**5, "Each cycle now does more damage, by the S-N curve."),
    "programme 4": Exercise(
        (1000 + 16_384 + 155_520) / 18_000,
        "Move each amplitude up to the next level, never down. Then add the cycles of both levels.",
    ),
    "design 1": Exercise(
        (1 + 16) / (1 + 10.24), "Add n times the fifth power of the amplitude over both levels, then divide."
    ),
    "design 2": Exercise(
        10_000 * (4 * 0.8**5 - 0.8**3) / 3,
        "Write one equation of equal damage for each slope, and solve both.",
    ),
    "design 3": Exercise(100, "Find the cycles of the test. A block holds at most 100,000 of them.", 0),
    "design 4": Exercise(13 + 3 * 25, "The level starts in the middle of its first interval, rounded up.", 0),
    "demonstration 1": Exercise(
        math.ceil(math.log(0.1) / math.log(0.99)), "Solve C = 1 - P_s**n_p for n_p, and round up.", 0
    ),
    "demonstration 2": Exercise(
        (math.log(0.1) / math.log(0.99) / 10) ** (1 / 3),
        "A part that is tested for L lives counts as L**shape parts.",
    ),
    "demonstration 3": Exercise(
        0.1 ** (1 / (5 * 3**1.5)),
        "Solve the equation of the longer test for the reliability, at the true shape.",
        0.002,
    ),
    "demonstration 4": Exercise(
        400_000 * math.log(10 / 9) ** (2 / 3),
        "Set the probability of survival to 0.9, and solve for the length.",
    ),
    "directions 1": Exercise(2 ** (4 / 2), "Each weight is 1 / √2, and the two weighted loads add up."),
    "directions 2": Exercise(30 - 10, "In phase, the amplitudes add with their signs."),
    "directions 3": Exercise(
        (math.hypot(30, 10) / 20) ** 4, "A sine and a cosine add like the two sides of a right angle."
    ),
    "directions 4": Exercise(
        math.degrees(math.atan2(4, 3)),
        "The worst place lies in the direction of the total force. The angle starts at the first force.",
    ),
    "editing 1": Exercise(math.ceil(2000 / 0.95), "Each repetition now does less damage. Round up.", 0),
    "editing 2": Exercise(800 / (800 + 160), "Weigh both kinds of cycle by the cube of their amplitude."),
    "editing 3": Exercise(math.pi * 0.015, "Differentiate the half cosine, and look at its middle."),
    "editing 4": Exercise(
        300 / 0.9, "Find the factor first. The direction that keeps the least damage sets the repetitions."
    ),
    "editing 5": Exercise(
        1.25, "Find the largest scale that each channel allows. All channels get the same scale."
    ),
    "schedules 1": Exercise(450, "Damage adds up lap by lap.", 0),
    "schedules 2": Exercise(600 / 7, "Write one equation for each channel."),
    "schedules 3": Exercise(
        1.5 ** (3 - 5), "The laps were chosen at one slope, but do their damage at the other slope."
    ),
    "schedules 4": Exercise(3000 * 5 / 60, "Find the track that does more damage in a minute."),
    "log 1": Exercise(
        messy_log.MARKED, "Look at the lowest value as read, and count the samples that equal it.", 0
    ),
    "log 2": Exercise(
        1 / 1.1**5, "The true loads are the logged loads divided by 1.1, and so are the test's amplitudes."
    ),
    "log 3": Exercise(16_000, "Find the distance that the log covers, in km."),
    "log 4": Exercise(1.15**5, "The hum raises each peak and lowers each valley by its own amplitude."),
    "log 5": Exercise((999 + 9**5) / 1000, "The spike enlarges one cycle. Its amplitude is half its range."),
}
