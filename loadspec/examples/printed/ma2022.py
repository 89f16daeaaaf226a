"""The numbers printed in Ma et al., Machines 10, 578 (2022), doi:10.3390/machines10070578 (CC BY 4.0)."""

# Table 2, first run: mean and standard deviation in Nm, and "coefficient of variation".
TABLE_2 = {
    "electric, motor": (48.80, 51.12, 0.95),
    "series, motor": (51.31, 32.55, 1.57),
    "series, engine": (14.91, 9.50, 1.55),
    "direct, engine": (67.04, 48.11, 1.42),
    "parallel, motor": (30.13, 36.21, 0.82),
    "parallel, engine": (79.52, 52.62, 1.51),
}

# Table 2, all three runs: the maxima, the means and the standard deviations, in Nm.
TABLE_2_RUNS = {
    "electric, motor": ((201.30, 204.58, 202.31), (48.80, 49.72, 48.40), (51.12, 50.82, 50.41)),
    "series, motor": ((149.4, 142.85, 151.68), (51.31, 50.29, 52.87), (32.55, 31.28, 33.49)),
    "series, engine": ((43.07, 41.01, 39.20), (14.91, 13.78, 13.63), (9.50, 9.72, 9.81)),
    "direct, engine": ((220.03, 224.85, 221.12), (67.04, 66.71, 65.51), (48.11, 47.03, 47.05)),
    "parallel, motor": ((201.11, 204.17, 199.03), (30.13, 33.58, 27.41), (36.21, 35.41, 34.33)),
    "parallel, engine": ((229.14, 218.52, 234.37), (79.52, 76.50, 81.41), (52.62, 53.81, 51.52)),
}

# Pseudo-damage of the three runs.
TABLE_3 = {
    "electric, motor": (1.7002e13, 1.6802e13, 1.6582e13),
    "series, motor": (2.7292e9, 2.6898e9, 2.7188e9),
    "series, engine": (1.2877e12, 1.1943e12, 1.2754e12),
    "direct, engine": (1.0863e13, 1.0554e13, 1.0631e13),
    "parallel, motor": (4.1232e13, 4.0211e13, 4.1119e13),
    "parallel, engine": (1.2161e13, 1.1321e13, 1.1985e13),
}

# The eight levels in Nm, and their cycles.
TABLE_4 = {
    "electric, motor": ((200, 168, 135, 110, 86, 59, 34, 15), (1, 5, 38, 90, 380, 2676, 32885, 70232)),
    "series, motor": ((147, 126, 107, 88, 68, 47, 26, 10), (4, 16, 25, 75, 160, 694, 18221, 21384)),
    "series, engine": ((42, 36, 31, 24, 19, 13, 8, 3), (6, 27, 31, 404, 479, 2667, 4883, 10792)),
    "direct, engine": ((216, 188, 156, 122, 95, 64, 38, 16), (2, 7, 41, 259, 420, 3631, 29976, 60218)),
    "parallel, motor": ((200, 171, 151, 104, 80, 58, 34, 13), (1, 12, 53, 228, 538, 2015, 27127, 48238)),
    "parallel, engine": ((226, 190, 157, 126, 97, 68, 39, 13), (4, 21, 141, 789, 2611, 10481, 20281, 50625)),
}

BLOCK_KILOMETRES = 300
PINION_3_IN_CONCLUSION = 66_240  # km. The other six lives there equal those of Table 6.
DESIGN_KILOMETRES = 600_000

# Blocks to failure, and life in km.
TABLE_6 = {
    "Wheel1": (2295, 688_500),
    "Pinion1": (2299, 689_700),
    "Wheel2": (2332, 699_600),
    "Pinion2-1": (2271, 681_300),
    "Pinion2-2": (2152, 645_600),
    "Wheel3": (2133, 639_900),
    "Pinion3": (2208, 662_400),
}

# Failures in the field, and the ends of the "99.5% confidence interval" in km.
TABLE_7 = {
    "Wheel1": (189, 565_162.2, 690_753.8),
    "Pinion1": (114, 574_847.1, 702_590.9),
    "Wheel2": (188, 630_884.7, 771_081.3),
    "Pinion2-1": (152, 573_489.9, 700_932.1),
    "Pinion2-2": (98, 576_282.6, 704_345.4),
    "Wheel3": (128, 550_152.0, 672_408.0),
    "Pinion3": (177, 5_682_743.1, 6_945_574.9),
}
