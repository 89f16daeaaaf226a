"""Exact four-point rainflow counting."""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from loadspec.base import checks
from loadspec.base.checks import Floats, Ints
from loadspec.base.kernels import thread_pool, threads
from loadspec.counting.cycles import Cycles, superpose
from loadspec.counting.sweeps import count_stretch, located_turns, moving_part, pile_up
from loadspec.signal.channel import Channel, Signal, as_channel, finite_channel

Residue = Literal["half", "repeat", "discard"]
RESIDUES = get_args(Residue)
_SHORT, _THREADED, _PIECE = 16, 300_000, 2**18  # samples
_AHEAD = 4  # pieces whose turns one thread finds, while another piles them up


class Located(NamedTuple):
    """Cycles, with the sample numbers of each one's two ends and of the residue's points."""

    cycles: Cycles
    first: Ints
    second: Ints
    residue_at: Ints

    @classmethod
    def joined(cls, parts: Sequence["Located"]) -> "Located":
        """Successive counts of one record. The residue is the last one's."""
        cycles, last = superpose([part.cycles for part in parts]), parts[-1]
        return cls(
            Cycles.trusted(cycles.start, cycles.end, cycles.count, last.cycles.residue, cycles.unit),
            np.concatenate([part.first for part in parts]),
            np.concatenate([part.second for part in parts]),
            last.residue_at,
        )

    def rows(self, which: Any) -> "Located":
        """Some of the cycles."""
        return Located(self.cycles[which], self.first[which], self.second[which], self.residue_at[:0])

    def turning_points(self) -> Floats:
        """The record's turning points in order, which an exact count still holds."""
        order = np.unique(np.concatenate(self[1:]), return_index=True)[1]
        return np.concatenate([self.cycles.start, self.cycles.end, self.cycles.residue])[order]


def _turns_in_pieces(channel: Channel, first: int, last: int) -> Iterator[tuple[Floats, Ints]]:
    """The heights and positions of the turns from sample `first` to `last`. Each piece lasts until the next is taken."""
    values, starts = channel.values, range(first, last, _PIECE)
    # Fresh memory costs more than the search, so a few buffers go round.
    buffers = [(np.empty(min(_PIECE, last)), np.empty(min(_PIECE, last), np.int64)) for _ in starts[:_AHEAD]]

    def find(piece: int) -> tuple[Floats, Ints]:
        start, (heights, at) = starts[piece], buffers[piece % _AHEAD]
        size = located_turns(values[start : min(start + _PIECE, last) + 1], start, values, heights, at)
        if size < 0:
            finite_channel(channel)
        return heights[:size], at[:size]

    if values.size < _THREADED or threads() < 2:
        yield from map(find, range(len(starts)))
    else:
        with thread_pool(1) as pool:
            waiting = deque(pool.submit(find, piece) for piece in range(len(buffers)))
            for piece in range(_AHEAD, len(starts) + _AHEAD):
                yield waiting.popleft().result()
                if piece < len(starts):
                    waiting.append(pool.submit(find, piece))
    yield np.array([values[last] if values[last] > values[last - 1] else -values[last]]), np.array([last])


def _in_order(channel: Channel) -> tuple[list[Any], int, Ints]:
    """Start, end, count and both positions of the closed cycles, with room to spare; their number; and the open turns."""
    values = channel.values
    # Pages that are never written take no memory.
    columns: list[Any] = [
        np.empty(values.size // 2 + 1, kind) for kind in (float, float, float, np.int64, np.int64)
    ]
    first, last = moving_part(values)
    if first > last or not np.isfinite(values[[0, -1]]).all():
        return columns, 0, np.arange(min(len(finite_channel(channel)), 1))
    origin = -1.0 if values[first] > values[0] else 1.0
    stack, stack_at, depth, closed = np.empty(values.size), np.empty(values.size, np.int64), 1, 0
    stack[0], stack_at[0] = origin * values[0], 0
    loads, positions = (columns[0], columns[1]), (columns[3], columns[4])
    for heights, at in _turns_in_pieces(channel, first, last):
        depth, closed = pile_up(heights, at, stack, stack_at, depth, origin, loads, positions, closed, 1)
    columns[2][:closed] = 1
    return columns, closed, stack_at[:depth].copy()


def _close_residue(points: Floats, rule: str) -> tuple[Ints, Ints, float]:
    """The cycles that `rule` makes of a residue: their ends within it, and the count of each."""
    if rule == "discard" or points.size < 2:
        return np.empty(0, np.int64), np.empty(0, np.int64), 1.0
    if rule == "half":
        return np.arange(points.size - 1), np.arange(1, points.size), 0.5
    # A lap from the highest peak round to itself closes everything but the largest cycle.
    lap = (points.argmax() + np.arange(points.size + 1)) % points.size
    (*_, first, second), closed, left = _in_order(as_channel(points[lap]))
    return lap[np.append(first[:closed], left[0])], lap[np.append(second[:closed], left[1])], 1.0


def rainflow_positions(signal: Signal, residue: Residue = "half") -> tuple[Cycles, Ints, Ints]:
    """As `rainflow`, but in order of closing, with the sample numbers of each cycle's start and end."""
    return rainflow_with_residue(signal, residue)[:3]


def rainflow_with_residue(signal: Signal, residue: Residue) -> Located:
    """As `rainflow_positions`, with the sample numbers of the residue too."""
    checks.one_of("residue", residue, RESIDUES)
    channel = as_channel(signal)
    columns, closed, left = _in_order(channel)
    points = channel.values[left]
    first, second, weight = _close_residue(points, residue)
    for column, more in zip(
        columns, (points[first], points[second], weight, left[first], left[second]), strict=True
    ):
        column.resize(closed + first.size, refcheck=False)
        column[closed:] = more
    start, end, count, *ends = columns
    return Located(Cycles.trusted(start, end, count, points, channel.unit), ends[0], ends[1], left)


def count_inner(channel: Channel) -> tuple[Floats, int, int, Floats]:
    """The cycles that close whatever comes before or after, and the points left.

    The cycles are the columns `low` to `high` of a buffer whose rows are start, end and count. The two
    halves of the signal write outwards from its middle, so they can run at once and their results need
    no joining. Pages that are never written take no memory.
    """
    values = channel.values
    middle = values.size // 2
    origin = middle // 2 + 2
    buffer = np.empty((3, origin + values.size + 2))

    def half(stretch: Floats, way: int) -> tuple[int, Floats]:
        place, left = count_stretch(stretch, buffer[0], buffer[1], origin, way)
        buffer[2, min(place, origin) : max(place, origin)] = 1
        return place, left

    if values.size >= _THREADED and threads() > 1:
        with thread_pool(1) as pool:
            waiting = pool.submit(half, values[: middle + 1], -1)
            (high, right), (low, left) = half(values[middle:], 1), waiting.result()
    else:
        (high, right), (low, left) = half(values[middle:], 1), half(values[: middle + 1], -1)
    if min(low, high) < 0:
        finite_channel(channel)
    return buffer, low, high, np.append(left, right)


def rainflow(signal: Signal, residue: Residue = "half") -> Cycles:
    """Count cycles by the four-point rainflow rule, exactly and without binning.

    Parameters
    ----------
    signal : Channel, Series or array_like
        A history without missing samples.
    residue : {"half", "repeat", "discard"}
        What becomes of the turning points left open. "half" counts each of their ranges as half a cycle, as
        ASTM E1049 does. "repeat" closes them as if the record were played again and again. "discard" leaves
        them out, and with them the largest range.

    Returns
    -------
    Cycles
        In the signal's unit.

    References
    ----------
    :doc:`/notebooks/primer/counting`

    Examples
    --------
    >>> cycles = rainflow([-2, 1, -3, 5, -1, 3, -4, 4, -2])
    >>> cycles.total, cycles.max_amplitude
    (4.0, 4.5)
    """
    checks.one_of("residue", residue, RESIDUES)
    channel = as_channel(signal)
    if len(channel) < _SHORT:
        return rainflow_positions(channel, residue)[0]
    buffer, low, high, left = count_inner(channel)
    rest = rainflow_positions(left, residue)[0]
    buffer[:, high : high + len(rest)] = rest.start, rest.end, rest.count
    start, end, count = buffer[:, low : high + len(rest)]
    return Cycles.trusted(start, end, count, rest.residue, channel.unit)
