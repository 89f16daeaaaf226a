"""Multi-channel drive files that can follow each other in any order, and the order that mixes them through a test.

All files start and end at the same loads, called the home loads. A file whose loads lie far from those starts and ends at its
own loads instead, and two ramps lead there and back.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import Any, Literal

import numpy as np

from loadspec.base.checks import Floats, Ints
from loadspec.bench import joins, pacing
from loadspec.bench.drive import Drive, held_note
from loadspec.bench.multichannel.life import Gauge
from loadspec.counting.counter import Counter
from loadspec.counting.cycles import Cycles, superpose
from loadspec.counting.directions import summed
from loadspec.counting.rainflow import rainflow
from loadspec.counting.tallies import DirectionTally, in_sequence
from loadspec.signal.channel import Channel, Finding
from loadspec.signal.excerpts import Chain, Excerpt, Samples, blocks, extreme_loads, picked, stored

Kind = Literal["condition", "event", "large loads", "track", "to", "from", "lead-in", "lead-out"]
ROUNDS = (20, 10, 5, 3, 2)  # The files alternate in the most rounds, out of these, that add little damage.
# A file starts at the home loads if the way there and back adds less than this share of the life's damage.
_DETOUR = 0.01
_MOST_ROWS = 100_000  # The cycles of a longer file are binned to this many rows.


@dataclass(frozen=True, eq=False)
class DriveFile:
    """One signal of all channels, with a row of `samples` for each. It fills whole frames of `frame` samples.

    `origin` names its condition, event or track. If that has several files, each is a numbered `part`.
    `placed` holds the sample at which each of its stretches begins.
    The last loads are `held` for some samples. A file that does not start at the home loads has two `ramps`.
    """

    kind: Kind
    origin: str
    samples: Samples
    frame: int
    placed: Ints | None = None
    held: int = 0
    ramps: tuple["DriveFile", ...] = ()
    part: int = 0

    @property
    def name(self) -> str:
        """The origin of the file, followed by the number of its part if it has one."""
        return f"{self.origin} {self.part}" if self.part else self.origin

    @property
    def values(self) -> Floats:
        """All samples as one array. A long file is read from its temporary file for this."""
        return self.samples[:, :]

    @cached_property
    def extremes(self) -> Floats:
        """The lowest and the highest load, with one row for each channel."""
        return extreme_loads(self.samples)

    def __len__(self) -> int:
        return self.samples.shape[1]


def extremes_of(files: Sequence[DriveFile]) -> Floats:
    """Return the lowest and the highest load of each channel in some files, with one row for each channel."""
    return extreme_loads(np.hstack([file.extremes for file in files]))


Order = tuple[tuple[DriveFile, int], ...]


@dataclass(frozen=True, eq=False)
class Playlist:
    """The drive files of a test in playing `order`, each with how often it is played in a row.

    The first and the last file are the ramps from and to zero load. `step` is the time between two samples, in seconds.
    """

    names: list[str]
    units: list[str]
    step: float
    order: Order

    @cached_property
    def repeats(self) -> dict[DriveFile, int]:
        """How often each file is played in all, with the conditions first. The ramps are left out."""
        totals: dict[DriveFile, int] = {}
        for file, repeats in self.order:
            if file.placed is not None:
                totals[file] = totals.get(file, 0) + repeats
        origins = list(dict.fromkeys((file.kind, file.origin) for file in totals))
        files = sorted(
            totals, key=lambda file: (file.kind, origins.index((file.kind, file.origin)), file.part)
        )
        return {file: totals[file] for file in files}

    @property
    def hours(self) -> float:
        """The duration of the test in hours, without the ramps from and to zero load."""
        return sum(len(file) * repeats for file, repeats in self.order[1:-1]) * self.step / 3600

    @property
    def extremes(self) -> Floats:
        """The lowest and the highest load of each channel, without the ramps from and to zero load."""
        return extremes_of(list(self.repeats))

    @property
    def findings(self) -> list[Finding]:
        """A note if the test is one short file, which filling whole frames makes longer."""
        file, *others = self.repeats
        return [] if others else held_note(len(file) - file.held, file.held, file.frame)

    def drives(self, file: DriveFile) -> list[Drive]:
        """Return the signal of each channel in one file, ready for `write`."""
        time = self.step * np.arange(len(file), dtype=float)
        return [
            Drive(Channel(name, unit, values, time), self.stated_repeats(file), frame=file.frame)
            for name, unit, values in zip(self.names, self.units, file.values, strict=True)
        ]

    def stated_repeats(self, file: DriveFile) -> int:
        """Return the repeats that the header of a file states. That is 1 if the file is in several rows of the order."""
        rows = [repeats for other, repeats in self.order if other is file]
        return 1 if rows[1:] else rows[0]

    def cycles(self, weights: Floats) -> Cycles:
        """Return the rainflow cycles of a weighted sum of the channels over the whole test, without the lead ramps.

        The count is exact, except that the smaller cycles of a very long file are binned.
        """
        order = self.order[1:-1]
        counters = {file: Counter(_MOST_ROWS) for file in dict(order)}
        for file, counter in counters.items():
            for _, block in blocks(file.samples):
                counter.add(summed(block, weights))
        parts = [rainflow(np.concatenate([counters[file].open_points for file, _ in order]), "repeat")]
        for file, counter in counters.items():
            rows = [repeats for other, repeats in order if other is file]
            parts.append(counter.closed.scaled(sum(rows)))
            if sum(rows) > len(rows):  # Each further repeat in a row closes the residue.
                parts.append(rainflow(counter.open_points, "repeat").scaled(sum(rows) - len(rows)))
        return superpose(parts)


class Arranger:
    """A maker of drive files that share their `home` loads, and of the order in which they are played.

    A test of only one file has no `home`. That file then starts at its own first loads. `due` is the damage of the life.
    """

    def __init__(self, gauge: Gauge, due: Floats, step: float, steepest: Floats, home: Floats | None) -> None:
        self.gauge, self.due, self.step, self.steepest, self.home = gauge, due, step, steepest, home
        self.held = gauge.held(due)

    def file(self, kind: Kind, name: str, samples: Samples, ranges: Ints, repeats: float = 0) -> DriveFile:
        """Join some ranges of samples into a drive file that can be repeated. The life needs it about `repeats` times."""
        home = self.home if self._is_near_home(Excerpt(samples, ranges), repeats) else None
        start = picked(samples, ranges[:1, 0])[:, 0] if home is None else home
        pacing.check_length(np.diff(ranges).sum(), "Keep less of the damage, or use a shorter record.")
        joined = joins.Joined(samples, ranges, self.steepest, home, start)
        frame = pacing.whole_frames(joined.shape[1])[0] if self.home is None else pacing.SHORT_FRAME
        held = -joined.shape[1] % frame
        in_frames = stored(Chain([joined, np.repeat(start[:, None], held, axis=1)]))
        file = DriveFile(kind, name, in_frames, frame, joined.placed, held)
        if self.home is None or home is not None:
            return file
        ramps = (
            self._ramp("to", name, self.home, start, frame),
            self._ramp("from", name, start, self.home, frame),
        )
        return replace(file, ramps=ramps)

    def _is_near_home(self, samples: Samples, repeats: float) -> bool:
        if self.home is None or not repeats:
            return self.home is not None
        own, home = self.gauge.count(samples), self.gauge.count(self.home[:, None])
        added = repeats * (in_sequence([(own, 1), (home, 1)]).repeated - own.repeated)
        return bool(np.all(added[self.held] <= _DETOUR * self.due[self.held]))

    def _ramp(self, kind: Kind, name: str, start: Floats, end: Floats, frame: int) -> DriveFile:
        (steps,) = joins.join_steps(start[:, None], end[:, None], self.steepest)
        places = np.array([0, math.ceil(max(pacing.RAMP_SECONDS / self.step, steps + 1) / frame) * frame - 1])
        values = [pacing.half_cosines(np.array(ends), places) for ends in zip(start, end, strict=True)]
        return DriveFile(kind, name, np.array(values), frame)

    def with_leads(self, order: Order) -> Order:
        """Return the order with a ramp from zero load before it, and a ramp back to zero after it."""
        first = order[0][0]
        start = first.samples[:, :1][:, 0]
        zero = np.zeros(start.size)
        lead_in = self._ramp("lead-in", "", zero, start, first.frame)
        lead_out = self._ramp("lead-out", "", start, zero, first.frame)
        return (lead_in, 1), *order, (lead_out, 1)

    def count(self, order: Order) -> DirectionTally:
        """Return the exact count of files that are played in this order."""
        return in_sequence([(self.gauge.count(file.samples), repeats) for file, repeats in order])

    def ratios(self, order: Order) -> Floats:
        """Return the damage of an order divided by the damage that is due, wherever the test must match it."""
        return self.count(order).repeated[self.held] / self.due[self.held]

    def rounds(self, repeats: Mapping[DriveFile, int], low: float, high: float, among: Any = ...) -> int:
        """Return in how many rounds the files can alternate, if the damage ratios should stay between `low` and `high`.

        Each round adds the cycles from a peak in one file to a valley in another. `among` selects the ratios that matter.
        """
        if len(repeats) == 1:
            return 1
        highest = {rounds: self.ratios(mixed(repeats, rounds))[among].max() for rounds in (*ROUNDS, 1)}
        if highest[1] <= high < highest[2]:
            return 1
        allowed = max(low + 0.7 * (high - low), 1.03 * highest[2])
        allowed = min(allowed, high) if highest[2] <= high else allowed
        return next(rounds for rounds in ROUNDS if highest[rounds] <= allowed)


def mixed(repeats: Mapping[DriveFile, int], rounds: int) -> Order:
    """Return the order in which the repeats of each file are spread evenly over the test, in up to `rounds` portions.

    The file that takes the most time has one more portion, so that it begins and ends the test.
    """
    main, portions = max(repeats, key=lambda file: len(file) * repeats[file]), []
    for file, count in repeats.items():
        parts = min(count, rounds + (file is main))
        sizes = np.diff(np.arange(parts + 1) * count // parts).tolist()
        portions += [((part + 0.5) / parts, file, size) for part, size in enumerate(sizes)]
    order: list[tuple[DriveFile, int]] = []
    for file, in_a_row in groupby(
        sorted(portions, key=lambda portion: portion[0]), key=lambda portion: portion[1]
    ):
        there, back = ([(ramp, 1)] for ramp in file.ramps) if file.ramps else ([], [])
        order += [*there, (file, sum(size for _, _, size in in_a_row)), *back]
    return tuple(order)
