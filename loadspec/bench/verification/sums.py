"""Sum up a followed log, beside its drive as the logger would have sampled that drive.

A logger misses peaks between its samples, it adds noise, and a rig may round the corners between the drive's samples. All
of this is done to the drive too, so the difference that remains is the rig's error.
"""

from dataclasses import replace

import numpy as np

from loadspec.base.checks import Floats
from loadspec.bench.verification.alignment import Alignment, centred, dot, white_noise
from loadspec.bench.verification.comparison import Overloads, StretchCounts
from loadspec.bench.verification.following import Follower
from loadspec.bench.verification.played import STRETCHES, PlayedHistory

_STUDIED = 4096  # So many samples of each block give its noise to 2%.
_FILTERED = 0.01  # A rig filters its drive if neighbouring samples explain this share of the log's RMS. Noise gives under 0.2%.
_NOISE_PEAK = 4  # Noise passes so many of its standard deviations in one of 30,000 samples.
_MOST_NOISE = 0.05  # A difference of more than this share of a channel's spread is a fault, and no noise.
_LEAST_NOISE = (
    0.002  # Less noise changes an amplitude by under 1%, even in the smallest direction that is judged.
)


def _filtering_and_noise(values: Floats, drive: Floats) -> tuple[float, Floats]:
    """Return the share of the log's RMS that only the neighbours of the drive's samples explain, and each channel's noise."""
    reach, filtered, noise = 2, 0.0, np.zeros(len(values))
    if values.shape[1] < 16 * reach:
        return filtered, noise
    # A filter shows only where the rig moves, so the piece with the most movement is studied.
    starts = range(0, max(values.shape[1] - _STUDIED, 0) + 1, _STUDIED)
    for row in range(len(values)):
        start = starts[int(np.argmax([np.diff(drive[row, at : at + _STUDIED]).var() for at in starts]))]
        logged, due = values[row, start : start + _STUDIED], drive[row, start : start + _STUDIED]
        logged, shifted = (
            centred(logged[reach:-reach]),
            centred(np.lib.stride_tricks.sliding_window_view(due, 2 * reach + 1).T),
        )
        plain, rest = (
            logged - np.linalg.lstsq(own @ own.T, own @ logged, rcond=1e-12)[0] @ own
            for own in (shifted[[reach]], shifted)
        )
        # Noise alone lets each further neighbour explain one sample's share of the rest. Five times that is allowed.
        gained = plain @ plain - rest @ rest * (1 + 5 * 2 * reach / rest.size)
        filtered = max(filtered, float(gained / (logged @ logged + 1e-300)))
        noise[row] = white_noise(rest)
    return float(np.sqrt(filtered)), noise


class FollowedSums:
    """The counts of the `logged` loads and of the `sampled` drive, and the `parts` of the test that the log shows.

    Each part is a pair of positions, and together they are `shown` samples of the drive long. `gaps` gives the still samples
    of the log before a part. In `foreign` samples, the rig moved in a way that is no part of the test.
    """

    alignment: Alignment

    def __init__(self, history: PlayedHistory, overloads: Overloads, follower: Follower) -> None:
        self._history, self._overloads, self._follower = history, overloads, follower
        self.logged, self.sampled = StretchCounts(history), StretchCounts(history)
        self.parts, self.gaps, self.shown, self.foreign = list[list[int]](), dict[int, int](), 0.0, 0
        size = len(history.channels)
        # For each file and channel, these are the sums of log × log, log × drive and drive × drive.
        self._products = np.zeros((len(history.files), 3, size))
        # For each stretch and channel, these are the number of samples, and the sums of the log and of the drive.
        self._means: dict[int, Floats] = {}
        self._missed, self._noise, self._random = 0.0, np.zeros(size), np.random.default_rng(0)
        self._before_start, self._last_drive = np.zeros((size, 1)), history.samples(0, 1)

    def _stretch(self, shown: Floats | float) -> np.ndarray:
        return np.asarray(shown * STRETCHES / (self._history.length + 1), np.int64)

    def add_gap(self, values: Floats) -> None:
        """Take samples that show no part of the test. Any cycles among them still do damage."""
        if self.parts:
            self._overloads.add(values, None, _NOISE_PEAK * self._noise)
        else:  # The noise is not yet known.
            both = np.hstack([self._before_start, values])
            self._before_start = np.column_stack([both.min(axis=1), both.max(axis=1)])
        moving = np.flatnonzero(np.repeat(self._follower.moves(values), self._follower.window))
        self.foreign += moving.size
        self.gaps[len(self.parts)] = self.gaps.get(len(self.parts), 0) + values.shape[1] - moving.size
        # A window at each end may hold only the step at which the rig stopped or started.
        if moving.size > 2 * self._follower.window:
            self.logged.add(stretch := int(self._stretch(self.shown)), values[:, moving])
            self.sampled.add(stretch, self._last_drive)

    def add(self, start: int, values: Floats, alignment: Alignment) -> None:
        """Take samples that show a part of the test."""
        size, self.alignment = values.shape[1], alignment
        positions = alignment.positions(start, size)
        shown = alignment.shown(positions)
        self._add_products(values / alignment.spread, shown / alignment.spread, positions)
        filtered, noise = _filtering_and_noise(values, shown)
        if noise.any():
            self._noise = np.minimum(noise, _MOST_NOISE * self._history.spread)
        drive = self._specified(shown, positions, filtered > _FILTERED)
        if not self.parts:
            self._overloads.add(self._before_start, None, _NOISE_PEAK * self._noise)
        self._overloads.add(values, drive, _NOISE_PEAK * self._noise)
        # Noise adds damage, above all in a direction in which the channels nearly cancel.
        if (self._noise > _LEAST_NOISE * self._history.spread).any():
            drive = drive + self._noise[:, None] * self._random.standard_normal(drive.shape, np.float32)
        self._count(values, drive, self._stretch(self.shown + positions - positions[0]))
        self.shown, self._last_drive = self.shown + alignment.speed * size, drive[:, -1:]
        self._add_part(round(positions[0]), round(positions[-1] + alignment.speed))

    def _specified(self, shown: Floats, positions: Floats, is_filtered: bool) -> Floats:
        """Return the drive at these positions, without the swaps and the delays that are in `shown`."""
        alignment, rows = self.alignment, np.arange(len(shown))
        plain, whole_speed = (
            replace(alignment, source=rows, delay=np.zeros(rows.size)),
            round(alignment.speed),
        )
        # At the drive's own rate, a lag of part of a sample looks like a filter. So a rig that filters gets no allowance.
        if is_filtered and abs(alignment.speed - whole_speed) * positions.size < 1:
            return plain.shown(np.floor(positions[0] + 0.5) + whole_speed * np.arange(positions.size))
        return plain.shown(positions) if alignment.delay.any() or (alignment.source != rows).any() else shown

    def _add_products(self, values: Floats, shown: Floats, positions: Floats) -> None:
        at, gain, start = int(positions[0]), self.alignment.gain, 0
        for file, first, after in self._history.rows_between(at, int(positions[-1]) + 1):
            at += after - first
            stop = int(np.searchsorted(positions, at))
            if start < stop:
                logged, due = centred(values[:, start:stop]), centred(shown[:, start:stop])
                own, both, other = dot(logged, logged), dot(logged, due), dot(due, due)
                self._products[file] += own, both, other
                self._missed += float(np.sum(own - 2 * gain * both + gain**2 * other))
            start = stop

    def _count(self, values: Floats, drive: Floats, stretches: np.ndarray) -> None:
        for number in range(stretches[0], stretches[-1] + 1):
            start, stop = np.searchsorted(stretches, [number, number + 1])
            if start < stop:
                logged, due = values[:, start:stop], drive[:, start:stop]
                self.logged.add(number, logged)
                self.sampled.add(number, due)
                sums = np.array([np.full(len(due), stop - start), logged.sum(axis=1), due.sum(axis=1)])
                self._means[number] = self._means.get(number, 0) + sums

    def _add_part(self, start: int, stop: int) -> None:
        # The place at which a log leaves the drive is known only to a few samples.
        is_next = bool(self.parts) and abs(start - self.parts[-1][1]) <= self._follower.period / 4
        if is_next and len(self.parts) not in self.gaps:
            self.parts[-1][1] = max(stop, self.parts[-1][1])
        else:
            start = self.parts[-1][1] if is_next else start
            self.parts.append([start, max(stop, start + 1)])

    @property
    def roughness(self) -> float:
        """The RMS of the difference between the log and the aligned drive, as a share of the log's."""
        return float(np.sqrt(max(self._missed, 0) / (self._products[:, 0].sum() + 1e-300)))

    @property
    def correlations(self) -> Floats:
        """The correlation of each logged channel with the drive that it shows."""
        own, both, other = self._products.sum(axis=0)
        return both / np.sqrt(own * other + 1e-300)

    @property
    def file_gains(self) -> Floats:
        """The gain of each file, divided by that of the whole log. It is NaN for a file without movement in the log."""
        both, other = self._products[:, 1], self._products[:, 2]
        gains = both.sum(axis=0) / (other.sum(axis=0) + 1e-300)
        due = other @ gains**2
        moves = [not self._history.is_still(file) for file in range(due.size)]
        # A file is judged if its movement amounts to one sample of the usual size. A mere trace of it gives no gain.
        return both @ gains / np.where(moves & (due > 1), due, np.nan)

    @property
    def means(self) -> tuple[Floats, Floats]:
        """The mean loads of the log and of the drive, with a row for each stretch that is at least half complete."""
        counts, logged, due = np.array(list(self._means.values())).transpose(1, 0, 2)
        is_long = counts[:, 0] >= counts.max() / 2
        return (logged / counts)[is_long], (due / counts)[is_long]
