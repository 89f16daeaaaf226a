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
# In samples: a shorter signal is counted in one run, a longer one uses two threads, and turns are found piece by piece.
_SHORT, _THREADED, _PIECE = 16, 300_000, 2**18
_AHEAD = 4  # One thread finds the turning points of this many pieces ahead, while another thread counts them.


class Located(NamedTuple):
    """Cycles with the sample numbers at which they start and end in the record.

    `first` and `second` are the sample numbers of each cycle's two ends. `residue_at` holds those of the residue.
    """

    cycles: Cycles
    first: Ints
    second: Ints
    residue_at: Ints

    @classmethod
    def joined(cls, parts: Sequence["Located"]) -> "Located":
        """Join successive counts of one record. The residue is that of the last count."""
        cycles, last = superpose([part.cycles for part in parts]), parts[-1]
        return cls(
            Cycles.trusted(cycles.start, cycles.end, cycles.count, last.cycles.residue, cycles.unit),
            np.concatenate([part.first for part in parts]),
            np.concatenate([part.second for part in parts]),
            last.residue_at,
        )

    def rows(self, which: Any) -> "Located":
        """Return the selected cycles with the sample numbers of their ends, and without the residue."""
        return Located(self.cycles[which], self.first[which], self.second[which], self.residue_at[:0])

    def turning_points(self) -> Floats:
        """Return the record's turning points in order. This works only if the cycles were not binned."""
        order = np.unique(np.concatenate(self[1:]), return_index=True)[1]
        return np.concatenate([self.cycles.start, self.cycles.end, self.cycles.residue])[order]


def _turns_in_pieces(channel: Channel, first: int, last: int) -> Iterator[tuple[Floats, Ints]]:
    """Yield the loads (valleys negated) and sample numbers of the turning points from sample `first` to `last`, in pieces.

    The arrays are reused, so each piece is valid only until the next one is requested.
    """
    values, starts = channel.values, range(first, last, _PIECE)
    # Allocating memory costs more than the search, so a few buffers are reused.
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


def _count_in_order(channel: Channel) -> tuple[list[Any], int, Ints]:
    """Count the cycles in the order in which they close.

    Return three things. The first is a list of five oversized arrays: start, end, count and the sample numbers of both ends.
    The second is the number of cycles in them. The third holds the sample numbers of the residue, the turning points in no
    closed cycle.
    """
    values = channel.values
    # Pages that are never written take no memory.
    most = values.size // 2 + 1
    columns: list[Any] = [np.empty(most, kind) for kind in (float, float, float, np.int64, np.int64)]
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
    """Turn the residue, the turning points that are in no closed cycle, into cycles by a `rule` such as "half".

    Return the indices of the two ends of each cycle, and the count that each cycle gets.
    """
    if rule == "discard" or points.size < 2:
        return np.empty(0, np.int64), np.empty(0, np.int64), 1.0
    if rule == "half":
        return np.arange(points.size - 1), np.arange(1, points.size), 0.5
    # One repetition, from the highest peak round to itself, closes every cycle except the largest.
    repetition = (points.argmax() + np.arange(points.size + 1)) % points.size
    (*_, first, second), closed, left = _count_in_order(as_channel(points[repetition]))
    starts, ends = np.append(first[:closed], left[0]), np.append(second[:closed], left[1])
    return repetition[starts], repetition[ends], 1.0


def rainflow_positions(signal: Signal, residue: Residue = "half") -> tuple[Cycles, Ints, Ints]:
    """Return the rainflow cycles in the order in which they close, and the sample numbers of their starts and ends."""
    return rainflow_with_residue(signal, residue)[:3]


def rainflow_with_residue(signal: Signal, residue: Residue) -> Located:
    """Return the rainflow cycles in the order in which they close, with the sample numbers of their ends and of the residue."""
    checks.one_of("residue", residue, RESIDUES)
    channel = as_channel(signal)
    columns, closed, left = _count_in_order(channel)
    points = channel.values[left]
    first, second, weight = _close_residue(points, residue)
    from_residue = points[first], points[second], weight, left[first], left[second]
    for column, more in zip(columns, from_residue, strict=True):
        column.resize(closed + first.size, refcheck=False)
        column[closed:] = more
    start, end, count, *ends = columns
    return Located(Cycles.trusted(start, end, count, points, channel.unit), ends[0], ends[1], left)


def count_inner(channel: Channel) -> tuple[Floats, int, int, Floats]:
    """Count the cycles that are final, because no samples before or after the channel could change them.

    Return a buffer, the indices `low` and `high`, and the turning points that stay open. The rows of the buffer are
    start, end and count, and its columns from `low` to `high` are the cycles. The two halves of the signal write
    outwards from one column. So they can run at the same time, and their results need no joining. Memory pages that are
    never written cost nothing.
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
        What to do with the turning points that stay open. "half" counts each of their ranges as half a cycle, as
        ASTM E1049 does. "repeat" closes them as if the record were played again and again. "discard" leaves them out,
        and so loses the largest range.

    Returns
    -------
    Cycles
        The counted cycles, in the signal's unit.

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
