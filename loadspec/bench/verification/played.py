"""The time histories that a rig must play, in their order, and the damage that is due in any part of that test."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from loadspec.base.checks import Floats, Ints
from loadspec.base.errors import SignalError
from loadspec.counting.directions import direction_name
from loadspec.counting.tallies import DirectionTally, in_sequence, tally
from loadspec.signal.channel import Channel

STRETCHES = 10  # The test is judged in so many stretches, to find a drift.
_MOVING = 0.02  # The rig moves in a file if a channel covers this share of its range in the test.
_CANCELLED = 0.05  # The channels cancel each other in a direction whose amplitudes are under this share of the largest.


@dataclass(frozen=True, eq=False)
class PlayedHistory:
    """The drive `files` of a test, each as a list of channels. `order` lists a file's number with its repeats in a row.

    The repeats of all files are numbered through the test, from 0. Each of the `directions` weights the channels, after these
    were multiplied by their `scales`. The first directions are the channels themselves. `names` are the names of the files.

    A position is the number of a sample in the whole test, from 0. After its end, the test begins again.
    """

    files: Sequence[Sequence[Channel]]
    order: tuple[tuple[int, int], ...]
    scales: Floats
    directions: Floats
    slope: float
    names: Sequence[str] = ()
    _known: dict[tuple[int, int], DirectionTally] = field(default_factory=dict, init=False, repr=False)

    @property
    def channels(self) -> Sequence[Channel]:
        """The channels of the first file. All files have their names, units and time step."""
        return self.files[0]

    @cached_property
    def step(self) -> float:
        """The time between two samples."""
        return self.channels[0].step or 1.0

    @cached_property
    def signals(self) -> list[Floats]:
        """The samples of each file, with one row for each channel."""
        return [np.array([channel.values for channel in file]) for file in self.files]

    @cached_property
    def main(self) -> Floats:
        """The samples of the file that takes the most time, among those in which the rig moves."""
        seconds = np.bincount([file for file, _ in self.order], np.diff(self._times))
        moves = [not self.is_still(file) for file in range(len(self.files))]
        return self.signals[int(np.argmax(seconds * (1e-9 + np.array(moves))))]

    @cached_property
    def extremes(self) -> Floats:
        """The lowest and the highest load of each channel."""
        ends = np.hstack(
            [np.column_stack([values.min(axis=1), values.max(axis=1)]) for values in self.signals]
        )
        return np.column_stack([ends.min(axis=1), ends.max(axis=1)])

    @cached_property
    def spread(self) -> Floats:
        """The usual size of each channel's movement. It is infinite for a constant channel, which shows nothing."""
        ranges = np.ptp(self.extremes, axis=1)
        return np.where(ranges > 0, np.maximum(self.main.std(axis=1), _MOVING * ranges), np.inf)

    def is_still(self, file: int) -> bool:
        """Return whether the rig stands still throughout a file."""
        return not (np.ptp(self.signals[file], axis=1) > _MOVING * np.ptp(self.extremes, axis=1)).any()

    def name(self, file: int) -> str:
        """Return the name of a file for a message."""
        return self.names[file] if self.names else f"drive file {file + 1}"

    @cached_property
    def direction_names(self) -> list[str]:
        """The name of each direction."""
        names = [channel.name for channel in self.channels]
        return [direction_name(direction, names) for direction in self.directions]

    @cached_property
    def is_judged(self) -> np.ndarray:
        """False for each direction in which the channels cancel each other."""
        due = self.due(0, self.repeats)[0]
        if not due.any():
            raise SignalError("The specified history has no cycles.")
        return due > due.max() * _CANCELLED**self.slope

    @cached_property
    def positions(self) -> Ints:
        """The position at which each row of the order begins, and the position after the last row."""
        return np.cumsum([0, *(repeats * len(self.files[file][0]) for file, repeats in self.order)])

    @property
    def length(self) -> int:
        """The number of samples in the whole test."""
        return int(self.positions[-1])

    def rows_between(self, start: int, stop: int) -> Iterator[tuple[int, int, int]]:
        """Yield each row's part between two positions: its file, and its start and stop in samples from the row's start."""
        while start < stop:
            row = int(np.searchsorted(self.positions, start % self.length, "right")) - 1
            first = start % self.length - int(self.positions[row])
            size = min(stop - start, int(self.positions[row + 1]) - start % self.length)
            yield self.order[row][0], first, first + size
            start += size

    def files_at(self, positions: Ints) -> tuple[Ints, Ints]:
        """Return the file that is played at each position, and the number of the sample in that file."""
        rows = np.searchsorted(self.positions, positions % self.length, "right") - 1
        files = np.array([file for file, _ in self.order])[rows]
        sizes = np.array([values.shape[1] for values in self.signals])[files]
        return files, (positions % self.length - self.positions[rows]) % sizes

    def samples(self, start: int, stop: int) -> Floats:
        """Return the samples between two positions, with one row for each channel."""
        return np.hstack(
            [
                self.signals[file].take(np.arange(first, after) % self.signals[file].shape[1], axis=1)
                for file, first, after in self.rows_between(start, stop)
            ]
        )

    def count_parts(self, parts: Sequence[Sequence[int]]) -> DirectionTally:
        """Return the count of these parts of the test, one after another. Each part is a pair of positions."""
        played = []
        for file, first, after in (row for start, stop in parts for row in self.rows_between(start, stop)):
            values, size = self.signals[file], self.signals[file].shape[1]
            head = min(-first % size, after - first)
            whole, tail = divmod(after - first - head, size)
            if head:
                played.append((self.count(values[:, first % size : first % size + head]), 1))
            if whole:
                played.append((self._counts[file], whole))
            if tail:
                played.append((self.count(values[:, :tail]), 1))
        return in_sequence(played)

    @cached_property
    def _starts(self) -> Ints:
        """The number of repeats before each row of the order, and after the last row."""
        return np.cumsum([0, *(repeats for _, repeats in self.order)])

    @cached_property
    def _times(self) -> Floats:
        """The seconds before each row of the order, and after the last row."""
        return self.step * np.cumsum(
            [0.0, *(repeats * len(self.files[file][0]) for file, repeats in self.order)]
        )

    @property
    def repeats(self) -> int:
        """The number of repeats of all files together."""
        return int(self._starts[-1])

    @property
    def seconds(self) -> float:
        """The duration of the test."""
        return float(self._times[-1])

    def repeats_after(self, seconds: float) -> float:
        """Return the repeats that are done after so many seconds. A rig that runs on is taken to start the test again."""
        tests, rest = divmod(seconds, self.seconds)
        return float(tests * self.repeats + np.interp(rest, self._times, self._starts))

    def seconds_after(self, repeats: float) -> float:
        """Return the time at which so many repeats are done."""
        tests, rest = divmod(repeats, self.repeats)
        return float(tests * self.seconds + np.interp(rest, self._starts, self._times))

    def place(self, repeat: int) -> tuple[int, int]:
        """Return the row of the order that holds a repeat, and how many repeats of that row come before it."""
        row = int(np.searchsorted(self._starts, repeat % self.repeats, "right")) - 1
        return row, int(repeat % self.repeats - self._starts[row])

    @cached_property
    def _edges(self) -> Ints:
        """The repeat with which each stretch begins.

        If possible, a stretch begins between two repeats of one file. A small error of the clock then moves no rare load into
        another stretch.
        """
        wanted = np.rint([self.repeats_after(self.seconds * n / STRETCHES) for n in range(1, STRETCHES)])
        if (is_long := np.diff(self._starts) > 1).any():
            inside = np.clip(wanted[:, None], self._starts[:-1][is_long] + 1, self._starts[1:][is_long] - 1)
            times = np.abs(
                np.interp(inside, self._starts, self._times)
                - np.interp(wanted, self._starts, self._times)[:, None]
            )
            wanted = inside[np.arange(wanted.size), times.argmin(axis=1)]
        return np.unique(np.append(0, wanted).astype(np.int64) % self.repeats)

    def edge(self, stretch: int) -> int:
        """Return the repeat with which a stretch begins."""
        tests, rest = divmod(stretch, self._edges.size)
        return tests * self.repeats + int(self._edges[rest])

    def stretch_at(self, seconds: Floats) -> Ints:
        """Return the number of the stretch that each of these times lies in."""
        tests, rest = np.divmod(np.maximum(seconds, 0), self.seconds)
        starts = np.interp(self._edges, self._starts, self._times)
        return tests.astype(np.int64) * starts.size + np.searchsorted(starts, rest, "right") - 1

    def count(self, values: Floats) -> DirectionTally:
        """Return the count of some samples in all directions."""
        return tally(values, self.directions * self.scales, np.array([self.slope], float))

    @cached_property
    def _counts(self) -> list[DirectionTally]:
        return [self.count(values) for values in self.signals]

    def _between(self, start: int, stop: int) -> DirectionTally:
        """Return the count of the repeats from `start` to just before `stop`, which lie in one stretch."""
        start, stop = start % self.repeats, start % self.repeats + stop - start
        if (start, stop) not in self._known:
            repeats = np.diff(np.clip(self._starts, start, stop))
            played = [
                (self._counts[file], int(n)) for (file, _), n in zip(self.order, repeats, strict=True) if n
            ]
            self._known[start, stop] = in_sequence(played)
        return self._known[start, stop]

    def due(self, start: int, stop: int) -> tuple[Floats, Floats]:
        """Return the damage and the largest amplitude of the repeats from `start` to just before `stop`, in each direction.

        Each stretch is closed as a repeated record, as the rig's response is.
        """
        edges = [self.edge(number) for number in range((stop // self.repeats + 1) * self._edges.size + 1)]
        cuts = np.unique(np.clip(edges, start, stop)).tolist()
        counts = [self._between(first, after) for first, after in pairwise(cuts)]
        return np.sum([c.repeated[:, 0] for c in counts], axis=0), np.max(
            [c.max_amplitude for c in counts], axis=0
        )
