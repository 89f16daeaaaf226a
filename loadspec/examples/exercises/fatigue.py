"""The answers to the exercises of the lessons from sampling to mean stress, and on gears."""

import math

from loadspec.examples.exercises.exercise import Exercise

_HOUR = 100 * 200**5 + 10_000 * 80**5  # This is the pseudo-damage of one hour in the lesson on damage.
_RIPPLE = 500 * 15**5

EXERCISES = {
    "sampling 1": Exercise(
        2 * math.sin(math.radians(13.5)) ** 2,
        "At worst, the nearest sample is half a time step from the peak. The error is the part that it misses.",
    ),
    "sampling 2": Exercise(
        20 * math.pi / math.asin(0.1),
        "Find the samples per period first, with the angle in radians. Then multiply by the frequency.",
    ),
    "sampling 3": Exercise(30, "The nearest multiple of the sampling rate may lie above the frequency."),
    "sampling 4": Exercise(3 * math.sqrt(2), "The peak lies midway between two equal samples."),
    "hysteresis 1": Exercise(
        0.002 + 0.01024, "Add the elastic and the plastic strain. The exponent is 1 / 0.2."
    ),
    "hysteresis 2": Exercise(
        0.01224 - 0.003 - 0.00486,
        "Masing's rule gives the change of strain since the peak. Subtract it from the strain at the peak.",
    ),
    "hysteresis 3": Exercise(
        0.01224 - 0.0035 - 0.010504375,
        "The small loop closes on the way down. On which branch does the metal continue? Mind the sign.",
    ),
    "hysteresis 4": Exercise(
        2 / 3,
        "A simple range joins two neighbours. The largest loop joins the highest and the lowest stress.",
    ),
    # Released notebooks ask "counting 1" to "counting 3". The lesson on the residue asks them as "residue 1" to "residue 3".
    "counting 1": Exercise(
        (6 + 3) / 2,
        "The largest cycle runs from the lowest valley to the highest peak. An amplitude is half a range.",
    ),
    "counting 2": Exercise(3, "Once the end joins the start, every peak belongs to exactly one cycle."),
    "counting 3": Exercise(2, "A gate acts on the range, from peak to valley."),
    "counting 4": Exercise(
        6, "A flat peak is one turning point. A sample in the middle of a rise or a fall is none."
    ),
    "counting 5": Exercise(
        5, "After you remove a cycle, its neighbours can form a larger one. An amplitude is half a range."
    ),
    "counting 6": Exercise(2, "A gate acts on the range, from peak to valley."),
    "counting 7": Exercise(
        97, "Convert the ranges to amplitudes. Then add all cycles that reach or exceed the amplitude."
    ),
    "residue 1": Exercise(
        4.5,
        "The largest cycle runs from the lowest valley to the highest peak. An amplitude is half a range.",
    ),
    "residue 2": Exercise(3, "Once the end joins the start, every peak belongs to exactly one cycle."),
    "residue 3": Exercise(2, "A gate acts on the range, from peak to valley."),
    "residue 4": Exercise(1.5, "Remove the closed cycle first. Each rise or fall that remains counts 0.5."),
    "residue 5": Exercise(
        5,
        "Write the points of both files in one row, and apply the four-point rule. Leave the residue aside.",
    ),
    "matrices 1": Exercise(
        7.5 + 12.5, "Find the bin of each end. Its centre is half a bin above its lower edge."
    ),
    "matrices 2": Exercise(
        40, "Each cycle crosses every level between its valley and its peak once on the way up."
    ),
    "matrices 3": Exercise(
        1 / 4, "After a valley the load must rise. Divide by the rising steps of that row only."
    ),
    "matrices 4": Exercise(
        1 / 30 + 3 / 40 + 1 / 2,
        "The load falls to one of three valleys and then rises. Add the probabilities of the three paths.",
    ),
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
    "damage 4": Exercise(
        1 / (0.0032 + 0.01 * 0.8**9), "Only the amplitude below the knee gets the slope 2k - 1."
    ),
    "damage 5": Exercise(4, "The ratio of the lives is the inverse ratio of the amplitudes to the power k."),
    "mean stress 1": Exercise(
        math.sqrt(20 * 10), "Find the amplitude and the mean first. Their sum is the peak."
    ),
    "mean stress 2": Exercise(
        10 / (1 - 15 / 60), "In torsion, a negative mean harms as much as a positive one."
    ),
    "mean stress 3": Exercise(
        9 * 1.1 / 0.9, "The valley is R times the peak, and they are two amplitudes apart."
    ),
    "mean stress 4": Exercise(
        300 / 240 - 1, "At R = 0 the mean equals the amplitude. Put both tests into the FKM rule."
    ),
    "mean stress 5": Exercise(
        163_840, "Find the equivalent amplitude at zero mean. The life is proportional to amplitude^-k."
    ),
    "gears 1": Exercise(
        2**6.61 * 2000 / 3000, "Keep the revolutions times the torque to the power p the same."
    ),
    "gears 2": Exercise(
        (_RIPPLE + (315 / 2) ** 5) / _RIPPLE, "The start and the stop make one cycle of range 315 Nm."
    ),
}
