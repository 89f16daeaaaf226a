"""Shared by the benchmarks: simulated records, and timing of calls and commands."""

import os
import subprocess
import sys
import time

import numpy as np
from scipy import signal


def smooth_noise(size, seed=0, band=0.1):
    noise = signal.sosfilt(
        signal.butter(4, band, output="sos"), np.random.default_rng(seed).normal(size=size)
    )
    return noise / noise.std()


def write_csv(path, rows):
    import pyarrow as pa
    from pyarrow import csv

    table = pa.table({"time [s]": np.arange(rows) / 1000, "force [N]": (1000 * smooth_noise(rows)).round(2)})
    csv.write_csv(table, path)


def best(call, repeats=3):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def python(*arguments):
    """Run a fresh interpreter; gives its seconds and its peak memory in MB."""
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, arguments
    return time.perf_counter() - start, usage.ru_maxrss / 1024
