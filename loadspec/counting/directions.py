"""Several channels as one load vector: their common time base, their scale factors, and the directions to count.

A direction is a set of weights for a sum of the channels, such as 0.71 Fx - 0.71 Fz.
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from loadspec.base import checks
from loadspec.base.checks import Floats
from loadspec.base.errors import SettingError, SignalError, suggest
from loadspec.base.words import listing, number, percent, quantity
from loadspec.counting.rainflow import rainflow
from loadspec.signal.alignment import align, in_gaps, same_clock
from loadspec.signal.channel import Channel, Finding, finite_channel

# The pairs of 64 channels give 4,096 directions, and each direction needs a count of the whole record.
MOST_CHANNELS = 64
_MIXTURES = 60  # More than three channels get this many extra directions, because pairs alone say too little.
_CACHED = 2**15  # So many samples are summed at a time, because they fit into the processor's cache.
_OVERLAP = 0.95  # All channels must cover this share of the longest channel's time.


def half_sphere(channels: int) -> Floats:
    """Return the directions to count for this number of channels, as rows of unit vectors.

    Opposite directions do the same damage, so only one of each pair is included. The first rows are the single channels.

    - Two channels get steps of 5°.
    - Three channels get steps of 15° in the plane of each pair. Between the planes they get every combination of the
      weights ±1 and ±2.
    - More channels get the sum and the difference of each pair, and 60 evenly spread mixtures of all channels.

    >>> [len(half_sphere(n)) for n in (1, 2, 3, 6)]
    [1, 36, 61, 96]
    """
    step = {2: 5, 3: 15}.get(channels, 45)
    angles = np.radians([angle for angle in range(step, 180, step) if angle != 90])
    directions = list(np.eye(channels))
    for one, other in itertools.combinations(np.eye(channels), 2):
        directions += [np.cos(angle) * one + np.sin(angle) * other for angle in angles]
    if channels == 3:
        between = itertools.product((1, 2), (1, -1, 2, -2), (1, -1, 2, -2))
        directions += [np.array(mix) / np.linalg.norm(mix) for mix in between if 1 in np.abs(mix)]
    if channels > 3:
        directions += list(_mixtures(channels))
    return np.array(directions) + 0.0


def _mixtures(channels: int) -> Floats:
    """Return directions that are spread without a pattern, yet are the same in every run.

    They are a Kronecker sequence, transformed to a normal distribution and scaled to unit length.
    """
    from scipy.special import ndtri

    primes = [n for n in range(2, 320) if all(n % divisor for divisor in range(2, n))][:channels]
    points = ndtri(np.outer(np.arange(1, _MIXTURES + 1), np.sqrt(primes)) % 1).round(2)
    return points / np.linalg.norm(points, axis=1)[:, None]


def at_random(random: np.random.Generator, count: int, channels: int) -> Floats:
    """Return `count` directions that are drawn evenly from all directions, as rows of unit vectors."""
    points = random.normal(size=(count, channels))
    return points / np.linalg.norm(points, axis=1)[:, None]


def likely_worst(directions: Floats, damage: Floats, slope: float) -> Floats | None:
    """Estimate the direction of the highest damage from the directions that were counted.

    Return None if a counted direction lies within 2° of the estimate, or if there is only one channel or no damage. The
    estimate fits a quadratic form. The variance is exactly a quadratic form of the direction, and the damage to the
    power 2 / slope is nearly one.
    """
    size = directions.shape[1]
    if size == 1 or not damage.any():
        return None
    squares, axes = (damage / damage.max()) ** (2 / slope), np.eye(size)
    form = np.diag(squares[:size])
    for i, j in itertools.combinations(range(size), 2):
        plus, minus = (np.abs(directions @ (axes[i] + sign * axes[j])) for sign in (1, -1))
        form[i, j] = form[j, i] = (squares[plus.argmax()] - squares[minus.argmax()]) / 2
    peak = np.linalg.eigh(form)[1][:, -1].round(4)
    peak *= np.sign(peak[np.flatnonzero(peak)[0]]) / np.linalg.norm(peak)
    return None if np.abs(directions @ peak).max() > np.cos(np.radians(2)) else peak + 0.0


def direction_name(direction: Floats, names: Sequence[str]) -> str:
    """Return a direction as text, such as 'Fx' or '0.71 Fx - 0.71 Fz'."""
    terms = [(weight, name) for weight, name in zip(direction, names, strict=True) if abs(weight) >= 0.005]
    if len(terms) == 1:
        return terms[0][1]
    words = " ".join(f"{'-' if weight < 0 else '+'} {abs(weight):.2f} {name}" for weight, name in terms)
    return words[2:] if words[0] == "+" else f"-{words[2:]}"


@dataclass(frozen=True, eq=False)
class Together:
    """Channels on one time base, with the `findings` about how they were aligned."""

    channels: list[Channel]
    findings: tuple[Finding, ...] = ()

    @property
    def names(self) -> list[str]:
        """The names of the channels."""
        return [channel.name for channel in self.channels]

    @property
    def columns(self) -> list[Floats]:
        """The samples of each channel."""
        return [channel.values for channel in self.channels]


def summed(columns: Any, weights: Floats) -> Floats:
    """Return the weighted sum of the channels' samples.

    A matrix product is not used, because its last digits would depend on the number of threads.
    """
    total = np.zeros(len(columns[0]))
    for start in range(0, total.size, _CACHED):
        part = slice(start, start + _CACHED)
        for row in np.flatnonzero(weights):
            total[part] += weights[row] * columns[row][part]
    return total


def together(signals: Any) -> Together:
    """Return the signals on the time base of the fastest one, cut to the time that they all cover."""
    if hasattr(signals, "load") and hasattr(signals, "names"):  # This is a Recording.
        signals = signals.load(signals.names)
    elif hasattr(signals, "columns"):
        signals = [signals[column] for column in signals.columns]
    elif isinstance(signals, Mapping):
        signals = [finite_channel(signal).renamed(str(name)) for name, signal in signals.items()]
    if isinstance(signals, Channel):
        signals = [signals]
    if not isinstance(signals, list | tuple | np.ndarray) or not len(signals) or np.isscalar(signals[0]):
        raise SignalError("Give a list of channels, such as [fx, fy, fz].")
    if len(signals) > MOST_CHANNELS:
        raise SignalError(
            f"At most {MOST_CHANNELS} channels can be combined, not {len(signals):,}. "
            "If this is an array with one row for each sample, give its columns."
        )
    channels = [finite_channel(signal) for signal in signals]
    if len({channel.name for channel in channels}) < len(channels):
        channels = [channel.renamed(f"{channel.name} {n}") for n, channel in enumerate(channels, 1)]
    if min(map(len, channels)) < 2:
        raise SignalError(f"Channel {min(channels, key=len).name!r} has fewer than two samples.")
    if timed := next((channel for channel in channels if channel.time is not None), None):
        # A plain array of the same length is taken to be computed from the others, so it gets their times.
        channels = [
            replace(c, time=timed.time) if c.time is None and len(c) == len(timed) else c for c in channels
        ]
    if all(same_clock(channel, channels[0]) for channel in channels):
        return Together(channels)
    return _aligned(channels)


def _aligned(channels: list[Channel]) -> Together:
    if untimed := [channel for channel in channels if channel.time is None]:
        sizes = listing([f"{channel.name!r} has {len(channel):,}" for channel in channels], 6)
        raise SignalError(
            f"Channel {untimed[0].name!r} has no time base, so it cannot be aligned with the others. "
            f"The numbers of samples are: {sizes}."
        )
    times = [channel.seconds("Using channels together") for channel in channels]
    start, end = max(time[0] for time in times), min(time[-1] for time in times)
    longest = max(channels, key=lambda channel: channel.duration or 0)
    if (shared := max(end - start, 0) / (longest.duration or np.inf)) < _OVERLAP:
        spans = [f"{c.name!r} from {t[0]:g} to {t[-1]:g} s" for c, t in zip(channels, times, strict=True)]
        raise SignalError(
            f"The channels share only {percent(shared)} of their time: {listing(spans, 6)}. "
            "Leave the short channel out, or cut the recording to the time that they share. In Python, `between` does that."
        )
    fastest = max(channels, key=lambda channel: channel.rate or 0).between(start, end)
    moved, findings = [align(channel, fastest, hold=False) for channel in channels], []
    for before, after in zip(channels, moved, strict=True):
        if same_clock(before, after):
            continue
        refuse_long_gaps(before.name, fastest.name, missing := in_gaps(before, fastest))
        done = f"resampled from {quantity(before.rate or 0, 'Hz')} to the times of {fastest.name!r}"
        ratio = _damage(after) / _damage(before) if np.ptp(before.values) else 1.0
        message = (
            f"{before.name!r} was {'cut' if before.name == fastest.name else done}, "
            f"for the {number(start, 6)} to {number(end, 6)} s that all channels cover. "
            f"It keeps {percent(ratio)} of its damage at slope 5."
        )
        if missing:
            message += f" For {percent(missing)} of that time it has gaps, which were interpolated."
        is_serious = ratio < 0.95 or missing > 0.001
        findings.append(Finding("aligned", message, "warning" if is_serious else "note", damage_ratio=ratio))
    return Together(moved, tuple(findings))


def refuse_long_gaps(name: str, base: str, missing: float) -> None:
    """Raise an error if a channel has gaps for too large a share, `missing`, of the time of the channel `base`."""
    if missing > 1 - _OVERLAP:
        raise SignalError(
            f"{name!r} has gaps for {percent(missing)} of the time of {base!r}. "
            "Leave this channel out, or delete these times from the recording for all channels."
        )


def _damage(channel: Channel) -> float:
    cycles = rainflow(channel, "repeat")
    return float(cycles.count @ cycles.amplitude**5)


def scale_factors(scales: Any, names: Sequence[str], deviations: Sequence[float]) -> Floats:
    """Return the scale factor of each channel.

    `scales` gives the factors as a list or by channel name. If it is None, each is one over the standard deviation.
    """
    if scales is None:
        return np.array([1 / deviation if deviation else 1.0 for deviation in deviations])
    if isinstance(scales, Mapping):
        if unmatched := [name for name in (*scales, *names) if name not in scales or name not in names]:
            raise SettingError(
                f"scales: give one for each channel and no other. The name {unmatched[0]!r} does not match. {suggest('', names)}"
            )
        scales = [scales[name] for name in names]
    factors = checks.finite_vector("scales", np.atleast_1d(scales))
    if factors.size != len(names) or not factors.all():
        raise SettingError(
            f"scales: give a factor other than zero for each of {listing(list(map(repr, names)))}."
        )
    return factors
