"""How much the life's largest amplitude rises when the share of the harsher of two conditions falls. Ideally it never rises.

The two conditions are the first and the last eighth of each real channel. The factor is 1000.

Usage: shares.py FOLDER, where FOLDER holds records/ and road/. It takes a few minutes.
"""

import sys
import warnings

import numpy as np
import pandas as pd
import trials

import loadspec as ls

SHARES = np.array([0.9, 0.7, 0.5, 0.3, 0.1, 0.03, 0.01, 0.003, 0.001])


def largest(mild, harsh, share):
    conditions = [
        {
            "name": name,
            "share": own,
            "files": pd.DataFrame({"time [s]": np.arange(load.size) / 100, "F": load}),
        }
        for name, own, load in (("mild", 1 - share, mild), ("harsh", share, harsh))
    ]
    study = {"channels": "F", "factor": 1000, "conditions": conditions, "insist": True}
    return ls.run_study(study | {"clean": {"despike": False}})["F"].extrapolation.max_amplitude


warnings.simplefilter("ignore")
rows = []
for name in trials.SOURCES:
    for values in trials.channels(sys.argv[1], name):
        mild, harsh = sorted(np.array_split(values, 8)[::7], key=np.ptp)
        found = np.array([largest(mild, harsh, share) for share in SHARES])
        rise = found / np.minimum.accumulate(found) - 1
        rows.append({"record": name, "down to 10%": rise[SHARES >= 0.1].max(), "down to 0.1%": rise.max()})
table = pd.DataFrame(rows).set_index("record")
print(table.round(3).to_string(), table.describe(percentiles=[0.5]).round(3).to_string(), sep="\n")
