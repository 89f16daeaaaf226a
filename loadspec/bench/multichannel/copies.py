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
from loadspec.counting.directions import summed
from loadspec.counting.rainflow import rainflow_positions

_FOR_CHANNEL, _FOR_DIRECTION = (
    12,
    2,
)  # So many of the largest cycles of each channel and direction may be copied.
_SEARCHED = 100  # If those cannot bring a channel's largest amplitude, so many of its cycles are searched for one that can.
_STEP = 0.88  # The factors on the copies of one stretch fall in steps of this ratio.
_MOST_GROWTH = (
    2.0  # A stretch grows by at most this many times the growth of the largest amplitude of any channel.
)
NEAR = 0.98  # A copy brings a channel's largest amplitude if it reaches this share of it.


class Copy(NamedTuple):
    """Ranges of samples of a drive `file`. All channels are multiplied by `scale`, and then each gets its `offset`."""

    file: DriveFile
    ranges: tuple[tuple[int, int], ...]
    scale: float = 1.0
    offset: Floats | float = 0.0

    @property
    def values(self) -> Floats:
        """The samples of the stretches, laid end to end."""
        values = np.hstack([self.file.values[:, start:stop] for start, stop in self.ranges])
        return (self.scale * values.T + self.offset).T


def _around(file: DriveFile, ends: Sequence[int], margin: int) -> Copy:
    """Return the stretches with `margin` samples on both sides of the two ends of a cycle. Close ends share one stretch."""
    (start, stop), (later, end) = (
        (max(at - margin, 0), min(at + margin + 1, len(file))) for at in sorted(ends)
    )
    return Copy(file, ((start, end),) if later - stop < 2 * margin else ((start, stop), (later, end)))


class Copier:
    """A maker of copies that stay within the loads of the extrapolated life, and within the limits of the channels and the rig.

    `box` holds the lowest and the highest load that a copy may have in each channel, and `width` is the range between them.
    `measured` is the range of each channel in the `files`.
    """

    def __init__(self, life: MultichannelLife, files: Sequence[DriveFile], margin: int) -> None:
        assert life.reach is not None
        self._files, self._margin, self._steepest = files, margin, life.max_rate * life.step
        self._means = {file: file.values.mean(axis=1) for file in files}
        (low, high), (lowest, highest) = extremes_of(files).T, life.limits.T
        width = np.maximum(np.diff(life.reach)[:, 0], high - low)
        # The largest cycle must enclose the measured loads. Otherwise, it would form an even larger cycle with them.
        start = np.clip(life.reach[:, 0], high - width, low)
        start = np.maximum(np.minimum(start, highest - width), lowest)
        self.box = np.column_stack([start, np.minimum(start + width, highest)])
        self.width, self.measured = np.diff(self.box)[:, 0], high - low
        self._most = _MOST_GROWTH * np.max(self.width[high > low] / self.measured[high > low])

    def _largest_cycles(self, weights: Floats, most: int) -> list[tuple[DriveFile, list[int]]]:
        """Return the file and the two sample numbers of the largest cycles in one direction, the largest first."""
        found = []
        for file in self._files:
            cycles, *ends = rainflow_positions(summed(file.values, weights), "repeat")
            found += [
                (cycles.amplitude[n], file, [int(at[n]) for at in ends])
                for n in np.argsort(cycles.amplitude)[-most:]
            ]
        return [cycle[1:] for cycle in sorted(found, key=lambda cycle: -cycle[0])[:most]]

    def _largest_scale(self, stretch: Copy) -> float:
        """Return the largest factor on a stretch that keeps all channels within their loads and their rates."""
        steps = [
            np.abs(np.diff(stretch.file.values[:, start:stop])).max(axis=1) for start, stop in stretch.ranges
        ]
        needs = np.append(np.ptp(stretch.values, axis=1), np.max(steps, axis=0))
        room = np.append(self.width, self._steepest)
        return float(np.min(room[needs > 0] / needs[needs > 0], initial=self._most))

    def _tried(self, channel: int) -> Iterator[Copy]:
        """Yield stretches in which a channel swings far: its largest cycles, and then pairs of their peaks and valleys."""
        cycles = self._largest_cycles(np.eye(self.width.size)[channel], _SEARCHED)
        yield from (_around(file, ends, self._margin) for file, ends in cycles)
        for (file, ends), (other, other_ends) in itertools.product(cycles, repeat=2):
            if file is other:
                pair = (
                    max(ends, key=file.values[channel].item),
                    min(other_ends, key=file.values[channel].item),
                )
                yield _around(file, pair, -(-self._margin // 2))

    def _reaching(self, channel: int) -> Iterator[Copy]:
        """Yield the severest stretch that can grow to a channel's largest amplitude, or else the one that comes nearest.

        In the largest cycles of this channel, another channel may reach its limit first.
        """
        best, most = None, 0.0
        for stretch in self._tried(channel):
            if (reach := self._largest_scale(stretch) * np.ptp(stretch.values[channel])) > most:
                best, most = stretch, reach
            if most >= NEAR * self.width[channel]:
                break
        yield from [best] if best else []

    def stretches(self, weights: Floats) -> list[Copy]:
        """Return the stretches that may be copied. The first rows of `weights` must be the single channels."""
        found = [stretch for channel in range(self.width.size) for stretch in self._reaching(channel)]
        for row, direction in enumerate(weights):
            cycles = self._largest_cycles(
                direction, _FOR_CHANNEL if row < self.width.size else _FOR_DIRECTION
            )
            found += [_around(file, ends, self._margin) for file, ends in cycles]
        return list(dict.fromkeys(found))

    def copies(self, stretch: Copy) -> Iterator[Copy]:
        """Yield the copies of a stretch, from the largest that is allowed down to about its measured size.

        Each is scaled about the mean loads of its file. It is then moved if a channel would leave the `box`.
        """
        top, values = self._largest_scale(stretch), stretch.values
        for scale in top * _STEP ** np.arange(max(np.log(top) / -np.log(_STEP), 0) + 0.5):
            least, most = (
                self.box[:, 0] - scale * values.min(axis=1),
                self.box[:, 1] - scale * values.max(axis=1),
            )
            offset = np.minimum(np.maximum((1 - scale) * self._means[stretch.file], least), most)
            yield stretch._replace(scale=float(scale), offset=offset)
