"""From exact levels to what a rig can run: loads in whole steps, whole cycles, and a number of repeats."""

import math
from decimal import Decimal
from typing import Any

import numpy as np

from loadspec.base import checks
from loadspec.base.checks import Flags, Floats
from loadspec.base.errors import SettingError

TOLERANCE = 0.005  # of the damage, in all
DIGITS = 4  # of the largest amplitude; finer than any rig's control, and coarse enough to type
_MIXING = 20  # repeats that mix high and low loads well enough
_BLOCK = 20_000  # cycles in a block that a controller holds with ease
_SHIFT = 0.02  # of the damage, which rounding may move between levels


def round_numbers(most: float) -> list[int]:
    """..., 20, 10, 5, 2, 1: those up to `most`, and 1 in any case."""
    return [
        n for power in range(15, -1, -1) for digit in (5, 2, 1) if (n := digit * 10**power) <= max(most, 1)
    ]


def last_digit(value: float, digits: int = DIGITS) -> float:
    """The worth of the last of so many significant digits.

    >>> last_digit(778.26), last_digit(12345, 3)
    (0.1, 100.0)
    """
    return float(f"1e{math.floor(math.log10(value)) - digits + 1}")


def decimals(step: float) -> int:
    """How many decimals it takes to write a multiple of `step`."""
    return max(-int(Decimal(f"{step:.12g}").as_tuple().exponent), 0)


def in_steps(values: Any, step: float | None, way: Any = np.round) -> Floats:
    """The nearest multiples of `step`, or by `np.floor` or `np.ceil` those on one side. Without a step, the values.

    >>> in_steps([0.3, 1.29], 0.1, np.floor).tolist()
    [0.3, 1.2]
    """
    values = np.asarray(values, float)
    if step is None:
        return values
    # The inner rounding keeps 0.3 / 0.1 from falling short of 3.
    return np.round(way(np.round(values / step, 6)) * step, decimals(step)) + 0.0


def _whole_cycles(exact: Floats, each: Floats, least: Flags) -> Floats:
    """Each level hands its rounding error down to the next that is in use. Those in `least` get at least one cycle."""
    whole, owed = np.zeros(exact.size), 0.0
    for row in np.flatnonzero((exact > 0) | least):
        # Lower levels repay at most a tenth of their own, so no level is emptied.
        due = exact[row] + np.clip(owed / each[row], -0.1 * exact[row], max(0.1 * exact[row], 1))
        whole[row] = max(np.round(due), least[row])
        owed += (exact[row] - whole[row]) * each[row]
    return whole


def block_and_repeats(exact: Floats, each: Floats, repeats: Any) -> tuple[Floats, int]:
    """Whole cycles a block for the `exact` counts, with the most repeats, up to what is asked or useful, that rounding allows.

    `each` is the damage of one cycle of each level. Every level between the first and the last in use gets a
    cycle in each block, if the others can give up that much damage.
    """
    total, rows, used = float(np.sum(exact * each)), np.arange(exact.size), np.flatnonzero(exact)
    every_level, top_only = (rows >= used[0]) & (rows <= used[-1]), rows == used[0]

    def attempt(times: int, least: Flags) -> Floats | None:
        per_block = _whole_cycles(exact / times, each, least)
        error = (per_block * times - exact) * each / total
        if abs(error.sum()) > TOLERANCE:
            return None
        # In a block that a few cycles dominate, the passages between levels would matter too.
        is_dominated = repeats is None and each.max() * times > _SHIFT * total
        if times > 1 and (is_dominated or np.abs(error).sum() > 2 * _SHIFT):
            return None
        return per_block

    def first_that_fits(choices: list[int]) -> tuple[Floats, int] | None:
        for least in (every_level, top_only):
            for times in choices:
                if (per_block := attempt(times, least)) is not None:
                    return per_block, times
        return (_whole_cycles(exact, each, top_only), 1) if 1 in choices else None

    if repeats is None:
        found = first_that_fits(round_numbers(max(_MIXING, int(exact.sum() / _BLOCK))))
    else:
        found = first_that_fits([checks.whole("repeats", repeats)])
    if found is None:
        _, possible = first_that_fits(round_numbers(repeats)) or (None, 1)
        raise SettingError(
            f"With {repeats:,} repeats, whole cycles in each block cannot keep the damage of the levels. "
            f"Use {possible:,} or leave the repeats to loadspec."
        )
    return found
