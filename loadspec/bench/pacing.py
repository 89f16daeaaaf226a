"""Turn a sequence of peaks and valleys into a smooth, evenly sampled signal, and add ramps from and to zero load."""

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
SAMPLES_PER_CYCLE = 20  # This applies if no sample rate is given.
FRAME, SHORT_FRAME = 1024, 256  # These are the samples in the usual and in the shortest frame of RPC III.
STRETCH = 0.005  # Filling the last frame may add this share of the time without a note.
RAMP_SECONDS = 5.0  # A ramp takes at least this long, so that an operator can watch the load rise.
_SHORTER = "Lower the sample rate, or use more repeats of a shorter block."


def check_length(samples: float, remedy: str = _SHORTER) -> None:
    """Refuse a drive signal with too many samples to hold in memory, before it is made."""
    if samples > MAX_SAMPLES:
        raise SettingError(
            f"The drive signal would have {samples:,.0f} samples; the limit is {MAX_SAMPLES:,}. {remedy}"
        )


def sample_rate(frequency: float, rate: float | None) -> float:
    """Return the sample rate for cycles of this frequency. Refuse a given `rate` of under four samples per cycle."""
    frequency = checks.positive("frequency", frequency)
    if rate is None:
        return SAMPLES_PER_CYCLE * frequency
    if checks.positive("rate", rate) < 4 * frequency:
        raise SettingError(
            f"At {frequency:g} Hz a drive signal needs at least {4 * frequency:g} samples a second, not {rate:g}."
        )
    return float(rate)


def whole_frames(samples: float) -> tuple[int, int]:
    """Return the samples per frame (the storage unit of an RPC III file) for a signal, and its length in whole frames.

    >>> whole_frames(400_000), whole_frames(3000)
    ((1024, 400384), (256, 3072))
    """
    for frame in (FRAME, SHORT_FRAME):
        if (filled := math.ceil(samples / frame) * frame) <= (1 + STRETCH) * samples:
            break
    return frame, filled


def half_cosines(points: Floats, positions: Ints) -> Floats:
    """Return a smooth signal that passes through each turning point at its sample in `positions`.

    Half cosines join the `points`, so the signal has no other turning point.
    """
    values = np.empty(positions[-1] + 1)
    for first in range(0, points.size - 1, 2**14):
        loads, samples = points[first : first + 2**14 + 1], positions[first : first + 2**14 + 1]
        half = np.repeat(np.arange(loads.size - 1), np.diff(samples))
        phase = (np.arange(samples[0], samples[-1]) - samples[half]) / np.diff(samples)[half]
        values[samples[0] : samples[-1]] = loads[half] + np.diff(loads)[half] * np.sin(np.pi / 2 * phase) ** 2
    values[-1] = points[-1]
    return values


def _sampled(points: Channel, places: Floats, rate: float) -> Channel:
    """Return the smooth signal through the turning points. `places` are their positions, in fractions of samples."""
    check_length(places[-1])
    # Rounding each position, and not each interval, keeps the frequency exact over the whole signal.
    values = half_cosines(points.values, np.floor(places + 0.5).astype(np.int64))
    return replace(points, values=values, time=np.arange(values.size) / rate)


def at_frequency(points: Channel, frequency: float, rate: float | None) -> Channel:
    """Return a signal that takes half a period from each turning point to the next."""
    rate = sample_rate(frequency, rate)
    return _sampled(points, np.arange(len(points), dtype=float) * (rate / frequency / 2), rate)


def in_frames(
    points: Channel, seconds: Floats, frequency: float, rate: float | None, max_rate: float | None
) -> tuple[Channel, int]:
    """Return the signal of one block, filling whole frames of an RPC III file, and the number of samples in a frame.

    `seconds` holds the time from each turning point to the next. A half cycle takes longer if it would otherwise be
    steeper than `max_rate`. To fill the last frame, the whole block is slowed down a little. If that would add over
    0.5% to its time, and neither `rate` nor `max_rate` is given, the sample rate is raised instead.
    """
    keeps_rate, rate = rate is not None or max_rate is not None, sample_rate(frequency, rate)
    widths = seconds * rate
    if max_rate is not None:
        least = np.ceil(np.pi / 2 * np.abs(np.diff(points.values)) / max_rate * rate - 1e-9)
        widths = np.maximum(widths, least)
    places = np.append(0, np.cumsum(widths))
    check_length(places[-1])
    frame, samples = whole_frames(places[-1] + 1)
    stretch = samples / places[-1] - 1
    if stretch > STRETCH and keeps_rate:
        message = (
            f"The drive signal is slowed down so that it fills whole frames of an RPC III file at {number(rate)} samples "
            f"a second. It takes {percent(stretch)} longer."
        )
        points = points.noting(Finding("frames", message))
    elif stretch > STRETCH:
        rate *= 1 + stretch
    return _sampled(points, places * ((samples - 1) / places[-1]), rate), frame


def ramps(signals: Sequence[Channel], frame: int) -> tuple[list[Channel], list[Channel]]:
    """Return the ramps from zero to the first load of each signal, and the ramps from its last load back to zero.

    All ramps have the same length and fill whole frames. No ramp is steeper than its signal.
    """
    rate = signals[0].rate
    assert rate
    least = RAMP_SECONDS * rate
    for signal in signals:
        if steepest := float(np.abs(np.diff(signal.values)).max()):
            least = max(least, np.pi / 2 * float(np.abs(signal.values[[0, -1]]).max()) / steepest + 1)
    places = np.array([0.0, math.ceil(least / frame) * frame - 1])

    def ramp(signal: Channel, start: float, end: float) -> Channel:
        return _sampled(Channel(signal.name, signal.unit, np.array([start, end])), places, rate)

    lead_ins = [ramp(signal, 0, signal.values[0]) for signal in signals]
    return lead_ins, [ramp(signal, signal.values[-1], 0) for signal in signals]
