"""Name the faults of a rig that the alignment of its log shows: the speed, and each channel's source, sign, delay and offset."""

from collections.abc import Iterator

import numpy as np

from loadspec.base.checks import Floats
from loadspec.base.words import duration, listing, percent, quantity
from loadspec.bench.verification.alignment import Alignment
from loadspec.bench.verification.matching import GAINS
from loadspec.bench.verification.played import PlayedHistory
from loadspec.bench.verification.result import off_by
from loadspec.signal.channel import Finding


def wrong_speed(speed: float, tolerance: float) -> Iterator[Finding]:
    """Yield a reason if the rig's speed, as a multiple of the specified one, is out of tolerance."""
    if abs(speed - 1) > tolerance:
        message = (
            f"The rig has played the test {percent(abs(speed - 1))} too {'fast' if speed > 1 else 'slowly'}, or the "
            "clock of the log is wrong."
        )
        yield Finding("wrong-speed", message, "warning")


def wrong_wiring(alignment: Alignment, correlations: Floats) -> Iterator[Finding]:
    """Yield the reasons why logged channels show other channels of the drive, or move against their own."""
    names = [channel.name for channel in alignment.history.channels]
    swaps = [
        f"{names[row]} shows the load of {names[own]}"
        for row, own in enumerate(alignment.source)
        if own != row
    ]
    if swaps:
        yield Finding(
            "channels-swapped",
            f"Channels are swapped. In the log, {listing(swaps, 6)}.",
            "warning",
            len(swaps),
        )
    # A channel that holds mostly noise has a correlation near zero, whose sign means nothing.
    if flipped := [names[row] for row in np.flatnonzero(correlations < -0.5)]:
        yield Finding(
            "sign-reversed", f"The sign is reversed in {listing(flipped, 6)}.", "warning", len(flipped)
        )


def wrong_files(history: PlayedHistory, gains: Floats) -> Iterator[Finding]:
    """Yield a reason if a file's gain is far from that of the others. Its damage may be too small to show that."""
    for kind, is_out in (("too-low", gains < GAINS[0]), ("too-high", gains > GAINS[1])):
        said = [
            f"{off_by(gains[file] - 1)} in {history.name(file)}" for file in np.flatnonzero(is_out).tolist()
        ]
        if said:
            yield Finding(
                kind, f"Compared with the whole log, the loads are {listing(said, 4)}.", "warning", len(said)
            )


def delays(alignment: Alignment) -> Iterator[Finding]:
    """Yield a finding if channels come later or earlier than the others."""
    history = alignment.history
    said = [
        f"{channel.name} comes {duration(abs(delay) * history.step)} too {'late' if delay > 0 else 'early'}"
        for channel, delay in zip(history.channels, alignment.delay, strict=True)
        if delay
    ]
    if said:
        message = f"The channels do not move together as specified: {listing(said, 6)}."
        yield Finding("channel-delayed", message, "warning", len(said))


def offsets(history: PlayedHistory, errors: Floats, margins: Floats) -> Iterator[Finding]:
    """Yield a reason if the error of a channel's mean load is beyond its margin. `errors` has a row for each stretch."""
    worst = errors[np.abs(errors).argmax(axis=0), np.arange(margins.size)]
    said = [
        f"{quantity(abs(error), channel.unit, 3)} too {'high' if error > 0 else 'low'} in {channel.name}"
        for channel, error, margin in zip(history.channels, worst, margins, strict=True)
        if abs(error) > margin > 0
    ]
    if said:
        yield Finding("mean-off", f"The mean load is up to {listing(said, 6)}.", "warning", len(said))
