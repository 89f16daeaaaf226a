"""The content of one signal file, as the writers of the formats take it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from loadspec.base.checks import Floats
from loadspec.signal.channel import Channel
from loadspec.signal.excerpts import Samples, blocks, extreme_loads


@dataclass(frozen=True, eq=False)
class Signals:
    """The channels of one file for a rig. The rig plays it `repeats` times, in frames of `frame` samples.

    The samples are `step` seconds apart and start at zero, unless their `time` is given.
    """

    names: Sequence[str]
    units: Sequence[str]
    samples: Samples
    step: float
    repeats: int
    frame: int
    time: Floats | None = None

    @cached_property
    def extremes(self) -> Floats:
        """The lowest and the highest load, with one row for each channel."""
        return extreme_loads(self.samples)

    @property
    def peaks(self) -> Floats:
        """The largest absolute load of each channel."""
        return np.abs(self.extremes).max(axis=1)

    def channel(self, row: int) -> Channel:
        """Return one of the channels, without its time."""
        values = np.concatenate([block[row].copy() for _, block in blocks(self.samples)])
        return Channel(self.names[row], self.units[row], values)
