"""The lifetime extreme that a small part of each real acceleration predicts, against the largest response of the whole.

Usage: python tests/benchmarks/lifetime_extreme.py DATA_FOLDER

Each record is cut into stretches of 5 s. One in 20 of them, and at least five, are the measurement. The columns give the
predicted extreme divided by the true one, over 3 axes, 12 draws and 20 frequencies.
"""

import sys
import warnings
from pathlib import Path

import numpy as np

import loadspec as ls

sys.path.insert(0, str(Path(__file__).parents[1]))
from oscillators import ACCELERATIONS, channel, recordings

warnings.simplefilter("ignore")
rng = np.random.default_rng(0)
print("record          factor  measured only  median  90th percentile")
for name in ACCELERATIONS:
    plain, predicted = [], []
    for axis in ("ax", "ay", "az"):
        parts = recordings(Path(sys.argv[1]), name, axis)
        rate = round(parts[0].rate)
        frequencies, size = np.geomspace(5, rate / 4, 20), 5 * rate
        stretches = [
            ls.response_spectra(channel(part.values[start : start + size], rate), frequencies)
            for part in parts
            for start in range(0, len(part) - size + 1, size)
        ]
        if len(stretches) < 10:
            continue
        true, taken = sum(stretches).extreme, max(len(stretches) // 20, 5)
        for _ in range(12):
            life = sum(stretches[place] for place in rng.permutation(len(stretches))[:taken])
            plain.append(life.extreme / true)
            predicted.append(life.scaled(len(stretches) / taken).lifetime_extreme / true)
    if plain:
        print(
            f"{name:15} {len(stretches) / taken:6.0f} {np.median(plain):14.2f} {np.median(predicted):7.2f}"
            f" {np.percentile(predicted, 90):16.2f}"
        )
