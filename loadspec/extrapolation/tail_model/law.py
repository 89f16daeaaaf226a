"""A regularised law for a load's largest amplitudes, with its uncertainty.

Above a threshold u, the chance that an event passes the amplitude a is

    exp(−((a/u)^β − 1) / (β s)),

where s is the relative step that makes events e times rarer at u. β → 0 is a Pareto tail, 1 an
exponential one, 2 that of a Gaussian load, and a large β a bounded one. A free shape is too noisy,
so β has a prior that follows s: steep tails tend to be short too. Several thresholds are weighed by
how well each foretells the largest events, which finds rare events of a population of their own.

The constants come from tests/benchmarks/design_tail.py.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from loadspec.checks import Floats

EVENTS = (8, 16, 35, 80, 200)  # above each threshold
FEWEST = 8
DRAWS = 4000
_SHAPES = np.geomspace(0.05, 400, 56)[:, None]
_STEPS = np.geomspace(3e-4, 4, 64)


class Prior(NamedTuple):
    """β is least + centre × (0.5 / (s h))^pull, and ln β scatters by `spread` times Student's t.

    h is the logarithm of how rare the threshold is, so s h is 0.5 in a Gaussian load of any length.
    A threshold with k events above it has the prior weight k^-caution. Steps beyond `widest`
    fade out over `firmness` in ln s: so wide a spacing is more often a gap between two populations.
    """

    least: float = 1.5
    centre: float = 1.45
    pull: float = 10.0
    spread: float = 0.8
    caution: float = 4.5
    widest: float = 0.45
    firmness: float = 0.3


PRIOR = Prior()


@dataclass(frozen=True, eq=False)
class TailLaw:
    """Draws from the posterior: a threshold, the events above it in a record, s and β."""

    threshold: Floats
    events: Floats
    step: Floats
    shape: Floats

    def amplitude(self, rate: Floats) -> Floats:
        """The amplitude that is passed `rate` times a record. The last axis runs over the draws."""
        depth = np.log(self.events / rate)
        return self.threshold * np.maximum(1 + self.shape * self.step * depth, 0) ** (1 / self.shape)

    def depth(self, amplitude: Floats) -> Floats:
        """Minus the logarithm of the chance that an event passes `amplitude`."""
        power = np.minimum(self.shape * np.log(np.maximum(amplitude / self.threshold, 1e-9)), 200)
        return np.expm1(power) / (self.shape * self.step)

    def largest(self, factor: float) -> Floats:
        """For each draw, the largest amplitude of one life of `factor` records."""
        return self.amplitude(-np.log((np.arange(DRAWS) + 0.5) / DRAWS) / factor)


def guess(largest: float) -> TailLaw:
    """For a record with too few events to fit: anything from a short to a heavy tail beyond its `largest`."""
    rng = np.random.default_rng(0)
    return TailLaw(
        np.full(DRAWS, largest),
        rng.gamma(1, size=DRAWS),
        rng.lognormal(np.log(0.15), 0.7, DRAWS),
        np.full(DRAWS, 1.3),
    )


def decluster(amplitudes: Floats, places: Floats | None) -> Floats:
    """Of falling `amplitudes` at `places` (shares of the record), those with no larger one close by.

    How close is found from the gaps between the hundred largest (Ferro and Segers' estimator).
    """
    if places is None or amplitudes.size < 20:
        return amplitudes
    gaps = np.diff(np.sort(places[:100]))
    alone = min(2 * gaps.sum() ** 2 / (gaps.size * np.sum(gaps**2) or 1), 1)
    reach = min(float(np.quantile(gaps, 1 - alone)), 1 / 200)
    kept = amplitudes[~np.tril(np.abs(places[:, None] - places) < reach, -1).any(1)]
    # Further down, the events hide one another.
    return kept[: int(0.3 / reach) + 1] if reach else kept


def crowding(places: Floats, reach: float = 1 / 40) -> float:
    """Of the twelve first events, how many others each has within `reach`, beyond what chance explains."""
    first = places[:12]
    near = np.mean(np.sum(np.abs(first[:, None] - first) < reach, axis=1)) - 1
    return max(float(near) - 3 * reach * first.size, 0.0)


def _log_total(grid: Floats) -> float:
    return float(grid.max() + np.log(np.exp(grid - grid.max()).sum()))


def _log_likelihood(above: Floats, threshold: float, censored_at: float | None = None) -> Floats:
    """On the grid of β and s. With `censored_at`, of a larger event only that it was larger is known."""
    relative = np.log(np.minimum(above, censored_at or np.inf) / threshold)
    seen = relative[above <= (censored_at or np.inf)]
    hazard = np.expm1(np.minimum(_SHAPES * relative, 600)).sum(1, keepdims=True) / _SHAPES
    return (_SHAPES - 1) * seen.sum() - seen.size * np.log(_STEPS * threshold) - hazard / _STEPS


def _belief(prior: Prior, rarity: float) -> Floats:
    """The prior's logarithm on the grid: flat in ln s up to the widest step, and Student's t in ln β."""
    usual = prior.least + prior.centre * (0.5 / (_STEPS * rarity)) ** prior.pull
    belief = -3 * np.log1p((np.log(_SHAPES / np.minimum(usual, _SHAPES[-4])) / prior.spread) ** 2 / 5)
    return (
        belief
        - np.log(np.exp(belief).sum(0))
        - (np.log(np.maximum(_STEPS / prior.widest, 1)) / prior.firmness) ** 2 / 2
    )


def fit(events: Floats, rarity: Callable[[float], float]) -> TailLaw | None:
    """The posterior for falling `events`, or None if they are too few or all alike. `rarity` gives h at a threshold."""
    lower = np.flatnonzero(np.diff(events) < -1e-9 * events[0]) + 1
    lower = lower[lower >= FEWEST]
    if not lower.size:
        return None
    # Each threshold lies between two different amplitudes, so that ties stay together.
    counts = np.unique(lower[np.minimum(np.searchsorted(lower, EVENTS), lower.size - 1)])
    thresholds = (events[counts - 1] + events[counts]) / 2
    grids = []
    for count, threshold in zip(counts, thresholds, strict=True):
        above, belief = events[:count], _belief(PRIOR, rarity(threshold))
        whole = belief + _log_likelihood(above, threshold)
        before = belief + _log_likelihood(above, threshold, thresholds[0])
        if count == counts[0]:
            before = belief - np.log(_STEPS / 0.1) ** 2 / 2
            whole += before - belief
        foretold = _log_total(whole) - _log_total(before)
        grids.append(whole - _log_total(whole) + foretold - PRIOR.caution * np.log(count))
    weight = np.cumsum(np.exp(np.array(grids) - np.max(grids)))
    # The draws are the same every time: the result must not move with the user's seed.
    rng = np.random.default_rng(0)
    cells = rng.permutation(np.searchsorted(weight, (np.arange(DRAWS) + 0.5) / DRAWS * weight[-1]))
    which, shape, step = np.unravel_index(cells, np.shape(grids))
    jitter = rng.random((2, DRAWS)) - 0.5
    return TailLaw(
        thresholds[which],
        rng.gamma(counts[which]),
        _STEPS[step] * (_STEPS[1] / _STEPS[0]) ** jitter[0],
        _SHAPES[shape, 0] * (_SHAPES[1, 0] / _SHAPES[0, 0]) ** jitter[1],
    )
