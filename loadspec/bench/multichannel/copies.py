"""Scaled copies of the severest stretches of some drive files.

A copy is the stretch around the peak and the valley of a large cycle, with all channels multiplied by one factor. So the
channels keep their phase.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from loadspec.base.checks import Floats
from loadspec.bench.multichannel.life import MultichannelLife
from loadspec.bench.multichannel.playlist import DriveFile, extremes_of
from loadspec.counting.tallies import largest_cycles
from loadspec.signal.excerpts import extreme_loads, largest_steps, mean_loads

# So many of the largest cycles are copied for each channel, and for each other direction.
_FOR_CHANNEL, _FOR_DIRECTION = 12, 2
_SEARCHED = 100  # If those cannot bring a channel's largest amplitude, so many of its cycles are searched for one that can.
_STEP = 0.88  # The factors on the copies of one stretch fall in steps of this ratio.
# A stretch grows by at most this many times the growth of the largest amplitude of any channel.
_MOST_GROWTH = 2.0
# Conditions have different static loads if together they span this many times the largest cycle of the life.
_APART = 1.1
NEAR = 0.98  # A copy brings a channel's largest amplitude if it reaches this share of it.


class Copy(NamedTuple):
    """Ranges of samples of a drive `file`. Each channel is multiplied by its `scale`, and then gets its `offset`."""

    file: DriveFile
    ranges: tuple[tuple[int, int], ...]
    scale: Floats | float = 1.0
    offset: Floats | float = 0.0

    @property
    def values(self) -> Floats:
        """The samples of the stretches, laid end to end."""
        values = np.hstack([self.file.samples[:, start:stop] for start, stop in self.ranges])
        return (self.scale * values.T + self.offset).T


class Swing(NamedTuple):
    """A large cycle in a drive `file`, with the sample numbers of its two `ends`."""

    amplitude: float
    file: DriveFile
    ends: list[int]


def _around(file: DriveFile, ends: Sequence[int], margin: int) -> Copy:
    """Return the stretches with `margin` samples on both sides of the two ends of a cycle. Close ends share one stretch."""
    (start, stop), (later, end) = (
        (max(at - margin, 0), min(at + margin + 1, len(file))) for at in sorted(ends)
    )
    return Copy(file, ((start, end),) if later - stop < 2 * margin else ((start, stop), (later, end)))


def _box(start: Floats, width: Floats, enclosed: Floats, limits: Floats) -> Floats:
    """Return each channel's range of loads. It leaves `start` only to hold the `enclosed` loads or keep the `limits`."""
    start = np.clip(start, enclosed[:, 1] - width, enclosed[:, 0])
    start = np.maximum(np.minimum(start, limits[:, 1] - width), limits[:, 0])
    return np.column_stack([start, np.minimum(start + width, limits[:, 1])])


class Copier:
    """A maker of copies that stay within the loads of the extrapolated life, and within the limits of the channels and the rig.

    `boxes` holds, for each of the `files`, the lowest and the highest load that a copy may have in each channel. `width` is the
    largest range that a copy may have. `growing` lists the channels whose life has a larger range than any of the files.
    """

    def __init__(self, life: MultichannelLife, files: Sequence[DriveFile], margin: int) -> None:
        assert life.reach is not None and life.extremes is not None
        self._files, self._margin, self._steepest = files, margin, life.max_rate * life.step
        self._means = {file: mean_loads(file.samples) for file in files}
        measured = np.max([np.ptp(file.extremes, axis=1) for file in files], axis=0)
        width = np.maximum(np.diff(life.reach)[:, 0], measured)
        self.width = np.minimum(width, np.diff(life.limits)[:, 0])
        # All copies share one box, so that they form no larger cycle with each other or with the measured loads.
        everything = extremes_of(files)
        shared = _box(
            life.reach[:, 0], np.maximum(width, np.ptp(everything, axis=1)), everything, life.limits
        )
        # That is of no use if the static loads, as of an empty and a laden vehicle, span more than the largest cycle anyway.
        self._is_apart = np.ptp(everything, axis=1) > _APART * width
        means = np.array(list(self._means.values()))
        nearest = means[np.abs(means - life.reach.mean(axis=1)).argmin(axis=0), np.arange(width.size)]
        self._outer = extreme_loads(np.hstack([life.extremes, everything])).clip(*life.limits.T[..., None])
        self.boxes = {}
        for file, mean in self._means.items():
            own = _box(life.reach[:, 0] + mean - nearest, width, file.extremes, self._outer)
            self.boxes[file] = np.where(self._is_apart[:, None], own, shared)
        self.growing = np.flatnonzero(NEAR * self.width > measured).tolist()
        self._most = _MOST_GROWTH * np.max(self.width[measured > 0] / measured[measured > 0])

    def _largest_cycles(self, files: Sequence[DriveFile], weights: Floats) -> list[list[Swing]]:
        """Return the largest cycles of some files in each direction, the largest first."""
        found: list[list[Swing]] = [[] for _ in weights]
        for file in files:
            for cycles in largest_cycles(file.samples, weights, _SEARCHED):
                for direction, amplitude, *ends in zip(*(column.tolist() for column in cycles), strict=True):
                    found[direction].append(Swing(amplitude, file, ends))
        return [sorted(swings, key=lambda swing: -swing.amplitude)[:_SEARCHED] for swings in found]

    def _allowed(self, stretch: Copy) -> Floats:
        """Return the largest factor on each channel of a stretch that keeps it within its loads and its rate."""
        steps = [largest_steps(stretch.file.samples[:, start:stop]) for start, stop in stretch.ranges]
        needs = np.array([np.ptp(stretch.values, axis=1), np.max(steps, axis=0)])
        room = np.array([self.width, self._steepest])
        return np.minimum(
            np.divide(room, needs, out=np.full(needs.shape, np.inf), where=needs > 0).min(axis=0), self._most
        )

    def _tried(self, channel: int, swings: list[Swing]) -> Iterator[Copy]:
        """Yield stretches in which a channel swings far: its largest cycles, and then pairs of their peaks and valleys."""
        yield from (_around(file, ends, self._margin) for _, file, ends in swings)
        peaks, valleys = [], []
        for _, file, ends in swings:
            valley, peak = sorted(ends, key=lambda at: file.samples[:, at : at + 1][channel, 0])
            peaks.append((file, peak))
            valleys.append((file, valley))
        for (file, peak), (other, valley) in itertools.product(peaks, valleys):
            if file is other:
                yield _around(file, (peak, valley), -(-self._margin // 2))

    def _reaching(self, channel: int, swings: list[Swing]) -> Copy:
        """Return a copy with a channel's largest amplitude, from the severest stretch in which all channels can grow enough.

        Channels that always move together may have no such stretch, if their lives grow by different factors. The other
        channels then grow only as far as their own lives and limits allow. That still keeps the phase.
        """
        tried = []
        for stretch in self._tried(channel, swings):
            allowed = self._allowed(stretch)
            share = np.ptp(stretch.values[channel]) / self.width[channel]
            own, common = share * allowed[channel], share * allowed.min()
            if common >= NEAR:
                return self._scaled(stretch, np.full(allowed.size, allowed.min()))
            tried.append(((min(own, NEAR), common), stretch, np.minimum(allowed, allowed[channel])))
        return self._scaled(*max(tried, key=lambda attempt: attempt[0])[1:])

    def _scaled(self, stretch: Copy, scale: Floats) -> Copy:
        """Return a stretch that is scaled about the mean loads of its file, and then moved if it would leave its box."""
        values, box = stretch.values, self.boxes[stretch.file]
        least, most = box[:, 0] - scale * values.min(axis=1), box[:, 1] - scale * values.max(axis=1)
        offset = np.minimum(np.maximum((1 - scale) * self._means[stretch.file], least), most)
        return stretch._replace(scale=scale, offset=offset)

    def outermost(self) -> list[Copy]:
        """Return copies with the lowest and the highest load of the life, for each channel whose static loads lie far apart.

        In any other channel, the copy with the largest amplitude comes near to both loads.
        """
        found = []
        for channel, side in itertools.product(np.flatnonzero(self._is_apart), (0, 1)):
            file = (min, max)[side](self._files, key=lambda own: own.extremes[channel, side])
            mean, (swings,) = (
                self._means[file][channel],
                self._largest_cycles([file], np.eye(self.width.size)[[channel]]),
            )
            measured, due = abs(file.extremes[channel, side] - mean), abs(self._outer[channel, side] - mean)
            if swings and 0 < measured < NEAR * due:
                stretch = _around(file, swings[0].ends, self._margin)
                found.append(self._scaled(stretch, np.minimum(self._allowed(stretch), due / measured)))
        return found

    def copies(self, weights: Floats) -> list[Copy]:
        """Return the copies that a test may choose from. The first rows of `weights` must be the single channels.

        A stretch gives several copies, from the largest that is allowed down to its measured size.
        """
        size, largest, stretches = self.width.size, self._largest_cycles(self._files, weights), []
        for row, swings in enumerate(largest):
            most = _FOR_CHANNEL if row < size else _FOR_DIRECTION
            stretches += [_around(file, ends, self._margin) for _, file, ends in swings[:most]]
        found = [self._reaching(channel, largest[channel]) for channel in self.growing]
        for stretch in dict.fromkeys(stretches):
            top = self._allowed(stretch).min()
            scales = top * _STEP ** np.arange(max(np.log(top) / -np.log(_STEP), 0) + 0.5)
            found += [self._scaled(stretch, np.full(size, max(scale, min(top, 1)))) for scale in scales]
        return found
