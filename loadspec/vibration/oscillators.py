"""A bank of oscillators on one moving base. It keeps their state and their counts between stretches of samples."""

import numpy as np

from loadspec.base.checks import Floats, Ints
from loadspec.base.kernels import in_parallel
from loadspec.vibration import counting_loop as loop
from loadspec.vibration.counting_loop import LANES
from loadspec.vibration.interpolation import CONTEXT, TAPS, doubled, short_filter

_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(8)
_FRACTIONS = (_NODES + 1) / 2
_QUADRATURE = _NODE_WEIGHTS[:, None] / 2 * short_filter(_FRACTIONS)
_THREADED = 4096  # Fewer samples take less time than starting the threads.
_BORDER, _ROUGHER = (
    4,
    3,
)  # A condition gets so many samples beyond its border, if it varies so many times as much there.
_FREE_ANGLE = 0.5  # Without any excitation, a step of any length is exact. This one is in radians.
_DIED_AWAY = 6  # After so many time constants, a free vibration has 0.25% of its amplitude left.


def _model(angles: Floats, ratios: Floats) -> Floats:
    """Return the rows of `model` for oscillators that turn by `angles` in a step, with these damping `ratios`.

    The step is the exact solution of the equation of motion: the free vibration, and Duhamel's integral of the signal.
    """
    damped = np.sqrt(1 - ratios**2)[:, None]
    left = angles[:, None] * np.append(1, 1 - _FRACTIONS)
    decay = np.exp(-ratios[:, None] * left)
    cosine, sine = decay * np.cos(damped * left), decay * np.sin(damped * left) / damped
    v_by_v = cosine - ratios[:, None] * sine
    free = [cosine[:, 0] + ratios * sine[:, 0], sine[:, 0], -sine[:, 0], v_by_v[:, 0], angles, 2 * ratios]
    forced = [angles * np.einsum("ln,nk->kl", own[:, 1:], _QUADRATURE) for own in (sine, v_by_v)]
    return np.vstack([free, *forced])


def _visits(values: Floats, conditions: Ints) -> Ints:
    """Return the visits to the conditions of some samples, as `run_lanes` takes them. The `values` have their neighbours.

    A band-limited signal reaches a few samples beyond its last large one. So a far rougher condition gets these samples too.
    """
    changes = np.flatnonzero(conditions[1:] != conditions[:-1]) + 1
    near = np.lib.stride_tricks.sliding_window_view(values, 2 * _BORDER)
    before, after = (near[changes + CONTEXT - start].std(1) for start in (2 * _BORDER, 0))
    smoother, rougher = before > _ROUGHER * after, after > _ROUGHER * before
    ends = np.maximum.accumulate((changes + _BORDER * smoother - _BORDER * rougher).clip(0, conditions.size))
    rows = 2 * np.append(ends, conditions.size), conditions[np.append(0, changes)], np.append(0, smoother)
    return np.array(rows, np.int64)


class Oscillators:
    """Oscillators with these natural `frequencies` in Hz and quality factors `qs`, counted at `slopes` in each condition.

    A stretch without gaps runs from `start` to `stop`. The stretches up to `close` are one recording, and a cycle may reach
    from one into another. `results` gives the damage and the extremes of all recordings, for the pseudo-acceleration ω²z.
    """

    def __init__(self, frequencies: Floats, qs: Floats, slopes: Floats, conditions: int) -> None:
        self._size, self._slopes, groups = frequencies.size, slopes, -(-frequencies.size // LANES)
        self._frequencies, self._ratios = (np.resize(own, groups * LANES) for own in (frequencies, 0.5 / qs))
        self._state = np.zeros((groups, loop.CONDITION + 1, LANES))
        self._stacks = np.zeros((2, groups, LANES, conditions, loop.STACK))
        self._depths = np.zeros((2, groups, LANES, conditions), np.int64)
        self._damage = np.zeros((groups, LANES, conditions, slopes.size))
        self._reach, self._extremes = np.zeros((2, groups, LANES, conditions, 4))

    def start(self, lead: Floats, step: float, condition: int) -> None:
        """Begin a stretch in this condition. The samples `lead` come before it, and are not counted."""
        self._state[:] = 0
        self._state[:, [loop.OWNER, loop.CONDITION]] = -1
        self._reach[:] = [-np.inf, np.inf, -np.inf, np.inf]
        self.move(lead, step, np.full(lead.size - 2 * CONTEXT, -1))
        self._state[:, [loop.OWNER, loop.CONDITION]] = condition
        self._mark_end()

    def move(self, values: Floats, step: float, conditions: Ints) -> None:
        """Move the base by samples that are `step` seconds apart. They come with their neighbours, as `doubled` needs them.

        `conditions` holds the condition of each sample, or -1 for none.
        """
        self._run(doubled(values), np.pi * self._frequencies * step, _visits(values, conditions))

    def ring_down(self, level: float) -> None:
        """Hold the base at this acceleration until every oscillator has come to rest."""
        steps = int(_DIED_AWAY / self._ratios.min() / _FREE_ANGLE)
        visit = np.array([[steps], [self._state[0, loop.CONDITION, 0]], [0]], np.int64)
        self._run(np.full(steps + TAPS, level), np.full(self._ratios.size, _FREE_ANGLE), visit)

    def _run(self, fine: Floats, angles: Floats, visits: Ints) -> None:
        models = _model(angles, self._ratios)

        def run(group: int) -> None:
            model = np.ascontiguousarray(models[:, group * LANES : (group + 1) * LANES])
            used = min(LANES, self._size - group * LANES)
            loop.run_lanes(fine, visits, model, self._state[group], used, *self._counts(group))

        # The high frequencies have the most peaks, so they go first.
        groups = range(len(self._state))[::-1]
        if fine.size < _THREADED:
            for group in groups:
                run(group)
        else:
            in_parallel(run, groups)

    def _counts(self, group: int) -> tuple[Floats, Floats, Ints, Floats, Floats]:
        return (
            self._slopes,
            self._stacks[0, group],
            self._depths[0, group],
            self._damage[group],
            self._reach[group],
        )

    def _mark_end(self) -> None:
        for group, state in enumerate(self._state):
            loop.mark_end(state, *self._counts(group))

    def _flat(self) -> tuple[Floats, Ints, Floats]:
        """Return views of the stacks, their depths and the damage, with one entry for each oscillator and condition."""
        damage = self._damage.reshape(-1, self._slopes.size)
        return self._stacks.reshape(2, -1, loop.STACK), self._depths.reshape(2, -1), damage

    def stop(self, mean: float) -> None:
        """End a stretch. Its extremes and its open cycles are measured from its `mean` acceleration."""
        self._mark_end()
        stacks, depths, damage = self._flat()
        loop.pass_residues(stacks, depths, mean, self._slopes, damage)
        self._extremes = np.maximum(self._extremes, (self._reach - mean) * [1, -1, 1, -1])

    def close(self) -> None:
        """End a recording, and count its residue as half cycles."""
        stacks, depths, damage = self._flat()
        loop.close_residues(stacks[1], depths[1], self._slopes, damage)

    def results(self) -> tuple[Floats, Floats, Floats]:
        """Return the damage by oscillator, condition and slope, and the extreme and the shock by oscillator and condition."""
        damage, extremes = (
            own.reshape(-1, *own.shape[2:])[: self._size] for own in (self._damage, self._extremes)
        )
        return damage, extremes[..., :2].max(-1), extremes[..., 2:].max(-1)
