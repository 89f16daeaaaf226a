"""The accuracy, the speed and the memory of `response_spectra`, on the real accelerations.

Usage: python tests/benchmarks/response_spectra.py DATA_FOLDER [accuracy] [speed] [memory]
"""

import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np

import loadspec as ls
from loadspec.vibration.cases import Cases
from loadspec.vibration.counter import ResponseCounter

sys.path.insert(0, str(Path(__file__).parents[1]))
from oscillators import ACCELERATIONS, channel, exact

records, parts = Path(sys.argv[1], "records"), sys.argv[2:] or ["accuracy", "speed", "memory"]
scooter, hundred = np.load(records / "scooter.npz")["az"].astype(float), np.geomspace(2, 50, 100)


def seconds(work):
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


if "accuracy" in parts:
    print("The largest error against the exact response, from a hundredth to a quarter of the sample rate")
    for name in ACCELERATIONS:
        found, errors = np.load(records / f"{name}.npz"), []
        rate = float(found["rate"])
        frequencies = np.geomspace(rate / 100, rate / 4, 6)
        for axis in ("ax", "ay", "az"):
            values = found[axis][
                : found[axis].size // 1000 * 1000
            ]  # The FFT is slow for a length with a large prime factor.
            ours = ls.response_spectra(channel(values, rate), frequencies)
            errors.append(
                np.array([ours.damage, ours.extreme, ours.shock]) / exact(values, rate, frequencies) - 1
            )
        print("{:16} damage {:.2%}, extreme {:.2%}, shock {:.2%}".format(name, *np.abs(errors).max((0, 2))))

if "speed" in parts:
    from pyyeti import fdepsd

    once, tenfold = channel(scooter, 200), channel(np.tile(scooter, 10), 200)
    options = {"resp": "pvelo", "detrend": False, "winends": None, "hpfilter": None, "parallel": "no"}
    rivals = {
        "loadspec": lambda: ls.response_spectra(once, hundred),
        "pyyeti": lambda: fdepsd.fdepsd(scooter, 200, hundred, 10, **options),
        "ten times the length": lambda: ls.response_spectra(tenfold, hundred),
    }
    # They take turns, so that other work on the machine slows all alike. The first round compiles.
    best = dict(
        zip(rivals, np.min([list(map(seconds, rivals.values())) for _ in range(4)], axis=0), strict=True)
    )
    for name, took in best.items():
        print(f"{name:22} {took:6.2f} s, {took / best['loadspec']:5.1f} times loadspec's time")

if "memory" in parts:
    for repeats in (1, 1, 10, 100):
        tracemalloc.start()
        counter = ResponseCounter(Cases(hundred, 10, 8), "az")
        for n in range(repeats):
            counter.add(ls.Channel("az", "m/s2", scooter, (n * scooter.size + np.arange(scooter.size)) / 200))
        counter.finish()
        print(
            f"{repeats * scooter.size:12,} samples in chunks: {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB at most"
        )
        tracemalloc.stop()
