"""Where a formula's input or a speed has no samples while the load goes on, and so is interpolated."""

from collections.abc import Iterator

import numpy as np

from loadspec.alignment import same_clock
from loadspec.channel import Channel, Finding
from loadspec.conditioning.inspection import GAP_STEPS
from loadspec.words import duration


class Dropouts:
    """Those of one channel beside one load, gathered chunk after chunk."""

    def __init__(self) -> None:
        self._gaps: dict[float, float] = {}  # lengths by their start, as neighbouring chunks share some
        self._first, self._last = np.inf, -np.inf

    def add(self, channel: Channel, load: Channel) -> None:
        """A mode is held across a gap, and a gap that the load shares is the load's own."""
        if channel.held or channel.time is None or load.time is None or not len(load):
            return
        if same_clock(channel, load) or not channel.step:
            return
        self._first, self._last = min(self._first, load.time[0]), max(self._last, load.time[-1])
        time, least = channel.time, GAP_STEPS * channel.step
        at = np.flatnonzero(np.diff(time) > least)
        inside = np.diff(np.searchsorted(load.time, [time[at], time[at + 1]]), axis=0)[0] * (load.step or 0)
        self._gaps |= dict(zip(time[at[inside > least]], inside[inside > least], strict=True))

    def findings(self, name: str) -> Iterator[Finding]:
        """A warning if more than 1% of the load's time rests on the interpolation."""
        if self._gaps:
            lost, start = sum(self._gaps.values()), max(self._gaps, key=self._gaps.__getitem__)
            message = (
                f"{name!r} has no samples for {duration(lost)} in all, longest from {start:g} s. "
                "It was interpolated there, so what it did meanwhile is missing."
            )
            severe = lost > 0.01 * (self._last - self._first)
            yield Finding("dropout", message, "warning" if severe else "note", len(self._gaps))
