"""The fast four-point count. It gives the cycles of the plain algorithm, in another order.

A plain count spends its time on branches that no processor can predict. So each block of samples,
small enough to stay in the cache, goes through three stages, of which only the last has any:

1. Its turning points are picked out. They are stored as *heights*, valleys negated, so that one
   comparison serves for peaks and valleys alike.
2. Sweeps take out every pair of neighbours that is a cycle already: most of them.
3. The few that remain go on the stack.

Ties need care. In a, b, a, b the cycle may be a→b or b→a, and the plain count takes the earlier. Here a
pair is taken only if the point before it lies strictly beyond it. Such a pair is the plain count's
whatever came earlier, so stretches can be counted apart; the ties are left to the count of the residue.
"""

import numba
import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from loadspec.checks import Floats

BLOCK = 16_384
_GATHER = np.uint64(
    0x0102040810204080
)  # times eight bytes of 0 or 1, it lines them up as bits of the top byte
_ONE = np.uint64(1)
compiled = numba.njit(cache=True, nogil=True, error_model="numpy")


@compiled
def _bits(words: np.ndarray, first: int) -> np.uint64:
    """The 64 flags from `first` on, which `words` hold as bytes, as the bits of one number."""
    bits = np.uint64(0)
    for byte in range(8):
        bits |= (words[np.uint64(first // 8 + byte)] * _GATHER >> np.uint64(56)) << np.uint64(8 * byte)
    return bits


@compiled
def _lowest(bits: np.uint64) -> np.uint64:
    return np.uint64(trailing_zeros(bits))  # type: ignore[call-arg]


@compiled
def _turns(
    block: Floats, rising: bool, flags: np.ndarray, heights: Floats, size: int
) -> tuple[int, bool, bool]:
    """Append the block's turning values to `heights`; give their new number, the last slope, and whether all is finite.

    A level step counts as falling. On a rise that makes a cycle of no range, which is dropped later.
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
            heights[np.uint64(size)] = block[np.uint64(first) + _lowest(changes)]
            size += 1
            changes &= changes - _ONE
    return size, bool(last), not bad


@compiled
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


@compiled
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
        size, rising, finite = _turns(values[first : first + BLOCK + 1], rising, flags, heights, size)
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
        for height in heights[:size]:
            while depth >= 3 and stack[depth - 1] < stack[depth - 3] and stack[depth - 2] <= height:
                depth -= 2
                if stack[depth] != -stack[depth + 1]:
                    sign = -origin if depth % 2 else origin
                    starts[place - (way < 0)], ends[place - (way < 0)] = (
                        sign * stack[depth],
                        -sign * stack[depth + 1],
                    )
                    place += way
            stack[depth] = height
            depth += 1
        size = 0
    return place, stack[:depth] * (origin - 2 * origin * (np.arange(depth) & 1))


@compiled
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
