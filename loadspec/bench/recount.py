"""The new rainflow count that checks an edited history, in the listed directions and in many directions between them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from loadspec.base.checks import Floats, Ints
from loadspec.counting.directions import at_random
from loadspec.counting.tallies import DirectionTally, tally
from loadspec.signal.excerpts import Excerpt, Samples

# Between the listed directions, one with less than this share of the worst one's damage may lose as much as one with this
# share. Channels nearly cancel in such a direction, and keeping its damage would cost much time.
SLIGHT = 0.008
# Other directions lie between the random ones, so a random direction may lose a little less damage than is allowed. With
# three channels, it may lose 2% less. Each further channel widens the gaps and adds 2%, up to 20%.
_CAUTION, _MOST_CAUTION = 0.02, 0.2
# The random directions have so many samples in all. A long record needs few of them, because it has many large cycles.
_WORK, _FEWEST = 5e8, 32
# Each check also probes near so many of the worst directions, at these distances from them.
_PROBED = 12
_PROBE_STEPS = (0.1, 0.25)


class Recurring(NamedTuple):
    """A history to edit, and the `factor` by which the life repeats it. The samples numbered `forced` must be kept.

    `listed` is the damage of one repeat in the listed directions, as `both_ways` gives it, if that is known already.
    """

    samples: Samples
    factor: float
    forced: Ints
    listed: Floats | None = None


def both_ways(count: DirectionTally) -> Floats:
    """Return the damage of a count with its residue closed, and with its residue as half cycles."""
    return np.array([count.repeated, count.once])


def how_many_between(channels: int, samples: int, density: float = 1) -> int:
    """Return how many random directions are counted between the listed ones."""
    return int(min(60 * density * (channels - 1) ** 2, 1500, max(_WORK / samples, _FEWEST)))


class Recount:
    """The damage of some histories before editing, against which each choice of stretches is checked.

    The first `directions` are the listed ones. Random directions follow, and each check adds more near the worst ones.
    `whole` is the damage before editing, with a row for each direction and a column for each slope.
    """

    def __init__(
        self, histories: Sequence[Recurring], listed: Floats, scales: Floats, slopes: Floats, share: float
    ) -> None:
        self._histories, self._listed, self._share = histories, len(listed), share
        self.scales, self.slopes, self._random = scales, slopes, np.random.default_rng(0)
        self._between = how_many_between(scales.size, sum(history.samples.shape[1] for history in histories))
        self.directions = np.vstack([listed, at_random(self._random, self._between, scales.size)])
        known = [history.factor * history.listed for history in histories if history.listed is not None]
        of_listed = np.sum(known, axis=0) if len(known) == len(histories) else self._damage(listed)
        self._whole = np.hstack([of_listed, self._damage(self.directions[len(listed) :])])

    @property
    def whole(self) -> Floats:
        """The damage before editing, with the residue closed."""
        return self._whole[0]

    def _damage(self, directions: Floats, kept: Sequence[Ints] | None = None) -> Floats:
        """Return the damage of the histories, or of their `kept` ranges: with the residue closed, and as half cycles."""
        damage = np.zeros((2, len(directions), self.slopes.size))
        for number, history in enumerate(self._histories):
            # A join runs straight from one sample to the next, so it changes no count.
            part = history.samples if kept is None else Excerpt(history.samples, kept[number])
            if part.shape[1] and len(directions):
                damage += history.factor * both_ways(tally(part, directions * self.scales, self.slopes))
        return damage

    def _shortfall(self, damage: Floats) -> Floats:
        """Return by which share of its damage each direction misses what it must keep. A negative value means no miss."""
        whole = np.maximum(self._whole, 1e-300)
        allowed = (1 - self._share) * np.ones(whole.shape)
        slight = SLIGHT * whole.max(axis=1, keepdims=True)
        caution = 1 - np.clip(_CAUTION * (self.scales.size - 2), _CAUTION, _MOST_CAUTION)
        allowed[:, self._listed :] *= (
            caution * np.maximum(slight / np.maximum(whole, 1e-9 * slight), 1)[:, self._listed :]
        )
        return (1 - damage / whole - allowed).max(axis=0)

    def shortfall(self, kept: Sequence[Ints]) -> Floats:
        """Return by which share the `kept` ranges miss the damage that they must keep, for each direction and slope."""
        damage = self._damage(self.directions, kept)
        if self._between:
            worst = self.directions[np.argsort(-self._shortfall(damage).max(axis=1))[:_PROBED]]
            count, size = max(self._between // 12, 8), self.scales.size
            steps = np.resize(np.repeat(_PROBE_STEPS, len(worst)), count)[:, None]
            probes = np.resize(worst, (count, size)) + steps * at_random(self._random, count, size)
            probes /= np.linalg.norm(probes, axis=1)[:, None]
            self.directions = np.vstack([self.directions, probes])
            self._whole = np.hstack([self._whole, self._damage(probes)])
            damage = np.hstack([damage, self._damage(probes, kept)])
        return self._shortfall(damage)
