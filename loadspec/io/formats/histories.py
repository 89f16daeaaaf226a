"""Offer time histories as the channels of a recording, for file formats in which each channel can have its own times."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from loadspec.base.checks import Floats
from loadspec.base.errors import ReadError
from loadspec.base.words import listing
from loadspec.io import limits, names
from loadspec.io.cut_files import damaged
from loadspec.io.recording import Stream
from loadspec.io.tables.seconds import TimeBase
from loadspec.signal.channel import Channel, Finding

# Such a function returns the samples from `first` up to `last` as an array.
Samples = Callable[[int, int], Any]
_MOST_NAMED = 20  # A message lists about this many channels by name, and counts the rest.


@dataclass(frozen=True)
class History:
    """The time history of one channel, which is read on demand. `clock` returns the times of the samples in seconds."""

    title: str
    unit: str
    size: int
    values: Samples
    clock: Samples | None = None
    group: str = ""
    findings: tuple[Finding, ...] = ()
    held: bool = False


def is_step(seconds: float) -> bool:
    """Return whether a number from a header is plausible as the time between two samples, in seconds."""
    return 1e-12 < seconds < 1e9


def even_clock(title: str, step: float, origin: float) -> TimeBase:
    """Return evenly spaced times from a header's `step` and start time `origin`, in seconds. Refuse implausible values."""
    if not is_step(step) or not math.isfinite(origin) or origin + step == origin:
        raise damaged(f"{title!r} has an impossible time step ({step:g} s) or start time ({origin:g} s)")
    return TimeBase(step, origin)


def seconds_per(unit: str) -> float | None:
    """Return the length of a unit in seconds, or None if it is not a unit of time."""
    return names.SECONDS.get(unit.strip(" []()").casefold())


@dataclass
class LeftOut:
    """The titles of the items in a file that loadspec does not offer as channels, grouped by the reason."""

    refused: dict[str, list[str]] = field(default_factory=dict)
    skipped: dict[str, list[str]] = field(default_factory=dict)

    def refuse(self, title: str, reason: str) -> None:
        """Record an item that cannot be read. It may be a load, so the user is always told."""
        self.refused.setdefault(reason, []).append(title)

    def skip(self, title: str, reason: str) -> None:
        """Record an item that is not a time history. The user is told only if the file has no readable channel."""
        self.skipped.setdefault(reason, []).append(title)

    def findings(self) -> list[Finding]:
        """Return one note for the user for each reason why items of the file could not be read."""
        lists = ((_listed(titles, reason), len(titles)) for reason, titles in self.refused.items())
        return [Finding("unread-channels", f"loadspec could not read {text}.", count=n) for text, n in lists]

    def error(self) -> ReadError:
        """Return the error for a file that has no readable time history."""
        reasons = [_listed(titles, reason) for reason, titles in (self.refused | self.skipped).items()]
        found = f" It contains only {'; '.join(reasons)}." if reasons else ""
        return ReadError(
            f"it holds no time history that loadspec can read.{found} Export the loads with their times as a text file."
        )


def _listed(titles: list[str], reason: str) -> str:
    return f"{listing([repr(title) for title in titles], _MOST_NAMED)} ({reason})"


class HistorySource:
    """A reader that offers time histories as the channels of a recording.

    A channel in a group can also be selected as 'group/name'.
    """

    def __init__(self, histories: Iterable[History], findings: Iterable[Finding], left_out: LeftOut) -> None:
        self._histories = [history for history in histories if history.size]
        if not self._histories:
            raise left_out.error()
        limits.check_size(channels=len(self._histories))
        self.findings = [*findings, *left_out.findings()]
        offered = []
        for number, history in enumerate(self._histories, 1):
            (entry,) = names.entries([history.title or f"channel {number}"], [history.unit], split=False)
            offered.append((history.group, entry))
        self.entries = [
            replace(entry, title=f"{group}/{entry.title}") if group and entry.name == plain.name else entry
            for (group, plain), entry in zip(offered, names.qualified(offered), strict=True)
        ]

    def size(self, position: int) -> float:
        return self._histories[position].size

    def epoch(self, position: int) -> float:
        return getattr(self._histories[position].clock, "epoch", 0.0)

    def load(self, positions: Sequence[int]) -> list[Channel]:
        return self._read_range(positions, 0, max(self._histories[p].size for p in positions))

    def streams(self, positions: Sequence[int], size: int) -> list[Stream]:
        """Return iterators that yield `size` samples at a time. Channels with the same length and times share one iterator."""

        def stream(alike: list[int]) -> Stream:
            for first in range(0, self._histories[alike[0]].size, size):
                yield dict(zip(alike, self._read_range(alike, first, first + size), strict=True))

        sharing: dict[tuple[int, Samples | None], list[int]] = {}
        for position in positions:
            history = self._histories[position]
            sharing.setdefault((history.size, history.clock), []).append(position)
        return [stream(alike) for alike in sharing.values()]

    def _read_range(self, positions: Sequence[int], first: int, last: int) -> list[Channel]:
        """Read the samples from `first` up to `last` of these channels. Times that they share are read only once."""
        wanted = [
            (self.entries[p], self._histories[p], min(last, self._histories[p].size)) for p in positions
        ]
        clocks = {(history.clock, end) for _, history, end in wanted if history.clock}
        ends = [end for _, _, end in wanted] + [end for _, end in clocks]
        limits.check_size(values=sum(end - first for end in ends))
        times: dict[tuple[Samples | None, int], Floats] = {}
        channels = []
        # A signalling NaN or an overflow would make numpy warn. The cleaning step reports such samples later.
        with np.errstate(invalid="ignore", over="ignore"):
            for entry, history, end in wanted:
                values = np.asarray(history.values(first, end), float)
                if history.clock and (history.clock, end) not in times:
                    times[history.clock, end] = _finite(entry.name, history.clock(first, end), first)
                time = times.get((history.clock, end))
                channels.append(Channel(entry.name, entry.unit, values, time, history.findings, history.held))
        return channels


def _finite(name: str, time: Floats, first: int) -> Floats:
    """Return the times as floats, and refuse them if any is NaN or infinite."""
    if not (known := np.isfinite(time)).all():
        sample = first + int(known.argmin()) + 1
        raise damaged(f"the time of sample {sample:,} of {name!r} is not a finite number")
    return np.asarray(time, float)
