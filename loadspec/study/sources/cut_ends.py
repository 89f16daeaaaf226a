"""A file that stores one channel after another loses more of the later ones when it is cut."""

from collections.abc import Mapping

import numpy as np

from loadspec.signal.channel import GAP_STEPS, Channel, Finding
from loadspec.study.sources.dropouts import is_steady


def early_end(
    needed: Mapping[str, Channel], loads_end: float, modes: set[str]
) -> tuple[float, Finding] | None:
    """The time at which the first of the `needed` channels ends, if that is before the loads do; and a warning."""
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
    message = f"The cut has taken {name!r} from {ends[name]:g} s on, so the loads were used only up to there."
    return float(ends[name]), Finding("cut-channel", message, "warning")


def until(channel: Channel, end: float) -> Channel:
    """Its samples up to that time. One is always kept."""
    if channel.time is None:
        return channel
    return channel.part(slice(max(int(np.searchsorted(channel.time, end, "right")), 1)))
