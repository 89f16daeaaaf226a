"""The verdicts of `verify` on simulated shakers that run the tests of the real accelerations, rightly and wrongly.

Usage: python tests/benchmarks/shaker_verdicts.py DATA_FOLDER
"""

import sys
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

import loadspec as ls

sys.path.insert(0, str(Path(__file__).parents[1]))
from oscillators import ACCELERATIONS, channel, gaussian, recordings

warnings.simplefilter("ignore")
verdicts = {gain: Counter() for gain in (1, 0.98, 1.02, 0.95, 1.05)}
for name in ACCELERATIONS:
    for axis in ("ax", "ay", "az"):
        parts = recordings(Path(sys.argv[1]), name, axis)
        rate = parts[0].rate
        test = ls.shaker_test(ls.response_spectra(parts, np.geomspace(5, rate / 4, 60)), 1000, hours=0.25)
        for n, gain in enumerate([1] * 9 + list(verdicts)):
            log = gain * gaussian(test.frequency, test.psd, 900, rate, [n, *axis.encode(), len(name)])
            check = ls.verify(test, channel(log, rate, test.unit))
            verdicts[gain][" ".join([check.verdict, *(reason.kind for reason in check.reasons)])] += 1
for gain, found in verdicts.items():
    print(f"gain {gain}: {dict(found)}")
