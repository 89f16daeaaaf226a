"""Findings about a channel. Nothing here changes the data."""

from collections.abc import Iterator
from typing import Any

import numba
import numpy as np

from loadspec.channel import Channel, Finding
from loadspec.checks import Floats, Ints
from loadspec.conditioning.cleaning import place
from loadspec.conditioning.spectra import check_sample_rate, psd
from loadspec.conditioning.spikes import largest_step
from loadspec.conditioning.stationarity import Stretches, stretch_statistics
from loadspec.counting.turning import piled_up
from loadspec.words import counted, duration, number, percent, quantity

Limits = tuple[float | None, float | None]
GAP_STEPS = 10  # a step this many times the usual one is a gap


def inspect(
    channel: Channel, slope: float = 5, limits: Limits = (None, None), stretches: Stretches | None = None
) -> tuple[Finding, ...]:
    """Gaps, uneven steps, a dead channel, clipping, drift, non-stationarity and too low a sample rate.

    Clean the channel first: a single marker would hide everything else. A signal that is flat
    at one of the physical `limits` is not called clipped.

    >>> [finding.kind for finding in inspect(Channel("F", "N", np.zeros(100)))]
    ['dead']
    """
    found = list(timing(channel))
    if is_dead(channel):
        valid = channel.values[np.isfinite(channel.values)]
        state = (
            f"reads {quantity(valid[0], channel.unit)} throughout" if valid.size else "has no valid sample"
        )
        return (*found, Finding("dead", f"The channel is dead: it {state}.", "warning"))
    if not channel.held:
        found += distortion(channel, limits)
        found += steadiness(
            stretches or stretch_statistics(channel, slope=slope), float(np.ptp(channel.values)), channel.unit
        )
        found += sampling(channel, slope)
    return tuple(found)


def is_dead(channel: Channel) -> bool:
    """Whether the channel never changes."""
    for values in (channel.values[:1000], channel.values):
        valid = values[np.isfinite(values)]
        if valid.size and valid.min() < valid.max():
            return False
    return True


def _odd_steps(channel: Channel) -> tuple[Ints, Floats]:
    """Where the time step is a fifth off the usual one, and those steps."""
    at = _off_beat(channel.time, channel.step)
    time = np.asarray(channel.time)
    return at, time[at + 1] - time[at]


@numba.njit(cache=True, nogil=True)
def _off_beat(time: Any, step: Any) -> Ints:
    at, found = np.empty(time.size, np.int64), 0
    for i in range(time.size - 1):
        at[found] = i
        found += abs(time[i + 1] - time[i] - step) > 0.2 * step
    return at[:found]


def measured_seconds(channel: Channel) -> float | None:
    """The time in which something was measured. A gap, or a clock that restarts, counts as one step."""
    if channel.time is None or channel.step is None:
        return None
    steps = _odd_steps(channel)[1]
    return float(
        channel.time[-1]
        - channel.time[0]
        - (steps[(steps > GAP_STEPS * channel.step) | (steps < 0)] - channel.step).sum()
    )


def timing(channel: Channel) -> Iterator[Finding]:
    """Time that steps back, gaps and uneven steps."""
    step = channel.step
    if channel.time is None or step is None:
        return
    at, steps = _odd_steps(channel)
    back = at[steps < 0]
    if back.size:
        message = (
            f"Time steps back {counted(back.size, 'time')}, first after {place(channel, int(back[0]))}. "
            "The samples are counted in the order of the file."
        )
        yield Finding("time-order", message, "warning", back.size)
    gaps = steps > GAP_STEPS * step
    if gaps.any():
        lost = float((steps[gaps] - step).sum()) / (channel.duration or 1.0)
        message = (
            f"The record has {counted(int(gaps.sum()), 'gap')}, {percent(lost)} of its time; the longest "
            f"lasts {duration(steps.max())} from {place(channel, int(at[steps.argmax()]))}. "
            "Loads in a gap are not counted."
        )
        yield Finding("gaps", message, "warning" if lost > 0.01 else "note", int(gaps.sum()))
    uneven = int(np.count_nonzero(~gaps))
    if uneven > 0.001 * len(channel):
        message = (
            f"The time steps are uneven: {percent(uneven / len(channel))} differ from the usual "
            f"{duration(step)} by more than a fifth. Counting needs only the order of the samples."
        )
        yield Finding("uneven-steps", message, "note", uneven)


def distortion(channel: Channel, limits: Limits) -> Iterator[Finding]:
    """Clipping, and integers that overflowed."""
    yield from _clipping(channel, limits)
    yield from _wrapping(channel)


def _clipping(channel: Channel, limits: Limits) -> Iterator[Finding]:
    values = channel.values
    for side, sign, limit in (("top", 1.0, limits[1]), ("bottom", -1.0, limits[0])):
        at = piled_up(values, sign)
        if at.size and (limit is None or sign * values[at[0]] < sign * limit):
            message = (
                f"The signal is flat at the {side}, at {quantity(values[at[0]] + 0.0, channel.unit)}, for "
                f"{counted(at.size, 'sample')}. If the sensor clipped, the true peaks and damage are larger; "
                "if the load cannot go further, give it as a limit (--limits)."
            )
            yield Finding("clipping", message, "warning", at.size)


def _wrapping(channel: Channel) -> Iterator[Finding]:
    """Jumps from one end of the range to the other, in a signal that is seldom at either."""
    values, span = channel.values, float(np.ptp(channel.values))
    if largest_step(values) <= 0.9 * span:
        return
    steps = np.abs(np.diff(values))
    jumps = np.flatnonzero(steps > 0.9 * span)
    if (
        jumps.size >= 2
        and np.count_nonzero(steps > 0.3 * span) == jumps.size
        and len(channel) > 20 * jumps.size
        and np.mean(np.abs(values - values.min() - span / 2) < 0.4 * span) > 0.5
    ):
        message = (
            f"The signal jumps across its whole range {counted(jumps.size, 'time')}, first at "
            f"{place(channel, int(jumps[0]))}. If an integer overflowed, the true load was larger and these cycles are false."
        )
        yield Finding("wrap-around", message, "warning", jumps.size)


def steadiness(stretches: Stretches, span: float, unit: str) -> Iterator[Finding]:
    """Drift and non-stationarity, in a signal whose range is `span`."""
    if stretches.samples.sum() < 500:
        return
    means: Floats = stretches.mean
    order = np.arange(means.size)
    rise = float(np.polyfit(order, means, 1)[0]) * means.size
    steady = np.ptp(means) > 0 and abs(np.corrcoef(order, means)[0, 1]) > 0.85
    if steady and abs(rise) > 0.5 * np.median(stretches.deviation):
        message = (
            f"The mean drifts by {quantity(rise, unit, 3)} over the record "
            f"({percent(abs(rise) / span)} of its range). "
            "If the sensor drifted and the load did not, use --detrend 1."
        )
        yield Finding("drift", message, "warning")
    calm, rough = np.quantile(stretches.deviation, [0.15, 0.85])
    worst = float(stretches.damage_share.max())
    if rough > 1.5 * calm or worst > 0.5:
        contrast = (
            f"rough stretches vary {number(rough / calm, 2)} times as much as calm ones, and "
            if 0 < 1.2 * calm < rough
            else ""
        )
        message = (
            f"The load is not stationary: {contrast}the worst tenth of the record does {percent(worst)} of the "
            "damage. Another recording may give quite another result."
        )
        yield Finding("non-stationary", message, "warning")


def sampling(channel: Channel, slope: float) -> Iterator[Finding]:
    """Too low a sample rate."""
    if len(channel) < 256 or channel.step is None:
        return
    # Gaps and jitter are reported by themselves, so here the samples count as evenly spaced.
    values = channel.values[: 2**21]
    even = Channel(channel.name, channel.unit, values, channel.step * np.arange(values.size, dtype=float))
    if np.ptp(values) and (finding := check_sample_rate(psd(even, 1024), slope)):
        yield finding
