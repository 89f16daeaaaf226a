"""Bringing a channel onto another's time base, and the chunks of one channel together."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from loadspec.base.checks import Floats
from loadspec.base.errors import SignalError
from loadspec.base.words import percent
from loadspec.signal.channel import Channel

_STORAGE_ERROR = 0.01  # a step of 16 bits, for modes that are numbered up to 300


def same_clock(one: Channel, other: Channel) -> bool:
    """Whether two channels were sampled together."""
    return len(one) == len(other) and (one.time is other.time or np.array_equal(one.time, other.time))  # type: ignore[arg-type]


def in_gaps(channel: Channel, onto: Channel) -> float:
    """The share of another's samples that fall where a channel has none for over five of its steps."""
    if channel.held or channel.time is None or onto.time is None or not channel.step:
        return 0.0
    gaps = np.flatnonzero(np.diff(channel.time) > 5 * channel.step)
    inside = np.searchsorted(onto.time, channel.time[gaps + 1] - channel.step) - np.searchsorted(
        onto.time, channel.time[gaps] + channel.step
    )
    return float(inside.sum()) / len(onto)


def whole_modes(values: Floats) -> Floats:
    """Rounded, if they are a few whole numbers that were scaled to 16 bits, as a gear of 2.00003 is; else as they are."""
    whole = np.round(values)
    with np.errstate(invalid="ignore"):
        off = np.abs(values - whole)
    if np.any(off > _STORAGE_ERROR) or not np.any(off > 0):
        return values
    levels = np.unique(values[np.isfinite(values)])
    return whole if levels.size == np.unique(np.round(levels)).size else values


def join(parts: Sequence[Channel]) -> Channel:
    """Successive chunks of a channel as one. Each chunk may number its words differently."""
    if len(parts) == 1:
        return parts[0]
    spellings = {label.casefold(): label for part in parts for label in part.labels}
    codes, values = {word: code for code, word in enumerate(spellings)}, []
    for part in parts:
        own = np.array([*(codes[label.casefold()] for label in part.labels), np.nan])
        values.append(own[np.nan_to_num(part.values, nan=-1).astype(int)] if part.labels else part.values)
    times: list = [part.time for part in parts if len(part) or part is parts[0]]
    return replace(
        parts[0],
        values=np.concatenate(values),
        time=None if any(time is None for time in times) else np.concatenate(times),
        findings=tuple(dict.fromkeys(finding for part in parts for finding in part.findings)),
        labels=tuple(spellings.values()),
    )


def align(channel: Channel, onto: Channel, hold: bool | None = None) -> Channel:
    """Bring a channel onto another's time base.

    Parameters
    ----------
    channel, onto : Channel
        Both need a time base, in seconds, unless they were sampled together. Missing samples are bridged.
    hold : bool, optional
        Whether a value stands until the next sample, or is interpolated. By default a mode or gear is held.

    Returns
    -------
    Channel
        `channel` at the times of `onto`.

    References
    ----------
    :doc:`/book/manual/formulas`

    Examples
    --------
    >>> gear = Channel("Gear", "", [1, 3], time=[0, 2], held=True)
    >>> align(gear, Channel("Torque", "Nm", [5, 6, 7], time=[0, 1, 2])).values.tolist()
    [1.0, 1.0, 3.0]
    """
    purpose = f"Using {channel.name!r} together with {onto.name!r}"
    valid = np.isfinite(channel.values)
    if not valid.any():
        raise SignalError(f"{purpose} is not possible: {channel.name!r} has no valid sample.")
    together = same_clock(channel, onto)
    if together and valid.all():
        return channel
    if together:
        own = wanted = np.arange(len(channel), dtype=float)
    else:
        own, wanted = channel.seconds(purpose), onto.seconds(purpose)
    own, values = own[valid], channel.values[valid]
    held = channel.held if hold is None else hold
    # A mode may be logged only when it changes, so its last value stands to the end.
    margin = 2 * (channel.step or 0)
    beyond = (wanted < own[0] - margin) | ((wanted > own[-1] + margin) & (not held))
    outside = float(np.mean(beyond if together else beyond | channel.in_holes(wanted, margin / 4)))
    if outside > 0.05:
        raise SignalError(
            f"{purpose} is not possible: {channel.name!r} has no samples for {percent(outside)} of that time."
        )
    if held:
        values = values[np.maximum(np.searchsorted(own, wanted, "right") - 1, 0)]
    else:
        values = np.interp(wanted, own, values)
    return replace(channel, values=values, time=onto.time, _holes=onto._holes)
