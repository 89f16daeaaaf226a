"""Finding a short table of PSD breakpoints that does at least a given damage to every oscillator, and little more."""

import math
from collections.abc import Iterator

import numpy as np

from loadspec.base.checks import Floats, Ints
from loadspec.vibration.random_response import RandomResponse, between_breakpoints

STEEPEST = 96  # No line of the table is steeper than this, in dB per octave.
DEEPEST = 40  # The table spans at most so many dB, which leaves a controller room above its noise.
_DB = math.log(10) / 10
_CANDIDATES = 120  # The breakpoints are chosen among at most this many frequencies.
_SIZES = (2, 4, 6, 8, 10, 12, 14, 16, 20, 24, 32, 48)
_WORTH = 0.015  # A longer table is taken only if it lowers the mean amplitude by this share.
_ROUNDS = 8
# A change of the levels costs this share of the same change of the amplitudes. So none is made that gains almost nothing.
_CALM = 0.05
_STIFF = 0.02  # While breakpoints are removed, a change of a level costs this share of the same change of a response.


def rounded(values: Floats, way: np.ufunc = np.rint, digits: int = 3) -> Floats:
    """Return positive values with so many significant digits. `way` is np.rint, np.ceil or np.floor."""
    powers = np.floor(np.log10(values)).astype(int) - digits + 1
    steps = way(np.round(values / 10.0**powers, 6))
    return np.array([float(f"{step:.0f}e{power}") for step, power in zip(steps, powers, strict=True)])


def band_of(frequency: Floats) -> tuple[float, float]:
    """Return the band of a test for oscillators of these frequencies, rounded outwards."""
    return rounded(frequency.min(keepdims=True), np.floor)[0], rounded(frequency.max(keepdims=True), np.ceil)[
        0
    ]


class _Fit:
    """The search for a PSD. It works on the logarithms of frequencies, levels and amplitudes."""

    def __init__(self, natural: Floats, qs: Floats, slopes: Floats, damage: Floats, seconds: float) -> None:
        self.natural, self.slopes, self.seconds, self.log_damage = natural, slopes, seconds, np.log(damage)
        self.qs = qs
        self.response = RandomResponse(natural, qs, band_of(natural))
        self.grid = np.log(self.response.grid)

    def excess(self, density: Floats) -> Floats:
        """Return ln(the test's equivalent amplitude ÷ that required) at the worst slope, by Q and natural frequency."""
        scale = density.max()  # The powers of a very small or large PSD would leave the range of a float.
        done = np.log(self.response.damage(density / scale, self.slopes, self.seconds))
        return ((done - self.log_damage) / self.slopes[:, None]).min(1) + math.log(scale) / 2

    def smooth(self, knots: Floats) -> Floats:
        """Return levels at many frequencies that match the damage, by correcting each level by the error of its oscillator."""
        levels = np.zeros(knots.size)
        for _ in range(_ROUNDS):
            excess = self.excess(np.exp(np.interp(self.grid, knots, levels))).min(0)
            levels -= 2 * np.interp(knots, np.log(self.natural), excess)
            levels = np.maximum(levels, levels.max() - DEEPEST * _DB)
        return levels

    def _shapes(self, knots: Floats) -> Floats:
        """Return the matrix that takes levels at these breakpoints to the levels on the grid."""
        return np.column_stack([np.interp(self.grid, knots, row) for row in np.eye(knots.size)])

    def pruned(self, knots: Floats, levels: Floats) -> Iterator[tuple[Ints, Floats]]:
        """Remove one breakpoint after the other, and yield the places of those that are left, with their levels.

        Each time, the breakpoint goes whose corner the others can replace with the least change of the responses.
        """
        kept, target = np.arange(knots.size), None
        natural = self.natural[:: -(-self.natural.size // (2 * _CANDIDATES))]
        response = RandomResponse(natural, self.qs[-1:], band_of(self.natural))
        while True:
            shapes = self._shapes(knots[kept])
            shares = response.weighted(np.exp(shapes @ levels), shapes)[0]
            totals = shares.sum(1)
            target, effects = totals if target is None else target, shares / totals[:, None]
            inverse = np.linalg.inv(
                effects.T @ effects + _STIFF**2 * natural.size / kept.size * np.eye(kept.size)
            )
            levels = levels + (inverse @ effects.T @ np.log(target / totals)).clip(-1, 1)
            yield kept, levels
            if kept.size == 2:
                return
            corners = np.diff(np.diff(np.eye(kept.size), axis=0) / np.diff(knots[kept])[:, None], axis=0)
            moves, bends = corners @ inverse, corners @ levels
            ease = (moves * corners).sum(1)
            gone = int((bends**2 / ease).argmin())
            levels = levels - (moves[gone] * bends[gone] / ease[gone]).clip(-1, 1)
            kept, levels = np.delete(kept, gone + 1), np.delete(levels, gone + 1)

    def polished(self, knots: Floats, guess: Floats) -> tuple[float, Floats]:
        """Return the mean excess and the levels at these breakpoints that make it smallest, by successive linear programmes."""
        from scipy.optimize import linprog

        size, unit = knots.size, np.eye(knots.size)
        shapes = self._shapes(knots)
        rises, most = np.diff(unit, axis=0), STEEPEST * _DB / math.log(2) * np.diff(knots)
        # The guess is raised to the lowest levels whose lines are not too steep.
        levels = guess = (guess - STEEPEST * _DB / math.log(2) * np.abs(knots[:, None] - knots)).max(1)
        # The unknowns are the changes of the levels, and the distances of the new levels from the guess.
        fixed = np.block([[rises, 0 * rises], [-rises, 0 * rises], [unit, -unit], [-unit, -unit]])
        best = math.inf, levels
        for reach in 1.5 * 0.6 ** np.arange(_ROUNDS):
            excess = self.excess(density := np.exp(shapes @ levels))
            levels, excess = levels - 2 * excess.min(), excess - excess.min()
            best = min(best, (float(excess.min(0).mean()), levels), key=lambda pair: pair[0])
            shares = self.response.weighted(density, shapes)
            effects = shares / shares.sum(-1, keepdims=True) / 2
            mean = effects[excess.argmin(0), np.arange(self.natural.size)].mean(0)
            near = excess < reach / 2
            rows = np.vstack([np.hstack([-effects[near], 0 * effects[near]]), fixed])
            limits = [
                excess[near],
                most - rises @ levels,
                most + rises @ levels,
                guess - levels,
                levels - guess,
            ]
            lowest = np.clip(levels.max() - DEEPEST * _DB - levels, -reach, reach)
            bounds = [*((low, reach) for low in lowest), *[(0, None)] * size]
            answer = linprog(
                np.append(mean, np.full(size, _CALM / size)), rows, np.concatenate(limits), bounds=bounds
            )
            if not answer.success:
                break
            levels = levels + answer.x[:size]
        return best


def fitted(
    natural: Floats, qs: Floats, slopes: Floats, damage: Floats, seconds: float, most: int
) -> tuple[Floats, Floats]:
    """Return the frequencies and the PSD of at most `most` breakpoints that do at least this `damage` in so many `seconds`.

    The damage is that of ω²z, by Q, slope and natural frequency. The natural frequencies must rise.
    """
    fit = _Fit(natural, qs, slopes, damage, seconds)
    low, high = band_of(natural)
    # An oscillator cannot tell apart breakpoints that lie much closer than half its bandwidth.
    size = min(int(2.5 * qs.max() * math.log(high / low)) + 2, _CANDIDATES)
    spread = np.geomspace(low, high, size)[1:-1]
    if natural.size < size:  # Between oscillators that are far apart, nothing would hold a breakpoint in its place.
        spread = natural[np.unique(np.searchsorted(natural, spread).clip(max=natural.size - 1))]
    candidates = np.unique(np.clip([low, high, *rounded(spread)], low, high))
    knots, most = np.log(candidates), min(most, candidates.size)
    tried = [
        (*fit.polished(knots[kept], levels), candidates[kept])
        for kept, levels in fit.pruned(knots, fit.smooth(knots))
        if kept.size == most or (kept.size < most and kept.size in _SIZES)
    ][::-1]
    least = min(mean for mean, *_ in tried)
    _, levels, frequency = next(table for table in tried if table[0] <= least + _WORTH)
    psd = np.exp(levels)
    shortfall = fit.excess(between_breakpoints(fit.response.grid, frequency, psd)).min()
    return frequency, rounded(psd * math.exp(-2 * shortfall), np.ceil)
