"""The names and defaults that the command line lists. This module loads no NumPy, so `loadspec --help` stays quick."""

from typing import Literal, get_args

Method = Literal[
    "auto", "linear", "kde", "adaptive-kde", "cluster-kde", "from-to-kde", "parametric", "pot", "tail"
]
# These are the meanings that the numbers of a file of counted cycles can have. "history" says that it is no such file.
Counts = Literal["plain", "cumulative", "from-to", "range-mean", "history"]
COUNTS = get_args(Counts)
Sampling = Literal["rank", "random"]

METHODS: dict[Method, str] = {
    "auto": "chooses from the record",
    "linear": "repeats the measured cycles and adds none larger",
    "kde": "smooths the measured cycles with kernels of one size",
    "adaptive-kde": "smooths the measured cycles with kernels that widen where cycles are rare",
    "cluster-kde": "smooths the measured cycles with a kernel size for each cluster of like density",
    "from-to-kde": "smooths the from-to matrix with the kernel shape that predicts it best",
    "parametric": "fits Weibull amplitudes and normal means",
    "pot": "repeats the record and redraws its extremes from fitted Pareto tails",
    "tail": "repeats the measured cycles and lets the largest vary as those of real loads do",
}
# These methods fit all conditions and vehicles together, and keep the weights separate from the counts.
POOLING = ("auto", "tail")


# The notebook of each paper runs on this simulated example by default.
PAPERS = {"ma2022": "hybrid", "zhang2024": "wheels", "ni": "loader", "yang2023": "plough", "bai2017": "truck"}


PITTING_SLOPE = 6.61  # This is the slope of case-carburised steel's pitting curve, in terms of torque.
RATIOS = (1.0, 1.25)  # By default, a designed programme does from 1 to 1.25 times the damage of the life.
LOAD_TOLERANCE = 0.03  # By default, the loads on a rig may differ from those specified by this share.
TESTS = ("programme", "staged", "customer")  # A rig may run any of these tests of one load.
BREAKPOINTS = 20  # By default, the table of a shaker test has at most this many rows.
# By default, a shaker test has at least this many times the life's equivalent response amplitude. The formulas for Gaussian
# damage err by up to 2% in amplitude, and one run of an hour scatters by 1% at 5 Hz (tests/benchmarks/shaker_round_trip.py).
SHAKER_MARGIN = 1.04
SHAKER_Q, SHAKER_SLOPE = 10.0, 8.0  # These are the usual assumptions where nothing is known about a part.
