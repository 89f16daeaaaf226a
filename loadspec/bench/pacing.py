"""Turning points as a smooth signal in time, in whole frames, and the ramps from and to zero."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from loadspec.base import checks
from loadspec.base.checks import Floats, Ints
from loadspec.base.errors import SettingError
from loadspec.base.words import number, percent
from loadspec.signal.channel import Channel, Finding

MAX_SAMPLES = 100_000_000
SAMPLES_A_CYCLE = 20  # unless a rate is given
FRAME, SHORT_FRAME = 1024, 256  # samples; the usual frame of RPC III, and its shortest
_STRETCH = 0.005  # of the time, which filling the last frame may add unremarked
_RAMP = 5.0  # seconds at least, so that an operator can watch the load come on
_SHORTER = "Lower the sample rate, or use more repeats of a shorter block."


def check_length(samples: float, remedy: str = _SHORTER) -> None:
    """Refuse a signal too long to hold, before it is made."""
    if samples > MAX_SAMPLES:
        raise SettingError(
            f"The drive signal would have {samples:,.0f} samples; the limit is {MAX_SAMPLES:,}. {remedy}"
        )


def sample_rate(frequency: float, rate: float | None) -> float:
    """The `rate` if it can show cycles of that frequency; without one, the default."""
    frequency = checks.positive("frequency", frequency)
    if rate is None:
        return SAMPLES_A_CYCLE * frequency
    if checks.positive("rate", rate) < 4 * frequency:
        raise SettingError(
            f"At {frequency:g} Hz a drive signal needs at least {4 * frequency:g} samples a second, not {rate:g}."
        )
    return float(rate)


def whole_frames(samples: float) -> tuple[int, int]:
    """The frame that suits a signal, and the samples in the whole frames that hold it.

    >>> whole_frames(400_000), whole_frames(3000)
    ((1024, 400384), (256, 3072))
    """
    for frame in (FRAME, SHORT_FRAME):
        if (filled := math.ceil(samples / frame) * frame) <= (1 + _STRETCH) * samples:
            break
    return frame, filled


def half_cosines(points: Floats, positions: Ints) -> Floats:
    """A smooth signal that has each of `points` at its sample in `positions`, and no other turning point."""
    values = np.empty(positions[-1] + 1)
    for first in range(0, points.size - 1, 2**14):
        p, at = points[first : first + 2**14 + 1], positions[first : first + 2**14 + 1]
        half = np.repeat(np.arange(p.size - 1), np.diff(at))
        phase = (np.arange(at[0], at[-1]) - at[half]) / np.diff(at)[half]
        values[at[0] : at[-1]] = p[half] + np.diff(p)[half] * np.sin(np.pi / 2 * phase) ** 2
    values[-1] = points[-1]
    return values


def _sampled(points: Channel, places: Floats, rate: float) -> Channel:
    check_length(places[-1])
    # Rounding each place, not each step, keeps the frequency exact over the whole signal.
    values = half_cosines(points.values, np.floor(places + 0.5).astype(np.int64))
    return replace(points, values=values, time=np.arange(values.size) / rate)


def at_frequency(points: Channel, frequency: float, rate: float | None) -> Channel:
    """Half a period from each turning point to the next."""
    rate = sample_rate(frequency, rate)
    return _sampled(points, np.arange(len(points), dtype=float) * (rate / frequency / 2), rate)


def in_frames(
    points: Channel, seconds: Floats, frequency: float, rate: float | None, max_rate: float | None
) -> tuple[Channel, int]:
    """A block that fills whole frames, and its frame. It takes `seconds` from each turning point to the next.

    No stretch is steeper than `max_rate`. The last frame is filled by slowing the whole block a little.
    """
    keeps_rate, rate = rate is not None or max_rate is not None, sample_rate(frequency, rate)
    widths = seconds * rate
    if max_rate is not None:
        widths = np.maximum(
            widths, np.ceil(np.pi / 2 * np.abs(np.diff(points.values)) / max_rate * rate - 1e-9)
        )
    places = np.append(0, np.cumsum(widths))
    check_length(places[-1])
    frame, samples = whole_frames(places[-1] + 1)
    stretch = samples / places[-1] - 1
    if stretch > _STRETCH and keeps_rate:
        message = f"To fill whole frames at {number(rate)} samples a second, the drive signal takes {percent(stretch)} longer."
        points = points.noting(Finding("frames", message))
    elif stretch > _STRETCH:
        rate *= 1 + stretch
    return _sampled(points, places * ((samples - 1) / places[-1]), rate), frame


def ramps(signals: Sequence[Channel], frame: int) -> tuple[list[Channel], list[Channel]]:
    """From zero to the signals' first loads, and from their last to zero: in whole frames, and none steeper than its signal."""
    rate = signals[0].rate
    assert rate
    least = _RAMP * rate
    for signal in signals:
        if steepest := float(np.abs(np.diff(signal.values)).max()):
            least = max(least, np.pi / 2 * float(np.abs(signal.values[[0, -1]]).max()) / steepest + 1)
    places = np.array([0.0, math.ceil(least / frame) * frame - 1])

    def ramp(signal: Channel, start: float, end: float) -> Channel:
        return _sampled(Channel(signal.name, signal.unit, np.array([start, end])), places, rate)

    return [ramp(own, 0, own.values[0]) for own in signals], [ramp(own, own.values[-1], 0) for own in signals]
