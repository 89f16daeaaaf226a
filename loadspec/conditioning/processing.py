"""The filters as a user calls them. Each adds a finding that says how much it changed the damage."""

from collections.abc import Iterator

from loadspec.base import checks
from loadspec.base.words import counted, duration, quantity
from loadspec.conditioning import filters, spectra
from loadspec.conditioning.accounting import account
from loadspec.conditioning.inspection import Timing
from loadspec.signal.channel import Channel, Finding, Signal, finite_channel


def lowpass(signal: Signal, cutoff: float, order: int = 4, slope: float = 5) -> Channel:
    """Remove the frequencies above a cut-off, for example to suppress noise.

    Parameters
    ----------
    signal : Channel, Series or array_like
        A history with a time base and no missing sample.
    cutoff : float
        The cut-off frequency in Hz, at which the gain is one half. It must be below half the sample rate.
    order : int
        The order of the Butterworth filter. The filter runs forwards and backwards, so that no peak moves in time.
    slope : float
        The S-N slope at which the change of damage is reported.

    Returns
    -------
    Channel
        The filtered channel, at the same sample times.

    References
    ----------
    :doc:`/book/manual/cleaning`

    Examples
    --------
    >>> import numpy as np
    >>> time = np.arange(2000) / 100
    >>> slow, fast = np.sin(2 * np.pi * time), np.sin(50 * np.pi * time)
    >>> force = Channel("F", "N", slow + 0.5 * fast, time)
    >>> round(float(lowpass(force, 10).between(5, 15).max()), 2)
    1.0
    """
    return _filtered(signal, "lowpass", cutoff, order, slope)


def highpass(signal: Signal, cutoff: float, order: int = 4, slope: float = 5) -> Channel:
    """Remove the frequencies below a cut-off, for example to suppress drift. The mean is kept, because it is load too.

    Parameters
    ----------
    signal : Channel, Series or array_like
        A history with a time base and no missing sample.
    cutoff : float
        The cut-off frequency in Hz, at which the gain is one half. It must be below half the sample rate.
    order : int
        The order of the Butterworth filter. The filter runs forwards and backwards, so that no peak moves in time.
    slope : float
        The S-N slope at which the change of damage is reported.

    Returns
    -------
    Channel
        The filtered channel, at the same sample times.

    References
    ----------
    :doc:`/book/manual/cleaning`

    Examples
    --------
    >>> import numpy as np
    >>> time = np.arange(2000) / 100
    >>> slow, fast = np.sin(2 * np.pi * time), np.sin(50 * np.pi * time)
    >>> force = Channel("F", "N", slow + 0.5 * fast, time)
    >>> round(float(highpass(force, 10).between(5, 15).max()), 2)
    0.5
    """
    return _filtered(signal, "highpass", cutoff, order, slope)


def _filtered(signal: Signal, kind: str, cutoff: float, order: int, slope: float) -> Channel:
    channel, slope = finite_channel(signal), checks.positive("slope", slope)
    filtered = filters.butterworth(channel, cutoff, kind, checks.whole("order", order, most=20))
    action = f"Applied a {kind} filter at {cutoff:g} Hz.{_interpolation_note(channel)}"
    return account(channel, filtered, kind, action, slope)


def detrend(signal: Signal, degree: int = 1, slope: float = 5) -> Channel:
    """Remove a polynomial trend, keeping the mean.

    Parameters
    ----------
    signal : Channel, Series or array_like
        A history without missing samples.
    degree : int
        The degree of the least-squares polynomial. Degree 1 is a straight line.
    slope : float
        The S-N slope at which the change of damage is reported.

    Returns
    -------
    Channel
        The channel without its trend, at the same sample times.

    References
    ----------
    Yang et al. (2023); :doc:`/book/manual/cleaning`

    Examples
    --------
    >>> detrend([1, 2, 3]).values.round(9).tolist()
    [2.0, 2.0, 2.0]
    """
    channel, slope = finite_channel(signal), checks.positive("slope", slope)
    action = f"Removed a trend of degree {degree}, keeping the mean."
    return account(channel, filters.detrend(channel, degree), "detrend", action, slope)


def resample(signal: Signal, rate: float, slope: float = 5) -> Channel:
    """Resample a history to equal time steps with cubic splines. If the rate falls, it is low-pass filtered first.

    Parameters
    ----------
    signal : Channel, Series or array_like
        A history with a time base and no missing sample.
    rate : float
        The new sample rate, in Hz.
    slope : float
        The S-N slope at which the change of damage is reported.

    Returns
    -------
    Channel
        The channel at the new sample rate.

    References
    ----------
    :doc:`/book/manual/cleaning`

    Examples
    --------
    >>> import numpy as np
    >>> time = np.arange(200) / 10
    >>> force = Channel("F", "N", np.sin(2 * np.pi * time), time)
    >>> round(resample(force, 5).rate)
    5
    """
    channel, slope = finite_channel(signal), checks.positive("slope", slope)
    resampled = filters.resample(channel, rate).noting(*_filled_gaps(channel))
    action = f"Resampled to {rate:g} Hz.{_interpolation_note(channel)}"
    return account(channel, resampled, "resample", action, slope)


def _interpolation_note(channel: Channel) -> str:
    if filters.slots(channel, "A filter") is not None:
        return ""
    return " The sample rate varies, so the signal was first interpolated to equal steps, which cuts sharp peaks too."


def _filled_gaps(channel: Channel) -> Iterator[Finding]:
    # Resampling does not fill the stretches that a mask has removed.
    timing = Timing.of(channel) if channel._holes is None else None
    if timing and timing.lost > 0.01 * timing.seconds:
        message = f"Resampling filled {duration(timing.lost)} in {counted(timing.gaps, 'gap')} with loads never measured."
        yield Finding("filled-gaps", message, "warning", timing.gaps)


def upsample(signal: Signal, rate: float, slope: float = 5) -> Channel:
    """Interpolate to a higher rate, to recover the peaks that lie between the samples.

    Parameters
    ----------
    signal : Channel, Series or array_like
        A history with a time base and no missing sample.
    rate : float
        The new sample rate, in Hz.
    slope : float
        The S-N slope at which the change of damage is reported.

    Returns
    -------
    Channel
        The channel at the new sample rate.

    References
    ----------
    Bai et al. (2017); :doc:`/book/manual/cleaning`

    Examples
    --------
    >>> import numpy as np
    >>> time = np.arange(200) / 10
    >>> force = Channel("F", "N", np.sin(2 * np.pi * time), time)
    >>> round(float(force.max()), 2), round(float(upsample(force, 200).max()), 2)
    (0.95, 1.0)
    """
    channel, slope = finite_channel(signal), checks.positive("slope", slope)
    upsampled = spectra.upsample(channel, rate)
    return account(channel, upsampled, "upsample", f"Interpolated to {rate:g} Hz.", slope)


def hysteresis_gate(signal: Signal, gate: float, slope: float = 5) -> Channel:
    """Remove the small cycles from a load history, by holding the load constant during each of them.

    Parameters
    ----------
    signal : Channel, Series or array_like
        A history without missing samples.
    gate : float
        The largest range, peak to valley, that is flattened, in the load's unit.
    slope : float
        The S-N slope at which the change of damage is reported.

    Returns
    -------
    Channel
        The channel without its small reversals, at the same sample times.

    References
    ----------
    Ma et al. (2022); :doc:`/book/manual/cleaning`

    Examples
    --------
    >>> hysteresis_gate([0, 3, 2.5, 4, 0], gate=1).values.tolist()
    [0.0, 3.0, 3.0, 4.0, 0.0]
    """
    channel, slope = finite_channel(signal), checks.positive("slope", slope)
    gated = filters.hysteresis_gate(channel, gate)
    action = f"Removed the small cycles, up to a range of {quantity(gate, channel.unit)}."
    return account(channel, gated, "gate", action, slope)
