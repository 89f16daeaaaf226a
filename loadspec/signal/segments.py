"""Choosing samples by time or by another channel, and how much time and distance each stands for."""

from collections.abc import Sequence

import numpy as np

from loadspec.base import units
from loadspec.base.checks import Flags, Floats
from loadspec.base.errors import SettingError, SignalError, UnitError, suggest
from loadspec.signal.alignment import align, whole_modes
from loadspec.signal.channel import GAP_STEPS, Channel

_TRUTH = {"true": 1, "false": 0}  # as a comparison in a formula gives them


def in_windows(channel: Channel, windows: Sequence[tuple[float, float]]) -> Flags:
    """The samples from each window's start up to, but not at, its end. The record's last sample counts as inside."""
    time = channel.seconds("A time window")
    chosen = np.zeros(time.size, bool)
    for start, end in windows:
        chosen[
            np.searchsorted(time, start) : np.searchsorted(time, end, "right" if end >= time[-1] else "left")
        ] = True
    return chosen


def in_modes(mode: Channel, onto: Channel, wanted: Sequence[str | float]) -> Flags:
    """The samples of `onto` at which `mode` holds one of the `wanted` values or words."""
    codes = [code for value in wanted for code in _codes(mode, value)]
    return np.isin(whole_modes(align(mode, onto, hold=True).values), codes)


def _codes(mode: Channel, value: str | float) -> list[float]:
    """The samples that stand for a word or a number. Where the file names its numbers, either may be given."""
    word = f"{value:g}" if isinstance(value, float) else str(value).strip().casefold()
    named = [(f"{number:g}", name.strip().casefold()) for number, name in mode._named]
    if mode.labels:
        # A word that this recording never shows is simply absent from it. A gear named '2' is not that stored as 2.
        known = {*(name for _, name in named), *(label.casefold() for label in mode.labels)}
        words = {word} if word in known else {name for number, name in named if number == word}
        return [code for code, label in enumerate(mode.labels) if label.casefold() in words]
    try:
        number = float(_TRUTH.get(word, value))
    except ValueError:
        if numbers := [own for own, name in mode._named if name.strip().casefold() == word]:
            return numbers
        known_words = f" {suggest(word, [name for _, name in mode._named])}" if named else ""
        raise SettingError(
            f"Channel {mode.name!r} holds numbers, so it cannot be {value!r}.{known_words}"
        ) from None
    return [number]


def modes_seen(mode: Channel) -> str:
    """A sentence on what a mode channel holds."""
    return suggest("", mode.labels or [f"{value:g}" for value in np.unique(mode.values)[:50]])


def sample_seconds(channel: Channel) -> Floats:
    """The time that each sample stands for: half of the step on either side. A gap counts as one step."""
    if channel.time is None or channel.step is None:
        raise SignalError(f"Channel {channel.name!r} has no time base. Give its sample rate (--rate).")
    steps = np.diff(channel.time) if channel._holes is None else channel.steps("Adding up time")
    steps[(steps > GAP_STEPS * channel.step) | (steps < 0)] = channel.step
    return (np.append(steps, 0) + np.append(0, steps)) / 2


def sample_kilometres(speed: Channel, onto: Channel) -> Floats:
    """The distance that each sample of `onto` stands for. Reversing adds to it."""
    try:
        scale = units.convert(1 / 3600, speed.unit, "km/h")
    except UnitError:
        raise UnitError(
            f"The road speed {speed.name!r} has the unit {speed.unit!r}, not one such as km/h, m/s or mph. "
            "State its unit under `units` in the study."
        ) from None
    return scale * np.abs(align(speed, onto).values) * sample_seconds(onto)
