"""Every method against the truth; writes notebooks/which_method.csv, which the book's chapter shows.

Simulated: six minutes at 100 Hz predict an independent life a hundred times as long.
Real: a random 20 of a road trip's 200 stretches predict the whole trip.

Usage: which_method.py FOLDER, where FOLDER/road holds the trips.
"""

import sys
from multiprocessing import Pool
from pathlib import Path

import numpy as np
import pandas as pd

import loadspec as ls
from loadspec.examples.families import FAMILIES
from loadspec.extrapolation.interface import count
from loadspec.extrapolation.names import METHODS

SIZE, SEEDS, DRAWS = 36_000, 30, 40
TRIPS = {
    path.name.split(".")[0]: ls.clean(ls.read(path)["acc_z"]).values
    for path in sorted(Path(sys.argv[1], "road").glob("trip_*"))
}


def trial(load, seed):
    rng = np.random.default_rng([2000 + seed, *load.encode()])
    if load in FAMILIES:
        record, life, factor = FAMILIES[load](rng, SIZE), FAMILIES[load](rng, 100 * SIZE), 100
    else:
        life, factor, stretches = TRIPS[load], 10, np.array_split(TRIPS[load], 200)
        record = np.concatenate([stretches[i] for i in np.sort(rng.choice(200, 20, replace=False))])
    truth, counted, rows = ls.rainflow(life, "repeat"), count(record), []
    for method in METHODS:
        try:
            found = ls.extrapolate(counted, factor, method, seed=seed)
        except ls.LoadspecError:
            found = ls.extrapolate(counted, factor, "linear")  # as the chain does
        for quantity, true in (("max_amplitude", truth.max_amplitude), ("damage", ls.pseudo_damage(truth))):
            ratio = np.log(getattr(found, quantity) / true)
            row = {
                "load": load,
                "simulated": load in FAMILIES,
                "method": method,
                "quantity": quantity,
                "error": abs(ratio),
                "bias": ratio,
            }
            if method == "auto":
                low, high = getattr(found, f"{quantity}_interval")
                row |= {"held": float(low <= true <= high), "width": high / low}
            rows.append(row)
    return rows


with Pool() as pool:
    cases = [
        (load, seed) for load in (*FAMILIES, *TRIPS) for seed in range(SEEDS if load in FAMILIES else DRAWS)
    ]
    trials = pd.DataFrame([row for rows in pool.starmap(trial, cases, 4) for row in rows])
summary = trials.groupby(["simulated", "load", "quantity", "method"], sort=False).agg(
    cases=("error", "size"),
    error=("error", "mean"),
    bias=("bias", "median"),
    held=("held", "mean"),
    width=("width", "median"),
)
summary.round(4).to_csv(Path(__file__).parents[2] / "notebooks" / "which_method.csv")
print(summary["error"].groupby(["simulated", "quantity", "method"]).mean().unstack().round(3).to_string())
print(summary[["held", "width"]].dropna().round(2).to_string())
