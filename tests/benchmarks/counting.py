"""ls.rainflow beside pyLife's FourPointDetector on 1e7 simulated samples: one process, interleaved, best of nine."""

import numba
import numpy as np
from pylife.stress import rainflow as pylife
from timing import best, smooth_noise

import loadspec as ls
from loadspec.counting.rainflow import rainflow_positions


def on_one_thread(values):
    threads, numba.config.NUMBA_NUM_THREADS = numba.config.NUMBA_NUM_THREADS, 1
    ls.rainflow(values)
    numba.config.NUMBA_NUM_THREADS = threads


smooth = smooth_noise(10**7)
signals = {
    "White noise": np.random.default_rng(0).normal(size=10**7),
    "Low-passed at 0.1 of Nyquist": smooth,
    "The same, in 12 bits": np.round((smooth - smooth.min()) / np.ptp(smooth) * 4095),
}
counters = (
    lambda x: pylife.FourPointDetector(recorder=pylife.LoopValueRecorder()).process(x),
    ls.rainflow,
    on_one_thread,
    rainflow_positions,
    np.sum,
)
print("signal | pyLife | loadspec | times as fast | on one thread | with positions | np.sum")
for name, values in signals.items():
    theirs, ours, single, located, floor = 1e3 * np.min(
        [[best(lambda c=c, x=values: c(x), 1) for c in counters] for _ in range(9)], axis=0
    )
    print(
        f"| {name} | {theirs:.0f} ms | {ours:.1f} ms | {theirs / ours:.1f} | {theirs / single:.1f} "
        f"| {located:.1f} ms, {located / ours:.1f} times "
        f"| {floor:.1f} ms |"
    )
