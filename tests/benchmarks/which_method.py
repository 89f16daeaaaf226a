"""Every method against the truth; writes notebooks/which_method.csv, which the book's chapter shows.

Real: some stretches of a record predict its rest, as trials.py lays out, with constants fitted without its source.
Trips: one whole trip of car_boost predicts the other 78, with constants fitted without them, and with those shipped.
Simulated: six minutes at 100 Hz predict an independent life 100 times as long; of three families, also 10,000 times.

Usage: which_method.py FOLDER [METHOD...], where FOLDER holds records/ and road/. It takes twenty minutes;
given methods, it only prints.
"""

import json
import sys
import warnings
from multiprocessing import Pool
from pathlib import Path

import numpy as np
import pandas as pd
import rivals
import trials

import loadspec as ls
from loadspec.base.names import METHODS
from loadspec.examples.families import FAMILIES
from loadspec.extrapolation.interface import count
from loadspec.extrapolation.tail_model import growth

SEED, DRAWS, FEWER, SEEDS = 4, 192, 24, 120  # the papers' methods, which are slow, get the fewer draws
STATIONARY = ", stationary"
SHIPPED = growth.CONSTANTS
WITHOUT = json.loads(Path(__file__).with_name("tail_constants.json").read_text())
TRIED = sys.argv[2:] or [*(name for name in METHODS if name != "tail"), *rivals.RIVALS]
warnings.simplefilter("ignore")


def predict(counted, trial, method):
    if method in rivals.RIVALS:
        return {"max_amplitude": (rivals.RIVALS[method](counted, trial.factor),)}
    try:
        life = ls.extrapolate(
            counted, trial.factor, method.removesuffix(STATIONARY), stationary=STATIONARY in method
        )
    except ls.LoadspecError:
        life = ls.extrapolate(counted, trial.factor, "linear")  # as a study does
    return {
        quantity: (
            getattr(life, quantity),
            *(getattr(life, f"{quantity}_interval") if method.startswith("auto") else ()),
        )
        for quantity in ("max_amplitude", "damage")
    }


def scores(name, protocol):
    if name in FAMILIES:
        seeds = range(4000, 4000 + SEEDS)
        growth.CONSTANTS, found = SHIPPED, trials.families(name, int(protocol[1:]), seeds)
        methods = [*TRIED, "auto" + STATIONARY]
    elif name == "car_boost":
        growth.CONSTANTS = SHIPPED if protocol == "trip, in the fit" else growth.Constants(*WITHOUT[name])
        found, methods = trials.whole_trips(sys.argv[1]), ["auto", "linear"]
    else:
        growth.CONSTANTS = growth.Constants(*WITHOUT[trials.SOURCES[name]])
        found = trials.real(sys.argv[1], name, protocol, DRAWS, SEED)
        methods = TRIED
    rows = []
    for number, trial in enumerate(trial for trial in found if np.ptp(trial.record)):
        counted = count(trial.record)
        for method in (
            m for m in methods if number < FEWER or m.startswith(("auto", "linear", *rivals.RIVALS))
        ):
            for quantity, figures in predict(counted, trial, method).items():
                ratio, *ends = np.log(np.array(figures) / getattr(trial, quantity))
                row = {"load": name, "simulated": name in FAMILIES, "test": protocol, "method": method}
                row |= {"quantity": quantity, "error": abs(ratio), "bias": ratio}
                if ends:
                    row |= {
                        "held": float(ends[0] <= 0 <= ends[1]),
                        "width": ends[1] - ends[0],
                        "score": trials.score(*ends),
                    }
                rows.append(row)
    return rows


tasks = [(name, "x10000") for name in ("narrow-band", "broad-band", "road")] + [
    (name, "x100") for name in FAMILIES
]
tasks += [(name, protocol) for name in trials.SOURCES for protocol in ("x9", "x49", "unbroken")]
tasks += [("car_boost", "trip"), ("car_boost", "trip, in the fit")]
with Pool() as pool:
    table = pd.DataFrame([row for rows in pool.starmap(scores, tasks, 1) for row in rows])
summary = table.groupby(["simulated", "test", "load", "quantity", "method"], sort=False).mean()
if not sys.argv[2:]:
    summary.round(3).to_csv(Path(__file__).parents[2] / "notebooks" / "which_method.csv")
print(summary.groupby(["simulated", "test", "quantity", "method"]).mean().round(3).to_string())
print(summary.xs("auto", level="method").unstack("quantity")[["error", "bias", "held"]].round(2).to_string())
