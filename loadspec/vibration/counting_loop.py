"""The compiled loop that moves a group of oscillators, finds their peaks and counts their rainflow cycles.

An oscillator's state is u = ω²z and v = ωż, up to their sign, so both have the unit of the acceleration. Every array
has one column, or lane, for each oscillator. The processor moves several lanes with one vector instruction.
"""

from typing import Any

import numpy as np

from loadspec.base.checks import Floats, Ints
from loadspec.base.kernels import heavy_kernel, trailing_zeros
from loadspec.vibration.interpolation import BEFORE, TAPS

LANES = 16
# These are the rows of `model`. The first four take u and v over one step. Then come the weights of the samples.
U_BY_U, U_BY_V, V_BY_U, V_BY_V, ANGLE, DAMPING, U_BY_SAMPLES = range(7)
V_BY_SAMPLES = U_BY_SAMPLES + TAPS
# These are the rows of `state`. FREE is what is left of the vibration from the condition OWNER. DECAY is how far
# its energy has decayed since that condition ended, as a natural logarithm.
U, V, FREE_U, FREE_V, DECAY, OWNER, CONDITION = range(7)
# These are the columns of `reach`: the highest and lowest u, and the same of the absolute acceleration.
HIGH, LOW, SHOCK_HIGH, SHOCK_LOW = range(4)
# Only a vibration that dies away over this many peaks fills a stack. Its neighbouring ranges are then nearly equal, so
# the oldest can be counted as half cycles, and the memory stays constant.
STACK = 256
_STEPS = 63  # The signs of v in so many steps, and before them, are the bits of one integer.
_WAITING = 504  # So many peaks of a lane are counted in one go.
# Sweeps go on while more than so many points are left, and the last sweep has left less than this share of them.
_FEWEST_SWEPT, _WORTH_SWEEPING = 16, 0.9
# A vibration rings on from the last condition while the new one would keep up less than this share of its amplitude.
_RINGING = 0.4
_DROWNED = 2  # It stops ringing at the latest when the new vibration is this many times as large.
_CERTAIN = 4.0  # From this decay on, only that rule holds.
_NEGLIGIBLE = 1e-100  # A smaller state is set to zero, because subnormal numbers are slow on some processors.


@heavy_kernel
def _aligned(size: int) -> Floats:
    """Return an empty array that begins at a line of the processor's cache. Vector instructions then take a third less time."""
    spare = np.empty(size + 8)
    first = 8 - np.int64(spare.ctypes.data) // 8 % 8
    return spare[first : first + size]


@heavy_kernel
def _peak(y0: float, d0: float, c0: float, y1: float, d1: float, c1: float) -> float:
    """Return the peak within a step, from the value y, slope d and curvature c at both ends. The slopes differ in sign.

    The curve is the polynomial of fifth degree through these six numbers.
    """
    rise, bend, change = y1 - y0 - d0 - c0 / 2, d1 - d0 - c0, c1 - c0
    p3, p4, p5 = (
        10 * rise - 4 * bend + change / 2,
        7 * bend - 15 * rise - change,
        6 * rise - 3 * bend + change / 2,
    )
    s = d0 / (d0 - d1)
    value = y0 + s * (d0 + s * (c0 / 2 + s * (p3 + s * (p4 + s * p5))))
    slope = d0 + s * (c0 + s * (3 * p3 + s * (4 * p4 + s * 5 * p5)))
    curvature = c0 + s * (6 * p3 + s * (12 * p4 + s * 20 * p5))
    shift = min(max(-slope / (curvature + _NEGLIGIBLE), -s), 1 - s)
    return value + shift * (slope + shift * curvature / 2)


@heavy_kernel
def _find_peaks(
    turning: Floats, size: int, angle: float, damping: float, peaks: Floats, reach: Floats
) -> None:
    """Find the peaks in `size` steps, and widen `reach` to them. The rows of `turning` are u, v and the sample, at both ends."""
    for i in range(size):
        u0, v0, u1, v1 = turning[0, i], turning[1, i], turning[3, i], turning[4, i]
        c0, c1 = turning[2, i] - u0 - damping * v0, turning[5, i] - u1 - damping * v1
        peaks[i] = _peak(u0, angle * v0, angle * angle * c0, u1, angle * v1, angle * angle * c1)
    high, low = reach[HIGH], reach[LOW]
    for i in range(size):
        high, low = max(high, peaks[i]), min(low, peaks[i])
    reach[HIGH], reach[LOW] = high, low


@heavy_kernel
def _add_damage(amplitudes: Floats, size: int, count: float, slopes: Floats, damage: Floats) -> None:
    """Add the first `size` amplitudes, each with this `count` of cycles, to the damage at each slope."""
    powers = np.empty(size)
    for k in range(slopes.size):
        total, whole = damage[k], int(slopes[k])
        for i in range(size):
            powers[i] = count
        if whole < slopes[k]:
            for i in range(size):
                powers[i] *= amplitudes[i] ** (slopes[k] - whole)
        for _ in range(whole):  # With vector instructions, this is quicker than a power.
            for i in range(size):
                powers[i] *= amplitudes[i]
        for i in range(size):
            total += powers[i]
        damage[k] = total


@heavy_kernel
def _add_halves(stack: Floats, size: int, slopes: Floats, damage: Floats) -> None:
    """Add the first `size` ranges of a stack to the damage, as half cycles. Their amplitudes overwrite the stack."""
    for i in range(size):
        stack[i] = abs(stack[i + 1] - stack[i]) / 2
    _add_damage(stack, size, 0.5, slopes, damage)


@heavy_kernel
def _sweep(points: Floats, size: int, amplitudes: Floats, closed: int, inner: Ints) -> tuple[Any, Any]:
    """Remove every range that is smaller than both its neighbours, and append it to the `closed` amplitudes.

    Return the new numbers of points and of amplitudes. The points do not wait for each other, as they do on a stack.
    """
    for i in range(size - 3):
        own = abs(points[i + 2] - points[i + 1])
        inner[i + 1] = (own < abs(points[i + 1] - points[i])) & (own <= abs(points[i + 3] - points[i + 2]))
    inner[0] = inner[size - 2] = 0
    kept, cycles, last = np.uint64(1), np.uint64(closed), points[size - 1]
    for i in range(size - 2):
        point = points[i + 1]
        points[kept], amplitudes[cycles] = point, abs(points[i + 2] - point) / 2
        kept, cycles = kept + np.uint64(1 - inner[i] - inner[i + 1]), cycles + np.uint64(inner[i + 1])
    points[kept] = last
    return np.int64(kept) + 1, np.int64(cycles)


@heavy_kernel
def _count_points(
    points: Floats, size: int, stack: Floats, depth: int, slopes: Floats, damage: Floats
) -> int:
    """Put `size` points on a rainflow stack, add the damage of the cycles that close, and return the new depth.

    The rule is the four-point rule. The array `points` is overwritten.
    """
    closed = taken = 0
    amplitudes, inner, before = np.empty(size + STACK), np.empty(size, np.int64), 2 * size
    while _FEWEST_SWEPT < size < _WORTH_SWEEPING * before:
        before = size
        size, closed = _sweep(points, size, amplitudes, closed, inner)
    # Each round either closes a cycle or stacks a point. It does so without a branch, which the processor could not predict.
    while taken < size:
        point, top = points[np.uint64(taken)], stack[np.uint64(max(depth - 1, 0))]
        second, third = stack[np.uint64(max(depth - 2, 0))], stack[np.uint64(max(depth - 3, 0))]
        # Two visits to a condition may meet on a slope, and then their meeting point is no turning point.
        if depth > 1 and (point - top) * (top - second) >= 0:
            depth -= 1
            continue
        inner = abs(top - second)
        closes: Any = np.int64((inner <= abs(point - top)) & (inner <= abs(second - third)) & (depth > 2))
        amplitudes[np.uint64(closed)], stack[np.uint64(depth)] = inner / 2, point
        closed, taken, depth = closed + closes, taken + 1 - closes, depth + 1 - 3 * closes
        if depth == STACK:
            _add_halves(stack, STACK // 2, slopes, damage)
            depth = STACK // 2
            for place in range(depth):
                stack[place] = stack[depth + place]
    _add_damage(amplitudes, closed, 1.0, slopes, damage)
    return depth


@heavy_kernel
def _move(samples: Floats, steps: int, model: Floats, path: Floats, signs: Ints, shocks: Floats) -> None:
    """Move all lanes over some steps. Row t of `path` gets u and v after t steps, and bit t of `signs` the sign of that v.

    `shocks` gets the highest and the lowest absolute acceleration at the steps. All arrays are flat, with fixed
    distances between their rows, because the compiler only then uses vector instructions.
    """
    for lane in range(LANES):
        signs[lane] = path[LANES + lane] < 0
        shocks[lane] = shocks[LANES + lane] = path[lane] + model[DAMPING * LANES + lane] * path[LANES + lane]
    for t in range(steps):
        now, bit = np.uint64(2 * LANES * t), 2 << t
        for lane in range(np.uint64(signs.size)):
            to_u = to_v = 0.0
            for k in range(TAPS):
                to_u += model[np.uint64((U_BY_SAMPLES + k) * LANES) + lane] * samples[np.uint64(t + k)]
                to_v += model[np.uint64((V_BY_SAMPLES + k) * LANES) + lane] * samples[np.uint64(t + k)]
            u, v = path[now + lane], path[now + lane + np.uint64(LANES)]
            to_u += model[np.uint64(U_BY_U * LANES) + lane] * u + model[np.uint64(U_BY_V * LANES) + lane] * v
            to_v += model[np.uint64(V_BY_U * LANES) + lane] * u + model[np.uint64(V_BY_V * LANES) + lane] * v
            path[now + lane + np.uint64(2 * LANES)], path[now + lane + np.uint64(3 * LANES)] = to_u, to_v
            signs[lane] |= bit if to_v < 0 else 0
            shock = to_u + model[np.uint64(DAMPING * LANES) + lane] * to_v
            shocks[lane] = max(shocks[lane], shock)
            shocks[np.uint64(LANES) + lane] = min(shocks[np.uint64(LANES) + lane], shock)


@heavy_kernel
def _ringing_steps(path: Floats, steps: int, lane: int, model: Floats, state: Floats) -> int:
    """Return for how many of these steps a lane only rings on from the condition before."""
    u, v = state[FREE_U, lane], state[FREE_V, lane]
    for t in range(steps):
        u, v = (
            model[U_BY_U, lane] * u + model[U_BY_V, lane] * v,
            model[V_BY_U, lane] * u + model[V_BY_V, lane] * v,
        )
        free, forced = u * u + v * v, (path[t + 1, 0, lane] - u) ** 2 + (path[t + 1, 1, lane] - v) ** 2
        state[DECAY, lane] += model[ANGLE, lane] * model[DAMPING, lane]
        if forced >= free * min(_RINGING**2 * np.expm1(state[DECAY, lane]), _DROWNED**2):
            return t
    state[FREE_U, lane], state[FREE_V, lane] = u, v
    return steps


@heavy_kernel
def _widen_shock(
    samples: Floats, path: Floats, first: int, last: int, lane: int, model: Floats, reach: Floats
) -> None:
    """Widen `reach` to the absolute acceleration of a lane from step `first` to `last`, with its peaks between the steps."""
    angle, damping = model[ANGLE, lane], model[DAMPING, lane]
    y0 = d0 = c0 = 0.0
    for t in range(first, last + 1):
        at, v = t + BEFORE, path[t, 1, lane]
        y1 = path[t, 0, lane] + damping * v
        d1 = angle * (v + damping * (samples[at] - y1))
        rise = (8 * (samples[at + 1] - samples[at - 1]) - samples[at + 2] + samples[at - 2]) / 12
        c1 = angle * (angle * (samples[at] - y1) + damping * (rise - d1))
        peak = _peak(y0, d0, c0, y1, d1, c1) if d0 * d1 < 0 else y1
        reach[SHOCK_HIGH], reach[SHOCK_LOW] = (
            max(reach[SHOCK_HIGH], y1, peak),
            min(reach[SHOCK_LOW], y1, peak),
        )
        y0, d0, c0 = y1, d1, c1


@heavy_kernel
def run_lanes(
    samples: Floats,
    visits: Ints,
    model: Floats,
    state: Floats,
    used: int,
    slopes: Floats,
    stacks: Floats,
    depths: Ints,
    damage: Floats,
    reach: Floats,
) -> None:
    """Move the lanes through `samples`, and count the first `used` of them.

    The three rows of `visits` describe successive stretches: the step at which each ends, its condition or -1 for none, and
    1 if it is far smoother than the stretch before. A vibration that rings on after a condition has ended is counted for
    that condition. The last four arrays are indexed by lane and condition.
    """
    flat_path, flat_model = _aligned((_STEPS + 1) * 2 * LANES), _aligned(model.size)
    path = flat_path.reshape(_STEPS + 1, 2, LANES)
    signs, shocks = _aligned(LANES).view(np.int64), _aligned(2 * LANES)
    for row in range(len(model)):
        for lane in range(LANES):
            flat_model[row * LANES + lane] = model[row, lane]
    # The steps in which a lane turns wait here, so that vector instructions can find many peaks at once.
    turning, waiting = np.empty((LANES, 6, _WAITING)), np.zeros(LANES, np.int64)
    points = np.empty(_WAITING)
    start, ends = 0, visits[0]
    for visit in range(ends.size):
        condition = visits[1, visit]
        for lane in range(used):
            if state[OWNER, lane] == state[CONDITION, lane]:
                state[FREE_U, lane], state[FREE_V, lane] = state[U, lane], state[V, lane]
                state[DECAY, lane] = _CERTAIN * visits[2, visit]
            state[CONDITION, lane] = condition
        while start < ends[visit]:
            steps, here = min(_STEPS, ends[visit] - start), samples[start:]
            for lane in range(LANES):
                path[0, 0, lane], path[0, 1, lane] = state[U, lane], state[V, lane]
            _move(here, steps, flat_model, flat_path, signs, shocks)
            start += steps
            for lane in range(used):
                first = 0
                while first < steps:
                    owner, last = int(state[OWNER, lane]), steps
                    if owner != condition:
                        last = _ringing_steps(path, steps, lane, model, state)
                    if owner >= 0 and last > first:
                        turns = (signs[lane] ^ (signs[lane] >> 1)) & ((1 << last) - (1 << first))
                        size = waiting[lane]
                        while turns:
                            t = np.uint64(trailing_zeros(turns))
                            turns &= turns - 1
                            for end in range(2):
                                at, row, place = t + np.uint64(end), 3 * end, np.uint64(size)
                                turning[lane, row, place] = path[at, 0, lane]
                                turning[lane, row + 1, place] = path[at, 1, lane]
                                turning[lane, row + 2, place] = here[at + np.uint64(BEFORE)]
                            size += 1
                        waiting[lane] = size
                        # A peak rises above its two samples by less than a third of their range.
                        spare = (shocks[lane] - shocks[LANES + lane]) / 3
                        if (
                            shocks[lane] + spare > reach[lane, owner, SHOCK_HIGH]
                            or shocks[LANES + lane] - spare < reach[lane, owner, SHOCK_LOW]
                        ):
                            _widen_shock(here, path, first, last, lane, model, reach[lane, owner])
                    if waiting[lane] and (
                        last < steps or start == ends[-1] or waiting[lane] > _WAITING - _STEPS
                    ):
                        _find_peaks(
                            turning[lane],
                            waiting[lane],
                            model[ANGLE, lane],
                            model[DAMPING, lane],
                            points,
                            reach[lane, owner],
                        )
                        depths[lane, owner] = _count_points(
                            points,
                            waiting[lane],
                            stacks[lane, owner],
                            depths[lane, owner],
                            slopes,
                            damage[lane, owner],
                        )
                        waiting[lane] = 0
                    if last < steps:
                        state[OWNER, lane] = condition
                    first = last
                u, v = path[steps, 0, lane], path[steps, 1, lane]
                state[U, lane], state[V, lane] = (u, v) if abs(u) + abs(v) > _NEGLIGIBLE else (0.0, 0.0)


@heavy_kernel
def mark_end(
    state: Floats, slopes: Floats, stacks: Floats, depths: Ints, damage: Floats, reach: Floats
) -> None:
    """Count the present u of each lane as the first or the last point of a stretch."""
    points = np.empty(1)
    for lane in range(LANES):
        owner, u = int(state[OWNER, lane]), state[U, lane]
        if owner >= 0:
            points[0] = u
            own = reach[lane, owner]
            own[HIGH], own[LOW] = max(own[HIGH], u), min(own[LOW], u)
            depths[lane, owner] = _count_points(
                points, 1, stacks[lane, owner], depths[lane, owner], slopes, damage[lane, owner]
            )


@heavy_kernel
def pass_residues(stacks: Floats, depths: Ints, mean: float, slopes: Floats, damage: Floats) -> None:
    """Move the residues of a stretch, about its `mean`, onto those of its recording.

    Row 0 of `stacks` and `depths` is for the stretch, and row 1 for the recording. Each has an entry for each row of `damage`.
    """
    points = np.empty(STACK)
    for n in range(len(damage)):
        for place in range(depths[0, n]):
            points[place] = stacks[0, n, place] - mean
        depths[1, n] = _count_points(points, depths[0, n], stacks[1, n], depths[1, n], slopes, damage[n])
        depths[0, n] = 0


@heavy_kernel
def close_residues(stacks: Floats, depths: Ints, slopes: Floats, damage: Floats) -> None:
    """Count the residue on each stack as half cycles, and empty the stack."""
    for n in range(len(damage)):
        _add_halves(stacks[n], max(depths[n] - 1, 0), slopes, damage[n])
        depths[n] = 0
