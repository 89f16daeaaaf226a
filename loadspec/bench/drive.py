"""Drive signals, which are the load histories that the controller of a test rig plays."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from loadspec import draw
from loadspec.base import checks
from loadspec.base.checks import Floats, Ints
from loadspec.base.errors import LoadspecWarning, SettingError, SignalError, quietly
from loadspec.base.words import counted, number, percent
from loadspec.bench import pacing
from loadspec.bench.programme import Programme, Steps
from loadspec.counting.cycles import Cycles
from loadspec.counting.rainflow import rainflow
from loadspec.counting.turning import turning_positions
from loadspec.fatigue.damage import damage_ratio
from loadspec.signal.channel import Channel, Finding, Signal, finite_channel
from loadspec.signal.result import Result

_TOLERANCE = 0.003  # A change of damage below this share is not corrected.
# A block gives up at most this share of its damage to make up for extra cycles, such as that of the ramps from and to zero.
# With more, it would no longer represent the spectrum.
MOST_GIVEN_UP = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class Drive(Result):
    """A load signal for the controller of a test rig, and the number of times to play it.

    Attributes
    ----------
    channel : Channel
        The signal, with even time steps.
    repeats : int
        The number of times that the rig plays the signal.
    damage_ratio : float
        The damage of the counted signal, divided by the intended damage. For a programme, it includes the ramps from and to
        zero load.
    frame : int or None
        The number of samples in one frame of an RPC III file. It is None if the signal was not fitted to whole frames.
    lead_in, lead_out : Drive or None
        The ramp from zero load before the first repeat, and the ramp back to zero after the last repeat. Each ramp is
        played once.
    """

    channel: Channel
    repeats: int = 1
    damage_ratio: float = 1.0
    frame: int | None = None
    lead_in: "Drive | None" = None
    lead_out: "Drive | None" = None

    @property
    def findings(self) -> tuple[Finding, ...]:
        """The notes and warnings about the signal."""
        return self.channel.findings

    @property
    def hours(self) -> float:
        """The duration of all repeats in hours, without the ramps from and to zero load."""
        return self.repeats * len(self.channel) / (self.channel.rate or np.nan) / 3600

    def in_frames(self) -> "Drive":
        """Return the drive signal with its last load repeated until it fills a whole number of frames.

        A frame is the fixed number of samples in which an RPC III file stores a signal. If the signal becomes more than
        0.5% longer, a note says so.
        """
        if self.frame and len(self.channel) % self.frame == 0:
            return self
        frame, samples = pacing.whole_frames(len(self.channel))
        time, held = self.channel.seconds("A drive signal"), samples - len(self.channel)
        later = time[-1] + np.arange(1, held + 1) * (self.channel.step or 0.0)
        values = np.pad(self.channel.values, (0, held), "edge")
        channel = replace(self.channel, values=values, time=np.append(time, later))
        channel = channel.noting(*held_note(time.size, held, frame))
        return replace(self, channel=channel, frame=frame)

    def _facts(self) -> dict[str, str]:
        played = {"Repeats": f"{self.repeats:,}", "Damage": f"{self.damage_ratio:.1%} of that intended"}
        return self.channel._facts() | played

    def _columns(self) -> dict[str, Any]:
        return self.channel._columns()

    def _draw(self, axes: draw.Axes, **style: Any) -> None:
        self.channel._draw(axes, **style)


def held_note(samples: int, held: int, frame: int) -> list[Finding]:
    """Return a note if a signal becomes more than 0.5% longer, because its last load is `held` to fill whole frames."""
    if (longer := held / samples) <= pacing.STRETCH:
        return []
    message = (
        f"To fill whole frames of {frame:,} samples, the drive signal holds its last load for "
        f"{counted(held, 'more sample')}. This adds no damage, but each repeat takes {percent(longer)} longer."
    )
    return [Finding("frames", message)]


def with_leads(drives: list[Drive]) -> list[Drive]:
    """Add the ramps from and to zero load to drive signals that are played together.

    All ramps have the same length, and fill whole frames of the size that the first signal uses.
    """
    frame = drives[0].in_frames().frame or pacing.FRAME
    ramps = zip(drives, *pacing.ramps([drive.channel for drive in drives], frame), strict=True)
    return [
        replace(drive, lead_in=Drive(up, frame=frame), lead_out=Drive(down, frame=frame))
        for drive, up, down in ramps
    ]


def drive_signal(
    source: Programme | Signal,
    frequency: float | None = None,
    rate: float | None = None,
    name: str | None = None,
    *,
    leads: bool = False,
) -> Drive:
    """Make a signal for the controller of a test rig, with even time steps and with every peak on a sample.

    Parameters
    ----------
    source : Programme, Channel, Series or array_like
        A programme or a time history. The signal of a programme holds one block. If rare levels run only in some blocks,
        it holds the whole test, and `drive_sequence` gives shorter signals.
    frequency : float, optional
        Test frequency in Hz, that is, cycles per second. Half cosines then join the turning points. By default, a
        history keeps its timing and a programme uses its own frequency. A programme always stays within the largest
        rate of change of its rig.
    rate : float, optional
        Sample rate in Hz. The default is about 20 samples per cycle, or the rate of a history that keeps its timing.
    name : str, optional
        Name of the channel in the result.
    leads : bool
        Whether to add ramps from and to zero load. The block of a programme on fixed levels then does less damage, to make
        up for the damage of the ramps. If they would add more than 10%, the block is not reduced, and loadspec warns.

    Returns
    -------
    Drive
        The drive signal. The rig plays its `channel`, in the unit of the source, `repeats` times. The signal of a programme
        fills whole frames of an RPC III file.

    References
    ----------
    :doc:`/book/manual/drive_files`

    Examples
    --------
    >>> drive_signal([0, 2, -2], frequency=1, rate=4).channel.values.round(9).tolist()
    [0.0, 1.0, 2.0, 0.0, -2.0]
    """
    if isinstance(source, Programme):
        drive = _programme_drive(source, frequency, rate, name or "drive", leads)
    else:
        drive = Drive(_history_signal(finite_channel(source), frequency, rate, name))
    return with_leads([drive])[0] if leads else drive


def _programme_drive(
    programme: Programme, frequency: float | None, rate: float | None, name: str, leads: bool
) -> Drive:
    if programme.every is None:
        pacing.check_length(4 * programme.cycles_per_block.sum())
        programme, ratio, findings = _as_played(programme, leads)
    else:  # A designed programme has allowed for its changes of level, and is played exactly as it is listed.
        ratio, findings = played_ratio(programme) if leads else (1.0, ())
    is_whole_test = programme.has_rare_levels
    sequence = programme.sequence() if is_whole_test else [(programme.steps(), 1)]
    drive = steps_signal(programme, sequence, frequency, rate, name)
    channel = replace(drive.channel, findings=(*findings, *drive.findings))
    return Drive(channel, 1 if is_whole_test else programme.repeats, ratio, drive.frame)


def steps_signal(
    programme: Programme,
    blocks: list[tuple[Steps, int]],
    frequency: float | None,
    rate: float | None,
    name: str,
) -> Drive:
    """Return the signal of some blocks of a programme, in whole frames. Each block is its steps and its repeats."""
    frequency = programme.frequency if frequency is None else frequency
    if frequency is None:
        raise SettingError("The drive signal of a programme needs a frequency. Give `frequency` in Hz.")
    total = sum(cycles * repeats for steps, repeats in blocks for _, cycles in steps)
    samples = total * pacing.sample_rate(frequency, rate) / frequency
    if len(blocks) > 1:
        pacing.check_length(
            samples, "loadspec.drive_sequence makes one short signal for each different block."
        )
    pacing.check_length(samples)
    programme, steps = replace(programme, frequency=frequency), [s for steps, n in blocks for s in steps * n]
    points = Channel(name, programme.unit, programme.turning_points(steps))
    seconds = _half_cycle_seconds(programme, steps)
    channel, frame = pacing.in_frames(points, seconds, frequency, rate, programme.max_rate)
    return Drive(channel, frame=frame)


def played_ratio(programme: Programme) -> tuple[float, tuple[Finding, ...]]:
    """Return the damage of a designed test with its ramps from and to zero load, divided by that without them.

    Also return a finding if the ramps matter at any slope of the programme.
    """
    slopes = (programme.slope, *(programme.slopes or ()))
    with_ramps, without = programme.as_run(from_zero=True), programme.cycles
    ratio, *others = (damage_ratio(with_ramps, without, slope) for slope in slopes)
    if (share := max([ratio, *others]) - 1) <= _TOLERANCE:
        return ratio, ()
    message = (
        f"The ramps from zero load and back form one large cycle, which adds up to {percent(share)} to the damage. "
        "If the part is never unloaded in service, that makes the test too harsh."
    )
    return ratio, (Finding("leads", message, "warning" if share > 0.01 else "note", damage_ratio=ratio),)


def _history_signal(
    channel: Channel, frequency: float | None, rate: float | None, name: str | None
) -> Channel:
    turns = turning_positions(channel)
    if turns.size < 2:
        raise SignalError(f"Channel {channel.name!r} never changes, so it cannot become a drive signal.")
    channel = replace(channel, name=name or channel.name)
    if frequency is not None:
        return pacing.at_frequency(replace(channel, values=channel.values[turns], time=None), frequency, rate)
    if channel.time is None:
        raise SettingError(
            f"Channel {channel.name!r} has no time base, so its drive signal needs a frequency. Give one in Hz."
        )
    return _in_real_time(channel, turns, checks.positive("rate", channel.rate if rate is None else rate))


def _in_real_time(channel: Channel, turns: Ints, rate: float) -> Channel:
    """Resample a history at an even rate, so that it keeps its timing and every turning point keeps its value."""
    time = channel.seconds("A drive signal in real time")
    place = (time - time[0]) * rate
    pacing.check_length(place[-1], "Lower the sample rate.")
    # Each turning point needs its own sample. It takes the nearest sample, or the next free one.
    order = np.arange(turns.size)
    turn_samples = np.maximum.accumulate(np.round(place[turns]).astype(np.int64) - order) + order
    delay = float((turn_samples - place[turns]).max()) / rate
    if delay > max(0.002 * (time[-1] - time[0]), 1 / rate):
        raise SettingError(
            f"At {rate:g} Hz the peaks of {channel.name!r} would come up to {delay:.3g} s late. Raise the sample rate."
        )
    samples = np.arange(max(turn_samples[-1], round(place[-1])) + 1)
    exact = np.interp(place, place[turns], turn_samples) + np.maximum(place - place[turns[-1]], 0)
    values = np.interp(samples, exact, channel.values)
    values[turn_samples] = channel.values[turns]
    return replace(channel, values=values, time=samples / rate)


def _half_cycle_seconds(programme: Programme, steps: Steps) -> Floats:
    """Return the time from each turning point of these steps to the next, in seconds."""
    assert programme.frequencies is not None
    rows, cycles = np.array(steps).T
    halves = np.repeat(0.5 / programme.frequencies[rows], 2 * cycles)
    # A quarter of a period leads from the mean to the first peak. The same holds at the end, if the level is the same.
    last = halves[0] / 2 if rows[0] == rows[-1] else halves[-1]
    return np.concatenate([halves[:1] / 2, halves[1:], [last]])


def leads_share(
    points: Floats, repeats: int, intended: Cycles, slope: float
) -> tuple[float, float, list[Finding]]:
    """Find how much damage the ramps from and to zero load add to a test.

    The test plays the turning `points` `repeats` times, and `intended` holds the cycles of one repeat.

    Returns
    -------
    added : float
        The damage of the ramps, as a share of the intended damage of all repeats.
    given_up : float
        The share by which the damage of the block should be reduced to make up for the ramps.
    findings : list of Finding
        A note or a warning, if the ramps matter.
    """
    residue = rainflow(points, "discard").residue
    with_ramps = damage_ratio(rainflow(np.r_[0, residue, 0], "repeat"), intended, slope)
    without_ramps = damage_ratio(rainflow(residue, "repeat"), intended, slope)
    share = (with_ramps - without_ramps) / repeats
    if share <= _TOLERANCE:
        return share, 0.0, []
    cause = (
        f"The ramps from zero load and back form one large cycle, which adds {percent(share)} to the damage"
    )
    if share <= MOST_GIVEN_UP:
        message = f"{cause}. To make up for it, the drive signal's block does that much less damage."
        return share, share, [Finding("leads", message)]
    message = f"{cause}. If the part is never unloaded in service, that makes the test too harsh."
    return share, 0.0, [Finding("leads", message, "warning", damage_ratio=1 + share)]


def fewest_played(programme: Programme) -> Floats:
    """Return the fewest cycles of each level in a block, in the programme or in its drive signal.

    The drive signal of a programme on fixed levels leaves out some cycles, to make up for its ramps and changes of level.
    """
    if programme.every is not None or programme.cycles_per_block.sum() > pacing.MAX_SAMPLES / 4:
        return programme.cycles_per_block
    with quietly():
        played = [_as_played(programme, leads)[0].cycles_per_block for leads in (False, True)]
    return np.min([programme.cycles_per_block, *played], axis=0)


def _as_played(programme: Programme, leads: bool) -> tuple[Programme, float, tuple[Finding, ...]]:
    """Adjust the cycle counts of a block, so that its drive signal does the damage of the programme.

    A change between two levels with different means makes an extra cycle. Where such cycles matter, the damage of the
    levels is reduced by the same amount. Return the adjusted programme, its damage divided by the intended damage, and the
    findings.
    """
    intended = Cycles.from_amplitudes(programme.amplitude, programme.mean, programme.cycles_per_block)
    added, given_up, findings = 0.0, 0.0, list[Finding]()
    if leads:
        points = programme.turning_points(programme.steps())
        added, given_up, findings = leads_share(points, programme.repeats, intended, programme.slope)

    def ratio_with(count: Floats) -> float:
        steps = replace(programme, cycles_per_block=count).steps()
        counted_cycles = rainflow(programme.turning_points(steps), "repeat")
        return damage_ratio(counted_cycles, intended, programme.slope) + given_up

    count = programme.cycles_per_block.copy()
    cycle_damage = (programme.amplitude / programme.amplitude.max()) ** programme.slope
    cycle_damage /= np.sum(cycle_damage * count)
    first_ratio = current_ratio = ratio_with(count)
    for _ in range(4):
        if abs(current_ratio - 1) <= _TOLERANCE:
            break
        excess = current_ratio - 1
        for row in np.flatnonzero(count):
            rest = float(np.sum((cycle_damage * count)[row:]))
            change = min(np.round(count[row] * excess / rest), count[row] - 1)
            count[row] -= change
            excess -= change * cycle_damage[row]
        current_ratio = ratio_with(count)
    if changed := float(np.abs(count - programme.cycles_per_block).sum()):
        cause = "The steps from level to level" + (" and the ramps from zero load" if given_up else "")
        message = (
            f"{cause} change the damage by {percent(abs(first_ratio - 1))}. To make up for that, "
            f"the drive signal differs from the programme's block by {counted(changed, 'cycle')}."
        )
        findings.append(Finding("passages", message, damage_ratio=current_ratio))
    if abs(current_ratio - 1) > 0.01:
        message = (
            f"The mean loads of the levels lie so far apart that the drive signal does {number(current_ratio, 3)} times the "
            "programme's damage. Use fewer repeats, so that the level changes less often."
        )
        findings.append(Finding("passages", message, "warning", damage_ratio=current_ratio))
    for finding in findings:
        if finding.severity == "warning":
            warnings.warn(finding.message, LoadspecWarning, stacklevel=4)
    return replace(programme, cycles_per_block=count), current_ratio - given_up + added, tuple(findings)
