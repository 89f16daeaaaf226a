"""The compiled loops of the four-point rainflow count, with or without the positions of the cycles.

A textbook count spends its time on branches that a processor cannot predict. So the samples are handled in blocks that
fit into the processor's cache. Each block goes through three stages, and only the last has such branches:

1. The turning points are picked out. They are stored as *heights*, which means that valleys are negated.
   One comparison then serves for both peaks and valleys.
2. Sweeps remove every pair of neighbouring points that already forms a cycle. This finds most of the cycles.
3. The few points that remain go on the stack.

Ties need care. In the sequence a, b, a, b the cycle may be a→b or b→a, and the textbook count takes the earlier one.
Here a pair is taken only if the point before it lies strictly beyond it. The textbook count finds such a pair whatever
came earlier, so stretches of a record can be counted separately. Ties are left to the count of the residue.

A count with positions must list the cycles in the order in which they close, and sweeps would change that order. So
that count puts all turning points on the stack, in one run from the start of the record, and closes ties at once.
"""

from typing import Any

import numpy as np

from loadspec.base.checks import Floats, Ints
from loadspec.base.kernels import kernel, trailing_zeros

BLOCK = 16_384
# Multiplying eight bytes of 0 or 1 by this number lines them up as the bits of the top byte.
_GATHER = np.uint64(0x0102040810204080)
_ONE = np.uint64(1)


@kernel
def _bits(words: np.ndarray, first: int) -> np.uint64:
    """Return the 64 flags from index `first` on as the bits of one number. `words` holds one flag in each byte."""
    bits = np.uint64(0)
    for byte in range(8):
        bits |= (words[np.uint64(first // 8 + byte)] * _GATHER >> np.uint64(56)) << np.uint64(8 * byte)
    return bits


@kernel
def _lowest_bit(bits: np.uint64) -> np.uint64:
    return np.uint64(trailing_zeros(bits))


@kernel
def _turns(
    block: Floats, rising: bool, flags: np.ndarray, heights: Floats, size: int, at: Any
) -> tuple[int, bool, bool]:
    """Append the turning points of a block of samples, valleys negated, to `heights`, and their indices to any `at`.

    Return the new number of heights, whether the last step rises, and whether the values are finite. A flat step counts
    as falling. On a rise this makes a cycle of zero range, which is dropped later.
    """
    steps, not_finite = block.size - 1, False
    for i in range(steps):
        flags[i] = block[i + 1] > block[i]
        not_finite |= block[i] - block[i] != 0
    flags[steps : steps + 64] = flags[steps - 1]
    words, last = flags.view(np.uint64), np.uint64(rising)
    for first in range(0, steps, 64):
        rises = _bits(words, first)
        changes, last = rises ^ (rises << _ONE | last), rises >> np.uint64(63)
        while changes:
            place = np.uint64(first) + _lowest_bit(changes)
            heights[np.uint64(size)] = block[place]
            if at is not None:
                at[np.uint64(size)] = place
            size += 1
            changes &= changes - _ONE
    return size, bool(last), not not_finite


@kernel
def _sweep(
    heights: Floats, size: int, flags: np.ndarray, firsts: Floats, seconds: Floats, found: int, sign: float
) -> tuple[int, int]:
    """Find neighbouring turning points that form a cycle, and move their loads to `firsts` and `seconds`.

    The turning points are given as heights, which are loads with the valleys negated. `sign` is the sign of the first
    height. Return the number of heights that remain, and the number of cycles found so far.
    """
    before, start, end, after, closes = heights[: size - 3], heights[1:], heights[2:], heights[3:], flags[1:]
    for i in range(before.size):
        closes[i] = (end[i] < before[i]) & (start[i] <= after[i])
    flags[0], flags[size - 2 : size + 64] = 0, 0
    words, kept, carry = flags.view(np.uint64), 0, np.uint64(0)
    for first in range(0, size, 64):
        closed = _bits(words, first)
        staying, carry = ~(closed | closed << _ONE | carry), closed >> np.uint64(63)
        while closed:
            at = np.uint64(first) + _lowest_bit(closed)
            start_sign = sign - 2 * sign * np.int64(at & _ONE)  # Arithmetic avoids a branch here.
            firsts[np.uint64(found)] = start_sign * heights[at]
            seconds[np.uint64(found)] = -start_sign * heights[at + _ONE]
            found += 1
            closed &= closed - _ONE
        while staying:
            heights[np.uint64(kept)] = heights[np.uint64(first) + _lowest_bit(staying)]
            kept += 1
            staying &= staying - _ONE
    # The last group of 64 flags ran past the end, and that surplus is taken off.
    return kept - -size % 64, found


@kernel
def count_stretch(values: Floats, starts: Floats, ends: Floats, place: int, way: int) -> tuple[int, Floats]:
    """Count a stretch of samples, and write its cycles into `starts` and `ends`.

    Writing goes forwards from the index `place` if `way` is 1, and backwards if it is -1. Return the new index and the
    turning points that stay open. The index is -1 if a value is not finite.
    """
    heights, flags = np.empty(2 * BLOCK), np.empty(2 * BLOCK, np.uint8)
    firsts, seconds = np.empty(2 * BLOCK), np.empty(2 * BLOCK)
    stack, depth = np.empty(values.size + 1), 0
    rising = values[1] > values[0]
    origin = -1.0 if rising else 1.0  # This is the sign of the first point, and so of every second point.
    heights[0], size = values[0], 1
    for first in range(0, values.size - 1, BLOCK):
        size, rising, finite = _turns(values[first : first + BLOCK + 1], rising, flags, heights, size, None)
        final = first + BLOCK >= values.size - 1
        if not finite or (final and not np.isfinite(values[-1])):
            return -1, stack[:0]
        if final:
            heights[size], size = values[-1], size + 1
        elif size < BLOCK // 2:
            continue  # A smooth signal has few turning points, so more are gathered first.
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
    """Return the index at which a signal first changes, and the index from which it stays constant to its end."""
    first, last = 1, values.size - 1
    while first <= last and values[first] == values[0]:
        first += 1
    while last >= first and values[last - 1] == values[last]:
        last -= 1
    return first, last


@kernel
def located_turns(stretch: Floats, offset: int, values: Floats, heights: Floats, at: Ints) -> int:
    """Write the loads (valleys negated) and sample numbers of the turning points in a stretch that starts at `offset`.

    Return their number, or -1 if a value is not finite. The last sample of the stretch is left to the next stretch.
    """
    flags = np.empty(2 * BLOCK, np.uint8)
    rising = stretch[0] > values[offset - 1]
    sign, size = 1.0 if rising else -1.0, 0
    for first in range(0, stretch.size - 1, BLOCK):
        before = size
        size, rising, finite = _turns(stretch[first : first + BLOCK + 1], rising, flags, heights, size, at)
        if not finite:
            return -1
        new, new_at, has_plateau = heights[before:size], at[before:size], False
        for i in range(new.size):
            new[i] *= sign - 2 * sign * (i & 1)
            new_at[i] += offset + first
        sign = -sign if new.size % 2 else sign
        block, behind = stretch[first : first + BLOCK], values[offset + first - 1 :]
        for i in range(block.size):
            has_plateau |= block[i] == behind[i]
        for i in range(new.size if has_plateau else 0):
            # A plateau counts at its start.
            while values[np.uint64(new_at[i] - 1)] == values[np.uint64(new_at[i])]:
                new_at[i] -= 1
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
    """Apply the four-point rainflow rule to more turning points, and write the closed cycles from the index `place` on.

    The stack holds the turning points that are in no closed cycle yet, as heights: loads with the valleys negated.
    `origin` is the sign of its first height. Return the new size (`depth`) of the stack and the new index. In a count
    without sample numbers, `at`, `stack_at` and `positions` are None.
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
                positions[0][row] = stack_at[np.uint64(depth)]
                positions[1][row] = stack_at[np.uint64(depth + 1)]
            place += way * (b != -c)
        if at is not None:
            if height == -stack[np.uint64(depth - 1)]:  # A flat step on a rise is not a turning point.
                depth -= 1
                continue
            stack_at[np.uint64(depth)] = at[i]
        stack[np.uint64(depth)] = height
        depth += 1
    return depth, place


@kernel
def _emit(firsts: Floats, seconds: Floats, starts: Floats, ends: Floats, place: int, way: int) -> int:
    """Copy the cycles whose range is not zero into `starts` and `ends`, and return the new index `place`."""
    found, has_zero_range = firsts.size, False
    for i in range(found):
        has_zero_range |= firsts[i] == seconds[i]
    if has_zero_range:
        found = 0
        for i in range(firsts.size):
            firsts[found], seconds[found], found = firsts[i], seconds[i], found + (firsts[i] != seconds[i])
    low = place if way > 0 else place - found
    into_starts, into_ends = starts[low:], ends[low:]
    for i in range(found):
        into_starts[i], into_ends[i] = firsts[i], seconds[i]
    return place + way * found
