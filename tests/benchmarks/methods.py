"""Time and memory of each method on simulated loads, by number of fitted cycles and by factor."""

import sys

import numpy as np
from timing import best, python, smooth_noise

import loadspec as ls
from loadspec.base.names import METHODS
from loadspec.extrapolation.sampling import split_at_gate


def record(cycles):
    """A road-like load with about this many cycles above the gate."""
    values = smooth_noise(120 * cycles, band=0.2) * np.exp(0.3 * smooth_noise(120 * cycles, 1, 0.002))
    low, high = cycles, values.size
    while high - low > 50:
        middle = (low + high) // 2
        enough = split_at_gate(ls.rainflow(values[:middle], "repeat"))[1].total >= cycles
        low, high = (low, middle) if enough else (middle, high)
    return values[:high]


if sys.argv[1:]:
    ls.extrapolate(np.load(sys.argv[1]), float(sys.argv[3]), sys.argv[2])
else:
    import tempfile

    small, large = record(5_000), record(100_000)
    print("method | 5,000 cycles, x100 | x1e6 | 100,000 cycles, x1e6 | peak memory")
    with tempfile.NamedTemporaryFile(suffix=".npy") as file:
        np.save(file, large)
        for method in METHODS:
            times = [
                best(lambda f=f, m=method: ls.extrapolate(small, f, m).damage_interval) for f in (100, 1e6)
            ]
            slow = best(lambda m=method: ls.extrapolate(large, 1e6, m).damage_interval, 1)
            memory = python(__file__, file.name, method, 1e6)[1]
            print(
                f"| `{method}` | {times[0]:.2f} s | {times[1]:.2f} s | {slow:.1f} s | {memory:.0f} MB |",
                flush=True,
            )
