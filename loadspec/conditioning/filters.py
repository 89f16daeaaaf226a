"""Zero-phase filters, detrending, resampling and the hysteresis gate."""

from dataclasses import replace

import numpy as np

from loadspec.base import checks
from loadspec.base.checks import Floats, Ints
from loadspec.base.errors import SettingError, SignalError
from loadspec.counting.turning import hold_between, turning_positions
from loadspec.signal.channel import Channel

MAX_RESAMPLED = 500_000_000
_AROUND = 7  # A late time stamp is made up for within this many steps.
# A steady clock gains or loses at most _LATE samples, plus the share _DRIFT of the samples that pass. The two
# real road trips, which were decoded from CAN logs, reach 4.4 samples in 256, and 15 in 4,096.
_LATE, _DRIFT = 5, 0.03


def _checked_size(channel: Channel, rate: float, purpose: str) -> int:
    """Return the number of samples at `rate` that cover the channel's time. Refuse more than memory can hold."""
    time = channel.seconds(purpose)
    size = int((time[-1] - time[0]) * rate + 1e-6) + 1
    if size > MAX_RESAMPLED:
        raise SignalError(
            f"{purpose} would need {size:,} evenly spaced samples of {channel.name!r}, but the limit is "
            f"{MAX_RESAMPLED:,}. Lower the rate, or split the file at its gaps."
        )
    return size


def even_time(channel: Channel, rate: float, purpose: str) -> Floats:
    """Return equally spaced times at `rate` that cover the channel's time."""
    return channel.seconds(purpose)[0] + np.arange(_checked_size(channel, rate, purpose)) / rate


def known_rate(channel: Channel, purpose: str) -> float:
    """Return the channel's sample rate. Refuse a channel without one, and name the `purpose` in the error."""
    channel.seconds(purpose)
    if channel.rate is None:
        raise SignalError(f"{purpose} needs at least two samples of {channel.name!r} at different times.")
    return channel.rate


def is_even(channel: Channel) -> bool:
    """Return whether every sample lies within a tenth of a time step of an evenly spaced grid."""
    time = channel.seconds("Checking the time steps")
    grid = np.linspace(time[0], time[-1], time.size)
    grid -= time
    return bool(max(grid.max(), -grid.min()) <= 0.1 * (channel.step or 0))


def slots(channel: Channel, purpose: str) -> Ints | None:
    """Return each sample's index on an evenly spaced grid, or None if the sample rate itself varies.

    A clock that only jitters about a steady rate, or drops samples, still fits such a grid.
    """
    rate, time = known_rate(channel, purpose), channel.seconds(purpose)
    if is_even(channel):
        return np.arange(time.size)
    _checked_size(channel, rate, purpose)
    steps = np.diff(time) * rate
    # A late stamp is made up for by the steps around it, and a dropped sample is not.
    excess = np.convolve(steps - 1, np.ones(_AROUND))[_AROUND // 2 :][: steps.size]
    dropped = np.rint(np.minimum(steps - 1, excess)).clip(0)
    places = np.append(0, np.cumsum(1 + dropped))
    ahead = (time - time[0]) * places[-1] / (time[-1] - time[0]) - places
    for window in (w for w in (16, 64, 256, 4096) if w < time.size):
        allowed = _LATE + _DRIFT * (places[window:] - places[:-window])
        if np.any(np.abs(ahead[window:] - ahead[:-window]) > allowed):
            return None
    return places.astype(np.int64)


def evenly_sampled(channel: Channel, purpose: str) -> tuple[Floats, Floats, float, Ints | None]:
    """Return the time, the values and the rate of the channel on equal time steps, and the index of each original sample.

    Interpolation cuts peaks, so the original samples are kept unless the sample rate itself varies. If the original
    samples were replaced by interpolation, the last result is None.
    """
    places, time = slots(channel, purpose), channel.seconds(purpose)
    if places is None:
        grid = even_time(channel, rate := known_rate(channel, purpose), purpose)
        return grid, np.interp(grid, time, channel.values), rate, None
    rate = places[-1] / float(time[-1] - time[0])
    if places[-1] == time.size - 1:
        return time, channel.values, rate, places
    every = np.arange(places[-1] + 1)
    values = np.interp(every, places, channel.values)
    return np.interp(every, places, time), values, rate, places


def butterworth(channel: Channel, cutoff: float, kind: str = "lowpass", order: int = 4) -> Channel:
    """Apply a Butterworth "lowpass" or "highpass" filter forwards and backwards, so that no peak moves in time.

    The gain is one half at `cutoff`, in Hz. A high-pass keeps the mean, because the mean is load too.
    """
    from scipy import signal

    checks.one_of("filter", kind, ("lowpass", "highpass"))
    time, values, rate, places = evenly_sampled(channel, "A filter")
    if checks.positive(kind, cutoff) >= rate / 2:
        raise SettingError(
            f"The {kind} cut-off {cutoff:g} Hz must be below half the sample rate of {channel.name!r}, "
            f"{rate / 2:.4g} Hz."
        )
    sections = signal.butter(order, cutoff, "lowpass", fs=rate, output="sos")
    # Mirroring the ends keeps one noisy end sample from becoming a step.
    padding = min(values.size - 1, int(3 * rate / cutoff))
    slow = signal.sosfiltfilt(sections, values, padtype="even", padlen=padding)
    slow = np.interp(channel.seconds("A filter"), time, slow) if places is None else slow[places]
    # Run both ways, the low-pass and the high-pass add up to the signal exactly.
    return replace(channel, values=slow if kind == "lowpass" else channel.values - slow + slow.mean())


def detrend(channel: Channel, degree: int = 1) -> Channel:
    """Return the channel without its trend, which is the least-squares polynomial of this degree. The mean is kept."""
    degree = checks.whole("detrend", degree, most=20)
    if len(channel) <= degree:
        raise SignalError(f"A trend of degree {degree} needs more than {len(channel)} samples.")
    time = np.arange(len(channel), dtype=float) if channel.time is None else channel.seconds("Detrending")
    line = np.polynomial.Legendre.fit(time, channel.values, degree)(time)
    return replace(channel, values=channel.values - line + line.mean())


def hysteresis_gate(channel: Channel, gate: float) -> Channel:
    """Return the channel without its small cycles, whose range is at most `gate`. The length does not change."""
    return replace(channel, values=hold_between(channel.values, turning_positions(channel, gate)))


def at_times(channel: Channel, values: Floats, time: Floats) -> Channel:
    """Return the channel with new values and times.

    New samples are left out if they fall into a gap left by a selection such as `torque[speed > 100]`.
    """
    if channel._holes is None:
        return replace(channel, values=values, time=time)
    half = (channel.step or 0) / 2  # The end samples of a kept piece stand for this much time beyond it.
    # If new samples fall exactly on both edges of a piece, the small shift keeps only the first.
    kept = ~channel.in_holes(time + 1e-4 * half, half)
    holes = channel._holes + np.array([half, -half])
    return replace(channel, values=values[kept], time=time[kept], _holes=holes)


def resample(channel: Channel, rate: float) -> Channel:
    """Return the channel on equal time steps at `rate`, by cubic splines. If the rate falls, it is low-pass filtered first."""
    from scipy.interpolate import make_interp_spline

    if checks.positive("rate", rate) < 0.99 * known_rate(channel, "Resampling"):
        channel = butterworth(channel, 0.45 * rate, order=8)
    time, values, *_ = evenly_sampled(channel, "Resampling")
    grid = even_time(channel, rate, "Resampling")
    # The spline runs over sample numbers, because it would overshoot between two close time stamps.
    spline = make_interp_spline(np.arange(time.size), values, k=min(3, time.size - 1))
    return at_times(channel, spline(np.interp(grid, time, np.arange(time.size))), grid)
