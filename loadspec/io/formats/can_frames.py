"""The data frames of a CAN log as arrays, independent of the log's file format."""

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
# The data length code (DLC) is an index into these lengths in bytes.
FD_LENGTHS = (*range(9), 12, 16, 20, 24, 32, 48, 64)
_COLUMNS = ("time", "bus", "identifier", "extended", "length")
_FIRST_UNNUMBERED = 2**20  # Buses that have only a name are numbered from here, above every real bus number.
_JITTER = 0.05  # A logger's buffers may put one sender's frames out of order by this many seconds.


@dataclass(frozen=True, eq=False)
class Frames:
    """CAN data frames, with one frame in each row of the arrays.

    A row of `data` is padded with zeros after its first `length` bytes. `interfaces` maps each bus number to the name
    of its interface, if the log names its interfaces.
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
        """Join several sets of CAN frames, and sort them by time.

        If the logger's clock restarted within a set, the later times are first shifted so that they continue the earlier
        ones.
        """
        parts = [part.without_restarts() for part in parts]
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
        """Return one array of row numbers for each combination of bus and CAN identifier.

        Such a combination is called a sender.
        """
        sender = self.bus << 30 | self.extended.astype(np.int64) << 29 | self.identifier
        order = np.argsort(sender, kind="stable")
        return np.split(order, np.flatnonzero(np.diff(sender[order])) + 1)

    def without_restarts(self) -> "Frames":
        """Return the CAN frames with times that keep increasing, even where the logger's clock restarted.

        Without this, sorting by time would mix two trips into one. Frames with different identifiers may be logged out of
        order. So a backward step counts as a restart only between two frames with the same identifier on the same bus.
        """
        steps = np.diff(self.time)
        if not np.any(steps < 0):
            return self
        pairs = np.hstack([[rows[:-1], rows[1:]] for rows in self.by_sender()])
        sender_steps = self.time[pairs[1]] - self.time[pairs[0]]
        if np.count_nonzero(sender_steps < 0) > max(sender_steps.size / 5, 3):
            raise ReadError(
                "its time stamps often decrease. If it was recorded with candump -td, record it again with candump -ta."
            )
        spans = pairs.T[sender_steps < -_JITTER]
        restarts = sorted({first + 1 + int(steps[first:last].argmin()) for first, last in spans})
        if not restarts:
            return self
        time, real_restarts = self.time.copy(), []
        for at in restarts:
            # A single time stamp is too early.
            if at + 1 < time.size and time[at + 1] > time[at - 1] - _JITTER:
                time[at] = time[at - 1]
            elif at > 1 and time[at] > time[at - 2] - _JITTER:  # A single time stamp is too late.
                time[at - 1] = time[at - 2]
            else:
                real_restarts.append(at)
        usual_step = np.median(np.abs(sender_steps))
        for before, trip in pairwise(np.split(time, real_restarts)):
            trip += before.max() + usual_step - trip.min()
        message = (
            f"The time in the log jumps backwards {how_often(len(restarts))}, first at CAN frame {restarts[0] + 1:,}. "
            "The frames after that were shifted in time, so that they continue without a pause."
        )
        warning = Finding("time-order", message, "warning", len(restarts))
        return replace(self, time=time, findings=(*self.findings, warning))

    def bus_name(self, bus: int) -> str:
        """Return the bus as it appears in a channel's name: its number, or its interface name if it has no number."""
        return str(bus) if bus < _FIRST_UNNUMBERED else self.interfaces[bus]


def padded(payloads: bytes | bytearray, lengths: Ints) -> np.ndarray:
    """Split the joined data bytes of many CAN frames into a matrix with one frame in each row.

    Short rows are filled with zeros.
    """
    data = np.zeros((lengths.size, int(lengths.max(initial=1))), np.uint8)
    data[np.arange(data.shape[1]) < lengths[:, None]] = np.frombuffer(payloads, np.uint8)
    return data


def bus_numbers(interfaces: Iterable[str]) -> dict[str, int]:
    """Return a dict from the name of each CAN interface, such as 'can0', to its bus number.

    Buses count from 1 and interfaces from 0, so can0 is bus 1 in every log. If several interfaces end in the same
    number, only the plain name canN keeps that number. The others are identified by name, as are interfaces without a
    number.
    """
    ordered = sorted(interfaces)
    digits = {name: found[0] for name in ordered if (found := re.search(r"(?<!\d)\d{1,4}$", name))}
    numbers = {}
    for position, name in enumerate(ordered):
        twins = [other for other in digits if name in digits and int(digits[other]) == int(digits[name])]
        numbered = twins == [name] or (twins and name == f"can{int(digits[name])}")
        numbers[name] = int(digits[name]) + 1 if numbered else _FIRST_UNNUMBERED + position
    return numbers


class FrameCollector:
    """A buffer that collects CAN frames one by one. A bus is given as a number or as the name of an interface."""

    def __init__(self) -> None:
        self._times, self._fields, self._payloads = array("d"), array("q"), bytearray()
        self._buses: dict[int | str, int] = {}

    def __len__(self) -> int:
        return len(self._times)

    def add(
        self, time: float, bus: int | str, identifier: int, extended: bool, data: bytes | bytearray
    ) -> None:
        """Add one data frame."""
        self._times.append(time)
        self._fields.extend((self._buses.setdefault(bus, len(self._buses)), identifier, extended, len(data)))
        self._payloads += data
        if not len(self._times) % 2**16:
            limits.check_size(values=8 * len(self._times))

    def frames(self, findings: Iterable[Finding] = ()) -> Frames:
        """Return all collected frames, sorted by time."""
        limits.check_size(values=8 * len(self._times))
        numbers = bus_numbers(bus for bus in self._buses if isinstance(bus, str))
        buses = np.array([numbers[bus] if isinstance(bus, str) else bus for bus in self._buses], np.int64)
        bus_index, identifier, extended, length = np.array(self._fields).reshape(-1, 4).T
        time, bus, data = np.array(self._times), buses[bus_index], padded(self._payloads, length)
        interfaces = {number: name for name, number in numbers.items()}
        identifier = identifier & IDENTIFIER_MASK
        unsorted = Frames(time, bus, identifier, extended > 0, length, data, interfaces, tuple(findings))
        return Frames.joined([unsorted])
