"""Zhang's comparison on real road trips: fit the first 40%, then check against the whole and against the rest.

The methods run with the library's defaults: no detrending, the first part's own gate, and the largest cycles by rank. The
chapter follows the paper's steps instead, so its numbers differ. Both take R² from `validate`.

Usage: zhang_on_roads.py FOLDER, where FOLDER/road holds the trips.
"""

import sys
from pathlib import Path

import loadspec as ls
from loadspec.extrapolation.diagnostics.validation import validate
from loadspec.fatigue.damage import damage_ratio

METHODS = {"cluster-kde": {}, "kde": {"rule": "robust"}, "linear": {}}

for path in sorted(Path(sys.argv[1], "road").glob("trip_*")):
    values = ls.clean(ls.read(path)["acc_z"]).values
    cut = int(0.4 * values.size)
    whole, rest = ls.rainflow(values, "repeat"), ls.rainflow(values[cut:], "repeat")
    for method, options in METHODS.items():
        life = ls.extrapolate(values[:cut], 2.5, method, **options)
        check = validate(life.cycles, whole)
        errors = [
            f"{ours / theirs - 1:+.1%}" for ours, theirs in (check.mean, check.deviation, check.maximum)
        ]
        fit = [f"{x:.3f}" for x in (check.amplitudes.correlation, check.r_squared)]
        damage = [f"{x:.2f}" for x in (check.damage_ratio, damage_ratio(life.redrawn(1.5), rest))]
        print("|", " | ".join([path.name[5], f"`{method}`", *errors, *fit, *damage]), "|")
