"""Count the repeats of each drive file that a log shows, and compare them with the sequence of the test."""

from collections import deque
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from loadspec.base.checks import Floats
from loadspec.base.words import counted, listing, number, percent
from loadspec.bench.verification.achieved import COMPLETE
from loadspec.bench.verification.played import PlayedHistory
from loadspec.signal.channel import Finding

_TRACE = 0.02  # This share of a repeat may be lost or gained where a log joins or leaves the drive.
_MOST_FILES = 4  # A message names at most so many files.


def stopped_early(history: PlayedHistory, done: float, share: float, whole: int) -> Finding:
    """Return the reason that a log ends after `done` repeats. They are a `share` of the test, and `whole` are complete."""
    message = (
        f"The log holds only {number(round(done, 1))} of {counted(history.repeats, 'repeat')}, which is "
        f"{percent(share)} of the test."
    )
    if len(history.order) > 1:  # The first row of the table is the ramp from zero load.
        row, repeat = history.place(whole)
        message += (
            f" Go on with repeat {repeat + 1:,} in row {row + 2:,} of sequence.csv, where the header does not count as a "
            f"row. That row plays {history.name(history.order[row][0])}."
        )
    return Finding("stopped-early", message, "warning")


def _is_ramp(values: Floats) -> bool:
    steps = np.diff(values)
    return bool(np.all((steps >= 0).all(axis=1) | (steps <= 0).all(axis=1)))


class Repeats:
    """The repeats in those `parts` of a test that a log shows. Each part is a pair of positions.

    A part of a repeat counts by its share of the file's movement. So it does not matter which file a rest belongs to.
    """

    def __init__(self, history: PlayedHistory, parts: Sequence[Sequence[int]]) -> None:
        self._history, self._parts, self._progress = history, parts, list[Floats]()
        for file, values in enumerate(history.signals):
            steps = (np.abs(np.diff(values, prepend=values[:, :1])) / history.spread[:, None]).sum(axis=0)
            path = np.append(0, np.cumsum(np.ones(steps.size) if history.is_still(file) else steps))
            self._progress.append(path / path[-1])
        self.specified = self._counts([(0, history.length)])
        played = self._counts(parts)
        # A standstill or a ramp before or after the test can look like further repeats of a file without cycles.
        has_no_cycles = [history.is_still(file) or _is_ramp(own) for file, own in enumerate(history.signals)]
        self.played = np.where(has_no_cycles, np.minimum(played, self.specified), played)

    def _runs(self, parts: Sequence[Sequence[int]]) -> Iterator[tuple[int, float]]:
        """Yield each file that is played in these parts, with its repeats in a row."""
        for start, stop in parts:
            for file, first, after in self._history.rows_between(start, stop):
                progress = self._progress[file]
                (before, begun), (whole, rest) = (divmod(end, progress.size - 1) for end in (first, after))
                yield file, whole - before + progress[rest] - progress[begun]

    def _counts(self, parts: Sequence[Sequence[int]]) -> Floats:
        counts = np.zeros(len(self._progress))
        for file, repeats in self._runs(parts):
            counts[file] += repeats
        return counts

    def before(self, parts: int) -> float:
        """Return the number of repeats in the first so many parts."""
        return float(self._sums[parts])

    @cached_property
    def _sums(self) -> Floats:
        return np.cumsum([0, *(self._counts([part]).sum() for part in self._parts)])

    def _lacking(self, due: Floats) -> np.ndarray:
        return due - self.played > np.maximum((1 - COMPLETE) * self.specified, _TRACE)

    @property
    def is_complete(self) -> bool:
        """Whether the log shows enough repeats of every file."""
        return not self._lacking(self.specified).any()

    @cached_property
    def reached(self) -> int:
        """The position that the rig has reached.

        If the log is a true start of the test, its repeats give that position. Otherwise it is where the log was last found.
        """
        history, left, furthest = self._history, self.played - _TRACE / 4, 0
        if self.is_complete:
            return history.length
        for (file, repeats), start in zip(history.order, history.positions, strict=False):
            if left[file] > 0 and not history.is_still(file):
                whole, rest = divmod(min(left[file] + _TRACE / 4, repeats), 1)
                progress = self._progress[file]
                furthest = int(start + whole * (progress.size - 1) + np.searchsorted(progress, rest - 1e-9))
            left[file] -= repeats
        last_found = int(np.clip(self._parts[-1][1], 1, history.length))
        return (
            min(max(furthest, 1), last_found) if self._is_in_order(min(furthest, last_found)) else last_found
        )

    def _is_in_order(self, stop: int) -> bool:
        """Return whether the log holds the sequence up to a position, in its order. Further repeats may lie in between."""
        played = deque([file, repeats] for file, repeats in self._runs(self._parts) if repeats > _TRACE)
        excused = np.clip(self._counts([(0, stop)]) - self.played, 0, (1 - COMPLETE) * self.specified)
        for file, wanted in self._runs([(0, stop)]):
            while wanted > _TRACE and not self._history.is_still(file):
                if played and played[0][0] == file:
                    taken = min(wanted, played[0][1])
                    wanted, played[0][1] = wanted - taken, played[0][1] - taken
                    if played[0][1] <= _TRACE:
                        played.popleft()
                elif wanted < excused[file] + 0.5:
                    excused[file] = max(excused[file] - wanted, 0)
                    break
                elif played:
                    played.popleft()
                else:
                    return False
        return True

    def _listed(self, is_named: np.ndarray, due: Floats) -> str:
        said = []
        for file in np.flatnonzero(is_named).tolist():
            played = round(self.played[file], 1 if abs(due[file] - self.played[file]) > 0.5 else 2)
            said.append(
                f"{number(played)} of {counted(round(due[file], 2), 'repeat')} of {self._history.name(file)}"
            )
        return listing(said, _MOST_FILES)

    def reasons(self) -> Iterator[Finding]:
        """Yield the reasons why the log does not show the whole sequence."""
        history, due = self._history, self._counts([(0, self.reached)])
        shown = sum(stop - start for start, stop in self._parts)
        is_over = not (self.specified - due > np.maximum((1 - COMPLETE) * self.specified, _TRACE)).any()
        if (lacks := self._lacking(self.specified if is_over else due)).any():
            shows = "The log shows" if is_over else "Up to the place at which it ends, the log shows"
            message = f"A part of the test is missing. {shows} {self._listed(lacks, self.specified if is_over else due)}."
            yield Finding("blocks-skipped", message, "warning", int(lacks.sum()))
        elif not self._is_in_order(self.reached):
            yield Finding(
                "wrong-order", "The rig has not played the files in the order of sequence.csv.", "warning"
            )
        elif shown + max(own.size for own in self._progress) < COMPLETE * self.reached:
            message = (
                f"The rig has cut the rests in the files, by {percent(1 - shown / self.reached)} of the time."
            )
            yield Finding("blocks-skipped", message, "warning")
        if not is_over:
            whole = int(due.sum() + _TRACE)
            yield stopped_early(
                history, float(self.played.sum()), min(shown, self.reached) / history.length, whole
            )

    def notes(self) -> Iterator[Finding]:
        """Yield warnings about whole repeats that are too many, or too few without a change of the verdict."""
        surplus = self.played - self.specified
        if (surplus > 0.5).any():
            message = (
                "The rig has played more repeats than specified, which do further damage. The log shows "
                f"{self._listed(surplus > 0.5, self.specified)}."
            )
            yield Finding("further-repeats", message, "warning")
        if self.is_complete and (surplus < -0.5).any():
            message = (
                f"The log lacks a few repeats, but at most {percent(1 - COMPLETE)} of those of each file. It shows "
                f"{self._listed(surplus < -0.5, self.specified)}."
            )
            yield Finding("few-repeats-missing", message, "warning")

    def rows(self) -> list[dict[str, Any]]:
        """Return the repeats of each file: those specified, and those that the log shows."""
        return [
            {
                "file": self._history.name(file),
                "specified_repeats": round(due),
                "repeats": round(float(own), 2),
            }
            for file, (due, own) in enumerate(zip(self.specified, self.played, strict=True))
        ]
