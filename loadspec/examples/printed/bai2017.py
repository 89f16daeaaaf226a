"""The numbers printed in Bai, Wu, Gao and Li, Applied Sciences 7 (2017)."""

J1, J2, K1, K2 = 14.608, 1.309, 23_000.0, 50_000.0  # These are in kg m² and Nm/rad, and hold in every gear.

# For each gear: J3, J4, K3, and the three natural frequencies in Hz.
TABLE_1 = {
    1: (2.6, 5.0, 479, (2.4, 12.7, 42.3)),
    2: (2.7, 11.3, 1083, (2.7, 12.8, 42.1)),
    3: (2.9, 24.2, 2300, (3.0, 13.0, 41.8)),
    4: (3.4, 49.2, 4682, (3.5, 13.4, 41.4)),
    5: (4.2, 104.7, 9964, (4.0, 14.2, 40.7)),
    6: (6.4, 236.7, 22_510, (4.5, 15.2, 39.8)),
    7: (10.7, 502.6, 47_810, (4.9, 16.0, 39.0)),
    8: (19.2, 1024.2, 97_420, (5.0, 16.6, 38.5)),
}

# For each shaft and case, in Nm: minimum, maximum, mean, range, standard deviation, RMS.
TABLE_2 = {
    "Engine shaft": (
        (-596.518, 3201.51, 1344.351, 3798.028, 1371.193, 1920.273),
        (-1848.1, 3581.597, 1344.412, 5429.697, 1376.596, 1924.177),
        (-2351.01, 3947.91, 1344.412, 6298.921, 1382.514, 1928.416),
    ),
    "Transmission shaft": (
        (-1697.73, 6748.207, 1064.202, 8445.938, 1264.079, 1652.398),
        (-3540.17, 9208.032, 1064.249, 12748.2, 1275.829, 1661.435),
        (-3666.31, 9522.35, 1064.249, 13188.66, 1276.794, 1662.175),
    ),
}

SLOPE = 5.23
CUTOFF = 150  # This frequency in Hz is the edge of the effective band, and the cut-off of the filters.

# The damage of cases 1 and 2, in per cent of case 3.
SHAFT_DAMAGE = {"Engine shaft": (2.4, 8.5), "Transmission shaft": (18.8, 79.0)}
GEAR_DAMAGE = {"Engine shaft": (96.2, 96.7), "Transmission shaft": (98.1, 99.5)}

SAMPLES_PER_PERIOD = 22.5  # So many samples are said to read a peak within 1%.
ORDER_BANDS = {
    1: (15, 30),
    4: (80, 125),
}  # In these bands, in Hz, the measured spectra show the two engine orders.

# A size of cycles in Nm, and the per cent of case 3's damage that the cycles below or above it do.
SMALL_CYCLES = (1000, 80)  # These are the engine shaft's cycles below that size.
LARGE_CYCLES = (8000, 79)  # These are the transmission shaft's cycles above that size.
