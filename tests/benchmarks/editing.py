"""How short the real records come out, and the time and memory of editing six simulated channels."""

import os
import sys
from pathlib import Path

import numpy as np
from timing import python, smooth_noise

import loadspec as ls

RECORDS = {
    "scooter": "ax ay az",
    "rollator": "ax ay az",
    "husky_surfaces": "ax ay az",
    "mtb_sufni_2022": "fork shock",
    "hull_section": "fx fy fz",
}
SIX = "fx fy fz mx my mz"


def least_between(edited, tries=400):
    """The least damage kept in random directions, which the editing has not seen."""
    directions = np.random.default_rng(0).normal(size=(tries, len(edited.channels)))
    counts = (
        [ls.rainflow(edited.before.history(own, u), "repeat") for own in (edited.channels, edited.original)]
        for u in directions
    )
    return min(ls.damage_ratio(*pair) for pair in counts)


if sys.argv[1:]:
    size = int(sys.argv[1])
    severity, time = np.exp(0.4 * smooth_noise(size, 9, 0.001)), np.arange(size) / 500
    channels = [ls.Channel(f"F{n}", "N", severity * smooth_noise(size, n), time) for n in range(6)]
    assert ls.edit_history(channels).damage_ratios.min() >= 0.95
    sys.exit()

python(__file__, 10_000)  # numba compiles
for size in (1_000_000, 10_000_000):
    print("6 channels of {:,} samples: {:.0f} s, {:.0f} MB".format(size, *python(__file__, size)))

folder = Path(os.environ.get("LOADSPEC_TEST_DATA", Path(__file__).parents[3] / "shared" / "data"), "records")
for name, wanted in (
    [*RECORDS.items(), ("hull_section", SIX), ("force_plate", SIX)] if folder.is_dir() else ()
):
    found = np.load(folder / f"{name}.npz")
    time = np.arange(len(found[wanted.split()[0]])) / float(found["rate"])
    channels = [ls.Channel(own, "", found[own], time) for own in wanted.split()]
    edits = [ls.edit_history(channels, window=window) for window in (None, 0.25)]
    print(
        name,
        wanted,
        *(f"{own.length_ratio:.1%}" for own in edits),
        f"{least_between(edits[0]):.1%}",
        flush=True,
    )
