"""Counting a record that comes in chunks."""

from dataclasses import replace
from typing import Any

import numpy as np

from loadspec import checks
from loadspec.channel import finite_channel
from loadspec.checks import Floats
from loadspec.counting.cycles import Cycles, superpose
from loadspec.counting.rainflow import count_inner, rainflow
from loadspec.counting.thinning import thin
from loadspec.counting.turning import turning_points


class Counter:
    """A rainflow count that takes chunks, and can be merged, saved and resumed.

    The cycles are those of one pass, wherever the chunks are cut. Beyond about twice `rows` of them,
    all but the largest are binned, keeping their number and their damage at `slope`. With
    `rows=None` none ever is. Cycles that tie with the record's extremes so far wait until the end,
    because their direction depends on what may yet be merged in front.

    >>> Counter().add([0, 5, 1]).merge(Counter().add([4, -2])).cycles().total
    2.0
    """

    def __init__(self, rows: int | None = 2_000_000, slope: float = 5) -> None:
        self.rows = None if rows is None else checks.whole("rows", rows, 1000)
        self.slope = checks.positive("slope", slope)
        self.samples = 0
        self.open_points: Floats = np.empty(0)
        self._closed = [Cycles(np.empty(0), np.empty(0), np.empty(0))]

    def add(self, chunk: Any) -> "Counter":
        """Count the samples that come next. A chunk that is refused changes nothing."""
        channel = finite_channel(chunk)
        self._take(channel.values, replace(self._closed[0][:0], unit=channel.unit))
        self.samples += len(channel)
        return self

    def merge(self, later: "Counter") -> "Counter":
        """Go on with what another counter has counted, as if its samples came next."""
        self._take(later.open_points, later.closed)
        self.samples += later.samples
        return self

    def _take(self, values: Floats, closed: Cycles) -> None:
        superpose([self._closed[-1][:0], closed[:0]])  # refuses another unit
        points, parts = np.append(self.open_points, values), [closed]
        if points.size > 3:
            buffer, low, high, points = count_inner(finite_channel(points))
            start, end, count = buffer[:, low:high].copy()
            parts.append(Cycles(start, end, count))
        unit = closed.unit or self._closed[-1].unit
        self.open_points = turning_points(points)
        self._closed.append(replace(superpose(parts), unit=unit))
        if self.rows and sum(map(len, self._closed)) > 2 * self.rows:
            self._closed = [thin(self.closed, self.rows, self.slope)]

    @property
    def closed(self) -> Cycles:
        """The cycles that nothing before or after can change."""
        self._closed = [superpose(self._closed)]
        return self._closed[0]

    def cycles(self, residue: str = "half") -> Cycles:
        """The count so far, as `rainflow` would give it. More can be added afterwards."""
        rest = rainflow(self.open_points, residue)
        return replace(superpose([self.closed, rest]), residue=rest.residue)

    @classmethod
    def resumed(
        cls, closed: Cycles, open_points: Floats, samples: int, rows: int | None, slope: float
    ) -> "Counter":
        """A counter in a saved state."""
        counter = cls(rows, slope)
        counter._closed, counter.open_points, counter.samples = [closed], open_points, samples
        return counter
