"""Where a formula's input, a speed or a mode has no samples while the load goes on."""

from collections.abc import Iterator

import numpy as np

from loadspec.base.words import duration
from loadspec.signal.alignment import same_clock
from loadspec.signal.channel import GAP_STEPS, Channel, Finding
from loadspec.study.sources.chunks import MARGIN

_RUN = MARGIN  # samples in a row that show a steady rate; a chunk has at least so many


def is_steady(channel: Channel, held: bool) -> bool:
    """Whether it is logged at a steady rate. A `held` one may be logged only when it changes, once or in a short burst."""
    if not held:
        return True
    if len(channel) < _RUN or channel.time is None:
        return False
    gaps = np.count_nonzero(np.diff(channel.time) > GAP_STEPS * (channel.step or 0))
    return bool(gaps * _RUN <= len(channel) and np.mean(np.diff(channel.values) == 0) > 0.5)


class Dropouts:
    """Those of one channel beside one load, gathered chunk after chunk. `is_mode` says that the study uses it as one."""

    def __init__(self, is_mode: bool) -> None:
        self._gaps: dict[float, float] = {}  # lengths by their start, as one may run through several chunks
        self._first, self._last, self._least, self._held = np.inf, -np.inf, 0.0, is_mode

    def add(self, channel: Channel, load: Channel, core: slice) -> None:
        """`core` is the load without its margins. A gap that the load shares is the load's own."""
        if channel.time is None or load.time is None or not load.time[core].size or same_clock(channel, load):
            return
        self._held = self._held or channel.held
        self._first, self._last = min(self._first, load.time[0]), max(self._last, load.time[-1])
        if not (step := channel.step) or not is_steady(channel, self._held):
            return
        # A channel that ends early has a gap up to the load's end.
        own, self._least = load.time[core], GAP_STEPS * step
        time = np.append(channel.time, np.inf)
        at = np.append(np.flatnonzero(np.diff(channel.time) > self._least), len(channel) - 1)
        inside = np.diff(np.searchsorted(own, [time[at], time[at + 1]]), axis=0)[0] * (load.step or 0)
        for start, length in zip(time[at], inside, strict=True):
            self._gaps[start] = self._gaps.get(start, 0.0) + length

    def findings(self, name: str) -> Iterator[Finding]:
        """A warning if more than 1% of the load's time rests on what was filled in."""
        if gaps := {start: length for start, length in self._gaps.items() if length > self._least}:
            lost, start = sum(gaps.values()), max(gaps, key=gaps.__getitem__)
            filled = "Its last value was held" if self._held else "It was interpolated"
            message = (
                f"{name!r} has no samples for {duration(lost)} in all, longest from {start:g} s. "
                f"{filled} there, so what it did meanwhile is missing."
            )
            severe = lost > 0.01 * (self._last - self._first)
            yield Finding("dropout", message, "warning" if severe else "note", len(gaps))
