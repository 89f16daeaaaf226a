"""Reconstructing a million cycles of simulated white noise."""

import numpy as np
from timing import best

import loadspec as ls

cycles = ls.rainflow(np.random.default_rng(0).normal(size=3_000_000), "repeat")
print(f"{cycles.total:,.0f} cycles: {best(lambda: ls.reconstruct(cycles)):.1f} s")
