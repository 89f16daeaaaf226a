"""Follow a log through its test, so that each of its samples is known to show one position of the test, or none.

The log is compared block by block with what should come next. Where it differs, a piece of the log is searched for in all
drive files, and the comparison goes on from the place that was found.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from loadspec.base.checks import Floats, Ints
from loadspec.bench.verification.alignment import Alignment, centred, dot, white_noise
from loadspec.bench.verification.matching import GAINS
from loadspec.bench.verification.played import PlayedHistory
from loadspec.bench.verification.search import DriveCatalogue
from loadspec.bench.verification.tape import Tape

# Lengths are given in windows. A window is one mean period of the drive, and at least 32 of its samples.
_PROBE = 4  # This is the piece that is searched for. A longer piece would hide a short event.
_TRIAL = 64  # A place that was found is tried over this length, which tells similar places apart.
_DOUBT = 8  # A log may have left the drive this long before the difference is clear.
_BLOCK = 2**16  # A block has at most so many samples. Longer blocks are no faster.
_KEPT = (
    2**21
)  # So many unexplained samples are kept in memory, because they may prove to be a quiet part of the test.
_HEAD = (
    2**14
)  # Other speeds are tried only in so many samples of each file, because each speed needs its own search.
_SEARCHES = 16  # After so many searches without a first match, the log cannot be followed.
# These sizes are shares of a channel's spread. They lie well above noise of 3%, and well below the drive's movement.
_STILL, _NOISE, _LEVEL = 0.3, 0.1, 0.3
# The variance of the difference is divided by the sum of both variances. That gives 1 for unrelated signals, and 0.33 if
# one of three channels is wrong.
_UNRELATED = 0.5
_ROUGH = 0.5  # A place is no match if the RMS of the difference is over this share of the log's.


class CannotFollow(Exception):
    """The log resembles the drive files too little to be followed."""


class LogPart(NamedTuple):
    """The `values` of a log from its sample `start` on. The `alignment` is None if they show no part of the test."""

    start: int
    values: Floats
    alignment: Alignment | None


class _Match(NamedTuple):
    """An alignment that holds from the sample `start` to just before `stop`. `error` is the share of the RMS that it misses."""

    alignment: Alignment
    start: int
    stop: int
    error: float


class Follower:
    """A reader that cuts a log into the parts that show the test and the parts that do not."""

    def __init__(self, history: PlayedHistory, tape: Tape) -> None:
        self._history, self._tape = history, tape
        main = history.main / history.spread[:, None]
        if (
            not tape.get(0, 1).size
            or not (steps := np.diff(main).std(axis=1) if main.shape[1] > 1 else main[:0]).any()
        ):
            raise CannotFollow
        period = 2 * np.pi * np.median(main.std(axis=1)[steps > 0] / steps[steps > 0])
        self.period = int(np.clip(period, 32, 2048))
        self.nominal = tape.step / history.step
        self.window = max(round(self.period / self.nominal), 8)
        self._last: Alignment | None = None
        self._position = 0.0  # The test was followed up to here.
        self._advance, self._samples = 0.0, 0
        self._noise = np.zeros(len(main))  # This is each channel's noise, as a share of its spread.

    @property
    def speed(self) -> float:
        """The mean number of the drive's samples that pass with each sample of the log."""
        return self._advance / self._samples

    @cached_property
    def _catalogue(self) -> DriveCatalogue:
        return DriveCatalogue(self._history, _PROBE * self.period)

    def _windows(self, values: Floats) -> Floats:
        count = values.shape[1] // self.window
        return values[:, : count * self.window].reshape(len(values), count, self.window)

    def _is_beyond_noise(self, swings: Floats) -> np.ndarray:
        # The range of white noise stays under seven standard deviations in all but one of some thousand windows.
        limits = np.maximum(_STILL, 7 * self._noise) * self._history.spread
        return np.asarray((swings > limits[:, None]).any(axis=0))

    def moves(self, values: Floats) -> np.ndarray:
        """Return whether the rig moves back and forth in each whole window. A ramp moves one way only."""
        windows = self._windows(values)
        return self._is_beyond_noise(np.ptp(windows, axis=2) - np.abs(windows[..., -1] - windows[..., 0]))

    def _bends(self, values: Floats) -> np.ndarray:
        """Return whether each whole window differs from a straight line. Unlike `moves`, this also sees a single step."""
        windows = self._windows(values)
        lines = (windows[..., -1:] - windows[..., :1]) * np.linspace(0, 1, self.window)
        return self._is_beyond_noise(np.ptp(windows - lines, axis=2))

    def parts(self) -> Iterator[LogPart]:
        """Yield all samples of the log, in their order."""
        tape, at, misses, missed_at, found_at = self._tape, 0, 0, 0, 0
        while (values := tape.get(at, at + _TRIAL * self.window)).shape[1] >= self.window:
            moves = self._bends(values) if self._last else self.moves(values)
            at += self.window * int(moves.argmax() if moves.any() else moves.size)
            match = self._find(at, misses) if moves.any() else None
            if match and 2**misses > 2 * _PROBE and at > found_at:
                # The test may have begun anywhere since the last search, so that piece is searched again in short steps.
                at, found_at = max(missed_at, tape.first), at
            elif match:
                if not self._last:
                    self._learn(match)
                yield from self._unexplained(match.start)
                yield from self._follow(match)
                at, misses = tape.first, 0
            elif moves.any() and at < found_at:
                at = min(at + _PROBE * self.window, found_at)
            elif moves.any():
                # The searches become rarer, so that a long foreign signal takes little time.
                missed_at, at, misses = at, at + self.window * min(2**misses, 4 * _TRIAL), misses + 1
                if self._last is None and misses >= _SEARCHES:
                    raise CannotFollow
            if at - tape.first > 2 * _KEPT:
                yield from self._unexplained(at - _KEPT)
        if self._last is None:
            raise CannotFollow
        yield from self._unexplained(at + self.window)

    def _learn(self, match: _Match) -> None:
        """Take the speed and the noise from the first match."""
        values = self._tape.get(match.start, match.stop)
        errors = (values - match.alignment.expected(match.start, values.shape[1])) / match.alignment.spread
        self._noise = np.minimum(white_noise(errors), 2 * _NOISE)
        self._advance, self._samples = match.alignment.speed * values.shape[1], values.shape[1]

    def _unexplained(self, stop: int) -> Iterator[LogPart]:
        start = self._tape.first
        if size := (values := self._tape.get(start, stop)).shape[1]:
            self._tape.release(start + size)
            yield LogPart(start, values, None)

    def _agreeing(self, values: Floats, expected: Floats, spread: Floats) -> int:
        """Return how many of the first samples agree with those that are expected."""
        size = values.shape[1]
        values, expected = (
            np.pad(own / spread, ((0, 0), (0, -size % self.window)), "edge") for own in (values, expected)
        )
        logged, due = self._windows(values), self._windows(expected)
        levels = due.mean(axis=2)
        # An error of the gain moves the level where the drive's own level changes.
        shift = np.abs(logged.mean(axis=2) - levels) - (1 - GAINS[0]) * np.abs(levels - levels[:, :1])
        logged, due = centred(logged), centred(due)
        own, other, both = (
            dot(*pair).sum(axis=0) / self.window for pair in ((logged, logged), (due, due), (logged, due))
        )
        allowed, noise = _UNRELATED * (own + other), 2 * self._noise @ self._noise
        differs = own + other - 2 * both > allowed + len(values) * _NOISE**2 + noise
        differs |= (np.maximum(shift, 0) ** 2).sum(axis=0) > allowed + _LEVEL**2
        if not differs.any():
            return size
        # The agreement ends where the errors begin to exceed their usual size. This is a CUSUM test.
        last = int(differs.argmax())
        first = max(last - _DOUBT, 0)
        errors = ((values - expected)[:, first * self.window : (last + 1) * self.window] ** 2).sum(axis=0)
        usual = np.median(errors[: -self.window]) if last else noise
        limits = (
            4 * usual
            + (_NOISE / 2) ** 2
            + np.repeat(np.minimum(own, other)[first : last + 1], self.window) / 10
        )
        sums = np.append(0, np.cumsum(np.minimum(errors / limits, 3) - 1))
        return min(first * self.window + int(sums[:-1].argmin()), size - 1)

    def _ahead(self, alignment: Alignment, start: int, values: Floats) -> int:
        return self._agreeing(values, alignment.expected(start, values.shape[1]), alignment.spread)

    def _follow(self, match: _Match) -> Iterator[LogPart]:
        """Yield the parts of the log from the start of a match on, for as long as they agree with the test."""
        alignment, at, size = match.alignment, match.start, _TRIAL * self.window
        while (values := self._tape.get(at, at + size)).size:
            sure = min(max(match.stop - at, 0), values.shape[1])
            good = values.shape[1]
            if sure < good:
                good = sure + self._ahead(alignment, at + sure, values[:, sure:])
            goes_on = good == size
            good -= _DOUBT * self.window * goes_on
            if good >= _PROBE * self.window:
                alignment = alignment.fitted(at, values[:, :good], good >= _TRIAL * self.window / 2)
            if good:
                self._tape.release(at + good)
                self._advance, self._samples = self._advance + alignment.speed * good, self._samples + good
                self._last, self._position = alignment, alignment.position_at(at + good)
                yield LogPart(at, values[:, :good], alignment)
            if not goes_on:
                return
            at, size = at + good, min(2 * size, max(_BLOCK, size))
            # The mean speed of the whole log is more exact than that of one block.
            alignment = replace(alignment, index=at, position=self._position, speed=self.speed)

    def _probe(self, at: int, speed: float) -> Floats | None:
        """Return the log from a sample on, at the time step of the drive. Return None if the log ends too soon."""
        places = np.arange(_PROBE * self.period) / speed
        values = self._tape.get(at, at + int(places[-1]) + 2)
        if values.shape[1] < places[-1] / 2:
            return None
        return np.array([np.interp(places, np.arange(own.size), own) for own in values])

    def _find(self, at: int, misses: int) -> _Match | None:
        """Return the match of the log at this sample with a place of the test, if there is one."""
        if self._last:
            return self._best(at, replace(self._last, speed=self.speed), self._catalogue)
        size = len(self._history.channels)
        plain = Alignment(
            self._history, at, 0, self.nominal, np.arange(size), np.zeros(size), np.ones(size), np.zeros(size)
        )
        match = self._best(at, plain, self._catalogue)
        if misses % 4 or (match and match.error < _NOISE):
            return match
        # At the nearest of these speeds, the end of the probe is off by half a sample at most, if a window has 32 samples.
        speeds = self.nominal * np.exp(np.arange(np.log(0.5), np.log(2), 1 / (_PROBE * 32)))
        heads, scores = DriveCatalogue(self._history, _PROBE * self.period, _HEAD), []
        for speed in speeds:
            probe = self._probe(at, speed)
            scores.append(0 if probe is None else heads.similar(probe, plain.source)[0].max(initial=0))
        other = self._best(at, replace(plain, speed=speeds[np.argmax(scores)]), heads)
        return other if other and (not match or other.error < match.error / 2) else match

    def _best(self, at: int, alignment: Alignment, catalogue: DriveCatalogue) -> _Match | None:
        """Try the most similar places and the nearest ones. Of places that match equally well, return the nearest."""
        if (probe := self._probe(at, alignment.speed)) is None:
            return None
        scores, positions = catalogue.similar(probe, alignment.source if self._last else None)
        # A probe may cover the ends of two files. It belongs to the file that holds the middle of its movement.
        path = np.cumsum(np.abs(np.diff(probe) / alignment.spread).sum(axis=0))
        middle, few = int(np.searchsorted(path, path[-1] / 2)), 3
        files, samples = self._history.files_at(positions + middle)
        positions = self._next_positions(files, samples) - middle
        distances = np.abs(positions - self._position)
        # A file that follows a skipped one begins where the match was lost.
        from_start = np.abs(samples - middle - alignment.speed * (at - self._tape.first))
        tried = np.unique([np.argsort(key)[:few] for key in (-scores, distances, from_start)])
        best, most = None, 0.0
        for place in tried[np.argsort(distances[tried])]:
            match = self._tried(at, replace(alignment, index=at, position=float(positions[place])))
            if (
                match
                and (
                    worth := (match.stop - at + min(at - match.start, _TRIAL * self.window))
                    * (_ROUGH - match.error)
                )
                > 1.01 * most
            ):
                best, most = match, worth
        best = best and self._latest(at, best, middle)
        if best and not self._last:
            values = self._tape.get(at, best.stop)
            rewired = best.alignment.rewired(at, values[:, : _HEAD // 4], 2 * self.period).fitted(at, values)
            return best._replace(alignment=rewired)
        return best

    def _latest(self, at: int, match: _Match, middle: int) -> _Match:
        """Return the match with a later repeat of the same file, if the log before `at` already shows earlier repeats."""
        while True:
            alignment = match.alignment
            (file,), _ = self._history.files_at(np.array([round(alignment.position_at(at)) + middle]))
            size = self._history.signals[file].shape[1]
            later = replace(alignment, position=alignment.position + size)
            if match.start - self._tape.first < (least := size / alignment.speed / 2):
                return match
            if (start := self._beginning(at, later)) > match.start - least:
                return match
            if not self._bends(self._tape.get(start, match.start)).any():  # A pause looks like any rest.
                return match
            stop = at + self._ahead(later, at, self._tape.get(at, match.stop))
            if stop - start <= match.stop - match.start:
                return match
            match = _Match(later, start, stop, match.error)

    def _next_positions(self, files: Ints, samples: Ints) -> Ints:
        """Return the position at which the test next comes to each of these samples of its files."""
        history, now = self._history, int(self._position)
        found = np.zeros(files.size, np.int64)
        current, done, _ = next(history.rows_between(now, now + 1))
        for file in np.unique(files):
            size, own = history.signals[file].shape[1], samples[files == file]
            earliest = np.full(own.size, max(now - self.period, 0))
            # A rig may begin an interrupted repeat again.
            if (
                file == current
                and np.any(np.ptp(history.signals[file][:, done % size :], axis=1) > _STILL * history.spread)
                and size - done % size > self.period
            ):
                earliest = np.minimum(earliest, now - done % size)
            rows = np.flatnonzero([number == file for number, _ in history.order])
            tests = history.length * (earliest[0] // history.length + np.arange(2))[:, None]
            starts, stops = ((history.positions[rows + n] + tests).ravel() for n in (0, 1))
            first = starts[np.searchsorted(stops - size, earliest - own)] + own
            found[files == file] = first + size * np.maximum(-((first - earliest) // size), 0)
        return found

    def _tried(self, at: int, alignment: Alignment) -> _Match | None:
        """Return how far the log agrees with the test before and after this sample, if it is aligned like this."""
        values, size = self._tape.get(at, at + _TRIAL * self.window), _PROBE * self.window
        if self._last:
            # The gain is kept, because a file may be a larger copy of another one.
            alignment = replace(alignment.fitted(at, values[:, :size], False), gain=alignment.gain)
            rest = values[:, :size] - alignment.expected(at, values[:, :size].shape[1])
            alignment = replace(alignment, offset=alignment.offset + rest.mean(axis=1))
        else:
            alignment = alignment.fitted(at, values[:, :size])
            alignment = alignment.rewired(at, values[:, :size], 2 * self.period).fitted(at, values[:, :size])
            while size < values.shape[1] and self._ahead(alignment, at, values[:, : 2 * size]) > 1.5 * size:
                size *= 2
                alignment = alignment.fitted(at, values[:, :size])
        good = self._ahead(alignment, at, values)
        if good < max(
            2 * self.window, 0 if self._last else min(4 * _PROBE * self.window, values.shape[1] / 2)
        ):
            return None
        # The first match sets the gains and the speed, which a ramp or a standstill cannot give.
        if not self._last and self.moves(alignment.shown(alignment.positions(at, good))).sum() < 2:
            return None
        # Only the movement within the windows counts, because one ramp resembles any other.
        logged, due = (
            centred(self._windows(own / alignment.spread))
            for own in (values[:, :good], alignment.expected(at, good))
        )
        error = float(np.linalg.norm(logged - due) / (np.linalg.norm(logged) + 1e-300))
        if error >= _ROUGH or (start := self._beginning(at, alignment)) >= at + good:
            return None
        return _Match(alignment, start, at + good, error)

    def _beginning(self, at: int, alignment: Alignment) -> int:
        """Return the sample near `at` from which the log agrees with the test."""
        first, size = self._tape.first, _TRIAL * self.window
        # This is the number of samples by which the test is further on than if it had gone on without a break.
        ahead = (alignment.position_at(first) - self._position) / alignment.speed
        if alignment.position_at(at) > self._position - _PROBE * self.period:
            first = max(first, first - round(ahead))  # No part of the test is counted twice.
        while at > first:
            start = max(at - size, first)
            values, expected = self._tape.get(start, at), alignment.expected(start, at - start)
            at -= self._agreeing(values[:, ::-1], expected[:, ::-1], alignment.spread)
            if at > start:
                break
            size = min(2 * size, max(_BLOCK, size))
        # If the rig moved and kept its time, it has only played a short part badly. The damage will show how badly.
        if self._last and abs(ahead) < self.window / 4 and first < at < first + _TRIAL * self.window:
            logged, due = (
                (own.std(axis=1)[:, None] / alignment.spread).sum()
                for own in (self._tape.get(first, at), alignment.expected(first, at - first))
            )
            if logged > due / 2:
                return first
        return max(at, first)
