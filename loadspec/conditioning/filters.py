"""Zero-phase filters, detrending, resampling and the hysteresis gate."""

from dataclasses import replace

import numpy as np

from loadspec import checks
from loadspec.channel import Channel
from loadspec.checks import Floats
from loadspec.counting.turning import hold_between, turning_positions
from loadspec.errors import SettingError, SignalError

MAX_RESAMPLED = 500_000_000


def even_time(channel: Channel, rate: float, purpose: str) -> Floats:
    """Equal steps at `rate` across the channel's time."""
    time = channel.seconds(purpose)
    size = int((time[-1] - time[0]) * rate + 1e-6) + 1
    if size > MAX_RESAMPLED:
        raise SignalError(
            f"{purpose} would need {size:,} equal steps for {channel.name!r}; the limit is "
            f"{MAX_RESAMPLED:,}. Lower the rate, or split the file at its gaps."
        )
    return time[0] + np.arange(size) / rate


def known_rate(channel: Channel, purpose: str) -> float:
    """The channel's sample rate, for a `purpose` that needs one."""
    channel.seconds(purpose)
    if channel.rate is None:
        raise SignalError(f"{purpose} needs at least two samples of {channel.name!r} at different times.")
    return channel.rate


def is_even(channel: Channel) -> bool:
    """Whether every sample lies within a tenth of a step of an even grid."""
    time = channel.seconds("Checking the time steps")
    grid = np.linspace(time[0], time[-1], time.size)
    return bool(np.abs(time - grid).max() <= 0.1 * (channel.step or 0))


def evenly_sampled(channel: Channel, purpose: str) -> tuple[Floats, Floats, float]:
    """Time, values and rate on equal steps; an uneven channel is interpolated at its usual rate."""
    rate, time = known_rate(channel, purpose), channel.seconds(purpose)
    if is_even(channel):
        return time, channel.values, (time.size - 1) / float(time[-1] - time[0])
    grid = even_time(channel, rate, purpose)
    return grid, np.interp(grid, time, channel.values), rate


def butterworth(channel: Channel, cutoff: float, kind: str = "lowpass", order: int = 4) -> Channel:
    """A "lowpass" or "highpass" filter run both ways, so that no peak moves in time.

    The gain is a half at `cutoff` (Hz). A high-pass keeps the mean, which is load too.
    """
    from scipy import signal

    checks.one_of("filter", kind, ("lowpass", "highpass"))
    time, values, rate = evenly_sampled(channel, "A filter")
    if checks.positive(kind, cutoff) >= rate / 2:
        raise SettingError(
            f"The {kind} cut-off {cutoff:g} Hz must be below half the sample rate of {channel.name!r}, "
            f"{rate / 2:.4g} Hz."
        )
    sections = signal.butter(order, cutoff, "lowpass", fs=rate, output="sos")
    # Mirroring the ends keeps one noisy end sample from becoming a step.
    padding = min(values.size - 1, int(3 * rate / cutoff))
    slow = signal.sosfiltfilt(sections, values, padtype="even", padlen=padding)
    if time is not channel.time:
        slow = np.interp(channel.seconds("A filter"), time, slow)
    # Run both ways, the low-pass and the high-pass add up to the signal exactly.
    return replace(channel, values=slow if kind == "lowpass" else channel.values - slow + slow.mean())


def trend(channel: Channel, degree: int = 1) -> Floats:
    """The least-squares polynomial through the channel."""
    degree = checks.whole("detrend", degree, most=20)
    if len(channel) <= degree:
        raise SignalError(f"A trend of degree {degree} needs more than {len(channel)} samples.")
    place = np.arange(len(channel), dtype=float) if channel.time is None else channel.seconds("Detrending")
    return np.polynomial.Legendre.fit(place, channel.values, degree)(place)


def detrend(channel: Channel, degree: int = 1) -> Channel:
    """The channel without its polynomial trend, at the same mean."""
    line = trend(channel, degree)
    return replace(channel, values=channel.values - line + line.mean())


def hysteresis_gate(channel: Channel, gate: float) -> Channel:
    """The channel with reversals up to the range `gate` flattened, at the same length."""
    return replace(channel, values=hold_between(channel.values, turning_positions(channel, gate)))


def resample(channel: Channel, rate: float) -> Channel:
    """The channel on equal steps at `rate`, by cubic splines; low-passed first if the rate falls."""
    from scipy.interpolate import make_interp_spline

    if checks.positive("rate", rate) < 0.99 * known_rate(channel, "Resampling"):
        channel = butterworth(channel, 0.45 * rate, order=8)
    time, values, _ = evenly_sampled(channel, "Resampling")
    grid = even_time(channel, rate, "Resampling")
    spline = make_interp_spline(time, values, k=min(3, time.size - 1))
    return replace(channel, values=spline(np.minimum(grid, time[-1])), time=grid)
