"""Sharing a record's cycles among its modes without inventing or losing one.

Joining a mode's separate stretches would invent cycles, and counting them apart would lose the
large cycles between modes. So the whole record is counted, and each cycle is then placed.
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
    """Whether the mode never changes between each pair of samples."""
    changes = np.flatnonzero(np.diff(modes)) + 1
    return np.searchsorted(changes, first, side="right") == np.searchsorted(changes, second, side="right")


def count_by_mode(signal: Signal, modes: Any, names: Sequence[str]) -> dict[str, Cycles]:
    """The cycles within a stretch of each mode, and under `BETWEEN` all others.

    `modes` gives each sample's position in `names`. Together the parts are exactly the record
    counted as repeated.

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
