"""The four-point count, with or without the cycles' positions.

A plain count spends its time on branches that no processor can predict. So each block of samples,
small enough to stay in the cache, goes through three stages, of which only the last has any:

1. Its turning points are picked out. They are stored as *heights*, valleys negated, so that one
   comparison serves for peaks and valleys alike.
2. Sweeps take out every pair of neighbours that is a cycle already: most of them.
3. The few that remain go on the stack.

Ties need care. In a, b, a, b the cycle may be a→b or b→a, and the plain count takes the earlier. Here a
pair is taken only if the point before it lies strictly beyond it. Such a pair is the plain count's
whatever came earlier, so stretches can be counted apart; the ties are left to the count of the residue.

Positions are asked for in the order of closing, which sweeps would upset. Then all turning points go on the stack,
in one run from the record's start, and ties close at once.
"""

from typing import Any

import numpy as np

from loadspec.base.checks import Floats, Ints
from loadspec.base.kernels import kernel, trailing_zeros

BLOCK = 16_384
# Times eight bytes of 0 or 1, it lines them up as bits of the top byte.
_GATHER = np.uint64(0x0102040810204080)
_ONE = np.uint64(1)


@kernel
def _bits(words: np.ndarray, first: int) -> np.uint64:
    """The 64 flags from `first` on, which `words` hold as bytes, as the bits of one number."""
    bits = np.uint64(0)
    for byte in range(8):
        bits |= (words[np.uint64(first // 8 + byte)] * _GATHER >> np.uint64(56)) << np.uint64(8 * byte)
    return bits


@kernel
def _lowest(bits: np.uint64) -> np.uint64:
    return np.uint64(trailing_zeros(bits))


@kernel
def _turns(
    block: Floats, rising: bool, flags: np.ndarray, heights: Floats, size: int, at: Any
) -> tuple[int, bool, bool]:
    """Append the block's turning values to `heights`; give their new number, the last slope, and whether all is finite.

    A level step counts as falling. On a rise that makes a cycle of no range, which is dropped later.
    Their places in the block go into `at`, unless that is None.
    """
    steps, bad = block.size - 1, False
    for i in range(steps):
        flags[i] = block[i + 1] > block[i]
        bad |= block[i] - block[i] != 0
    flags[steps : steps + 64] = flags[steps - 1]
    words, last = flags.view(np.uint64), np.uint64(rising)
    for first in range(0, steps, 64):
        rises = _bits(words, first)
        changes, last = rises ^ (rises << _ONE | last), rises >> np.uint64(63)
        while changes:
            place = np.uint64(first) + _lowest(changes)
            heights[np.uint64(size)] = block[place]
            if at is not None:
                at[np.uint64(size)] = place
            size += 1
            changes &= changes - _ONE
    return size, bool(last), not bad


@kernel
def _sweep(
    heights: Floats, size: int, flags: np.ndarray, firsts: Floats, seconds: Floats, found: int, sign: float
) -> tuple[int, int]:
    """Move each closed pair to `firsts` and `seconds`, as loads. `sign` is that of the first height."""
    before, own, other, after, closes = heights[: size - 3], heights[1:], heights[2:], heights[3:], flags[1:]
    for i in range(before.size):
        closes[i] = (other[i] < before[i]) & (own[i] <= after[i])
    flags[0], flags[size - 2 : size + 64] = 0, 0
    words, kept, carry = flags.view(np.uint64), 0, np.uint64(0)
    for first in range(0, size, 64):
        closed = _bits(words, first)
        staying, carry = ~(closed | closed << _ONE | carry), closed >> np.uint64(63)
        while closed:
            at = np.uint64(first) + _lowest(closed)
            own_sign = sign - 2 * sign * np.int64(at & _ONE)  # a choice would be a branch
            firsts[np.uint64(found)], seconds[np.uint64(found)] = (
                own_sign * heights[at],
                -own_sign * heights[at + _ONE],
            )
            found += 1
            closed &= closed - _ONE
        while staying:
            heights[np.uint64(kept)] = heights[np.uint64(first) + _lowest(staying)]
            kept += 1
            staying &= staying - _ONE
    # The last word went on past the end.
    return kept - -size % 64, found


@kernel
def count_stretch(values: Floats, starts: Floats, ends: Floats, place: int, way: int) -> tuple[int, Floats]:
    """Write the stretch's cycles into `starts` and `ends`, from `place` on if `way` is 1, or back from it if -1.

    Gives the new place and the points left open; the place is -1 if a value is not finite.
    """
    heights, flags = np.empty(2 * BLOCK), np.empty(2 * BLOCK, np.uint8)
    firsts, seconds = np.empty(2 * BLOCK), np.empty(2 * BLOCK)
    stack, depth = np.empty(values.size + 1), 0
    rising = values[1] > values[0]
    origin = -1.0 if rising else 1.0  # the sign of the first point, and so of every second one
    heights[0], size = values[0], 1
    for first in range(0, values.size - 1, BLOCK):
        size, rising, finite = _turns(values[first : first + BLOCK + 1], rising, flags, heights, size, None)
        final = first + BLOCK >= values.size - 1
        if not finite or (final and not np.isfinite(values[-1])):
            return -1, stack[:0]
        if final:
            heights[size], size = values[-1], size + 1
        elif size < BLOCK // 2:
            continue  # a smooth signal gathers more turns first
        sign, found = -origin if depth % 2 else origin, 0
        for i in range(size):
            heights[i] *= sign - 2 * sign * (i & 1)
        while size > 32:
            before = size
            size, found = _sweep(heights, size, flags, firsts, seconds, found, sign)
            if size > 0.8 * before:
                break
        place = _emit(firsts[:found], seconds[:found], starts, ends, place, way)
        depth, place = pile_up(
            heights[:size], None, stack, None, depth, origin, (starts, ends), None, place, way
        )
        size = 0
    return place, stack[:depth] * (origin - 2 * origin * (np.arange(depth) & 1))


@kernel
def moving_part(values: Floats) -> tuple[int, int]:
    """The first sample that differs from the start, and the first of those that equal the end."""
    first, last = 1, values.size - 1
    while first <= last and values[first] == values[0]:
        first += 1
    while last >= first and values[last - 1] == values[last]:
        last -= 1
    return first, last


@kernel
def located_turns(stretch: Floats, offset: int, values: Floats, heights: Floats, at: Ints) -> int:
    """Write the heights and positions of the turns in a stretch that starts at `offset` of `values`.

    Gives their number, or -1 if a value is not finite. The stretch's last sample is left to the next one.
    """
    flags = np.empty(2 * BLOCK, np.uint8)
    rising = stretch[0] > values[offset - 1]
    sign, size = 1.0 if rising else -1.0, 0
    for first in range(0, stretch.size - 1, BLOCK):
        before = size
        size, rising, finite = _turns(stretch[first : first + BLOCK + 1], rising, flags, heights, size, at)
        if not finite:
            return -1
        own, own_at, level = heights[before:size], at[before:size], False
        for i in range(own.size):
            own[i] *= sign - 2 * sign * (i & 1)
            own_at[i] += offset + first
        sign = -sign if own.size % 2 else sign
        block, behind = stretch[first : first + BLOCK], values[offset + first - 1 :]
        for i in range(block.size):
            level |= block[i] == behind[i]
        for i in range(own.size if level else 0):
            # A plateau counts at its start.
            while values[np.uint64(own_at[i] - 1)] == values[np.uint64(own_at[i])]:
                own_at[i] -= 1
    return size


@kernel
def pile_up(
    heights: Floats,
    at: Any,
    stack: Floats,
    stack_at: Any,
    depth: int,
    origin: float,
    loads: tuple[Floats, Floats],
    positions: Any,
    place: int,
    way: int,
) -> tuple[int, int]:
    """Put turns on the stack, and write the cycles that they close from `place` on. Gives the new depth and place.

    `origin` is the sign of the stack's first height. Without positions, `at`, `stack_at` and `positions` are None.
    """
    starts, ends = loads
    for i in range(heights.size):
        height = heights[i]
        while depth >= 3:
            a, b, c = stack[np.uint64(depth - 3)], stack[np.uint64(depth - 2)], stack[np.uint64(depth - 1)]
            if not ((b <= height) & (c < a if at is None else c <= a)):
                break
            depth -= 2
            sign, row = origin - 2 * origin * (depth & 1), np.uint64(place - (way < 0))
            starts[row], ends[row] = sign * b, -sign * c
            if positions is not None:
                positions[0][row], positions[1][row] = (
                    stack_at[np.uint64(depth)],
                    stack_at[np.uint64(depth + 1)],
                )
            place += way * (b != -c)
        if at is not None:
            if height == -stack[np.uint64(depth - 1)]:  # a level step on a rise is no turn
                depth -= 1
                continue
            stack_at[np.uint64(depth)] = at[i]
        stack[np.uint64(depth)] = height
        depth += 1
    return depth, place


@kernel
def _emit(firsts: Floats, seconds: Floats, starts: Floats, ends: Floats, place: int, way: int) -> int:
    """Copy the cycles that have a range to their place."""
    found, level = firsts.size, False
    for i in range(found):
        level |= firsts[i] == seconds[i]
    if level:
        found = 0
        for i in range(firsts.size):
            firsts[found], seconds[found], found = firsts[i], seconds[i], found + (firsts[i] != seconds[i])
    low = place if way > 0 else place - found
    into_starts, into_ends = starts[low:], ends[low:]
    for i in range(found):
        into_starts[i], into_ends[i] = firsts[i], seconds[i]
    return place + way * found
