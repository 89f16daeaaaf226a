"""The samples of several channels, which may be too many for the memory, and excerpts of them that copy nothing."""

import tempfile
from collections.abc import Iterator, Sequence
from typing import Any, Protocol

import numpy as np

from loadspec.base.checks import Floats, Ints
from loadspec.base.errors import OutputError

BLOCK = 2**18  # This many samples are read at a time.
_IN_MEMORY = 2**20  # `stored` keeps up to this many values in memory.


class Samples(Protocol):
    """Samples with one row for each channel. `samples[:, start:stop]` reads some of them, as for a NumPy array."""

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of channels, and the number of samples in each."""

    def __getitem__(self, where: tuple[slice, slice], /) -> Floats: ...


class Spool:
    """Samples in a temporary file, which disappears together with this object."""

    def __init__(self, channels: int) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self.shape = channels, 0

    def __del__(self) -> None:
        self._file.close()

    def __reduce__(self) -> tuple[Any, ...]:
        """An open file cannot be copied or pickled, so the copy is an array."""
        return np.array, (self[:, :],)

    def append(self, columns: Sequence[Floats] | Floats) -> None:
        """Add further samples of each channel at the end."""
        try:
            self._file.seek(0, 2)
            self._file.write(np.column_stack(list(columns)).data)
        except OSError as error:
            raise OutputError(
                f"The samples cannot be stored in {tempfile.gettempdir()}: {error.strerror}. "
                "Set the environment variable TMPDIR to a folder with more space."
            ) from None
        self.shape = self.shape[0], self.shape[1] + len(columns[0])

    def __getitem__(self, where: tuple[slice, slice]) -> Floats:
        start, stop, _ = where[1].indices(self.shape[1])
        values = np.empty((max(stop - start, 0), self.shape[0]))
        self._file.seek(start * self.shape[0] * values.itemsize)
        self._file.readinto(values.reshape(-1).data)
        return values.T


class Excerpt:
    """Some ranges of samples, laid end to end.

    Each row of `ranges` holds the first sample of a range and the sample after its end. The rows must be in order.

    >>> Excerpt(np.arange(10.0)[None], np.array([[1, 3], [7, 9]]))[:, 1:].tolist()
    [[2.0, 7.0, 8.0]]
    """

    def __init__(self, whole: Samples, ranges: Ints) -> None:
        self.whole, self.ranges = whole, ranges
        # Each range begins at one of these samples of the excerpt.
        self.starts = np.append(0, np.cumsum(np.diff(ranges, axis=1)))
        self.shape = whole.shape[0], int(self.starts[-1])

    def places(self, start: int, stop: int) -> Ints:
        """Return the numbers that these samples of the excerpt have in the whole."""
        first, after = np.searchsorted(self.starts, start, "right") - 1, np.searchsorted(self.starts, stop)
        lengths = np.diff(np.clip(self.starts[first : after + 1], start, stop))
        return np.arange(start, stop) + np.repeat(
            self.ranges[first:after, 0] - self.starts[first:after], lengths
        )

    def __getitem__(self, where: tuple[slice, slice]) -> Floats:
        start, stop, _ = where[1].indices(self.shape[1])
        if len(self.ranges) == 1:
            return self.whole[:, self.ranges[0, 0] + start : self.ranges[0, 0] + stop]
        return picked(self.whole, self.places(start, stop))


class Chain:
    """Several sets of samples, laid end to end."""

    def __init__(self, parts: Sequence[Samples]) -> None:
        self.parts, self.starts = parts, np.cumsum([0, *(part.shape[1] for part in parts)])
        self.shape = parts[0].shape[0], int(self.starts[-1])

    def __getitem__(self, where: tuple[slice, slice]) -> Floats:
        start, stop, _ = where[1].indices(self.shape[1])
        first, after = np.searchsorted(self.starts, start, "right") - 1, np.searchsorted(self.starts, stop)
        pairs = zip(self.parts[int(first) : int(after)], self.starts[first:after], strict=True)
        return np.hstack([part[:, max(start - at, 0) : stop - at] for part, at in pairs])


class Rows:
    """Separate arrays of one length, which are read together as the samples of several channels."""

    def __init__(self, rows: Sequence[Floats]) -> None:
        self.rows, self.shape = rows, (len(rows), len(rows[0]))

    def __getitem__(self, where: tuple[slice, slice]) -> Floats:
        return np.array([row[where[1]] for row in self.rows])


def stored(samples: Samples) -> Samples:
    """Return a copy that is quick to read: an array if the samples are few, and otherwise a temporary file."""
    if samples.shape[0] * samples.shape[1] <= _IN_MEMORY:
        return samples[:, :]
    spool = Spool(samples.shape[0])
    for _, block in blocks(samples):
        spool.append(block)
    return spool


def picked(samples: Samples, places: Ints) -> Floats:
    """Return the samples with these numbers, which must be in order."""
    values, done = np.empty((samples.shape[0], places.size)), 0
    while done < places.size:
        start = places[done]
        after = int(np.searchsorted(places, start + BLOCK))
        values[:, done:after] = samples[:, start : places[after - 1] + 1][:, places[done:after] - start]
        done = after
    return values


def blocks(samples: Samples, size: int = BLOCK) -> Iterator[tuple[int, Floats]]:
    """Yield the samples block by block, each with the number of its first sample."""
    for start in range(0, samples.shape[1], size):
        yield start, samples[:, start : start + size]


def end_places(ranges: Ints) -> Ints:
    """Return the numbers of the first and the last sample of each range, in one row."""
    return (ranges - np.array([0, 1])).ravel()


def mean_loads(samples: Samples) -> Floats:
    """Return the mean of each channel."""
    return np.sum([block.sum(axis=1) for _, block in blocks(samples)], axis=0) / samples.shape[1]


def extreme_loads(samples: Samples) -> Floats:
    """Return the lowest and the highest load, with one row for each channel."""
    ends = np.array([(block.min(axis=1), block.max(axis=1)) for _, block in blocks(samples)])
    return np.column_stack([ends[:, 0].min(axis=0), ends[:, 1].max(axis=0)])


def largest_steps(samples: Samples) -> Floats:
    """Return the largest change of each channel from one sample to the next."""
    overlapping = (samples[:, start : start + BLOCK + 1] for start in range(0, samples.shape[1], BLOCK))
    return np.max([np.abs(np.diff(block)).max(axis=1, initial=0) for block in overlapping], axis=0)


def extreme_places(samples: Samples) -> Ints:
    """Return the numbers of the samples at which a channel has its lowest or its highest value, in order."""
    found = [
        start + np.append(block.argmin(axis=1), block.argmax(axis=1)) for start, block in blocks(samples)
    ]
    places = np.unique(found)
    values = picked(samples, places)
    return np.unique(places[np.append(values.argmin(axis=1), values.argmax(axis=1))])
