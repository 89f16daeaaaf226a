from collections import Counter
from pathlib import Path

import nbformat
import numpy as np
from scipy import signal

RELEASED = Path(__file__).parent / "stored" / "released-0.1.0.zip"


def smooth_noise(size, seed=0, band=0.2):
    noise = signal.sosfilt(
        signal.butter(4, band, output="sos"), np.random.default_rng(seed).normal(size=size)
    )
    return noise / noise.std()


def tied_signal(seed):
    """Short, coarse and full of plateaus and equal ranges."""
    rng = np.random.default_rng(seed)
    steps = rng.integers(-rng.integers(1, 6), 5, rng.integers(2, 300))
    return (np.cumsum(steps - np.round(steps.mean())) if seed % 2 else steps).astype(float)


def tally(cycles, digits=9):
    """Counts by (range, mean), whatever the order and direction."""
    counts = Counter()
    for span, mean, count in zip(cycles.range, cycles.mean, cycles.count, strict=True):
        counts[round(span, digits), round(mean, digits)] += count
    return +counts


def kinds(findings):
    return [finding.kind for finding in findings]


def edit(path, old, new):
    """Change one place in a notebook's code."""
    notebook = nbformat.read(path, 4)
    (cell,) = [cell for cell in notebook.cells if cell.cell_type == "code" and old in cell.source]
    cell.source = cell.source.replace(old, new)
    nbformat.write(notebook, path)
