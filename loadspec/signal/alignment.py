"""Put a channel on the sample times of another channel, and join the pieces of a channel that was read in chunks."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from loadspec.base.checks import Floats
from loadspec.base.errors import SignalError
from loadspec.base.words import percent
from loadspec.signal.channel import Channel

_STORAGE_ERROR = 0.01  # Storage in 16 bits changes a mode number of up to 300 by less than this.


def same_clock(one: Channel, other: Channel) -> bool:
    """Return whether two channels have the same length and the same sample times."""
    return len(one) == len(other) and (one.time is other.time or np.array_equal(one.time, other.time))  # type: ignore[arg-type]


def clock_rank(channel: Channel) -> tuple[bool, float]:
    """Return a sort key that chooses which channel gives the time base: the fastest channel that is not a mode or gear.

    The time step is rounded to two digits, so that jitter does not decide between equal rates.
    """
    return channel.held, float(f"{channel.step or np.inf:.2g}")


def in_gaps(channel: Channel, onto: Channel) -> float:
    """Return the share of the samples of `onto` that fall into gaps of `channel`.

    Here a gap is longer than five of the channel's usual time steps.
    """
    if channel.held or channel.time is None or onto.time is None or not channel.step:
        return 0.0
    gaps = np.flatnonzero(np.diff(channel.time) > 5 * channel.step)
    first = np.searchsorted(onto.time, channel.time[gaps] + channel.step)
    after = np.searchsorted(onto.time, channel.time[gaps + 1] - channel.step)
    return float((after - first).sum()) / len(onto)


def whole_modes(values: Floats) -> Floats:
    """Return mode or gear values rounded to whole numbers, if storage in 16 bits has moved them slightly, as to 2.00003.

    The values are returned unchanged if one is far from a whole number, or if rounding would merge two different values.
    """
    whole = np.round(values)
    with np.errstate(invalid="ignore"):
        error = np.abs(values - whole)
    if np.any(error > _STORAGE_ERROR) or not np.any(error > 0):
        return values
    levels = np.unique(values[np.isfinite(values)])
    return whole if levels.size == np.unique(np.round(levels)).size else values


def join(parts: Sequence[Channel]) -> Channel:
    """Join successive chunks of a channel into one channel.

    Each chunk of a text channel may number its labels differently, so the labels are numbered again.
    """
    if len(parts) == 1:
        return parts[0]
    spellings = {label.casefold(): label for part in parts for label in part.labels}
    codes, values = {word: code for code, word in enumerate(spellings)}, []
    for part in parts:
        recode = np.array([*(codes[label.casefold()] for label in part.labels), np.nan])
        values.append(recode[np.nan_to_num(part.values, nan=-1).astype(int)] if part.labels else part.values)
    times: list = [part.time for part in parts if len(part) or part is parts[0]]
    return replace(
        parts[0],
        values=np.concatenate(values),
        time=None if any(time is None for time in times) else np.concatenate(times),
        findings=tuple(dict.fromkeys(finding for part in parts for finding in part.findings)),
        labels=tuple(spellings.values()),
    )


def align(channel: Channel, onto: Channel, hold: bool | None = None) -> Channel:
    """Return a channel's values at the sample times of another channel.

    Parameters
    ----------
    channel, onto : Channel
        The channel to move, and the channel that gives the new times. Both need a time base in seconds, unless they
        were sampled together. Missing samples are filled in from their neighbours.
    hold : bool, optional
        If True, each value is held until the next sample. If False, the values are interpolated linearly.
        By default a mode or gear is held, and any other channel is interpolated.

    Returns
    -------
    Channel
        The channel at the sample times of `onto`.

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
        times = new_times = np.arange(len(channel), dtype=float)
    else:
        times, new_times = channel.seconds(purpose), onto.seconds(purpose)
    times, values = times[valid], channel.values[valid]
    held = channel.held if hold is None else hold
    # A mode may be logged only when it changes, so its last value stands to the end.
    margin = 2 * (channel.step or 0)
    beyond = (new_times < times[0] - margin) | ((new_times > times[-1] + margin) & (not held))
    outside = float(np.mean(beyond if together else beyond | channel.in_holes(new_times, margin / 4)))
    if outside > 0.05:
        raise SignalError(
            f"{purpose} is not possible: {channel.name!r} has no samples for {percent(outside)} of that time."
        )
    if held:
        values = values[np.maximum(np.searchsorted(times, new_times, "right") - 1, 0)]
    else:
        values = np.interp(new_times, times, values)
    return replace(channel, values=values, time=onto.time, _holes=onto._holes)
