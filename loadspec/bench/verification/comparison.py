"""What a log of a history has achieved in each direction, and the reasons why its loads are out of tolerance."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from loadspec.base.checks import Floats
from loadspec.base.words import counted, listing, number, quantity
from loadspec.bench.verification.played import PlayedHistory
from loadspec.bench.verification.result import off_by, signed
from loadspec.counting.tallies import DirectionTally, in_sequence
from loadspec.signal.channel import Finding


class StretchCounts:
    """The `counts` of some samples in all directions, with one count for each stretch of a test."""

    def __init__(self, history: PlayedHistory) -> None:
        self._history, self.counts = history, list[DirectionTally]()

    def add(self, stretch: int, values: Floats) -> None:
        """Count further samples of a stretch. Any earlier stretch without samples gets an empty count."""
        count = self._history.count(values)
        if stretch < len(self.counts):
            self.counts[stretch] = in_sequence([(self.counts[stretch], 1), (count, 1)])
        else:
            self.counts += [self._history.count(values[:, :1])] * (stretch - len(self.counts)) + [count]

    @property
    def damage(self) -> Floats:
        """The damage of each stretch (rows) in each direction (columns). A stretch is closed as a repeated record."""
        return np.array([count.repeated[:, 0] for count in self.counts])

    @property
    def whole(self) -> DirectionTally:
        """The count of all stretches, one after another."""
        return in_sequence([(count, 1) for count in self.counts])

    @property
    def largest(self) -> Floats:
        """The largest amplitude of any one stretch, in each direction."""
        return np.max([count.max_amplitude for count in self.counts], axis=0)


class Overloads:
    """The `count` of the times that a channel has left its `envelopes`, and the extremes that each channel has `reached`."""

    def __init__(self, history: PlayedHistory, tolerance: float) -> None:
        self._history, self.margins = history, tolerance * np.abs(history.extremes).max(axis=1)
        low, high = history.extremes.T
        self.envelopes = np.column_stack(
            [np.minimum(low, 0) - self.margins, np.maximum(high, 0) + self.margins]
        )
        self.reached, self.count = np.tile([np.inf, -np.inf], (len(low), 1)), 0
        self._worst = np.full(self.envelopes.shape, -np.inf)

    def add(self, values: Floats, drive: Floats | None = None, noise: Floats | float = 0.0) -> None:
        """Take further samples. They may pass an envelope by their channel's `noise`, and as far as the `drive` does."""
        noise = np.broadcast_to(noise, len(values))
        for row, own in enumerate(values):
            self.reached[row] = min(self.reached[row, 0], own.min()), max(self.reached[row, 1], own.max())
            for side, sign in enumerate((-1, 1)):
                beyond = np.flatnonzero(sign * own > sign * self.envelopes[row, side] + noise[row])
                if drive is not None:
                    beyond = beyond[
                        sign * (own[beyond] - drive[row, beyond]) > self.margins[row] + noise[row]
                    ]
                self.count += int(np.sum(np.diff(beyond, prepend=-2) > 1))
                self._worst[row, side] = np.max(sign * own[beyond], initial=self._worst[row, side])

    def findings(self) -> Iterator[Finding]:
        """Yield the reason that names the largest overloads, if there were any."""
        said = [
            f"{channel.name} reached {quantity(sign * load, channel.unit)}, where the test has {number(limit)}"
            for channel, loads, extremes in zip(
                self._history.channels, self._worst, self._history.extremes, strict=True
            )
            for load, limit, sign in zip(loads, extremes, (-1, 1), strict=True)
            if np.isfinite(load)
        ]
        if said:
            start = "There was one overload" if self.count == 1 else "There were overloads"
            yield Finding("overload", f"{start}: {'; '.join(said[:4])}.", "warning", self.count)


@dataclass(frozen=True, eq=False)
class HistoryComparison:
    """A log that holds `done` repeats of a history, compared with that history in each direction.

    `ratios` is the damage divided by that of the whole test. `errors` is the error of the amplitudes, and `tops` is the error
    of the `largest` amplitude. `by_stretch` has a row of errors for each stretch, whose middle lies after `middles` repeats.
    `causes` are faults that explain wrong amplitudes, and `missing` holds the faults of the repeats.
    """

    history: PlayedHistory
    done: float
    ratios: Floats
    errors: Floats
    by_stretch: Floats
    middles: list[float]
    largest: Floats
    tops: Floats
    pauses: list[dict[str, float]]
    missing: list[Finding]
    notes: list[Finding]
    causes: list[Finding] = field(default_factory=list)
    files: list[dict[str, Any]] = field(default_factory=list)

    def _worst(self, errors: Floats, is_out: np.ndarray) -> tuple[str, int, str]:
        """Return words for the directions that are out, the number of the worst one, and the start of a sentence about it."""
        size, all_names = len(self.history.channels), self.history.direction_names
        names = [all_names[row] for row in np.flatnonzero(is_out[:size])]
        if others := int(is_out[size:].sum()):
            names.append(counted(others, "direction") + " between the channels")
        row = int(np.argmax(np.where(is_out, np.abs(errors), -1)))
        return listing(names, 6), row, "There" if names == [all_names[row]] else f"In {all_names[row]}"

    def wrong_loads(self, tolerance: float, only_channels: bool = False) -> Iterator[Finding]:
        """Yield the reasons why loads are out of tolerance in any direction, or else only in the channels themselves."""
        stretches, errors = self.by_stretch, self.errors
        is_channel = np.arange(errors.size) < len(self.history.channels)
        is_told, drifts = is_channel | (not only_channels), np.zeros(errors.size, bool)
        if len(stretches) > 1:
            drifts = (
                (np.abs(stretches) > tolerance).any(0) & (np.ptp(stretches, axis=0) > tolerance) & is_told
            )
        # A wrong channel changes the directions by more in some files than in others, which is no further fault.
        is_own_fault = is_channel | ~(np.abs(errors[is_channel]) > tolerance).any()
        drifts &= is_own_fault | drifts[is_channel].any()
        if drifts.any():
            names, row, there = self._worst(np.ptp(stretches, axis=0), drifts)
            message = (
                f"The amplitudes drift in {names}. {there}, their error is {signed(stretches[0, row])} at the "
                f"start and {signed(stretches[-1, row])} at the end."
            )
            if np.abs(stretches[[0, -1], row]).max() <= tolerance:
                worst = int(np.nanargmax(np.abs(stretches[:, row])))
                message = (
                    f"In part {worst + 1} of {len(stretches)} of the log, the amplitudes are wrong in {names}. "
                    f"{there}, they are {off_by(stretches[worst, row])}."
                )
                if not self.files:
                    message += " Check that the rig has played the files in their order, and that the clock of the log is right."
            yield Finding("drift", message, "warning", int(drifts.sum()))
        for kind, sign in (("too-low", -1), ("too-high", 1)):
            if (is_out := (sign * errors > tolerance) & ~drifts & is_told).any():
                names, row, _ = self._worst(errors, is_out)
                message = f"The amplitudes are {off_by(errors[row])} in {self.history.direction_names[row]}."
                if is_out.sum() > 1:
                    message = (
                        f"The amplitudes are {kind.replace('-', ' ')} in {names}. The worst is "
                        f"{self.history.direction_names[row]}, where they are {off_by(errors[row])}."
                    )
                yield Finding(kind, message, "warning", int(is_out.sum()))
        if (sags := (self.tops < -tolerance) & (errors >= -tolerance) & is_own_fault & is_told).any():
            names, row, there = self._worst(self.tops, sags)
            message = (
                f"The largest cycle was not reached in {names}. {there}, it is {off_by(self.tops[row])}."
            )
            yield Finding("level-missed", message, "warning", int(sags.sum()))

    def rows(self) -> list[dict[str, Any]]:
        """Return the damage ratio, the error of the amplitudes and the largest amplitudes in each direction."""
        size, stretches = len(self.history.channels), self.by_stretch
        specified = self.history.count_parts([(0, self.history.length)]).max_amplitude
        # The amplitudes of a channel are given in its own unit, and not scaled.
        scales = np.append(np.abs(self.history.scales), np.ones(specified.size - size))
        return [
            {
                "direction": name,
                "damage_ratio": float(self.ratios[row]),
                "deviation": float(self.errors[row]),
                "drift": float(stretches[-1, row] - stretches[0, row]) if len(stretches) > 1 else None,
                "specified_max_amplitude": float(specified[row] / scales[row]),
                "max_amplitude": float(self.largest[row] / scales[row]),
                "unit": self.history.channels[row].unit if row < size else None,
            }
            for row, name in enumerate(self.history.direction_names)
        ]

    def drift(self) -> list[dict[str, Any]]:
        """Return the error of each channel in each stretch of the test."""
        return [
            {"name": channel.name, "blocks": middle, "deviation": float(errors[row])}
            for row, channel in enumerate(self.history.channels)
            for middle, errors in zip(self.middles, self.by_stretch, strict=True)
        ]
