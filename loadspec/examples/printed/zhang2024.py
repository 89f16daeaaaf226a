"""The numbers printed in Zhang et al., Automotive Engineering 46(11), 2100 (2024), doi:10.19562/j.chinasae.qcgc.2024.11.016."""

# Eps in N and MinPts of the first wheel's four clusters.
TABLE_1 = ((53.965, 23), (110.629, 17), (226.040, 12), (3543.289, 66))
# The bandwidths of those clusters in N: in amplitude, in mean.
TABLE_2 = ((30.331, 21.211), (71.994, 55.410), (212.819, 85.893), (666.650, 304.726))

# For each wheel and statistic of the amplitudes, in kN: measured, by clusters, by a fixed bandwidth.
TABLE_3 = {
    1: {"mean": (1.262, 1.282, 1.342), "deviation": (0.690, 0.694, 0.742), "maximum": (8.776, 8.642, 7.709)},
    2: {
        "mean": (1.546, 1.576, 1.669),
        "deviation": (0.844, 0.818, 0.875),
        "maximum": (10.349, 10.320, 9.764),
    },
    3: {"mean": (1.188, 1.203, 1.264), "deviation": (0.653, 0.641, 0.668), "maximum": (8.334, 8.180, 7.041)},
    4: {
        "mean": (1.540, 1.546, 1.629),
        "deviation": (0.813, 0.778, 0.855),
        "maximum": (10.200, 10.391, 9.752),
    },
}

# The errors of those statistics in per cent: by clusters, by a fixed bandwidth.
TABLE_4 = {
    1: {"mean": (1.4, 3.7), "deviation": (0.1, 3.5), "maximum": (1.5, 12.2)},
    2: {"mean": (1.9, 7.9), "deviation": (3.1, 3.7), "maximum": (0.3, 5.7)},
    3: {"mean": (1.3, 6.4), "deviation": (2.7, 5.2), "maximum": (1.8, 15.5)},
    4: {"mean": (0.3, 5.8), "deviation": (4.3, 5.1), "maximum": (1.9, 4.4)},
}

# R² of the cumulative curves: by clusters, by a fixed bandwidth.
TABLE_5 = {1: (0.9992, 0.9870), 2: (0.9976, 0.9845), 3: (0.9990, 0.9791), 4: (0.9991, 0.9923)}
# Damage ratios: by clusters, by a fixed bandwidth.
TABLE_6 = {1: (1.021, 1.117), 2: (1.030, 1.127), 3: (1.013, 1.122), 4: (1.031, 1.123)}
TABLE_7 = {
    10: (1.027, 1.112),
    20: (1.034, 1.107),
    30: (1.028, 1.099),
    50: (1.030, 1.102),
    100: (1.029, 1.104),
}

# The text's largest amplitude of the first wheel by clusters, in kN.
MAXIMUM_IN_TEXT = 10.320
# The first wheel's correlation of the means by clusters: in the results, in the conclusions.
MEAN_CORRELATIONS = (0.9900, 0.9697)
