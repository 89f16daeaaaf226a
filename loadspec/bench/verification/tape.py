"""The samples of a log of several channels: cleaned of false samples, and read only as far as they are needed."""

from collections.abc import Iterable, Iterator

import numpy as np

from loadspec.base.checks import Floats
from loadspec.bench.verification.played import PlayedHistory
from loadspec.bench.verification.response import false_samples
from loadspec.signal.excerpts import largest_steps

# Each piece of a log has a row for each channel, and its time step if that is known.
Pieces = Iterable[tuple[Floats, float | None]]


class Tape:
    """A log that is read forward. It counts its `samples` and the `false` ones among them, and notes its time `step`.

    A false sample is replaced by the line between its neighbours, so that all other samples keep their times.
    """

    def __init__(self, history: PlayedHistory, pieces: Pieces, envelopes: Floats) -> None:
        # If the drive itself has lone peaks, a rig that runs too high must not lose them as spikes. Half of the drive's
        # steepest step covers a gain of 1.4, beyond which a log is refused.
        steepest = np.max([largest_steps(values) for values in history.signals], axis=0)
        self._limits = envelopes + np.outer(steepest / 2, [-1, 1])
        self.samples, self.false, self.step = 0, 0, 0.0
        self.pieces = self._cleaned(pieces, history.step)
        self._values, self.first = np.empty((len(envelopes), 0)), 0

    def _cleaned(self, pieces: Pieces, usual_step: float) -> Iterator[Floats]:
        for values, step in pieces:
            values, is_false = np.array(values, float), np.zeros(values.shape[1], bool)
            for own, limits in zip(values, self._limits, strict=True):
                if (rows := false_samples(own, limits)).size:
                    valid = np.delete(np.arange(own.size), rows)
                    own[rows] = np.interp(rows, valid, own[valid]) if valid.size else limits.mean()
                    is_false[rows] = True
            self.samples, self.false = self.samples + is_false.size, self.false + int(is_false.sum())
            self.step = self.step or step or usual_step
            if not is_false.all():
                yield values

    def get(self, start: int, stop: int) -> Floats:
        """Return the samples from `start` to just before `stop`, or fewer if the log ends before."""
        parts, end = [self._values], self.first + self._values.shape[1]
        while end < stop and (piece := next(self.pieces, None)) is not None:
            parts.append(piece)
            end += piece.shape[1]
        if parts[1:]:
            self._values = np.hstack(parts)
        return self._values[:, start - self.first : stop - self.first]

    def release(self, stop: int) -> None:
        """Forget the samples before `stop`."""
        self._values, self.first = self._values[:, stop - self.first :], stop
