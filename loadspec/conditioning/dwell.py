"""Compute the time at level, which is how long a load stays in each interval of its range."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from loadspec import draw
from loadspec.base import checks
from loadspec.base.checks import Floats
from loadspec.base.errors import SettingError
from loadspec.base.words import duration, quantity
from loadspec.conditioning.filters import known_rate
from loadspec.counting.matrices import bin_edges, centres
from loadspec.signal.channel import Signal, finite_channel
from loadspec.signal.result import Result
from loadspec.signal.segments import sample_seconds


@dataclass(frozen=True, eq=False, repr=False)
class TimeAtLevel(Result):
    """The time that a load spends in each bin. `edges` holds the bin edges, and `seconds` the time in each bin."""

    edges: Floats
    seconds: Floats
    unit: str = ""

    def _facts(self) -> dict[str, str]:
        usual = quantity(centres(self.edges)[self.seconds.argmax()], self.unit)
        total = duration(float(self.seconds.sum()))
        return {"Time": total, "Bins": f"{self.seconds.size:,}", "Longest at": usual}

    def _columns(self) -> dict[str, Any]:
        low, high = self.edges[:-1], self.edges[1:]
        return {"level": centres(self.edges), "low": low, "high": high, "seconds": self.seconds}

    def _draw(self, axes: draw.Axes, **style: Any) -> None:
        axes.plot(self.edges, np.append(self.seconds, 0), drawstyle="steps-post", **style)
        axes.set(xlabel=draw.label("Load", self.unit), ylabel="Time at level [s]")


def time_at_level(signal: Signal, bins: int | ArrayLike = 64) -> TimeAtLevel:
    """Return how long a load stays at each level. This is its load-duration distribution (LDD) in time.

    Parameters
    ----------
    signal : Channel or Series
        A history with a time base. Each sample lasts half a time step on either side.
        A gap counts as one usual step.
    bins : int or array_like
        The number of equal bins, or their rising edges in the load's unit. They must hold every sample.

    Returns
    -------
    TimeAtLevel
        The bin edges, and the seconds spent in each bin.

    References
    ----------
    :doc:`/book/manual/gears`, which counts revolutions in the same way.

    Examples
    --------
    >>> from loadspec import Channel
    >>> force = Channel("F", "N", [1, 1, 1, 3], time=[0, 2, 4, 6])
    >>> time_at_level(force, [0, 2, 4]).seconds.tolist()
    [5.0, 1.0]
    """
    channel = finite_channel(signal)
    known_rate(channel, "Time at level")
    if np.ndim(bins) == 0:
        edges = bin_edges(channel.values, checks.whole("bins", bins))
    else:
        edges = checks.finite_vector("bins", bins)
    if edges.size < 2 or np.any(np.diff(edges) <= 0) or channel.min() < edges[0] or channel.max() > edges[-1]:
        raise SettingError(
            f"bins must be rising edges that cover all values, from {channel.min():g} to {channel.max():g}."
        )
    seconds = np.histogram(channel.values, edges, weights=sample_seconds(channel))[0]
    return TimeAtLevel(edges, seconds, channel.unit)
