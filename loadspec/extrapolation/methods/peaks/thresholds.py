"""Choosing a threshold by its grey relational grade (Yang et al. 2023, Eq. 7 to 14)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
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
    """How evenly `fitted` follows `observed`, from 1/3 to 1 (Eq. 8 to 12).

    >>> grey_grade(np.array([1.0, 2, 3]), np.array([2.0, 4, 6]))
    1.0
    """
    gap = np.abs(fitted / fitted.mean() - observed / observed.mean())
    return (
        float(np.mean((gap.min() + resolution * gap.max()) / (gap + resolution * gap.max())))
        if gap.max()
        else 1.0
    )


def grade(side: Side, threshold: float, resolution: float = 0.5) -> float:
    """The grade of the Pareto fit beyond `threshold`; 0 under the floor on excursions."""
    excesses = np.sort(side.excesses(threshold))
    return (
        grey_grade(excesses, pareto.fit(excesses).quantiles(excesses.size), resolution)
        if excesses.size >= side.floor
        else 0.0
    )


def code_length(low: float, high: float, precision: float) -> int:
    """The bits that tell thresholds `precision` apart (Eq. 13).

    >>> code_length(10.1, 11.0, 0.01)
    7
    """
    return int(1 + math.log2(max((high - low) / checks.positive("precision", precision), 2)))


class Genetics(NamedTuple):
    """The size and length of the genetic algorithm, the chance that a pair crosses, and the chance that a bit flips."""

    population: int = POPULATION
    generations: int = GENERATIONS
    crossover: float = CROSSOVER
    mutation: float = MUTATION


@dataclass(frozen=True, eq=False)
class Search:
    """The best threshold and its grade, and all that were tried. `progress` is the best and mean grade by generation.

    `candidates` holds the threshold of each code, and `populations` the codes of each generation.
    """

    threshold: float
    grade: float
    thresholds: Floats
    grades: Floats
    progress: Floats
    candidates: Floats
    populations: Ints


def _breed(codes: Ints, scores: Floats, bits: int, rng: np.random.Generator, genetics: Genetics) -> Ints:
    """Roulette (Eq. 14), one-point crossover and mutation. The best always survives."""
    pairs = rng.choice(codes, (codes.size // 2, 2), p=scores / scores.sum())
    tails = (2 ** rng.integers(1, bits, len(pairs)) - 1) * (rng.random(len(pairs)) < genetics.crossover)
    children = (pairs ^ ((pairs[:, 0] ^ pairs[:, 1]) & tails)[:, None]).ravel()
    children ^= (rng.random((codes.size, bits)) < genetics.mutation) @ 2 ** np.arange(bits)
    children[0] = codes[scores.argmax()]
    return children


def _populations(
    fitness: Callable[[int], float], bits: int, rng: np.random.Generator, genetics: Genetics
) -> Ints:
    if checks.whole("population", genetics.population, 2) % 2:
        raise SettingError(f"The population breeds in pairs, so it must be even, not {genetics.population}.")
    checks.share("crossover", genetics.crossover)
    checks.share("mutation", genetics.mutation)
    populations = [rng.integers(0, 2**bits, genetics.population)]
    for _ in range(checks.whole("generations", genetics.generations) - 1):
        scores = np.array([fitness(int(code)) for code in populations[-1]]) + 1e-12
        populations.append(_breed(populations[-1], scores, bits, rng, genetics))
    return np.array(populations)


def _progress(fitness: Callable[[int], float], populations: Ints) -> Floats:
    scores = np.array([[fitness(int(code)) for code in codes] for codes in populations])
    return np.column_stack([scores.max(1), scores.mean(1)])


def search(
    side: Side,
    interval: tuple[float, float] | None = None,
    method: str = "scan",
    precision: float | None = None,
    seed: int | np.random.Generator = 0,
    resolution: float = 0.5,
    genetics: Genetics | None = None,
) -> Search:
    """The best threshold in `interval`: of ten on a "grid", of every code in a "scan", or by the "genetic" algorithm.

    The codes tell thresholds `precision` apart, in the load's unit; without one, they have 7 bits. `resolution` is the grade's η.
    """
    low, high = sorted(checks.finite("interval", end) for end in interval or side.candidate_interval())
    bits = (
        7
        if precision is None
        else checks.whole("the bits for this precision", code_length(low, high, precision), most=14)
    )
    candidates = np.linspace(
        low, high, 10 if checks.one_of("search", method, SEARCHES) == "grid" else 2**bits
    )
    candidates = np.array([side.snap(float(threshold)) for threshold in candidates])
    tried: dict[float, float] = {}

    @cache
    def fitness(code: int) -> float:
        threshold = float(candidates[code])
        if threshold not in tried:
            tried[threshold] = grade(side, threshold, checks.positive("resolution", resolution))
        return tried[threshold]

    progress, populations = np.empty((0, 2)), np.empty((0, 0), np.int64)
    if method == "genetic":
        populations = _populations(fitness, bits, np.random.default_rng(seed), genetics or Genetics())
        progress = _progress(fitness, populations)
    else:
        for code in range(candidates.size):
            fitness(code)
    thresholds, grades = np.array(sorted(tried.items())).T
    if not grades.max():
        raise SettingError(
            f"No {side.name} threshold from {low:g} to {high:g} leaves {side.floor} excursions. Move it inwards."
        )
    return Search(
        float(thresholds[grades.argmax()]),
        float(grades.max()),
        thresholds,
        grades,
        progress,
        candidates,
        populations,
    )
