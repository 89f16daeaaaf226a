"""Check a rig's response against time histories that are played in a given order, by channel and by direction."""

import math
from collections.abc import Callable

import numpy as np

from loadspec.bench.verification.comparison import HistoryComparison, Overloads
from loadspec.bench.verification.followed import compare_by_following
from loadspec.bench.verification.following import CannotFollow
from loadspec.bench.verification.levels import false_note
from loadspec.bench.verification.matching import GAINS
from loadspec.bench.verification.played import PlayedHistory
from loadspec.bench.verification.result import NotThisTest, Verification, off_by
from loadspec.bench.verification.tape import Pieces, Tape
from loadspec.bench.verification.timed import compare_by_time


def check_history(history: PlayedHistory, read: Callable[[], Pieces], tolerance: float) -> Verification:
    """Return the verdict on a response against a history. Each call of `read` gives the response from its start."""
    overloads = Overloads(history, tolerance)
    tape = Tape(history, read(), overloads.envelopes)
    try:
        found = compare_by_following(history, tape, overloads, tolerance)
    except CannotFollow:
        overloads = Overloads(history, tolerance)
        tape = Tape(history, read(), overloads.envelopes)
        found = compare_by_time(history, tape, overloads)
    if tape.false > tape.samples / 2:
        raise NotThisTest("the log is too short, or its loads lie far beyond those of the test.")
    causes, loads = {cause.kind for cause in found.causes}, []
    # A reason is left out if a cause explains it.
    if "channels-swapped" not in causes:
        _require_same_test(found)
        loads = list(found.wrong_loads(tolerance, bool(causes & {"sign-reversed", "channel-delayed"})))
    reasons = [*found.causes, *loads, *found.missing]
    # Overloads come first unless all loads are too high, because they explain the wrong amplitudes of their stretch.
    place = len(found.causes) + len(loads) * any(reason.kind == "too-high" for reason in loads)
    reasons[place:place] = overloads.findings()
    ratio = float(np.nanmin(found.ratios))
    remaining = sum(max(row["specified_repeats"] - row["repeats"], 0) for row in found.files)
    is_short = any(reason.kind in ("stopped-early", "blocks-skipped") for reason in reasons)
    # The record gives the ratio with three decimals, so a smaller shortfall needs no further repeats.
    shortfall = max(1 - ratio, 0) if reasons and len(history.signals) == 1 and round(ratio, 3) < 1 else 0
    return Verification(
        tuple(reasons),
        ratio,
        tolerance,
        history.slope,
        history.channels[0].unit,
        found.rows(),
        found.drift(),
        history.repeats,
        found.done,
        math.ceil((remaining if found.files else history.repeats - found.done) - 0.1) * is_short,
        math.ceil(shortfall * history.repeats),
        overloads.count,
        found.pauses,
        (float(overloads.reached[0, 0]), float(overloads.reached[0, 1])),
        (*found.notes, *false_note(tape.false, tape.samples)),
        files=found.files,
    )


def _require_same_test(found: HistoryComparison) -> None:
    """Refuse a response whose channels are too far from the history to be a poor run of it."""
    for channel, error in zip(found.history.channels, found.errors, strict=False):
        if found.done < 0.02 or error < GAINS[0] - 1 or error > GAINS[1] - 1:
            raise NotThisTest(
                f"for the time that the log covers, the amplitudes of {channel.name} are {off_by(error)}."
            )
