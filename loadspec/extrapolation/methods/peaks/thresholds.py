"""Choose the threshold of a Pareto fit by its grey relational grade (Yang et al. 2023, Eq. 7 to 14)."""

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
    """Return the grey relational grade, which says how evenly `fitted` follows `observed` (Eq. 8 to 12).

    At the default resolution, the grade lies between 1/3 and 1.

    >>> grey_grade(np.array([1.0, 2, 3]), np.array([2.0, 4, 6]))
    1.0
    """
    gap = np.abs(fitted / fitted.mean() - observed / observed.mean())
    if not gap.max():
        return 1.0
    return float(np.mean((gap.min() + resolution * gap.max()) / (gap + resolution * gap.max())))


def grade(side: Side, threshold: float, resolution: float = 0.5) -> float:
    """Return the grade of the Pareto fit beyond `threshold`. It is 0 if there are fewer than `side.floor` excursions."""
    excesses = np.sort(side.excesses(threshold))
    if excesses.size < side.floor:
        return 0.0
    return grey_grade(excesses, pareto.fit(excesses).quantiles(excesses.size), resolution)


def code_length(low: float, high: float, precision: float) -> int:
    """Return the number of bits that are needed to code thresholds in steps of `precision` (Eq. 13).

    >>> code_length(10.1, 11.0, 0.01)
    7
    """
    return int(1 + math.log2(max((high - low) / checks.positive("precision", precision), 2)))


class Genetics(NamedTuple):
    """The settings of the genetic algorithm.

    `population` is the number of codes in each of the `generations`. `crossover` is the probability that a pair of
    codes exchanges bits, and `mutation` is the probability that one bit flips.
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
        The best threshold and its grey relational grade.
    thresholds, grades : array
        All thresholds that were tried, and their grades.
    progress : array
        The best and the mean grade in each generation of a genetic search.
    candidates : array
        The threshold that each code stands for.
    populations : array
        The codes in each generation of a genetic search.
    """

    threshold: float
    grade: float
    thresholds: Floats
    grades: Floats
    progress: Floats
    candidates: Floats
    populations: Ints


def _breed(codes: Ints, scores: Floats, bits: int, rng: np.random.Generator, genetics: Genetics) -> Ints:
    """Return the next generation, by roulette selection (Eq. 14), one-point crossover and mutation. The best code survives."""
    pairs = rng.choice(codes, (codes.size // 2, 2), p=scores / scores.sum())
    tails = (2 ** rng.integers(1, bits, len(pairs)) - 1) * (rng.random(len(pairs)) < genetics.crossover)
    children = (pairs ^ ((pairs[:, 0] ^ pairs[:, 1]) & tails)[:, None]).ravel()
    children ^= (rng.random((codes.size, bits)) < genetics.mutation) @ 2 ** np.arange(bits)
    children[0] = codes[scores.argmax()]
    return children


def _populations(
    fitness: Callable[[int], float], bits: int, rng: np.random.Generator, genetics: Genetics
) -> Ints:
    """Run the genetic algorithm, and return the codes of each generation."""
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
    """Find the threshold with the best grey relational grade in an `interval`.

    The method "grid" tries ten thresholds, "scan" tries the threshold of every binary code, and "genetic" runs the
    genetic algorithm on those codes. `precision` is the wanted step between coded thresholds, in the unit of the load.
    Without it, the codes have 7 bits. `resolution` is the coefficient η of the grade.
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
            f"No {side.name} threshold from {low:g} to {high:g} leaves {side.floor} excursions. Move the interval inwards."
        )
    best = float(thresholds[grades.argmax()])
    return Search(best, float(grades.max()), thresholds, grades, progress, candidates, populations)
