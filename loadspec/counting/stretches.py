"""Dividing a record's cycles among its operating modes, without inventing or losing a cycle.

Joining the separate stretches of a mode would invent cycles. Counting the stretches separately would lose the large
cycles between modes. So the whole record is counted first, and each cycle is then assigned to a mode.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from loadspec.base import checks
from loadspec.base.checks import Flags, Ints
from loadspec.counting.cycles import Cycles
from loadspec.counting.rainflow import rainflow_positions
from loadspec.signal.channel import Signal, finite_channel

BETWEEN = "between modes"


def in_one_stretch(modes: Ints, first: Ints, second: Ints) -> Flags:
    """Return True for each pair of sample numbers between which the mode never changes."""
    changes = np.flatnonzero(np.diff(modes)) + 1
    return np.searchsorted(changes, first, side="right") == np.searchsorted(changes, second, side="right")


def count_by_mode(signal: Signal, modes: Any, names: Sequence[str]) -> dict[str, Cycles]:
    """Return the cycles of each operating mode, by name. Cycles during which the mode changes are under the key `BETWEEN`.

    `modes` holds each sample's index into `names`. Together, the parts are exactly the count of the repeated record.

    >>> parts = count_by_mode([0, 2, 1, 2, 9, 8, 9], [0, 0, 0, 0, 1, 1, 1], ["low", "high"])
    >>> {name: part.range.tolist() for name, part in parts.items()}
    {'low': [1.0], 'high': [1.0], 'between modes': [9.0]}
    """
    channel, codes = finite_channel(signal), checks.finite_vector("modes", modes)
    checks.same_length(signal=channel.values, modes=codes)
    cycles, first, second = rainflow_positions(channel, "repeat")
    inside = in_one_stretch(codes.astype(np.int64), first, second)
    parts = {name: cycles[inside & (codes[first] == code)] for code, name in enumerate(names)}
    return {**parts, BETWEEN: cycles[~inside | ~np.isin(codes[first], range(len(names)))]}
