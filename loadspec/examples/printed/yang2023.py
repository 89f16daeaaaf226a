"""The numbers printed in Yang et al., Agriculture 13, 1133 (2023), doi:10.3390/agriculture13061133. Loads are in kN."""

from loadspec.bench.stages import Stage, StagedSpectrum
from loadspec.counting.cycles import Cycles

SLOPE = 7.1
EXTREMES = (7.898, 12.47)  # Table 2, after preprocessing
STRENGTH_RATIO, SCATTER = 1.15, 1.3  # Eq. 22
ACCELERATION = 1.5  # The paper rounds the product of those two factors to this value.
RATIOS = (0.125, 0.275, 0.425, 0.575, 0.725, 0.85, 0.95, 1.0)  # The text states these level ratios.

# Ten thresholds, and the grade at each.
TABLE_3 = {
    "upper": (
        (10.1, 10.2, 10.3, 10.4, 10.5, 10.6, 10.7, 10.8, 10.9, 11.0),
        (0.6763, 0.6762, 0.6855, 0.6788, 0.6887, 0.6832, 0.7005, 0.7092, 0.7182, 0.7173),
    ),
    "lower": (
        (8.6, 8.7, 8.8, 8.9, 9.0, 9.1, 9.2, 9.3, 9.4, 9.5),
        (0.6942, 0.6630, 0.7153, 0.6443, 0.6962, 0.6738, 0.6598, 0.7001, 0.6620, 0.6540),
    ),
}

# Threshold, scale (in 0.01 kN) and shape: by the grid, and by the genetic algorithm.
TABLE_4 = {"upper": (10.90, 61.2523, -0.2479), "lower": (8.80, 117.7353, -1.3046)}
TABLE_6 = {"upper": (10.975, 58.5881, -0.2369), "lower": (8.54558, 146.8319, -0.4468)}

# The genetic algorithm's grade (Table 5), and the gain over the grid that the text gives, in per cent.
TABLE_5 = {"upper": (0.7249, 0.933), "lower": (0.7722, 7.95)}

# Eq. 19 and 20: the distribution's exponent, and the density's factor and exponent.
CONSTANTS = {"upper": (4.2212, 0.0171, 3.2212), "lower": (2.2381, 0.0068, 1.2381)}

# Seconds (Table 7), eight amplitudes and their cycles.
TABLE_8 = {
    "entry": (4.0, (0.4963, 0.9925, 1.4888, 1.985, 2.4813, 2.9775, 3.4738, 3.9658), (3, 1, 3, 3, 2, 0, 0, 1)),
    "accelerating": (
        2.0,
        (0.4129, 0.8258, 1.2387, 1.6512, 2.0646, 2.4774, 2.8903, 3.3032),
        (1, 2, 2, 0, 0, 1, 1, 0),
    ),
    "steady": (
        5.5,
        (0.4563, 0.9125, 1.3688, 1.8250, 2.2813, 2.7375, 3.1938, 3.6412),
        (12, 1, 5, 0, 2, 1, 2, 1),
    ),
    "slowing": (
        1.5,
        (0.4380, 0.8761, 1.3141, 1.7522, 2.1902, 2.6282, 3.0663, 3.5043),
        (0, 1, 0, 0, 1, 0, 0, 1),
    ),
    "exit": (2.0, (0.4488, 0.8975, 1.3463, 1.795, 2.2438, 2.6925, 3.1413, 3.5891), (0, 3, 2, 1, 1, 0, 0, 1)),
}

TABLE_9 = {
    "entry": (54_546, 18_182, 54_546, 54_546, 36_364, 0, 0, 18_182),
    "accelerating": (18_182, 36_364, 36_364, 0, 0, 18_182, 18_182, 0),
    "steady": (218_182, 18_182, 90_909, 0, 36_364, 18_182, 36_364, 18_182),
    "slowing": (0, 18_182, 0, 0, 18_182, 0, 0, 18_182),
    "exit": (0, 54_546, 36_364, 18_182, 18_182, 0, 0, 18_182),
}

# Equivalent amplitude, and "equivalent stress".
TABLE_10 = {
    "entry": (2.799476, 9.698),
    "accelerating": (2.289872, 10.379),
    "steady": (2.565511, 9.857),
    "slowing": (3.016759, 9.621),
    "exit": (2.694487, 9.855),
}

TABLE_11 = {"entry": 14.547, "accelerating": 15.5685, "steady": 14.7855, "slowing": 14.4315, "exit": 14.7825}


def staged_spectrum() -> StagedSpectrum:
    """Return the staged spectrum of Table 8.

    The paper prints no stage means. Those here are placeholders, chosen so that `load` gives Table 10's "equivalent stress".
    Four of them lie below the record's minimum, so they cannot be the real means.
    """
    means = {name: load - amplitude for name, (amplitude, load) in TABLE_10.items()}
    stages = [
        Stage(name, Cycles.from_amplitudes(amplitudes, means[name], counts, "kN"), means[name], seconds)
        for name, (seconds, amplitudes, counts) in TABLE_8.items()
    ]
    return StagedSpectrum(stages, SLOPE)
