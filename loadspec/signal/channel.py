"""The `Channel`, which holds one measured signal, and the `Finding`, which holds a note or a warning."""

from copy import copy
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from loadspec import draw
from loadspec.base import checks
from loadspec.base.checks import Flags, Floats
from loadspec.base.errors import SignalError
from loadspec.base.words import counted, duration, labelled, number, quantity
from loadspec.draw.curves import peaks
from loadspec.signal.operators import Operators
from loadspec.signal.result import Result

GAP_STEPS = 10  # A time step longer than this many usual steps is a gap.


@dataclass(frozen=True)
class Finding:
    """A note or a warning about something that was noticed in the data, or done to it.

    `damage_ratio` is the pseudo-damage after a change divided by the pseudo-damage before it. It is None if nothing was
    changed. In a study of several recordings, `recording` names the recording that the finding is about.
    """

    kind: str
    message: str
    severity: Literal["note", "warning"] = "note"
    count: int | None = None
    damage_ratio: float | None = None
    recording: str | None = None

    def __str__(self) -> str:
        return self.message

    def about(self, place: str) -> "Finding":
        """Return the finding with `place`, such as a channel name, in front of its message."""
        return replace(self, message=f"{place}: {self.message}")


@dataclass(frozen=True, eq=False, repr=False)
class Channel(Operators, Result):
    """One signal with its name, its unit and its time base.

    Channels support arithmetic with numbers, arrays and other channels. A number is taken to be in the channel's unit,
    and does not change that unit. Two channels combine as they do in a formula. Their units are converted, and the
    slower channel is interpolated to the times of the faster one. A factor that would convert their product a second
    time, such as / 9550, is refused.

    A comparison gives a mask of True and False. A mask selects samples, also from a channel with another sample rate:
    `torque[speed > 100]`, or `torque[mode == "EV"]`. NumPy's functions return plain arrays, which have no unit.

    Parameters
    ----------
    name, unit : str
        The name of the signal and the unit of its values. The unit may be empty.
    values : array_like
        The samples, in that unit.
    time : array_like, optional
        The time of each sample, in seconds.
    findings : tuple of Finding
        Notes and warnings about what was noticed in the signal, or done to it.
    held : bool
        True for a mode or gear, where each value is held until the next sample.
    labels : tuple of str
        The words of a text channel, such as mode names. The values are then indices into these labels.

    Examples
    --------
    >>> torque = Channel("Torque", "Nm", [0, 500, 200], time=[0, 0.5, 1])
    >>> torque.rate, (4 * torque).to("kNm").values.tolist()
    (2.0, [0.0, 2.0, 0.8])
    """

    name: str
    unit: str
    values: Floats
    time: Floats | None = None
    findings: tuple[Finding, ...] = ()
    held: bool = False
    labels: tuple[str, ...] = ()
    # These are the numbers of a mode with their names, if the file has both.
    _named: tuple[tuple[float, str], ...] = ()
    # Each row holds the times before and after one stretch that a mask has removed.
    _holes: Floats | None = None
    _factors: tuple[float, ...] = ()  # These are the plain numbers that the channel was multiplied by.
    # If the channel is a product of channels, these are their units and powers.
    _product: tuple[tuple[str, float], ...] = ()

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
        """The usual (median) time between samples, in seconds. It is None without a time base."""
        if self.time is None or len(self) < 2:
            return None
        stride = max(len(self) // 200_000, 1) | 1
        steps = self.time[1::stride] - self.time[:-1:stride]
        if self._holes is not None and not (across := self.in_holes(self.time[1::stride] - steps / 2)).all():
            steps = steps[~across]
        steps = steps[steps > 0]
        return float(np.median(steps)) if steps.size else None

    @property
    def rate(self) -> float | None:
        """The usual sample rate, in Hz. It is None without a time base."""
        step = self.step
        return None if step is None else 1 / step

    @property
    def duration(self) -> float | None:
        """The time from the first sample to the last, in seconds.

        If the clock restarts, the parts are added up. Stretches that a mask has removed do not count.
        """
        if self.time is None or len(self) < 2:
            return None
        if self._holes is not None:
            return float(self.steps("A duration").sum())
        steps = np.diff(self.time)
        return float(self.time[-1] - self.time[0] - steps[steps < 0].sum())

    def seconds(self, purpose: str) -> Floats:
        """Return the sample times in seconds. Raise an error if they are missing or run backwards.

        `purpose` tells the user what needs the times, such as "A filter". It begins the error message.
        """
        if self.time is None:
            raise SignalError(
                f"{purpose} needs the time of {self.name!r}, which has none. Give its sample rate (--rate, or `rate` in `read`)."
            )
        back = np.flatnonzero(self.time[1:] < self.time[:-1])
        if back.size:
            raise SignalError(
                f"{purpose} needs time to run forwards, but in {self.name!r} it steps back at sample "
                f"{back[0] + 1:,}. Split the file there, or replace its time by a sample rate (--rate)."
            )
        return self.time

    def part(self, which: slice | Flags) -> "Channel":
        """Return the part of the channel that a slice or an array of True and False selects."""
        if hasattr(which, "onto"):  # A Mask has its own sample times, so it must be aligned first.
            return self[which]
        if isinstance(which, slice) and which.indices(len(self)) == (0, len(self), 1):
            return self
        return replace(self, values=self.values[which], time=None if self.time is None else self.time[which])

    def noting(self, *findings: Finding) -> "Channel":
        """Return a copy of the channel with these findings added."""
        return altered(self, findings=(*self.findings, *findings))

    def to(self, unit: str) -> "Channel":
        """Return the channel converted to another unit.

        >>> Channel("Torque", "Nm", [1500]).to("kNm").values.tolist()
        [1.5]
        """
        from loadspec.signal.arithmetic import converted

        values = converted(as_channel(self).values, self.unit, unit)
        return replace(self, unit=unit, values=values).as_stated()

    def between(self, start: float | None = None, end: float | None = None) -> "Channel":
        """Return the part of the channel from `start` to `end`, both included.

        Both are in seconds on the channel's time base. None means no limit on that side.

        >>> force = Channel("F", "N", [4, 5, 6, 7], time=[0, 1, 2, 3])
        >>> force.between(1, 2).values.tolist()
        [5.0, 6.0]
        """
        time = self.seconds("Cutting by time")
        first = 0 if start is None else np.searchsorted(time, checks.finite("start", start))
        after = time.size if end is None else np.searchsorted(time, checks.finite("end", end), "right")
        if first >= after:
            covered = f"It runs from {time[0]:g} to {time[-1]:g} s." if time.size else "It is empty."
            raise SignalError(f"{self.name!r} has no sample between {start} and {end} s. {covered}")
        return self.part(slice(first, after))

    def renamed(self, name: str, unit: str | None = None) -> "Channel":
        """Return the channel under another name. A `unit` states the unit that the values are in, and converts nothing."""
        return replace(self, name=name) if unit is None else replace(self, name=name, unit=unit).as_stated()

    def as_stated(self) -> "Channel":
        """Return a copy that has forgotten which numbers and units were multiplied to give this channel.

        A channel remembers them only to detect a unit conversion that is made twice, as in torque * speed / 9550.
        """
        return replace(self, _factors=(), _product=())

    def in_holes(self, times: Floats, margin: float = 0) -> Flags:
        """Return True for each time that lies in a gap left by a selection such as `torque[speed > 100]`.

        A time within `margin` seconds of the gap's ends gives False.
        """
        if self._holes is None or not self._holes.size:
            return np.zeros(times.size, bool)
        starts, ends = self._holes[np.maximum(np.searchsorted(self._holes[:, 0], times) - 1, 0)].T
        return (times > starts + margin) & (times < ends - margin)

    def steps(self, purpose: str) -> Floats:
        """Return the seconds from each sample to the next.

        A gap left by a selection such as `torque[speed > 100]` counts as one usual time step.
        """
        time = self.seconds(purpose)
        steps = np.diff(time)
        return np.where(self.in_holes(time[:-1] + steps / 2), self.step or 0, steps)

    def min(self, **options: Any) -> float:
        """Return the lowest value of the channel."""
        return self.values.min(**options)

    def max(self, **options: Any) -> float:
        """Return the highest value of the channel."""
        return self.values.max(**options)

    def mean(self, **options: Any) -> float:
        """Return the mean of the samples. It is not weighted by their time steps."""
        return self.values.mean(**options)

    def std(self, **options: Any) -> float:
        """Return the standard deviation of the samples."""
        return self.values.std(**options)

    def __getitem__(self, which: Any) -> Any:
        from loadspec.signal.arithmetic import picked

        is_position = isinstance(which, int | np.integer) and not isinstance(which, bool)
        return self.values[which] if is_position else picked(self, which)

    def _facts(self) -> dict[str, str]:
        facts = {"Name": labelled(self.name, self.unit), "Samples": f"{len(self):,}"}
        if self.rate and self.duration:
            facts["Time"] = f"{duration(self.duration)} at {quantity(self.rate, 'Hz')}"
        valid = self.values[np.isfinite(self.values)]
        if self.labels:
            facts["Words"] = ", ".join(self.labels[:12])
        elif valid.size:
            facts["Values"] = f"{number(valid.min())} to {quantity(valid.max(), self.unit)}"
        if valid.size < len(self):
            facts["Without a value"] = counted(len(self) - valid.size, "sample")
        return facts

    def _columns(self) -> dict[str, Any]:
        values: Any = self.values
        if self.labels:
            values = np.array([*self.labels, None])[np.nan_to_num(values, nan=-1).astype(int)]
        time = {} if self.time is None else {"time [s]": self.time}
        return time | {labelled(self.name, self.unit): values}

    def _draw(self, axes: draw.Axes, **style: Any) -> None:
        drawstyle = "steps-post" if self.held else "default"
        self._draw_line(axes, **draw.unless_given(style, label=draw.plain(self.name), drawstyle=drawstyle))
        if self.labels:
            axes.set_yticks(range(len(self.labels)), [draw.plain(word, 20) for word in self.labels])

    def _draw_line(self, axes: draw.Axes, window: slice = slice(None), **style: Any) -> None:
        """Draw the samples in a window, thinned out but with the peaks kept.

        The line breaks at wide gaps, because it would otherwise show loads that were never measured.
        """
        first, last, _ = window.indices(len(self))
        at = first + peaks(self.values[first:last])
        place: Any = at if self.time is None else self.time[at]
        values = self.values[at]
        if self.time is not None and self.step is not None and not self.held:
            widest = max(GAP_STEPS * self.step, 0.02 * np.ptp(self.time))
            breaks = np.searchsorted(at, np.flatnonzero(np.diff(self.time) > widest), "right")
            breaks = breaks[(breaks > 0) & (breaks < at.size)]
            place, values = np.insert(place, breaks, np.nan), np.insert(values, breaks, np.nan)
        axes.plot(place, values, **draw.unless_given(style, linewidth=0.6 if at.size > 600 else 1.1))
        axes.set_xlabel("Sample" if self.time is None else "Time [s]")
        axes.set_ylabel(draw.label(self.name, self.unit))
        axes.margins(x=0)


def altered(channel: Channel, **changes: Any) -> Channel:
    """Return a copy of the channel with some fields changed, without checking them.

    Use it for changes that are known to be valid. `dataclasses.replace` would read all sample times again to check them.
    """
    changed = copy(channel)
    vars(changed).update(changes)
    return changed


# A signal is a time history in any form: a Channel, a pandas Series, an array or a list.
Signal: TypeAlias = Channel | ArrayLike


def as_channel(signal: Signal) -> Channel:
    """Return a Channel, a pandas Series, an array or a list as a Channel. Refuse a channel that holds text.

    The index of a Series is used as the time base only if it holds dates or durations.
    """
    if isinstance(signal, Channel):
        if signal.labels:
            raise SignalError(f"Channel {signal.name!r} holds text such as {signal.labels[0]!r}, not a load.")
        return signal
    name = getattr(signal, "name", None)
    index = getattr(signal, "index", None)
    time = None
    if index is not None and getattr(getattr(index, "dtype", None), "kind", "") in ("m", "M") and len(index):
        time = np.asarray((index - index[0]).total_seconds())
    return Channel(name if isinstance(name, str) else "load", "", checks.vector("The signal", signal), time)


def finite_channel(signal: Signal) -> Channel:
    """Return the signal as a Channel. Refuse NaN and infinity, because they would hide a peak."""
    channel = as_channel(signal)
    checks.finite_vector(
        f"Channel {channel.name!r}", channel.values, "Use loadspec.clean to replace such samples."
    )
    return channel
