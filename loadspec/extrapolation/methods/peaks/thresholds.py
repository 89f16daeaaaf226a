"""Choose the threshold at which a Pareto distribution fits the peaks best (Yang et al. 2023, Eq. 7 to 14).

The quality of a fit is measured by the grey relational grade. This is a score of how similar the measured and the fitted
values are, from 1/3 to 1. Higher is better.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from loadspec.base import checks
from loadspec.base.checks import Floats, Ints
from loadspec.base.errors import SettingError
from loadspec.extrapolation.methods.peaks import pareto
from loadspec.extrapolation.methods.peaks.excursions import Side

SEARCHES = ("scan", "grid", "genetic")
POPULATION, GENERATIONS, CROSSOVER, MUTATION = 30, 50, 0.8, 0.1


def grey_grade(observed: Floats, fitted: Floats, resolution: float = 0.5) -> float:
    """Return the grey relational grade, a score of how similar `fitted` is to `observed` (Eq. 8 to 12).

    Each series is divided by its mean. The score is 1 if the two then differ by the same amount at every point. At the
    default resolution, it lies between 1/3 and 1.

    >>> grey_grade(np.array([1.0, 2, 3]), np.array([2.0, 4, 6]))
    1.0
    """
    gap = np.abs(fitted / fitted.mean() - observed / observed.mean())
    if not gap.max():
        return 1.0
    return float(np.mean((gap.min() + resolution * gap.max()) / (gap + resolution * gap.max())))


def grade(side: Side, threshold: float, resolution: float = 0.5) -> float:
    """Return a score up to 1 for how well a Pareto distribution fits the peaks beyond `threshold`. See `grey_grade`.

    The score is 0 if the load crosses the threshold fewer than `side.floor` times.
    """
    excesses = np.sort(side.excesses(threshold))
    if excesses.size < side.floor:
        return 0.0
    return grey_grade(excesses, pareto.fit(excesses).quantiles(excesses.size), resolution)


def code_length(low: float, high: float, precision: float) -> int:
    """Return the number of bits that can number the thresholds from `low` to `high` in steps of `precision` (Eq. 13).

    >>> code_length(10.1, 11.0, 0.01)
    7
    """
    return int(1 + math.log2(max((high - low) / checks.positive("precision", precision), 2)))


class Genetics(NamedTuple):
    """The settings of the genetic algorithm.

    A code is the binary number of a candidate threshold. `population` is the number of codes in each of the `generations`.
    `crossover` is the probability that a pair of codes exchanges bits, and `mutation` is the probability that one bit
    flips.
    """

    population: int = POPULATION
    generations: int = GENERATIONS
    crossover: float = CROSSOVER
    mutation: float = MUTATION


@dataclass(frozen=True, eq=False)
class Search:
    """The result of a search for a threshold.

    Attributes
    ----------
    threshold, grade : float
        The best threshold, and its grade: a score up to 1 for how well the Pareto distribution fits. See `grey_grade`.
    thresholds, grades : array
        All thresholds that were tried, and their grades.
    progress : array
        The best and the mean grade in each generation of a genetic search.
    candidates : array
        The evenly spaced thresholds from which the search chooses.
    populations : array
        The thresholds in each generation of a genetic search, as indices into `candidates`.
    """

    threshold: float
    grade: float
    thresholds: Floats
    grades: Floats
    progress: Floats
    candidates: Floats
    populations: Ints


def _breed(codes: Ints, scores: Floats, bits: int, rng: np.random.Generator, genetics: Genetics) -> Ints:
    """Return the next generation of candidate thresholds, each as a binary number. The best one is always kept.

    The steps are roulette selection (Eq. 14), one-point crossover and mutation.
    """
    pairs = rng.choice(codes, (codes.size // 2, 2), p=scores / scores.sum())
    tails = (2 ** rng.integers(1, bits, len(pairs)) - 1) * (rng.random(len(pairs)) < genetics.crossover)
    children = (pairs ^ ((pairs[:, 0] ^ pairs[:, 1]) & tails)[:, None]).ravel()
    children ^= (rng.random((codes.size, bits)) < genetics.mutation) @ 2 ** np.arange(bits)
    children[0] = codes[scores.argmax()]
    return children


def _populations(
    fitness: Callable[[int], float], bits: int, rng: np.random.Generator, genetics: Genetics
) -> Ints:
    """Run the genetic algorithm, and return the indices of the candidate thresholds, with one row for each generation."""
    if checks.whole("population", genetics.population, 2) % 2:
        raise SettingError(f"The population breeds in pairs, so it must be even, not {genetics.population}.")
    checks.share("crossover", genetics.crossover)
    checks.share("mutation", genetics.mutation)
    populations = [rng.integers(0, 2**bits, genetics.population)]
    for _ in range(checks.whole("generations", genetics.generations) - 1):
        scores = np.array([fitness(int(code)) for code in populations[-1]]) + 1e-12
        populations.append(_breed(populations[-1], scores, bits, rng, genetics))
    return np.array(populations)


def search(
    side: Side,
    interval: tuple[float, float] | None = None,
    method: str = "scan",
    precision: float | None = None,
    seed: int | np.random.Generator = 0,
    resolution: float = 0.5,
    genetics: Genetics | None = None,
) -> Search:
    """Find the threshold in an `interval` at which the Pareto distribution fits best, by the score `grey_grade`.

    The method "grid" tries ten thresholds. "scan" tries all of 2**bits evenly spaced thresholds, and "genetic" searches
    among those with a genetic algorithm. `precision` is the wanted step between them, in the unit of the load. Without it,
    there are 128 (7 bits). `resolution` is the coefficient η of the score.
    """
    low, high = sorted(checks.finite("interval", end) for end in interval or side.candidate_interval())
    bits = 7
    if precision is not None:
        bits = checks.whole("the bits for this precision", code_length(low, high, precision), most=14)
    size = 10 if checks.one_of("search", method, SEARCHES) == "grid" else 2**bits
    candidates = np.array([side.snap(float(threshold)) for threshold in np.linspace(low, high, size)])
    tried: dict[float, float] = {}

    def fitness(code: int) -> float:
        threshold = float(candidates[code])
        if threshold not in tried:
            tried[threshold] = grade(side, threshold, checks.positive("resolution", resolution))
        return tried[threshold]

    progress, populations = np.empty((0, 2)), np.empty((0, 0), np.int64)
    if method == "genetic":
        populations = _populations(fitness, bits, np.random.default_rng(seed), genetics or Genetics())
        scores = np.array([[fitness(int(code)) for code in codes] for codes in populations])
        progress = np.column_stack([scores.max(1), scores.mean(1)])
    else:
        for code in range(candidates.size):
            fitness(code)
    thresholds, grades = np.array(sorted(tried.items())).T
    if not grades.max():
        raise SettingError(
            f"The load crosses no {side.name} threshold from {low:g} to {high:g} often enough for a fit, "
            f"which needs {side.floor} excursions. Search nearer the mean load."
        )
    best = float(thresholds[grades.argmax()])
    return Search(best, float(grades.max()), thresholds, grades, progress, candidates, populations)
