"""Whole numbers of laps by mixed-integer linear programming.

`supply` has a row for each requirement and a column for each track: one lap's damage over the target's.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from loadspec.base.checks import Flags, Floats

_SCALE = 1e3  # of the rows, since the solver takes a coefficient under 1e-9 for zero
_OPTIONS = {
    "mip_rel_gap": 1e-6,
    "node_limit": 20_000,
}  # no limit on time, which would make the answer the machine's


@dataclass(frozen=True, eq=False)
class Problem:
    """Each row of `supply`, times the laps and plus its `offset`, is to lie from `low` to `high`."""

    supply: Floats
    seconds: Floats
    low: float
    high: float
    fewest: Floats
    most: Floats
    offset: Floats | float = 0.0

    def _solve(self, cost: Floats, rows: Floats, low: Any, high: Any, whole: bool) -> Floats | None:
        from scipy.optimize import Bounds, LinearConstraint, milp

        tracks, slacks = self.seconds.size, cost.size - self.seconds.size
        is_lap = np.arange(cost.size) < tracks
        ends = (_SCALE * (end - self.offset) for end in (low, high))
        found = milp(
            cost,
            constraints=[LinearConstraint(_SCALE * rows, *ends), LinearConstraint(is_lap * 1.0, 1.0 * whole)],
            integrality=is_lap * whole,
            bounds=Bounds(
                np.append(self.fewest, np.zeros(slacks)), np.append(self.most, np.full(slacks, np.inf))
            ),
            options=_OPTIONS,
        )
        if found.x is None:
            return None
        return np.round(found.x[:tracks]) + 0.0 if whole else found.x[:tracks]

    def shortest(self, whole: bool = True) -> Floats | None:
        """The laps that meet every row in the least time, if there are any."""
        return self._solve(self.seconds / self.seconds.max(), self.supply, self.low, self.high, whole)

    def nearest(self) -> Floats:
        """The laps whose rows miss their bounds by the least in all, each miss as a share of its bound."""
        size = len(self.supply)
        # Time only breaks ties: a schedule as long as the longest that any one row calls for costs a thousandth of a miss.
        longest = np.median(self.seconds) / max(float(np.median(self.supply.max(axis=1))), 1e-9)
        cost = np.concatenate(
            [1e-3 * self.seconds / longest, np.full(size, 1 / self.low), np.full(size, 1 / self.high)]
        )
        laps = self._solve(
            _SCALE * cost, np.hstack([self.supply, np.eye(size), -np.eye(size)]), self.low, self.high, True
        )
        assert laps is not None  # the slacks can make up for anything
        return laps

    def unsupplied(self, rows: Flags) -> Flags:
        """Those of these rows that no mix of tracks, however long, brings up to `low` without taking another past `high`."""
        found = np.zeros(rows.size, bool)
        free = Problem(
            self.supply, self.seconds, 0.0, self.high, 0 * self.fewest, np.full(self.most.size, np.inf)
        )
        for row in np.flatnonzero(rows):
            best = free._solve(
                -self.supply[row] / (self.supply[row].max() or 1), self.supply, -np.inf, self.high, False
            )
            found[row] = best is not None and self.supply[row] @ best < self.low
        return found
