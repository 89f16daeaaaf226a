"""Check a rig's response against time histories that are played in a given order, by channel and by direction.

The response is cut into stretches of whole repeats. Each stretch must do the damage of its repeats in every direction.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from loadspec.base.checks import Floats
from loadspec.base.errors import SignalError
from loadspec.base.words import counted, listing, number, percent, quantity
from loadspec.bench.verification.achieved import COMPLETE
from loadspec.bench.verification.clock import RigClock
from loadspec.bench.verification.levels import false_note
from loadspec.bench.verification.matching import GAINS
from loadspec.bench.verification.played import PlayedHistory
from loadspec.bench.verification.response import false_samples
from loadspec.bench.verification.result import NotThisTest, Verification, off_by, signed
from loadspec.counting.directions import direction_name
from loadspec.counting.tallies import DirectionTally, in_sequence
from loadspec.signal.channel import Finding


def check_history(
    history: PlayedHistory, pieces: Iterable[tuple[Floats, float | None]], tolerance: float
) -> Verification:
    """Return the verdict on a response against a history. Each piece has a row for each channel, and its time step if known."""
    margins = tolerance * np.abs(history.extremes).max(1)
    envelopes = np.column_stack(
        [np.minimum(history.extremes[:, 0], 0) - margins, np.maximum(history.extremes[:, 1], 0) + margins]
    )
    stretches, clock, waiting = list[DirectionTally](), None, np.empty((len(envelopes), 0))
    reached, samples, false, overloads = np.tile([np.inf, -np.inf], (len(envelopes), 1)), 0, 0, 0
    for values, step in pieces:
        clock = clock or RigClock(history, step or history.step)
        wrong = np.unique(
            np.concatenate([false_samples(*pair) for pair in zip(values, envelopes, strict=True)])
        )
        samples, false = samples + values.shape[1], false + wrong.size
        waiting = np.hstack([waiting, np.delete(values, wrong, axis=1)])
        values, waiting = np.hsplit(waiting, [waiting.shape[1] // clock.samples * clock.samples])
        if not values.size:
            continue
        reached = np.column_stack(
            [np.minimum(reached[:, 0], values.min(1)), np.maximum(reached[:, 1], values.max(1))]
        )
        is_beyond = (values < envelopes[:, :1]) | (values > envelopes[:, 1:])
        overloads += int(np.sum(is_beyond[:, 1:] & ~is_beyond[:, :-1]))
        times, values = clock.advance(values)
        numbers = np.maximum.accumulate(np.maximum(history.stretch_at(times), len(stretches) - 1))
        for own in np.unique(numbers):
            count = history.count(values[:, np.repeat(numbers == own, clock.samples)])
            if own < len(stretches):
                stretches[own] = in_sequence([(stretches[own], 1), (count, 1)])
            else:  # A stretch that is shorter than one interval of the clock gets no samples.
                stretches += [history.count(values[:, :1])] * (own - len(stretches)) + [count]
    if clock is None or not stretches or false > samples / 2:
        raise NotThisTest("the log is too short, or its loads lie far beyond those of the test.")
    damage = np.array([count.repeated[:, 0] for count in stretches])
    largest = np.max([count.max_amplitude for count in stretches], axis=0)
    judge = _Judge(history, damage, largest, clock, tolerance)
    judge.require_same_test()
    reasons = [
        *judge.wrong_loads(),
        *_overloads(history, reached, envelopes, overloads),
        *judge.missing_repeats(),
    ]
    ratio, done = float(np.nanmin(judge.ratios)), judge.done
    return Verification(
        tuple(reasons),
        ratio,
        tolerance,
        history.slope,
        history.channels[0].unit,
        judge.rows(),
        judge.drift(),
        history.repeats,
        done,
        math.ceil(history.repeats - done - 0.1) * any(reason.kind == "stopped-early" for reason in reasons),
        math.ceil(max(1 - ratio, 0) * history.repeats) if reasons and len(history.signals) == 1 else 0,
        overloads,
        [{"blocks": history.repeats_after(at), "seconds": length} for at, length in clock.interruptions],
        (float(reached[0, 0]), float(reached[0, 1])),
        tuple(false_note(false, samples)),
    )


def _overloads(history: PlayedHistory, reached: Floats, envelopes: Floats, count: int) -> Iterator[Finding]:
    said = [
        f"{channel.name} reached {quantity(load, channel.unit)}, where the test has {number(limit)}"
        for channel, loads, extremes, envelope in zip(
            history.channels, reached, history.extremes, envelopes, strict=True
        )
        for load, limit, sign, allowed in zip(loads, extremes, (-1, 1), envelope, strict=True)
        if sign * (load - allowed) > 0
    ]
    if said:
        yield Finding("overload", f"There were overloads: {'; '.join(said[:4])}.", "warning", count)


@dataclass(frozen=True, eq=False)
class _Judge:
    """The comparison of a response with a history. `damage` has a row for each stretch of the test."""

    history: PlayedHistory
    damage: Floats
    largest: Floats
    clock: RigClock
    tolerance: float

    @property
    def done(self) -> float:
        """The number of repeats that the log holds."""
        return self.history.repeats_after(self.clock.moved)

    @cached_property
    def _is_judged(self) -> np.ndarray:
        """False for each direction in which the channels cancel each other."""
        due = self.history.due(0, self.history.repeats)[0]
        if not due.any():
            raise SignalError("The specified history has no cycles.")
        return due > due.max() * 0.05**self.history.slope

    def _due(self, start: int, stop: int) -> Floats:
        """Return the damage of the repeats from `start` to just before `stop`. It is NaN where it is not judged."""
        damage = self.history.due(start, stop)[0]
        return np.where(self._is_judged & (damage > 0), damage, np.nan)

    @cached_property
    def _names(self) -> list[str]:
        names = [channel.name for channel in self.history.channels]
        return [direction_name(direction, names) for direction in self.history.directions]

    @property
    def ratios(self) -> Floats:
        return self.damage.sum(0) / self._due(0, self.history.repeats)

    def _error(self, damage: Floats, start: int, stop: float) -> Floats:
        """Return the error of the amplitudes that explains this damage, from the repeat `start` until `stop` are done.

        A part of a repeat may hold none of its damage or all of it. After a pause, the rig may also be further on than the
        clock says. The error is the least one that this allows.
        """
        history, root = self.history, 1 / self.history.slope

        def at_latest(repeats: float) -> int:
            seconds = history.seconds_after(repeats)
            return math.ceil(history.repeats_after(seconds + self.clock.lag(seconds)) - 0.1)

        first, last = at_latest(start), math.floor(stop + 0.1)
        too_high = (damage / self._due(start, max(at_latest(stop), start + 1))) ** root - 1
        too_low = (damage / self._due(first, last)) ** root - 1 if first < last else 0 * too_high
        return np.clip(0, too_high, np.maximum(too_low, too_high))

    @cached_property
    def _errors(self) -> Floats:
        return self._error(self.damage.sum(0), 0, self.done)

    @cached_property
    def _by_stretch(self) -> Floats:
        """The error in each direction (columns) for each whole stretch (rows)."""
        edges = [self.history.edge(number) for number in range(len(self.damage) + 1)]
        errors = [
            self._error(damage, start, stop)
            for damage, start, stop in zip(self.damage, edges, edges[1:], strict=False)
            if self.done >= stop - 0.02 * (stop - start)
        ]
        return np.array(errors).reshape(-1, len(self._names))

    def require_same_test(self) -> None:
        """Refuse a response whose channels are too far from the history to be a poor run of it."""
        for name, error in zip(self._names[: len(self.history.channels)], self._errors, strict=False):
            if self.done < 0.02 or error < GAINS[0] - 1 or error > GAINS[1] - 1:
                raise NotThisTest(
                    f"for the time that the log covers, the amplitudes of {name} are {off_by(error)}."
                )

    def _worst(self, errors: Floats, is_out: np.ndarray) -> tuple[str, int]:
        """Return words that name the channels and count the other directions that are out, and the worst of them."""
        size = len(self.history.channels)
        names = [self._names[row] for row in np.flatnonzero(is_out[:size])]
        if others := int(is_out[size:].sum()):
            names.append(counted(others, "direction") + " between the channels")
        return listing(names, 6), int(np.argmax(np.where(is_out, np.abs(errors), -1)))

    def wrong_loads(self) -> Iterator[Finding]:
        """Yield the reasons why loads are out of tolerance in any direction."""
        stretches, drifts = self._by_stretch, np.zeros(len(self._names), bool)
        if len(stretches) > 1:
            drifts = (np.abs(stretches) > self.tolerance).any(0) & (
                np.ptp(stretches, axis=0) > self.tolerance
            )
        # A wrong channel changes the directions by more in some files than in others, which is no further fault.
        size = len(self.history.channels)
        is_own_fault = (np.arange(drifts.size) < size) | ~(np.abs(self._errors[:size]) > self.tolerance).any()
        drifts &= is_own_fault | drifts[:size].any()
        if drifts.any():
            names, row = self._worst(np.ptp(stretches, axis=0), drifts)
            message = (
                f"The amplitudes drift in {names}. In {self._names[row]}, their error is {signed(stretches[0, row])} at the "
                f"start and {signed(stretches[-1, row])} at the end."
            )
            if np.abs(stretches[[0, -1], row]).max() <= self.tolerance:
                worst = int(np.nanargmax(np.abs(stretches[:, row])))
                message = (
                    f"In part {worst + 1} of {len(stretches)} of the log, the amplitudes are wrong in {names}. In "
                    f"{self._names[row]}, they are {off_by(stretches[worst, row])} there. Check that the rig has played the "
                    "files in their order, and that the clock of the log is right."
                )
            yield Finding("drift", message, "warning", int(drifts.sum()))
        for kind, sign in (("too-low", -1), ("too-high", 1)):
            if (is_out := (sign * self._errors > self.tolerance) & ~drifts).any():
                names, row = self._worst(self._errors, is_out)
                message = (
                    f"The amplitudes are {kind.replace('-', ' ')} in {names}. The worst is {self._names[row]}, where they are "
                    f"{off_by(self._errors[row])}."
                )
                yield Finding(kind, message, "warning", int(is_out.sum()))
        due = self.history.due(0, max(int(self.done + 0.1), 1))[1]
        tops = self.largest / np.where(due > 0, due, np.nan) - 1
        sags = (tops < -self.tolerance) & (self._errors >= -self.tolerance) & (self.done >= 1) & is_own_fault
        if sags.any():
            names, row = self._worst(tops, sags)
            message = f"The largest cycle was not reached in {names}. In {self._names[row]}, it is {off_by(tops[row])}."
            yield Finding("level-missed", message, "warning", int(sags.sum()))

    def missing_repeats(self) -> Iterator[Finding]:
        """Yield the reason that the log ends before the test does. The clock may be off by a few intervals at each pause."""
        history, clock = self.history, self.clock
        doubt = min((1 + len(clock.pauses)) * 2 * clock.interval, 0.4 * history.main.shape[1] * history.step)
        if clock.moved + doubt < COMPLETE * history.seconds:
            done = f"{number(round(self.done, 1))} of {counted(history.repeats, 'repeat')}"
            message = (
                f"The log holds only {done}, which is {percent(clock.moved / history.seconds)} of the test."
            )
            if len(history.order) > 1:  # The first row of the table is the ramp from zero load.
                # A file that ends at rest is complete if the log holds that rest too.
                whole = min(
                    int(history.repeats_after(clock.seconds + 2 * clock.interval)), int(self.done) + 1
                )
                row, repeat = history.place(whole)
                message += f" Go on with repeat {repeat + 1:,} in row {row + 2:,} of sequence.csv."
            yield Finding("stopped-early", message, "warning")

    def rows(self) -> list[dict[str, Any]]:
        """Return the damage ratio, the error of the amplitudes and the largest amplitudes in each direction."""
        size, stretches = len(self.history.channels), self._by_stretch
        specified = self.history.due(0, self.history.repeats)[1]
        # The amplitudes of a channel are given in its own unit, and not scaled.
        scales = np.append(np.abs(self.history.scales), np.ones(len(self._names) - size))
        return [
            {
                "direction": name,
                "damage_ratio": float(self.ratios[row]),
                "deviation": float(self._errors[row]),
                "drift": float(stretches[-1, row] - stretches[0, row]) if len(stretches) > 1 else None,
                "specified_max_amplitude": float(specified[row] / scales[row]),
                "max_amplitude": float(self.largest[row] / scales[row]),
                "unit": self.history.channels[row].unit if row < size else None,
            }
            for row, name in enumerate(self._names)
        ]

    def drift(self) -> list[dict[str, Any]]:
        """Return the error of each channel in each stretch of the test."""
        return [
            {
                "name": channel.name,
                "blocks": (self.history.edge(number) + self.history.edge(number + 1)) / 2,
                "deviation": float(errors[row]),
            }
            for row, channel in enumerate(self.history.channels)
            for number, errors in enumerate(self._by_stretch)
        ]
