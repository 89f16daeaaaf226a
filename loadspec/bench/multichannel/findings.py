"""The notes and warnings about a multi-channel test."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from loadspec.base.checks import Floats
from loadspec.base.words import counted, listing, number, percent, quantity, span
from loadspec.bench.editing import editing_finding
from loadspec.bench.multichannel.life import MultichannelLife
from loadspec.bench.multichannel.result import MultichannelTest
from loadspec.bench.schedule import missed_loads
from loadspec.counting.directions import direction_name
from loadspec.signal.channel import Finding

# The largest amplitude of a channel may differ from the life's by this share without a warning.
_AMPLITUDE_TOLERANCE = 0.1
# In an extrapolated life, a direction gives a warning if it has the first share of the worst one's damage, and gets less than
# the second share of its own. Smaller misses are usual, and lie far inside the uncertainty of the extrapolation.
_MAJOR, _FAR_TOO_LITTLE = 0.1, 0.8
_ROUNDING = 0.005  # A damage ratio may pass its bounds by this share without a warning.


def findings_of(
    test: MultichannelTest, directions: Floats, share: float, without_leads: float
) -> Iterator[Finding]:
    """Yield what the user must know about a test. `without_leads` is its highest damage ratio without the ramps from zero."""
    yield from _damage(test, directions, share, without_leads)
    yield from _largest_loads(test)
    edits = test.conditions
    is_shortened = any(np.diff(edit.kept).sum() < edit.original.shape[1] for edit in edits)
    yield editing_finding(sum(len(edit.kept) - 1 for edit in edits), is_shortened)
    yield from test.playlist.findings
    if test.rounds == 1 and len(test.playlist.repeats) > 1:
        message = "The files do not alternate, because the cycles from one file to the next would add too much damage."
        yield Finding("not-mixed", message)


def _named(test: MultichannelTest, directions: Floats, rows: np.ndarray, ratios: Floats) -> str:
    """Return the names of the channels among some directions, and of the direction that is furthest off, with their ratios."""
    size, rows = len(test.life.names), np.flatnonzero(rows)
    others = rows[rows >= size]
    worst = others[np.argsort(-np.abs(np.log(np.maximum(ratios[others], 1e-300))))[:1]]
    names = [
        f"{direction_name(directions[row], test.life.names)} ({number(ratios[row], 3)})"
        for row in (*rows[rows < size], *worst)
    ]
    return listing([*names, counted(others.size - 1, "further direction")] if others.size > 1 else names)


def _damage(
    test: MultichannelTest, directions: Floats, share: float, without_leads: float
) -> Iterator[Finding]:
    (low, high), life, size = test.ratios, test.life, len(test.life.names)
    lowest = np.where(test.held, test.ratio_table, np.inf).min(axis=1)
    highest = np.where(test.held, test.ratio_table, 0).max(axis=1)
    too_low, too_high = lowest < share * low * (1 - _ROUNDING), highest > high * (1 + _ROUNDING)
    if not (too_low | too_high).any():
        return
    sentences = [f"The test does not keep every damage ratio from {low:g} to {high:g}."]
    for words, rows, ratios in (("Too little", too_low, lowest), ("Too much", too_high, highest)):
        if rows.any():
            sentences.append(f"{words} damage (ratio in brackets): {_named(test, directions, rows, ratios)}.")
    if life.extrapolated and not (too_low | too_high)[:size].any():
        sentences.append("Each direction is extrapolated by itself, and no set of loads fits all of them.")
        is_major = test.target.damage >= _MAJOR * test.target.damage.max()
        if (test.damage_ratios[is_major] >= _FAR_TOO_LITTLE * low).all():
            yield Finding("damage-ratio", " ".join(sentences))
            return
        cause = "If the stress of your part follows a direction with too little damage, derive it as a further channel."
    elif not too_low.any() and without_leads <= high:
        cause = (
            "The ramps from zero load and back form one large cycle. Is the part ever unloaded in service?"
        )
    else:
        cause = _cause(test, share)
    yield Finding("damage-ratio", " ".join([*sentences, cause]), "warning")


def _cause(test: MultichannelTest, share: float) -> str:
    """Return the sentences that give the likeliest cause of a damage ratio outside its bounds."""
    (low, high), life = test.ratios, test.life
    if share * high < low:
        return "Keep more of the damage, because the repeats that make up for the rest overload the other directions."
    if life.customer:
        return "The percentile customer is another vehicle in each direction, and no mix of vehicles fits all of them."
    played = (
        (test.playlist.repeats.get(edit.file, 0), low * life.lives * edit.pieces[0].factor)
        for edit in test.edits
    )
    if any(repeats < 5 and abs(repeats / needed - 1) > 0.1 for repeats, needed in played):
        return "A condition or an event is needed so rarely that one repeat is too coarse a step."
    return (
        "In the test, a peak of one condition, run or event forms a cycle with a valley of another. The life's count has fewer "
        "such cycles. If their zero levels differ by mistake, correct that."
    )


def _largest_loads(test: MultichannelTest) -> Iterator[Finding]:
    for row, (lowest, highest) in zip(test.largest_loads(), test.life.limits, strict=True):
        due, reached = row["target_max_amplitude"], row["max_amplitude"]
        if reached >= (1 - _AMPLITUDE_TOLERANCE) * due:
            yield from missed_loads(row, _AMPLITUDE_TOLERANCE)
        if due and abs(reached / due - 1) > _AMPLITUDE_TOLERANCE:
            yield _other_amplitude(test.life, row, row["minimum"] < lowest or row["maximum"] > highest)


def _other_amplitude(life: MultichannelLife, row: dict[str, Any], passes_limits: bool) -> Finding:
    """Return the finding that a channel's largest amplitude differs from that of the life, with the likeliest cause."""
    due, reached, loads = (
        row["target_max_amplitude"],
        row["max_amplitude"],
        span([row["minimum"], row["maximum"]]),
    )
    is_warning = True
    if life.customer and not life.extrapolated:
        cause = "The test mixes other vehicles than this channel's customer."
    elif reached < due:
        cause = "The limits of the rig allow no more."
    elif life.extrapolated and passes_limits:
        cause = f"Its measured loads of {loads} pass its limits, and editing does not change them."
    else:
        cause, is_warning = (
            f"Its loads of {loads} come from different conditions, runs or events.",
            bool(life.extrapolated),
        )
    message = (
        f"The largest amplitude of {row['channel']!r} in the test is {quantity(reached, row['unit'], 3)}, which is "
        f"{percent(abs(reached / due - 1))} {'below' if reached < due else 'above'} the {number(due, 3)} of the life. {cause}"
    )
    return Finding("largest-amplitude", message, "warning" if is_warning else "note")
