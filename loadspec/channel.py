"""A measured signal, and what was noticed about it."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from loadspec import checks
from loadspec.checks import Flags, Floats
from loadspec.errors import SignalError


@dataclass(frozen=True)
class Finding:
    """Something noticed in the data, or done to it, in plain words.

    `damage_ratio` is the pseudo-damage after a change over that before it,
    and None where nothing was changed.
    """

    kind: str
    message: str
    severity: Literal["note", "warning"] = "note"
    count: int | None = None
    damage_ratio: float | None = None

    def __str__(self) -> str:
        return self.message


@dataclass(frozen=True, eq=False, repr=False)
class Channel:
    """One signal with its own time base, in seconds. `time` is None where it is unknown.

    `held` marks a mode or gear: a value that stands until the next sample. Where the file
    gave words, the values are positions in `labels`.

    >>> Channel("Torque", "Nm", [0, 5, 2], time=[0, 0.5, 1]).rate
    2.0
    """

    name: str
    unit: str
    values: Floats
    time: Floats | None = None
    findings: tuple[Finding, ...] = ()
    held: bool = False
    labels: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", checks.vector(f"Channel {self.name!r}", self.values))
        if self.time is not None:
            time = checks.finite_vector(f"The time of {self.name!r}", self.time)
            checks.same_length(values=self.values, time=time)
            object.__setattr__(self, "time", time)

    def __len__(self) -> int:
        return self.values.size

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.array(self.values, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        return f"Channel({self.name!r}, unit={self.unit!r}, {len(self):,} samples)"

    @property
    def step(self) -> float | None:
        """The usual (median) time between samples, in seconds."""
        if self.time is None or len(self) < 2:
            return None
        stride = max(len(self) // 200_000, 1) | 1
        steps = self.time[1::stride] - self.time[:-1:stride]
        steps = steps[steps > 0]
        return float(np.median(steps)) if steps.size else None

    @property
    def rate(self) -> float | None:
        """The usual number of samples a second."""
        step = self.step
        return None if step is None else 1 / step

    @property
    def duration(self) -> float | None:
        """Seconds from the first sample to the last; a clock that restarts is added up."""
        if self.time is None or len(self) < 2:
            return None
        steps = np.diff(self.time)
        return float(self.time[-1] - self.time[0] - steps[steps < 0].sum())

    def seconds(self, purpose: str) -> Floats:
        """The time base, for a `purpose` that needs one running forwards."""
        if self.time is None:
            raise SignalError(
                f"{purpose} needs the time of {self.name!r}, which has none. Give its sample rate (--rate)."
            )
        back = np.flatnonzero(np.diff(self.time) < 0)
        if back.size:
            raise SignalError(
                f"{purpose} needs time to run forwards, but in {self.name!r} it steps back at sample "
                f"{back[0] + 1:,}. Split the file there, or replace its time by a sample rate (--rate)."
            )
        return self.time

    def part(self, which: slice | Flags) -> "Channel":
        """Some of the samples."""
        return replace(self, values=self.values[which], time=None if self.time is None else self.time[which])

    def noting(self, *findings: Finding) -> "Channel":
        """The same channel with more findings."""
        return replace(self, findings=(*self.findings, *findings))


def as_channel(signal: Any) -> Channel:
    """A Channel from a Channel, a Series, an array or a list.

    A Series' index counts as time only where it holds dates or durations.
    """
    if isinstance(signal, Channel):
        if signal.labels:
            raise SignalError(f"Channel {signal.name!r} holds text such as {signal.labels[0]!r}, not a load.")
        return signal
    name = getattr(signal, "name", None)
    index = getattr(signal, "index", None)
    time = None
    if getattr(getattr(index, "dtype", None), "kind", "") in ("m", "M") and len(signal):
        time = np.asarray((signal.index - signal.index[0]).total_seconds())
    return Channel(name if isinstance(name, str) else "load", "", checks.vector("The signal", signal), time)


def finite_channel(signal: Any) -> Channel:
    """As `as_channel`, refusing NaN and infinity, which would hide a peak."""
    channel = as_channel(signal)
    checks.finite_vector(
        f"Channel {channel.name!r}", channel.values, "loadspec.clean bridges such samples and says so."
    )
    return channel
