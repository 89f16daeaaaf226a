"""Time histories that each bring their own time base, as a recording's source."""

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

Samples = Callable[[int, int], Any]  # the samples from `first` up to `last`, as a numpy vector
_MOST_NAMED = 20  # channels, in a message


@dataclass(frozen=True)
class History:
    """A channel that is read on demand. `clock` gives the samples' times in seconds."""

    title: str
    unit: str
    size: int
    values: Samples
    clock: Samples | None = None
    group: str = ""
    findings: tuple[Finding, ...] = ()
    held: bool = False


def is_step(seconds: float) -> bool:
    """Whether a header's number could be the time between two samples."""
    return 1e-12 < seconds < 1e9


def even_clock(title: str, step: float, origin: float) -> TimeBase:
    """The clock that a header gives, if it is one."""
    if not is_step(step) or not math.isfinite(origin) or origin + step == origin:
        raise damaged(f"{title!r} has a time step of {step:g} s from {origin:g} s")
    return TimeBase(step, origin)


def seconds_per(unit: str) -> float | None:
    """The seconds in a unit, or None if it is no unit of time."""
    return names.SECONDS.get(unit.strip(" []()").casefold())


@dataclass
class LeftOut:
    """What a file holds and loadspec does not offer: titles, under the reason that completes "it is"."""

    undecoded: dict[str, list[str]] = field(default_factory=dict)  # these may be loads, so the user is told
    others: dict[str, list[str]] = field(default_factory=dict)  # these are no time histories

    def refuse(self, title: str, reason: str) -> None:
        self.undecoded.setdefault(reason, []).append(title)

    def pass_over(self, title: str, reason: str) -> None:
        self.others.setdefault(reason, []).append(title)

    def findings(self) -> list[Finding]:
        said = ((_named(titles, reason), len(titles)) for reason, titles in self.undecoded.items())
        return [Finding("unread-channels", f"Not read from this file: {own}.", count=n) for own, n in said]

    def error(self) -> ReadError:
        """For a file of which nothing is left."""
        reasons = [_named(titles, reason) for reason, titles in (self.undecoded | self.others).items()]
        found = f" It has {'; '.join(reasons)}." if reasons else ""
        return ReadError(
            f"it holds no time history that loadspec reads.{found} Export the loads against time, as text."
        )


def _named(titles: list[str], reason: str) -> str:
    return f"{listing([repr(title) for title in titles], _MOST_NAMED)} ({reason})"


class HistorySource:
    """Histories as a recording's source. One in a group also answers to 'group/name'."""

    def __init__(self, histories: Iterable[History], findings: Iterable[Finding], left_out: LeftOut) -> None:
        self._histories = [history for history in histories if history.size]
        if not self._histories:
            raise left_out.error()
        limits.check_size(channels=len(self._histories))
        self.findings = [*findings, *left_out.findings()]
        offered = [
            (own.group, names.entries([own.title or f"channel {number}"], [own.unit], split=False)[0])
            for number, own in enumerate(self._histories, 1)
        ]
        self.entries = [
            replace(entry, title=f"{group}/{entry.title}") if group and entry.name == plain.name else entry
            for (group, plain), entry in zip(offered, names.qualified(offered), strict=True)
        ]

    def size(self, position: int) -> float:
        return self._histories[position].size

    def epoch(self, position: int) -> float:
        return getattr(self._histories[position].clock, "epoch", 0.0)

    def load(self, positions: Sequence[int]) -> list[Channel]:
        return self._parts(positions, 0, max(self._histories[p].size for p in positions))

    def streams(self, positions: Sequence[int], size: int) -> list[Stream]:
        def stream(alike: list[int]) -> Stream:
            for first in range(0, self._histories[alike[0]].size, size):
                yield dict(zip(alike, self._parts(alike, first, first + size), strict=True))

        sharing: dict[tuple[int, Samples | None], list[int]] = {}
        for position in positions:
            history = self._histories[position]
            sharing.setdefault((history.size, history.clock), []).append(position)
        return [stream(alike) for alike in sharing.values()]

    def _parts(self, positions: Sequence[int], first: int, last: int) -> list[Channel]:
        wanted = [
            (self.entries[p], self._histories[p], min(last, self._histories[p].size)) for p in positions
        ]
        clocks = {(history.clock, end) for _, history, end in wanted if history.clock}
        ends = [end for _, _, end in wanted] + [end for _, end in clocks]
        limits.check_size(values=sum(end - first for end in ends))
        times: dict[tuple[Samples | None, int], Floats] = {}
        channels = []
        # A signalling NaN or an overflow would make numpy warn; cleaning reports such samples.
        with np.errstate(invalid="ignore", over="ignore"):
            for entry, history, end in wanted:
                values = np.asarray(history.values(first, end), float)
                if history.clock and (history.clock, end) not in times:
                    times[history.clock, end] = _finite(entry.name, history.clock(first, end), first)
                time = times.get((history.clock, end))
                channels.append(Channel(entry.name, entry.unit, values, time, history.findings, history.held))
        return channels


def _finite(name: str, time: Floats, first: int) -> Floats:
    if not (known := np.isfinite(time)).all():
        sample = first + int(known.argmin()) + 1
        raise damaged(f"sample {sample:,} of {name!r} has no time")
    return np.asarray(time, float)
