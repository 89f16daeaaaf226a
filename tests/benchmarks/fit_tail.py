"""Fits every constant of the tail model, on real records and simulated design loads together, and prints them.

It also fits them again without each source of real records, and writes those to tail_constants.json,
so that which_method.py can score each record with constants that have never met it.

Usage: fit_tail.py FOLDER, where FOLDER holds records/ and road/. It takes about ten minutes.
"""

import json
import sys
from dataclasses import replace
from multiprocessing import Pool
from pathlib import Path

import harmless
import numpy as np
import pandas as pd
import trials
from scipy.optimize import minimize

import loadspec as ls
from loadspec.conditioning.saturation import spans
from loadspec.extrapolation.interface import count
from loadspec.extrapolation.job import Job
from loadspec.extrapolation.tail_model import growth, spectrum, uncertainty
from loadspec.extrapolation.tail_model.features import Features, centre_of, features_of

SEED = 1  # which_method.py scores on other draws
DRAWS = {"x3": 24, "x9": 144, "x49": 144, "x99": 24}
DESIGN_SEEDS = 6
# The weight of each group of trials in the loss: of the default life, and of the stationary life.
WEIGHTS = {"x9": 1, "x49": 1.4, "x3": 0.05, "x99": 0.05, "families": 0.3, "trips": 0.36, "designs": 0.08}
STATIONARY_WEIGHTS = {"gaussian": 1, "families": 0.15, "designs": 0.15}
BIAS = 4  # the weight of the squared bias on real records, beside the mean absolute error
# A harmless change may move the growth by the first value. The second is the weight of any larger move.
TOLERATED, MOVED = 0.035, 20
SHRINKAGE = 0.005  # the weight of the allowance's squared coefficients, each times the spread of its feature
Z = 1.645  # the intervals are fitted at 90%
GROWTH = growth.Constants._fields[:9]
AMPLITUDE, DAMAGE = growth.Constants._fields[9:13], growth.Constants._fields[13:]


def tasks(folder):
    for name in trials.SOURCES:
        yield from ((protocol, trials.real, folder, name, protocol, n, SEED) for protocol, n in DRAWS.items())
    yield from (("harmless", harmless.trials_of, folder, name) for name in harmless.RECORDS)
    yield "trips", trials.whole_trips, folder
    yield from (("designs", trials.designed, kind, s) for kind in trials.DESIGNS for s in range(DESIGN_SEEDS))
    yield from (("families", trials.families, name, 100, range(60)) for name in trials.FAMILIES)
    yield from (
        ("gaussian", trials.families, name, 10_000, range(120)) for name in ("narrow-band", "broad-band")
    )


def gather(task):
    group, make, *arguments = task
    rows = []
    for trial in make(*arguments):
        cycles, stops, positions, *_ = count(trial.record)
        if not len(cycles) or spans(cycles, stops):
            continue
        low, high = cycles[[cycles.amplitude.argmax()]].extremes
        row = trial._asdict() | features_of(cycles, positions)._asdict()
        row |= {
            "group": group,
            "source": trials.SOURCES.get(trial.load, trial.load),
        }
        row |= {"low": low, "high": high, "centre": centre_of(cycles), "floor": stops[0], "ceiling": stops[1]}
        job = None if group == "harmless" else Job(cycles, trial.factor, stops=stops, positions=positions)
        rows.append(row | {"record": job})
    return rows


def weights(table, of_groups):
    """Within its group, each real record counts once, and so does each kind of simulated load."""
    own = 1 / table.groupby(["group", "load"]).load.transform("size")
    return (own / own.groupby(table.group).transform("sum") * table.group.map(of_groups).fillna(0)).to_numpy()


def best(loss, constants, names, method):
    """The constants with those `names` at the minimum of the loss, to three digits."""

    def changed(values):
        return constants._replace(**dict(zip(names, values, strict=True)))

    found = minimize(
        lambda values: loss(changed(values)), [getattr(constants, n) for n in names], method=method
    )
    return changed(float(f"{value:.3g}") for value in found.x)


def lives(table, constants, stationary):
    """For each trial, ln(predicted / true) of the damage, and the ingredients of its spread."""
    growth.CONSTANTS, rows = constants, []
    for job, true in zip(table.record, table.damage, strict=True):
        job = replace(job, stationary=stationary)
        life = spectrum.life_cycles(job, tail := spectrum.fit(job))[0]
        ingredients = uncertainty.ingredients(job, tail, ls.cumulative_spectrum(life))
        rows.append((np.log(ls.pseudo_damage(life) / true), *ingredients))
    return np.array(rows).T


def fit(without):
    table = TABLE[TABLE.source != without].reset_index()
    column = {name: table[name].to_numpy() for name in table}
    record, factor = Features(*(column[name] for name in Features._fields)), column["factor"]
    weight, stationary_weight = weights(table, WEIGHTS), weights(table, STATIONARY_WEIGHTS)
    ends, centre = np.array([column["low"], column["high"]]), column["centre"]

    def miss(constants, chance, stationary=False):
        """ln(predicted / true), for the largest measured cycle scaled about the centre and kept within its limits."""
        grown = growth.side_growths(record, factor, np.array([chance]), stationary, constants)
        low, high = np.clip(centre + np.exp(grown) * (ends - centre), column["floor"], column["ceiling"])
        return np.log(np.maximum(high - low, 1e-12) / 2 / column["max_amplitude"])

    real = [weights(table, {name: 1}) for name in ("x9", "x49")]
    changed = np.flatnonzero((table.group == "harmless") & ~table.protocol.str.startswith("eighths"))
    unchanged = np.maximum.accumulate(np.where(table.protocol == "unchanged", table.index, 0))[changed]
    spreads = table.loc[table.group == "x49", ["curvature", "returns", "clustering", "burst"]]
    spreads = spreads.assign(returns=np.log(spreads.returns), burst=np.log(spreads.burst)).std().to_numpy()

    def growth_loss(constants):
        error, steady_error = miss(constants, 0.5), miss(constants, 0.5, True)
        moved = np.maximum(np.abs(error[changed] - error[unchanged]) - TOLERATED, 0)
        # The absolute value is rounded off at 0.02, so that the loss has a gradient.
        loss = weight @ np.hypot(error, 0.02) + stationary_weight @ np.hypot(steady_error, 0.02)
        loss += BIAS * sum((own @ error) ** 2 for own in real) + MOVED * moved @ moved
        return loss + SHRINKAGE * np.sum((spreads * constants[4:8]) ** 2)

    # The interval must hold on both Gaussian families, so it is fitted to the one whose estimate scatters more.
    interval_weight = stationary_weight * (table.load != "broad-band").to_numpy()

    def amplitude_loss(constants):
        return sum(
            own @ trials.score(miss(constants, 0.05, stationary), miss(constants, 0.95, stationary))
            for own, stationary in ((weight, False), (interval_weight, True))
        )

    fitted = best(growth_loss, START, GROWTH, "L-BFGS-B")
    fitted = best(amplitude_loss, fitted, AMPLITUDE, "Nelder-Mead")
    some, parts = table.index % 5 == 0, []
    for own, stationary in ((weight, False), (stationary_weight, True)):
        rows = some & (own > 0)
        low, median, high = (miss(fitted, chance, stationary)[rows] for chance in (0.05, 0.5, 0.95))
        parts.append(
            (
                stationary,
                Features(*np.array(record)[:, rows]),
                own[rows],
                ((median - low) / Z, (high - median) / Z),
                *lives(table[rows], fitted, stationary),
            )
        )

    def damage_loss(constants):
        loss = 0
        for stationary, features, own, amplitude, error, scatter, in_tail in parts:
            multiples = growth.scatter_multiples(features, stationary, constants)
            below, above = growth.damage_spread(scatter, multiples, in_tail, amplitude, constants)
            # Relative to the scatter, or steady loads, whose intervals are narrow, would have no say.
            loss += own @ (trials.score(error - Z * below, error + Z * above) / np.sqrt(scatter + 0.01))
        return loss

    return best(damage_loss, fitted, DAMAGE, "Nelder-Mead")


START = growth.Constants(-2, 0.5, -2, 1, 1, -1, 3, 1, 6, 1, 1, 0.2, 0.3, 1, 2, 1)

if __name__ == "__main__":
    with Pool() as pool:
        TABLE = pd.DataFrame([row for rows in pool.map(gather, tasks(sys.argv[1]), 1) for row in rows])
    left_out = [None, *dict.fromkeys(trials.SOURCES.values()), "car_boost"]
    with Pool() as pool:  # forked after the table is made, so each process has it
        constants, *others = pool.map(fit, left_out, 1)
    lines = (f"{json.dumps(name)}: {json.dumps(own)}" for name, own in zip(left_out[1:], others, strict=True))
    Path(__file__).with_name("tail_constants.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    print(constants)
    print(TABLE.loc[TABLE.group.isin(list(DRAWS)), ["clustering", "burst"]].median().round(2).to_string())
