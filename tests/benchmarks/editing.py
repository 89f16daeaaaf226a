"""How short the real records come out, and the time and memory of editing six simulated channels.

    python editing.py [OLD_CHECKOUT]

With the checkout of an earlier release, its editing is timed side by side, and the lengths of the tests are compared.
"""

import json
import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from timing import python, smooth_noise

import loadspec as ls

sys.path.insert(0, str(Path(__file__).parents[1]))
from sequences import RECORDS, Played, by_loadspec, by_peer, duty_cycle, life_damage, random_directions

THREE, SIX = "ax ay az", "fx fy fz mx my mz"
ALONE = [
    *((name, THREE) for name in ("scooter", "rollator", "husky_surfaces")),
    ("mtb_sufni_2022", "fork shock"),
    ("hull_section", "fx fy fz"),
    ("hull_section", SIX),
    ("force_plate", SIX),
]
DATA = Path(os.environ.get("LOADSPEC_TEST_DATA", Path(__file__).parents[3] / "shared" / "data"))


def edit(*arguments, checkout=None):
    return python("-m", "loadspec", "edit", *arguments, "--no-report", checkout=checkout)


def speed(folder, old):
    for size in (10_000, 1_000_000, 10_000_000):  # The first run lets numba compile.
        severity = np.exp(0.4 * smooth_noise(size, 9, 0.001))
        loads = {f"F{n} [N]": severity * smooth_noise(size, n) for n in range(6)}
        pd.DataFrame({"time [s]": np.arange(size) / 500, **loads}).to_parquet(log := folder / "long.parquet")
        del loads
        runs = {"whole": ([], None), "streamed": (["--stream"], None)} | (
            {"earlier": ([], old)} if old else {}
        )
        for name, (flags, checkout) in runs.items():
            seconds, memory = edit(log, "--factor", 1000, *flags, "-o", folder / name, checkout=checkout)
            kept = json.loads((folder / name / "results.json").read_text())["edit"]["length_ratio"]
            print(
                f"6 channels of {size:,} samples, {name}: {seconds:.0f} s, {memory:.0f} MB, {kept:.1%} long",
                flush=True,
            )


def histories():
    for name, wanted in ALONE:
        found = np.load(DATA / "records" / f"{name}.npz")
        time = np.arange(len(found[wanted.split()[0]])) / float(found["rate"])
        channels = [ls.Channel(own, "", found[own], time) for own in wanted.split()]
        edited, longer = (ls.edit_history(channels, window=window) for window in (None, 0.25))
        before, after = (
            np.array([own.values for own in side]) for side in (edited.original, edited.channels)
        )
        weights = random_directions(before)
        due, kept = (life_damage([(values, 1)], weights) for values in (before, after))
        least = (kept / due)[due > 0.01 * due.max()].min()
        print(name, wanted, f"{edited.length_ratio:.1%} {longer.length_ratio:.1%} {least:.1%}", flush=True)


def lives(folder, old):
    for name in RECORDS:
        for as_runs in (False, True):
            study, parts = duty_cycle(DATA, name, folder, as_runs)
            ls.Editing(study).run().write(folder / "test")
            played, weights = (
                Played(folder / "test"),
                random_directions(np.hstack([values for values, _ in parts])),
            )
            count = by_loadspec if as_runs else by_peer  # The peer takes minutes for each record.
            due = life_damage(parts, weights, count=count)
            is_held = (due > 0.01 * due.max()) | (np.arange(due.size) < len(study["channels"]))
            ratios = (played.damage(weights, count=count) / due)[is_held]
            line = f"{name}, {len(parts)} recordings: {len(played.files)} files, damage {ratios.min():.2f} to {ratios.max():.2f}"
            if old:
                line += f", {played.hours / hours_apart(study, parts, folder, old):.2f} times as long as editing apart"
            print(line, flush=True)

            task = ls.Editing(study, extrapolate=True).run()
            task.write(folder / "test")
            played, eye = Played(folder / "test"), np.eye(len(study["channels"]))
            compiled = [load.extrapolation for load in ls.run_study(study).loads]
            largest = np.ptp(played.extremes, axis=1) / 2 / [life.max_amplitude for life in compiled]
            damage = played.damage(eye) / [life.damage for life in compiled]
            low, high = task.test.damage_range
            print(
                f"  extrapolated: largest amplitude {largest.min():.2f} to {largest.max():.2f}, damage {damage.min():.2f} to "
                f"{damage.max():.2f}, in the directions {low:.2f} to {high:.2f}",
                flush=True,
            )


def hours_apart(study, parts, folder, old):
    """The hours of the earlier release, which edits each condition by itself."""
    hours, first = 0.0, 0
    for condition in study["conditions"]:
        edit(*condition["files"], "--factor", parts[first][1], "-o", folder / "apart", checkout=old)
        hours += json.loads((folder / "apart/results.json").read_text())["edit"]["drive"]["hours"]
        first += len(condition["files"])
    return hours


if __name__ == "__main__":
    earlier = sys.argv[1] if sys.argv[1:] else None
    with tempfile.TemporaryDirectory() as scratch:
        speed(Path(scratch), earlier)
        if DATA.is_dir():
            histories()
            lives(Path(scratch), earlier)
