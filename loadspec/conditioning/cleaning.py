"""Clean a channel, and report how much each step has changed the damage."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from loadspec.base import checks
from loadspec.base.checks import Flags
from loadspec.base.errors import SignalError
from loadspec.base.words import counted, number, percent, quantity
from loadspec.conditioning import processing, spikes
from loadspec.conditioning.accounting import account, held_to_record, place
from loadspec.conditioning.evidence import Judge
from loadspec.counting.rainflow import rainflow
from loadspec.fatigue.damage import damage_ratio
from loadspec.signal.channel import Channel, Finding, Signal, as_channel

DOUBTFUL = 0.1  # Outlying samples that carry more than this share of the damage give a warning.


def clean(
    signal: Signal,
    *,
    despike: bool = True,
    invalid: Sequence[float] = (),
    sigma: float | None = None,
    hampel: float | None = None,
    detrend: int | None = None,
    highpass: float | None = None,
    lowpass: float | None = None,
    upsample: float | None = None,
    gate: float | None = None,
    slope: float = 5,
) -> Channel:
    """Remove the samples that cannot be real load, and then apply any options in the order in which they are listed.

    A removed sample is replaced from its neighbours, so that it adds no cycle. By default only NaN, infinity, isolated
    spikes and invalid-value markers are removed. A marker is a code that a logger writes for "no value", such as -9999.

    Parameters
    ----------
    signal : Channel, Series or array_like
        The history as it was read.
    despike : bool
        If False, the markers and spikes that loadspec would find by itself are kept.
    invalid : list of float
        Values that the logger writes for "no value".
    sigma : float, optional
        Also replace samples that lie more than this many standard deviations from the mean. This deletes real peaks.
    hampel : float, optional
        Also replace samples that lie more than this many local deviations from a running median (Hampel's rule).
        This deletes sharp real peaks too.
    detrend : int, optional
        The degree of a polynomial trend to remove. The mean is kept.
    highpass, lowpass : float, optional
        The cut-off frequencies of a high-pass and a low-pass filter, in Hz.
    upsample : float, optional
        Interpolate to this rate in Hz, to recover peaks between the samples.
    gate : float, optional
        Flatten reversals up to this share of the whole range.
    slope : float
        The S-N slope at which changes of the damage are reported.

    Returns
    -------
    Channel
        The cleaned channel. It has the same length and time base unless it was upsampled. Its `findings` say how much
        each step changed the damage.

    References
    ----------
    :doc:`/book/manual/cleaning`

    Examples
    --------
    >>> load = np.sin(np.arange(1000) / 5)
    >>> load[400] = 80
    >>> cleaned = clean(load)
    >>> round(cleaned.values.max().item(), 2), cleaned.findings[0].kind
    (1.0, 'spikes')
    """
    slope = checks.positive("slope", slope)
    channel = mend(as_channel(signal), despike, invalid, slope)
    if sigma is not None:
        far = spikes.beyond_sigma(channel.values, checks.positive("sigma", sigma))
        channel = _bridge(channel, far, "sigma", f"beyond {sigma:g} standard deviations", slope)
    if hampel is not None:
        far = spikes.local_outliers(channel.values, checks.positive("hampel", hampel))
        channel = _bridge(channel, far, "hampel", f"beyond {hampel:g} local deviations", slope)
    measured = channel
    if detrend is not None:
        channel = processing.detrend(channel, detrend, slope)
    if highpass is not None:
        channel = processing.highpass(channel, highpass, slope=slope)
    if lowpass is not None:
        channel = processing.lowpass(channel, lowpass, slope=slope)
    if upsample is not None:
        channel = processing.upsample(channel, upsample, slope)
    if gate is not None and checks.share("gate", gate) > 0:
        channel = processing.hysteresis_gate(channel, gate * float(np.ptp(channel.values)), slope)
    return held_to_record(measured, channel)


def mend(
    channel: Channel, despike: bool, invalid: Sequence[float], slope: float | None, judge: Judge | None = None
) -> Channel:
    """Return the channel with its missing and `invalid` samples replaced from their neighbours. This is the default cleaning.

    With `despike`, spikes and markers (values that a logger writes for "no value") are replaced too. For a channel that is
    not a load, give None as the `slope`, and no damage is reported. For one chunk of a longer record, give a `judge`, which
    finds spikes and markers from the whole record.
    """
    channel = _bridge_missing(channel, checks.finite_vector("invalid", np.atleast_1d(invalid)), slope)
    return _despike(channel, slope, judge or spikes) if despike else channel


def _describe(channel: Channel, which: Flags) -> str:
    at = np.flatnonzero(which)
    low, high = channel.values[at].min(), channel.values[at].max()
    reading = quantity(high, channel.unit)
    if low != high:
        reading = f"{number(low)} to {reading}"
    return f"reading {reading}, {'first ' * (at.size > 1)}at {place(channel, int(at[0]))}"


def _bridge(channel: Channel, false: Flags, kind: str, reason: str, slope: float | None) -> Channel:
    """Replace the samples marked in `false` by interpolation, and add a finding that gives the `reason` and the effect."""
    count = int(np.count_nonzero(false))
    if not count:
        return channel
    if count == len(channel):
        raise SignalError(f"Every sample of {channel.name!r} is {reason}, so nothing is left to count.")
    action = f"Replaced {counted(count, 'sample')} {reason} ({_describe(channel, false)}) by interpolation."
    if count > 0.01 * len(channel):
        action += f" That is {percent(count / len(channel))} of the record, in which no load is counted."
    bridged = replace(channel, values=spikes.bridge(channel.values, false))
    return account(channel, bridged, kind, action, slope, count)


def _bridge_missing(channel: Channel, invalid: Any, slope: float | None) -> Channel:
    """Replace the samples that are NaN, infinite or one of the user's `invalid` values, and report them."""
    if len(channel) and not invalid.size and checks.all_finite(channel.values):
        return channel
    missing = ~np.isfinite(channel.values)
    count = int(missing.sum())
    if count == len(channel):
        raise SignalError(
            f"Channel {channel.name!r} has no valid sample: every cell is empty, NaN or an uncomputed formula."
        )
    # A marker may have been stored in single precision.
    with np.errstate(over="ignore"):
        declared = np.isin(channel.values, np.append(invalid, invalid.astype(np.float32))) & ~missing
    if count:
        infinite = int(np.isinf(channel.values).sum())
        message = (
            f"Filled in {counted(count, 'sample')} with no value ({percent(count / len(channel))} of the record) from the "
            f"neighbouring samples, first at {place(channel, int(missing.argmax()))}. The load there is unknown"
        )
        if infinite:
            message += f". The value was infinity in {counted(infinite, 'sample')}, which may mean that the sensor was overloaded"
        serious = infinite or count > 0.001 * len(channel)
        finding = Finding("missing", message + ".", "warning" if serious else "note", count)
        # A neighbour's value is held, because a straight line would hide a marker beside the missing samples.
        last_valid = np.maximum.accumulate(np.where(missing, missing.argmin(), np.arange(missing.size)))
        channel = replace(channel, values=channel.values[last_valid]).noting(finding)
        declared = declared[last_valid]
    return _bridge(channel, declared, "invalid", "declared invalid", slope)


def _despike(channel: Channel, slope: float | None, judge: Any) -> Channel:
    """Replace spikes and codes for "no value", such as -9999. Warn about outliers that were kept because they may be real."""
    if judge is spikes and spikes.is_sound(channel.values):
        return channel
    markers = judge.find_markers(channel.values)
    channel = _bridge(channel, markers, "markers", "holding an invalid-value marker", slope)
    false, doubtful = judge.find_spikes(channel.values)
    channel = _bridge(channel, false, "spikes", "in isolated spikes", slope)
    doubtful |= spikes.find_outlying(channel.values) | spikes.find_plateaus(channel.values)
    if not doubtful.any():
        return channel
    count = int(doubtful.sum())
    if slope is None:
        if np.ptp(channel.values) < 3 * np.ptp(channel.values[~doubtful]) or count > 0.01 * len(channel):
            return channel
        message = (
            f"Kept {counted(count, 'sample')} far outside all the others "
            f"({_describe(channel, doubtful)}). Plot the record to see whether the values are real."
        )
        return channel.noting(Finding("doubtful-spikes", message, "warning", count))
    without = rainflow(spikes.bridge(channel.values, doubtful), "repeat")
    their_share = 1 - damage_ratio(without, rainflow(channel, "repeat"), slope)
    if their_share <= DOUBTFUL:
        return channel
    message = (
        f"Kept {counted(count, 'outlying sample')} that may be real load ({_describe(channel, doubtful)}). "
        f"{'This sample causes' if count == 1 else 'These samples cause'} {percent(their_share)} of the record's damage. "
        "Plot the record, and remove any false samples with --invalid or --sigma."
    )
    return channel.noting(Finding("doubtful-spikes", message, "warning", count))
