"""Power spectra, and whether a signal was sampled fast enough to show its peaks (Bai et al. 2017)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from loadspec import draw
from loadspec.base import checks
from loadspec.base.checks import Floats
from loadspec.base.errors import SettingError, SignalError
from loadspec.base.words import number, percent, quantity
from loadspec.conditioning.filters import at_times, butterworth, even_time, evenly_sampled, known_rate
from loadspec.signal.channel import Channel, Finding, Signal, finite_channel
from loadspec.signal.result import Result

_MOST_SEGMENTS = 400
_AT_ONCE = 32  # This many segments are transformed at once, so that they fit into the processor's cache.


@dataclass(frozen=True, eq=False, repr=False)
class PowerSpectrum(Result):
    """The one-sided power spectral density of a signal sampled at `rate`, in the load's unit squared per Hz."""

    frequency: Floats
    density: Floats
    rate: float
    unit: str = ""

    def effective_band(self, share: float = 0.995) -> float:
        """Return the frequency below which this `share` of the power lies (Bai et al. 2017, Eq. 1)."""
        power = np.cumsum(self.density)
        index = np.searchsorted(power, checks.share("share", share) * power[-1])
        return float(self.frequency[min(index, power.size - 1)])

    def _facts(self) -> dict[str, str]:
        return {
            "Peak at": quantity(self.frequency[self.density.argmax()], "Hz", 3),
            "Effective band": quantity(self.effective_band(), "Hz", 3),
            "Sample rate": quantity(self.rate, "Hz"),
        }

    def _columns(self) -> dict[str, Any]:
        return {"frequency": self.frequency, "density": self.density}

    def _draw(self, axes: draw.Axes, **style: Any) -> None:
        axes.plot(self.frequency, self.density, **style)
        unit = f"({self.unit})²/Hz" if self.unit else "1/Hz"
        axes.set(xlabel="Frequency [Hz]", ylabel=draw.label("Power density", unit), yscale="log")


def psd(channel: Signal, segment: int = 4096) -> PowerSpectrum:
    """Return the power spectral density (PSD) of a signal about its mean, by Welch's method.

    The Hann windows overlap by half. In a long record, only about 400 evenly spread windows are used.

    Parameters
    ----------
    channel : Channel or Series
        A history with a time base. Where its sample rate varies, it is interpolated.
    segment : int
        The number of samples in a window. The frequency resolution is the sample rate divided by this number.

    Returns
    -------
    PowerSpectrum
        The one-sided density, in the load's unit squared per Hz. For a steady load that is many windows long, its integral
        is the variance. A single impact counts for more in the middle of a window than at its ends.

    References
    ----------
    Bai et al. (2017), Eq. 1; :doc:`/notebooks/papers/bai2017`

    Examples
    --------
    >>> time = np.arange(4096) / 128
    >>> force = Channel("F", "N", np.sin(2 * np.pi * 8 * time), time)
    >>> spectrum = psd(force, segment=256)
    >>> float(spectrum.frequency[spectrum.density.argmax()])
    8.0
    """
    channel = finite_channel(channel)
    _, values, rate, _ = evenly_sampled(channel, "A spectrum")
    size = min(checks.whole("segment", segment, 8), values.size)
    if size < 8:
        raise SignalError(f"A spectrum needs at least 8 samples of {channel.name!r}.")
    return welch(values, rate, size, channel.unit)


def welch(values: Floats, rate: float, segment: int, unit: str) -> PowerSpectrum:
    """Return the PSD of evenly spaced samples by Welch's method. SciPy's version is not used, because its import is slow."""
    size = min(segment, values.size)
    windows = np.lib.stride_tricks.sliding_window_view(values, size)
    taper = np.hanning(size + 1)[:-1]
    taken = windows[:: max(size // 2, len(windows) // _MOST_SEGMENTS)]
    mean, power = values.mean(), np.zeros(size // 2 + 1)
    for first in range(0, len(taken), _AT_ONCE):
        transform = np.fft.rfft((taken[first : first + _AT_ONCE] - mean) * taper)
        power += np.sum(transform.real**2 + transform.imag**2, axis=0)
    density = power / (len(taken) * rate * np.sum(taper**2))
    density[1 : (size + 1) // 2] *= 2
    return PowerSpectrum(np.fft.rfftfreq(size, 1 / rate).astype(float), density, rate, unit)


def samples_per_period(peak_error: float = 0.01) -> float:
    """Return the samples per period that a sine needs so that no peak is read too low by more than the share `peak_error`.

    >>> round(samples_per_period(0.01), 1)
    22.2
    """
    return math.pi / math.acos(1 - checks.share("peak_error", checks.positive("peak_error", peak_error)))


def check_sample_rate(spectrum: PowerSpectrum, slope: float = 5) -> Finding | None:
    """Return a finding if the sample rate is too low to read peaks within 1%, and otherwise None.

    The finding is a warning if more than a tenth of the damage may be lost.
    """
    band = spectrum.effective_band()
    needed = samples_per_period() * band
    if needed <= spectrum.rate:
        return None
    # A peak falls anywhere between two samples, which on average reads it low by (π f / rate)² / 6.
    peak_loss = (np.pi * spectrum.frequency / spectrum.rate) ** 2 / 6
    lost = 1 - (1 - float(np.average(peak_loss, weights=spectrum.density))) ** slope
    message = (
        f"The load has power up to {quantity(band, 'Hz', 3)}. To measure every peak within 1%, the sample rate must be "
        f"{quantity(needed, 'Hz', 3)}, but it is {number(spectrum.rate)} Hz. So roughly "
        f"{percent(round(lost, 2) or lost)} of the damage may be missed. Sample faster, or try --upsample."
    )
    return Finding("sample-rate", message, "warning" if lost > 0.1 else "note")


def upsample(channel: Channel, rate: float, cutoff: float | None = None) -> Channel:
    """Interpolate the channel to a higher `rate` with cubic Hermite splines.

    If a `cutoff` is given, a low-pass filter is applied before and after. The slopes of the splines are fourth-order
    differences. Monotonic splines would never rise above a sample, so they could not recover a peak.
    """
    from scipy.interpolate import CubicHermiteSpline

    source = channel if cutoff is None else butterworth(channel, cutoff, order=8)
    values, old_rate = source.values, known_rate(source, "Upsampling")
    # The present rate is allowed, so that one setting can bring several recordings to the rate of the fastest.
    if checks.positive("upsample", rate) < old_rate * (1 - 1e-4):
        raise SettingError(
            f"{channel.name!r} is sampled at {old_rate:.4g} Hz already. Upsampling needs a higher rate, not {rate:g} Hz."
        )
    slopes = np.gradient(values)
    slopes[2:-2] = (8 * (values[3:-1] - values[1:-3]) - values[4:] + values[:-4]) / 12
    fine = even_time(channel, rate, "Upsampling")
    spline = CubicHermiteSpline(np.arange(values.size), values, slopes)
    # The curve runs through the samples themselves. Evening out uneven steps first would cut their peaks.
    positions = np.interp(fine, source.seconds("Upsampling"), np.arange(values.size))
    result = at_times(channel, spline(positions), fine)
    return result if cutoff is None else butterworth(result, cutoff, order=8)
