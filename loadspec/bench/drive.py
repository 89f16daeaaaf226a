"""Drive signals: what a rig's controller plays."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from loadspec import draw
from loadspec.base import checks
from loadspec.base.checks import Floats, Ints
from loadspec.base.errors import LoadspecWarning, SettingError, SignalError
from loadspec.base.words import counted, number, percent
from loadspec.bench import pacing
from loadspec.bench.programme import Programme
from loadspec.counting.cycles import Cycles
from loadspec.counting.rainflow import rainflow
from loadspec.counting.turning import turning_positions
from loadspec.fatigue.damage import damage_ratio
from loadspec.signal.channel import Channel, Finding, Signal, finite_channel
from loadspec.signal.result import Result

_TOLERANCE = 0.003
_MOST_FOR_LEADS = 0.1  # of the damage; a block that gave up more would no longer be the programme


@dataclass(frozen=True, eq=False, repr=False)
class Drive(Result):
    """A signal to be played `repeats` times. `damage_ratio` is its counted damage over that intended.

    Any `lead_in` is played once before, from zero, and any `lead_out` once after, to zero; the ratio then includes
    them. `frame` is the samples in a frame of RPC III, if the signal fills whole ones.
    """

    channel: Channel
    repeats: int = 1
    damage_ratio: float = 1.0
    frame: int | None = None
    lead_in: "Drive | None" = None
    lead_out: "Drive | None" = None

    @property
    def findings(self) -> tuple[Finding, ...]:
        """Those of its channel."""
        return self.channel.findings

    @property
    def hours(self) -> float:
        """The time of all repeats, without the leads."""
        return self.repeats * len(self.channel) / (self.channel.rate or np.nan) / 3600

    def in_frames(self) -> "Drive":
        """The same, holding its last load until its last frame is full."""
        if self.frame and len(self.channel) % self.frame == 0:
            return self
        frame, samples = pacing.whole_frames(len(self.channel))
        time, held = self.channel.seconds("A drive signal"), samples - len(self.channel)
        later = time[-1] + np.arange(1, held + 1) * (self.channel.step or 0.0)
        values = np.pad(self.channel.values, (0, held), "edge")
        return replace(
            self, channel=replace(self.channel, values=values, time=np.append(time, later)), frame=frame
        )

    def _facts(self) -> dict[str, str]:
        played = {"Repeats": f"{self.repeats:,}", "Damage": f"{self.damage_ratio:.1%} of that intended"}
        return self.channel._facts() | played

    def _columns(self) -> dict[str, Any]:
        return self.channel._columns()

    def _draw(self, axes: draw.Axes, **style: Any) -> None:
        self.channel._draw(axes, **style)


def with_leads(drives: list[Drive]) -> list[Drive]:
    """Drives that are played together, with the ramps from and to zero, in their own frames."""
    frame = drives[0].in_frames().frame or pacing.FRAME
    ramps = zip(drives, *pacing.ramps([drive.channel for drive in drives], frame), strict=True)
    return [
        replace(own, lead_in=Drive(up, frame=frame), lead_out=Drive(down, frame=frame))
        for own, up, down in ramps
    ]


def drive_signal(
    source: Programme | Signal,
    frequency: float | None = None,
    rate: float | None = None,
    name: str | None = None,
    *,
    leads: bool = False,
) -> Drive:
    """A signal for a rig's controller, on even time steps and with every peak on a sample.

    Parameters
    ----------
    source : Programme, Channel, Series or array_like
        One block of a programme, or any time history.
    frequency : float, optional
        Cycles a second, in Hz; half cosines then join the turning points. A programme brings its own,
        and keeps within its rig's rate of change. Without one, a history keeps its timing.
    rate : float, optional
        Samples a second. By default about 20 a cycle, or the history's own.
    name : str, optional
        Of the channel.
    leads : bool
        Add ramps from and to zero. A programme's block gives up the damage that they do.

    Returns
    -------
    Drive
        Its `channel`, in the source's unit, is to be played `repeats` times. A programme's fills whole frames.

    References
    ----------
    :doc:`/book/manual/bench`

    Examples
    --------
    >>> drive_signal([0, 2, -2], frequency=1, rate=4).channel.values.round(9).tolist()
    [0.0, 1.0, 2.0, 0.0, -2.0]
    """
    if isinstance(source, Programme):
        drive = _of_programme(source, frequency, rate, name or "drive", leads)
    else:
        drive = Drive(_of_history(finite_channel(source), frequency, rate, name))
    return with_leads([drive])[0] if leads else drive


def _of_programme(
    programme: Programme, frequency: float | None, rate: float | None, name: str, leads: bool
) -> Drive:
    frequency = programme.frequency if frequency is None else frequency
    if frequency is None:
        raise SettingError("A programme's drive signal needs a frequency, in Hz.")
    pacing.check_length(programme.cycles_per_block.sum() * pacing.sample_rate(frequency, rate) / frequency)
    played, ratio, findings = _as_played(replace(programme, frequency=frequency), leads)
    points = Channel(name, programme.unit, _points(played), findings=findings)
    channel, frame = pacing.in_frames(points, _seconds(played), frequency, rate, programme.max_rate)
    return Drive(channel, programme.repeats, ratio, frame)


def _of_history(channel: Channel, frequency: float | None, rate: float | None, name: str | None) -> Channel:
    turns = turning_positions(channel)
    if turns.size < 2:
        raise SignalError(f"Channel {channel.name!r} never changes, so there is nothing to drive.")
    channel = replace(channel, name=name or channel.name)
    if frequency is not None:
        return pacing.at_frequency(replace(channel, values=channel.values[turns], time=None), frequency, rate)
    if channel.time is None:
        raise SettingError(
            f"Channel {channel.name!r} has no time base, so its drive signal needs a frequency."
        )
    return _in_real_time(channel, turns, checks.positive("rate", channel.rate if rate is None else rate))


def _in_real_time(channel: Channel, turns: Ints, rate: float) -> Channel:
    time = channel.seconds("A drive signal in real time")
    place = (time - time[0]) * rate
    pacing.check_length(place[-1], "Lower the sample rate.")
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


def _seconds(programme: Programme) -> Floats:
    """The time from each of those points to the next."""
    assert programme.frequencies is not None
    rows, cycles = np.array(programme.steps()).T
    halves = np.repeat(0.5 / programme.frequencies[rows], 2 * cycles)
    # The way from the mean to the first peak is a quarter of a period, and so is the way back from the same level.
    last = halves[0] / 2 if rows[0] == rows[-1] else halves[-1]
    return np.concatenate([halves[:1] / 2, halves[1:], [last]])


def leads_share(
    points: Floats, repeats: int, intended: Cycles, slope: float
) -> tuple[float, float, list[Finding]]:
    """What going from zero and back adds to the damage of all repeats, as a share of that `intended` for them.

    Then the part of it that the block is to give up, and a finding if it matters.
    """
    ends = rainflow(points, "discard").residue
    joined, alone = (
        damage_ratio(rainflow(own, "repeat"), intended, slope) for own in (np.r_[0, ends, 0], ends)
    )
    share = (joined - alone) / repeats
    if share <= _TOLERANCE:
        return share, 0.0, []
    message = (
        f"Going from zero to the load and back is one large cycle, which does {percent(share)} of the damage"
    )
    if share <= _MOST_FOR_LEADS:
        return share, share, [Finding("leads", f"{message}. The drive signal's block gives up that much.")]
    message += (
        " on top of the programme's. If the part is never unloaded in service, that makes the test too harsh."
    )
    return share, 0.0, [Finding("leads", message, "warning", damage_ratio=1 + share)]


def _as_played(programme: Programme, leads: bool) -> tuple[Programme, float, tuple[Finding, ...]]:
    """The block with the cycles that keep its counted damage, that damage over the programme's, and what was done.

    Passing between levels of different means makes cycles of its own. Where they matter, the
    levels give up that much damage.
    """
    intended = Cycles.from_amplitudes(programme.amplitude, programme.mean, programme.cycles_per_block)
    added, given_up, findings = 0.0, 0.0, list[Finding]()
    if leads:
        added, given_up, findings = leads_share(
            _points(programme), programme.repeats, intended, programme.slope
        )

    def ratio(count: Floats) -> float:
        counted_cycles = rainflow(_points(replace(programme, cycles_per_block=count)), "repeat")
        return damage_ratio(counted_cycles, intended, programme.slope) + given_up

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
    if changed := float(np.abs(count - programme.cycles_per_block).sum()):
        message = (
            f"The passages between levels{' and from zero' * bool(given_up)} change the damage by {percent(abs(first - 1))}, "
            f"so the drive signal differs from the programme's block by {counted(changed, 'cycle')}."
        )
        findings.append(Finding("passages", message, damage_ratio=now))
    if abs(now - 1) > 0.01:
        message = (
            f"The levels' means lie so far apart that the drive signal does {number(now, 3)} times the "
            "programme's damage. Use fewer repeats, so that the passages come less often."
        )
        findings.append(Finding("passages", message, "warning", damage_ratio=now))
    for finding in findings:
        if finding.severity == "warning":
            warnings.warn(finding.message, LoadspecWarning, stacklevel=4)
    return replace(programme, cycles_per_block=count), now - given_up + added, tuple(findings)
