"""The data frames of a CAN log, whatever its format."""

import re
from array import array
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from loadspec.base.checks import Flags, Floats, Ints
from loadspec.base.errors import ReadError
from loadspec.base.words import how_often
from loadspec.io import limits
from loadspec.signal.channel import Finding

IDENTIFIER_MASK = 0x1FFFFFFF
LAST_STANDARD_IDENTIFIER = 0x7FF
FD_LENGTHS = (*range(9), 12, 16, 20, 24, 32, 48, 64)  # bytes, by DLC
_COLUMNS = ("time", "bus", "identifier", "extended", "length")
_FIRST_UNNUMBERED = 2**20  # beyond any bus's own number
_JITTER = 0.05  # seconds by which a logger's buffers may put one sender's frames out of order


@dataclass(frozen=True, eq=False)
class Frames:
    """Data frames, a row each. `data` is padded with zeros beyond `length`.

    `interfaces` gives each bus's interface, if the log has names for them.
    """

    time: Floats
    bus: Ints
    identifier: Ints
    extended: Flags
    length: Ints
    data: np.ndarray
    interfaces: Mapping[int, str] = field(default_factory=dict)
    findings: tuple[Finding, ...] = ()

    @classmethod
    def joined(cls, parts: Sequence["Frames"]) -> "Frames":
        """The frames of several parts, in order of time."""
        parts = [part.running_on() for part in parts]
        width = max(part.data.shape[1] for part in parts)
        columns = {name: np.concatenate([getattr(p, name) for p in parts]) for name in _COLUMNS}
        data = np.concatenate([np.pad(p.data, ((0, 0), (0, width - p.data.shape[1]))) for p in parts])
        order = np.argsort(columns["time"], kind="stable")
        return cls(
            **{name: column[order] for name, column in columns.items()},
            data=data[order],
            interfaces={bus: name for part in parts for bus, name in part.interfaces.items()},
            findings=tuple(finding for part in parts for finding in part.findings),
        )

    def by_sender(self) -> list[Ints]:
        """The rows of each identifier on each bus."""
        sender = self.bus << 30 | self.extended.astype(np.int64) << 29 | self.identifier
        order = np.argsort(sender, kind="stable")
        return np.split(order, np.flatnonzero(np.diff(sender[order])) + 1)

    def running_on(self) -> "Frames":
        """With a clock that runs on where it restarts. Sorted as they are, two trips would be shuffled into one.

        Frames of different senders may be logged out of order, so only a sender's own frames show a restart.
        """
        steps = np.diff(self.time)
        if not np.any(steps < 0):
            return self
        pairs = np.hstack([[rows[:-1], rows[1:]] for rows in self.by_sender()])
        own_steps = self.time[pairs[1]] - self.time[pairs[0]]
        if np.count_nonzero(own_steps < 0) > max(own_steps.size / 5, 3):
            raise ReadError(
                "its time stamps do not run forwards. Are they differences, as from candump -td? Log absolute ones."
            )
        spans = pairs.T[own_steps < -_JITTER]
        restarts = sorted({first + 1 + int(steps[first:last].argmin()) for first, last in spans})
        if not restarts:
            return self
        time, lasting = self.time.copy(), []
        for at in restarts:
            if at + 1 < time.size and time[at + 1] > time[at - 1] - _JITTER:  # one stamp is too early
                time[at] = time[at - 1]
            elif at > 1 and time[at] > time[at - 2] - _JITTER:  # or too late
                time[at - 1] = time[at - 2]
            else:
                lasting.append(at)
        usual = np.median(np.abs(own_steps))
        for before, trip in pairwise(np.split(time, lasting)):
            trip += before.max() + usual - trip.min()
        message = (
            f"The log's clock steps back {how_often(len(restarts))}, first at frame {restarts[0] + 1:,}. "
            "The frames after that were taken to follow without a pause."
        )
        warning = Finding("time-order", message, "warning", len(restarts))
        return replace(self, time=time, findings=(*self.findings, warning))

    def bus_name(self, bus: int) -> str:
        """As it stands in a channel's name: its number, or else its interface."""
        return str(bus) if bus < _FIRST_UNNUMBERED else self.interfaces[bus]


def padded(payloads: bytes | bytearray, lengths: Ints) -> np.ndarray:
    """Payloads that follow each other, as a row each."""
    data = np.zeros((lengths.size, int(lengths.max(initial=1))), np.uint8)
    data[np.arange(data.shape[1]) < lengths[:, None]] = np.frombuffer(payloads, np.uint8)
    return data


def bus_numbers(interfaces: Iterable[str]) -> dict[str, int]:
    """Buses count from 1 and interfaces from 0, so can0 is bus 1 in every log.

    Where interfaces share a number, the plain canN keeps it. The others go by their names, as do those without one.
    """
    ordered = sorted(interfaces)
    digits = {name: found[0] for name in ordered if (found := re.search(r"(?<!\d)\d{1,4}$", name))}
    numbers = {}
    for position, name in enumerate(ordered):
        twins = [other for other in digits if name in digits and int(digits[other]) == int(digits[name])]
        numbered = twins == [name] or (twins and name == f"can{int(digits[name])}")
        numbers[name] = int(digits[name]) + 1 if numbered else _FIRST_UNNUMBERED + position
    return numbers


class Collector:
    """Gathers frames one by one. A bus is a number, or the name of an interface."""

    def __init__(self) -> None:
        self._times, self._facts, self._payloads = array("d"), array("q"), bytearray()
        self._buses: dict[int | str, int] = {}

    def __len__(self) -> int:
        return len(self._times)

    def add(
        self, time: float, bus: int | str, identifier: int, extended: bool, data: bytes | bytearray
    ) -> None:
        """One data frame."""
        self._times.append(time)
        self._facts.extend((self._buses.setdefault(bus, len(self._buses)), identifier, extended, len(data)))
        self._payloads += data
        if not len(self._times) % 2**16:
            limits.check_size(values=8 * len(self._times))

    def frames(self, findings: Iterable[Finding] = ()) -> Frames:
        """All of them, in order of time."""
        limits.check_size(values=8 * len(self._times))
        numbers = bus_numbers(bus for bus in self._buses if isinstance(bus, str))
        buses = np.array([numbers[bus] if isinstance(bus, str) else bus for bus in self._buses], np.int64)
        seen, identifier, extended, length = np.array(self._facts).reshape(-1, 4).T
        own = Frames(
            np.array(self._times),
            buses[seen],
            identifier & IDENTIFIER_MASK,
            extended > 0,
            length,
            padded(self._payloads, length),
            {number: name for name, number in numbers.items()},
            tuple(findings),
        )
        return Frames.joined([own])
