"""Choosing a threshold by its grey relational grade (Yang et al. 2023, Eq. 7 to 14)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from loadspec import checks
from loadspec.checks import Floats
from loadspec.errors import SettingError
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


def grade(side: Side, threshold: float) -> float:
    """The grade of the Pareto fit beyond `threshold`; 0 under the floor on excursions."""
    excesses = np.sort(side.excesses(threshold))
    return (
        grey_grade(excesses, pareto.fit(excesses).quantiles(excesses.size))
        if excesses.size >= side.floor
        else 0.0
    )


def code_length(low: float, high: float, precision: float) -> int:
    """The bits that tell thresholds `precision` apart (Eq. 13).

    >>> code_length(10.1, 11.0, 0.01)
    7
    """
    return int(1 + math.log2(max((high - low) / checks.positive("precision", precision), 2)))


@dataclass(frozen=True, eq=False)
class Search:
    """The best threshold and its grade, and all that were tried. `progress` is the best and mean grade by generation."""

    threshold: float
    grade: float
    thresholds: Floats
    grades: Floats
    progress: Floats


def evolve(fitness: Callable[[int], float], bits: int, rng: np.random.Generator) -> Floats:
    """A binary genetic algorithm: roulette (Eq. 14), one-point crossover and mutation. The best always survives."""
    codes, progress = rng.integers(0, 2**bits, POPULATION), []
    for _ in range(GENERATIONS):
        scores = np.array([fitness(int(code)) for code in codes]) + 1e-12
        progress.append((scores.max(), scores.mean()))
        best = codes[scores.argmax()]
        pairs = rng.choice(codes, (POPULATION // 2, 2), p=scores / scores.sum())
        tails = (2 ** rng.integers(1, bits, len(pairs)) - 1) * (rng.random(len(pairs)) < CROSSOVER)
        codes = (pairs ^ ((pairs[:, 0] ^ pairs[:, 1]) & tails)[:, None]).ravel()
        codes ^= (rng.random((POPULATION, bits)) < MUTATION) @ 2 ** np.arange(bits)
        codes[0] = best
    return np.array(progress)


def search(
    side: Side,
    interval: tuple[float, float] | None = None,
    method: str = "scan",
    precision: float | None = None,
    seed: int | np.random.Generator = 0,
) -> Search:
    """The best threshold in `interval`: of ten on a "grid", of every code in a "scan", or by the "genetic" algorithm."""
    low, high = sorted(checks.finite("interval", end) for end in interval or side.candidate_interval())
    bits = (
        7
        if precision is None
        else checks.whole("the bits for this precision", code_length(low, high, precision), most=14)
    )
    candidates = np.linspace(
        low, high, 10 if checks.one_of("search", method, SEARCHES) == "grid" else 2**bits
    )
    tried: dict[float, float] = {}

    @cache
    def fitness(code: int) -> float:
        threshold = side.snap(float(candidates[code]))
        if threshold not in tried:
            tried[threshold] = grade(side, threshold)
        return tried[threshold]

    progress = np.empty((0, 2))
    if method == "genetic":
        progress = evolve(fitness, bits, np.random.default_rng(seed))
    else:
        for code in range(candidates.size):
            fitness(code)
    thresholds, grades = np.array(sorted(tried.items())).T
    if not grades.max():
        raise SettingError(
            f"No {side.name} threshold from {low:g} to {high:g} leaves {side.floor} excursions. Move it inwards."
        )
    return Search(float(thresholds[grades.argmax()]), float(grades.max()), thresholds, grades, progress)
