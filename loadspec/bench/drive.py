"""Drive signals: what a rig's controller plays."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from loadspec import checks
from loadspec.bench.programme import Programme
from loadspec.channel import Channel, Finding, Signal, finite_channel
from loadspec.checks import Floats, Ints
from loadspec.counting.cycles import Cycles
from loadspec.counting.rainflow import rainflow
from loadspec.counting.turning import turning_positions
from loadspec.display import Result
from loadspec.errors import LoadspecWarning, SettingError, SignalError
from loadspec.fatigue.damage import damage_ratio
from loadspec.words import counted, number, percent

MAX_SAMPLES = 100_000_000
SAMPLES_A_CYCLE = 20  # unless a rate is given
_TOLERANCE = 0.003


@dataclass(frozen=True, eq=False, repr=False)
class Drive(Result):
    """A signal to be played `repeats` times. `damage_ratio` is its counted damage over that intended."""

    channel: Channel
    repeats: int = 1
    damage_ratio: float = 1.0

    @property
    def findings(self) -> tuple[Finding, ...]:
        """Those of its channel."""
        return self.channel.findings

    def _facts(self) -> dict[str, str]:
        played = {"Repeats": f"{self.repeats:,}", "Damage": f"{self.damage_ratio:.1%} of that intended"}
        return self.channel._facts() | played

    def _columns(self) -> dict[str, Any]:
        return self.channel._columns()


def drive_signal(
    source: Programme | Signal,
    frequency: float | None = None,
    rate: float | None = None,
    name: str | None = None,
) -> Drive:
    """A signal for a rig's controller, on even time steps and with every peak on a sample.

    Parameters
    ----------
    source : Programme, Channel, Series or array_like
        One block of a programme, or any time history.
    frequency : float, optional
        Cycles a second, in Hz; half cosines then join the turning points. A programme brings its own.
        Without one, a history keeps its timing.
    rate : float, optional
        Samples a second. By default 20 a cycle, or the history's own.
    name : str, optional
        Of the channel.

    Returns
    -------
    Drive
        Its `channel`, in the source's unit, is to be played `repeats` times.

    References
    ----------
    :doc:`/book/manual/formats`

    Examples
    --------
    >>> drive_signal([0, 2, -2], frequency=1, rate=4).channel.values.round(9).tolist()
    [0.0, 1.0, 2.0, 0.0, -2.0]
    """
    if isinstance(source, Programme):
        frequency = source.frequency if frequency is None else frequency
        if frequency is None:
            raise SettingError("A programme's drive signal needs a frequency, in Hz.")
        _samples_per_half(2 * source.cycles_per_block.sum(), frequency, rate)
        points, ratio, findings = block_points(source)
        channel = Channel(name or "drive", source.unit, points, findings=findings)
        return Drive(_at_frequency(channel, frequency, rate), source.repeats, ratio)
    channel = finite_channel(source)
    turns = turning_positions(channel)
    if turns.size < 2:
        raise SignalError(f"Channel {channel.name!r} never changes, so there is nothing to drive.")
    channel = replace(channel, name=name or channel.name)
    if frequency is not None:
        return Drive(
            _at_frequency(replace(channel, values=channel.values[turns], time=None), frequency, rate)
        )
    if channel.time is None:
        raise SettingError(
            f"Channel {channel.name!r} has no time base, so its drive signal needs a frequency."
        )
    return Drive(
        _in_real_time(channel, turns, checks.positive("rate", channel.rate if rate is None else rate))
    )


def check_length(samples: float, remedy: str) -> None:
    """Refuse a signal too long to hold, before it is made."""
    if samples > MAX_SAMPLES:
        raise SettingError(
            f"The drive signal would have {samples:,.0f} samples; the limit is {MAX_SAMPLES:,}. {remedy}"
        )


def _samples_per_half(halves: float, frequency: float, rate: float | None) -> float:
    frequency = checks.positive("frequency", frequency)
    per_half = SAMPLES_A_CYCLE / 2 if rate is None else checks.positive("rate", rate) / frequency / 2
    if per_half < 2:
        raise SettingError(
            f"At {frequency:g} Hz a drive signal needs at least {4 * frequency:g} samples a second, not {rate:g}."
        )
    check_length(halves * per_half, "Lower the sample rate, or use more repeats of a shorter block.")
    return per_half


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


def _at_frequency(points: Channel, frequency: float, rate: float | None) -> Channel:
    per_half = _samples_per_half(len(points), frequency, rate)
    # Rounding each place, not each step, keeps the frequency exact over the whole signal.
    values = half_cosines(points.values, np.round(np.arange(len(points)) * per_half).astype(np.int64))
    return replace(points, values=values, time=np.arange(values.size) / (2 * per_half * frequency))


def _in_real_time(channel: Channel, turns: Ints, rate: float) -> Channel:
    time = channel.seconds("A drive signal in real time")
    place = (time - time[0]) * rate
    check_length(place[-1], "Lower the sample rate.")
    # Each turning point gets a sample of its own: the nearest, or else the next one free.
    order = np.arange(turns.size)
    at = np.maximum.accumulate(np.round(place[turns]).astype(np.int64) - order) + order
    late = float((at - place[turns]).max()) / rate
    if late > max(0.002 * (time[-1] - time[0]), 1 / rate):
        raise SettingError(
            f"At {rate:g} Hz the peaks of {channel.name!r} would come up to {late:.3g} s late. Raise the sample rate."
        )
    samples = np.arange(max(at[-1], round(place[-1])) + 1)
    exact = np.interp(place, place[turns], at) + np.maximum(place - place[turns[-1]], 0)
    values = np.interp(samples, exact, channel.values)
    values[at] = channel.values[turns]
    return replace(channel, values=values, time=samples / rate)


def _points(programme: Programme) -> Floats:
    """A block's turning points, from its first mean back to it."""
    rows, cycles = np.array(programme.steps()).T
    mean, amplitude = programme.mean[rows], programme.amplitude[rows]
    pairs = np.repeat(np.column_stack([mean + amplitude, mean - amplitude]), cycles, axis=0)
    return np.concatenate([mean[:1], pairs.ravel(), mean[:1]])


def block_points(programme: Programme) -> tuple[Floats, float, tuple[Finding, ...]]:
    """A block's turning points, their counted damage over the block's, and what was done to keep it.

    Passing between levels of different means makes cycles of its own. Where they matter, the
    levels give up that much damage.
    """
    intended = Cycles.from_amplitudes(programme.amplitude, programme.mean, programme.cycles_per_block)

    def ratio(count: Floats) -> float:
        counted_cycles = rainflow(_points(replace(programme, cycles_per_block=count)), "repeat")
        return damage_ratio(counted_cycles, intended, programme.slope)

    count = programme.cycles_per_block.copy()
    each = (programme.amplitude / programme.amplitude.max()) ** programme.slope
    each /= np.sum(each * count)
    first = now = ratio(count)
    for _ in range(4):
        if abs(now - 1) <= _TOLERANCE:
            break
        excess = now - 1
        for row in np.flatnonzero(count):
            rest = float(np.sum((each * count)[row:]))
            change = min(np.round(count[row] * excess / rest), count[row] - 1)
            count[row] -= change
            excess -= change * each[row]
        now = ratio(count)
    findings = []
    if changed := float(np.abs(count - programme.cycles_per_block).sum()):
        message = (
            f"The passages between levels change a block's damage by {percent(abs(first - 1))}, so the drive "
            f"signal differs from the programme's block by {counted(changed, 'cycle')}."
        )
        findings.append(Finding("passages", message, damage_ratio=now))
    if abs(now - 1) > 0.01:
        message = (
            f"The levels' means lie so far apart that the drive signal does {number(now, 3)} times the "
            "programme's damage. Use fewer repeats, so that the passages come less often."
        )
        warnings.warn(message, LoadspecWarning, stacklevel=3)
        findings.append(Finding("passages", message, "warning", damage_ratio=now))
    return _points(replace(programme, cycles_per_block=count)), now, tuple(findings)
