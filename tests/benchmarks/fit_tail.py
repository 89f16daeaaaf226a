"""Fits every constant of the tail model, on real records and simulated design loads together, and prints them.

It also fits them again without each source of real records, and writes those to tail_constants.json,
so that which_method.py can score each record with constants that have never met it.

Usage: fit_tail.py FOLDER, where FOLDER holds records/ and road/. It takes about five minutes.
"""

import json
import sys
from dataclasses import replace
from multiprocessing import Pool
from pathlib import Path

import numpy as np
import pandas as pd
import trials
from scipy.optimize import minimize

import loadspec as ls
from loadspec.conditioning.saturation import spans
from loadspec.extrapolation.interface import count
from loadspec.extrapolation.job import Job
from loadspec.extrapolation.tail_model import growth, spectrum, uncertainty
from loadspec.extrapolation.tail_model.descriptors import Descriptors, centre_of, describe

SEED = 1  # which_method.py scores on other draws
DRAWS = {"x3": 24, "x9": 144, "x49": 144, "x99": 24}
DESIGN_SEEDS = 10
REAL = 0.55  # the real records' part in the loss
REAL_ABOVE = 0.95  # and in that of the upper ends, since simulated loads hold few surprises
BIAS = 0.5  # the weight of the squared bias on real records, beside the mean absolute error
KERNEL_RANKS = (1.0, 3.0, 10.0)  # the fit is flat in this
Z = 1.645  # the intervals are fitted at 90%


def gather(task):
    folder, name, which = task
    if name in trials.SOURCES:
        found = trials.real(folder, name, which, DRAWS[which], SEED)
    elif name in trials.FAMILIES and folder:
        found = trials.families(name, 100, which)
    else:
        found = trials.designed(name, which)
    rows = []
    for trial in found:
        cycles, stops, positions, *_ = count(trial.record)
        if not len(cycles) or spans(cycles, stops):
            continue
        largest = cycles[[cycles.amplitude.argmax()]]
        row = (
            trial._asdict()
            | describe(cycles, positions, stops)._asdict()
            | {"source": trials.SOURCES.get(name, "")}
        )
        row |= {"centre": centre_of(cycles), "floor": stops[0], "ceiling": stops[1]}
        row |= dict(zip(("low", "high"), largest.extremes, strict=True))
        rows.append(row | {"record": Job(cycles, trial.factor, stops=stops, positions=positions)})
    return rows


def weights(table, part=REAL):
    """Each real record counts once, and so does each kind of design load."""
    real = table.source != ""
    own = 1 / real.groupby(table.load).transform("size")
    return np.where(real, part * own / own[real].sum(), (1 - part) * own / own[~real].sum())


def descriptors(table):
    return Descriptors(*(table[name].to_numpy() for name in Descriptors._fields))


def miss(table, grown):
    """ln(predicted / true), for the largest measured cycle scaled about the centre and kept within its limits."""
    centre, bounds = table.centre.to_numpy(), (table.floor.to_numpy(), table.ceiling.to_numpy())
    low, high = (
        np.clip(centre + np.exp(grown) * (table[end].to_numpy() - centre), *bounds) for end in ("low", "high")
    )
    return np.log(np.maximum(high - low, 1e-12) / 2 / table.max_amplitude.to_numpy())


def best(loss, start):
    """Positive constants, to three digits."""
    simplex = np.log(start) + np.vstack([np.zeros(len(start)), 0.4 * np.eye(len(start))])
    options = {"maxfev": 1500, "xatol": 2e-3, "initial_simplex": simplex}
    found = minimize(lambda z: loss(np.exp(z)), simplex[0], method="Nelder-Mead", options=options)
    return [float(f"{value:.3g}") for value in np.exp(found.x)]


def lives(table, constants):
    """For each trial, ln(predicted / true) of the damage, and the ingredients of its spread."""
    growth.CONSTANTS, rows = constants, []
    for job, true in zip(table.record, table.damage, strict=True):
        life = spectrum.draw(replace(job), tail := spectrum.fit(job))[0]
        rows.append(
            (
                np.log(ls.pseudo_damage(life) / true),
                *uncertainty.ingredients(job, tail, ls.cumulative_spectrum(life)),
            )
        )
    return np.array(rows).T


def fit(without):
    table = TABLE[TABLE.source != without]
    weight, record, factor = (weights(table), descriptors(table), table.factor.to_numpy())

    def estimate(constants):
        return growth.trusted(record, growth.growth(record, factor, constants))

    tests = [weight * (table.source != "") * (table.protocol == name) for name in ("x9", "x49")]

    def growth_loss(c):
        error = miss(table, estimate(growth.Constants(*c)))
        return weight @ np.abs(error) + BIAS * sum(np.average(error, weights=own) ** 2 for own in tests)

    fitted = growth.Constants(*best(growth_loss, [0.5, 0.1]))
    few = table.iloc[::11]
    errors = [
        weights(few) @ np.abs(lives(few, fitted._replace(kernel_rank=rank))[0]) for rank in KERNEL_RANKS
    ]
    fitted, grown = fitted._replace(kernel_rank=KERNEL_RANKS[np.argmin(errors)]), estimate(fitted)

    def amplitude_ends(constants):
        below, above = growth.amplitude_spread(record, factor, constants)
        return miss(table, grown - Z * below), miss(table, grown + Z * above)

    def score(ends, rows=slice(None), scale=1):
        """The interval score, as the sum of its two ends' parts."""
        low, high = 20 * np.maximum(ends[0], 0) - ends[0], 20 * np.maximum(-ends[1], 0) + ends[1]
        return weight[rows] @ (low / scale) + upper[rows] @ (high / scale)

    upper = weights(table, REAL_ABOVE)
    below = best(lambda c: score(amplitude_ends(fitted._replace(below=c))), [0.3, 0.2, 0.03])
    above = best(lambda c: score(amplitude_ends(fitted._replace(above=c))), [0.1, 0.2])
    fitted = fitted._replace(below=tuple(below), above=tuple(above))
    some = slice(None, None, 5)
    room = tuple(np.abs(end - miss(table, grown))[some] / Z for end in amplitude_ends(fitted))
    error, scatter, in_tail = lives(table.iloc[some], fitted)

    def with_damage(c):
        return fitted._replace(damage_below=tuple(c[:2]), damage_above=tuple(c[2:]))

    def damage_score(c):
        below, above = growth.damage_spread(scatter, in_tail, room, with_damage(c))
        # Relative to the scatter, or steady loads, whose intervals are narrow, would have no say.
        return score((error - Z * below, error + Z * above), some, np.sqrt(scatter))

    return with_damage(best(damage_score, [1, 1, 1, 1]))


if __name__ == "__main__":
    tasks = [(sys.argv[1], name, protocol) for name in trials.SOURCES for protocol in DRAWS]
    tasks += [(None, kind, seed) for kind in trials.DESIGNS for seed in range(DESIGN_SEEDS)]
    tasks += [(sys.argv[1], name, range(60)) for name in trials.FAMILIES]
    with Pool() as pool:
        TABLE = pd.DataFrame([row for rows in pool.map(gather, tasks, 1) for row in rows])
    left_out = [None, *dict.fromkeys(trials.SOURCES.values())]
    with Pool() as pool:  # forked after the table is made, so each process has it
        constants, *others = pool.map(fit, left_out, 1)
    lines = (f"{json.dumps(name)}: {json.dumps(own)}" for name, own in zip(left_out[1:], others, strict=True))
    Path(__file__).with_name("tail_constants.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    print(constants)
    medians = TABLE.loc[TABLE.source != "", list(Descriptors._fields)].median()
    print(Descriptors(*(float(f"{value:.2g}") for value in medians)))
