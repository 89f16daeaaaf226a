"""Select samples by time window or by operating mode, and find the duration and the driven distance of each sample."""

from collections.abc import Sequence

import numpy as np

from loadspec.base import units
from loadspec.base.checks import Flags, Floats
from loadspec.base.errors import SettingError, SignalError, UnitError, suggest
from loadspec.signal.alignment import align, whole_modes
from loadspec.signal.channel import GAP_STEPS, Channel

_TRUTH = {"true": 1, "false": 0}  # A comparison in a formula gives these numbers.


def in_windows(channel: Channel, windows: Sequence[tuple[float, float]]) -> Flags:
    """Return True for each sample that lies in one of the time windows.

    A window includes its start but not its end. A window that reaches the end of the record includes the last sample.
    """
    time = channel.seconds("A time window")
    chosen = np.zeros(time.size, bool)
    for start, end in windows:
        after = np.searchsorted(time, end, "right" if end >= time[-1] else "left")
        chosen[np.searchsorted(time, start) : after] = True
    return chosen


def in_modes(mode: Channel, onto: Channel, wanted: Sequence[str | float]) -> Flags:
    """Return True for each sample of `onto` at which the channel `mode` has one of the `wanted` values or words."""
    codes = [code for value in wanted for code in _codes(mode, value)]
    return np.isin(whole_modes(align(mode, onto, hold=True).values), codes)


def _codes(mode: Channel, value: str | float) -> list[float]:
    """Return the numbers that the channel `mode` stores for the wanted `value`, such as [2] for the word "EV".

    If the file gives names to its numbers, `value` may be the name or the number.
    """
    word = f"{value:g}" if isinstance(value, float) else str(value).strip().casefold()
    named = [(f"{number:g}", name.strip().casefold()) for number, name in mode._named]
    if mode.labels:
        # A word that never occurs in this recording selects nothing. Names come before numbers, because the gear named '2'
        # need not be stored as 2.
        known = {*(name for _, name in named), *(label.casefold() for label in mode.labels)}
        words = {word} if word in known else {name for number, name in named if number == word}
        return [code for code, label in enumerate(mode.labels) if label.casefold() in words]
    try:
        return [float(_TRUTH.get(word, value))]
    except ValueError:
        if numbers := [code for code, name in mode._named if name.strip().casefold() == word]:
            return numbers
        known_words = f" {suggest(word, [name for _, name in mode._named])}" if named else ""
        raise SettingError(
            f"Channel {mode.name!r} holds numbers, so it cannot be compared with the word {value!r}.{known_words}"
        ) from None


def modes_seen(mode: Channel) -> str:
    """Return a sentence that lists the values or words of a mode channel."""
    return suggest("", mode.labels or [f"{value:g}" for value in np.unique(mode.values)[:50]])


def sample_seconds(channel: Channel) -> Floats:
    """Return the duration of each sample in seconds: half of the time step before it plus half of the step after it.

    A gap in the record counts as one usual time step.
    """
    if channel.time is None or channel.step is None:
        raise SignalError(f"Channel {channel.name!r} has no time base. Give its sample rate (--rate).")
    steps = np.diff(channel.time) if channel._holes is None else channel.steps("Adding up time")
    steps[(steps > GAP_STEPS * channel.step) | (steps < 0)] = channel.step
    return (np.append(steps, 0) + np.append(0, steps)) / 2


def sample_kilometres(speed: Channel, onto: Channel) -> Floats:
    """Return the distance in km that is driven during each sample of `onto`. Driving in reverse adds to the distance."""
    try:
        scale = units.convert(1 / 3600, speed.unit, "km/h")
    except UnitError:
        raise UnitError(
            f"The road speed {speed.name!r} has the unit {speed.unit!r}, not one such as km/h, m/s or mph. "
            "State its unit under `units` in the study."
        ) from None
    return scale * np.abs(align(speed, onto).values) * sample_seconds(onto)
