import itertools
from collections import Counter
from pathlib import Path

import nbformat
import numpy as np
import rainflow
from scipy import signal

import loadspec as ls

STORED = Path(__file__).parent / "stored"
RELEASED = {version: STORED / f"released-{version}.zip" for version in ("0.1.0", "0.2.0")}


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


def record(data, name, channels):
    """Some channels of one of the long real records, and that file's content."""
    found = np.load(data / "records" / f"{name}.npz")
    time = np.arange(len(found[channels[0]])) / float(found["rate"])
    return [ls.Channel(own, "", found[own], time) for own in channels], found


def peer_damage(values, slope=5):
    """Pseudo-damage by the `rainflow` package, with the residue as half cycles."""
    return sum(count * (size / 2) ** slope for size, count in rainflow.count_cycles(values))


def peer_repeated(values, slope=5):
    """The same of the record repeated: one that starts and ends on its highest peak leaves no other residue."""
    closed = np.roll(values, -np.argmax(values))
    return peer_damage(np.append(closed, closed[0]), slope)


def sign_directions(size):
    """One of each opposite pair of combinations of -1, 0 and 1, as unit vectors."""
    signs = [own for own in itertools.product((1, 0, -1), repeat=size) if own > (0,) * size]
    return np.array(signs) / np.linalg.norm(signs, axis=1)[:, None]
