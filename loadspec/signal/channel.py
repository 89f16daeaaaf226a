"""A measured signal, and what was noticed about it."""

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

GAP_STEPS = 10  # a step this many times the usual one is a gap


@dataclass(frozen=True)
class Finding:
    """Something noticed in the data, or done to it, in plain words.

    `damage_ratio` is the pseudo-damage after a change over that before it,
    and None where nothing was changed. In a study of several recordings, `recording` names the one that it is of.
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
        """The same, beginning with what it is about."""
        return replace(self, message=f"{place}: {self.message}")


@dataclass(frozen=True, eq=False, repr=False)
class Channel(Operators, Result):
    """One signal with its own time base.

    Channels do arithmetic with numbers, arrays and each other. A number is taken in the channel's unit, and leaves
    the unit as it is. Two channels combine as in a formula: units convert, and the slower is interpolated to the
    faster's times. A factor that would convert their product a second time, such as / 9550, is refused.
    A comparison gives flags, which pick samples also at another rate: `torque[speed > 100]`, or
    `torque[mode == "EV"]`. NumPy's functions give plain arrays, which have no unit.

    Parameters
    ----------
    name, unit : str
        The unit may be empty.
    values : array_like
        The samples, in that unit.
    time : array_like, optional
        Of each sample, in seconds.
    findings : tuple of Finding
        What was noticed in the signal, or done to it.
    held : bool
        Marks a mode or gear: a value that stands until the next sample.
    labels : tuple of str
        Where the file gave words, the values are positions among these.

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
    _named: tuple[tuple[float, str], ...] = ()  # a mode's numbers and their words, where the file has both
    _holes: Floats | None = None  # a row for each stretch that flags have left out: the times on either side
    _factors: tuple[float, ...] = ()  # the bare numbers that it was multiplied by
    _product: tuple[tuple[str, float], ...] = ()  # if it is a product of channels, their units and powers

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
        if self._holes is not None and not (across := self.in_holes(self.time[1::stride] - steps / 2)).all():
            steps = steps[~across]
        steps = steps[steps > 0]
        return float(np.median(steps)) if steps.size else None

    @property
    def rate(self) -> float | None:
        """The usual number of samples a second."""
        step = self.step
        return None if step is None else 1 / step

    @property
    def duration(self) -> float | None:
        """Seconds from the first sample to the last; a clock that restarts is added up, and what flags left out is not."""
        if self.time is None or len(self) < 2:
            return None
        if self._holes is not None:
            return float(self.steps("A duration").sum())
        steps = np.diff(self.time)
        return float(self.time[-1] - self.time[0] - steps[steps < 0].sum())

    def seconds(self, purpose: str) -> Floats:
        """The time base, for a `purpose` that needs one running forwards."""
        if self.time is None:
            raise SignalError(
                f"{purpose} needs the time of {self.name!r}, which has none. Give its sample rate (--rate, or `rate` in `read`)."
            )
        back = np.flatnonzero(np.diff(self.time) < 0)
        if back.size:
            raise SignalError(
                f"{purpose} needs time to run forwards, but in {self.name!r} it steps back at sample "
                f"{back[0] + 1:,}. Split the file there, or replace its time by a sample rate (--rate)."
            )
        return self.time

    def part(self, which: slice | Flags) -> "Channel":
        """The samples of a slice of positions, or those at which an array of flags holds."""
        if hasattr(which, "onto"):  # the flags of a comparison, which have their own times
            return self[which]
        if isinstance(which, slice) and which.indices(len(self)) == (0, len(self), 1):
            return self
        return replace(self, values=self.values[which], time=None if self.time is None else self.time[which])

    def noting(self, *findings: Finding) -> "Channel":
        """The same channel with more findings."""
        return altered(self, findings=(*self.findings, *findings))

    def to(self, unit: str) -> "Channel":
        """The channel in another unit.

        >>> Channel("Torque", "Nm", [1500]).to("kNm").values.tolist()
        [1.5]
        """
        from loadspec.signal.arithmetic import converted

        return replace(
            self, unit=unit, values=converted(as_channel(self).values, self.unit, unit)
        ).as_stated()

    def between(self, start: float | None = None, end: float | None = None) -> "Channel":
        """The samples from `start` to `end`, both included, in seconds of the channel's own time. None is open.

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
        """The same values under another name. A `unit` states the one that they are in, and converts nothing."""
        return replace(self, name=name) if unit is None else replace(self, name=name, unit=unit).as_stated()

    def as_stated(self) -> "Channel":
        """Without the memory of how its unit came about."""
        return replace(self, _factors=(), _product=())

    def in_holes(self, times: Floats, margin: float = 0) -> Flags:
        """Which times lie in a stretch that flags have left out, further than `margin` from its ends."""
        if self._holes is None or not self._holes.size:
            return np.zeros(times.size, bool)
        starts, ends = self._holes[np.maximum(np.searchsorted(self._holes[:, 0], times) - 1, 0)].T
        return (times > starts + margin) & (times < ends - margin)

    def steps(self, purpose: str) -> Floats:
        """The seconds from each sample to the next. A stretch that flags have left out counts as one usual step."""
        time = self.seconds(purpose)
        steps = np.diff(time)
        return np.where(self.in_holes(time[:-1] + steps / 2), self.step or 0, steps)

    def min(self, **options: Any) -> float:
        """The lowest value."""
        return self.values.min(**options)

    def max(self, **options: Any) -> float:
        """The highest value."""
        return self.values.max(**options)

    def mean(self, **options: Any) -> float:
        """The mean of the samples, whatever their time steps."""
        return self.values.mean(**options)

    def std(self, **options: Any) -> float:
        """The standard deviation of the samples."""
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
        self._draw_line(
            axes,
            **draw.unless_given(
                style, label=draw.plain(self.name), drawstyle="steps-post" if self.held else "default"
            ),
        )
        if self.labels:
            axes.set_yticks(range(len(self.labels)), [draw.plain(word, 20) for word in self.labels])

    def _draw_line(self, axes: draw.Axes, window: slice = slice(None), **style: Any) -> None:
        """Draw the samples in a window, with every peak. A line across a wide gap would show loads that were never measured."""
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
        axes.set(
            xlabel="Sample" if self.time is None else "Time [s]", ylabel=draw.label(self.name, self.unit)
        )
        axes.margins(x=0)


def altered(channel: Channel, **changes: Any) -> Channel:
    """As `replace`, for changes that are known to be sound. Checking the time again would take a pass over it."""
    changed = copy(channel)
    vars(changed).update(changes)
    return changed


# A time history: a Channel, a pandas Series, an array or a list.
Signal: TypeAlias = Channel | ArrayLike


def as_channel(signal: Signal) -> Channel:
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
    if index is not None and getattr(getattr(index, "dtype", None), "kind", "") in ("m", "M") and len(index):
        time = np.asarray((index - index[0]).total_seconds())
    return Channel(name if isinstance(name, str) else "load", "", checks.vector("The signal", signal), time)


def finite_channel(signal: Signal) -> Channel:
    """As `as_channel`, refusing NaN and infinity, which would hide a peak."""
    channel = as_channel(signal)
    checks.finite_vector(
        f"Channel {channel.name!r}", channel.values, "loadspec.clean bridges such samples and says so."
    )
    return channel
