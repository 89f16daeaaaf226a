"""Shaker tests for every real acceleration, checked by counting a history that is drawn from their breakpoints.

Usage: python tests/benchmarks/shaker_round_trip.py DATA_FOLDER [SECONDS]

The history lasts one hour by default. With 28800 s, the column counted/expected shows the error of the formulas.
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np

import loadspec as ls

sys.path.insert(0, str(Path(__file__).parents[1]))
from oscillators import ACCELERATIONS, channel, gaussian, recordings

HOURS, SECONDS = 8, float(sys.argv[2]) if sys.argv[2:] else 3600
data = Path(sys.argv[1])
loads = {
    f"{name} {axis}": recordings(data, name, axis) for name in ACCELERATIONS for axis in ("ax", "ay", "az")
}
for trip in ("trip_a", "trip_b"):
    loads[trip] = [ls.clean(ls.read(data / "road" / f"{trip}.csv.gz")["acc_z"])]
clock, hiss = np.arange(60_000) / 1000, np.random.default_rng(0).normal(size=60_000)
loads["simulated tones"] = [channel(np.sin(88 * clock) + 3 * np.sin(900 * clock) + 0.2 * hiss, 1000)]
loads["simulated slow"] = [channel(gaussian([1, 6, 7, 12, 450], [3, 3, 1, 1e-3, 1e-6], 60, 1000), 1000)]
warnings.simplefilter("ignore")
print("record               rows  lowest  median  counted/expected  extreme  safe hours  seconds")
for seed, (name, parts) in enumerate(loads.items()):
    top = round(parts[0].rate) / 4
    frequencies = np.geomspace(min(5, top / 10), top, 100)
    spectra, began = ls.response_spectra(parts, frequencies), time.perf_counter()
    test = ls.shaker_test(spectra, factor=1000, hours=HOURS)
    took = time.perf_counter() - began
    drawn = channel(gaussian(test.frequency, test.psd, SECONDS, 4 * top, seed), 4 * top)
    done = ls.response_spectra(drawn, frequencies).damage * 3600 * HOURS / SECONDS
    ratio = (done / (1000 * spectra.damage)) ** (1 / 8)
    error = ratio / test.amplitude_ratio
    print(
        f"{name:20} {test.frequency.size:4} {ratio.min():7.3f} {np.median(ratio):7.3f}    {error.min():.3f} to {error.max():.3f}"
        f" {test.extreme_ratio.max():8.2f} {test.shortest_safe_hours:11.3g} {took:8.2f}"
    )
