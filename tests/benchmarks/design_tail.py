"""The experiment behind the constants of `tail`, on the simulated loads of design_loads.py.

It prints the scores of today's constants, and of each one changed. With --fit, it first searches for the prior.
"""

import sys
from multiprocessing import Pool

import numpy as np
from design_loads import KINDS, case
from scipy.optimize import minimize

import loadspec as ls
from loadspec.extrapolation.interface import count
from loadspec.extrapolation.methods import tail
from loadspec.extrapolation.tail_model import law as tail_law
from loadspec.extrapolation.tail_model import uncertainty

LEVELS = np.array([0.05, 0.5, 0.95])


def prepared(arguments):
    record, life = case(*arguments)
    truth = ls.rainflow(life, "repeat")
    return count(record), truth.max_amplitude, ls.pseudo_damage(truth)


def errors(arguments):
    counted, largest, damage = arguments
    life = ls.extrapolate(counted, 100)
    predicted = [*np.quantile(life.uncertainty.max_amplitude, LEVELS), *life.damage_interval, life.damage]
    linear = 100 * ls.pseudo_damage(counted.cycles)
    return np.log(np.array([*predicted, linear]) / np.repeat([largest, damage], [3, 4]))


def score(title, module=tail, **changes):
    """Gives the pinball loss of the largest amplitude's quantiles, the median counting twice."""
    before = {name: getattr(module, name) for name in changes}
    vars(module).update(changes)
    with Pool() as pool:
        e = np.array(pool.map(errors, CASES, 20))
    vars(module).update(before)
    held = [np.mean((e[:, low] <= 1e-9) & (e[:, high] >= -1e-9)) for low, high in ((0, 2), (3, 4))]
    largest, damage, linear = np.abs(e[:, [1, 5, 6]]).mean(0)
    print(
        f"{title}: largest {largest:.3f}, damage {damage:.3f} (linear {linear:.3f}), held {held[0]:.0%} and {held[1]:.0%}"
    )
    return float(np.maximum(-LEVELS * e[:, :3], (1 - LEVELS) * e[:, :3]).mean(0) @ [1, 2, 1])


with Pool() as pool:
    CASES = pool.map(prepared, [(kind, seed) for seed in range(70) for kind in KINDS], 10)
if "--fit" in sys.argv:
    start = np.log(tail_law.PRIOR)
    options = {"maxfev": 65, "initial_simplex": np.vstack([start, start + 0.35 * np.eye(start.size)])}
    minimize(
        lambda z: score(np.exp(z).round(2), tail_law, PRIOR=tail_law.Prior(*np.exp(z))),
        start,
        method="Nelder-Mead",
        options=options,
    )
score("as released")
score("no blend", BLEND=1.0)
score("damage free to rise", MOST_ADDED=np.inf)
score("one threshold", tail_law, EVENTS=(80,))
score("a nearly free shape", tail_law, PRIOR=tail_law.PRIOR._replace(spread=3))
score("spells ignored", uncertainty, CROWDED=0.0)
score("scatter as measured", uncertainty, WIDENING=1.0)
