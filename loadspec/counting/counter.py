"""Rainflow counting of a record that arrives in chunks."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from loadspec import draw
from loadspec.base import checks
from loadspec.base.checks import Floats, Ints
from loadspec.base.errors import SettingError
from loadspec.counting.cycles import Cycles, superpose
from loadspec.counting.rainflow import Located, Residue, count_inner, rainflow_with_residue
from loadspec.counting.rebinning import rebin_located
from loadspec.counting.turning import turning_points
from loadspec.signal.channel import Signal, finite_channel
from loadspec.signal.result import Result

_NO_POSITIONS = np.empty(0, np.int64)


class Counter(Result):
    """A rainflow counter that takes a record in chunks. It can be merged with another counter, saved and resumed.

    The cycles are the same as if the record were counted in one piece, wherever the chunks are cut. Cycles that reach
    exactly the highest or lowest load so far are counted only at the end. Their direction depends on samples that may still
    be merged in front of them.

    Parameters
    ----------
    rows : int or None
        Limit on the cycles that are stored. Once there are more than twice this many, all but the largest are binned.
        With None, no cycle is ever binned.
    slope : float
        Slope k of the S-N curve. Binning keeps the number of cycles, and their damage at this slope.

    References
    ----------
    :doc:`/book/manual/large`

    Examples
    --------
    >>> Counter().add([0, 5, 1]).merge(Counter().add([4, -2])).cycles().total
    2.0
    """

    def __init__(self, rows: int | None = 2_000_000, slope: float = 5) -> None:
        self.rows = None if rows is None else checks.whole("rows", rows, 1000)
        self.slope = checks.positive("slope", slope)
        self.samples = 0
        self.binned = False
        self.open_points: Floats = np.empty(0)
        self._open_at = _NO_POSITIONS
        self._closed = [_without_positions(Cycles(np.empty(0), np.empty(0), np.empty(0)))]

    def add(self, chunk: Signal) -> "Counter":
        """Count the next chunk of samples, and return the counter. A chunk that is refused leaves the counter unchanged."""
        channel = finite_channel(chunk)
        self._take(channel.values, replace(self._closed[0].cycles[:0], unit=channel.unit))
        self.samples += len(channel)
        return self

    def merge(self, later: "Counter") -> "Counter":
        """Add the count of another counter as if its samples came next, and return this counter."""
        self._take(later.open_points, later.closed)
        self.samples += later.samples
        return self

    def _take(self, values: Floats, closed: Cycles) -> None:
        if self._open_at.size:
            raise SettingError(
                "This counter stores the sample numbers of its cycles, so add samples only with `locate`."
            )
        # This refuses a chunk in another unit.
        unit = superpose([self._closed[-1].cycles[:0], closed[:0]]).unit
        points, parts = np.append(self.open_points, values), [closed]
        if points.size > 3:
            buffer, low, high, points = count_inner(finite_channel(points))
            start, end, count = buffer[:, low:high].copy()
            parts.append(Cycles(start, end, count))
        self.open_points = turning_points(points)
        self._keep(_without_positions(replace(superpose(parts), unit=unit)))

    def locate(
        self,
        values: Floats,
        first: int,
        kept: Ints | None = None,
        groups: Callable[[Located], Ints] | None = None,
    ) -> None:
        """Count the next chunk of samples, and store the sample numbers at which each cycle starts and ends.

        The chunk begins at sample number `first` of the record. If `kept` is given, only the samples at these indices
        are counted. `groups` is a function that gives each cycle a group number. Cycles of different groups never share
        a bin.
        """
        carried, values = self.open_points.size, values if kept is None else values[kept]
        found = rainflow_with_residue(np.append(self.open_points, values) if carried else values, "discard")

        def in_record(at: Ints) -> Ints:
            positions = first + (at - carried if kept is None else kept[np.maximum(at - carried, 0)])
            positions[at < carried] = self._open_at[at[at < carried]]
            return positions

        if first or carried or kept is not None:
            found = Located(found.cycles, *map(in_record, found[1:]))
        self.open_points, self._open_at = found.cycles.residue, found.residue_at
        self.samples += values.size
        self._keep(found, groups)

    def _keep(self, closed: Located, groups: Callable[[Located], Ints] | None = None) -> None:
        self._closed.append(closed)
        if self.rows and sum(len(part.cycles) for part in self._closed) > 2 * self.rows:
            whole, self.binned = Located.joined(self._closed), True
            self._closed = [rebin_located(whole, self.rows, self.slope, groups and groups(whole))]

    @property
    def closed(self) -> Cycles:
        """The cycles that are final. No earlier or later samples can change them."""
        self._closed = [Located.joined(self._closed)]
        return self._closed[0].cycles

    def cycles(self, residue: Residue = "half") -> Cycles:
        """Return the cycles counted so far, as `rainflow` would return them. More samples can be added afterwards."""
        return self.located(residue).cycles

    def located(self, residue: Residue = "half") -> Located:
        """Return the cycles counted so far, with the sample numbers at which each cycle starts and ends.

        The sample numbers are known only if the samples were added with `locate`.
        """
        rest = rainflow_with_residue(self.open_points, residue)
        positions = (self._open_at[indices] if self._open_at.size else _NO_POSITIONS for indices in rest[1:])
        return Located.joined([*self._closed, Located(rest.cycles, *positions)])

    @classmethod
    def resumed(
        cls, closed: Cycles, open_points: Floats, samples: int, rows: int | None, slope: float
    ) -> "Counter":
        """Return a counter that continues from saved `closed` cycles and from the turning points that were still open."""
        counter = cls(rows, slope)
        counter._closed = [_without_positions(closed)]
        counter.open_points, counter.samples = open_points, samples
        return counter

    def _facts(self) -> dict[str, str]:
        return {"Samples": f"{self.samples:,}"} | self.cycles()._facts()

    def _columns(self) -> dict[str, Any]:
        return self.cycles()._columns()

    def _draw(self, axes: draw.Axes, **style: Any) -> None:
        self.cycles()._draw(axes, **style)


def _without_positions(cycles: Cycles) -> Located:
    return Located(cycles, _NO_POSITIONS, _NO_POSITIONS, _NO_POSITIONS)
