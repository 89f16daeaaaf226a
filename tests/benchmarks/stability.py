"""How far harmless changes move the life's largest amplitude at a factor of 1000, on every real record.

Each change is tried in a study that reads its files whole, in chunks, and as a fleet. The chunks are short and the
fleet is binned like a large one, so that these short records take the same way as long ones do.

Usage: stability.py FOLDER, where FOLDER holds records/ and road/. It takes about five minutes.
"""

import sys
import tempfile
import warnings
from multiprocessing import Pool
from pathlib import Path

import harmless
import numpy as np
import pandas as pd
import trials

from loadspec.study import run
from loadspec.study.sources import fleet as summaries
from loadspec.study.sources import reduce, source

RATE, FACTOR = 100, 1000
source.CHUNK, reduce.ROWS, summaries.SMALL = 2**16, 20_000, 0
warnings.simplefilter("ignore")


def studies(values, folder):
    """The keys of a study for each change."""

    def file(name, samples, start=0):
        time = (start + np.arange(samples.size)) / RATE
        pd.DataFrame({"Time [s]": time, "Load": samples}).to_parquet(path := folder / f"{name}.parquet")
        return str(path)

    found = {name: {"files": [file(name, own)]} for name, own in harmless.versions(values).items()}
    (record,), seconds = found["unchanged"]["files"], values.size / RATE
    for name, added in (("noise", harmless.noise(values)), ("fifth", harmless.fifth(values))):
        other = file(f"only {name}", added)
        found[f"{name}, in another file"] = {"files": [record, other]}
        # The added data recur nine times as often, and the record's own factor stays the same.
        shares = [
            {"name": "work", "files": [record], "share": 10},
            {"name": name, "files": [other], "share": 90},
        ]
        found[f"{name}, as a condition"] = {"conditions": shares, "factor": 5 * FACTOR}
        windows = [{"name": "work", "windows": [0, seconds - 0.5 / RATE]}, {"name": name}]
        found[f"{name}, as a condition of the same file"] = found[name] | {"conditions": windows}
    parts = np.array_split(values, 8)
    starts = np.cumsum([0, *map(len, parts)])
    found["consecutive files"] = {"files": [file(f"part {n}", own, starts[n]) for n, own in enumerate(parts)]}
    return found


def lives(name, number):
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for change, keys in studies(trials.channels(sys.argv[1], name)[number], Path(folder)).items():
            ways = {"whole": keys, "streamed": keys | {"stream": True}}
            if "conditions" not in keys:
                ways["fleet"] = {"fleet": {"recordings": keys["files"], "folder": folder}}
            for way, own in ways.items():
                measured = run.measure({"channels": ["Load"], "factor": FACTOR} | own, workers=1)
                life = run.extrapolate(measured)["Load"].extrapolation
                amplitudes = np.array([life.max_amplitude, life.max_amplitude_interval[0]])
                growth, start = amplitudes / life.measured.max_amplitude
                row = {"record": f"{name} {number + 1}", "change": change, "way": way}
                rows.append(row | {"life": life.max_amplitude, "growth": growth, "interval start": start})
    return [row | {"moved": abs(row["life"] / rows[0]["life"] - 1)} for row in rows]


if __name__ == "__main__":
    tasks = [
        (name, number)
        for name in harmless.RECORDS
        for number in range(len(trials.channels(sys.argv[1], name)))
    ]
    with Pool() as pool:
        table = pd.DataFrame([row for rows in pool.starmap(lives, tasks, 1) for row in rows])
    print(f"The largest move in {len(tasks)} channels, in per cent:")
    print((100 * table.pivot_table("moved", "change", "way", "max", sort=False)).round(1).to_string())
    print(table.nlargest(25, "moved").round(3).to_string(index=False))
    print(table[["growth", "interval start"]].agg(["min", "max"]).round(3).to_string())
