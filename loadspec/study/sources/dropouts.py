"""Finding where a formula's input, a speed or a mode has no samples while the load goes on.

Such a channel may have gaps, or it may end early because the file was cut short.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from loadspec.base.words import duration
from loadspec.signal.alignment import same_clock
from loadspec.signal.channel import GAP_STEPS, Channel, Finding
from loadspec.study.sources.chunks import MARGIN

_RUN = MARGIN  # This many samples in a row show a steady rate. Every chunk has at least as many.


def is_steady(channel: Channel, held: bool) -> bool:
    """Return whether a channel is logged at a steady rate, so that a gap in it means lost samples.

    A `held` channel keeps its value until the next sample. It may be logged only when it changes, once or in a short burst.
    """
    if not held:
        return True
    if len(channel) < _RUN or channel.time is None:
        return False
    gaps = np.count_nonzero(np.diff(channel.time) > GAP_STEPS * (channel.step or 0))
    return bool(gaps * _RUN <= len(channel) and np.mean(np.diff(channel.values) == 0) > 0.5)


class Dropouts:
    """The gaps in a channel that a load needs, such as a speed, collected chunk by chunk.

    `is_mode` says that the study uses the channel only as a mode, such as the gear.
    """

    def __init__(self, is_mode: bool) -> None:
        # The length of each gap is stored under its start, because a gap may run through several chunks.
        self._gaps: dict[float, float] = {}
        self._first, self._last, self._least, self._held = np.inf, -np.inf, 0.0, is_mode

    def add(self, channel: Channel, load: Channel, core: slice) -> None:
        """Collect the gaps of one chunk. `core` selects the load's samples without the overlap with the neighbouring chunks.

        A gap that the load also has is not counted here, because it is reported for the load.
        """
        if channel.time is None or load.time is None or not load.time[core].size or same_clock(channel, load):
            return
        self._held = self._held or channel.held
        self._first, self._last = min(self._first, load.time[0]), max(self._last, load.time[-1])
        if not (step := channel.step) or not is_steady(channel, self._held):
            return
        # A channel that ends early has a gap up to the load's end.
        load_time, self._least = load.time[core], GAP_STEPS * step
        time = np.append(channel.time, np.inf)
        at = np.append(np.flatnonzero(np.diff(channel.time) > self._least), len(channel) - 1)
        inside = np.diff(np.searchsorted(load_time, [time[at], time[at + 1]]), axis=0)[0] * (load.step or 0)
        for start, length in zip(time[at], inside, strict=True):
            self._gaps[start] = self._gaps.get(start, 0.0) + length

    def findings(self, name: str) -> Iterator[Finding]:
        """Yield a finding if there are gaps. It is a warning if they cover more than 1% of the load's time."""
        if gaps := {start: length for start, length in self._gaps.items() if length > self._least}:
            lost, start = sum(gaps.values()), max(gaps, key=gaps.__getitem__)
            filled = "Its last value was held" if self._held else "It was interpolated"
            message = (
                f"{name!r} has no samples for {duration(lost)} in all. The longest gap starts at {start:g} s. {filled} there, "
                "so any change during that time is missing."
            )
            severe = lost > 0.01 * (self._last - self._first)
            yield Finding("dropout", message, "warning" if severe else "note", len(gaps))


def early_end(
    needed: Mapping[str, Channel], loads_end: float, modes: set[str]
) -> tuple[float, Finding] | None:
    """Return the time at which the first of the `needed` channels ends, with a warning. Return None if none ends early.

    A file that stores one channel after another loses more of the later channels when it is cut short.
    """
    ends = {
        name: channel.time[-1]
        for name, channel in needed.items()
        if channel.time is not None
        and (step := channel.step)
        and channel.time[-1] + GAP_STEPS * step < loads_end
        and is_steady(channel, channel.held or name in modes)
    }
    if not ends:
        return None
    name = min(ends, key=ends.__getitem__)
    message = (
        f"The file is cut short, and {name!r} ends at {ends[name]:g} s. The loads were used only up to there."
    )
    return float(ends[name]), Finding("cut-channel", message, "warning")


def until(channel: Channel, end: float) -> Channel:
    """Return the samples of a channel up to the time `end`. At least one sample is kept."""
    if channel.time is None:
        return channel
    return channel.part(slice(max(int(np.searchsorted(channel.time, end, "right")), 1)))
