"""Shared by the benchmarks: simulated records, and timing of calls and commands."""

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
    # A child starts out charged with its parent's memory, so a small go-between measures it.
    measure = (
        "import resource, subprocess, sys, time; start = time.perf_counter();"
        "subprocess.run([sys.executable, *sys.argv[1:]], check=True, capture_output=True);"
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)"
    )
    return tuple(
        map(float, subprocess.check_output([sys.executable, "-c", measure, *map(str, arguments)]).split())
    )
